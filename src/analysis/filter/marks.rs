//! The stretches of a capture that its marks set apart.

use std::{cell::RefCell, fmt};

use nom::{Parser, branch::alt, combinator::opt};

use super::{
    pattern::Pattern,
    token::{Mistake, Parsed, bare, connective, quoted, word},
};
use crate::model::{Event, Mark, Time};

/// Marks are set by hand. Those past this many are passed over.
const MAX_MARKS: usize = 10_000;
/// How many marks a message lists.
const MARKS_LISTED: usize = 8;

/// Which mark is meant.
#[derive(Clone, Debug)]
pub enum Choice {
    Any,
    /// Counted from 1.
    Number(usize),
    Words(Box<str>),
}

impl Choice {
    /// `mark`, `mark 2`, `mark pump`, `mark "pump on"`.
    pub fn parse(input: &str) -> Parsed<'_, Self> {
        let (rest, _) = alt((word("mark"), word("marks"))).parse(input)?;
        Self::parse_name(rest)
    }

    /// What may follow the word `mark`.
    pub fn parse_name(input: &str) -> Parsed<'_, Self> {
        if let (rest, Some(text)) = opt(quoted).parse(input)? {
            return Ok((rest, Self::Words(text.into())));
        }
        match bare(input) {
            Ok((rest, text)) if connective(input).is_err() && !super::keys::is_known(text) => {
                match text.trim_start_matches('#').parse() {
                    Ok(0) => Err(Mistake::fatal(text, "marks are counted from 1")),
                    Ok(number) => Ok((rest, Self::Number(number))),
                    Err(_) => Ok((rest, Self::Words(text.into()))),
                }
            }
            _ => Ok((input, Self::Any)),
        }
    }

    /// Only whole words count, so that `on` is not found in "button", nor `step 1` in "step 10".
    fn picks(&self, index: usize, mark: &Mark) -> bool {
        let spaced = |text: &str| text.replace([',', ';', ':', '!', '(', ')'], " ");
        match self {
            Self::Any => true,
            Self::Number(number) => *number == index + 1,
            Self::Words(words) => Pattern::new(&format!("* {} *", spaced(words)))
                .matches(&format!(" {} ", spaced(&mark.text))),
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("mark"),
            Self::Number(number) => write!(f, "mark {number}"),
            Self::Words(words) => write!(f, "mark \"{words}\""),
        }
    }
}

/// From each mark that `from` picks to the next that `to` picks. `None` is an end of the capture.
#[derive(Clone, Debug)]
pub struct Stretch {
    from: Option<Choice>,
    to: Option<Choice>,
    /// The marks so far in order of time, each with whether the traffic after it is inside.
    marks: RefCell<Vec<(Mark, bool)>>,
}

impl Stretch {
    pub fn new(from: Option<Choice>, to: Option<Choice>) -> Self {
        Self { from, to, marks: RefCell::default() }
    }

    /// A mark that is known already changes nothing, so a history can be gone through again.
    pub fn learn(&self, mark: &Mark) {
        let mut marks = self.marks.borrow_mut();
        let is_known = mark.time.is_some() && marks.iter().any(|(known, _)| known == mark);
        if is_known || marks.len() >= MAX_MARKS {
            return;
        }
        let place = marks.partition_point(|(known, _)| is_no_later(known.time, mark.time));
        marks.insert(place, (mark.clone(), false));
        let mut is_inside = self.is_inside_after(&marks[..place]);
        let picks = |choice: &Option<Choice>, index, mark: &Mark| {
            choice.as_ref().is_some_and(|choice| choice.picks(index, mark))
        };
        for (index, (mark, inside)) in marks.iter_mut().enumerate().skip(place) {
            is_inside = if is_inside {
                !picks(&self.to, index, mark)
            } else {
                picks(&self.from, index, mark)
            };
            *inside = is_inside;
        }
    }

    /// Without times only the order of events tells what follows a mark, and that starts again.
    pub fn rewind(&self) {
        self.marks.borrow_mut().retain(|(mark, _)| mark.time.is_some());
    }

    /// An exchange that began before a mark is before it, also if its reply came later. The marks
    /// at the ends of `between` belong to it; that of `before` does not.
    pub fn holds(&self, event: &Event) -> bool {
        let marks = self.marks.borrow();
        if let Event::Mark(mark) = event
            && let Some(place) = marks.iter().rposition(|(known, _)| known == mark)
        {
            return marks[place].1 || self.from.is_some() && self.is_inside_after(&marks[..place]);
        }
        let time = event.time();
        // The screen gives a mark the time of the exchange that it is put after.
        let passed = marks.partition_point(|(mark, _)| {
            mark.time.zip(time).is_none_or(|(marked, time)| marked.nanos < time.nanos)
        });
        self.is_inside_after(&marks[..passed])
    }

    fn is_inside_after(&self, marks: &[(Mark, bool)]) -> bool {
        marks.last().map_or(self.from.is_none(), |(_, is_inside)| *is_inside)
    }

    /// What to tell the user if a mark that it names never came.
    pub fn missing(&self) -> Option<String> {
        let marks = self.marks.borrow();
        let numbered = || marks.iter().map(|(mark, _)| mark).enumerate();
        let mut choices = self.from.iter().chain(&self.to);
        let missing = choices.find(|it| !numbered().any(|(index, mark)| it.picks(index, mark)))?;
        let listed = numbered().map(|(index, mark)| format!("{} \"{}\"", index + 1, mark.text));
        let listed = listed.take(MARKS_LISTED).collect::<Vec<_>>().join(", ");
        Some(match marks.len() {
            0 => "the capture has no marks; the key m sets one on the screen".to_owned(),
            1..=MARKS_LISTED => format!("there is no {missing}; the marks are {listed}"),
            all => format!("there is no {missing}; the first of {all} marks are {listed}"),
        })
    }
}

/// With no time on one side, what was seen first counts as earlier.
fn is_no_later(one: Option<Time>, other: Option<Time>) -> bool {
    one.zip(other).is_none_or(|(one, other)| one.nanos <= other.nanos)
}
