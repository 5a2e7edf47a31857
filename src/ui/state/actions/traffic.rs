//! What the keys do in the traffic list.

use crate::{
    analysis::filter::{Filter, FilterError},
    model::Event,
    ui::{
        history::Id,
        keys::Action,
        state::{
            App, Dialog, Editor, FilterPrompt, Motion, Period, Times, View, fields, traffic::Query,
        },
    },
};

impl App {
    pub(super) fn act_in_traffic(&mut self, action: Action) {
        match action {
            Action::Go(motion) => self.go_in_traffic(motion),
            Action::Open if self.field_count() > 0 => {
                (self.traffic.selected, self.traffic.field) = (self.traffic.current(), Some(0));
            }
            Action::Back if self.traffic.field.is_some() => self.traffic.field = None,
            Action::Back if self.traffic.query.is_some() => self.set_query(None),
            Action::Back if self.traffic.period.is_some() => self.set_period(None),
            Action::Problem { forward } => self.go_to_problem(forward),
            Action::Follow => {
                self.traffic.selected = self.traffic.selected.xor(self.traffic.current());
            }
            Action::Noise => {
                self.traffic.shows_noise ^= true;
                self.traffic.rewind();
            }
            Action::ChangesOnly => {
                self.traffic.changes_only ^= true;
                self.traffic.rewind();
            }
            Action::Times => self.next_times(),
            _ => {}
        }
    }

    fn go_in_traffic(&mut self, motion: Motion) {
        let Some(field) = self.traffic.field else { return self.traffic.go(motion) };
        let moved = self.traffic.field_window.moved(field, self.field_count(), motion);
        self.traffic.field = Some(moved);
    }

    fn field_count(&self) -> usize {
        let event = self.selected_event();
        event.as_ref().and_then(Event::transaction).map_or(0, |t| fields(t).len())
    }

    pub(super) fn ask_filter(&mut self) {
        if !matches!(self.view, View::Units | View::Findings) {
            self.show(View::Traffic);
        }
        let text = self.traffic.query.as_ref().map_or("", |query| &query.text);
        let prompt = FilterPrompt { editor: Editor::new(text), error: None };
        self.dialog = Some(Dialog::Filter(prompt));
    }

    /// A filter that is typed in Units or Findings narrows them too.
    pub(in crate::ui::state) fn enter_filter(&mut self, text: &str) -> Result<(), FilterError> {
        self.set_filter(text)?;
        self.filter_narrows |= self.view != View::Traffic;
        self.refocus();
        Ok(())
    }

    /// An empty text takes the filter away.
    pub fn set_filter(&mut self, text: &str) -> Result<(), FilterError> {
        let filter: Filter = text.parse()?;
        self.capture.start.inspect(|&start| filter.start_at(start));
        let text = text.trim().to_owned();
        self.set_query((!text.is_empty()).then_some(Query { text, filter }));
        Ok(())
    }

    pub(super) fn set_query(&mut self, query: Option<Query>) {
        // Noise that a filter asks for must not stay folded.
        self.traffic.shows_noise = query.is_some();
        self.traffic.query = query;
        self.traffic.rewind();
        self.refocus();
    }

    pub(super) fn set_period(&mut self, period: Option<Period>) {
        self.traffic.period = period;
        self.traffic.rewind();
        self.refocus();
    }

    /// Selects an event in the list, and takes away whatever hides it. Returns whether the history
    /// still has it.
    pub(in crate::ui::state) fn reveal(&mut self, id: Id) -> bool {
        let Some(mut event) = self.history.get(id) else { return false };
        if self.traffic.period.as_ref().is_some_and(|period| !period.holds(id, &event)) {
            self.set_period(None);
        }
        if self.traffic.hides(id, &mut event, &self.run.devices) {
            self.set_query(None);
            self.traffic.changes_only = false;
            self.traffic.shows_noise = matches!(event, Event::Noise(_));
        }
        self.show(View::Traffic);
        (self.traffic.selected, self.traffic.field) = (Some(id), None);
        true
    }

    fn next_times(&mut self) {
        if self.capture.start.is_none() {
            return self.say("This capture has no times, so its rows show byte offsets");
        }
        self.times = match self.times {
            Times::Absolute => Times::Relative,
            Times::Relative => Times::Delta,
            Times::Delta => Times::Absolute,
        };
    }

    fn go_to_problem(&mut self, forward: bool) {
        if self.traffic.go_to_problem(forward).is_none() {
            self.say(if forward {
                "No problem below this row; N looks above it"
            } else {
                "No problem above this row; n looks below it"
            });
        }
    }
}
