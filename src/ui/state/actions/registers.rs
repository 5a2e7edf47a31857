//! What the keys do in the table of registers and in the grid of bits.

use crate::ui::{keys::Action, state::App};

impl App {
    pub(super) fn act_in_registers(&mut self, action: Action) {
        let is_narrowed = self.since_mark_only || self.naming.unnamed_only;
        match action {
            Action::Go(motion) => {
                self.settle_selection();
                self.register.go(&self.places(), motion);
            }
            Action::Sideways(by) => self.next_unit(by),
            // The highest bit is on the left.
            Action::NextBit(by) => {
                self.naming.bit =
                    self.selected_bit().map(|bit| (bit as isize - by).rem_euclid(16) as u8);
            }
            Action::Open => {
                self.settle_selection();
                self.open_chart();
            }
            Action::Back if self.naming.bit.is_some() => self.naming.bit = None,
            Action::Back if is_narrowed => {
                (self.since_mark_only, self.naming.unnamed_only) = (false, false)
            }
            Action::ChangesOnly => self.toggle_since_mark(),
            Action::UnnamedOnly => self.naming.unnamed_only ^= true,
            Action::Bits => self.toggle_bits(),
            Action::Mute => self.toggle_mutes(),
            Action::Name => self.ask_name(),
            Action::Followers => self.ask_followers(),
            Action::Undo => self.undo(),
            _ => {}
        }
    }

    /// Moves the selection to the row that is drawn as selected.
    fn settle_selection(&mut self) {
        self.selected_place().into_iter().for_each(|place| self.register.select(place));
    }

    /// A coil has only its bit 0.
    pub fn selected_bit(&self) -> Option<u8> {
        let is_coil = || self.selected_place().is_some_and(|place| place.table.holds_bits());
        self.naming.bit.map(|bit| if is_coil() { 0 } else { bit })
    }

    fn next_unit(&mut self, by: isize) {
        let units = self.units();
        let at = (self.unit.index(&units) as isize + by).checked_rem_euclid(units.len() as isize);
        if let Some(at) = at {
            self.unit.select(units[at as usize]);
            self.register = Default::default();
        }
    }

    fn toggle_since_mark(&mut self) {
        // A mark that was just put into a file is reached only once the history has been read again.
        let may_have_mark = self.digest.analysis.registers.mark.is_some() || self.is_relabelling();
        if may_have_mark || self.since_mark_only {
            self.since_mark_only ^= true;
        } else {
            self.say("There is no mark yet: press m, then make something happen");
        }
    }

    /// The grid opens on the bit that has flipped least often since the mark.
    fn toggle_bits(&mut self) {
        let rarest = || {
            let place = self.selected_place()?;
            let flips = self.row(place)?.flips_since_mark(place.address);
            (0..16u8)
                .filter(|&bit| flips[usize::from(bit)] > 0)
                .min_by_key(|&bit| flips[usize::from(bit)])
        };
        self.naming.bit = self.naming.bit.is_none().then(|| rarest().unwrap_or(0));
    }
}
