//! Finds the rows of a table, in lists, in sections and in groups.

use toml_edit::{DocumentMut, Item, TableLike, Value};

use crate::modbus::Table;

/// A row that stands for one field or one stretch of reserved addresses.
#[derive(Clone)]
pub struct Row {
    /// The index of each of its groups, and then its own.
    pub path: Vec<usize>,
    /// With what its groups put around it.
    pub name: Option<String>,
    /// What they put before it and after it.
    pub frame: [String; 2],
    pub address: i64,
    /// What its groups add to its `at`.
    pub base: i64,
    pub is_hex: bool,
    pub reserved: Option<i64>,
    /// The keys of its groups, besides `fields`.
    pub inherited: Vec<String>,
}

impl Row {
    pub fn index(&self) -> usize {
        self.path.last().copied().unwrap_or(0)
    }

    pub fn group(&self) -> &[usize] {
        &self.path[..self.path.len().saturating_sub(1)]
    }

    pub fn inherits(&self, key: &str) -> bool {
        self.inherited.iter().any(|inherited| inherited == key)
    }
}

/// Repeats and blocks are left out, since no one row of theirs is a single field's.
pub fn of(document: &DocumentMut, table: Table) -> Vec<Row> {
    let (path, frame, inherited) = Default::default();
    let top = Row {
        path,
        name: None,
        frame,
        address: 0,
        base: 0,
        is_hex: false,
        reserved: None,
        inherited,
    };
    let mut found = Vec::new();
    document.get(table.name()).into_iter().for_each(|list| collect(list, &top, &mut found));
    found
}

fn collect(list: &Item, group: &Row, found: &mut Vec<Row>) {
    for (index, keys) in items(list).into_iter().enumerate() {
        if keys.contains_key("for") || keys.contains_key("use") {
            continue;
        }
        let (at, name) = (keys.get("at"), keys.get("name").and_then(Item::as_str));
        let mut row = Row {
            path: [&group.path[..], &[index]].concat(),
            address: group.address + at.and_then(Item::as_integer).unwrap_or(0),
            base: group.address,
            is_hex: at.is_some_and(|at| at.to_string().trim_start().starts_with("0x")),
            reserved: keys.get("reserved").and_then(Item::as_integer),
            ..group.clone()
        };
        let Some(fields) = keys.get("fields") else {
            row.name = name.map(|name| [&row.frame[0], name, &row.frame[1]].concat());
            found.push(row);
            continue;
        };
        if let Some((before, after)) = name.and_then(|name| name.split_once("{}")) {
            row.frame = [[&row.frame[0], before].concat(), [after, &row.frame[1]].concat()];
        }
        let handed_down = keys.iter().map(|(key, _)| key).filter(|&key| key != "fields");
        row.inherited.extend(handed_down.map(str::to_owned));
        collect(fields, &row, found);
    }
}

/// A lone table is a list of one.
pub fn items(list: &Item) -> Vec<&dyn TableLike> {
    match list {
        Item::ArrayOfTables(rows) => rows.iter().map(|row| row as _).collect(),
        Item::Value(Value::Array(rows)) => {
            rows.iter().filter_map(Value::as_inline_table).map(|row| row as _).collect()
        }
        lone => lone.as_table_like().into_iter().collect(),
    }
}

pub fn item_mut(list: &mut Item, index: usize) -> Option<&mut dyn TableLike> {
    match list {
        Item::ArrayOfTables(rows) => Some(rows.get_mut(index)?),
        Item::Value(Value::Array(rows)) => Some(rows.get_mut(index)?.as_inline_table_mut()?),
        lone => lone.as_table_like_mut(),
    }
}

/// The list of the group at `path`; with an empty path, that of the table, which may be missing.
pub fn list_mut<'a>(
    document: &'a mut DocumentMut,
    table: Table,
    path: &[usize],
) -> Option<&'a mut Item> {
    let top = &mut document[table.name()];
    path.iter().try_fold(top, |list, &index| item_mut(list, index)?.get_mut("fields"))
}

pub fn keys_mut<'a>(
    document: &'a mut DocumentMut,
    table: Table,
    row: &Row,
) -> Option<&'a mut dyn TableLike> {
    item_mut(list_mut(document, table, row.group())?, row.index())
}
