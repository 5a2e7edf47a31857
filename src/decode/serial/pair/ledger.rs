//! The exchanges that are not reported yet, in the order of their requests.

use std::{collections::VecDeque, time::Duration};

use super::{
    echo,
    exchange::{self, Exchange, GivenUp, delay},
    garbled,
    habits::{Habits, LONGEST_TIMEOUT, QUIET_TIMEOUT},
};
use crate::{
    decode::serial::segment::{Fingerprint, Heard, Outline, Span, Timing},
    modbus::{Role, UnitId},
    model::{Event, Note, Time, note},
};

/// An open request holds back no more entries than this.
const MOST_ENTRIES: usize = 16;
/// How many reported requests are kept, to explain a reply that comes out of turn.
const MOST_PAST: usize = 8;
/// How long a write to unit 0 waits for a device that answers it against the rules.
const BROADCAST_TIMEOUT: Duration = Duration::from_millis(300);

/// Two devices that answer one request do so within the master's timeout, commonly this.
const SLOWEST_TWIN: Duration = Duration::from_secs(1);

/// Names an open exchange until the ledger is next changed.
#[derive(Clone, Copy)]
pub struct Place(usize);

enum Entry {
    Exchange(Exchange),
    Done(Box<Event>),
    /// Noise that has become the reply of the exchange before it.
    Moved,
}

/// How long the last request stays open.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    /// As long as masters wait. A write that comes again after that is no reply to the first.
    Usual,
    /// For as long as a reply may take while the master sends nothing else.
    Long,
}

/// A request that can no longer be paired.
#[derive(Clone, Copy)]
struct Past {
    request: Outline,
    end: Option<Time>,
    has_reply: bool,
    has_good_reply: bool,
}

#[derive(Default)]
pub struct Ledger {
    entries: Vec<Entry>,
    /// The newest first.
    past: VecDeque<Past>,
    /// The last request, if another try at it would be a retry.
    failed: Option<Fingerprint>,
    /// The end of the earliest request among the entries, as far as they have stamps.
    earliest: Option<Time>,
    /// Whether the source's marks of who is sending have agreed with the frames of late.
    sides_differ: Option<bool>,
    /// Whether a request in two parts has been answered, so that a split explains no failure.
    takes_splits: bool,
}

impl Ledger {
    fn open(&self) -> impl DoubleEndedIterator<Item = (Place, &Exchange)> {
        self.entries.iter().enumerate().filter_map(|(index, entry)| match entry {
            Entry::Exchange(exchange) if exchange.is_open => Some((Place(index), exchange)),
            _ => None,
        })
    }

    /// The time of the first entry.
    pub fn open_since(&self) -> Option<Time> {
        self.entries.iter().find_map(|entry| match entry {
            Entry::Exchange(exchange) => exchange.request.frame.time,
            Entry::Done(event) => event.time(),
            Entry::Moved => None,
        })
    }

    /// The last request, if it is open.
    #[inline]
    pub fn latest_open(&self) -> Option<(Place, &Exchange)> {
        self.open().next_back().filter(|(_, exchange)| !exchange.is_overtaken)
    }

    /// The open requests before the last request, the newest first.
    pub fn overtaken(&self) -> impl Iterator<Item = (Place, &Exchange)> {
        self.open().rev().filter(|(_, exchange)| exchange.is_overtaken)
    }

    /// Whether two frames come from different senders, where the source can tell.
    pub fn changes_side(&self, one: &Heard, other: &Heard) -> Option<bool> {
        self.sides_change(one.side, other.side)
    }

    pub fn sides_change(&self, one: Option<u8>, other: Option<u8>) -> Option<bool> {
        let changes = one? != other?;
        (changes || self.sides_differ == Some(true)).then_some(changes)
    }

    fn exchanges(&mut self) -> impl DoubleEndedIterator<Item = (usize, &mut Exchange)> {
        self.entries.iter_mut().enumerate().filter_map(|(index, entry)| match entry {
            Entry::Exchange(exchange) => Some((index, exchange)),
            Entry::Done(_) | Entry::Moved => None,
        })
    }

    fn exchange(&mut self, place: Place) -> Option<&mut Exchange> {
        match self.entries.get_mut(place.0)? {
            Entry::Exchange(exchange) => Some(exchange),
            Entry::Done(_) | Entry::Moved => None,
        }
    }

    pub fn add_event(&mut self, event: Event) {
        self.entries.push(Entry::Done(Box::new(event)));
    }

    pub fn add_request(&mut self, request: Box<Heard>, habits: &mut Habits) {
        self.note_request(&request);
        let (mut is_double, mut interrupts_other_side) = (false, false);
        let kept = if habits.is_wary() { 2 } else { 1 };
        if let Some((place, _)) = self.latest_open()
            && let Some(last) = self.exchange(place)
        {
            last.is_overtaken = true;
            interrupts_other_side =
                last.request.side.zip(request.side).is_some_and(|(a, b)| a != b)
                    && last.request.frame.is_intact()
                    && !last.is_broadcast
                    && !request.repeats(&last.request);
            last.overtaken_after = delay(last.asked(), &request);
            is_double = request.repeats(&last.request)
                && last.overtaken_after.is_none_or(|wait| echo::is_at_once(&request, wait));
            // A reply to either of two equal requests belongs to the second as much as to the first.
            if request.repeats(&last.request)
                || last.is_broadcast
                || !last.request.frame.is_intact()
            {
                self.close(place, habits);
            }
        }
        self.close_where(habits, |age, _| age >= kept);

        let outline = &request.outline;
        let is_broadcast = outline.unit == UnitId::BROADCAST
            && !outline.is_read()
            && !habits.has_answered(outline.unit)
            || outline.forces_listen_only();
        let awaited = (request.frame.is_intact() && !is_broadcast).then_some(outline.fingerprint);
        let is_retry = std::mem::replace(&mut self.failed, awaited) == awaited && awaited.is_some();
        let exchange = Exchange {
            is_double,
            is_broadcast,
            is_retry,
            interrupts_other_side,
            ..Exchange::new(request)
        };
        self.entries.push(Entry::Exchange(exchange));
    }

    /// The last request, if its reply is due.
    pub fn awaited(&mut self) -> Option<&mut Exchange> {
        let (place, _) = self.latest_open().filter(|(_, open)| !open.is_broadcast)?;
        self.exchange(place)
    }

    pub fn give_up(&mut self, time: Option<Time>) {
        if let Some(exchange) = self.awaited() {
            exchange.given_up.get_or_insert(GivenUp(time));
        }
    }

    pub fn mark_split(&mut self) {
        let may_explain = !self.takes_splits;
        if let Some(exchange) = self.awaited() {
            exchange.is_split = may_explain;
        }
    }

    /// Keeps `earliest` up to date for a request, or its echo, that is about to be entered.
    fn note_request(&mut self, request: &Heard) {
        let is_earlier = |end: Time| self.earliest.is_none_or(|it| end.nanos < it.nanos);
        if self.entries.is_empty() || request.frame.end.is_some_and(is_earlier) {
            self.earliest = request.frame.end;
        }
    }

    /// Whether a request may have waited too long at `now`. Every read asks, so it is only a bound:
    /// no request is given up sooner than a broadcast.
    #[inline]
    pub fn may_expire(&self, now: Time) -> bool {
        let is_old = |end| u128::from(now.nanos_since(end)) > BROADCAST_TIMEOUT.as_nanos();
        !self.entries.is_empty() && self.earliest.is_some_and(is_old)
    }

    pub fn add_echo(&mut self, place: Place, copy: Box<Heard>) {
        self.note_request(&copy);
        if let Some(exchange) = self.exchange(place) {
            exchange.echo = Some(copy);
        }
    }

    pub fn add_reply(
        &mut self,
        place: Place,
        reply: Box<Heard>,
        doubt: Option<&str>,
        habits: &mut Habits,
    ) {
        let Some(exchange) = self.exchange(place) else { return };
        habits.learn_answered(exchange, &reply, doubt.is_none());
        if let Some(doubt) = doubt {
            exchange.notes.push(Note::new(note::UNCERTAIN, doubt));
        }
        let is_late = exchange.is_overtaken;
        if is_late {
            exchange
                .notes
                .push(Note::new(note::LATE_REPLY, "the reply came after a later request"));
        }
        let (is_good, sides) = (reply.frame.is_intact(), exchange.request.side.zip(reply.side));
        exchange.reply = Some(reply);
        if is_good && std::mem::take(&mut exchange.is_split) {
            self.takes_splits = true;
        }
        self.close(place, habits);
        self.sides_differ = sides.map(|(one, other)| one != other);

        if is_late {
            for (_, later) in self.exchanges().filter(|(index, _)| *index > place.0) {
                if !later.notes.iter().any(|note| note.code == note::OVERLAP) {
                    let message = "it was sent before an earlier request had its reply";
                    later.notes.push(Note::new(note::OVERLAP, message));
                }
            }
            return;
        }
        self.failed = self.failed.filter(|_| !is_good);
        // An earlier request is given up now, so that this exchange shows at once, unless there is
        // reason to think that its reply is on its way.
        if !habits.is_wary() {
            while let Some(place) = self.given_up(habits) {
                self.close(place, habits);
            }
        }
    }

    fn given_up(&self, habits: &Habits) -> Option<Place> {
        let was_waited_for = |exchange: &Exchange| {
            let unit = exchange.request.outline.unit;
            exchange.overtaken_after.is_some_and(|wait| habits.is_overdue(unit, wait))
        };
        self.overtaken().find(|(_, exchange)| was_waited_for(exchange)).map(|(place, _)| place)
    }

    /// Adds a reply that no open request calls for, and says what it may be.
    pub fn add_orphan(&mut self, reply: Box<Heard>, habits: &mut Habits) {
        let fits = |past: &Past| {
            let age = past.end.zip(reply.frame.time).map(|(end, now)| now.since(end));
            let is_recent = age.is_none_or(|age| age <= LONGEST_TIMEOUT);
            reply.frame.is_intact() && is_recent && past.request.is_answered_by(&reply.outline)
        };
        let found = self.past.iter().position(fits);
        let (mut remark, mut latency) = (None, None);
        if let Some(past) = found.map(|index| &mut self.past[index]).filter(|past| !past.has_reply)
        {
            past.has_reply = true;
            latency = exchange::latency(past.end, &reply);
            habits.learn_late(reply.outline.unit, latency);
            let message = "it fits an earlier request that had been given up";
            remark = Some(Note::new(note::LATE_REPLY, message));
        } else if let Some(open) = self.mismatched(&reply) {
            let note =
                Note::new(note::REPLY_MISMATCH, mismatch(&open.request.outline, &reply.outline));
            open.notes.push(note.clone());
            remark = Some(note);
        } else if found.is_some_and(|index| self.is_answered_twice(index, &reply)) {
            let message = "the request that it fits had been answered already";
            remark = Some(Note::new(note::SECOND_REPLY, message));
        }
        if remark.is_none() {
            habits.learn_orphan();
        }
        self.add_event(exchange::orphan(reply, remark, latency));
    }

    /// Whether `reply` is a second one to the past request at `index`. A slow twin answers after
    /// other exchanges, but only stamps tell that from a reply whose own request was not heard.
    fn is_answered_twice(&self, index: usize, reply: &Heard) -> bool {
        let past = &self.past[index];
        let age = exchange::delay_between(past.end, reply.frame.time, reply.timing);
        past.has_good_reply && (index == 0 || age.is_some_and(|age| age <= SLOWEST_TWIN))
    }

    /// The open request that has the unit and function of `reply`, which does not fit it.
    fn mismatched(&mut self, reply: &Heard) -> Option<&mut Exchange> {
        let (place, open) = self.latest_open()?;
        let is_first = open.notes.iter().all(|note| note.code != note::REPLY_MISMATCH);
        let is_meant = open.request.outline.shares_header(&reply.outline) && is_first;
        self.exchange(place).filter(|_| is_meant)
    }

    /// Reports an open "request", which has no echo, as the reply that it turned out to be.
    pub fn turn_into_orphan(&mut self, place: Place) {
        if let Entry::Exchange(exchange) = self.entries.remove(place.0) {
            let orphan = exchange::orphan(exchange.request, None, None);
            self.entries.insert(place.0, Entry::Done(Box::new(orphan)));
        }
    }

    /// How long the last request may have waited for `span` to be its reply.
    pub fn patience_before(&self, span: &Span) -> Patience {
        let may_be_request = |heard: &Heard| {
            let changes_side = |(_, open): (_, &Exchange)| self.changes_side(&open.request, heard);
            heard.outline.likely_role() == Role::Request
                && self.latest_open().and_then(changes_side) != Some(true)
        };
        if span.frame().is_some_and(may_be_request) { Patience::Usual } else { Patience::Long }
    }

    /// Gives up the requests whose time is up at `now`.
    pub fn expire(&mut self, now: Time, patience: Patience, habits: &mut Habits) {
        let Some((_, newest)) = self.open().next_back() else { return };
        // A unit that has never answered is not waited for, so that its timeouts show soon.
        let waits_long =
            patience == Patience::Long && !habits.is_silent(newest.request.outline.unit);
        let usual = habits.timeout();
        let of_last = if waits_long { usual.max(QUIET_TIMEOUT) } else { usual };
        self.close_where(habits, |_, exchange| {
            let asked = exchange.asked();
            let timeout = if exchange.is_overtaken { usual } else { of_last };
            let Timing { character, resolution } = asked.timing;
            let reply = character.unwrap_or_default() * asked.outline.longest_reply() as u32;
            let allowed = if exchange.is_broadcast { BROADCAST_TIMEOUT } else { timeout + reply };
            asked.frame.end.is_some_and(|end| now.since(end) > allowed + resolution)
        });
    }

    /// Gives up every request, and forgets the past ones.
    pub fn close_all(&mut self, habits: &mut Habits) {
        self.close_where(habits, |_, _| true);
        self.past.clear();
        self.failed = None;
    }

    /// Closes the open exchanges that `is_over` picks, the oldest first. It is told how many
    /// requests came after each.
    fn close_where(&mut self, habits: &mut Habits, is_over: impl Fn(usize, &Exchange) -> bool) {
        for index in 0..self.entries.len() {
            let Entry::Exchange(exchange) = &self.entries[index] else { continue };
            let later = self.entries[index + 1..].iter();
            let age = later.filter(|entry| matches!(entry, Entry::Exchange(_))).count();
            if exchange.is_open && is_over(age, exchange) {
                self.close(Place(index), habits);
            }
        }
    }

    fn close(&mut self, place: Place, habits: &mut Habits) {
        let Some(exchange) = self.exchange(place) else { return };
        exchange.is_open = false;
        let is_unanswered = exchange.reply.is_none();
        if is_unanswered {
            habits.learn_unanswered(exchange);
        }
        let past = Past {
            request: exchange.request.outline,
            end: exchange.asked().frame.end,
            has_reply: exchange.reply.is_some() || exchange.is_broadcast,
            has_good_reply: exchange.reply.as_ref().is_some_and(|reply| reply.frame.is_intact()),
        };
        self.remember(past);
        if is_unanswered {
            self.take_garbled_reply(place, habits);
        }
    }

    /// Makes the noise that follows an unanswered request its damaged reply, if it can be that.
    #[cold]
    fn take_garbled_reply(&mut self, place: Place, habits: &Habits) -> Option<()> {
        let Entry::Exchange(exchange) = &self.entries[place.0] else { return None };
        let after = self.entries.iter().enumerate().skip(place.0 + 1);
        let mut noise = after.map_while(|(index, entry)| match entry {
            Entry::Done(event) if let Event::Noise(noise) = &**event => Some((index, noise)),
            _ => None,
        });
        let (index, first) = noise.find(|(_, noise)| !garbled::is_short_glitch(noise))?;
        let (frame, note) = garbled::as_reply(exchange, first, habits)?;
        self.entries[index] = Entry::Moved;
        let exchange = self.exchange(place)?;
        exchange.garbled_reply = Some(Box::new(frame));
        exchange.notes.insert(0, note);
        Some(())
    }

    #[inline]
    fn remember(&mut self, past: Past) {
        if self.past.len() == MOST_PAST {
            self.past.pop_back();
        }
        self.past.push_front(past);
    }

    /// Reports the entries that no open request comes before.
    #[inline]
    pub fn report(&mut self, habits: &mut Habits, out: &mut Vec<Event>) {
        while let Some(first) = self.entries.first() {
            if matches!(first, Entry::Exchange(exchange) if exchange.is_open) {
                if self.entries.len() <= MOST_ENTRIES {
                    return;
                }
                self.close(Place(0), habits);
            }
            match self.entries.remove(0) {
                Entry::Exchange(exchange) => exchange.into_events(out),
                Entry::Done(event) => out.push(*event),
                Entry::Moved => {}
            }
        }
    }
}

fn mismatch(request: &Outline, reply: &Outline) -> String {
    match request.reply_length.filter(|&due| due != reply.length) {
        Some(due) => {
            format!("the request calls for a PDU of {due} bytes; the reply has {}", reply.length)
        }
        None => "the reply has the request's unit and function, but does not fit it".to_owned(),
    }
}
