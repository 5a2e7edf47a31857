//! The JSON format: what `--format json` and `jsonl` write, and `modtap read` reads back.
//!
//! The comments on these types are the descriptions in `docs/report.schema.json`.

mod details;
mod entry;
pub mod exported_pdu;
pub mod page;
mod scalar;
mod writer;

use std::{collections::BTreeMap, net::SocketAddr};

pub use details::Details;
pub use entry::{Endpoints, Frame, Gap, Line, Mark, Noise, Transaction, Value};
pub use scalar::{Bits, Hex, Registers, Scalar, Spelled, Stamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::from_slice;
pub use writer::write;

use crate::{
    modbus::UnitId,
    model::{Framing, LineSettings, Status, Time},
};

/// The version of the format. A new field or type of entry does not raise it; a new meaning does.
pub const SCHEMA: u32 = 1;
/// What wrote a report.
pub const TOOL: &str = concat!("modtap ", env!("CARGO_PKG_VERSION"));

/// One line of `--format jsonl`.
// The writer's summary has the doctor's findings too, which a reader does not need.
#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "Entry")]
#[serde(tag = "type", rename_all = "lowercase")]
#[expect(clippy::large_enum_variant, reason = "an entry is never stored, and a box costs time")]
pub enum Entry<'a, S = Summary> {
    Header(Header),
    Transaction(Transaction<'a>),
    Noise(Noise<'a>),
    Gap(Gap),
    Mark(Mark),
    Line(Line),
    Summary(S),
}

impl Entry<'static> {
    /// Reads an entry of the type that its `key` in a document or it itself names; `None` for an unknown type.
    // serde's own reading of a tagged enum would round each value's digits through an f64.
    pub fn parse(json: &[u8], key: Option<&str>) -> serde_json::Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Tagged {
            r#type: String,
        }
        let name = match key {
            Some(key) => key.to_owned(),
            None => from_slice::<Tagged>(json)?.r#type,
        };
        Ok(Some(match name.as_str() {
            "header" => Self::Header(from_slice(json)?),
            "transaction" => Self::Transaction(from_slice(json)?),
            "noise" => Self::Noise(from_slice(json)?),
            "gap" => Self::Gap(from_slice(json)?),
            "mark" => Self::Mark(from_slice(json)?),
            "line" => Self::Line(from_slice(json)?),
            "summary" => Self::Summary(from_slice(json)?),
            _ => return Ok(None),
        }))
    }
}

/// The version that a header names, even if the rest of it cannot be read.
pub fn schema_of(json: &[u8]) -> Option<u32> {
    #[derive(Deserialize)]
    struct Versioned {
        schema: u32,
    }
    from_slice::<Versioned>(json).ok().map(|header| header.schema)
}

/// What was listened to, and with what.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Header {
    /// The version of this format.
    pub schema: u32,
    /// The program that wrote the report, and its version.
    #[serde(default)]
    pub tool: String,
    /// The file, port or address, as the user gave it.
    #[serde(default)]
    pub source: String,
    /// What the source turned out to be, such as `serial`, `pcap` or `text`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub input: String,
    #[serde(flatten)]
    pub line: Settings,
    /// The filter that the events passed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filter: Option<String>,
    /// Whether values that had not changed were left out.
    #[serde(default, skip_serializing_if = "is_default")]
    pub changes: bool,
    /// The patterns of `--only`, which the values were chosen with.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub only: Vec<String>,
    /// The seconds of `--every`, in each of which a request was kept only once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub every_s: Option<f64>,
    /// How many exchanges were kept before and after each match of the filter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<usize>,
    /// Whether the events are only those that an HTML report had room for.
    #[serde(default, skip_serializing_if = "is_default")]
    pub excerpt: bool,
    /// Set if what belongs to the site was removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redacted: Option<Redaction>,
}

/// What `--redact` left in.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Redaction {
    /// The patterns of the values that were kept.
    pub kept: Vec<String>,
}

impl Redaction {
    /// What was done, in words that follow a file's name.
    pub fn describe(kept: &[String]) -> String {
        let but = if kept.is_empty() { "none".to_owned() } else { kept.join(", ") };
        format!("is redacted: the site's data is left out. Values kept: {but}")
    }
}

impl Header {
    /// Whether events were left out.
    pub fn is_filtered(&self) -> bool {
        self.filter.is_some()
            || self.changes
            || self.excerpt
            || !self.only.is_empty()
            || self.every_s.is_some()
    }
}

/// A serial line's settings, as far as they are known.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Settings {
    /// Bits a second.
    #[serde(skip_serializing_if = "Option::is_none")]
    baud: Option<u32>,
    /// Data bits, parity and stop bits, such as `8N1`.
    #[serde(skip_serializing_if = "Option::is_none")]
    framing: Option<Spelled<Framing>>,
}

impl From<LineSettings> for Settings {
    fn from(line: LineSettings) -> Self {
        Self { baud: line.baud, framing: line.framing.map(Spelled) }
    }
}

impl From<Settings> for LineSettings {
    fn from(line: Settings) -> Self {
        Self { baud: line.baud.filter(|&baud| baud > 0), framing: line.framing.map(|f| f.0) }
    }
}

/// The totals of the input or, with a filter, of what that kept.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Summary {
    /// Bytes in frames and in noise.
    pub bytes: u64,
    /// Requests and replies, damaged ones included.
    pub frames: u64,
    pub transactions: u64,
    /// Transactions by status.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub statuses: BTreeMap<Status, u64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub noise_bytes: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub gaps: u64,
    /// Bytes known to have been dropped in the gaps.
    #[serde(default, skip_serializing_if = "is_default")]
    pub lost_bytes: u64,
    /// Lines of a text log that held no traffic.
    #[serde(default, skip_serializing_if = "is_default")]
    pub skipped_lines: u64,
    /// Packets that were not Modbus.
    #[serde(default, skip_serializing_if = "is_default")]
    pub skipped_packets: u64,
    /// Characters with a bad stop bit, as counted by the driver or the analyser.
    #[serde(default, skip_serializing_if = "is_default")]
    pub framing_errors: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub parity_errors: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub breaks: u64,
    /// How many events were written, if `--filter`, `--changes` or the like left some out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shown: Option<u64>,
    /// Why the input was not read to its end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incomplete: Option<String>,
    /// When listening ended, if the source knows. Nothing was heard after the last event.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub listened_until: Option<Spelled<Time>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub devices: Vec<Device>,
}

/// A unit, and the dissector that it was given or may need.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Device {
    pub unit_id: UnitId,
    /// On a network, the server that the unit is behind.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<SocketAddr>,
    /// The dissector's id.
    pub device: String,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub options: BTreeMap<String, String>,
    pub chosen: Chosen,
    /// What an inference or a suggestion rests on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evidence: Option<String>,
}

/// Named by the user, inferred from the traffic, only suggested (and not applied), or taken from
/// the report that was read.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Chosen {
    Named,
    Inferred,
    Suggested,
    Reported,
}

/// A field with nothing to say is left out.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
