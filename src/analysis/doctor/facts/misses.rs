//! A unit's runs of unanswered polls, and which of them are too long for chance.
//!
//! A run is measured in turns of the master's cycle, because one mishap can cost several polls:
//! the retries of a request, or the requests that follow it at once.

use std::{collections::BTreeMap, time::Duration};

use super::{
    Polled, Seen, Tally,
    pauses::LONGEST_TIMEOUT,
    stretch::{Moment, Onset},
};
use crate::{
    analysis::doctor::chance::Share,
    model::{Time, note},
};

pub const FEWEST_TURNS: u64 = 3;
/// Where a cycle has many requests to a unit, this many make a turn.
const REQUESTS_A_TURN: u64 = 3;
/// Few masters try again more often. Further repeats are the next turns.
const MOST_RETRIES: u64 = 3;
/// A master that leaves out this many of a unit's turns after a miss has given it up for a while.
const FEWEST_LEFT_OUT: u64 = 4;
/// Longer runs count as this long.
const LONGEST: u64 = 500;
/// How seldom chance may give so many runs of a length for them to be dropouts...
const BY_CHANCE: f64 = 5e-4;
/// ...and the share of those runs that it may account for.
const SHARE_BY_CHANCE: f64 = 0.01;

#[derive(Clone, Default)]
pub struct Misses {
    pub run: Option<Box<MissRun>>,
    /// How many runs there were of each number of turns.
    lengths: BTreeMap<u64, u64>,
    pub runs: u64,
    /// The number of the event that it last answered in.
    pub last_answer: u64,
}

/// How far apart a unit's turns are.
#[derive(Clone, Copy)]
pub struct Pace {
    period: Duration,
    events: u64,
}

impl Pace {
    /// That of the quickest request which has kept to its period through most of the run, up to `now`.
    pub fn of(requests: &[Polled], now: Moment, listened: Option<Duration>) -> Option<Self> {
        let (time, listened) = now.time.zip(listened)?;
        let of_one = |request: &Polled| {
            let (rhythm, events) = (&request.rhythm, now.index.div_ceil(request.polls.max(1)));
            let period = rhythm.steady()?;
            (rhythm.kept_for() / 2 >= listened / 3 && time.since(rhythm.last()?) / 2 <= period)
                .then_some(Self { period, events })
        };
        requests.iter().filter_map(of_one).min_by_key(|pace| pace.period)
    }
}

#[derive(Clone)]
pub struct MissRun {
    pub onset: Onset,
    pub last: Moment,
    pub missed: Tally,
    /// The misses that are no retries, in all and of the request that has most.
    polls: u64,
    most_of_one: u64,
    retries: u64,
    pace: Option<Pace>,
    /// The turns between its misses in which the unit was not asked.
    pub left_out: u64,
    /// Whether the capture has had a gap since its last miss.
    pub is_interrupted: bool,
}

impl MissRun {
    pub fn new(onset: Onset, pace: Option<Pace>) -> Self {
        Self {
            last: onset.at,
            onset,
            missed: Tally::default(),
            polls: 0,
            most_of_one: 0,
            retries: 0,
            pace,
            left_out: 0,
            is_interrupted: false,
        }
    }

    /// The turns that the unit has not had from its last miss up to `now`, while the others had
    /// theirs. A master that backs off, or reconnects, shows an outage only in that way.
    pub fn left_out_until(&self, now: Moment) -> u64 {
        let pace = self.pace.filter(|_| self.polls > 0 && !self.is_interrupted);
        let waited = now.time.zip(self.last.time).map(|(now, last)| now.since(last));
        let Some((pace, waited)) = pace.zip(waited.filter(|&it| it >= LONGEST_TIMEOUT)) else {
            return 0;
        };
        let by_events = now.index.saturating_sub(self.last.index) / pace.events.max(1);
        let turns = by_events.min(waited.div_duration_f64(pace.period) as u64);
        if turns >= FEWEST_LEFT_OUT { turns } else { 0 }
    }

    /// `is_telling` is false for a miss that does not show the unit to be gone.
    pub fn add(&mut self, seen: Seen<'_>, request: Option<&mut Polled>, is_telling: bool) {
        self.left_out += self.left_out_until(seen.into());
        self.is_interrupted = false;
        let before = std::mem::replace(&mut self.last, seen.into());
        self.missed.add(seen);
        let is_repeat = self.missed.count > 1 && seen.transaction.has_note(note::RETRY);
        self.retries = if is_repeat { self.retries + 1 } else { 0 };
        let is_due = || is_next_turn(request.as_deref(), before.time, self.last.time);
        if !is_telling || (1..=MOST_RETRIES).contains(&self.retries) && !is_due() {
            return;
        }
        self.polls += 1;
        if let Some(request) = request {
            let (run, count) = request.missed_in;
            let count = if run == self.onset.at.index { count + 1 } else { 1 };
            request.missed_in = (self.onset.at.index, count);
            self.most_of_one = self.most_of_one.max(count);
        }
    }

    pub fn turns(&self) -> u64 {
        self.most_of_one.max(self.polls.div_ceil(REQUESTS_A_TURN)).min(LONGEST)
    }
}

/// A master with a single request seems to retry it at each turn, but does so at its usual period.
fn is_next_turn(request: Option<&Polled>, before: Option<Time>, now: Option<Time>) -> bool {
    let period = request.and_then(|request| request.rhythm.period());
    let waited = now.zip(before).map(|(now, before)| now.since(before));
    period.zip(waited).is_some_and(|(period, waited)| waited.abs_diff(period) <= period / 5)
}

impl Misses {
    /// Notes that some of the unit's polls may not have been heard.
    pub fn interrupt(&mut self) {
        self.run.iter_mut().for_each(|run| run.is_interrupted = true);
    }

    pub fn count(&mut self, turns: u64) {
        self.runs += 1;
        *self.lengths.entry(turns).or_default() += 1;
    }

    /// The fewest turns that make a dropout of a unit which gave so many answers to so many
    /// different requests. The run that is going on counts too.
    pub fn shortest_dropout(&self, answered: u64, requests: usize) -> Option<u64> {
        let going_on = self.run.as_ref().map(|run| (run.turns(), 1)).filter(|it| it.0 > 0);
        let lengths = self.lengths.iter().map(|(&turns, &count)| (turns, count)).chain(going_on);
        let at_least =
            |turns: u64| -> u64 { lengths.clone().filter(|it| it.0 >= turns).map(|it| it.1).sum() };
        let (runs, judged) = (at_least(1), Share::new(1, 1));
        // Scattered misses go on for another turn as often as they begin, and as often as they go on
        // for a second one. Dropouts raise the second figure, and many requests a turn the first.
        let good_turns = answered / (requests as u64).clamp(1, REQUESTS_A_TURN);
        let odds = [Share::new(runs, good_turns), Share::new(at_least(2), runs)];
        let is_beyond_chance = |&turns: &u64| {
            let chance = odds.map(|share| share.minus(judged).chance_of_run(turns - 1));
            let (chance, seen) = (chance[0].min(chance[1]), Share::new(at_least(turns), runs));
            runs as f64 * chance <= SHARE_BY_CHANCE * seen.hits as f64
                && seen.log_ways() + seen.hits as f64 * chance.ln() <= BY_CHANCE.ln()
        };
        let first = |lengths: &mut dyn Iterator<Item = u64>| {
            lengths.filter(|&turns| turns >= FEWEST_TURNS).find(is_beyond_chance)
        };
        let of_the_past = first(&mut self.lengths.keys().copied());
        of_the_past.into_iter().chain(first(&mut going_on.iter().map(|it| it.0))).min()
    }
}
