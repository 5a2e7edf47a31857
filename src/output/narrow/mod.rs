//! Which events an export gets, and what of each: `--filter`, `--only`, `--every`, `--changes`,
//! `--fold` and `--context`, in that order.

mod changes;
mod context;
mod every;
mod fold;

use std::{io, time::Duration};

use self::{changes::Changes, context::Context, every::Every, fold::Fold};
pub use self::{changes::DeadBand, every::NO_TIMES};
use super::{Shown, csv};
use crate::{
    analysis::{filter::Filter, only::Only, redact::Redaction},
    device::Devices,
    model::{Cell, Event, Redacted, Transaction},
    run::Run,
};

/// What the user wants of a run's traffic.
#[derive(Clone, Default)]
pub struct Narrowing {
    /// As it was typed, and parsed.
    pub filter: Option<(String, Filter)>,
    pub only: Only,
    pub every: Option<Duration>,
    pub changes: bool,
    /// Where several fit a value, the last counts.
    pub dead_bands: Vec<DeadBand>,
    pub folds: bool,
    /// How many exchanges before and after each match.
    pub context: Option<usize>,
    pub csv: csv::Style,
    /// Whether findings are asked for as they open and clear.
    pub findings: bool,
    /// Whether text reads unnamed registers as what they seem to be.
    pub guesses: bool,
    pub redaction: Option<Redaction>,
}

impl Narrowing {
    /// The same for an output that is handed redacted events. A filter's text may quote anything.
    pub fn redacted(&self) -> Self {
        let filter = self.filter.clone().map(|(_, filter)| (Redacted::WORD.to_owned(), filter));
        Self { filter, redaction: None, ..self.clone() }
    }
}

/// Takes each event that is to be written.
pub type Emit<'a> = &'a mut dyn FnMut(&Event, &Shown<'_>) -> io::Result<()>;

/// An exchange with some of its values, and those of its unnamed cells that go with them.
struct Trimmed {
    event: Event,
    cells: Vec<Cell>,
}

enum Verdict {
    Out,
    Whole,
    Trimmed(Box<Trimmed>),
}

/// A [`Narrowing`] at work.
pub struct Sieve {
    filter: Option<Filter>,
    only: Only,
    /// Whether `--only` has met a value that it wants.
    has_met: bool,
    every: Option<Every>,
    changes: Option<Changes>,
    fold: Option<Fold>,
    context: Option<Context>,
}

impl Sieve {
    /// `None` where every event is wanted whole.
    pub fn new(narrowing: &Narrowing) -> Option<Self> {
        let Narrowing { filter, only, every, changes, dead_bands, folds, context, .. } = narrowing;
        (filter.is_some() || !only.keeps_all() || every.is_some() || *changes).then(|| Self {
            filter: filter.as_ref().map(|(_, filter)| filter.clone()),
            only: only.clone(),
            has_met: false,
            every: every.map(Every::new),
            changes: changes.then(|| Changes::new(dead_bands.clone())),
            fold: folds.then(Fold::default),
            context: context.map(Context::new),
        })
    }

    pub fn sift(&mut self, event: &Event, run: &Run, emit: Emit<'_>) -> io::Result<()> {
        let is_wanted =
            self.filter.as_ref().is_none_or(|filter| filter.matches(run.unredacted(event)))
                && self.is_chosen(event, &run.devices);
        let verdict = match event {
            Event::Transaction(exchange) => self.judge(exchange, is_wanted, emit)?,
            _ if is_wanted => Verdict::Whole,
            _ => Verdict::Out,
        };
        let (event, cells) = match &verdict {
            Verdict::Whole => (event, None),
            Verdict::Trimmed(trimmed) => (&trimmed.event, Some(&*trimmed.cells)),
            Verdict::Out => {
                let Some(context) = &mut self.context else { return Ok(()) };
                return context
                    .pass(event, &mut |event, shown| trim(&self.only, event, shown, emit));
            }
        };
        let mut follows_break = false;
        if let Some(context) = &mut self.context {
            follows_break =
                context.lead_in(&mut |event, shown| trim(&self.only, event, shown, emit))?;
        }
        emit(event, &Shown { cells, follows_break, is_context: false })
    }

    /// After a gap in the output every value comes again, since its last change may be in the gap.
    pub fn start_afresh(&mut self) {
        self.changes.iter_mut().for_each(Changes::clear);
    }

    pub fn finish(&mut self, run: &Run, emit: Emit<'_>) -> io::Result<()> {
        for last in self.fold.take().into_iter().flat_map(Fold::finish) {
            self.emit_folded(last, emit)?;
        }
        if self.changes.as_ref().is_some_and(Changes::forgot) {
            run.say(format!("--changes met over {} values, so some came again", Changes::LIMIT));
        }
        if !self.only.keeps_all() && !self.has_met && run.totals.transactions > 0 {
            run.say("--only matches no value that was heard; without it, CSV lists their names");
        }
        match self.every.as_ref().is_some_and(Every::lacks_times) {
            true => Err(io::Error::other(NO_TIMES)),
            false => Ok(()),
        }
    }

    /// Whether an event is about a value of `--only`. Marks and gaps are about all values.
    fn is_chosen(&mut self, event: &Event, devices: &Devices) -> bool {
        match event {
            _ if self.only.keeps_all() => true,
            Event::Transaction(exchange) => {
                let is_chosen = self.only.concerns(exchange, devices);
                self.has_met |= is_chosen;
                is_chosen
            }
            Event::Noise(_) => false,
            _ => true,
        }
    }

    fn judge(
        &mut self,
        exchange: &Transaction,
        is_wanted: bool,
        emit: Emit<'_>,
    ) -> io::Result<Verdict> {
        // The end of a failure is looked for in all the traffic: a filter may want only failures.
        let ended = self.fold.as_mut().and_then(|fold| fold.end(exchange));
        let recovery = match ended {
            Some(streak) if is_wanted && !exchange.status.is_problem() => {
                Some(streak.recovery(exchange))
            }
            Some(streak) => {
                streak
                    .close(Some(exchange))
                    .map(|last| self.emit_folded(last, emit))
                    .transpose()?;
                None
            }
            None => None,
        };
        let is_out = !is_wanted
            || self.fold.as_mut().is_some_and(|fold| fold.absorbs(exchange))
            || self.every.as_mut().is_some_and(|every| !every.is_due(exchange))
                && recovery.is_none();
        if is_out {
            return Ok(Verdict::Out);
        }
        if self.only.keeps_all() && self.changes.is_none() {
            return Ok(Verdict::Whole);
        }
        let (mut exchange, mut cells) = chosen(&self.only, exchange);
        if let Some(changes) = &mut self.changes
            && !changes.narrow(&mut exchange, &mut cells, recovery.is_some())
        {
            return Ok(Verdict::Out);
        }
        exchange.notes.extend(recovery);
        Ok(Verdict::Trimmed(Box::new(Trimmed { event: Event::Transaction(exchange), cells })))
    }

    fn emit_folded(&self, last: Transaction, emit: Emit<'_>) -> io::Result<()> {
        trim(&self.only, &Event::Transaction(last), &Shown::WHOLE, emit)
    }
}

fn chosen(only: &Only, exchange: &Transaction) -> (Transaction, Vec<Cell>) {
    let (mut trimmed, mut cells) = (exchange.clone(), exchange.unnamed());
    cells.retain(|cell| only.keeps_cell(cell));
    if let Some(dissection) = &mut trimmed.dissection {
        dissection.values.retain(|value| only.keeps_value(exchange, value));
    }
    (trimmed, cells)
}

/// Emits an event that is shown whatever it holds, with the values of `--only`.
fn trim(only: &Only, event: &Event, shown: &Shown<'_>, emit: Emit<'_>) -> io::Result<()> {
    let Some(exchange) = event.transaction().filter(|_| !only.keeps_all()) else {
        return emit(event, shown);
    };
    let (exchange, cells) = chosen(only, exchange);
    emit(&Event::Transaction(exchange), &Shown { cells: Some(&cells), ..*shown })
}
