//! Counts what one transaction shows by itself.

use std::{hash::BuildHasher, time::Duration};

use rustc_hash::FxBuildHasher;

use super::{Ask, Facts, Failure, Place, Seen, Tally, device::Misalignment};
use crate::{
    device::{self, Devices},
    modbus::{ExceptionCode, Request, Response, Table},
    model::{Check, Encoding, Frame, Status, Transaction, note},
};

/// Where the baud rate is unknown, latency includes the reply's own time. This is a character's
/// at 9600 baud, the slowest rate in wide use.
const SLOW_CHARACTER: Duration = Duration::from_micros(1146);

/// The device has taken the request on, and needs time: no refusal.
pub const ACKNOWLEDGE: ExceptionCode = ExceptionCode(5);

impl Facts {
    pub(super) fn count_exchange(&mut self, seen: Seen<'_>, devices: &Devices) {
        let transaction = seen.transaction;
        let place = match &transaction.request {
            Some(request) if request.is_intact() => self.count_request(seen, request, devices),
            Some(_) => None,
            None if transaction.status == Status::Corrupt => None,
            None => self.units.place(transaction.key(), None),
        };
        if self.selection.has_skipped {
            self.keep(place);
        }
        if let Some(place) = place {
            let first = transaction.request.as_ref().or(transaction.response.as_ref());
            self.units.unit(place).is_tcp = first.is_some_and(|it| it.encoding == Encoding::Mbap);
            self.count_reply(seen, place);
            self.count_remarks(seen, place);
        }
        if let Some(reply) = transaction.response.as_ref().filter(|reply| !reply.is_intact()) {
            self.shifts.observe_damaged(seen, reply);
        }
        self.follow(seen, place);
        if let Some(place) = place.filter(|_| transaction.response.is_some()) {
            self.note_answer(seen, place);
        }
        self.note_surroundings(seen, place);
    }

    /// Returns nothing for a request that calls for no reply.
    fn count_request(&mut self, seen: Seen<'_>, frame: &Frame, devices: &Devices) -> Option<Place> {
        let transaction = seen.transaction;
        if transaction.status == Status::Broadcast {
            self.count_broadcast(transaction);
            return None;
        }
        let pdu = frame.pdu()?;
        let request = Request::parse(&pdu);
        // Reports of earlier releases hold Force Listen Only as unanswered.
        if transaction.response.is_none() && Request::forces_listen_only(&pdu) {
            self.count_broadcast(transaction);
            return None;
        }
        let ask = Ask::of(transaction, request.as_ref());
        let place = self.units.place(transaction.key(), Some(ask))?;
        self.units.unit(place).polls += 1;
        let objection = self
            .consult_dissector(seen, place, devices)
            .or_else(|| self.check_alignment(seen, place, devices));
        let Some(polled) = self.units.request(place) else { return Some(place) };
        polled.polls += 1;
        polled.objection = objection;
        polled.named = transaction.dissection.as_ref().is_some_and(|d| !d.values.is_empty());
        let sets_register = ask.function.is_write() && ask.function.table() == Some(Table::Holding);
        if sets_register && transaction.status == Status::Ok {
            let written = FxBuildHasher.hash_one(&pdu);
            if transaction.repeats(polled.written.replace(written) == Some(written)) {
                polled.rewrites.add(seen);
            }
        }
        let regular = frame.time.filter(|_| !transaction.has_note(note::RETRY));
        if let Some(interval) = regular.and_then(|now| polled.rhythm.beat(now)) {
            self.units.unit(place).period.add(interval);
        }
        Some(place)
    }

    fn count_broadcast(&mut self, transaction: &Transaction) {
        let pdu = transaction.request.as_ref().and_then(Frame::pdu);
        if !pdu.is_some_and(|pdu| Request::forces_listen_only(&pdu)) {
            self.broadcasts += 1;
        } else if let Some(place) = self.units.place(transaction.key(), None) {
            self.units.unit(place).is_listening_only = true;
        }
    }

    fn consult_dissector(
        &mut self,
        seen: Seen<'_>,
        place: Place,
        devices: &Devices,
    ) -> Option<&'static str> {
        let transaction = seen.transaction;
        let dissection = transaction.dissection.as_ref()?;
        let allowance = self.allowance(transaction);
        let device = &mut self.units.unit(place).device;
        let objection = device.observe(seen, dissection);
        let dissector = devices.dissector(transaction.key());
        let promised = dissector.and_then(|dissector| dissector.promised_reply(transaction));
        if let (Some(promised), Some(latency)) = (promised, transaction.latency)
            && latency > promised.saturating_add(allowance)
        {
            device.slow_replies.0.add(seen);
            device.slow_replies.1 = promised;
        }
        objection
    }

    /// Objects to a request that would fit the dissector's map if it were moved by one address.
    fn check_alignment(
        &mut self,
        seen: Seen<'_>,
        place: Place,
        devices: &Devices,
    ) -> Option<&'static str> {
        let transaction = seen.transaction;
        let notes = &transaction.dissection.as_ref()?.notes;
        notes.iter().find(|note| note.code == device::note::UNKNOWN_ADDRESS)?;
        let (polled, dissector) =
            (self.units.request(place)?, devices.dissector(transaction.key())?);
        let ask = polled.ask;
        let found = *polled.misalignment.get_or_insert_with(|| Misalignment::of(ask, dissector));
        self.units.unit(place).device.object_to_range(seen, ask, found)
    }

    /// By how much a latency may be overstated.
    fn allowance(&self, transaction: &Transaction) -> Duration {
        match (&transaction.response, self.character) {
            (Some(reply), None) => self.stamp_error() + SLOW_CHARACTER * reply.wire.len() as u32,
            _ => self.stamp_error(),
        }
    }

    fn count_reply(&mut self, seen: Seen<'_>, place: Place) {
        let transaction = seen.transaction;
        let (Some(request), Some(reply)) = (&transaction.request, &transaction.response) else {
            return;
        };
        let exception = match transaction.status {
            Status::Ok => None,
            Status::Exception => transaction.exception(),
            _ => return,
        };
        let is_late = transaction.has_note(note::LATE_REPLY);
        let ok_but_late = u64::from(is_late && exception.is_none());
        if let Some(polled) = self.units.request(place) {
            polled.ok_but_late += ok_but_late;
            match exception {
                None => polled.ok += 1,
                Some(code) => polled.refuse(seen, code),
            }
            // A request that never works is refused at each turn, and not now and then.
            if exception.is_some_and(|code| code != ACKNOWLEDGE) && polled.ok > 0 {
                self.note_failure(Failure::Exceptions, Some(place.unit), seen.into());
            }
        }
        let wait = transaction.latency.or_else(|| self.pause(request, reply));
        let unit = self.units.unit(place);
        match exception {
            None => unit.ok += 1,
            Some(_) => unit.exceptions.add(seen),
        }
        unit.ok_but_late += ok_but_late;
        (unit.last_answer, unit.is_listening_only) = (reply.end, false);
        unit.mirrored += u64::from(*request.wire == *reply.wire);
        if unit.answered() == 1 && unit.misses.run.is_none() {
            unit.timeouts_at_first = unit.timeouts.count;
        }
        if unit.silence.count > 0 {
            unit.silence = Tally::default();
        }
        transaction.latency.inspect(|latency| unit.latency.add(*latency));
        let Some(wait) = wait else { return };
        if is_late {
            return unit.late_waits.add(wait);
        }
        if transaction.has_note(note::OVERLAP) {
            // It had to wait for another's reply.
            return;
        }
        unit.waits.add(wait);
        if wait > unit.slowest.0 {
            unit.slowest = (wait, Tally::default());
            unit.slowest.1.add(seen);
        }
    }

    fn count_remarks(&mut self, seen: Seen<'_>, place: Place) {
        let transaction = seen.transaction;
        let character = self.character;
        let unit = self.units.unit(place);
        let (request, reply) = (transaction.request.as_ref(), transaction.response.as_ref());
        if let Some(request) = request.filter(|frame| frame.check == Check::Swapped) {
            unit.swapped_requests.add_frame(seen, request);
        }
        if let Some(reply) = reply.filter(|frame| frame.check == Check::Swapped) {
            unit.swapped_replies.add_frame(seen, reply);
        }
        if transaction.notes.is_empty() {
            return;
        }
        if let Some(reply) = reply.filter(|_| transaction.has_note(note::SHIFTED)) {
            self.shifts.observe_joined(seen, reply);
        }
        if transaction.has_note(note::MALFORMED) {
            let is_bad =
                |frame: &&Frame| frame.pdu().is_some_and(|pdu| Response::parse(&pdu).is_none());
            if let Some(culprit) = reply.filter(is_bad).or(request).or(reply) {
                unit.malformed.add_frame(seen, culprit);
            }
        }
        if transaction.has_note(note::CHARACTER_GAP) {
            // A damaged reply is the effect of a pause in the request.
            match request.filter(|_| reply.is_some_and(|reply| !reply.is_intact())) {
                Some(request) => unit.character_gaps.add_frame(seen, request),
                None => unit.character_gaps.add(seen),
            }
            unit.failed_with_gap +=
                u64::from(matches!(transaction.status, Status::Unanswered | Status::Corrupt));
        }
        if transaction.has_note(note::OTHER_MASTER) {
            unit.overheard.add(seen);
        }
        if transaction.has_note(note::SHORT_TURNAROUND) {
            let rtu_gap = character.map(|character| character * 7 / 2);
            let early = transaction.latency.zip(rtu_gap).is_some_and(|(took, gap)| took < gap);
            match reply.filter(|_| early) {
                Some(reply) => unit.hurried.add_frame(seen, reply),
                None => unit.hurried.add(seen),
            }
            unit.hurried_replies += u64::from(early);
        }
    }
}
