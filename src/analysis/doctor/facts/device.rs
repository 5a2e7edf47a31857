//! What a unit's dissector makes of its traffic.

use std::{sync::Arc, time::Duration};

use super::{Ask, Seen, Tally};
use crate::{
    device::{Dissector, note},
    model::{Dissection, Note, Operation, Reading, Transaction},
};

/// The notes that are counted. The first that applies is the likeliest reason for a failure.
const OBJECTIONS: [&str; 7] = [
    note::OVER_READ_LIMIT,
    note::OVER_WRITE_LIMIT,
    note::SPLIT_FIELD,
    note::READ_ONLY,
    note::OUT_OF_RANGE,
    note::DESTRUCTIVE,
    ONE_ADDRESS_OFF,
];
/// The doctor's own objection: a request lies one address beside what the map lists. It is a note
/// only in a redacted report that does not name the map.
pub const ONE_ADDRESS_OFF: &str = "one-address-off";
/// No meter measures anything outside these sizes, in the units that Modbus maps use.
const SENSIBLE: std::ops::Range<f32> = 1e-6..1e12;

#[derive(Clone, Default)]
pub struct DeviceFacts {
    pub id: Option<Arc<str>>,
    pub objections: Vec<Objection>,
    /// The floats that the device sent, and those that the master wrote.
    pub read_floats: Floats,
    pub written_floats: Floats,
    /// The fields that the master wrote swapped. What they read back as is not the device's doing.
    spoilt_fields: Vec<u16>,
    /// Replies that took longer than the manual promises, and that promise.
    pub slow_replies: (Tally, Duration),
}

#[derive(Clone, Default)]
pub struct Floats {
    /// Those that make sense only with their words swapped, and the first of them in words.
    pub swapped: Tally,
    pub first_swapped: String,
    /// Those that make sense only as they are.
    pub sound: u64,
}

/// How a request that reaches outside a dissector's map lies against it.
#[derive(Clone, Copy)]
pub enum Misalignment {
    /// Moved by so many addresses, it covers a block of fields from its first to its last.
    CoversBlock(i32),
    /// Moved by so many addresses, it lies within the fields. So would a request for a register
    /// that the map merely lacks.
    FitsInside(i32),
    Unrelated,
}

impl Misalignment {
    pub fn of(ask: Ask, dissector: &Dissector) -> Self {
        let (Some(table), Some(address), Some(count)) =
            (ask.function.table(), ask.address, ask.count)
        else {
            return Self::Unrelated;
        };
        let (start, end) = (i32::from(address), i32::from(address) + i32::from(count));
        let fields = dissector.fields().iter().filter(|field| field.table == table);
        let spans = fields.map(|field| field.addresses()).map(|it| it.start as i32..it.end as i32);
        let nearby: Vec<_> =
            spans.filter(|span| span.end >= start - 1 && span.start <= end + 1).collect();
        let is_listed = |address: i32| nearby.iter().any(|span| span.contains(&address));
        match [-1, 1].into_iter().find(|by| count > 0 && (start + by..end + by).all(is_listed)) {
            Some(by) if !is_listed(start + by - 1) && !is_listed(end + by) => Self::CoversBlock(by),
            Some(by) => Self::FitsInside(by),
            None => Self::Unrelated,
        }
    }

    /// The request that was probably meant, if `exchange` is enough to say so.
    pub fn meant(self, ask: Ask, exchange: &Transaction) -> Option<Ask> {
        let by = match self {
            Self::CoversBlock(by) if ask.count > Some(1) => by,
            Self::CoversBlock(by) | Self::FitsInside(by) if exchange.exception().is_some() => by,
            _ => return None,
        };
        Some(Ask { address: ask.address.map(|at| at.wrapping_add_signed(by as i16)), ..ask })
    }

    pub fn message(ask: Ask, meant: Ask) -> String {
        format!("{ask} reaches outside the device's map, and {meant} would fit it")
    }
}

/// The notes on `exchange` that are counted, the chief one first.
pub fn objections<'a>(
    exchange: &Transaction,
    dissection: &'a Dissection,
) -> impl Iterator<Item = (&'static str, &'a Note)> {
    // A measurement outside its range is the plant's business, and no mistake of the master.
    let writes = exchange.function.is_write();
    let codes = OBJECTIONS.into_iter().filter(move |&code| writes || code != note::OUT_OF_RANGE);
    codes.filter_map(|code| Some((code, dissection.notes.iter().find(|note| note.code == code)?)))
}

/// The exchanges that got one kind of note.
#[derive(Clone)]
pub struct Objection {
    pub code: &'static str,
    pub tally: Tally,
    /// The first note's message.
    pub message: String,
}

impl DeviceFacts {
    /// Counts an exchange, and returns the dissector's chief objection to it.
    pub fn observe(&mut self, seen: Seen<'_>, dissection: &Dissection) -> Option<&'static str> {
        if self.id.as_ref() != Some(&dissection.device) {
            // What another device's map objected to no longer holds.
            *self = Self { id: Some(dissection.device.clone()), ..Self::default() };
        }
        self.weigh_floats(seen, dissection);
        let mut chief = None;
        for (code, note) in objections(seen.transaction, dissection) {
            self.count(code, || note.message.clone(), seen);
            chief = chief.or(Some(code));
        }
        chief
    }

    /// Counts a request that is one address off, and returns the objection to it.
    pub fn object_to_range(
        &mut self,
        seen: Seen<'_>,
        ask: Ask,
        found: Misalignment,
    ) -> Option<&'static str> {
        let meant = found.meant(ask, seen.transaction)?;
        self.count(ONE_ADDRESS_OFF, || Misalignment::message(ask, meant), seen);
        Some(ONE_ADDRESS_OFF)
    }

    pub fn objection(&self, code: &str) -> Option<&Objection> {
        self.objections.iter().find(|objection| objection.code == code)
    }

    fn count(&mut self, code: &'static str, message: impl FnOnce() -> String, seen: Seen<'_>) {
        let at = self.objections.iter().position(|objection| objection.code == code);
        let at = at.unwrap_or_else(|| {
            let message = message();
            self.objections.push(Objection { code, tally: Tally::default(), message });
            self.objections.len() - 1
        });
        self.objections[at].tally.add(seen);
    }

    fn weigh_floats(&mut self, seen: Seen<'_>, dissection: &Dissection) {
        for value in &dissection.values {
            let Reading::F32(read) = value.reading else { continue };
            let swapped = f32::from_bits(read.to_bits().rotate_left(16));
            let is_written = value.operation == Operation::Write;
            let floats = if is_written { &mut self.written_floats } else { &mut self.read_floats };
            match [read, swapped].map(|number| SENSIBLE.contains(&number.abs())) {
                [true, false] => floats.sound += 1,
                [false, true] => {
                    match (is_written, self.spoilt_fields.contains(&value.address)) {
                        (false, true) => continue,
                        (true, false) => self.spoilt_fields.push(value.address),
                        _ => {}
                    }
                    if floats.swapped.count == 0 {
                        let verb = if is_written { "is set to" } else { "reads" };
                        floats.first_swapped =
                            format!("{} {verb} {read:.3e}; swapped, {swapped}", value.name);
                    }
                    let exchange = seen.transaction;
                    match if is_written { &exchange.request } else { &exchange.response } {
                        Some(carrier) => floats.swapped.add_frame(seen, carrier),
                        None => floats.swapped.add(seen),
                    }
                }
                _ => {}
            }
        }
    }
}
