//! Where the values that each write replaced were last heard.

use std::collections::VecDeque;

use crate::{
    analysis::registers::{Place, Registers},
    model::{Event, Operation},
    ui::history::Id,
};

/// At 16 bytes each. Past it, the oldest writes show only their new values.
const MAX_LINKS: usize = 500_000;
/// A write's registers may have been heard in several exchanges, of which the latest count.
const MAX_LINKS_A_WRITE: usize = 8;

/// Each write with an earlier exchange, in order. The values stay in the history, where they take
/// no more memory and get the labels of the day.
#[derive(Default)]
pub struct Writes(VecDeque<(Id, Id)>);

impl Writes {
    /// Takes an event that `registers` has not seen yet.
    pub fn observe(&mut self, id: Id, event: &Event, registers: &Registers) {
        let Some(exchange) = event.transaction().filter(|it| it.function.is_write()) else {
            return;
        };
        let Some(bank) = registers.bank(exchange.key()) else { return };
        let mut earlier = Vec::new();
        for access in exchange.accesses().filter(|access| access.operation == Operation::Write) {
            let addresses = access.address.into_iter().flat_map(|first| first..=u16::MAX);
            for address in addresses.take(access.count.into()) {
                let places =
                    [None, Some(0)].map(|field| Place { table: access.table, address, field });
                earlier
                    .extend(places.into_iter().filter_map(|place| Some(bank.get(place)?.last.id)));
            }
        }
        earlier.sort_unstable();
        earlier.dedup();
        let latest = earlier.into_iter().rev().take(MAX_LINKS_A_WRITE);
        for earlier in latest {
            if self.0.len() == MAX_LINKS {
                self.0.pop_front();
            }
            self.0.push_back((id, earlier));
        }
    }

    /// The exchanges that last showed the registers of the write at `id`, the latest first.
    pub fn earlier(&self, id: Id) -> impl Iterator<Item = Id> {
        let links = self.0.range(self.0.partition_point(|&(write, _)| write < id)..);
        links.take_while(move |&&(write, _)| write == id).map(|&(_, earlier)| earlier)
    }
}
