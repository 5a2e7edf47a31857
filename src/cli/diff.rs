//! `modtap diff`.

use std::{path::PathBuf, process::ExitCode, slice};

use anyhow::bail;

use super::{
    Usage,
    doctor::{FAULT_FOUND, width},
    survey::{self, Format, SurveyArgs},
    tell,
};
use crate::{
    analysis::{
        Needs,
        diff::{Diff, Profile},
        filter::{Filter, Point},
    },
    formats::json,
    model::Event,
    run::Run,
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
}

/// BEFORE or AFTER, while it is read.
struct Side {
    /// `before` or `after`, as in its flag.
    word: &'static str,
    window: Option<(String, Filter)>,
    /// Made at the first event, when the line's settings are known.
    profile: Option<Profile>,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (mut before, mut after) =
        (Side::new("before", args.before.as_deref())?, Side::new("after", args.after.as_deref())?);
    let files: Vec<_> = [&args.first].into_iter().chain(&args.second).cloned().collect();
    let destination = args.survey.destination(&files)?;
    let names = match &args.second {
        Some(_) if files.iter().all(|file| file.as_os_str() == "-") => {
            bail!(Usage("standard input can be only one of the two files".into()))
        }
        Some(second) => [before.read(&args.first, args)?, after.read(second, args)?],
        None => read_both(&mut before, &mut after, args)?,
    };
    let diff = Diff::of(before.finish(&names[0])?, after.finish(&names[1])?);
    let content = match args.survey.format() {
        Format::Text => diff.page(&names, width(&destination)),
        Format::Json => json::pretty(&diff)?,
    };
    survey::answer(&destination, &content)?;
    Ok(if args.strict && !diff.changes.is_empty() { FAULT_FOUND.into() } else { ExitCode::SUCCESS })
}

/// Takes two windows of one file in one pass, and returns their names.
fn read_both(before: &mut Side, after: &mut Side, args: &Args) -> anyhow::Result<[String; 2]> {
    if before.window.is_none() && after.window.is_none() {
        bail!(Usage(
            "give a second file, or say where this one is to be cut: --after 10:30, --after 'mark 1'"
                .into()
        ));
    }
    let is_span = before.is_span() && after.is_span();
    let run = args.survey.read(slice::from_ref(&args.first), Needs::LABELS, |event, run| {
        let (early, late) = (before.holds(event), after.holds(event));
        before.take(event, early.unwrap_or(late != Some(true)), is_span, run);
        after.take(event, late.unwrap_or(early != Some(true)), is_span, run);
    })?;
    Ok([before, after].map(|side| side.name(&run, ", the rest")))
}

impl Side {
    fn new(word: &'static str, window: Option<&str>) -> Result<Self, Usage> {
        let read = |text: &str| {
            let is_point = text.parse::<Point>().is_ok();
            let whole = if is_point { format!("{word} {text}") } else { text.to_owned() };
            match Filter::window(&whole) {
                Ok(filter) => Ok((whole, filter)),
                Err(mistake) => Err(Usage(mistake.pointed(&format!("--{word}"), &whole))),
            }
        };
        Ok(Self { word, window: window.map(read).transpose()?, profile: None })
    }

    /// Takes a file of its own, and returns its name.
    fn read(&mut self, file: &PathBuf, args: &Args) -> anyhow::Result<String> {
        let is_span = self.is_span();
        let run = args.survey.read(slice::from_ref(file), Needs::LABELS, |event, run| {
            self.take(event, self.holds(event) != Some(false), is_span, run);
        })?;
        Ok(self.name(&run, ""))
    }

    fn is_span(&self) -> bool {
        self.window.as_ref().is_none_or(|(_, filter)| filter.is_span())
    }

    fn holds(&self, event: &Event) -> Option<bool> {
        self.window.as_ref().map(|(_, filter)| filter.matches(event))
    }

    /// Outside a span of time the clock stops. It runs on past what another filter leaves out.
    fn take(&mut self, event: &Event, is_within: bool, is_span: bool, run: &Run) {
        let profile = self.profile.get_or_insert_with(|| Profile::new(run.source.line));
        if is_within {
            profile.observe(event);
        } else if is_span || event.transaction().is_none() {
            profile.skip(event);
        }
    }

    fn name(&self, run: &Run, without_window: &str) -> String {
        match &self.window {
            Some((text, _)) => format!("{}, {text}", run.source.name),
            None => format!("{}{without_window}", run.source.name),
        }
    }

    fn finish(self, name: &str) -> anyhow::Result<Profile> {
        for remark in self.window.iter().flat_map(|(_, filter)| filter.take_remarks(true)) {
            tell(&format!("--{}: {remark}", self.word));
        }
        match self.profile.filter(|profile| !profile.is_empty()) {
            Some(profile) => Ok(profile),
            None => bail!(
                "there is nothing to compare: {} ({name}) has no intact frame",
                self.word.to_uppercase()
            ),
        }
    }
}
