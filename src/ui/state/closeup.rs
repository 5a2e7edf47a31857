//! A second pass through a part of the history, where the summary of the whole run is too coarse.

use std::ops::Range;

use crate::{
    analysis::course::{Course, Lane, Position},
    model::Event,
    ui::history::{History, Id},
};

/// Reads the history in order, and gives each event its position.
pub struct Scan {
    pub next: Id,
    /// That of the event before, for one that has no time of its own.
    latest: Position,
}

impl Scan {
    pub fn new(next: Id, latest: Position) -> Self {
        Self { next, latest }
    }

    pub fn step(
        &mut self,
        history: &History,
        course: &Course,
        end: Id,
    ) -> Option<(Position, Id, Event)> {
        let (id, event) = history.advance(&mut self.next, end)?;
        self.latest = course.axis.position(id, event.time()).unwrap_or(self.latest);
        Some((self.latest, id, event))
    }
}

/// `content` gathers the events of the span on the screen and of half a span on each side, so that
/// the cursor can push the span along for a while.
pub struct Closeup<T> {
    pub content: T,
    pub covers: Range<Position>,
    /// The oldest event that the history still had.
    pub oldest: Id,
    /// The length of the span that it was made for.
    length: i64,
    scan: Scan,
    ids: Range<Id>,
    /// How far the course had come when `ids` was looked up.
    known: Id,
}

impl<T> Closeup<T> {
    pub fn new(span: &Range<Position>, history: &History, content: T) -> Self {
        let length = span.end - span.start;
        let covers = span.start - length / 2..span.end + length / 2;
        let scan = Scan::new(0, covers.start - 1);
        Self { content, covers, oldest: history.start(), length, scan, ids: 0..0, known: 0 }
    }

    pub fn serves(&self, span: &Range<Position>) -> bool {
        self.length == span.end - span.start
            && self.covers.start <= span.start
            && span.end <= self.covers.end
    }

    /// Looks at the next event before `end`, and hands it to `take` if it is covered.
    pub fn step(
        &mut self,
        history: &History,
        course: &Course,
        end: Id,
        take: impl FnOnce(&mut T, Position, Id, Event),
    ) -> Option<()> {
        if self.scan.next >= self.ids.end && self.known != end {
            let ids = course.lanes.sum(Lane::Bus, self.covers.clone()).tally.ids();
            self.ids = ids.map_or(0..0, |[first, last]| first..last + 1);
            (self.scan.next, self.known) = (self.scan.next.max(self.ids.start), end);
        }
        let (position, id, event) = self.scan.step(history, course, end.min(self.ids.end))?;
        if self.covers.contains(&position) {
            take(&mut self.content, position, id, event);
        }
        Some(())
    }

    /// Whether it has caught up, but for the few events that arrive between two steps.
    pub fn is_ready(&self) -> bool {
        const FEW: Id = 256;
        self.known > 0 && self.scan.next + FEW >= self.ids.end.min(self.known)
    }
}
