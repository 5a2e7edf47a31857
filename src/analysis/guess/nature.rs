//! What a number does: count, wander, or hold one of a few values or some bits.

use super::{Nature, whole::Motion};
use crate::analysis::evidence::{Series, Trace};

/// The greatest value of a register that is taken for a choice.
const MAX_CHOICE: u16 = 15;

/// The nature of any number, with the words for it.
pub fn of_number(series: &Series) -> (Nature, String) {
    match (Motion::of(series), series.falls) {
        (Motion::Still, _) => (Nature::Constant, "never changed".into()),
        (Motion::Counts, 0) => {
            (Nature::Counter, format!("rose {} and never fell", times(series.rises)))
        }
        (Motion::Counts, falls) => (
            Nature::Counter,
            format!("rose {} and fell only {}", times(series.rises), times(falls)),
        ),
        _ => (Nature::Measurement, format!("changed {}", times(series.steps()))),
    }
}

/// A register that holds bits or a choice, if it does.
pub fn of_state(trace: &Trace) -> Option<(Nature, String)> {
    let flips = trace.flips();
    let moved: Vec<_> = (0..16).filter(|&bit| flips[bit] > 0).collect();
    let highest = *moved.last()?;
    // A number that moves stirs all the bits below its highest, and the lowest most of all.
    let skips_bits = moved.len() <= highest && highest >= 3;
    let all_flips: u64 = flips.iter().copied().map(u64::from).sum();
    // In its first few changes, any number may happen to move only a bit or two.
    let few_at_once = match trace.changes() {
        changes @ ..4 => all_flips == changes && highest >= 4,
        changes => all_flips <= 3 * changes / 2,
    };
    if skips_bits && few_at_once {
        let bits = list(&moved);
        let subject = if moved.len() == 1 { "bit" } else { "bits" };
        return Some((Nature::Flags, format!("only {subject} {bits} changed")));
    }
    let values = choices(trace);
    let holds_each = trace.changes() <= trace.samples / 8;
    let is_choice = holds_each
        && matches!(*values, [..=3, .., ..=MAX_CHOICE])
        && (trace.alone().falls > 0 || trace.changes() == 1);
    is_choice.then(|| (Nature::Choice, format!("held only {}, each for a while", list(&values))))
}

/// In rising order; none if they are many.
pub fn choices(trace: &Trace) -> Vec<u16> {
    let mut values: Vec<_> = trace.values().unwrap_or_default().iter().map(|it| it.0).collect();
    values.sort_unstable();
    values
}

pub fn times(count: impl Into<u64>) -> String {
    match count.into() {
        1 => "once".into(),
        2 => "twice".into(),
        count => format!("{count} times"),
    }
}

/// `1, 3 and 8`.
pub fn list(items: &[impl ToString]) -> String {
    let items: Vec<_> = items.iter().map(ToString::to_string).collect();
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}
