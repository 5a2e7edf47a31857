//! Takes the clues of a search. Every register is tried in dozens of ways and the best are weighed
//! against the guesses, so that is done aside, on a copy of what the views show.

use std::sync::Arc;

use super::{Finder, finder::MAX_LISTED};
use crate::{
    analysis::find::{Clue, Match, Search},
    ui::state::{App, Editor, aside::Aside},
};

/// How many clues can be taken back. Each keeps its candidates.
const MAX_KEPT: usize = 4;

/// A clue that is being tried.
pub struct Searching {
    clue: Clue,
    typed: Editor,
    aside: Aside<Stage>,
}

/// What is left after a clue.
pub struct Stage {
    search: Arc<Search>,
    /// The best of `count`.
    matches: Vec<Match>,
    count: usize,
}

impl Finder {
    pub(super) fn list_last_stage(&mut self) {
        let last = self.stages.last().map(|stage| (stage.matches.clone(), stage.count));
        (self.matches, self.count) = last.unwrap_or_default();
        self.index = 0;
    }

    fn accept(&mut self, clue: Clue, stage: Stage) {
        // A trend has nothing to compare with yet, and so says no more than "any value".
        let is_void = matches!(clue, Clue::Trend(_)) && !self.has_clues();
        self.clues.push(if is_void { Clue::Any } else { clue });
        self.stages.push(stage);
        self.stages.drain(..self.stages.len().saturating_sub(MAX_KEPT + 1));
        self.list_last_stage();
    }

    /// The clue comes back to be corrected, unless the next one is being typed.
    fn refuse(&mut self, typed: Editor, why: &str) {
        self.mistake = Some(why.to_owned());
        self.waiting.clear();
        if self.editor.text.is_empty() {
            self.editor = typed;
        }
    }
}

impl App {
    /// Returns whether there was anything to do.
    pub(super) fn step_finder(&mut self) -> bool {
        let finder = &mut self.naming.finder;
        let Some(searching) = finder.searching.take() else { return self.start_search() };
        match searching.aside.outcome() {
            None => finder.searching = Some(searching),
            Some(None) => finder.refuse(searching.typed, "the search has failed"),
            Some(Some(stage)) if stage.count > 0 => finder.accept(searching.clue, stage),
            Some(Some(_)) => {
                let why = match finder.has_clues() {
                    true => "none of these fits that too; Ctrl-N starts a new search",
                    false => "no register holds that at this moment; try fewer digits",
                };
                finder.refuse(searching.typed, why);
            }
        }
        true
    }

    fn start_search(&mut self) -> bool {
        let is_loading =
            self.capture.is_loading() && !self.capture.is_followed() && !self.is_held();
        if is_loading || self.digest.next < self.horizon() {
            return false;
        }
        let (finder, analysis) = (&mut self.naming.finder, &self.digest.analysis);
        let Some((clue, typed)) = finder.waiting.pop_front() else { return false };
        let (image, evidence) = (analysis.image.clone(), analysis.evidence.clone());
        let (devices, sought) = (self.run.devices.clone(), clue.clone());
        let earlier = finder.stages.last().map(|stage| Arc::clone(&stage.search));
        let aside = Aside::start(move || {
            let search = match earlier.map(Arc::unwrap_or_clone) {
                Some(mut search) => {
                    search.narrow(&sought, &image);
                    search
                }
                None => Search::new(&sought, &image),
            };
            let mut matches = search.matches_in(&image, &evidence, &devices);
            let count = matches.len();
            matches.truncate(MAX_LISTED);
            matches.shrink_to_fit();
            Stage { search: Arc::new(search), matches, count }
        });
        finder.searching = Some(Searching { clue, typed, aside });
        true
    }
}
