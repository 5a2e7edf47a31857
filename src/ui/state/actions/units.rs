//! What the keys do in the lists of units and of findings.

use crate::{
    model::Event,
    ui::{
        keys::Action,
        state::{App, View},
    },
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
        let id = self.digest.evidence(example.index);
        let Some(event) = self.history.get(id) else {
            return self.say("That event has been dropped from the history; its bytes are above");
        };
        if !self.traffic.shows(id) {
            self.set_query(None);
            self.traffic.changes_only = false;
            self.traffic.shows_noise = matches!(event, Event::Noise(_));
        }
        self.show(View::Traffic);
        (self.traffic.selected, self.traffic.field) = (Some(id), None);
    }
}
