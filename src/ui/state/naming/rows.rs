//! The rows of the Registers view: which are shown, and what each one seems to be.

use std::ops::RangeInclusive;

use super::filling::{fields_at, flag_of};
use crate::{
    analysis::{
        evidence::{Trace, UnitEvidence},
        find::bits_changed,
        guess::{Guess, Nature},
    },
    device::edit::Definition,
    model::{Reading, UnitKey},
    ui::state::{App, Bank, Name, Place, Register},
};

/// A register of the selected unit, with what the history says of it.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub register: &'a Register,
    /// The guess that covers a register without a name. It may start at an earlier one.
    pub guess: Option<&'a Guess>,
    app: &'a App,
    unit: UnitKey,
    bank: &'a Bank,
    evidence: Option<&'a UnitEvidence>,
}

impl App {
    /// Every row of the selected unit, shown or not.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let of_unit = self.selected_unit().zip(self.bank()).into_iter();
        of_unit
            .flat_map(move |(unit, bank)| bank.iter().map(move |it| Row::new(self, unit, bank, it)))
    }

    /// In the grid of bits a place may lie inside a field, and then has the row of that field.
    pub fn row(&self, place: Place) -> Option<Row<'_>> {
        let (unit, bank) = (self.selected_unit()?, self.bank()?);
        Some(Row::new(self, unit, bank, bank.get(place).or_else(|| bank.before(place))?))
    }

    /// The rows of the selected unit's table, or the registers of its grid of bits.
    pub fn places(&self) -> Vec<Place> {
        let shown = self.rows().filter(Row::is_shown);
        if self.naming.bit.is_none() {
            return shown.map(|row| row.register.place).collect();
        }
        let mut places: Vec<Place> = Vec::new();
        for row in shown {
            let own = row.register.place;
            let mut last = places.last().map(|it| (it.table, it.address));
            // Unlike the table, the grid has no other way to show the rest of a guessed value.
            let width = if self.since_mark_only { row.width() } else { row.own_width() };
            for address in (own.address..=u16::MAX).take(width.into()) {
                if last < Some((own.table, address)) && row.trace(address).is_some() {
                    places.push(Place { address, ..own });
                    last = Some((own.table, address));
                }
            }
        }
        places
    }

    /// What the selected unit's dissector calls one bit of a register.
    pub fn bit_name(&self, place: Place, bit: u8) -> Option<String> {
        let dissector = self.run.devices.dissector(self.selected_unit()?)?;
        let table = dissector.table_for(place.table);
        let field = fields_at(dissector.fields(), table, place.address, Some(bit)).next()?;
        let definition = Definition::of(field);
        if table.holds_bits() || definition.bits.as_ref().is_some_and(|bits| bits.len() == 1) {
            return Some(field.name.to_string());
        }
        let name = definition.names.get(&flag_of(&definition, place.address, bit)?)?;
        Some(format!("{}: {name}", field.name))
    }

    /// The selection stays near its address when its row is renamed or hidden.
    pub fn selected_place(&self) -> Option<Place> {
        let places = self.places();
        places.get(self.register.nearest(&places)).copied()
    }
}

impl<'a> Row<'a> {
    fn new(app: &'a App, unit: UnitKey, bank: &'a Bank, register: &'a Register) -> Self {
        let Place { table, address, .. } = register.place;
        let guesses = app.guesses(unit).filter(|_| matches!(register.name, Name::None));
        let guess = guesses.and_then(|guesses| guesses.at(table, address));
        Self { register, guess, app, unit, bank, evidence: app.digest.analysis.evidence.unit(unit) }
    }

    /// The guess whose value starts here.
    pub fn own_guess(&self) -> Option<&'a Guess> {
        self.guess.filter(|guess| guess.address == self.register.place.address)
    }

    /// Whether it seems to be the rest of a value that starts above.
    pub fn continues(&self) -> bool {
        self.guess.is_some() && self.own_guess().is_none()
    }

    fn own_width(&self) -> u16 {
        self.register.field().map_or(1, |field| field.width)
    }

    fn width(&self) -> u16 {
        self.guess.map_or(self.own_width(), Guess::width)
    }

    /// Of the whole value that it is a part of.
    fn addresses(&self) -> RangeInclusive<u16> {
        let first = self.guess.map_or(self.register.place.address, |guess| guess.address);
        first..=first.saturating_add(self.width().saturating_sub(1))
    }

    /// The registers of a guessed value; for any other row, itself.
    pub fn parts(&self) -> impl Iterator<Item = &'a Register> + use<'a> {
        let Self { register, bank, guess, .. } = *self;
        let place = register.place;
        let guessed = self.addresses().filter(move |_| guess.is_some());
        let guessed = guessed.filter_map(move |address| bank.get(Place { address, ..place }));
        guessed.chain(guess.is_none().then_some(register))
    }

    pub fn trace(&self, address: u16) -> Option<&'a Trace> {
        self.evidence?.trace(self.register.place.table, address)
    }

    /// The latest `width` registers from this one on, if they came together.
    pub fn words(&self, width: u16) -> Option<Vec<u16>> {
        self.evidence?.words(self.register.place.table, self.register.place.address, width)
    }

    /// The guessed value, for people.
    pub fn guessed(&self) -> Option<String> {
        let guess = self.own_guess().filter(|guess| !guess.table.holds_bits())?;
        Some(guess.show(&self.words(guess.width())?))
    }

    /// The last samples, on a scale of their own.
    pub fn trend(&self, count: usize) -> Vec<f32> {
        let guessed = self.own_guess().zip(self.evidence).map(|(guess, it)| guess.trend(it));
        let mut samples = guessed.unwrap_or_else(|| self.register.recent(count));
        samples.drain(..samples.len().saturating_sub(count));
        samples
    }

    /// The least and the greatest value, as it is guessed to be meant.
    pub fn extremes(&self) -> Option<[Reading; 2]> {
        let Some(guess) = self.guess.filter(|guess| !guess.table.holds_bits()) else {
            return Some([self.register.min.clone(), self.register.max.clone()]);
        };
        let [min, max] = guess.extremes.clone().filter(|_| !self.continues())?;
        // The guess may be a moment older than the value.
        Some(match self.words(guess.width()).and_then(|words| guess.read(&words)) {
            Some(now) if now.as_f64().is_some() && now.as_f64() < min.as_f64() => [now, max],
            Some(now) if now.as_f64() > max.as_f64() => [min, now],
            _ => [min, max],
        })
    }

    /// Whether its bits mean something one by one, and do not just make up a number.
    fn has_bits(&self) -> bool {
        match (self.register.field(), self.guess.map(|guess| guess.nature)) {
            (Some(field), _) => field.unit.is_none() && (field.width == 1 || field.text.is_some()),
            (None, Some(Nature::Counter | Nature::Text | Nature::Clock)) => false,
            (None, Some(Nature::Measurement)) if self.width() > 1 => false,
            // A register that has had a few values may be either, and then its bits are of interest.
            (None, Some(Nature::Measurement)) => {
                self.trace(self.register.place.address).is_some_and(|it| it.values().is_some())
            }
            (None, _) => true,
        }
    }

    /// The bits of the register at `address` that are muted. A number is muted whole.
    pub fn muted(&self, address: u16) -> u16 {
        let (mutes, table) = (&self.app.naming.mutes, self.register.place.table);
        if mutes.is_empty() {
            return 0;
        }
        let mask = |address| mutes.mask(self.unit, table, address);
        let has_many_values = || self.trace(address).is_some_and(|it| it.values().is_none());
        let is_plain_field = self.register.field().is_some_and(|field| field.text.is_none());
        // One that dithers in its lowest bit alone may be a heartbeat among other bits.
        let is_dithering =
            self.guess.is_some_and(|it| it.nature == Nature::Measurement) && mask(address) & 3 == 3;
        let is_number = !self.has_bits() || is_dithering || is_plain_field && has_many_values();
        match self.addresses().any(|address| mask(address) != 0) {
            true if is_number || table.holds_bits() => u16::MAX,
            _ => mask(address),
        }
    }

    pub fn is_muted(&self) -> bool {
        self.muted(self.register.place.address) == u16::MAX
    }

    /// How often each bit of a register has flipped since the latest mark.
    pub fn flips_since_mark(&self, address: u16) -> [u32; 16] {
        let mark = self.app.digest.analysis.registers.mark.as_ref();
        self.trace(address).zip(mark).map(|(it, (id, _))| it.flips_since(*id)).unwrap_or_default()
    }

    /// Whether its value has changed since the mark, in bits that are not muted.
    pub fn has_changed(&self) -> bool {
        let registers = &self.app.digest.analysis.registers;
        let is_heard = |address| {
            let (muted, flips) = (self.muted(address), self.flips_since_mark(address));
            (0..16).any(|bit| flips[bit] > 0 && muted >> bit & 1 == 0)
        };
        let has_mutes = || self.addresses().any(|address| self.muted(address) != 0);
        !self.continues()
            && self.parts().any(|part| registers.at_mark(part).is_some())
            && (!has_mutes() || self.addresses().any(is_heard))
    }

    /// How often it has changed since the mark, in bits that are not muted.
    pub fn changes(&self) -> u64 {
        let address = self.register.place.address;
        if let muted @ 1.. = self.muted(address) {
            let flips = (0..).zip(self.flips_since_mark(address));
            let heard = flips.filter(|(bit, _)| muted >> bit & 1 == 0).map(|(_, flips)| flips);
            return heard.max().unwrap_or(0).into();
        }
        let registers = &self.app.digest.analysis.registers;
        let changed = self.parts().filter(|part| registers.at_mark(part).is_some());
        changed.map(|part| part.changes_since_mark).max().unwrap_or(0)
    }

    /// Its value at the mark.
    pub fn at_mark(&self) -> Option<Reading> {
        let registers = &self.app.digest.analysis.registers;
        let then = |part: &'a Register| registers.at_mark(part).unwrap_or(&part.reading);
        match self.own_guess().filter(|guess| !guess.table.holds_bits()) {
            Some(guess) => {
                guess.read(&self.parts().map(|it| word(then(it))).collect::<Option<Vec<_>>>()?)
            }
            None => Some(then(self.register).clone()),
        }
    }

    /// `bit 11 set`, where that says more than the two numbers do.
    pub fn bits_changed(&self) -> Option<String> {
        let address = self.register.place.address;
        let then = word(self.app.digest.analysis.registers.at_mark(self.register)?)?;
        // A field that is scaled, or is a part of its register, shows other bits than the register's.
        let now = word(&self.register.reading).filter(|&now| Some(vec![now]) == self.words(1))?;
        let heard = !self.muted(address);
        (self.has_bits() && self.width() == 1).then(|| bits_changed(then & heard, now & heard))?
    }

    fn is_shown(&self) -> bool {
        let app = self.app;
        let is_named = app.naming.unnamed_only && !matches!(self.register.name, Name::None);
        !is_named && !self.is_muted() && (!app.since_mark_only || self.has_changed())
    }
}

fn word(reading: &Reading) -> Option<u16> {
    match *reading {
        Reading::Decimal { digits, places: 0 } => digits.try_into().ok(),
        _ => None,
    }
}
