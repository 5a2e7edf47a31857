//! The latest state of every register that was read or written.

mod register;

use std::{collections::BTreeMap, sync::Arc};

use self::register::Sighting;
pub use self::register::{Name, RECENT, Register};
use super::EventId;
use crate::{
    modbus::Table,
    model::{Access, Data, Event, Mark, Reading, Status, Transaction, UnitKey, Value},
};

/// At 300 to 450 bytes each.
pub const MAX_REGISTERS: usize = 50_000;

/// A row of a unit's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub table: Table,
    pub address: u16,
    /// Which of the named fields at this address; `None` for the bare register.
    pub field: Option<u8>,
}

/// What one exchange showed of one row.
#[derive(Clone, Copy)]
pub enum Content<'a> {
    Named(&'a Value),
    /// A register with no name, or with the label of the field that it is only a part of.
    Word(u16, Option<&'a Arc<str>>),
    Bit(bool),
}

impl Content<'_> {
    pub fn reading(self) -> Reading {
        match self {
            Self::Named(value) => value.reading.clone(),
            Self::Word(word, _) => Reading::Decimal { digits: word.into(), places: 0 },
            Self::Bit(bit) => Reading::Bool(bit),
        }
    }
}

/// The accesses that show a device's state: a refused or unanswered write changed nothing for sure.
pub fn effective(transaction: &Transaction) -> impl Iterator<Item = Access> + use<> {
    let done = matches!(transaction.status, Status::Ok | Status::Broadcast);
    done.then(|| transaction.accesses()).into_iter().flatten()
}

/// Calls `each` for the named fields of an access, and for the registers that they leave over.
pub fn contents<'a>(
    transaction: &'a Transaction,
    access: &Access,
    mut each: impl FnMut(Place, Content<'a>),
) {
    let (Some(start), Some(data)) = (access.address, &access.data) else { return };
    let values = transaction.dissection.iter().flat_map(|dissection| &dissection.values);
    let mut values = values.filter(|value| value.operation == access.operation).peekable();
    let mut covering: Option<&Value> = None;
    for (index, address) in (start..=u16::MAX).take(access.count.into()).enumerate() {
        let place = |field| Place { table: access.table, address, field };
        let mut fields = 0..=u8::MAX;
        while let Some(value) = values.next_if(|value| value.address <= address) {
            covering = Some(value);
            if !is_partial(value) {
                each(place(fields.next()), Content::Named(value));
            }
        }
        covering = covering.filter(|value| address - value.address < value.width);
        if covering.is_none_or(is_partial) {
            let part_of = covering.map(|value| &value.label);
            let content = match data {
                Data::Registers(words) => Content::Word(words[index], part_of),
                Data::Bits(bits) => Content::Bit(bits[index]),
            };
            each(place(None), content);
        }
    }
}

fn is_partial(value: &Value) -> bool {
    value.state.as_deref() == Some("partial")
}

/// One unit's registers, stored in the order in which they were first seen. Polls repeat that
/// order, so the register after the last one is nearly always the next one wanted.
#[derive(Default)]
pub struct Bank {
    registers: Vec<Register>,
    indexes: BTreeMap<Place, usize>,
    expected: usize,
}

impl Bank {
    pub fn get(&self, place: Place) -> Option<&Register> {
        self.registers.get(*self.indexes.get(&place)?)
    }

    /// The last row of the table that lies at `place` or above it.
    pub fn before(&self, place: Place) -> Option<&Register> {
        let (found, &index) = self.indexes.range(..=place).next_back()?;
        self.registers.get(index).filter(|_| found.table == place.table)
    }

    /// By table and address.
    pub fn iter(&self) -> impl Iterator<Item = &Register> {
        self.indexes.values().map(|&index| &self.registers[index])
    }

    fn find(&mut self, place: Place) -> Option<&mut Register> {
        let index = match self.registers.get(self.expected) {
            Some(register) if register.place == place => self.expected,
            _ => *self.indexes.get(&place)?,
        };
        self.expected = index + 1;
        self.registers.get_mut(index)
    }

    fn add(&mut self, register: Register) {
        self.indexes.insert(register.place, self.registers.len());
        // Doubling would waste as much memory as all the registers take.
        if self.registers.len() == self.registers.capacity() {
            self.registers.reserve_exact(1 + self.registers.len() / 8);
        }
        self.registers.push(register);
    }
}

#[derive(Default)]
pub struct Registers {
    banks: BTreeMap<UnitKey, Bank>,
    count: usize,
    /// Whether registers were left out because of [`MAX_REGISTERS`].
    pub overflowed: bool,
    /// The latest mark.
    pub mark: Option<(EventId, Mark)>,
}

impl Registers {
    pub fn observe(&mut self, id: EventId, event: &Event) {
        match event {
            Event::Mark(mark) => self.mark = Some((id, mark.clone())),
            Event::Transaction(transaction) => {
                effective(transaction).for_each(|access| self.update(id, transaction, &access));
            }
            _ => {}
        }
    }

    fn update(&mut self, id: EventId, transaction: &Transaction, access: &Access) {
        let (Some(_), Some(_)) = (access.address, &access.data) else { return };
        if self.count >= MAX_REGISTERS && !self.banks.contains_key(&transaction.key()) {
            self.overflowed = true;
            return;
        }
        let sighting = Sighting { id, time: transaction.time(), operation: access.operation };
        let mark = self.mark.as_ref().map(|(id, _)| *id);
        let bank = self.banks.entry(transaction.key()).or_default();
        contents(transaction, access, |place, content| match bank.find(place) {
            Some(register) => register.update(content, sighting, mark),
            None if self.count >= MAX_REGISTERS => self.overflowed = true,
            None => {
                self.count += 1;
                bank.add(Register::new(place, content, sighting));
            }
        });
    }

    pub fn units(&self) -> Vec<UnitKey> {
        self.banks.keys().copied().collect()
    }

    pub fn bank(&self, unit: UnitKey) -> Option<&Bank> {
        self.banks.get(&unit)
    }

    /// The value that `register` had at the latest mark, if it has changed since.
    pub fn at_mark<'a>(&self, register: &'a Register) -> Option<&'a Reading> {
        register.changed_since(self.mark.as_ref()?.0)
    }
}
