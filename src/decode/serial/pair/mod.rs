//! Joins a serial bus's frames into transactions. `docs/reference/framing.md` explains the rules.

mod ahead;
mod echo;
mod exchange;
mod garbled;
mod habits;
mod judge;
mod ledger;
mod marked;

use std::collections::VecDeque;

use self::{
    ahead::{Ahead, NotYet},
    habits::Habits,
    judge::{Judge, Verdict},
    ledger::{Ledger, Patience},
};
use crate::{
    decode::serial::segment::{Heard, Span},
    model::{Event, Time},
};

#[derive(Default)]
pub struct Pairer {
    /// Spans that wait because the first of them cannot be judged without what follows.
    waiting: VecDeque<Span>,
    ledger: Ledger,
    habits: Habits,
}

impl Pairer {
    pub fn push(&mut self, span: Span, out: &mut Vec<Event>) {
        let now = span.time();
        if self.waiting.is_empty() {
            if let Err(span) = self.try_to_enter(span, now, false, out) {
                self.waiting.push_back(span);
            }
            return;
        }
        // What the passing of time settles is settled first, as a tick would have done.
        self.work(now, false, out);
        self.waiting.push_back(span);
        self.work(now, false, out);
    }

    /// No span that is still to come is older than `now`.
    #[inline]
    pub fn tick(&mut self, now: Time, out: &mut Vec<Event>) {
        if !self.waiting.is_empty() || self.ledger.may_expire(now) {
            self.settle_by_time(now, out);
        }
    }

    #[cold]
    fn settle_by_time(&mut self, now: Time, out: &mut Vec<Event>) {
        self.work(Some(now), false, out);
        if self.waiting.is_empty() {
            self.ledger.expire(now, Patience::Long, &mut self.habits);
            self.ledger.report(&mut self.habits, out);
        }
    }

    /// The time of the oldest span that is not reported yet.
    pub fn open_since(&self) -> Option<Time> {
        self.ledger.open_since().or_else(|| self.waiting.front()?.time())
    }

    /// Takes note that the master has stopped waiting. A reply that still comes is paired.
    pub fn give_up(&mut self, time: Option<Time>, out: &mut Vec<Event>) {
        self.work(time, true, out);
        self.ledger.give_up(time);
    }

    /// Takes note that the master found a bad checksum on the last request's reply.
    pub fn mark_rejected(&mut self, out: &mut Vec<Event>) {
        self.work(None, true, out);
        if let Some(exchange) = self.ledger.awaited() {
            exchange.is_rejected = true;
        }
    }

    /// Takes note that the last request came in two parts.
    pub fn mark_split(&mut self, out: &mut Vec<Event>) {
        self.work(None, true, out);
        self.ledger.mark_split();
    }

    /// Settles and reports everything.
    pub fn flush(&mut self, out: &mut Vec<Event>) {
        self.work(None, true, out);
        self.ledger.close_all(&mut self.habits);
        self.ledger.report(&mut self.habits, out);
    }

    fn work(&mut self, now: Option<Time>, is_final: bool, out: &mut Vec<Event>) {
        while let Some(first) = self.waiting.pop_front() {
            if let Err(first) = self.try_to_enter(first, now, is_final, out) {
                return self.waiting.push_front(first);
            }
        }
    }

    /// Enters the span that comes before all that wait, or gives it back if it cannot be judged yet.
    fn try_to_enter(
        &mut self,
        span: Span,
        now: Option<Time>,
        is_final: bool,
        out: &mut Vec<Event>,
    ) -> Result<(), Span> {
        if let Some(time) = span.time().filter(|&time| self.ledger.may_expire(time)) {
            self.ledger.expire(time, self.ledger.patience_before(&span), &mut self.habits);
            self.ledger.report(&mut self.habits, out);
        }
        match span {
            Span::Frame(frame) => {
                let ahead = Ahead { judged: &frame, spans: &self.waiting, now, is_final };
                let (ledger, habits) = (&self.ledger, &self.habits);
                match (Judge { frame: &frame, ledger, habits, ahead }).verdict() {
                    Ok(verdict) => self.enter(frame, verdict),
                    Err(NotYet) => return Err(Span::Frame(frame)),
                }
            }
            Span::Noise(noise) => self.ledger.add_event(Event::Noise(*noise)),
        }
        self.ledger.report(&mut self.habits, out);
        Ok(())
    }

    fn enter(&mut self, frame: Box<Heard>, verdict: Verdict) {
        let (ledger, habits) = (&mut self.ledger, &mut self.habits);
        match verdict {
            Verdict::Request => ledger.add_request(frame, habits),
            Verdict::Reply { to, doubt } => ledger.add_reply(to, frame, doubt, habits),
            Verdict::Orphan => ledger.add_orphan(frame, habits),
            Verdict::Echo(place) => {
                habits.is_echoing = true;
                ledger.add_echo(place, frame);
            }
            Verdict::RequestAfterOrphan(place) => {
                ledger.turn_into_orphan(place);
                ledger.add_request(frame, habits);
            }
        }
    }
}
