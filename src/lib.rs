//! A passive Modbus sniffer.
//!
//! Feed a [`Sniffer`] the bytes of a serial bus, cut up in any way, and it gives back [`Event`]s:
//! requests paired with their replies, and the noise between them. A [`Dissector`] names a
//! device's registers. The library does no I/O on a bus.
//!
//! With the feature `files`, a `Capture` gives the events of any file that `modtap read` opens, and
//! the doctor's `Diagnosis` of them; see `examples/read.rs` and `examples/doctor.rs`. With
//! `default-features = false`, that feature, the program and their dependencies are left out.
//!
//! This is `examples/values.rs`:
//!
#![doc = concat!("```\n", include_str!("../examples/values.rs"), "```")]
// The library alone uses only a part of the stages that it shares with the program.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "files")]
mod analysis;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod decode;
mod device;
#[cfg(feature = "files")]
mod formats;
#[cfg(all(feature = "cli", any(fuzzing, test)))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "cli")]
mod import;
#[cfg(feature = "files")]
mod input;
mod modbus;
mod model;
#[cfg(feature = "cli")]
mod output;
#[cfg(feature = "files")]
mod run;
#[cfg(feature = "cli")]
mod ui;

#[cfg(feature = "files")]
pub use api::{Capture, Diagnosis, Finding, Incident, Severity};
pub use api::{Dissector, Error, Event, Frame, Sniffer, Status, Table, Transaction, Value};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
