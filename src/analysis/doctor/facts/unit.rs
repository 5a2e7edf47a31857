//! What is known of one unit, and of each request that it gets.

use std::{ops::Deref, time::Duration};

use rustc_hash::FxHashMap;

use super::{
    Ask, Damage, DeviceFacts, Seen, Tally, device::Misalignment, misses::Misses,
    readings::Followed, rhythm::Rhythm, selection::Holes,
};
use crate::{
    analysis::doctor::histogram::Histogram,
    modbus::ExceptionCode,
    model::{Time, UnitKey, UnitMap},
};

/// A serial bus has at most 256 units; this leaves room for a plant's worth of TCP servers.
pub const MAX_UNITS: usize = 1024;
/// Different requests, of all units together and of any one. Later ones count for their unit only.
pub const MAX_REQUESTS: usize = 8192;
pub const MAX_REQUESTS_A_UNIT: usize = 512;

/// The units, in the order in which they were first heard.
#[derive(Clone, Default)]
pub struct Units {
    list: UnitMap<Unit>,
    requests: FxHashMap<(usize, u64), usize>,
    /// Transactions whose unit or request found no room.
    pub left_out: u64,
}

/// Where a transaction is counted: a unit, and one of its requests if there was room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub unit: usize,
    pub request: Option<usize>,
}

#[derive(Clone, Default)]
pub struct Unit {
    pub key: UnitKey,
    /// Whether it speaks Modbus TCP. Any other unit is on a serial line, if only behind a gateway.
    pub is_tcp: bool,
    pub requests: Vec<Polled>,
    pub polls: u64,
    /// Normal replies; and those of them that came after the next request.
    pub ok: u64,
    pub ok_but_late: u64,
    /// When its latest reply to a request ended.
    pub last_answer: Option<Time>,
    pub exceptions: Tally,
    /// Replies that equal their request, as a write's does. A repeated request looks the same.
    pub mirrored: u64,
    pub latency: Histogram,
    /// From a request's end to its reply's start, as well as the stamps tell, however coarse.
    pub waits: Histogram,
    pub slowest: (Duration, Tally),
    pub period: Histogram,

    pub holes: Holes,

    pub timeouts: Tally,
    pub misses: Misses,
    /// How long after an unanswered request the next one came.
    pub patience: Histogram,
    /// The timeouts since its last reply.
    pub silence: Tally,
    /// The timeouts before its first reply.
    pub timeouts_at_first: u64,
    /// Timeouts after which the next frame was one of unit 0.
    pub timeouts_before_broadcast: u64,
    /// The timeouts for which a log reports a bad checksum, and no bytes.
    pub rejected: Tally,
    /// Whether a log says that the master gave up on it, so that the master heard no reply either.
    pub was_given_up: bool,
    /// Whether it was sent Force Listen Only, and has not answered since.
    pub is_listening_only: bool,
    /// Timeouts and damaged exchanges straight after another unit's timeout.
    pub in_the_wake: u64,
    /// Exchanges with under 3.5 characters before a frame; and those that were timeouts.
    pub hurried: Tally,
    pub hurried_timeouts: u64,
    /// Of the hurried exchanges, those in which the reply was the early frame.
    pub hurried_replies: u64,

    /// Exchanges whose reply came after the next request, and how soon that request came.
    pub overtaken: Tally,
    pub overtaken_after: Histogram,
    /// Replies that came after their request had been counted as a timeout.
    pub overdue: Tally,
    /// Timeouts that were followed by wreckage as long as the missing reply.
    pub collided_late_replies: Tally,
    /// How long the intact late replies took.
    pub late_waits: Histogram,

    pub damaged: Tally,
    pub damage: Damage,
    pub damaged_requests: u64,
    pub swapped_replies: Tally,
    pub swapped_requests: Tally,
    pub malformed: Tally,
    pub character_gaps: Tally,
    /// Those of them that got no good reply.
    pub failed_with_gap: u64,
    /// Exchanges that a master's log shows to be another master's.
    pub overheard: Tally,

    pub orphans: u64,
    /// The orphans that are exceptions, and the code of the last.
    pub refusing_orphans: (Tally, Option<ExceptionCode>),
    pub second_replies: Tally,
    /// Good exchanges that were followed by wreckage as long as their reply.
    pub collided_second_replies: Tally,
    /// Its exchanges that such a late or second reply of another unit ran into.
    pub run_into: u64,
    /// Of the second replies, those that equal the first.
    pub twins: u64,
    /// Polls that got a reply which does not fit, and those replies.
    pub mismatches: u64,
    pub misfitting_replies: Tally,
    /// Modbus TCP requests that got bytes of another protocol back.
    pub foreign_replies: Tally,
    /// Polls that another unit answered, and the last unit to do so.
    pub misaddressed: (Tally, Option<UnitKey>),
    /// Orphans that nothing explains.
    pub strays: Tally,

    pub device: DeviceFacts,
}

/// One request of one unit.
#[derive(Clone)]
pub struct Polled {
    pub ask: Ask,
    pub polls: u64,
    /// Normal replies; and those of them that came after the next request.
    pub ok: u64,
    pub ok_but_late: u64,
    pub timeouts: u64,
    /// The first event of the latest run of misses that it was in, and its misses in that run.
    pub missed_in: (u64, u64),
    pub followed: Followed,
    pub refusals: Tally,
    pub exceptions: Vec<(ExceptionCode, u64)>,
    pub rhythm: Rhythm,
    /// The exchange that this request last broke into.
    pub interrupted: Option<Place>,
    /// A hash of the last write that was accepted, and how often one merely repeated it.
    pub written: Option<u64>,
    pub rewrites: Tally,
    /// The code of a dissector's objection to the request, which explains its failures.
    pub objection: Option<&'static str>,
    /// Whether a dissector knows what the request touches.
    pub named: bool,
    /// How it lies against the dissector's map, once it has reached outside that.
    pub misalignment: Option<Misalignment>,
}

impl Units {
    #[inline]
    pub fn find(&self, key: UnitKey) -> Option<usize> {
        self.list.find(key)
    }

    /// The place for a unit and a request, made if it is new and there is room.
    #[inline(always)]
    pub fn place(&mut self, key: UnitKey, ask: Option<Ask>) -> Option<Place> {
        let unit = self.find(key).or_else(|| self.add_unit(key));
        let request = unit.zip(ask).and_then(|(unit, ask)| {
            self.requests
                .get(&(unit, ask.packed()))
                .copied()
                .or_else(|| self.add_request(unit, ask))
        });
        self.left_out += u64::from(unit.is_none() || request.is_some() != ask.is_some());
        Some(Place { unit: unit?, request })
    }

    pub fn unit(&mut self, place: Place) -> &mut Unit {
        self.list.at(place.unit)
    }

    pub fn request(&mut self, place: Place) -> Option<&mut Polled> {
        self.list.at(place.unit).requests.get_mut(place.request?)
    }

    #[cold]
    fn add_unit(&mut self, key: UnitKey) -> Option<usize> {
        (self.len() < MAX_UNITS).then(|| self.list.add(key, Unit { key, ..Unit::default() }))
    }

    #[cold]
    fn add_request(&mut self, unit: usize, ask: Ask) -> Option<usize> {
        let requests = &mut self.list.at(unit).requests;
        let at = requests.len();
        if at >= MAX_REQUESTS_A_UNIT || self.requests.len() >= MAX_REQUESTS {
            return None;
        }
        requests.push(Polled::new(ask));
        self.requests.insert((unit, ask.packed()), at);
        Some(at)
    }
}

impl Deref for Units {
    type Target = [Unit];

    fn deref(&self) -> &[Unit] {
        self.list.values()
    }
}

impl Unit {
    /// Polls that got an intact reply.
    pub fn answered(&self) -> u64 {
        self.ok + self.exceptions.count
    }

    /// Polls whose outcome is known.
    pub fn settled(&self) -> u64 {
        let failed = self.timeouts.count + self.damaged.count + self.damaged_requests;
        self.answered()
            + failed
            + self.mismatches
            + self.misaddressed.0.count
            + self.foreign_replies.count
    }

    /// Intact replies that came after the master had gone on.
    pub fn late(&self) -> u64 {
        self.overtaken.count + self.overdue.count
    }

    /// Whether anything at all came from it.
    pub fn was_heard(&self) -> bool {
        self.answered() + self.damaged.count + self.orphans > 0
    }
}

impl Polled {
    fn new(ask: Ask) -> Self {
        Self {
            ask,
            polls: 0,
            ok: 0,
            ok_but_late: 0,
            timeouts: 0,
            missed_in: (0, 0),
            followed: Followed::NotYet,
            refusals: Tally::default(),
            exceptions: Vec::new(),
            rhythm: Rhythm::default(),
            interrupted: None,
            written: None,
            rewrites: Tally::default(),
            objection: None,
            named: false,
            misalignment: None,
        }
    }

    pub fn refuse(&mut self, seen: Seen<'_>, code: ExceptionCode) {
        self.refusals.add(seen);
        match self.exceptions.iter_mut().find(|(known, _)| *known == code) {
            Some((_, count)) => *count += 1,
            None => self.exceptions.push((code, 1)),
        }
    }
}
