//! `--format csv`: one row a value, for a spreadsheet or pandas.

use std::{borrow::Cow, io::Write};

use super::{Encoder, Opening};
use crate::{
    modbus::Table,
    model::{
        Cell, Event, Operation, Reading, Transaction, Value,
        text::{self, digits},
    },
};

const HEADER: &[u8] =
    b"time,unit_id,device,address,name,value,unit,text,label,table,operation,status,server\n";

/// An exchange may have 2,000 rows, so the columns that they share are spelled once.
#[derive(Default)]
pub struct Csv {
    /// The columns before the address.
    before: Vec<u8>,
    /// The columns after the label.
    after: Vec<u8>,
}

impl Encoder for Csv {
    fn begin(&mut self, _opening: &Opening<'_>, out: &mut Vec<u8>) {
        out.extend_from_slice(HEADER);
    }

    fn event(&mut self, event: &Event, changed: Option<&[Cell]>, out: &mut Vec<u8>) {
        let transaction = match event {
            Event::Transaction(transaction) => transaction,
            Event::Mark(mark) => return remark(event, "mark", &mark.text, out),
            Event::Gap(gap) => return remark(event, "gap", &gap.reason.to_string(), out),
            _ => return,
        };
        for values in transaction.values().chunk_by(|a, b| a.operation == b.operation) {
            self.share(transaction, values[0].operation);
            values.iter().for_each(|value| self.named(value, out));
        }
        let unnamed = changed.map_or_else(|| transaction.unnamed().into(), Cow::Borrowed);
        for cells in unnamed.chunk_by(|a, b| a.operation == b.operation) {
            self.share(transaction, cells[0].operation);
            cells.iter().for_each(|cell| self.unnamed(cell, out));
        }
    }
}

impl Csv {
    fn share(&mut self, transaction: &Transaction, operation: Operation) {
        let Self { before, after } = self;
        before.clear();
        transaction.time().inspect(|time| time.write(before));
        before.push(b',');
        digits::integer(transaction.unit.0, before);
        before.push(b',');
        column(transaction.dissection.as_ref().map(|named| &*named.device), before);
        after.clear();
        let table = transaction.function.table().map_or("", Table::name);
        let operation = if operation == Operation::Read { "read" } else { "write" };
        for word in [table, operation, transaction.status.name()] {
            after.extend_from_slice(word.as_bytes());
            after.push(b',');
        }
        if let Some(server) = transaction.key().server {
            let _ = write!(after, "{server}");
        }
        after.push(b'\n');
    }

    fn named(&self, value: &Value, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.before);
        digits::integer(value.address, out);
        out.push(b',');
        column(Some(&value.name), out);
        match &value.reading {
            Reading::Text(text) => column(Some(text), out),
            // As a number, so that the column stays numeric.
            &Reading::Bool(bit) => out.extend_from_slice(if bit { b"1," } else { b"0," }),
            number => _ = write!(out, "{number},"),
        }
        column(value.unit.as_deref(), out);
        column(value.text.as_deref().or(value.state.as_deref()), out);
        column(Some(&value.label), out);
        out.extend_from_slice(&self.after);
    }

    #[inline]
    fn unnamed(&self, cell: &Cell, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.before);
        digits::integer(cell.address, out);
        out.extend_from_slice(b",,");
        digits::integer(cell.value, out);
        out.extend_from_slice(b",,,,");
        out.extend_from_slice(&self.after);
    }
}

/// A row with no value, whose `status` says what it is.
fn remark(event: &Event, status: &str, text: &str, out: &mut Vec<u8>) {
    event.time().inspect(|time| time.write(out));
    out.extend_from_slice(b",,,,,,,");
    column(Some(text), out);
    let _ = writeln!(out, ",,,{status},");
}

/// A column of text and the comma after it, quoted as RFC 4180 asks.
fn column(text: Option<&str>, out: &mut Vec<u8>) {
    // `in_cell` leaves no line breaks.
    match text.map(text::in_cell) {
        Some(text) if text.contains([',', '"']) => {
            let _ = write!(out, "\"{}\"", text.replace('"', "\"\""));
        }
        Some(text) => out.extend_from_slice(text.as_bytes()),
        None => {}
    }
    out.push(b',');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_csv_reader_gets_any_text_back() {
        let mut row = Vec::new();
        ["a,b", "\"c\" d", "电"].into_iter().for_each(|text| column(Some(text), &mut row));
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&*row);
        assert_eq!(reader.records().next().unwrap().unwrap(), vec!["a,b", "\"c\" d", "电", ""]);
    }
}
