//! How long a capture lasts, and how its bytes are spread over that time.

use std::time::Duration;

use crate::model::Time;

/// When the steps are used up, neighbours are joined, so that they always span the whole run.
const MAX_STEPS: usize = 240;
/// Times are plain nanoseconds here, because this runs for every frame.
const SECOND: u64 = 1_000_000_000;
/// A network's events overtake each other by less. Further back, the clock was set.
pub const MAX_DISORDER: u64 = 120 * SECOND;

#[derive(Clone)]
pub struct Timeline {
    latest: Option<Time>,
    length: u64,
    step: u64,
    /// The length at which the last step is over.
    step_end: u64,
    bytes: Vec<u64>,
}

impl Default for Timeline {
    fn default() -> Self {
        Self { latest: None, length: 0, step: SECOND, step_end: 0, bytes: Vec::new() }
    }
}

impl Timeline {
    /// Returns by how many nanoseconds the time went forward.
    #[inline(always)]
    pub fn advance(&mut self, now: Time) -> u64 {
        let mut forward = 0;
        if let Some(latest) = self.latest.filter(|latest| latest.clock == now.clock) {
            let distance = now.nanos.abs_diff(latest.nanos);
            if now.nanos > latest.nanos {
                forward = distance;
                self.length = self.length.saturating_add(distance);
            } else if distance < MAX_DISORDER {
                return 0;
            }
        }
        self.latest = Some(now);
        if self.length >= self.step_end {
            self.begin_step();
        }
        forward
    }

    #[cold]
    fn begin_step(&mut self) {
        while self.length / self.step >= MAX_STEPS as u64 {
            self.bytes = self.bytes.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.step *= 2;
        }
        self.bytes.resize((self.length / self.step) as usize + 1, 0);
        self.step_end = self.step.saturating_mul(self.bytes.len() as u64);
    }

    /// Counts bytes that were heard at the latest time.
    pub fn add(&mut self, bytes: usize) {
        if let Some(step) = self.bytes.last_mut() {
            *step += bytes as u64;
        }
    }

    /// Leaves out the time up to the next event, in which nobody listened.
    pub fn interrupt(&mut self) {
        self.latest = None;
    }

    pub fn latest(&self) -> Option<Time> {
        self.latest
    }

    pub fn length(&self) -> Option<Duration> {
        (self.length > 0).then(|| Duration::from_nanos(self.length))
    }

    /// Bytes a second, for each step that is over.
    pub fn rates(&self) -> impl Iterator<Item = f64> {
        let over = self.bytes.split_last().map_or(&[][..], |(_, over)| over);
        over.iter().map(|&bytes| bytes as f64 / (self.step / SECOND) as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_its_rate_in_a_bounded_number_of_steps() {
        let mut timeline = Timeline::default();
        for second in 0..10_000 {
            timeline.advance(Time::utc(second * SECOND as i64));
            timeline.add(50);
        }
        assert!((MAX_STEPS / 2..MAX_STEPS).contains(&timeline.rates().count()));
        assert!(timeline.rates().all(|rate| rate == 50.0));
    }

    #[test]
    fn a_clock_that_is_set_back_loses_no_time_and_any_jump_is_survived() {
        let mut timeline = Timeline::default();
        for second in [5000, 5010, 5009, 1400, 1405] {
            timeline.advance(Time::utc(second * SECOND as i64));
        }
        assert_eq!(timeline.length(), Some(Duration::from_secs(15)));
        timeline.advance(Time::utc(i64::MIN));
        timeline.advance(Time::utc(i64::MAX));
        assert!(timeline.rates().count() < MAX_STEPS);
    }
}
