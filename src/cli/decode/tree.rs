//! Lays out explained events as text: name, bytes and meaning, in columns.

use unicode_width::UnicodeWidthStr;

use crate::{
    analysis::explain::{self, Field},
    modbus::Role,
    model::{Encoding, Event, Transaction, text::hex},
    output::describe,
};

/// The bytes of a longer field would push the meanings far to the right.
const SHOWN_BYTES: usize = 4;

/// `guesses` has further rows for each event, or is empty.
pub fn draw(events: &[Event], guesses: &[Vec<Field>]) -> String {
    let paragraphs = events.iter().enumerate().map(|(index, event)| match event {
        Event::Transaction(transaction) => {
            exchange(transaction, guesses.get(index).map_or(&[], Vec::as_slice))
        }
        _ => describe::event(event) + "\n",
    });
    paragraphs.collect::<Vec<_>>().join("\n")
}

fn exchange(transaction: &Transaction, guesses: &[Field]) -> String {
    let fields = [&explain::fields(transaction), guesses].concat();
    let name = |field: &Field| "  ".repeat(field.depth.into()) + &field.name;
    let rows: Vec<_> = fields.iter().map(|f| (name(f), bytes(transaction, f), &f.value)).collect();
    let names = rows.iter().map(|(name, ..)| name.width()).max().unwrap_or(0);
    let spelled = rows.iter().map(|(_, bytes, _)| bytes.len()).max().unwrap_or(0);
    let mut text = String::new();
    for (name, bytes, value) in rows {
        let padding = " ".repeat(names - name.width());
        text += format!("{name}{padding}  {bytes:spelled$}  {value}").trim_end();
        text.push('\n');
    }
    text
}

/// A field's bytes as they were pasted; a heading has none.
fn bytes(transaction: &Transaction, field: &Field) -> String {
    let is_heading = field.depth == 0 || field.value.is_empty();
    let Some((role, range)) = field.bytes.clone().filter(|_| !is_heading) else {
        return String::new();
    };
    let frame = if role == Role::Request { &transaction.request } else { &transaction.response };
    let Some(frame) = frame else { return String::new() };
    let bytes = frame.wire.get(range).unwrap_or_default();
    let (limit, spell): (usize, fn(&[u8]) -> String) = match frame.encoding {
        Encoding::Ascii => (2 * SHOWN_BYTES, |bytes| bytes.escape_ascii().to_string()),
        _ => (SHOWN_BYTES, hex::spaced),
    };
    if bytes.len() > limit { spell(&bytes[..limit - 1]) + " .." } else { spell(bytes) }
}
