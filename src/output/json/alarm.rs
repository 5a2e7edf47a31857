//! A finding that opens or clears, and a silence, as JSON.

use std::net::SocketAddr;

use schemars::JsonSchema;
use serde::Serialize;

use super::{Place, write_event};
use crate::{
    analysis::{
        alarm::{Change, Match},
        doctor::Finding,
        filter::Turn,
    },
    formats::{json, report::Spelled},
    modbus::UnitId,
    model::Time,
};

/// A line of `--format jsonl` that is no event, and that a reader passes over.
#[derive(Serialize, JsonSchema)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum News<'a> {
    /// A warning or an error has opened or cleared. Written by live runs, and with `--findings`.
    Finding {
        /// When that became plain.
        #[serde(skip_serializing_if = "Option::is_none")]
        time: Option<Spelled<Time>>,
        state: Turn,
        /// When the trouble began.
        #[serde(skip_serializing_if = "Option::is_none")]
        since: Option<Spelled<Time>>,
        #[serde(flatten)]
        finding: &'a Finding,
    },
}

/// Only a command gets it.
#[derive(Serialize)]
#[serde(tag = "type", rename = "silence")]
struct Silence {
    time: Spelled<Time>,
    since: Spelled<Time>,
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit_id: Option<UnitId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    server: Option<SocketAddr>,
}

pub fn write_change(Change { turn, time, trouble }: &Change, out: &mut Vec<u8>) {
    let (time, since) = (time.map(Spelled), trouble.since.map(Spelled));
    append(&News::Finding { time, state: *turn, since, finding: &trouble.finding }, out);
}

/// The line that the command of `--exec` reads.
pub fn alarm(found: &Match<'_>, skipped: u64) -> Vec<u8> {
    let mut out = Vec::new();
    match found {
        Match::Event(event) => write_event(event, Place::Report, &mut out),
        Match::Finding(change) => write_change(change, &mut out),
        Match::Silence(it) => append(
            &Silence {
                time: Spelled(it.time()),
                since: Spelled(it.since),
                seconds: it.lasted.as_secs_f64(),
                unit_id: it.unit.map(|key| key.unit),
                server: it.unit.and_then(|key| key.server),
            },
            &mut out,
        ),
    }
    if skipped > 0 {
        out.pop();
        out.extend_from_slice(format!(",\"skipped\":{skipped}}}").as_bytes());
    }
    out.push(b'\n');
    out
}

/// Only a map whose keys are not strings could make this fail.
fn append(entry: &impl Serialize, out: &mut Vec<u8>) {
    out.extend_from_slice(json::compact(entry).unwrap_or_default().as_bytes());
}
