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
            _ => self.act_on_focus(action),
        }
    }

    pub(super) fn act_in_findings(&mut self, action: Action) {
        match action {
            Action::Go(motion) => self.finding.go(&self.finding_keys(), motion),
            Action::Open => self.go_to_evidence(),
            _ => self.act_on_focus(action),
        }
    }

    fn act_on_focus(&mut self, action: Action) {
        match action {
            Action::ApplyFilter => self.filter_narrows ^= true,
            Action::Back if self.filter_narrows => self.filter_narrows = false,
            Action::Back if self.traffic.period.is_some() => return self.set_period(None),
            _ => return,
        }
        self.refocus();
    }

    fn show_traffic_of_unit(&mut self) {
        let Some(unit) = self.selected_unit() else { return };
        let filter = match self.traffic.query.as_ref().filter(|_| self.filter_narrows) {
            Some(query) if self.units().len() == 1 => query.text.clone(),
            Some(query) => format!("({}) and unit {unit}", query.text),
            None => format!("unit {unit}"),
        };
        match self.set_filter(&filter) {
            Ok(()) => self.show(View::Traffic),
            Err(error) => self.complain(error.message),
        }
    }

    fn go_to_evidence(&mut self) {
        let Some(finding) = self.selected_finding() else { return };
        let Some(example) = &finding.evidence.example else {
            return self.say("This finding rests on no single event");
        };
        if !self.reveal(self.evidence(example.index)) {
            self.say("That event has been dropped from the history; its bytes are above");
        }
    }
}
