//! The exchanges at the start and the end of a capture, which may only seem to have failed.

use std::{borrow::Cow, mem, time::Duration};

use super::{Facts, noise::Run, sequence::Held};
use crate::{
    modbus::{MAX_RTU_FRAME, Response},
    model::{Frame, Status, Transaction, note},
};

/// A request that the capture outlasts by this long was not cut off from its reply.
const LONG_WAIT: Duration = Duration::from_millis(1800);

/// Whether a capture's first exchange may have failed only because its start was not heard: what
/// is left of it is a piece of a frame, or a reply that passes for a request.
pub fn may_be_a_remnant(first: &Transaction) -> bool {
    match (first.status, first.request.as_ref().and_then(Frame::pdu)) {
        _ if first.has_note(note::BIT_FLIP) || first.has_note(note::GAVE_UP) => false,
        (Status::Corrupt, None) => true,
        (Status::Unanswered, Some(pdu)) => first.link.is_none() && Response::parse(&pdu).is_some(),
        _ => false,
    }
}

impl Facts {
    /// The facts as they stand if the capture ends here, with all that is held back decided.
    pub fn concluded(&self) -> Cow<'_, Self> {
        if self.sequence.is_settled() && self.remnant.is_none() && self.noise.open.bytes == 0 {
            return Cow::Borrowed(self);
        }
        let mut facts = self.clone();
        facts.conclude();
        Cow::Owned(facts)
    }

    fn conclude(&mut self) {
        // A bus that was seen working gets the benefit of the doubt. Where nothing worked, or a
        // filter chose the exchanges, the failure is what the capture was made to show.
        let gets_benefit = self.answered() > 0 && !self.is_part();
        let (remnant, last) = (self.remnant.take(), self.sequence.held.take());
        let in_flight = mem::take(&mut self.sequence.in_flight);
        match remnant {
            Some(_) if gets_benefit => self.cut_off += 1,
            Some(first) => self.count_failure(*first),
            None => {}
        }
        if last.as_ref().is_some_and(|last| last.transaction.status == Status::Corrupt)
            && self.noise.open.bytes <= MAX_RTU_FRAME as u64
        {
            // What lies after a damaged frame is most likely the rest of it.
            self.noise.open = Run::default();
        }
        for held in in_flight.into_iter().chain(last.map(|last| *last)) {
            let may_be_cut_off = self.may_be_cut_off(&held);
            // A reply that lacks its request shows as well that the unit is there.
            let has_replied = held.place.is_some_and(|place| self.units[place.unit].orphans > 0);
            let gets_benefit = gets_benefit || has_replied && !self.is_part();
            if may_be_cut_off && gets_benefit && !self.was_failing(&held) {
                self.cut_off += 1;
                continue;
            }
            self.ends_waiting |= may_be_cut_off && !self.is_part();
            self.count_failure(held);
        }
        if !gets_benefit && self.noise.open.bytes <= MAX_RTU_FRAME as u64 {
            let noise = mem::take(&mut self.noise.open);
            self.file_noise(&noise, false);
        }
    }

    fn may_be_cut_off(&self, held: &Held) -> bool {
        let exchange = &held.transaction;
        let since = self.timeline.latest().zip(exchange.time()).map(|(now, at)| now.since(at));
        let was_waited_for = exchange.has_note(note::GAVE_UP)
            || exchange.has_note(note::REJECTED_REPLY)
            || since.is_some_and(|since| since > LONG_WAIT);
        match exchange.status {
            _ if was_waited_for => false,
            Status::Unanswered => !exchange.has_note(note::REPLY_MISMATCH),
            Status::Corrupt => exchange.has_note(note::SHORT_FRAME),
            _ => false,
        }
    }

    /// Whether the unit had been failing in the same way.
    fn was_failing(&self, held: &Held) -> bool {
        held.place.map(|place| &self.units[place.unit]).is_some_and(|unit| {
            match held.transaction.status {
                Status::Corrupt => unit.damaged.count > unit.answered(),
                _ => unit.silence.count > 0,
            }
        })
    }

    fn count_failure(&mut self, held: Held) {
        match (held.transaction.status, held.place) {
            (Status::Corrupt, _) => self.count_damage(&held),
            (Status::Unanswered, _) => self.count_timeout(held, false),
            (_, Some(place)) => self.count_overtaken(held.seen(), place, None, None),
            (_, None) => {}
        }
    }
}
