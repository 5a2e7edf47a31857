//! The figures of each unit and of the whole bus.

use std::{cmp::Reverse, net::SocketAddr, sync::Arc, time::Duration};

use schemars::JsonSchema;
use serde::Serialize;

use super::{
    facts::{Ask, Facts, Unit},
    histogram::Histogram,
};
use crate::{
    device::Devices,
    modbus::UnitId,
    model::{LineSettings, UnitKey},
};

/// The upper bounds of the latency histogram's bars, in milliseconds; a last bar takes the rest.
const LATENCY_BOUNDS: [u32; 10] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

/// How one unit fared.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct UnitStatistics {
    pub unit_id: UnitId,
    /// Its server, on a network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<SocketAddr>,
    /// Its dissector's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device: Option<Arc<str>>,
    /// Requests to it that call for a reply, retries included.
    pub polls: u64,
    /// Normal replies that came before the master's next request.
    pub ok: u64,
    /// Replies that came after it.
    pub late: u64,
    pub exceptions: u64,
    /// Polls that got no reply. One that the end of the capture cuts off is not counted.
    pub timeouts: u64,
    /// Exchanges with a damaged frame.
    pub damaged: u64,
    /// Replies from it with no request.
    pub orphans: u64,
    /// The share of polls that got a normal reply in time, from 0 to 1. A filtered report has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub success_rate: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latency: Option<Latency>,
    /// The median time after which a request is repeated, retries aside.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub poll_period_ms: Option<f64>,
    /// What it is asked for, the most frequent first.
    pub requests: Vec<RequestStatistics>,
}

/// How long a unit takes to start its reply.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Latency {
    pub median_ms: f64,
    pub p95_ms: f64,
    pub max_ms: f64,
    /// The same bars for every unit, from fast to slow.
    pub histogram: Vec<LatencyBar>,
}

/// The replies that were slower than those of the bar before, and faster than a bound.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
pub struct LatencyBar {
    /// The last bar has no bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub under_ms: Option<u32>,
    pub count: u64,
}

/// One request, and how often it was made.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
pub struct RequestStatistics {
    /// Prints as `read holding 100-109`.
    #[serde(flatten)]
    pub ask: Ask,
    pub polls: u64,
    pub ok: u64,
}

/// The figures of the whole bus.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct BusStatistics {
    #[serde(skip)]
    pub line: LineSettings,
    /// How long the capture lasts, where it has times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    pub bytes: u64,
    pub transactions: u64,
    pub broadcasts: u64,
    /// The share of the time in which the line carries bytes, from 0 to 1. It needs the baud rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load: Option<f64>,
    /// The traffic over time, oldest first, in at most 240 steps of equal length.
    #[serde(skip)]
    pub history: Vec<LoadStep>,
}

/// The traffic of one stretch of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LoadStep {
    pub bytes_per_second: f64,
    /// From 0 to 1, where the baud rate is known.
    pub load: Option<f64>,
}

impl UnitStatistics {
    pub fn key(&self) -> UnitKey {
        UnitKey { server: self.server, unit: self.unit_id }
    }

    /// What it is asked for, with neighbouring ranges joined: `read input 0-59; write holding 7`.
    pub fn asked_for(&self) -> String {
        Ask::outline(self.requests.iter().map(|request| request.ask))
    }
}

pub fn of_units(facts: &Facts, devices: &Devices) -> Vec<UnitStatistics> {
    let mut units: Vec<_> = facts.units.iter().map(|unit| of_unit(unit, facts, devices)).collect();
    units.sort_by_key(UnitStatistics::key);
    units
}

fn of_unit(unit: &Unit, facts: &Facts, devices: &Devices) -> UnitStatistics {
    let requests = unit.requests.iter();
    let mut requests: Vec<_> = requests
        .map(|request| RequestStatistics {
            ask: request.ask,
            polls: request.polls,
            ok: request.ok - request.ok_but_late,
        })
        .collect();
    requests.sort_by_key(|request| (Reverse(request.polls), request.ask));
    let named = devices.dissector(unit.key).map(|dissector| dissector.id().into());
    let (ok, settled) = (unit.ok - unit.ok_but_late, unit.settled());
    UnitStatistics {
        unit_id: unit.key.unit,
        server: unit.key.server,
        device: named.or_else(|| unit.device.id.clone()),
        polls: unit.polls,
        ok,
        late: unit.late(),
        exceptions: unit.exceptions.count,
        timeouts: unit.timeouts.count
            + unit.mismatches
            + unit.misaddressed.0.count
            + unit.foreign_replies.count,
        damaged: unit.damaged.count + unit.damaged_requests,
        orphans: unit.orphans,
        success_rate: (settled > 0 && facts.has_whole_units())
            .then(|| round(ok as f64 / settled as f64)),
        latency: latency(&unit.latency),
        poll_period_ms: unit
            .period
            .median()
            .filter(|it| !it.is_zero() && facts.has_whole_units())
            .map(millis),
        requests,
    }
}

fn latency(latencies: &Histogram) -> Option<Latency> {
    let mut counted = 0;
    let bar = |under_ms: Option<u32>| {
        let under = |ms: u32| latencies.under(Duration::from_millis(ms.into()));
        let count = under_ms.map_or(latencies.count(), under) - counted;
        counted += count;
        LatencyBar { under_ms, count }
    };
    Some(Latency {
        median_ms: millis(latencies.median()?),
        p95_ms: millis(latencies.percentile(95)?),
        max_ms: millis(latencies.longest()?),
        histogram: LATENCY_BOUNDS.map(Some).into_iter().chain([None]).map(bar).collect(),
    })
}

pub fn of_bus(facts: &Facts) -> BusStatistics {
    let step = |bytes_per_second: f64| LoadStep {
        bytes_per_second,
        load: facts.character.map(|time| (bytes_per_second * time.as_secs_f64()).min(1.0)),
    };
    BusStatistics {
        line: facts.line,
        seconds: facts.timeline.length().map(|length| round(length.as_secs_f64())),
        bytes: facts.bytes,
        transactions: facts.transactions,
        broadcasts: facts.broadcasts,
        load: facts.load().filter(|load| *load <= 1.0).map(round),
        history: facts.timeline.rates().map(step).collect(),
    }
}

fn millis(duration: Duration) -> f64 {
    (duration.as_micros() as f64 / 100.0).round() / 10.0
}

/// Four places: more would claim a precision that no capture has.
fn round(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}
