//! Whether a value may be handed to a program that cannot see modtap's remarks on it.

use super::{
    Field,
    decode::{PARTIAL, UNKNOWN_SCALE, WRITE_ONLY},
    remarks::out_of_range,
};
use crate::model::{Reading, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Validity {
    Valid,
    /// The device marks it as no reading, it is out of its range, or its factor is not known.
    Invalid,
    /// The exchange touches the field, but does not show what it holds.
    NotShown,
}

impl Field {
    pub fn validity(&self, value: &Value) -> Validity {
        match value.state.as_deref() {
            Some(PARTIAL | UNKNOWN_SCALE | WRITE_ONLY) => Validity::NotShown,
            _ if value.reading == Reading::Null => Validity::Invalid,
            _ if out_of_range(self, value).is_some() => Validity::Invalid,
            _ => Validity::Valid,
        }
    }
}
