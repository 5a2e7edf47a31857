//! `--guess`: the unnamed registers of a line of text, read as what they seem to be.

use std::collections::BTreeMap;

use super::describe;
use crate::{
    analysis::{
        evidence::Evidence,
        guess::{Certainty, Guess, Guesses, Nature},
    },
    device::{Devices, field::Kind},
    model::{Cell, Data, Transaction, UnitKey},
    run::Run,
};

/// Each line earns the guessing of this many registers for each of its own, so that a master that
/// scans thousands of addresses does not have them all guessed again for every line.
const EFFORT: usize = 16;
/// Guesses are made again when a unit's lines have grown by a quarter, and at least this often.
const MAX_LINES_BETWEEN: u64 = 256;
/// How many exchanges are looked at before `--guess` is suggested.
const HINT_AFTER: usize = 200;

#[derive(Default)]
struct Unit {
    guesses: Guesses,
    lines: u64,
    /// The line at which the guesses are made again.
    due: u64,
    /// In registers; negative after more were guessed than the lines had earned.
    credit: isize,
}

#[derive(Default)]
pub struct Guesser(BTreeMap<UnitKey, Unit>);

impl Guesser {
    /// What stands in place of the raw data, or `None` if those are best read as they are. Of the
    /// unnamed cells, `wanted` are shown, with the rest of any value that they are a part of.
    pub fn describe(
        &mut self,
        exchange: &Transaction,
        wanted: Option<&[Cell]>,
        run: &Run,
    ) -> Option<String> {
        let evidence = run.analysis.evidence.unit(exchange.key())?;
        let cells = match wanted {
            Some(cells) => cells.to_vec(),
            None if exchange.values().is_empty() => exchange.unnamed(),
            None => describe::neighbours(exchange),
        };
        if cells.first()?.table.holds_bits() {
            return None;
        }
        let unit = self.0.entry(exchange.key()).or_default();
        unit.lines += 1;
        unit.credit = (unit.credit + (EFFORT * cells.len()) as isize).min(0x1_0000);
        let is_new = cells.iter().any(|cell| unit.guesses.at(cell.table, cell.address).is_none());
        if unit.credit > 0 && (is_new || unit.lines >= unit.due) {
            let dissector = run.devices.dissector(exchange.key());
            unit.guesses = Guesses::of(evidence, dissector.map(AsRef::as_ref));
            unit.credit -= evidence.traces().count() as isize;
            unit.due = unit.lines + (unit.lines / 4).clamp(1, MAX_LINES_BETWEEN);
        }
        let pieces = pieces(exchange, &cells, &unit.guesses);
        pieces.iter().any(|piece| piece.guess.is_some()).then(|| {
            let are_alike = |a: &Piece, b: &Piece| a.guess == b.guess && a.last + 1 == b.first;
            pieces.chunk_by(are_alike).map(stretch).collect::<Vec<_>>().join(", ")
        })
    }
}

/// One value of a line.
struct Piece {
    first: u32,
    last: u32,
    value: String,
    /// What it is read as, unless that is a plain register.
    guess: Option<String>,
}

fn pieces(exchange: &Transaction, cells: &[Cell], guesses: &Guesses) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = Vec::new();
    for access in exchange.accesses() {
        let (Some(start), Some(Data::Registers(words))) = (access.address, &access.data) else {
            continue;
        };
        let mut next = 0;
        for cell in cells.iter().filter(|cell| cell.operation == access.operation) {
            if u32::from(cell.address) < next {
                continue;
            }
            let guessed = |guess: &Guess| {
                let own =
                    guess.words_among(start, words).filter(|own| guess.changes_reading(own))?;
                let (first, value) = (guess.address.into(), guess.show(own));
                Some(Piece {
                    first,
                    last: first + own.len() as u32 - 1,
                    value,
                    guess: Some(guess.label()),
                })
            };
            let piece =
                guesses.at(cell.table, cell.address).and_then(guessed).unwrap_or_else(|| {
                    let at = cell.address.into();
                    Piece { first: at, last: at, value: cell.value.to_string(), guess: None }
                });
            next = piece.last + 1;
            pieces.push(piece);
        }
    }
    pieces
}

/// `0-3=230.2 229.8 (guess: f32 ABCD)`, `8=292`.
fn stretch(pieces: &[Piece]) -> String {
    let (first, last) = (pieces[0].first, pieces[pieces.len() - 1].last);
    let place = if first == last { first.to_string() } else { format!("{first}-{last}") };
    let values = pieces.iter().map(|piece| &*piece.value).collect::<Vec<_>>().join(" ");
    let guess = pieces[0].guess.as_ref().map(|guess| format!(" (guess: {guess})"));
    format!("{place}={values}{}", guess.unwrap_or_default())
}

/// Finds out, from the start of a run, whether `--guess` would help.
#[derive(Default)]
pub struct Hint {
    evidence: Evidence,
    exchanges: usize,
}

impl Hint {
    pub fn observe(&mut self, exchange: &Transaction, run: &Run) {
        if self.exchanges < HINT_AFTER {
            self.exchanges += 1;
            self.evidence.add(exchange);
            // A file ends soon, and a hint among its lines would scroll away.
            if self.exchanges == HINT_AFTER && run.source.live {
                self.give(run);
            }
        }
    }

    /// Says it, if there is one and it has not been said.
    pub fn give(&mut self, run: &Run) {
        std::mem::take(self).advice(&run.devices).into_iter().for_each(|advice| run.say(advice));
        self.exchanges = HINT_AFTER;
    }

    fn advice(&self, devices: &Devices) -> Option<String> {
        self.evidence.units().find_map(|(unit, evidence)| {
            let guesses = Guesses::of(evidence, devices.dissector(unit).map(AsRef::as_ref));
            let is_clear = |it: &&Guess| match it.raw_type.kind {
                Kind::Float(_) => it.nature != Nature::Blank,
                _ => it.width() > 1 && it.certainty == Certainty::Sure,
            };
            let guess = guesses.iter().find(is_clear)?;
            let Guess { table, address, raw_type, .. } = guess;
            Some(format!(
                "unit {unit}'s {table} {address} looks like {raw_type}: add --guess to read it so"
            ))
        })
    }
}
