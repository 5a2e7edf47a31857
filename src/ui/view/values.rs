//! What came of an exchange, in the room that its row has. A number is shown whole or not at all.

use std::collections::BTreeMap;

use ratatui::{
    style::Style,
    text::{Line, Span},
};
use unicode_width::UnicodeWidthStr;

use super::{format, theme, writes};
use crate::{
    model::{Cell, Data, Operation, Transaction, Value},
    output::describe,
    ui::{
        history::Id,
        state::{self, App, Content},
    },
};

const MORE: &str = " …";

/// A label, which may be empty, and its value.
type Item = (String, String);

/// Shows only the values that the filter asks for; or else, given the last reply to the same poll
/// as `before`, those that differ from it.
pub fn line(
    app: &App,
    id: Id,
    transaction: &Transaction,
    before: Option<&Transaction>,
    style: Style,
    width: usize,
) -> Line<'static> {
    let changes = before.map(|before| changes(app, transaction, before));
    let changes = changes.or_else(|| Some(overwritten(app, id, transaction, width)));
    let narrowed = app.traffic.query.as_ref().and_then(|query| query.narrowed(transaction));
    let items = match (narrowed, changes) {
        (Some(narrowed), _) => items(&narrowed, &[]),
        (None, Some(changes)) if !changes.is_empty() => changes,
        _ => items(transaction, &neighbours(app, transaction)),
    };
    let (mut line, count) = (Line::default(), items.len());
    for (at, (label, value)) in items.into_iter().enumerate() {
        let gap = match at {
            0 => "",
            _ if label.is_empty() => " ",
            _ => "  ",
        };
        let more = if at + 1 < count { MORE.width() } else { 0 };
        let room = width.saturating_sub(line.width() + gap.len() + more);
        let for_label = room.saturating_sub(value.width() + 1);
        if at > 0 && (value.width() > room || label.width() > for_label) {
            line.push_span(Span::styled(MORE, theme::QUIET));
            break;
        }
        if label.width() > for_label && width > value.width() + 1 {
            // The first label needs the room more than the sign that others follow.
            let label = format::squeeze(&label, width - value.width() - 1) + " ";
            return Line::from(vec![Span::styled(label, theme::QUIET), Span::styled(value, style)]);
        }
        let label = format::fit(&label, for_label);
        let label = if label.is_empty() { gap.to_owned() } else { format!("{gap}{label} ") };
        line.extend([Span::styled(label, theme::QUIET), Span::styled(value, style)]);
    }
    line
}

/// The registers that stand beside named ones, each behind its address.
fn neighbours(app: &App, transaction: &Transaction) -> Vec<(Operation, Item)> {
    let item = |cell: Cell| {
        let address = format::address(app.addresses, cell.table, cell.address.into());
        (cell.operation, (format!("{address}:"), cell.value.to_string()))
    };
    describe::neighbours(transaction).into_iter().map(item).collect()
}

fn items(transaction: &Transaction, neighbours: &[(Operation, Item)]) -> Vec<Item> {
    let bare = |text: String| (String::new(), text);
    let exception = transaction.exception_name();
    let mut items =
        Vec::from_iter(exception.map(|name| bare(crate::model::text::clean(name).into_owned())));
    let is_mixed = exception.is_some() || transaction.accesses().count() > 1;
    for access in transaction.accesses() {
        let values = transaction.dissection.iter().flat_map(|dissection| &dissection.values);
        let values = values.filter(|value| value.operation == access.operation);
        let mut own: Vec<_> = values.map(named).collect();
        if own.is_empty() {
            own.extend(access.data.into_iter().flat_map(numbers).map(bare));
        }
        let beside = neighbours.iter().filter(|(operation, _)| *operation == access.operation);
        own.extend(beside.map(|(_, item)| item.clone()));
        if let Some((label, _)) = own.first_mut().filter(|_| is_mixed) {
            let verb = if access.operation == Operation::Write { "sent" } else { "read" };
            *label = format!("{verb} {label}").trim_end().to_owned();
        }
        items.append(&mut own);
    }
    if items.is_empty() {
        items.extend(describe::outcome(transaction).split(' ').map(str::to_owned).map(bare));
    }
    items
}

/// For a write that was carried out: its values after the old ones, unless that leaves room for none.
fn overwritten(app: &App, id: Id, transaction: &Transaction, width: usize) -> Vec<Item> {
    let is_plain = writes::is_done(transaction) && transaction.write_before_read().is_none();
    let written = if is_plain { writes::of(app, id, transaction) } else { Vec::new() };
    let has_names = written.iter().any(|it| it.is_named);
    let arrow = if has_names || written.len() == 1 { " → " } else { "→" };
    let item = |it: &writes::Written| match (it.is_named, has_names) {
        (true, _) => (it.name.clone(), it.change(arrow)),
        (false, true) => (format!("{}:", it.name), it.change(arrow)),
        (false, false) => (String::new(), it.change(arrow)),
    };
    let items: Vec<_> = written.iter().map(item).collect();
    let fits = items.first().is_some_and(|(_, value)| value.width() + MORE.width() < width);
    if fits { items } else { Vec::new() }
}

fn numbers(data: Data) -> Vec<String> {
    match data {
        Data::Registers(words) => words.iter().map(u16::to_string).collect(),
        Data::Bits(bits) => bits.into_iter().map(|bit| u8::from(bit).to_string()).collect(),
    }
}

/// What an enum stands for says more than its number.
pub fn named(value: &Value) -> Item {
    (
        value.label.to_string(),
        value.text.as_deref().map_or_else(|| value.to_string(), str::to_owned),
    )
}

fn changes(app: &App, transaction: &Transaction, before: &Transaction) -> Vec<Item> {
    let (mut old, mut items) = (BTreeMap::new(), Vec::new());
    for access in before.accesses() {
        state::contents(before, &access, |place, content| _ = old.insert(place, content.reading()));
    }
    for access in transaction.accesses() {
        state::contents(transaction, &access, |place, content| match content {
            _ if old.get(&place) == Some(&content.reading()) => {}
            Content::Named(value) => items.push(named(value)),
            Content::Word(..) | Content::Bit(_) => {
                let address = format::address(app.addresses, place.table, place.address.into());
                items.push((format!("{address}:"), format::reading(&content.reading())));
            }
        });
    }
    items
}
