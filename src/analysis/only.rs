//! `--only`: which values of an exchange the user wants.

use std::ops::RangeInclusive;

use super::filter::{Pattern, ends, integer};
use crate::{
    device::Devices,
    modbus::Table,
    model::{Cell, Transaction, Value},
};

/// The length of all patterns together. Each value is tried against each, so there is a limit.
const MAX_LENGTH: usize = 16_384;

/// Names, labels and addresses. The default has none, and keeps everything.
#[derive(Clone, Debug, Default)]
pub struct Only {
    /// As they were typed.
    patterns: Vec<String>,
    wanted: Vec<Wanted>,
}

#[derive(Clone, Debug)]
enum Wanted {
    /// A value's name or its label.
    Name(Pattern),
    Addresses(Option<Table>, RangeInclusive<u16>),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OnlyError {
    #[error("a pattern is empty; give a name such as voltage_*, or addresses such as 8-12")]
    Empty,
    #[error("`{0}` is not an address from 0 to 65535, nor a range of them such as 8-12")]
    Address(String),
    #[error("the patterns can be {MAX_LENGTH} bytes long together; use * or a range")]
    TooLong,
}

impl Only {
    /// Each of `lists` holds patterns with commas between them.
    pub fn parse(lists: &[String]) -> Result<Self, OnlyError> {
        if lists.iter().map(String::len).sum::<usize>() > MAX_LENGTH {
            return Err(OnlyError::TooLong);
        }
        let patterns = lists.iter().flat_map(|list| list.split([',', '，']));
        let patterns: Vec<_> = patterns.map(|text| text.trim().to_owned()).collect();
        let wanted = patterns.iter().map(|text| Wanted::parse(text)).collect::<Result<_, _>>()?;
        Ok(Self { patterns, wanted })
    }

    pub fn patterns(&self) -> &[String] {
        &self.patterns
    }

    pub fn keeps_all(&self) -> bool {
        self.wanted.is_empty()
    }

    /// Whether `value`, one of those of `exchange`, is wanted. Any of its addresses chooses it.
    pub fn keeps_value(&self, exchange: &Transaction, value: &Value) -> bool {
        self.keeps_all()
            || self.names(&[&value.name, &value.label])
            || self.wanted.iter().any(|wanted| {
                let Wanted::Addresses(_, addresses) = wanted else { return false };
                let last = value.address.saturating_add(value.width.saturating_sub(1));
                wanted.covers(exchange.function.table(), value.address..=last)
                    && (value.address..=last).any(|at| addresses.contains(&at) && value.takes(at))
            })
    }

    /// Whether an exchange holds a wanted value, or would have if it had not failed.
    pub fn concerns(&self, exchange: &Transaction, devices: &Devices) -> bool {
        if exchange.values().iter().any(|value| self.keeps_value(exchange, value)) {
            return true;
        }
        let dissector = exchange.status.is_problem().then(|| devices.dissector(exchange.key()));
        exchange.accesses().any(|access| {
            let Some(first) = access.address.filter(|_| access.count > 0) else { return false };
            let span = u32::from(first)..u32::from(first) + u32::from(access.count);
            self.keeps_any_of(access.table, first..=first.saturating_add(access.count - 1))
                || dissector.flatten().is_some_and(|dissector| {
                    let table = dissector.table_for(access.table);
                    let mut fields = dissector.fields().iter();
                    fields.any(|it| {
                        it.table == table
                            && it.touches(&span)
                            && self.names(&[&it.name, &it.label.en, &it.label.zh])
                    })
                })
        })
    }

    fn names(&self, names: &[&str]) -> bool {
        self.wanted.iter().any(|wanted| {
            matches!(wanted, Wanted::Name(pattern) if names.iter().any(|name| pattern.matches(name)))
        })
    }

    /// Whether a register or a bit that has no name is wanted.
    pub fn keeps_cell(&self, cell: &Cell) -> bool {
        self.keeps_any_of(cell.table, cell.address..=cell.address)
    }

    /// Whether one of these addresses is asked for as an address.
    pub fn keeps_any_of(&self, table: Table, addresses: RangeInclusive<u16>) -> bool {
        self.keeps_all() || self.wanted.iter().any(|it| it.covers(Some(table), addresses.clone()))
    }
}

impl Wanted {
    fn parse(text: &str) -> Result<Self, OnlyError> {
        let in_table = text.split_once(':').and_then(|(name, rest)| {
            let table = Table::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(name))?;
            Some((Some(table), rest.trim()))
        });
        let (table, rest) = in_table.unwrap_or((None, text));
        // `88h` is a number, and `ah` is a name.
        let number = |text: &str| integer(text).filter(|_| text.starts_with(char::is_numeric));
        let wrong = || OnlyError::Address(text.to_owned());
        match number(rest).map(|one| (one, one)).or_else(|| ends(rest, number)) {
            Some((one, other)) => {
                let address = |number| u16::try_from(number).map_err(|_| wrong());
                Ok(Self::Addresses(table, address(one.min(other))?..=address(one.max(other))?))
            }
            None if table.is_some() => Err(wrong()),
            None if text.is_empty() => Err(OnlyError::Empty),
            None => Ok(Self::Name(Pattern::new(text))),
        }
    }

    fn covers(&self, table: Option<Table>, span: RangeInclusive<u16>) -> bool {
        let Self::Addresses(only_in, wanted) = self else { return false };
        only_in.is_none_or(|only_in| table == Some(only_in))
            && wanted.start() <= span.end()
            && span.start() <= wanted.end()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Operation;

    fn only(list: &str) -> Result<Only, OnlyError> {
        Only::parse(&[list.to_owned()])
    }

    #[test]
    fn addresses_are_single_or_ranges_in_any_table_or_in_one() {
        let only = only("8, 0x10-0x11,INPUT:30..31,voltage*").unwrap();
        let kept = |table| {
            let cell = |address| Cell { operation: Operation::Read, table, address, value: 0 };
            (0..100).filter(|&address| only.keeps_cell(&cell(address))).collect::<Vec<_>>()
        };
        assert_eq!(kept(Table::Holding), [8, 16, 17]);
        assert_eq!(kept(Table::Input), [8, 16, 17, 30, 31]);
    }

    #[test]
    fn what_can_match_nothing_is_refused() {
        assert_eq!(only("a,,b").unwrap_err(), OnlyError::Empty);
        for text in ["65536", "1-70000", "holding:voltage"] {
            assert_eq!(only(text).unwrap_err(), OnlyError::Address(text.to_owned()));
        }
        assert_eq!(only(&"a,".repeat(MAX_LENGTH)).unwrap_err(), OnlyError::TooLong);
    }
}
