//! Puts events on one line, whatever the capture's clock does.

use std::ops::Range;

use crate::{analysis::EventId, model::Time};

/// Nanoseconds from the first event. In a capture without times, events lie at equal distances.
pub type Position = i64;

const SECOND: i64 = 1_000_000_000;
/// The distance between two event ids where there are no times.
const UNTIMED_STEP: i64 = 1 << 20;
/// A network's events overtake each other by less. Further back, the clock was set.
const MAX_DISORDER: i64 = 120 * SECOND;
/// Further ahead the clock was set too, as when a computer that started in 1970 learns the date.
const MAX_SILENCE: i64 = 100 * 86_400 * SECOND;
/// About 36 years, which leaves room to add and to double positions.
const MAX_POSITION: Position = 1 << 60;
/// How often the clock may be set before a stretch loses its times.
const MAX_STRETCHES: usize = 1000;

/// A part of the run in which the clock ran evenly.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    first: EventId,
    position: Position,
    /// The time at `position`. `None` stands for all the stretches that were too many.
    time: Option<Time>,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    stretches: Vec<Stretch>,
    /// The lowest position and the highest.
    first: Position,
    last: Position,
    /// The id of the first event.
    origin: Option<EventId>,
}

impl Axis {
    /// Gives the next event its position. One without a time stays with the latest that had one.
    pub fn advance(&mut self, id: EventId, time: Option<Time>) -> Position {
        self.origin.get_or_insert(id);
        let position = match time {
            Some(time) => self.continued(time).unwrap_or_else(|| self.begin_stretch(id, time)),
            None => self.position(id, None).unwrap_or(self.last),
        };
        (self.first, self.last) = (self.first.min(position), self.last.max(position));
        position
    }

    pub fn listen_until(&mut self, now: Time) {
        self.last = self.last.max(self.continued(now).unwrap_or(self.last));
    }

    /// The position of `time`, unless the clock must have been set to give it.
    fn continued(&self, time: Time) -> Option<Position> {
        let position = self.stretches.last()?.position_of(time)?;
        (-MAX_DISORDER..=MAX_SILENCE).contains(&(position - self.last)).then_some(position)
    }

    fn begin_stretch(&mut self, first: EventId, time: Time) -> Position {
        if self.stretches.len() == MAX_STRETCHES {
            self.stretches.pop();
            self.stretches[MAX_STRETCHES - 2].time = None;
        }
        // One further, so that the last event before keeps its own time.
        let position = self.last + i64::from(self.origin != Some(first));
        self.stretches.push(Stretch { first, position, time: Some(time) });
        position
    }

    /// Where an event lies that was seen before. `None` if only its neighbours can tell.
    pub fn position(&self, id: EventId, time: Option<Time>) -> Option<Position> {
        let Some(stretch) = self.stretches.partition_point(|it| it.first <= id).checked_sub(1)
        else {
            let steps = i64::try_from(id.saturating_sub(self.origin?)).ok()?;
            return Some(steps.saturating_mul(UNTIMED_STEP).min(MAX_POSITION));
        };
        self.stretches[stretch].position_of(time?)
    }

    /// Where the clock first showed `time`, for what is known by its time alone.
    pub fn position_of_time(&self, time: Time) -> Option<Position> {
        let ends = self.stretches.iter().skip(1).map(|next| next.position).chain([MAX_POSITION]);
        self.stretches.iter().zip(ends).find_map(|(stretch, end)| {
            let position = stretch.position_of(time)?;
            (stretch.position - MAX_DISORDER..end).contains(&position).then_some(position)
        })
    }

    /// What the capture's clock showed at `position`.
    pub fn time_at(&self, position: Position) -> Option<Time> {
        let after = self.stretches.partition_point(|stretch| stretch.position <= position);
        let stretch = self.stretches.get(after.saturating_sub(1))?;
        let is_before_times = after == 0 && stretch.position > 1;
        let time = stretch.time.filter(|_| !is_before_times)?;
        Some(Time { nanos: time.nanos.saturating_add(position - stretch.position), ..time })
    }

    /// In a capture without times: the first id that lies at `position` or after it.
    pub fn id_at(&self, position: Position) -> EventId {
        let steps = position.max(0).unsigned_abs().div_ceil(UNTIMED_STEP.unsigned_abs());
        self.origin.unwrap_or(0) + steps
    }

    pub fn has_times(&self) -> bool {
        !self.stretches.is_empty()
    }

    pub fn span(&self) -> Range<Position> {
        self.first..self.last + 1
    }
}

impl Stretch {
    fn position_of(&self, time: Time) -> Option<Position> {
        let start = self.time.filter(|start| start.clock == time.clock)?;
        let position = time.nanos.checked_sub(start.nanos)?.checked_add(self.position)?;
        (-MAX_POSITION..=MAX_POSITION).contains(&position).then_some(position)
    }
}
