//! Frames with filler in place of their data.

use std::ops::Range;

use super::noise;
use crate::{
    modbus::{Function, MEI_DEVICE_ID, Request, Response, Role, checksum, mbap},
    model::{Check, Encoding, Frame, Transaction, text::hex},
};

/// How many stray bytes the doctor looks past for the start of a reply.
const MOST_STRAY_BYTES: usize = 4;
/// Unit, function, address and count.
const READ_REQUEST: usize = 6;

/// The bits to keep of the data at the end of a PDU; empty to keep none.
pub type Mask<'a> = &'a [u8];

/// An intact frame, with zeros for its data and a checksum that is as right as its own was.
pub fn intact(frame: &Frame, role: Role, keep: Mask<'_>) -> Frame {
    let mut body = frame.body().into_owned();
    if let Some(pdu) = body.get_mut(1..) {
        blank(pdu, role, keep);
    }
    with_body(frame, &body)
}

pub fn with_body(frame: &Frame, body: &[u8]) -> Frame {
    let wire = match (frame.encoding, frame.check) {
        (Encoding::Rtu, Check::None) => body.to_vec(),
        (Encoding::Rtu, Check::Swapped) => [body, &checksum::crc(body).to_be_bytes()].concat(),
        (Encoding::Rtu, _) => checksum::with_crc(body),
        (Encoding::Mbap, _) => [frame.wire.get(..mbap::PREFIX).unwrap_or_default(), body].concat(),
        (Encoding::Ascii, _) => spelled(&frame.wire, &[body, &[checksum::lrc(body)]].concat()),
    };
    Frame { wire: wire.into(), ..frame.clone() }
}

/// An ASCII frame that spells `bytes`, and then zeros, between the colon and the line end of `wire`.
fn spelled(wire: &[u8], bytes: &[u8]) -> Vec<u8> {
    let digits = hex::compact(bytes).to_ascii_uppercase();
    let mut digits = digits.bytes();
    let spell = |(at, c): (usize, &u8)| match c & 0x7F {
        b':' if at == 0 => *c,
        b'\r' | b'\n' if at + 2 >= wire.len() => *c,
        _ => digits.next().unwrap_or(b'0'),
    };
    wire.iter().enumerate().map(spell).collect()
}

fn blank(pdu: &mut [u8], role: Role, keep: Mask<'_>) {
    for part in data_in(pdu, role) {
        let data = &mut pdu[part];
        match keep.len() == data.len() {
            true => data.iter_mut().zip(keep).for_each(|(byte, keep)| *byte &= keep),
            false => data.fill(0),
        }
    }
}

/// The parts of a PDU that are not addresses, counts or codes.
pub fn data_in(pdu: &[u8], role: Role) -> Vec<Range<usize>> {
    let of_malformed = || head_of_malformed(pdu, role).min(pdu.len())..pdu.len();
    data_in_well_formed(pdu, role).unwrap_or_else(|| Vec::from([of_malformed()]))
}

fn data_in_well_formed(pdu: &[u8], role: Role) -> Option<Vec<Range<usize>>> {
    let last = |length: usize| &pdu[pdu.len() - length..];
    let parts: Vec<&[u8]> = match role {
        Role::Request => match Request::parse(pdu)? {
            Request::Read { .. }
            | Request::ReadExceptionStatus
            | Request::GetCommEventCounter
            | Request::GetCommEventLog
            | Request::ReportServerId
            | Request::ReadFileRecord(_)
            | Request::ReadFifoQueue { .. }
            | Request::ReadDeviceIdentification { .. } => Vec::new(),
            Request::WriteSingle { .. } => vec![last(2)],
            Request::MaskWriteRegister { .. } => vec![last(4)],
            Request::WriteFileRecord(records) => records.iter().map(|it| it.data).collect(),
            Request::Diagnostics { data, .. }
            | Request::WriteMultiple { data, .. }
            | Request::ReadWriteMultipleRegisters { data, .. }
            | Request::Vendor { data, .. } => vec![data],
        },
        Role::Response => match Response::parse(pdu)? {
            Response::WriteMultiple { .. } | Response::Exception { .. } => Vec::new(),
            Response::ReadExceptionStatus(_) => vec![last(1)],
            Response::WriteSingle { .. } => vec![last(2)],
            Response::MaskWriteRegister { .. } | Response::GetCommEventCounter { .. } => {
                vec![last(4)]
            }
            Response::GetCommEventLog { .. } => vec![&pdu[2..]],
            Response::ReadFileRecord(records) => records,
            Response::WriteFileRecord(records) => records.iter().map(|it| it.data).collect(),
            Response::ReadDeviceIdentification { objects, .. } => {
                objects.iter().map(|it| it.value).collect()
            }
            Response::Read { data, .. }
            | Response::Diagnostics { data, .. }
            | Response::ReportServerId(data)
            | Response::ReadFifoQueue(data)
            | Response::Vendor { data, .. } => vec![data],
        },
    };
    let place = |part: &[u8]| pdu.element_offset(part.first()?).map(|at| at..at + part.len());
    Some(parts.into_iter().filter_map(place).collect())
}

/// How many of a malformed PDU's first bytes are no data, even if it was taken for the wrong role.
fn head_of_malformed(pdu: &[u8], role: Role) -> usize {
    match (pdu, role) {
        ([15 | 16, ..], Role::Request) => 6,
        ([15 | 16, ..], Role::Response) => 5,
        ([5 | 6 | 8 | 22 | 24, ..], _) => 3,
        ([1..=4 | 12 | 17 | 20 | 21 | 23 | 0x81.., ..] | [43, MEI_DEVICE_ID, ..], _) => 2,
        _ => 1,
    }
}

/// A damaged frame. Any of its bytes may be data, so it keeps only those that `exchange`, which is
/// redacted apart from this frame, shows as well.
pub fn damaged(frame: &Frame, role: Role, exchange: &Transaction) -> Frame {
    let asked = exchange.request.as_ref().filter(|it| it.is_intact()).map(Frame::body);
    let asked = asked.as_deref().unwrap_or_default();
    let mut wire = match frame.encoding {
        Encoding::Rtu => flipped_once(&frame.wire, role, exchange)
            .unwrap_or_else(|| bare_head(&frame.wire, exchange, asked)),
        Encoding::Ascii => spelled(&frame.wire, &bare_head(&frame.body(), exchange, asked)),
        Encoding::Mbap => {
            let (prefix, body) = frame.wire.split_at(frame.wire.len().min(mbap::PREFIX));
            let is_header = prefix.get(2..4) == Some(&[0, 0]);
            let prefix =
                if is_header { prefix.to_vec() } else { vec![noise::FILLER; prefix.len()] };
            [prefix, bare_head(body, exchange, asked)].concat()
        }
    };
    if Check::of(frame.encoding, &wire) != Check::Bad {
        // The last character before an ASCII frame's line end, and the CRC of an RTU frame.
        let last = wire.iter().rposition(|c| frame.encoding != Encoding::Ascii || c & 0x7F > b' ');
        last.inspect(|&at| wire[at] ^= 1);
    }
    Frame { wire: wire.into(), ..frame.clone() }
}

/// If one flipped bit explains an RTU frame: the frame as it was sent, redacted, with that flip.
fn flipped_once(wire: &[u8], role: Role, exchange: &Transaction) -> Option<Vec<u8>> {
    let (byte, bit) = checksum::flipped_bit(wire)?;
    let mut sent = wire.to_vec();
    sent[byte] ^= 1 << bit;
    let [unit, pdu @ .., _, _] = &mut sent[..] else { return None };
    // One damaged frame in some hundreds looks so by chance, and then its layout does not hold.
    data_in_well_formed(pdu, role)?;
    (*unit == exchange.unit.0 && Function::of(pdu[0]) == exchange.function).then_some(())?;
    blank(pdu, role, &[]);
    let mut wire = checksum::with_crc(&sent[..sent.len() - 2]);
    wire[byte] ^= 1 << bit;
    Some(wire)
}

/// Zeros, but for the unit, the function and what else follows from the request.
fn bare_head(heard: &[u8], exchange: &Transaction, asked: &[u8]) -> Vec<u8> {
    let is_unit = |byte: u8| byte == exchange.unit.0;
    let is_function = |byte: u8| Function::of(byte) == exchange.function;
    let mut bare = vec![0; heard.len()];
    let mut pairs = heard.windows(2).take(MOST_STRAY_BYTES + 1);
    let Some(start) = pairs.position(|pair| is_unit(pair[0]) && is_function(pair[1])) else {
        for (at, &byte) in heard.iter().enumerate().take(2) {
            let is_due = if at == 0 { is_unit(byte) } else { is_function(byte) };
            bare[at] = if is_due { byte } else { noise::FILLER };
        }
        return bare;
    };
    let from_start = &heard[start..];
    let as_asked = from_start.iter().zip(asked).take(READ_REQUEST).take_while(|(a, b)| a == b);
    let due = asked.get(1..).and_then(Request::parse).and_then(|it| it.reply_length());
    let has_due_count = from_start.get(2).map(|&count| usize::from(count) + 2) == due;
    let head = match as_asked.count() {
        // Fewer bytes than these are the same by chance, as a byte count and data.
        same @ 5.. if !exchange.function.is_write() => same,
        4.. if exchange.function.is_write() => 4,
        _ if has_due_count && due.is_some() => 3,
        _ => 2,
    };
    bare[..start].fill(noise::FILLER);
    bare[start..start + head].copy_from_slice(&from_start[..head]);
    bare
}
