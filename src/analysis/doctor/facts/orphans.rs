//! Works out why a reply has no request.

use std::mem;

use super::{
    Facts, Place, Seen, Tally, Unit, collisions::SAME_POLL, noise::Run, sequence::OWED_FOR,
    stretch::Failure,
};
use crate::{
    modbus::{MAX_RTU_FRAME, MIN_RTU_FRAME, Request},
    model::{Frame, Transaction, note},
};

/// Whether an orphan fits an unanswered request.
fn answers(orphan: &Transaction, unanswered: &Transaction) -> bool {
    let request = unanswered.request.as_ref().and_then(Frame::pdu);
    let pair = request.zip(orphan.response.as_ref().and_then(Frame::pdu));
    orphan.key() == unanswered.key()
        && pair.is_some_and(|(request, reply)| Request::is_answered_by(&request, &reply))
}

/// Whether `reply` came soon after the unit's last. One that comes a whole polling period later
/// answers a request that the capture missed.
fn is_of_same_poll(unit: &Unit, reply: &Frame) -> bool {
    let Some((second, first)) = reply.time.zip(unit.last_answer) else { return true };
    let period = unit.period.median().filter(|period| !period.is_zero());
    second.since(first) <= period.map_or(SAME_POLL, |period| SAME_POLL.min(period * 3 / 4))
}

impl Facts {
    /// Where in `owed` the latest recent timeout is that an orphan could be the reply to.
    pub(super) fn owed_for(&self, orphan: &Transaction) -> Option<usize> {
        self.sequence.owed.iter().rposition(|(at, held)| {
            self.transactions - at <= OWED_FOR as u64 && answers(orphan, &held.transaction)
        })
    }

    pub(super) fn count_orphan(&mut self, seen: Seen<'_>, place: Place, noise: &mut Run) {
        let transaction = seen.transaction;
        let Some(reply) = &transaction.response else { return };
        if transaction.has_note(note::REPLY_MISMATCH) {
            return self.units.unit(place).misfitting_replies.add(seen);
        }
        let late = transaction.has_note(note::LATE_REPLY);
        if !late
            && !self.units[place.unit].is_tcp
            && (MIN_RTU_FRAME as u64..=MAX_RTU_FRAME as u64).contains(&noise.bytes)
        {
            // Its request is what lies before it, damaged beyond recognition.
            let spans = mem::take(noise).spans;
            self.damaged_requests.merge(&Tally { count: 1, ..spans });
            self.damaged_but_answered += 1;
            return self.note_failure(Failure::Damage, None, seen.into());
        }
        // After a retry, the late reply to the first try looks like a second reply to the retry.
        let owed = self.owed_for(transaction).and_then(|at| self.sequence.owed.remove(at));
        let waited = owed
            .as_ref()
            .and_then(|(_, held)| self.pause(held.transaction.request.as_ref()?, reply));
        let prompt = is_of_same_poll(&self.units[place.unit], reply);
        let unit = self.units.unit(place);
        if late || owed.is_some() {
            unit.overdue.add(seen);
            unit.silence = Tally::default();
            transaction.latency.or(waited).inspect(|wait| unit.late_waits.add(*wait));
            self.note_failure(Failure::Late, Some(place.unit), seen.into());
        } else if prompt && transaction.has_note(note::SECOND_REPLY) {
            unit.second_replies.add(seen);
            unit.twins += u64::from(transaction.repeats(*reply.wire == self.sequence.last_reply));
        } else {
            unit.strays.add(seen);
        }
    }
}
