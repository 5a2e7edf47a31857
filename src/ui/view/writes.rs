//! What a write changed: each value beside the last one that was heard of its register.

use std::time::Duration;

use ratatui::text::{Line, Span};

use super::{format, theme, values};
use crate::{
    analysis::registers,
    model::{Data, Operation, Status, Transaction},
    ui::{
        history::Id,
        state::{App, Content, Place},
    },
};

pub struct Written {
    /// Its label, or else its address.
    pub name: String,
    pub is_named: bool,
    pub new: String,
    pub old: Option<String>,
    /// How long before the write the old value was heard.
    age: Option<Duration>,
}

impl Written {
    /// `20 → 22 °C`.
    pub fn change(&self, arrow: &str) -> String {
        let Some(old) = &self.old else { return self.new.clone() };
        let is_number = |text: &str| text.parse::<f64>().is_ok();
        let old = match (old.split_once(' '), self.new.split_once(' ')) {
            (Some((old, unit)), Some((new, same)))
                if unit == same && is_number(old) && is_number(new) =>
            {
                old
            }
            _ => old,
        };
        format!("{old}{arrow}{}", self.new)
    }
}

/// All that the exchange at `id` writes; nothing, unless an old value is known.
pub fn of(app: &App, id: Id, exchange: &Transaction) -> Vec<Written> {
    let earlier: Vec<_> = app.digest.writes.earlier(id).map_while(|id| app.event(id)).collect();
    let mut written = Vec::new();
    let writes = exchange.accesses().filter(|access| access.operation == Operation::Write);
    for access in writes.filter(|_| !earlier.is_empty()) {
        registers::contents(exchange, &access, |place, content| {
            let mut earlier = earlier.iter().filter_map(|event| event.transaction());
            let found = earlier.find_map(|it| Some((heard(it, place, content)?, it.time())));
            let (old, then) = found.unwrap_or_default();
            let address = || format::address(app.addresses, place.table, place.address.into());
            let (name, is_named) = match content {
                Content::Named(value) => (value.label.to_string(), true),
                _ => (address(), false),
            };
            let age = exchange.time().zip(then).map(|(now, then)| now.since(then));
            written.push(Written { name, is_named, new: text(content), old, age });
        });
    }
    if written.iter().any(|it| it.old.is_some()) { written } else { Vec::new() }
}

fn text(content: Content<'_>) -> String {
    match content {
        Content::Named(value) => values::named(value).1,
        _ => format::reading(&content.reading()),
    }
}

/// What `earlier` showed at `place`, in the form of `new`. `None` if it did not touch that place,
/// and `Some(None)` if it did but shows no whole value, so that an older one would be out of date.
fn heard(earlier: &Transaction, place: Place, new: Content<'_>) -> Option<Option<String>> {
    let width = if let Content::Named(value) = new { value.width } else { 1 };
    let (address, width) = (u32::from(place.address), u32::from(width));
    let touching = registers::effective(earlier).filter(|access| {
        let start = access.address.map(u32::from).filter(|_| access.table == place.table);
        start.is_some_and(|start| {
            start < address + width && address < start + u32::from(access.count)
        })
    });
    let access = touching.last()?;
    let Content::Named(wanted) = new else {
        let index = usize::from(place.address - access.address?);
        return Some(match &access.data {
            Some(Data::Registers(words)) => words.get(index).map(u16::to_string),
            Some(Data::Bits(bits)) => bits.get(index).map(|&bit| u8::from(bit).to_string()),
            None => None,
        });
    };
    // A register may mean one thing when it is read, and another when it is written.
    let mut old = None;
    registers::contents(earlier, &access, |at, content| match content {
        Content::Named(value) if at.address == place.address && value.name == wanted.name => {
            old = Some(text(content))
        }
        _ => {}
    });
    Some(old)
}

pub fn is_done(exchange: &Transaction) -> bool {
    matches!(exchange.status, Status::Ok | Status::Broadcast)
}

/// For the detail pane: at most `height` lines, with the values that differ first.
pub fn lines(app: &App, id: Id, exchange: &Transaction, height: usize) -> Vec<Line<'static>> {
    let mut written = of(app, id, exchange);
    written.retain(|it| it.old.is_some());
    written.sort_by_key(|it| it.old.as_ref() == Some(&it.new));
    let line = |it: &Written| {
        let name = if it.is_named { it.name.clone() } else { format!("Address {}", it.name) };
        let change = match &it.old {
            Some(old) if !is_done(exchange) => format!("was {old}; {} was not confirmed", it.new),
            _ => it.change(" → "),
        };
        let age =
            it.age.map(|age| format!("  heard {} before", format::span(age.as_secs_f64() * 1e3)));
        Line::from(vec![
            Span::styled(format!(" {}  ", format::squeeze(&name, 20)), theme::QUIET),
            Span::styled(change, theme::ACCENT),
            Span::styled(age.unwrap_or_default(), theme::QUIET),
        ])
    };
    let mut lines: Vec<_> = written.iter().take(height).map(line).collect();
    if let Some(last) = lines.last_mut().filter(|_| written.len() > height && height > 1) {
        *last = Line::styled(format!(" … and {} more", written.len() - height + 1), theme::QUIET);
    }
    lines
}
