//! `--format text`: one line an event.

use std::io::Write;

use jiff::tz::TimeZone;

use super::{Encoder, describe};
use crate::{
    device::note,
    model::{Cell, Event, Transaction, text},
};

pub struct Text {
    zone: TimeZone,
}

impl Default for Text {
    fn default() -> Self {
        Self { zone: TimeZone::system() }
    }
}

impl Encoder for Text {
    fn event(&mut self, event: &Event, changed: Option<&[Cell]>, out: &mut Vec<u8>) {
        if let Some(time) = event.time() {
            time.in_zone(&self.zone).write(out);
            out.extend_from_slice(b"  ");
        }
        match event {
            Event::Transaction(transaction) => exchange(transaction, changed, out),
            _ => out.extend_from_slice(describe::event(event).as_bytes()),
        }
        out.truncate(out.len() - out.iter().rev().take_while(|&&byte| byte == b' ').count());
        out.push(b'\n');
    }
}

fn exchange(transaction: &Transaction, changed: Option<&[Cell]>, out: &mut Vec<u8>) {
    if let Some(link) = &transaction.link {
        let _ = write!(out, "{} > {}  ", link.client, link.server);
    }
    let latency = transaction.latency.map(|took| format!("{:.1} ms", took.as_secs_f64() * 1e3));
    // A source with no times has no latencies, and needs no room for them.
    let room = if transaction.time().is_some() { 9 } else { 0 };
    let _ = write!(
        out,
        "unit {:<3}  {:<24}  {:<10} {:>room$}  {}",
        transaction.unit,
        describe::request(transaction),
        transaction.status.name(),
        latency.unwrap_or_default(),
        describe::outcome_of(transaction, changed),
    );
    for note in note::warnings(transaction) {
        out.extend((out.last() != Some(&b' ')).then_some(b' '));
        let _ = write!(out, "[{}]", text::clean(&note.message));
    }
}
