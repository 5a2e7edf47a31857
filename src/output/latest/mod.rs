//! The latest values and the health of each unit, for outputs that show the present: MQTT and
//! Prometheus. The run writes the table, and their threads take copies of it.

mod entry;
mod health;
mod rhythm;
mod table;
#[cfg(test)]
pub mod tests;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use self::{
    entry::{Entry, Form},
    health::{Failure, Health, LATENCY_BUCKETS},
    table::{MAX_UNITS, MAX_VALUES, Table, Totals, UnitView},
};

#[derive(Clone, Default)]
pub struct Latest(Arc<Mutex<Table>>);

impl Latest {
    pub fn write(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// It holds the lock only to copy a pointer for each unit, so a reader cannot stall the run.
    pub fn copy(&self) -> Table {
        self.write().clone()
    }
}
