//! The course of each value, in bins that grow coarser as the run grows.

use std::{ops::Range, sync::Arc};

use rustc_hash::FxHashMap;

use crate::{
    analysis::{course::Position, only::Only},
    modbus::Table,
    model::{Operation, Status, Transaction, UnitKey, text},
};

/// Later values get no chart.
const MAX_SERIES: usize = 1024;
/// For each series, at 40 bytes each.
const MAX_BINS: usize = 512;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Name {
    Field(Arc<str>),
    Cell(Table, u16),
}

/// Some readings of one value.
#[derive(Clone, Copy)]
pub struct Spread {
    pub min: f64,
    pub max: f64,
    sum: f64,
    count: f64,
}

impl Spread {
    pub fn new(min: f64, mean: f64, max: f64) -> Self {
        Self { min, max, sum: mean, count: 1.0 }
    }

    pub fn mean(&self) -> f64 {
        (self.sum / self.count).clamp(self.min, self.max)
    }

    pub fn join(self, other: Self) -> Self {
        let (min, max) = (self.min.min(other.min), self.max.max(other.max));
        Self { min, max, sum: self.sum + other.sum, count: self.count + other.count }
    }
}

pub struct Series {
    pub unit: UnitKey,
    /// Safe to print.
    pub title: String,
    pub is_named: bool,
    /// A position's bin has the number `position >> shift`.
    shift: u32,
    bins: Vec<(i64, Spread)>,
}

impl Series {
    fn add(&mut self, position: Position, number: f64) {
        let (bin, reading) = (position >> self.shift, Spread::new(number, number, number));
        match self.bins.last_mut() {
            // On a network, exchanges may overtake each other.
            Some((last, spread)) if *last >= bin => *spread = spread.join(reading),
            _ => self.bins.push((bin, reading)),
        }
        while self.bins.len() > MAX_BINS {
            self.shift += 1;
            self.bins.iter_mut().for_each(|(bin, _)| *bin >>= 1);
            self.bins.dedup_by(|later, earlier| {
                let is_same = later.0 == earlier.0;
                earlier.1 = if is_same { earlier.1.join(later.1) } else { earlier.1 };
                is_same
            });
        }
    }

    pub fn varies(&self) -> bool {
        let all = self.bins.iter().map(|&(_, spread)| spread).reduce(Spread::join);
        all.is_some_and(|all| all.min < all.max)
    }

    /// `span` in `count` equal parts.
    pub fn columns(&self, span: &Range<Position>, count: usize) -> Vec<Option<Spread>> {
        let mut columns: Vec<Option<Spread>> = vec![None; count];
        for &(bin, spread) in &self.bins {
            let middle = (bin << self.shift) + (1 << self.shift >> 1);
            let share = (middle - span.start) as f64 / (span.end - span.start) as f64;
            let column = &mut columns[((share * count as f64) as usize).min(count - 1)];
            *column = Some(column.map_or(spread, |earlier| earlier.join(spread)));
        }
        columns
    }
}

#[derive(Default)]
pub struct AllSeries {
    /// In the order in which they were first read.
    pub series: Vec<Series>,
    places: FxHashMap<(UnitKey, Name), usize>,
}

impl AllSeries {
    /// Takes the readings of `exchange` that `only` chooses.
    pub fn observe(&mut self, position: Position, exchange: &Transaction, only: &Only) {
        if exchange.status != Status::Ok {
            return;
        }
        let unit = exchange.key();
        let read = exchange.values().iter().filter(|value| value.operation == Operation::Read);
        for value in read.filter(|value| only.keeps_value(exchange, value)) {
            let title = || match &value.unit {
                Some(measure) => format!("{} ({measure})", value.label),
                None => value.label.to_string(),
            };
            if let Some(number) = value.reading.as_f64() {
                self.add(unit, Name::Field(value.name.clone()), title, position, number);
            }
        }
        // Unasked, the unnamed registers of a known device would only crowd out its values.
        if exchange.dissection.is_none() || !only.keeps_all() {
            exchange.each_unnamed(|cell| {
                if cell.operation == Operation::Read && only.keeps_cell(&cell) {
                    let title = || format!("{} {}, raw", cell.table, cell.address);
                    let name = Name::Cell(cell.table, cell.address);
                    self.add(unit, name, title, position, cell.value.into());
                }
            });
        }
    }

    fn add(
        &mut self,
        unit: UnitKey,
        name: Name,
        title: impl FnOnce() -> String,
        position: Position,
        number: f64,
    ) {
        let key = (unit, name);
        if !self.places.contains_key(&key) && self.series.len() < MAX_SERIES {
            let title = format!("Unit {unit}: {}", text::clean(&title()));
            let is_named = matches!(key.1, Name::Field(_));
            self.places.insert(key.clone(), self.series.len());
            self.series.push(Series { unit, title, is_named, shift: 0, bins: Vec::new() });
        }
        if let Some(&place) = self.places.get(&key) {
            self.series[place].add(position, number);
        }
    }
}
