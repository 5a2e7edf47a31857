//! A search through a capture, in which each clue belongs to a moment.
//!
//! A display shows something between the last poll and the next, so both count for a moment. So
//! does every poll within it, where it is a minute such as `10:30`.

use std::collections::HashSet;

use super::{Clue, Image, Moment, Probe, Search, Spot, moment::Stage};
use crate::{
    analysis::registers::effective,
    model::{Access, Event, Transaction},
};

struct Step {
    clue: Clue,
    /// `None` for the end of the capture.
    moment: Option<Moment>,
    /// For a value: what has matched it at the moment.
    matched: Option<(Probe, Search)>,
    /// For a trend: the registers at the moment.
    image: Image,
    /// The requests that have been answered since the moment, by first register and count.
    answered: HashSet<(Spot, u16)>,
}

pub struct Inquiry {
    pub image: Image,
    steps: Vec<Step>,
    /// For a lone value: where it has been at any time, in the usual types.
    ever: Option<(Probe, Search)>,
}

/// What an inquiry found.
pub struct Outcome {
    /// After each clue.
    pub searches: Vec<Search>,
    pub ever: Search,
}

impl Inquiry {
    pub fn new(clues: Vec<(Clue, Option<Moment>)>) -> Self {
        let ever = match &clues[..] {
            [(Clue::Value(wanted), _)] => Some((Probe::usual(wanted), Search::default())),
            _ => None,
        };
        let step = |(clue, moment): (Clue, Option<Moment>)| {
            let matched = match &clue {
                Clue::Value(wanted) if moment.is_some() => {
                    Some((Probe::new(wanted), Search::default()))
                }
                _ => None,
            };
            Step { clue, moment, matched, image: Image::default(), answered: HashSet::new() }
        };
        Self { image: Image::default(), steps: clues.into_iter().map(step).collect(), ever }
    }

    /// Takes every event. The registers of an exchange count only if it `is_wanted`.
    pub fn observe(&mut self, event: &Event, is_wanted: bool) {
        for step in &mut self.steps {
            let begun = step.moment.as_mut().and_then(|moment| moment.advance(event));
            match (begun, &mut step.matched) {
                (Some(Stage::Within | Stage::Passed), Some((probe, search))) => {
                    self.image.stretches().for_each(|stretch| search.look(probe, &stretch));
                }
                (Some(Stage::Passed), None) => step.image = self.image.clone(),
                _ => {}
            }
        }
        if let Some(exchange) = event.transaction().filter(|_| is_wanted) {
            effective(exchange).for_each(|access| self.store(exchange, &access));
        }
    }

    fn store(&mut self, exchange: &Transaction, access: &Access) {
        let Some(address) = access.address else { return };
        let start = Spot { unit: exchange.key(), table: access.table, address };
        let changed = self.image.store(exchange, access);
        let look = |(probe, search): &mut (Probe, Search)| {
            let Some(changed) = &changed else { return };
            let (first, last) = (*changed.start(), *changed.end());
            let span = first.saturating_sub(probe.reach())..=last.saturating_add(probe.reach());
            for stretch in self.image.stretches_in(start.unit, start.table, span) {
                search.look(probe, &stretch);
            }
        };
        self.ever.iter_mut().for_each(look);
        for step in &mut self.steps {
            let is_at_moment = match step.moment.as_ref().map(|moment| moment.stage) {
                Some(Stage::Within) => true,
                Some(Stage::Passed) if step.answered.len() < Image::MAX_CELLS => {
                    step.answered.insert((start, access.count))
                }
                _ => false,
            };
            match &mut step.matched {
                Some(matched) if is_at_moment => look(matched),
                None if is_at_moment && step.image.cell(start).is_none() => {
                    step.image.store(exchange, access);
                }
                _ => {}
            }
        }
    }

    /// For the first clue whose moment is not in the capture, its place among them and the reason.
    pub fn trouble(&self) -> Option<(usize, String)> {
        let of = |(index, step): (usize, &Step)| Some((index, step.moment.as_ref()?.trouble()?));
        self.steps.iter().enumerate().find_map(of)
    }

    pub fn finish(&mut self) -> Outcome {
        let mut searches: Vec<Search> = Vec::new();
        for step in self.steps.drain(..) {
            let is_passed = step.moment.is_some_and(|moment| moment.is_passed());
            let image = if is_passed { &step.image } else { &self.image };
            let next = match (searches.last().cloned(), step.matched) {
                (None, Some((_, matched))) => matched,
                (None, None) => Search::new(&step.clue, image),
                (Some(mut search), Some((_, matched))) => {
                    search.intersect(matched);
                    search
                }
                (Some(mut search), None) => {
                    search.narrow(&step.clue, image);
                    search
                }
            };
            searches.push(next);
        }
        Outcome { searches, ever: self.ever.take().map(|(_, search)| search).unwrap_or_default() }
    }
}
