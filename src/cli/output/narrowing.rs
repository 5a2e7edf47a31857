//! The flags that choose what of the traffic the outputs get.

use std::time::Duration;

use crate::{
    analysis::{
        filter::{Filter, FilterError},
        only::Only,
    },
    cli::{Usage, options},
    output::{CsvStyle, DeadBand, Narrowing, Rows},
};

const HEADING: &str = "Narrowing";
const CSV: &str = "CSV";
/// That many exchanges wait in memory for a match.
const MOST_CONTEXT: i64 = 10_000;

#[derive(Debug, clap::Args)]
pub struct NarrowingArgs {
    /// Keep only the events that match, as `/` does on the screen
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = HEADING)]
    filter: Option<String>,
    /// With --filter, also keep N exchanges before and after each match
    #[arg(short = 'C', long, value_name = "N", requires = "filter", help_heading = HEADING)]
    #[arg(value_parser = clap::value_parser!(u16).range(..=MOST_CONTEXT))]
    context: Option<u16>,
    /// Keep only these values: names or labels, with * and ?, or addresses such as 8, 8-12 or
    /// input:8. Repeatable, or with commas
    #[arg(long, value_name = "PATTERN", help_heading = HEADING)]
    only: Vec<String>,
    /// Keep only values that changed, and exchanges that failed
    #[arg(long, help_heading = HEADING)]
    changes: bool,
    /// Write findings into JSONL as they open and clear [default: for a live run without --filter]
    #[arg(long, help_heading = "Alarms")]
    findings: bool,
    /// As --changes, but only past this distance from the last value shown: 0.5, 2% or
    /// 'voltage_*=0.5'. Repeatable
    #[arg(long, value_name = "[PATTERN=]SIZE", help_heading = HEADING)]
    deadband: Vec<DeadBand>,
    /// As --changes, and show a failure that repeats only when it begins and ends, with its count
    #[arg(long, conflicts_with = "context", help_heading = HEADING)]
    fold: bool,
    /// At most one row or message an interval for each value, such as 10s or 1min
    #[arg(long, value_name = "TIME", value_parser = options::duration, help_heading = HEADING)]
    every: Option<Duration>,
    /// A row an interval of --every (or else a round of polls), and a column a value
    #[arg(long, conflicts_with_all = ["per_exchange", "changes", "deadband", "fold", "context"])]
    #[arg(help_heading = CSV)]
    wide: bool,
    /// A row an exchange, with its status and latency, also for a timeout
    #[arg(long, help_heading = CSV)]
    per_exchange: bool,
    /// Start with the byte order mark that Excel needs to show °C and Chinese
    #[arg(long, help_heading = CSV)]
    bom: bool,
    /// Read unnamed registers as what their history suggests, marked as guesses
    #[arg(long, help_heading = "Text")]
    pub guess: bool,
}

impl NarrowingArgs {
    pub fn parse(&self) -> Result<Narrowing, Usage> {
        let filter = |text: &String| Ok((text.clone(), parse_filter("--filter", text)?));
        let rows = match (self.wide, self.per_exchange) {
            (true, _) => Rows::Intervals,
            (_, true) => Rows::Exchanges,
            _ => Rows::Values,
        };
        Ok(Narrowing {
            filter: self.filter.as_ref().map(filter).transpose()?,
            only: Only::parse(&self.only).map_err(|error| Usage(format!("--only: {error}")))?,
            every: self.every,
            changes: self.changes || self.fold || !self.deadband.is_empty(),
            dead_bands: self.deadband.clone(),
            folds: self.fold,
            context: self.context.map(usize::from),
            redaction: None,
            csv: CsvStyle { rows, has_bom: self.bom },
            findings: self.findings,
            guesses: self.guess,
        })
    }

    /// A flag that was given and that only CSV heeds.
    pub fn only_for_csv(&self) -> Option<&'static str> {
        let given =
            [("--wide", self.wide), ("--per-exchange", self.per_exchange), ("--bom", self.bom)];
        given.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// A flag that was given and that the screen does not heed, if no other output would either.
    /// `is_published` tells of an output that takes values, such as a broker.
    pub fn only_for_files(&self, is_published: bool) -> Option<&'static str> {
        let given = [
            ("--changes", self.changes),
            ("--deadband", !self.deadband.is_empty()),
            ("--fold", self.fold),
            ("--guess", self.guess),
            ("--context", self.context.is_some()),
            ("--only", !self.only.is_empty() && !is_published),
            ("--every", self.every.is_some() && !is_published),
        ];
        let given = given.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag));
        given.or(self.only_for_csv())
    }
}

/// A refusal quotes the filter and points at the mistake.
pub fn parse_filter(flag: &str, filter: &str) -> Result<Filter, Usage> {
    filter.parse().map_err(|mistake: FilterError| Usage(mistake.pointed(flag, filter)))
}
