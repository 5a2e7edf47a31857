//! Names and decodes registers from per-device dissector files.
//!
//! `format` turns a file's text into a [`Dissector`]: a sorted list of [`Field`]s. `apply` lays that
//! over a transaction. The [`Catalog`] has the files that have an id. [`Devices`] knows which unit has
//! which dissector and remembers its factors, and `identify` finds out where nobody said.

pub mod about;
mod apply;
mod arithmetic;
mod assignment;
pub mod catalog;
mod clock;
mod decode;
mod devices;
mod dissector;
#[cfg(feature = "cli")]
pub mod edit;
pub mod examples;
mod exceptions;
pub mod factor;
pub mod field;
mod format;
mod identify;
mod kind;
mod map;
mod memory;
pub mod names;
pub mod note;
pub mod number;
mod origin;
mod outline;
mod raw_type;
mod remarks;
mod spec;
pub mod sunspec;
mod validity;
mod version;
mod window;

pub use assignment::{Assignment, Choice};
pub use catalog::Catalog;
pub use devices::Devices;
pub use dissector::Dissector;
pub use field::Field;
pub use format::Source;
pub use identify::{Candidate, Identifier};
pub use raw_type::RawType;
pub use spec::{BadSpec, Selector};
pub use validity::Validity;

#[cfg(test)]
mod tests;
