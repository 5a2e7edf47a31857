//! The stretches of a run in which something went wrong, and the bounded list of those that are over.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use super::{Seen, context::Context};
use crate::{
    analysis::doctor::{chance::Share, finding::Example},
    model::Time,
};

/// Stretches that are over, of all kinds and units together.
pub const MAX_INCIDENTS: usize = 1000;

/// What goes wrong in a stretch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Failure {
    /// A unit answers nothing at all.
    Dropout,
    /// Nobody sends.
    Silence,
    Timeouts,
    Damage,
    Exceptions,
    Late,
    Noise,
    Glitches,
}

/// One kind of failure of one unit (by its place among the units), or of the whole bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Subject {
    pub failure: Failure,
    pub unit: Option<usize>,
}

/// An event's number and its time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub index: u64,
    pub time: Option<Time>,
}

impl From<Seen<'_>> for Moment {
    fn from(seen: Seen<'_>) -> Self {
        Self { index: seen.index, time: seen.transaction.time() }
    }
}

/// The moment at which something went wrong, and what had led up to it.
#[derive(Clone, Default)]
pub struct Onset {
    pub at: Moment,
    pub context: Option<Arc<Context>>,
}

/// What keeps a capture from showing all of a dropout, or who is to blame for a silence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// After a miss, the master stopped asking.
    Unasked,
    /// The capture has a gap, in which it ended.
    Unheard,
}

#[derive(Clone)]
pub struct Stretch {
    pub subject: Subject,
    pub onset: Onset,
    /// The number of its last event, and when it was over.
    pub end: Moment,
    pub is_open: bool,
    pub doubt: Option<Doubt>,
    /// Failed exchanges among all, as the user is told them.
    pub failed: Share,
    /// The same as it is weighed against chance, where failures that one mishap explains count once.
    pub mishaps: Share,
    /// The first miss of a dropout.
    pub example: Option<Box<Example>>,
}

impl Stretch {
    pub fn length(&self) -> Option<Duration> {
        Some(self.end.time?.since(self.onset.at.time?))
    }

    /// For ranking the stretches of one subject.
    pub fn size(&self) -> (u64, Option<Duration>) {
        (self.failed.hits, self.length())
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.onset.at.index <= other.end.index && other.onset.at.index <= self.end.index
    }
}

/// What is still known of stretches for which there was no room.
#[derive(Clone, Copy, Default)]
pub struct Forgotten {
    pub count: u64,
    pub failed: u64,
    pub length: Duration,
}

#[derive(Clone, Default)]
pub struct Log {
    /// Shared with the copies that reports are made from.
    kept: Arc<BTreeMap<Subject, Vec<Stretch>>>,
    pub count: usize,
    pub forgotten: BTreeMap<Subject, Forgotten>,
}

impl Log {
    pub fn of(&self, subject: Subject) -> &[Stretch] {
        self.kept.get(&subject).map_or(&[], Vec::as_slice)
    }

    /// When the list is full, the subject with the most loses its oldest, but never its worst. A
    /// fault that strikes every minute so cannot push out one that struck once.
    pub fn add(&mut self, stretch: Stretch) {
        let kept = Arc::make_mut(&mut self.kept);
        kept.entry(stretch.subject).or_default().push(Stretch { is_open: false, ..stretch });
        if self.count < MAX_INCIDENTS {
            return self.count += 1;
        }
        let Some(list) = kept.values_mut().max_by_key(|list| list.len()) else { return };
        let is_worst = list.len() > 1 && list[1..].iter().all(|it| it.size() < list[0].size());
        let gone = list.remove(is_worst.into());
        let forgotten = self.forgotten.entry(gone.subject).or_default();
        forgotten.count += 1;
        forgotten.failed += gone.failed.hits;
        forgotten.length = forgotten.length.saturating_add(gone.length().unwrap_or_default());
    }
}
