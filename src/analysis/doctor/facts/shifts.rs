//! Replies that a stray byte pushes over the end of the receiver's read.
//!
//! A master reads as many bytes as it expects. If a stray byte comes first, the reply's last byte
//! is left behind, and often becomes the stray byte of the next read.

use std::mem;

use super::{Seen, Tally};
use crate::{
    analysis::doctor::finding::Example,
    modbus::{Function, Length, Role, checksum::crc},
    model::{Bytes, Encoding, Frame, Noise, Redacted, Shift, UnitKey},
};

/// More bytes before a reply are no mere leftover.
const MOST_STRAY_BYTES: usize = 4;
/// Unit and CRC.
const RTU_WRAPPING: usize = 3;

#[derive(Clone, Default)]
pub struct Shifts {
    pub replies: Tally,
    /// Those whose stray bytes are the missing end of a reply.
    pub held_back: u64,
    /// Who sent them; a serial bus has at most 256.
    pub units: Vec<UnitKey>,
    /// The latest stray bytes, and the offset at which they end.
    stray: (Bytes, u64),
    /// The latest damaged reply, which waits for the stray bytes before it: an exchange is
    /// reported before the noise that lies between its frames.
    waiting: Option<(u64, UnitKey, Frame)>,
    /// What was heard of the last shifted reply.
    last_start: Bytes,
}

impl Shifts {
    /// Returns the shift that the noise completes, as `observe_damaged` does for a reply.
    pub fn observe_noise(&mut self, noise: &Noise) -> Option<Shift> {
        if noise.bytes.len() > MOST_STRAY_BYTES {
            return None;
        }
        let end = noise.offset.saturating_add(noise.bytes.len() as u64);
        self.stray = (Bytes::from_slice(&noise.bytes), end);
        self.judge(noise.redacted.as_deref())
    }

    pub fn observe_damaged(&mut self, seen: Seen<'_>, reply: &Frame) -> Option<Shift> {
        if reply.encoding != Encoding::Rtu {
            return None;
        }
        let (exchange, mut reply) = (seen.transaction, reply.clone());
        // Where the whole read was taken for the reply, the stray bytes are within the frame.
        let is_header =
            |pair: &[u8]| pair[0] == exchange.unit.0 && Function::of(pair[1]) == exchange.function;
        if let Some(start @ 1..) =
            reply.wire.windows(2).take(MOST_STRAY_BYTES + 1).position(is_header)
        {
            reply.offset = reply.offset.saturating_add(start as u64);
            self.stray = (reply.wire.drain(..start).collect(), reply.offset);
        }
        self.waiting = Some((seen.index, exchange.key(), reply));
        self.judge(exchange.redacted.as_deref())
    }

    /// Counts a reply that is whole, but that the source shows to end in a later read.
    pub fn observe_joined(&mut self, seen: Seen<'_>, reply: &Frame) {
        self.replies.add_frame(seen, reply);
        self.name(seen.transaction.key());
    }

    fn name(&mut self, unit: UnitKey) {
        if self.units.len() <= u8::MAX.into() && !self.units.contains(&unit) {
            self.units.push(unit);
        }
    }

    fn judge(&mut self, redacted: Option<&Redacted>) -> Option<Shift> {
        let (stray, end) = &self.stray;
        let (index, unit, reply) = self.waiting.take_if(|(.., reply)| reply.offset == *end)?;
        let (start, shift) = match redacted {
            Some(redacted) => (&reply.wire[..], redacted.shift?),
            None => {
                let start = within_read(&reply.wire, stray)?;
                let last_start = mem::replace(&mut self.last_start, start.into());
                (start, shift(stray, start, &last_start)?)
            }
        };
        self.replies.add_with(|| Example {
            offset: Some(reply.offset.saturating_sub(stray.len() as u64)),
            bytes: vec![[stray, start].concat()],
            ..Example::of_frame(index, &reply)
        });
        self.held_back += u64::from(shift == Shift::HeldBack);
        self.name(unit);
        Some(shift)
    }
}

/// What the CRC says of `stray` bytes before the `start` of a reply.
fn shift(stray: &[u8], start: &[u8], last_start: &[u8]) -> Option<Shift> {
    let completes = |start: &[u8]| crc(&[start, stray].concat()) == 0;
    if completes(start) || completes(last_start) {
        return Some(Shift::HeldBack);
    }
    let is_pushed = match (stray, start.split_last()) {
        // All but the second byte of the CRC is there, and can be checked.
        ([_], Some((&low, body))) => crc(body).to_le_bytes()[0] == low,
        ([0 | 0xFF, 0 | 0xFF], _) => true,
        _ => false,
    };
    is_pushed.then_some(Shift::Pushed)
}

/// The part of a damaged reply that fits in a read of its own length after `stray`, if that is
/// just what was heard of it. In a dump, the next read's stray bytes stand in for its end.
fn within_read<'a>(reply: &'a [u8], stray: &[u8]) -> Option<&'a [u8]> {
    let (Length::Exact(pdu) | Length::AtLeast(pdu)) = Role::Response.length(reply.get(1..)?) else {
        return None;
    };
    let (start, rest) = reply.split_at_checked((pdu + RTU_WRAPPING).checked_sub(stray.len())?)?;
    (!stray.is_empty() && (rest.is_empty() || rest == stray)).then_some(start)
}
