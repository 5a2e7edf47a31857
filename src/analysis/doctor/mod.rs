//! Says what is wrong with a bus.
//!
//! `facts` counts what happens, event by event, in bounded memory and with no clock. `rules` turns
//! the counts into findings whenever they are asked for, at a cost that does not grow with the run.

mod causes;
mod chance;
mod codes;
pub(super) mod facts;
mod finding;
mod histogram;
mod incident;
mod page;
mod rules;
mod statistics;
#[cfg(test)]
mod tests;
mod verdict;
mod watch;
mod when;
pub mod words;

pub use codes::CODES;
use facts::Facts;
pub use facts::{Clues, ONE_ADDRESS_OFF};
pub use finding::{Finding, Severity};
pub use incident::Incident;
pub use page::Layout;
use rules::Depth;
pub use statistics::{BusStatistics, LatencyBar, UnitStatistics};
pub use watch::{Trouble, Watch};

use crate::{
    device::Devices,
    model::{Event, LineSettings, Summary, Time},
};

/// Watches a capture's events, and can give its opinion at any moment.
pub struct Doctor(Facts);

/// All that the doctor has to say.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, schemars::JsonSchema)]
#[schemars(rename = "Diagnosis")]
pub struct Report {
    /// The most important first.
    pub findings: Vec<Finding>,
    /// When it went wrong, the earliest first.
    pub incidents: Vec<Incident>,
    /// If no finding is a warning or an error: whether the bus is sound, or what is missing to judge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdict: Option<String>,
    pub units: Vec<UnitStatistics>,
    pub bus: BusStatistics,
}

impl Doctor {
    pub fn new(line: LineSettings) -> Self {
        Self(Facts::new(line))
    }

    /// Takes the next event. Findings point at events by their number in this order, from 0.
    pub fn observe(&mut self, event: &Event, devices: &Devices) {
        self.0.observe(event, devices);
    }

    /// Passes over an event that a filter dropped. It keeps its number. Told of these, the doctor
    /// knows a window of time or a choice of units from a part that shows no shares and no absences.
    pub fn skip(&mut self, event: &Event) {
        self.0.skip(event);
    }

    /// Counts the time up to `now` as listened to, so that a quiet bus shows as one.
    pub fn tick(&mut self, now: Time) {
        self.0.tick(now);
    }

    /// Takes what the events do not show from the totals of the run so far.
    pub fn set_totals(&mut self, totals: &Summary) {
        self.0.line_errors = totals.line_errors;
        self.0.skipped_packets = totals.skipped_packets;
        self.0.selection.is_blind = totals.is_part;
    }

    pub fn report(&self, devices: &Devices) -> Report {
        let facts = self.0.concluded();
        let (findings, incidents) = rules::apply(&facts, devices, Depth::WithCauses);
        let has_fault = findings.iter().any(|finding| finding.severity != Severity::Info);
        Report {
            findings,
            incidents,
            verdict: (!has_fault).then(|| verdict::of(&facts)),
            units: statistics::of_units(&facts, devices),
            bus: statistics::of_bus(&facts),
        }
    }
}
