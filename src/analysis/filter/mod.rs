//! The language of `--filter` and of `/` on the screen; `docs/reference/filter.md` describes it.

mod condition;
mod grammar;
mod keys;
mod operand;
mod pattern;
mod period;
mod register;
mod search;
mod term;
mod token;

use std::{ops::Range, str::FromStr, sync::OnceLock};

use condition::Condition;
pub(super) use operand::{ends, integer};
pub(super) use pattern::Pattern;

use crate::model::{Event, Time};

/// Far more than anyone types, and room for a script's list of every unit.
const MAX_LENGTH: usize = 4096;

/// A parsed filter. An empty one lets everything pass.
#[derive(Clone, Debug)]
pub struct Filter {
    root: Expr,
    /// What times such as `90s` count from.
    start: OnceLock<Time>,
}

/// A mistake in a filter.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct FilterError {
    /// The bytes of the filter's text that are at fault.
    pub span: Range<usize>,
    pub message: String,
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        if text.len() > MAX_LENGTH {
            return Err(FilterError {
                span: text.floor_char_boundary(MAX_LENGTH)..text.len(),
                message: format!("a filter can be {MAX_LENGTH} bytes long; use ranges, as in 1-20"),
            });
        }
        let root = grammar::filter(text).map_err(|mistake| mistake.locate(text))?;
        Ok(Self { root, start: OnceLock::new() })
    }
}

impl Filter {
    /// A transaction must carry its dissection if [`Filter::needs_values`].
    pub fn matches(&self, event: &Event) -> bool {
        if self.start.get().is_none()
            && let Some(time) = event.time()
        {
            self.start_at(time);
        }
        self.root.matches(event, self.start.get().copied())
    }

    /// Says when the capture began. Otherwise it is taken to begin with the first event matched.
    pub fn start_at(&self, time: Time) {
        self.start.get_or_init(|| time);
    }

    pub fn needs_values(&self) -> bool {
        self.root.needs_values()
    }
}

#[derive(Clone, Debug)]
enum Expr {
    Is(Condition),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
}

impl Expr {
    fn matches(&self, event: &Event, start: Option<Time>) -> bool {
        match self {
            Self::Is(condition) => condition.holds(event, start),
            Self::Not(inner) => !inner.matches(event, start),
            Self::All(parts) => parts.iter().all(|part| part.matches(event, start)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(event, start)),
        }
    }

    fn needs_values(&self) -> bool {
        match self {
            Self::Is(condition) => condition.needs_values(),
            Self::Not(inner) => inner.needs_values(),
            Self::All(parts) | Self::Any(parts) => parts.iter().any(Self::needs_values),
        }
    }

    /// Joins `parts` with `All` or `Any`, the cheap ones first.
    fn join(mut parts: Vec<Self>, joint: fn(Vec<Self>) -> Self) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        parts.sort_by_key(Self::needs_values);
        joint(parts)
    }

    fn negated(self, negate: bool) -> Self {
        if negate { Self::Not(Box::new(self)) } else { self }
    }
}

#[cfg(test)]
mod tests;
