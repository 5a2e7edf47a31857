//! The prompts and pop-ups, and what keys do in them.

use std::path::{Path, PathBuf};

use super::{App, Editor, Form, Picker, Window};
use crate::{
    analysis::filter::FilterError,
    output::Format,
    ui::keys::{Action, Key},
};

pub enum Dialog {
    Help(Window),
    Filter(FilterPrompt),
    Mark(Editor),
    Save(SavePrompt),
    Device(Picker),
    Form(Box<Form>),
    /// What it shows is in `App::naming`, and stays when it closes.
    Find,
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
        let extension = match self.format() {
            Format::Json => "pcapng",
            Format::Pcapng => "html",
            _ => "json",
        };
        let path = Path::new(self.editor.text.trim()).with_extension(extension);
        self.editor = Editor::new(path.to_string_lossy());
    }
}

impl App {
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
            Some(Dialog::Device(picker)) => picker.press(key),
            Some(Dialog::Form(_)) => self.type_in_form(key),
            Some(Dialog::Find) => self.naming.finder.press(key),
            Some(Dialog::Mark(editor) | Dialog::Save(SavePrompt { editor, .. })) => {
                editor.press(key)
            }
            Some(Dialog::Help(_)) | None => {}
        }
    }

    pub(super) fn act_in_dialog(&mut self, action: Action) {
        match (action, &mut self.dialog) {
            (_, Some(Dialog::Form(_))) => self.act_in_form(action),
            (_, Some(Dialog::Find)) => self.act_in_finder(action),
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
            Dialog::Device(picker) => match picker.put_off() {
                true => return Some(dialog),
                false => self.assign(picker),
            },
            Dialog::Help(_) | Dialog::Form(_) | Dialog::Find => Ok(()),
        };
        self.complain(format!("{:#}", outcome.err()?));
        Some(dialog)
    }
}
