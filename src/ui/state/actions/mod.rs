//! What each key does outside the dialogs. Those that work everywhere are here, and each view has
//! a file for its own.

mod capture;
mod chart;
mod registers;
mod timeline;
mod traffic;
mod units;

use super::{Addresses, App, Dialog, Editor, View, Window};
use crate::ui::keys::{self, Action, Key};

impl App {
    pub fn press(&mut self, key: Key) {
        self.notice = None;
        match keys::action(self, key) {
            Some(Action::Quit) => self.quit = true,
            Some(action) if self.dialog.is_some() => self.act_in_dialog(action),
            Some(action) => self.act(action),
            None => self.type_key(key),
        }
    }

    /// Pasted text only ever goes into a dialog: as keys it could do anything.
    pub fn paste(&mut self, text: &str) {
        let plain = text.trim().chars().map(|c| if c.is_whitespace() { ' ' } else { c });
        plain.for_each(|c| self.type_key(Key::Char(c)));
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Show(view) => self.show(view),
            Action::NextView(by) => {
                let at = (self.view as isize + by).rem_euclid(View::ALL.len() as isize);
                self.show(View::ALL[at as usize]);
            }
            Action::Addresses => {
                self.addresses = match self.addresses {
                    Addresses::Decimal => Addresses::Hex,
                    Addresses::Hex => Addresses::Modicon,
                    Addresses::Modicon => Addresses::Decimal,
                };
            }
            Action::Filter => self.ask_filter(),
            Action::Mark => self.dialog = Some(Dialog::Mark(Editor::default())),
            Action::Find => self.dialog = Some(Dialog::Find),
            Action::Device => self.ask_device(),
            Action::Save => self.ask_save(),
            Action::Hold => self.player.toggle(&self.history),
            Action::Step => self.step_forward(),
            Action::Replay => self.toggle_replay(),
            Action::Speed(by) => self.player.change_speed(by),
            Action::Incident { forward } => self.go_to_incident(forward),
            Action::Bell => self.toggle_bell(),
            Action::Help => self.dialog = Some(Dialog::Help(Window::default())),
            _ => self.act_in_view(action),
        }
    }

    fn act_in_view(&mut self, action: Action) {
        match self.view {
            View::Traffic => self.act_in_traffic(action),
            View::Registers if self.chart.is_some() => self.act_in_chart(action),
            View::Registers => self.act_in_registers(action),
            View::Units => self.act_in_units(action),
            View::Findings => self.act_in_findings(action),
            View::Timeline => self.act_in_timeline(action),
        }
    }

    pub(super) fn show(&mut self, view: View) {
        let is_picked = self.view != View::Traffic || self.traffic.selected.is_some();
        if let Some(unit) = self.selected_unit().filter(|_| is_picked) {
            self.unit.select(unit);
        }
        let row = self.traffic.current().filter(|_| self.view == View::Traffic && is_picked);
        if let Some(position) = row.and_then(|id| self.position_of(id)) {
            self.put_cursor(position);
        }
        (self.view, self.chart) = (view, None);
        self.digest.refresh(&self.run.devices);
        // A report can take as long as a key may. One of half the traffic can wait for the beat.
        if self.focus.as_ref().is_some_and(|focus| focus.next >= self.horizon()) {
            self.refresh_focus();
        }
    }
}
