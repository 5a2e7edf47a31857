//! Replies that come after the master has given up.

use std::time::Duration;

use super::{Case, Draft, Patient, weigh};
use crate::{
    analysis::doctor::{
        Severity,
        facts::{Damage, Unit},
        words,
    },
    model::text,
};

/// A unit that is late this many times less often than the worst is not named.
const HELD_UP_ONE_IN: u64 = 5;
/// Timeouts are advised in steps of this many milliseconds, with half as much again to spare.
const TIMEOUT_STEP_MS: u128 = 50;
/// With no intact late reply to go by, fewer collisions after a unit's timeouts may be chance.
const FEWEST_COLLISIONS: u64 = 3;
/// A bus whose units answer sooner than this is not slow as a whole, as one behind a radio link is.
const QUICK: Duration = Duration::from_millis(50);

/// A unit's timeouts whose late reply collided with the next exchange.
fn collided(patient: &Patient<'_>) -> u64 {
    let count = patient.collided_late_replies.count.min(patient.left.timeouts);
    let is_regular = count >= FEWEST_COLLISIONS && 2 * count >= patient.left.timeouts;
    if is_regular || patient.left.late > 0 { count } else { 0 }
}

/// A unit's damaged replies, if they are the slow ones and the other units are far quicker: they
/// were still on the line when the master sent its next request.
fn overrun(patient: &Patient<'_>, quickest: Option<Duration>) -> u64 {
    let Damage { slow, flipped, short, .. } = patient.damage;
    let count = slow.saturating_sub(flipped + short).min(patient.left.damaged);
    let is_regular = count >= FEWEST_COLLISIONS && 4 * count >= 3 * patient.left.damaged;
    let stands_out = quickest.is_some_and(|usual| usual < QUICK) && !patient.is_tcp;
    if is_regular && stands_out { count } else { 0 }
}

pub fn late_replies(case: &mut Case<'_>) {
    let mut wrecked = 0;
    let quickest = case.patients.iter().filter_map(|patient| patient.waits.median()).min();
    for patient in &mut case.patients {
        let (missing, damaged) = (collided(patient), overrun(patient, quickest));
        patient.left.timeouts -= missing;
        patient.left.damaged -= damaged;
        patient.left.late += missing + damaged;
        case.damaged = case.damaged.saturating_sub(missing);
        wrecked += missing + damaged;
    }
    let worst = case.patients.iter().max_by_key(|patient| patient.left.late);
    let Some((worst, most)) = worst.map(|p| (p.unit, p.left.late)).filter(|w| w.1 > 0) else {
        return;
    };
    // A late reply holds up the exchange that it lands in, which can make that one late too.
    let late = case.select(|p| HELD_UP_ONE_IN * p.left.late >= most);
    let count = case.take(&late, |left| &mut left.late);
    let severity = late.iter().map(|unit| weigh(count.min(lateness(unit)), unit.polls)).min();
    let severity = severity.unwrap_or(Severity::Info);
    let mut evidence = late.tally(|unit| &unit.overtaken);
    evidence.merge(&late.tally(|unit| &unit.overdue));
    let verb = if evidence.count > 0 { "answered" } else { "probably answered" };
    if evidence.count == 0 {
        evidence = late.tally(|unit| &unit.collided_late_replies);
        evidence.merge(&late.tally(|unit| &unit.damaged));
    }
    let collisions =
        format!("{} collided with the next exchange", text::count(wrecked, "late reply"));
    let share = words::part(count, late.total(|unit| unit.polls), "poll");
    let message = format!("{} {verb} {share} after the master had given up", late.name());

    let slowest = late.iter().filter_map(|unit| unit.late_waits.longest()).max();
    let slowest = slowest.filter(|slowest| !slowest.is_zero());
    let waits = worst.overtaken_after.median().or(worst.patience.median());
    let waits = waits.filter(|_| !case.facts.is_part());
    let timing = match (waits.filter(|_| case.facts.has_fine_stamps()), slowest) {
        (Some(waits), Some(slowest)) => Some(format!(
            "the master moves on after {}; the slowest reply took {}",
            words::time(waits),
            words::time(slowest)
        )),
        (None, Some(slowest)) if case.facts.has_fine_stamps() => {
            Some(format!("the slowest reply took {}", words::time(slowest)))
        }
        _ if case.facts.has_fine_stamps() || late.is_tcp() => None,
        _ => Some("without fine stamps, a second master would look the same".to_owned()),
    };
    let raise = slowest.map_or_else(String::new, |slowest| {
        let millis = (slowest.as_millis() * 3 / 2).next_multiple_of(TIMEOUT_STEP_MS);
        format!(" to {millis} ms")
    });
    let draft = Draft::new("late-replies", severity, message)
        .about(&late)
        .shown_by(&evidence)
        .counting(count)
        .adding(timing)
        .adding((wrecked > 0).then_some(collisions))
        .adding(if severity == Severity::Info { None } else { take_wake(case, count) });
    let harm = late.advice(
        "A late reply can collide with the next request, or be taken for its answer.",
        "A client that ignores transaction ids takes a late reply for the answer to its next request.",
    );
    case.report(draft, format!("Raise the master's timeout{raise}. {harm}"));
}

fn lateness(unit: &Unit) -> u64 {
    unit.late() + unit.collided_late_replies.count + unit.damage.slow
}

/// A late reply that runs into the next exchange spoils that one, and is itself a timeout.
fn take_wake(case: &mut Case<'_>, late: u64) -> Option<String> {
    case.excuse_haste(2 * late);
    let struck = case.select(|p| {
        let failures = p.left.timeouts + p.left.damaged;
        let damaged_in_time =
            p.left.damaged.saturating_sub(if p.late() > 0 { p.damage.slow } else { 0 });
        let mostly_late = 4 * lateness(p) >= p.left.timeouts && lateness(p) >= damaged_in_time;
        mostly_late || p.was_run_into() || (p.answered() > 0 && 4 * p.in_the_wake >= 3 * failures)
    });
    let damaged = case.damaged.min(case.facts.damaged_in_the_wake);
    case.damaged -= damaged;
    case.take_failures(&struck, damaged)
}
