//! What to say of a capture that has no warning and no error.

use super::{
    facts::{Facts, Unit},
    words,
};
use crate::model::text;

/// Fewer good exchanges show little of how a bus behaves.
const FEW: u64 = 10;

/// "No fault" is said only of a bus that was seen working, and never failing.
pub fn of(facts: &Facts) -> String {
    let good = facts.answered();
    let failed = facts.units.iter().map(failures).sum::<u64>()
        + facts.damaged_requests.count
        + facts.damaged_orphans.count
        + facts.noise.wreckage.count;
    let exchanges = text::count(good, "good exchange");
    if facts.is_filtered() && facts.transactions == 0 {
        "There is nothing to judge: the filter kept no exchange.".to_owned()
    } else if facts.is_filtered() {
        "This part shows no lasting fault, and says nothing of the rest of the capture.".to_owned()
    } else if good == 0 {
        format!("Too little to judge: {}.", missing(facts))
    } else if failed > 0 {
        words::sentence(&format!(
            "{} failed, which is too few to show a lasting fault. If the trouble comes and goes, \
             capture for longer",
            words::part(failed, facts.transactions, "exchange"),
        ))
    } else if facts.cut_off > 0 && good < FEW {
        format!(
            "Too little to judge: there {} {exchanges}, and the capture starts or ends in the \
             middle of another. A few more lines would show whether that one failed.",
            words::agree(good, "is", "are"),
        )
    } else if good < FEW {
        format!("No fault was found. That rests on only {exchanges}.")
    } else if facts.cut_off > 0 {
        let (cut, is) = (facts.cut_off, words::agree(facts.cut_off, "is", "are"));
        let cut = text::count(cut, "exchange");
        format!(
            "No fault was found. {cut} that the capture's start or end cuts off {is} not judged."
        )
    } else {
        "No fault was found.".to_owned()
    }
}

/// Its damaged requests are counted for the bus.
fn failures(unit: &Unit) -> u64 {
    unit.settled() - unit.damaged_requests - (unit.ok - unit.ok_but_late) + unit.malformed.count
}

/// What a capture with no answered request lacks.
fn missing(facts: &Facts) -> &'static str {
    let has = |count: fn(&Unit) -> u64| facts.units.iter().any(|unit| count(unit) > 0);
    match (has(|unit| unit.polls), has(|unit| unit.orphans)) {
        (false, true) => {
            "there are replies, but no requests. Capture or log what the master sends too"
        }
        (false, false) if facts.broadcasts > 0 => {
            "there are only broadcasts, which get no reply. Capture until a unit is polled"
        }
        _ => "no request is there together with its reply. Capture both directions, and for longer",
    }
}
