//! Requests that are newly refused, and how often exchanges fail.

use super::{
    Both, Change, Code, Diff, Profile, SameUnit,
    profile::{Outcome, RequestProfile},
    traffic::{outline, registers},
};
use crate::analysis::doctor::words;

/// The chance below which a difference is a change, and below which it is worth a mention.
const BEYOND_CHANCE: f64 = 1e-4;
const UNLIKELY: f64 = 5e-3;
/// A rate must have changed by this factor.
const LEAST_FACTOR: f64 = 2.0;
/// So many failures, beside a capture with next to none, count even if they come in a few bunches.
const MANY: u64 = 50;

/// Failures, and how they bunch together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Failures {
    tries: u64,
    failed: u64,
    /// The length of the present run of failures, of the longest, and the sum of all lengths squared.
    run: u64,
    longest: u64,
    squares: f64,
}

impl Failures {
    pub fn add(&mut self, has_failed: bool) {
        self.tries += 1;
        if has_failed {
            self.squares += (2 * self.run + 1) as f64;
            (self.failed, self.run) = (self.failed + 1, self.run + 1);
            self.longest = self.longest.max(self.run);
        } else {
            self.run = 0;
        }
    }

    fn share(self) -> f64 {
        self.failed as f64 / self.tries.max(1) as f64
    }

    /// How many failures come for one cause: an outage of 50 polls is one event, and not 50.
    fn bunching(self) -> f64 {
        (self.squares / self.failed.max(1) as f64 * (1.0 - self.share())).max(1.0)
    }

    /// `None` if the two rates are alike, or else whether they surely differ.
    fn differ(mut sides: [Self; 2]) -> Option<bool> {
        sides.sort_by(|one, other| one.share().total_cmp(&other.share()));
        let [good, bad] = sides;
        if good.tries == 0 || bad.failed == 0 || bad.share() < LEAST_FACTOR * good.share() {
            return None;
        }
        // With one rate for both, each failure falls into a capture in proportion to its length.
        let there = bad.tries as f64 / (bad.tries + good.tries) as f64;
        let chance =
            |bunch: f64| tail(bad.failed as f64 / bunch, good.failed as f64 / bunch, there);
        let (one_by_one, in_bunches) = (chance(1.0), chance(bad.bunching().max(good.bunching())));
        let is_clean = 20.0 * good.share() <= bad.share();
        // It fails most of the time, and for longer than it ever did in a capture that could show it.
        let is_down = bad.share() >= 0.5
            && bad.failed >= 8.max(3 * good.longest)
            && good.tries >= 8.max(bad.tries.isqrt());
        let is_sure = in_bunches < BEYOND_CHANCE
            || is_clean && (is_down || in_bunches < UNLIKELY && bad.failed >= MANY);
        (is_sure || one_by_one < UNLIKELY).then_some(is_sure)
    }
}

/// At most the chance of so many `hits` or more, each with the chance `each`: Chernoff's bound.
fn tail(hits: f64, misses: f64, each: f64) -> f64 {
    let part = |count: f64, chance: f64| {
        if count > 0.0 { count * (count / ((hits + misses) * chance)).ln() } else { 0.0 }
    };
    (-part(hits, each) - part(misses, 1.0 - each)).exp()
}

/// `30 of 200 polls (15%); before, 1 of 180 polls (0.6%)`.
fn rates([before, after]: [Failures; 2], noun: &str) -> String {
    let part = |side: Failures| words::part(side.failed, side.tries, noun);
    format!("{}; before, {}", part(after), part(before))
}

pub fn of_bus(capture: Both<'_, Profile>, diff: &mut Diff) {
    let damage = capture.map(|side| side.damage);
    if let Some(is_sure) = Failures::differ(damage) {
        let worse =
            if damage[1].share() > damage[0].share() { capture.after } else { capture.before };
        let has_most =
            |damaged: u64| worse.units.len() > 1 && 10 * damaged >= 9 * worse.damage.failed;
        let rates = rates(damage, "exchange");
        let mut change = Change::of_bus(Code::Damaged, format!("A frame is damaged in {rates}."));
        if let Some((key, _)) = worse.units.iter().find(|(_, unit)| has_most(unit.damaged)) {
            change.message += &format!(" Nearly all are unit {}'s.", key.unit);
            (change.unit_id, change.server) = (Some(key.unit), key.server);
        }
        let examples = capture.map(|side| side.damaged_example.as_ref());
        diff.add(is_sure, change.figures(damage.map(Failures::share)).shown_by(examples));
    }
    let noise = capture.map(|side| side.noise);
    if let Some(is_sure) = Failures::differ(noise) {
        let message = format!("Noise precedes {}.", rates(noise, "exchange"));
        diff.add(is_sure, Change::of_bus(Code::Noise, message).figures(noise.map(Failures::share)));
    }
}

pub fn of_unit(same: &SameUnit<'_>, diff: &mut Diff) {
    // Only requests that both sides have are counted: another mix of them is no change of rate.
    let mut others = Vec::new();
    for (ask, request) in same.requests() {
        let Some((code, is_sure)) = turned(same, request) else {
            others.push(request);
            continue;
        };
        let is_refused = code == Code::Refused;
        let refusing = if is_refused { request.after } else { request.before };
        let why = refusing.exception.map(|code| format!("exception {}, {}", code.0, code.name()));
        let (list, why) = (outline(&[ask]), why.unwrap_or_default());
        let part = words::part(refusing.refused.count, refusing.polls(), "poll");
        let rest = match is_refused {
            true => format!(" refuses {list} in {part}, with {why}; before, it answered"),
            false => format!(" answers {list}; before, it refused {part} with {why}"),
        };
        let examples = request.map(|side| match std::ptr::eq(side, refusing) {
            true => side.refused.example.as_deref(),
            false => side.answered.example.as_deref(),
        });
        let change = Change::of_unit(code, same.key, &rest).at(registers(&[ask]));
        diff.add(is_sure, change.shown_by(examples));
    }
    let mut rate =
        |code, verb, bunched: [Failures; 2], outcome: fn(&RequestProfile) -> &Outcome| {
            let mut sides = bunched.map(|side| Failures { tries: 0, failed: 0, ..side });
            let mut examples = [None, None];
            for request in &others {
                for (index, request) in request.map(|side| side).into_iter().enumerate() {
                    sides[index].tries += request.polls();
                    sides[index].failed += outcome(request).count;
                    examples[index] = examples[index].or(outcome(request).example.as_deref());
                }
            }
            for (side, all) in sides.iter_mut().zip(bunched) {
                side.squares *= side.failed as f64 / all.failed.max(1) as f64;
            }
            if let Some(is_sure) = Failures::differ(sides) {
                let change =
                    Change::of_unit(code, same.key, &format!(" {verb} {}", rates(sides, "poll")));
                diff.add(is_sure, change.figures(sides.map(Failures::share)).shown_by(examples));
            }
        };
    rate(Code::Timeouts, "misses", same.unit.map(|it| it.timeouts), |it| &it.unanswered);
    rate(Code::Exceptions, "refuses", same.unit.map(|it| it.exceptions), |it| &it.refused);
}

/// Whether one side refuses a request nearly always and the other hardly ever, and how surely.
fn turned(same: &SameUnit<'_>, request: Both<'_, RequestProfile>) -> Option<(Code, bool)> {
    let refuses = |it: &RequestProfile| it.refused.count > 9 * it.answered.count;
    let answers = |it: &RequestProfile| it.answered.count > 9 * it.refused.count;
    let (code, refusing, answering, calm_unit) = match (request.map(refuses), request.map(answers))
    {
        ([_, true], [true, _]) => (Code::Refused, request.after, request.before, same.unit.before),
        ([true, _], [_, true]) => (Code::Accepted, request.before, request.after, same.unit.after),
        _ => return None,
    };
    // An illegal function or address stays so, whereas a busy device is so for a while.
    let is_lasting = refusing.exception.is_some_and(|code| matches!(code.0, 1 | 2));
    let calm = calm_unit.exceptions;
    let always = calm_unit.requests.values().filter(|it| refuses(it)).map(|it| it.refused.count);
    let stray = calm.failed.saturating_sub(always.sum());
    let by_chance = (stray + 1) as f64 / (calm.tries + 2) as f64;
    let chance = by_chance.powf(refusing.refused.count as f64);
    let fewest = if is_lasting { 2 } else { 8.max(3 * calm.longest) };
    let is_sure = chance < BEYOND_CHANCE
        && refusing.refused.count >= fewest
        && (is_lasting || answering.answered.count >= 8);
    Some((code, is_sure))
}
