//! What the keys do in a chart.

use crate::{
    device::{
        RawType,
        field::{Kind, Order},
    },
    ui::{
        keys::Action,
        state::{App, Chart, Motion, Series, Subject},
    },
};

impl App {
    pub(super) fn act_in_chart(&mut self, action: Action) {
        let whole = self.kept_run();
        let Some(chart) = &mut self.chart else { return };
        match action {
            Action::Go(motion @ (Motion::First | Motion::Last)) | Action::Cursor(motion) => {
                let from = chart.lens.column_of(chart.lens.cursor(&whole), &whole);
                chart.lens.go(from, motion, &whole);
            }
            Action::Go(motion) => {
                self.register.go(&self.places(), motion);
                self.open_chart();
            }
            Action::Zoom { closer } => {
                // The sample under the cursor is what the user zooms in on.
                let is_free = closer && !chart.lens.is_placed() && !chart.lens.is_following();
                let column = chart.lens.column_of(chart.lens.cursor(&whole), &whole);
                let sample = chart.at_cursor(&chart.line, &whole).filter(|sample| {
                    is_free && chart.lens.column(column as isize, &whole).contains(&sample.position)
                });
                sample.inspect(|sample| chart.lens.jump(sample.position, &whole));
                chart.lens.zoom(closer, &whole);
            }
            Action::ReadAs(by) => {
                let subject = turned(&chart.line.subject, by);
                self.draw_chart_of(subject);
            }
            Action::Overlay => self.toggle_overlay(),
            Action::Open => match chart.at_cursor(&chart.line, &whole) {
                Some(sample) if self.reveal(sample.id) => {}
                Some(_) => self.say("That exchange has been dropped from the history"),
                None => self.say("There is no sample at the cursor or before it"),
            },
            Action::Back => self.chart = None,
            _ => {}
        }
    }

    pub(super) fn open_chart(&mut self) {
        let subject = || {
            let (unit, row) = (self.selected_unit()?, self.row(self.selected_place()?)?);
            let guess = row.own_guess().filter(|guess| guess.raw_type.kind.is_number());
            let (raw_type, markers) = match guess {
                Some(guess) => (guess.raw_type.clone(), guess.markers.clone()),
                None => (RawType::U16, Vec::new()),
            };
            let as_type = row.register.word().map(|_| raw_type);
            Some(Subject { unit, place: row.register.place, as_type, markers })
        };
        match subject() {
            Some(subject) => self.draw_chart_of(subject),
            None => self.chart = None,
        }
    }

    /// Keeps the cursor and the zoom of the chart that is open, and the lines that are still wanted.
    fn draw_chart_of(&mut self, subject: Subject) {
        let old = self.chart.take();
        let lens = old.as_ref().map(|chart| chart.lens.clone()).unwrap_or_default();
        let mut drawn: Vec<_> = old
            .into_iter()
            .flat_map(|chart| [chart.line].into_iter().chain(chart.overlay))
            .collect();
        let mut series =
            |subject: Subject| match drawn.iter().position(|line| line.subject == subject) {
                Some(at) => drawn.swap_remove(at),
                None => Series::new(subject),
            };
        let overlay = self.kept_chart.clone().filter(|kept| *kept != subject).map(&mut series);
        self.chart = Some(Chart { lens, line: series(subject), overlay });
    }

    fn toggle_overlay(&mut self) {
        let Some(subject) = self.chart.as_ref().map(|chart| chart.line.subject.clone()) else {
            return;
        };
        self.kept_chart = self.kept_chart.take().xor(Some(subject.clone()));
        self.draw_chart_of(subject);
        if self.kept_chart.is_some() {
            self.say(
                "Kept: it is laid over the next chart, of any unit. ↑↓ goes to one; o drops it",
            );
        }
    }
}

/// The types that a bare register can be charted as, the commonest first.
fn types() -> Vec<RawType> {
    let wide = [Kind::Float(2), Kind::Unsigned(2), Kind::Signed(2)].into_iter();
    let wide = wide.flat_map(|kind| Order::ALL.map(|(_, order)| RawType::new(kind.clone(), order)));
    [RawType::U16, RawType::I16].into_iter().chain(wide).collect()
}

/// The same register, read as the next or the previous type. That shows its markers too.
fn turned(subject: &Subject, by: isize) -> Subject {
    let types = types();
    let next = |as_type: &RawType| {
        let at = types.iter().position(|other| other == as_type).map_or(0, |at| at as isize + by);
        types[at.rem_euclid(types.len() as isize) as usize].clone()
    };
    Subject { as_type: subject.as_type.as_ref().map(next), markers: Vec::new(), ..*subject }
}
