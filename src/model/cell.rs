//! The registers and bits of an exchange that no dissector names.

use super::{Operation, RawAccess, Redacted, Transaction, Value};
use crate::modbus::{self, Table};

/// One register, or one bit as 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub operation: Operation,
    pub table: Table,
    pub address: u16,
    pub value: u16,
}

impl Transaction {
    /// Its named values, if it carries its labels.
    pub fn values(&self) -> &[Value] {
        self.dissection.as_ref().map_or(&[], |dissection| &dissection.values)
    }

    /// The cells that are part of no named value, by address; for function 23, the written first.
    /// A reply without its request has no addresses, and so no cells.
    pub fn unnamed(&self) -> Vec<Cell> {
        let mut cells = Vec::new();
        self.each_unnamed(|cell| cells.push(cell));
        cells
    }

    /// The same, with nothing allocated.
    #[inline]
    pub fn each_unnamed(&self, mut visit: impl FnMut(Cell)) {
        if let Some(redacted) = &self.redacted {
            return self.kept_cells(redacted).into_iter().for_each(visit);
        }
        if self.function.0 == 23 {
            self.with_write_before_read(|access| unnamed_in(&access, self.values(), &mut visit));
        }
        self.with_access(|access| unnamed_in(&access, self.values(), &mut visit));
    }

    #[cold]
    fn kept_cells(&self, redacted: &Redacted) -> Vec<Cell> {
        let mut cells = Vec::new();
        if !redacted.kept.is_empty() {
            let as_written = Self { redacted: None, dissection: None, ..self.clone() };
            as_written
                .with_access(|it| unnamed_in(&it, self.values(), &mut |cell| cells.push(cell)));
        }
        cells.retain(|cell| redacted.kept.contains(&cell.address));
        cells
    }
}

#[inline]
fn unnamed_in(access: &RawAccess<'_>, values: &[Value], visit: &mut impl FnMut(Cell)) {
    let &RawAccess { operation, table, address: Some(first), count, data: Some(data) } = access
    else {
        return;
    };
    let own = || values.iter().filter(|value| value.operation == operation);
    let is_scattered = own().any(|value| value.offsets.is_some());
    // Values come by address, so one pass knows how far those that have begun reach.
    let (mut ahead, mut named_until) = (own().peekable(), 0);
    let mut offer = |(address, value): (u16, u16)| {
        while let Some(named) = ahead.next_if(|named| named.address <= address) {
            named_until = named_until.max(u32::from(named.address) + u32::from(named.width));
        }
        let is_between = || is_scattered && !own().any(|value| value.takes(address));
        if u32::from(address) >= named_until || is_between() {
            visit(Cell { operation, table, address, value });
        }
    };
    let addresses = first..=u16::MAX;
    if table.holds_bits() {
        let bits = (0..usize::from(count)).map(|at| u16::from(data[at / 8] >> (at % 8) & 1));
        addresses.zip(bits).for_each(&mut offer);
    } else {
        addresses.zip(modbus::registers(data)).for_each(&mut offer);
    }
}
