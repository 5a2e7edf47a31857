//! Edits the `enum` or the `flags` of a row, entry by entry.

use toml_edit::{InlineTable, Item, TableLike, Value};

use super::{
    Definition, Named,
    keys::{number, text},
    layout,
};
use crate::device::{
    names::{Meaning, Names},
    number::{self as numbers, Decimal},
};

pub fn key(named: Named) -> &'static str {
    match named {
        Named::Values => "enum",
        Named::Bits => "flags",
    }
}

/// The section of the file in which such tables have names.
pub fn section(named: Named) -> &'static str {
    match named {
        Named::Values => "enums",
        Named::Bits => "flags",
    }
}

/// The whole table, for a row that can no longer share it with others.
pub fn copy(names: &Names) -> InlineTable {
    let (Names::Enum(meanings) | Names::Flags(meanings)) = names;
    let entry = |meaning: &Meaning| {
        let key = match (meaning.numbers.start(), meaning.numbers.end()) {
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first}..{last}"),
        };
        (key, value(meaning))
    };
    meanings.iter().map(entry).collect()
}

fn value(Meaning { label, scale, unit, state, .. }: &Meaning) -> Value {
    let zh = (label.zh != label.en).then(|| text(&label.zh));
    let more = [
        ("scale", (scale.factor() != Decimal::ONE).then(|| number(scale.factor()))),
        ("offset", (scale.offset() != Decimal::ZERO).then(|| number(scale.offset()))),
        ("unit", unit.as_deref().map(text)),
        ("state", state.as_deref().map(text)),
    ];
    match zh {
        _ if more.iter().any(|(_, value)| value.is_some()) => {
            let keys = [("en", Some(text(&label.en))), ("zh", zh)].into_iter().chain(more);
            keys.filter_map(|(key, value)| Some((key, value?))).collect()
        }
        Some(zh) => [text(&label.en), zh].into_iter().collect(),
        None => text(&label.en),
    }
}

/// Touches only the entries in which `new` differs from `old`.
pub fn update(entries: &mut dyn TableLike, old: Option<&Definition>, new: &Definition) {
    let key_of = |entries: &dyn TableLike, number: i128| {
        let mut keys = entries.iter().map(|(key, _)| key);
        let written = keys.find(|key| numbers::span(key) == Some(number..=number));
        written.map_or_else(|| number.to_string(), str::to_owned)
    };
    let before = |number| old.and_then(|old| old.names.get(number));
    for &number in old.iter().flat_map(|old| old.names.keys()) {
        if !new.names.contains_key(&number) {
            let key = key_of(entries, number);
            layout::unset(entries, &key);
        }
    }
    for (&number, name) in new.names.iter().filter(|&(number, name)| before(number) != Some(name)) {
        let key = key_of(entries, number);
        match entries.get_mut(&key) {
            Some(Item::Value(Value::Array(labels))) if !labels.is_empty() => {
                labels.replace(0, text(name));
            }
            Some(entry) if entry.is_table_like() => {
                entry
                    .as_table_like_mut()
                    .into_iter()
                    .for_each(|it| layout::set(it, "en", text(name)));
            }
            _ => layout::set(entries, &key, text(name)),
        }
    }
}
