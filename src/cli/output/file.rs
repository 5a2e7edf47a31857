//! One `-o`, or standard output: an export, and what becomes of its file.

use std::{io, time::Duration};

use super::{
    destination::{Destination, Draft},
    messages,
    reader::ReaderWatch,
};
use crate::{
    analysis::Needs,
    input::{SourceInfo, Stop, signals},
    model::{Event, text},
    output::{self, Format, Narrowing, Sink, Spool, Writer},
    run::{End, Output, Run},
};

/// At the end, how long an output may take nothing before it is left behind: a pipe, a pipe after
/// a signal, and a disk. A memory card can be busy for many seconds.
const PATIENCE: [Duration; 3] =
    [Duration::from_secs(5), Duration::from_secs(1), Duration::from_secs(30)];

/// A place to write to, and what to write there.
pub struct Target {
    pub destination: Destination,
    pub format: Format,
}

impl Target {
    /// Data in a pipe comes with nothing on standard error.
    pub fn wants_totals(&self) -> bool {
        self.format == Format::Text || matches!(self.destination, Destination::File(_))
    }
}

pub struct FileOutput {
    destination: Destination,
    /// Gone once the file is closed.
    writer: Option<Box<dyn Writer>>,
    draft: Option<Draft>,
    reader: ReaderWatch,
    /// Set where the output shares a live source with others.
    spool: Option<Spool>,
    /// Whether the user has heard that it does not keep up.
    is_known_slow: bool,
    /// How many events were written, if some may have been left out.
    pub shown: Option<u64>,
}

impl FileOutput {
    pub fn open(
        Target { destination, format }: Target,
        narrowing: &Narrowing,
        source: &SourceInfo,
        is_shared: bool,
        stop: &Stop,
    ) -> io::Result<Self> {
        // Traffic that is still happening can be followed in its file. An old report gives way at
        // once only to a live run whose output is whole after every event.
        let in_place = match destination.is_taken() {
            _ if format == Format::Html => false,
            true => source.live && format != Format::Json,
            false => source.live || source.waits,
        };
        let (sink, draft, reader) = match is_shared && source.live {
            true => destination.open_spooled(in_place)?,
            false => destination.open(in_place, stop)?,
        };
        let spool = match &sink {
            Sink::Spooled { spool, .. } => Some(spool.clone()),
            _ => None,
        };
        let writer = Some(output::begin(format, narrowing, source, sink));
        Ok(Self { destination, writer, draft, reader, spool, is_known_slow: false, shown: None })
    }

    pub fn is_on_disk(&self) -> bool {
        matches!(self.destination, Destination::File(_))
    }

    /// Waits for what is queued. This follows the `finish` of every output, so that none waits for it.
    pub fn drain(&mut self, run: &Run) -> io::Result<()> {
        let Some(spool) = self.spool.take() else { return Ok(()) };
        let [for_pipe, after_signal, for_disk] = PATIENCE;
        let patience = match signals::received() {
            _ if self.is_on_disk() => for_disk,
            Some(_) => after_signal,
            None => for_pipe,
        };
        let is_written = spool.drain(patience).inspect_err(|_| self.give_up(run))?;
        let (missed, waiting) = spool.missed_and_waiting();
        if !is_written {
            self.give_up(run);
            let (seconds, events) = (patience.as_secs(), text::count(missed + waiting, "event"));
            return Err(io::Error::other(format!(
                "it took nothing for {seconds} s, and missed {events}"
            )));
        }
        if missed > 0 {
            let (name, events) = (self.destination.name(), text::count(missed, "event"));
            run.say(format!("{name} did not keep up, and missed {events}"));
        }
        self.publish(run)
    }

    fn write(
        &mut self,
        run: &Run,
        step: impl FnOnce(&mut dyn Writer, &mut ReaderWatch) -> io::Result<()>,
    ) -> io::Result<()> {
        let Some(writer) = &mut self.writer else { return Ok(()) };
        step(&mut **writer, &mut self.reader).inspect_err(|_| self.give_up(run))
    }

    fn give_up(&mut self, run: &Run) {
        self.close();
        self.spool = None;
        // What a live run heard cannot be heard again.
        if let Some(draft) = self.draft.take().filter(|_| run.source.live) {
            self.set_aside(draft, run);
        }
    }

    fn publish(&mut self, run: &Run) -> io::Result<()> {
        let is_whole = run.end == Some(End::Complete) && messages::check_for_modbus(run).is_ok();
        match self.draft.take() {
            Some(draft) if is_whole => draft.publish()?,
            Some(_) if run.totals.bytes == 0 => {}
            Some(draft) if self.destination.is_taken() => self.set_aside(draft, run),
            Some(draft) => draft.publish()?,
            None => {}
        }
        Ok(())
    }

    /// A file is closed before it is renamed.
    fn close(&mut self) {
        self.shown = self.writer.take().map_or(self.shown, |writer| writer.shown());
        self.reader = ReaderWatch::default();
    }

    fn set_aside(&self, draft: Draft, run: &Run) {
        let old = self.destination.name();
        run.say(match draft.set_aside() {
            Ok(path) => {
                format!("{old} is left as it was; the part so far is in {}", path.display())
            }
            Err(_) => format!("{old} is left as it was"),
        });
    }
}

impl Output for FileOutput {
    fn needs(&self) -> Needs {
        self.writer.as_ref().map_or(Needs::NOTHING, |writer| writer.needs())
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        self.write(run, |writer, _| writer.event(event, run))
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        if let Some(spool) = self.spool.clone() {
            spool.check().inspect_err(|_| self.give_up(run))?;
            let is_slow = spool.is_full();
            if is_slow && !self.is_known_slow {
                let name = self.destination.name();
                run.say(format!("{name} does not keep up, and misses traffic until it does"));
            }
            self.is_known_slow = is_slow;
        }
        self.write(run, |writer, reader| writer.tick(run).and_then(|()| reader.tick(run)))
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.write(run, |writer, _| writer.finish(run))?;
        self.close();
        if self.spool.is_some() { Ok(()) } else { self.publish(run) }
    }
}
