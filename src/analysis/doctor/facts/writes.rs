//! When each write was last sent.

use std::{hash::BuildHasher, sync::Arc, time::Duration};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Ask, Seen, stretch::Moment};
use crate::{
    modbus::Request,
    model::{Transaction, UnitKey},
};

/// Ranges that are followed, and the different values of each that are told apart.
const MAX_RANGES: usize = 128;
const VALUES_A_RANGE: usize = 8;
/// A context holds the latest of the writes that are no older than this.
const REMEMBERED_FOR: Duration = Duration::from_secs(3600);
const MOST_REMEMBERED: usize = 64;
/// A context may be asked for a few events late, when some other writes have come since.
const MOST_RECENT: usize = MOST_REMEMBERED + 24;
/// A write that came this often in a row is a part of the master's routine.
pub const ROUTINE: usize = 8;

/// Which writes to a range are meant. The narrowest sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Values {
    /// Those with the data of the example.
    Same,
    Any,
    /// Those with other data than the write before.
    Changed,
}

/// Some of the writes to one range of one unit.
#[derive(Clone)]
pub struct Write {
    pub ask: Ask,
    pub values: Values,
    pub example: Arc<Transaction>,
    pub count: u64,
    /// The latest first.
    latest: [Option<Moment>; ROUTINE],
}

/// A write before some moment.
#[derive(Clone, Copy)]
pub struct Sent {
    /// Its place in [`Writes::all`].
    pub write: usize,
    pub at: Moment,
    /// The event from which on it was sent [`ROUTINE`] times.
    pub routine_since: Option<u64>,
}

#[derive(Clone)]
struct Range {
    /// Places in [`Writes::all`].
    any: usize,
    changed: usize,
    same: Vec<(u64, usize)>,
    last_data: u64,
}

#[derive(Clone, Default)]
pub struct Writes {
    pub all: Vec<Write>,
    /// Places in `all`, by when they were last sent, so that a context need not look at them all.
    recent: Vec<u16>,
    ranges: FxHashMap<(UnitKey, u64), Range>,
}

impl Writes {
    pub fn observe(&mut self, seen: Seen<'_>) {
        let exchange = seen.transaction;
        let Some(pdu) = exchange.request.as_ref().and_then(|frame| frame.pdu()) else { return };
        let ask = Ask::of(exchange, Request::parse(&pdu).as_ref());
        let (key, data) = ((exchange.key(), ask.packed()), FxBuildHasher.hash_one(&pdu));
        if self.ranges.len() == MAX_RANGES && !self.ranges.contains_key(&key) {
            return;
        }
        let mut add = |values| {
            let example = Arc::new(Transaction { dissection: None, ..exchange.clone() });
            self.all.push(Write { ask, values, example, count: 0, latest: [None; ROUTINE] });
            self.all.len() - 1
        };
        let range = self.ranges.entry(key).or_insert_with(|| Range {
            any: add(Values::Any),
            changed: add(Values::Changed),
            same: Vec::new(),
            last_data: data,
        });
        let mut same = range.same.iter().find(|known| known.0 == data).map(|known| known.1);
        // Filler would make all writes alike.
        let is_real = exchange.redacted.as_ref().is_none_or(|it| it.keeps_write(exchange));
        if same.is_none() && is_real && range.same.len() < VALUES_A_RANGE {
            range.same.push((data, *same.insert(add(Values::Same))));
        }
        let has_changed = std::mem::replace(&mut range.last_data, data) != data;
        for at in
            [Some(range.any), same, has_changed.then_some(range.changed)].into_iter().flatten()
        {
            let write = &mut self.all[at];
            write.count += 1;
            write.latest.copy_within(..ROUTINE - 1, 1);
            write.latest[0] = Some(seen.into());
            let known = self.recent.iter().rposition(|&other| usize::from(other) == at);
            if let Some(old) = known.or((self.recent.len() == MOST_RECENT).then_some(0)) {
                self.recent.remove(old);
            }
            self.recent.push(at as u16);
        }
    }

    /// The writes up to and including `moment`.
    pub fn before(&self, moment: Moment) -> Vec<Sent> {
        let sent = self.recent.iter().map(|&write| usize::from(write)).filter_map(|write| {
            let latest = &self.all[write].latest;
            let at = *latest.iter().flatten().find(|at| at.index <= moment.index)?;
            let age = moment.time.zip(at.time).map(|(now, then)| now.since(then));
            let routine_since = latest[ROUTINE - 1].map(|first| first.index);
            age.is_none_or(|age| age <= REMEMBERED_FOR).then_some(Sent { write, at, routine_since })
        });
        let mut sent: Vec<_> = sent.collect();
        if sent.len() > MOST_REMEMBERED {
            sent.select_nth_unstable_by_key(MOST_REMEMBERED, |it| std::cmp::Reverse(it.at.index));
            sent = sent[..MOST_REMEMBERED].to_vec();
        }
        sent
    }
}
