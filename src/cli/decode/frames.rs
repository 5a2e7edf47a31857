//! Finds the exchanges in a paste.
//!
//! On a bus, bytes that fail their checksum and fit no exchange are noise. Whoever pastes them means
//! a frame, so what the pipeline leaves over is read again on that assumption.

use crate::{
    decode::{
        Decoder,
        serial::{is_glitch, start_of_cut_reply},
    },
    modbus::{Function, Length, MAX_RTU_FRAME, MIN_RTU_FRAME, Role, UnitId, mbap},
    model::{
        Check, Encoding, Event, Frame, LineSettings, Noise, NoiseKind, Note, Record, Status,
        Transaction, note,
    },
};

/// The unit id before a PDU and the CRC after it.
const RTU_WRAPPING: usize = 3;
const ROLES: [Role; 2] = [Role::Request, Role::Response];

pub fn find(records: Vec<Record>) -> Vec<Event> {
    let is_mbap = records.iter().find_map(Record::chunk).is_some_and(|line| is_mbap(&line.bytes));
    let mut decoder = Decoder::new(LineSettings::default());
    let (mut decoded, mut ends) = (Vec::new(), vec![0]);
    for record in records {
        let last = ends[ends.len() - 1];
        ends.extend(record.chunk().map(|line| last + line.bytes.len() as u64));
        let record = match record {
            Record::Bytes(line) | Record::Mbap(line) if is_mbap => Record::Mbap(line),
            Record::Mbap(line) => Record::Bytes(line),
            other => other,
        };
        decoder.push(record, &mut decoded);
    }
    decoder.finish(&mut decoded);
    let mut events = Vec::new();
    for event in join_noise(decoded) {
        match event {
            Event::Noise(noise) if is_unexplained(&noise) => {
                salvage(&noise, &ends, is_mbap, &mut events);
            }
            Event::Transaction(transaction) => add(transaction, &mut events),
            event => events.push(event),
        }
    }
    events
}

/// A read from address 0 also looks like an MBAP header, so RTU has the first claim.
fn is_mbap(line: &[u8]) -> bool {
    let starts_with_rtu = ROLES
        .iter()
        .any(|&role| rtu_length(role, line).is_some_and(|length| passes(&line[..length])));
    let is_rtu = starts_with_rtu || passes(line) || split_by_shape(line).is_some();
    line.len() > mbap::HEADER && mbap::length(line) != Length::Unknown && !is_rtu
}

fn passes(frame: &[u8]) -> bool {
    Check::of(Encoding::Rtu, frame) != Check::Bad
}

/// The length of the RTU frame that `bytes` start with, by its layout alone.
fn rtu_length(role: Role, bytes: &[u8]) -> Option<usize> {
    match role.length(bytes.get(1..)?) {
        Length::Exact(pdu) => Some(pdu + RTU_WRAPPING).filter(|&length| length <= bytes.len()),
        _ => None,
    }
}

/// Cuts `bytes` into RTU frames by their layouts, if those fill them exactly.
fn split_by_shape(bytes: &[u8]) -> Option<Vec<&[u8]>> {
    // For each position, the length of a frame there after which the rest can be cut too.
    let mut lengths = vec![None; bytes.len()];
    for at in (0..bytes.len()).rev() {
        let fitting = ROLES.iter().filter_map(|&role| rtu_length(role, &bytes[at..]));
        let goes_on = |length: &usize| lengths.get(at + length).is_none_or(Option::is_some);
        lengths[at] = fitting.filter(goes_on).max();
    }
    let (mut frames, mut at) = (Vec::new(), 0);
    while let Some(&length) = lengths.get(at) {
        frames.push(&bytes[at..at + length?]);
        at += length?;
    }
    Some(frames)
}

fn is_unexplained(noise: &Noise) -> bool {
    matches!(noise.kind, NoiseKind::Glitch | NoiseKind::Unknown)
}

fn join_noise(mut events: Vec<Event>) -> Vec<Event> {
    events.dedup_by(|later, earlier| match (earlier, later) {
        (Event::Noise(earlier), Event::Noise(later))
            if earlier.offset + earlier.bytes.len() as u64 == later.offset
                && is_unexplained(earlier)
                && is_unexplained(later) =>
        {
            earlier.bytes.append(&mut later.bytes);
            earlier.kind = NoiseKind::Unknown;
            true
        }
        _ => false,
    });
    events
}

/// Reads `noise` as frames, line by line. `ends` are the offsets at which lines start and end.
fn salvage(noise: &Noise, ends: &[u64], is_mbap: bool, events: &mut Vec<Event>) {
    let (mut offset, mut rest) = (noise.offset, &noise.bytes[..]);
    while !rest.is_empty() {
        let next = ends.partition_point(|&end| end <= offset);
        let line_left = ends.get(next).map_or(rest.len(), |end| (end - offset) as usize);
        let is_line = ends[next - 1] == offset && line_left <= rest.len();
        let piece;
        (piece, rest) = rest.split_at(line_left.min(rest.len()));
        let encoding = match is_mbap {
            true => Encoding::Mbap,
            false if is_ascii(piece) => Encoding::Ascii,
            false => Encoding::Rtu,
        };
        if encoding == Encoding::Rtu
            && let Some(start) = strays_before_reply(piece)
        {
            let (strays, reply) = piece.split_at(start);
            let is_glitch = strays.iter().all(|&byte| is_glitch(byte));
            let kind = if is_glitch { NoiseKind::Glitch } else { NoiseKind::Unknown };
            events.push(Event::Noise(Noise {
                offset,
                bytes: strays.to_vec(),
                kind,
                link: None,
                redacted: None,
                ..*noise
            }));
            add(cut_reply(offset + start as u64, reply), events);
            offset += piece.len() as u64;
            continue;
        }
        let shaped = split_by_shape(piece).filter(|_| encoding == Encoding::Rtu && !passes(piece));
        let is_frame = shaped.is_some() || is_line;
        for bytes in shaped.unwrap_or_else(|| vec![piece]) {
            match lone_frame(offset, bytes, encoding, events.last()).filter(|_| is_frame) {
                Some(transaction) => add(transaction, events),
                None => {
                    let (bytes, kind) = (bytes.to_vec(), noise.kind);
                    events.push(Event::Noise(Noise {
                        time: None,
                        offset,
                        bytes,
                        kind,
                        link: None,
                        redacted: None,
                    }));
                }
            }
            offset += bytes.len() as u64;
        }
    }
}

/// Where a reply starts that lacks its end because stray bytes took its place in the read. Unit 0
/// sends no replies, so after a 00 the reply's length alone shows it.
fn strays_before_reply(line: &[u8]) -> Option<usize> {
    let zeros = line.iter().take(2).take_while(|&&byte| byte == 0).count();
    let fills_line = |rest: &[u8]| {
        let is_request = rtu_length(Role::Request, line) == Some(line.len());
        !is_request
            && Role::Response.length(rest) == Length::Exact(line.len().saturating_sub(RTU_WRAPPING))
    };
    let after_zeros = line.get(zeros + 1..).filter(|_| zeros > 0).is_some_and(fills_line);
    start_of_cut_reply(line).or(after_zeros.then_some(zeros)).filter(|_| !passes(line))
}

fn cut_reply(offset: u64, bytes: &[u8]) -> Transaction {
    let (encoding, check) = (Encoding::Rtu, Check::Bad);
    let frame = Frame { offset, wire: bytes.into(), encoding, check, time: None, end: None };
    let note =
        Note::new(note::SHORT_FRAME, "reply: the stray bytes before it took the place of its end");
    let reply = Transaction::new(UnitId(bytes[0]), Function::of(bytes[1]), None, Some(frame));
    Transaction { notes: vec![note], ..reply }
}

fn is_ascii(bytes: &[u8]) -> bool {
    bytes.starts_with(b":") && bytes.ends_with(b"\r\n")
}

/// `bytes` as one frame, in the direction that its layout and the event `before` it suggest.
fn lone_frame(
    offset: u64,
    bytes: &[u8],
    encoding: Encoding,
    before: Option<&Event>,
) -> Option<Transaction> {
    let check = Check::of(encoding, bytes);
    let frame = Frame { offset, wire: bytes.into(), encoding, check, time: None, end: None };
    let body = frame.body();
    if !(MIN_RTU_FRAME..=MAX_RTU_FRAME).contains(&(body.len() + 2)) || body[1] == 0 {
        return None;
    }
    let (unit, function) = (UnitId(body[0]), Function::of(body[1]));
    let is_awaited = before.and_then(Event::transaction).is_some_and(|open| {
        open.response.is_none() && (open.unit, open.function) == (unit, function)
    });
    let likely = match is_awaited || body[1] & Function::EXCEPTION_BIT != 0 {
        true => [Role::Response, Role::Request],
        false => ROLES,
    };
    let fitting =
        |pdu: &[u8]| likely.into_iter().find(|role| role.length(pdu) == Length::Exact(pdu.len()));
    // The second try is for a frame that was pasted without its CRC.
    let role = fitting(&body[1..]).or_else(|| fitting(&bytes[1..])).unwrap_or(likely[0]);
    Some(match role {
        Role::Request => Transaction::new(unit, function, Some(frame), None),
        Role::Response => Transaction::new(unit, function, None, Some(frame)),
    })
}

/// Appends `new`, or makes it the reply of the request before it if either is damaged.
fn add(mut new: Transaction, events: &mut Vec<Event>) {
    if let Some(Event::Transaction(open)) = events.last_mut()
        && (open.response.is_none() && new.request.is_none())
        && (open.unit, open.function) == (new.unit, new.function)
        && [open.status, new.status].contains(&Status::Corrupt)
    {
        (open.response, open.status) = (new.response, Status::Corrupt);
        open.notes.append(&mut new.notes);
    } else {
        events.push(Event::Transaction(new));
    }
}
