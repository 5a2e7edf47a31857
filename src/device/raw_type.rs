//! A type with its byte order: what it takes to read registers that no dissector names.

use std::{fmt, sync::Arc};

use super::{
    clock::Layout,
    field::{Coding, Destructive, Kind, Order, Permission},
    number::{Decimal, Scale},
};
use crate::model::Reading;

/// A field's `type` and `order`, with no scale.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RawType {
    pub kind: Kind,
    pub order: Order,
}

impl RawType {
    pub const U16: Self = Self::new(Kind::Unsigned(1), Order::Abcd);
    pub const I16: Self = Self::new(Kind::Signed(1), Order::Abcd);

    pub const fn new(kind: Kind, order: Order) -> Self {
        Self { kind, order }
    }

    /// A `time` or a `bcd-time`; `None` for a layout that a dissector would refuse.
    pub fn clock(layout: &str, is_bcd: bool) -> Option<Self> {
        Some(Self::new(Kind::Time(Layout::parse(layout, is_bcd).ok()?), Order::Abcd))
    }

    /// In registers.
    pub fn width(&self) -> u16 {
        self.kind.width()
    }

    /// The value that `registers` start with. `None` if they are too few, or hold nothing that the
    /// type allows.
    pub fn read(&self, registers: &[u16]) -> Option<Reading> {
        self.coding().read(registers.get(..self.width().into())?, Scale::NONE).ok()
    }

    /// Whether its name alone would leave the order open.
    pub fn shows_order(&self) -> bool {
        let has_words = self.kind.is_number() || matches!(self.kind, Kind::Unix(_));
        self.order != Order::Abcd || has_words && self.width() > 1
    }

    /// The coding of a field that has no other key.
    pub fn coding(&self) -> Coding {
        Coding {
            kind: self.kind.clone(),
            order: self.order,
            bits: None,
            mask: u64::MAX,
            scattered: None,
            terms: Vec::new(),
            raw_offset: Decimal::ZERO,
            scale: Scale::NONE,
            divisor: Decimal::ONE,
            epoch: 1970,
            names: None,
            states: Arc::default(),
            permission: Permission::ReadWrite,
            range: None,
            one_of: Arc::default(),
            plausible: None,
            destructive: Destructive::Never,
            shares: false,
            alone: false,
        }
    }
}

impl fmt::Display for RawType {
    /// `i16`, `f32 CDAB`, `string`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)?;
        if self.shows_order() { write!(f, " {}", self.order.name()) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn registers_are_read_as_a_dissector_would() {
        // 428F6666 is 71.7 in IEEE 754.
        let float = RawType::new(Kind::Float(2), Order::Cdab);
        assert_eq!(float.read(&[0x6666, 0x428F, 7]), Some(Reading::F32(71.7)));
        assert_eq!(float.read(&[0x6666]), None);
        assert_eq!(float.read(&[0, 0x7FC0]), None);
        assert_eq!(float.to_string(), "f32 CDAB");
        assert_eq!(RawType::I16.read(&[0xFFFB]).unwrap().to_string(), "-5");
        let clock = RawType::clock("hhmm", true).unwrap();
        assert_eq!(clock.read(&[0x0830]).unwrap().to_string(), "08:30");
    }
}
