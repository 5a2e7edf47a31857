//! An event as the entry of a report.

use std::borrow::Cow;

use crate::{
    formats::report::{self, Bits, Details, Endpoints, Entry, Hex, Registers, Scalar, Stamp},
    model::{
        Check, Encoding, Event, Frame, NoiseKind, Operation, RawAccess, Reading, Status, Time,
        Transaction, Value,
    },
};

/// Where an entry goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Report,
    /// In a Wireshark export, where it leaves out what the packets hold themselves.
    BesidePackets,
}

/// Appends one event as a JSON object.
pub fn write_event(event: &Event, place: Place, out: &mut Vec<u8>) {
    write_shown(event, place, false, out);
}

/// The same. `is_context` is for one that is only near a match.
pub fn write_shown(event: &Event, place: Place, is_context: bool, out: &mut Vec<u8>) {
    let time = || event.time().map(Stamp);
    let entry: Entry<'_> = match event {
        Event::Transaction(exchange) => {
            let mut write = |range: Option<RawAccess<'_>>| {
                let entry: Entry<'_> =
                    Entry::Transaction(transaction(exchange, range, place, is_context));
                report::write(&entry, out);
            };
            if place == Place::BesidePackets || exchange.with_access(|it| write(Some(it))).is_none()
            {
                write(None);
            }
            return;
        }
        Event::Noise(noise) => Entry::Noise(report::Noise {
            time: time(),
            offset: noise.offset,
            hex: hex(&noise.bytes, place == Place::Report),
            kind: Some(noise.kind).filter(|&kind| kind != NoiseKind::Unknown),
            redacted: noise.redacted.clone(),
            endpoints: Endpoints::of(noise.link.as_deref()),
        }),
        Event::Gap(gap) => {
            let reason = gap.reason.to_string();
            Entry::Gap(report::Gap { time: time(), lost_bytes: gap.lost_bytes, reason })
        }
        Event::Mark(mark) => Entry::Mark(report::Mark { time: time(), text: mark.text.clone() }),
        &Event::Line { settings, .. } => {
            Entry::Line(report::Line { time: time(), settings: settings.into() })
        }
    };
    report::write(&entry, out);
}

#[inline(always)]
fn transaction<'a>(
    exchange: &'a Transaction,
    range: Option<RawAccess<'a>>,
    place: Place,
    context: bool,
) -> report::Transaction<'a> {
    let (range, named) = (range.as_ref(), exchange.dissection.as_deref());
    let data = |of_bits| range.filter(|range| range.table.holds_bits() == of_bits)?.data;
    let count = range.map(|range| range.count);
    // The first frame's time is the exchange's.
    let reply_time = |reply: &Frame| exchange.request.as_ref().and(reply.time);
    let exception = (exchange.status != Status::Ok).then(|| exchange.exception()).flatten();
    let details = (place == Place::Report).then(|| Details::of(exchange).map(Box::new)).flatten();
    report::Transaction {
        time: exchange.time().map(Stamp),
        unit_id: exchange.unit,
        function: exchange.function,
        status: exchange.status,
        exception: exception.map(Into::into),
        endpoints: Endpoints::of(exchange.link.as_deref()),
        request: exchange.request.as_ref().map(|request| frame(request, None, place)),
        response: exchange.response.as_ref().map(|reply| frame(reply, reply_time(reply), place)),
        latency_ms: exchange.latency.map(|it| it.as_micros() as u64 as f64 / 1e3),
        table: range.map(|range| range.table),
        address: range.and_then(|range| range.address),
        count,
        registers: data(false).map(Registers),
        bits: data(true).zip(count).map(|(packed, count)| Bits { packed, count }),
        details,
        device: named.map(|named| Cow::Borrowed(&*named.device)),
        inferred: named.is_some_and(|named| named.inferred),
        values: named.map_or_else(Vec::new, |named| named.values.iter().map(value).collect()),
        notes: exchange.all_notes().map(Cow::Borrowed).collect(),
        redacted: exchange.redacted.clone(),
        device_notes: named.map_or(0, |named| named.notes.len()),
        context,
    }
}

#[inline(always)]
fn frame(frame: &Frame, own_time: Option<Time>, place: Place) -> report::Frame<'_> {
    let micros = |time: Time| time.nanos.div_euclid(1000);
    report::Frame {
        offset: frame.offset,
        // An ASCII frame goes to Wireshark in binary, which does not tell how it was spelled.
        hex: hex(&frame.wire, place == Place::Report || !is_told_by_packet(frame)),
        check: frame.check,
        // With no check and no encoding, a frame is read as Modbus TCP.
        encoding: (frame.encoding != Encoding::Rtu || frame.check == Check::None)
            .then_some(frame.encoding),
        time: own_time.map(Stamp),
        end: frame.end.filter(|&end| Some(micros(end)) != frame.time.map(micros)).map(Stamp),
    }
}

fn hex(bytes: &[u8], is_wanted: bool) -> Hex<'_> {
    Hex(Cow::Borrowed(if is_wanted { bytes } else { &[] }))
}

fn value(value: &Value) -> report::Value<'_> {
    report::Value {
        address: value.address,
        name: Cow::Borrowed(&value.name),
        label: Cow::Borrowed(&value.label),
        value: Scalar::Known(&value.reading),
        unit: value.unit.as_deref().map(Cow::Borrowed),
        text: value.text.as_deref().map(Cow::Borrowed),
        flags: value.flags.as_deref().map(Cow::Borrowed),
        offsets: value.offsets.as_deref().map(Cow::Borrowed),
        state: value.state.as_deref().map(Cow::Borrowed),
        width: Some(value.width).filter(|&width| width != 1),
        float32: matches!(value.reading, Reading::F32(_)),
        written: value.operation == Operation::Write,
    }
}

/// Whether a frame's packet in a Wireshark export shows its bytes as they were. An ASCII frame goes
/// there in binary, and one with no CRC looks like Modbus TCP.
fn is_told_by_packet(frame: &Frame) -> bool {
    !matches!((frame.encoding, frame.check), (Encoding::Ascii, _) | (Encoding::Rtu, Check::None))
}
