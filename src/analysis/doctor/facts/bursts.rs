//! Finds the stretches in which one kind of failure is far more common than in the rest of a run.
//!
//! It works only when something fails: the good exchanges in between are known from a count.

use std::{collections::VecDeque, time::Duration};

use super::stretch::{Moment, Onset, Stretch, Subject};
use crate::{analysis::doctor::chance::Share, model::Time};

/// The start of a burst is looked for among this many of the latest failures.
const RECENT: usize = 32;
/// One mishap and a master's retries make fewer failures.
const FEWEST: u64 = 6;
/// A burst's rate of failures is at least this many times the usual one.
const TIMES_USUAL: f64 = 2.5;
/// The evidence that it takes to begin or end a burst: chance gives it once in e^12, or 160,000, tries.
const SURE: f64 = 12.0;
/// A burst is over no sooner than this after its last failure, however fast the bus is.
const CALM: Duration = Duration::from_secs(10);

/// One failure, or several that one mishap explains.
#[derive(Clone)]
pub struct Mishap {
    pub onset: Onset,
    pub end: Moment,
    /// How many exchanges could have failed up to here.
    pub trial: u64,
    pub failed: u64,
}

#[derive(Clone)]
pub struct Bursts {
    subject: Subject,
    pub mishaps: u64,
    /// The latest that are in no burst.
    pub recent: VecDeque<Mishap>,
    /// What the bursts that are over add up to.
    past: Share,
    current: Option<Burst>,
    /// The first failures of the run, up to the first calm. They have nothing before them to stand
    /// out against, and so can be told for a burst only later.
    opening: Option<Burst>,
    is_opening_over: bool,
}

#[derive(Clone)]
struct Burst {
    stretch: Stretch,
    first_trial: u64,
    latest_trial: u64,
    /// The mishaps and the failures since its end, which may be the usual ones again.
    tail: (u64, u64),
    /// The evidence that it is over, from 0 to [`SURE`].
    calm: f64,
}

impl Burst {
    fn new(subject: Subject, first: &Mishap) -> Self {
        let stretch = Stretch {
            subject,
            onset: first.onset.clone(),
            end: first.end,
            is_open: true,
            doubt: None,
            example: None,
            failed: Share::new(first.failed, 0),
            mishaps: Share::new(1, 1),
        };
        let trial = first.trial;
        Self { stretch, first_trial: trial, latest_trial: trial, tail: (0, 0), calm: 0.0 }
    }

    /// Moves its end to `mishap`.
    fn extend(&mut self, mishap: &Mishap) {
        let (stretch, (mishaps, failed)) = (&mut self.stretch, std::mem::take(&mut self.tail));
        let trials = mishap.trial.saturating_sub(self.first_trial) + 1;
        stretch.mishaps = Share::new(stretch.mishaps.hits + mishaps + 1, trials);
        let failed = stretch.failed.hits + failed + mishap.failed;
        stretch.failed = Share::new(failed, failed + stretch.mishaps.of - stretch.mishaps.hits);
        (stretch.end, self.latest_trial, self.calm) = (mishap.end, mishap.trial, 0.0);
    }

    /// A burst's first failures overstate its rate, so it goes on while half of its excess is left.
    fn rate_to_go_on(&self, usual: f64) -> f64 {
        f64::midpoint(self.stretch.mishaps.rate(), usual)
    }

    fn calm_at(&self, trial: u64, usual: f64) -> f64 {
        let trials = trial.saturating_sub(self.latest_trial) as f64;
        self.calm + trials * (self.rate_to_go_on(usual) - usual)
    }

    fn is_over(&self, trial: u64, now: Option<Time>, usual: f64) -> bool {
        let waited = now.zip(self.stretch.end.time).map(|(now, end)| now.since(end));
        let has_faded = self.stretch.mishaps.rate() <= usual;
        (has_faded || self.calm_at(trial, usual) >= SURE) && waited.is_none_or(|it| it >= CALM)
    }

    fn add(&mut self, mishap: &Mishap, usual: f64) {
        let weight = (self.rate_to_go_on(usual) / usual).ln();
        self.calm = self.calm_at(mishap.trial, usual).min(SURE) - weight;
        self.latest_trial = mishap.trial;
        if self.calm <= 0.0 {
            self.extend(mishap);
        } else {
            self.tail = (self.tail.0 + 1, self.tail.1 + mishap.failed);
        }
    }
}

impl Bursts {
    pub fn new(subject: Subject) -> Self {
        Self {
            subject,
            mishaps: 0,
            recent: VecDeque::new(),
            past: Share::default(),
            current: None,
            opening: None,
            is_opening_over: false,
        }
    }

    /// The mishaps outside of bursts.
    pub fn usual(&self, trials: u64) -> Share {
        let current = self.current.as_ref().map(|burst| burst.stretch.mishaps);
        Share::new(self.mishaps, trials).minus(self.past).minus(current.unwrap_or_default())
    }

    /// Whether a failure now may turn out to be the start of a burst.
    pub fn is_calm(&self, trials: u64, now: Option<Time>) -> bool {
        let usual = self.usual(trials).rate();
        self.current.as_ref().is_none_or(|burst| burst.is_over(trials, now, usual))
    }

    /// Returns a burst that was over before this mishap.
    pub fn add(&mut self, mishap: Mishap) -> Option<Stretch> {
        self.follow_opening(&mishap);
        let usual = self.usual(mishap.trial).rate();
        let now = mishap.onset.at.time;
        let over = self.current.take_if(|burst| burst.is_over(mishap.trial, now, usual));
        self.past = self.past.plus(over.as_ref().map(|it| it.stretch.mishaps).unwrap_or_default());
        self.mishaps += 1;
        if let Some(burst) = &mut self.current {
            burst.add(&mishap, usual);
        } else {
            if self.recent.len() == RECENT {
                self.recent.pop_front();
            }
            self.recent.push_back(mishap);
            self.current = self.begin();
        }
        over.map(|burst| burst.stretch)
    }

    fn follow_opening(&mut self, mishap: &Mishap) {
        match &mut self.opening {
            _ if self.is_opening_over => {}
            Some(it) if it.is_over(mishap.trial, mishap.onset.at.time, 0.0) => {
                self.is_opening_over = true;
            }
            Some(opening) => opening.extend(mishap),
            None => self.opening = Some(Burst::new(self.subject, mishap)),
        }
    }

    /// Makes a burst of the latest mishaps, from the one on with which they stand out most.
    fn begin(&mut self) -> Option<Burst> {
        let last = self.recent.back()?.trial;
        let all = self.usual(last);
        let starts = self.recent.iter().enumerate().filter_map(|(at, first)| {
            let hits = (self.recent.len() - at) as u64;
            let share = Share::new(hits, last.saturating_sub(first.trial) + 1);
            Some((at, contrast(share, all.minus(share))?))
        });
        let (at, best) = starts.max_by(|a, b| a.1.total_cmp(&b.1))?;
        if best < self.needed() || ((self.recent.len() - at) as u64) < FEWEST {
            return None;
        }
        let mut members = self.recent.drain(at..);
        let mut burst = Burst::new(self.subject, &members.next()?);
        members.for_each(|mishap| burst.extend(&mishap));
        if self.opening.as_ref().is_some_and(|opening| opening.stretch.overlaps(&burst.stretch)) {
            (self.opening, self.is_opening_over) = (None, true);
        }
        Some(burst)
    }

    /// Each mishap is one more try for chance.
    fn needed(&self) -> f64 {
        SURE - 2.0 + (self.mishaps as f64).ln()
    }

    /// The bursts that stand out against the whole run so far, among them those of `past`.
    pub fn judged(&self, past: &[Stretch], trials: u64, now: Option<Time>) -> Vec<Stretch> {
        let stands_out = |burst: &Stretch, usual: Share| {
            // A later look must not undo a burst that has only just begun.
            let needed = self.needed() - 3.0;
            burst.mishaps.hits >= FEWEST && contrast(burst.mishaps, usual) >= Some(needed)
        };
        let mut usual = self.usual(trials);
        let opening = (self.opening.as_ref())
            .filter(|it| self.is_opening_over || it.is_over(trials, now, 0.0))
            .map(|it| Stretch { is_open: false, ..it.stretch.clone() })
            .filter(|it| stands_out(it, usual.minus(it.mishaps)));
        usual = usual.minus(opening.as_ref().map(|it| it.mishaps).unwrap_or_default());
        let is_open = !self.is_calm(trials, now);
        let current = self.current.as_ref().map(|it| Stretch { is_open, ..it.stretch.clone() });
        let later = past.iter().cloned().chain(current).filter(|it| stands_out(it, usual));
        opening.into_iter().chain(later).collect()
    }
}

/// How far `burst` stands out, if it does. Its first mishap only marks its start, and shows nothing.
fn contrast(burst: Share, usual: Share) -> Option<f64> {
    let burst = burst.minus(Share::new(1, 1));
    (burst.hits > 0 && burst.rate() >= TIMES_USUAL * usual.rate()).then(|| burst.contrast(usual))
}
