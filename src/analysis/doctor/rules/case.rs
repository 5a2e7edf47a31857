//! The symptoms that are still to be explained, and the findings so far.

use std::{mem, ops::Deref};

use super::{Draft, incidents::worst};
use crate::{
    analysis::doctor::{
        Finding, Severity,
        facts::{Facts, Failure, Run, Stretch, Tally, Unit},
    },
    device::Devices,
    model::{UnitKey, text},
};

pub struct Case<'a> {
    pub facts: &'a Facts,
    pub devices: &'a Devices,
    /// The dropouts, silences and bursts, by their start.
    pub stretches: &'a [Stretch],
    /// In the order of their addresses.
    pub patients: Vec<Patient<'a>>,
    /// Unexplained damaged frames that belong to no unit for sure.
    pub damaged: u64,
    /// Noise that is not what is left of a frame.
    pub foreign: Run,
    /// Glitches that no finding explains yet.
    pub glitches: u64,
    findings: Vec<Finding>,
}

/// A unit, with those of its symptoms that no finding explains yet.
pub struct Patient<'a> {
    pub unit: &'a Unit,
    /// Where it is among the units of the facts.
    pub place: usize,
    pub left: Symptoms,
    /// How grave its worst burst of timeouts is.
    pub worst_timeouts: Severity,
    /// Whether a finding has taken its long runs of timeouts.
    pub has_dropped_out: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Symptoms {
    pub timeouts: u64,
    pub late: u64,
    pub damaged: u64,
    pub hurried: u64,
    pub second_replies: u64,
    pub strays: u64,
}

impl<'a> Case<'a> {
    pub fn new(facts: &'a Facts, devices: &'a Devices, stretches: &'a [Stretch]) -> Self {
        let units = facts.units.iter().enumerate();
        let mut patients: Vec<_> = units.map(|(at, it)| Patient::new(it, at, stretches)).collect();
        patients.sort_by_key(|patient| patient.key);
        let damaged =
            facts.damaged_requests.count + facts.damaged_orphans.count + facts.noise.wreckage.count;
        let (foreign, glitches) = (facts.noise.foreign.clone(), facts.noise.glitches.count);
        Self {
            facts,
            devices,
            stretches,
            patients,
            damaged,
            foreign,
            glitches,
            findings: Vec::new(),
        }
    }

    /// The units of which `test` holds.
    pub fn select(&self, test: impl Fn(&Patient<'a>) -> bool) -> Group<'a> {
        Group(self.patients.iter().filter(|patient| test(patient)).map(|p| p.unit).collect())
    }

    /// The symptoms that are left to the units of a group.
    pub fn left(&mut self, group: &Group<'_>) -> impl Iterator<Item = &mut Patient<'a>> {
        self.patients.iter_mut().filter(|patient| group.contains(patient.key))
    }

    /// Takes one kind of symptom from the units of a group, and returns how many there were.
    pub fn take(&mut self, group: &Group<'_>, kind: fn(&mut Symptoms) -> &mut u64) -> u64 {
        self.left(group).map(|patient| mem::take(kind(&mut patient.left))).sum()
    }

    /// Takes a group's timeouts and damaged frames, and says so if there were any.
    pub fn take_failures(&mut self, group: &Group<'_>, more_damaged: u64) -> Option<String> {
        let timeouts = self.take(group, |left| &mut left.timeouts);
        let damaged = self.take(group, |left| &mut left.damaged) + more_damaged;
        let kinds = [(timeouts, "timeout"), (damaged, "damaged frame")];
        let kinds = kinds.iter().filter(|(count, _)| *count > 0);
        let named: Vec<_> = kinds.map(|&(count, noun)| text::count(count, noun)).collect();
        (!named.is_empty()).then(|| format!("this would also explain {}", named.join(" and ")))
    }

    /// Takes up to `count` short gaps, which frames that come out of turn bring with them.
    pub fn excuse_haste(&mut self, count: u64) {
        if self.patients.iter().map(|patient| patient.left.hurried).sum::<u64>() <= count {
            self.patients.iter_mut().for_each(|patient| patient.left.hurried = 0);
        }
    }

    pub fn has(&self, code: &str) -> bool {
        self.findings.iter().any(|finding| finding.code == code)
    }

    pub fn report(&mut self, draft: Draft, advice: impl Into<String>) {
        self.findings.push(draft.finish(advice.into()));
    }

    pub fn into_findings(self) -> Vec<Finding> {
        self.findings
    }
}

impl<'a> Patient<'a> {
    fn new(unit: &'a Unit, place: usize, stretches: &[Stretch]) -> Self {
        let left = Symptoms {
            timeouts: unit.timeouts.count.saturating_sub(unit.overdue.count),
            late: unit.late(),
            damaged: unit.damaged.count,
            hurried: unit.hurried.count,
            second_replies: unit.second_replies.count,
            strays: unit.strays.count,
        };
        let worst_timeouts = worst(stretches, Failure::Timeouts, Some(place));
        Self { unit, place, left, worst_timeouts, has_dropped_out: false }
    }

    /// Whether most of its failures are those that another unit's reply ran into.
    pub fn was_run_into(&self) -> bool {
        self.run_into > 0 && 2 * self.run_into >= self.left.timeouts + self.left.damaged
    }
}

impl Deref for Patient<'_> {
    type Target = Unit;

    fn deref(&self) -> &Unit {
        self.unit
    }
}

/// Units that share something, in the order of their addresses.
pub struct Group<'a>(Vec<&'a Unit>);

impl<'a> Group<'a> {
    pub fn keys(&self) -> Vec<UnitKey> {
        self.iter().map(|unit| unit.key).collect()
    }

    /// `unit 5` or `units 2-10`.
    pub fn name(&self) -> String {
        crate::analysis::doctor::words::units(&self.keys())
    }

    /// The advice that fits how these units are reached: Ethernet has no A and B to check.
    pub fn advice(&self, serial: &'static str, tcp: &'static str) -> &'static str {
        if self.is_tcp() { tcp } else { serial }
    }

    pub fn is_tcp(&self) -> bool {
        !self.is_empty() && self.iter().all(|unit| unit.is_tcp)
    }

    pub fn contains(&self, key: UnitKey) -> bool {
        self.binary_search_by_key(&key, |unit| unit.key).is_ok()
    }

    pub fn total(&self, count: impl Fn(&Unit) -> u64) -> u64 {
        self.iter().map(|unit| count(unit)).sum()
    }

    pub fn tally(&self, tally: impl Fn(&'a Unit) -> &'a Tally) -> Tally {
        self.iter().map(|unit| tally(unit)).sum()
    }
}

impl<'a> Deref for Group<'a> {
    type Target = [&'a Unit];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
