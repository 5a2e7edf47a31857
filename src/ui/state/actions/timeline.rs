//! What the keys do in the timeline.

use crate::{
    analysis::course::{Column, Lane, Position},
    ui::{
        keys::Action,
        state::{App, Motion, Period},
    },
};

impl App {
    pub(super) fn act_in_timeline(&mut self, action: Action) {
        match action {
            Action::Go(motion @ (Motion::First | Motion::Last)) | Action::Cursor(motion) => {
                self.move_cursor(motion);
            }
            Action::Go(motion) => self.timeline.lane.go(&self.lanes(), motion),
            Action::Point { lane, column } => {
                self.timeline.lane.go(&self.lanes(), Motion::To(lane));
                self.move_cursor(Motion::To(column));
            }
            Action::Zoom { closer } => self.zoom_timeline(closer),
            Action::Problem { forward } => self.go_to_failure(forward),
            Action::Open => self.show_traffic_at_cursor(),
            Action::Window => self.choose_window(),
            Action::Back if self.timeline.anchor.is_some() => self.timeline.anchor = None,
            Action::Back if self.timeline.lens.is_zoomed() => self.timeline.lens.zoom_out(),
            Action::Back if self.traffic.period.is_some() => self.set_period(None),
            _ => {}
        }
    }

    fn move_cursor(&mut self, motion: Motion) {
        let from = self.cursor_among(&self.columns(self.selected_lane()));
        self.timeline.lens.go(from, motion, &self.whole_run());
    }

    pub(super) fn put_cursor(&mut self, position: Position) {
        self.timeline.lens.jump(position, &self.whole_run());
    }

    /// The first press sets one end, and the second the other.
    fn choose_window(&mut self) {
        let here = self.column_at_cursor(self.selected_lane());
        let Some(span) = self.window(&here).filter(|_| self.timeline.anchor.is_some()) else {
            self.timeline.anchor = Some(here.span);
            return self.say("Move to the window's other end, and press w again");
        };
        self.timeline.anchor = None;
        self.set_period(Some(Period::new(span, &self.digest.course)));
        self.say("Traffic, Units and Findings show only this window, until Esc");
    }

    /// A failure under the cursor is what the user zooms in on, so the cursor goes right to it.
    fn zoom_timeline(&mut self, closer: bool) {
        let (lane, lens) = (self.selected_lane(), &self.timeline.lens);
        let (column, cursor) = (self.column_at_cursor(lane), lens.cursor(&self.whole_run()));
        let is_free = closer && !lens.is_placed() && !lens.is_following();
        if let Some(failure) = self.failure_in(lane, &column).filter(|_| is_free) {
            self.put_cursor(if column.span.contains(&failure) { failure } else { cursor });
        }
        self.timeline.lens.zoom(closer, &self.whole_run());
    }

    /// Where a column's first failure lies; if that was dropped, the middle of its bin.
    fn failure_in(&self, lane: Lane, column: &Column) -> Option<Position> {
        self.position_of(column.tally.first_failure()?).or_else(|| {
            let bin = self.digest.course.lanes.failing(lane, column.span.clone()).next()?.span;
            Some(bin.start.midpoint(bin.end))
        })
    }

    /// Goes to the nearest other column of the lane that has a failure, on the screen or beyond it.
    fn go_to_failure(&mut self, forward: bool) {
        let (lane, whole) = (self.selected_lane(), self.whole_run());
        let columns = self.columns(lane);
        let here = columns[self.cursor_among(&columns)].span.clone();
        let wanted = if forward { here.end..whole.end } else { whole.start..here.start };
        let fine = self.timeline.closeup.iter().map(|closeup| &closeup.content);
        let bins = fine.chain([&self.digest.course.lanes]).filter_map(|lanes| {
            let bins = lanes.failing(lane, wanted.clone());
            let mut found = bins.filter_map(|bin| self.failure_in(lane, &bin));
            let is_wanted = |position: &Position| wanted.contains(position);
            if forward { found.find(is_wanted) } else { found.rfind(is_wanted) }
        });
        match if forward { bins.min() } else { bins.max() } {
            Some(position) => self.put_cursor(position),
            None if forward => {
                self.say("No failure in this lane after the cursor; N looks before it")
            }
            None => self.say("No failure in this lane before the cursor; n looks after it"),
        }
    }

    /// Goes to the column's first failure, or else to its first event. From an empty column it goes
    /// to the last event before it, which is what a silence follows.
    fn show_traffic_at_cursor(&mut self) {
        let (lane, whole) = (self.selected_lane(), self.whole_run());
        let Column { span, tally } = self.column_at_cursor(lane);
        let last_before = || {
            let closeup = self.timeline.closeup.iter().map(|closeup| &closeup.content);
            let mut lanes = closeup.chain([&self.digest.course.lanes]);
            lanes.find_map(|lanes| lanes.last_before(lane, span.start))
        };
        let first_of_all = || Some(self.digest.course.lanes.sum(lane, whole).tally.ids()?[0]);
        // Several incidents may share a column, and the cursor is on one of them.
        let cursor = self.timeline.lens.cursor(&self.whole_run());
        let incident = self
            .incidents()
            .iter()
            .find(|it| (it.span.start, it.lane) == (cursor, lane))
            .map(|it| it.id);
        let own = incident.or(tally.first_failure()).or(tally.ids().map(|[first, _]| first));
        match own.or_else(last_before).or_else(first_of_all) {
            Some(id) if self.reveal(id) => {}
            Some(_) => {
                self.say("That traffic has been dropped from the history; --record keeps it all")
            }
            None => self.say("There is no traffic yet"),
        }
    }
}
