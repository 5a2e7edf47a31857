//! `decode --guess`: what the unnamed registers of a paste seem to be.

use std::collections::BTreeMap;

use crate::{
    analysis::{
        evidence::Evidence,
        explain::Field,
        guess::{Certainty, Guess, Guesses},
    },
    device::Devices,
    model::{Access, Data, Event, Transaction, text},
};

/// For each event, the rows that follow its other fields. All frames count as evidence for each.
pub fn rows(events: &[Event], devices: &Devices) -> Vec<Vec<Field>> {
    let mut evidence = Evidence::default();
    // A pasted write counts though its reply was not pasted.
    for exchange in events.iter().filter_map(Event::transaction) {
        exchange.accesses().for_each(|access| evidence.add_access(exchange, access));
    }
    let mut units = BTreeMap::new();
    for (unit, evidence) in evidence.units() {
        units.insert(unit, Guesses::of(evidence, devices.dissector(unit).map(AsRef::as_ref)));
    }
    let of_exchange = |exchange: &Transaction| {
        let of_unit = units.get(&exchange.key());
        let rows_of = |access: Access| match (access.address, of_unit) {
            (Some(_), Some(guesses)) => of_access(&access, guesses),
            _ => of_lone_reply(exchange, access),
        };
        let mut rows: Vec<_> = exchange.accesses().flat_map(rows_of).collect();
        if !rows.is_empty() {
            rows.insert(0, row(0, "Guesses".into(), "from these bytes alone".into()));
        }
        rows
    };
    events.iter().map(|event| event.transaction().map(of_exchange).unwrap_or_default()).collect()
}

/// A reply without its request has no addresses, so it is judged by itself.
fn of_lone_reply(exchange: &Transaction, access: Access) -> Vec<Field> {
    let mut evidence = Evidence::default();
    evidence.add_access(exchange, Access { address: Some(0), ..access.clone() });
    let guesses = evidence.unit(exchange.key()).map(|unit| Guesses::of(unit, None));
    of_access(&access, &guesses.unwrap_or_default())
}

fn of_access(access: &Access, guesses: &Guesses) -> Vec<Field> {
    let Some(Data::Registers(words)) = &access.data else { return Vec::new() };
    let (start, sign) = access.address.map_or((0, "+"), |start| (start, ""));
    let describe = |guess: &Guess| {
        let own = guess.words_among(start, words)?;
        let is_doubtful = guess.certainty == Certainty::Open && own != [0];
        if !guess.changes_reading(own) && !is_doubtful {
            return None;
        }
        let name = match (guess.address, guess.width()) {
            (first, 1) => format!("Register {sign}{first}"),
            (first, width) => format!("Registers {sign}{first}-{}", first + (width - 1)),
        };
        let (value, label, certainty) = (guess.show(own), guess.label(), guess.certainty.name());
        Some(row(1, name, format!("{value} as {label} ({certainty}: {})", guess.reason)))
    };
    let addresses = (start..=u16::MAX).take(words.len());
    let starting = |address| guesses.at(access.table, address).filter(|it| it.address == address);
    addresses.filter_map(starting).filter_map(describe).collect()
}

fn row(depth: u8, name: String, value: String) -> Field {
    Field { depth, name, value: text::clean(&value).into_owned(), bytes: None }
}
