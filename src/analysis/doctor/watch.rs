//! What is wrong now, as against what has been wrong at some time in the run.

use std::{collections::BTreeMap, time::Duration};

use super::{
    Doctor, Finding, Incident, Severity,
    facts::{Facts, Subject},
    rules::{self, Depth},
};
use crate::{
    device::Devices,
    model::{Time, UnitKey},
};

/// The rules are run this often, and at once when an incident opens or closes.
const EVERY: Duration = Duration::from_secs(5);
/// Each past incident makes that more work, and so the wait this much longer.
const AN_INCIDENT: Duration = Duration::from_millis(50);
/// A finding holds for this long after it was last seen to happen...
const HOLD: Duration = Duration::from_secs(60);
/// ...or for this many times as long as it usually takes to happen again.
const INTERVALS: u32 = 8;
/// Findings that are about a state, and have no count that grows. They hold while they are made.
const STATES: [&str; 2] = ["no-traffic", "bus-load"];

/// A warning or an error that holds now. Its code and its unit tell it from the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Trouble {
    pub code: &'static str,
    /// None for the whole bus.
    pub unit: Option<UnitKey>,
    pub since: Option<Time>,
    /// As it was when the trouble began.
    pub finding: Finding,
    /// The incident that is open, if there is one.
    pub incident: Option<Incident>,
}

type Key = (&'static str, Option<UnitKey>);

/// How the count behind a finding has grown.
struct Growth {
    count: u64,
    /// How long had been listened when it last grew.
    at: Option<Duration>,
    /// The usual time between two rises.
    interval: Duration,
}

/// Follows a doctor's opinion over time.
#[derive(Default)]
pub struct Watch {
    troubles: Vec<Trouble>,
    growth: BTreeMap<Key, Growth>,
    /// The time listened and what was going on, when the rules were last run.
    looked: Option<(Duration, Vec<(Subject, u64)>)>,
}

impl Watch {
    /// The warnings and errors that hold now. It is cheap enough for each second of a capture.
    pub fn troubles(&mut self, doctor: &Doctor, devices: &Devices) -> &[Trouble] {
        let facts = &doctor.0;
        let (now, open) = (facts.timeline.length().unwrap_or_default(), facts.going_on());
        let every = EVERY + AN_INCIDENT * facts.stretches.count as u32;
        let is_fresh = |(at, known): &(Duration, _)| {
            now > Duration::ZERO && now.abs_diff(*at) < every && *known == open
        };
        if !self.looked.as_ref().is_some_and(is_fresh) {
            self.looked = Some((now, open));
            self.look(facts, devices, now);
        }
        &self.troubles
    }

    fn look(&mut self, facts: &Facts, devices: &Devices, now: Duration) {
        let (findings, incidents) = rules::apply(facts, devices, Depth::Symptoms);
        let (before, mut explained) = (std::mem::take(&mut self.troubles), None);
        for (at, finding) in findings.iter().enumerate() {
            let units = finding.units.iter().copied().map(Some);
            for unit in units.chain(finding.units.is_empty().then_some(None)) {
                let is_same = |it: &&Trouble| (it.code, it.unit) == (finding.code, unit);
                if self.troubles.iter().any(|it| is_same(&it)) {
                    continue;
                }
                let known = before.iter().find(is_same);
                let is_own = |it: &&Incident| {
                    it.code == finding.code && (unit.is_none() || it.unit() == unit)
                };
                let own: Vec<_> = incidents.iter().filter(is_own).collect();
                let incident = own.iter().find(|it| it.open).map(|&it| it.clone());
                // A finding on the border between a remark and a warning must not come and go.
                let matters = known.is_some() || finding.severity != Severity::Info;
                let goes_on = self.goes_on(finding, unit, &own, facts, now);
                if !(matters && (goes_on || incident.is_some())) {
                    continue;
                }
                let trouble = known.cloned().unwrap_or_else(|| {
                    let all: &Vec<_> = explained
                        .get_or_insert_with(|| rules::apply(facts, devices, Depth::WithCauses).0);
                    let is_it =
                        |it: &&Finding| it.code == finding.code && it.units == finding.units;
                    let start = incident.as_ref().and_then(|incident| incident.start);
                    Trouble {
                        code: finding.code,
                        unit,
                        since: start.or(facts.timeline.latest()),
                        finding: all.iter().find(is_it).unwrap_or(&findings[at]).clone(),
                        incident: None,
                    }
                });
                self.troubles.push(Trouble { incident, ..trouble });
            }
        }
    }

    /// Whether what a finding counts has happened lately, outside of its incidents.
    fn goes_on(
        &mut self,
        finding: &Finding,
        unit: Option<UnitKey>,
        incidents: &[&Incident],
        facts: &Facts,
        now: Duration,
    ) -> bool {
        if STATES.contains(&finding.code) {
            return now >= 2 * EVERY;
        }
        let place = unit.and_then(|unit| facts.units.find(unit));
        let count = rules::happenings(finding, place, facts);
        let new = Growth { count: 0, at: None, interval: Duration::ZERO };
        let growth = self.growth.entry((finding.code, unit)).or_insert(new);
        if std::mem::replace(&mut growth.count, count) < count {
            let since = now.saturating_sub(growth.at.replace(now).unwrap_or(now));
            // One long wait must not make a rare fault hold for days.
            growth.interval = (growth.interval * 3 + since.min(HOLD.max(growth.interval * 8))) / 4;
        }
        // Where most of it came in incidents, those say when it is over.
        let in_incidents: u64 = incidents.iter().map(|incident| incident.failed.max(1)).sum();
        let cycle = now / u32::try_from(facts.cycles(place).max(1)).unwrap_or(u32::MAX);
        let hold = HOLD.max(growth.interval.max(cycle / 2).saturating_mul(INTERVALS));
        2 * in_incidents < count && growth.at.is_some_and(|at| now.saturating_sub(at) < hold)
    }
}
