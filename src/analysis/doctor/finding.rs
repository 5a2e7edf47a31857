//! One thing that is wrong, with its evidence and what to try.

use std::net::SocketAddr;

use schemars::JsonSchema;
use serde::Serialize;

use super::facts::Ask;
use crate::{
    modbus::UnitId,
    model::{Frame, Noise, Time, Transaction, UnitKey, text::hex},
};

/// An example of noise is cut to this many bytes.
const NOISE_SHOWN: usize = 32;

/// How much a finding matters; the gravest sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Something does not work.
    Error,
    /// It works, but not every time or not as it should.
    Warning,
    /// Worth knowing; a healthy bus may have these.
    Info,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Info => "info",
        }
    }
}

/// One cause, with its symptoms. Its texts may quote a dissector file, so they go through
/// `text::clean` on their way to a terminal.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Finding {
    /// Stable, and explained in docs/guides/troubleshooting.md.
    pub code: &'static str,
    pub severity: Severity,
    /// Set where the finding is about one unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit_id: Option<UnitId>,
    /// That unit's server, on a network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<SocketAddr>,
    /// Every unit that it is about: `12`, or `10.0.0.5:502/12` on a network.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_texts")]
    #[schemars(with = "Option<Vec<String>>")]
    pub units: Vec<UnitKey>,
    pub message: String,
    pub evidence: Evidence,
    pub advice: String,
}

/// What a finding rests on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct Evidence {
    /// How often it was seen.
    pub count: u64,
    /// Further facts and the symptoms that it explains, a sentence each.
    #[serde(skip_serializing_if = "Vec::is_empty", default)]
    pub details: Vec<String>,
    /// The first time that it was seen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub example: Option<Example>,
    /// What its incidents have in common, well beyond chance. The first details say it in words.
    #[serde(skip_serializing_if = "Vec::is_empty", default)]
    pub in_common: Vec<Common>,
    /// The write that comes before them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preceded_by: Option<PrecededBy>,
}

/// What incidents can have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Common {
    /// They follow a write.
    Write,
    /// They follow a step of some value.
    Step,
    /// They begin while some value is unusually high or low.
    Extreme,
    /// They come at a regular period.
    Period,
    /// They begin at one time of day.
    TimeOfDay,
    /// They strike several units at once.
    Together,
}

/// A write that incidents follow.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct PrecededBy {
    /// The request, as it was first sent, in hex.
    #[serde(rename = "hex", serialize_with = "as_one_hex")]
    #[schemars(with = "String")]
    pub bytes: Vec<u8>,
    pub unit_id: UnitId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<SocketAddr>,
    #[serde(flatten)]
    pub ask: Ask,
    /// False where they follow writes of other values to the same registers too.
    pub same_value: bool,
    /// How many incidents follow it, of how many that were examined.
    pub incidents: u64,
    pub of: u64,
    /// How often it was sent in all.
    pub writes: u64,
}

/// An event that shows a finding.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Example {
    /// Its number among all events observed, from 0. A filter would make it wrong in a report.
    #[serde(skip)]
    pub index: u64,
    /// The position of its first byte in the byte stream.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_text")]
    #[schemars(with = "Option<String>")]
    pub time: Option<Time>,
    /// Its frames, or its first bytes of noise, in hex.
    #[serde(rename = "hex", skip_serializing_if = "Vec::is_empty", serialize_with = "as_hex")]
    #[schemars(with = "Option<Vec<String>>")]
    pub bytes: Vec<Vec<u8>>,
    #[serde(skip)]
    pub is_noise: bool,
}

impl Example {
    /// An exchange as a whole or, if a frame of it is damaged, that frame.
    pub(super) fn of_transaction(index: u64, transaction: &Transaction) -> Self {
        if let Some((_, damaged)) = transaction.frames().find(|(_, frame)| !frame.is_intact()) {
            return Self::of_frame(index, damaged);
        }
        let frames = || transaction.frames().map(|(_, frame): (_, &Frame)| frame);
        Self {
            index,
            offset: frames().next().map(|frame| frame.offset),
            time: transaction.time(),
            bytes: frames().map(|frame| frame.wire.to_vec()).collect(),
            is_noise: false,
        }
    }

    pub(super) fn of_frame(index: u64, frame: &Frame) -> Self {
        Self {
            index,
            offset: Some(frame.offset),
            time: frame.time,
            bytes: vec![frame.wire.to_vec()],
            is_noise: false,
        }
    }

    pub(super) fn of_noise(index: u64, noise: &Noise) -> Self {
        let shown = noise.bytes.iter().copied().take(NOISE_SHOWN).collect();
        Self {
            index,
            offset: Some(noise.offset),
            time: noise.time,
            bytes: vec![shown],
            is_noise: true,
        }
    }
}

pub(super) fn as_text<S: serde::Serializer>(
    time: &Option<Time>,
    out: S,
) -> Result<S::Ok, S::Error> {
    time.map(|time| time.to_string()).serialize(out)
}

fn as_texts<S: serde::Serializer>(units: &[UnitKey], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(units.iter().map(UnitKey::to_string))
}

fn as_one_hex<S: serde::Serializer>(bytes: &[u8], out: S) -> Result<S::Ok, S::Error> {
    hex::compact(bytes).serialize(out)
}

fn as_hex<S: serde::Serializer>(spans: &[Vec<u8>], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(spans.iter().map(|bytes| hex::compact(bytes)))
}
