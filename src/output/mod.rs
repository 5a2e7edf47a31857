//! Events as text, JSON, CSV and pcapng.
//!
//! An encoder only turns events into bytes. [`Exporter`] hands those to a [`Sink`] in pieces that
//! end where an event ends, so whatever has been written is valid.

pub mod alarm;
mod csv;
pub mod describe;
pub mod excerpt;
mod export;
mod guessed;
pub mod html;
mod json;
mod latest;
pub mod mqtt;
mod narrow;
mod part;
mod pcapng;
pub mod prometheus;
pub mod publish;
mod save;
mod sink;
mod spool;
mod text;
mod wide;

use std::{io, path::Path};

pub use csv::{Rows, Style as CsvStyle};
pub use narrow::{DeadBand, Narrowing};
pub use save::Saver;
pub use sink::{Sink, temporary_beside};
pub use spool::Spool;

use crate::{
    analysis::{alarm::Change, doctor::Report},
    device::Assignment,
    input::SourceInfo,
    model::{Cell, Event, Summary, Time},
    run::{End, Output, Redacting, Run},
};

/// How much output is gathered before it is written: the size of a pipe on Linux.
const BATCH: usize = 64 * 1024;

/// A form of output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Jsonl,
    Json,
    Csv,
    Pcapng,
    Html,
}

impl Format {
    /// The format that a file's name asks for; text if it asks for none.
    pub fn of_file(path: &Path) -> Self {
        Self::named_by(path).unwrap_or(Self::Text)
    }

    pub fn named_by(path: &Path) -> Option<Self> {
        Some(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("jsonl" | "ndjson") => Self::Jsonl,
            Some("json") => Self::Json,
            Some("csv") => Self::Csv,
            Some("pcapng" | "pcap") => Self::Pcapng,
            Some("html" | "htm") => Self::Html,
            Some("txt" | "log") => Self::Text,
            _ => return None,
        })
    }

    fn encoder(self, narrowing: &Narrowing) -> Box<dyn Encoder> {
        match self {
            Self::Text => Box::<text::Text>::default(),
            // A page carries these lines, and has a writer of its own around them.
            Self::Jsonl | Self::Html => Box::new(json::Lines),
            Self::Json => Box::<json::Document>::default(),
            Self::Csv => csv::encoder(narrowing.csv),
            Self::Pcapng => Box::<pcapng::Pcapng>::default(),
        }
    }
}

/// An output that writes a run to a [`Sink`].
pub trait Writer: Output {
    /// How many events were written, if some may have been left out.
    fn shown(&self) -> Option<u64> {
        None
    }
}

impl Writer for Redacting<Box<dyn Writer>> {
    fn shown(&self) -> Option<u64> {
        self.output.shown()
    }
}

/// The output behind `--format` and `-o`.
pub fn begin(
    format: Format,
    narrowing: &Narrowing,
    source: &SourceInfo,
    sink: Sink,
) -> Box<dyn Writer> {
    if let Some(redaction) = &narrowing.redaction {
        let begin = |source: &SourceInfo| begin(format, &narrowing.redacted(), source, sink);
        return Box::new(Redacting::new(redaction, source, begin));
    }
    match (format, narrowing.csv.rows) {
        (Format::Html, _) => Box::new(html::Html::new(narrowing, source, sink)),
        (Format::Csv, Rows::Intervals) => Box::new(wide::Wide::begin(narrowing, source, sink)),
        _ => Box::new(export::Export::begin(format, narrowing, source, sink)),
    }
}

/// What is known before the first event.
pub struct Opening<'a> {
    pub source: &'a SourceInfo,
    pub filter: Option<&'a str>,
    /// The rest of what shapes the output. Its own filter does not count.
    pub narrowing: &'a Narrowing,
}

/// How an event is shown where the output is narrowed.
#[derive(Clone, Copy)]
pub struct Shown<'a> {
    /// Those of its unnamed cells that are wanted, unless all are.
    cells: Option<&'a [Cell]>,
    /// Whether it is there only because it is near a match.
    is_context: bool,
    /// Under `--context`, whether events were left out before it.
    follows_break: bool,
}

impl Shown<'_> {
    const WHOLE: Self = Self { cells: None, is_context: false, follows_break: false };
}

/// What is known after the last.
#[derive(Clone, Default)]
pub struct Closing {
    pub totals: Summary,
    /// How many events were written, if some may have been left out.
    pub shown: Option<u64>,
    /// Why the input was not read to its end.
    pub incomplete: Option<String>,
    pub listened_until: Option<Time>,
    pub devices: Vec<Assignment>,
    /// Only a JSON document has it.
    pub diagnosis: Option<Report>,
}

impl Closing {
    /// Of a whole run, without its diagnosis.
    fn of(run: &Run) -> Self {
        Self {
            totals: run.totals.clone(),
            listened_until: run.quiet_until,
            devices: run.devices.assignments(),
            incomplete: match &run.end {
                Some(End::Failed(why)) => Some(why.clone()),
                Some(End::Interrupted) => Some("interrupted".to_owned()),
                Some(End::Complete) | None => None,
            },
            ..Self::default()
        }
    }
}

trait Encoder {
    fn begin(&mut self, _opening: &Opening<'_>, _out: &mut Vec<u8>) {}

    /// Whether it wants the history of the raw registers.
    fn needs_evidence(&self) -> bool {
        false
    }

    /// Comes before each `event` of a run, for an encoder that looks beyond the event.
    fn prepare(&mut self, _event: &Event, _shown: &Shown<'_>, _run: &Run) {}

    /// At the end of a run, it may have something to say to the user.
    fn advise(&mut self, _run: &Run) {}

    fn event(&mut self, event: &Event, shown: &Shown<'_>, out: &mut Vec<u8>);

    fn end(&mut self, _closing: &Closing, _out: &mut Vec<u8>) {}

    /// The fewest bytes that make the output whole after any event.
    fn bare_ending(&self) -> &'static [u8] {
        &[]
    }
}

/// Writes one run in one format.
pub struct Exporter {
    encoder: Box<dyn Encoder>,
    pending: Vec<u8>,
    sink: Sink,
}

impl Exporter {
    pub fn begin(format: Format, opening: &Opening<'_>, sink: Sink) -> Self {
        let (mut encoder, mut pending) =
            (format.encoder(opening.narrowing), Vec::with_capacity(2 * BATCH));
        encoder.begin(opening, &mut pending);
        Self { encoder, pending, sink }
    }

    pub fn event(&mut self, event: &Event, shown: Option<&Shown<'_>>) -> io::Result<()> {
        self.encoder.event(event, shown.unwrap_or(&Shown::WHOLE), &mut self.pending);
        if self.pending.len() >= self.sink.batch(BATCH) { self.flush() } else { Ok(()) }
    }

    /// Only JSONL has a line for it.
    fn finding(&mut self, change: &Change) {
        json::write_change(change, &mut self.pending);
        self.pending.push(b'\n');
    }

    fn sink(&self) -> &Sink {
        &self.sink
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let written = self.sink.write(&self.pending, self.encoder.bare_ending());
        self.pending.clear();
        written
    }

    pub fn end(&mut self, closing: &Closing) -> io::Result<()> {
        self.encoder.end(closing, &mut self.pending);
        self.flush()
    }
}
