//! Working out a device that has no manual: guesses, bits, the search and the form that names.

mod files;
mod filling;
mod finder;
mod form;
mod guesser;
mod mutes;
mod relating;
mod rows;
mod searching;
mod slots;

use self::{files::Files, finder::Finder, guesser::Guesser, mutes::Mutes};
pub use self::{
    files::short,
    form::Form,
    rows::Row,
    slots::{Slot, SlotContent},
};
use super::App;

#[derive(Default)]
pub struct Naming {
    pub unnamed_only: bool,
    /// The selected bit, while the grid of bits is shown.
    pub bit: Option<u8>,
    pub mutes: Mutes,
    is_mute_due: bool,
    pub finder: Finder,
    pub files: Files,
    guesser: Guesser,
}

impl App {
    /// Does a little of what naming has left to do; returns whether there was any.
    pub(super) fn step_naming(&mut self) -> bool {
        let of_dialog =
            self.step_form() | self.step_finder() | self.step_relating() | self.step_ranking();
        self.step_guesses() | self.step_catch_up() | self.step_mutes() | of_dialog
    }
}
