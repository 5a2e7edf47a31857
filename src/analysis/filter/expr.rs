//! Terms, joined by `not`, `and` and `or`.

use super::condition::Condition;
use crate::model::{Event, Time};

#[derive(Clone, Debug)]
pub enum Expr {
    Is(Condition),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
}

impl Expr {
    pub fn matches(&self, event: &Event, start: Option<Time>) -> bool {
        match self {
            Self::Is(condition) => condition.holds(event, start),
            Self::Not(inner) => !inner.matches(event, start),
            Self::All(parts) => parts.iter().all(|part| part.matches(event, start)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(event, start)),
        }
    }

    pub fn needs_values(&self) -> bool {
        self.has(Condition::needs_values)
    }

    /// Shows each of its terms to `visit`.
    pub fn each<'a>(&'a self, visit: &mut impl FnMut(&'a Condition)) {
        match self {
            Self::Is(condition) => visit(condition),
            Self::Not(inner) => inner.each(visit),
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.each(visit)),
        }
    }

    pub fn each_mut(&mut self, visit: &mut impl FnMut(&mut Condition)) {
        match self {
            Self::Is(condition) => visit(condition),
            Self::Not(inner) => inner.each_mut(visit),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|part| part.each_mut(visit));
            }
        }
    }

    pub fn has(&self, is_such: impl Fn(&Condition) -> bool) -> bool {
        let mut found = false;
        self.each(&mut |condition| found |= is_such(condition));
        found
    }

    /// Joins `parts` with `All` or `Any`, the cheap ones first.
    pub fn join(mut parts: Vec<Self>, joint: fn(Vec<Self>) -> Self) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        parts.sort_by_key(Self::needs_values);
        joint(parts)
    }

    pub fn negated(self, negate: bool) -> Self {
        if negate { Self::Not(Box::new(self)) } else { self }
    }
}
