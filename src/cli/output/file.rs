//! One `-o`, or standard output: an export, and what becomes of its file.

use std::io;

use super::{
    destination::{Destination, Draft},
    messages,
    reader::ReaderWatch,
};
use crate::{
    analysis::Needs,
    input::{SourceInfo, Stop},
    model::Event,
    output::{self, Format, Narrowing, Writer},
    run::{End, Output, Run},
};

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
    /// How many events were written, if some may have been left out.
    pub shown: Option<u64>,
}

impl FileOutput {
    pub fn open(
        Target { destination, format }: Target,
        narrowing: &Narrowing,
        source: &SourceInfo,
        stop: &Stop,
    ) -> io::Result<Self> {
        // Traffic that is still happening can be followed in its file. An old report gives way at
        // once only to a live run whose output is whole after every event.
        let in_place = match destination.is_taken() {
            true => source.live && format != Format::Json,
            false => source.live || source.waits,
        };
        let (sink, draft, reader) = destination.open(in_place, stop)?;
        let writer = Some(output::begin(format, narrowing, source, sink));
        Ok(Self { destination, writer, draft, reader, shown: None })
    }

    fn write(
        &mut self,
        run: &Run,
        step: impl FnOnce(&mut dyn Writer, &mut ReaderWatch) -> io::Result<()>,
    ) -> io::Result<()> {
        let Some(writer) = &mut self.writer else { return Ok(()) };
        step(&mut **writer, &mut self.reader).inspect_err(|_| {
            self.close();
            // What a live run heard cannot be heard again.
            if let Some(draft) = self.draft.take().filter(|_| run.source.live) {
                self.set_aside(draft, run);
            }
        })
    }

    /// A file is closed before it is renamed.
    fn close(&mut self) {
        self.shown = self.writer.take().and_then(|writer| writer.shown());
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
        self.write(run, |writer, reader| writer.tick(run).and_then(|()| reader.tick(run)))
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.write(run, |writer, _| writer.finish(run))?;
        self.close();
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
}
