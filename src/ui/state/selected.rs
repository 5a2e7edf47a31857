//! The event, the unit and the finding that the user has selected.

use super::{App, Bank, View};
use crate::{
    analysis::{course::Lane, doctor::Finding},
    device::Assignment,
    model::{Event, UnitKey},
};

/// What tells a finding from the others as its counts change.
pub type FindingKey = (&'static str, Option<UnitKey>, Option<u64>);

impl App {
    pub fn selected_event(&self) -> Option<Event> {
        self.event(self.traffic.current()?)
    }

    /// The units that the present view lists.
    pub fn units(&self) -> Vec<UnitKey> {
        match self.view {
            View::Registers => self.digest.analysis.registers.units(),
            _ => self.report().units.iter().map(|unit| unit.key()).collect(),
        }
    }

    /// The unit that the selection of the present view is about.
    pub fn selected_unit(&self) -> Option<UnitKey> {
        match self.view {
            View::Traffic => Some(self.selected_event()?.transaction()?.key()),
            View::Registers | View::Units => self.unit.current(&self.units()),
            View::Findings => self.selected_finding()?.units.first().copied(),
            View::Timeline => match self.selected_lane() {
                Lane::Bus => None,
                Lane::Unit(unit) => Some(unit),
            },
        }
    }

    pub fn bank(&self) -> Option<&Bank> {
        self.digest.analysis.registers.bank(self.selected_unit()?)
    }

    pub fn finding_keys(&self) -> Vec<FindingKey> {
        let key = |finding: &Finding| {
            let example = finding.evidence.example.as_ref().map(|example| example.index);
            (finding.code, finding.units.first().copied(), example)
        };
        self.report().findings.iter().map(key).collect()
    }

    pub fn selected_finding(&self) -> Option<&Finding> {
        self.report().findings.get(self.finding.index(&self.finding_keys()))
    }

    pub fn assignment(&self, unit: UnitKey) -> Option<Assignment> {
        self.run.devices.assignments().into_iter().find(|assignment| assignment.unit == unit)
    }
}
