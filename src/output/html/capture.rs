//! All that the page says of one capture, as texts that are safe to show.

use std::time::Duration;

use jiff::tz::TimeZone;
use serde::Serialize;

use super::{
    Material,
    charts::{self, Charts},
    clock::PageClock,
    data::Data,
    drawing::{self, DrawnLane},
    passages::{self, Passage},
};
use crate::{
    analysis::{
        EventId,
        doctor::{self, Severity, UnitStatistics, words},
    },
    model::text::{self, hex},
    output::describe,
};

const MAX_FINDINGS: usize = 60;
const MAX_INCIDENTS: usize = 100;
const MAX_UNITS: usize = 250;
const MAX_LANES: usize = 33;
const MAX_MARKS: usize = 50;
const FIGURES: [&str; 10] = [
    "Polls", "OK", "No reply", "Late", "Refused", "Damaged", "Latency", "p95", "Slowest", "Period",
];

#[derive(Serialize)]
pub struct Capture {
    heading: String,
    verdict: String,
    gravity: &'static str,
    facts: Vec<(&'static str, String)>,
    findings: Vec<Finding>,
    lanes: Vec<DrawnLane>,
    ticks: Vec<String>,
    incidents: Vec<Incident>,
    marks: Vec<(String, String)>,
    figures: [&'static str; FIGURES.len()],
    units: Vec<Unit>,
    charts: [Charts; 2],
    passages: Vec<Passage>,
    omissions: Vec<String>,
    #[serde(skip)]
    pub data: String,
}

#[derive(Serialize)]
struct Finding {
    severity: &'static str,
    code: &'static str,
    message: String,
    details: Vec<String>,
    advice: String,
    anchor: Option<String>,
    example: String,
}

#[derive(Serialize)]
struct Incident {
    start: String,
    end: String,
    message: String,
    anchor: Option<String>,
}

#[derive(Serialize)]
struct Unit {
    name: String,
    device: String,
    figures: [String; FIGURES.len()],
    asked_for: String,
}

impl Capture {
    /// It gets one in `shares` of a page's room for frames and data. `kept` is set if the whole
    /// page is redacted.
    pub fn of(heading: &str, material: &Material, shares: usize, kept: Option<&[String]>) -> Self {
        let (report, course) = (&material.report, &material.course);
        // The zone would tell where the site is.
        let zone =
            if material.source.redacted.is_some() { TimeZone::UTC } else { TimeZone::system() };
        let clock = PageClock::of(course, zone);
        let passages = passages::of(material, &clock, passages::MAX_PASSAGES / shares, heading);
        let data = Data::of(material, &passages, super::DATA_BYTES / shares, kept);
        let anchor = |id: EventId| {
            passages.iter().find(|it| it.explained.contains(&id)).map(|it| it.anchor.clone())
        };
        let second = |time: Option<_>| time.map(|time| clock.second(time)).unwrap_or_default();
        let incident = |incident: &doctor::Incident| Incident {
            start: incident
                .start
                .map_or(format!("event {}", incident.first + 1), |it| clock.second(it)),
            end: if incident.open { "the end".to_owned() } else { second(incident.end) },
            message: clean(&incident.message),
            anchor: anchor(incident.first),
        };
        let marks = course.marks.iter().take(MAX_MARKS);
        let lanes = if material.events > 0 { course.lanes.all() } else { Vec::new() };
        let mut omissions = Omissions::of(material, &data);
        omissions.past(MAX_FINDINGS, report.findings.len(), "findings are listed");
        omissions.past(MAX_INCIDENTS, report.incidents.len(), "incidents are listed");
        omissions.past(MAX_UNITS, report.units.len(), "units are in the table");
        omissions.past(MAX_LANES - 1, lanes.len().saturating_sub(1), "units have a lane");
        omissions.past(MAX_MARKS, course.marks.len(), "marks are listed");
        let (verdict, gravity) = verdict(material);
        Self {
            heading: heading.to_owned(),
            verdict,
            gravity,
            facts: facts(material, &clock),
            findings: (report.findings.iter().take(MAX_FINDINGS))
                .map(|it| finding(it, first_event(it, report).and_then(anchor)))
                .collect(),
            lanes: lanes
                .iter()
                .take(MAX_LANES)
                .map(|&lane| drawing::lane(material, lane))
                .collect(),
            ticks: clock.ticks(course),
            incidents: report.incidents.iter().take(MAX_INCIDENTS).map(incident).collect(),
            marks: marks
                .map(|it| (second(course.axis.time_at(it.position)), clean(&it.text)))
                .collect(),
            figures: FIGURES,
            units: report.units.iter().take(MAX_UNITS).map(unit).collect(),
            charts: [charts::of_latency(material), charts::of_values(material)],
            passages,
            omissions: omissions.0,
            data: data.lines,
        }
    }
}

fn clean(text: &str) -> String {
    text::clean(text).into_owned()
}

/// The sentence at the top, and its colour.
fn verdict(material: &Material) -> (String, &'static str) {
    if material.events == 0 && material.filter_text().is_some() {
        return ("Nothing in the capture passed the filter.".to_owned(), "info");
    }
    let report = &material.report;
    let faults = report.findings.iter().filter(|finding| finding.severity != Severity::Info);
    let (Some(gravest), count) = (faults.clone().next(), faults.count()) else {
        return (clean(report.verdict.as_deref().unwrap_or_default()), "info");
    };
    let verdict = match count {
        1 => format!("One fault was found. {}", gravest.message),
        _ => format!("{count} faults were found. The first of them: {}", gravest.message),
    };
    (clean(&verdict), gravest.severity.name())
}

fn facts(material: &Material, clock: &PageClock) -> Vec<(&'static str, String)> {
    let (source, bus) = (&material.source, &material.report.bus);
    let is_networked = material.report.units.iter().any(|unit| unit.server.is_some());
    let line = match bus.line.to_string() {
        line if line.is_empty() && is_networked => "a network".to_owned(),
        line if line.is_empty() => "the capture does not say".to_owned(),
        line => line,
    };
    let facts = [
        ("Source", Some(clean(&source.name))),
        ("Line", Some(line)),
        ("From", clock.ends.map(|[first, _]| clock.whole(first))),
        ("To", clock.ends.map(|[_, last]| clock.whole(last))),
        ("Load", bus.load.map(words::percent)),
        ("Traffic", Some(describe::totals(&material.closing.totals))),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

fn first_event(finding: &doctor::Finding, report: &doctor::Report) -> Option<EventId> {
    let incident = report.incidents.iter().find(|incident| incident.belongs_to(finding));
    let example = finding.evidence.example.as_ref();
    example.map(|example| example.index).or(incident.map(|incident| incident.first))
}

fn finding(finding: &doctor::Finding, anchor: Option<String>) -> Finding {
    let frames = finding.evidence.example.iter().flat_map(|example| &example.bytes);
    Finding {
        severity: finding.severity.name(),
        code: finding.code,
        message: clean(&finding.message),
        details: finding.evidence.details.iter().map(|detail| clean(detail)).collect(),
        advice: clean(&finding.advice),
        anchor,
        example: frames.map(|bytes| hex::spaced(bytes)).collect::<Vec<_>>().join(" > "),
    }
}

fn unit(unit: &UnitStatistics) -> Unit {
    let time =
        |millis: f64| words::time(Duration::try_from_secs_f64(millis / 1e3).unwrap_or_default());
    let count = |count: u64| (count > 0).then(|| count.to_string());
    let latency = unit.latency.as_ref();
    let figures = [
        Some(unit.polls.to_string()),
        unit.success_rate.map(words::percent),
        count(unit.timeouts),
        count(unit.late),
        count(unit.exceptions),
        count(unit.damaged),
        latency.map(|latency| time(latency.median_ms)),
        latency.map(|latency| time(latency.p95_ms)),
        latency.map(|latency| time(latency.max_ms)),
        unit.poll_period_ms.map(time),
    ];
    Unit {
        name: unit.key().to_string(),
        device: clean(unit.device.as_deref().unwrap_or_default()),
        figures: figures.map(Option::unwrap_or_default),
        asked_for: passages::shortened(unit.asked_for()),
    }
}

/// What the file holds of the capture, and what it does not.
struct Omissions(Vec<String>);

impl Omissions {
    fn of(material: &Material, data: &Data) -> Self {
        let (source, all) = (&material.source, text::count(material.events, "event"));
        let filter = source.filter_with(material.filter_text());
        let lines = [
            filter.map(|filter| format!("Only what passed this filter was looked at: {filter}")),
            source.is_excerpt.then(|| "Its source was itself only an excerpt.".to_owned()),
            (material.closing.incomplete.as_ref())
                .map(|why| format!("The input was not read to its end: {why}.")),
            Some(format!("The findings, the figures and the drawings rest on all {all}.")),
            Some(match data.is_whole {
                true => "The file carries all of them as data; nothing is left out.".to_owned(),
                false => format!(
                    "The file carries {} of them as data: the beginning, and those around the \
                     faults. The other {} are left out.",
                    data.events,
                    material.events - data.events as u64,
                ),
            }),
        ];
        Self(lines.iter().flatten().map(|line| clean(line)).collect())
    }

    fn past(&mut self, most: usize, count: usize, what: &str) {
        if count > most {
            self.0.push(format!("The first {most} of {count} {what}."));
        }
    }
}
