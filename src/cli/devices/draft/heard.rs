//! What one unit of a capture was asked, and what came of it.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
};

use anyhow::bail;

use crate::{
    analysis::{Needs, evidence::Evidence},
    cli::Usage,
    device::Selector,
    modbus::{ExceptionCode, Table},
    model::{Event, Operation, Status, Transaction, UnitKey},
    run::{Output, Run},
};

/// A master repeats some dozens of requests; one that scans makes thousands.
pub const MAX_REQUESTS: usize = 65_536;
/// Each of the first requests keeps its latest exchange, to choose the example from.
const MAX_EXAMPLES: usize = 256;
/// As many as a message can name.
const MAX_UNITS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Request {
    pub is_write: bool,
    pub table: Table,
    pub address: u16,
    pub count: u16,
}

#[derive(Default)]
pub struct Outcome {
    pub is_accepted: bool,
    pub refusal: Option<ExceptionCode>,
}

pub struct Heard {
    wanted: Option<Selector>,
    /// The units that accepted a read or a write: those that are wanted, and the others.
    matching: BTreeSet<UnitKey>,
    others: BTreeSet<UnitKey>,
    /// A unit may refuse a request before it is known to be the one.
    requests: BTreeMap<(UnitKey, Request), Outcome>,
    examples: BTreeMap<Request, Transaction>,
    pub evidence: Evidence,
    pub exchanges: u64,
    /// Whether requests were left out because of [`MAX_REQUESTS`].
    pub overflowed: bool,
}

impl Heard {
    pub fn new(wanted: Option<Selector>) -> Self {
        Self {
            wanted,
            matching: BTreeSet::new(),
            others: BTreeSet::new(),
            requests: BTreeMap::new(),
            examples: BTreeMap::new(),
            evidence: Evidence::default(),
            exchanges: 0,
            overflowed: false,
        }
    }

    fn observe(&mut self, exchange: &Transaction) {
        let unit = exchange.key();
        let is_wanted = self.wanted.is_none_or(|wanted| wanted.matches(unit));
        // Broadcasts belong to no one unit, so they count only when they are asked for.
        let is_accepted = exchange.status == Status::Ok
            || exchange.status == Status::Broadcast && self.wanted.is_some() && is_wanted;
        if exchange.status == Status::Corrupt {
            return;
        }
        for access in exchange.accesses() {
            let (Some(address), count @ 1..) = (access.address, access.count) else { continue };
            let units = if is_wanted { &mut self.matching } else { &mut self.others };
            units.extend((is_accepted && units.len() < MAX_UNITS).then_some(unit));
            let is_write = access.operation == Operation::Write;
            let request = Request { is_write, table: access.table, address, count };
            if is_wanted && exchange.status != Status::Orphan {
                self.count(exchange, request, is_accepted);
            }
        }
        if is_wanted && is_accepted {
            self.exchanges += 1;
            self.evidence.add(exchange);
        }
    }

    fn count(&mut self, exchange: &Transaction, request: Request, is_accepted: bool) {
        let key = (exchange.key(), request);
        if self.requests.len() >= MAX_REQUESTS && !self.requests.contains_key(&key) {
            self.overflowed = true;
            return;
        }
        let outcome = self.requests.entry(key).or_default();
        outcome.is_accepted |= is_accepted;
        outcome.refusal = exchange.exception().or(outcome.refusal);
        let has_room = self.examples.len() < MAX_EXAMPLES || self.examples.contains_key(&request);
        let has_data = exchange.with_access(|access| access.data.is_some()) == Some(true);
        if is_accepted && has_room && has_data {
            self.examples.insert(request, exchange.clone());
        }
    }

    /// The one unit that is meant, or else why there is none.
    pub fn unit(&self, capture: &str) -> anyhow::Result<UnitKey> {
        let list = |units: &BTreeSet<UnitKey>| {
            let more = if units.len() < MAX_UNITS { "" } else { ", ..." };
            units.iter().map(UnitKey::to_string).collect::<Vec<_>>().join(", ") + more
        };
        match (self.matching.first(), self.wanted) {
            (Some(&unit), _) if self.matching.len() == 1 => Ok(unit),
            (Some(_), _) => bail!(Usage(format!(
                "{capture} has the units {}: choose one with --unit",
                list(&self.matching)
            ))),
            (None, Some(wanted)) if !self.others.is_empty() => bail!(
                "unit {wanted} accepted no read or write in {capture}; those that did are {}",
                list(&self.others)
            ),
            (None, _) => bail!("no unit accepted a read or a write in {capture}"),
        }
    }

    /// Those of the unit that is meant.
    pub fn requests(&self) -> impl Iterator<Item = (Request, &Outcome)> {
        let own = self.requests.iter().filter(|it| Some(&it.0.0) == self.matching.first());
        own.map(|(&(_, request), outcome)| (request, outcome))
    }

    pub fn examples(&self) -> impl Iterator<Item = &Transaction> {
        self.examples.values()
    }
}

impl Output for Heard {
    fn needs(&self) -> Needs {
        Needs::NOTHING
    }

    fn event(&mut self, event: &Event, _: &Run) -> io::Result<()> {
        event.transaction().inspect(|exchange| self.observe(exchange));
        Ok(())
    }
}
