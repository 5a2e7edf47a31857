//! Spells a field as the keys of a row.

use std::fmt::Display;

use anyhow::{Result, ensure};
use toml_edit::{Array, InlineTable, Value};

use super::{Definition, meanings};
use crate::{
    device::{
        Field,
        factor::Effect,
        field::{Destructive, Kind, Order, Permission, State},
        number::Decimal,
    },
    modbus::Table,
};

/// One key of a row.
pub struct Key {
    pub name: &'static str,
    /// `None` where the row need not say anything.
    pub value: Option<Value>,
    /// What it must say all the same if its group has the key.
    pub neutral: Option<Value>,
}

/// The keys that a definition decides, without its address and its names of values.
pub fn of(definition: &Definition, usual_order: Order) -> Vec<Key> {
    let Definition { table, kind, order, bits, scale, name, label, unit, .. } = definition;
    let key = |name, value| Key { name, value, neutral: None };
    let unless = |name, is_plain: bool, value: Value| Key {
        name,
        value: (!is_plain).then(|| value.clone()),
        neutral: Some(value),
    };
    let (length, layout) = match kind {
        Kind::Text(length) => (Some(number(length)), None),
        Kind::Time(layout) => (None, Some(text(&layout.text))),
        Kind::Version(layout) => (None, Some(text(&layout.text))),
        _ => (None, None),
    };
    let has_word_order = kind.width() > 1 && length.is_none() && layout.is_none();
    let has_usual_bytes = order.word(1) == usual_order.word(1);
    let has_type = !table.holds_bits() && !matches!(kind, Kind::Sum(_));
    let bits = bits.as_ref().map(|bits| match bits.len() {
        1 => number(bits.start),
        _ => text(&format!("{}..{}", bits.start, bits.end - 1)),
    });
    let mut keys = vec![
        key("name", Some(template(name))),
        key("type", has_type.then(|| text(&kind.to_string()))),
        key("length", length),
        key("layout", layout),
        unless(
            "order",
            table.holds_bits() || has_usual_bytes && !has_word_order,
            text(order.name()),
        ),
        key("bits", bits),
        unless("scale", scale.factor() == Decimal::ONE, number(scale.factor())),
        unless("offset", scale.offset() == Decimal::ZERO, number(scale.offset())),
        unless("unit", unit.is_empty(), template(unit)),
        key("en", (!label.is_empty()).then(|| template(label))),
    ];
    // What is no number passes its group's scale over, and may not have one of its own.
    let is_scaling = |key: &&mut Key| ["scale", "offset"].contains(&key.name) && !kind.is_number();
    keys.iter_mut().filter(is_scaling).for_each(|key| key.neutral = None);
    keys
}

/// The row of a new field.
pub fn row(definition: &Definition, at: Value, usual_order: Order) -> InlineTable {
    let mut row = InlineTable::from_iter([("at", at)]);
    row.extend(of(definition, usual_order).into_iter().filter_map(|it| Some((it.name, it.value?))));
    if !definition.markers.is_empty() {
        let state = |marker| (format!("0x{marker:X}"), "not available");
        row.insert("states", Value::from_iter(definition.markers.iter().map(state)));
    }
    if !definition.names.is_empty() {
        let entry = |(number, name): (&i128, &String)| (number.to_string(), text(name));
        let names = Value::from_iter(definition.names.iter().map(entry));
        row.insert(meanings::key(definition.named), names);
    }
    row
}

/// A row that says all that a base says of `field`, to take its place.
pub fn copy(field: &Field, at: Value, usual_order: Order) -> Result<InlineTable> {
    let coding = &*field.coding;
    ensure!(coding.terms.is_empty(), "`{}` is a sum, which only a file can describe", field.name);
    let plain = Definition { names: Default::default(), ..Definition::of(field) };
    let at = if coding.scattered.is_some() { list(field.registers()) } else { at };
    let mut row = row(&plain, at, usual_order);
    let state = |it: &State| (it.marker.to_string(), text(&it.name));
    let is_unix = matches!(coding.kind, Kind::Unix(_));
    let takes_states = coding.kind.is_number() || coding.kind.is_whole() || is_unix;
    // Whether a file said `rw` only shows in the role, which is written out below.
    let is_limited = coding.permission != Permission::ReadWrite;
    let is_writable = matches!(field.table, Table::Holding | Table::Coil);
    let destructive = match &coding.destructive {
        Destructive::Never => None,
        Destructive::Always => Some(true.into()),
        Destructive::Values(values) => Some(list(values.iter())),
    };
    let (quantity, role) = (field.class.quantity, field.class.role);
    let rest = [
        ("zh", (field.label.zh != field.label.en).then(|| template(&field.label.zh))),
        ("mask", (coding.mask != u64::MAX).then(|| number(format!("0x{:X}", coding.mask)))),
        ("raw_offset", (coding.raw_offset != Decimal::ZERO).then(|| number(coding.raw_offset))),
        ("divisor", (coding.divisor != Decimal::ONE).then(|| number(coding.divisor))),
        ("epoch", is_unix.then(|| number(coding.epoch))),
        ("scale_from", field.scale_from.as_deref().map(template)),
        ("access", (is_limited && is_writable).then(|| text(coding.permission.name()))),
        ("range", coding.range.map(|(least, most)| list([least, most]))),
        ("plausible", coding.plausible.map(|(least, most)| list([least, most]))),
        ("one_of", (!coding.one_of.is_empty()).then(|| list(coding.one_of.iter()))),
        ("destructive", destructive),
        ("shares", (coding.shares && !coding.alone).then(|| true.into())),
        ("alone", coding.alone.then(|| true.into())),
        ("quantity", Some(text(quantity.map_or("none", |quantity| quantity.name())))),
        ("role", Some(text(role.name()))),
        // Also an empty one, or the file's `[states]` would apply where the base turned them off.
        ("states", takes_states.then(|| Value::from_iter(coding.states.iter().map(state)))),
    ];
    row.extend(rest.into_iter().filter_map(|(key, value)| Some((key, value?))));
    for (key, effect) in Effect::ALL {
        let factors = field.factors.iter().filter(|factor| factor.effect == effect);
        let names: Array = factors.map(|factor| template(&factor.name)).collect();
        row.extend((!names.is_empty()).then_some((key, names)));
    }
    if let Some(names) = &coding.names {
        row.insert(meanings::key(plain.named), meanings::copy(names).into());
    }
    if field.scale_from.is_some() {
        // With `scale_from`, these are the enum's to say.
        ["scale", "offset", "unit"].into_iter().for_each(|key| _ = row.remove(key));
    }
    Ok(row)
}

/// The keys that lose their meaning when a field of the type `old` gets the type `new`.
pub fn outdated(old: &Kind, new: &Kind) -> Vec<&'static str> {
    const OF_NUMBERS: [&str; 5] = ["range", "plausible", "one_of", "raw_offset", "divisor"];
    let factors = Effect::ALL.map(|(key, _)| key);
    let groups: [(bool, &[&str]); 5] = [
        (!new.is_number(), &OF_NUMBERS),
        (!new.is_number(), &factors),
        (!new.is_whole(), &["mask"]),
        (!matches!(new, Kind::Unix(_)), &["epoch"]),
        (old.width() != new.width() || !new.is_number(), &["states"]),
    ];
    let dropped = groups.into_iter().filter(|(is_outdated, _)| *is_outdated && old != new);
    dropped.flat_map(|(_, keys)| keys.iter().copied()).collect()
}

/// Written as it is spelled, so that 0.1 stays exact and 0x10 stays hex.
pub fn number(number: impl Display) -> Value {
    let spelled = number.to_string();
    // TOML's integers have 64 bits; a longer number is a float.
    spelled.parse().or_else(|_| format!("{spelled}.0").parse()).unwrap_or_else(|_| text(&spelled))
}

fn list(numbers: impl IntoIterator<Item = impl Display>) -> Value {
    numbers.into_iter().map(number).collect()
}

pub fn text(text: &str) -> Value {
    text.into()
}

/// In a name, a label or a unit, braces would otherwise stand for a variable.
pub fn template(words: &str) -> Value {
    text(&words.replace('{', "{{").replace('}', "}}"))
}
