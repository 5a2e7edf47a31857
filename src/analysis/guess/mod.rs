//! What the registers that have no name seem to be. See `docs/reference/guesses.md`.
//!
//! Every way to read a register, alone or with the next ones, is a `Candidate` with a cost: the
//! number of bits that it takes to describe the history if that reading is true. `whole`, `float`,
//! `text` and `clock` work out those costs. `choose` then finds the cheapest way to cut the whole
//! unit into values, in which a device pays for each break with its own habits. How much dearer the
//! next best way is, says how sure a guess is. `describe` puts the outcome into words.

mod candidate;
mod choose;
mod clock;
mod describe;
mod float;
mod habit;
mod nature;
#[cfg(test)]
mod tests;
mod text;
mod whole;

use super::evidence::UnitEvidence;
use crate::{
    device::{Dissector, RawType},
    modbus::Table,
    model::Reading,
};

/// What a value does, as far as its history shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    /// Always 0, or always a marker.
    Blank,
    Constant,
    Measurement,
    Counter,
    /// One of a few values, as an `enum` names them.
    Choice,
    /// Bits that change apart, as `flags` names them.
    Flags,
    Text,
    Clock,
}

impl Nature {
    pub fn name(self) -> &'static str {
        match self {
            Self::Blank => "blank",
            Self::Constant => "constant",
            Self::Measurement => "number",
            Self::Counter => "counter",
            Self::Choice => "enum",
            Self::Flags => "bits",
            Self::Text => "text",
            Self::Clock => "clock",
        }
    }
}

/// How sure the type is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// The bytes cannot tell. The type is then the plain one, or for zeros that of the neighbours.
    Open,
    Likely,
    Sure,
}

impl Certainty {
    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "cannot tell",
            Self::Likely => "likely",
            Self::Sure => "very likely",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Guess {
    pub table: Table,
    pub address: u16,
    pub raw_type: RawType,
    pub nature: Nature,
    pub certainty: Certainty,
    /// In plain words, with no capital and no full stop. It holds no text from the bus.
    pub reason: String,
    /// The patterns that seem to stand for "no reading".
    pub markers: Vec<u64>,
    /// The values of a [`Nature::Choice`], in rising order.
    pub values: Vec<u16>,
    /// The least and the greatest reading, markers aside.
    pub extremes: Option<[Reading; 2]>,
}

impl Guess {
    /// In registers.
    pub fn width(&self) -> u16 {
        self.raw_type.width()
    }

    /// The value that `words` start with; `None` for a marker, or for too few words.
    pub fn read(&self, words: &[u16]) -> Option<Reading> {
        self.raw_type.read(words).filter(|_| self.marker(words).is_none())
    }

    fn marker(&self, words: &[u16]) -> Option<u64> {
        let own = words.get(..self.width().into()).filter(|_| !self.markers.is_empty())?;
        Some(self.raw_type.order.join(own)).filter(|pattern| self.markers.contains(pattern))
    }

    /// The value for people. Text from a bus needs `text::clean` on its way to a terminal.
    pub fn show(&self, words: &[u16]) -> String {
        match (self.read(words), self.marker(words)) {
            (_, Some(marker)) => format!("no reading (0x{marker:X})"),
            (Some(_), _) if self.nature == Nature::Flags => format!("0x{:04X}", words[0]),
            (Some(reading), _) => reading.rounded().to_string(),
            (None, _) => "invalid".into(),
        }
    }

    /// Its own words among those of a frame that starts at `start`, if that has them all.
    pub fn words_among<'a>(&self, start: u16, words: &'a [u16]) -> Option<&'a [u16]> {
        words.get(self.address.checked_sub(start)?.into()..)?.get(..self.width().into())
    }

    /// Whether it shows `words` as anything but one plain register.
    pub fn changes_reading(&self, words: &[u16]) -> bool {
        self.raw_type != RawType::U16
            || self.nature == Nature::Flags
            || self.marker(words).is_some()
    }

    /// What it is read as: `f32 CDAB`, `bits`.
    pub fn label(&self) -> String {
        if self.nature == Nature::Flags {
            self.nature.name().into()
        } else {
            self.raw_type.to_string()
        }
    }

    /// `-15 to 25`, or the one value of a number that never changed.
    pub fn range(&self) -> Option<String> {
        let [least, most] = self.extremes.as_ref()?.each_ref().map(|it| it.rounded().to_string());
        Some(if least == most { least } else { format!("{least} to {most}") })
    }

    /// The last samples, oldest first, as distances from the first; NaN where there was no number.
    pub fn trend(&self, unit: &UnitEvidence) -> Vec<f32> {
        let recent = unit.recent(self.table, self.address, self.width());
        let numbers: Vec<_> = recent.iter().map(|words| self.read(words)?.as_f64()).collect();
        let origin = numbers.iter().flatten().next().copied().unwrap_or_default();
        numbers.iter().map(|number| number.map_or(f32::NAN, |it| (it - origin) as f32)).collect()
    }
}

/// The guesses for one unit, by table and address. They do not overlap.
#[derive(Clone, Debug, Default)]
pub struct Guesses(Vec<Guess>);

impl Guesses {
    /// The registers that `dissector` names get no guess, but show the device's habits.
    pub fn of(unit: &UnitEvidence, dissector: Option<&Dissector>) -> Self {
        let (bits, words): (Vec<_>, Vec<_>) = Table::ALL
            .into_iter()
            .map(|table| candidate::Row::all(unit, table, dissector))
            .filter(|rows| !rows.is_empty())
            .partition(|rows| rows[0].table.holds_bits());
        let unnamed_bits = bits.iter().flatten().filter(|row| row.field.is_none());
        let mut guesses: Vec<_> = unnamed_bits.map(describe::bit).collect();
        let candidates: Vec<_> = words.iter().map(|rows| candidate::all(rows)).collect();
        for (rows, chosen) in words.iter().zip(choose::cheapest(&candidates)) {
            guesses.extend(chosen.iter().flat_map(|choice| describe::guesses(rows, choice)));
        }
        guesses.sort_by_key(|guess| (guess.table, guess.address));
        Self(guesses)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Guess> {
        self.0.iter()
    }

    /// The guess that covers this register. It may start at an earlier one.
    pub fn at(&self, table: Table, address: u16) -> Option<&Guess> {
        let after = self.0.partition_point(|it| (it.table, it.address) <= (table, address));
        self.0[..after].last().filter(|it| it.table == table && address - it.address < it.width())
    }
}
