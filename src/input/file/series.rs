//! One or more files, read one after the other as one capture.

use std::{
    collections::VecDeque,
    path::{Path, PathBuf},
    sync::atomic::Ordering,
    time::Duration,
};

use anyhow::Context;

use super::{
    Opener,
    order::{self, Survey},
    origin::{Content, Origin},
    overlap, single,
};
use crate::{
    formats::recording::Place,
    input::{Source, SourceInfo, Take, hand_over, log::NoTraffic},
    model::{Event, Gap, GapReason, LineSettings, Record, RecordBatch, Time},
};

/// A file that starts this much before the end of the one before it does not continue it.
pub const OVERLAP: Duration = Duration::from_millis(100);

pub struct Series {
    info: SourceInfo,
    opener: Opener,
    current: (PathBuf, Box<dyn Source>),
    waiting: VecDeque<Origin>,
    ready: VecDeque<Record>,
    seam: Seam,
    is_several: bool,
    size: Option<u64>,
}

impl Series {
    /// Reads the files that hold something, oldest first. The others get a message.
    pub fn sorted(origins: Vec<Origin>, opener: &Opener) -> anyhow::Result<Self> {
        if origins.len() < 2 {
            return Self::in_order(origins, opener);
        }
        let (mut files, mut infos, mut ready) = (Vec::new(), Vec::new(), VecDeque::new());
        for origin in origins {
            // Nobody chose the files of an archive, where pictures and notes lie beside the captures.
            let is_member = matches!(origin.content, Content::Member { .. });
            match opener.aside().open(&origin) {
                Ok(source) => {
                    infos.push(source.info().clone());
                    files.push((origin, Survey::of(source)));
                }
                Err(error) if is_member || holds_nothing(&error) => {
                    ready.push_back(passed_over(&error))
                }
                Err(error) => return Err(error),
            }
        }
        if files.iter().any(|(_, survey)| !survey.is_unknown) {
            let is_stray = |(origin, survey): &mut (Origin, Survey)| {
                survey.is_unknown && matches!(origin.content, Content::Member { .. })
            };
            ready.extend(files.extract_if(.., is_stray).map(|(origin, _)| {
                Record::Message(format!(
                    "{} does not start as a capture does{GOING_ON}",
                    origin.name.display()
                ))
            }));
        }
        if let (true, Some(Record::Message(first))) = (files.is_empty(), ready.front()) {
            anyhow::bail!(
                "none of the files holds any traffic; {}",
                first.trim_end_matches(GOING_ON)
            );
        }
        order::sort(&mut files);
        let more = files.len().saturating_sub(1);
        let name = files.first().map(|(first, _)| named(&first.name, more)).unwrap_or_default();
        let series = Self::in_order(overlap::gather(files, opener), opener)?;
        let redacted = SourceInfo::redacted_together(&infos);
        let info = SourceInfo { name, redacted, ..series.info };
        Ok(Self { info, ready, is_several: true, ..series })
    }

    pub fn in_order(origins: Vec<Origin>, opener: &Opener) -> anyhow::Result<Self> {
        let mut waiting = VecDeque::from(origins);
        let first = waiting.pop_front().context("none of the files holds any traffic")?;
        let source = opener.open(&first)?;
        let info = source.info().clone();
        // Nothing is known yet of the files that follow.
        let redacted = info.redacted.filter(|_| waiting.is_empty());
        let info = SourceInfo { name: named(info.name.as_ref(), waiting.len()), redacted, ..info };
        Ok(Self {
            seam: Seam { line: info.line, last_time: None, is_joining: false, left_its_bus: false },
            info,
            opener: opener.clone(),
            current: (first.name, source),
            is_several: !waiting.is_empty(),
            waiting,
            ready: VecDeque::new(),
            size: None,
        })
    }

    /// `size` is that of all the files, unless one of them is a pipe.
    pub fn of_size(self, size: Option<u64>) -> Self {
        Self { info: SourceInfo { waits: size.is_none(), ..self.info }, size, ..self }
    }

    /// Goes on to the next file. A frame that was cut by a rotation comes out whole.
    fn advance(&mut self, origin: Origin) -> anyhow::Result<()> {
        let source = self.opener.open(&origin)?;
        let place = |path: &Path, source: &dyn Source| {
            source.info().place.clone().or_else(|| Place::of_name(path))
        };
        let places = place(&self.current.0, &*self.current.1).zip(place(&origin.name, &*source));
        if let Some(reason) = places.and_then(|(before, next)| before.gap_before(&next)) {
            let gap = Gap { time: self.seam.last_time.take(), lost_bytes: None, reason };
            self.ready.push_back(Record::of(Event::Gap(gap)));
        }
        let settings = source.info().line;
        if settings != self.seam.line && settings != LineSettings::default() {
            self.seam.line = settings;
            self.ready.push_back(Record::of(Event::Line { time: self.seam.last_time, settings }));
        }
        (self.current, self.seam.is_joining) = ((origin.name, source), true);
        Ok(())
    }
}

fn named(first: &Path, more: usize) -> String {
    match more {
        0 => first.display().to_string(),
        _ => format!("{} and {more} more", first.display()),
    }
}

/// What is needed to tell whether a file continues the one before it.
struct Seam {
    line: LineSettings,
    last_time: Option<Time>,
    /// Whether the current file has yet to give a time.
    is_joining: bool,
    /// Whether the last file ended with a second bus, which no file continues.
    left_its_bus: bool,
}

impl Seam {
    /// Passes on a batch of the file at `path`, after whatever must come before it.
    fn pass(&mut self, batch: RecordBatch<'_>, path: &Path, take: Take<'_>) {
        match batch {
            RecordBatch::Reads(mut reads) => {
                if let Some(first) = reads.iter().position(|read| read.time.is_some()) {
                    if let Some(gap) = self.follow(reads[first].time, false, path) {
                        take(RecordBatch::Reads(&reads[..first]));
                        take(RecordBatch::Other(gap));
                        reads = &reads[first..];
                    }
                    self.last_time = reads.iter().rev().find_map(|read| read.time);
                }
                take(RecordBatch::Reads(reads));
            }
            RecordBatch::Other(record) => {
                if let Some(&Event::Line { settings, .. }) = record.event() {
                    self.line = settings;
                }
                let is_separate = matches!(
                    record.event(),
                    Some(Event::Gap(Gap { reason: GapReason::SeparateBus { .. }, .. }))
                );
                let is_packet = matches!(record, Record::Packet(_));
                hand_over(self.follow(record.time(), is_packet, path), take);
                self.left_its_bus |= is_separate;
                take(RecordBatch::Other(record));
            }
        }
    }

    /// Notes the time of a record, and gives what must come before that record.
    fn follow(&mut self, time: Option<Time>, is_packet: bool, path: &Path) -> Option<Record> {
        let time = time?;
        let last = self.last_time.replace(time);
        let is_first = std::mem::take(&mut self.is_joining);
        let last = last.filter(|_| is_first)?;
        if std::mem::take(&mut self.left_its_bus)
            || last.clock != time.clock
            || last.since(time) > OVERLAP
        {
            let reason = GapReason::UnrelatedFile { name: path.display().to_string() };
            return Some(Record::of(Event::Gap(Gap {
                time: Some(time),
                lost_bytes: None,
                reason,
            })));
        }
        // Packets do not move a serial line's clock, so its last exchange would wait behind them.
        is_packet.then_some(Record::Tick(time))
    }
}

fn holds_nothing(error: &anyhow::Error) -> bool {
    error.is::<single::Empty>() || error.is::<NoTraffic>()
}

const GOING_ON: &str = "; going on with the other files";

fn passed_over(error: &anyhow::Error) -> Record {
    let cause = format!("{error:#}");
    Record::Message(format!(
        "{}{GOING_ON}",
        cause.lines().next().unwrap_or_default().trim_end_matches('.')
    ))
}

impl Source for Series {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, take: Take<'_>) -> anyhow::Result<bool> {
        if self.opener.stop.is_raised() {
            return Ok(false);
        }
        if hand_over(self.ready.drain(..), take) {
            return Ok(true);
        }
        let (path, source) = &mut self.current;
        let outcome = source.read(&mut |batch| self.seam.pass(batch, path, take));
        match outcome.map_err(|error| single::blamed(error, path)) {
            Ok(true) => Ok(true),
            Ok(false) => match self.waiting.pop_front() {
                Some(origin) => self.advance(origin).map(|()| true),
                None => Ok(false),
            },
            // A stop cuts a pipe short, which is no fault of its content.
            Err(_) if self.opener.stop.is_raised() => Ok(false),
            Err(error) if self.is_several && holds_nothing(&error) => {
                Ok(hand_over([passed_over(&error)], take))
            }
            Err(error) => Err(error),
        }
    }

    fn progress(&self) -> Option<(u64, u64)> {
        self.size.map(|size| (self.opener.position.load(Ordering::Relaxed).min(size), size))
    }
}
