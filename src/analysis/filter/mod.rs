//! The language of `--filter` and of `/` on the screen; `docs/reference/filter.md` describes it.

mod cell;
mod condition;
mod expr;
mod grammar;
mod happening;
mod keys;
mod marks;
mod moment;
mod operand;
mod pattern;
mod period;
mod register;
mod search;
mod span;
mod term;
mod token;
mod trigger;

use std::{cell::Cell, ops::Range, str::FromStr, sync::OnceLock};

use unicode_width::UnicodeWidthStr;

pub(super) use self::operand::{ends, integer};
use self::{condition::Condition, expr::Expr};
pub use self::{
    happening::{Subject, Turn},
    pattern::Pattern,
    span::Point,
    trigger::{Happening, Trigger},
};
use crate::model::{Event, Time, text};

/// Far more than anyone types, and room for a script's list of every unit.
const MAX_LENGTH: usize = 4096;

/// A parsed filter. An empty one lets everything pass.
#[derive(Clone, Debug)]
pub struct Filter {
    root: Expr,
    /// What times such as `90s` count from.
    start: OnceLock<Time>,
    /// Whether it names a time of day, and the user is yet to hear that this matches on several days.
    counts_days: Cell<bool>,
    /// Whether the user has heard all that there is to say at the capture's end.
    is_concluded: Cell<bool>,
}

/// An alarm's expression has more terms than a filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dialect {
    Filter,
    Alarm,
}

/// A mistake in a filter.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct FilterError {
    /// The bytes of the filter's text that are at fault.
    pub span: Range<usize>,
    pub message: String,
}

impl FilterError {
    /// The message, with the text that was given to `flag` and a pointer at the mistake.
    pub fn pointed(&self, flag: &str, filter: &str) -> String {
        let width = |part: Option<&str>| text::clean(part.unwrap_or_default()).width();
        let indent = " ".repeat(width(filter.get(..self.span.start)));
        let carets = "^".repeat(width(filter.get(self.span.clone())).max(1));
        format!("{flag}: {self}\n  {}\n  {indent}{carets}", text::clean(filter))
    }
}

impl Default for Filter {
    fn default() -> Self {
        "".parse().expect("the empty filter has no mistake")
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        Self::parse(text, Dialect::Filter)
    }
}

impl Filter {
    fn parse(text: &str, dialect: Dialect) -> Result<Self, FilterError> {
        if text.len() > MAX_LENGTH {
            return Err(FilterError {
                span: text.floor_char_boundary(MAX_LENGTH)..text.len(),
                message: format!("a filter can be {MAX_LENGTH} bytes long; use ranges, as in 1-20"),
            });
        }
        grammar::filter(text, dialect).map(Self::of).map_err(|mistake| mistake.locate(text))
    }

    fn of(root: Expr) -> Self {
        let is_daily = root.has(|it| matches!(it, Condition::Time(period) if period.is_daily()));
        Self {
            root,
            start: OnceLock::new(),
            counts_days: is_daily.into(),
            is_concluded: false.into(),
        }
    }

    /// It must be shown every mark, before the events that follow that mark. A transaction must
    /// carry its dissection if [`Filter::needs_values`].
    pub fn matches(&self, event: &Event) -> bool {
        if self.start.get().is_none()
            && let Some(time) = event.time()
        {
            self.start_at(time);
        }
        if let Event::Mark(mark) = event {
            self.each_stretch(|stretch| stretch.learn(mark));
        }
        let passes = self.root.matches(event, self.start.get().copied());
        if let Some(time) = (passes && self.counts_days.get()).then(|| event.time()).flatten() {
            self.each_period(|period| period.note_day(time));
        }
        passes
    }

    /// Says when the capture began. Otherwise it is taken to begin with the first event matched.
    pub fn start_at(&self, time: Time) {
        self.start.get_or_init(|| time);
    }

    /// Says that the capture's events will be shown again from the first.
    pub fn rewind(&self) {
        self.each_stretch(marks::Stretch::rewind);
    }

    pub fn needs_values(&self) -> bool {
        self.root.needs_values()
    }

    /// Whether [`Filter::take_remarks`] may ever give any.
    pub fn may_remark(&self) -> bool {
        self.counts_days.get() || self.root.has(|it| matches!(it, Condition::Marks(_)))
    }

    /// What the user should hear about the matches, each thing once: that a time of day matched
    /// on several days; and, if the capture `is_over`, that a mark never came.
    pub fn take_remarks(&self, is_over: bool) -> Vec<String> {
        let mut remarks = Vec::new();
        if self.counts_days.get() {
            self.each_period(|period| remarks.extend(period.several_days()));
            remarks.truncate(1);
            self.counts_days.set(remarks.is_empty());
        }
        if is_over && !self.is_concluded.replace(true) {
            self.each_stretch(|stretch| remarks.extend(stretch.missing()));
            remarks.dedup();
        }
        remarks
    }

    fn each_period(&self, mut visit: impl FnMut(&period::Period)) {
        self.root.each(&mut |condition| {
            if let Condition::Time(period) = condition {
                visit(period);
            }
        });
    }

    fn each_stretch(&self, mut visit: impl FnMut(&marks::Stretch)) {
        self.root.each(&mut |condition| {
            if let Condition::Marks(stretch) = condition {
                visit(stretch);
            }
        });
    }
}

#[cfg(test)]
mod tests;
