//! Free text: looked for in whatever the screen can show of an event.

use std::{cell::RefCell, fmt::Write};

use super::{condition::touches, operand};
use crate::model::{
    Encoding, Event, Reading, Transaction, Value,
    text::{hex, within},
};

thread_local! {
    /// Where values are printed to be searched, so that none needs an allocation of its own.
    static PRINTED: RefCell<String> = const { RefCell::new(String::new()) };
}

#[derive(Clone, Debug)]
pub struct Search {
    text: Box<str>,
    /// The text read as hex.
    bytes: Option<Vec<u8>>,
    /// The text read as a unit or an address.
    number: Option<i64>,
    /// Only then is it worth printing numbers.
    has_digit: bool,
}

impl Search {
    pub fn new(text: &str) -> Self {
        Self {
            text: text.into(),
            bytes: bytes(text),
            number: operand::integer(text),
            has_digit: text.contains(|c: char| c.is_ascii_digit()),
        }
    }

    pub fn finds(&self, event: &Event) -> bool {
        self.bytes.as_ref().is_some_and(|bytes| has_bytes(event, bytes))
            || match event {
                Event::Transaction(transaction) => self.is_in_exchange(transaction),
                Event::Gap(gap) => self.is_in(&gap.reason.to_string()),
                Event::Mark(mark) => self.is_in(&mark.text),
                Event::Noise(noise) => within(&noise.bytes).is_some_and(|words| self.is_in(&words)),
                Event::Line { .. } => false,
            }
    }

    fn is_in_exchange(&self, transaction: &Transaction) -> bool {
        let is_number = |n| i64::from(transaction.unit.0) == n || touches(transaction, &(n..=n));
        self.number.is_some_and(is_number)
            || self.is_in(transaction.status.name())
            || transaction.function.name().is_some_and(|name| self.is_in(name))
            || transaction.exception().is_some_and(|code| self.is_in(code.name()))
            || transaction.all_notes().any(|n| self.is_in(&n.code) || self.is_in(&n.message))
            || transaction.dissection.as_ref().is_some_and(|found| self.is_in(&found.device))
            || transaction.link.as_ref().is_some_and(|link| self.is_in_printed(&link.server))
            || transaction.values().iter().any(|value| self.is_in_value(value))
    }

    fn is_in_value(&self, value: &Value) -> bool {
        let words = [value.unit.as_deref(), value.text.as_deref(), value.state.as_deref()];
        self.is_in(&value.name)
            || self.is_in(&value.label)
            || words.into_iter().flatten().any(|text| self.is_in(text))
            || match &value.reading {
                Reading::Text(text) => self.is_in(text),
                _ => self.is_in_printed(value),
            }
    }

    fn is_in_printed(&self, shown: &impl std::fmt::Display) -> bool {
        self.has_digit
            && PRINTED.with_borrow_mut(|printed| {
                printed.clear();
                write!(printed, "{shown}").is_ok() && self.is_in(printed)
            })
    }

    fn is_in(&self, text: &str) -> bool {
        let wanted = self.text.as_bytes();
        let Some(first) = wanted.first() else { return true };
        text.as_bytes()
            .windows(wanted.len())
            .any(|part| part[0].eq_ignore_ascii_case(first) && part.eq_ignore_ascii_case(wanted))
    }
}

/// `0c03`, `0C 03`, `0c:03` or `0x0c03`.
pub fn bytes(text: &str) -> Option<Vec<u8>> {
    hex::parse(&text.replace("0x", "").replace(':', " ")).filter(|bytes| !bytes.is_empty())
}

/// An ASCII frame is searched both as it was sent and as the bytes that it spells.
pub fn has_bytes(event: &Event, wanted: &[u8]) -> bool {
    let holds = |bytes: &[u8]| memchr::memmem::find(bytes, wanted).is_some();
    match event {
        Event::Transaction(transaction) => transaction.frames().any(|(_, frame)| {
            holds(&frame.wire) || frame.encoding == Encoding::Ascii && holds(&frame.body())
        }),
        Event::Noise(noise) => holds(&noise.bytes),
        _ => false,
    }
}
