//! `--changes`: keeps only the values that differ from their last reading.

use std::hash::{BuildHasher, Hash, RandomState};

use rustc_hash::FxHashMap;

use crate::model::{Cell, Transaction};

/// Remembers the last reading of each value, as hashes, so that all have the same small size.
#[derive(Default)]
pub struct Changes {
    last: FxHashMap<u64, u64>,
    hasher: RandomState,
    forgot: bool,
}

impl Changes {
    /// How many values are remembered: over 1,600 for each of 247 units, in 9 MB.
    pub const LIMIT: usize = 400_000;

    /// Removes the named values that did not change, and gives the unnamed cells that did. `None`
    /// if the exchange carried data and none of it is new. A failed exchange is kept whole.
    pub fn narrow(&mut self, transaction: &mut Transaction) -> Option<Vec<Cell>> {
        let mut cells = transaction.unnamed();
        let has_data = !cells.is_empty() || !transaction.values().is_empty();
        if transaction.status.is_problem() || !has_data {
            return Some(cells);
        }
        let place = (transaction.key(), transaction.function.table());
        cells.retain(|cell| self.is_new((place, cell.operation, cell.address), cell.value));
        if let Some(dissection) = &mut transaction.dissection {
            dissection.values.retain(|value| {
                let key = (place, value.operation, value.address, &value.name);
                self.is_new(key, (value.reading.to_string(), &value.state))
            });
        }
        (!cells.is_empty() || !transaction.values().is_empty()).then_some(cells)
    }

    /// Whether [`Changes::LIMIT`] was passed, so that some values came again unchanged.
    pub fn forgot(&self) -> bool {
        self.forgot
    }

    fn is_new(&mut self, key: impl Hash, reading: impl Hash) -> bool {
        let (key, reading) = (self.hasher.hash_one(key), self.hasher.hash_one(reading));
        if self.last.len() == Self::LIMIT && !self.last.contains_key(&key) {
            self.last.clear();
            self.forgot = true;
        }
        self.last.insert(key, reading) != Some(reading)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn past_the_limit_values_are_forgotten_and_that_is_known() {
        let mut changes = Changes::default();
        assert!((0..Changes::LIMIT).all(|key| changes.is_new(key, 1)));
        assert!(!changes.is_new(0_usize, 1) && !changes.forgot());
        assert!(changes.is_new(Changes::LIMIT, 1) && changes.forgot());
        assert_eq!(changes.last.len(), 1);
    }
}
