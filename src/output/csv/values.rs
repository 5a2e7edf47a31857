//! CSV with a row a value.

use std::{borrow::Cow, io::Write};

use super::{Form, column, reading};
use crate::{
    modbus::Table,
    model::{Cell, Event, Operation, Transaction, Value, text::digits},
    output::Shown,
};

/// An exchange may have 2,000 rows, so the columns that they share are spelled once.
#[derive(Default)]
pub struct Values {
    /// The columns before the address.
    before: Vec<u8>,
    /// The columns after the label.
    after: Vec<u8>,
    /// What those were spelled for, within the present exchange.
    shared_by: Option<Operation>,
}

impl Form for Values {
    fn header(&self) -> &'static str {
        "time,unit_id,device,address,name,value,unit,text,label,table,operation,status,server"
    }

    fn rows(&mut self, event: &Event, shown: &Shown<'_>, ending: &[u8], out: &mut Vec<u8>) {
        let (status, text) = match event {
            Event::Transaction(exchange) => return self.exchange(exchange, shown, ending, out),
            Event::Mark(mark) => ("mark", Cow::from(&mark.text)),
            Event::Gap(gap) => ("gap", gap.reason.to_string().into()),
            _ => return,
        };
        // A row with no value, whose `status` says what it is.
        event.time().inspect(|time| time.write(out));
        out.extend_from_slice(b",,,,,,,");
        column(Some(&text), out);
        let _ = write!(out, ",,,{status},");
        out.extend_from_slice(ending);
    }
}

impl Values {
    fn exchange(
        &mut self,
        exchange: &Transaction,
        shown: &Shown<'_>,
        ending: &[u8],
        out: &mut Vec<u8>,
    ) {
        self.shared_by = None;
        for value in exchange.values() {
            self.share(exchange, value.operation, ending);
            self.named(value, out);
        }
        let row = |cell: Cell| {
            self.share(exchange, cell.operation, ending);
            self.unnamed(cell, out);
        };
        match shown.cells {
            Some(cells) => cells.iter().copied().for_each(row),
            None => exchange.each_unnamed(row),
        }
    }

    #[inline]
    fn share(&mut self, exchange: &Transaction, operation: Operation, ending: &[u8]) {
        if self.shared_by.replace(operation) != Some(operation) {
            self.spell_shared(exchange, operation, ending);
        }
    }

    fn spell_shared(&mut self, exchange: &Transaction, operation: Operation, ending: &[u8]) {
        let Self { before, after, .. } = self;
        before.clear();
        exchange.time().inspect(|time| time.write(before));
        before.push(b',');
        digits::integer(exchange.unit.0, before);
        before.push(b',');
        column(exchange.dissection.as_ref().map(|named| &*named.device), before);
        after.clear();
        let table = exchange.function.table().map_or("", Table::name);
        let operation = if operation == Operation::Read { "read" } else { "write" };
        for word in [table, operation, exchange.status.name()] {
            after.extend_from_slice(word.as_bytes());
            after.push(b',');
        }
        if let Some(server) = exchange.key().server {
            let _ = write!(after, "{server}");
        }
        after.extend_from_slice(ending);
    }

    fn named(&self, value: &Value, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.before);
        digits::integer(value.address, out);
        out.push(b',');
        column(Some(&value.name), out);
        reading(&value.reading, out);
        out.push(b',');
        column(value.unit.as_deref(), out);
        column(value.text.as_deref().or(value.state.as_deref()), out);
        column(Some(&value.label), out);
        out.extend_from_slice(&self.after);
    }

    #[inline]
    fn unnamed(&self, cell: Cell, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.before);
        digits::integer(cell.address, out);
        out.extend_from_slice(b",,");
        digits::integer(cell.value, out);
        out.extend_from_slice(b",,,,");
        out.extend_from_slice(&self.after);
    }
}
