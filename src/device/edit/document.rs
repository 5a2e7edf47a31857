//! Adds, changes and removes one field in the text of a file.

use anyhow::{Context, Result, bail, ensure};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Value};

use super::{
    Definition, keys, layout, meanings,
    rows::{self, Row},
};
use crate::{
    device::{Field, field::Order},
    modbus::Table,
};

const LOST: &str = "the row cannot be found in the file";

pub struct Document {
    pub toml: DocumentMut,
    /// Of the rows that give none.
    pub order: Order,
}

impl Document {
    pub fn add(&mut self, new: &Definition) -> Result<()> {
        self.free_reserved(new)?;
        let order = self.order;
        self.insert(new.table, new.address, |at| Ok(keys::row(new, at, order)))
    }

    pub fn change(&mut self, field: &Field, new: &Definition) -> Result<()> {
        self.free_reserved(new)?;
        if self.own_row(field)?.is_none() {
            let order = self.order;
            self.insert(field.table, field.address, |at| keys::copy(field, at, order))?;
            // A field that shares its registers does not give way to one with another name.
            if field.coding.shares && *field.name != new.name {
                self.do_without(field);
            }
        }
        let (row, old) = (self.own_row(field)?.context(LOST)?, Definition::of(field));
        let [before, after] = &row.frame;
        let inner = new.name.strip_prefix(before).and_then(|name| name.strip_suffix(after));
        let inner = inner.with_context(|| format!("its group makes the name {before}…{after}"))?;
        ensure!(
            old.label == new.label || !row.inherits("en"),
            "its group makes a part of its label"
        );
        let spell = |definition: &Definition| keys::of(definition, self.order);
        let pairs = spell(&old).into_iter().zip(spell(new));
        let keys = rows::keys_mut(&mut self.toml, field.table, &row).context(LOST)?;
        let shown = |key: &keys::Key| key.value.as_ref().map(Value::to_string);
        for (_, key) in pairs.filter(|(old, new)| shown(old) != shown(new)) {
            match key.value.or(key.neutral.filter(|_| row.inherits(key.name))) {
                Some(value) => layout::set(keys, key.name, value),
                None => layout::unset(keys, key.name),
            }
        }
        if old.name != new.name {
            layout::set(keys, "name", keys::template(inner));
        }
        keys::outdated(&old.kind, &new.kind).into_iter().for_each(|key| layout::unset(keys, key));
        if old.unit != new.unit {
            // They said what a value with the old unit was.
            ["quantity", "role"].into_iter().for_each(|key| layout::unset(keys, key));
        }
        self.change_names(field, &row, &old, new).context(LOST)
    }

    pub fn remove(&mut self, field: &Field) -> Result<()> {
        match self.own_row(field)? {
            Some(row) => self.remove_row(field.table, &row)?,
            None => self.do_without(field),
        }
        Ok(())
    }

    fn change_names(
        &mut self,
        field: &Field,
        row: &Row,
        old: &Definition,
        new: &Definition,
    ) -> Option<()> {
        let is_same_sort = old.named == new.named;
        if old.names == new.names && (is_same_sort || new.names.is_empty()) {
            return Some(());
        }
        let (key, section) = (meanings::key(new.named), meanings::section(new.named));
        let keys = rows::keys_mut(&mut self.toml, field.table, row)?;
        if !is_same_sort || new.names.is_empty() {
            layout::unset(keys, meanings::key(old.named));
        }
        if new.names.is_empty() {
            if row.inherits("enum") || row.inherits("flags") {
                layout::set(keys, "enum", InlineTable::new().into());
            }
            return Some(());
        }
        let old = Some(old).filter(|_| is_same_sort);
        // A table with a name is edited where it is, unless other rows would change with it.
        if let Some(name) = keys.get(key).and_then(Item::as_str).map(str::to_owned)
            && uses(self.toml.as_item(), key, &name) == 1
            && let Some(tables) = self.toml.get_mut(section).and_then(Item::as_table_like_mut)
            && let Some(entries) = tables.get_mut(&name).and_then(Item::as_table_like_mut)
        {
            meanings::update(entries, old, new);
            return Some(());
        }
        let keys = rows::keys_mut(&mut self.toml, field.table, row)?;
        if !keys.get(key).is_some_and(Item::is_table_like) {
            let names = field.coding.names.as_ref().filter(|_| is_same_sort);
            layout::set(keys, key, names.map(meanings::copy).unwrap_or_default().into());
        }
        meanings::update(keys.get_mut(key)?.as_table_like_mut()?, old, new);
        Some(())
    }

    /// `None` for a field of a base.
    fn own_row(&self, field: &Field) -> Result<Option<Row>> {
        let mut found = rows::of(&self.toml, field.table);
        found.retain(|row| row.name.as_deref() == Some(&field.name));
        if found.len() > 1 {
            found.retain(|row| row.address == i64::from(field.address));
            ensure!(found.len() == 1, "`{}` has a row for each option: edit the file", field.name);
        }
        if found.is_empty() && !self.toml.contains_key("extends") {
            bail!(
                "`{}` is made by a repeat or a block, with other fields: edit the file",
                field.name
            );
        }
        Ok(found.pop())
    }

    /// Puts a row in the order of addresses, where no group hands anything down to it.
    fn insert(
        &mut self,
        table: Table,
        address: u16,
        row: impl FnOnce(Value) -> Result<InlineTable>,
    ) -> Result<()> {
        let (all, wanted) = (rows::of(&self.toml, table), i64::from(address));
        let plain = || all.iter().filter(|row| row.inherited.is_empty());
        let below = plain().filter(|row| row.address <= wanted).max_by_key(|row| row.address);
        let (group, index) = match (below, plain().min_by_key(|row| row.address)) {
            (Some(below), _) => (below.group(), below.index() + 1),
            (None, Some(above)) => (above.group(), above.index()),
            (None, None) => (&[][..], usize::MAX),
        };
        let is_hex = below.or(all.first()).is_some_and(|row| row.is_hex);
        let row = row(at(wanted, is_hex))?;
        layout::insert(rows::list_mut(&mut self.toml, table, group).context(LOST)?, index, row);
        Ok(())
    }

    fn remove_row(&mut self, table: Table, row: &Row) -> Result<()> {
        let list = rows::list_mut(&mut self.toml, table, row.group()).context(LOST)?;
        layout::remove(list, row.index());
        Ok(())
    }

    /// Cuts the field's registers out of the rows that call them reserved.
    fn free_reserved(&mut self, new: &Definition) -> Result<()> {
        let (start, end) = (i64::from(new.addresses().start), i64::from(new.addresses().end));
        // Backwards, so that the indices of the rows that are still to come hold.
        for row in rows::of(&self.toml, new.table).into_iter().rev() {
            let Some(row_end) = row.reserved.map(|count| row.address + count) else { continue };
            if row_end <= start || end <= row.address {
                continue;
            }
            let list = rows::list_mut(&mut self.toml, new.table, row.group()).context(LOST)?;
            if end < row_end {
                let rest =
                    [("at", at(end - row.base, row.is_hex)), ("reserved", (row_end - end).into())];
                layout::insert(list, row.index() + 1, InlineTable::from_iter(rest));
            }
            match rows::item_mut(list, row.index()).filter(|_| row.address < start) {
                Some(keys) => layout::set(keys, "reserved", (start - row.address).into()),
                None => layout::remove(list, row.index()),
            }
        }
        Ok(())
    }

    fn do_without(&mut self, field: &Field) {
        let list = &mut self.toml["without"];
        if !list.is_array() {
            *list = Array::from_iter(list.as_str()).into();
        }
        list.as_array_mut().into_iter().for_each(|list| list.push(&*field.name));
    }
}

fn at(address: i64, is_hex: bool) -> Value {
    if is_hex { keys::number(format!("0x{address:04X}")) } else { address.into() }
}

/// How many rows, anywhere in `item`, have `key = "name"`.
fn uses(item: &Item, key: &str, name: &str) -> usize {
    let entries = rows::items(item).into_iter().flat_map(|table| table.iter());
    let count = |(own, item): (&str, &Item)| {
        usize::from(own == key && item.as_str() == Some(name)) + uses(item, key, name)
    };
    entries.map(count).sum()
}
