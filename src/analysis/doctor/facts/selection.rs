//! What a filter has left of a capture, as far as the events that it dropped show.
//!
//! This goes by the events and not by the filter's text, so that any way to say "these ten minutes"
//! or "these units" is taken for what it is.

use rustc_hash::FxHashSet;

use super::{Ask, Facts, MAX_REQUESTS, Place, Seen};
use crate::{
    modbus::Request,
    model::{Event, Frame, Status, Transaction, UnitKey},
};

/// Fewer exchanges in a row were dropped for what they are, and not for their time of day.
const LONG_HOLE: u64 = 50;
/// Between the holes of a daily window there are at least this many exchanges.
const EXCHANGES_A_HOLE: u64 = 100;

/// The holes that a filter made in a series of exchanges. Those at either end do not count.
#[derive(Clone, Copy, Default)]
pub struct Holes {
    /// Exchanges dropped since the last that was kept.
    dropped: u64,
    count: u64,
    has_short_one: bool,
}

impl Holes {
    /// Whether the latest exchange was dropped.
    pub fn is_open(self) -> bool {
        self.dropped > 0
    }

    /// Returns whether a hole ends here.
    fn keep(&mut self) -> bool {
        let dropped = std::mem::take(&mut self.dropped);
        self.count += u64::from(dropped > 0);
        self.has_short_one |= (1..LONG_HOLE).contains(&dropped);
        dropped > 0
    }
}

#[derive(Clone, Default)]
pub struct Selection {
    /// Whether the source says that a filter chose its events. What it dropped is not known then.
    pub is_blind: bool,
    pub has_skipped: bool,
    holes: Holes,
    /// The requests that were answered before the first exchange that was kept. They tell a
    /// dropout that is under way there from a unit that has yet to start.
    served: FxHashSet<(UnitKey, Ask)>,
}

impl Selection {
    /// Whether the latest exchange was dropped.
    pub fn has_left(&self) -> bool {
        self.holes.is_open()
    }

    pub fn saw_served(&self, unit: UnitKey, ask: Ask) -> bool {
        self.served.contains(&(unit, ask))
    }

    fn note_served(&mut self, exchange: &Transaction) {
        if exchange.status == Status::Ok
            && self.served.len() < MAX_REQUESTS
            && let Some(pdu) = exchange.request.as_ref().and_then(Frame::pdu)
        {
            self.served.insert((exchange.key(), Ask::of(exchange, Request::parse(&pdu).as_ref())));
        }
    }
}

impl Facts {
    /// Passes over an event that a filter dropped.
    pub fn skip(&mut self, event: &Event) {
        let index = self.events;
        self.events += 1;
        match event {
            Event::Transaction(exchange) => {
                self.hear_exchange(Seen { index, transaction: exchange });
                match self.transactions {
                    0 => self.selection.note_served(exchange),
                    _ => self.selection.holes.dropped += 1,
                }
                if let Some(unit) = self.units.find(exchange.key()) {
                    self.units.unit(Place { unit, request: None }).holes.dropped += 1;
                }
            }
            Event::Noise(noise) => self.hear_noise(index, noise),
            Event::Gap(gap) => {
                self.stop_hearing(index, gap);
                self.timeline.interrupt();
                return self.start_afresh();
            }
            Event::Line { settings, .. } => return self.change_line(*settings),
            Event::Mark(_) => return,
        }
        self.selection.has_skipped = true;
    }

    /// Notes an exchange that the filter kept.
    pub(super) fn keep(&mut self, place: Option<Place>) {
        self.selection.holes.keep();
        if let Some(place) = place
            && self.units.unit(place).holes.keep()
        {
            self.units.unit(place).misses.interrupt();
            self.end_misses(place.unit, None);
        }
    }

    /// Whether a filter left out anything at all.
    pub fn is_filtered(&self) -> bool {
        self.selection.is_blind || self.selection.has_skipped
    }

    /// Whether a filter broke up the traffic, so that order and absences say nothing of the bus.
    /// One window of time leaves it whole.
    pub fn is_part(&self) -> bool {
        self.selection.holes.count > 0 || !self.has_whole_units()
    }

    /// Whether each unit that is there has all of its exchanges, so that its shares are right.
    pub fn has_whole_units(&self) -> bool {
        let is_whole =
            |holes: Holes, polls| !holes.has_short_one && holes.count * EXCHANGES_A_HOLE <= polls;
        match self.selection {
            Selection { is_blind: true, .. } => false,
            Selection { has_skipped: false, .. } => true,
            // Nothing but failures is more likely what was asked for than all that happened.
            _ => {
                self.units.iter().any(|unit| unit.ok > 0)
                    && self.units.iter().all(|unit| is_whole(unit.holes, unit.polls))
            }
        }
    }
}
