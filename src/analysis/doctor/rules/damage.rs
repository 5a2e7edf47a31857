//! Frames that fail their checksum.

use std::mem;

use super::{
    Case, Draft, Patient, case::Group, damage_kind::Kind, incidents::worst, weigh, wiring,
};
use crate::{
    analysis::doctor::{Severity, facts::Failure, words},
    model::text,
};

/// Units whose share of damaged replies is this many times lower than the worst's count as sound.
const SOUND_BELOW: f64 = 5.0;
/// Damage to fewer than one frame in this many is put down to glitches, where those abound.
const GLITCH_DAMAGE_ONE_IN: u64 = 50;
const MAY_GO_ON: &str = "the capture ends there, so the rest may have come after it";
const ADVICE_FOR_TCP: &str = "The network delivers bytes unharmed, so the sender's software or the log \
    is at fault: the length in the header is not that of the message.";

pub fn swapped_crc(case: &mut Case<'_>) {
    let devices = case.select(|p| p.swapped_replies.count > 0);
    let asked = case.select(|p| p.swapped_requests.count > 0);
    let (replies, requests) =
        (devices.tally(|unit| &unit.swapped_replies), asked.tally(|unit| &unit.swapped_requests));
    if requests.count > 0 {
        let polls = asked.total(|unit| unit.polls);
        let share = words::part(requests.count, polls, "request");
        let message = format!("the master sent {share} to {} with the CRC swapped", asked.name());
        let ignoring = case.select(|p| 2 * p.swapped_requests.count > p.left.timeouts);
        let ignored = case.take(&ignoring, |left| &mut left.timeouts);
        let unanswered = format!("{} went unanswered", text::count(ignored, "request"));
        let likewise = format!("{} came the same way", text::count(replies.count, "reply"));
        let severity =
            weigh(requests.count, polls).max(Severity::Warning).min(weigh(ignored, polls));
        let draft = Draft::new("swapped-crc", severity, message)
            .about(&asked)
            .shown_by(&requests)
            .adding((ignored > 0).then_some(unanswered))
            .adding((replies.count > 0).then_some(likewise));
        let advice = "The CRC goes low byte first, and a standard device ignores any other \
            request. Look for a CRC order setting in the master, or mend its code.";
        case.report(draft, advice);
    } else if replies.count > 0 {
        let all = devices.total(|unit| unit.answered() + unit.orphans);
        let share = words::part(replies.count, all, "reply");
        let message = format!("{} sent {share} with the CRC's high byte first", devices.name());
        let draft = Draft::new("swapped-crc", weigh(replies.count, all), message);
        let advice = "A standard master drops these as damaged. Look for a CRC order setting in \
            the device or the master, or for newer firmware.";
        case.report(draft.at_most_a_warning().about(&devices).shown_by(&replies), advice);
    }
}

/// Polls with no reply in the log, for which the program reports a bad checksum.
pub fn rejected_replies(case: &mut Case<'_>) {
    let units = case.select(|p| p.rejected.count > 0 && p.left.timeouts >= p.rejected.count);
    if units.is_empty() {
        return;
    }
    let (evidence, polls) = (units.tally(|unit| &unit.rejected), units.total(|unit| unit.polls));
    for patient in case.left(&units) {
        // A unit of which nothing else was heard is still not silent.
        let explained = if patient.answered() == 0 { u64::MAX } else { patient.rejected.count };
        patient.left.timeouts = patient.left.timeouts.saturating_sub(explained);
    }
    let share = words::part(evidence.count, polls, "poll");
    let message = format!("the program reports a bad checksum after {share} to {}", units.name());
    let draft = Draft::new("damaged-frames", weigh(evidence.count, polls), message);
    let doubt = "the log lacks the received bytes, so it does not show whether they were a damaged \
        reply, an echo or noise";
    let advice = "Have the program log what it receives. Meanwhile check the baud rate and parity, \
        A and B, the ground, and bias resistors.";
    case.report(draft.about(&units).shown_by(&evidence).adding([doubt]), advice);
}

fn damage_rate(patient: &Patient<'_>) -> f64 {
    patient.left.damaged as f64 / (patient.answered() + patient.damaged.count).max(1) as f64
}

/// The units that the damage keeps to, unless it is all over the bus.
fn suspects<'a>(case: &Case<'a>) -> Option<Group<'a>> {
    let worst = case.patients.iter().max_by_key(|patient| patient.left.damaged).map(damage_rate)?;
    let suspects = case.select(|p| p.left.damaged > 0 && damage_rate(p) * SOUND_BELOW >= worst);
    let others = case.select(|p| p.answered() > 0 && !suspects.contains(p.key));
    let of_requests = 3 * case.damaged > suspects.total(|unit| unit.damaged.count);
    let local = suspects.len() == 1 || (!suspects.is_empty() && suspects.len() <= others.len());
    (local && !of_requests).then_some(suspects)
}

pub fn damaged_frames(case: &mut Case<'_>) {
    match suspects(case) {
        Some(suspects) if of_units(case, &suspects) != Severity::Info => {
            report_units(case, &suspects);
            // The odd damaged frame elsewhere is no second cause.
            if of_bus(case).1 != Severity::Info {
                report_bus(case);
            }
        }
        _ => report_bus(case),
    }
}

fn of_units(case: &Case<'_>, suspects: &Group<'_>) -> Severity {
    let patients = case.patients.iter().filter(|patient| suspects.contains(patient.key));
    let worst = patients.clone().map(|p| worst(case.stretches, Failure::Damage, Some(p.place)));
    let count = patients.map(|patient| patient.left.damaged).sum();
    worst.fold(weigh(count, suspects.total(|unit| unit.polls)), Severity::min)
}

/// The number of unexplained damaged frames, and how grave that is.
fn of_bus(case: &Case<'_>) -> (u64, Severity) {
    let count = case.damaged + case.patients.iter().map(|p| p.left.damaged).sum::<u64>();
    // The bursts of the bus hold those of its units, which a finding may have explained.
    let burst = worst(case.stretches, Failure::Damage, None);
    let burst = if case.has("damaged-frames") { Severity::Info } else { burst };
    (count, weigh(count, case.facts.transactions).min(burst))
}

fn report_units(case: &mut Case<'_>, suspects: &Group<'_>) {
    let (severity, kind) = (of_units(case, suspects), Kind::of(suspects));
    // What spoils a unit's replies also spoils the requests that reach it.
    let struck = case.select(|p| suspects.contains(p.key) && p.left.timeouts <= 2 * p.left.damaged);
    let count = case.take(suspects, |left| &mut left.damaged);
    let share = words::part(count, suspects.total(|u| u.answered() + u.damaged.count), "reply");
    let message = format!("{share} from {} {} damaged", suspects.name(), words::were(count));
    let draft = Draft::new("damaged-frames", severity, message)
        .about(suspects)
        .shown_by(&suspects.tally(|unit| &unit.damaged))
        .counting(count)
        .adding(kind.map(|kind| kind.describe(count)))
        .adding((case.facts.ends_waiting && count == 1).then_some(MAY_GO_ON))
        .adding(case.take_failures(&struck, 0));
    let usual = "Check this device's terminals, ground wire, stub length and power, and its \
        parity and stop bits. A second device at the same address can do this too.";
    case.report(
        draft,
        suspects.advice(kind.and_then(Kind::advice).unwrap_or(usual), ADVICE_FOR_TCP),
    );
}

fn report_bus(case: &mut Case<'_>) {
    let facts = case.facts;
    let (count, severity) = of_bus(case);
    let frames = facts.intact_frames + count;
    let glitchy = wiring::glitch_severity(case) != Severity::Info;
    if count == 0 || (glitchy && count * GLITCH_DAMAGE_ONE_IN < frames) {
        return;
    }
    let hit = case.select(|p| p.left.damaged > 0);
    let of_requests = mem::take(&mut case.damaged);
    let mut evidence = hit.tally(|unit| &unit.damaged);
    if of_requests > 0 {
        evidence.merge(&facts.damaged_requests);
        evidence.merge(&facts.damaged_orphans);
        evidence.merge(&facts.noise.wreckage);
    }
    case.take(&hit, |left| &mut left.damaged);
    // A unit that is asked as often as any other loses about as many requests to the same cause.
    let struck = case.select(|p| {
        let alike = p.left.timeouts * facts.transactions <= 3 * count * p.polls;
        severity != Severity::Info && p.answered() > 0 && alike
    });
    let answered = facts.damaged_but_answered.min(of_requests);
    let at_the_tap = format!(
        "{} got a reply all the same, so the signal may be poor only at the tap",
        text::count(answered, "damaged request")
    );
    let message = format!("{} {} damaged", words::part(count, frames, "frame"), words::were(count));
    let draft = Draft::new("damaged-frames", severity, message)
        .shown_by(&evidence)
        .counting(count)
        .adding(Kind::of(&hit).map(|kind| kind.describe(hit.total(|unit| unit.damaged.count))))
        .adding((answered > 0).then_some(at_the_tap))
        .adding(case.take_failures(&struck, 0));
    let advice = "Check for terminators at the two ends only, bias, a ground wire, long stubs, \
        and drives or power cables close by; try a lower baud rate. Collisions with a second \
        master look the same.";
    let advice = match Kind::of(&hit).and_then(Kind::advice) {
        _ if facts.is_tcp() => ADVICE_FOR_TCP,
        _ if answered == count => {
            "The device took the request as good. Check the tap's own connection, or compare the \
             log with what the master really sends."
        }
        Some(for_this_kind) if of_requests == 0 => for_this_kind,
        _ => advice,
    };
    case.report(draft, advice);
}
