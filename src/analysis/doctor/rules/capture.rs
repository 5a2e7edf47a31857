//! What the capture, or the doctor, has missed. Neither is a fault of the bus.

use super::{Case, Draft, dropouts::BUS_SILENT};
use crate::{
    analysis::doctor::{
        Finding, Severity,
        facts::{Facts, MAX_INCIDENTS, MAX_REQUESTS, MAX_REQUESTS_A_UNIT, MAX_UNITS},
        words,
    },
    model::text,
};

/// One failure in up to this many exchanges does not show whether it is the rule.
const HANDFUL: u64 = 10;

pub fn gaps(case: &mut Case<'_>) {
    let facts = case.facts;
    if facts.gaps.count == 0 {
        return;
    }
    let lost = format!("at least {} went unseen", text::count(facts.lost_bytes, "byte"));
    let message = format!("the capture has {}", text::count(facts.gaps.count, "gap"));
    let draft = Draft::new("capture-gaps", Severity::Info, message)
        .shown_by(&facts.gaps)
        .adding([format!("the first: {}", facts.first_gap_reason)])
        .adding((facts.lost_bytes > 0).then_some(lost));
    let advice = if facts.has_shortened_lines {
        "The program prints only the start of a long frame, so those are not judged. Have it print \
         all bytes: in Node, raise buffer.INSPECT_MAX_BYTES; for strace, give -s 512."
    } else if facts.is_excerpt {
        "Only some stretches were recorded, so counts and shares are theirs, and not the whole bus's."
    } else if facts.is_tcp() {
        "Faults within a gap are not counted. Capture whole packets, and on a less busy port."
    } else {
        "Faults within a gap are not counted. Check the tap's cable and power."
    };
    case.report(draft, advice);
}

pub fn limits(case: &mut Case<'_>) {
    let forgotten = case.facts.stretches.forgotten.values().map(|it| it.count).sum();
    if forgotten > 0 {
        let message = format!(
            "{} not listed, nor searched for a cause: there is room for {MAX_INCIDENTS}",
            text::count(forgotten, "older incident") + words::agree(forgotten, " is", " are"),
        );
        let draft = Draft::new("table-full", Severity::Info, message).counting(forgotten);
        case.report(draft, "Examine a shorter time, with `modtap doctor --filter 'time …'`.");
    }
    let left_out = case.facts.units.left_out;
    if left_out == 0 {
        return;
    }
    let message = format!(
        "{} went uncounted, in whole or in part: there is room for {MAX_UNITS} units and \
         {MAX_REQUESTS} different requests, {MAX_REQUESTS_A_UNIT} a unit",
        text::count(left_out, "exchange"),
    );
    let draft = Draft::new("table-full", Severity::Info, message).counting(left_out);
    case.report(draft, "Examine a part, with `modtap doctor --filter`.");
}

pub fn part(case: &mut Case<'_>) {
    if case.facts.is_filtered() {
        let message = "this is only what a filter kept of a capture, so all counts and shares are \
            those of that part";
        let draft = Draft::new("partial-capture", Severity::Info, message);
        case.report(
            draft.counting(case.facts.transactions),
            "To judge the bus, examine the whole capture.",
        );
    }
}

/// Keeps the findings from claiming more than a part of a capture, or a few lines, can show.
pub fn admit_limits(facts: &Facts, findings: &mut [Finding]) {
    if !facts.has_whole_units() {
        // An error is a matter of how many exchanges fail, and the others were left out.
        findings.iter_mut().for_each(|it| it.severity = it.severity.max(Severity::Warning));
    } else if (1..=HANDFUL).contains(&facts.transactions)
        && let Some(first) = findings.first_mut().filter(|first| first.severity != Severity::Info)
        && first.evidence.count == 1
        && first.code != BUS_SILENT
    {
        let exchanges = text::count(facts.transactions, "exchange");
        let doubt =
            format!("The capture has only {exchanges}, too little to show how often this happens.");
        first.evidence.details.push(doubt);
    }
}
