//! What a dissector makes of a transaction.

mod class;
mod counter;
mod home_assistant;

use std::{borrow::Cow, fmt, sync::Arc};

pub use self::{
    class::{Class, Content, Quantity, ValueRole},
    counter::CounterKind,
    home_assistant::SensorClasses,
};
use super::{Note, Operation, Redacted, Transaction};

/// The language of register labels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Lang {
    #[default]
    En,
    Zh,
}

/// A transaction's named values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dissection {
    /// The dissector's id.
    pub device: Arc<str>,
    /// Whether the device was recognised, and not named by the user.
    pub inferred: bool,
    /// One entry a field, by address; for function 23, the written fields first.
    pub values: Vec<Value>,
    pub notes: Vec<Note>,
    /// What the device calls its exception, or the standard name in the chosen language.
    pub exception: Option<Arc<str>>,
}

impl Transaction {
    /// The name of its exception, for people. It may come from a file, so it needs `text::clean`.
    pub fn exception_name(&self) -> Option<&str> {
        let own = self.dissection.as_ref().and_then(|dissection| dissection.exception.as_deref());
        self.exception().map(|code| own.unwrap_or(code.name()))
    }
}

/// One field of a device.
#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub operation: Operation,
    pub address: u16,
    /// How many registers or bits there are from its first to its last.
    pub width: u16,
    /// Stable and English.
    pub name: Arc<str>,
    /// For people, in the chosen language.
    pub label: Arc<str>,
    pub reading: Reading,
    pub unit: Option<Arc<str>>,
    /// What an enum's number or a bit set stands for; or the raw number, while its factor is not heard.
    pub text: Option<Arc<str>>,
    /// For a bit set, the names of the bits that are set, lowest first. A name may hold a comma.
    pub flags: Option<Arc<[Arc<str>]>>,
    /// For registers that are not adjacent: how far each is from `address`.
    pub offsets: Option<Arc<[u16]>>,
    /// Why the reading is [`Reading::Null`], such as `invalid` or `partial`.
    pub state: Option<Cow<'static, str>>,
    pub class: Class,
}

impl Value {
    pub fn is_redacted(&self) -> bool {
        self.state.as_deref() == Some(Redacted::WORD)
    }

    /// Whether the register or bit at `address` is one of its own.
    pub fn takes(&self, address: u16) -> bool {
        address.checked_sub(self.address).is_some_and(|offset| match &self.offsets {
            Some(offsets) => offsets.contains(&offset),
            None => offset < self.width,
        })
    }

    /// For a value that comes without its dissector, as in a report.
    pub fn infer_class(&mut self) {
        let content = match self.reading {
            Reading::Text(_) => Content::Text,
            Reading::Null => Content::Number,
            Reading::Bool(_) => Content::Choice,
            _ if self.text.is_some() => Content::Choice,
            _ => Content::Number,
        };
        let is_set = self.operation == Operation::Write;
        self.class = Class::infer(&self.name, self.unit.as_deref(), content, is_set);
    }
}

impl fmt::Display for Value {
    /// The reading for people, without the label: `213.4 A`, `2 (even)`, `invalid`. It may hold
    /// text from a bus, so it goes through `text::clean` on its way to a terminal.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.reading {
            Reading::Null => f.write_str(self.state.as_deref().unwrap_or("?"))?,
            reading => write!(f, "{}", reading.rounded())?,
        }
        if let Some(unit) = self.unit.as_ref().filter(|_| self.reading != Reading::Null) {
            write!(f, " {unit}")?;
        }
        match &self.text {
            Some(text) => write!(f, " ({text})"),
            None => Ok(()),
        }
    }
}

/// A 32-bit float cut to six significant digits, which is all that it can promise, but never
/// short of its whole part: an energy counter keeps every digit.
struct Rounded(f32);

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = format!("{:.5e}", self.0).parse().unwrap_or(self.0);
        let whole = (1e5..1e15).contains(&self.0.abs());
        Reading::F32(if whole { self.0 } else { rounded }).fmt(f)
    }
}

/// A field's value.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    Null,
    Bool(bool),
    /// Exactly `digits` × 10^-`places`: an integer, scaled or not.
    Decimal {
        digits: i128,
        places: u8,
    },
    /// Always finite.
    F32(f32),
    /// Always finite.
    F64(f64),
    Text(String),
}

impl Reading {
    /// For people: a 32-bit float has only the digits that it can promise.
    pub fn rounded(&self) -> impl fmt::Display {
        fmt::from_fn(move |f| match *self {
            Self::F32(number) => write!(f, "{}", Rounded(number)),
            _ => write!(f, "{self}"),
        })
    }

    /// The number, for charts and comparisons.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Bool(bit) => Some(f64::from(u8::from(bit))),
            Self::Decimal { digits, places } => Some(digits as f64 / 10f64.powi(places.into())),
            Self::F32(number) => Some(number.into()),
            Self::F64(number) => Some(number),
            Self::Null | Self::Text(_) => None,
        }
    }
}

impl fmt::Display for Reading {
    /// Numbers in full, in a form that is valid JSON.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = |number: f64| number == 0.0 || (1e-6..1e15).contains(&number.abs());
        match self {
            Self::Null => Ok(()),
            Self::Bool(bit) => write!(f, "{bit}"),
            Self::Decimal { digits, places: 0 } => write!(f, "{digits}"),
            Self::Decimal { digits, places } => {
                let places = usize::from(*places);
                let all = format!("{:0width$}", digits.unsigned_abs(), width = places + 1);
                let (whole, fraction) = all.split_at(all.len() - places);
                write!(f, "{}{whole}.{fraction}", if *digits < 0 { "-" } else { "" })
            }
            Self::F32(number) if plain((*number).into()) => write!(f, "{number}"),
            Self::F32(number) => write!(f, "{number:e}"),
            Self::F64(number) if plain(*number) => write!(f, "{number}"),
            Self::F64(number) => write!(f, "{number:e}"),
            Self::Text(text) => f.write_str(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaled_integers_print_exactly() {
        let text = |digits, places| Reading::Decimal { digits, places }.to_string();
        assert_eq!(text(2301, 1), "230.1");
        assert_eq!(text(-5, 3), "-0.005");
        assert_eq!(text(u64::MAX.into(), 0), "18446744073709551615");
    }

    #[test]
    fn floats_are_rounded_for_people_but_counters_keep_their_digits() {
        assert_eq!(Rounded(f32::from_bits(0x4355_6680)).to_string(), "213.4");
        assert_eq!(Rounded(12_345_678.0).to_string(), "12345678");
        assert_eq!(Rounded(1.234_567_8e-20).to_string(), "1.23457e-20");
    }
}
