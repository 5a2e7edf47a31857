//! What differs between two captures of a bus; `docs/reference/diff.md` gives the rules.
//!
//! Each capture is boiled down to a [`Profile`] of bounded size. Two captures of an unchanged bus
//! differ in every figure, so a difference is a [`Change`] only where it is both large and well
//! beyond chance. One that may be either is listed apart, as unsure.

mod change;
mod contents;
mod errors;
mod identity;
mod jumps;
mod page;
mod presence;
mod profile;
mod sample;
mod spread;
mod steady;
mod timing;
mod traffic;
mod values;

use std::collections::BTreeSet;

use serde::{Serialize, Serializer};

use self::profile::UnitProfile;
pub use self::{
    change::{Change, Code},
    profile::Profile,
};
use crate::model::{Time, UnitKey};

/// The most changes that are listed, and the most unsure ones.
pub const MAX_LISTED: usize = 1000;

/// The outcome of a comparison.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Diff {
    /// Those of the whole bus first, then by unit.
    pub changes: Vec<Change>,
    /// Differences that chance, or the passing of time, may explain.
    pub unsure: Vec<Change>,
    /// What could not be compared. These hold nothing from the bus.
    pub remarks: Vec<String>,
    pub before: Extent,
    pub after: Extent,
}

/// How much there is of one side.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Extent {
    pub exchanges: u64,
    /// How long the bus was heard, where the capture has times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    /// Its first time and its last.
    #[serde(flatten, serialize_with = "as_ends")]
    pub span: Option<(Time, Time)>,
}

fn as_ends<S: Serializer>(span: &Option<(Time, Time)>, serializer: S) -> Result<S::Ok, S::Error> {
    let ends = span.iter().flat_map(|(start, end)| [("start", start), ("end", end)]);
    serializer.collect_map(ends.map(|(key, time)| (key, time.to_string())))
}

/// One thing, as each capture has it.
#[derive(Debug)]
struct Both<'a, T> {
    before: &'a T,
    after: &'a T,
}

impl<T> Clone for Both<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Both<'_, T> {}

impl<'a, T> Both<'a, T> {
    fn map<U>(self, part: impl Fn(&'a T) -> U) -> [U; 2] {
        [part(self.before), part(self.after)]
    }

    fn all(self, holds: impl Fn(&'a T) -> bool) -> bool {
        holds(self.before) && holds(self.after)
    }
}

/// A unit that both captures have.
struct SameUnit<'a> {
    key: UnitKey,
    unit: Both<'a, UnitProfile>,
    capture: Both<'a, Profile>,
}

impl Diff {
    pub fn of(before: Profile, mut after: Profile) -> Self {
        let mut diff = Self { before: before.extent(), after: after.extent(), ..Self::default() };
        identity::of_server(&before, &mut after, &mut diff);
        let capture = Both { before: &before, after: &after };
        identity::of_line(capture, &mut diff);
        errors::of_bus(capture, &mut diff);
        let keys: BTreeSet<_> = before.units.keys().chain(after.units.keys()).copied().collect();
        for key in keys {
            let [Some(before), Some(after)] = capture.map(|side| side.units.get(&key)) else {
                traffic::of_lone_unit(key, capture, &mut diff);
                continue;
            };
            let same = SameUnit { key, unit: Both { before, after }, capture };
            identity::of_unit(&same, &mut diff);
            traffic::of_requests(&same, &mut diff);
            errors::of_unit(&same, &mut diff);
            timing::of_unit(&same, &mut diff);
            values::of_unit(&same, &mut diff);
        }
        // A rare poll says least.
        diff.unsure.sort_by_key(|it| (Code::UnitAdded..=Code::RequestRemoved).contains(&it.code));
        diff.remark_on(capture);
        diff
    }

    fn add(&mut self, is_sure: bool, change: Change) {
        let list = if is_sure { &mut self.changes } else { &mut self.unsure };
        // One too many is kept, to show that there were more.
        if list.len() <= MAX_LISTED {
            list.push(change);
        }
    }

    fn remark_on(&mut self, capture: Both<'_, Profile>) {
        let is_cut = self.changes.len().max(self.unsure.len()) > MAX_LISTED;
        self.changes.truncate(MAX_LISTED);
        self.unsure.truncate(MAX_LISTED);
        let remarks = [
            (is_cut, format!("Only the first {MAX_LISTED} differences are listed.")),
            (
                !capture.all(|side| side.seconds().is_some()),
                "Latencies and periods were not compared: that needs times on both sides.".into(),
            ),
            (
                !timing::has_like_latencies(capture),
                "Latencies were not compared: the baud rate is known on one side only. Give it with --baud."
                    .into(),
            ),
            (
                !capture.all(|side| !side.overflowed),
                "There are too many units, requests or registers: those that came last were not compared."
                    .into(),
            ),
        ];
        self.remarks = remarks.into_iter().filter(|it| it.0).map(|it| it.1).collect();
    }
}

#[cfg(test)]
mod tests;
