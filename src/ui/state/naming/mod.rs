//! Working out a device that has no manual: guesses, bits, the search and the form that names.

mod files;
mod filling;
mod finder;
mod form;
mod mutes;
mod relating;
mod rows;
mod slots;

use std::time::Duration;

use self::{files::Files, finder::Finder};
pub use self::{
    files::short,
    form::Form,
    mutes::Mutes,
    rows::Row,
    slots::{Slot, SlotContent},
};
use super::{App, View};
use crate::{analysis::guess::Guesses, model::UnitKey, ui::history::Id};

/// While traffic flows, guesses are made again this often for each thousand registers of the unit.
const GUESS_TIME: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Naming {
    pub unnamed_only: bool,
    /// The selected bit, while the grid of bits is shown.
    pub bit: Option<u8>,
    pub mutes: Mutes,
    pub finder: Finder,
    pub files: Files,
    guessed: Option<Guessed>,
}

/// The guesses for one unit, and when they were made.
struct Guessed {
    unit: UnitKey,
    guesses: Guesses,
    digested: Id,
    /// The uptime from which they may be made again.
    due: Duration,
}

impl Naming {
    pub fn forget_guesses(&mut self) {
        self.guessed = None;
    }
}

impl App {
    pub fn guesses(&self, unit: UnitKey) -> Option<&Guesses> {
        self.naming.guessed.as_ref().filter(|it| it.unit == unit).map(|it| &it.guesses)
    }

    /// Does a little of what naming has left to do; returns whether there was any.
    pub(super) fn step_naming(&mut self) -> bool {
        let of_dialog =
            self.step_form() | self.step_finder() | self.step_relating() | self.step_ranking();
        self.step_guesses() | self.step_catch_up() | of_dialog
    }

    fn step_guesses(&mut self) -> bool {
        if self.view != View::Registers {
            return false;
        }
        let Some(unit) = self.selected_unit() else { return false };
        let digested = self.digest.next;
        let flows = self.is_playing() || !self.is_held() && self.capture.end.is_none();
        let is_at_rest = !flows && digested >= self.horizon();
        let is_good = |it: &Guessed| {
            it.unit == unit && (it.digested == digested || !is_at_rest && self.uptime < it.due)
        };
        if self.naming.guessed.as_ref().is_some_and(is_good) {
            return false;
        }
        self.guess(unit);
        true
    }

    fn guess(&mut self, unit: UnitKey) {
        let evidence = self.digest.analysis.evidence.unit(unit);
        let dissector = self.run.devices.dissector(unit).map(|it| &**it);
        let guesses = evidence.map(|it| Guesses::of(it, dissector)).unwrap_or_default();
        let thousands = evidence.map_or(0, |it| it.traces().count() / 1000) as u32;
        let due = self.uptime + GUESS_TIME * (1 + thousands);
        self.naming.guessed = Some(Guessed { unit, guesses, digested: self.digest.next, due });
    }
}
