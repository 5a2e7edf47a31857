//! The period at which a request comes, even if some of its turns are late or lost.

use std::time::Duration;

use crate::model::Time;

/// Fewer equal intervals may be so by chance.
const FEWEST_FOR_A_PERIOD: u32 = 3;
const FEWEST_FOR_STEADY: u32 = 5;

/// Finds the commonest interval by a running vote: each interval within a tenth of the candidate
/// is a vote for it, any other a vote against, and a candidate with no lead left is replaced.
#[derive(Clone, Default)]
pub struct Rhythm {
    last: Option<Time>,
    /// Those that span a lost turn aside.
    intervals: u32,
    lead: u32,
    /// The number of intervals that fitted the candidate, and their sum in nanoseconds.
    fitting: u32,
    total: u64,
}

impl Rhythm {
    /// Notes a request, and returns the time since the last.
    #[inline]
    pub fn beat(&mut self, now: Time) -> Option<Duration> {
        let interval = now.since(self.last.replace(now)?);
        let nanos = u64::try_from(interval.as_nanos()).unwrap_or(u64::MAX);
        // Against the mean, with both sides multiplied by the count to spare a division.
        let scaled = nanos.saturating_mul(self.fitting.into());
        let fits = |scaled: u64| scaled.abs_diff(self.total) <= self.total / 10;
        let spans_lost_turn = self.fitting > 0 && fits(scaled / 2);
        self.intervals = self.intervals.saturating_add((!spans_lost_turn).into());
        if fits(scaled) {
            self.lead = self.lead.saturating_add(1);
            self.fitting = self.fitting.saturating_add(1);
            self.total = self.total.saturating_add(nanos);
        } else if self.lead > 0 {
            self.lead -= 1;
        } else {
            (self.lead, self.fitting, self.total) = (1, 1, nanos);
        }
        Some(interval)
    }

    pub fn last(&self) -> Option<Time> {
        self.last
    }

    /// For how long in all it has kept to its period.
    pub fn kept_for(&self) -> Duration {
        Duration::from_nanos(self.total)
    }

    /// The period, if a third of the intervals or more keep to one.
    pub fn period(&self) -> Option<Duration> {
        let is_common = self.fitting >= FEWEST_FOR_A_PERIOD.max(self.intervals / 3);
        is_common
            .then(|| Duration::from_nanos(self.total) / self.fitting)
            .filter(|it| !it.is_zero())
    }

    /// The period, if it has been kept so long and so well that no cycle of varying length gives it.
    pub fn strict(&self) -> Option<Duration> {
        let fewest = (2 * FEWEST_FOR_STEADY).max(self.intervals - self.intervals / 10);
        self.period().filter(|_| self.fitting >= fewest)
    }

    /// The period, if many intervals keep to it and most do.
    pub fn steady(&self) -> Option<Duration> {
        self.period()
            .filter(|_| self.fitting >= FEWEST_FOR_STEADY.max(self.intervals - self.intervals / 3))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lost_and_delayed_turns_do_not_move_the_period_but_only_a_long_even_run_is_steady() {
        let after = |even_turns: usize| {
            let (mut rhythm, mut now) = (Rhythm::default(), 0);
            let disturbed = [0, 1000, 500, 500, 800, 200, 500, 500, 1000];
            for millis in disturbed.into_iter().chain(vec![500; even_turns]) {
                now += millis * 1_000_000;
                rhythm.beat(Time::utc(now));
            }
            [rhythm.period(), rhythm.steady(), rhythm.strict()]
        };
        let period = Some(Duration::from_millis(500));
        assert_eq!(after(4), [period, None, None]);
        assert_eq!(after(20), [period, period, None]);
        assert_eq!(after(100), [period; 3]);
    }
}
