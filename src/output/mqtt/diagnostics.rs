//! The health of the bus and of each unit, as entities.

use std::sync::Arc;

use super::entity::{Entity, Platform, on_or_off};
use crate::output::latest::{Totals, UnitView};

pub struct Diagnostic {
    /// The last level of its topic.
    pub name: &'static str,
    pub entity: Entity,
    pub state: String,
}

pub fn of_bus(has_traffic: bool, totals: &Totals, missed: u64) -> Vec<Diagnostic> {
    vec![
        connectivity("traffic", "Traffic", has_traffic),
        count("exchanges", "Exchanges", totals.exchanges),
        count("failures", "Failed exchanges", totals.failures),
        count("noise_bytes", "Bytes of noise", totals.noise_bytes),
        count("gaps", "Gaps in the capture", totals.gaps),
        count("missed_readings", "Readings not published", missed + totals.over_limit),
    ]
}

pub fn of_unit(unit: &UnitView<'_>) -> Vec<Diagnostic> {
    let health = &unit.unit.health;
    let mut all = vec![
        connectivity("answering", "Answering", unit.is_answering),
        count("polls", "Polls", health.polls),
        count("failures", "Failed polls", health.failures.iter().sum()),
    ];
    all.extend(health.latency.recent.map(|latency| Diagnostic {
        name: "latency",
        entity: Entity {
            unit: Some("ms".into()),
            device_class: Some("duration"),
            state_class: Some("measurement"),
            places: Some(1),
            ..labelled("Latency")
        },
        state: format!("{:.1}", 1e3 * latency.as_secs_f64()),
    }));
    all
}

fn labelled(label: &str) -> Entity {
    Entity { label: Arc::from(label), is_diagnostic: true, ..Entity::default() }
}

fn connectivity(name: &'static str, label: &str, is_on: bool) -> Diagnostic {
    let (platform, device_class) = (Platform::BinarySensor, Some("connectivity"));
    let entity = Entity { platform, device_class, ..labelled(label) };
    Diagnostic { name, entity, state: on_or_off(is_on) }
}

fn count(name: &'static str, label: &str, count: u64) -> Diagnostic {
    let entity = Entity { state_class: Some("total_increasing"), ..labelled(label) };
    Diagnostic { name, entity, state: count.to_string() }
}
