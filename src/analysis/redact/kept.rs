//! The values of an exchange that the user wants kept, and the bits of its frames that hold them.

use super::frames::Mask;
use crate::{
    analysis::only::Only,
    modbus::Role,
    model::{Operation, RawAccess, Reading, Redacted, Status, Transaction, Value},
};

pub struct Kept<'a> {
    exchange: &'a Transaction,
    wanted: Option<&'a Only>,
    addresses: Vec<u16>,
    mask: Vec<u8>,
    operation: Operation,
}

impl<'a> Kept<'a> {
    pub fn of(exchange: &'a Transaction, wanted: Option<&'a Only>) -> Self {
        let wanted = wanted.filter(|_| exchange.status != Status::Corrupt);
        let (addresses, mask) = (Vec::new(), Vec::new());
        let mut kept = Self { exchange, wanted, addresses, mask, operation: Operation::Read };
        wanted.and_then(|wanted| exchange.with_access(|access| kept.choose(&access, wanted)));
        kept
    }

    fn choose(&mut self, access: &RawAccess<'_>, wanted: &Only) {
        let &RawAccess { operation, table, address: Some(first), count, .. } = access else {
            return;
        };
        let earlier = self.exchange.redacted.as_ref();
        let is_real = |at| earlier.map_or(access.data.is_some(), |it| it.kept.contains(&at));
        // A register that a kept field shares with another field is not kept.
        let is_wanted = |at: u16| {
            let covers = |value: &&Value| value.operation == operation && value.takes(at);
            let mut values = self.exchange.values().iter().filter(covers).peekable();
            match values.peek() {
                Some(_) => values.all(|value| wanted.keeps_value(self.exchange, value)),
                None => wanted.keeps_any_of(table, at..=at),
            }
        };
        let asked = (first..=u16::MAX).take(count.into());
        self.addresses = asked.filter(|&at| is_real(at) && is_wanted(at)).collect();
        self.operation = operation;
        self.mask = vec![0; table.bytes_for(count)];
        for index in self.addresses.iter().map(|at| usize::from(at - first)) {
            match table.holds_bits() {
                // Write Single Coil spells its bit as a whole register.
                true if self.exchange.function.0 == 5 => self.mask = vec![0xFF; 2],
                true => self.mask[index / 8] |= 1 << (index % 8),
                false => self.mask[2 * index..][..2].fill(0xFF),
            }
        }
    }

    pub fn mask_for(&self, role: Role) -> Mask<'_> {
        let is_written_first = (self.operation, role) == (Operation::Read, Role::Request);
        if is_written_first { &[] } else { &self.mask }
    }

    /// The value itself if it is kept, and else only its name.
    pub fn value(&self, value: &Value) -> Value {
        if self.wanted.is_some_and(|wanted| wanted.keeps_value(self.exchange, value)) {
            return value.clone();
        }
        // Even the unit of measure can come from a register.
        Value {
            operation: value.operation,
            address: value.address,
            width: value.width,
            offsets: value.offsets.clone(),
            name: value.name.clone(),
            label: value.label.clone(),
            class: value.class,
            state: Some(Redacted::WORD.into()),
            reading: Reading::Null,
            unit: None,
            text: None,
            flags: None,
        }
    }

    pub fn into_addresses(self) -> Vec<u16> {
        self.addresses
    }
}
