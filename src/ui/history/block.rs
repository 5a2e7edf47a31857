//! A run of consecutive events, packed at about 40 bytes each beyond their frames.

use std::{sync::Arc, time::Duration};

use super::{
    Id,
    bytes::{Origin, Reader, Shared, Writer, code},
    labels::Labels,
};
use crate::{
    modbus::{Function, UnitId},
    model::{Check, Encoding, Event, Frame, Link, Noise, NoiseKind, Redacted, Status, Transaction},
};

/// Large enough to spread the cost of the shared texts, small enough to be dropped unnoticed.
const FULL_BYTES: usize = 512 * 1024;
const FULL_EVENTS: usize = 4096;

/// An event's first byte is its transaction's status, or one of these.
const NOISE: u8 = 0xFE;
const UNPACKED: u8 = 0xFF;

const ENCODINGS: [Encoding; 3] = [Encoding::Rtu, Encoding::Ascii, Encoding::Mbap];
const CHECKS: [Check; 4] = [Check::Ok, Check::Bad, Check::Swapped, Check::None];
const NOISE_KINDS: [NoiseKind; 4] =
    [NoiseKind::Glitch, NoiseKind::Echo, NoiseKind::Wrapper, NoiseKind::Unknown];

#[derive(Default)]
pub struct Block {
    /// The number of its first event.
    first: u64,
    origin: Origin,
    packed: Vec<u8>,
    starts: Vec<u32>,
    links: Shared<Arc<Link>>,
    redactions: Shared<Arc<Redacted>>,
    labels: Labels,
    /// Gaps, marks and line settings, which are too rare to be worth packing.
    unpacked: Vec<Event>,
    unpacked_bytes: usize,
}

impl Block {
    pub fn new(first: u64) -> Self {
        Self { first, ..Self::default() }
    }

    pub fn first(&self) -> u64 {
        self.first
    }

    pub fn end(&self) -> u64 {
        self.first + self.starts.len() as u64
    }

    /// The memory that its events take, with their rows in the traffic list.
    pub fn size(&self) -> usize {
        let indexes = self.starts.len() * (size_of::<u32>() + size_of::<Id>());
        let shared = self.links.size() + self.redactions.size() + self.labels.size();
        self.packed.len() + indexes + shared + self.unpacked_bytes
    }

    pub fn is_full(&self) -> bool {
        self.starts.len() >= FULL_EVENTS || self.size() >= FULL_BYTES
    }

    /// Gives back the room for more events.
    pub fn sealed(mut self) -> Self {
        // A fresh copy, because shrinking in place leaves the allocator holes that it cannot fill.
        self.packed = self.packed.as_slice().to_vec();
        self.starts = self.starts.as_slice().to_vec();
        self.unpacked.shrink_to_fit();
        self.links.seal();
        self.redactions.seal();
        self.labels.seal();
        self
    }

    pub fn push(&mut self, event: &Event) {
        if self.starts.is_empty() {
            let frame = event.transaction().and_then(|transaction| transaction.frames().next());
            self.origin.offset = frame.map_or(0, |(_, frame)| frame.offset);
            self.origin.nanos = event.time().map_or(0, |time| time.nanos);
        }
        self.starts.push(self.packed.len() as u32);
        let mut packed = std::mem::take(&mut self.packed);
        let writer = &mut Writer { out: &mut packed, origin: self.origin };
        match event {
            Event::Transaction(transaction) => self.write_transaction(writer, transaction),
            Event::Noise(noise) => self.write_noise(writer, noise),
            Event::Gap(gap) => self.keep_unpacked(writer, event, gap.reason.to_string().len()),
            Event::Mark(mark) => self.keep_unpacked(writer, event, mark.text.len()),
            Event::Line { .. } => self.keep_unpacked(writer, event, 0),
        }
        self.packed = packed;
    }

    /// The run's `n`th event, if it is in this block.
    pub fn get(&self, n: u64) -> Option<Event> {
        let start = *self.starts.get(usize::try_from(n.checked_sub(self.first)?).ok()?)?;
        let reader = &mut Reader { input: self.packed.get(start as usize..)?, origin: self.origin };
        match reader.byte()? {
            NOISE => self.read_noise(reader).map(Event::Noise),
            UNPACKED => self.unpacked.get(reader.index()?).cloned(),
            status => {
                let status = *Status::ALL.get(usize::from(status))?;
                self.read_transaction(reader, status).map(Event::Transaction)
            }
        }
    }

    fn keep_unpacked(&mut self, writer: &mut Writer<'_>, event: &Event, text_bytes: usize) {
        writer.byte(UNPACKED);
        writer.index(self.unpacked.len());
        self.unpacked.push(event.clone());
        self.unpacked_bytes += size_of::<Event>() + text_bytes;
    }

    fn write_noise(&mut self, writer: &mut Writer<'_>, noise: &Noise) {
        let Noise { time, offset, bytes, kind, link, redacted } = noise;
        let parts = u8::from(link.is_some()) | u8::from(redacted.is_some()) << 1;
        writer.out.extend([NOISE, code(&NOISE_KINDS, *kind), parts]);
        writer.time(*time);
        writer.offset(*offset);
        writer.bytes(bytes);
        link.iter().for_each(|link| writer.index(self.links.add(link, 0)));
        self.write_redacted(writer, redacted.as_ref());
    }

    fn write_redacted(&mut self, writer: &mut Writer<'_>, redacted: Option<&Arc<Redacted>>) {
        if let Some(redacted) = redacted {
            let size = size_of::<Redacted>() + size_of_val(&*redacted.kept);
            writer.index(self.redactions.add(redacted, size));
        }
    }

    fn read_noise(&self, reader: &mut Reader<'_>) -> Option<Noise> {
        let kind = *NOISE_KINDS.get(usize::from(reader.byte()?))?;
        let parts = reader.byte()?;
        Some(Noise {
            kind,
            time: reader.time(),
            offset: reader.offset()?,
            bytes: reader.bytes()?.to_vec(),
            link: (parts & 1 != 0).then(|| self.links.read(reader)).flatten(),
            redacted: (parts & 2 != 0).then(|| self.redactions.read(reader)).flatten(),
        })
    }

    fn write_transaction(&mut self, writer: &mut Writer<'_>, transaction: &Transaction) {
        let Transaction { unit, function, status, request, response, .. } = transaction;
        let Transaction { latency, link, notes, dissection, redacted, .. } = transaction;
        let parts = [
            request.is_some(),
            response.is_some(),
            latency.is_some(),
            link.is_some(),
            !notes.is_empty(),
            dissection.is_some(),
            redacted.is_some(),
        ];
        let parts = parts.iter().rev().fold(0, |bits, &there| bits << 1 | u8::from(there));
        writer.out.extend([code(&Status::ALL, *status), unit.0, function.0, parts]);
        request.iter().chain(response).for_each(|frame| write_frame(writer, frame));
        latency.iter().for_each(|latency| writer.number(latency.as_nanos()));
        link.iter().for_each(|link| writer.index(self.links.add(link, 0)));
        self.write_redacted(writer, redacted.as_ref());
        if !notes.is_empty() {
            self.labels.write_notes(writer, notes);
        }
        dissection.iter().for_each(|dissection| self.labels.write_dissection(writer, dissection));
    }

    fn read_transaction(&self, reader: &mut Reader<'_>, status: Status) -> Option<Transaction> {
        let (unit, function) = (UnitId(reader.byte()?), Function(reader.byte()?));
        let parts = reader.byte()?;
        let [request, response, latency, link, notes, dissection, redacted] =
            std::array::from_fn(|bit| parts >> bit & 1 == 1);
        Some(Transaction {
            unit,
            function,
            status,
            request: request.then(|| read_frame(reader)).flatten(),
            response: response.then(|| read_frame(reader)).flatten(),
            latency: latency.then(|| reader.number().map(Duration::from_nanos_u128)).flatten(),
            link: link.then(|| self.links.read(reader)).flatten(),
            redacted: redacted.then(|| self.redactions.read(reader)).flatten(),
            notes: if notes { self.labels.read_notes(reader)? } else { Vec::new() },
            dissection: dissection
                .then(|| self.labels.read_dissection(reader).map(Box::new))
                .flatten(),
        })
    }
}

fn write_frame(writer: &mut Writer<'_>, frame: &Frame) {
    let Frame { offset, wire, encoding, check, time, end } = frame;
    writer.byte(code(&ENCODINGS, *encoding) << 4 | code(&CHECKS, *check));
    writer.offset(*offset);
    writer.time(*time);
    writer.time(*end);
    writer.bytes(wire);
}

fn read_frame(reader: &mut Reader<'_>) -> Option<Frame> {
    let codes = usize::from(reader.byte()?);
    Some(Frame {
        encoding: *ENCODINGS.get(codes >> 4)?,
        check: *CHECKS.get(codes & 0x0F)?,
        offset: reader.offset()?,
        time: reader.time(),
        end: reader.time(),
        wire: reader.bytes()?.into(),
    })
}
