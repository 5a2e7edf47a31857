//! What is left to know of bytes that `--redact` has replaced.

use std::hash::{Hash, Hasher};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Operation, Transaction, uart::Garble};

/// The data in the bytes is filler. The fields say what the real bytes showed the doctor.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct Redacted {
    /// The addresses whose contents are real; for function 23, of those that are read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub kept: Vec<u16>,
    /// A write, a damaged reply or a second reply had the very bytes of the one before it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub repeats: bool,
    /// Stray bytes pushed the end of a reply out of its read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shift: Option<Shift>,
    /// What the noise up to here looked like.
    #[serde(skip_serializing_if = "Option::is_none")]
    looks: Option<Looks>,
    /// The line's speed that it showed, as a multiple of the listener's.
    #[serde(skip_serializing_if = "Option::is_none")]
    speed_ratio: Option<Ratio>,
}

/// Where the stray bytes before a shifted reply came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Shift {
    /// They are the missing end of a reply.
    HeldBack,
    /// From anywhere else.
    Pushed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Looks {
    Inverted,
    WrongSpeed,
    Text,
    Random,
}

/// Never NaN: JSON has none, and neither has a line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
struct Ratio(f64);

impl Eq for Ratio {}

impl Hash for Ratio {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

impl Redacted {
    /// The state of a value that was removed, and what stands in for a text.
    pub const WORD: &str = "redacted";

    pub fn keeping(self, kept: Vec<u16>) -> Self {
        Self { kept, ..self }
    }

    /// Whether `exchange`, which this belongs to, is a write whose data was all kept.
    pub fn keeps_write(&self, exchange: &Transaction) -> bool {
        let written = exchange.with_access(|it| (it.operation, usize::from(it.count)));
        written == Some((Operation::Write, self.kept.len()))
    }

    pub fn garble(&self) -> Option<Garble> {
        Some(match self.looks? {
            Looks::Inverted => Garble::Inverted,
            Looks::WrongSpeed => Garble::WrongSpeed { ratio: self.speed_ratio.map(|it| it.0) },
            Looks::Text => Garble::Text,
            Looks::Random => Garble::Random,
        })
    }

    pub fn set_garble(&mut self, garble: Garble) {
        let (looks, ratio) = match garble {
            Garble::Inverted => (Looks::Inverted, None),
            Garble::WrongSpeed { ratio } => (Looks::WrongSpeed, ratio),
            Garble::Text => (Looks::Text, None),
            Garble::Random => (Looks::Random, None),
        };
        (self.looks, self.speed_ratio) = (Some(looks), ratio.map(Ratio));
    }
}
