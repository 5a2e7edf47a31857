//! The search for a value. It outlives its dialog, so that it can be narrowed at a later moment.

use super::relating::Relating;
use crate::{
    analysis::find::{Clue, Match, Search, Spot},
    model::UnitKey,
    ui::{
        keys::{Action, Key},
        state::{App, Editor, Place, View, Window},
    },
};

/// How many clues can be taken back. Each keeps its candidates.
const MAX_KEPT: usize = 4;
/// Nobody reads further, and a search for 0 may fit every register.
const MAX_LISTED: usize = 1000;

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
    /// A clue that waits until the views have reached their moment.
    pub waiting: Option<Clue>,
    /// The value that the matches follow, if they come from no clues.
    pub origin: Option<Origin>,
    pub(super) relating: Option<Relating>,
    clues: Vec<Clue>,
    /// After each of the last clues.
    searches: Vec<Search>,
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
        self.waiting.is_some() || self.relating.is_some()
    }

    /// Whether the keys are about the matches, and not about a clue that is being typed.
    pub fn is_browsing(&self) -> bool {
        self.editor.text.is_empty() && !self.matches.is_empty() && self.waiting.is_none()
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
                // A value starts a search of its own, and does not narrow a list of followers.
                Ok(clue) if finder.origin.is_some() => {
                    let editor = std::mem::take(&mut finder.editor);
                    *finder = Finder { editor, waiting: Some(clue), ..Finder::default() };
                }
                Ok(clue) => finder.waiting = Some(clue),
                Err(mistake) => finder.mistake = Some(mistake.to_string()),
            },
            (Action::Undo, _) if finder.searches.len() > 1 || finder.clues.len() == 1 => {
                finder.clues.pop();
                finder.searches.pop();
                self.list_matches();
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
        // It must not be hidden. Which rows are muted depends on the guesses.
        self.guess(unit);
        if self.selected_place().is_none_or(|it| (it.table, it.address) != (table, address)) {
            (self.since_mark_only, self.naming.unnamed_only, self.naming.mutes) =
                Default::default();
        }
        self.say(format!("It reads {} as {}; e names it so", found.reading, found.how()));
    }

    /// Takes a waiting clue; returns whether there was one.
    pub(super) fn step_finder(&mut self) -> bool {
        let is_digested = self.digest.next >= self.horizon();
        let is_loading =
            self.capture.is_loading() && !self.capture.is_followed() && !self.is_held();
        let finder = &mut self.naming.finder;
        let Some(clue) = finder.waiting.take_if(|_| is_digested && !is_loading) else {
            return false;
        };
        let image = &self.digest.analysis.image;
        let search = match finder.searches.last().cloned() {
            Some(mut search) => {
                search.narrow(&clue, image);
                search
            }
            None => Search::new(&clue, image),
        };
        if search.is_empty() {
            finder.mistake = Some(match finder.has_clues() {
                true => "none of these fits that too; Ctrl-N starts a new search".to_owned(),
                false => "no register holds that at this moment; try fewer digits".to_owned(),
            });
            return true;
        }
        // A trend has nothing to compare with yet, and so says no more than "any value".
        let is_void = matches!(clue, Clue::Trend(_)) && !finder.has_clues();
        finder.clues.push(if is_void { Clue::Any } else { clue });
        finder.searches.push(search);
        finder.searches.drain(..finder.searches.len().saturating_sub(MAX_KEPT + 1));
        finder.editor = Editor::default();
        self.list_matches();
        true
    }

    fn list_matches(&mut self) {
        let (finder, analysis) = (&mut self.naming.finder, &self.digest.analysis);
        let matches = finder.searches.last().map(|it| it.matches(analysis, &self.run.devices));
        finder.list(matches.unwrap_or_default());
    }
}
