//! How often something is polled, and so how long its silence means nothing.

use std::time::{Duration, Instant};

/// Something is overdue after this many of its periods, so that two lost polls do no harm.
const PERIODS: u32 = 3;
/// Retries and a master's start-up make pauses of several seconds on the fastest bus.
pub const LEAST_PATIENCE: Duration = Duration::from_secs(10);
/// For what has shown no period yet. Slow loggers poll every five or ten minutes.
pub const FIRST_PATIENCE: Duration = Duration::from_secs(15 * 60);
/// After this many pauses, a long one that stands alone is taken for an outage.
const SETTLED: u8 = 8;
/// Fewer pauses that are all shorter than this may be one round of overlapping reads.
const WITHIN_A_ROUND: Duration = Duration::from_secs(1);
/// A pause is remembered for this many times its length.
const REMEMBERED: u32 = 4;

#[derive(Clone, Copy, Debug, Default)]
struct Pause {
    length: Duration,
    forgotten_in: Duration,
}

#[derive(Clone, Copy, Debug)]
pub struct Rhythm {
    last: Instant,
    /// The two longest of late, the longest first. Masters often read in bursts, so the usual
    /// pause says little.
    longest: [Pause; 2],
    pauses: u8,
}

impl Rhythm {
    pub fn new(now: Instant) -> Self {
        Self { last: now, longest: Default::default(), pauses: 0 }
    }

    pub fn hear(&mut self, now: Instant) {
        let length = now.saturating_duration_since(self.last);
        (self.last, self.pauses) = (now, self.pauses.saturating_add(1));
        for pause in &mut self.longest {
            // One outage must not wipe out what was usual before it.
            pause.forgotten_in = pause.forgotten_in.saturating_sub(length.min(pause.length));
            if pause.forgotten_in.is_zero() {
                *pause = Pause::default();
            }
        }
        let new = Pause { length, forgotten_in: length.saturating_mul(REMEMBERED) };
        let mut all = [new, self.longest[0], self.longest[1]];
        all.sort_by_key(|pause| std::cmp::Reverse(pause.length));
        self.longest = [all[0], all[1]];
    }

    pub fn last(&self) -> Instant {
        self.last
    }

    /// How long after its last time it is overdue; `None` until it has shown a period.
    pub fn patience(&self) -> Option<Duration> {
        let [first, second] = self.longest.map(|pause| pause.length);
        let period = match self.pauses {
            SETTLED.. => second,
            _ if first >= WITHIN_A_ROUND => first,
            _ => return None,
        };
        Some(period.saturating_mul(PERIODS).max(LEAST_PATIENCE))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The patience in seconds after each of these pauses.
    fn patience(pauses: impl IntoIterator<Item = f64>) -> Vec<Option<u64>> {
        let mut rhythm = Rhythm::new(Instant::now());
        let after = |pause| {
            rhythm.hear(rhythm.last() + Duration::from_secs_f64(pause));
            rhythm.patience().map(|patience| patience.as_secs())
        };
        pauses.into_iter().map(after).collect()
    }

    #[test]
    fn a_value_is_overdue_after_three_of_its_periods_or_ten_seconds() {
        assert_eq!(patience([60.0; 20]), [Some(180); 20]);
        assert_eq!(patience([0.2; 20])[6..9], [None, Some(10), Some(10)]);
    }

    #[test]
    fn a_value_that_is_read_twice_in_each_round_has_the_rounds_period() {
        let found = patience([0.1, 60.0].repeat(20));
        assert_eq!(found[0], None);
        assert_eq!(found[1..], [Some(180); 39]);
    }

    #[test]
    fn one_outage_does_not_become_the_period() {
        let pauses = [vec![20.0; 10], vec![3600.0], vec![20.0; 10]].concat();
        assert_eq!(patience(pauses), [Some(60); 21]);
    }

    #[test]
    fn a_master_that_changes_its_pace_is_followed() {
        let found = patience([vec![1.0; 10], vec![60.0; 2], vec![5.0; 60]].concat());
        assert_eq!([found[9], found[11], found[71]], [Some(10), Some(180), Some(15)]);
    }
}
