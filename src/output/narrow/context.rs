//! `--context`: the exchanges before and after each match, as `grep -C` gives lines.

use std::{collections::VecDeque, io};

use super::Emit;
use crate::{model::Event, output::Shown};

/// Noise, marks and gaps between the exchanges come along. This many of them wait for a match.
const MOST_BETWEEN: usize = 1000;

pub struct Context {
    reach: usize,
    /// What has not been shown yet, and how much of it is exchanges.
    before: VecDeque<Event>,
    exchanges_before: usize,
    /// How many more exchanges follow the last match.
    owed: usize,
    has_matched: bool,
    /// Whether an event was left out since the last that was shown.
    has_skipped: bool,
}

impl Context {
    pub fn new(reach: usize) -> Self {
        let before = VecDeque::new();
        Self { reach, before, exchanges_before: 0, owed: 0, has_matched: false, has_skipped: false }
    }

    /// Takes an event that is no match.
    pub fn pass(&mut self, event: &Event, emit: Emit<'_>) -> io::Result<()> {
        let is_exchange = usize::from(event.transaction().is_some());
        if self.owed > 0 {
            self.owed -= is_exchange;
            return emit(event, &Shown { is_context: true, ..Shown::WHOLE });
        }
        self.before.push_back(event.clone());
        self.exchanges_before += is_exchange;
        while self.is_too_long() {
            let oldest = self.before.pop_front();
            self.exchanges_before -= usize::from(matches!(oldest, Some(Event::Transaction(_))));
            self.has_skipped = true;
        }
        Ok(())
    }

    /// Shows what came before a match. Returns whether the match itself follows a break.
    pub fn lead_in(&mut self, emit: Emit<'_>) -> io::Result<bool> {
        let mut follows_break = self.has_matched && self.has_skipped;
        for event in self.before.drain(..) {
            emit(&event, &Shown { is_context: true, follows_break, cells: None })?;
            follows_break = false;
        }
        (self.exchanges_before, self.owed) = (0, self.reach);
        (self.has_matched, self.has_skipped) = (true, false);
        Ok(follows_break)
    }

    fn is_too_long(&self) -> bool {
        let starts_between = self.before.front().is_some_and(|it| it.transaction().is_none());
        self.exchanges_before > self.reach
            || self.exchanges_before == self.reach && starts_between
            || self.before.len() > self.exchanges_before + MOST_BETWEEN
    }
}
