//! What a term asks of an event. These run over a whole history, so they avoid allocating.

use std::{net::IpAddr, ops::RangeInclusive};

use super::{
    cell::CellTest,
    happening::{FindingTest, Silence},
    marks::Stretch,
    pattern::Pattern,
    period::Period,
    register::Comparison,
    search::{self, Search},
};
use crate::{
    modbus::{Request, Table},
    model::{Data, Event, Status, Time, Transaction, UnitKey},
};

/// A server on a network, on one port or on any.
#[derive(Clone, Copy, Debug)]
pub struct Server {
    pub ip: IpAddr,
    pub port: Option<u16>,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Unit(Option<Server>, RangeInclusive<i64>),
    /// One bit for each function code.
    Function(u128),
    Status(Status),
    Problem,
    Noise,
    Gap,
    Mark,
    Address(Option<Table>, RangeInclusive<i64>),
    Cell(CellTest),
    Table(Table),
    Register(Pattern, Option<Comparison>),
    Value(Comparison),
    Device(Pattern),
    Note(Pattern),
    Exception(Vec<u8>),
    /// In nanoseconds.
    Latency(RangeInclusive<i64>),
    Time(Period),
    Text(Search),
    Marks(Stretch),
    Bytes(Vec<u8>),
    /// These two hold for no event, and only an alarm may have them.
    Finding(FindingTest),
    Silent(Silence),
}

impl Condition {
    pub fn functions(codes: impl IntoIterator<Item = u8>) -> Self {
        Self::Function(codes.into_iter().fold(0, |set, code| set | bit(code)))
    }

    pub fn needs_values(&self) -> bool {
        use Condition::*;
        matches!(self, Register(..) | Value(_) | Device(_) | Note(_) | Text(_))
    }

    pub fn holds(&self, event: &Event, start: Option<Time>) -> bool {
        match (self, event) {
            (Self::Time(period), _) => event.time().is_some_and(|time| period.holds(time, start)),
            (Self::Marks(stretch), _) => stretch.holds(event),
            (Self::Text(search), _) => search.finds(event),
            (Self::Bytes(bytes), _) => search::has_bytes(event, bytes),
            (_, Event::Transaction(transaction)) => self.holds_for(transaction),
            (Self::Noise, Event::Noise(_))
            | (Self::Gap | Self::Problem, Event::Gap(_))
            | (Self::Mark, Event::Mark(_)) => true,
            _ => false,
        }
    }

    /// Whether it is a term about units, and `key` is one of them.
    pub fn names(&self, key: UnitKey) -> bool {
        let Self::Unit(server, units) = self else { return false };
        units.contains(&key.unit.0.into()) && server.is_none_or(|server| server.serves(key))
    }

    fn holds_for(&self, transaction: &Transaction) -> bool {
        match self {
            Self::Unit(..) => self.names(transaction.key()),
            Self::Function(set) => set & bit(transaction.function.0) != 0,
            Self::Status(status) => transaction.status == *status,
            Self::Problem => transaction.is_problem(),
            Self::Address(table, range) => {
                table.is_none_or(|table| transaction.function.table() == Some(table))
                    && touches(transaction, range)
            }
            Self::Cell(test) => test.holds(transaction),
            Self::Table(table) => transaction.function.table() == Some(*table),
            Self::Register(pattern, comparison) => transaction.values().iter().any(|value| {
                (pattern.matches(&value.name) || pattern.matches(&value.label))
                    && comparison.as_ref().is_none_or(|comparison| comparison.holds(value))
            }),
            Self::Value(comparison) => has_value(transaction, comparison),
            Self::Device(pattern) => {
                transaction.dissection.as_ref().is_some_and(|found| pattern.matches(&found.device))
            }
            Self::Note(pattern) => transaction.all_notes().any(|note| pattern.matches(&note.code)),
            Self::Exception(codes) => transaction.exception().is_some_and(|e| codes.contains(&e.0)),
            Self::Latency(range) => transaction.latency.is_some_and(|took| {
                range.contains(&took.as_nanos().try_into().unwrap_or(i64::MAX))
            }),
            Self::Noise
            | Self::Gap
            | Self::Mark
            | Self::Time(_)
            | Self::Marks(_)
            | Self::Finding(_)
            | Self::Silent(_)
            | Self::Text(_)
            | Self::Bytes(_) => false,
        }
    }
}

impl Server {
    fn serves(self, key: UnitKey) -> bool {
        key.server.is_some_and(|server| {
            server.ip() == self.ip && self.port.is_none_or(|port| server.port() == port)
        })
    }
}

fn bit(function: u8) -> u128 {
    1u128.checked_shl(function.into()).unwrap_or(0)
}

/// Looks at the named values, and at the raw registers and bits that have no name.
fn has_value(transaction: &Transaction, comparison: &Comparison) -> bool {
    let mut found = transaction.values().iter().any(|value| comparison.holds(value));
    transaction.each_unnamed(|cell| found = found || comparison.holds_raw(cell.value));
    // A reply without its request has contents, but no addresses.
    let is_lone = transaction.request.as_ref().is_none_or(|request| !request.is_intact());
    let unplaced =
        is_lone.then(|| transaction.access()).flatten().filter(|it| it.address.is_none());
    found
        || unplaced.and_then(|access| access.data).is_some_and(|data| match data {
            Data::Registers(words) => words.iter().any(|&word| comparison.holds_raw(word)),
            Data::Bits(bits) => bits.iter().any(|&bit| comparison.holds_raw(bit.into())),
        })
}

/// Whether the exchange reads or writes any address in `range`.
pub fn touches(transaction: &Transaction, range: &RangeInclusive<i64>) -> bool {
    let overlaps = |address: u16, count: u16| {
        let last = i64::from(address) + i64::from(count.max(1)) - 1;
        i64::from(address) <= *range.end() && *range.start() <= last
    };
    // Nearly all traffic is reads, for which `accesses` would copy the reply's data.
    if let Some(pdu) = transaction.request.as_ref().and_then(|frame| frame.pdu())
        && let Some(Request::Read { address, count, .. }) = Request::parse(&pdu)
    {
        return overlaps(address, count);
    }
    transaction.accesses().any(|access| access.address.is_some_and(|at| overlaps(at, access.count)))
}
