//! What the user knows of a value: what a display shows, or which way it moved.

use std::{fmt, str::FromStr};

use crate::{device::number::Decimal, model::text};

/// In characters. The longest serial numbers have 32.
const MAX_LENGTH: usize = 64;
/// A 64-bit number has 20 digits. Anything longer is looked for only as text and as digits.
const MAX_DIGITS: usize = 20;

#[derive(Clone, Debug, PartialEq)]
pub enum Clue {
    Value(Wanted),
    /// The value is not known, and later clues will say how it moves.
    Any,
    Trend(Trend),
}

/// How the value has moved since the clue before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Up,
    Down,
    Stayed,
    Changed,
}

/// A value as it was typed, with each thing that it may mean.
#[derive(Clone, Debug, PartialEq)]
pub struct Wanted {
    pub text: String,
    /// With as many places as were typed.
    pub number: Option<Decimal>,
    /// What follows the number.
    pub unit: Option<String>,
    /// What it is worth as hex, if it has `0x` or a letter.
    pub pattern: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadClue {
    #[error("expected a value such as 47.5, some text, or up, down, stayed or changed")]
    Empty,
    #[error("a value can be {MAX_LENGTH} characters long")]
    TooLong,
    #[error("a value cannot have control characters")]
    Control,
}

impl FromStr for Clue {
    type Err = BadClue;

    fn from_str(text: &str) -> Result<Self, BadClue> {
        let text = text.trim();
        let quoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        if quoted.unwrap_or(text).trim().is_empty() {
            return Err(BadClue::Empty);
        } else if text.chars().count() > MAX_LENGTH {
            return Err(BadClue::TooLong);
        } else if text.chars().any(text::steers) {
            return Err(BadClue::Control);
        } else if let Some(text) = quoted {
            let text = text.to_owned();
            return Ok(Self::Value(Wanted { text, number: None, unit: None, pattern: None }));
        }
        Ok(match text.to_ascii_lowercase().replace("went-", "went ").as_str() {
            "up" | "went up" | "rose" | "+" => Self::Trend(Trend::Up),
            "down" | "went down" | "fell" | "-" => Self::Trend(Trend::Down),
            "stayed" | "same" | "unchanged" | "=" => Self::Trend(Trend::Stayed),
            "changed" | "!=" => Self::Trend(Trend::Changed),
            "any" | "?" => Self::Any,
            _ => Self::Value(Wanted::read(text)),
        })
    }
}

impl fmt::Display for Clue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Value(wanted) => &wanted.text,
            Self::Any => "any value",
            Self::Trend(Trend::Up) => "went up",
            Self::Trend(Trend::Down) => "went down",
            Self::Trend(Trend::Stayed) => "stayed",
            Self::Trend(Trend::Changed) => "changed",
        })
    }
}

impl Wanted {
    fn read(text: &str) -> Self {
        let hex = hex_digits(text).filter(|_| text.contains(|c: char| c.is_ascii_alphabetic()));
        let pattern = hex.and_then(|digits| u64::from_str_radix(&digits, 16).ok());
        let (number, unit) = number_with_unit(text).unzip();
        Self { text: text.to_owned(), number, unit: unit.flatten(), pattern }
    }

    /// Its digits in capitals, if it can be a serial number in hex or BCD: `2112-0457`, `A1:B2:C3`.
    pub fn digits(&self) -> Option<String> {
        let is_measured = |number: Decimal| number.places > 0 || number.digits < 0;
        hex_digits(&self.text).filter(|_| !self.number.is_some_and(is_measured))
    }
}

fn hex_digits(text: &str) -> Option<String> {
    let text = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
    let digits = text.replace([' ', '-', ':'], "").to_ascii_uppercase();
    (!digits.is_empty() && digits.bytes().all(|c| c.is_ascii_hexdigit())).then_some(digits)
}

/// Reads `47.5`, `-5 °C`, `47,5%`, `1,234.5 kWh` or `1 234,5`.
fn number_with_unit(text: &str) -> Option<(Decimal, Option<String>)> {
    let (sign, rest) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => ("-", rest.trim_start()),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let is_part =
        |c: char| c.is_ascii_digit() || matches!(c, '.' | ',' | '\'') || c.is_whitespace();
    let (figure, unit) = rest.split_at(rest.find(|c| !is_part(c)).unwrap_or(rest.len()));
    let figure = figure.trim_end();
    // `12AB34` and `0x1F` are no numbers with a unit, but `12 m3/h` is one.
    let lettered = unit.replace("m3", "m").replace("m2", "m");
    if lettered.contains(|c: char| c.is_ascii_digit()) || figure == "0" && unit.starts_with('x') {
        return None;
    }
    // The last point or comma is the decimal mark, unless there are several like it.
    let mark = figure.rfind(['.', ',']).filter(|&at| figure.matches(&figure[at..=at]).count() == 1);
    let (whole, fraction) = mark.map_or((figure, ""), |at| (&figure[..at], &figure[at + 1..]));
    let groups: Vec<_> = whole.split(|c: char| !c.is_ascii_digit()).collect();
    let digits = groups.concat();
    let is_grouped = groups.len() == 1
        || (1..=3).contains(&groups[0].len()) && groups[1..].iter().all(|group| group.len() == 3);
    if !is_grouped || !(1..=MAX_DIGITS).contains(&(digits.len() + fraction.len())) {
        return None;
    }
    let number = Decimal::parse(&format!("{sign}{digits}.{fraction}"))?;
    Some((number, (!unit.is_empty()).then(|| unit.to_owned())))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Option<String> {
        let Wanted { number, unit, .. } = Wanted::read(text);
        Some(format!("{}|{}", number?, unit.unwrap_or_default()))
    }

    #[test]
    fn numbers_are_read_as_displays_show_them() {
        for (text, expected) in [
            ("47.50", "47.50|"),
            ("47,5 °C", "47.5|°C"),
            ("−5", "-5|"),
            ("-.5bar", "-0.5|bar"),
            ("1,234.5 kWh", "1234.5|kWh"),
            ("1.234.567", "1234567|"),
            ("1 234,5 m3/h", "1234.5|m3/h"),
            ("007", "7|"),
        ] {
            assert_eq!(number(text).as_deref(), Some(expected), "{text}");
        }
    }

    #[test]
    fn serial_numbers_and_versions_are_not_numbers() {
        for text in ["12AB34", "0x1F", "0xFF", "1.2.3", "2112 0457", "SN1", ".", "12:30"] {
            assert_eq!(number(text), None, "{text}");
        }
        assert_eq!(Wanted::read("0x1F").pattern, Some(31));
        assert_eq!(Wanted::read("a1:b2").digits().as_deref(), Some("A1B2"));
    }

    #[test]
    fn a_word_is_a_trend_unless_it_is_quoted() {
        assert_eq!("Went up".parse(), Ok(Clue::Trend(Trend::Up)));
        assert!(matches!("\"up\"".parse(), Ok(Clue::Value(wanted)) if wanted.text == "up"));
        assert_eq!(" ".parse::<Clue>(), Err(BadClue::Empty));
        assert_eq!("9".repeat(65).parse::<Clue>(), Err(BadClue::TooLong));
    }
}
