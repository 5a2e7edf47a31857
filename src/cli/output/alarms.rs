//! The flags of alarms and of recordings that keep only a part, and the outputs that they ask for.

use std::{fs, path::PathBuf, process::ExitCode, time::Duration};

use anyhow::bail;

use super::{Extra, Plan, Role, identity};
use crate::{
    analysis::filter::{Filter, FilterError, Trigger},
    cli::{Usage, options, tell},
    formats::recording::{self, Recorder},
    input::{Source, SourceKind, live},
    output::{
        alarm::{Action, Lookout, Runner, Until, Worker},
        excerpt::{Margins, Slice, Tee, Triggered},
    },
    run::{Output, Run},
};

const HEADING: &str = "Alarms";
/// The exit status of a run that ended before `--until` matched.
const NO_MATCH: u8 = 3;

#[derive(Debug, clap::Args)]
pub struct AlarmArgs {
    /// What sets off --exec, --bell or a triggered recording: a filter, which here can also say
    /// `finding dropouts`, `cleared`, `silent 30s` or `unit 12 silent 1min`
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = HEADING)]
    on: Option<String>,
    /// Run this in the shell at a match of --on, with the match as JSON on its standard input
    #[arg(long, value_name = "COMMAND", requires = "on", help_heading = HEADING)]
    exec: Option<String>,
    /// End the command, and all that it started, after this long
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = options::duration, requires = "exec", help_heading = HEADING)]
    exec_timeout: Duration,
    /// Ring the terminal's bell at a match of --on; without --on, when a finding opens
    #[arg(long, help_heading = HEADING)]
    bell: bool,
    /// After a match, skip the command and the bell for more of its kind for this long; 0 skips none
    #[arg(long, value_name = "TIME", default_value = "1min", value_parser = time_or_zero, help_heading = HEADING)]
    hold_off: Duration,
    /// End the run at the first match, which is written as for --on. With no match, exit with 3
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = HEADING)]
    until: Option<String>,
    /// Let --record keep only this long before each match of --on [default: as --after]
    #[arg(long, value_name = "TIME", value_parser = time_or_zero, requires_all = ["on", "record"], help_heading = HEADING)]
    before: Option<Duration>,
    /// Let --record keep only this long after each match of --on [default: as --before]
    #[arg(long, value_name = "TIME", value_parser = time_or_zero, requires_all = ["on", "record"], help_heading = HEADING)]
    after: Option<Duration>,
}

fn time_or_zero(text: &str) -> Result<Duration, String> {
    let is_zero = text.trim_end_matches(char::is_alphabetic).parse() == Ok(0.0);
    if is_zero { Ok(Duration::ZERO) } else { options::duration(text) }
}

/// Checked flags, ready for a source.
pub struct Alarms {
    on: Option<Trigger>,
    until: Option<Trigger>,
    exec: Option<(String, Duration)>,
    bell: bool,
    hold_off: Duration,
    margins: Option<Margins>,
    /// A recording that is cut from the source, with the filter that a slice goes by.
    excerpt: Option<(recording::Options, Option<Filter>)>,
}

/// What is left to do after the run.
pub struct Aftermath {
    worker: Option<Worker>,
    awaits_match: bool,
}

impl AlarmArgs {
    pub fn prepare(&self) -> Result<Alarms, Usage> {
        let parse = |flag, text: Option<&str>| {
            let point = |it: FilterError| Usage(it.pointed(flag, text.unwrap_or_default()));
            text.map(str::parse).transpose().map_err(point)
        };
        let margins = self.before.or(self.after).zip(self.after.or(self.before));
        let on = parse("--on", self.on.as_deref().or(self.bell.then_some("finding")))?;
        if on.is_some() && self.exec.is_none() && !self.bell && margins.is_none() {
            let advice = "--on needs something to set off: add --exec COMMAND, --bell, or \
                          --record FILE with --before and --after, such as --before 2min";
            return Err(Usage(advice.to_owned()));
        }
        if self.exec.as_ref().is_some_and(|line| line.trim().is_empty()) {
            return Err(Usage("--exec needs a command".to_owned()));
        }
        Ok(Alarms {
            on,
            until: parse("--until", self.until.as_deref())?,
            exec: self.exec.clone().map(|line| (line, self.exec_timeout)),
            bell: self.bell,
            hold_off: self.hold_off,
            margins: margins.map(|(before, after)| Margins { before, after }),
            excerpt: None,
        })
    }
}

impl Alarms {
    /// Takes a live run's recording over if it is a triggered one.
    pub fn claim(&mut self, mut options: live::Options) -> live::Options {
        self.excerpt = options.recording.take_if(|_| self.margins.is_some()).map(|it| (it, None));
        options
    }

    /// Adds its outputs to `extras`, and gives the source that the run must read.
    pub fn start(
        &mut self,
        mut source: Box<dyn Source>,
        has_screen: bool,
        extras: &mut Vec<Extra>,
    ) -> anyhow::Result<(Box<dyn Source>, Aftermath)> {
        let info = source.info().clone();
        let mut add =
            |flag, role, output: Box<dyn Output>| extras.push(Extra { flag, role, output });
        let mut aftermath = Aftermath { worker: None, awaits_match: self.until.is_some() };
        let mut triggers = self.on.iter().chain(&self.until);
        if info.filter.is_some() && triggers.any(|it| it.watches_silence()) {
            bail!(Usage(format!("{} is filtered, so it cannot show silence", info.name)));
        }
        if let Some((options, filter)) = self.excerpt.take() {
            if info.kind == SourceKind::Report {
                bail!(Usage(Tee::refusal(&info.name, "is a report, which has none")));
            }
            let recorder = Recorder::create(&options, &info.name, info.line)?;
            let copies;
            (source, copies) = Tee::wrap(source, options.path.display().to_string());
            let output: Box<dyn Output> = match self.on.clone().zip(self.margins) {
                Some((on, it)) => Box::new(Triggered::new(Lookout::new(on), it, copies, recorder)?),
                None => Box::new(Slice::new(filter, copies, recorder, info.line)),
            };
            add("--record", Role::Action, output);
        }
        if let Some(on) = self.on.take().filter(|_| self.exec.is_some() || self.bell) {
            let is_patient = !info.live && !has_screen;
            let started =
                self.exec.take().map(|(line, limit)| Runner::start(line, limit, is_patient));
            let runner;
            (runner, aftermath.worker) = started.transpose()?.unzip();
            let role = if runner.is_some() { Role::Action } else { Role::Condition };
            let action = Action::new(Lookout::new(on), runner, self.bell, self.hold_off);
            add("--on", role, Box::new(action));
        }
        if let Some(until) = self.until.take() {
            add("--until", Role::Condition, Box::new(Until(Lookout::new(until))));
        }
        Ok((source, aftermath))
    }
}

impl Plan {
    /// Records from the files `inputs`: around each match, or else what the filter lets pass.
    pub fn record_file(
        &mut self,
        recording: recording::Options,
        inputs: &[PathBuf],
    ) -> Result<(), Usage> {
        let filter = self.narrowing.filter.as_ref().map(|(_, filter)| filter);
        if self.alarms.margins.is_none() && filter.is_some_and(|filter| !filter.is_span()) {
            let advice = "--record keeps all that the line carried in a span of time, so --filter \
                          can only name times and marks, as in 'time 02:47-02:49'; to keep chosen \
                          exchanges, write them with -o FILE.jsonl or -o FILE.pcapng";
            return Err(Usage(advice.to_owned()));
        }
        let is_input =
            |old| identity::is_stdin(&old) || inputs.iter().any(|it| identity::names(it, &old));
        if fs::metadata(&recording.path).is_ok_and(|old| old.is_file() && is_input(old)) {
            let path = recording.path.display();
            return Err(Usage(format!(
                "--record {path} is a file that this run reads: choose another name"
            )));
        }
        self.alarms.excerpt = Some((recording, filter.cloned()));
        Ok(())
    }
}

impl Aftermath {
    /// Waits for the last commands. Gives the exit status of a run in which nothing failed.
    pub fn conclude(self, run: &Run) -> ExitCode {
        self.worker.into_iter().flat_map(Worker::finish).for_each(|news| tell(&news));
        if self.awaits_match && !run.is_cut_short() {
            tell("the run ended before --until matched");
            return NO_MATCH.into();
        }
        ExitCode::SUCCESS
    }
}
