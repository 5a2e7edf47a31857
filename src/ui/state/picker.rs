//! The choice of a unit's dissector. It opens at once, and is ranked in the background.

use super::{App, Dialog, Editor, Motion, Window, aside::Aside, work::repeat};
use crate::{
    device::{Candidate, Identifier, edit::usual_id},
    model::{Event, Transaction, UnitKey},
    ui::{
        history::{self, Id},
        keys::{Action, Key},
    },
};

/// The picker's entry that takes a dissector away.
const NO_DEVICE: (&str, &str) = ("none", "Show bare registers");
/// The ranking rests on this many of the first events, where names are read, and of the last.
const RANKED_EVENTS: u64 = 5000;

/// A choice among the dissectors, narrowed by what is typed. Text that fits none of them is taken
/// as `--device` takes it: a file, or an id with options.
pub struct Picker {
    pub unit: UnitKey,
    pub editor: Editor,
    pub index: usize,
    pub window: Window,
    all: Vec<(String, String)>,
    ranking: Ranking,
    /// Whether the user has moved the selection, which then stays on its dissector.
    is_moved: bool,
    /// Whether Enter has been pressed, and waits for the ranking.
    is_accepted: bool,
}

/// From the history, so that a unit which the user or a report has named is ranked too.
enum Ranking {
    Gathering {
        next: Id,
        exchanges: Vec<Transaction>,
    },
    /// Dozens of files are parsed for it.
    Weighing(Aside<Vec<Candidate>>),
    Done(Vec<Candidate>),
}

impl Picker {
    /// Ids with their titles.
    pub fn choices(&self) -> Vec<&(String, String)> {
        let wanted = self.editor.text.trim().to_lowercase();
        let fits = |text: &str| text.to_lowercase().contains(&wanted);
        self.all.iter().filter(|(id, title)| fits(id) || fits(title)).collect()
    }

    pub fn is_ranked(&self) -> bool {
        matches!(self.ranking, Ranking::Done(_))
    }

    /// How well a dissector fits the unit's traffic, if it has any field there.
    pub fn candidate(&self, id: &str) -> Option<&Candidate> {
        let Ranking::Done(ranking) = &self.ranking else { return None };
        ranking.iter().find(|candidate| *candidate.device == *id)
    }

    /// Whoever is quicker than the ranking still means the best one. Returns whether that is so,
    /// and the choice is then made once it is ranked.
    pub(super) fn put_off(&mut self) -> bool {
        self.is_accepted = !self.is_ranked() && !self.is_moved && self.choices().len() > 1;
        self.is_accepted
    }

    pub(super) fn go(&mut self, motion: Motion) {
        self.index = self.window.moved(self.index, self.choices().len(), motion);
        (self.is_moved, self.is_accepted) = (true, false);
    }

    pub(super) fn press(&mut self, key: Key) {
        self.editor.press(key);
        (self.index, self.is_moved, self.is_accepted) = (0, false, false);
    }

    fn spec(&self) -> String {
        self.choices().get(self.index).map_or(self.editor.text.trim(), |(id, _)| id).to_owned()
    }

    fn select(&mut self, id: Option<&str>) {
        self.index = self.choices().iter().position(|(own, _)| Some(&**own) == id).unwrap_or(0);
    }

    fn sort(&mut self, ranking: Vec<Candidate>, likely: Option<String>) {
        let kept = if self.is_moved { Some(self.spec()) } else { likely };
        let is_typed = !self.is_moved && !self.editor.text.is_empty();
        self.all.sort_by_key(|(id, _)| ranking.iter().take_while(|it| *it.device != **id).count());
        self.ranking = Ranking::Done(ranking);
        self.select(kept.as_deref().filter(|_| !is_typed));
    }
}

impl App {
    pub(super) fn ask_device(&mut self) {
        // On a mark, on noise or on a finding about the whole bus, it is the unit last looked at.
        let Some(unit) = self.selected_unit().or_else(|| self.unit.current(&self.units())) else {
            return self.say("No unit has been heard yet");
        };
        // A file that was written since the start is offered too.
        self.run.devices.reload_catalog();
        let listed = self.run.devices.catalog().listed();
        let mut all: Vec<_> =
            listed.filter_map(|it| Some((it.id().to_owned(), it.title()?.to_owned()))).collect();
        all.push((NO_DEVICE.0.to_owned(), NO_DEVICE.1.to_owned()));
        let (editor, window) = Default::default();
        let ranking = Ranking::Gathering { next: 0, exchanges: Vec::new() };
        let mut picker = Picker {
            unit,
            editor,
            index: 0,
            window,
            all,
            ranking,
            is_moved: false,
            is_accepted: false,
        };
        picker.select(self.likely_device(unit).as_deref());
        self.dialog = Some(Dialog::Device(picker));
    }

    /// The file that was made for a unit of this number in an earlier run, if this one has none.
    pub fn earlier_file(&self, unit: UnitKey) -> Option<String> {
        let devices = &self.run.devices;
        let entry = devices.catalog().find(&usual_id(unit))?;
        devices.dissector(unit).is_none().then(|| entry.id().to_owned())
    }

    fn likely_device(&self, unit: UnitKey) -> Option<String> {
        self.earlier_file(unit).or_else(|| Some(self.assignment(unit)?.device.to_string()))
    }

    /// Takes the ranking a little further; returns whether there was any to do.
    pub(super) fn step_ranking(&mut self) -> bool {
        let Some(Dialog::Device(mut picker)) =
            self.dialog.take_if(|it| matches!(it, Dialog::Device(_)))
        else {
            return false;
        };
        let worked = self.rank(&mut picker);
        let is_due = picker.is_accepted && picker.is_ranked();
        self.dialog = Some(Dialog::Device(picker));
        if is_due {
            self.act_in_dialog(Action::Open);
        }
        worked
    }

    fn rank(&self, picker: &mut Picker) -> bool {
        let (history, unit) = (&self.history, picker.unit);
        match &mut picker.ranking {
            Ranking::Done(_) => return false,
            Ranking::Gathering { next, exchanges } => {
                let length = history::id_of(RANKED_EVENTS);
                let gather = || {
                    if *next >= history.start() + length {
                        *next = (*next).max(history.end().saturating_sub(length));
                    }
                    match history.advance(next, history.end())? {
                        (_, Event::Transaction(it)) if it.key() == unit => exchanges.push(it),
                        _ => {}
                    }
                    Some(())
                };
                repeat(gather);
                if *next >= history.end() || exchanges.len() as u64 >= 2 * RANKED_EVENTS {
                    let (catalog, exchanges) =
                        (self.run.devices.catalog().clone(), std::mem::take(exchanges));
                    picker.ranking = Ranking::Weighing(Aside::start(move || {
                        let mut identifier = Identifier::default();
                        exchanges.iter().for_each(|it| _ = identifier.observe(&catalog, it));
                        identifier.ranking(&catalog, unit)
                    }));
                }
            }
            Ranking::Weighing(aside) => {
                if let Some(ranking) = aside.outcome() {
                    let ranking = self.run.devices.with_chain(unit, ranking.unwrap_or_default());
                    picker.sort(ranking, self.likely_device(unit));
                }
            }
        }
        true
    }

    pub(super) fn assign(&mut self, picker: &Picker) -> anyhow::Result<()> {
        let (unit, spec) = (picker.unit, picker.spec());
        let dissector =
            (spec != NO_DEVICE.0).then(|| self.run.devices.catalog().load(&spec)).transpose()?;
        self.say(match &dissector {
            Some(dissector) => format!("Unit {unit} is now read as {}", dissector.id()),
            None => format!("Unit {unit} now has no dissector"),
        });
        self.run.devices.assign(unit, dissector);
        self.dissectors_changed(&[unit]);
        Ok(())
    }
}
