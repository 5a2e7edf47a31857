//! Units and requests that came or went.

use std::collections::BTreeMap;

use super::{
    Both, Change, Code, Diff, Profile, SameUnit,
    change::Registers,
    profile::{RequestProfile, UnitProfile},
};
use crate::{
    analysis::doctor::{facts::Ask, words},
    model::{Transaction, UnitKey, text},
};

/// Which capture alone has something.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Before,
    After,
}

impl Side {
    /// This side's, and the other's.
    fn own_first<T>(self, both: Both<'_, T>) -> (&T, &T) {
        if self == Self::Before { (both.before, both.after) } else { (both.after, both.before) }
    }

    fn example(self, exchange: Option<&Transaction>) -> [Option<&Transaction>; 2] {
        if self == Self::Before { [exchange, None] } else { [None, exchange] }
    }

    fn name(self) -> &'static str {
        if self == Self::Before { "BEFORE" } else { "AFTER" }
    }
}

impl<'a> SameUnit<'a> {
    /// The requests that both captures have.
    pub fn requests(&self) -> impl Iterator<Item = (Ask, Both<'a, RequestProfile>)> + use<'a> {
        let Both { before, after } = self.unit;
        let both = move |(ask, before): (&Ask, _)| {
            Some((*ask, Both { before, after: after.requests.get(ask)? }))
        };
        before.requests.iter().filter_map(both)
    }
}

/// The registers that some requests are about, if they are just one.
pub fn registers(asks: &[Ask]) -> Option<Registers> {
    let [ask] = asks else { return None };
    Some(Registers { table: ask.function.table()?, address: ask.address?, count: ask.count? })
}

/// `read holding 0-9, 20; write coil 3`. A scan of all addresses would fill a page.
pub fn outline(asks: &[Ask]) -> String {
    let mut kinds: BTreeMap<_, Vec<_>> = BTreeMap::new();
    asks.iter().for_each(|&ask| kinds.entry(ask.function).or_default().push(ask));
    let of_kind = |asks: Vec<Ask>| {
        words::list(Ask::outline(asks.into_iter()).split(", ").map(str::to_owned).collect())
    };
    kinds.into_values().map(of_kind).collect::<Vec<_>>().join("; ")
}

pub fn of_lone_unit(key: UnitKey, capture: Both<'_, Profile>, diff: &mut Diff) {
    let side = if capture.before.units.contains_key(&key) { Side::Before } else { Side::After };
    let (own, other) = side.own_first(capture);
    let Some(unit) = own.units.get(&key) else { return };
    let is_sure = unit.presence.is_missed(own.end, other.end);
    let (code, verb) = match side {
        Side::Before => (Code::UnitRemoved, "is no longer polled"),
        Side::After => (Code::UnitAdded, "is new"),
    };
    let exchanges = text::count(unit.presence.count, "exchange");
    let silence = if is_silent(unit) { ", with no reply" } else { "" };
    let rest = match is_sure {
        true => format!(" {verb}: {exchanges} in {}{silence}", side.name()),
        false => format!(" is only in {}, but seldom: {exchanges}{silence}", side.name()),
    };
    let example = unit.requests.values().find_map(RequestProfile::example);
    diff.add(is_sure, Change::of_unit(code, key, &rest).shown_by(side.example(example)));
}

fn is_silent(unit: &UnitProfile) -> bool {
    !unit.requests.is_empty() && unit.requests.values().all(|it| it.unanswered.count == it.polls())
}

pub fn of_requests(same: &SameUnit<'_>, diff: &mut Diff) {
    for (side, code) in [(Side::Before, Code::RequestRemoved), (Side::After, Code::RequestAdded)] {
        let ((own, other), (here, there)) =
            (side.own_first(same.unit), side.own_first(same.capture));
        // Past the limit, a request may be missing from a profile and yet be in the capture.
        let is_missed =
            |it: &RequestProfile| !there.overflowed && it.presence.is_missed(here.end, there.end);
        let lone = own.requests.iter().filter(|(ask, _)| !other.requests.contains_key(ask));
        let (sure, rare): (Vec<_>, Vec<_>) = lone.partition(|(_, request)| is_missed(request));
        for (is_sure, requests) in [(true, sure), (false, rare)] {
            let Some((_, first)) = requests.first() else { continue };
            let asks: Vec<Ask> = requests.iter().map(|(ask, _)| **ask).collect();
            let (list, count) = (outline(&asks), requests.iter().map(|it| it.1.presence.count));
            let times = text::count(count.sum::<u64>(), "time");
            let is_refused = requests.iter().all(|(_, it)| it.refused.count > it.polls() / 2);
            let fate = if is_refused { ", refused" } else { "" };
            let rest = match (is_sure, side) {
                (true, Side::Before) => {
                    format!(" is no longer asked: {list} ({times} before{fate})")
                }
                (true, Side::After) => format!(" is newly asked: {list} ({times}{fate})"),
                (false, _) => {
                    format!(" is asked only in {}, but seldom: {list} ({times}{fate})", side.name())
                }
            };
            let change = Change::of_unit(code, same.key, &rest).at(registers(&asks));
            diff.add(is_sure, change.shown_by(side.example(first.example())));
        }
    }
}
