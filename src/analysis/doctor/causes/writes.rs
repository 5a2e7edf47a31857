//! A write that comes just before the incidents.

use std::{collections::BTreeMap, time::Duration};

use super::{BY_CHANCE, Cause, FEWEST, Inquiry, MOST_ORDINARY};
use crate::{
    analysis::doctor::{
        chance::Share,
        facts::{Context, Failure, ROUTINE, Sent, Values, Write},
        finding::{Common, PrecededBy},
        words,
    },
    model::{Data, Operation, Status, text},
};

/// How far back it is looked for, in cycles of the master. With less than one, any write of each
/// cycle would seem to lead up to the request that follows it.
const REACHES: [f64; 7] = [1.25, 3.0, 8.0, 24.0, 72.0, 216.0, 648.0];
/// A write that is longer ago is no cause, unless that is within two cycles.
const LONGEST_DELAY: Duration = Duration::from_secs(120);
/// Scattered failures must follow one in this many of the writes.
const FOLLOWED_ONE_IN: u64 = 3;
/// More values are not spelled out.
const VALUES_SHOWN: usize = 4;

/// A moment, and the write that came before it.
type After<'a> = (&'a Context, Sent);

fn delay((context, sent): &After<'_>) -> Option<Duration> {
    Some(context.at.time?.since(sent.at.time?))
}

/// For each write, the moments that it came before.
fn by_write<'a>(
    contexts: &[&'a Context],
    inquiry: &Inquiry<'_>,
) -> BTreeMap<usize, Vec<After<'a>>> {
    let longest = LONGEST_DELAY.max(inquiry.cycle_time().saturating_mul(2));
    // A write may be the first thing that a unit misses, and the last thing before a silence.
    let may_be_itself = matches!(inquiry.failure, Failure::Dropout | Failure::Silence);
    let mut found: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for after in contexts.iter().flat_map(|&it| it.writes.iter().map(move |&sent| (it, sent))) {
        if delay(&after).is_none_or(|delay| delay <= longest)
            && (may_be_itself || after.1.at.index < after.0.at.index)
        {
            found.entry(after.1.write).or_default().push(after);
        }
    }
    found
}

/// Those within `reach` events of a write that had not been coming all the time.
fn within<'a>(moments: &[After<'a>], reach: u64) -> impl Iterator<Item = After<'a>> {
    moments.iter().copied().filter(move |(context, sent)| {
        let ago = |index: u64| context.at.index.saturating_sub(index);
        ago(sent.at.index) <= reach
            && sent.routine_since.is_none_or(|since| ago(since) > ROUTINE as u64 * reach)
    })
}

/// `are_timed` says that the incidents keep to a period or a time of day.
pub fn search(inquiry: &Inquiry<'_>, are_timed: bool) -> Option<Cause> {
    let (writes, contexts) = (&inquiry.facts.surroundings.writes.all, inquiry.contexts());
    let ordinary = by_write(&inquiry.ordinary, inquiry);
    let (failures, cycle) =
        (by_write(&contexts, inquiry), inquiry.facts.events as f64 / inquiry.cycles as f64);
    let (mut found, mut tries) = (Vec::new(), 0);
    for (at, write) in writes.iter().enumerate().filter(|(_, it)| it.count >= FEWEST as u64) {
        if inquiry.scattered.is_some_and(|total| total * FOLLOWED_ONE_IN < write.count) {
            continue;
        }
        let [failures, ordinary] =
            [&failures, &ordinary].map(|moments| moments.get(&at).map_or(&[][..], Vec::as_slice));
        // Two timers keep their distance whether or not one drives the other. So a write that is
        // mostly harmless must come just before such incidents.
        let is_doubtful = are_timed && write.count >= 2 * contexts.len() as u64;
        let reaches = if is_doubtful { &REACHES[..1] } else { &REACHES };
        for reach in reaches.iter().map(|cycles| (cycles * cycle).ceil() as u64) {
            let usual = within(ordinary, reach).count();
            let usual = Share::new(usual as u64, inquiry.ordinary.len() as u64);
            if usual.rate() > MOST_ORDINARY {
                break;
            }
            tries += 1;
            let hits: Vec<_> = within(failures, reach).collect();
            // Incidents after the same write show no more than the first of them does.
            let distinct = hits.chunk_by(|a, b| a.1.at.index == b.1.at.index).count();
            if distinct >= FEWEST && 2 * hits.len() > contexts.len() {
                let share =
                    Share::new(distinct as u64, (contexts.len() - hits.len() + distinct) as u64);
                let usual = inquiry.with_cycles_of(usual, distinct);
                found.push((share.log_chance_against(usual), write, hits));
            }
        }
    }
    found.retain(|it| it.0 <= (BY_CHANCE / f64::from(tries)).ln());
    // The one that explains most, and of those the narrowest, unless the evidence says otherwise.
    let best = found.iter().map(|it| it.0).min_by(f64::total_cmp)?;
    found.retain(|it| it.0 <= 0.8 * best);
    let (_, write, hits) = found.into_iter().min_by(|a, b| {
        let rank =
            |it: &(f64, &Write, Vec<_>)| (contexts.len() - it.2.len(), it.1.count, it.1.values);
        rank(a).cmp(&rank(b)).then(a.0.total_cmp(&b.0))
    })?;
    Some(describe(write, &hits, contexts.len(), inquiry))
}

fn describe(write: &Write, hits: &[After<'_>], of: usize, inquiry: &Inquiry<'_>) -> Cause {
    let (example, longest) = (&write.example, hits.iter().filter_map(delay).max());
    let soon = longest.map(|it| format!(" within {}", words::time(it))).unwrap_or_default();
    let detail = format!(
        "{} follow {}{soon}. That was sent {} in all",
        inquiry.so_many(hits.len(), of),
        name(write, inquiry),
        text::count(write.count, "time"),
    );
    let is_own = inquiry.units == [example.key()];
    let reason = match inquiry.failure {
        Failure::Silence => "The master seems to hang or restart at that step: look at its log.",
        Failure::Dropout | Failure::Timeouts | Failure::Exceptions | Failure::Late if is_own => {
            "The device seems to save a setting or to restart after it: see its manual, and send \
             the write less often, or let the master wait after it."
        }
        _ => {
            "Look at what it switches: a contactor, a drive or a heater can pull down a shared \
             supply, or disturb a cable next to it."
        }
    };
    let request = example.request.as_ref().map(|frame| frame.wire.to_vec()).unwrap_or_default();
    Cause {
        kind: Common::Write,
        detail,
        advice: format!(
            "Hold that write back for a while, and see whether the fault stays away. {reason}"
        ),
        write: Some(PrecededBy {
            bytes: request,
            unit_id: example.unit,
            server: example.key().server,
            ask: write.ask,
            same_value: write.values == Values::Same,
            incidents: hits.len() as u64,
            of: of as u64,
            writes: write.count,
        }),
    }
}

/// `write 3:3=1 (unit 3, holding 3, "relay")`.
fn name(write: &Write, inquiry: &Inquiry<'_>) -> String {
    let (example, unit) = (&write.example, write.example.key());
    let access = example.accesses().find(|access| access.operation == Operation::Write);
    let Some((access, address)) = access.and_then(|it| it.address.map(|address| (it, address)))
    else {
        return format!("{} to unit {unit}", write.ask);
    };
    let dissection = inquiry.devices.dissect(example).unwrap_or_default();
    let fields = dissection.values.iter().filter(|value| value.operation == Operation::Write);
    let fields = words::list(fields.map(|value| value.name.to_string()).collect());
    let fields = if fields.is_empty() { fields } else { format!(": {fields}") };
    let whom = if example.status == Status::Broadcast {
        "broadcast".into()
    } else {
        format!("unit {unit}")
    };
    let place = format!("{whom}, {} {address}{fields}", access.table);
    let mut values: Vec<_> = match access.data {
        Some(Data::Registers(words)) => words.iter().map(u16::to_string).collect(),
        Some(Data::Bits(bits)) => bits.iter().map(|&bit| u8::from(bit).to_string()).collect(),
        None if example.redacted.is_some() => {
            example.unnamed().iter().map(|cell| cell.value.to_string()).collect()
        }
        None => vec!["…".to_owned()],
    };
    if values.len() > VALUES_SHOWN {
        values.splice(VALUES_SHOWN.., ["…".to_owned()]);
    }
    let short = format!("{}:{address}", unit.unit);
    match write.values {
        Values::Same => format!("write {short}={} ({place})", values.join(",")),
        Values::Any => format!("a write to {short} ({place}), of one value or another,"),
        Values::Changed => format!("a write that changes {short} ({place})"),
    }
}
