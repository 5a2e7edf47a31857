//! What the keys do in the table of registers.

use crate::ui::{keys::Action, state::App};

impl App {
    pub(super) fn act_in_registers(&mut self, action: Action) {
        match action {
            Action::Go(motion) => self.register.go(&self.places(), motion),
            Action::Sideways(by) => self.next_unit(by),
            Action::Open => self.open_chart(),
            Action::Back => self.since_mark_only = false,
            Action::ChangesOnly => self.toggle_since_mark(),
            _ => {}
        }
    }

    fn next_unit(&mut self, by: isize) {
        let units = self.units();
        let at = (self.unit.index(&units) as isize + by).checked_rem_euclid(units.len() as isize);
        if let Some(at) = at {
            self.unit.select(units[at as usize]);
            self.register = Default::default();
        }
    }

    fn toggle_since_mark(&mut self) {
        if self.digest.analysis.registers.mark.is_some() || self.since_mark_only {
            self.since_mark_only ^= true;
        } else {
            self.say("There is no mark yet: press m, then make something happen");
        }
    }
}
