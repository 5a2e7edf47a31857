//! Changes one field in the user's own dissector file, and keeps the rest of it as it was written.
//!
//! A [`Target`] is the file that a unit's names go to. A [`Change`] is tried on its text, and is
//! stored only if the result builds. `rows` and `layout` know the ways to write a table in TOML,
//! `keys` and `meanings` spell a field, and `reload` hands the new dissector to the units.

mod definition;
mod document;
mod examples;
mod keys;
mod layout;
mod meanings;
mod reload;
mod rows;
mod store;
mod target;
#[cfg(test)]
mod tests;

pub use self::{
    definition::{Change, Definition, Named},
    reload::{CatchUp, Saved, Watch},
    target::{Home, Target, usual_id},
};
