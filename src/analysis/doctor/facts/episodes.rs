//! Follows each kind of failure over time, and says which stretches are beyond chance.

use super::{
    Facts, Place, Seen,
    bursts::{Bursts, Mishap},
    misses::{FEWEST_TURNS, MissRun, Pace},
    stretch::{Doubt, Failure, Moment, Onset, Stretch, Subject},
};
use crate::{analysis::doctor::chance::Share, model::Time};

/// What led up to a failure is not noted once more than one exchange in this many fails.
const RARE_ONE_IN: u64 = 5;
/// A unit's first long runs are kept in any case: the rest of the run may show them to be dropouts.
const KEPT_IN_DOUBT: usize = 16;
/// Bursts that come more often than once in this many cycles are a part of the cycle.
const CYCLES_A_BURST: u64 = 8;
/// How seldom a burst of timeouts may hold a run by chance, for that run to be a dropout.
const BY_CHANCE: f64 = 1e-3;

/// A run belongs to a burst that is no more than this many of its usual spacings away.
const SPACINGS: u64 = 10;
/// One more turn seldom changes what a run of this many is taken for.
const SURELY_JUDGED: u64 = 12;

impl Facts {
    /// How many exchanges could have failed in this way so far.
    fn trials(&self, subject: Subject) -> u64 {
        match (subject.unit.map(|unit| &self.units[unit]), subject.failure) {
            (Some(unit), Failure::Timeouts) => unit.answered() + unit.misses.runs,
            (Some(unit), _) => unit.polls,
            (None, _) => self.transactions,
        }
    }

    fn onset(&self, subject: Subject, at: Moment) -> Onset {
        let trials = self.trials(subject);
        let is_wanted = self.bursts.get(&subject).is_none_or(|bursts| {
            bursts.is_calm(trials, at.time) && bursts.usual(trials).hits <= 1 + trials / RARE_ONE_IN
        });
        Onset { at, context: is_wanted.then(|| self.surroundings.at(at)).flatten() }
    }

    /// Notes one failure of a unit, or of the bus.
    #[cold]
    pub(super) fn note_failure(&mut self, failure: Failure, unit: Option<usize>, at: Moment) {
        let subject = Subject { failure, unit };
        self.add_mishap(subject, self.onset(subject, at), at, 1);
    }

    fn add_mishap(&mut self, subject: Subject, onset: Onset, end: Moment, failed: u64) {
        let mishap = Mishap { onset, end, trial: self.trials(subject), failed };
        let bursts = self.bursts.entry(subject).or_insert_with(|| Bursts::new(subject));
        if let Some(over) = bursts.add(mishap) {
            self.stretches.add(over);
        }
    }

    /// Notes a poll that got no reply, or nothing but `noise`.
    pub(super) fn note_miss(&mut self, seen: Seen<'_>, place: Place, noise: bool) {
        let unit = &self.units[place.unit];
        let request = place.request.map(|at| &unit.requests[at]);
        let worked_before = request.is_some_and(|it| self.selection.saw_served(unit.key, it.ask));
        // On a network, a request may be given up only after later ones were answered.
        if unit.answered() == 0 && !worked_before || seen.index < unit.misses.last_answer {
            return;
        }
        // A request that has never got a reply may be one that the device ignores.
        let was_served = worked_before || request.is_none_or(|it| it.ok + it.refusals.count > 0);
        let mut run = self.units.unit(place).misses.run.take().unwrap_or_else(|| {
            let at = seen.into();
            let pace = Pace::of(&self.units[place.unit].requests, at, self.timeline.length());
            Box::new(MissRun::new(Onset { at, context: self.surroundings.at(at) }, pace))
        });
        run.add(seen, self.units.request(place), was_served && !noise);
        self.units.unit(place).misses.run = Some(run);
    }

    /// Notes a gap in the capture: a unit that answers after it may have been back for long.
    pub(super) fn interrupt_misses(&mut self) {
        for unit in 0..self.units.len() {
            self.units.unit(Place { unit, request: None }).misses.interrupt();
        }
    }

    /// Notes that something came from a unit.
    #[inline(always)]
    pub(super) fn note_answer(&mut self, seen: Seen<'_>, place: Place) {
        let misses = &mut self.units.unit(place).misses;
        misses.last_answer = seen.index;
        if misses.run.is_some() {
            self.end_misses(place.unit, seen.transaction.time());
        }
    }

    /// Ends a unit's run of misses. `back` is when it answered again.
    #[cold]
    pub(super) fn end_misses(&mut self, unit: usize, back: Option<Time>) {
        let place = Place { unit, request: None };
        let Some(run) = &self.units[unit].misses.run else { return };
        let (turns, is_interrupted) = (run.turns(), run.is_interrupted);
        let subject = Subject { failure: Failure::Dropout, unit: Some(unit) };
        let long = self.current_dropout(unit).filter(|it| it.mishaps.hits >= FEWEST_TURNS);
        let is_dropout = long
            .as_ref()
            .is_some_and(|it| is_dropout(it, self.shortest_dropout(unit), &self.timeouts_of(unit)));
        if let Some(it) =
            long.filter(|_| is_dropout || self.stretches.of(subject).len() < KEPT_IN_DOUBT)
        {
            let back = back.filter(|_| !is_interrupted);
            self.stretches
                .add(Stretch { end: Moment { time: back.or(it.end.time), ..it.end }, ..it });
        }
        let misses = &mut self.units.unit(place).misses;
        let Some(run) = misses.run.take().filter(|_| turns > 0) else { return };
        misses.count(turns);
        if !is_dropout {
            let subject = Subject { failure: Failure::Timeouts, ..subject };
            self.add_mishap(subject, run.onset, run.last, run.missed.count);
        }
    }

    fn shortest_dropout(&self, unit: usize) -> Option<u64> {
        let unit = &self.units[unit];
        unit.misses.shortest_dropout(unit.answered(), unit.requests.len())
    }

    /// The run of misses that a unit is in, as the dropout that it may be.
    fn current_dropout(&self, unit: usize) -> Option<Stretch> {
        let run = self.units[unit].misses.run.as_ref()?;
        let now = Moment { index: self.events.saturating_sub(1), time: self.timeline.latest() };
        // What a filter dropped was asked all the same.
        let lately = if self.units[unit].holes.is_open() { 0 } else { run.left_out_until(now) };
        let doubt = match run.left_out + lately {
            _ if run.is_interrupted && run.left_out == 0 => Some(Doubt::Unheard),
            0 => None,
            _ => Some(Doubt::Unasked),
        };
        Some(Stretch {
            subject: Subject { failure: Failure::Dropout, unit: Some(unit) },
            onset: run.onset.clone(),
            end: if lately > 0 { now } else { run.last },
            is_open: true,
            doubt,
            example: run.missed.first.clone(),
            failed: Share::new(run.missed.count, 0),
            mishaps: Share::new(run.turns() + run.left_out + lately, 0),
        })
    }

    fn timeouts_of(&self, unit: usize) -> Vec<Stretch> {
        self.bursts_of(Subject { failure: Failure::Timeouts, unit: Some(unit) })
    }

    fn bursts_of(&self, subject: Subject) -> Vec<Stretch> {
        let Some(bursts) = self.bursts.get(&subject) else { return Vec::new() };
        bursts.judged(self.stretches.of(subject), self.trials(subject), self.timeline.latest())
    }

    fn dropouts_of(&self, unit: usize) -> Vec<Stretch> {
        let past = self.stretches.of(Subject { failure: Failure::Dropout, unit: Some(unit) });
        let current = self.current_dropout(unit).filter(|it| it.mishaps.hits >= FEWEST_TURNS);
        if past.is_empty() && current.is_none() {
            return Vec::new();
        }
        let (shortest, bursts) = (self.shortest_dropout(unit), self.timeouts_of(unit));
        past.iter().cloned().chain(current).filter(|it| is_dropout(it, shortest, &bursts)).collect()
    }

    /// How often the master has asked its most frequent request of a unit, or of any.
    pub fn cycles(&self, unit: Option<usize>) -> u64 {
        let units = unit.map_or(&self.units[..], |unit| &self.units[unit..=unit]);
        units.iter().flat_map(|unit| &unit.requests).map(|it| it.polls).max().unwrap_or(0)
    }

    /// What may be going on now, each with how far it has come. It is far cheaper than `episodes`,
    /// and while it stays the same, none of those opens or closes.
    pub fn going_on(&self) -> Vec<(Subject, u64)> {
        let now = self.timeline.latest();
        let bursts =
            self.bursts.iter().filter(|&(&it, bursts)| !bursts.is_calm(self.trials(it), now));
        let runs = (0..self.units.len()).filter_map(|unit| self.current_dropout(unit));
        let runs =
            runs.filter(|run| run.mishaps.hits >= FEWEST_TURNS).chain(self.current_silence());
        let runs = runs.map(|run| (run.subject, run.mishaps.hits.min(SURELY_JUDGED)));
        bursts.map(|(&subject, _)| (subject, 0)).chain(runs).collect()
    }

    /// Every stretch that is beyond chance, as the run stands now, by its start.
    pub fn episodes(&self) -> Vec<Stretch> {
        if !self.has_whole_units() {
            return Vec::new();
        }
        let mut all = self.silences();
        all.extend((0..self.units.len()).flat_map(|unit| self.dropouts_of(unit)));
        for &subject in self.bursts.keys() {
            let bursts = self.bursts_of(subject);
            let fewest_cycles = (bursts.len() as u64).saturating_sub(1) * CYCLES_A_BURST;
            if fewest_cycles == 0 || fewest_cycles <= self.cycles(subject.unit) {
                all.extend(bursts);
            }
        }
        all.sort_by_key(|stretch| stretch.onset.at.index);
        all
    }
}

/// Whether a run of misses is more than the unit's scattered timeouts and their `bursts` explain.
fn is_dropout(run: &Stretch, shortest: Option<u64>, bursts: &[Stretch]) -> bool {
    run.doubt == Some(Doubt::Unasked)
        || shortest.is_some_and(|it| run.mishaps.hits >= it) && !is_within(bursts, run)
}

/// Whether a run of misses is no longer than one of these bursts of timeouts around it makes likely.
fn is_within(bursts: &[Stretch], run: &Stretch) -> bool {
    bursts.iter().any(|burst| {
        // A long run may be the first or the last mishap of the burst, and so lie just outside it.
        let (first, last) = (burst.onset.at.index, burst.end.index);
        let margin = SPACINGS * last.saturating_sub(first) / burst.mishaps.hits;
        let is_around = first <= run.end.index + margin
            && (burst.is_open || run.onset.at.index <= last + margin);
        let chance = || burst.failed.chance_of_run(run.mishaps.hits - 1);
        is_around && burst.mishaps.hits as f64 * chance() > BY_CHANCE
    })
}
