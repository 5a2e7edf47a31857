//! Requests that a device refuses.

use std::{cmp::Reverse, collections::BTreeMap};

use super::{Case, Draft, Patient, device, weigh};
use crate::{
    analysis::doctor::{
        Severity,
        facts::{ACKNOWLEDGE, Polled, Unit},
        words,
    },
    modbus::ExceptionCode,
    model::text,
};

/// The requests that a finding names; the others are counted.
const NAMED: usize = 3;

/// One request's exceptions of one code.
struct Refusal<'a> {
    unit: &'a Unit,
    request: &'a Polled,
    code: ExceptionCode,
    count: u64,
}

/// A unit's refusals, but for those that a dissector's finding has explained.
fn refusals(unit: &Unit) -> impl Iterator<Item = Refusal<'_>> {
    let requests = unit.requests.iter().filter(|request| !device::explains(request));
    requests.flat_map(move |request| {
        request.exceptions.iter().map(move |&(code, count)| Refusal { unit, request, code, count })
    })
}

fn commonest_code(patient: &Patient<'_>) -> Option<ExceptionCode> {
    let mut counts = BTreeMap::new();
    refusals(patient).for_each(|refusal| *counts.entry(refusal.code).or_insert(0) += refusal.count);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(code, _)| code)
}

/// One finding for the units that mostly give the same code.
pub fn exceptions(case: &mut Case<'_>) {
    let codes = case.patients.iter().filter_map(|p| Some((p.key, commonest_code(p)?)));
    let codes: BTreeMap<_, _> = codes.collect();
    let mut distinct: Vec<_> = codes.values().copied().collect();
    distinct.sort_unstable();
    distinct.dedup();
    for code in distinct {
        let units = case.select(|patient| codes.get(&patient.key) == Some(&code));
        let mut all: Vec<_> = units.iter().flat_map(|unit| refusals(unit)).collect();
        all.sort_by_key(|refusal| Reverse(refusal.count));
        let count = all.iter().map(|refusal| refusal.count).sum();
        let writes = all.iter().filter(|refusal| refusal.request.ask.function.is_write());
        let writes: u64 = writes.map(|refusal| refusal.count).sum();
        let message = if writes == count {
            format!("{} refused {}", units.name(), text::count(count, "write"))
        } else {
            let share = words::part(count, units.total(|unit| unit.polls), "request");
            let among = if writes > 0 {
                format!(", among them {}", text::count(writes, "write"))
            } else {
                String::new()
            };
            format!("{} refused {share}{among}", units.name())
        };
        let rest: u64 = all.iter().skip(NAMED).map(|refusal| refusal.count).sum();
        let severity = units.iter().map(|unit| severity(unit)).min().unwrap_or(Severity::Info);
        let example = all.first().map(|refusal| &refusal.request.refusals);
        let draft = Draft::new("exceptions", severity, message)
            .about(&units)
            .shown_by(&example.cloned().unwrap_or_default())
            .counting(count)
            .adding(all.iter().take(NAMED).map(|refusal| describe(refusal, units.len() > 1)))
            .adding((rest > 0).then(|| format!("and {rest} more")));
        case.report(draft, advice(code));
    }
    if case.facts.answered() == 0 {
        without_requests(case);
    }
}

/// An exception says that something was refused, even in a log that lacks the request.
fn without_requests(case: &mut Case<'_>) {
    let units = case.select(|patient| patient.refusing_orphans.1.is_some());
    let Some(code) = units.iter().find_map(|unit| unit.refusing_orphans.1) else { return };
    let evidence = units.tally(|unit| &unit.refusing_orphans.0);
    let message = format!(
        "{} from {} {} {} ({})",
        words::part(evidence.count, units.total(|unit| unit.orphans), "reply"),
        units.name(),
        words::agree(evidence.count, "was the exception", "were exceptions, such as"),
        code.name(),
        code.0,
    );
    let severity = weigh(evidence.count, units.total(|unit| unit.orphans));
    let draft = Draft::new("exceptions", severity, message).at_most_a_warning().about(&units);
    let doubt = "the capture does not show what was asked";
    case.report(draft.shown_by(&evidence).adding([doubt]), advice(code));
}

fn severity(unit: &Unit) -> Severity {
    let real = || refusals(unit).filter(|refusal| refusal.code != ACKNOWLEDGE);
    let by_share = weigh(real().map(|refusal| refusal.count).sum(), unit.polls);
    // However rare it is, a request that never works is a mistake in the master's settings.
    let hopeless = real().any(|refusal| refusal.count >= 2 && refusal.request.ok == 0);
    if hopeless { by_share.min(Severity::Warning) } else { by_share }
}

fn describe(refusal: &Refusal<'_>, name_the_unit: bool) -> String {
    let Refusal { unit, request, code, count } = *refusal;
    let whose = if name_the_unit { format!("unit {}, ", unit.key) } else { String::new() };
    let limit = request.ask.function.table().map(|table| table.read_limit());
    let too_many = match request.ask.count.zip(limit) {
        Some((asked, limit)) if asked > limit => format!("; Modbus allows {limit} at most"),
        _ => String::new(),
    };
    let times = match request.polls {
        1 => "once".to_owned(),
        polls => format!("{count} of {}", text::count(polls, "time")),
    };
    format!("{whose}{}: {} ({}), {times}{too_many}", request.ask, code.name(), code.0)
}

/// What each code means in practice (7).
fn advice(code: ExceptionCode) -> &'static str {
    match code.0 {
        1 => {
            "The device lacks this function, or is locked. Try the sibling function (3 or 4, 6 or \
             16), and look for write protection."
        }
        2 => {
            "Some address in the range does not exist. Check for an offset of one (40001 is \
             address 0), the table, and holes in the register map."
        }
        3 => "Check the count and the written value against the device's manual.",
        4 | 8 => "The device failed while it served the request. Look at its own error log.",
        5 | 6 => "The device needs more time. Ask less often, and pause after writes.",
        10 => "The gateway has no route to this unit id. Check its routing and its serial port.",
        11 => {
            "The gateway got no reply on its serial side. Check that device's power, address, \
             baud rate and wiring, and the gateway's timeout."
        }
        _ => "Look this code up in the device's manual.",
    }
}
