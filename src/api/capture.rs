//! A stored capture, as a series of events.

use std::{collections::VecDeque, fmt, io, path::Path};

use super::{Diagnosis, Dissector, Error, Event};
use crate::{
    analysis::Needs,
    device::{Catalog, Devices},
    input::{Stop, file},
    modbus::UnitId,
    model,
    run::{Feed, Output, Run},
};

/// The events of a file, in order.
///
/// It opens whatever `modtap read` opens: a recording, a capture of Modbus TCP, a log, a dump or a
/// report, also compressed. The file is read on a thread of its own, in bounded memory. If reading
/// fails part of the way, the error follows the events that came before it.
pub struct Capture {
    run: Run,
    feed: Feed,
    stop: Stop,
    gathered: Gathered,
    error: Option<Error>,
}

impl Capture {
    /// Units are recognised among the built-in devices and those in the user's folder.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is empty, or is of a kind that holds no traffic.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::with_devices(path.as_ref(), Devices::with_catalog(Catalog::of_user()))
    }

    /// The same, but it recognises only the built-in devices, and never reads the user's folder.
    ///
    /// # Errors
    ///
    /// As for [`Capture::open`].
    pub fn built_in(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::with_devices(path.as_ref(), Devices::default())
    }

    fn with_devices(path: &Path, devices: Devices) -> Result<Self, Error> {
        let stop = Stop::default();
        let source =
            file::open(&[path.to_owned()], &file::Options::default(), &stop).map_err(Error::of)?;
        let run = Run::new(source.info().clone(), devices);
        let feed = Feed::start(source, &stop, || {});
        Ok(Self { run, feed, stop, gathered: Gathered::default(), error: None })
    }

    /// Names the registers of a unit, on whatever server. Call it before taking the first event.
    pub fn assign(&mut self, unit_id: u8, dissector: &Dissector) {
        self.run.devices.name(UnitId(unit_id), dissector.0.clone());
    }

    /// What the reader has said of the file so far, such as that it is cut short. Only the first
    /// 100 remarks are kept.
    #[must_use]
    pub fn remarks(&self) -> &[String] {
        &self.gathered.remarks
    }

    /// Reads the rest of the file, and says what is wrong in all of it.
    ///
    /// # Errors
    ///
    /// If the file cannot be read to its end.
    pub fn diagnose(mut self) -> Result<Diagnosis, Error> {
        self.by_ref().try_for_each(|event| event.map(drop))?;
        self.run.outcome().map_err(Error::of)?;
        Ok(Diagnosis::of(self.run.analysis.doctor.report(&self.run.devices)))
    }
}

impl Iterator for Capture {
    type Item = Result<Event, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.gathered.events.is_empty() && self.run.end.is_none() {
            let _never_fails = self.run.take(&mut self.feed.wait(), &mut [&mut self.gathered]);
            self.error = self.run.outcome().err().map(Error::of);
        }
        self.gathered.events.pop_front().map(Ok).or_else(|| self.error.take().map(Err))
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        self.stop.raise();
    }
}

impl fmt::Debug for Capture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Capture").field(&self.run.source.name).finish()
    }
}

#[derive(Default)]
struct Gathered {
    events: VecDeque<Event>,
    remarks: Vec<String>,
}

impl Gathered {
    const MAX_REMARKS: usize = 100;
}

impl Output for Gathered {
    fn needs(&self) -> Needs {
        Needs::LABELS | Needs::FINDINGS
    }

    fn event(&mut self, event: &model::Event, _: &Run) -> io::Result<()> {
        self.events.extend(Event::of(event.clone()));
        Ok(())
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        let room = Self::MAX_REMARKS - self.remarks.len();
        self.remarks.extend(run.messages.iter().take(room).cloned());
        Ok(())
    }
}
