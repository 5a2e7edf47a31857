//! Bins of events for the bus and for each unit, which grow coarser as they grow in number.

use std::ops::Range;

use super::{Position, Tally};
use crate::{
    analysis::EventId,
    model::{Event, UnitKey, UnitMap},
};

/// From the first bin of a lane to its last. Half of them still give ten to a column of a wide screen.
pub const MAX_BINS_ACROSS: i64 = 4096;
/// Over all lanes, at 88 bytes each. Only bins with an event in them are kept.
pub const MAX_BINS: usize = 65_536;
/// Further units count only for the bus.
pub const MAX_UNITS: usize = 1024;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    #[default]
    Bus,
    Unit(UnitKey),
}

/// One of the equal parts of a span, with its ends moved to those of the bins that it counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub span: Range<Position>,
    pub tally: Tally,
}

/// Bins with their numbers, in order; and their sum.
#[derive(Clone, Default)]
struct Bins(Vec<(i64, Tally)>, Tally);

#[derive(Clone, Default)]
pub struct Lanes {
    /// A position's bin has the number `position >> shift`.
    shift: u32,
    bus: Bins,
    units: UnitMap<(UnitKey, Bins)>,
    bins: usize,
    /// Whether units were left out because of [`MAX_UNITS`].
    pub overflowed: bool,
}

impl Lanes {
    /// Lanes for the same units with nothing in them, to count a part of the run more finely.
    pub fn emptied(&self) -> Self {
        let mut lanes = Self::default();
        for &(key, _) in self.units.values() {
            lanes.units.add(key, (key, Bins::default()));
        }
        lanes
    }

    pub fn count(&mut self, position: Position, id: EventId, event: &Event) {
        let (number, tally) = (position >> self.shift, Tally::of(id, event));
        self.bins += self.bus.add(number, &tally);
        if let Some(place) = self.place_of_unit(event) {
            self.bins += self.units.at(place).1.add(number, &tally);
        }
        while self.bins > MAX_BINS || self.bus.across() > MAX_BINS_ACROSS {
            self.join_neighbours();
        }
    }

    fn place_of_unit(&mut self, event: &Event) -> Option<usize> {
        let exchange = event.transaction()?;
        let key = exchange.key();
        self.units.find(key).or_else(|| {
            // The unit of a damaged frame is a guess, and no reason for a lane.
            exchange.frames().find(|(_, frame)| frame.is_intact())?;
            self.overflowed |= self.units.values().len() == MAX_UNITS;
            (!self.overflowed).then(|| self.units.add(key, (key, Bins::default())))
        })
    }

    #[cold]
    fn join_neighbours(&mut self) {
        self.shift += 1;
        self.bins = self.bus.join_neighbours();
        for place in 0..self.units.values().len() {
            self.bins += self.units.at(place).1.join_neighbours();
        }
    }

    /// The length of a bin.
    pub fn grain(&self) -> i64 {
        1 << self.shift
    }

    /// The bus, and then the units in their order.
    pub fn all(&self) -> Vec<Lane> {
        let mut units: Vec<_> = self.units.values().iter().map(|&(key, _)| key).collect();
        units.sort_unstable();
        [Lane::Bus].into_iter().chain(units.into_iter().map(Lane::Unit)).collect()
    }

    /// What lies in `span`, which is widened to whole bins.
    pub fn sum(&self, lane: Lane, span: Range<Position>) -> Column {
        let first = span.start >> self.shift;
        self.column(lane, first..((span.end - 1) >> self.shift).max(first) + 1)
    }

    /// `span` in `count` columns. Each event counts in one of them, however short it was; only
    /// columns that are narrower than a bin repeat the bin that they lie in.
    pub fn columns(&self, lane: Lane, span: Range<Position>, count: usize) -> Vec<Column> {
        let length = i128::from(span.end - span.start);
        let edge = |at: usize| span.start + (length * at as i128 / count as i128) as i64;
        let column = |at: usize| {
            let first = edge(at) >> self.shift;
            let end = if at + 1 == count { span.end + self.grain() - 1 } else { edge(at + 1) };
            self.column(lane, first..(end >> self.shift).max(first + 1))
        };
        (0..count).map(column).collect()
    }

    fn column(&self, lane: Lane, numbers: Range<i64>) -> Column {
        let mut tally = Tally::default();
        self.within(lane, numbers.clone()).iter().for_each(|(_, bin)| tally.add(bin));
        Column { span: numbers.start << self.shift..numbers.end << self.shift, tally }
    }

    /// All of a lane.
    pub fn total(&self, lane: Lane) -> Tally {
        self.bins_of(lane).map(|bins| bins.1).unwrap_or_default()
    }

    /// The bins that touch `span` and have a failure.
    pub fn failing(
        &self,
        lane: Lane,
        span: Range<Position>,
    ) -> impl DoubleEndedIterator<Item = Column> {
        let bins = self.within(lane, span.start >> self.shift..((span.end - 1) >> self.shift) + 1);
        bins.iter().filter(|(_, tally)| tally.failed() > 0).map(|&(number, tally)| Column {
            span: number << self.shift..(number + 1) << self.shift,
            tally,
        })
    }

    /// The last event of the bins that are over at `position`.
    pub fn last_before(&self, lane: Lane, position: Position) -> Option<EventId> {
        let (_, tally) = self.within(lane, i64::MIN..position >> self.shift).last()?;
        Some(tally.ids()?[1])
    }

    fn bins_of(&self, lane: Lane) -> Option<&Bins> {
        match lane {
            Lane::Bus => Some(&self.bus),
            Lane::Unit(key) => self.units.find(key).map(|place| &self.units.values()[place].1),
        }
    }

    fn within(&self, lane: Lane, numbers: Range<i64>) -> &[(i64, Tally)] {
        let bins = self.bins_of(lane).map_or(&[][..], |bins| &bins.0);
        let bins = &bins[bins.partition_point(|&(number, _)| number < numbers.start)..];
        &bins[..bins.partition_point(|&(number, _)| number < numbers.end)]
    }

    #[cfg(test)]
    pub fn kept(&self) -> usize {
        self.bus.0.len() + self.units.values().iter().map(|(_, bins)| bins.0.len()).sum::<usize>()
    }
}

impl Bins {
    /// Returns how many bins that took: one or none.
    fn add(&mut self, number: i64, tally: &Tally) -> usize {
        self.1.add(tally);
        let found = match self.0.last() {
            Some(&(last, _)) if last == number => Ok(self.0.len() - 1),
            _ => self.0.binary_search_by_key(&number, |&(number, _)| number),
        };
        match found {
            Ok(at) => self.0[at].1.add(tally),
            Err(at) => self.0.insert(at, (number, *tally)),
        }
        found.is_err().into()
    }

    fn across(&self) -> i64 {
        self.0.first().zip(self.0.last()).map_or(0, |(first, last)| last.0 - first.0 + 1)
    }

    /// Returns how many bins are left.
    fn join_neighbours(&mut self) -> usize {
        self.0.iter_mut().for_each(|(number, _)| *number >>= 1);
        self.0.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            if is_same {
                earlier.1.add(&later.1);
            }
            is_same
        });
        self.0.shrink_to(2 * self.0.len());
        self.0.len()
    }
}
