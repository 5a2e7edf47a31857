//! Which lanes and which part of the run the timeline shows, and what lies under its cursor.

use std::ops::Range;

use super::{App, Closeup, Lens, Selection};
use crate::{
    analysis::course::{Column, Lane, Lanes, Position},
    ui::history::Id,
};

#[derive(Default)]
pub struct Timeline {
    pub lens: Lens,
    pub lane: Selection<Lane>,
    /// One end of a window of time, while the other is being chosen.
    pub anchor: Option<Range<Position>>,
    pub closeup: Option<Closeup<Lanes>>,
}

impl App {
    /// All of the run that the views show.
    pub fn whole_run(&self) -> Range<Position> {
        let (digest, whole) = (&self.digest, self.digest.course.span());
        let last = digest.next.saturating_sub(1);
        let played =
            self.player.is_replaying().then(|| digest.course.axis.position(last, self.now()));
        let end = played.map_or(whole.end, |played| played.unwrap_or(whole.start) + 1);
        whole.start..end.clamp(whole.start + 1, whole.end)
    }

    pub fn lanes(&self) -> Vec<Lane> {
        self.digest.course.lanes.all()
    }

    pub fn selected_lane(&self) -> Lane {
        self.timeline.lane.current(&self.lanes()).unwrap_or_default()
    }

    /// Where an event lies, if the history still has it.
    pub fn position_of(&self, id: Id) -> Option<Position> {
        self.digest.course.axis.position(id, self.history.get(id)?.time())
    }

    /// One lane, as wide as the screen: from the history where that is finer than the course.
    pub fn columns(&self, lane: Lane) -> Vec<Column> {
        let lens = &self.timeline.lens;
        let (span, count) = (lens.span(&self.whole_run()), lens.columns());
        let coarse = self.digest.course.lanes.columns(lane, span.clone(), count);
        let closeup = self.timeline.closeup.as_ref();
        let Some(closeup) = closeup.filter(|it| it.serves(&span) && it.is_ready()) else {
            return coarse;
        };
        let fine = closeup.content.columns(lane, span, count);
        let better = |(coarse, fine): (Column, Column)| {
            let is_dropped = coarse.tally.ids().is_some_and(|[first, _]| first < closeup.oldest);
            if is_dropped { coarse } else { fine }
        };
        coarse.into_iter().zip(fine).map(better).collect()
    }

    /// Which of a lane's columns has the cursor. Their ends lie on those of bins, so it may be the
    /// one after the column that the lens reckons.
    pub fn cursor_among(&self, columns: &[Column]) -> usize {
        let (lens, whole) = (&self.timeline.lens, self.whole_run());
        let cursor = lens.cursor(&whole);
        let at = lens.column_of(cursor, &whole);
        (at..columns.len()).find(|&at| cursor < columns[at].span.end).unwrap_or(at)
    }

    pub fn column_at_cursor(&self, lane: Lane) -> Column {
        let mut columns = self.columns(lane);
        columns.swap_remove(self.cursor_among(&columns))
    }

    /// The window of time; while one is being chosen, from its first end to the column `cursor`.
    pub fn window(&self, cursor: &Column) -> Option<Range<Position>> {
        let (whole, here) = (self.whole_run(), &cursor.span);
        let hull = |anchor: &Range<Position>| {
            anchor.start.min(here.start).max(whole.start)..anchor.end.max(here.end).min(whole.end)
        };
        let chosen = self.traffic.period.as_ref().map(|period| period.span.clone());
        self.timeline.anchor.as_ref().map(hull).or(chosen)
    }

    /// Starts a close-up if the zoom calls for one, and works on it.
    pub(super) fn step_timeline(&mut self) -> bool {
        /// With fewer bins to a column, some columns would count far more time than others.
        const BINS_A_COLUMN: i64 = 2;
        let (span, end) = (self.timeline.lens.span(&self.whole_run()), self.surveyed());
        let Self { timeline: Timeline { lens, closeup, .. }, history, digest, .. } = self;
        let course = &digest.course;
        let column = (span.end - span.start) / lens.columns() as i64;
        if !lens.is_zoomed() || column / BINS_A_COLUMN >= course.lanes.grain() {
            return closeup.take().is_some();
        }
        closeup.take_if(|closeup| !closeup.serves(&span));
        let closeup =
            closeup.get_or_insert_with(|| Closeup::new(&span, history, course.lanes.emptied()));
        super::work::repeat(|| {
            closeup.step(history, course, end, |lanes, at, id, event| lanes.count(at, id, &event))
        })
    }

    /// The end of the events that are shown and have their positions.
    pub(super) fn surveyed(&self) -> Id {
        self.horizon().min(self.digest.surveyed)
    }
}
