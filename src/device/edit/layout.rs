//! Adds and removes keys and rows so that the comments and the spacing around them stay.
//!
//! In a list, toml_edit keeps the comment at the end of a line with the row that follows it.

use toml_edit::{Array, ArrayOfTables, InlineTable, Item, RawString, TableLike, Value};

const INDENT: &str = "\n  ";

pub fn set(row: &mut dyn TableLike, key: &str, mut value: Value) {
    match row.get_mut(key) {
        Some(Item::Value(old)) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        _ => {
            free_spacing(row);
            row.insert(key, value.into());
        }
    }
}

pub fn unset(row: &mut dyn TableLike, key: &str) {
    if row.remove(key).is_some() {
        free_spacing(row);
    }
}

/// The space before a closing brace belongs to the last value, and must not stay with it.
fn free_spacing(row: &mut dyn TableLike) {
    for (_, item) in row.iter_mut() {
        if let Some(decor) = item.as_value_mut().map(Value::decor_mut)
            && raw(decor.prefix()) == " "
            && ["", " "].contains(&&*raw(decor.suffix()))
        {
            decor.clear();
        }
    }
}

fn raw(text: Option<&RawString>) -> String {
    text.and_then(RawString::as_str).unwrap_or_default().to_owned()
}

/// Puts `row` into a list of any form, or makes the list.
pub fn insert(list: &mut Item, index: usize, row: InlineTable) {
    *list = match std::mem::take(list) {
        Item::None => Array::new().into(),
        Item::Table(lone) => ArrayOfTables::from_iter([lone]).into(),
        Item::Value(lone @ Value::InlineTable(_)) => {
            let decor = lone.decor().clone();
            let mut rows = Array::from_iter([lone.decorated("", "")]);
            *rows.decor_mut() = decor;
            rows.into()
        }
        list => list,
    };
    match list {
        // What stands above the first section may be about the whole file.
        Item::ArrayOfTables(rows) => rows.insert(index.max(1).min(rows.len()), row.into_table()),
        Item::Value(Value::Array(rows)) => insert_inline(rows, index.min(rows.len()), row),
        _ => {}
    }
}

fn insert_inline(rows: &mut Array, index: usize, row: InlineTable) {
    detach_end(rows);
    let neighbour = before(rows, index.min(rows.len().saturating_sub(1)));
    let indent = neighbour.rfind('\n').filter(|_| !rows.is_empty()).map(|at| &neighbour[at..]);
    let following = before(rows, index);
    let (own, following) = match following.find('\n') {
        Some(end) => (following[..end].to_owned() + indent.unwrap_or(INDENT), &following[end..]),
        None if rows.is_empty() => (INDENT.to_owned(), "\n"),
        None if index == 0 => (following.clone(), " "),
        None => (indent.unwrap_or(" ").to_owned(), &*following),
    };
    rows.set_trailing_comma(rows.trailing_comma() || rows.is_empty());
    set_before(rows, index, following);
    rows.insert_formatted(index, Value::from(row).decorated(own, ""));
}

/// The comments above the row stay; only one at the end of its own line goes with it.
pub fn remove(list: &mut Item, index: usize) {
    match list {
        Item::ArrayOfTables(rows) if rows.len() > 1 => {
            let comments = raw(rows.remove(index).decor().prefix());
            if let Some(next) = rows.get_mut(index).filter(|_| comments.contains('#')) {
                let own = raw(next.decor().prefix());
                next.decor_mut().set_prefix(comments + own.trim_start_matches('\n'));
            }
        }
        Item::Value(Value::Array(rows)) => {
            detach_end(rows);
            let (own, following) = (before(rows, index), before(rows, index + 1));
            let joined = match (own.rfind('\n'), following.find('\n')) {
                (Some(last), Some(first)) => [&own[..last], &following[first..]].concat(),
                (None, Some(_)) => following,
                (None, None) if index + 1 == rows.len() => following,
                (_, None) => own,
            };
            rows.remove(index);
            set_before(rows, index, &joined);
        }
        _ => *list = Array::new().into(),
    }
}

/// Without a last comma, what ends the list is kept with its last row.
fn detach_end(rows: &mut Array) {
    let has_comma = rows.trailing_comma();
    if let Some(last) = rows.iter_mut().last().filter(|_| !has_comma) {
        let end = raw(last.decor().suffix());
        last.decor_mut().set_suffix("");
        rows.set_trailing(end + &raw(Some(rows.trailing())));
    }
}

/// What stands before a row, or before the end of the list.
fn before(rows: &Array, index: usize) -> String {
    raw(rows.get(index).map_or(Some(rows.trailing()), |row| row.decor().prefix()))
}

fn set_before(rows: &mut Array, index: usize, text: &str) {
    match rows.get_mut(index) {
        Some(row) => row.decor_mut().set_prefix(text),
        None => rows.set_trailing(text),
    }
}
