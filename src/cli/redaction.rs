//! `--redact`, for every command that writes a report.

use super::Usage;
use crate::{
    analysis::{only::Only, redact::Redaction},
    formats::report,
    input::SourceInfo,
    model::text,
};

const HEADING: &str = "Sharing";

#[derive(Debug, clap::Args)]
pub struct RedactArgs {
    /// Leave out what belongs to the site: values, identity strings, hosts, ports, paths and marks
    #[arg(long, help_heading = HEADING)]
    redact: bool,
    /// As --redact, but keep these values: names, labels or addresses, as for --only. Repeatable
    #[arg(long, value_name = "PATTERN", help_heading = HEADING)]
    redact_except: Vec<String>,
}

impl RedactArgs {
    pub fn parse(&self) -> Result<Option<Redaction>, Usage> {
        let except = Only::parse(&self.redact_except);
        let except = except.map_err(|error| Usage(format!("--redact-except: {error}")))?;
        let except = Some(except).filter(|only| !only.keeps_all());
        Ok((self.redact || except.is_some()).then_some(Redaction { except }))
    }

    /// Refuses `flag`, if it is given, since what it writes would not be redacted.
    pub fn refuse(&self, flag: Option<&str>) -> Result<(), Usage> {
        match flag.filter(|_| self.redact || !self.redact_except.is_empty()) {
            Some(flag) => Err(Usage(format!(
                "{flag} passes on the site's data as it is, so it cannot go with --redact. \
                 Record first; then run: modtap read FILE --redact -o report.html"
            ))),
            None => Ok(()),
        }
    }
}

/// An answer in JSON, which says so if it is redacted.
#[derive(serde::Serialize)]
pub struct Redactable<'a, T> {
    #[serde(skip_serializing_if = "Option::is_none")]
    redacted: Option<report::Redaction>,
    #[serde(flatten)]
    answer: &'a T,
}

impl<'a, T> Redactable<'a, T> {
    pub fn of(answer: &'a T, source: &SourceInfo) -> Self {
        Self { redacted: source.redacted.clone().map(|kept| report::Redaction { kept }), answer }
    }
}

/// The line that a page of text starts with if it is redacted.
pub fn notice(source: &SourceInfo) -> String {
    let told = source.redacted.as_deref().map(report::Redaction::describe);
    told.map(|told| format!("This report {}.\n", text::clean(&told))).unwrap_or_default()
}
