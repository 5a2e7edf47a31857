//! The lines of the form: which there are, and what each holds.

use std::ops::Range;

use super::Form;
use crate::{
    device::{
        edit::{Definition, Named},
        field::{Kind, Order},
    },
    ui::state::Editor,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Name,
    Type,
    /// Whether the fields in the way are replaced.
    Overlap,
    Length,
    Order,
    Scale,
    Offset,
    Unit,
    Label,
    /// Whether values or bits get names.
    Named,
    Value(i128),
    Bit(i128),
}

pub enum SlotContent<'a> {
    Text(Option<&'a Editor>),
    Choice(String),
}

/// One of the choices of [`Slot::Type`].
#[derive(Clone, PartialEq)]
pub struct Shape {
    pub kind: Kind,
    pub bits: Option<Range<u32>>,
}

impl Shape {
    /// The usual ones, and that of `own`, with its index.
    pub fn choices(own: &Definition) -> (Vec<Self>, usize) {
        use Kind::*;
        let whole = |kind| Self { kind, bits: None };
        let byte = |bits| Self { kind: Unsigned(1), bits: Some(bits) };
        let length = if let Text(length) = own.kind { length } else { 1 };
        let narrow = [Unsigned(1), Signed(1), Unsigned(2), Signed(2), Float(2), Text(length)];
        let rare = [Unsigned(4), Signed(4), Float(4), Bcd(1), Bcd(2), Unix(2), Bool];
        let mut all: Vec<_> = narrow.into_iter().chain(rare).map(whole).collect();
        all.extend([byte(8..16), byte(0..8)]);
        let own = Self { kind: own.kind.clone(), bits: own.bits.clone() };
        let index = all.iter().position(|shape| *shape == own).unwrap_or(all.len());
        all.extend((index == all.len()).then_some(own));
        (all, index)
    }

    pub fn name(&self) -> String {
        let kind = &self.kind;
        match (self.bits.clone(), kind) {
            (None, Kind::Time(layout)) => format!("{kind} {}", layout.text),
            (None, Kind::Version(layout)) => format!("{kind} {}", layout.text),
            (None, _) => kind.to_string(),
            (Some(Range { start: 8, end: 16 }), Kind::Unsigned(1)) => "high byte".to_owned(),
            (Some(Range { start: 0, end: 8 }), Kind::Unsigned(1)) => "low byte".to_owned(),
            (Some(bits), _) if bits.len() == 1 => format!("{kind}, bit {}", bits.start),
            (Some(bits), _) => format!("{kind}, bits {} to {}", bits.start, bits.end - 1),
        }
    }
}

impl Slot {
    pub fn title(self) -> String {
        match self {
            Self::Value(value) => format!("  {value} ="),
            Self::Bit(bit) => format!("  bit {bit}"),
            Self::Named => "Names for".to_owned(),
            Self::Name => "Name".to_owned(),
            Self::Type => "Type".to_owned(),
            Self::Overlap => "Overlap".to_owned(),
            Self::Length => "Registers".to_owned(),
            Self::Order => "Order".to_owned(),
            Self::Scale => "Scale".to_owned(),
            Self::Offset => "Offset".to_owned(),
            Self::Unit => "Unit".to_owned(),
            Self::Label => "Label".to_owned(),
        }
    }

    pub fn is_choice(self) -> bool {
        matches!(self, Self::Type | Self::Overlap | Self::Order | Self::Named)
    }
}

impl Form {
    /// Those that make sense for the present type, in their order.
    pub fn slots(&self) -> Vec<Slot> {
        let (kind, is_coil) = (&self.shape().kind, self.start.table.holds_bits());
        let can_name = self.can_name();
        let fixed = [
            (Slot::Name, true),
            (Slot::Type, !is_coil && !matches!(kind, Kind::Sum(_))),
            (Slot::Overlap, !self.in_the_way.is_empty()),
            (Slot::Length, matches!(kind, Kind::Text(_))),
            (
                Slot::Order,
                !is_coil
                    && (kind.width() > 1
                        || self.start.order.word(1) != 1
                        || self.order.word(1) != 1),
            ),
            (Slot::Scale, kind.is_number()),
            (Slot::Offset, kind.is_number()),
            (Slot::Unit, kind.is_number()),
            (Slot::Label, true),
            (Slot::Named, can_name && kind.is_number() && kind.is_whole()),
        ];
        let mut slots: Vec<_> = fixed.into_iter().filter(|it| it.1).map(|it| it.0).collect();
        let is_listed = |slot: &Slot| match slot {
            Slot::Value(_) => self.named() == Named::Values,
            Slot::Bit(bit) => self.named() == Named::Bits && *bit < i128::from(self.bit_count()),
            _ => false,
        };
        let typed = self.texts.iter().filter(|(_, it)| !it.text.is_empty()).map(|(slot, _)| slot);
        let names = self.seen.iter().chain(typed).chain([&self.focus]).copied();
        slots.extend(names.filter(|slot| can_name && is_listed(slot)));
        slots.sort_unstable();
        slots.dedup();
        slots
    }

    pub fn content(&self, slot: Slot) -> SlotContent<'_> {
        SlotContent::Choice(match slot {
            Slot::Type => self.shape().name(),
            Slot::Order => {
                let meaning = match self.order {
                    Order::Abcd => "high word first",
                    Order::Cdab => "low word first",
                    Order::Badc => "bytes swapped",
                    Order::Dcba => "low word first, bytes swapped",
                };
                format!("{}, {meaning}", self.order.name())
            }
            Slot::Named if self.named() == Named::Bits => "its bits".to_owned(),
            Slot::Named => "its values".to_owned(),
            Slot::Overlap => {
                let verb = if self.displaces { "replace" } else { "keep" };
                format!("{verb} {}", self.in_the_way.join(", "))
            }
            _ => return SlotContent::Text(self.texts.get(&slot)),
        })
    }
}
