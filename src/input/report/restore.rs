//! Turns a report's entries back into events. The bytes have the last word: checksums, statuses,
//! units and functions are worked out from them again.

use std::{borrow::Cow, time::Duration};

use crate::{
    formats::report::{self, Entry, Stamp},
    modbus::{Function, UnitId},
    model::{
        Check, Clock, Dissection, Encoding, Event, Frame, Gap, GapReason, Mark, Noise, NoiseKind,
        Note, Operation, Status, Time, Transaction, Value, note, text,
    },
};

const DAY: i64 = 86_400_000_000_000;

#[derive(Default)]
pub struct Restorer {
    /// The latest time of day, with the midnights that have passed.
    time_of_day: Option<i64>,
    /// Transactions with a frame that the report wrongly calls good.
    belied: u64,
}

impl Restorer {
    /// `None` for an entry that is no event, or a transaction with no frame.
    pub fn event(&mut self, entry: Entry) -> Option<Event> {
        Some(match entry {
            Entry::Header(_) | Entry::Summary(_) => return None,
            Entry::Transaction(reported) => Event::Transaction(self.transaction(reported)?),
            Entry::Noise(noise) => Event::Noise(Noise {
                time: self.time(noise.time),
                offset: offset(noise.offset),
                link: noise.endpoints.link(),
                bytes: noise.hex.0.into_owned(),
                redacted: noise.redacted,
                kind: noise.kind.unwrap_or(NoiseKind::Unknown),
            }),
            Entry::Gap(report::Gap { time, lost_bytes, reason }) => Event::Gap(Gap {
                time: self.time(time),
                lost_bytes,
                reason: GapReason::from_stored(&reason),
            }),
            Entry::Mark(report::Mark { time, text }) => {
                Event::Mark(Mark { time: self.time(time), text })
            }
            Entry::Line(report::Line { time, settings }) => {
                Event::Line { time: self.time(time), settings: settings.into() }
            }
        })
    }

    /// What the user should hear at the end, after the file's name.
    pub fn warning(&self) -> Option<String> {
        let exchanges = text::count(self.belied, "exchange");
        (self.belied > 0).then(|| format!("has {exchanges} marked good whose bytes are damaged"))
    }

    fn transaction(&mut self, mut reported: report::Transaction) -> Option<Transaction> {
        let frames = [reported.request.take(), reported.response.take()];
        let [request, response] = frames.map(|frame| frame.filter(|frame| !frame.hex.0.is_empty()));
        let damaged = request.iter().chain(&response).filter(|f| f.check == Check::Bad).count();
        let response_time = if request.is_none() { reported.time } else { None };
        let request = request.map(|frame| self.frame(frame, reported.time));
        let response = response.map(|frame| self.frame(frame, response_time));
        request.as_ref().or(response.as_ref())?;
        let mut transaction =
            Transaction::new(reported.unit_id, reported.function, request, response);
        follow_bytes(&mut transaction);
        if reported.status == Status::Broadcast && transaction.status == Status::Unanswered {
            transaction.status = Status::Broadcast;
        }
        transaction.latency = reported.latency_ms.and_then(latency);
        transaction.redacted = reported.redacted;
        transaction.link = reported.endpoints.link();
        transaction.notes = reported.notes.into_iter().map(Cow::into_owned).collect();
        let own_notes = transaction.notes.len().saturating_sub(reported.device_notes);
        let notes = transaction.notes.split_off(own_notes);
        if transaction.frames().filter(|(_, frame)| !frame.is_intact()).count() > damaged {
            self.belied += 1;
            let message = "the report calls a frame good, but its bytes fail the check";
            transaction.notes.push(Note::new(note::BAD_CHECKSUM, message));
        } else if let Some(device) = reported.device {
            let can_have_values = transaction.status != Status::Corrupt;
            let values = reported.values.into_iter().filter(|_| can_have_values).map(value);
            let (device, values, inferred) = (device.into(), values.collect(), reported.inferred);
            transaction.dissection =
                Some(Box::new(Dissection { device, inferred, values, notes, exception: None }));
        }
        Some(transaction)
    }

    fn frame(&mut self, reported: report::Frame, time: Option<Stamp>) -> Frame {
        let usual = if reported.check == Check::None { Encoding::Mbap } else { Encoding::Rtu };
        let (wire, encoding) = (reported.hex.0.into_owned(), reported.encoding.unwrap_or(usual));
        // A frame that was cut short may pass its CRC by chance, so "bad" stands.
        let check = match reported.check {
            Check::Bad => Check::Bad,
            Check::None if encoding == Encoding::Rtu && wire.len() >= 2 => Check::None,
            // A CRC of two equal bytes does not show their order.
            Check::Swapped
                if Check::of(encoding, &wire) == Check::Ok
                    && matches!(wire[..], [.., a, b] if a == b) =>
            {
                Check::Swapped
            }
            _ => Check::of(encoding, &wire),
        };
        let time = self.time(reported.time.or(time));
        let end = self.time(reported.end).or(time);
        Frame { offset: offset(reported.offset), wire: wire.into(), encoding, check, time, end }
    }

    /// A time of day is put on the day that brings it nearest to the one before.
    fn time(&mut self, time: Option<Stamp>) -> Option<Time> {
        let Stamp(mut time) = time?;
        if time.clock == Clock::TimeOfDay {
            let last = self.time_of_day.unwrap_or(time.nanos);
            let step = (time.nanos - last % DAY + DAY / 2).rem_euclid(DAY) - DAY / 2;
            time.nanos = last.saturating_add(step);
            self.time_of_day = Some(time.nanos);
        }
        Some(time)
    }
}

/// Takes the unit and the function from the intact frames, unless one of them agrees.
fn follow_bytes(transaction: &mut Transaction) {
    let intact = transaction.frames().filter(|(_, frame)| frame.is_intact());
    let heads = intact.filter_map(|(_, frame)| frame.body().first_chunk().copied());
    let heads: Vec<_> = heads.map(|[unit, code]| (UnitId(unit), Function::of(code))).collect();
    if let Some(&head) = heads.first()
        && !heads.contains(&(transaction.unit, transaction.function))
    {
        (transaction.unit, transaction.function) = head;
    }
}

/// Leaves room for whatever length is added to it.
fn offset(reported: u64) -> u64 {
    reported.min(u64::MAX / 2)
}

fn latency(millis: f64) -> Option<Duration> {
    (millis >= 0.0).then(|| Duration::from_micros((millis * 1e3).round() as u64))
}

fn value(reported: report::Value) -> Value {
    let mut value = Value {
        operation: if reported.written { Operation::Write } else { Operation::Read },
        address: reported.address,
        width: reported.width.unwrap_or(1),
        name: reported.name.into(),
        label: reported.label.into(),
        reading: reported.value.reading(reported.float32),
        unit: reported.unit.map(Into::into),
        text: reported.text.map(Into::into),
        flags: reported.flags.map(Into::into),
        offsets: reported.offsets.map(Into::into),
        state: reported.state.map(|state| state.into_owned().into()),
        class: Default::default(),
    };
    value.infer_class();
    value
}
