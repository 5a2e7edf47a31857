//! `--fold`: a failure that repeats is shown when it begins, and counted until it ends.

use rustc_hash::FxHashMap;

use crate::{
    modbus::ExceptionCode,
    model::{Note, Status, Time, Transaction, UnitKey, note, text},
};

/// While this many requests are failing, the failures of others are not folded.
const LIMIT: usize = 10_000;

/// A unit, a function, and the range that was asked for.
type Request = (UnitKey, u8, Option<(Option<u16>, u16)>);

#[derive(Default)]
pub struct Fold {
    open: FxHashMap<Request, Streak>,
    failures: u64,
}

/// The failures in a row of one request, all in one way.
pub struct Streak {
    since: Option<Time>,
    count: u64,
    last: Transaction,
    /// The place of `last` among all failures.
    order: u64,
}

impl Fold {
    /// The streak that `exchange` ends, by succeeding or by failing in another way. A damaged
    /// exchange says nothing of the device, and ends none.
    pub fn end(&mut self, exchange: &Transaction) -> Option<Streak> {
        if self.open.is_empty() || matches!(exchange.status, Status::Corrupt | Status::Orphan) {
            return None;
        }
        let request = request(exchange);
        let has_ended = outcome(&self.open.get(&request)?.last) != outcome(exchange);
        has_ended.then(|| self.open.remove(&request))?
    }

    /// Whether `exchange` repeats a failure that was shown.
    pub fn absorbs(&mut self, exchange: &Transaction) -> bool {
        if !matches!(exchange.status, Status::Unanswered | Status::Exception) {
            return false;
        }
        self.failures += 1;
        let (request, last, order) = (request(exchange), exchange.clone(), self.failures);
        if let Some(streak) = self.open.get_mut(&request) {
            *streak = Streak { since: streak.since, count: streak.count + 1, last, order };
            return true;
        }
        if self.open.len() < LIMIT {
            self.open.insert(request, Streak { since: exchange.time(), count: 1, last, order });
        }
        false
    }

    /// The last failure of each request that was still failing.
    pub fn finish(self) -> impl Iterator<Item = Transaction> {
        let mut streaks: Vec<_> = self.open.into_values().collect();
        streaks.sort_by_key(|streak| streak.order);
        streaks.into_iter().filter_map(|streak| streak.close(None))
    }
}

impl Streak {
    /// The remark for the good exchange that ended it.
    pub fn recovery(&self, exchange: &Transaction) -> Note {
        let failures = text::count(self.count, "failure");
        Note::new(note::RECOVERED, format!("works again after {failures}{}", self.took(exchange)))
    }

    /// The last failure, with the count, unless it was the only one. `next` is what ended the streak.
    pub fn close(mut self, next: Option<&Transaction>) -> Option<Transaction> {
        let then = match next.map(|next| next.status.is_problem()) {
            Some(false) => "then it worked again",
            Some(true) => "then it failed in another way",
            None => "still failing at the end",
        };
        let message =
            format!("the last of {} such failures{}; {then}", self.count, self.took(&self.last));
        self.last.notes.push(Note::new(note::FOLDED, message));
        (self.count > 1).then_some(self.last)
    }

    fn took(&self, until: &Transaction) -> String {
        let took = until.time().zip(self.since).map(|(end, start)| end.since(start));
        took.map(|took| format!(" in {:.1} s", took.as_secs_f64())).unwrap_or_default()
    }
}

fn request(exchange: &Transaction) -> Request {
    (
        exchange.key(),
        exchange.function.0,
        exchange.with_access(|range| (range.address, range.count)),
    )
}

fn outcome(exchange: &Transaction) -> (Status, Option<ExceptionCode>) {
    (exchange.status, exchange.exception())
}
