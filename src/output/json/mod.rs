//! `--format jsonl` and `--format json`: the same entries, a line each, bare or in one document.

mod alarm;
mod entries;

pub use alarm::{alarm, write_change};
pub use entries::{Place, write_event, write_shown};
use schemars::JsonSchema;
use serde::Serialize;

use super::{Closing, Encoder, Opening, Shown};
use crate::{
    analysis::doctor::{Finding, Incident},
    device::{Assignment, Choice},
    formats::{
        json,
        report::{self, Chosen, Entry},
    },
    model::{Event, Status},
};

/// Closes a document whose summary cannot be written any more.
const BARE_ENDING: &[u8] = b"\n]}\n";

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Conclusion")]
struct Summary<'a> {
    #[serde(flatten)]
    totals: report::Summary,
    /// In `--format json`: what `modtap doctor` finds, most important first. With a filter, it sees only what that kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    findings: Option<&'a [Finding]>,
    /// In `--format json`: the stretches in which something was wrong, by their start.
    #[serde(skip_serializing_if = "Option::is_none")]
    incidents: Option<&'a [Incident]>,
}

/// One object a line.
pub struct Lines;

impl Encoder for Lines {
    fn begin(&mut self, opening: &Opening<'_>, out: &mut Vec<u8>) {
        write_header(opening, out);
        out.push(b'\n');
    }

    fn event(&mut self, event: &Event, shown: &Shown<'_>, out: &mut Vec<u8>) {
        write_shown(event, Place::Report, shown.is_context, out);
        out.push(b'\n');
    }

    fn end(&mut self, closing: &Closing, out: &mut Vec<u8>) {
        write_summary(closing, out);
        out.push(b'\n');
    }
}

/// One document, written as it grows.
#[derive(Default)]
pub struct Document {
    has_events: bool,
}

impl Encoder for Document {
    fn begin(&mut self, opening: &Opening<'_>, out: &mut Vec<u8>) {
        out.extend_from_slice(b"{\"header\":");
        write_header(opening, out);
        out.extend_from_slice(b",\n\"events\":[");
    }

    fn event(&mut self, event: &Event, shown: &Shown<'_>, out: &mut Vec<u8>) {
        out.extend_from_slice(if self.has_events { b",\n" } else { b"\n" });
        self.has_events = true;
        write_shown(event, Place::Report, shown.is_context, out);
    }

    fn end(&mut self, closing: &Closing, out: &mut Vec<u8>) {
        out.extend_from_slice(b"\n],\n\"summary\":");
        write_summary(closing, out);
        out.extend_from_slice(b"}\n");
    }

    fn bare_ending(&self) -> &'static [u8] {
        BARE_ENDING
    }
}

pub fn write_header(opening: &Opening<'_>, out: &mut Vec<u8>) {
    let header: Entry<'_> = Entry::Header(report::Header {
        schema: report::SCHEMA,
        tool: report::TOOL.to_owned(),
        source: opening.source.name.clone(),
        input: opening.source.kind.name().to_owned(),
        line: opening.source.line.into(),
        filter: opening.source.filter_with(opening.filter),
        changes: opening.narrowing.changes,
        only: opening.narrowing.only.patterns().to_vec(),
        every_s: opening.narrowing.every.map(|every| every.as_secs_f64()),
        context: opening.narrowing.context,
        excerpt: opening.source.is_excerpt,
        redacted: opening.source.redacted.clone().map(|kept| report::Redaction { kept }),
    });
    report::write(&header, out);
}

pub fn write_summary(closing: &Closing, out: &mut Vec<u8>) {
    let totals = &closing.totals;
    let statuses = Status::ALL.into_iter().map(|status| (status, totals.with_status(status)));
    let totals = report::Summary {
        bytes: totals.bytes,
        frames: totals.frames,
        transactions: totals.transactions,
        statuses: statuses.filter(|&(_, count)| count > 0).collect(),
        noise_bytes: totals.noise_bytes,
        gaps: totals.gaps,
        lost_bytes: totals.lost_bytes,
        skipped_lines: totals.skipped_lines,
        skipped_packets: totals.skipped_packets,
        framing_errors: totals.line_errors.framing,
        parity_errors: totals.line_errors.parity,
        breaks: totals.line_errors.breaks,
        shown: closing.shown,
        incomplete: closing.incomplete.clone(),
        listened_until: closing.listened_until.map(report::Spelled),
        devices: closing.devices.iter().map(device).collect(),
    };
    let diagnosis = closing.diagnosis.as_ref();
    let (findings, incidents) = diagnosis.map(|it| (&*it.findings, &*it.incidents)).unzip();
    let incidents = incidents.filter(|incidents| !incidents.is_empty());
    let summary = Entry::Summary(Summary { totals, findings, incidents });
    // The findings are spelled as `modtap doctor` spells them. Only a map whose keys are not strings
    // could make that fail.
    out.extend_from_slice(json::compact(&summary).unwrap_or_default().as_bytes());
}

fn device(assignment: &Assignment) -> report::Device {
    let (chosen, evidence) = match &assignment.choice {
        Choice::Named => (Chosen::Named, None),
        Choice::Inferred(evidence) => (Chosen::Inferred, Some(evidence.clone())),
        Choice::Suggested(evidence) => (Chosen::Suggested, Some(evidence.clone())),
        Choice::Reported => (Chosen::Reported, None),
    };
    report::Device {
        unit_id: assignment.unit.unit,
        server: assignment.unit.server,
        device: assignment.device.to_string(),
        options: assignment.options.iter().cloned().collect(),
        chosen,
        evidence,
    }
}

#[cfg(test)]
mod tests;
