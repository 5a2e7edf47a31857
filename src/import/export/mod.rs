//! Writes a dissector as another tool's configuration. See `docs/reference/export.md`.
//!
//! `recipe` says how a field's registers become its value. Where a tool has no key for that,
//! `formula` spells it out, for a `template` of Home Assistant or a `lambda` of ESPHome.

mod csv;
mod esphome;
mod formula;
mod home_assistant;
mod lambda;
mod naming;
mod omissions;
mod recipe;
mod seen;
mod template;
mod yaml;

use anyhow::{Result, ensure};

pub use self::{omissions::Omissions, seen::Selection};
use self::{omissions::Why, recipe::Recipe};
use crate::{
    device::{Dissector, Field, field::Permission},
    model::Lang,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Target {
    /// A package for its Modbus integration
    HomeAssistant,
    /// A configuration with a modbus_controller
    Esphome,
    /// A register list, which `devices import` reads back
    Csv,
}

/// A field, and how its value is made.
struct Sensor<'a> {
    field: &'a Field,
    recipe: Recipe<'a>,
}

pub fn export(
    selection: &Selection<'_>,
    target: Target,
    lang: Lang,
    omissions: &mut Omissions,
) -> Result<String> {
    let dissector = selection.dissector;
    let alone: Vec<_> = dissector.fields().iter().filter(|field| field.coding.alone).collect();
    let mut sensors = Vec::new();
    for &field in &selection.fields {
        let usable = if target == Target::Csv { Ok(()) } else { poll(field, dissector, &alone) };
        match usable.and_then(|()| Recipe::of(field, dissector)) {
            Ok(recipe) => sensors.push(Sensor { field, recipe }),
            Err(why) => omissions.add(field, why),
        }
    }
    let text = match target {
        Target::HomeAssistant => home_assistant::write(selection, &sensors, lang, omissions),
        Target::Esphome => esphome::write(selection, &sensors, lang, omissions)?,
        Target::Csv => csv::write(&sensors, lang, omissions)?,
    };
    ensure!(omissions.count() < selection.fields.len(), "no field is left to write");
    Ok(text)
}

/// Whether a read of just the field's registers gives the field.
fn poll(field: &Field, dissector: &Dissector, alone: &[&Field]) -> Result<(), Why> {
    let is_readable = |field: &Field| field.coding.permission != Permission::Write;
    let stands_in = |other: &&Field| {
        is_readable(other) && (other.table, other.addresses()) == (field.table, field.addresses())
    };
    if !is_readable(field) {
        Err(Why::WriteOnly)
    } else if dissector.limits().read.is_some_and(|limit| field.width() > limit) {
        Err(Why::TooWide)
    } else if !field.coding.alone && alone.iter().any(stands_in) {
        Err(Why::Shadowed)
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests;
