//! Opens stored traffic, and recognises its format by content.

mod foreign;
mod input;
mod order;
mod origin;
mod overlap;
mod pipe;
mod raw;
mod recognise;
mod series;
mod single;
mod unpack;

use std::path::PathBuf;

use self::origin::Origin;
pub use self::origin::expand;
use super::{Source, Stop, archive::Position};
use crate::model::LineSettings;

/// The kinds of file, for a user who knows better than the recognition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Format {
    /// A pcap or pcapng capture
    #[cfg_attr(feature = "cli", value(alias = "pcapng"))]
    Pcap,
    /// A log, a paste, a hex dump or a table
    #[cfg_attr(feature = "cli", value(aliases = ["hex", "log", "csv", "table"]))]
    Text,
    /// The bus's own bytes
    Raw,
    /// A JSON, JSONL or HTML report of modtap
    #[cfg_attr(feature = "cli", value(aliases = ["json", "jsonl", "html"]))]
    Report,
}

/// How to read stored traffic.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Overrules what the file says.
    pub line: LineSettings,
    /// Overrules the recognition.
    pub format: Option<Format>,
    /// The channels or interfaces to read; with none, every one that carries Modbus.
    pub channels: Vec<String>,
}

/// Opens `paths` (`-` is standard input) as one capture.
pub fn open(paths: &[PathBuf], options: &Options, stop: &Stop) -> anyhow::Result<Box<dyn Source>> {
    let paths = expand(paths);
    // Every file is checked first, so that a slip in the last name is not found after hours.
    let sizes = paths.iter().map(|path| input::size(path)).collect::<anyhow::Result<Vec<_>>>()?;
    let size: Option<u64> = sizes.into_iter().sum();
    let opener =
        Opener { options: options.clone(), stop: stop.clone(), position: Position::default() };
    let origins = paths.into_iter().map(Origin::file).collect();
    // A pipe cannot be read twice, as putting files in order takes.
    let series = match size {
        Some(_) => series::Series::sorted(origins, &opener)?,
        None => series::Series::in_order(origins, &opener)?,
    };
    Ok(Box::new(series.of_size(size)))
}

/// What every part of a capture is opened with.
#[derive(Clone)]
struct Opener {
    options: Options,
    stop: Stop,
    position: Position,
}

impl Opener {
    /// For a look into a file, which does not count as progress.
    fn aside(&self) -> Self {
        Self { position: Position::default(), ..self.clone() }
    }

    fn open(&self, origin: &Origin) -> anyhow::Result<Box<dyn Source>> {
        single::open(origin, self)
    }
}
