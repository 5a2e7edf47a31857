//! Keeps the guesses of the selected unit up to date. A unit is weighed as a whole, which takes
//! longer than a key may wait, so that is done aside, on a copy of its evidence.

use std::time::Duration;

use crate::{
    analysis::guess::Guesses,
    model::UnitKey,
    ui::{
        history::Id,
        state::{App, View, aside::Aside},
    },
};

/// While traffic flows, guesses are made again this often for each thousand registers of the unit.
const GUESS_TIME: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Guesser {
    made: Option<(Basis, Guesses)>,
    making: Option<(Basis, Aside<Guesses>)>,
}

/// What some guesses rest on.
#[derive(Clone, Copy)]
struct Basis {
    unit: UnitKey,
    digested: Id,
    /// The uptime from which they may be made again.
    due: Duration,
}

impl App {
    pub fn guesses(&self, unit: UnitKey) -> Option<&Guesses> {
        let (basis, guesses) = self.naming.guesser.made.as_ref()?;
        (basis.unit == unit).then_some(guesses)
    }

    /// Returns whether there was anything to do.
    pub(super) fn step_guesses(&mut self) -> bool {
        let guesser = &mut self.naming.guesser;
        if let Some((basis, aside)) = &guesser.making {
            if let Some(outcome) = aside.outcome() {
                guesser.made = Some((*basis, outcome.unwrap_or_default()));
                guesser.making = None;
            }
            return true;
        }
        let Some(unit) = self.unit_to_guess() else { return false };
        let evidence = self.digest.analysis.evidence.unit(unit).cloned().unwrap_or_default();
        let dissector = self.run.devices.dissector(unit).cloned();
        let thousands = (evidence.traces().count() / 1000) as u32;
        let due = self.uptime + GUESS_TIME * (1 + thousands);
        let aside = Aside::start(move || Guesses::of(&evidence, dissector.as_deref()));
        self.naming.guesser.making = Some((Basis { unit, digested: self.digest.next, due }, aside));
        true
    }

    /// The unit that Registers shows, if its guesses are missing or old.
    fn unit_to_guess(&self) -> Option<UnitKey> {
        let unit = (self.view == View::Registers).then(|| self.selected_unit())??;
        let digested = self.digest.next;
        let flows = self.is_playing() || !self.is_held() && self.capture.end.is_none();
        let is_at_rest = !flows && digested >= self.horizon();
        let is_good = |(it, _): &(Basis, _)| {
            it.unit == unit && (it.digested == digested || !is_at_rest && self.uptime < it.due)
        };
        (!self.naming.guesser.made.as_ref().is_some_and(is_good)).then_some(unit)
    }
}
