//! From candidates to matches: the best reading of each place, and the best place first.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Image, Search, Spot, Way,
    forms::Cost,
    search::{Candidate, How},
};
use crate::{
    analysis::{
        evidence::Evidence,
        guess::{Certainty, Guess, Guesses},
    },
    device::{Devices, field::Kind},
    model::{Reading, Time, UnitKey, Value},
};

/// A raw reading of registers that a dissector reads otherwise.
const AGAINST_DISSECTOR: Cost = 6;
/// What it is worth to agree with a guess that is likely, and with one that is very likely.
const LIKELY: Cost = 4;
const SURE: Cost = 7;
/// Guesses take time, so they are made only for the units of this many of the best places.
const GUESSED: usize = 20;

/// A place that holds the value.
#[derive(Clone, Debug)]
pub struct Match {
    pub spot: Spot,
    /// In registers.
    pub width: u16,
    /// `None` for a named field that shows the value as it is.
    pub way: Option<Way>,
    /// The named field that is there.
    pub field: Option<Value>,
    pub reading: Reading,
    /// When the place was seen with that reading.
    pub time: Option<Time>,
}

impl Match {
    /// How the registers were read: `i16 × 0.1`.
    pub fn how(&self) -> String {
        self.way.as_ref().map_or_else(|| "as named".to_owned(), Way::to_string)
    }
}

impl Search {
    /// Best first. No two share a register: 475 in a `u16` is not listed again as half of a `u32`.
    pub fn matches_in(&self, image: &Image, evidence: &Evidence, devices: &Devices) -> Vec<Match> {
        let mut guesses = BTreeMap::new();
        for (_, Spot { unit, .. }, _) in self.ranked(image, &guesses).into_iter().take(GUESSED) {
            if let Some(evidence) = evidence.unit(unit) {
                let dissector = devices.dissector(unit).map(|it| &**it);
                guesses.entry(unit).or_insert_with(|| Guesses::of(evidence, dissector));
            }
        }
        let ranked = self.ranked(image, &guesses);
        let mut taken = BTreeSet::new();
        let unless_taken = |(_, spot, candidate): (Cost, Spot, &Candidate)| {
            let width = candidate.how.width();
            let addresses = spot.address..=spot.address.saturating_add(width.saturating_sub(1));
            let spots = addresses.map(|address| Spot { address, ..spot });
            if spots.clone().any(|spot| taken.contains(&spot)) {
                return None;
            }
            taken.extend(spots);
            let field = match &candidate.how {
                How::Field(field) => Some(&**field),
                _ => image.field_over(spot),
            };
            let (way, reading) = (candidate.how.way(), candidate.how.reading());
            Some(Match { spot, width, way, field: field.cloned(), reading, time: candidate.time })
        };
        ranked.into_iter().filter_map(unless_taken).collect()
    }

    /// The best candidate that begins at each register, best first.
    fn ranked(
        &self,
        image: &Image,
        guesses: &BTreeMap<UnitKey, Guesses>,
    ) -> Vec<(Cost, Spot, &Candidate)> {
        let mut ranked = Vec::with_capacity(self.places.len());
        for (&spot, candidates) in &self.places {
            let is_named = image.cell(spot).is_some_and(|cell| cell.named_from.is_some());
            let guess = guesses.get(&spot.unit).and_then(|it| it.at(spot.table, spot.address));
            let cost = |candidate: &Candidate| match (&candidate.how, guess) {
                (How::Field(_), _) => candidate.cost,
                _ if is_named => candidate.cost + AGAINST_DISSECTOR,
                (how, Some(guess)) => candidate.cost + beside_guess(spot, how, guess),
                (_, None) => candidate.cost,
            };
            ranked.extend(candidates.iter().map(|it| (cost(it), spot, it)).min_by_key(|it| it.0));
        }
        ranked.sort_by_key(|&(cost, ..)| cost);
        ranked
    }
}

/// Less than nothing if the reading is what the register's history suggests.
fn beside_guess(spot: Spot, how: &How, guess: &Guess) -> Cost {
    let weight = match guess.certainty {
        Certainty::Open => return 0,
        Certainty::Likely => LIKELY,
        Certainty::Sure => SURE,
    };
    let Some(Way { raw_type, byte: None, .. }) = how.way() else { return 0 };
    let is_whole = |kind: &Kind| matches!(kind, Kind::Unsigned(_) | Kind::Signed(_));
    let is_same_place = (spot.address, raw_type.width(), raw_type.order)
        == (guess.address, guess.width(), guess.raw_type.order);
    match (&raw_type.kind, &guess.raw_type.kind) {
        (Kind::Text(_), Kind::Text(_)) => -weight,
        (own, guessed) if is_same_place && own == guessed => -weight,
        // The sign is open until the value has been below zero.
        (own, guessed) if is_same_place && is_whole(own) && is_whole(guessed) => 2 - weight,
        _ => weight,
    }
}
