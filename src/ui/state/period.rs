//! A window of time that was chosen in the timeline.

use std::ops::Range;

use crate::{
    analysis::course::{Axis, Course, Lane, Position},
    model::Event,
    ui::history::Id,
};

/// It goes by positions and not by a filter's `time`, so that it also works in a capture that has
/// no times, or whose clock showed the same time twice.
#[derive(Clone)]
pub struct Period {
    pub span: Range<Position>,
    /// All of its events are among these.
    pub ids: Range<Id>,
    axis: Axis,
}

impl Period {
    pub fn new(span: Range<Position>, course: &Course) -> Self {
        let ids = course.lanes.sum(Lane::Bus, span.clone()).tally.ids();
        // With the place for a mark after the last event.
        let ids = ids.map_or(0..0, |[first, last]| first..(last | 1) + 1);
        Self { span, ids, axis: course.axis.clone() }
    }

    pub fn holds(&self, id: Id, event: &Event) -> bool {
        let position = || self.axis.position(id, event.time());
        self.ids.contains(&id) && position().is_none_or(|position| self.span.contains(&position))
    }

    /// Moves a search that goes up to `end` past the events that cannot be in the window. A search
    /// with a filter has to go through those before it, since a filter learns from their marks.
    pub fn pass_over(&self, next: &mut Id, end: Id, has_filter: bool) {
        if *next >= self.ids.end {
            *next = end.max(*next);
        } else if !has_filter {
            *next = self.ids.start.min(end).max(*next);
        }
    }
}
