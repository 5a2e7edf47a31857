//! A register or a bit that takes a step, or is at an extreme, as the incidents begin.
//!
//! It goes by the raw registers, so that it needs no dissector. A larger number, float or not,
//! shows in its high word.

use smallvec::SmallVec;

use super::{BY_CHANCE, Cause, FEWEST, Inquiry, MOST_ORDINARY};
use crate::{
    analysis::doctor::{
        chance::Share,
        facts::{Context, Read},
        finding::Common,
        words,
    },
    device::examples,
    modbus::checksum::with_crc,
    model::Transaction,
};

/// What is looked at, and the sign that makes its far end the high one. Of equals, the first wins.
const MEASURES: [(Common, i32); 4] =
    [(Common::Step, 1), (Common::Step, -1), (Common::Extreme, 1), (Common::Extreme, -1)];
/// The limit is tried where it takes in so many fifths of the incidents.
const FIFTHS: [usize; 3] = [5, 4, 3];
/// Of more incidents, the latest are enough, and the search stays quick.
const MOST_INCIDENTS: usize = 64;

/// An event's number, with an earlier and the last reply to one read before it.
type Sample<'a> = (u64, [&'a [u8]; 2]);

/// One way to measure one register or bit of a read.
#[derive(Clone, Copy)]
struct Gauge<'a> {
    read: &'a Read,
    item: usize,
    kind: Common,
    sign: i32,
}

struct Found<'a> {
    log_chance: f64,
    gauge: Gauge<'a>,
    /// The farthest out first.
    hits: Vec<Sample<'a>>,
    of: usize,
    usual: Share,
}

impl Gauge<'_> {
    fn raw(&self, data: &[u8]) -> u16 {
        if self.read.table.holds_bits() {
            (data[self.item / 8] >> (self.item % 8) & 1).into()
        } else {
            u16::from_be_bytes([data[2 * self.item], data[2 * self.item + 1]])
        }
    }

    fn measure(&self, (_, [earlier, last]): &Sample<'_>) -> i32 {
        let from = if self.kind == Common::Step { self.raw(earlier) } else { 0 };
        self.sign * i32::from(self.raw(last).wrapping_sub(from).cast_signed())
    }
}

pub fn search(inquiry: &Inquiry<'_>) -> Option<Cause> {
    let (readings, contexts) = (&inquiry.facts.surroundings.readings, inquiry.contexts());
    let contexts = &contexts[contexts.len().saturating_sub(MOST_INCIDENTS)..];
    let (mut best, mut tries): (Option<Found<'_>>, usize) = (None, 0);
    for (at, read) in readings.reads.iter().enumerate() {
        let [incidents, ordinary] = [contexts, &inquiry.ordinary].map(|contexts: &[&Context]| {
            let samples = contexts.iter().map(|it| (it.at.index, readings.replies(at, &it.values)));
            samples.filter_map(|(index, replies)| Some((index, replies?))).collect::<Vec<_>>()
        });
        if incidents.len() < FEWEST || 5 * incidents.len() < 4 * contexts.len() {
            continue;
        }
        for item in 0..usize::from(read.count) {
            let gauges = MEASURES.map(|(kind, sign)| Gauge { read, item, kind, sign });
            let first = gauges[0].raw(incidents[0].1[1]);
            let mut replies = incidents.iter().chain(&ordinary).flat_map(|sample| sample.1);
            if replies.all(|reply| gauges[0].raw(reply) == first) {
                continue;
            }
            tries += MEASURES.len() * FIFTHS.len();
            for found in
                gauges.into_iter().filter_map(|it| weigh(it, &incidents, &ordinary, inquiry))
            {
                if best.as_ref().is_none_or(|best| found.log_chance < best.log_chance) {
                    best = Some(found);
                }
            }
        }
    }
    let best = best.filter(|best| best.log_chance <= (BY_CHANCE / tries as f64).ln())?;
    Some(describe(&best, inquiry))
}

fn weigh<'a>(
    gauge: Gauge<'a>,
    incidents: &[Sample<'a>],
    ordinary: &[Sample<'a>],
    inquiry: &Inquiry<'_>,
) -> Option<Found<'a>> {
    let rank_of = |fifths: usize| (fifths * incidents.len()).div_ceil(5) - 1;
    // How many ordinary moments lie at a limit or beyond it, unless it is nothing out of the ordinary.
    let seldom_reached = |limit: i32| {
        let too_many = (MOST_ORDINARY * ordinary.len() as f64) as usize;
        let beyond = ordinary.iter().filter(|sample| gauge.measure(sample) >= limit);
        let usual =
            (gauge.kind != Common::Step || limit > 0).then(|| beyond.take(too_many).count());
        usual.filter(|&usual| usual < too_many)
    };
    // Nearly every register fails at the farthest limit, and so at all of them.
    let mut measures: SmallVec<[_; MOST_INCIDENTS]> =
        incidents.iter().map(|sample| -gauge.measure(sample)).collect();
    seldom_reached(-*measures.select_nth_unstable(rank_of(FIFTHS[2])).1)?;

    let mut ranked = incidents.to_vec();
    ranked.sort_by_cached_key(|sample| -gauge.measure(sample));
    let at_limit = |fifths: usize| {
        let limit = gauge.measure(&ranked[rank_of(fifths)]);
        let is_beyond = |sample: &&Sample<'_>| gauge.measure(sample) >= limit;
        let usual = seldom_reached(limit)?;
        // A value that has stayed out there since the last incident, as a counter does, shows nothing new.
        let hits: Vec<_> = incidents.iter().filter(is_beyond).collect();
        let came_back = |pair: &&[&Sample<'_>]| {
            let after = &ordinary[ordinary.partition_point(|it| it.0 <= pair[0].0)..];
            after.iter().take_while(|it| it.0 < pair[1].0).any(|it| !is_beyond(&it))
        };
        let distinct = 1 + hits.windows(2).filter(came_back).count();
        let share = Share::new(distinct as u64, (incidents.len() - hits.len() + distinct) as u64);
        let usual = Share::new(usual as u64, ordinary.len() as u64);
        let log_chance = share.log_chance_against(inquiry.with_cycles_of(usual, distinct));
        let hits = ranked[..hits.len()].to_vec();
        (distinct >= FEWEST).then_some(Found {
            log_chance,
            gauge,
            hits,
            of: incidents.len(),
            usual,
        })
    };
    FIFTHS.into_iter().filter_map(at_limit).min_by(|a, b| a.log_chance.total_cmp(&b.log_chance))
}

fn describe(found: &Found<'_>, inquiry: &Inquiry<'_>) -> Cause {
    let Found { gauge, hits, usual, .. } = found;
    let address = u32::from(gauge.read.ask.address.unwrap_or(0)) + gauge.item as u32;
    let named = |data: &[u8]| {
        let values = inquiry.devices.dissect(&exchange(gauge.read, data))?.values;
        let mut covering = values.into_iter().filter(|it| {
            (u32::from(it.address)..u32::from(it.address) + u32::from(it.width)).contains(&address)
        });
        // Of several fields in one register, it is not known which one counts.
        covering.next().filter(|_| covering.next().is_none())
    };
    let value = |data: &[u8]| named(data).map_or(gauge.raw(data).to_string(), |it| it.to_string());
    let [earlier, last] = hits[hits.len() / 2].1;
    let (unit, table) = (gauge.read.unit, gauge.read.table);
    let name = match named(last) {
        Some(field) => format!("{} of unit {unit}", field.name),
        None => format!("{table} {address} of unit {unit}"),
    };
    let so_many = inquiry.so_many(hits.len(), found.of);
    let (detail, advice) = if gauge.kind == Common::Step {
        (
            format!(
                "{so_many} follow a step of {name}, such as from {} to {}",
                value(earlier),
                value(last)
            ),
            "Look at what switches at that moment. A load that starts can pull down a shared \
             supply, or disturb a cable next to it; a device that changes its state may be busy.",
        )
    } else {
        // They were ranked as signed words, and may be shown as something else.
        let number = |data: &[u8]| {
            named(data).and_then(|it| it.reading.as_f64()).unwrap_or(gauge.raw(data).into())
        };
        let mut shown: Vec<_> = hits.iter().map(|hit| (number(hit.1[1]), hit.1[1])).collect();
        shown.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut ends = [0, shown.len() - 1].map(|at| value(shown[at].1)).to_vec();
        ends.dedup();
        let seldom = match usual.hits {
            0 => "as it hardly ever is".to_owned(),
            hits => format!(
                "as it is only {} of the time",
                words::percent(hits as f64 / usual.of as f64)
            ),
        };
        (
            format!("{so_many} begin while {name} is at {}, {seldom}", ends.join(" to ")),
            "Look at what is different in that state: heat, a supply at its limit, or a heavy \
             load that disturbs the cable. Bring the state about, and see whether the fault comes.",
        )
    };
    Cause { kind: gauge.kind, detail, advice: advice.to_owned(), write: None }
}

/// The exchange that brought `data`, for its unit's dissector.
fn exchange(read: &Read, data: &[u8]) -> Transaction {
    let head = [read.unit.unit.0, read.ask.function.0];
    let range = [read.ask.address.unwrap_or(0), read.count].map(u16::to_be_bytes);
    let request = with_crc(&[head, range[0], range[1]].concat());
    let reply = with_crc(&[&head[..], &[data.len() as u8], data].concat());
    Transaction { link: read.link.clone(), ..examples::exchange(&request, Some(&reply)) }
}
