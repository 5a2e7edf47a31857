//! Terms that only say when: `after mark 1`, `between 10:00 and 10:05`, and one point in a capture.

use std::{cell::Cell, str::FromStr};

use nom::{Parser, branch::alt, combinator::opt};

use super::{
    Expr, Filter, FilterError,
    condition::Condition,
    keys::Key,
    marks::{Choice, Stretch},
    moment::Moment,
    period::Period,
    term::item,
    token::{Mistake, Operator, Parsed, and, name, operator, quoted, taken, word},
};
use crate::model::Event;

/// A term about marks, or `between`. Any other is left to the caller.
pub fn term(input: &str) -> Parsed<'_, Expr> {
    if let Ok((rest, _)) = word("between").parse(input) {
        return between(rest);
    }
    let (rest, first) = name(input)?;
    let (rest, _) = opt(operator).parse(rest)?;
    let key = Key::named(first).filter(|key| matches!(key, Key::After | Key::Before));
    let (rest, choice) =
        mark(rest).map_err(|error| key.map_or(Mistake::other(input), |_| error))?;
    match key {
        Some(Key::After) => Ok((rest, stretch(Some(choice), None))),
        Some(_) => Ok((rest, stretch(None, Some(choice)))),
        None => Err(Mistake::other(input)),
    }
}

fn stretch(from: Option<Choice>, to: Option<Choice>) -> Expr {
    Expr::Is(Condition::Marks(Stretch::new(from, to)))
}

/// The word `mark` can be left out before a text in quotes that is no time.
fn mark(input: &str) -> Parsed<'_, Choice> {
    match quoted(input) {
        Ok((_, text)) if !text.starts_with(|c: char| c.is_ascii_digit()) => {
            Choice::parse_name(input)
        }
        _ => Choice::parse(input),
    }
}

fn between(input: &str) -> Parsed<'_, Expr> {
    let joint = |input| {
        let expected = |_| Mistake::expected(input, "`and`, as in `between marks 1 and 2`");
        alt((and, word("to"))).parse(input).map_err(expected)
    };
    if let (rest, Some(from)) = opt(mark).parse(input)? {
        let (rest, _) = joint(rest)?;
        let (after, to) = alt((mark, Choice::parse_name)).parse(rest)?;
        return match (&from, &to) {
            _ if after.len() == rest.len() => Err(Mistake::expected(rest, "a mark")),
            (Choice::Number(first), Choice::Number(last)) if first >= last => {
                Err(Mistake::fatal(taken(input, after), "the earlier mark comes first"))
            }
            _ => Ok((after, stretch(Some(from), Some(to)))),
        };
    }
    let (rest, from) = item(Key::After, input)?;
    if Moment::read(from).is_none() {
        return Err(Mistake::expected(input, Key::After.expects()));
    }
    let (rest, to) = item(Key::Time, joint(rest)?.0)?;
    let period = Period::new(Operator::Equal, &format!("{from} to {to}")).map_err(|hint| {
        let expected = || format!("expected {}, not `{to}`", Key::Time.expects());
        Mistake::fatal(to, hint.unwrap_or_else(expected))
    })?;
    Ok((rest, Expr::Is(Condition::Time(period))))
}

impl Filter {
    /// A filter in which the word `time` can be left out, as in `10:00-10:30`.
    pub fn window(text: &str) -> Result<Self, FilterError> {
        if text.trim_start().starts_with(|c: char| c.is_ascii_digit()) {
            Self::after_words("time ", text)
        } else {
            text.parse()
        }
    }

    /// Reads `text` as if `words` stood before it.
    fn after_words(words: &str, text: &str) -> Result<Self, FilterError> {
        format!("{words}{text}").parse().map_err(|FilterError { span, message }| {
            let back = |at: usize| at.saturating_sub(words.len());
            FilterError { span: back(span.start)..back(span.end), message }
        })
    }

    /// Whether it asks only when an event happened, and not what it is.
    pub fn is_span(&self) -> bool {
        !self.root.has(|it| !matches!(it, Condition::Time(_) | Condition::Marks(_)))
    }
}

/// One point in a capture: a time, or a mark.
#[derive(Clone, Debug)]
pub struct Point {
    /// One term, which holds up to the point.
    up_to: Filter,
    is_passed: Cell<bool>,
}

impl FromStr for Point {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        let words = if mark(text).is_ok() { "before " } else { "time <= " };
        let up_to = Filter::after_words(words, text)?;
        if !matches!(up_to.root, Expr::Is(_)) {
            let message = "expected one time or one mark, as in 10:30, 90s or mark 1".to_owned();
            return Err(FilterError { span: 0..text.len(), message });
        }
        Ok(Self { up_to, is_passed: Cell::new(false) })
    }
}

impl Point {
    /// It is shown every event in order, and is true from the first that lies after the point.
    pub fn is_passed(&self, event: &Event) -> bool {
        let is_before = self.up_to.matches(event);
        let is_after = match (&self.up_to.root, event.time().zip(self.up_to.start.get())) {
            (Expr::Is(Condition::Time(period)), Some((time, &start))) => {
                period.is_over(time, start)
            }
            (Expr::Is(Condition::Time(_)), None) => false,
            _ => !is_before,
        };
        self.is_passed.set(self.is_passed.get() || is_after);
        self.is_passed.get()
    }

    /// What the user should hear at the end of the capture: that the mark never came.
    pub fn take_remarks(&self) -> Vec<String> {
        self.up_to.counts_days.set(false);
        self.up_to.take_remarks(true)
    }
}
