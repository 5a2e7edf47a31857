//! The columns of a wide table, and the row that is being filled.

use std::{io::Write, sync::Arc, time::Duration};

use rustc_hash::FxHashMap;

use crate::{
    modbus::Table,
    model::{Cell, Operation, Time, UnitKey, Value},
    output::csv,
};

/// Excel has 16,384.
pub const LIMIT: usize = 16_000;
/// A device is recognised after a few polls. Registers that get their names within this time have
/// no raw columns, which would be empty but for the top.
const RECOGNISED_WITHIN: Duration = Duration::from_secs(60);

/// What a column holds. Columns are sorted as these are.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key {
    unit: UnitKey,
    is_written: bool,
    table: Option<Table>,
    address: u16,
    /// With its unit of measure, since a value that changes that needs another column.
    name: Option<(Arc<str>, Option<Arc<str>>)>,
}

impl Key {
    pub fn named(unit: UnitKey, table: Option<Table>, value: &Value) -> Self {
        let name = Some((value.name.clone(), value.unit.clone()));
        let is_written = value.operation == Operation::Write;
        Self { unit, is_written, table, address: value.address, name }
    }

    pub fn raw(unit: UnitKey, cell: &Cell) -> Self {
        let is_written = cell.operation == Operation::Write;
        Self { unit, is_written, table: Some(cell.table), address: cell.address, name: None }
    }

    /// `12.current_a [A]`, `7.holding.8`, `7.holding.9.written`.
    fn title(&self) -> String {
        let Self { unit, address, .. } = self;
        let written = if self.is_written { ".written" } else { "" };
        match &self.name {
            Some((name, Some(measure))) => format!("{unit}.{name}{written} [{measure}]"),
            Some((name, None)) => format!("{unit}.{name}{written}"),
            None => format!("{unit}.{}.{address}{written}", self.table.map_or("", Table::name)),
        }
    }
}

struct Column {
    key: Key,
    first_heard: Option<Time>,
    /// Whether it is a raw one that a name has replaced, or a reserved register that holds only 0.
    is_needless: bool,
    has_held_data: bool,
    /// Whether the header has been offered it.
    is_placed: bool,
    /// In the present row, ready for CSV.
    content: Vec<u8>,
}

/// In the order in which they were first heard.
#[derive(Default)]
pub struct Columns {
    all: Vec<Column>,
    places: FxHashMap<Key, usize>,
    /// Whether a value found no column.
    pub is_over_limit: bool,
}

impl Columns {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn is_filled(&self, key: &Key) -> bool {
        self.places.get(key).is_some_and(|&place| !self.all[place].content.is_empty())
    }

    /// Puts a reading into the present row, in place of any earlier one.
    pub fn set(
        &mut self,
        key: Key,
        width: u16,
        now: Option<Time>,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
        let place = self.places.get(&key).copied().or_else(|| self.add(key, width, now));
        if let Some(column) = place.map(|place| &mut self.all[place]) {
            column.is_needless = false;
            column.content.clear();
            write(&mut column.content);
            column.has_held_data |= column.content != b"0";
        }
    }

    /// Takes a reserved register that holds 0, which by itself is worth no column.
    pub fn set_blank(&mut self, key: &Key) {
        if let Some(column) = self.places.get(key).map(|&place| &mut self.all[place]) {
            column.is_needless |= !column.has_held_data;
            column.content.clear();
            column.content.push(b'0');
        }
    }

    fn add(&mut self, key: Key, width: u16, now: Option<Time>) -> Option<usize> {
        if self.all.len() == LIMIT {
            self.is_over_limit = true;
            return None;
        }
        for address in (key.address..=u16::MAX).take(width.into()).filter(|_| key.name.is_some()) {
            if let Some(&raw) = self.places.get(&Key { address, name: None, ..key.clone() }) {
                let age = now.zip(self.all[raw].first_heard).map(|(now, first)| now.since(first));
                self.all[raw].is_needless = age.is_some_and(|age| age <= RECOGNISED_WITHIN);
            }
        }
        self.places.insert(key.clone(), self.all.len());
        self.all.push(Column {
            key,
            first_heard: now,
            is_needless: false,
            has_held_data: false,
            is_placed: false,
            content: Vec::new(),
        });
        Some(self.all.len() - 1)
    }

    /// Appends the present row's cells, each behind a tab, and empties them.
    pub fn take_row(&mut self, out: &mut Vec<u8>) {
        for column in &mut self.all {
            out.push(b'\t');
            out.append(&mut column.content);
        }
    }

    /// The places of the columns that are worth having and were not given before, sorted.
    pub fn take_new(&mut self) -> Vec<usize> {
        let is_new = |it: &Column| !it.is_placed && !it.is_needless;
        let mut places: Vec<_> = (0..self.all.len()).filter(|&at| is_new(&self.all[at])).collect();
        places.iter().for_each(|&place| self.all[place].is_placed = true);
        places.sort_by_key(|&place| &self.all[place].key);
        places
    }

    pub fn title(&self, place: usize) -> String {
        self.all[place].key.title()
    }

    /// Ends the header's line with the titles of the columns at `places`.
    pub fn write_header(&self, places: &[usize], out: &mut Vec<u8>) {
        for &place in places {
            out.push(b',');
            csv::quoted(&self.title(place), out);
        }
        let _ = writeln!(out);
    }
}
