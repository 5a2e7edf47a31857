//! What a request asks for, without the data that it writes.

use std::fmt;

use crate::{
    modbus::{Function, Request},
    model::Transaction,
};

/// A function, and the range that it works on if it has one.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, schemars::JsonSchema,
)]
pub struct Ask {
    pub function: Function,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u16>,
}

impl Ask {
    pub fn of(transaction: &Transaction, request: Option<&Request<'_>>) -> Self {
        let range = request.and_then(|request| match *request {
            Request::Read { address, count, .. }
            | Request::WriteMultiple { address, count, .. }
            | Request::ReadWriteMultipleRegisters {
                read_address: address,
                read_count: count,
                ..
            } => Some((address, count)),
            Request::WriteSingle { address, .. } | Request::MaskWriteRegister { address, .. } => {
                Some((address, 1))
            }
            _ => None,
        });
        let (address, count) = range.unzip();
        Self { function: transaction.function, address, count }
    }

    /// All of it in one number, which is quick to look up.
    pub(super) fn packed(self) -> u64 {
        let part = |part: Option<u16>| part.map_or(0, |part| u64::from(part) + 1);
        u64::from(self.function.0) << 48 | part(self.address) << 24 | part(self.count)
    }

    /// The first address and the last.
    fn range(self) -> Option<(u32, u32)> {
        let first = u32::from(self.address?);
        Some((first, first + u32::from(self.count?.saturating_sub(1))))
    }

    /// `read holding`, or the function's name where it works on no table.
    fn verb(self) -> String {
        match self.function.table() {
            Some(table) if self.function.0 == 23 => format!("write and read {table}"),
            Some(table) if self.function.is_write() => format!("write {table}"),
            Some(table) => format!("read {table}"),
            None => self.function.to_string(),
        }
    }

    /// Describes many requests in few words. Kinds of request keep their order.
    pub fn outline(asks: impl Iterator<Item = Self>) -> String {
        let mut kinds: Vec<(String, Vec<(u32, u32)>)> = Vec::new();
        for ask in asks {
            let verb = ask.verb();
            match kinds.iter_mut().find(|(known, _)| *known == verb) {
                Some((_, ranges)) => ranges.extend(ask.range()),
                None => kinds.push((verb, ask.range().into_iter().collect())),
            }
        }
        let describe = |(verb, ranges): (String, Vec<_>)| match spans(ranges) {
            spans if spans.is_empty() => verb,
            spans => format!("{verb} {}", spans.join(", ")),
        };
        kinds.into_iter().map(describe).collect::<Vec<_>>().join("; ")
    }
}

impl fmt::Display for Ask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Self::outline([*self].into_iter()))
    }
}

/// Inclusive ranges in rising order, joined where they touch: `0-19`, `25`.
pub fn spans(mut ranges: Vec<(u32, u32)>) -> Vec<String> {
    ranges.sort_unstable();
    ranges.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1 + 1;
        if touches {
            kept.1 = kept.1.max(next.1);
        }
        touches
    });
    let span = |(first, last): (u32, u32)| {
        if first == last { first.to_string() } else { format!("{first}-{last}") }
    };
    ranges.into_iter().map(span).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outline_joins_ranges_that_touch() {
        let ask = |function, address, count| Ask { function: Function(function), address, count };
        let asks = [
            ask(4, Some(10), Some(10)),
            ask(6, Some(7), Some(1)),
            ask(4, Some(0), Some(10)),
            ask(16, Some(65_535), Some(2)),
            ask(4, Some(25), Some(1)),
            ask(17, None, None),
        ];
        assert_eq!(
            Ask::outline(asks.into_iter()),
            "read input 0-19, 25; write holding 7, 65535-65536; Report Server ID"
        );
    }
}
