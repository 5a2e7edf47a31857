//! What the doctor says, as the library hands it out.

use std::{net::SocketAddr, time::SystemTime};

use super::event::system_time;
use crate::analysis::doctor;

/// What is wrong with a bus. Its texts are for people, and may quote the bus or a dissector file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The most important first.
    pub findings: Vec<Finding>,
    /// The stretches in which something was wrong, by their start.
    pub incidents: Vec<Incident>,
    /// If no finding is a warning or an error: whether the bus is sound, or what is missing to judge.
    pub verdict: Option<String>,
}

/// One cause, with what to try.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Stable, such as `silent-unit`. The troubleshooting guide explains each.
    pub code: &'static str,
    /// How much it matters.
    pub severity: Severity,
    /// Set where it is about one unit.
    pub unit_id: Option<u8>,
    /// That unit's server, on a network.
    pub server: Option<SocketAddr>,
    /// One sentence.
    pub message: String,
    /// Further facts, a sentence each.
    pub details: Vec<String>,
    /// What to try.
    pub advice: String,
}

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Something does not work.
    Error,
    /// It works, but not every time or not as it should.
    Warning,
    /// Worth knowing; a healthy bus may have these.
    Info,
}

/// A stretch in which something was wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Incident {
    /// That of its finding.
    pub code: &'static str,
    /// Not set where it is about the whole bus.
    pub unit_id: Option<u8>,
    /// That unit's server, on a network.
    pub server: Option<SocketAddr>,
    /// As [`Transaction::time`](super::Transaction::time) counts.
    pub start: Option<SystemTime>,
    /// The capture's end, if it went on until then.
    pub end: Option<SystemTime>,
    /// One sentence.
    pub message: String,
}

impl Diagnosis {
    pub(super) fn of(report: doctor::Report) -> Self {
        let finding = |it: doctor::Finding| Finding {
            code: it.code,
            severity: match it.severity {
                doctor::Severity::Error => Severity::Error,
                doctor::Severity::Warning => Severity::Warning,
                doctor::Severity::Info => Severity::Info,
            },
            unit_id: it.unit_id.map(|id| id.0),
            server: it.server,
            message: it.message,
            details: it.evidence.details,
            advice: it.advice,
        };
        let incident = |it: doctor::Incident| Incident {
            code: it.code,
            unit_id: it.unit_id.map(|id| id.0),
            server: it.server,
            start: it.start.and_then(system_time),
            end: it.end.and_then(system_time),
            message: it.message,
        };
        Self {
            findings: report.findings.into_iter().map(finding).collect(),
            incidents: report.incidents.into_iter().map(incident).collect(),
            verdict: report.verdict,
        }
    }
}
