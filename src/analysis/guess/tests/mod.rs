//! Each kind of guess, from a history made up for it.

mod evidence;
mod kinds;

use super::{Guess, Guesses};
use crate::{
    analysis::evidence::{Evidence, UnitEvidence},
    device::examples::exchange,
    modbus::{Table, checksum::with_crc},
    model::{Time, Transaction},
};

/// A read of unit 1, answered with `words`.
fn read(function: u8, address: u16, words: &[u16], second: i64) -> Transaction {
    let [high, low] = address.to_be_bytes();
    let request = with_crc(&[1, function, high, low, 0, words.len() as u8]);
    let mut reply = vec![1, function, 2 * words.len() as u8];
    reply.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    let mut exchange = exchange(&request, Some(&with_crc(&reply)));
    exchange.request.as_mut().unwrap().time = Some(Time::utc(second * 1_000_000_000));
    exchange
}

/// The holding registers from 0, read once a second.
fn polled(rounds: u16, words: impl Fn(u16) -> Vec<u16>) -> Evidence {
    let mut evidence = Evidence::default();
    (0..rounds).for_each(|round| evidence.add(&read(3, 0, &words(round), round.into())));
    evidence
}

fn unit(evidence: &Evidence) -> &UnitEvidence {
    evidence.units().next().unwrap().1
}

fn at(evidence: &Evidence, address: u16) -> Guess {
    Guesses::of(unit(evidence), None).at(Table::Holding, address).unwrap().clone()
}

fn types(evidence: &Evidence) -> String {
    let guesses = Guesses::of(unit(evidence), None);
    guesses.iter().map(|guess| guess.raw_type.to_string()).collect::<Vec<_>>().join(", ")
}
