//! CSV with a row an exchange, also one that failed.

use std::{fmt::Display, io::Write};

use super::{Form, column, quoted};
use crate::{
    model::{Event, Operation, Transaction},
    output::{Shown, describe},
};

pub struct Exchanges;

impl Form for Exchanges {
    fn header(&self) -> &'static str {
        "time,unit_id,device,function,operation,table,address,count,status,latency_ms,exception,\
         client,server,notes,text"
    }

    fn rows(&mut self, event: &Event, shown: &Shown<'_>, ending: &[u8], out: &mut Vec<u8>) {
        let status = match event {
            Event::Transaction(exchange) => exchange.status.name(),
            Event::Mark(_) => "mark",
            Event::Gap(_) => "gap",
            _ => return,
        };
        event.time().inspect(|time| time.write(out));
        out.push(b',');
        match event {
            Event::Transaction(exchange) => columns(exchange, shown, out),
            _ => {
                let _ = write!(out, ",,,,,,,{status},,,,,,");
                match event {
                    Event::Mark(mark) => quoted(&mark.text, out),
                    _ => quoted(&describe::event(event), out),
                }
            }
        }
        out.extend_from_slice(ending);
    }
}

fn columns(exchange: &Transaction, shown: &Shown<'_>, out: &mut Vec<u8>) {
    plain(Some(exchange.unit.0), out);
    column(exchange.dissection.as_ref().map(|named| &*named.device), out);
    plain(Some(exchange.function.0), out);
    let range = exchange.with_access(|it| (it.operation, it.table, it.address, it.count));
    plain(range.map(|it| if it.0 == Operation::Read { "read" } else { "write" }), out);
    plain(range.map(|it| it.1.name()), out);
    plain(range.and_then(|it| it.2), out);
    plain(range.map(|it| it.3), out);
    plain(Some(exchange.status.name()), out);
    plain(exchange.latency.map(|took| took.as_micros() as f64 / 1e3), out);
    plain(exchange.exception().map(|code| code.0), out);
    plain(exchange.link.as_ref().map(|link| link.client), out);
    plain(exchange.link.as_ref().map(|link| link.server), out);
    let codes: Vec<&str> = exchange.all_notes().map(|note| &*note.code).collect();
    column(Some(&codes.join(" ")), out);
    let mut text = describe::outcome_of(exchange, shown.cells, None);
    describe::add_warnings(exchange, &mut text);
    quoted(&text, out);
}

/// A column that needs no quotes, and the comma after it.
fn plain(content: Option<impl Display>, out: &mut Vec<u8>) {
    content.inspect(|content| _ = write!(out, "{content}"));
    out.push(b',');
}
