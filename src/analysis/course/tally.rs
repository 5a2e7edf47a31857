//! What the events of one stretch of time add up to.

use std::time::Duration;

use crate::{
    analysis::EventId,
    model::{Event, NoiseKind, Status, Transaction, note},
};

/// How an exchange went wrong; the gravest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Unanswered,
    Damaged,
    Exception,
    /// A reply that is late, malformed or without a request, or that the capture may have missed.
    Other,
}

impl Failure {
    pub const ALL: [Self; 4] = [Self::Unanswered, Self::Damaged, Self::Exception, Self::Other];

    pub fn of(exchange: &Transaction) -> Option<Self> {
        let is_unheard =
            || exchange.has_note(note::NOT_CAPTURED) || exchange.has_note(note::WAIT_CUT_SHORT);
        match exchange.status {
            Status::Unanswered if !is_unheard() => Some(Self::Unanswered),
            Status::Corrupt => Some(Self::Damaged),
            Status::Exception => Some(Self::Exception),
            _ => exchange.is_problem().then_some(Self::Other),
        }
    }
}

/// The latencies of some replies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Latencies {
    pub min: Duration,
    pub mean: Duration,
    pub max: Duration,
}

/// Stands for no id. It is the highest, so that the earlier of two ids is their minimum.
const NO_ID: EventId = EventId::MAX;

/// The counts stop at the largest number that they hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally {
    pub exchanges: u32,
    failures: [u32; Failure::ALL.len()],
    /// Exchanges that ask for a write, however they ended.
    pub writes: u32,
    pub noise_bytes: u32,
    pub gaps: u32,
    pub marks: u32,
    /// How many replies have a latency, and its extremes and sum in microseconds.
    timed: u32,
    fastest: u32,
    slowest: u32,
    total: u64,
    first: EventId,
    last: EventId,
    first_failure: EventId,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            exchanges: 0,
            failures: [0; Failure::ALL.len()],
            writes: 0,
            noise_bytes: 0,
            gaps: 0,
            marks: 0,
            timed: 0,
            fastest: u32::MAX,
            slowest: 0,
            total: 0,
            first: NO_ID,
            last: 0,
            first_failure: NO_ID,
        }
    }
}

impl Tally {
    /// One event alone.
    pub fn of(id: EventId, event: &Event) -> Self {
        let mut tally = Self { first: id, last: id, ..Self::default() };
        match event {
            Event::Transaction(exchange) => tally.take(id, exchange),
            // Another protocol's wrapping is no fault.
            Event::Noise(noise) if noise.kind != NoiseKind::Wrapper => {
                tally.noise_bytes = noise.bytes.len().try_into().unwrap_or(u32::MAX);
            }
            Event::Gap(gap) => tally.gaps = u32::from(!gap.is_of_search()),
            Event::Mark(_) => tally.marks = 1,
            Event::Noise(_) | Event::Line { .. } => {}
        }
        tally
    }

    fn take(&mut self, id: EventId, exchange: &Transaction) {
        (self.exchanges, self.writes) = (1, exchange.function.is_write().into());
        if let Some(failure) = Failure::of(exchange) {
            (self.failures[failure as usize], self.first_failure) = (1, id);
        }
        if let Some(latency) = exchange.latency {
            let micros = latency.as_micros().try_into().unwrap_or(u32::MAX);
            (self.timed, self.total) = (1, micros.into());
            (self.fastest, self.slowest) = (micros, micros);
        }
    }

    pub fn add(&mut self, other: &Self) {
        let add = |count: &mut u32, more: u32| *count = count.saturating_add(more);
        add(&mut self.exchanges, other.exchanges);
        self.failures.iter_mut().zip(other.failures).for_each(|(count, more)| add(count, more));
        add(&mut self.writes, other.writes);
        add(&mut self.noise_bytes, other.noise_bytes);
        add(&mut self.gaps, other.gaps);
        add(&mut self.marks, other.marks);
        add(&mut self.timed, other.timed);
        self.total = self.total.saturating_add(other.total);
        self.fastest = self.fastest.min(other.fastest);
        self.slowest = self.slowest.max(other.slowest);
        self.first = self.first.min(other.first);
        self.last = self.last.max(other.last);
        self.first_failure = self.first_failure.min(other.first_failure);
    }

    pub fn failed_by(&self, failure: Failure) -> u32 {
        self.failures[failure as usize]
    }

    pub fn failed(&self) -> u32 {
        self.failures.iter().fold(0, |sum, &count| sum.saturating_add(count))
    }

    pub fn latencies(&self) -> Option<Latencies> {
        Some(Latencies {
            mean: Duration::from_micros(self.total.checked_div(self.timed.into())?),
            min: Duration::from_micros(self.fastest.into()),
            max: Duration::from_micros(self.slowest.into()),
        })
    }

    /// The ids of the first event and of the last.
    pub fn ids(&self) -> Option<[EventId; 2]> {
        (self.first != NO_ID).then_some([self.first, self.last])
    }

    pub fn first_failure(&self) -> Option<EventId> {
        (self.first_failure != NO_ID).then_some(self.first_failure)
    }
}
