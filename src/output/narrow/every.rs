//! `--every` for exchanges: the first of each kind in each interval.

use std::{
    hash::{BuildHasher, RandomState},
    time::Duration,
};

use rustc_hash::FxHashSet;

use crate::model::{Time, Transaction};

pub const NO_TIMES: &str = "--every needs times, and the input has none";
/// Past this many kinds in one interval, the further ones are all kept.
const LIMIT: usize = 400_000;

pub struct Every {
    nanos: i64,
    /// The number of the present interval, once there has been a time.
    interval: Option<i64>,
    kept: FxHashSet<u64>,
    hasher: RandomState,
}

impl Every {
    pub fn new(length: Duration) -> Self {
        let nanos = Time::utc(0).plus(length).nanos.max(1);
        Self { nanos, interval: None, kept: FxHashSet::default(), hasher: RandomState::new() }
    }

    /// A kind is one request with one outcome, so neither a failure nor a new setting is hidden.
    pub fn is_due(&mut self, exchange: &Transaction) -> bool {
        if let Some(new) = exchange.time().map(|time| time.nanos.div_euclid(self.nanos))
            // Exchanges that overlap are a little out of order; a clock that was set back is more.
            && self.interval.is_none_or(|old| new > old || new < old.saturating_sub(1))
        {
            self.interval = Some(new);
            self.kept.clear();
        }
        let asked = exchange.request.as_ref().and_then(|frame| frame.pdu());
        let outcome = (exchange.status, exchange.exception().map(|code| code.0));
        let kind = self.hasher.hash_one((exchange.key(), exchange.function.0, asked, outcome));
        if self.kept.len() < LIMIT { self.kept.insert(kind) } else { !self.kept.contains(&kind) }
    }

    pub fn lacks_times(&self) -> bool {
        self.interval.is_none() && !self.kept.is_empty()
    }
}
