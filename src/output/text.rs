//! `--format text`: one line an event.

use std::io::Write;

use jiff::tz::TimeZone;

use super::{
    Encoder, Opening, Shown, describe,
    guessed::{Guesser, Hint},
};
use crate::{
    formats::report::Redaction,
    model::{Cell, Event, Transaction, text},
    run::Run,
};

pub struct Text {
    zone: TimeZone,
    /// Whether matches are marked, to tell them from their context.
    has_context: bool,
    /// Set by `--guess`, with what it made of the event that comes next.
    guesser: Option<Guesser>,
    guessed: Option<String>,
    hint: Hint,
}

impl Default for Text {
    fn default() -> Self {
        Self {
            zone: TimeZone::system(),
            has_context: false,
            guesser: None,
            guessed: None,
            hint: Hint::default(),
        }
    }
}

impl Encoder for Text {
    fn begin(&mut self, opening: &Opening<'_>, out: &mut Vec<u8>) {
        self.has_context = opening.narrowing.context.is_some();
        self.guesser = opening.narrowing.guesses.then(Guesser::default);
        if let Some(kept) = &opening.source.redacted {
            let _ = writeln!(out, "This listing {}.", text::clean(&Redaction::describe(kept)));
        }
    }

    fn needs_evidence(&self) -> bool {
        self.guesser.is_some()
    }

    fn prepare(&mut self, event: &Event, shown: &Shown<'_>, run: &Run) {
        let Some(exchange) = event.transaction() else { return };
        match &mut self.guesser {
            Some(guesser) => self.guessed = guesser.describe(exchange, shown.cells, run),
            None if shown.cells.is_none() => self.hint.observe(exchange, run),
            None => {}
        }
    }

    fn advise(&mut self, run: &Run) {
        self.hint.give(run);
    }

    fn event(&mut self, event: &Event, shown: &Shown<'_>, out: &mut Vec<u8>) {
        if self.has_context {
            out.extend_from_slice(if shown.follows_break { b"--\n" } else { b"" });
            out.extend_from_slice(if shown.is_context { b"  " } else { b"> " });
        }
        if let Some(time) = event.time() {
            time.in_zone(&self.zone).write(out);
            out.extend_from_slice(b"  ");
        }
        match event {
            Event::Transaction(transaction) => {
                exchange(transaction, shown.cells, self.guessed.take(), out)
            }
            _ => out.extend_from_slice(describe::event(event).as_bytes()),
        }
        out.truncate(out.len() - out.iter().rev().take_while(|&&byte| byte == b' ').count());
        out.push(b'\n');
    }
}

fn exchange(
    transaction: &Transaction,
    cells: Option<&[Cell]>,
    guessed: Option<String>,
    out: &mut Vec<u8>,
) {
    if let Some(link) = &transaction.link {
        let _ = write!(out, "{} > {}  ", link.client, link.server);
    }
    let latency = transaction.latency.map(|took| format!("{:.1} ms", took.as_secs_f64() * 1e3));
    let mut outcome = describe::outcome_of(transaction, cells, guessed);
    describe::add_warnings(transaction, &mut outcome);
    // A source with no times has no latencies, and needs no room for them.
    let room = if transaction.time().is_some() { 9 } else { 0 };
    let _ = write!(
        out,
        "unit {:<3}  {:<24}  {:<10} {:>room$}  {}",
        transaction.unit,
        describe::request(transaction),
        transaction.status.name(),
        latency.unwrap_or_default(),
        outcome,
    );
}
