//! What a user says of a field.

use std::{collections::BTreeMap, ops::Range};

use crate::{
    device::{
        Field,
        field::{Kind, Order},
        names::Names,
        number::Scale,
    },
    modbus::Table,
    model::Operation,
};

/// What the names of a field stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Named {
    Values,
    Bits,
}

/// The part of a field that can be edited. Whatever else a file says of it stays.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub table: Table,
    pub address: u16,
    pub name: String,
    /// In English; empty if the name serves.
    pub label: String,
    pub kind: Kind,
    pub order: Order,
    pub bits: Option<Range<u32>>,
    pub scale: Scale,
    pub unit: String,
    pub named: Named,
    /// By the value, or by the number of the bit.
    pub names: BTreeMap<i128, String>,
    /// Patterns that stand for "not available". Only a new field takes them.
    pub markers: Vec<u64>,
}

impl Definition {
    /// A plain register or coil that has no name yet.
    pub fn new(table: Table, address: u16) -> Self {
        Self {
            table,
            address,
            name: String::new(),
            label: String::new(),
            kind: if table.holds_bits() { Kind::Bool } else { Kind::Unsigned(1) },
            order: Order::Abcd,
            bits: None,
            scale: Scale::NONE,
            unit: String::new(),
            named: Named::Values,
            names: BTreeMap::new(),
            markers: Vec::new(),
        }
    }

    pub fn of(field: &Field) -> Self {
        let (named, meanings) = match &field.coding.names {
            Some(Names::Flags(meanings)) => (Named::Bits, &**meanings),
            Some(Names::Enum(meanings)) => (Named::Values, &**meanings),
            None => (Named::Values, &[][..]),
        };
        let singles = meanings.iter().filter(|it| it.numbers.start() == it.numbers.end());
        Self {
            name: field.name.to_string(),
            label: if field.label.en == field.name { "" } else { &field.label.en }.to_owned(),
            kind: field.coding.kind.clone(),
            order: field.coding.order,
            bits: field.coding.bits.clone(),
            scale: field.coding.scale,
            unit: field.unit.as_deref().unwrap_or_default().to_owned(),
            named,
            names: singles.map(|it| (*it.numbers.start(), it.label.en.to_string())).collect(),
            ..Self::new(field.table, field.address)
        }
    }

    pub fn addresses(&self) -> Range<u32> {
        u32::from(self.address)..u32::from(self.address) + u32::from(self.kind.width())
    }

    /// The bits that it takes of the register at `address`.
    fn mask_at(&self, address: u32) -> u16 {
        match &self.bits {
            _ if !self.addresses().contains(&address) => 0,
            Some(bits) if bits.end <= self.kind.bit_count() && self.kind.is_whole() => {
                let mask = u64::MAX >> (u64::BITS - (bits.end - bits.start)) << bits.start;
                let index = (address - u32::from(self.address)) as u16;
                self.order.register(mask, index, self.kind.width())
            }
            _ => u16::MAX,
        }
    }
}

/// A field that is added, changed or taken away.
#[derive(Clone, Debug, Default)]
pub struct Change {
    /// The name that it has so far.
    pub old: Option<String>,
    pub new: Option<Definition>,
    /// Whether the fields that are in its way are taken away.
    pub displaces: bool,
}

/// Whether `new`, which takes the place of `old`, wants bits that `other` has.
pub(super) fn overlaps(new: &Definition, old: Option<&Field>, other: &Field) -> bool {
    let keeps_its_place = old.is_some_and(|old| {
        let coding = &old.coding;
        let is_same = coding.kind.width() == new.kind.width() && coding.bits == new.bits;
        is_same || coding.shares || old.name == other.name
    });
    let in_both = |operation| {
        other.coding.permission.allows(operation)
            && old.is_none_or(|old| old.coding.permission.allows(operation))
    };
    let mut registers = (0..).zip(other.registers());
    other.table == new.table
        && !keeps_its_place
        && !other.coding.shares
        && (in_both(Operation::Read) || in_both(Operation::Write))
        && registers.any(|(index, at)| new.mask_at(at) & other.coding.register_mask(index) != 0)
}
