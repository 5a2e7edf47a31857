//! The report as a page of text.

use std::time::Duration;

use jiff::tz::TimeZone;
use unicode_width::UnicodeWidthStr;

use super::{
    BusStatistics, Finding, Incident, Report, Severity, UnitStatistics, facts::Ask,
    finding::Example, rules::SILENT_UNIT, when, words,
};
use crate::model::{
    Clock, Time,
    text::{self, hex},
};

const INDENT: &str = "  ";
const HEADINGS: [&str; 9] =
    ["unit", "device", "polls", "ok", "late", "latency", "p95", "period", "asked for"];
/// The columns of [`HEADINGS`] that hold numbers.
const NUMBERS: std::ops::Range<usize> = 2..8;
/// A narrower last column would be hard to read, so on a narrow page its rows may overflow.
const NARROWEST_LAST_COLUMN: usize = 20;

type Row = [String; HEADINGS.len()];

/// Where a page is shown.
pub struct Layout {
    /// In columns.
    pub width: usize,
    /// Whether a long row of the table is wrapped too. In a file or a pipe it stays one line.
    pub wraps_rows: bool,
    /// The zone in which times are shown.
    pub zone: TimeZone,
}

impl Report {
    /// The report on the source `name`.
    pub fn page(&self, name: &str, layout: &Layout) -> String {
        let width = layout.width;
        let mut lines = wrap(&format!("{name}: {}", overview(&self.bus)), "", width);
        if !self.units.is_empty() {
            lines.push(String::new());
            lines.extend(table(self, layout));
        }
        let (faults, notes): (Vec<_>, Vec<_>) =
            self.findings.iter().partition(|finding| finding.severity != Severity::Info);
        for finding in &faults {
            lines.push(String::new());
            lines.extend(fault(finding, &self.incidents, layout));
        }
        if let Some(verdict) = &self.verdict {
            lines.push(String::new());
            lines.extend(wrap(verdict, "", width));
        }
        if !notes.is_empty() {
            lines.push(String::new());
        }
        for note in notes {
            let parts =
                [&[headline(note)][..], &note.evidence.details, std::slice::from_ref(&note.advice)];
            lines.extend(wrap(&parts.concat().join(" "), "", width));
        }
        lines.join("\n") + "\n"
    }
}

fn overview(bus: &BusStatistics) -> String {
    let parts = [
        Some(bus.line.to_string()).filter(|line| !line.is_empty()),
        bus.seconds.map(|seconds| time(seconds * 1e3)),
        Some(text::count(bus.bytes, "byte")),
        Some(text::count(bus.transactions, "exchange")),
        (bus.broadcasts > 0).then(|| text::count(bus.broadcasts, "broadcast")),
        bus.load.map(|load| format!("load {}", words::percent(load))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn time(millis: f64) -> String {
    words::time(Duration::try_from_secs_f64(millis / 1e3).unwrap_or(Duration::MAX))
}

fn table(report: &Report, layout: &Layout) -> Vec<String> {
    // A scan for devices would fill the page with rows that all say the same.
    let finding = report.findings.iter().find(|finding| finding.code == SILENT_UNIT);
    let is_silent = |unit: &&UnitStatistics| {
        unit.server.is_none() && finding.is_some_and(|found| found.units.contains(&unit.key()))
    };
    let (silent, heard): (Vec<_>, Vec<_>) = report.units.iter().partition(is_silent);
    let mut rows = vec![HEADINGS.map(str::to_owned)];
    rows.extend(heard.into_iter().map(row));
    match silent[..] {
        [] | [_] | [_, _] => rows.extend(silent.into_iter().map(row)),
        _ => rows.push(silent_row(&silent)),
    }
    let widths: [usize; HEADINGS.len()] = std::array::from_fn(|column| {
        let used = rows[1..].iter().any(|row| !row[column].is_empty());
        rows.iter().map(|row| row[column].width()).max().filter(|_| used).unwrap_or(0)
    });
    rows.iter().flat_map(|row| lay_out(row, &widths, layout)).collect()
}

fn row(unit: &UnitStatistics) -> Row {
    let latency = unit.latency.as_ref();
    [
        Some(unit.key().to_string()),
        unit.device.as_deref().map(|device| text::clean(device).into_owned()),
        Some(unit.polls.to_string()),
        unit.success_rate.map(words::percent),
        (unit.late > 0).then(|| unit.late.to_string()),
        latency.map(|latency| time(latency.median_ms)),
        latency.map(|latency| time(latency.p95_ms)),
        unit.poll_period_ms.map(time),
        Some(unit.asked_for()),
    ]
    .map(Option::unwrap_or_default)
}

fn silent_row(units: &[&UnitStatistics]) -> Row {
    let keys: Vec<_> = units.iter().map(|unit| unit.key()).collect();
    let requests = units.iter().flat_map(|unit| &unit.requests);
    let polls: u64 = units.iter().map(|unit| unit.polls).sum();
    let mut row = Row::default();
    let [ids, _, all_polls, ok, .., asked] = &mut row;
    *ids = words::ids(&keys);
    *all_polls = polls.to_string();
    *ok = words::percent(0.0);
    *asked = Ask::outline(requests.map(|request| request.ask));
    row
}

/// One row. A column of width 0 is left out.
fn lay_out(row: &Row, widths: &[usize], layout: &Layout) -> Vec<String> {
    let [cells @ .., last] = row;
    let mut line = String::new();
    for (column, (cell, &width)) in
        cells.iter().zip(widths).enumerate().filter(|(_, (_, w))| **w > 0)
    {
        let padding = " ".repeat(width - cell.width());
        let parts = if NUMBERS.contains(&column) { [&padding, cell] } else { [cell, &padding] };
        line.extend([parts[0], parts[1], INDENT]);
    }
    if !layout.wraps_rows || last.is_empty() {
        return vec![(line + last).trim_end().to_owned()];
    }
    let below = " ".repeat(line.width());
    let width = layout.width.max(below.len() + NARROWEST_LAST_COLUMN);
    wrap_with(last, textwrap::Options::new(width).initial_indent(&line).subsequent_indent(&below))
}

fn headline(finding: &Finding) -> String {
    format!("{} [{}] {}", finding.severity.name(), finding.code, finding.message)
}

fn fault(finding: &Finding, incidents: &[Incident], layout: &Layout) -> Vec<String> {
    let evidence = &finding.evidence;
    let first = evidence.example.as_ref().map(|first| example(first, &layout.zone));
    let indented = |text: &String| wrap(text, INDENT, layout.width);
    let mut lines = wrap(&headline(finding), "", layout.width);
    lines.extend(evidence.details.iter().flat_map(indented));
    lines.extend(when::lines(finding, incidents, &layout.zone).iter().flat_map(indented));
    lines.extend(first.iter().chain([&format!("Try: {}", finding.advice)]).flat_map(indented));
    lines
}

/// Frames are shown whole, so that they can be pasted into `modtap decode`.
fn example(example: &Example, zone: &TimeZone) -> String {
    let place = match (example.time, example.offset) {
        (Some(time), _) => format!(" at {}", moment(time.in_zone(zone))),
        (None, Some(offset)) => format!(" at byte {offset}"),
        (None, None) => String::new(),
    };
    let spell = |bytes: &Vec<u8>| match text::within(bytes).filter(|_| example.is_noise) {
        Some(words) => format!("\"{words}\""),
        None => hex::spaced(bytes),
    };
    let frames: Vec<_> = example.bytes.iter().map(spell).collect();
    format!("First{place}: {}", frames.join(" > "))
}

/// A time to the millisecond.
fn moment(time: Time) -> String {
    match time.clock {
        Clock::Utc => format!("{:.3}Z", time.civil()),
        Clock::Local => format!("{:.3}", time.civil()),
        Clock::TimeOfDay => format!("{:.3}", time.civil().time()),
        Clock::Elapsed => format!("{:.3} s", time.nanos as f64 / 1e9),
    }
}

/// The first line starts with `indent`, and the others are indented in any case.
fn wrap(text: &str, indent: &str, width: usize) -> Vec<String> {
    wrap_with(text, textwrap::Options::new(width).initial_indent(indent).subsequent_indent(INDENT))
}

/// A range such as `100-109`, or a flag, is never broken at its hyphen.
fn wrap_with(text: &str, options: textwrap::Options<'_>) -> Vec<String> {
    let options = options.word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::wrap(&text::clean(text), options).into_iter().map(Into::into).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_wrapped_by_its_width_on_a_terminal_and_cannot_steer_one() {
        assert_eq!(wrap("one two three", "", 9), ["one two", "  three"]);
        assert_eq!(wrap("电压 电压电压", "", 8), ["电压", "  电压电", "  压"]);
        assert_eq!(wrap("a\x1b[2J", INDENT, 80), ["  a\\u{1b}[2J"]);
    }

    #[test]
    fn a_long_row_is_wrapped_between_its_items_on_a_terminal_and_is_one_line_in_a_pipe() {
        let mut row = Row::default();
        (row[0], row[8]) = ("5".to_owned(), "read input 0-9, 100-109".to_owned());
        let lines = |wraps_rows| {
            lay_out(&row, &[1], &Layout { width: 24, wraps_rows, zone: TimeZone::UTC })
        };
        assert_eq!(lines(true), ["5  read input 0-9,", "   100-109"]);
        assert_eq!(lines(false), ["5  read input 0-9, 100-109"]);
    }
}
