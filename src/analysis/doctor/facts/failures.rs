//! Counts the exchanges that `sequence` has settled as failed.

use std::time::Duration;

use super::{
    Facts, Place, Seen, Tally,
    sequence::{Held, OWED_FOR},
    stretch::Failure,
};
use crate::model::{Frame, note};

impl Facts {
    /// `noise` says whether as many bytes as a frame has came in place of the reply.
    pub(super) fn count_timeout(&mut self, held: Held, noise: bool) {
        let Some(place) = held.place else { return };
        let unit = self.units.unit(place);
        if held.transaction.has_note(note::REPLY_MISMATCH) {
            unit.mismatches += 1;
            return;
        }
        unit.timeouts.add(held.seen());
        unit.silence.add(held.seen());
        if held.transaction.has_note(note::REJECTED_REPLY) {
            unit.rejected.add(held.seen());
        }
        unit.was_given_up |= held.transaction.has_note(note::GAVE_UP);
        unit.hurried_timeouts += u64::from(held.transaction.has_note(note::SHORT_TURNAROUND));
        self.note_miss(held.seen(), place, noise);
        if let Some(polled) = self.units.request(place) {
            polled.timeouts += 1;
        }
        if self.sequence.owed.len() == OWED_FOR {
            self.sequence.owed.pop_front();
        }
        self.sequence.owed.push_back((self.transactions, held));
    }

    pub(super) fn count_overtaken(
        &mut self,
        seen: Seen<'_>,
        place: Place,
        after: Option<Duration>,
        by: Option<Place>,
    ) {
        self.note_failure(Failure::Late, Some(place.unit), seen.into());
        let unit = self.units.unit(place);
        unit.overtaken.add(seen);
        after.inspect(|after| unit.overtaken_after.add(*after));
        let before = by.and_then(|by| self.units.request(by)?.interrupted.replace(place));
        self.repeated_overlaps += u64::from(before.is_some());
        self.wandering_overlaps += u64::from(before.is_some_and(|before| before != place));
    }

    pub(super) fn count_damage(&mut self, held: &Held) {
        let transaction = &held.transaction;
        self.note_failure(Failure::Damage, None, held.seen().into());
        if let Some(place) = held.place {
            self.note_failure(Failure::Damage, Some(place.unit), held.seen().into());
            let unit = self.units.unit(place);
            unit.damaged.add(held.seen());
            unit.silence = Tally::default();
            unit.damage.observe(transaction);
        } else if transaction.request.is_none() {
            self.damaged_orphans.add(held.seen());
        } else {
            self.damaged_requests.add(held.seen());
            let answered = transaction.response.as_ref().is_some_and(Frame::is_intact);
            self.damaged_but_answered += u64::from(answered);
            // A damaged address must not bring a unit into being.
            if let Some(unit) = self.units.find(transaction.key()) {
                let unit = self.units.unit(Place { unit, request: None });
                unit.polls += 1;
                unit.damaged_requests += 1;
            }
        }
    }
}
