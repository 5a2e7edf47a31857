//! The units on the simulated bus: what each is asked, and how it answers.
//!
//! Their registers are laid out from the manuals and not from the dissectors, so that each can be
//! tested against the other.

mod drive;
mod east;
mod eaton;
mod sdm630;
mod solis;
mod yd2037y;
mod zlg;

use std::time::Duration;

use super::{image::Image, site::Site};
use crate::modbus::{Function, Table};

/// In the order in which they are polled.
pub static ALL: [Device; 8] = [
    eaton::DEVICE,
    yd2037y::DEVICE,
    zlg::DEVICE,
    east::DEVICE,
    drive::DEVICE,
    REMOVED,
    solis::DEVICE,
    sdm630::DEVICE,
];

/// A unit that is gone, but still on the master's list.
const REMOVED: Device =
    Device { unit: 31, polls: &[Poll::always(Ask::Read(Table::Input, 0, 4))], ..Device::ABSENT };

const ILLEGAL_DATA_ADDRESS: u8 = 2;
/// Function, MEI type and access code of a basic Read Device Identification (6.21).
const IDENTIFY: [u8; 3] = [0x2B, 0x0E, 0x01];

pub struct Device {
    pub unit: u8,
    /// The least time that it takes to answer.
    pub latency: Duration,
    pub polls: &'static [Poll],
    /// What goes wrong with it, about once in how many cycles.
    pub fault: Option<(Fault, u32)>,
    /// Whether it is without power, or still starting, at this moment.
    pub is_down: fn(&Site) -> bool,
    /// Writes out what it measures. A unit that is not there has none.
    measure: Option<fn(&Site, &mut Image)>,
    /// Carries out a write to its one writable register.
    obey: fn(&mut Site, u16),
    /// Vendor, product and revision.
    identity: &'static [&'static str],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It does not hear a request.
    MissedRequest,
    /// One bit of its reply is wrong.
    FlippedBit,
    /// The line reads as `00` when its driver lets go.
    Glitch,
}

/// One entry of the master's list.
pub struct Poll {
    pub ask: Ask,
    /// The first cycle that it is in.
    first: u32,
    /// Cycles from one turn to the next.
    every: u32,
}

pub enum Ask {
    /// The first address, and how many.
    Read(Table, u16, u16),
    /// A holding register, and the values that it is given in turn.
    Write(u16, &'static [u16]),
    Identity,
}

impl Device {
    const ABSENT: Self = Self {
        unit: 0,
        latency: Duration::ZERO,
        polls: &[],
        fault: None,
        is_down: |_| false,
        measure: None,
        obey: |_, _| {},
        identity: &[],
    };

    pub fn is_present(&self) -> bool {
        self.measure.is_some()
    }

    /// The PDU of its reply.
    pub fn answer(&self, ask: &Ask, turn: u32, site: &mut Site) -> Vec<u8> {
        let request = ask.request(turn);
        match *ask {
            Ask::Read(table, address, count) => match self.read(site, table, address, count) {
                Some(data) => [vec![request[0], data.len() as u8], data].concat(),
                None => vec![request[0] | Function::EXCEPTION_BIT, ILLEGAL_DATA_ADDRESS],
            },
            Ask::Write(_, values) => {
                (self.obey)(site, in_turn(values, turn));
                request
            }
            Ask::Identity => {
                // The conformity level, "no more follows", the next object and their number.
                let mut reply = [&IDENTIFY[..], &[2, 0, 0, self.identity.len() as u8]].concat();
                for (id, text) in (0..).zip(self.identity) {
                    reply.extend([id, text.len() as u8].into_iter().chain(text.bytes()));
                }
                reply
            }
        }
    }

    fn read(&self, site: &Site, table: Table, address: u16, count: u16) -> Option<Vec<u8>> {
        let mut image = Image::new();
        self.measure?(site, &mut image);
        let cells = image.read(table, address, count)?;
        let pack = |bits: &[u16]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | bit as u8);
        Some(if table.holds_bits() {
            cells.chunks(8).map(pack).collect()
        } else {
            cells.into_iter().flat_map(u16::to_be_bytes).collect()
        })
    }
}

impl Poll {
    const fn always(ask: Ask) -> Self {
        Self::every(1, 0, ask)
    }

    const fn once(ask: Ask) -> Self {
        Self::every(u32::MAX, 0, ask)
    }

    const fn every(every: u32, first: u32, ask: Ask) -> Self {
        Self { ask, first, every }
    }

    /// How often it was made before, if it is due in `cycle`.
    pub fn turn(&self, cycle: u32) -> Option<u32> {
        let since = cycle.checked_sub(self.first)?;
        since.is_multiple_of(self.every).then_some(since / self.every)
    }
}

impl Ask {
    /// The PDU.
    pub fn request(&self, turn: u32) -> Vec<u8> {
        let (function, words) = match *self {
            Self::Read(Table::Coil, address, count) => (1, [address, count]),
            Self::Read(Table::Discrete, address, count) => (2, [address, count]),
            Self::Read(Table::Holding, address, count) => (3, [address, count]),
            Self::Read(Table::Input, address, count) => (4, [address, count]),
            Self::Write(address, values) => (6, [address, in_turn(values, turn)]),
            Self::Identity => return [&IDENTIFY[..], &[0]].concat(),
        };
        [function].into_iter().chain(words.into_iter().flat_map(u16::to_be_bytes)).collect()
    }
}

fn in_turn(values: &[u16], turn: u32) -> u16 {
    values[turn as usize % values.len()]
}
