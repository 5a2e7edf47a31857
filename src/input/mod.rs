//! Where traffic comes from. A source only reads: none has a way to write to a bus.

mod archive;
mod channel;
#[cfg(feature = "cli")]
pub mod demo;
pub mod file;
#[cfg(feature = "cli")]
pub mod live;
pub mod log;
mod logic;
mod name;
mod owned;
pub mod pcap;
pub mod report;
#[cfg(feature = "cli")]
pub mod signals;
mod stop;
mod wires;

use std::sync::mpsc::Sender;

pub use name::is_live;
pub use owned::{OwnedRecords, hand_over};
pub use stop::Stop;

use crate::formats::recording::Place;
use crate::model::{LineSettings, RecordBatch};

/// Receives a source's batches, in order.
pub type Take<'a> = &'a mut dyn FnMut(RecordBatch<'_>);

/// A capture, live or stored, as a series of records.
pub trait Source: Send {
    fn info(&self) -> &SourceInfo;

    /// Hands `take` the next few records, and never waits once it has handed over any. Returns
    /// `false` at the end, or once the run was told to stop. It may return `true` with none.
    ///
    /// A source that makes owned records passes them to [`hand_over`]. A caller that wants owned
    /// records uses [`OwnedRecords`].
    fn read(&mut self, take: Take<'_>) -> anyhow::Result<bool>;

    /// Bytes read and bytes in all, for a source whose size is known.
    fn progress(&self) -> Option<(u64, u64)> {
        None
    }

    /// Takes the text of a user's mark, which a live source stamps, records and hands on.
    fn marker(&self) -> Option<Sender<String>> {
        None
    }

    /// Keeps a live source listening if its recording fails. It says so at once, and fails at its end.
    fn outlive_recording(&self) {}
}

/// What is known of a source once it is open.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceInfo {
    /// The file, port or address, as the user gave it.
    pub name: String,
    pub kind: SourceKind,
    pub line: LineSettings,
    /// Whether traffic happens as it is read: a port, a gateway or the demo.
    pub live: bool,
    /// Whether `read` may wait on the outside world, so that output must not be held back.
    pub waits: bool,
    /// The filter that a report was written with.
    pub filter: Option<String>,
    /// Whether a report holds only what an HTML page had room for.
    pub is_excerpt: bool,
    /// If a report is redacted: the patterns of the values that were kept.
    pub redacted: Option<Vec<String>>,
    /// The file that the raw reads are kept in.
    pub recording: Option<String>,
    /// Where the part that was read last stands in a recording.
    pub place: Option<Place>,
}

impl SourceInfo {
    /// What is kept in a whole that is made of these parts. It is redacted only if all of them are.
    pub fn redacted_together<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Option<Vec<String>> {
        let mut kept = Vec::new();
        for part in parts {
            let known = kept.clone();
            kept.extend(part.redacted.as_ref()?.iter().filter(|it| !known.contains(*it)).cloned());
        }
        Some(kept)
    }

    /// The filter of a copy that passes `new`: a copy of a filtered report is still only a part.
    pub fn filter_with(&self, new: Option<&str>) -> Option<String> {
        match (self.filter.as_deref(), new) {
            (Some(earlier), Some(new)) => Some(format!("({earlier}) and ({new})")),
            (earlier, new) => earlier.or(new).map(str::to_owned),
        }
    }
}

/// What a source turned out to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SourceKind {
    Serial,
    Gateway,
    Demo,
    Pcap,
    /// Bare bytes, which is what a file is until it proves to be more.
    #[default]
    Raw,
    Text,
    Table,
    /// A logic analyser's levels.
    Logic,
    Report,
}

impl SourceKind {
    /// As a report's header stores it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Serial => "serial",
            Self::Gateway => "gateway",
            Self::Demo => "demo",
            Self::Pcap => "pcap",
            Self::Raw => "raw",
            Self::Text => "text",
            Self::Table => "table",
            Self::Logic => "logic",
            Self::Report => "report",
        }
    }
}
