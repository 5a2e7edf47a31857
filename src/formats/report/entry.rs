//! The events of a report. They borrow from the events that are written, and own what was read.

use std::{borrow::Cow, net::SocketAddr, sync::Arc};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Bits, Details, Hex, Registers, Scalar, Settings, Stamp, is_default};
use crate::{
    modbus::{ExceptionCode, Function, Table, UnitId},
    model::{Check, Encoding, Link, NoiseKind, Note, Redacted, Status, Transport},
};

/// A request and what came of it.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Transaction<'a> {
    /// When its first frame was heard.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Stamp>,
    pub unit_id: UnitId,
    pub function: Function,
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exception: Option<Exception>,
    #[serde(flatten)]
    pub endpoints: Endpoints,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request: Option<Frame<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub response: Option<Frame<'a>>,
    /// From the request's end to the reply's start, or to its end where the baud rate is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latency_ms: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table: Option<Table>,
    /// The first address, as on the wire: from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u16>,
    /// The registers read or written; for function 23, those read.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    #[schemars(!skip_deserializing, with = "Option<Vec<u16>>")]
    pub registers: Option<Registers<'a>>,
    /// The coils or discrete inputs read or written.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    #[schemars(!skip_deserializing, with = "Option<Vec<bool>>")]
    pub bits: Option<Bits<'a>>,
    #[serde(flatten)]
    #[schemars(with = "Details")]
    pub details: Option<Box<Details>>,
    /// The dissector that named the values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device: Option<Cow<'a, str>>,
    /// Whether the device was recognised, and not named by the user.
    #[serde(default, skip_serializing_if = "is_default")]
    pub inferred: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<Value<'a>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Cow<'a, Note>>,
    /// How many of the notes, counted from the end, are the dissector's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub device_notes: usize,
    /// Set if the data in its frames is filler.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redacted: Option<Arc<Redacted>>,
    /// Whether `--context` brought it in, and it is no match itself.
    #[serde(default, skip_serializing_if = "is_default")]
    pub context: bool,
}

/// Why a device refused a request.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Exception {
    code: u8,
    name: Cow<'static, str>,
}

impl From<ExceptionCode> for Exception {
    fn from(code: ExceptionCode) -> Self {
        Self { code: code.0, name: code.name().into() }
    }
}

/// The connection that carried traffic on a network.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Endpoints {
    #[serde(skip_serializing_if = "Option::is_none")]
    transport: Option<Transport>,
    /// The address and port that asked.
    #[serde(skip_serializing_if = "Option::is_none")]
    client: Option<SocketAddr>,
    /// The address and port that was asked.
    #[serde(skip_serializing_if = "Option::is_none")]
    server: Option<SocketAddr>,
}

impl Endpoints {
    pub fn of(link: Option<&Link>) -> Self {
        Self {
            transport: link.map(|link| link.transport),
            client: link.map(|link| link.client),
            server: link.map(|link| link.server),
        }
    }

    pub fn link(&self) -> Option<Arc<Link>> {
        let transport = self.transport?;
        Some(Arc::new(Link { transport, client: self.client?, server: self.server? }))
    }
}

/// A request or a reply, as it was heard.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Frame<'a> {
    /// The position of the first byte in its byte stream.
    pub offset: u64,
    /// The bytes on the wire, untouched.
    #[serde(default, skip_serializing_if = "Hex::is_empty")]
    #[schemars(!skip_serializing_if, extend("default" = ""))]
    pub hex: Hex<'a>,
    pub check: Check,
    /// Left out for RTU.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<Encoding>,
    /// When a reply's first byte was read. A transaction's first frame has the transaction's time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Stamp>,
    /// When the last byte was read, if that was later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<Stamp>,
}

/// One field of a device.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Value<'a> {
    pub address: u16,
    /// Stable and English.
    pub name: Cow<'a, str>,
    /// For people, in the chosen language.
    pub label: Cow<'a, str>,
    pub value: Scalar<'a>,
    /// The unit of measure.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<Cow<'a, str>>,
    /// What an enum's number or a bit set stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<Cow<'a, str>>,
    /// For a bit set, the names of the bits that are set, lowest first; empty if none is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flags: Option<Cow<'a, [Arc<str>]>>,
    /// Why the value is null, such as `invalid` or `partial`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<Cow<'a, str>>,
    /// How many registers or bits the field takes, if more than one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<u16>,
    /// For a field whose registers are not adjacent: how far each is from `address`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offsets: Option<Cow<'a, [u16]>>,
    /// Whether the value is a 32-bit float, of which six digits are significant.
    #[serde(default, skip_serializing_if = "is_default")]
    pub float32: bool,
    /// Whether the value was written, and not read.
    #[serde(default, skip_serializing_if = "is_default")]
    pub written: bool,
}

/// Bytes that belong to no frame.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Noise<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Stamp>,
    /// The position of the first byte in its byte stream.
    pub offset: u64,
    #[serde(default, skip_serializing_if = "Hex::is_empty")]
    #[schemars(!skip_serializing_if, extend("default" = ""))]
    pub hex: Hex<'a>,
    /// Left out where it is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<NoiseKind>,
    /// Set if its bytes are filler.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redacted: Option<Arc<Redacted>>,
    #[serde(flatten)]
    pub endpoints: Endpoints,
}

/// A stretch in which the source could not listen, or lost what it heard.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Gap {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Stamp>,
    /// How many bytes were dropped, where that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lost_bytes: Option<u64>,
    pub reason: String,
}

/// A user's remark.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Mark {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Stamp>,
    pub text: String,
}

/// From here on the line is heard with these settings.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Line {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Stamp>,
    #[serde(flatten)]
    pub settings: Settings,
}
