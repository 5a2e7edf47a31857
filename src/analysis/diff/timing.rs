//! How fast a unit answers, and how often it is polled.

use std::time::Duration;

use super::{
    Both, Change, Code, Diff, Profile, SameUnit,
    profile::RequestProfile,
    sample::{Durations, Shift, Sorted},
    traffic::{outline, registers},
};
use crate::{
    analysis::doctor::{facts::Ask, words},
    model::Encoding,
};

/// In seconds. A host's own stamps are no steadier than this.
const LEAST_SHIFT: f32 = 0.002;
/// A request has a period if the upper quartile of its intervals is within this of the lower.
const REGULAR: f32 = 2.0;
/// With fewer samples than this, a shift is not even worth a mention.
const FEWEST: u64 = 2;

/// Without a baud rate, a latency includes the time that the reply takes on the wire.
pub fn has_like_latencies(capture: Both<'_, Profile>) -> bool {
    let [before, after] = capture.map(|side| side.line.baud.is_some());
    before == after || !capture.all(|side| side.encoding != Some(Encoding::Mbap))
}

pub fn of_unit(same: &SameUnit<'_>, diff: &mut Diff) {
    if !same.capture.all(|side| side.seconds().is_some()) {
        return;
    }
    if has_like_latencies(same.capture) {
        compare(same, Code::Latency, |request| Some(&request.latencies), diff);
    }
    compare(same, Code::Period, |request| Some(&request.periods).filter(|it| is_regular(it)), diff);
}

fn is_regular(periods: &Durations) -> bool {
    Sorted::of(periods).is_some_and(|it| it.percentile(75) < REGULAR * it.percentile(25))
}

/// Each request is compared with itself, since a long reply takes longer than a short one.
fn compare(
    same: &SameUnit<'_>,
    code: Code,
    durations: fn(&RequestProfile) -> Option<&Durations>,
    diff: &mut Diff,
) {
    let (mut compared, mut shifted) = (0, Vec::new());
    for (ask, request) in same.requests() {
        if let [Some(before), Some(after)] = request.map(durations)
            && before.seen().min(after.seen()) >= FEWEST
        {
            compared += 1;
            shifted.extend(Shift::of(before, after, LEAST_SHIFT).map(|it| (ask, request, it)));
        }
    }
    for has_grown in [true, false] {
        let alike: Vec<_> =
            shifted.iter().filter(|it| (it.2.medians[1] > it.2.medians[0]) == has_grown).collect();
        let best = alike.iter().max_by_key(|it| (it.2.is_sure, it.1.after.presence.count));
        let Some((_, request, shift)) = best else { continue };
        let asks: Vec<Ask> = alike.iter().map(|it| it.0).collect();
        let which = (asks.len() < compared).then(|| format!(" for {}", outline(&asks)));
        let which = which.unwrap_or_default();
        let [before, after] = shift.medians.map(|it| words::time(Duration::from_secs_f32(it)));
        let rest = match code {
            Code::Latency => format!(" replies after {after}{which}; before, after {before}"),
            _ => format!(" is polled every {after}{which}; before, every {before}"),
        };
        let milliseconds = shift.medians.map(|seconds| (f64::from(seconds) * 1e6).round() / 1e3);
        let change = Change::of_unit(code, same.key, &rest).figures(milliseconds);
        let change = change.at(registers(&asks).filter(|_| asks.len() < compared));
        diff.add(shift.is_sure, change.shown_by(request.map(RequestProfile::example)));
    }
}
