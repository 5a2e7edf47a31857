//! What had just been written and read at some moment. It is noted at each failure, and at moments
//! spread over the whole run, which show what is ordinary.

use std::{hash::BuildHasher, sync::Arc};

use rustc_hash::FxBuildHasher;

use super::{
    Facts, Place, Seen,
    readings::{Readings, Snapshot},
    stretch::Moment,
    writes::{Sent, Writes},
};
use crate::model::Status;

/// Contexts in use at one time. Each takes at most 12 kB; failures beyond them go without.
const MAX_CONTEXTS: usize = 4096;
/// When there are this many ordinary moments, every other one goes.
const MAX_ORDINARY: usize = 512;
/// The first ordinary moments are about this many events apart.
const FIRST_STRIDE: u64 = 4;

pub struct Context {
    pub at: Moment,
    pub writes: Vec<Sent>,
    pub values: Snapshot,
    /// Its count of owners is the number of contexts in use.
    _ticket: Arc<()>,
}

#[derive(Clone, Default)]
pub struct Surroundings {
    pub writes: Writes,
    pub readings: Readings,
    /// Oldest first.
    pub ordinary: Vec<Arc<Context>>,
    next_ordinary: u64,
    thinnings: u32,
    tickets: Arc<()>,
}

impl Surroundings {
    /// What led up to `at`, which lies at most a few events back.
    pub fn at(&self, at: Moment) -> Option<Arc<Context>> {
        (Arc::strong_count(&self.tickets) <= MAX_CONTEXTS).then(|| self.note(at))
    }

    fn note(&self, at: Moment) -> Arc<Context> {
        let (writes, values) = (self.writes.before(at), self.readings.before(at.index));
        Arc::new(Context { at, writes, values, _ticket: self.tickets.clone() })
    }

    #[cold]
    fn note_ordinary(&mut self, at: Moment) {
        if self.ordinary.len() == MAX_ORDINARY {
            self.ordinary = self.ordinary.iter().step_by(2).cloned().collect();
            self.thinnings += 1;
        }
        self.ordinary.push(self.note(at));
        // Even steps could keep time with the master's cycle, and always meet the same part of it.
        let stride = FIRST_STRIDE << self.thinnings;
        self.next_ordinary = at.index + stride / 2 + FxBuildHasher.hash_one(at.index) % stride;
    }
}

impl Facts {
    #[inline(always)]
    pub(super) fn note_surroundings(&mut self, seen: Seen<'_>, place: Option<Place>) {
        let (exchange, around) = (seen.transaction, &mut self.surroundings);
        if seen.index >= around.next_ordinary {
            around.note_ordinary(seen.into());
        }
        if exchange.function.is_write() {
            around.writes.observe(seen);
        } else if exchange.status == Status::Ok
            && let Some(request) = place.and_then(|place| self.units.request(place))
        {
            around.readings.observe(seen, request);
        }
    }
}
