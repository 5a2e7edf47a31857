//! What the keys do in the lists of units and of findings.

use crate::ui::{
    keys::Action,
    state::{App, View},
};

impl App {
    pub(super) fn act_in_units(&mut self, action: Action) {
        match action {
            Action::Go(motion) => self.unit.go(&self.units(), motion),
            Action::Open => self.show_traffic_of_unit(),
            _ => {}
        }
    }

    pub(super) fn act_in_findings(&mut self, action: Action) {
        match action {
            Action::Go(motion) => self.finding.go(&self.finding_keys(), motion),
            Action::Open => self.go_to_evidence(),
            _ => {}
        }
    }

    fn show_traffic_of_unit(&mut self) {
        let Some(unit) = self.selected_unit() else { return };
        match self.set_filter(&format!("unit {unit}")) {
            Ok(()) => self.show(View::Traffic),
            Err(error) => self.complain(error.message),
        }
    }

    fn go_to_evidence(&mut self) {
        let Some(finding) = self.selected_finding() else { return };
        let Some(example) = &finding.evidence.example else {
            return self.say("This finding rests on no single event");
        };
        if !self.reveal(self.digest.evidence(example.index)) {
            self.say("That event has been dropped from the history; its bytes are above");
        }
    }
}
