//! A field's type, and the order of its bytes.

use std::fmt;

use super::{clock::Layout, version::VersionLayout};

/// A field's type. The numbers count registers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Bool,
    Unsigned(u16),
    Signed(u16),
    Float(u16),
    Bcd(u16),
    Text(u16),
    Time(Layout),
    /// The top bit is the sign, and the rest is the size.
    SignMagnitude(u16),
    /// Each register is one digit of a number in base 10000.
    Base10000(u16),
    /// Seconds since the start of a year.
    Unix(u16),
    Version(VersionLayout),
    /// A power factor as a 32-bit float from -2 to 2, in which what lies past ±1 is folded back.
    QuadrantFactor,
    /// Several numbers added up.
    Sum(u16),
}

impl Kind {
    /// The types that need nothing but their name.
    pub const PLAIN: [(&str, Self); 25] = [
        ("bool", Self::Bool),
        ("u16", Self::Unsigned(1)),
        ("i16", Self::Signed(1)),
        ("u32", Self::Unsigned(2)),
        ("i32", Self::Signed(2)),
        ("u48", Self::Unsigned(3)),
        ("i48", Self::Signed(3)),
        ("u64", Self::Unsigned(4)),
        ("i64", Self::Signed(4)),
        ("f16", Self::Float(1)),
        ("f32", Self::Float(2)),
        ("f64", Self::Float(4)),
        ("pf4q", Self::QuadrantFactor),
        ("bcd16", Self::Bcd(1)),
        ("bcd32", Self::Bcd(2)),
        ("bcd64", Self::Bcd(4)),
        ("sm16", Self::SignMagnitude(1)),
        ("sm32", Self::SignMagnitude(2)),
        ("sm48", Self::SignMagnitude(3)),
        ("sm64", Self::SignMagnitude(4)),
        ("m10k32", Self::Base10000(2)),
        ("m10k48", Self::Base10000(3)),
        ("m10k64", Self::Base10000(4)),
        ("unix32", Self::Unix(2)),
        ("unix64", Self::Unix(4)),
    ];

    /// A `version` that spells `width` registers in hex; `None` for more than a version can have.
    pub fn hex_digits(width: usize) -> Option<Self> {
        VersionLayout::parse(&"xxxx".repeat(width)).ok().map(Self::Version)
    }

    pub fn width(&self) -> u16 {
        match *self {
            Self::Bool => 1,
            Self::QuadrantFactor => 2,
            Self::Unsigned(width)
            | Self::Signed(width)
            | Self::Float(width)
            | Self::Bcd(width)
            | Self::SignMagnitude(width)
            | Self::Base10000(width)
            | Self::Unix(width)
            | Self::Sum(width)
            | Self::Text(width) => width,
            Self::Version(ref layout) => layout.width(),
            Self::Time(ref layout) => layout.width(),
        }
    }

    /// Whether it can be scaled, and has a unit.
    pub fn is_number(&self) -> bool {
        !matches!(
            self,
            Self::Bool | Self::Text(_) | Self::Time(_) | Self::Unix(_) | Self::Version(_)
        )
    }

    /// Whether parts of it can be taken, and its numbers or bits named.
    pub fn is_whole(&self) -> bool {
        matches!(
            self,
            Self::Unsigned(_)
                | Self::Signed(_)
                | Self::SignMagnitude(_)
                | Self::Bcd(_)
                | Self::Bool
        )
    }

    pub fn bit_count(&self) -> u32 {
        u32::from(self.width()) * u16::BITS
    }
}

impl fmt::Display for Kind {
    /// The name that a file gives it.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("bool"),
            Self::Unsigned(_) => write!(f, "u{}", self.bit_count()),
            Self::Signed(_) => write!(f, "i{}", self.bit_count()),
            Self::Float(_) => write!(f, "f{}", self.bit_count()),
            Self::Bcd(_) => write!(f, "bcd{}", self.bit_count()),
            Self::SignMagnitude(_) => write!(f, "sm{}", self.bit_count()),
            Self::Base10000(_) => write!(f, "m10k{}", self.bit_count()),
            Self::Unix(_) => write!(f, "unix{}", self.bit_count()),
            Self::Version(_) => f.write_str("version"),
            Self::QuadrantFactor => f.write_str("pf4q"),
            Self::Sum(_) => f.write_str("sum"),
            Self::Text(_) => f.write_str("string"),
            Self::Time(layout) if layout.bcd => f.write_str("bcd-time"),
            Self::Time(_) => f.write_str("time"),
        }
    }
}

/// The order of a number's bytes on the wire; A is the most significant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl Order {
    pub const ALL: [(&str, Self); 4] =
        [("ABCD", Self::Abcd), ("CDAB", Self::Cdab), ("BADC", Self::Badc), ("DCBA", Self::Dcba)];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    /// A register with its more significant byte first, or back.
    pub fn word(self, register: u16) -> u16 {
        if matches!(self, Self::Badc | Self::Dcba) { register.swap_bytes() } else { register }
    }

    /// The integer that up to four registers hold.
    pub fn join(self, registers: &[u16]) -> u64 {
        let width = registers.len() as u16;
        let part = |(index, &word)| u64::from(self.word(word)) << self.shift(index, width);
        (0..).zip(registers).map(part).sum()
    }

    /// The `index`th of the `width` registers that hold `pattern`.
    pub fn register(self, pattern: u64, index: u16, width: u16) -> u16 {
        self.word((pattern >> self.shift(index, width)) as u16)
    }

    fn shift(self, index: u16, width: u16) -> u32 {
        let low_first = matches!(self, Self::Cdab | Self::Dcba);
        u16::BITS * u32::from(if low_first { index } else { width - 1 - index })
    }
}
