//! When one entity's state is sent.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use crate::model::Reading;

/// A state that does not change is sent again after this long.
pub const REPEAT: Duration = Duration::from_secs(60);
/// Home Assistant subscribes only after it has read an announcement, and so misses the first
/// state. These are the pauses before the first repeats.
const FIRST_REPEATS: [Duration; 3] =
    [Duration::from_secs(2), Duration::from_secs(8), Duration::from_secs(20)];
/// The first repeat comes by then, whatever `--every` says.
const FIRST_REPEAT_BY: Duration = Duration::from_secs(10);

/// A state in a form that is quick to compare.
#[derive(PartialEq)]
pub enum State {
    Value(Reading, Option<Arc<str>>),
    Health(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Haste {
    InTurn,
    /// A change does not wait for `--every`.
    IfChanged,
    Now,
}

pub struct Pace {
    sent: Option<(State, Instant)>,
    repeats: usize,
}

impl Pace {
    pub fn new(is_announced: bool) -> Self {
        Self { sent: None, repeats: if is_announced { 0 } else { FIRST_REPEATS.len() } }
    }

    /// Whether `state` is to be sent at `now`. If so, it counts as sent.
    pub fn is_due(&mut self, state: State, every: Duration, haste: Haste, now: Instant) -> bool {
        if let Some((last, at)) = self.sent.as_ref().filter(|_| haste != Haste::Now) {
            let repeat = match FIRST_REPEATS.get(self.repeats) {
                Some(&pause) if self.repeats == 0 => pause.max(every.min(FIRST_REPEAT_BY)),
                pause => pause.map_or(REPEAT, |&pause| pause).max(every),
            };
            let since = now.duration_since(*at);
            if since >= repeat {
                self.repeats = self.repeats.saturating_add(1);
            } else if *last == state || since < every && haste == Haste::InTurn {
                return false;
            }
        }
        self.sent = Some((state, now));
        true
    }
}
