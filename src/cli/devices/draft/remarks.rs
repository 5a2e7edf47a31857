//! The rows of a draft, and the evidence as comments.

use std::collections::BTreeMap;

use super::heard::{Heard, MAX_REQUESTS, Request};
use crate::{
    analysis::{
        evidence::{MAX_TRACES, UnitEvidence},
        guess::{Guess, Guesses, Nature},
    },
    device::{
        RawType,
        field::{Kind, Order},
    },
    import::draft::Row,
    model::{UnitKey, text},
};

/// The most requests that one comment lists.
const MAX_LISTED: usize = 64;

/// The paragraphs at the top.
pub fn heading(heard: &Heard) -> Vec<String> {
    let mut failed = BTreeMap::<_, Vec<_>>::new();
    for (request, outcome) in heard.requests().filter(|it| !it.1.is_accepted) {
        let why = match outcome.refusal {
            Some(code) => format!("Refused with {:02X} {}", code.0, code.name()),
            None => "Never answered".to_owned(),
        };
        failed.entry(why).or_default().push(request);
    }
    let failures = failed.into_iter().map(|(why, requests)| {
        let mut listed: Vec<_> = requests.iter().take(MAX_LISTED).map(spell).collect();
        let more = requests.len() - listed.len();
        listed.extend((more > 0).then(|| format!("and {more} more")));
        format!("{why}: {}.", listed.join(", "))
    });
    let ground = format!(
        "The types are guesses from {}. Compare each with the device's own display, and then give it \
         a name, a scale and a unit.",
        text::count(heard.exchanges, "exchange")
    );
    let limits = limits(heard).map(|limit| format!("Not complete: {limit}."));
    [ground].into_iter().chain(limits).chain(failures).collect()
}

/// What was left out.
pub fn limits(heard: &Heard) -> impl Iterator<Item = String> {
    let registers = format!("only the first {MAX_TRACES} registers and bits are in the draft");
    let requests = format!("only the first {MAX_REQUESTS} different requests are listed");
    let both = [(heard.evidence.overflowed, registers), (heard.overflowed, requests)];
    both.into_iter().filter_map(|(applies, limit)| applies.then_some(limit))
}

fn spell(&Request { is_write, table, address, count }: &Request) -> String {
    let verb = if is_write { "write" } else { "read" };
    match count {
        1 => format!("{verb} {table} {address}"),
        _ => format!("{verb} {table} {address}-{}", u32::from(address) + u32::from(count) - 1),
    }
}

pub fn rows(heard: &Heard, unit: UnitKey, guesses: &Guesses) -> Vec<Row> {
    let mut rows = BTreeMap::new();
    if let Some(evidence) = heard.evidence.unit(unit) {
        rows.extend(guesses.iter().map(|it| ((it.table, it.address), row(it, evidence))));
    }
    // A mask write, or a redacted capture, shows that a register is there but not what it holds.
    for (Request { table, address, count, .. }, _) in heard.requests().filter(|it| it.1.is_accepted)
    {
        for address in (address..=u16::MAX).take(count.into()) {
            if rows.len() < MAX_TRACES && guesses.at(table, address).is_none() {
                let kind = if table.holds_bits() { Kind::Bool } else { Kind::Unsigned(1) };
                let (raw_type, remark) =
                    (RawType::new(kind, Order::Abcd), "No value was heard.".into());
                rows.insert(
                    (table, address),
                    Row { table, address, raw_type, markers: Vec::new(), remark },
                );
            }
        }
    }
    rows.into_values().collect()
}

/// `Counter, 65000 to 66170 (very likely): carried into 1 once; rose 39 times and never fell.`
fn row(guess: &Guess, evidence: &UnitEvidence) -> Row {
    let &Guess { table, address, .. } = guess;
    let latest = || Some(guess.show(&evidence.words(table, address, guess.width())?));
    let values = match (guess.nature, guess.range()) {
        _ if table.holds_bits() => None,
        (Nature::Blank | Nature::Choice, _) => None,
        (Nature::Text, _) => latest().map(|text| format!("\"{text}\"")),
        (Nature::Flags, _) | (_, None) => latest().map(|value| format!("last {value}")),
        (_, range) => range,
    };
    let mut remark = match guess.nature {
        _ if table.holds_bits() => guess.reason.clone(),
        Nature::Blank => guess.reason.clone(),
        nature => {
            let values = values.map(|values| format!(", {values}")).unwrap_or_default();
            format!("{}{values} ({}): {}", nature.name(), guess.certainty.name(), guess.reason)
        }
    };
    remark[..1].make_ascii_uppercase();
    remark += match evidence.trace(table, address).map(|it| (it.is_read, it.is_written)) {
        Some((false, true)) => ". The master only writes it.",
        Some((true, true)) => ". The master writes it too.",
        _ => ".",
    };
    Row { table, address, raw_type: guess.raw_type.clone(), markers: guess.markers.clone(), remark }
}
