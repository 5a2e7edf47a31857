//! A transaction, field by field: for `modtap decode` and the screen's field tree.

mod layout;
mod walk;
mod wrapping;

use std::ops::Range;

pub use wrapping::right_checksum;

use self::wrapping::Wrapping;
use crate::{
    modbus::Role,
    model::{Access, Dissection, Frame, Operation, Transaction, Value, text},
};

/// Unit, function and byte count: what precedes the data in a read's reply.
const READ_DATA: usize = 3;

/// One line of the tree. Its text is safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub depth: u8,
    pub name: String,
    pub value: String,
    /// The frame, and the part of its `wire`, that the field stands for.
    pub bytes: Option<(Role, Range<usize>)>,
}

impl Field {
    fn new(depth: u8, name: &str, value: &str, bytes: Option<(Role, Range<usize>)>) -> Self {
        Self { depth, name: text::clean(name).into(), value: text::clean(value).into(), bytes }
    }
}

/// Each frame's fields, then the notes and the named values.
pub fn fields(transaction: &Transaction) -> Vec<Field> {
    let mut fields = Vec::new();
    if let Some(link) = &transaction.link {
        let ends = format!("{} > {}", link.client, link.server);
        fields.push(Field::new(0, "Connection", &ends, None));
    }
    let asked = transaction.access().filter(|access| access.address.is_some());
    for (role, frame) in transaction.frames() {
        fields.push(heading(transaction, role, frame));
        Wrapping::of(frame, role).explain(
            asked.as_ref(),
            transaction.redacted.as_deref(),
            &mut fields,
        );
    }
    fields.extend(transaction.all_notes().map(|note| Field::new(0, "Note", &note.message, None)));
    if let Some(dissection) = &transaction.dissection {
        add_values(transaction, dissection, &mut fields);
    }
    fields
}

fn heading(transaction: &Transaction, role: Role, frame: &Frame) -> Field {
    let mut about = text::count(frame.wire.len(), "byte");
    if let Some(latency) = transaction.latency.filter(|_| role == Role::Response) {
        about += &format!(", after {:.1} ms", latency.as_secs_f64() * 1e3);
    }
    if !frame.is_intact() {
        about += ", damaged: any field may be wrong";
    }
    if transaction.redacted.is_some() {
        about += ", redacted";
    }
    let name = if role == Role::Request { "Request" } else { "Reply" };
    Field::new(0, name, &about, Some((role, 0..frame.wire.len())))
}

fn add_values(transaction: &Transaction, dissection: &Dissection, fields: &mut Vec<Field>) {
    if dissection.values.is_empty() {
        return;
    }
    let how = if dissection.inferred { " (inferred)" } else { "" };
    fields.push(Field::new(0, "Values", &format!("{}{how}", dissection.device), None));
    let accesses: Vec<Access> = transaction.accesses().collect();
    for value in &dissection.values {
        let access = accesses.iter().find(|access| access.operation == value.operation);
        let bytes = access.and_then(|access| place(transaction, access, value));
        fields.push(Field::new(1, &value.label, &value.to_string(), bytes));
    }
}

/// The bytes that hold a value, as far as `access` covers it.
fn place(
    transaction: &Transaction,
    access: &Access,
    value: &Value,
) -> Option<(Role, Range<usize>)> {
    access.data.as_ref()?;
    let (role, frame) = match access.operation {
        Operation::Read => (Role::Response, transaction.response.as_ref()?),
        Operation::Write => transaction.frames().next()?,
    };
    let (wrapping, body) = (Wrapping::of(frame, role), frame.body().len());
    if transaction.function.0 == 5 {
        return Some((role, wrapping.on_wire(body.checked_sub(2)?..body)));
    }
    let data = match access.operation {
        Operation::Read => READ_DATA,
        Operation::Write => body.checked_sub(access.table.bytes_for(access.count))?,
    };
    let (first, address) = (usize::from(access.address?), usize::from(value.address));
    let start = address.saturating_sub(first);
    let end = (address + usize::from(value.width)).saturating_sub(first).min(access.count.into());
    let bytes = match access.table.holds_bits() {
        true => start / 8..end.div_ceil(8),
        false => 2 * start..2 * end,
    };
    (start < end).then(|| (role, wrapping.on_wire(data + bytes.start..data + bytes.end)))
}

#[cfg(test)]
mod tests;
