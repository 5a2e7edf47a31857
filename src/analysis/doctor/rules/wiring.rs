//! Faults of the cable, the adapters and the tap.

use super::{Case, Draft, Patient, weigh};
use crate::{
    analysis::doctor::{Severity, facts::Failure, words},
    model::text,
};

/// Fewer frames do not show that the other side is missing.
const FEWEST_FOR_ONE_SIDED: u64 = 3;
/// Fewer may be lines that somebody picked out of a log.
const FEW: u64 = 10;
/// Plugging a tap in and out makes a glitch or two on any bus.
const FEWEST_GLITCHES: u64 = 3;

pub fn echo(case: &mut Case<'_>) {
    let (facts, echoes) = (case.facts, &case.facts.noise.echoes);
    if echoes.count > 0 {
        // The reply to a single write equals the request, so with its echo it is heard three times.
        for patient in &mut case.patients {
            let mirrored = patient.twins.min(patient.mirrored);
            patient.left.second_replies -= mirrored;
        }
        case.excuse_haste(echoes.count);
        let share = words::part(echoes.count, facts.transactions, "request");
        let severity = weigh(echoes.count, facts.transactions);
        let draft = Draft::new(
            "echo",
            severity,
            format!("{share} {} heard twice", words::were(echoes.count)),
        );
        let advice = "An adapter listens while it sends, or a repeater reflects. Turn its echo \
            off, or tell the master to expect it: it may take the echo for the reply.";
        case.report(draft.at_most_a_warning().shown_by(echoes), advice);
    }
    doubled_replies(case);
}

/// Twins seldom hold the same data. If replies come twice byte for byte, and no unit is spared,
/// something repeats them.
fn doubled_replies(case: &mut Case<'_>) {
    let doubled = case.select(|p| p.left.second_replies > 0 && p.twins == p.second_replies.count);
    // A unit's only reply may be the one whose copy the end of the capture cuts off.
    let is_spared = |p: &Patient<'_>| p.answered() > 1 && !doubled.contains(p.key);
    if doubled.is_empty() || case.patients.iter().any(is_spared) {
        return;
    }
    let count = case.take(&doubled, |left| &mut left.second_replies);
    let replies = doubled.total(|unit| unit.answered());
    let message =
        format!("{} {} heard twice", words::part(count, replies, "reply"), words::were(count));
    let draft = Draft::new("echo", weigh(count, replies), message).at_most_a_warning();
    let advice = "The capture or the log may hold two copies, or a repeater or a gateway passes \
        frames back. Two devices at one address do this only if their data is the same.";
    case.report(draft.shown_by(&doubled.tally(|unit| &unit.second_replies)), advice);
}

/// Whether both a unit's requests and its replies are heard. A write that is merely repeated looks
/// like a request and its reply, so such pairs count only if there is little else.
fn converses(patient: &Patient<'_>) -> bool {
    let all = patient.polls + patient.orphans;
    let paired = patient.answered()
        + patient.damaged.count
        + patient.rejected.count
        + patient.mismatches
        + patient.foreign_replies.count;
    let delayed =
        patient.overdue.count + patient.timeouts_before_broadcast + patient.misaddressed.0.count;
    (paired + delayed - patient.mirrored) * 20 > all || paired * 10 >= all * 9
}

pub fn one_sided(case: &mut Case<'_>) {
    // Units that have dropped out were heard before, however long ago that is.
    let were_heard = case.stretches.iter().any(|it| it.subject.failure == Failure::Dropout);
    if were_heard || case.has("swapped-crc") || case.patients.iter().any(converses) {
        return;
    }
    let all = case.select(|_| true);
    let (polls, orphans) = (all.total(|unit| unit.polls), all.total(|unit| unit.orphans));
    // A reply to a single write passes for a request, but a reply to a read does not.
    let reads = all.total(|unit| {
        let reads = unit.requests.iter().filter(|request| !request.ask.function.is_write());
        reads.map(|request| request.polls).sum()
    });
    let (message, evidence, advice) = if orphans >= FEWEST_FOR_ONE_SIDED && orphans > reads {
        let heard = text::count(orphans, "reply");
        (
            format!("only replies were heard: {heard} from {}", all.name()),
            all.tally(|unit| &unit.strays),
            all.advice("On a four-wire bus, an RS232 line or a one-way log, this is the devices' side alone: \
             tap or log the master's too. On two wires, the master's signal is too weak at the tap.",
             "The capture or the log holds one direction only: check its filter or the mirror port."),
        )
    } else if polls >= FEWEST_FOR_ONE_SIDED && all.len() > 1 {
        let heard = text::count(polls, "poll");
        (
            format!("only requests were heard: {heard} of {}", all.name()),
            all.tally(|unit| &unit.timeouts),
            all.advice("If the master gets its data, the tap hears only the master's side: one pair of a \
             four-wire bus, say. If not, no device hears the master: check A and B at the master, \
             the cable, and the devices' power, baud rate and parity.",
             "If the client gets its data, the capture holds one direction only. If not, check the \
             unit ids, and whether the server wants RTU frames instead of Modbus TCP."),
        )
    } else {
        return;
    };
    for patient in &mut case.patients {
        (patient.left.timeouts, patient.left.strays, patient.left.late) = (0, 0, 0);
        patient.left.second_replies = 0;
    }
    let severity = if polls + orphans < FEW { Severity::Warning } else { Severity::Error };
    let draft = Draft::new("one-sided", severity, message).shown_by(&evidence);
    case.report(draft.counting(polls + orphans), advice);
}

/// How grave the stray bytes around frames are.
pub fn glitch_severity(case: &Case<'_>) -> Severity {
    match case.glitches {
        ..FEWEST_GLITCHES => Severity::Info,
        count => weigh(count, case.facts.intact_frames),
    }
}

pub fn idle_glitches(case: &mut Case<'_>) {
    let glitches = &case.facts.noise.glitches;
    // In a few lines of a log, one glitch may be all that its author has to show.
    let is_common = 4 * case.glitches >= case.facts.intact_frames;
    if case.glitches == 0 || case.glitches < FEWEST_GLITCHES && !is_common {
        return;
    }
    let message = format!(
        "{} (00, FF) {} around {}",
        text::count(glitches.count, "glitch"),
        words::agree(glitches.count, "lies", "lie"),
        text::count(case.facts.intact_frames, "frame"),
    );
    let damaged: u64 = case.patients.iter().map(|patient| patient.left.damaged).sum();
    let damaged = damaged + case.damaged;
    let harm = format!("this would also explain {}", text::count(damaged, "damaged frame"));
    let draft = Draft::new("idle-glitches", glitch_severity(case), message)
        .at_most_a_warning()
        .shown_by(glitches)
        .adding((damaged > 0).then_some(harm));
    let advice = "The line floats while nobody sends. Fit bias resistors at one place, and \
        terminators at the two ends only.";
    case.report(draft, advice);
}
