//! Where a value is kept: `modtap find`, and the search on the screen.
//!
//! An [`Image`] has the latest word of every register. A [`Clue`] is what the user knows of the
//! value. A [`Probe`] tries one value against the words in every [`Way`] of coding it, a [`Search`]
//! keeps what fits all clues so far, and its [`Match`]es are the best of that for each place.

mod bits;
mod clue;
mod forms;
mod image;
mod probe;
mod ranking;
mod search;
mod spelled;
mod target;
mod way;

pub use self::{
    bits::bits_changed,
    clue::{Clue, Trend, Wanted},
    image::{Image, Spot},
    probe::Probe,
    ranking::Match,
    search::Search,
    way::{Byte, Way},
};

#[cfg(test)]
mod tests;
