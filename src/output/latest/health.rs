//! How one unit answers.

use std::time::{Duration, Instant};

use crate::model::{Status, Transaction, note};

/// The upper ends of the latency histogram's buckets.
pub const LATENCY_BUCKETS: [Duration; 9] = {
    const fn ms(millis: u64) -> Duration {
        Duration::from_millis(millis)
    }
    [ms(5), ms(10), ms(25), ms(50), ms(100), ms(250), ms(500), ms(1000), ms(2500)]
};
/// The exceptions with which a gateway says that the unit behind it gave no answer.
const GATEWAY_EXCEPTIONS: [u8; 2] = [10, 11];

/// Why a poll gave the master nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Unanswered,
    Exception,
    Damaged,
    Late,
}

impl Failure {
    pub const ALL: [Self; 4] = [Self::Unanswered, Self::Exception, Self::Damaged, Self::Late];

    pub fn name(self) -> &'static str {
        match self {
            Self::Unanswered => "unanswered",
            Self::Exception => "exception",
            Self::Damaged => "damaged",
            Self::Late => "late",
        }
    }

    pub fn of(exchange: &Transaction) -> Option<Self> {
        match exchange.status {
            _ if !exchange.is_problem() || is_unseen(exchange) => None,
            Status::Unanswered => Some(Self::Unanswered),
            Status::Exception => Some(Self::Exception),
            Status::Orphan => None,
            _ if exchange.has_note(note::LATE_REPLY) => Some(Self::Late),
            _ => Some(Self::Damaged),
        }
    }
}

/// The capture, and not the unit, is why there is no reply.
fn is_unseen(exchange: &Transaction) -> bool {
    exchange.has_note(note::NOT_CAPTURED) || exchange.has_note(note::WAIT_CUT_SHORT)
}

#[derive(Clone, Debug, Default)]
pub struct Health {
    pub polls: u64,
    /// In the order of [`Failure::ALL`].
    pub failures: [u64; Failure::ALL.len()],
    pub latency: Latency,
    /// When it last gave an intact reply. For unit 0, when the last broadcast was heard.
    pub last_heard: Option<Instant>,
    pub misses_in_a_row: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Latency {
    /// How many replies came within each of [`LATENCY_BUCKETS`].
    pub within: [u64; LATENCY_BUCKETS.len()],
    pub count: u64,
    pub sum: Duration,
    /// The mean of about the last eight replies.
    pub recent: Option<Duration>,
}

impl Health {
    pub fn count(&mut self, exchange: &Transaction, now: Instant) {
        if is_unseen(exchange) {
            return;
        }
        self.polls += 1;
        if let Some(failure) = Failure::of(exchange) {
            self.failures[failure as usize] += 1;
        }
        let is_heard = match exchange.status {
            Status::Ok | Status::Broadcast => true,
            _ => exchange.exception().is_some_and(|code| !GATEWAY_EXCEPTIONS.contains(&code.0)),
        };
        if !is_heard {
            self.misses_in_a_row = self.misses_in_a_row.saturating_add(1);
            return;
        }
        (self.last_heard, self.misses_in_a_row) = (Some(now), 0);
        if let Some(latency) = exchange.latency {
            self.latency.add(latency);
        }
    }
}

impl Latency {
    fn add(&mut self, latency: Duration) {
        for (count, end) in self.within.iter_mut().zip(LATENCY_BUCKETS) {
            *count += u64::from(latency <= end);
        }
        (self.count, self.sum) = (self.count + 1, self.sum.saturating_add(latency));
        self.recent = Some(self.recent.map_or(latency, |mean| mean - mean / 8 + latency / 8));
    }
}
