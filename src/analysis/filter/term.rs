//! One term: a key with its values, a word that stands alone, or text to look for.

use nom::{
    Parser,
    branch::alt,
    combinator::{opt, peek, recognize, verify},
    multi::{many0_count, many1_count},
    sequence::{preceded, terminated},
};

use super::{
    Dialect, Expr, cell,
    condition::Condition,
    happening,
    keys::{self, Key},
    operand,
    pattern::Pattern,
    register::Comparison,
    search::Search,
    span,
    token::{
        Mistake, Operator, Parsed, bare, connective, name, operator, or, quoted, sign, symbol,
        taken, word,
    },
};
use crate::model::text::hex;

/// Shorter status words lie one slip from too many ordinary ones: `mark`, `mask`.
const SHORTEST_CHECKED_STATUS: usize = 6;

pub fn term(input: &str, dialect: Dialect) -> Parsed<'_, Expr> {
    if let (rest, Some(expr)) =
        opt(alt((span::term, |input| happening::term(input, dialect)))).parse(input)?
    {
        return Ok((rest, expr));
    }
    if let (rest, Some(text)) = opt(quoted).parse(input)? {
        return Ok((rest, Expr::Is(Condition::Text(Search::new(text)))));
    }
    let (Ok((rest, first)), Err(_)) = (name(input), connective(input)) else {
        return Err(Mistake::expected(input, "a condition such as `unit 12`, or text to look for"));
    };
    match Key::named(first) {
        Some(key) => keyed(key, rest),
        None if sign(rest).is_ok() || rest.starts_with(':') && !is_numeric(first) => {
            unknown_key(first, rest)
        }
        None => alone(input),
    }
}

fn keyed(key: Key, input: &str) -> Parsed<'_, Expr> {
    let (rest, written) = opt(operator).parse(input)?;
    if let (None, Some(condition)) = (written, operand::without_value(key))
        && !has_value(rest)
    {
        return Ok((rest, Expr::Is(condition)));
    }
    let operator = written.unwrap_or(Operator::Equal);
    let is_register = key == Key::Register;
    let key = match key {
        Key::Register if item(key, rest).is_ok_and(|(_, text)| is_numeric(text)) => Key::Address,
        Key::Register => Key::Name,
        key => key,
    };
    if !operand::allows(key, operator) {
        let at = taken(input, rest);
        return Err(Mistake::fatal(at, format!("`{at}` does not fit here; use `=` or `!=`")));
    }
    let (rest, items) = list(key, rest)?;
    let (rest, comparison) =
        if key == Key::Name { opt(comparison).parse(rest)? } else { (rest, None) };
    let (rest, cell) = match (key, operator) {
        (Key::Address, Operator::Equal) => opt(cell::test).parse(rest)?,
        _ => (rest, None),
    };
    let mut parts = Vec::new();
    for text in items {
        let mut condition = operand::condition(key, operator, text).map_err(|hint| {
            let hint = hint.map(|hint| format!("; {hint}")).unwrap_or_default();
            Mistake::fatal(text, format!("expected {}, not `{text}`{hint}", key.expects()))
        })?;
        if let Condition::Register(_, wanted @ None) = &mut condition {
            wanted.clone_from(&comparison);
        }
        if let (Condition::Address(table, addresses), Some(wanted)) = (&condition, &cell) {
            condition = Condition::Cell(wanted.at(*table, addresses.clone(), is_register));
        }
        parts.push(Expr::Is(condition));
    }
    // `value != 0` asks for some value that differs, not for the lack of a zero.
    let negate = operator == Operator::NotEqual && key != Key::Value;
    Ok((rest, Expr::join(parts, Expr::Any).negated(negate)))
}

/// Whether a value comes next, and not another term.
pub fn has_value(input: &str) -> bool {
    let starts_term = name(input).is_ok_and(|(_, next)| {
        Key::named(next).is_some() || keys::status(next).is_some() || happening::is_word(next)
    });
    alt((quoted, bare)).parse(input).is_ok() && connective(input).is_err() && !starts_term
}

/// `1,2`, `(1, 2)`, `1 or 2`.
pub fn list(key: Key, input: &str) -> Parsed<'_, Vec<&str>> {
    let (mut rest, open) = opt(symbol("(")).parse(input)?;
    let mut items = Vec::new();
    loop {
        let (after, text) = item(key, rest)?;
        items.push(text);
        // A number after `or` goes on with the list: nobody means it as text.
        let or_number = terminated(or, verify(peek(number), |_: &str| is_numeric(text)));
        match alt((symbol(","), or_number)).parse(after) {
            Ok((after, _)) => rest = after,
            Err(_) if open.is_some() => match symbol(")").parse(after) {
                Ok((after, _)) => return Ok((after, items)),
                Err(_) => return Err(Mistake::expected(after, "`,` or `)`")),
            },
            Err(_) if is_numeric(text) && number(after).is_ok() && bytes(after).is_err() => {
                return Err(Mistake::expected(after, "a comma between two values"));
            }
            Err(_) => return Ok((after, items)),
        }
    }
}

/// One value or range, blanks included where they are natural: `50 ms`, `1 to 5`, `0c 03`.
pub fn item(key: Key, input: &str) -> Parsed<'_, &str> {
    if let (rest, Some(text)) = opt(quoted).parse(input)? {
        return Ok((rest, text));
    }
    let (Ok((_, first)), Err(_)) = (bare(input), connective(input)) else {
        return Err(Mistake::expected(input, key.expects()));
    };
    let timed = matches!(key, Key::Latency | Key::Time | Key::After | Key::Before);
    let amount = || {
        let suffix = verify(bare, move |next: &str| {
            timed && (operand::is_time_unit(next) || is_numeric(next) && next.contains(':'))
        });
        (bare, opt(suffix))
    };
    let (rest, _) = match key {
        Key::Hex => recognize((bare, many0_count(byte))).parse(input)?,
        _ if is_numeric(first.strip_prefix('-').unwrap_or(first)) => {
            let to = alt((word("-"), word(".."), word("to")));
            recognize((amount(), opt(preceded(to, amount())))).parse(input)?
        }
        _ => bare(input)?,
    };
    Ok((rest, taken(input, rest)))
}

/// What may follow a register's name: `> 230`.
fn comparison(input: &str) -> Parsed<'_, Comparison> {
    let (rest, operator) = sign(input)?;
    let (rest, text) = item(Key::Value, rest)?;
    let expected = || format!("expected {}, not `{text}`", Key::Value.expects());
    let comparison = Comparison::new(operator, text);
    Ok((rest, comparison.ok_or_else(|| Mistake::fatal(text, expected()))?))
}

/// A word with an operator after it: a register's name if it looks like one, else a mistake.
fn unknown_key<'a>(first: &'a str, rest: &'a str) -> Parsed<'a, Expr> {
    let advice = match Key::resembling(first) {
        Some(key) => format!("did you mean `{key}`?"),
        None if first.contains(['_', '*', '?']) && sign(rest).is_ok() => {
            let (rest, comparison) = comparison(rest)?;
            return Ok((
                rest,
                Expr::Is(Condition::Register(Pattern::new(first), Some(comparison))),
            ));
        }
        None => format!(
            "expected unit, function, status, address, table, name, value, device, note, \
             exception, latency or time (for a register's value, write `name {first} > 5`)"
        ),
    };
    Err(Mistake::fatal(first, format!("`{first}` is not a key; {advice}")))
}

/// A word with no operator: a status, a kind of function, a table, or text.
fn alone(input: &str) -> Parsed<'_, Expr> {
    if let Ok((rest, text)) = bytes(input) {
        return Ok((rest, Expr::Is(Condition::Text(Search::new(text.trim())))));
    }
    let (rest, text) = bare(input)?;
    if let Some(condition) = operand::standalone(text) {
        return Ok((rest, Expr::Is(condition)));
    }
    match intended(text, rest) {
        Some(meant) => Err(Mistake::fatal(
            text,
            format!("did you mean `{meant}`? To look for the text, put it in quotes: \"{text}\""),
        )),
        None => Ok((rest, Expr::Is(Condition::Text(Search::new(text))))),
    }
}

/// The word of the language that `text` is probably a slip of.
fn intended(text: &str, rest: &str) -> Option<String> {
    let fits = |key: Key, input: &str| {
        item(key, input)
            .is_ok_and(|(_, value)| operand::condition(key, Operator::Equal, value).is_ok())
    };
    let before_value = Key::resembling(text).filter(|spelling| {
        Key::named(spelling).is_some_and(|key| operator(rest).is_ok() || fits(key, rest))
    });
    let long_statuses = keys::statuses().filter(|status| status.len() >= SHORTEST_CHECKED_STATUS);
    let swapped = ["and", "not"].into_iter().find(|known| {
        text.len() == known.len() && known.chars().all(|c| text.to_lowercase().contains(c))
    });
    let glued = text.find(|c: char| c.is_ascii_digit()).map(|at| text.split_at(at));
    let glued = glued.filter(|(key, value)| {
        let numeric = |key| matches!(key, Key::Unit | Key::Function | Key::Address);
        Key::named(key).is_some_and(|key| numeric(key) && fits(key, value))
    });
    (before_value.or(swapped).or_else(|| keys::nearest(text, long_statuses)).map(str::to_owned))
        .or(glued.map(|(key, value)| format!("{key} {value}")))
}

fn is_numeric(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

fn number(input: &str) -> Parsed<'_, &str> {
    verify(bare, is_numeric).parse(input)
}

fn byte(input: &str) -> Parsed<'_, &str> {
    let is_byte = |text: &str| hex::byte(text.as_bytes()).is_some() && Key::named(text).is_none();
    verify(bare, is_byte).parse(input)
}

/// Two or more pasted bytes, which are looked for in that order.
fn bytes(input: &str) -> Parsed<'_, &str> {
    recognize((byte, many1_count(byte))).parse(input)
}
