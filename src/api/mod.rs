//! The library's public face. It wraps every inner type, so that those stay free to change.

#[cfg(feature = "files")]
mod capture;
#[cfg(feature = "files")]
mod diagnosis;
mod event;
mod value;

use std::{
    fmt,
    sync::Arc,
    time::{SystemTime, UNIX_EPOCH},
};

#[cfg(feature = "files")]
pub use self::{
    capture::Capture,
    diagnosis::{Diagnosis, Finding, Incident, Severity},
};
pub use self::{
    event::{Event, Frame, Status, Table, Transaction},
    value::Value,
};
use crate::{
    decode::serial::Bus,
    device::{self, Catalog, Devices},
    modbus::UnitId,
    model::{self, ChunkRef, LineSettings, Time, UnitKey},
};

/// Turns the bytes of one serial bus, Modbus RTU or ASCII, into events.
///
/// Every byte ends up in exactly one frame or one span of noise. A unit that has no dissector is
/// given one if its traffic proves what it is.
pub struct Sniffer {
    bus: Bus,
    devices: Devices,
}

impl Sniffer {
    /// The baud rate sharpens the timing, and is never required.
    pub fn new(baud: Option<u32>) -> Self {
        Self::with_catalog(baud, Catalog::of_user())
    }

    /// The same, but it recognises only the built-in devices, and never reads the user's folder.
    pub fn built_in(baud: Option<u32>) -> Self {
        Self::with_catalog(baud, Catalog::default())
    }

    fn with_catalog(baud: Option<u32>, catalog: Catalog) -> Self {
        let line = LineSettings { baud: baud.filter(|&baud| baud > 0), framing: None };
        Self { bus: Bus::new(line), devices: Devices::with_catalog(catalog) }
    }

    /// Names the registers of a unit from now on.
    pub fn assign(&mut self, unit_id: u8, dissector: &Dissector) {
        let unit = UnitKey { server: None, unit: UnitId(unit_id) };
        self.devices.assign(unit, Some(dissector.0.clone()));
    }

    /// Takes the bytes of one read, with the time at which it returned if that is known, and gives
    /// the events that they settle, in bus order.
    ///
    /// When a read times out, feed no bytes and the time: silence is what settles a request that
    /// gets no answer.
    #[must_use]
    pub fn feed(&mut self, bytes: &[u8], time: Option<SystemTime>) -> Vec<Event> {
        let time = time.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let time = time.map(|since_1970| Time::utc(0).plus(since_1970));
        let mut events = Vec::new();
        match time {
            Some(now) if bytes.is_empty() => self.bus.tick(now, &mut events),
            _ => self.bus.push(ChunkRef { time, bytes, side: None }, &mut events),
        }
        self.publish(events)
    }

    /// Gives the events that are still open. Call it at the end, and wherever bytes were lost: no
    /// frame or exchange reaches across it.
    #[must_use]
    pub fn finish(&mut self) -> Vec<Event> {
        let mut events = Vec::new();
        self.bus.flush(&mut events);
        self.publish(events)
    }

    fn publish(&mut self, mut events: Vec<model::Event>) -> Vec<Event> {
        for event in &mut events {
            if let model::Event::Transaction(transaction) = event {
                self.devices.label(transaction);
            }
        }
        events.into_iter().filter_map(Event::of).collect()
    }
}

impl fmt::Debug for Sniffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sniffer").finish_non_exhaustive()
    }
}

/// A device's register map. It is cheap to clone.
#[derive(Clone)]
pub struct Dissector(Arc<device::Dissector>);

impl Dissector {
    /// Loads `ID|FILE[,OPTION=VALUE...]` as `--device` does: `east-pdu,sections=2` or `./mine.toml`.
    /// An id is looked for in the user's dissector folder, and then among the built-in ones.
    ///
    /// # Errors
    ///
    /// If the id or an option is unknown, or the file cannot be read or has a mistake.
    pub fn load(spec: &str) -> Result<Self, Error> {
        Self::from_catalog(&Catalog::of_user(), spec)
    }

    /// The same, but an id is looked for only among the built-in dissectors.
    ///
    /// # Errors
    ///
    /// As for [`Dissector::load`].
    pub fn built_in(spec: &str) -> Result<Self, Error> {
        Self::from_catalog(&Catalog::default(), spec)
    }

    fn from_catalog(catalog: &Catalog, spec: &str) -> Result<Self, Error> {
        catalog.load(spec).map(Self).map_err(Error::of)
    }
}

impl fmt::Debug for Dissector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Dissector").field(&self.0.id()).finish()
    }
}

/// Why a dissector or a file could not be read. Its message names the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn of(error: anyhow::Error) -> Self {
        Self(format!("{error:#}"))
    }
}
