//! modtap's own reports and Wireshark exports, read back.

mod exported;
mod objects;
mod restore;
mod wireshark;

use std::{
    collections::VecDeque,
    io::{BufWriter, Cursor, Read, Seek, Write},
};

use anyhow::{Context, ensure};
pub use exported::ExportedPdus;

use self::{
    objects::{Object, Objects},
    restore::Restorer,
};
use super::{Source, SourceInfo, Take, hand_over};
use crate::{
    formats::report::{self, Entry, Header, Summary},
    input::SourceKind,
    model::{LineErrors, Record, text},
};

/// A page is written with at most 2 MB.
const MAX_PAGE_BYTES: u64 = 16_000_000;

/// Whether text (in UTF-8, without a BOM) that starts with `head` is a JSON or JSONL report, however
/// it was indented, sorted or narrowed since.
pub fn recognises(head: &[u8]) -> bool {
    let head: Vec<u8> = head.iter().copied().filter(|c| !c.is_ascii_whitespace()).collect();
    let has = |part: &str| memchr::memmem::find(&head, part.as_bytes()).is_some();
    let has_type = |name: &str| has(&format!(r#""type":"{name}""#));
    // With its keys sorted, a long transaction shows its type only beyond the head.
    let has_frame = (has(r#""request":{"#) || has(r#""response":{"#)) && has(r#""check":""#);
    let has_long_list = has(r#"{"address":"#) && has(r#","bits":["#);
    matches!(head.first(), Some(b'{' | b'['))
        && (has(r#""tool":"modtap"#) && has(r#""schema":"#)
            || has_type("header") && has(r#""schema":"#)
            || has_type("noise") && has(r#""offset":"#)
            || has_frame && has(r#""function":"#)
            || has_long_list)
}

/// Reads UTF-8 from the first byte; completes `info` (kind, line).
pub fn open(input: Box<dyn Read + Send>, info: SourceInfo) -> anyhow::Result<Box<dyn Source>> {
    let mut report = Report {
        info: SourceInfo { kind: SourceKind::Report, ..info },
        objects: Objects::new(input),
        set_aside: None,
        restorer: Restorer::default(),
        ready: VecDeque::new(),
        has_entries: false,
        awaits_summary: false,
        unreadable: (0, None),
        ended: false,
    };
    report.find_header()?;
    Ok(Box::new(report))
}

/// Reads the traffic that an HTML report carries.
pub fn open_page(input: Box<dyn Read + Send>, info: SourceInfo) -> anyhow::Result<Box<dyn Source>> {
    let mut page = Vec::new();
    input.take(MAX_PAGE_BYTES + 1).read_to_end(&mut page)?;
    ensure!(page.len() as u64 <= MAX_PAGE_BYTES, "it is over 16 MB, and no report of modtap is");
    let lines = report::page::lines(&page)
        .context("this report has lost its traffic: it was cut short, or a program rewrote it")?;
    open(Box::new(Cursor::new(lines.to_vec())), info)
}

struct Report {
    info: SourceInfo,
    objects: Objects,
    /// The events that came before their document's header.
    set_aside: Option<Objects>,
    restorer: Restorer,
    ready: VecDeque<Record>,
    has_entries: bool,
    awaits_summary: bool,
    /// How many entries were passed over, and what was wrong with the first.
    unreadable: (u64, Option<String>),
    ended: bool,
}

impl Source for Report {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, take: Take<'_>) -> anyhow::Result<bool> {
        while self.ready.is_empty() && !self.ended {
            self.advance()?;
        }
        Ok(hand_over(self.ready.drain(..), take))
    }
}

impl Report {
    /// Sorting a document's keys puts its events first. They wait in a temporary file, because the
    /// header says whether and how they can be read.
    fn find_header(&mut self) -> anyhow::Result<()> {
        let mut spool = BufWriter::new(tempfile::spooled_tempfile(1 << 20));
        let mut first = self.objects.next()?;
        while let Some(object) = first.take_if(|object| object.is_in_events) {
            spool.write_all(&object.json).and_then(|()| spool.write_all(b"\n"))?;
            first = self.objects.next()?;
        }
        let mut spool = spool.into_inner().map_err(|error| error.into_error())?;
        spool.rewind()?;
        self.set_aside = Some(Objects::new(Box::new(spool)));
        first.map_or(Ok(()), |object| self.take(&object))
    }

    fn advance(&mut self) -> anyhow::Result<()> {
        let set_aside = self.set_aside.as_mut().map(Objects::next).transpose()?.flatten();
        if set_aside.is_none() {
            self.set_aside = None;
        }
        match set_aside.map_or_else(|| self.objects.next(), |object| Ok(Some(object)))? {
            Some(object) => self.take(&object)?,
            None => self.end()?,
        }
        Ok(())
    }

    fn take(&mut self, object: &Object) -> anyhow::Result<()> {
        let entry = Entry::parse(&object.json, object.key);
        self.has_entries |= matches!(entry, Ok(Some(_)));
        match entry {
            Ok(Some(Entry::Header(header))) => self.header(&header)?,
            Ok(Some(Entry::Summary(summary))) => self.summary(&summary),
            Ok(Some(entry)) => self.ready.extend(self.restorer.event(entry).map(Record::of)),
            // A later release may add types of entry.
            Ok(None) => {}
            Err(error) => {
                check_schema(report::schema_of(&object.json).unwrap_or(report::SCHEMA))?;
                self.unreadable.0 += 1;
                let why = error.to_string();
                let why = why.rsplit_once(" at line ").map_or(&*why, |(why, _)| why);
                self.unreadable.1.get_or_insert(format!("line {}: {why}", object.line));
            }
        }
        Ok(())
    }

    fn header(&mut self, header: &Header) -> anyhow::Result<()> {
        check_schema(header.schema)?;
        self.info.line = self.info.line.or(header.line.into());
        self.info.filter.clone_from(&header.filter);
        self.info.is_excerpt |= header.excerpt;
        let redacted = header.redacted.as_ref().map(|it| it.kept.clone());
        // Outputs have said by now what the first header did.
        ensure!(
            self.info.redacted.is_none() || self.info.redacted == redacted,
            "a redacted report is joined to one that is not redacted alike: give them as separate files"
        );
        self.info.redacted = redacted;
        self.awaits_summary = true;
        self.ready.extend(header.is_filtered().then_some(Record::Filtered));
        omissions(header).for_each(|omission| self.tell(&omission));
        Ok(())
    }

    /// The other totals are counted afresh from the events.
    fn summary(&mut self, summary: &Summary) {
        self.awaits_summary = false;
        let Summary { framing_errors: framing, parity_errors: parity, breaks, .. } = *summary;
        self.ready.extend([
            Record::LineErrors(LineErrors { framing, parity, breaks }),
            Record::SkippedLines(summary.skipped_lines.min(u32::MAX.into())),
            Record::SkippedPackets(summary.skipped_packets.min(u32::MAX.into())),
        ]);
        // What a filter left out would pass for silence.
        let quiet_until = summary.listened_until.filter(|_| summary.shown.is_none());
        self.ready.extend(quiet_until.map(|time| Record::Tick(time.0)));
        if let Some(why) = &summary.incomplete {
            self.tell(&format!("covers only a part of its input: {why}"));
        }
    }

    fn end(&mut self) -> anyhow::Result<()> {
        self.ended = true;
        ensure!(self.has_entries, "it holds not one whole entry of a modtap report");
        if let (count, Some(first)) = std::mem::take(&mut self.unreadable) {
            let entries = text::count(count, "unreadable entry");
            self.tell(&format!("has {entries}, left out; the first is in {first}"));
        }
        if self.awaits_summary || self.objects.is_cut_short() {
            self.tell("is cut short; every whole event in it was read");
        }
        if let Some(warning) = self.restorer.warning() {
            self.tell(&warning);
        }
        Ok(())
    }

    fn tell(&mut self, news: &str) {
        let message = format!("{} {news}", self.info.name);
        self.ready.push_back(Record::Message(text::clean(&message).into_owned()));
    }
}

/// What a reader should know to be missing from a report, in words that follow its name.
fn omissions(header: &Header) -> impl Iterator<Item = String> {
    let filter = header.filter.iter().map(|filter| format!("--filter '{filter}'"));
    let sieves = filter.chain(header.changes.then(|| "--changes".to_owned()));
    let sieves = sieves
        .chain((!header.only.is_empty()).then(|| format!("--only '{}'", header.only.join(","))))
        .chain(header.every_s.map(|seconds| format!("--every {seconds}s")));
    let excerpt = header.excerpt.then(|| "holds only an excerpt of its capture".to_owned());
    let redacted = header.redacted.as_ref().map(|it| report::Redaction::describe(&it.kept));
    sieves.map(|sieve| format!("holds only what passed {sieve}")).chain(excerpt).chain(redacted)
}

fn check_schema(schema: u32) -> anyhow::Result<()> {
    ensure!(
        schema <= report::SCHEMA,
        "it is a report of schema {schema}, and {} reads up to schema {}: install a newer modtap",
        report::TOOL,
        report::SCHEMA
    );
    Ok(())
}
