//! Units that drop out at the same times.

use super::BY_CHANCE;
use crate::analysis::doctor::{
    chance::Share,
    facts::{Facts, Stretch},
};

/// Sorts series of dropouts, one a unit, into groups that fail together. It gives their places.
pub fn groups(series: &[&[&Stretch]], facts: &Facts) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (at, one) in series.iter().enumerate() {
        let tries = groups.len() as f64;
        let fits = |group: &&mut Vec<usize>| {
            chance(series[group[0]], one, facts).is_some_and(|it| it * tries <= 10.0 * BY_CHANCE)
        };
        match groups.iter_mut().find(fits) {
            Some(group) => group.push(at),
            None => groups.push(vec![at]),
        }
    }
    groups
}

/// How likely chance makes as many of two units' dropouts begin and end together, if most do.
fn chance(one: &[&Stretch], other: &[&Stretch], facts: &Facts) -> Option<f64> {
    let (mut shared, mut luck) = (0, 1.0);
    for a in one {
        let Some(b) = other.iter().find(|b| b.overlaps(a)) else { continue };
        // Each unit is found gone, and found back, only at its next turn.
        let slack = turn(a).max(turn(b)) * 3 / 2;
        if a.onset.at.index.abs_diff(b.onset.at.index) <= slack {
            shared += 1;
            let apart = a.onset.at.index.abs_diff(b.onset.at.index).max(1);
            let near = 2 * apart * other.len() as u64;
            luck *= (near as f64 / facts.events as f64).min(1.0);
            // Dropouts that have nothing to do with each other seldom last equally long.
            luck *= if a.end.index.abs_diff(b.end.index) <= slack { ENDING_TOGETHER } else { 1.0 };
        }
    }
    let all = one.len().max(other.len()) as u64;
    (2 * shared > all).then(|| luck * Share::new(shared, one.len() as u64).log_ways().exp())
}

/// The chance that two dropouts which begin together also end together.
const ENDING_TOGETHER: f64 = 0.25;

/// The events from one of a unit's turns to the next.
fn turn(dropout: &Stretch) -> u64 {
    let turns = dropout.mishaps.hits.saturating_sub(1).max(1);
    (dropout.end.index - dropout.onset.at.index).div_ceil(turns)
}
