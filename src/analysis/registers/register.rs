//! One register or named field: its value, its extremes and its recent past.

use std::sync::Arc;

use super::{Content, EventId, Place};
use crate::model::{Operation, Reading, Time, Value};

/// How many samples a sparkline has.
pub const RECENT: usize = 24;

/// The exchange in which a register was seen.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub id: EventId,
    pub time: Option<Time>,
    pub operation: Operation,
}

pub enum Name {
    None,
    /// The exchange covered only a part of the field with this label.
    PartOf(Arc<str>),
    Field(Box<Value>),
}

pub struct Register {
    pub place: Place,
    pub name: Name,
    pub reading: Reading,
    /// [`Reading::Null`] until a number was seen.
    pub min: Reading,
    pub max: Reading,
    pub last: Sighting,
    pub sightings: u64,
    /// Since the latest mark before the last change.
    pub changes_since_mark: u64,
    pub changed_in: Option<EventId>,
    before_mark: Reading,
    /// Kept as distances from `origin`, so that a large counter's small steps survive in 32 bits.
    recent: [f32; RECENT],
    origin: Option<f64>,
}

impl Register {
    pub fn new(place: Place, content: Content<'_>, sighting: Sighting) -> Self {
        let mut register = Self {
            place,
            name: Name::None,
            reading: Reading::Null,
            min: Reading::Null,
            max: Reading::Null,
            last: sighting,
            sightings: 0,
            changes_since_mark: 0,
            changed_in: None,
            before_mark: Reading::Null,
            recent: [f32::NAN; RECENT],
            origin: None,
        };
        register.set(content, content.reading());
        register.sample();
        register
    }

    pub fn update(&mut self, content: Content<'_>, sighting: Sighting, mark: Option<EventId>) {
        self.last = sighting;
        let reading = content.reading();
        if reading != self.reading {
            if self.changed_in < mark {
                self.before_mark = self.reading.clone();
                self.changes_since_mark = 0;
            }
            self.changes_since_mark += 1;
            self.changed_in = Some(sighting.id);
            self.set(content, reading);
        } else if reading == Reading::Null {
            // The reason for having no value may be another one.
            self.set(content, reading);
        }
        self.sample();
    }

    fn set(&mut self, content: Content<'_>, reading: Reading) {
        match (content, &mut self.name) {
            (Content::Named(value), Name::Field(field)) => **field = value.clone(),
            (Content::Named(value), name) => *name = Name::Field(Box::new(value.clone())),
            (Content::Word(_, Some(label)), name) => *name = Name::PartOf(label.clone()),
            _ => {}
        }
        if let Some(number) = number(&reading) {
            self.origin.get_or_insert(number);
            if self::number(&self.min).is_none_or(|min| number < min) {
                self.min = reading.clone();
            }
            if self::number(&self.max).is_none_or(|max| number > max) {
                self.max = reading.clone();
            }
        }
        self.reading = reading;
    }

    fn sample(&mut self) {
        let distance = number(&self.reading).zip(self.origin).map(|(now, origin)| now - origin);
        self.recent[self.sightings as usize % RECENT] = distance.map_or(f32::NAN, |d| d as f32);
        self.sightings += 1;
    }

    /// The last samples, oldest first, on a scale of their own; NaN where there was no number.
    pub fn recent(&self, count: usize) -> Vec<f32> {
        let first = self.sightings.saturating_sub(count.min(RECENT) as u64);
        (first..self.sightings).map(|n| self.recent[n as usize % RECENT]).collect()
    }

    /// Where the value lies between its extremes, from 0 to 1.
    pub fn height(&self) -> Option<f32> {
        let (min, max) = (number(&self.min)?, number(&self.max)?);
        let now = number(&self.reading).filter(|_| min < max)?;
        Some(((now - min) / (max - min)) as f32)
    }

    pub fn changed_since(&self, mark: EventId) -> Option<&Reading> {
        (self.changed_in > Some(mark)).then_some(&self.before_mark)
    }

    pub fn field(&self) -> Option<&Value> {
        match &self.name {
            Name::Field(value) => Some(value),
            _ => None,
        }
    }

    /// The 16 bits of a register that has no name.
    pub fn word(&self) -> Option<u16> {
        match self.reading {
            Reading::Decimal { digits, .. } if self.place.field.is_none() => digits.try_into().ok(),
            _ => None,
        }
    }
}

/// [`Reading::as_f64`], with a short cut for bare registers, of which a file may hold 100 million.
fn number(reading: &Reading) -> Option<f64> {
    match *reading {
        Reading::Decimal { digits: digits @ 0..=0xFFFF, places: 0 } => Some((digits as u16).into()),
        _ => reading.as_f64(),
    }
}
