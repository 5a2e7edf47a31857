//! Which events the traffic list shows, and which of them is selected.

use std::{collections::VecDeque, hash::BuildHasher};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Period,
    scroll::{Motion, Window},
};
use crate::{
    analysis::filter::Filter,
    device::Devices,
    model::{Event, Status, Transaction, Value},
    ui::history::{History, Id},
};

/// How many different polls are remembered to tell whether their replies changed. Past it the
/// memory starts afresh, and each poll is shown once more.
const MAX_POLLS: usize = 50_000;

/// An event's place, with whether it is a problem in the lowest bit.
#[derive(Clone, Copy)]
struct Row(u64);

impl Row {
    fn id(self) -> Id {
        self.0 >> 1
    }

    fn is_problem(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A filter, with the text that it was read from.
#[derive(Clone)]
pub struct Query {
    pub text: String,
    pub filter: Filter,
}

#[derive(Default)]
pub struct Traffic {
    pub query: Option<Query>,
    pub period: Option<Period>,
    pub shows_noise: bool,
    pub changes_only: bool,
    /// `None` follows the newest row.
    pub selected: Option<Id>,
    pub window: Window,
    /// The selected line of the field tree, while the keys move in it.
    pub field: Option<usize>,
    pub field_window: Window,
    /// How far the history has been searched.
    pub next: Id,
    rows: VecDeque<Row>,
    /// While only changes are shown: for each row, how far back its poll's last reply is, or 0.
    earlier: VecDeque<u32>,
    /// The hash and the place of each poll's last reply, by the hash of the poll.
    replies: FxHashMap<u64, (u64, Id)>,
}

impl Traffic {
    /// Starts the search again, after a change in what is to be shown.
    pub fn rewind(&mut self) {
        self.next = 0;
        self.field = None;
        self.rows.clear();
        self.earlier = VecDeque::new();
        self.replies.clear();
        self.query.iter().for_each(|query| query.filter.rewind());
    }

    /// Looks at the next event before `end`.
    pub fn step(&mut self, history: &History, devices: &Devices, end: Id) -> Option<()> {
        if let Some(period) = &self.period {
            period.pass_over(&mut self.next, end, self.query.is_some());
        }
        let (id, mut event) = history.advance(&mut self.next, end)?;
        if self.period.as_ref().is_some_and(|period| !period.holds(id, &event)) {
            // The filter must hear of every mark.
            let query = self.query.as_ref().filter(|_| matches!(event, Event::Mark(_)));
            query.inspect(|query| _ = query.filter.matches(&event));
            return Some(());
        }
        let compared = event.transaction().filter(|_| self.changes_only);
        let earlier = compared.and_then(|transaction| self.compare(id, transaction));
        let is_hidden = matches!(event, Event::Noise(_)) && !self.shows_noise
            || earlier.is_some_and(|(_, is_same)| is_same);
        if !is_hidden && self.query.as_ref().is_none_or(|query| query.matches(&mut event, devices))
        {
            let distance = earlier.and_then(|(earlier, _)| (id - earlier).try_into().ok());
            self.earlier.extend(self.changes_only.then_some(distance.unwrap_or(0)));
            let is_problem = match &event {
                Event::Transaction(transaction) => transaction.is_problem(),
                other => matches!(other, Event::Gap(_)),
            };
            self.rows.push_back(Row(id << 1 | u64::from(is_problem)));
        }
        Some(())
    }

    /// Where a good read was last answered, and whether in the same way. Writes and problems are
    /// always news.
    fn compare(&mut self, id: Id, transaction: &Transaction) -> Option<(Id, bool)> {
        let request = transaction.request.as_ref().filter(|_| !transaction.function.is_write())?;
        let poll = FxBuildHasher.hash_one((transaction.key(), request.body()));
        let reply = transaction.response.as_ref();
        let Some(reply) = reply.filter(|_| transaction.status == Status::Ok) else {
            self.replies.remove(&poll);
            return None;
        };
        if self.replies.len() >= MAX_POLLS {
            self.replies.clear();
        }
        // The standard hasher, because a collision here would hide a change.
        let reply =
            std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::new().hash_one(reply.body());
        let (old, earlier) = self.replies.insert(poll, (reply, id))?;
        Some((earlier, old == reply))
    }

    /// While only changes are shown: the last reply to the poll in this row.
    pub fn earlier(&self, index: usize) -> Option<Id> {
        let distance = self.earlier.get(index).filter(|&&distance| distance > 0)?;
        Some(self.id(index)? - Id::from(*distance))
    }

    pub fn forget_before(&mut self, start: Id) {
        let gone = self.position(start);
        self.rows.drain(..gone);
        self.earlier.drain(..gone.min(self.earlier.len()));
        self.window.shift(gone);
    }

    /// Whether a filter or a window of time chooses the rows.
    pub fn is_narrowed(&self) -> bool {
        self.query.is_some() || self.period.is_some()
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn id(&self, index: usize) -> Option<Id> {
        self.rows.get(index).map(|row| row.id())
    }

    fn position(&self, id: Id) -> usize {
        self.rows.partition_point(|row| row.id() < id)
    }

    /// The selected row, or the one after it if it is hidden.
    pub fn index(&self) -> usize {
        let last = self.len().saturating_sub(1);
        self.selected.map_or(last, |id| self.position(id).min(last))
    }

    pub fn current(&self) -> Option<Id> {
        self.id(self.index())
    }

    /// Whether an event has no row, or may get none once the search has come to it.
    pub fn hides(&self, id: Id, event: &mut Event, devices: &Devices) -> bool {
        if id < self.next {
            return self.id(self.position(id)) != Some(id);
        }
        // A copy, because the filter must meet the marks in their order.
        self.changes_only
            || matches!(event, Event::Noise(_)) && !self.shows_noise
            || self.query.clone().is_some_and(|query| !query.matches(event, devices))
    }

    pub fn go(&mut self, motion: Motion) {
        let index = self.window.moved(self.index(), self.len(), motion);
        let follows = motion == Motion::Last || self.selected.is_none() && index == self.index();
        self.selected = match motion {
            Motion::First => Some(0),
            _ => self.id(index).filter(|_| !follows),
        };
    }

    /// Selects the nearest problem after or before the selection, if there is one.
    pub fn go_to_problem(&mut self, forward: bool) -> Option<()> {
        let index = self.index();
        let row = if forward {
            self.rows.iter().skip(index + 1).find(|row| row.is_problem())
        } else {
            self.rows.range(..index).rfind(|row| row.is_problem())
        };
        self.selected = Some(row?.id());
        self.field = None;
        Some(())
    }
}

impl Query {
    /// The exchange with only the values for whose sake it passes, if there are such.
    pub fn narrowed(&self, transaction: &Transaction) -> Option<Transaction> {
        let values =
            &transaction.dissection.as_ref().filter(|_| self.filter.needs_values())?.values;
        let mut trial = Event::Transaction(transaction.clone());
        let mut passes = |values: Vec<Value>| {
            if let Event::Transaction(Transaction { dissection: Some(found), .. }) = &mut trial {
                found.values = values;
            }
            self.filter.matches(&trial)
        };
        if passes(Vec::new()) {
            return None;
        }
        let wanted: Vec<_> =
            values.iter().filter(|&it| passes(vec![it.clone()])).cloned().collect();
        passes(wanted).then(|| trial.transaction().cloned())?
    }

    /// Marks and gaps always pass, because the rest cannot be understood without them. The event
    /// is labelled first if the filter asks about values, and only then, for speed.
    pub fn matches(&self, event: &mut Event, devices: &Devices) -> bool {
        if self.filter.needs_values() {
            devices.relabel(event);
        }
        self.filter.matches(event) || matches!(event, Event::Mark(_) | Event::Gap(_))
    }
}
