//! What RTU, ASCII and Modbus TCP put around a unit id and a PDU.

use std::{borrow::Cow, ops::Range};

use super::{
    Field, layout,
    walk::{Part, Walk},
};
use crate::{
    analysis::redact,
    modbus::{Length, Role, checksum, mbap},
    model::{
        Access, Check, Encoding, Frame, Redacted,
        text::{self, hex},
    },
};

/// A frame, split into its body and the rest.
pub struct Wrapping<'a> {
    frame: &'a Frame,
    role: Role,
    body: Cow<'a, [u8]>,
}

impl<'a> Wrapping<'a> {
    pub fn of(frame: &'a Frame, role: Role) -> Self {
        let pdu = frame.wire.get(1..).unwrap_or_default();
        let is_damaged_rtu = frame.encoding == Encoding::Rtu && !frame.is_intact();
        let body = match role.length(pdu) {
            // The CRC, or half of it, is missing.
            Length::Exact(length)
                if is_damaged_rtu && (length..length + 2).contains(&pdu.len()) =>
            {
                frame.wire[..=length].into()
            }
            _ => frame.body(),
        };
        Self { frame, role, body }
    }

    /// Where a part of the body lies in the frame.
    pub fn on_wire(&self, part: Range<usize>) -> Range<usize> {
        let position = |index: usize| match self.frame.encoding {
            Encoding::Rtu => index,
            Encoding::Ascii => 1 + 2 * index,
            Encoding::Mbap => mbap::PREFIX + index,
        };
        let length = self.frame.wire.len();
        position(part.start).min(length)..position(part.end).min(length)
    }

    /// Adds the fields of the whole frame. `asked` gives a reply's data its addresses.
    pub fn explain(
        &self,
        asked: Option<&Access>,
        redacted: Option<&Redacted>,
        fields: &mut Vec<Field>,
    ) {
        let wire = &self.frame.wire;
        let mut add = |depth, name: &str, value: &str, bytes: Range<usize>| {
            let bytes = (!bytes.is_empty()).then_some((self.role, bytes));
            fields.push(Field::new(depth, name, value, bytes));
        };
        match self.frame.encoding {
            Encoding::Rtu => {}
            Encoding::Ascii => add(1, "Start", "colon", 0..wire.len().min(1)),
            Encoding::Mbap => {
                let mut header = Walk::new(&wire[..wire.len().min(mbap::PREFIX)]);
                header.word("Transaction id", |id| id.to_string());
                header.word("Protocol id", |id| id.to_string());
                header.word("Length", |length| match self.body.len() {
                    right if right == usize::from(length) => text::count(length, "byte"),
                    right => format!("{length}, but {} came", text::count(right, "byte")),
                });
                header.finish().into_iter().for_each(|p| add(1, &p.name, &p.value, p.bytes));
            }
        }
        for part in layout::body(&self.body, self.frame.encoding, self.role, asked) {
            let is_filler = redacted.is_some_and(|redacted| self.is_filler(&part, asked, redacted));
            let value = if is_filler { Redacted::WORD } else { &part.value };
            add(1 + part.depth, &part.name, value, self.on_wire(part.bytes.clone()));
        }
        let end = self.body.len();
        match self.frame.encoding {
            Encoding::Rtu => add(1, "CRC", &self.verdict(), end..wire.len()),
            Encoding::Ascii => {
                let lrc = self.on_wire(end..end + 1);
                add(1, "LRC", &self.verdict(), lrc.clone());
                let rest = &wire[lrc.end..];
                let is_usual = rest.iter().map(|c| c & 0x7F).eq(*b"\r\n");
                let ending = if is_usual { "CR LF" } else { "not the usual CR LF" };
                add(1, "End", ending, lrc.end..wire.len());
            }
            Encoding::Mbap => {}
        }
    }

    /// Whether a part of a redacted frame shows filler, and no byte that was heard.
    fn is_filler(&self, part: &Part, asked: Option<&Access>, redacted: &Redacted) -> bool {
        let Some(pdu) = self.body.get(1..).filter(|_| self.frame.is_intact()) else {
            // Only the unit and the function of a damaged frame are sure to be there.
            return part.bytes.start >= 2;
        };
        let is_data = |data: &Range<usize>| data.contains(&part.bytes.start.wrapping_sub(1));
        let is_written_first = self.role == Role::Request && pdu.first() == Some(&23);
        let address = part.address.or(asked.and_then(|asked| asked.address));
        let is_kept = !is_written_first && address.is_some_and(|it| redacted.kept.contains(&it));
        !is_kept && redact::data_in(pdu, self.role).iter().any(is_data)
    }

    fn checksum(&self) -> String {
        match self.frame.encoding {
            Encoding::Ascii => hex::spaced(&[checksum::lrc(&self.body)]),
            _ => hex::spaced(&checksum::crc(&self.body).to_le_bytes()),
        }
    }

    fn verdict(&self) -> String {
        let right = self.checksum();
        match self.frame.check {
            Check::Ok => "correct".to_owned(),
            Check::None => format!("not in the log: it would be {right}"),
            Check::Swapped => format!("sent high byte first: it should be {right}"),
            Check::Bad if self.body.len() == self.frame.wire.len() => {
                format!("missing: it should be {right}")
            }
            Check::Bad => format!("wrong: it should be {right}"),
        }
    }
}

/// For a frame that fails its checksum, the one that its other bytes call for, in wire order.
pub fn right_checksum(frame: &Frame, role: Role) -> Option<String> {
    let fails = frame.encoding != Encoding::Mbap && frame.check != Check::Ok;
    fails.then(|| Wrapping::of(frame, role).checksum())
}
