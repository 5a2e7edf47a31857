//! The codes of the remarks that a dissector makes.

use crate::model::{Note, Status, Transaction};

/// A write touches a field that the device only lets be read.
pub const READ_ONLY: &str = "read-only";
/// A value lies outside the range, or the list of choices, that the manual gives.
pub const OUT_OF_RANGE: &str = "out-of-range";
/// A read asks for more registers than the device hands out at once.
pub const OVER_READ_LIMIT: &str = "over-read-limit";
/// A write holds more registers than the device takes at once.
pub const OVER_WRITE_LIMIT: &str = "over-write-limit";
/// A write erases data in the device.
pub const DESTRUCTIVE: &str = "destructive";
/// A read or a write starts or ends in the middle of a field.
pub const SPLIT_FIELD: &str = "split-field";
/// A read or a write covers addresses that the dissector does not list.
pub const UNKNOWN_ADDRESS: &str = "unknown-address";

/// The remarks that call for a look. That some registers have no name yet is none of them, unless
/// the device refused the request, which it may explain.
pub fn warnings(exchange: &Transaction) -> impl Iterator<Item = &Note> {
    exchange
        .all_notes()
        .filter(|note| note.code != UNKNOWN_ADDRESS || exchange.status == Status::Exception)
}

pub(super) const ALL: [&str; 7] = [
    READ_ONLY,
    OUT_OF_RANGE,
    OVER_READ_LIMIT,
    OVER_WRITE_LIMIT,
    DESTRUCTIVE,
    SPLIT_FIELD,
    UNKNOWN_ADDRESS,
];
