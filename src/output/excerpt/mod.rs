//! Raw recordings of parts of a capture: a slice by time, or what lies around an alarm's matches.
//!
//! Only events tell what is wanted, and only records can be recorded. So `tee` copies the records
//! on their way to the decoder, and `cutter` cuts them where one event ends and the next begins.

mod cutter;
mod slice;
mod tee;
#[cfg(test)]
mod tests;
mod triggered;
mod windows;

pub use self::{slice::Slice, tee::Tee, triggered::Triggered, windows::Margins};
use crate::model::{Event, Gap, GapReason, Record, Time};

/// Stands for what was left out.
fn gap(time: Option<Time>) -> Record {
    Record::of(Event::Gap(Gap { time, lost_bytes: None, reason: GapReason::NotKept }))
}
