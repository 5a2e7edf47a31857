//! `read --filter 'time ...' --record FILE`: the raw reads of the events that the filter lets pass.

use std::{io, sync::mpsc::Receiver};

use super::cutter::{Cutter, Out, Tag};
use crate::{
    analysis::{Needs, filter::Filter},
    formats::recording::Recorder,
    model::{Event, LineSettings, Record, Time, text},
    run::{End, Output, Run},
};

pub struct Slice {
    /// `None` keeps everything.
    filter: Option<Filter>,
    /// Gone after a failure, so that no copies pile up.
    parts: Option<(Cutter, Pen)>,
}

/// Writes the wanted records, with what a reader needs to know of the others.
struct Pen {
    recorder: Recorder,
    /// The settings in force in the source, and in the recording.
    line: LineSettings,
    recorded_line: LineSettings,
    place: Place,
    bytes: u64,
    failure: Option<anyhow::Error>,
}

/// Where the source has got to.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Before,
    Inside,
    /// Traffic has been left out since this time. That is a gap only if more is wanted.
    Outside(Option<Time>),
}

impl Slice {
    pub fn new(
        filter: Option<Filter>,
        copies: Receiver<Record>,
        recorder: Recorder,
        line: LineSettings,
    ) -> Self {
        let pen = Pen {
            recorder,
            line,
            recorded_line: line,
            place: Place::Before,
            bytes: 0,
            failure: None,
        };
        Self { filter, parts: Some((Cutter::new(copies), pen)) }
    }

    fn cut(&mut self, step: impl FnOnce(&mut Cutter, Out<'_>)) -> io::Result<()> {
        let Self { filter, parts } = self;
        let Some((cutter, pen)) = parts else { return Ok(()) };
        step(cutter, &mut |record, mut tag| {
            if let (Record::Tick(_), Some(filter), true) = (&record, &*filter, tag.is_wanted) {
                tag.is_wanted = filter.matches(&Event::Line { time: tag.time, settings: pen.line });
            }
            pen.failure = pen.failure.take().or_else(|| pen.take(&record, tag).err());
        });
        let Some(failure) = pen.failure.take() else { return Ok(()) };
        *parts = None;
        Err(io::Error::other(format!("{failure:#}")))
    }
}

impl Pen {
    fn take(&mut self, record: &Record, tag: Tag) -> anyhow::Result<()> {
        let new_line = match record.event() {
            Some(&Event::Line { settings, .. }) => Some(settings),
            _ => None,
        };
        if tag.is_wanted {
            self.lead_in(tag.time)?;
            self.recorder.write(record)?;
            self.bytes += record.chunk().map_or(0, |read| read.bytes.len() as u64);
            self.recorded_line = new_line.unwrap_or(self.line);
        } else if self.place == Place::Inside
            && (record.chunk().is_some() || matches!(record.event(), Some(Event::Gap(_))))
        {
            self.place = Place::Outside(tag.time);
        }
        self.line = new_line.unwrap_or(self.line);
        Ok(())
    }

    /// Writes what must come before a wanted record of this time.
    fn lead_in(&mut self, time: Option<Time>) -> anyhow::Result<()> {
        let before = std::mem::replace(&mut self.place, Place::Inside);
        if let Place::Outside(since) = before {
            self.recorder.write(&super::gap(since))?;
        }
        match before {
            _ if self.line == self.recorded_line => Ok(()),
            Place::Before if self.recorder.start_with(self.line)? => Ok(()),
            _ => self.recorder.write(&Record::of(Event::Line { time, settings: self.line })),
        }
    }
}

impl Output for Slice {
    fn needs(&self) -> Needs {
        Needs::NOTHING
    }

    fn event(&mut self, event: &Event, _: &Run) -> io::Result<()> {
        let is_wanted = self.filter.as_ref().is_none_or(|filter| filter.matches(event));
        self.cut(|cutter, out| cutter.event(event, is_wanted, out))
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.cut(Cutter::release)?;
        let Some((_, mut pen)) = self.parts.take() else { return Ok(()) };
        let name = run.source.recording.as_deref().unwrap_or_default();
        if pen.place == Place::Before && matches!(run.end, Some(End::Failed(_))) {
            pen.recorder.discard();
            return Ok(());
        }
        pen.recorder.finish().map_err(|error| io::Error::other(format!("{error:#}")))?;
        pen.recorder.take_news().into_iter().for_each(|news| run.say(news));
        run.say(match pen.bytes {
            0 => format!("no traffic lies in that time, so {name} holds none"),
            bytes => format!("{name} holds {} of traffic", text::count(bytes, "byte")),
        });
        Ok(())
    }
}
