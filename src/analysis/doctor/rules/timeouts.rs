//! Units that answer only some of their polls.

use super::{Case, Draft, Patient, case::Group, silence::circumstances, weigh};
use crate::{
    analysis::doctor::{
        Severity,
        facts::{Ask, Polled},
        words,
    },
    model::text,
};

/// A master's retries make a shorter run of timeouts out of a single mishap.
const OUTAGE_LENGTH: u64 = 5;

/// How a unit's timeouts are spread, which says more about their cause than their number does.
#[derive(Clone, Copy, PartialEq)]
enum Pattern {
    Stopped,
    CertainRequests,
    Started,
    Scattered,
}

fn is_ignored(request: &Polled) -> bool {
    request.timeouts >= 2 && request.timeouts + 1 >= request.polls && request.ok == 0
}

fn pattern(patient: &Patient<'_>) -> Pattern {
    let most = |count: u64| 5 * count >= 4 * patient.left.timeouts;
    let outage = |run: u64| run >= OUTAGE_LENGTH && (most(run) || run >= 10 * OUTAGE_LENGTH);
    let ignored = patient.requests.iter().filter(|request| is_ignored(request));
    if outage(patient.silence.count) && !patient.has_dropped_out {
        Pattern::Stopped
    } else if most(ignored.map(|request| request.timeouts).sum()) {
        Pattern::CertainRequests
    } else if outage(patient.timeouts_at_first) {
        Pattern::Started
    } else {
        Pattern::Scattered
    }
}

fn severity(patient: &Patient<'_>) -> Severity {
    let by_share = weigh(patient.left.timeouts, patient.polls);
    match pattern(patient) {
        Pattern::Stopped => Severity::Error,
        Pattern::CertainRequests => by_share.min(Severity::Warning),
        Pattern::Started => by_share.max(Severity::Warning),
        Pattern::Scattered => by_share.min(patient.worst_timeouts),
    }
}

pub fn timeouts(case: &mut Case<'_>) {
    if !case.facts.has_whole_units() {
        return report_part(case);
    }
    for kind in [Pattern::Stopped, Pattern::CertainRequests, Pattern::Started, Pattern::Scattered] {
        let fits = |p: &Patient<'_>| p.left.timeouts > 0 && pattern(p) == kind;
        let Some(worst) = case.patients.iter().filter(|p| fits(p)).map(severity).min() else {
            continue;
        };
        // The odd timeout of a sound unit must not draw attention from a failing one.
        let units =
            case.select(|p| fits(p) && (worst == Severity::Info || severity(p) != Severity::Info));
        report(case, &units, kind, worst);
    }
}

/// Without the exchanges around them, timeouts show no pattern and no share.
fn report_part(case: &mut Case<'_>) {
    let units = case.select(|patient| patient.left.timeouts > 0);
    let count = case.take(&units, |left| &mut left.timeouts);
    if count > 0 {
        let message =
            format!("{} to {} in this part got no reply", text::count(count, "poll"), units.name());
        let draft = Draft::new("timeouts", Severity::Warning, message).about(&units);
        let advice =
            "The whole capture shows whether that is rare or the rule, and what comes before it.";
        case.report(draft.shown_by(&units.tally(|unit| &unit.timeouts)).counting(count), advice);
    }
}

fn report(case: &mut Case<'_>, units: &Group<'_>, pattern: Pattern, severity: Severity) {
    let count = case.take(units, |left| &mut left.timeouts);
    let (name, polls) = (units.name(), units.total(|unit| unit.polls));
    let share = words::part(count, polls, "poll");
    let mut evidence = units.tally(|unit| &unit.timeouts);
    let everyone = units.len() > 1 && units.len() == case.select(|p| p.was_heard()).len();
    let (message, advice) = match pattern {
        Pattern::Stopped => {
            evidence = units.tally(|unit| &unit.silence);
            let last = text::count(evidence.count, "poll");
            (
                format!("{name} stopped answering, and missed the last {last}"),
                units.advice("Look at what happened at that time: lost power, a loose wire, a hung device, or \
                 a write that changed its address or baud rate.",
                 "Look at what happened at that time: lost power, a hung server, a lost network \
                 link, or a connection that the server dropped without a word."),
            )
        }
        Pattern::CertainRequests => {
            let requests = units.iter().flat_map(|unit| &unit.requests);
            let ignored = Ask::outline(requests.filter(|r| is_ignored(r)).map(|r| r.ask).take(3));
            (
                format!("{name} missed {share}: some requests never get a reply ({ignored})"),
                "Some devices ignore what they cannot serve. Check these addresses and counts \
                 against the manual.",
            )
        }
        Pattern::Started => (
            format!("{name} missed {share} before the first reply"),
            "If the device was being started or connected then, all is well.",
        ),
        Pattern::Scattered if everyone => (
            format!("{name} missed {share}"),
            units.advice("All units are affected, so look at what they share: the master's timeout, its pause \
             between requests, its adapter, and the cable's termination and bias.",
             "All units are affected, so look at what they share: the client's timeout, the \
             network, and any gateway."),
        ),
        Pattern::Scattered => (
            format!("{name} missed {share}"),
            units.advice("Give the device a longer pause before each request, and check its wiring and power. \
             Some devices are deaf while they measure or save.",
             "Send one request at a time, with a pause between them, and look for other clients: \
             many servers drop requests while they are busy."),
        ),
    };
    let draft = Draft::new("timeouts", severity, message)
        .about(units)
        .shown_by(&evidence)
        .counting(count)
        .adding(circumstances(case, units, count));
    case.report(draft, advice);
}
