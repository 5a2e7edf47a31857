//! Turns the register maps that people have into dissector files. See `docs/reference/import.md`.
//!
//! Every reader gives the same [`Field`]s, and tells the [`Report`] what it assumed and left out.
//! `names` makes identifiers for them, and `write` prints them.

mod cell;
pub mod draft;
pub mod export;
mod field;
mod names;
mod report;
pub mod table;
pub mod tools;
mod traffic;
mod unit;
mod write;

use std::collections::HashSet;

use anyhow::{Context, Result, ensure};

use self::{
    field::Field,
    write::{Heading, Origin},
};
pub use self::{report::Report, traffic::Traffic};
use crate::device::{Source, field::Order};

/// In characters. Longer text is an explanation, and would not fit a row of the screen.
const LONGEST_LABEL: usize = 80;

/// What a reader found of one device.
struct Map {
    /// By table and address.
    fields: Vec<Field>,
    /// Of the values that have no order of their own.
    order: Order,
    /// Whether the addresses were written in hex.
    is_hex: bool,
}

/// A dissector file that has passed its check.
pub struct Imported {
    pub text: String,
    pub fields: usize,
}

impl Map {
    /// A field that the format refuses costs its own row, and not the file.
    fn into_dissector(self, id: &str, report: &mut Report) -> Result<Imported> {
        self.into_dissector_of(Origin::List, id, report)
    }

    fn into_dissector_of(
        mut self,
        origin: Origin,
        id: &str,
        report: &mut Report,
    ) -> Result<Imported> {
        self.drop_lost_factors(report);
        names::assign(&mut self.fields, report);
        let assumptions = report.general().map(str::to_owned).collect();
        let mut heading = Heading {
            id: names::dissector_id(id),
            origin,
            assumptions,
            order: self.order,
            hex: self.is_hex,
        };
        let checked = |heading: &Heading, fields: &[Field]| {
            let text = write::dissector(heading, fields);
            Source::new("the result", text.clone()).check().map(|_| text)
        };
        let mut text = checked(&heading, &self.fields);
        if text.is_err() {
            let assumptions = std::mem::take(&mut heading.assumptions);
            self.fields.retain(|field| {
                let alone = checked(&heading, std::slice::from_ref(field));
                if let Err(error) = &alone {
                    // What precedes the cause is a line of the file that is not written.
                    let error = error.to_string();
                    let cause = error.split_once(": ").map_or(&*error, |(_, cause)| cause);
                    report.skip(&field.place, format!("it makes no valid field: {cause}"));
                }
                alone.is_ok()
            });
            heading.assumptions = assumptions;
            self.drop_lost_factors(report);
            text = checked(&heading, &self.fields);
        }
        ensure!(!self.fields.is_empty(), "no row of the list describes a register");
        let text = text.context("the list makes no valid dissector")?;
        Ok(Imported { text, fields: self.fields.len() })
    }

    fn drop_lost_factors(&mut self, report: &mut Report) {
        let keys: HashSet<_> = self.fields.iter().filter_map(|field| field.key.clone()).collect();
        for field in &mut self.fields {
            if field.exponent_from.iter().chain(&field.factor_from).any(|key| !keys.contains(key)) {
                let name = report::excerpt(&field.label);
                report.raw(&field.place, format!("{name}: its scale factor is not in the file"));
                field.make_raw();
            }
        }
    }
}
