//! The terms that only an alarm has: a finding that opens or clears, and silence.

use std::time::Duration;

use nom::{Parser, branch::alt, combinator::opt, multi::separated_list1};

use super::{
    Dialect, Expr,
    condition::Condition,
    keys::Key,
    operand,
    pattern::Pattern,
    term::{has_value, item},
    token::{Mistake, Operator, Parsed, bare, connective, name, operator, symbol, taken, word},
};
use crate::analysis::doctor::{self, Severity};

const SEVERITIES: [Severity; 3] = [Severity::Error, Severity::Warning, Severity::Info];

#[derive(Clone, Debug)]
pub struct FindingTest {
    /// `None` only narrows another term, as in `cleared and severity error`.
    pub turn: Option<Turn>,
    /// With no code and no severity, any finding will do.
    pub codes: Vec<Pattern>,
    pub severities: Vec<Severity>,
}

/// What has happened to a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Turn {
    Opened,
    Cleared,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Silence {
    /// `None` is the bus, unless a unit is named beside it.
    pub of: Option<Subject>,
    pub lasts: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Bus,
    Unit,
}

#[derive(Clone, Copy)]
enum Word {
    Finding(Turn),
    Severity,
    Silent,
}

impl Word {
    fn named(word: &str) -> Option<Self> {
        Some(match word.to_ascii_lowercase().as_str() {
            "finding" | "findings" => Self::Finding(Turn::Opened),
            "cleared" => Self::Finding(Turn::Cleared),
            "severity" => Self::Severity,
            "silent" | "silence" => Self::Silent,
            _ => return None,
        })
    }
}

pub fn is_word(word: &str) -> bool {
    Word::named(word).is_some()
}

/// One of these terms. Any other is left to the caller.
pub fn term(input: &str, dialect: Dialect) -> Parsed<'_, Expr> {
    let any_unit = alt((word("unit"), word("units")));
    let subject = alt((word("bus").map(|_| Subject::Bus), any_unit.map(|_| Subject::Unit)));
    let (rest, of) = opt(subject).parse(input)?;
    let (rest, first) = name(rest)?;
    let condition = match (Word::named(first), of) {
        (None, _) | (Some(Word::Finding(_) | Word::Severity), Some(_)) => {
            return Err(Mistake::other(input));
        }
        (Some(_), _) if dialect == Dialect::Filter => {
            let why = format!(
                "`{first}` works only in --on and --until, since a filter keeps or drops traffic; \
                 to look for the text, put it in quotes"
            );
            return Err(Mistake::fatal(first, why));
        }
        (Some(Word::Silent), _) => silent(rest, of),
        (Some(Word::Severity), _) => severity(rest),
        (Some(Word::Finding(turn)), _) => finding(rest, turn),
    };
    condition.map(|(rest, condition)| (rest, Expr::Is(condition)))
}

/// `silent 30s`, `silent for 2 min`, `silent > 30s`.
fn silent(input: &str, of: Option<Subject>) -> Parsed<'_, Condition> {
    const EXPECTED: &str = "how long the silence lasts, with its unit, as in 30s or 5min";
    let signs = alt((word("for"), symbol(">="), symbol(">"), symbol("="), symbol(":")));
    let (start, _) = opt(signs).parse(input)?;
    let (rest, text) = item(Key::Latency, start).map_err(|_| Mistake::expected(start, EXPECTED))?;
    match operand::length_of_time(text) {
        Some((number, Some(unit))) if number * unit >= 1.0 => {
            let lasts = Duration::from_nanos((number * unit) as u64);
            Ok((rest, Condition::Silent(Silence { of, lasts })))
        }
        _ => Err(Mistake::fatal(text, format!("expected {EXPECTED}, not `{text}`"))),
    }
}

/// `severity error`, `severity >= warning`.
fn severity(input: &str) -> Parsed<'_, Condition> {
    const EXPECTED: &str = "error, warning or info";
    let (start, operator) = opt(operator).parse(input)?;
    let (rest, names) = words(start).map_err(|_| Mistake::expected(start, EXPECTED))?;
    let named = names.into_iter().map(|name| {
        severity_named(name)
            .ok_or_else(|| Mistake::fatal(name, format!("expected {EXPECTED}, not `{name}`")))
    });
    let named = named.collect::<Result<Vec<_>, _>>()?;
    // The gravest sorts first.
    let fits = |it: &Severity| match operator {
        Some(Operator::AtLeast) => named.iter().any(|named| it <= named),
        Some(Operator::Greater) => named.iter().any(|named| it < named),
        Some(Operator::AtMost) => named.iter().any(|named| it >= named),
        Some(Operator::Less) => named.iter().any(|named| it > named),
        Some(Operator::NotEqual) => !named.contains(it),
        _ => named.contains(it),
    };
    let severities: Vec<_> = SEVERITIES.into_iter().filter(fits).collect();
    if severities.is_empty() {
        return Err(Mistake::fatal(taken(input, rest), "no finding has such a severity"));
    }
    Ok((rest, Condition::Finding(FindingTest { turn: None, codes: Vec::new(), severities })))
}

/// `finding`, `finding dropouts,bus-silent`, `finding error`, `finding dropouts cleared`.
fn finding(input: &str, stated: Turn) -> Parsed<'_, Condition> {
    let (mut rest, _) = opt(alt((symbol("="), symbol(":")))).parse(input)?;
    let mut test = FindingTest { turn: Some(stated), codes: Vec::new(), severities: Vec::new() };
    let is_name = |(_, next)| severity_named(next).is_some() || doctor::CODES.contains(&next);
    if bare(rest).is_ok_and(is_name) || has_value(rest) && turn(rest).is_err() {
        let (after, names) =
            words(rest).map_err(|_| Mistake::expected(rest, "a finding's code"))?;
        for name in names {
            match severity_named(name) {
                Some(severity) => test.severities.push(severity),
                None => test.codes.push(code(name)?),
            }
        }
        rest = after;
    }
    let (rest, turn) = opt(turn).parse(rest)?;
    Ok((rest, Condition::Finding(FindingTest { turn: turn.or(test.turn), ..test })))
}

fn turn(input: &str) -> Parsed<'_, Turn> {
    let opened = alt((word("opens"), word("opened"))).map(|_| Turn::Opened);
    alt((opened, alt((word("clears"), word("cleared"))).map(|_| Turn::Cleared))).parse(input)
}

fn words(input: &str) -> Parsed<'_, Vec<&str>> {
    match connective(input) {
        Ok(_) => Err(Mistake::other(input)),
        Err(_) => separated_list1(symbol(","), bare).parse(input),
    }
}

fn severity_named(word: &str) -> Option<Severity> {
    SEVERITIES.into_iter().find(|severity| severity.name().eq_ignore_ascii_case(word))
}

/// An alarm that waits for a code that does not exist would never go off, and nobody would notice.
fn code(text: &str) -> Result<Pattern, nom::Err<Mistake<'_>>> {
    let pattern = Pattern::new(&text.replace('_', "-"));
    if doctor::CODES.iter().any(|code| pattern.matches(code)) {
        return Ok(pattern);
    }
    let advice = operand::suggest(text, doctor::CODES.iter().copied())
        .unwrap_or_else(|| format!("the codes are {}", doctor::CODES.join(", ")));
    Err(Mistake::fatal(text, format!("no finding has the code `{text}`; {advice}")))
}

/// In `unit 12 and silent 30s` it is the unit that is silent.
pub fn tie_silence_to_units(parts: &mut [Expr]) {
    let is_about_units = |part: &Expr| {
        part.has(|it| matches!(it, Condition::Unit(..)))
            && !part.has(|it| matches!(it, Condition::Silent(_)))
    };
    if parts.iter().any(is_about_units) {
        for part in parts {
            part.each_mut(&mut |condition| {
                if let Condition::Silent(Silence { of: of @ None, .. }) = condition {
                    *of = Some(Subject::Unit);
                }
            });
        }
    }
}
