//! The frames around each fault, explained field by field.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{
    Material,
    clock::PageClock,
    excerpt::{BEGINNING, chosen_incidents},
};
use crate::{
    analysis::{
        EventId,
        doctor::{Finding, Incident, Severity},
        explain,
    },
    modbus::Role,
    model::{
        Event, Transaction, UnitKey,
        text::{self, hex},
    },
    output::describe,
};

pub const MAX_PASSAGES: usize = 16;
/// Of the incidents of one kind and unit, these many are shown. The others are like them.
const ALIKE: usize = 3;
/// How many events are shown before and after the one that matters.
const BEFORE: u64 = 3;
const AFTER: u64 = 2;
/// A frame's long run of registers is cut to this many rows, and a line to this many characters.
const MAX_FIELDS: usize = 20;
const MAX_TEXT: usize = 240;
const MAX_FIELD_BYTES: usize = 8;

#[derive(Serialize)]
pub struct Passage {
    pub anchor: String,
    title: String,
    rows: Vec<Row>,
    #[serde(skip)]
    pub ids: BTreeSet<EventId>,
    /// The events that are explained.
    #[serde(skip)]
    pub explained: BTreeSet<EventId>,
}

#[derive(Serialize)]
struct Row {
    skipped: Option<String>,
    time: String,
    status: Option<&'static str>,
    is_problem: bool,
    text: String,
    frames: Vec<(&'static str, String)>,
    fields: Vec<Field>,
}

#[derive(Serialize)]
struct Field {
    depth: u8,
    name: String,
    value: String,
    hex: String,
}

/// What a passage is about.
struct Subject {
    title: String,
    first: EventId,
    /// Where it ends, if it lasts.
    last: Option<EventId>,
    /// The write that sets it off.
    cause: Option<EventId>,
}

/// At most `most` passages, the gravest first, and then the start of the capture.
pub fn of(material: &Material, clock: &PageClock, most: usize, side: &str) -> Vec<Passage> {
    let (report, events) = (&material.report, &material.excerpt.events);
    let mut shown: Vec<&Incident> = Vec::new();
    for incident in chosen_incidents(report) {
        let is_alike = |it: &&&Incident| (it.code, it.unit()) == (incident.code, incident.unit());
        if shown.iter().filter(is_alike).count() < ALIKE {
            shown.push(incident);
        }
    }
    let of_findings = |are_notes: bool| {
        let findings = report.findings.iter();
        let findings = findings.filter(move |it| (it.severity == Severity::Info) == are_notes);
        findings.filter_map(|finding| of_finding(material, finding))
    };
    let of_incidents = shown.into_iter().map(|incident| of_incident(material, incident, clock));
    let mut subjects: Vec<Subject> = Vec::new();
    for subject in of_findings(false).chain(of_incidents).chain(of_findings(true)) {
        match subjects.iter_mut().find(|known| known.first == subject.first) {
            Some(known) if subject.last.is_some() => *known = subject,
            None if events.contains_key(&subject.first) => subjects.push(subject),
            _ => {}
        }
    }
    subjects.truncate(most);
    let mut passages: Vec<_> = subjects.into_iter().map(|it| around(material, it)).collect();
    let ids: BTreeSet<_> = events.keys().take(BEGINNING).copied().collect();
    if !ids.is_empty() {
        let good =
            ids.iter().find(|id| events[id].transaction().is_some_and(|it| !it.is_problem()));
        let explained = good.into_iter().copied().collect();
        passages.push(Passage::new("How the capture begins".to_owned(), ids, explained));
    }
    for (number, passage) in passages.iter_mut().enumerate() {
        passage.anchor = format!("frames{side}-{}", number + 1);
        passage.rows = rows(material, passage, clock);
    }
    passages
}

fn of_finding(material: &Material, finding: &Finding) -> Option<Subject> {
    let first = finding.evidence.example.as_ref()?.index;
    let title = text::clean(&finding.message).into_owned();
    Some(Subject { title, first, last: None, cause: cause(material, finding, first) })
}

fn of_incident(material: &Material, incident: &Incident, clock: &PageClock) -> Subject {
    let when = incident.start.map(|start| format!("{}: ", clock.second(start)));
    let mut findings = material.report.findings.iter().filter(|it| incident.belongs_to(it));
    Subject {
        title: when.unwrap_or_default() + &text::clean(&incident.message),
        first: incident.first,
        last: Some(incident.last),
        cause: findings.find_map(|finding| cause(material, finding, incident.first)),
    }
}

/// The write before `id` that `finding` blames.
fn cause(material: &Material, finding: &Finding, id: EventId) -> Option<EventId> {
    let blamed = finding.evidence.preceded_by.as_ref()?;
    let is_blamed = |exchange: &Transaction| {
        exchange.key() == UnitKey { server: blamed.server, unit: blamed.unit_id }
            && exchange.with_access(|access| access.address).flatten() == blamed.ask.address
    };
    let mut writes = material.excerpt.writes_before(id);
    writes.find(|id| material.excerpt.events[id].transaction().is_some_and(is_blamed))
}

fn around(material: &Material, Subject { title, first, last, cause }: Subject) -> Passage {
    let excerpt = &material.excerpt;
    let mut ids: BTreeSet<_> =
        excerpt.within(first.saturating_sub(BEFORE)..=first + AFTER).collect();
    if let Some(last) = last {
        ids.extend(excerpt.within(last..=last + BEFORE + AFTER));
    }
    ids.extend(cause);
    Passage::new(title, ids, cause.into_iter().chain([first]).collect())
}

impl Passage {
    fn new(title: String, ids: BTreeSet<EventId>, explained: BTreeSet<EventId>) -> Self {
        Self { anchor: String::new(), title, rows: Vec::new(), ids, explained }
    }
}

fn rows(material: &Material, passage: &Passage, clock: &PageClock) -> Vec<Row> {
    let mut next = None;
    let row = |&id: &EventId| {
        let event = &material.excerpt.events[&id];
        let skipped = next.replace(id + 1).map(|due| id - due).filter(|&count| count > 0);
        let exchange = event.transaction();
        let frames = exchange.iter().flat_map(|exchange| exchange.frames());
        let role = |role| if role == Role::Request { "request" } else { "reply" };
        let unit = exchange.map(|exchange| format!("unit {}, ", exchange.key()));
        let latency = exchange.and_then(|exchange| exchange.latency);
        let latency = latency.map(|it| format!(" (after {:.1} ms)", it.as_secs_f64() * 1e3));
        let told = shortened(describe::event(event));
        Row {
            skipped: skipped.map(|count| format!("{} not shown", text::count(count, "event"))),
            time: event.time().map(|time| clock.moment(time)).unwrap_or_default(),
            status: exchange.map(|exchange| exchange.status.name()),
            is_problem: exchange.map_or(matches!(event, Event::Noise(_)), Transaction::is_problem),
            text: [unit.unwrap_or_default(), told, latency.unwrap_or_default()].concat(),
            frames: frames.map(|(of, frame)| (role(of), hex::spaced(&frame.wire))).collect(),
            fields: exchange
                .filter(|_| passage.explained.contains(&id))
                .map(fields)
                .unwrap_or_default(),
        }
    };
    passage.ids.iter().map(row).collect()
}

pub fn shortened(mut line: String) -> String {
    if let Some((end, _)) = line.char_indices().nth(MAX_TEXT) {
        line.replace_range(end.., "…");
    }
    line
}

fn fields(exchange: &Transaction) -> Vec<Field> {
    let field = |field: &explain::Field| {
        let bytes = field.bytes.as_ref().filter(|_| field.depth > 0).and_then(|(role, range)| {
            exchange.frames().find(|(of, _)| of == role)?.1.wire.get(range.clone())
        });
        let hex =
            bytes.filter(|it| it.len() <= MAX_FIELD_BYTES).map(hex::spaced).unwrap_or_default();
        let (name, value) = (shortened(field.name.clone()), shortened(field.value.clone()));
        Field { depth: field.depth, name, value, hex }
    };
    let mut rows = Vec::new();
    for block in explain::fields(exchange).chunk_by(|_, next| next.depth > 0) {
        match block.split_at_checked(MAX_FIELDS) {
            // The last row is the checksum's.
            Some((shown, [hidden @ .., last])) if hidden.len() > 1 => {
                rows.extend(shown.iter().map(field));
                let value = format!("{} more", hidden.len());
                rows.push(Field { depth: 1, name: "…".to_owned(), value, hex: String::new() });
                rows.push(field(last));
            }
            _ => rows.extend(block.iter().map(field)),
        }
    }
    rows
}
