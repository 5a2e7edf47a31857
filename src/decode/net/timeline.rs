//! Puts the events of many connections back into the order of the capture.

use std::{collections::BTreeMap, time::Duration};

use crate::model::{Event, Noise, NoiseKind, Time};

/// How long a request waits for its reply. Clients commonly give up after 1 to 5 seconds, and every
/// later event waits as long.
pub const TIMEOUT: Duration = Duration::from_secs(10);
/// Events that may wait behind an open request: some 10 MB at most.
const MAX_HELD: usize = 10_000;

/// Where in the capture something was heard. Stamps order by position, since clocks can jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    pub packet: u64,
    /// Among the bytes of the connection, both directions counted together.
    pub offset: u64,
    pub time: Option<Time>,
}

impl Stamp {
    /// How far the clock has moved, in either direction, by `now`.
    pub fn age(self, now: Option<Time>) -> Option<Duration> {
        Some(Duration::from_nanos(now?.nanos.abs_diff(self.time?.nanos)))
    }

    /// Bytes heard here that belong to no frame.
    pub fn noise(self, bytes: Vec<u8>) -> Stamped {
        let Self { time, offset, .. } = self;
        (
            self,
            Event::Noise(Noise {
                time,
                offset,
                bytes,
                kind: NoiseKind::Unknown,
                link: None,
                redacted: None,
            }),
        )
    }
}

pub type Stamped = (Stamp, Event);

/// What must be decided now, without waiting for more traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Due {
    /// All that has waited too long by this time.
    Overdue(Time),
    /// All up to this packet, because a limit is reached.
    Limit(u64),
    All,
}

impl Due {
    pub fn covers(self, stamp: Stamp) -> bool {
        self.covers_after(TIMEOUT, stamp)
    }

    pub fn covers_after(self, patience: Duration, stamp: Stamp) -> bool {
        match self {
            Self::Overdue(now) => stamp.age(Some(now)).is_some_and(|age| age > patience),
            Self::Limit(packet) => stamp.packet <= packet,
            Self::All => true,
        }
    }
}

/// Finished events that wait for earlier ones.
#[derive(Default)]
pub struct Timeline {
    held: BTreeMap<(u64, u64, u64), Event>,
    added: u64,
}

impl Timeline {
    pub fn extend(&mut self, events: impl Iterator<Item = Stamped>) {
        for (stamp, event) in events {
            self.added += 1;
            self.held.insert((stamp.packet, stamp.offset, self.added), event);
        }
    }

    /// Hands over what lies before `open`, the earliest thing that is still undecided.
    pub fn release(&mut self, open: Option<Stamp>, out: &mut Vec<Event>) {
        while let Some(first) = self.held.first_entry()
            && open.is_none_or(|open| first.key().0 < open.packet)
        {
            out.push(first.remove());
        }
    }

    pub fn is_full(&self) -> bool {
        self.held.len() > MAX_HELD
    }
}
