//! Turns a settings file into arguments. Its keys come from clap's definition of the command, so a
//! new flag needs nothing here.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use clap::{Arg, ArgAction, Command, builder::ValueParser};
use toml_edit::{Document, Item, Value};

use crate::cli::maps;

/// One key of the file.
#[derive(Clone, Debug)]
pub struct Setting {
    pub arg: Arg,
    pub line: usize,
    /// As they would be typed.
    pub words: Vec<OsString>,
}

/// It never quotes its line, which may hold a secret.
#[derive(Debug, PartialEq, Eq)]
pub struct Mistake {
    pub line: usize,
    pub message: String,
}

/// Paths are taken to start from `folder`.
pub fn parse(text: &str, command: &Command, folder: &Path) -> Result<Vec<Setting>, Mistake> {
    let text = text.trim_start_matches('\u{feff}');
    let line_at = |span: Option<std::ops::Range<usize>>| {
        let before = text.bytes().take(span.unwrap_or_default().start);
        1 + before.filter(|&byte| byte == b'\n').count()
    };
    let document = Document::parse(text).map_err(|error| Mistake {
        line: line_at(error.span()),
        message: format!("{}; a setting reads like output = \"bus.csv\"", error.message().trim()),
    })?;
    let mut settings: Vec<Setting> = Vec::new();
    for (key, item) in document.iter() {
        let line = line_at(document.key(key).and_then(|key| key.span()).or(item.span()));
        let mistake = |message| Mistake { line, message };
        let arg = find(command, key).map_err(mistake)?;
        if settings.iter().any(|earlier| earlier.arg.get_id() == arg.get_id()) {
            return Err(mistake(format!("`{key}` is set twice")));
        }
        let words = words(arg, item, folder).map_err(|why| mistake(format!("`{key}` {why}")))?;
        settings.push(Setting { arg: arg.clone(), line, words });
    }
    Ok(settings)
}

/// A flag's name, or `port` for `PORT`.
fn key_of(arg: &Arg) -> Option<String> {
    let of_value = || Some(arg.get_value_names()?.first()?.to_lowercase());
    let key = if arg.is_positional() { of_value() } else { arg.get_long().map(str::to_owned) };
    key.filter(|key| ![super::FLAG, "help"].contains(&key.as_str()))
}

fn find<'a>(command: &'a Command, key: &str) -> Result<&'a Arg, String> {
    let wanted = key.replace('_', "-");
    let known = || command.get_arguments().filter_map(|arg| Some((key_of(arg)?, arg)));
    if let Some((_, arg)) = known().find(|(name, _)| *name == wanted) {
        return Ok(arg);
    }
    let scored = known().map(|(name, _)| (strsim::damerau_levenshtein(&name, &wanted), name));
    let command = command.get_name();
    Err(match scored.min().filter(|&(distance, _)| distance <= 2) {
        Some((_, name)) => {
            format!("`{key}` is no setting of `modtap {command}`; is `{name}` meant?")
        }
        None => {
            format!("`{key}` is no setting; the keys are the flags in `modtap {command} --help`")
        }
    })
}

fn words(arg: &Arg, item: &Item, folder: &Path) -> Result<Vec<OsString>, &'static str> {
    let flag = arg.get_long().map(|long| format!("--{long}"));
    let value = item.as_value().ok_or("is a table, and a settings file has none")?;
    if !arg.get_action().takes_values() {
        let is_on = value.as_bool().ok_or("is true or false, without quotes")?;
        return Ok(flag.filter(|_| is_on).into_iter().map(OsString::from).collect());
    }
    let values: Vec<&Value> = match value.as_array() {
        Some(list) if matches!(arg.get_action(), ArgAction::Append) => list.iter().collect(),
        Some(_) => return Err("takes one value, and not a list"),
        None => vec![value],
    };
    let word = |value: &Value| {
        let given = placed(arg, spelled(value)?, folder);
        match &flag {
            Some(flag) => Ok([format!("{flag}=").into(), given].into_iter().collect()),
            None if given != "-" && given.as_encoded_bytes().starts_with(b"-") => {
                Err("cannot start with -")
            }
            None => Ok(given),
        }
    };
    values.into_iter().map(word).collect()
}

fn spelled(value: &Value) -> Result<String, &'static str> {
    match value {
        Value::String(text) => Ok(text.value().clone()),
        Value::Integer(number) => Ok(number.value().to_string()),
        Value::Float(number) => Ok(number.value().to_string()),
        _ => Err("takes a number, or text in quotes"),
    }
}

/// A value with any path in it made to start from `folder`.
fn placed(arg: &Arg, text: String, folder: &Path) -> OsString {
    let is_path = arg.get_value_parser().type_id() == ValueParser::path_buf().type_id();
    if arg.get_long() == Some("device") {
        return placed_device(&text, folder).into();
    }
    if text == "-" || !(is_path || arg.is_positional() && text.starts_with('.')) {
        return text.into();
    }
    let at_home = text.strip_prefix("~/").and_then(|rest| Some(dirs::home_dir()?.join(rest)));
    at_home.unwrap_or_else(|| folder.join(PathBuf::from(text))).into()
}

/// A value of `--device` whose file, if it names one, is looked for from `folder`.
fn placed_device(spec: &str, folder: &Path) -> String {
    let split = spec.split_once('=').filter(|(units, _)| !units.contains(','));
    let (units, rest) = spec.split_at(split.map_or(0, |(units, _)| units.len() + 1));
    let placed = format!("{units}{}", folder.join(rest).display());
    let name = rest.split(',').next().unwrap_or_default();
    let is_path =
        maps::file(&placed).is_some() || name.contains(['/', '.']) && !name.starts_with("~/");
    if is_path { placed } else { spec.to_owned() }
}
