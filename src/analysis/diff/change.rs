//! One difference between two captures.

use std::{collections::BTreeMap, net::SocketAddr};

use serde::{Serialize, Serializer};

use crate::{
    modbus::{Table, UnitId},
    model::{Frame, Transaction, UnitKey, text::hex},
};

/// What kind of difference it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Code {
    Line,
    Server,
    Damaged,
    Noise,
    UnitAdded,
    UnitRemoved,
    RequestAdded,
    RequestRemoved,
    Refused,
    Accepted,
    Timeouts,
    Exceptions,
    Latency,
    Period,
    Identity,
    Setting,
    Written,
    Steady,
    Scale,
    Order,
    Sign,
}

/// What a change rests on, and so what its message may give away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    /// Timing, addresses and outcomes.
    Traffic,
    /// The addresses of hosts.
    Hosts,
    /// What registers hold, or what a device says of itself.
    Contents,
}

impl Code {
    pub fn name(self) -> &'static str {
        match self {
            Self::Line => "line",
            Self::Server => "server",
            Self::Damaged => "damaged",
            Self::Noise => "noise",
            Self::UnitAdded => "unit-added",
            Self::UnitRemoved => "unit-removed",
            Self::RequestAdded => "request-added",
            Self::RequestRemoved => "request-removed",
            Self::Refused => "refused",
            Self::Accepted => "accepted",
            Self::Timeouts => "timeouts",
            Self::Exceptions => "exceptions",
            Self::Latency => "latency",
            Self::Period => "period",
            Self::Identity => "identity",
            Self::Setting => "setting",
            Self::Written => "written",
            Self::Steady => "steady",
            Self::Scale => "scale",
            Self::Order => "order",
            Self::Sign => "sign",
        }
    }

    pub fn basis(self) -> Basis {
        match self {
            Self::Server => Basis::Hosts,
            Self::Identity
            | Self::Setting
            | Self::Written
            | Self::Steady
            | Self::Scale
            | Self::Order
            | Self::Sign => Basis::Contents,
            _ => Basis::Traffic,
        }
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Change {
    pub code: Code,
    pub basis: Basis,
    /// `None` for the whole bus.
    pub unit_id: Option<UnitId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<SocketAddr>,
    /// A sentence that names the unit by its id alone. It may hold text from the bus.
    pub message: String,
    /// The registers that it is about.
    #[serde(flatten)]
    pub registers: Option<Registers>,
    /// The two figures, where there are two: milliseconds, a share from 0 to 1, or a value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<f64>,
    /// An exchange of BEFORE and one of AFTER that show it, where there is one.
    #[serde(serialize_with = "as_hex")]
    pub examples: [Option<Box<Transaction>>; 2],
}

fn as_hex<S: Serializer>(
    examples: &[Option<Box<Transaction>>; 2],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let frames = |it: &Transaction| {
        let wire = |frame: &Option<Frame>| frame.as_ref().map(|frame| hex::compact(&frame.wire));
        BTreeMap::from([("request", wire(&it.request)), ("response", wire(&it.response))])
    };
    serializer.collect_seq(examples.iter().map(|example| example.as_deref().map(frames)))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Registers {
    pub table: Table,
    pub address: u16,
    pub count: u16,
}

impl Change {
    pub(super) fn of_bus(code: Code, message: String) -> Self {
        Self {
            code,
            basis: code.basis(),
            unit_id: None,
            server: None,
            message,
            registers: None,
            before: None,
            after: None,
            examples: [None, None],
        }
    }

    /// `rest` follows the words `Unit 7`.
    pub(super) fn of_unit(code: Code, key: UnitKey, rest: &str) -> Self {
        let message = format!("Unit {}{rest}.", key.unit);
        Self { unit_id: Some(key.unit), server: key.server, ..Self::of_bus(code, message) }
    }

    pub(super) fn at(self, registers: Option<Registers>) -> Self {
        Self { registers, ..self }
    }

    pub(super) fn figures(self, [before, after]: [f64; 2]) -> Self {
        Self { before: Some(before), after: Some(after), ..self }
    }

    pub(super) fn shown_by(self, examples: [Option<&Transaction>; 2]) -> Self {
        Self { examples: examples.map(|it| it.cloned().map(Box::new)), ..self }
    }
}
