//! Traffic as it happens: serial ports, serial gateways, and the threads that capture from them.

mod capture;
mod gateway;
mod listener;
mod outage;
mod pair;
mod port;
pub mod ports;
mod queue;
mod scribe;
mod search;
mod serial;
mod stopwatch;
mod uarts;

use std::time::Duration;

pub use capture::{Options, start};
pub use pair::Pair;
pub use port::Controls;
pub use scribe::Scribe;
pub use stopwatch::Stopwatch;

use super::SourceInfo;
pub use super::is_live;
use crate::model::{Chunk, LineErrors, LineSettings, Record, Time};

/// The most that one read takes: all that a Linux terminal buffers.
const READ_SIZE: usize = 4096;

/// Something to listen to. It has no way to write.
///
/// [`start`] turns a tap into a source, and adds ticks, marks, the time limit and the recording.
pub trait Tap: Send {
    fn info(&self) -> SourceInfo;

    /// Waits until something is heard, but no longer than `patience`, and appends it in order of
    /// time. No stamp may be later than `clock` is on return.
    fn listen(&mut self, clock: &Stopwatch, patience: Duration, out: &mut Vec<Record>);

    /// The names of its wires, if it has several. The side of each read is then its wire's number,
    /// and any other record is of the same wire as the read before it.
    fn wires(&self) -> Vec<String> {
        Vec::new()
    }

    /// Makes a search for the baud rate try this one next.
    fn try_baud(&mut self, _baud: u32, _now: Time) {}

    /// What the next call of `listen` will be doing.
    fn hearing(&self) -> Hearing {
        Hearing::Simulation
    }

    /// The stamp of the oldest bytes that were heard but are not handed on yet.
    fn held_since(&self) -> Option<Time> {
        None
    }

    /// Appends what is still held when the run ends.
    fn finish(&mut self, _now: Time, _out: &mut Vec<Record>) {}
}

/// Tells what a pause of modtap's own does to a tap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hearing {
    /// Bytes are stamped when they are read, so a pause makes them late.
    Line,
    /// The port or the gateway is lost. That is a gap already, and getting it back may take long.
    Outage,
    /// Bytes have their right stamps however late they are fetched.
    Simulation,
}

/// Opens a serial port, or a gateway at `tcp://HOST:PORT`. A port with no baud rate searches for it.
pub fn open(target: &str, line: LineSettings, controls: Controls) -> anyhow::Result<Box<dyn Tap>> {
    Ok(if target.contains("://") {
        Box::new(gateway::Gateway::connect(target, line)?)
    } else {
        Box::new(serial::Serial::open(target, line, controls)?)
    })
}

/// Appends the records of one read of a port.
fn hand_on(now: Time, bytes: &[u8], errors: LineErrors, out: &mut Vec<Record>) {
    if errors != LineErrors::default() {
        out.push(Record::LineErrors(errors));
    }
    if !bytes.is_empty() {
        out.push(Record::Bytes(Chunk::new(Some(now), bytes.to_vec())));
    }
}
