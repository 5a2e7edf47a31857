//! The history of one raw register or bit, alone and with those that follow it in a frame.

use std::{array, time::Duration};

use super::Series;
use crate::{
    analysis::{EventId, registers::RECENT},
    device::{
        RawType,
        field::{Kind, Order},
    },
    modbus::Table,
    model::{Reading, Time},
};

/// A register with more values than this is no choice among a few.
const MAX_VALUES: usize = 8;
/// The widths and orders in which a register is followed together with the next ones.
const WIDE: [(u16, Order); 6] = [
    (2, Order::Abcd),
    (2, Order::Cdab),
    (2, Order::Badc),
    (2, Order::Dcba),
    (4, Order::Abcd),
    (4, Order::Cdab),
];

/// A register as one read or write showed it.
pub struct Sample<'a> {
    /// Its own word, and the rest of the frame.
    pub words: &'a [u16],
    pub is_first: bool,
    pub is_write: bool,
    pub access: u32,
    pub time: Option<Time>,
    pub mark: Option<EventId>,
}

#[derive(Clone, Default)]
pub struct Trace {
    /// The latest contents; 0 or 1 for a coil or a discrete input.
    pub word: u16,
    pub samples: u64,
    pub is_read: bool,
    pub is_written: bool,
    /// Whether a request has started here, and whether one has ended here.
    pub starts_request: bool,
    pub ends_request: bool,
    /// Bit n is set if a request for just n registers has started here.
    request_widths: u8,
    changes: u64,
    flips: [u32; 16],
    /// The latest mark before the latest change, and the flips up to that mark.
    mark: Option<EventId>,
    flips_at_mark: [u32; 16],
    values: [(u16, u32); MAX_VALUES],
    /// One past [`MAX_VALUES`] stands for any more.
    value_count: u8,
    times: Option<[Time; 2]>,
    recent_words: [u16; RECENT],
    recent_accesses: [u32; RECENT],
    alone: Series,
    wide: Option<Box<[Series; WIDE.len()]>>,
}

impl Trace {
    pub(super) fn new(table: Table, sample: &Sample<'_>) -> Self {
        let wide = (!table.holds_bits()).then(Box::default);
        let mut trace = Self { word: sample.words[0], wide, ..Self::default() };
        trace.add(sample);
        trace
    }

    pub(super) fn add(&mut self, sample: &Sample<'_>) {
        let (word, rest) = (sample.words[0], sample.words.len());
        if word != self.word {
            self.change(word, sample.mark);
        }
        self.count_value(word);
        let slot = (self.samples % RECENT as u64) as usize;
        (self.recent_words[slot], self.recent_accesses[slot]) = (word, sample.access);
        self.samples += 1;
        *(if sample.is_write { &mut self.is_written } else { &mut self.is_read }) = true;
        self.starts_request |= sample.is_first;
        self.ends_request |= rest == 1;
        if sample.is_first && rest < 8 {
            self.request_widths |= 1 << rest;
        }
        if let Some(now) = sample.time {
            self.times.get_or_insert([now; 2])[1] = now;
        }
        self.alone.add(word.into(), 16);
        let Some(wide) = &mut self.wide else { return };
        for (index, (width, order)) in WIDE.into_iter().enumerate() {
            if let Some(words) = sample.words.get(..width.into()) {
                wide[index].add(order.join(words), 16 * u32::from(width));
            }
        }
    }

    fn change(&mut self, word: u16, mark: Option<EventId>) {
        if self.mark != mark {
            (self.mark, self.flips_at_mark) = (mark, self.flips);
        }
        let flipped = word ^ self.word;
        for (bit, flips) in self.flips.iter_mut().enumerate() {
            *flips = flips.wrapping_add(u32::from(flipped >> bit & 1));
        }
        self.changes += 1;
        self.word = word;
    }

    fn count_value(&mut self, word: u16) {
        let known = usize::from(self.value_count);
        let Some(values) = self.values.get_mut(..known) else { return };
        if let Some((_, count)) = values.iter_mut().find(|(value, _)| *value == word) {
            *count = count.saturating_add(1);
            return;
        }
        if let Some(free) = self.values.get_mut(known) {
            *free = (word, 1);
        }
        self.value_count += 1;
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }

    /// How often each bit has changed; the lowest comes first.
    pub fn flips(&self) -> [u32; 16] {
        self.flips
    }

    /// The same since `mark`, which is the latest one.
    pub fn flips_since(&self, mark: EventId) -> [u32; 16] {
        let since = |bit: usize| self.flips[bit].wrapping_sub(self.flips_at_mark[bit]);
        if self.mark == Some(mark) { array::from_fn(since) } else { [0; 16] }
    }

    /// Each value with the number of its samples, in the order of their first; `None` if there
    /// were more than 8.
    pub fn values(&self) -> Option<&[(u16, u32)]> {
        self.values.get(..self.value_count.into())
    }

    /// Whether a request was for just these registers.
    pub fn is_asked_alone(&self, width: u16) -> bool {
        width < 8 && self.request_widths >> width & 1 == 1
    }

    /// From its first sample to its latest, if the capture has times.
    pub fn duration(&self) -> Option<Duration> {
        self.times.map(|[first, last]| last.since(first))
    }

    /// Its own course as a number of 16 bits.
    pub fn alone(&self) -> &Series {
        &self.alone
    }

    /// The course of the number that starts here; `None` if no frame had all of it, or if such
    /// numbers are not followed.
    pub fn series(&self, width: u16, order: Order) -> Option<&Series> {
        if width == 1 {
            return (order.word(1) == 1).then_some(&self.alone);
        }
        let index = WIDE.iter().position(|&wide| wide == (width, order))?;
        Some(&self.wide.as_ref()?[index]).filter(|series| !series.is_empty())
    }

    /// The least and the greatest reading as this type, leaving out the patterns in `markers`.
    pub fn extremes(&self, as_type: &RawType, markers: &[u64]) -> Option<[Reading; 2]> {
        let (RawType { kind, order }, width) = (as_type, as_type.width());
        let corners = self.series(width, *order)?.corners(kind.bit_count());
        let readings = corners.filter(|pattern| !markers.contains(pattern)).filter_map(|pattern| {
            let words: Vec<_> = (0..width).map(|at| order.register(pattern, at, width)).collect();
            let reading = as_type.read(&words)?;
            let is_time = matches!(kind, Kind::Unix(_));
            Some((if is_time { pattern as f64 } else { reading.as_f64()? }, reading))
        });
        let mut readings: Vec<_> = readings.collect();
        readings.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some([readings.first()?.1.clone(), readings.last()?.1.clone()])
    }

    /// The words of `traces` in each recent frame that had them all, the latest first.
    pub fn together(traces: &[&Self]) -> impl Iterator<Item = Vec<u16>> {
        let accesses = traces.first().into_iter().flat_map(|first| first.recent());
        accesses.filter_map(|(access, _)| {
            let word = |trace: &&Self| Some(trace.recent().find(|it| it.0 == access)?.1);
            traces.iter().map(word).collect()
        })
    }

    fn recent(&self) -> impl Iterator<Item = (u32, u16)> {
        let slots = (0..self.samples).rev().take(RECENT).map(|n| (n % RECENT as u64) as usize);
        slots.map(|slot| (self.recent_accesses[slot], self.recent_words[slot]))
    }
}
