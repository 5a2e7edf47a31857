//! The flags that choose what of the traffic the outputs get.

use std::time::Duration;

use crate::{
    analysis::{
        filter::{Filter, FilterError},
        only::Only,
    },
    cli::{Usage, options},
    output::Narrowing,
};

const HEADING: &str = "Narrowing";

#[derive(Debug, clap::Args)]
pub struct NarrowingArgs {
    /// Keep only the events that match, as `/` does on the screen
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = HEADING)]
    filter: Option<String>,
    /// Keep only these values: names or labels, with * and ?, or addresses such as 8, 8-12 or
    /// input:8. Repeatable, or with commas
    #[arg(long, value_name = "PATTERN", help_heading = HEADING)]
    only: Vec<String>,
    /// Keep only values that changed, and exchanges that failed
    #[arg(long, help_heading = HEADING)]
    changes: bool,
    /// At most one row or message an interval for each value, such as 10s or 1min
    #[arg(long, value_name = "TIME", value_parser = options::duration, help_heading = HEADING)]
    every: Option<Duration>,
}

impl NarrowingArgs {
    pub fn parse(&self) -> Result<Narrowing, Usage> {
        let filter = |text: &String| Ok((text.clone(), parse_filter("--filter", text)?));
        Ok(Narrowing {
            filter: self.filter.as_ref().map(filter).transpose()?,
            only: Only::parse(&self.only).map_err(|error| Usage(format!("--only: {error}")))?,
            changes: self.changes,
            every: self.every,
        })
    }

    /// A flag that was given and that the screen does not heed, if no other output would either.
    /// `is_published` tells of an output that takes values, such as a broker.
    pub fn only_for_files(&self, is_published: bool) -> Option<&'static str> {
        let given = [
            ("--changes", self.changes),
            ("--only", !self.only.is_empty() && !is_published),
            ("--every", self.every.is_some() && !is_published),
        ];
        given.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }
}

/// A refusal quotes the filter and points at the mistake.
pub fn parse_filter(flag: &str, filter: &str) -> Result<Filter, Usage> {
    filter.parse().map_err(|mistake: FilterError| Usage(mistake.pointed(flag, filter)))
}
