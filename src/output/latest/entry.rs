//! The latest reading of one value.

use std::time::Instant;

use super::rhythm::{FIRST_PATIENCE, Rhythm};
use crate::{
    device::{Field, field::Kind},
    model::{CounterKind, Operation, Reading, Value, ValueRole},
};

/// What a dashboard can do with a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Number,
    Bit,
    /// An enum or a bit set: a number that stands for words.
    Choice,
    Text,
    /// A date and time, which may be another text at every poll.
    Clock,
}

impl Form {
    fn of(field: &Field) -> Self {
        match field.coding.kind {
            Kind::Bool => Self::Bit,
            Kind::Text(_) | Kind::Version(_) => Self::Text,
            Kind::Time(_) | Kind::Unix(_) => Self::Clock,
            // With a unit, the names are for a few special numbers among the measured ones.
            _ if field.coding.names.is_some() && field.unit.is_none() => Self::Choice,
            _ => Self::Number,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// The last valid reading.
    pub value: Value,
    pub form: Form,
    pub counter: Option<CounterKind>,
    /// False once something has come in that reading's place.
    is_valid: bool,
    rhythm: Rhythm,
}

impl Entry {
    pub fn new(value: &Value, field: &Field, now: Instant) -> Self {
        let (form, counter) = (Form::of(field), value.class.counter(&value.name));
        let rhythm = Rhythm::new(now);
        let mut entry = Self { value: value.clone(), form, counter, is_valid: true, rhythm };
        entry.note_sign();
        entry
    }

    /// Takes a valid reading.
    pub fn update(&mut self, value: &Value, now: Instant) {
        // Inverters give 0 while they start up, and a dashboard would then count their whole
        // lifetime's energy again. After a true reset, the first step up is taken.
        let is_wiped = self.counter == Some(CounterKind::Lifetime)
            && value.reading.as_f64() == Some(0.0)
            && self.value.reading.as_f64().is_some_and(|last| last > 0.0);
        self.hear(value, now);
        self.is_valid = !is_wiped;
        if !is_wiped {
            self.value.clone_from(value);
            self.note_sign();
        }
    }

    /// Takes what came in place of a reading.
    pub fn invalidate(&mut self, value: &Value, now: Instant) {
        self.hear(value, now);
        self.is_valid = false;
    }

    /// Moves to the field of the same name in another dissector, which may give another number.
    pub fn adopt(&mut self, field: &Field) {
        // A serial number may never be read again, and SunSpec's dissector grows with each model.
        let is_same_text = matches!(self.value.reading, Reading::Text(_))
            && (self.value.address, self.value.width) == (field.address, field.width())
            && self.form == Form::of(field);
        self.is_valid &= is_same_text;
        if self.value.class != field.class {
            self.counter = field.class.counter(&field.name);
        }
        (self.form, self.value.class) = (Form::of(field), field.class);
        self.value.unit.clone_from(&field.unit);
    }

    fn hear(&mut self, value: &Value, now: Instant) {
        // A setting is written when somebody changes it, which is no rhythm.
        if value.operation == Operation::Read || !self.lasts() {
            self.rhythm.hear(now);
        }
    }

    /// A counter below zero has run backwards, whatever its name says.
    fn note_sign(&mut self) {
        if matches!(self.counter, Some(CounterKind::Lifetime | CounterKind::Periodic))
            && self.value.reading.as_f64().is_some_and(|number| number < 0.0)
        {
            self.counter = Some(CounterKind::Net);
        }
    }

    /// Whether it stays true without being polled.
    pub fn lasts(&self) -> bool {
        matches!(self.value.class.role, ValueRole::Setting | ValueRole::Info)
    }

    pub(super) fn rhythm(&self) -> &Rhythm {
        &self.rhythm
    }

    /// Whether the reading still holds, provided that its unit answers.
    pub(super) fn is_fresh(&self, now: Instant) -> bool {
        let patience = self.rhythm.patience().or((!self.lasts()).then_some(FIRST_PATIENCE));
        self.is_valid && patience.is_none_or(|it| now.duration_since(self.rhythm.last()) <= it)
    }
}
