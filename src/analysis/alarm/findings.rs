//! Findings as they open and clear.

use std::time::Duration;

use crate::{
    analysis::{
        doctor::{Doctor, Trouble, Watch},
        filter::Turn,
    },
    device::Devices,
    model::{Event, Time},
};

/// The doctor is asked this often, by the capture's clock.
const PACE: Duration = Duration::from_secs(1);
/// In a capture without times, it is asked after this many events.
const UNTIMED_PACE: u32 = 50;

/// A finding has opened or cleared.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub turn: Turn,
    /// When that became plain.
    pub time: Option<Time>,
    /// Its finding is as it was at the opening.
    pub trouble: Trouble,
}

/// Turns what is wrong at each moment into openings and clearings.
#[derive(Default)]
pub struct Tracker {
    watch: Watch,
    open: Vec<Trouble>,
    /// The latest time of the capture, and the time at which the doctor was last asked.
    now: Option<Time>,
    asked: Option<Time>,
    untimed_events: u32,
}

impl Tracker {
    /// Call it after each event, once `doctor` has seen that.
    #[inline]
    pub fn event(&mut self, event: &Event, doctor: &Doctor, devices: &Devices) -> Vec<Change> {
        self.untimed_events += u32::from(event.time().is_none());
        self.tick(event.time(), false, doctor, devices)
    }

    /// Call it as time passes with no event, and with `is_over` at the end of the run.
    #[inline]
    pub fn tick(
        &mut self,
        now: Option<Time>,
        is_over: bool,
        doctor: &Doctor,
        devices: &Devices,
    ) -> Vec<Change> {
        self.now = now.or(self.now);
        // Also a clock that steps back makes it due.
        let is_due = now.is_some_and(|now| {
            let asked = *self.asked.get_or_insert(now);
            now.since(asked) >= PACE || asked.since(now) >= 10 * PACE
        });
        if is_due || is_over || self.untimed_events >= UNTIMED_PACE {
            self.ask(doctor, devices)
        } else {
            Vec::new()
        }
    }

    fn ask(&mut self, doctor: &Doctor, devices: &Devices) -> Vec<Change> {
        (self.asked, self.untimed_events) = (self.now, 0);
        let troubles = self.watch.troubles(doctor, devices);
        let lacking = |these: &[Trouble], those: &[Trouble], turn| -> Vec<Change> {
            let is_lacking = |it: &&Trouble| {
                !those.iter().any(|that| (that.code, that.unit) == (it.code, it.unit))
            };
            let change = |it: &Trouble| Change { turn, time: self.now, trouble: of_its_unit(it) };
            these.iter().filter(is_lacking).map(change).collect()
        };
        let mut changes = lacking(&self.open, troubles, Turn::Cleared);
        changes.extend(lacking(troubles, &self.open, Turn::Opened));
        if self.open != troubles {
            self.open = troubles.to_vec();
        }
        changes
    }
}

/// A finding about several units opens and clears for each of them.
fn of_its_unit(trouble: &Trouble) -> Trouble {
    let mut trouble = trouble.clone();
    if let Some(key) = trouble.unit {
        let finding = &mut trouble.finding;
        (finding.unit_id, finding.server, finding.units) = (Some(key.unit), key.server, vec![key]);
    }
    trouble
}
