//! A stretch of time in which something was wrong.

use std::{net::SocketAddr, time::Duration};

use schemars::JsonSchema;
use serde::Serialize;

use super::{Finding, Severity, finding::as_text};
use crate::{
    modbus::UnitId,
    model::{Time, UnitKey},
};

/// A dropout, a silence, or a burst of failures.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Incident {
    /// The code of the finding that it belongs to.
    pub code: &'static str,
    pub severity: Severity,
    /// Set unless it is one of the whole bus.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit_id: Option<UnitId>,
    /// That unit's server, on a network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<SocketAddr>,
    /// The first failure, or the last traffic before a silence. A capture without times has none.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_text")]
    #[schemars(with = "Option<String>")]
    pub start: Option<Time>,
    /// When the unit or the traffic was back, or the last failure of a burst. For an incident that
    /// is open, how far it has come.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_text")]
    #[schemars(with = "Option<String>")]
    pub end: Option<Time>,
    /// Whether it was still going on at the end of the capture.
    pub open: bool,
    /// How many exchanges failed in it. A silence has none.
    pub failed: u64,
    /// How many exchanges of its unit, or of the bus, it spans.
    pub exchanges: u64,
    pub message: String,
    /// The numbers of its first and last event, counted as for an example. A silence lies between them.
    #[serde(skip)]
    pub first: u64,
    #[serde(skip)]
    pub last: u64,
}

impl Incident {
    /// Its unit; none for an incident of the whole bus.
    pub fn unit(&self) -> Option<UnitKey> {
        self.unit_id.map(|unit| UnitKey { server: self.server, unit })
    }

    pub fn belongs_to(&self, finding: &Finding) -> bool {
        let is_about = |unit| finding.units.contains(&unit);
        self.code == finding.code && (finding.units.is_empty() || self.unit().is_some_and(is_about))
    }

    pub fn length(&self) -> Option<Duration> {
        Some(self.end?.since(self.start?))
    }
}
