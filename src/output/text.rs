//! `--format text`: one line an event.

use std::io::Write;

use jiff::tz::TimeZone;

use super::{Encoder, Opening, Shown, describe};
use crate::model::{Cell, Event, Transaction};

pub struct Text {
    zone: TimeZone,
    /// Whether matches are marked, to tell them from their context.
    has_context: bool,
}

impl Default for Text {
    fn default() -> Self {
        Self { zone: TimeZone::system(), has_context: false }
    }
}

impl Encoder for Text {
    fn begin(&mut self, opening: &Opening<'_>, _out: &mut Vec<u8>) {
        self.has_context = opening.narrowing.context.is_some();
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
            Event::Transaction(transaction) => exchange(transaction, shown.cells, out),
            _ => out.extend_from_slice(describe::event(event).as_bytes()),
        }
        out.truncate(out.len() - out.iter().rev().take_while(|&&byte| byte == b' ').count());
        out.push(b'\n');
    }
}

fn exchange(transaction: &Transaction, cells: Option<&[Cell]>, out: &mut Vec<u8>) {
    if let Some(link) = &transaction.link {
        let _ = write!(out, "{} > {}  ", link.client, link.server);
    }
    let latency = transaction.latency.map(|took| format!("{:.1} ms", took.as_secs_f64() * 1e3));
    let mut outcome = describe::outcome_of(transaction, cells);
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
