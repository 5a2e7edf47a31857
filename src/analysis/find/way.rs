//! One way in which registers may hold a value.

use std::fmt;

use crate::{
    device::{
        RawType,
        field::{Coding, Kind},
        number::{Decimal, Scale},
    },
    model::Reading,
};

/// Half of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Byte {
    High,
    Low,
}

impl Byte {
    /// As a dissector's `bits` has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::High => "high",
            Self::Low => "low",
        }
    }
}

/// All that a dissector's row needs to say in order to read the value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Way {
    pub raw_type: RawType,
    pub byte: Option<Byte>,
    pub scale: Scale,
}

impl From<RawType> for Way {
    fn from(raw_type: RawType) -> Self {
        Self { raw_type, byte: None, scale: Scale::NONE }
    }
}

impl Way {
    pub fn width(&self) -> u16 {
        self.raw_type.width()
    }

    pub fn coding(&self) -> Coding {
        let bits = self.byte.map(|byte| if byte == Byte::High { 8..16 } else { 0..8 });
        Coding { bits, scale: self.scale, ..self.raw_type.coding() }
    }

    /// The value that `words` start with.
    pub fn read(&self, words: &[u16]) -> Option<Reading> {
        self.coding().read(words.get(..self.width().into())?, self.scale).ok()
    }

    /// The row of a dissector file that reads the value at `address` in this way.
    pub fn row(&self, address: u16, unit: Option<&str>) -> String {
        let RawType { kind, order } = &self.raw_type;
        let quoted = |text: &str| toml::Value::from(text).to_string();
        let (factor, offset) = (self.scale.factor(), self.scale.offset());
        let keys = [
            Some(format!("at = {address}")),
            Some(format!("name = \"value_{address}\"")),
            Some(format!("type = \"{kind}\"")),
            match kind {
                Kind::Text(length) => Some(format!("length = {length}")),
                Kind::Version(layout) => Some(format!("layout = {}", quoted(&layout.text))),
                _ => None,
            },
            self.raw_type.shows_order().then(|| format!("order = \"{}\"", order.name())),
            self.byte.map(|byte| format!("bits = \"{}\"", byte.name())),
            (factor != Decimal::ONE).then(|| format!("scale = {factor}")),
            (offset != Decimal::ZERO).then(|| format!("offset = {offset}")),
            unit.filter(|_| kind.is_number()).map(|unit| format!("unit = {}", quoted(unit))),
        ];
        format!("{{ {} }}", keys.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Display for Way {
    /// `i16 × 0.1`, `f32 CDAB`, `high byte × 0.5 - 40`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.byte, &self.raw_type.kind) {
            (Some(byte), Kind::Signed(_)) => write!(f, "signed {} byte", byte.name())?,
            (Some(byte), Kind::Bcd(_)) => write!(f, "BCD {} byte", byte.name())?,
            (Some(byte), _) => write!(f, "{} byte", byte.name())?,
            (None, Kind::Version(_)) if self.raw_type.shows_order() => {
                write!(f, "hex digits {}", self.raw_type.order.name())?;
            }
            (None, Kind::Version(_)) => f.write_str("hex digits")?,
            (None, _) => self.raw_type.fmt(f)?,
        }
        let (factor, offset) = (self.scale.factor(), self.scale.offset());
        if factor != Decimal::ONE {
            write!(f, " × {factor}")?;
        }
        match offset.digits {
            0 => Ok(()),
            1.. => write!(f, " + {offset}"),
            _ => write!(f, " - {}", Decimal { digits: -offset.digits, ..offset }),
        }
    }
}
