//! The latest word of every register, whether it has a name or not.

use std::{collections::BTreeMap, fmt, ops::RangeInclusive};

use crate::{
    analysis::registers::{MAX_REGISTERS, effective},
    modbus::Table,
    model::{Access, Data, Time, Transaction, UnitKey, Value},
};

/// One register, or one coil, of one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Spot {
    pub unit: UnitKey,
    pub table: Table,
    pub address: u16,
}

impl fmt::Display for Spot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unit {} {} {}", self.unit, self.table, self.address)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Cell {
    /// A coil or a discrete input is 0 or 1.
    pub word: u16,
    /// The first address of the exchange that showed it last.
    pub start: u16,
    pub time: Option<Time>,
    /// The named fields that begin here.
    pub fields: Vec<Value>,
    /// Where the named field begins that it is a part of.
    pub named_from: Option<u16>,
}

/// Registers that follow each other with no hole.
pub struct Stretch<'a> {
    pub first: Spot,
    pub words: Vec<u16>,
    pub cells: Vec<&'a Cell>,
}

impl Stretch<'_> {
    pub fn spot(&self, index: usize) -> Spot {
        Spot { address: self.first.address + index as u16, ..self.first }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Image {
    tables: BTreeMap<(UnitKey, Table), BTreeMap<u16, Cell>>,
    count: usize,
    /// Whether registers were left out because of [`Image::MAX_CELLS`].
    pub overflowed: bool,
}

impl Image {
    pub const MAX_CELLS: usize = MAX_REGISTERS;

    pub fn observe(&mut self, transaction: &Transaction) {
        effective(transaction).for_each(|access| _ = self.store(transaction, &access));
    }

    /// Takes one access of `transaction`. Gives the span of the addresses that are new or changed.
    pub fn store(
        &mut self,
        transaction: &Transaction,
        access: &Access,
    ) -> Option<RangeInclusive<u16>> {
        let (start, data) = (access.address?, access.data.as_ref()?);
        let span = start..=start.saturating_add(access.count.checked_sub(1)?);
        let key = (transaction.key(), access.table);
        let known = self.tables.get(&key).map_or(0, |cells| cells.range(span.clone()).count());
        let new = span.len() - known;
        if self.count + new > Self::MAX_CELLS {
            self.overflowed = true;
            return None;
        }
        self.count += new;
        let cells = self.tables.entry(key).or_default();
        if new > 0 {
            span.clone().for_each(|address| _ = cells.entry(address).or_default());
        }
        let mut changed = (new > 0).then(|| span.clone());
        let values = transaction.dissection.iter().flat_map(|dissection| &dissection.values);
        let mut values = values
            .filter(|value| value.operation == access.operation && value.address >= start)
            .peekable();
        let (time, mut covering) = (transaction.time(), None::<&Value>);
        for (index, (&address, cell)) in cells.range_mut(span).enumerate() {
            let word = match data {
                Data::Registers(words) => words[index],
                Data::Bits(bits) => bits[index].into(),
            };
            if word != cell.word && new == 0 {
                changed = Some(changed.map_or(address, |span| *span.start())..=address);
            }
            let mut fields = 0;
            while let Some(value) = values.next_if(|value| value.address <= address) {
                match cell.fields.get_mut(fields) {
                    Some(field) if field == value => {}
                    Some(field) => field.clone_from(value),
                    None => {
                        cell.fields.reserve_exact(1);
                        cell.fields.push(value.clone());
                    }
                }
                (fields, covering) = (fields + 1, Some(value));
            }
            cell.fields.truncate(fields);
            covering = covering.filter(|value| address - value.address < value.width);
            cell.named_from = covering.map(|value| value.address);
            (cell.word, cell.start, cell.time) = (word, start, time);
        }
        changed
    }

    pub fn cell(&self, spot: Spot) -> Option<&Cell> {
        self.tables.get(&(spot.unit, spot.table))?.get(&spot.address)
    }

    /// The named field that `spot` is a part of.
    pub fn field_over(&self, spot: Spot) -> Option<&Value> {
        self.cell(Spot { address: self.cell(spot)?.named_from?, ..spot })?.fields.first()
    }

    /// The `width` words from `spot` on, if all of them were seen.
    pub fn words(&self, spot: Spot, width: u16) -> Option<Vec<u16>> {
        let last = spot.address.checked_add(width.checked_sub(1)?)?;
        let cells = self.tables.get(&(spot.unit, spot.table))?.range(spot.address..=last);
        Some(cells.map(|(_, cell)| cell.word).collect::<Vec<_>>())
            .filter(|words| words.len() == usize::from(width))
    }

    /// Everything, by unit, table and address.
    pub fn stretches(&self) -> impl Iterator<Item = Stretch<'_>> {
        self.tables.keys().flat_map(|&(unit, table)| self.stretches_in(unit, table, 0..=u16::MAX))
    }

    pub fn stretches_in(
        &self,
        unit: UnitKey,
        table: Table,
        span: RangeInclusive<u16>,
    ) -> Vec<Stretch<'_>> {
        let mut stretches: Vec<Stretch<'_>> = Vec::new();
        let cells = self.tables.get(&(unit, table)).map(|cells| cells.range(span));
        for (&address, cell) in cells.into_iter().flatten() {
            let is_next =
                |last: &Stretch<'_>| usize::from(address - last.first.address) == last.words.len();
            match stretches.last_mut().filter(|last| is_next(last)) {
                Some(last) => {
                    last.words.push(cell.word);
                    last.cells.push(cell);
                }
                None => stretches.push(Stretch {
                    first: Spot { unit, table, address },
                    words: vec![cell.word],
                    cells: vec![cell],
                }),
            }
        }
        stretches
    }
}
