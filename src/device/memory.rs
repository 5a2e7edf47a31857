//! Remembers each unit's factors, and when they changed.
//!
//! The screen labels old exchanges again, in any order, so each must find the factor of its own time.
//! Where that cannot be told, the factor counts as not heard: a later one would give a wrong number.

use std::{collections::VecDeque, ops::RangeInclusive, sync::Arc};

use rustc_hash::FxHashMap;

use super::{Dissector, factor::Heard};
use crate::model::{Operation, Status, Transaction, UnitKey, note};

/// The most changes that are kept of one factor.
const MAX_CHANGES_OF_ONE: usize = 8192;
/// With this many changes in all, at 64 bytes each, a factor forgets its oldest for each new one.
const MAX_CHANGES: usize = 65_536;
/// The most factors that are followed, over all units.
const MAX_FACTORS: usize = 16_384;

/// Exchanges, at about 500 bytes each.
const MAX_BACKLOG: usize = 2048;

/// An exchange's place in the traffic: the time and the offset of its last frame.
type Moment = (i64, u64);

fn moment(transaction: &Transaction) -> Moment {
    let frame = transaction.response.as_ref().or(transaction.request.as_ref());
    frame.map_or((0, 0), |frame| (frame.time.map_or(0, |time| time.nanos), frame.offset))
}

/// The start of a run, kept because a master may read a ratio once, before its unit is recognised.
#[derive(Clone, Default)]
pub struct Backlog {
    exchanges: Vec<Transaction>,
    is_over: bool,
}

impl Backlog {
    #[inline]
    pub fn push(&mut self, transaction: &Transaction) {
        if self.is_over {
            return;
        }
        self.exchanges.push(Transaction { dissection: None, ..transaction.clone() });
        // A start without what followed it could give a factor that has since changed.
        if self.exchanges.len() > MAX_BACKLOG {
            *self = Self { exchanges: Vec::new(), is_over: true };
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Transaction> {
        self.exchanges.iter()
    }
}

#[derive(Clone, Default)]
pub struct Memory {
    units: FxHashMap<UnitKey, UnitMemory>,
    factors: usize,
    changes: usize,
}

#[derive(Clone, Default)]
struct UnitMemory {
    factors: FxHashMap<Arc<str>, Timeline>,
    /// Of the exchange that was taken in last.
    latest: Moment,
    /// The greatest so far, which differs after a clock was set back.
    furthest: Moment,
    /// Moments that came twice or out of order, and so do not tell an exchange's place.
    muddled: Option<RangeInclusive<Moment>>,
}

#[derive(Clone, Default)]
struct Timeline {
    /// The oldest first; never empty.
    changes: VecDeque<(Moment, Heard)>,
    has_forgotten: bool,
}

impl Memory {
    /// Takes the next exchange of a unit whose dissector has factors.
    pub fn observe(&mut self, dissector: &Dissector, transaction: &Transaction) {
        self.observe_for(transaction.key(), dissector, transaction);
    }

    /// The same for any exchange, which is passed over unless it reached the unit `key`.
    pub fn observe_for(&mut self, key: UnitKey, dissector: &Dissector, transaction: &Transaction) {
        let (to, now) = (transaction.key(), moment(transaction));
        if to != key && (transaction.status != Status::Broadcast || to.server != key.server) {
            return;
        }
        let is_sure = transaction.status == Status::Ok && !transaction.has_note(note::UNCERTAIN);
        if let Some(unit) = self.units.get_mut(&key) {
            unit.advance(now);
        }
        for access in transaction.accesses().filter(|_| transaction.status != Status::Exception) {
            let Some(window) = dissector.window(&access) else { continue };
            let is_touched =
                |field: &&super::Field| field.table == window.table && field.touches(&window.span);
            for field in dissector.map.factors().filter(is_touched) {
                let heard = match (window.registers(field), window.operation) {
                    (Some(registers), _) if is_sure => field.as_factor(&registers),
                    // A write that may or may not have been carried out.
                    (_, Operation::Write) => Heard::Lost,
                    (_, Operation::Read) => continue,
                };
                self.record(key, &field.name, now, heard);
            }
        }
    }

    /// A broadcast may have changed the factors of every unit on its bus.
    pub fn observe_broadcast<'a>(
        &mut self,
        transaction: &Transaction,
        dissector: impl Fn(UnitKey) -> Option<&'a Arc<Dissector>>,
    ) {
        let keys: Vec<_> =
            self.units.keys().copied().filter(|&key| key != transaction.key()).collect();
        for (key, dissector) in keys.into_iter().filter_map(|key| Some((key, dissector(key)?))) {
            self.observe_for(key, dissector, transaction);
        }
    }

    fn record(&mut self, key: UnitKey, name: &Arc<str>, now: Moment, heard: Heard) {
        if !self.units.get(&key).is_some_and(|unit| unit.factors.contains_key(name)) {
            if self.factors >= MAX_FACTORS {
                return;
            }
            self.factors += 1;
        }
        let first = || UnitMemory { latest: now, furthest: now, ..UnitMemory::default() };
        let unit = self.units.entry(key).or_insert_with(first);
        let timeline = unit.factors.entry(name.clone()).or_default();
        if timeline.changes.back().is_some_and(|&(_, last)| last == heard) {
            return;
        }
        let is_full = timeline.changes.len() >= MAX_CHANGES_OF_ONE || self.changes >= MAX_CHANGES;
        if is_full && timeline.changes.pop_front().is_some() {
            timeline.has_forgotten = true;
        } else {
            self.changes += 1;
        }
        timeline.changes.push_back((unit.furthest, heard));
    }

    /// What held when `transaction` took place; `None` if the factor had never been heard by then.
    pub fn recall(&self, transaction: &Transaction, name: &str) -> Option<Heard> {
        let Some(unit) = self.units.get(&transaction.key()) else { return self.unfollowed() };
        let Some(timeline) = unit.factors.get(name) else { return self.unfollowed() };
        let then = moment(transaction);
        let changes_by = |end| timeline.changes.partition_point(|&(at, _)| at <= end);
        let changes_before = |start| timeline.changes.partition_point(|&(at, _)| at < start);
        let count = match &unit.muddled {
            _ if then == unit.latest => timeline.changes.len(),
            Some(span)
                if span.contains(&then)
                    && changes_before(*span.start()) != changes_by(*span.end()) =>
            {
                return Some(Heard::Lost);
            }
            _ => changes_by(then),
        };
        match count.checked_sub(1) {
            Some(last) => Some(timeline.changes[last].1),
            None => timeline.has_forgotten.then_some(Heard::Lost),
        }
    }

    /// Once no more factors are followed, one that is not here may have been heard all the same.
    fn unfollowed(&self) -> Option<Heard> {
        (self.factors >= MAX_FACTORS).then_some(Heard::Lost)
    }

    /// Takes what `other`, which has followed only this unit, knows of it.
    pub fn adopt(&mut self, key: UnitKey, other: Self) {
        self.forget(key);
        (self.factors, self.changes) = (self.factors + other.factors, self.changes + other.changes);
        self.units.extend(other.units);
    }

    pub fn forget(&mut self, key: UnitKey) {
        for timeline in self.units.remove(&key).iter().flat_map(|unit| unit.factors.values()) {
            self.factors -= 1;
            self.changes -= timeline.changes.len();
        }
    }
}

impl UnitMemory {
    fn advance(&mut self, now: Moment) {
        if now <= self.furthest {
            let start = self.muddled.as_ref().map_or(now, |span| now.min(*span.start()));
            self.muddled = Some(start..=self.furthest);
        }
        (self.latest, self.furthest) = (now, self.furthest.max(now));
    }
}
