//! The search for a value. It outlives its dialog, so that it can be narrowed at a later moment.

use std::collections::VecDeque;

use super::{
    relating::Relating,
    searching::{Searching, Stage},
};
use crate::{
    analysis::find::{Clue, Match, Spot},
    model::UnitKey,
    ui::{
        keys::{Action, Key},
        state::{App, Editor, Place, View, Window},
    },
};

/// Nobody reads further, and a search for 0 may fit every register.
pub(super) const MAX_LISTED: usize = 1000;

#[derive(Default)]
pub struct Finder {
    pub editor: Editor,
    pub index: usize,
    pub window: Window,
    /// The best first.
    pub matches: Vec<Match>,
    /// With those that are not listed.
    pub count: usize,
    pub mistake: Option<String>,
    /// Clues that wait for the one before, or until the views have reached their moment. Each has
    /// the text that it was typed as.
    pub(super) waiting: VecDeque<(Clue, Editor)>,
    pub(super) searching: Option<Searching>,
    /// The value that the matches follow, if they come from no clues.
    pub origin: Option<Origin>,
    pub(super) relating: Option<Relating>,
    pub(super) clues: Vec<Clue>,
    /// After each of the last clues.
    pub(super) stages: Vec<Stage>,
}

pub struct Origin {
    pub words: String,
    pub unit: Option<String>,
}

impl Finder {
    pub(super) fn of(origin: Origin, relating: Relating) -> Self {
        Self { origin: Some(origin), relating: Some(relating), ..Self::default() }
    }

    pub(super) fn list(&mut self, mut matches: Vec<Match>) {
        (self.count, self.index) = (matches.len(), 0);
        matches.truncate(MAX_LISTED);
        self.matches = matches;
    }

    pub fn is_busy(&self) -> bool {
        !self.waiting.is_empty() || self.searching.is_some() || self.relating.is_some()
    }

    /// Whether the keys are about the matches, and not about a clue that is being typed.
    pub fn is_browsing(&self) -> bool {
        self.editor.text.is_empty() && !self.matches.is_empty() && !self.is_busy()
    }

    pub fn has_clues(&self) -> bool {
        !self.clues.is_empty()
    }

    /// `47.5, then went up`.
    pub fn trail(&self) -> String {
        if let Some(origin) = &self.origin {
            return origin.words.clone();
        }
        self.clues.iter().map(Clue::to_string).collect::<Vec<_>>().join(", then ")
    }

    /// The unit that was typed after a value, or that of the value which is followed.
    pub(super) fn unit(&self) -> Option<&str> {
        let typed = self.clues.iter().rev().find_map(|clue| match clue {
            Clue::Value(wanted) => wanted.unit.as_deref(),
            _ => None,
        });
        typed.or_else(|| self.origin.as_ref()?.unit.as_deref())
    }

    /// The selected match, if it lies there.
    pub(super) fn match_at(&self, spot: Spot) -> Option<&Match> {
        self.matches.get(self.index).filter(|found| found.spot == spot)
    }

    /// Once what was sought has a name, the next search is for something else.
    /// Returns whether this was a match.
    pub(super) fn forget_if_at(&mut self, unit: UnitKey, place: Place) -> bool {
        let spot = Spot { unit, table: place.table, address: place.address };
        let is_match = self.matches.iter().any(|found| found.spot == spot);
        if is_match {
            *self = Self::default();
        }
        is_match
    }

    pub(in crate::ui::state) fn press(&mut self, key: Key) {
        self.editor.press(key);
        self.mistake = None;
    }
}

impl App {
    pub(in crate::ui::state) fn act_in_finder(&mut self, action: Action) {
        let finder = &mut self.naming.finder;
        finder.mistake = None;
        match (action, finder.matches.get(finder.index).filter(|_| finder.is_browsing()).cloned()) {
            (Action::Go(motion), _) => {
                finder.index = finder.window.moved(finder.index, finder.matches.len(), motion);
            }
            (Action::Open, Some(found)) => self.show_match(&found),
            (Action::Name, Some(found)) => {
                let name = found.field.as_ref().map(|field| &*field.name);
                self.open_form(found.spot, name, Some(&found), None);
            }
            (Action::Open, None) => match finder.editor.text.parse() {
                Ok(clue) => {
                    let typed = std::mem::take(&mut finder.editor);
                    // A value starts a search of its own, and does not narrow a list of followers.
                    if finder.origin.is_some() {
                        *finder = Finder::default();
                    }
                    finder.waiting.push_back((clue, typed));
                }
                Err(mistake) => finder.mistake = Some(mistake.to_string()),
            },
            (Action::Undo, _) if finder.stages.len() > 1 || finder.clues.len() == 1 => {
                finder.clues.pop();
                finder.stages.pop();
                finder.list_last_stage();
            }
            (Action::Undo, _) => {
                finder.mistake = Some("no more clues can be taken back".to_owned())
            }
            (Action::Find, _) => {
                *finder =
                    Finder { editor: std::mem::take(&mut finder.editor), ..Finder::default() };
            }
            _ => (self.dialog, finder.editor, finder.waiting) = Default::default(),
        }
    }

    fn show_match(&mut self, found: &Match) {
        let Spot { unit, table, address } = found.spot;
        (self.dialog, self.view, self.chart, self.naming.bit) = (None, View::Registers, None, None);
        self.unit.select(unit);
        self.register.select(Place { table, address, field: None });
        // It must not be hidden. Which rows are depends on the guesses, which may be yet to come.
        let is_shown = |it: Place| (it.table, it.address) == (table, address);
        if self.guesses(unit).is_none() || !self.selected_place().is_some_and(is_shown) {
            (self.since_mark_only, self.naming.unnamed_only, self.naming.mutes) =
                Default::default();
        }
        self.say(format!("It reads {} as {}; e names it so", found.reading, found.how()));
    }
}
