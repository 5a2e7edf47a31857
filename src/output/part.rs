//! The summary of a filtered output. People filter a report to pass on only some of their traffic,
//! so it is worked out from what the filter kept and from nothing else.

use rustc_hash::FxHashSet;

use super::{Closing, Format};
use crate::{
    analysis::doctor::Doctor,
    device::Devices,
    model::{Event, LineSettings, Summary, UnitKey},
};

/// What the events that passed a filter add up to.
pub struct Part {
    totals: Summary,
    units: FxHashSet<UnitKey>,
    /// Only a JSON document has findings.
    doctor: Option<Doctor>,
}

impl Part {
    /// More units than a plant has are not named in the summary.
    const MOST_UNITS: usize = 65_536;

    pub fn new(format: Format, line: LineSettings) -> Self {
        let totals = Summary { is_part: true, ..Summary::default() };
        let mut doctor = (format == Format::Json).then(|| Doctor::new(line));
        doctor.iter_mut().for_each(|doctor| doctor.set_totals(&totals));
        Self { totals, units: FxHashSet::default(), doctor }
    }

    pub fn add(&mut self, event: &Event, devices: &Devices) {
        self.totals.count(event);
        if self.units.len() < Self::MOST_UNITS {
            self.units.extend(event.transaction().map(|exchange| exchange.key()));
        }
        self.doctor.iter_mut().for_each(|doctor| doctor.observe(event, devices));
    }

    pub fn closing(&self, devices: &Devices) -> Closing {
        let mut assignments = devices.assignments();
        assignments.retain(|assignment| self.units.contains(&assignment.unit));
        Closing {
            totals: self.totals.clone(),
            devices: assignments,
            diagnosis: self.doctor.as_ref().map(|doctor| doctor.report(devices)),
            ..Closing::default()
        }
    }
}
