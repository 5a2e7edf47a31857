//! The registers that hold the same on two units.

use std::collections::{BTreeMap, HashSet};

use super::{
    fit::Fit,
    frames::{Frames, Polled},
};
use crate::{
    analysis::{
        find::{Image, Spot},
        registers::effective,
    },
    device::{
        RawType,
        field::{Kind, Order},
        number::Scale,
    },
    model::{Reading, Transaction},
};

/// Two registers that are equal in this share of the frames are the same, if they changed this often.
const LEAST_EQUAL: f64 = 0.9;
const FEWEST_CHANGES: usize = 4;
/// Each moving register is compared with this many of those whose means are next above its own.
const NEIGHBOURS: usize = 64;

/// One value on two units.
#[derive(Clone, Debug)]
pub struct Pair {
    pub places: [(Spot, RawType); 2],
    pub likeness: Likeness,
    /// What the first holds at the end.
    pub reading: Reading,
}

/// The strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// They change, and stay equal.
    Equal,
    /// They go up and down together, as two instruments on one quantity do.
    Close,
    /// The same address holds the same, and never changes.
    Constant,
}

#[derive(Default)]
pub struct Sameness {
    pub image: Image,
    frames: Frames,
    /// The requests of the master's present round.
    round: HashSet<(Spot, u16)>,
}

struct Moving {
    place: (Spot, RawType),
    /// As polled before each frame, and after it.
    series: [Vec<f64>; 2],
    mean: f64,
}

impl Sameness {
    pub fn observe(&mut self, exchange: &Transaction) {
        for access in effective(exchange) {
            let Some(address) = access.address else { continue };
            let request =
                (Spot { unit: exchange.key(), table: access.table, address }, access.count);
            if self.round.contains(&request) || self.round.len() >= Image::MAX_CELLS {
                self.round.clear();
                self.frames.close(&self.image);
                self.frames.add(exchange.time(), 0.0, &self.image);
            }
            self.round.insert(request);
            self.image.store(exchange, &access);
        }
    }

    pub fn finish(&mut self) -> Vec<Pair> {
        self.frames.close(&self.image);
        let (mut moving, mut constants) = (Vec::new(), BTreeMap::<_, Vec<Spot>>::new());
        for stretch in self.image.stretches() {
            let mut index = 0;
            while let Some(&word) = stretch.words.get(index) {
                let spot = stretch.spot(index);
                let is_aligned = (spot.address - stretch.cells[index].start).is_multiple_of(2);
                let found = self.moving(spot, is_aligned);
                if found.is_none() && !matches!(word, 0 | u16::MAX) && !spot.table.holds_bits() {
                    constants.entry((spot.table, spot.address, word)).or_default().push(spot);
                }
                index += found.as_ref().map_or(1, |it| usize::from(it.place.1.width()));
                moving.extend(found);
            }
        }
        moving.sort_by(|one, other| one.mean.total_cmp(&other.mean));
        let mut pairs = Vec::new();
        for (index, one) in moving.iter().enumerate() {
            let others =
                moving[index + 1..].iter().filter(|it| it.place.0.unit != one.place.0.unit);
            for other in others.take(NEIGHBOURS) {
                let likeness = self.likeness(one, other);
                pairs
                    .extend(likeness.and_then(|it| {
                        self.pair([&one.place, &other.place].map(Clone::clone), it)
                    }));
            }
        }
        for spots in constants.values() {
            let places = |&other| [spots[0], other].map(|spot| (spot, RawType::U16));
            pairs.extend(
                spots[1..].iter().filter_map(|other| self.pair(places(other), Likeness::Constant)),
            );
        }
        pairs.sort_by_key(|pair| (pair.likeness, pair.places[0].0, pair.places[1].0));
        pairs
    }

    /// The register as a float if it can be one, or else as it is. `None` if it never moves.
    fn moving(&self, spot: Spot, is_aligned: bool) -> Option<Moving> {
        let floats = [Order::Abcd, Order::Cdab].map(|order| RawType::new(Kind::Float(2), order));
        floats.into_iter().filter(|_| is_aligned).chain([RawType::I16]).find_map(|as_type| {
            let [before, after] =
                [Polled::Before, Polled::After].map(|it| self.frames.series(spot, &as_type, it));
            let series = [before?, after?];
            let seen = || series[0].iter().filter(|number| !number.is_nan());
            let mean = seen().sum::<f64>() / seen().count() as f64;
            Some(Moving { place: (spot, as_type), series, mean })
        })
    }

    fn likeness(&self, one: &Moving, other: &Moving) -> Option<Likeness> {
        // Either may be polled first in a round.
        let timings =
            [(0, 0), (0, 1), (1, 0)].map(|(own, others)| (&one.series[own], &other.series[others]));
        let is_equal = |(one, other): &(&Vec<f64>, &Vec<f64>)| {
            let both = || one.iter().zip(*other).filter(|(one, other)| !(*one + *other).is_nan());
            let equal: Vec<_> = both().filter(|(one, other)| one == other).collect();
            equal.windows(2).filter(|pair| pair[0] != pair[1]).count() >= FEWEST_CHANGES
                && equal.len() as f64 >= LEAST_EQUAL * both().count() as f64
        };
        let is_close = |(one_series, other_series): &(&Vec<f64>, &Vec<f64>)| {
            let step = if other.place.1 == RawType::I16 { 1.0 } else { 0.0 };
            Fit::of(&self.frames.all, one_series, other_series, step).is_some_and(|fit| {
                let is_level = (one.mean - other.mean).abs() <= 0.02 * one.mean.abs() + fit.error;
                fit.scale == Scale::NONE
                    || is_level && (fit.scale.factor().as_f64() - 1.0).abs() <= 0.1
            })
        };
        match timings.iter().any(is_equal) {
            true => Some(Likeness::Equal),
            false => timings.iter().any(is_close).then_some(Likeness::Close),
        }
    }

    fn pair(&self, mut places: [(Spot, RawType); 2], likeness: Likeness) -> Option<Pair> {
        places.sort_by_key(|(spot, _)| *spot);
        let (spot, as_type) = &places[0];
        let reading = as_type.read(&self.image.words(*spot, as_type.width())?)?;
        Some(Pair { places, likeness, reading })
    }
}
