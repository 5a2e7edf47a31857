//! What the events add up to, and ways to look into them. Like the decoder, it has no I/O and no clock.

pub mod alarm;
pub mod course;
pub mod diff;
pub mod doctor;
pub mod evidence;
pub mod explain;
pub mod filter;
pub mod find;
pub mod guess;
pub mod only;
pub mod redact;
pub mod registers;

use std::ops::BitOr;

use self::{doctor::Doctor, evidence::Evidence, find::Image, registers::Registers};
use crate::{
    device::Devices,
    model::{Event, LineSettings},
};

/// The place of an event in its run. Later events have larger numbers.
pub type EventId = u64;

/// Which parts of the analysis somebody will look at. The others are not worked out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    /// Named values on each exchange.
    pub labels: bool,
    pub findings: bool,
    /// The latest value of each register.
    pub registers: bool,
    /// Ticks during the pauses of a file, as a live run has them.
    pub pauses: bool,
    /// The history of each raw register, for guesses.
    pub evidence: bool,
}

impl Needs {
    pub const NOTHING: Self =
        Self { labels: false, findings: false, registers: false, evidence: false, pauses: false };
    pub const LABELS: Self = Self { labels: true, ..Self::NOTHING };
    pub const FINDINGS: Self = Self { findings: true, ..Self::NOTHING };
    pub const ALL: Self =
        Self { labels: true, findings: true, registers: true, evidence: true, ..Self::NOTHING };
}

impl BitOr for Needs {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            labels: self.labels || other.labels,
            findings: self.findings || other.findings,
            registers: self.registers || other.registers,
            pauses: self.pauses || other.pauses,
            evidence: self.evidence || other.evidence,
        }
    }
}

/// Labels each event, and keeps what all of them add up to.
pub struct Analysis {
    pub doctor: Doctor,
    pub registers: Registers,
    /// The raw words under `registers`, for a search.
    pub image: Image,
    pub evidence: Evidence,
}

impl Analysis {
    pub fn new(line: LineSettings) -> Self {
        Self {
            doctor: Doctor::new(line),
            registers: Registers::default(),
            image: Image::default(),
            evidence: Evidence::default(),
        }
    }

    /// Takes the next event, and leaves its labels on it.
    #[inline]
    pub fn observe(&mut self, id: EventId, event: &mut Event, devices: &Devices, needs: Needs) {
        if needs != Needs::NOTHING {
            devices.relabel(event);
        }
        if needs.registers {
            self.registers.observe(id, event);
            event.transaction().inspect(|exchange| self.image.observe(exchange));
        }
        if needs.evidence {
            self.evidence.observe(id, event);
        }
        if needs.findings {
            self.doctor.observe(event, devices);
        }
    }
}
