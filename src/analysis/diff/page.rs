//! The comparison, for people.

use std::{fmt::Write, time::Duration};

use super::{Change, Diff, Extent};
use crate::{analysis::doctor::words, model::text};

/// More unsure differences than this would bury the changes.
const UNSURE_SHOWN: usize = 10;
/// The room for a code: `request-removed` and a space.
const CODE_WIDTH: usize = 17;

impl Diff {
    /// `names` are those of BEFORE and AFTER.
    pub fn page(&self, names: &[String; 2], width: usize) -> String {
        let mut page = String::new();
        let sides = [("BEFORE", &self.before), ("AFTER ", &self.after)];
        for ((side, extent), name) in sides.into_iter().zip(names) {
            let _ = writeln!(page, "{side}  {}: {}", text::clean(name), extent.in_words());
        }
        let _ = match self.changes.len() {
            0 => writeln!(page, "\nNo change was found."),
            count => writeln!(page, "\n{}:", text::count(count, "change")),
        };
        self.changes.iter().for_each(|change| page += &row(change, width));
        if !self.unsure.is_empty() {
            page += "\nThese differ too, but chance or the passing of time may explain them:\n";
            self.unsure.iter().take(UNSURE_SHOWN).for_each(|change| page += &row(change, width));
        }
        if let more @ 1.. = self.unsure.len().saturating_sub(UNSURE_SHOWN) {
            let _ = writeln!(page, "  and {more} more, which --format json lists");
        }
        for remark in &self.remarks {
            let _ = writeln!(page, "\n{}", textwrap::fill(remark, width));
        }
        page
    }
}

impl Extent {
    /// `28800 exchanges in 2 h`.
    pub fn in_words(&self) -> String {
        let length = self.seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let length = length.map(|length| format!(" in {}", words::time(length)));
        text::count(self.exchanges, "exchange") + &length.unwrap_or_default()
    }
}

fn row(change: &Change, width: usize) -> String {
    let server = change.server.map(|server| format!("{server}: ")).unwrap_or_default();
    let code = format!("  {:CODE_WIDTH$}", change.code.name());
    let indent = " ".repeat(code.len());
    let options = textwrap::Options::new(width).initial_indent(&code).subsequent_indent(&indent);
    let options = options.word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::fill(&format!("{server}{}", text::clean(&change.message)), options) + "\n"
}
