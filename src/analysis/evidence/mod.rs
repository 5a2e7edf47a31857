//! What each raw register has done over the whole run, in a fixed space: the ground for guesses.
//! Names play no part, so it stays true when a unit's dissector changes.

mod series;
mod trace;

use std::collections::{BTreeMap, btree_map::Entry};

use self::trace::Sample;
pub use self::{
    series::{Series, Special, signed},
    trace::Trace,
};
use super::{EventId, registers::effective};
use crate::{
    modbus::Table,
    model::{Access, Data, Event, Operation, Transaction, UnitKey},
};

/// At about 900 bytes each.
pub const MAX_TRACES: usize = 32_768;

#[derive(Clone, Default)]
pub struct Evidence {
    units: BTreeMap<UnitKey, UnitEvidence>,
    count: usize,
    /// Whether registers were left out because of [`MAX_TRACES`].
    pub overflowed: bool,
    mark: Option<EventId>,
    latest: Option<EventId>,
    /// How many reads and writes there were. It tells which samples came together.
    accesses: u32,
}

impl Evidence {
    /// An exchange that comes again, as it does when the screen relabels, counts once.
    pub fn observe(&mut self, id: EventId, event: &Event) {
        match event {
            Event::Mark(_) => self.mark = self.mark.max(Some(id)),
            Event::Transaction(exchange) if Some(id) > self.latest => {
                self.latest = Some(id);
                self.add(exchange);
            }
            _ => {}
        }
    }

    pub fn add(&mut self, exchange: &Transaction) {
        effective(exchange).for_each(|access| self.add_access(exchange, access));
    }

    /// Takes the data as true, whatever came of the exchange.
    pub fn add_access(&mut self, exchange: &Transaction, access: Access) {
        let (Some(start), Some(data)) = (access.address, access.data) else { return };
        let mut words = match data {
            Data::Registers(words) => words,
            Data::Bits(bits) => bits.into_iter().map(u16::from).collect(),
        };
        words.truncate(0x1_0000 - usize::from(start));
        let Some(last) = words.len().checked_sub(1).map(|more| start + more as u16) else { return };
        if self.count >= MAX_TRACES && !self.units.contains_key(&exchange.key()) {
            self.overflowed = true;
            return;
        }
        self.accesses = self.accesses.wrapping_add(1);
        let (table, time) = (access.table, exchange.time());
        let sample = |address: u16| Sample {
            words: &words[usize::from(address - start)..],
            is_first: address == start,
            is_write: access.operation == Operation::Write,
            access: self.accesses,
            time,
            mark: self.mark,
        };
        let traces = &mut self.units.entry(exchange.key()).or_default().traces;
        let known = traces.range_mut((table, start)..=(table, last));
        if known.map(|(&(_, address), trace)| trace.add(&sample(address))).count() == words.len() {
            return;
        }
        for address in start..=last {
            match traces.entry((table, address)) {
                Entry::Vacant(_) if self.count >= MAX_TRACES => self.overflowed = true,
                Entry::Vacant(place) => {
                    self.count += 1;
                    place.insert(Box::new(Trace::new(table, &sample(address))));
                }
                Entry::Occupied(_) => {}
            }
        }
    }

    pub fn units(&self) -> impl Iterator<Item = (UnitKey, &UnitEvidence)> {
        self.units.iter().map(|(&key, unit)| (key, unit))
    }

    pub fn unit(&self, key: UnitKey) -> Option<&UnitEvidence> {
        self.units.get(&key)
    }
}

#[derive(Clone, Default)]
pub struct UnitEvidence {
    traces: BTreeMap<(Table, u16), Box<Trace>>,
}

impl UnitEvidence {
    pub fn trace(&self, table: Table, address: u16) -> Option<&Trace> {
        self.traces.get(&(table, address)).map(Box::as_ref)
    }

    /// By table and address.
    pub fn traces(&self) -> impl Iterator<Item = (Table, u16, &Trace)> {
        self.traces.iter().map(|(&(table, address), trace)| (table, address, &**trace))
    }

    /// The latest contents of `width` registers that came in one frame.
    pub fn words(&self, table: Table, address: u16, width: u16) -> Option<Vec<u16>> {
        Trace::together(&self.span(table, address, width)?).next()
    }

    /// The same for the last few frames that had them all, oldest first.
    pub fn recent(&self, table: Table, address: u16, width: u16) -> Vec<Vec<u16>> {
        let traces = self.span(table, address, width).unwrap_or_default();
        let mut recent: Vec<_> = Trace::together(&traces).collect();
        recent.reverse();
        recent
    }

    fn span(&self, table: Table, address: u16, width: u16) -> Option<Vec<&Trace>> {
        (0..width).map(|offset| self.trace(table, address.checked_add(offset)?)).collect()
    }
}
