//! Where a value is kept: `modtap find`, and the search on the screen.
//!
//! An [`Image`] has the latest word of every register. A [`Clue`] is what the user knows of the
//! value. A [`Probe`] tries one value against the words in every [`Way`] of coding it, a [`Search`]
//! keeps what fits all clues so far, and its [`Match`]es are the best of that for each place.
//!
//! For a file, an [`Inquiry`] gives each clue its [`Moment`], [`Since`] compares two moments, and
//! [`relations`] finds registers that go together.

mod bits;
mod clue;
mod forms;
mod image;
mod inquiry;
mod moment;
mod probe;
mod ranking;
pub mod relations;
mod search;
mod since;
mod spelled;
mod target;
mod way;

pub use self::{
    bits::bits_changed,
    clue::{Clue, Trend, Wanted},
    forms::is_measurable,
    image::{Image, Spot},
    inquiry::Inquiry,
    moment::Moment,
    probe::Probe,
    ranking::Match,
    search::Search,
    since::{Moved, Since},
    way::{Byte, Way},
};

#[cfg(test)]
pub(super) mod tests;
