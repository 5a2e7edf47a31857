//! What the incidents of a finding have in common, where that is well beyond chance.
//!
//! Writes and values are compared with ordinary moments of the same run, so nothing is assumed of
//! how they are spread. Each search counts its candidates, and asks more of a cause the more it tried.

mod times;
pub mod together;
mod values;
mod writes;

use std::time::Duration;

use super::{
    Finding, Severity,
    chance::Share,
    facts::{Context, Facts, Failure, Onset, Stretch, Subject},
    finding::{Common, PrecededBy},
    words,
};
use crate::{device::Devices, model::UnitKey};

/// How seldom chance may give one kind of cause, all the candidates of that kind taken together.
const BY_CHANCE: f64 = 2e-4;
/// Two incidents have something in common too easily.
const FEWEST: usize = 3;
/// What is so for a larger share of the time explains nothing.
const MOST_ORDINARY: f64 = 0.25;

/// Something that the incidents have in common.
struct Cause {
    kind: Common,
    detail: String,
    advice: String,
    write: Option<PrecededBy>,
}

/// The failures whose cause is looked for, and what they are compared with.
struct Inquiry<'a> {
    facts: &'a Facts,
    devices: &'a Devices,
    failure: Failure,
    /// None for the whole bus.
    units: Vec<UnitKey>,
    /// The earliest first.
    onsets: Vec<&'a Onset>,
    /// For failures that are in no incident: how many there were, of which `onsets` are the latest.
    scattered: Option<u64>,
    /// Moments outside of the incidents, the earliest first.
    ordinary: Vec<&'a Context>,
    /// The turns that the master gave the slowest of the units.
    cycles: u64,
}

/// Adds to a finding what its incidents have in common or, if it has none, its latest failures.
pub fn explain(
    finding: &mut Finding,
    incidents: &[&Stretch],
    scattered: &[Subject],
    facts: &Facts,
    devices: &Devices,
) {
    let Some(inquiry) = Inquiry::new(incidents, scattered, facts, devices) else { return };
    let is_noise = matches!(inquiry.failure, Failure::Noise | Failure::Glitches);
    if is_noise && finding.severity == Severity::Info {
        return;
    }
    let causes = search(&inquiry);
    if let Some(chief) = causes.first() {
        finding.advice.clone_from(&chief.advice);
        // However rare they are, failures with a cause are no bad luck.
        finding.severity = finding.severity.min(Severity::Warning);
    }
    let evidence = &mut finding.evidence;
    evidence.details.splice(..0, causes.iter().map(|cause| words::sentence(&cause.detail)));
    evidence.in_common.extend(causes.iter().map(|cause| cause.kind));
    evidence.preceded_by = causes.into_iter().find_map(|cause| cause.write);
}

/// The chief cause comes first.
fn search(inquiry: &Inquiry<'_>) -> Vec<Cause> {
    let time = times::of_day(inquiry).or_else(|| times::period(inquiry));
    // A value that steps after a write is most likely its effect.
    match (writes::search(inquiry, time.is_some()).or_else(|| values::search(inquiry)), time) {
        // A clock's register, or anything that follows the sun, is alike at each of their turns.
        (Some(value), Some(mut time)) if value.write.is_none() => {
            time.advice += " The value may be the cause, or may only follow the same clock.";
            vec![time, value]
        }
        // The period is that of the write.
        (Some(write), Some(time))
            if time.kind == Common::Period
                && write.write.as_ref().is_some_and(|it| 2 * it.incidents > it.writes) =>
        {
            vec![write]
        }
        (trigger, time) => trigger.into_iter().chain(time).collect(),
    }
}

impl<'a> Inquiry<'a> {
    fn new(
        incidents: &[&'a Stretch],
        scattered: &[Subject],
        facts: &'a Facts,
        devices: &'a Devices,
    ) -> Option<Self> {
        // What strikes several units at once is one incident.
        let mut distinct = incidents.to_vec();
        distinct.dedup_by(|next, kept| next.overlaps(kept));
        let mut onsets: Vec<_> = distinct.iter().map(|it| &it.onset).collect();
        let mut subjects: Vec<_> = incidents.iter().map(|it| it.subject).collect();
        let mut total = None;
        if incidents.is_empty() && facts.has_whole_units() {
            let subject = *scattered.iter().max_by_key(|it| facts.bursts[it].mishaps)?;
            let bursts = &facts.bursts[&subject];
            onsets.extend(bursts.recent.iter().map(|mishap| &mishap.onset));
            (subjects, total) = (vec![subject], Some(bursts.mishaps));
        }
        if onsets.len() < FEWEST {
            return None;
        }
        let is_outside = |context: &&Context| {
            let index = context.at.index;
            let begun = distinct.partition_point(|it| it.onset.at.index <= index);
            distinct[..begun].last().is_none_or(|it| it.end.index < index)
        };
        let ordinary = facts.surroundings.ordinary.iter().map(|it| &**it).filter(is_outside);
        subjects.sort_unstable();
        subjects.dedup();
        Some(Self {
            facts,
            devices,
            failure: subjects.first()?.failure,
            units: subjects.iter().filter_map(|it| Some(facts.units[it.unit?].key)).collect(),
            onsets,
            scattered: total,
            ordinary: ordinary.collect(),
            cycles: subjects.iter().map(|it| facts.cycles(it.unit)).min()?.max(1),
        })
    }

    /// What led up to each onset, where that was noted.
    fn contexts(&self) -> Vec<&'a Context> {
        self.onsets.iter().filter_map(|onset| onset.context.as_deref()).collect()
    }

    /// How exactly the time of an onset is known: a unit is found gone only at its next turn.
    fn cycle_time(&self) -> Duration {
        self.facts.timeline.length().unwrap_or_default().div_f64(self.cycles as f64)
    }

    /// A share of the ordinary moments, as it is weighed against `hits` incidents. A unit can be
    /// found failing only once a cycle, so each of those stands for a whole cycle of moments.
    fn with_cycles_of(&self, usual: Share, hits: usize) -> Share {
        let more = hits as u64 * usual.of / self.cycles;
        usual.plus(Share::new(more, more))
    }

    /// `41 of 41`, or `30 of the last 32`.
    fn so_many(&self, hits: usize, of: usize) -> String {
        let is_sample = self.scattered.is_some_and(|total| total > of as u64);
        format!("{hits} of {}{of}", if is_sample { "the last " } else { "" })
    }
}
