//! A field as every reader gives it, whatever the map's own form.

use std::ops::RangeInclusive;

use super::report::Place;
use crate::{
    device::field::{Marker, Order, Permission},
    modbus::Table,
    model::{Quantity, ValueRole},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Unsigned,
    Signed,
    Float,
    Bcd,
    Text,
    Bit,
    SignMagnitude,
    /// These three are texts that the field's `layout` shapes.
    Version,
    Time,
    BcdTime,
    /// Seconds since 1970.
    Unix,
}

impl Kind {
    pub fn is_number(self) -> bool {
        matches!(
            self,
            Self::Unsigned | Self::Signed | Self::SignMagnitude | Self::Float | Self::Bcd
        )
    }
}

/// Where a field's registers are.
#[derive(Clone, Debug, Default)]
pub enum Parts {
    #[default]
    Adjacent,
    Listed(Vec<u16>),
    Sum(Vec<Field>),
}

/// What a field's numbers, or its bits, stand for.
#[derive(Clone, Debug, PartialEq)]
pub enum Choices {
    Values(Vec<(i64, String)>),
    Bits(Vec<(i64, String)>),
}

#[derive(Clone, Debug)]
pub struct Field {
    pub place: Place,
    pub table: Table,
    pub address: u16,
    pub kind: Kind,
    /// In registers.
    pub width: u32,
    pub order: Option<Order>,
    /// Set where the field is a part of an integer.
    pub bits: Option<RangeInclusive<u8>>,
    /// As the map has it, until `names::assign` makes an identifier of it.
    pub name: String,
    pub label: String,
    pub chinese: Option<String>,
    pub section: Option<String>,
    pub scale: Option<f64>,
    /// Added after scaling.
    pub offset: Option<f64>,
    pub unit: Option<String>,
    /// Set where the map was not wholly understood, so that the number is not in that unit.
    pub is_raw: bool,
    pub access: Option<Permission>,
    /// After scaling.
    pub range: Option<(f64, f64)>,
    pub choices: Option<Choices>,
    /// The raw values that are no reading.
    pub markers: Vec<Marker>,
    /// What any number stands for that the choices do not list.
    pub otherwise: Option<String>,
    pub parts: Parts,
    /// The bits that count, before `bits` shifts them.
    pub mask: Option<u64>,
    /// Divides after `scale`, and before `offset` is added.
    pub divisor: Option<f64>,
    pub layout: Option<String>,
    /// Spans of bit patterns that are no reading.
    pub states: Vec<(RangeInclusive<u64>, String)>,
    /// What other fields call this one in `exponent_from` and `factor_from`.
    pub key: Option<String>,
    pub exponent_from: Option<String>,
    pub factor_from: Option<String>,
    /// Whether it lies over another field's registers.
    pub shares: bool,
    pub quantity: Option<Quantity>,
    pub role: Option<ValueRole>,
    /// Why it is raw, until the report is told.
    pub doubt: Option<String>,
    /// For a comment above its line.
    pub remark: Option<String>,
}

impl Field {
    /// An unsigned register with no name.
    pub fn new(place: Place, table: Table, address: u16) -> Self {
        Self {
            place,
            table,
            address,
            kind: if table.holds_bits() { Kind::Bit } else { Kind::Unsigned },
            width: 1,
            order: None,
            bits: None,
            name: String::new(),
            label: String::new(),
            chinese: None,
            section: None,
            scale: None,
            offset: None,
            unit: None,
            is_raw: false,
            access: None,
            range: None,
            choices: None,
            markers: Vec::new(),
            otherwise: None,
            parts: Parts::Adjacent,
            mask: None,
            divisor: None,
            layout: None,
            states: Vec::new(),
            key: None,
            exponent_from: None,
            factor_from: None,
            shares: false,
            quantity: None,
            role: None,
            doubt: None,
            remark: None,
        }
    }

    pub fn end(&self) -> u32 {
        u32::from(self.address) + self.width
    }

    pub fn registers(&self) -> Vec<u32> {
        match &self.parts {
            Parts::Adjacent => (self.address.into()..self.end()).collect(),
            Parts::Listed(registers) => registers.iter().map(|&it| it.into()).collect(),
            Parts::Sum(terms) => terms.iter().flat_map(Self::registers).collect(),
        }
    }

    /// The size of its number.
    pub fn bit_count(&self) -> u32 {
        self.bits.as_ref().map_or(16 * self.width, |bits| bits.len() as u32)
    }

    /// Whether it is a number of several registers, whose order matters.
    pub fn is_wide(&self) -> bool {
        self.width > 1 && self.kind.is_number()
    }

    /// The least value that a register with no sign can give, but never above zero.
    pub fn unsigned_floor(&self) -> f64 {
        self.offset.unwrap_or(0.0).min(0.0)
    }

    pub fn make_raw(&mut self) {
        (self.is_raw, self.scale, self.offset, self.range) = (true, None, None, None);
        (self.divisor, self.quantity) = (None, None);
        (self.key, self.exponent_from, self.factor_from) = (None, None, None);
    }
}
