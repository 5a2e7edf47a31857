//! Saves names, undoes that, and follows dissector files that are edited elsewhere.

use std::path::Path;

use crate::{
    device::edit::{CatchUp, Change, Home, Saved, Target, Watch},
    model::UnitKey,
    ui::{
        history::Id,
        state::{App, Dialog, Place, View, work::repeat},
    },
};

/// Steps that can be undone, and the memory that their copies of the files may take.
const MAX_STEPS: usize = 100;
const MAX_STEP_BYTES: usize = 16 << 20;

#[derive(Default)]
pub struct Files {
    pub watch: Watch,
    /// The latest last, each with the words for what it did.
    steps: Vec<(Saved, String)>,
    /// The files that were made in this run and that the next will not use unasked, each with the
    /// flag that applies it.
    made: Vec<(Box<Path>, String)>,
    /// Each with how far it has come.
    catch_ups: Vec<(CatchUp, Id)>,
}

impl Files {
    pub fn can_undo(&self) -> bool {
        !self.steps.is_empty()
    }

    /// What to tell the user once the screen is gone.
    pub fn farewell(&self) -> impl Iterator<Item = String> {
        let line = |(path, flag): &(Box<Path>, String)| {
            format!("your names are in {}; to use them, add {flag}", path.display())
        };
        self.made.iter().map(line)
    }

    fn remember(&mut self, saved: Saved, words: String) {
        self.steps.push((saved, words));
        let bytes = |steps: &[(Saved, _)]| steps.iter().map(|(it, _)| it.size()).sum::<usize>();
        while self.steps.len() > MAX_STEPS
            || self.steps.len() > 1 && bytes(&self.steps) > MAX_STEP_BYTES
        {
            self.steps.remove(0);
        }
    }
}

/// With `~` for the user's home, which leaves room for the rest of a line.
pub fn short(path: &Path) -> String {
    let at_home = dirs::home_dir().and_then(|home| Some(path.strip_prefix(home).ok()?.to_owned()));
    at_home.map_or_else(|| path.to_owned(), |rest| Path::new("~").join(rest)).display().to_string()
}

impl App {
    /// The form stays open if the change cannot be stored.
    pub(super) fn save_form(&mut self, change: &Change) {
        let Some(Dialog::Form(mut form)) = self.dialog.take() else { return };
        let (saved, units) = match self.run.devices.save(&form.target, change) {
            Ok(done) => done,
            Err(error) => {
                // The next try starts from the file as it is by now.
                form.target =
                    Target::of(&self.run.devices, form.target.unit).unwrap_or(form.target);
                form.try_out();
                form.mistake = Some(format!("{error:#}"));
                return self.dialog = Some(Dialog::Form(form));
            }
        };
        let (target, files) = (&form.target, &mut self.naming.files);
        let words = match (&change.new, &change.old) {
            (Some(new), _) => new.name.clone(),
            (None, old) => format!("the removal of {}", old.as_deref().unwrap_or_default()),
        };
        if matches!(target.home, Home::New | Home::Import) {
            let flag = format!("--device {}={}", target.unit, target.id());
            files.made.push((target.path.as_path().into(), flag));
        }
        let next_time = match files.made.iter().find(|(path, _)| **path == *target.path) {
            Some((_, flag)) => format!(" Next time, add {flag}."),
            None if target.home == Home::OnBuiltIn => {
                " Later runs use it by themselves.".to_owned()
            }
            None => String::new(),
        };
        let said = format!("Saved; u undoes it.{next_time}\nThe file is {}", short(&target.path));
        files.remember(saved, words);
        self.say(said);
        if self.naming.finder.forget_if_at(target.unit, form.place) {
            // A search looks past what narrows the list, so its match may be hidden there.
            (self.since_mark_only, self.naming.unnamed_only, self.naming.mutes) =
                Default::default();
        }
        if self.view != View::Registers
            || self.selected_unit() != Some(target.unit)
            || self.naming.bit.is_none()
        {
            self.go_to_register(target.unit, Place { field: None, ..form.place }, change);
        }
        self.dissectors_changed(&units);
    }

    /// Several fields may start at one address, and then the selection is already on the right one.
    fn go_to_register(&mut self, unit: UnitKey, place: Place, change: &Change) {
        let is_there = self.view == View::Registers && self.selected_unit() == Some(unit);
        let at = |it: Place| (it.table, it.address);
        if !(is_there && change.old.is_some() && self.selected_place().map(at) == Some(at(place))) {
            (self.view, self.chart) = (View::Registers, None);
            self.unit.select(unit);
            self.register.select(place);
        }
    }

    pub(in crate::ui::state) fn undo(&mut self) {
        let Some((saved, words)) = self.naming.files.steps.pop() else { return };
        match self.run.devices.undo(&saved) {
            Ok(units) => {
                self.naming.files.made.retain(|(path, _)| path.exists());
                let state = if saved.path.exists() { "is as it was" } else { "is removed" };
                self.say(format!("Undid {words}: {} {state}", short(&saved.path)));
                self.dissectors_changed(&units);
            }
            Err(error) => {
                self.complain(format!("Cannot undo {words}: {error:#}"));
                self.naming.files.steps.push((saved, words));
            }
        }
    }

    /// Looks whether a dissector's file has changed.
    pub(in crate::ui::state) fn watch_files(&mut self) {
        let Some(units) = self.run.devices.reload(&mut self.naming.files.watch) else { return };
        match (&self.naming.files.watch.mistake, &*units) {
            (Some(mistake), _) => self.complain(format!("{mistake}; the last good version stays")),
            (None, []) => {}
            (None, [unit]) => self.say(format!("The dissector of unit {unit} was read again")),
            (None, _) => {
                self.say(format!("The dissectors of {} units were read again", units.len()))
            }
        }
        if !units.is_empty() {
            self.dissectors_changed(&units);
        }
        if let Some(Dialog::Form(form)) = &mut self.dialog
            && let Ok(target) = Target::of(&self.run.devices, form.target.unit)
        {
            (form.target, form.untried) = (target, Some(self.uptime));
        }
        self.changed = true;
    }

    /// Relabels everything, and once more when factors have been learnt from the history.
    pub(in crate::ui::state) fn dissectors_changed(&mut self, units: &[UnitKey]) {
        let catch_ups = &mut self.naming.files.catch_ups;
        catch_ups.retain(|(catch_up, _)| !units.contains(&catch_up.unit));
        let started = units.iter().filter_map(|&unit| self.run.devices.start_catch_up(unit));
        catch_ups.extend(started.map(|catch_up| (catch_up, 0)));
        self.chart = None;
        self.naming.guesser = Default::default();
        self.relabel();
    }

    pub(super) fn step_catch_up(&mut self) -> bool {
        let (history, catch_ups) = (&self.history, &mut self.naming.files.catch_ups);
        let Some((catch_up, next)) = catch_ups.last_mut() else { return false };
        let mut step = || {
            let (_, event) = history.advance(next, history.end())?;
            event.transaction().into_iter().for_each(|exchange| catch_up.observe(exchange));
            Some(())
        };
        // Twice the pace of a source, so that it reaches the end of a file that is still loading.
        repeat(&mut step);
        repeat(&mut step);
        if let Some((done, _)) = catch_ups.pop_if(|(_, next)| *next >= history.end()) {
            self.run.devices.finish_catch_up(done);
            if self.naming.files.catch_ups.is_empty() {
                self.relabel();
            }
        }
        true
    }
}
