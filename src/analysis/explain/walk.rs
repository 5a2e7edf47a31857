//! Steps through bytes and names them. Unlike a parser, it gets as far as the bytes allow.

use std::ops::Range;

use crate::{modbus, model::text::hex};

/// A named run of bytes.
pub struct Part {
    pub depth: u8,
    pub name: String,
    pub value: String,
    pub bytes: Range<usize>,
    /// Set for a register or a bit whose address is known.
    pub address: Option<u16>,
}

/// Each step gives `None`, and names nothing, if too few bytes are left.
pub struct Walk<'a> {
    bytes: &'a [u8],
    at: usize,
    depth: u8,
    parts: Vec<Part>,
}

impl<'a> Walk<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, depth: 0, parts: Vec::new() }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    pub fn take(
        &mut self,
        length: usize,
        name: &str,
        show: impl FnOnce(&[u8]) -> String,
    ) -> Option<&'a [u8]> {
        let taken = self.rest().get(..length)?;
        self.name(name, show(taken), self.at..self.at + length);
        self.at += length;
        Some(taken)
    }

    pub fn byte(&mut self, name: &str, show: impl FnOnce(u8) -> String) -> Option<u8> {
        self.take(1, name, |bytes| show(bytes[0])).map(|bytes| bytes[0])
    }

    pub fn word(&mut self, name: &str, show: impl FnOnce(u16) -> String) -> Option<u16> {
        let word = modbus::registers(self.rest()).next()?;
        self.take(2, name, |_| show(word)).map(|_| word)
    }

    /// Names all that is left, if anything is.
    pub fn remainder(&mut self, name: &str, show: impl FnOnce(&[u8]) -> String) {
        if !self.rest().is_empty() {
            self.take(self.rest().len(), name, show);
        }
    }

    /// Puts what `inner` names under a heading.
    pub fn group(&mut self, name: &str, inner: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let heading = self.parts.len();
        self.name(name, String::new(), self.at..self.at);
        self.depth += 1;
        let whole = inner(self);
        self.depth -= 1;
        self.parts[heading].bytes.end = self.at;
        whole
    }

    /// Names up to `count` packed bits, each with the byte that holds it.
    pub fn bits(&mut self, count: usize, name: impl Fn(usize) -> String) {
        let count = count.min(8 * self.rest().len());
        for (index, bit) in modbus::bits(self.rest()).take(count).enumerate() {
            let byte = self.at + index / 8;
            self.name(&name(index), if bit { "on" } else { "off" }.to_owned(), byte..byte + 1);
        }
        self.at += count.div_ceil(8);
    }

    /// Gives the parts that `inner` names the addresses from `first` on.
    pub fn addressed(&mut self, first: Option<u16>, inner: impl FnOnce(&mut Self)) {
        let start = self.parts.len();
        inner(self);
        let addresses = first.into_iter().flat_map(|first| first..=u16::MAX);
        self.parts[start..]
            .iter_mut()
            .zip(addresses)
            .for_each(|(part, at)| part.address = Some(at));
    }

    /// Every byte ends up in a part.
    pub fn finish(mut self) -> Vec<Part> {
        self.remainder("Unexplained", hex::spaced);
        self.parts
    }

    fn name(&mut self, name: &str, value: String, bytes: Range<usize>) {
        self.parts.push(Part {
            depth: self.depth,
            name: name.to_owned(),
            value,
            bytes,
            address: None,
        });
    }
}
