//! Looking for a value that is spelled out: as text, or as hex or BCD digits.

use std::ops::Range;

use super::{Wanted, Way, forms::Cost};
use crate::device::{
    RawType,
    field::{Kind, Order},
};

/// Fewer characters or digits than these turn up by chance, and bare numbers are tried anyway.
const FEWEST_CHARACTERS: usize = 3;
const FEWEST_DIGITS: usize = 5;
/// In registers: how far a text is followed on each side of what was typed.
const MARGIN: usize = 16;
/// For bytes that are swapped in each register.
const SWAPPED: Cost = 3;
/// Digits come after a number that needs no layout, and before one in a rare order.
const DIGITS: Cost = 17;

/// Where in some words a spelling was found.
pub struct Spelling {
    pub index: usize,
    pub way: Way,
    pub cost: Cost,
}

pub struct Spellings {
    /// In capitals.
    characters: Option<Vec<u8>>,
    /// Each from 0 to 15.
    digits: Option<Vec<u8>>,
}

impl Spellings {
    pub fn of(wanted: &Wanted) -> Self {
        let fewest = if wanted.number.is_some() { FEWEST_CHARACTERS } else { 2 };
        let characters = Some(wanted.text.to_ascii_uppercase().into_bytes());
        let values = |digits: String| {
            digits.chars().filter_map(|digit| Some(digit.to_digit(16)? as u8)).collect::<Vec<_>>()
        };
        Self {
            characters: characters.filter(|characters| characters.len() >= fewest),
            digits: wanted.digits().map(values).filter(|digits| digits.len() >= FEWEST_DIGITS),
        }
    }

    /// In registers: how far a spelling can reach from one of its own.
    pub fn reach(&self) -> u16 {
        self.characters.as_ref().map_or(0, |characters| characters.len().div_ceil(2) as u16)
    }

    pub fn find(&self, words: &[u16]) -> Vec<Spelling> {
        let mut found = Vec::new();
        for (order, cost) in [(Order::Abcd, 0), (Order::Badc, SWAPPED)] {
            let bytes = || words.iter().flat_map(|&word| order.word(word).to_be_bytes());
            let mut add = |index, kind, more: Cost| {
                let way = RawType::new(kind, order).into();
                found.push(Spelling { index, way, cost: cost + more });
            };
            if let Some(characters) = &self.characters {
                let text: Vec<_> = bytes().map(|byte| byte.to_ascii_uppercase()).collect();
                for place in places(&text, characters) {
                    let span = whole_text(&text, place);
                    add(span.start, Kind::Text(span.len() as u16), 0);
                }
            }
            if let Some(digits) = &self.digits {
                let all: Vec<_> = bytes().flat_map(|byte| [byte >> 4, byte & 0xF]).collect();
                for place in places(&all, digits) {
                    let span = place.start / 4..place.end.div_ceil(4);
                    if let Some(kind) = Kind::hex_digits(span.len()) {
                        add(span.start, kind, DIGITS);
                    }
                }
            }
        }
        found
    }
}

fn places<'a>(all: &'a [u8], wanted: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
    memchr::memmem::find_iter(all, wanted).map(|start| start..start + wanted.len())
}

/// The registers of the text that the bytes at `place` are a part of.
fn whole_text(bytes: &[u8], place: Range<usize>) -> Range<usize> {
    let is_letter = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_./ ".contains(byte);
    let before = bytes[..place.start].iter().rev().take(2 * MARGIN).take_while(is_letter).count();
    let after = bytes[place.end..].iter().take(2 * MARGIN).take_while(is_letter).count();
    // A string ends at a NUL, so a first register that begins with one is left out.
    (place.start - before).div_ceil(2)..(place.end + after).div_ceil(2)
}
