//! The prompts and pop-ups, and what keys do in them.

use std::path::{Path, PathBuf};

use super::{App, Editor, Motion, Window};
use crate::{
    analysis::filter::FilterError,
    device::{Candidate, Identifier},
    model::UnitKey,
    output::Format,
    ui::{
        history,
        keys::{Action, Key},
    },
};

/// The picker's entry that takes a dissector away.
const NO_DEVICE: (&str, &str) = ("none", "Show bare registers");

/// The picker's ranking rests on this many of the first events, where names are read, and of the last.
const RANKED_EVENTS: u64 = 5000;

pub enum Dialog {
    Help(Window),
    Filter(FilterPrompt),
    Mark(Editor),
    Save(SavePrompt),
    Device(Picker),
}

pub struct FilterPrompt {
    pub editor: Editor,
    pub error: Option<FilterError>,
}

pub struct SavePrompt {
    pub editor: Editor,
    pub is_filtered: bool,
}

impl SavePrompt {
    pub fn path(&self) -> PathBuf {
        let text = self.editor.text.trim();
        let at_home = text.strip_prefix("~/").and_then(|rest| Some(dirs::home_dir()?.join(rest)));
        at_home.unwrap_or_else(|| text.into())
    }

    pub fn format(&self) -> Format {
        Format::of_file(&self.path())
    }

    fn switch_format(&mut self) {
        let extension = if self.format() == Format::Json { "pcapng" } else { "json" };
        let path = Path::new(self.editor.text.trim()).with_extension(extension);
        self.editor = Editor::new(path.to_string_lossy());
    }
}

/// A choice among the dissectors, narrowed by what is typed. Text that fits none of them is taken
/// as `--device` takes it: a file, or an id with options.
pub struct Picker {
    pub unit: UnitKey,
    pub editor: Editor,
    pub index: usize,
    pub window: Window,
    all: Vec<(String, String)>,
    ranking: Vec<Candidate>,
}

impl Picker {
    /// Ids with their titles.
    pub fn choices(&self) -> Vec<&(String, String)> {
        let wanted = self.editor.text.trim().to_lowercase();
        let fits = |text: &str| text.to_lowercase().contains(&wanted);
        self.all.iter().filter(|(id, title)| fits(id) || fits(title)).collect()
    }

    /// How well a dissector fits the unit's traffic, if it has any field there.
    pub fn candidate(&self, id: &str) -> Option<&Candidate> {
        self.ranking.iter().find(|candidate| *candidate.device == *id)
    }

    fn go(&mut self, motion: Motion) {
        self.index = self.window.moved(self.index, self.choices().len(), motion);
    }

    fn spec(&self) -> String {
        self.choices().get(self.index).map_or(self.editor.text.trim(), |(id, _)| id).to_owned()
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
        let ranking = self.ranking(unit);
        all.sort_by_key(|(id, _)| ranking.iter().take_while(|it| *it.device != **id).count());
        all.push((NO_DEVICE.0.to_owned(), NO_DEVICE.1.to_owned()));
        let likely = self.assignment(unit).map(|assignment| assignment.device);
        let index = all.iter().position(|(id, _)| Some(id.as_str()) == likely.as_deref());
        let (editor, window) = Default::default();
        let picker = Picker { unit, editor, index: index.unwrap_or(0), window, all, ranking };
        self.dialog = Some(Dialog::Device(picker));
    }

    /// From the history, so that a unit which the user or a report has named is ranked too.
    fn ranking(&self, unit: UnitKey) -> Vec<Candidate> {
        let (catalog, mut identifier) = (self.run.devices.catalog(), Identifier::default());
        let (start, end) = (self.history.start(), self.history.end());
        let length = history::id_of(RANKED_EVENTS);
        let middle = end.min(start + length);
        for (mut next, end) in [(start, middle), (middle.max(end.saturating_sub(length)), end)] {
            while let Some((_, event)) = self.history.advance(&mut next, end) {
                if let Some(exchange) = event.transaction().filter(|it| it.key() == unit) {
                    identifier.observe(catalog, exchange);
                }
            }
        }
        self.run.devices.with_chain(unit, identifier.ranking(catalog, unit))
    }

    pub(super) fn ask_save(&mut self) {
        if self.save.is_some() {
            return self.say("The last save is still being written");
        }
        let editor = Editor::new("modtap.json");
        let prompt = SavePrompt { editor, is_filtered: self.traffic.is_narrowed() };
        self.dialog = Some(Dialog::Save(prompt));
    }

    pub(super) fn type_key(&mut self, key: Key) {
        match &mut self.dialog {
            Some(Dialog::Filter(FilterPrompt { editor, error })) => {
                editor.press(key);
                *error = None;
            }
            Some(Dialog::Device(picker)) => {
                picker.editor.press(key);
                picker.index = 0;
            }
            Some(Dialog::Mark(editor) | Dialog::Save(SavePrompt { editor, .. })) => {
                editor.press(key)
            }
            Some(Dialog::Help(_)) | None => {}
        }
    }

    pub(super) fn act_in_dialog(&mut self, action: Action) {
        match (action, &mut self.dialog) {
            (Action::Back, dialog) => *dialog = None,
            (Action::Open, dialog) => {
                self.dialog = dialog.take().and_then(|dialog| self.accept(dialog));
            }
            (Action::Go(motion), Some(Dialog::Help(window))) => window.scroll(motion),
            (Action::Go(motion), Some(Dialog::Device(picker))) => picker.go(motion),
            (Action::Go(_), Some(Dialog::Save(prompt))) => prompt.is_filtered ^= true,
            (Action::NextView(_), Some(Dialog::Save(prompt))) => prompt.switch_format(),
            _ => {}
        }
    }

    /// Gives the dialog back if what it holds has to be corrected.
    fn accept(&mut self, mut dialog: Dialog) -> Option<Dialog> {
        let outcome = match &mut dialog {
            Dialog::Filter(prompt) => {
                let error = self.enter_filter(&prompt.editor.text).err()?;
                prompt.editor.cursor = prompt.editor.text.floor_char_boundary(error.span.end);
                prompt.error = Some(error);
                return Some(dialog);
            }
            Dialog::Mark(editor) => {
                self.set_mark(&editor.text);
                Ok(())
            }
            Dialog::Save(prompt) => self.start_save(prompt),
            Dialog::Device(picker) => self.assign(picker.unit, &picker.spec()),
            Dialog::Help(_) => Ok(()),
        };
        self.complain(format!("{:#}", outcome.err()?));
        Some(dialog)
    }

    fn assign(&mut self, unit: UnitKey, spec: &str) -> anyhow::Result<()> {
        let dissector =
            (spec != NO_DEVICE.0).then(|| self.run.devices.catalog().load(spec)).transpose()?;
        self.say(match &dissector {
            Some(dissector) => format!("Unit {unit} is now read as {}", dissector.id()),
            None => format!("Unit {unit} now has no dissector"),
        });
        self.run.devices.assign(unit, dissector);
        let (mut next, end) = (self.history.start(), self.history.end());
        let events = std::iter::from_fn(|| self.history.advance(&mut next, end));
        self.run
            .devices
            .catch_up(unit, events.filter_map(|(_, event)| event.transaction().cloned()));
        self.chart = None;
        self.relabel();
        Ok(())
    }
}
