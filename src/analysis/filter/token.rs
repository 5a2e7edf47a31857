//! The smallest parts of a filter, and the error that its parsers share.

use nom::{
    IResult, Offset, Parser,
    branch::alt,
    bytes::complete::{tag, take_while1},
    combinator::{value, verify},
    error::{ErrorKind, ParseError},
    sequence::preceded,
};

use super::FilterError;

pub type Parsed<'a, T> = IResult<&'a str, T, Mistake<'a>>;

/// What is wrong with `at`, which is a slice of the filter's text.
#[derive(Debug)]
pub struct Mistake<'a> {
    at: &'a str,
    message: String,
}

impl<'a> Mistake<'a> {
    /// A mistake that ends parsing: no other reading is tried.
    pub fn fatal(at: &'a str, message: impl Into<String>) -> nom::Err<Self> {
        nom::Err::Failure(Self { at, message: message.into() })
    }

    /// Says that `input` is another kind of term, which the caller tries next.
    pub fn other(input: &'a str) -> nom::Err<Self> {
        nom::Err::Error(Self { at: input, message: String::new() })
    }

    /// Points at whatever comes next in `input`.
    pub fn expected(input: &'a str, what: &str) -> nom::Err<Self> {
        let input = input.trim_start();
        let one_character = &input[..input.ceil_char_boundary(1)];
        match bare(input).map_or(one_character, |(_, word)| word) {
            end @ "" => Self::fatal(end, format!("expected {what}")),
            found => Self::fatal(found, format!("expected {what}, not `{found}`")),
        }
    }

    pub fn locate(self, text: &str) -> FilterError {
        let start = text.offset(self.at);
        FilterError { span: start..start + self.at.len(), message: self.message }
    }
}

impl<'a> ParseError<&'a str> for Mistake<'a> {
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Self {
        Self { at, message: String::new() }
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Contains,
}

impl Operator {
    pub fn is_ordering(self) -> bool {
        matches!(self, Self::Less | Self::AtMost | Self::Greater | Self::AtLeast)
    }
}

pub fn blank(input: &str) -> Parsed<'_, ()> {
    Ok((input.trim_start(), ()))
}

fn ends_word(c: char) -> bool {
    c.is_whitespace() || "()=<>!~&|,\"'".contains(c)
}

/// A run of characters with no meaning to the grammar.
pub fn bare(input: &str) -> Parsed<'_, &str> {
    preceded(blank, take_while1(|c| !ends_word(c))).parse(input)
}

/// The same up to a colon, which may follow a key.
pub fn name(input: &str) -> Parsed<'_, &str> {
    preceded(blank, take_while1(|c| !ends_word(c) && c != ':')).parse(input)
}

/// The text between a pair of quotes.
pub fn quoted(input: &str) -> Parsed<'_, &str> {
    let (rest, quote) = alt((symbol("\""), symbol("'"))).parse(input)?;
    match rest.split_once(quote) {
        Some((text, rest)) => Ok((rest, text)),
        None => Err(Mistake::fatal(quote, "this quote is never closed")),
    }
}

pub fn symbol<'a>(
    text: &'static str,
) -> impl Parser<&'a str, Output = &'a str, Error = Mistake<'a>> {
    preceded(blank, tag(text))
}

/// A whole word, in any case.
pub fn word<'a>(text: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = Mistake<'a>> {
    verify(bare, move |found: &str| found.eq_ignore_ascii_case(text))
}

pub fn and(input: &str) -> Parsed<'_, &str> {
    alt((word("and"), symbol("&&"), symbol("&"))).parse(input)
}

pub fn or(input: &str) -> Parsed<'_, &str> {
    alt((word("or"), symbol("||"), symbol("|"))).parse(input)
}

pub fn not(input: &str) -> Parsed<'_, &str> {
    alt((word("not"), symbol("!"))).parse(input)
}

pub fn connective(input: &str) -> Parsed<'_, &str> {
    alt((and, or, not)).parse(input)
}

/// An operator written with signs.
pub fn sign(input: &str) -> Parsed<'_, Operator> {
    alt((
        value(Operator::NotEqual, alt((symbol("!="), symbol("<>")))),
        value(Operator::AtMost, alt((symbol("<="), symbol("=<")))),
        value(Operator::AtLeast, alt((symbol(">="), symbol("=>")))),
        value(Operator::Less, symbol("<")),
        value(Operator::Greater, symbol(">")),
        value(Operator::Contains, symbol("~")),
        value(Operator::Equal, alt((symbol("=="), symbol("=")))),
    ))
    .parse(input)
}

/// Whatever may stand between a key and its value, Wireshark's words included.
pub fn operator(input: &str) -> Parsed<'_, Operator> {
    alt((
        sign,
        preceded(symbol(":"), sign),
        value(Operator::NotEqual, (word("is"), word("not"))),
        value(Operator::NotEqual, (word("not"), word("in"))),
        value(Operator::NotEqual, word("ne")),
        value(Operator::Equal, alt((symbol(":"), word("is"), word("in"), word("eq")))),
        value(Operator::Less, word("lt")),
        value(Operator::AtMost, word("le")),
        value(Operator::Greater, word("gt")),
        value(Operator::AtLeast, word("ge")),
        value(Operator::Contains, word("contains")),
    ))
    .parse(input)
}

/// The part of `input` that was used up to leave `rest`.
pub fn taken<'a>(input: &'a str, rest: &'a str) -> &'a str {
    input[..input.offset(rest)].trim()
}
