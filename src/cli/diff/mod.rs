//! `modtap diff`.

mod side;

use std::{mem, path::PathBuf, process::ExitCode, slice};

use anyhow::bail;

use self::side::{Side, Sides};
use super::{
    Usage,
    doctor::{FAULT_FOUND, width},
    redaction::{self, RedactArgs, Redactable},
    survey::{self, Format, SurveyArgs},
};
use crate::{
    analysis::{diff::Diff, redact::Hosts},
    formats::json,
    input::SourceInfo,
    output::html,
    run::Redacting,
};

const EXAMPLES: &str = "\
Examples:
  modtap diff monday.pcapng friday.pcapng
  modtap diff bus.pcapng --after 'mark 1'                   before a mark, and after it
  modtap diff bus.pcapng --before 02:00-02:30 --after 03:00-03:30
  modtap diff good.pcapng today.pcapng --strict             for a script: exit 3 on a change";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A file as for `modtap read`
    #[arg(value_name = "BEFORE")]
    first: PathBuf,
    /// The file to compare it with [default: another window of BEFORE]
    #[arg(value_name = "AFTER")]
    second: Option<PathBuf>,
    /// The part of BEFORE to take: up to a time or a mark, a range such as 10:00-10:30, or any filter
    /// [default: all; of one file, what --after leaves]
    #[arg(long, value_name = "WINDOW")]
    before: Option<String>,
    /// The part of AFTER to take: from a time or a mark on, a range, or any filter
    /// [default: all; of one file, what --before leaves]
    #[arg(long, value_name = "WINDOW")]
    after: Option<String>,
    /// Exit with 3 if there is a change
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    survey: SurveyArgs,
    #[command(flatten)]
    redact: RedactArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (format, redaction) = (args.survey.format(), args.redact.parse()?);
    let side = |word, window: &Option<String>| Side::new(word, window.as_deref(), format);
    let mut sides = [side("before", &args.before)?, side("after", &args.after)?];
    let files: Vec<_> = [&args.first].into_iter().chain(&args.second).cloned().collect();
    let destination = args.survey.destination(&files)?;
    if args.second.is_none() && args.before.is_none() && args.after.is_none() {
        bail!(Usage(
            "give a second file, or say where this one is to be cut: --after 10:30, --after 'mark 1'"
                .into()
        ));
    }
    if args.second.is_some() && files.iter().all(|file| file.as_os_str() == "-") {
        bail!(Usage("standard input can be only one of the two files".into()));
    }
    // A host has the same stand-in in both files.
    let mut hosts = Hosts::default();
    for (file, sides) in files.iter().zip(sides.chunks_mut(2 / files.len())) {
        let file = slice::from_ref(file);
        let Some(redaction) = &redaction else {
            args.survey.read_into(file, |source| Sides::begin(sides, source))?;
            continue;
        };
        let known = mem::take(&mut hosts);
        let begin = move |source: &SourceInfo| {
            let mut redacting =
                Redacting::new(redaction, source, move |it| Sides::begin(sides, it));
            redacting.redactor.hosts = known;
            redacting
        };
        hosts = args.survey.read_into(file, begin)?.1.redactor.hosts;
    }
    let [before, after] = sides;
    let [before, after] = [before.finish()?, after.finish()?];
    let diff = Diff::of(before.profile, after.profile);
    let redacted = SourceInfo::redacted_together([&before.source, &after.source]);
    let both = SourceInfo { redacted, ..before.source };
    let content = match (before.material.zip(after.material), format) {
        (Some((before, after)), _) => html::comparison([&before, &after], &diff)?,
        (None, Format::Json) => json::pretty(&Redactable::of(&diff, &both))?,
        (None, _) => {
            redaction::notice(&both) + &diff.page(&[before.name, after.name], width(&destination))
        }
    };
    survey::answer(&destination, &content)?;
    Ok(if args.strict && !diff.changes.is_empty() { FAULT_FOUND.into() } else { ExitCode::SUCCESS })
}
