//! `--config`: a run's flags from a TOML file. The command line wins over it.

mod file;

use std::{
    ffi::OsString,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use clap::{Command, CommandFactory, Parser, error::ErrorKind, parser::ValueSource};

use self::file::{Mistake, Setting};
use super::{Cli, Usage};

const FLAG: &str = "config";
/// Room for a `device` for each of 247 units, several times over.
const MAX_FILE: u64 = 64 << 10;

#[derive(Debug, clap::Args)]
pub struct SettingsArgs {
    /// Take the port and any flags from this TOML file, as in baud = 9600. The command line wins
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

/// The command line, and the settings that complete it.
#[derive(Default)]
pub struct Settings {
    typed: Vec<OsString>,
    path: PathBuf,
    from_file: Vec<Setting>,
}

impl Settings {
    /// Reads the file that `typed` names, if it names one.
    pub fn load(typed: Vec<OsString>) -> anyhow::Result<Self> {
        let mut settings = Self { typed, ..Self::default() };
        let flag = format!("--{FLAG}");
        if !settings.typed.iter().any(|word| word.as_encoded_bytes().starts_with(flag.as_bytes())) {
            return Ok(settings);
        }
        // What is typed may be incomplete without the file. Its mistakes are found again later.
        let mut cli = Cli::command().ignore_errors(true);
        let Ok(matches) = cli.try_get_matches_from_mut(&settings.typed) else {
            return Ok(settings);
        };
        let Some((name, given)) = matches.subcommand() else { return Ok(settings) };
        let path = given.try_get_one::<PathBuf>(FLAG).ok().flatten();
        let Some((path, command)) = path.zip(cli.find_subcommand(name)) else {
            return Ok(settings);
        };
        settings.path.clone_from(path);
        let text = read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let parsed = file::parse(&text, command, path.parent().unwrap_or(Path::new("")));
        settings.from_file = parsed.map_err(|Mistake { line, message }| {
            Usage(format!("{}: {message}", settings.place(line)))
        })?;
        let is_typed = |arg: &&clap::Arg| {
            given.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
        };
        let typed: Vec<_> = command.get_arguments().filter(is_typed).collect();
        settings.from_file.retain(|it| !typed.iter().any(|arg| overrides(command, arg, &it.arg)));
        Ok(settings)
    }

    /// The whole command line.
    pub fn words(&self) -> Vec<OsString> {
        self.words_without(None)
    }

    fn words_without(&self, place: Option<usize>) -> Vec<OsString> {
        // The program and its command, which has no flags before it.
        let (head, rest) = self.typed.split_at(self.typed.len().min(2));
        let kept = self.from_file.iter().enumerate().filter(|&(at, _)| Some(at) != place);
        head.iter().chain(kept.flat_map(|(_, it)| &it.words)).chain(rest).cloned().collect()
    }

    /// The line that clap's `error` is about: the one without which the error is not the same.
    pub(super) fn blame(&self, error: &clap::Error) -> Option<Usage> {
        let gist = |error: &clap::Error| {
            let text = error.render().to_string();
            let paragraph = text.split("\n\n").next().unwrap_or_default();
            paragraph.trim_start_matches("error: ").trim_end().to_owned()
        };
        let is_missing = error.kind() == ErrorKind::MissingRequiredArgument;
        let (_, setting) = self.from_file.iter().enumerate().find(|&(at, setting)| {
            let other = Cli::try_parse_from(self.words_without(Some(at))).err();
            // Without what others require, more is missing and not less.
            let is_worse = |other: &clap::Error| {
                is_missing
                    && other.kind() == error.kind()
                    && gist(error).lines().all(|line| gist(other).contains(line))
            };
            !setting.words.is_empty()
                && other.is_none_or(|other| gist(&other) != gist(error) && !is_worse(&other))
        })?;
        Some(Usage(format!("{}: {}", self.place(setting.line), gist(error))))
    }

    /// Names the line of a flag that an error starts with, as those do that are found after parsing.
    pub fn locate(&self, error: anyhow::Error) -> anyhow::Error {
        let message = error.to_string();
        let flag = message.split([' ', ':']).next().unwrap_or_default();
        let is_meant = |it: &&Setting| {
            it.arg.get_long().is_some_and(|long| flag == format!("--{long}"))
                || it.arg.get_short().is_some_and(|short| flag == format!("-{short}"))
        };
        match self.from_file.iter().find(is_meant) {
            Some(setting) => error.context(self.place(setting.line)),
            None => error,
        }
    }

    fn place(&self, line: usize) -> String {
        format!("{}, line {line}", self.path.display())
    }
}

/// Whether a flag that was typed takes the place of one in the file.
fn overrides(command: &Command, typed: &clap::Arg, stored: &clap::Arg) -> bool {
    let excludes = |one, other: &clap::Arg| {
        command.get_arg_conflicts_with(one).iter().any(|it| it.get_id() == other.get_id())
    };
    typed.get_id() == stored.get_id() || excludes(typed, stored) || excludes(stored, typed)
}

fn read(path: &Path) -> anyhow::Result<String> {
    // Opening a serial port that was named by mistake would raise its lines.
    ensure!(path.metadata()?.is_file(), "settings are kept in a regular file");
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_FILE, "a settings file can be {} KiB long", MAX_FILE >> 10);
    String::from_utf8(bytes).context("it is not UTF-8 text")
}

/// For the fuzzer: a file's text as the settings of `modtap live`. A mistake must name one of its lines.
#[cfg(any(test, fuzzing))]
pub(crate) fn exercise(text: &str) {
    let mut cli = Cli::command();
    cli.build();
    let Some(live) = cli.find_subcommand("live") else { return };
    match file::parse(text, live, Path::new("folder")) {
        Ok(from_file) => {
            let typed = vec!["modtap".into(), "live".into()];
            let settings = Settings { typed, from_file, path: PathBuf::new() };
            let _ = Cli::try_parse_from(settings.words())
                .err()
                .and_then(|error| settings.blame(&error));
        }
        Err(mistake) => assert!(mistake.line <= 1 + text.matches('\n').count(), "{mistake:?}"),
    }
}
