//! Counts what a transaction shows only together with its neighbours.
//!
//! A failed exchange is held back until the next one comes. That one tells a timeout from a reply
//! that came under another address, and how long the master waited. What is still held at the end
//! of the capture is decided in `edges`.

use std::{collections::VecDeque, mem, time::Duration};

use super::{
    Facts, Place, Seen, Tally,
    collisions::Recent,
    edges::may_be_a_remnant,
    noise::Run,
    stretch::{Failure, Moment},
};
use crate::{
    modbus::{MAX_RTU_FRAME, MIN_RTU_FRAME, UnitId},
    model::{Noise, Status, Transaction, UnitKey, note},
};

/// A late reply is looked for among this many of the latest timeouts and transactions.
pub const OWED_FOR: usize = 8;
/// On a network, a request counts as unanswered once the capture has gone on for this long...
const NETWORK_GRACE: Duration = Duration::from_secs(1);
/// ...or once this many more are waiting, which is more than clients pipeline.
const MAX_IN_FLIGHT: usize = 64;

#[derive(Clone, Default)]
pub struct Sequence {
    /// Whether a transaction was seen since the start or the last gap.
    under_way: bool,
    pub held: Option<Box<Held>>,
    /// Unanswered requests on a network, where exchanges run side by side.
    pub in_flight: VecDeque<Held>,
    /// The latest timeouts, each with the number of transactions at the time.
    pub owed: VecDeque<(u64, Held)>,
    /// The latest reply that had a request.
    pub last_reply: Vec<u8>,
    /// The last exchange and the one before it.
    pub recent: [Option<Recent>; 2],
}

impl Sequence {
    /// Whether no exchange is held back.
    pub fn is_settled(&self) -> bool {
        self.held.is_none() && self.in_flight.is_empty()
    }
}

#[derive(Clone)]
pub struct Held {
    index: u64,
    pub transaction: Transaction,
    pub place: Option<Place>,
}

impl Held {
    fn new(seen: Seen<'_>, place: Option<Place>) -> Self {
        Self { index: seen.index, transaction: seen.transaction.clone(), place }
    }

    pub fn seen(&self) -> Seen<'_> {
        Seen { index: self.index, transaction: &self.transaction }
    }
}

impl Facts {
    /// Forgets what was open: no exchange reaches across bytes that were not heard.
    pub(super) fn start_afresh(&mut self) {
        self.sequence = Sequence::default();
        self.take_noise(true);
    }

    pub(super) fn follow(&mut self, seen: Seen<'_>, place: Option<Place>) {
        let transaction = seen.transaction;
        let is_quiet =
            self.sequence.under_way && self.sequence.is_settled() && self.noise.open.bytes == 0;
        if !(is_quiet && transaction.status == Status::Ok && transaction.notes.is_empty()) {
            self.follow_trouble(seen, place);
        }
        if let (Some(_), Some(reply)) = (&transaction.request, &transaction.response) {
            self.sequence.last_reply.clear();
            self.sequence.last_reply.extend_from_slice(&reply.wire);
        }
        self.sequence.recent = [Some(Recent::of(transaction, place)), self.sequence.recent[0]];
    }

    /// Counts noise that directly follows an unanswered request of Modbus TCP as the server's
    /// answer. TCP has no line noise, so somebody sent it.
    pub(super) fn count_foreign_reply(&mut self, index: u64, noise: &Noise) {
        // The protocol id of Modbus TCP is 0: such bytes may be a message that was cut off.
        if matches!(noise.bytes.get(2..4), None | Some([0, 0])) {
            return;
        }
        let is_asker = |held: &Held| {
            held.index + 1 == index
                && held.transaction.status == Status::Unanswered
                && held.transaction.link == noise.link
                && held.place.is_some_and(|place| self.units[place.unit].is_tcp)
        };
        let asker = (self.sequence.held.take_if(|held| is_asker(held)).map(|held| *held))
            .or_else(|| self.sequence.in_flight.pop_back_if(|held| is_asker(held)));
        if let Some(place) = asker.and_then(|held| held.place) {
            self.units.unit(place).foreign_replies.add_noise(index, noise);
        }
    }

    pub(super) fn file_noise(&mut self, noise: &Run, is_collision: bool) {
        let is_on_bus =
            |&id: &u8| self.units.find(UnitKey { server: None, unit: UnitId(id) }).is_some();
        let is_frame = noise.starts_like_frame() && noise.start().first().is_some_and(is_on_bus);
        let is_wreckage = noise.bytes > 0 && (is_collision || is_frame && !self.networked);
        self.noise.file(noise, is_wreckage);
        if let Some(first) = &noise.spans.first {
            let failure = if is_wreckage { Failure::Damage } else { Failure::Noise };
            self.note_failure(failure, None, Moment { index: first.index, time: first.time });
        }
    }

    #[inline(never)]
    fn follow_trouble(&mut self, seen: Seen<'_>, place: Option<Place>) {
        let transaction = seen.transaction;
        let first = !mem::replace(&mut self.sequence.under_way, true);
        let mut noise = self.take_noise(first);
        let in_the_wake = self.sequence.held.as_ref().is_some_and(|held| {
            held.transaction.status == Status::Unanswered
                && held.transaction.unit != transaction.unit
        });
        let damaged =
            self.sequence.held.as_ref().filter(|it| it.transaction.status == Status::Corrupt);
        let damage = damaged.map(|held| Tally::of(held.seen()));
        let is_collision =
            (noise.bytes > 0 || damage.is_some()) && self.trace_collision(&noise, damage);
        let explained = match self.sequence.held.take() {
            Some(held) => self.settle(*held, seen, place, &mut noise),
            None => false,
        };
        match (transaction.status, place) {
            (Status::Orphan, Some(place)) if !explained => {
                let unit = self.units.unit(place);
                unit.orphans += 1;
                if let Some(code) = transaction.exception() {
                    unit.refusing_orphans.0.add(seen);
                    unit.refusing_orphans.1 = Some(code);
                }
                if !first {
                    self.count_orphan(seen, place, &mut noise);
                }
            }
            (Status::Orphan, _) => {}
            _ if first && may_be_a_remnant(transaction) => {
                self.remnant.get_or_insert_with(|| Box::new(Held::new(seen, place)));
            }
            _ => self.hold(seen, place, in_the_wake),
        }
        self.file_noise(&noise, is_collision);
        self.expire_in_flight(transaction);
    }

    /// Keeps an exchange that did not go smoothly, until the next one shows what to make of it.
    fn hold(&mut self, seen: Seen<'_>, place: Option<Place>, in_the_wake: bool) {
        let transaction = seen.transaction;
        let failed = matches!(transaction.status, Status::Unanswered | Status::Corrupt);
        if !failed && !transaction.has_note(note::LATE_REPLY) {
            return;
        }
        match place.filter(|_| failed) {
            Some(place) => self.units.unit(place).in_the_wake += u64::from(in_the_wake),
            None => self.damaged_in_the_wake += u64::from(failed && in_the_wake),
        }
        let held = Held::new(seen, place);
        match transaction.status {
            Status::Unanswered if transaction.link.is_some() => {
                self.sequence.in_flight.push_back(held);
            }
            // The capture's end does not flip bits, so there is nothing to wait for.
            Status::Corrupt if transaction.has_note(note::BIT_FLIP) => self.count_damage(&held),
            _ => self.sequence.held = Some(Box::new(held)),
        }
    }

    /// The unknown bytes since the last transaction. At an edge of the capture, as many as a frame
    /// can have are most likely a part of one.
    fn take_noise(&mut self, at_edge: bool) -> Run {
        let run = mem::take(&mut self.noise.open);
        if !at_edge {
            return run;
        }
        if run.bytes > MAX_RTU_FRAME as u64 {
            self.noise.file(&run, false);
        }
        Run::default()
    }

    /// Counts a held exchange in the light of the next. Returns whether that one, an orphan, is
    /// thereby accounted for.
    fn settle(
        &mut self,
        held: Held,
        next_seen: Seen<'_>,
        next_place: Option<Place>,
        noise: &mut Run,
    ) -> bool {
        let next = next_seen.transaction;
        if held.transaction.status == Status::Corrupt {
            self.count_damage(&held);
            // What lies around a damaged frame is most likely the rest of it.
            if noise.bytes <= MAX_RTU_FRAME as u64 {
                *noise = Run::default();
            }
            return false;
        }
        let (Some(place), Some(request)) = (held.place, &held.transaction.request) else {
            return false;
        };
        let patience = next.request.as_ref().and_then(|next| self.pause(request, next));
        if held.transaction.status != Status::Unanswered {
            self.count_overtaken(held.seen(), place, patience, next_place);
            return false;
        }
        let in_its_stead = next.status == Status::Orphan
            && next.function == held.transaction.function
            && next.notes.is_empty()
            && self.owed_for(next).is_none()
            && ![held.transaction.unit, UnitId::BROADCAST].contains(&next.unit)
            && noise.bytes == 0;
        let unit = self.units.unit(place);
        if in_its_stead {
            unit.misaddressed.0.add(next_seen);
            unit.misaddressed.1 = Some(next.key());
        } else {
            let is_of_unit_0 = next.unit == UnitId::BROADCAST && held.transaction.unit != next.unit;
            unit.timeouts_before_broadcast += u64::from(is_of_unit_0);
            patience.inspect(|patience| unit.patience.add(*patience));
            self.count_timeout(held, noise.bytes >= MIN_RTU_FRAME as u64);
        }
        in_its_stead
    }

    fn expire_in_flight(&mut self, latest: &Transaction) {
        let now = self.timeline.latest();
        loop {
            let crowded = self.sequence.in_flight.len() > MAX_IN_FLIGHT;
            let expired = |held: &mut Held| {
                let asked = held.transaction.time();
                let waited = now.zip(asked).is_none_or(|(now, at)| now.since(at) > NETWORK_GRACE);
                // A server answers in order, so a later reply means that this one is not coming.
                let passed = latest.response.is_some()
                    && latest.link == held.transaction.link
                    && latest.time() >= asked;
                crowded || waited || passed
            };
            let Some(held) = self.sequence.in_flight.pop_front_if(expired) else { return };
            self.count_timeout(held, false);
        }
    }
}
