//! Keeps a live run's raw reads in pcapng files.

pub mod annotation;
mod file;
mod part;
mod place;
mod rotation;

use std::{fs, path::PathBuf, time::Duration};

use anyhow::{Context, bail, ensure};
pub use place::Place;

use self::{annotation::Annotation, file::Loss, part::Part, rotation::Series};
use crate::model::{Chunk, Event, LineSettings, Record, Time};

/// How much is gathered between flushes before it is written anyway.
const BATCH: usize = 64 << 10;
/// On a silent bus the file says this often that modtap still listens, in case it is killed.
const NOTE_SILENCE_EVERY: Duration = Duration::from_secs(2);

/// Where and how to record.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub path: PathBuf,
    /// Has no effect with rotation, which never uses a name twice.
    pub overwrite: bool,
    pub rotate_bytes: Option<u64>,
    pub rotate_after: Option<Duration>,
    pub keep: Option<usize>,
}

/// Writes records so that reading the files gives the same records again.
pub struct Recorder {
    options: Options,
    /// The name of each wire, which has an interface of its own in the file.
    sources: Vec<String>,
    /// The wire of the last read.
    wire: u8,
    /// The settings in force, which the next file starts with.
    line: LineSettings,
    part: Part,
    place: Place,
    series: Option<Series>,
    /// Whether `part` holds nothing but its header and notes of silence.
    empty: bool,
    /// The first time in `part`.
    began: Option<Time>,
    /// The latest time in any part.
    latest: Option<Time>,
    /// The latest tick, if nothing came after it and it is not in the file yet.
    quiet_until: Option<Time>,
    /// What the user has yet to be told.
    news: Vec<String>,
    /// Why recording ended. Going on after a failure would leave an unmarked hole.
    failure: Option<String>,
}

impl Recorder {
    pub fn create(options: &Options, source: &str, line: LineSettings) -> anyhow::Result<Self> {
        Self::of_wires(options, &[source.to_owned()], line)
    }

    /// With several wires, the side of a read is its wire's number, and any other record is of the
    /// same wire as the read before it. An empty read only says that, and is not kept.
    pub fn of_wires(
        options: &Options,
        sources: &[String],
        line: LineSettings,
    ) -> anyhow::Result<Self> {
        let rotates = options.rotate_bytes.is_some() || options.rotate_after.is_some();
        let series = rotates.then(|| Series::resume(&options.path)).transpose()?;
        let number = series.as_ref().map_or(1, Series::first);
        let place = Place { run: format!("{:.6}", jiff::Timestamp::now()), number };
        let header = Annotation::header(line, &place);
        let part = match &series {
            Some(series) => Part::create(&series.path(number), false, sources, &header)?,
            None => Part::create(&options.path, options.overwrite, sources, &header)?,
        };
        Ok(Self {
            options: options.clone(),
            sources: sources.to_vec(),
            wire: 0,
            line,
            part,
            place,
            series,
            empty: true,
            began: None,
            latest: None,
            quiet_until: None,
            news: Vec::new(),
            failure: None,
        })
    }

    /// Keeps bytes, gaps, marks, line settings, line errors, and the last tick of each long
    /// silence; other records are passed over.
    pub fn write(&mut self, record: &Record) -> anyhow::Result<()> {
        let annotation = Annotation::of(record);
        let chunk = match record {
            Record::Bytes(read) if self.sources.len() > 1 => {
                self.wire = read.side.unwrap_or(0);
                if read.bytes.is_empty() {
                    return Ok(());
                }
                &Chunk { side: None, ..read.clone() }
            }
            Record::Bytes(chunk) | Record::Mbap(chunk) => chunk,
            &Record::Tick(now) => {
                self.quiet_until = Some(now);
                let is_due = self.latest.is_none_or(|at| now.since(at) >= NOTE_SILENCE_EVERY);
                return if is_due { self.unless_failed(Self::note_silence) } else { Ok(()) };
            }
            _ if annotation.is_none() => return Ok(()),
            Record::Event(event) => &Chunk::new(event.time(), Vec::new()),
            _ => &Chunk::new(self.latest, Vec::new()),
        };
        self.quiet_until = None;
        self.unless_failed(|recorder| recorder.add(chunk, annotation.as_ref()))?;
        if let Some(&Event::Line { settings, .. }) = record.event() {
            self.line = settings;
        }
        Ok(())
    }

    /// Puts other settings into the header. Says whether that could still be done.
    pub fn start_with(&mut self, line: LineSettings) -> anyhow::Result<bool> {
        if !self.is_blank() {
            return Ok(false);
        }
        self.part.start_again(&self.sources, &Annotation::header(line, &self.place))?;
        self.line = line;
        Ok(true)
    }

    /// Removes a file that never got more than its header.
    pub fn discard(self) {
        let path = self.is_blank().then(|| self.part.path().to_owned());
        drop(self);
        // A file that stays is a valid recording of nothing.
        let _ = path.map(fs::remove_file);
    }

    /// Whether it is a file on a disk that holds only its header.
    fn is_blank(&self) -> bool {
        self.empty && self.latest.is_none() && self.part.path().is_file()
    }

    /// Hands everything to the operating system.
    pub fn flush(&mut self) -> anyhow::Result<()> {
        self.unless_failed(Self::write_out)
    }

    /// Notes when listening ended, and flushes.
    pub fn finish(&mut self) -> anyhow::Result<()> {
        self.unless_failed(Self::note_silence)?;
        self.flush()
    }

    /// What the user should be told, each thing once.
    pub fn take_news(&mut self) -> Vec<String> {
        std::mem::take(&mut self.news)
    }

    fn unless_failed(
        &mut self,
        action: impl FnOnce(&mut Self) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        if let Some(failure) = &self.failure {
            bail!("{failure}");
        }
        action(self).inspect_err(|error| self.failure = Some(format!("{error:#}")))
    }

    fn add(&mut self, chunk: &Chunk, annotation: Option<&Annotation>) -> anyhow::Result<()> {
        let mut packet = part::packet(chunk, annotation)?;
        packet.interface_id = self.wire.into();
        while !self.part.add(&packet, self.room(chunk.time))? {
            self.rotate()?;
        }
        self.began = self.began.or(chunk.time);
        self.latest = chunk.time.or(self.latest);
        // An old file makes way only for one that holds something.
        if std::mem::take(&mut self.empty)
            && let (Some(series), Some(keep)) = (&self.series, self.options.keep)
        {
            series.prune(self.place.number, keep).with_context(|| {
                format!("cannot delete the old files of {}", self.options.path.display())
            })?;
        }
        if self.part.gathered() >= BATCH { self.write_out() } else { Ok(()) }
    }

    /// Silence does not age a file, so that a dead bus cannot push the last traffic out of `--keep`.
    fn note_silence(&mut self) -> anyhow::Result<()> {
        let Some(now) = self.quiet_until.take() else { return Ok(()) };
        self.write_out()?;
        while !self.part.note_silence(now, self.room(None))? {
            self.rotate()?;
        }
        self.latest = Some(now);
        Ok(())
    }

    /// The size that the present file may grow to for a record of time `now`.
    fn room(&self, now: Option<Time>) -> u64 {
        let age = now.zip(self.began).map(|(now, began)| now.since(began));
        match age.zip(self.options.rotate_after) {
            _ if self.empty => u64::MAX,
            Some((age, limit)) if age >= limit => 0,
            _ => self.options.rotate_bytes.unwrap_or(u64::MAX),
        }
    }

    fn rotate(&mut self) -> anyhow::Result<()> {
        ensure!(self.series.is_some(), "the recording is too large");
        self.write_out()?;
        self.begin_part(false)?;
        self.empty = true;
        Ok(())
    }

    /// What is gathered goes to a new file if the present one was taken away.
    fn write_out(&mut self) -> anyhow::Result<()> {
        if let Some(loss) = self.part.loss() {
            let (old, gathered) = (self.part.path().to_owned(), self.part.abandon());
            // If this fails, so does making the file, with a better message.
            let _ = old.parent().map(fs::create_dir_all);
            self.begin_part(loss == Loss::Emptied)?;
            self.part.take_over(&gathered);
            let fate = match loss {
                Loss::Deleted => "deleted",
                Loss::Emptied => "emptied",
                Loss::Overwritten => "overwritten",
            };
            let (old, new) = (old.display(), self.part.path().display());
            self.news
                .push(format!("{old} was {fate} during the run; recording goes on in a new {new}"));
        }
        self.part.flush()
    }

    fn begin_part(&mut self, in_same_file: bool) -> anyhow::Result<()> {
        self.place.number += 1;
        let (path, overwrite) = match &self.series {
            Some(series) => (series.path(self.place.number), false),
            None if in_same_file => (self.part.path().to_owned(), true),
            None => (file::free_name(&self.options.path), false),
        };
        let header = Annotation::header(self.line, &self.place);
        self.part = Part::create(&path, overwrite, &self.sources, &header)?;
        self.began = None;
        Ok(())
    }
}

#[cfg(test)]
mod tests;
