//! The course of a run: what happened when, for each unit and for the bus, in bounded memory.
//!
//! The `axis` gives each event a position, and the `lanes` count events in bins of positions. Bins
//! are joined as the run grows, so they always cover all of it.

mod axis;
mod lanes;
mod tally;
#[cfg(test)]
mod tests;

use std::{collections::VecDeque, ops::Range};

pub use axis::{Axis, Position};
pub use lanes::{Column, Lane, Lanes, MAX_UNITS};
pub use tally::{Failure, Tally};

use super::EventId;
use crate::model::{Event, Time};

/// How many marks keep their text. Older ones are still counted in their bins.
const MAX_MARKS: usize = 1000;
/// In characters.
const MAX_MARK_LENGTH: usize = 200;

/// A user's mark, with its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlacedMark {
    pub position: Position,
    pub text: String,
}

#[derive(Clone, Default)]
pub struct Course {
    pub axis: Axis,
    pub lanes: Lanes,
    pub marks: VecDeque<PlacedMark>,
}

impl Course {
    /// Takes the next event.
    pub fn observe(&mut self, id: EventId, event: &Event) {
        let position = self.axis.advance(id, event.time());
        self.count(position, id, event);
    }

    /// Takes a mark that was set afterwards, among events that have been observed.
    pub fn insert(&mut self, id: EventId, event: &Event) {
        let position = self.axis.position(id, event.time());
        self.count(position.unwrap_or(self.span().end - 1), id, event);
    }

    fn count(&mut self, position: Position, id: EventId, event: &Event) {
        self.lanes.count(position, id, event);
        if let Event::Mark(mark) = event {
            if self.marks.len() == MAX_MARKS {
                self.marks.pop_front();
            }
            let text = mark.text.chars().take(MAX_MARK_LENGTH).collect();
            self.marks.push_back(PlacedMark { position, text });
        }
    }

    /// Counts the time up to `now` as listened to, so that a silence at the end has its length.
    pub fn listen_until(&mut self, now: Time) {
        self.axis.listen_until(now);
    }

    /// The whole run. It is never empty.
    pub fn span(&self) -> Range<Position> {
        self.axis.span()
    }
}
