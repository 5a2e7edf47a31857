//! Registers as text, and how much they read like a name or a serial number.

use super::candidate::{Bits, Row};
use crate::device::{
    RawType,
    field::{Kind, Order},
};

/// Four printable bytes are too often a float.
const MIN_CHARACTERS: usize = 5;
/// In registers.
const MAX_WIDTH: usize = 64;
/// For there being a text at all, and for one whose bytes are swapped.
const OPENING: Bits = 9.0;
const SWAPPED: Bits = 3.0;
/// For a number just before a text that is printable too.
const MIDWAY: Bits = 6.0;

/// The texts that may start at `run[at]`.
pub fn costs(run: &[Row<'_>], at: usize) -> Vec<(RawType, Bits)> {
    let rows = &run[at..];
    let before = run[..at].last().and_then(|row| steady_bytes(row, Order::Abcd));
    let is_midway = before.is_some_and(|it| !it.contains(&0)) && !rows[0].trace.starts_request;
    let mut found = Vec::new();
    for (order, opening) in [(Order::Abcd, OPENING), (Order::Badc, OPENING + SWAPPED)] {
        let (mut cost, mut characters, mut last) =
            (opening + MIDWAY * Bits::from(is_midway), 0, None);
        for (index, row) in rows.iter().enumerate().take(MAX_WIDTH) {
            let is_cut = index > 0 && row.trace.starts_request && last == Some(0);
            let Some(bytes) = steady_bytes(row, order).filter(|_| !is_cut) else { break };
            for byte in bytes {
                cost += character(byte, last);
                characters += usize::from(byte > b' ');
                last = Some(byte);
            }
            if !cost.is_finite() {
                break;
            }
            // Padding ends with the request, or else most likely at a round length.
            let width = index + 1;
            let is_padding = row.trace.word == 0;
            let may_end = !is_padding || row.trace.ends_request || matches!(width, 8 | 10 | 16);
            let goes_on = rows.get(width).and_then(|next| steady_bytes(next, order));
            let goes_on = goes_on.is_some_and(|[next, _]| next != 0 && last != Some(0))
                && !row.trace.ends_request;
            if characters >= MIN_CHARACTERS && may_end && (!goes_on || width == MAX_WIDTH) {
                found.push((RawType::new(Kind::Text(width as u16), order), cost));
            }
        }
    }
    found
}

/// A text changes seldom if at all, and then to another text.
fn steady_bytes(row: &Row<'_>, order: Order) -> Option<[u8; 2]> {
    let trace = row.trace;
    let is_text =
        |word: u16| word.to_be_bytes().iter().all(|&it| it == 0 || character(it, None).is_finite());
    let is_steady = trace.changes() <= trace.samples / 16;
    (is_steady && trace.values()?.iter().all(|&(word, _)| is_text(word)))
        .then(|| order.word(trace.word).to_be_bytes())
}

/// Digits follow digits and letters follow letters, which is what tells the order of the bytes.
fn character(byte: u8, last: Option<u8>) -> Bits {
    match (last.unwrap_or(b' '), byte) {
        (_, 0) if last.is_none() => Bits::INFINITY,
        (0, 0) => 0.05,
        (0, _) => Bits::INFINITY,
        (_, 0) => 3.0,
        (b' ', b' ') => 1.5,
        (b'0'..=b'9', b'0'..=b'9') => 3.9,
        (b'A'..=b'Z', b'A'..=b'Z') | (b'a'..=b'z', b'a'..=b'z') | (b' ', b'A'..=b'Z') => 5.3,
        (b'A'..=b'Z', b'a'..=b'z') => 6.0,
        (b'a'..=b'z', b'A'..=b'Z') | (b'0'..=b'9', b'a'..=b'z') => 10.0,
        (_, b'a'..=b'z') if last.is_none() => 10.0,
        (_, b'0'..=b'9') => 6.0,
        (_, b' ' | b'-' | b'.' | b'_') => 5.0,
        (_, b'A'..=b'Z' | b'a'..=b'z') => 7.2,
        (_, b'!'..=b'~') => 12.0,
        _ => Bits::INFINITY,
    }
}
