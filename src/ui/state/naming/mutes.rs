//! The bits that always drift, which would otherwise hide the one that a button changed.

use std::collections::BTreeMap;

use crate::{
    analysis::{
        EventId,
        evidence::{Evidence, Trace},
    },
    modbus::Table,
    model::UnitKey,
    ui::state::App,
};

/// Nobody presses a button this often while looking for it.
const MANY_FLIPS: u32 = 8;
/// In a short capture this many will do, if they are a quarter of the samples.
const FEW_FLIPS: u32 = 2;

/// A mask for each register that has such bits. It stays as it was when the key was pressed.
#[derive(Default)]
pub struct Mutes(BTreeMap<(UnitKey, Table, u16), u16>);

impl Mutes {
    /// What came after `mark` does not count, since that is what the user is looking for.
    fn of(evidence: &Evidence, mark: Option<EventId>) -> Self {
        let masks = evidence.units().flat_map(|(unit, traces)| {
            traces
                .traces()
                .map(move |(table, at, trace)| ((unit, table, at), drifting(trace, mark)))
        });
        Self(masks.filter(|&(_, mask)| mask != 0).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn mask(&self, unit: UnitKey, table: Table, address: u16) -> u16 {
        self.0.get(&(unit, table, address)).copied().unwrap_or(0)
    }
}

impl App {
    pub(in crate::ui::state) fn toggle_mutes(&mut self) {
        let naming = &mut self.naming;
        naming.is_mute_due = naming.mutes.is_empty() && !naming.is_mute_due;
        naming.mutes = Mutes::default();
        self.step_mutes();
    }

    /// What drifts is not known while the history is read again, so muting waits for that.
    pub(super) fn step_mutes(&mut self) -> bool {
        if !self.naming.is_mute_due || self.is_relabelling() {
            return false;
        }
        let analysis = &self.digest.analysis;
        let mark = analysis.registers.mark.as_ref().map(|(id, _)| *id);
        (self.naming.mutes, self.naming.is_mute_due) = (Mutes::of(&analysis.evidence, mark), false);
        if self.naming.mutes.is_empty() {
            let when = if mark.is_some() { "before the mark" } else { "so far" };
            self.say(format!("Nothing has drifted {when}, so nothing is muted"));
        }
        true
    }
}

fn drifting(trace: &Trace, mark: Option<EventId>) -> u16 {
    let (all, since) =
        (trace.flips(), mark.map(|mark| trace.flips_since(mark)).unwrap_or_default());
    let drifts = |&bit: &usize| {
        let flips = all[bit].wrapping_sub(since[bit]);
        flips >= MANY_FLIPS || flips >= FEW_FLIPS && 4 * u64::from(flips) >= trace.samples
    };
    (0..all.len()).filter(drifts).map(|bit| 1 << bit).sum()
}
