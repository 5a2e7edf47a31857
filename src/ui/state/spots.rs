//! The places on the screen that can be clicked. Only drawing knows them, so drawing lists them.

use std::{cell::RefCell, ops::Range};

use super::Motion;
use crate::ui::keys::Action;

#[derive(Default)]
pub struct Spots(RefCell<Vec<(Range<u16>, u16, Action)>>);

impl Spots {
    pub fn clear(&self) {
        self.0.borrow_mut().clear();
    }

    pub fn add(&self, columns: Range<u16>, row: u16, action: Action) {
        self.0.borrow_mut().push((columns, row, action));
    }

    /// The items of the list that the keys move in, one a row from `top` down.
    pub fn add_list(&self, top: u16, items: Range<usize>) {
        for (item, row) in items.zip(top..) {
            self.add(0..u16::MAX, row, Action::Go(Motion::To(item)));
        }
    }

    /// An action for each of `columns`, which it is given counted from 0, on all of `rows`.
    pub fn add_columns(
        &self,
        columns: Range<u16>,
        rows: Range<u16>,
        action: impl Fn(usize) -> Action,
    ) {
        for (at, column) in columns.enumerate() {
            rows.clone().for_each(|row| self.add(column..column + 1, row, action(at)));
        }
    }

    pub fn at(&self, column: u16, row: u16) -> Option<Action> {
        let spots = self.0.borrow();
        let spot = spots.iter().find(|(columns, at, _)| *at == row && columns.contains(&column));
        spot.map(|&(.., action)| action)
    }
}
