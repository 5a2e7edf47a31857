//! Keeps the examples of a file true to a field that was changed, so that its check still passes.

use toml_edit::{Array, DocumentMut, Item, TableLike, Value};

use super::{keys, layout, rows};
use crate::{
    device::{Dissector, examples::exchange, note},
    modbus::MIN_RTU_FRAME,
    model::{self, Dissection, Lang, Reading, text::hex},
};

/// The notes that come and go with the fields.
const OF_COVERAGE: [&str; 2] = [note::UNKNOWN_ADDRESS, note::SPLIT_FIELD];

/// What became of a field that examples may have a value of.
pub struct Fate<'a> {
    pub old: &'a str,
    pub new: Option<&'a str>,
    pub reads_the_same: bool,
}

/// `dissector` is that of the changed file, with its default options.
pub fn update(toml: &mut DocumentMut, fates: &[Fate<'_>], dissector: &Dissector) {
    let Some(list) = toml.get_mut("examples") else { return };
    for index in 0..rows::items(list).len() {
        let Some(example) = rows::item_mut(list, index) else { continue };
        let dissection = dissect(example, dissector);
        if let Some(values) = example.get_mut("values").and_then(Item::as_table_like_mut) {
            fates.iter().for_each(|fate| follow(values, fate, dissection.as_ref()));
        }
        dissection.inspect(|dissection| update_notes(example, dissection));
    }
}

/// `None` for an example with options or factors of its own, which `dissector` lacks.
fn dissect(example: &dyn TableLike, dissector: &Dissector) -> Option<Dissection> {
    let frame =
        |key| hex::parse(example.get(key)?.as_str()?).filter(|it| it.len() >= MIN_RTU_FRAME);
    let is_plain = !example.contains_key("options") && !example.contains_key("given");
    let transaction = exchange(&frame("request")?, frame("response").as_deref());
    is_plain.then(|| dissector.dissect(&transaction, Lang::En))
}

fn follow(values: &mut dyn TableLike, fate: &Fate<'_>, dissection: Option<&Dissection>) {
    let Some(before) = values.get(fate.old).and_then(Item::as_value).cloned() else { return };
    let read = |name: &str| expected(dissection?.values.iter().rfind(|it| *it.name == *name)?);
    let value = if fate.reads_the_same { Some(before) } else { fate.new.and_then(read) };
    let entry = fate.new.zip(value);
    if entry.as_ref().is_none_or(|(name, _)| *name != fate.old) {
        layout::unset(values, fate.old);
    }
    if let Some((name, mut value)) = entry {
        value.decor_mut().clear();
        layout::set(values, name, value);
    }
}

fn expected(value: &model::Value) -> Option<Value> {
    match &value.reading {
        Reading::Null => value.state.as_deref().map(keys::text),
        Reading::Bool(bit) => Some((*bit).into()),
        Reading::Text(text) => Some(keys::text(text)),
        number => Some(keys::number(number)),
    }
}

fn update_notes(example: &mut dyn TableLike, dissection: &Dissection) {
    let listed: Vec<&str> = match example.get("notes") {
        Some(Item::Value(Value::Array(codes))) => codes.iter().filter_map(Value::as_str).collect(),
        other => other.and_then(Item::as_str).into_iter().collect(),
    };
    let is_there = |code: &&str| dissection.notes.iter().any(|note| note.code == *code);
    if OF_COVERAGE.iter().all(|code| listed.contains(code) == is_there(code)) {
        return;
    }
    let others = listed.into_iter().filter(|code| !OF_COVERAGE.contains(code));
    let codes: Array = others.chain(OF_COVERAGE.into_iter().filter(is_there)).collect();
    if codes.is_empty() {
        layout::unset(example, "notes");
    } else {
        layout::set(example, "notes", codes.into());
    }
}
