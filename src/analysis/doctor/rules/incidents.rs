//! Gives each finding its incidents, and weighs it by the worst of them.

use super::{
    Case, Depth,
    dropouts::{BUS_SILENT, DROPOUTS},
    weigh,
};
use crate::{
    analysis::doctor::{
        Finding, Incident, Severity, causes,
        chance::Share,
        facts::{Facts, Failure, Stretch, Subject},
        words,
    },
    model::text,
};

/// A burst in which most exchanges fail is an error once it has lasted this many seconds.
const LONG_BURST: u64 = 60;

/// Noise is a warning once it comes with one exchange in this many.
const NOISY_ONE_IN: u64 = 4;

/// The findings that can account for a kind of failure. The first is its own.
fn codes(failure: Failure) -> &'static [&'static str] {
    match failure {
        Failure::Dropout => &[DROPOUTS, "second-master", "late-replies", "address-conflict"],
        Failure::Silence => &[BUS_SILENT],
        Failure::Timeouts => &["timeouts", "late-replies", "second-master"],
        Failure::Damage => &[
            "damaged-frames",
            "shifted-replies",
            "second-master",
            "address-conflict",
            "idle-glitches",
        ],
        Failure::Exceptions => &["exceptions"],
        Failure::Late => &["late-replies", "second-master"],
        Failure::Noise => &["foreign-traffic", "swapped-ab"],
        Failure::Glitches => &["idle-glitches"],
    }
}

/// How grave a burst is by itself.
fn severity(burst: &Stretch) -> Severity {
    let is_long = burst.length().is_some_and(|length| length.as_secs() >= LONG_BURST);
    let Share { hits, of } = burst.failed;
    match (burst.subject.failure, weigh(hits, of)) {
        // Bytes between the frames cost no exchange, and may be a logger's other protocol.
        (Failure::Noise | Failure::Glitches, _) if NOISY_ONE_IN * hits < of => Severity::Info,
        (Failure::Noise | Failure::Glitches, _) => Severity::Warning,
        (_, severity) if is_long => severity,
        (_, severity) => severity.max(Severity::Warning),
    }
}

/// How grave the worst burst of a unit, or of the bus, is.
pub fn worst(stretches: &[Stretch], failure: Failure, unit: Option<usize>) -> Severity {
    let own = stretches.iter().filter(|it| it.subject == Subject { failure, unit });
    own.map(severity).min().unwrap_or(Severity::Info)
}

/// How often what a finding is about has happened to one of its units, or to the bus.
pub fn happenings(finding: &Finding, unit: Option<usize>, facts: &Facts) -> u64 {
    // A request that is always ignored is in no run, and goes on as long as the finding grows.
    let is_served = |unit: Option<usize>| {
        let requests = unit.map_or(&[][..], |unit| &facts.units[unit].requests);
        requests.iter().all(|request| request.ok > 0 || request.timeouts == 0)
    };
    let own = [Failure::Timeouts, Failure::Damage, Failure::Late];
    match own.into_iter().find(|&failure| unit.is_some() && codes(failure)[0] == finding.code) {
        _ if [DROPOUTS, BUS_SILENT].contains(&finding.code) => 0,
        // The first misses of a dropout are no timeouts, so only runs that are over count.
        Some(failure) => match facts.bursts.get(&Subject { failure, unit }) {
            _ if failure == Failure::Timeouts && !is_served(unit) => finding.evidence.count,
            Some(bursts) => bursts.mishaps,
            None if failure == Failure::Timeouts => 0,
            None => finding.evidence.count,
        },
        None => finding.evidence.count,
    }
}

/// The finding that a subject's failures went into. Damage is followed for each unit and for the
/// bus, and a finding takes the one that it is about.
fn owner(subject: Subject, findings: &[Finding], facts: &Facts) -> Option<usize> {
    let is_about = |finding: &Finding| match (subject.unit, subject.failure) {
        (Some(unit), Failure::Damage) => finding.units.contains(&facts.units[unit].key),
        (Some(unit), _) => {
            finding.units.is_empty() || finding.units.contains(&facts.units[unit].key)
        }
        (None, _) => finding.units.is_empty(),
    };
    let find = |code: &&str| findings.iter().position(|it| it.code == *code && is_about(it));
    codes(subject.failure).iter().find_map(find)
}

pub fn attach(case: Case<'_>, depth: Depth) -> (Vec<Finding>, Vec<Incident>) {
    let (facts, devices, stretches) = (case.facts, case.devices, case.stretches);
    let (mut findings, mut incidents) = (case.into_findings(), Vec::new());
    let owners: Vec<_> = stretches.iter().map(|it| owner(it.subject, &findings, facts)).collect();
    let scattered: Vec<_> =
        facts.bursts.keys().map(|&it| (it, owner(it, &findings, facts))).collect();
    for (at, finding) in findings.iter_mut().enumerate() {
        let own = stretches.iter().zip(&owners).filter(|(_, owner)| **owner == Some(at));
        let mut own: Vec<_> = own.map(|(stretch, _)| stretch).collect();
        // One cause can show as several kinds of failure at once, which are one incident.
        let is_chief = |it: &Stretch| codes(it.subject.failure)[0] == finding.code;
        let chief = own.iter().min_by_key(|it| (!is_chief(it), it.subject.failure));
        let chief = chief.map(|it| it.subject.failure);
        own.retain(|it| Some(it.subject.failure) == chief);
        weigh_by_worst(finding, &own);
        incidents.extend(own.iter().map(|stretch| incident(stretch, finding, facts)));
        if depth == Depth::WithCauses {
            let subjects = scattered
                .iter()
                .filter(|(it, owner)| *owner == Some(at) && codes(it.failure)[0] == finding.code);
            let subjects: Vec<_> = subjects.map(|(subject, _)| *subject).collect();
            causes::explain(finding, &own, &subjects, facts, devices);
        }
    }
    incidents.sort_by_key(|incident| incident.first);
    (findings, incidents)
}

fn weigh_by_worst(finding: &mut Finding, stretches: &[&Stretch]) {
    let bursts = stretches.iter().filter(|_| ![DROPOUTS, BUS_SILENT].contains(&finding.code));
    let Some(worst) = bursts.min_by_key(|it| (severity(it), std::cmp::Reverse(it.size()))) else {
        return;
    };
    finding.severity = finding.severity.min(severity(worst));
    let which = match stretches.len() {
        1 => "a burst".to_owned(),
        count => format!("the worst of {count} bursts"),
    };
    finding.message += &format!(" In {which}{}.", extent(worst));
}

/// ` of 3 min, 288 of 720 exchanges (40%) were damaged`.
fn extent(burst: &Stretch) -> String {
    let length = burst.length().map(|it| format!(" of {}", words::time(it))).unwrap_or_default();
    let noun = if burst.subject.unit.is_some() { "poll" } else { "exchange" };
    let what = match burst.subject.failure {
        Failure::Dropout | Failure::Silence | Failure::Timeouts => "got no reply",
        Failure::Damage => "had a damaged frame",
        Failure::Exceptions => "were refused",
        Failure::Late => "were answered late",
        Failure::Noise => "came with noise",
        Failure::Glitches => "came with a glitch",
    };
    format!("{length}, {} {what}", words::part(burst.failed.hits, burst.failed.of, noun))
}

fn incident(stretch: &Stretch, finding: &Finding, facts: &Facts) -> Incident {
    let unit = stretch.subject.unit.map(|unit| facts.units[unit].key);
    let length = stretch.length().map(words::time);
    let who = unit.map_or("the bus".to_owned(), |unit| format!("unit {unit}"));
    // Only the one that lasts makes an error of a finding about stops.
    let of_stop =
        if stretch.is_open { finding.severity } else { finding.severity.max(Severity::Warning) };
    let (severity, message) = match stretch.subject.failure {
        Failure::Silence => {
            (of_stop, format!("{who} was silent for {}", length.unwrap_or_default()))
        }
        Failure::Dropout => {
            let within = length.map(|length| format!(" in {length}")).unwrap_or_default();
            (of_stop, format!("{who} missed {}{within}", text::count(stretch.failed.hits, "poll")))
        }
        _ => (
            severity(stretch),
            format!("{who} had a burst{}", extent(stretch).replacen(',', ":", 1)),
        ),
    };
    Incident {
        code: finding.code,
        severity,
        unit_id: unit.map(|key| key.unit),
        server: unit.and_then(|key| key.server),
        start: stretch.onset.at.time,
        end: stretch.end.time,
        open: stretch.is_open,
        failed: stretch.failed.hits,
        exchanges: stretch.failed.of,
        message: words::sentence(&message),
        first: stretch.onset.at.index,
        last: stretch.end.index,
    }
}
