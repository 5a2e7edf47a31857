//! Registers that go together: those that follow a known value, and those that two units share.

mod fit;
mod following;
mod frames;
mod same;

pub use self::{
    following::{Follower, Following, Reference},
    same::{Likeness, Pair, Sameness},
};
