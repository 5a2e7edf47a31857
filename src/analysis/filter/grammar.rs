//! How terms combine: `not` binds tightest, then `and` or a blank, then `or`.

use nom::{Finish, Parser, combinator::opt, multi::many0_count};

use super::{
    Dialect, Expr, happening,
    term::term,
    token::{Mistake, Parsed, and, not, or, symbol},
};

/// Parsing and matching recurse once for each pair of parentheses.
const MAX_DEPTH: usize = 32;

pub fn filter(text: &str, dialect: Dialect) -> Result<Expr, Mistake<'_>> {
    whole(text, dialect).finish().map(|(_, expr)| expr)
}

fn whole(input: &str, dialect: Dialect) -> Parsed<'_, Expr> {
    if input.trim().is_empty() {
        return Ok((input, Expr::All(Vec::new())));
    }
    let (rest, expr) = any(input, 0, dialect)?;
    match symbol(")").parse(rest) {
        Ok((_, stray)) => Err(Mistake::fatal(stray, "this `)` has no `(`")),
        Err(_) => Ok((rest, expr)),
    }
}

/// Reads up to a `)` or the end.
fn any(mut input: &str, depth: usize, dialect: Dialect) -> Parsed<'_, Expr> {
    let mut parts = Vec::new();
    loop {
        let (rest, part) = all(input, depth, dialect)?;
        parts.push(part);
        match or(rest) {
            Ok((rest, _)) => input = rest,
            Err(_) => return Ok((rest, Expr::join(parts, Expr::Any))),
        }
    }
}

fn all(mut input: &str, depth: usize, dialect: Dialect) -> Parsed<'_, Expr> {
    let mut parts = Vec::new();
    loop {
        let (rest, negations) = many0_count(not).parse(input)?;
        let (rest, part) = group_or_term(rest, depth, dialect)?;
        parts.push(part.negated(negations % 2 == 1));
        let rest = rest.trim_start();
        if rest.is_empty() || rest.starts_with(')') || or(rest).is_ok() {
            happening::tie_silence_to_units(&mut parts);
            return Ok((rest, Expr::join(parts, Expr::All)));
        }
        (input, _) = opt(and).parse(rest)?;
    }
}

fn group_or_term(input: &str, depth: usize, dialect: Dialect) -> Parsed<'_, Expr> {
    let Ok((inside, open)) = symbol("(").parse(input) else { return term(input, dialect) };
    if depth == MAX_DEPTH {
        return Err(Mistake::fatal(open, format!("parentheses can nest {MAX_DEPTH} deep")));
    }
    let (rest, expr) = any(inside, depth + 1, dialect)?;
    match symbol(")").parse(rest) {
        Ok((rest, _)) => Ok((rest, expr)),
        Err(_) => Err(Mistake::fatal(open, "this `(` is never closed")),
    }
}
