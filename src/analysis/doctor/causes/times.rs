//! Incidents that come at a regular period, or at one time of day.

use std::time::Duration;

use jiff::tz::TimeZone;

use super::{BY_CHANCE, Cause, FEWEST, Inquiry};
use crate::{
    analysis::doctor::{chance::Share, facts::Failure, finding::Common, words},
    model::{Clock, Time},
};

/// By what share of a period an interval may be off.
const TOLERANCES: [f64; 3] = [0.002, 0.01, 0.05];
/// A fault may spare some of its turns: an interval can be up to this many periods.
const MOST_PERIODS: f64 = 3.0;
const MINUTE: i64 = 60_000_000_000;
const DAY: i64 = 24 * 60 * MINUTE;
/// The stretches of the day that are tried, in minutes.
const WIDTHS: [i64; 6] = [2, 10, 60, 240, 480, 720];
/// Incidents that are closer than this, or than a quarter of the stretch, may be one bad spell.
const APART: i64 = 30 * MINUTE;

pub fn period(inquiry: &Inquiry<'_>) -> Option<Cause> {
    let times: Vec<_> = inquiry.onsets.iter().filter_map(|onset| onset.at.time).collect();
    let mut intervals: Vec<_> =
        times.windows(2).map(|it| it[1].since(it[0]).as_secs_f64()).collect();
    intervals.sort_by(f64::total_cmp);
    // Below the middle, since spared turns make long intervals.
    let period = *intervals.get(intervals.len() / 3).filter(|_| intervals.len() >= FEWEST)?;
    let resolution = 1.5 * inquiry.cycle_time().as_secs_f64();
    let fitting = TOLERANCES.into_iter().filter_map(|tolerance| {
        let slack = resolution.max(tolerance * period);
        let turns = |interval: f64| (interval / period).round().clamp(1.0, MOST_PERIODS);
        let fits = intervals.iter().filter(|&&it| (it - turns(it) * period).abs() <= slack);
        let (hits, total, all_turns) =
            fits.fold((0, 0.0, 0.0), |sum, &it| (sum.0 + 1, sum.1 + it, sum.2 + turns(it)));
        let (share, chance) = (Share::new(hits, intervals.len() as u64), 2.0 * slack / period);
        let log_chance = share.log_ways() + (hits as f64 - 1.0) * chance.ln();
        let is_clear = 4 * share.hits >= 3 * share.of && chance <= 0.25;
        (is_clear && log_chance <= (BY_CHANCE / TOLERANCES.len() as f64).ln())
            .then_some((share, total / all_turns))
    });
    let (share, period) = fitting.max_by_key(|(share, _)| share.hits)?;
    if inquiry.scattered.is_some() && is_of_a_request(period, resolution, inquiry) {
        return None;
    }
    let every = words::time(Duration::try_from_secs_f64(period).ok()?);
    let owner = if inquiry.failure == Failure::Silence { "the master" } else { "the device" };
    Some(Cause {
        kind: Common::Period,
        detail: format!(
            "they come every {every}: {} of {} intervals keep to that",
            share.hits, share.of
        ),
        advice: format!(
            "Look for what runs on a timer of {every}: a watchdog, a save or an upload of {owner}, \
             another master, or a load that a clock switches."
        ),
        write: None,
    })
}

/// The failures of a request that is seldom sent keep to its period, whatever their cause.
fn is_of_a_request(period: f64, resolution: f64, inquiry: &Inquiry<'_>) -> bool {
    let units = inquiry.facts.units.iter();
    let units = units.filter(|it| inquiry.units.is_empty() || inquiry.units.contains(&it.key));
    let periods = units.flat_map(|unit| &unit.requests).filter_map(|it| it.rhythm.period());
    periods
        .map(|it| it.as_secs_f64())
        .any(|own| own > resolution && (period - (period / own).round() * own).abs() <= own / 20.0)
}

pub fn of_day(inquiry: &Inquiry<'_>) -> Option<Cause> {
    let times = inquiry.onsets.iter().filter_map(|onset| onset.at.time);
    let times: Vec<_> = times.filter(|time| time.clock != Clock::Elapsed).collect();
    if times.last()?.nanos_since(times[0]) < DAY as u64 {
        return None;
    }
    // People and their timers go by the clocks of the place.
    let zone = TimeZone::system();
    let local = |time: Time| time.in_zone(&zone).nanos;
    let times: Vec<_> = times.into_iter().map(local).collect();
    let ordinary: Vec<_> = inquiry.ordinary.iter().filter_map(|it| it.at.time).map(local).collect();
    let found = WIDTHS.into_iter().filter_map(|width| weigh(&times, &ordinary, width * MINUTE));
    let (_, from, to, hits) = found.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut ends =
        [from, to].map(|at| Time::utc(at).civil().strftime("%H:%M").to_string()).to_vec();
    ends.dedup();
    let when = match &ends[..] {
        [from, to] => format!("between {from} and {to}"),
        _ => format!("at {}", ends[0]),
    };
    Some(Cause {
        kind: Common::TimeOfDay,
        detail: format!("{} begin {when}, day after day", inquiry.so_many(hits, times.len())),
        advice: format!(
            "Look for what happens {when} each day: a timer, a backup or an upload, a change of \
             tariff, lights or a heater, or a device that runs on sunlight."
        ),
        write: None,
    })
}

/// The stretch of the day of at most `width` that holds most of `times`, if it is beyond chance:
/// the logarithm of that chance, its first and last time, and how many it holds.
fn weigh(times: &[i64], ordinary: &[i64], width: i64) -> Option<(f64, i64, i64, usize)> {
    let mut circle: Vec<_> = times.iter().map(|time| time.rem_euclid(DAY)).collect();
    circle.sort_unstable();
    circle.extend(circle.clone().iter().map(|time| time + DAY));
    let end = |first: usize| circle.partition_point(|&time| time <= circle[first] + width);
    let first = (0..times.len()).max_by_key(|&first| end(first) - first)?;
    let (from, to) = (circle[first], circle[end(first) - 1]);
    let is_inside = |time: &&i64| (time.rem_euclid(DAY) - from).rem_euclid(DAY) <= width;
    let hits: Vec<_> = times.iter().filter(is_inside).map(|it| it.saturating_sub(from)).collect();
    let days = hits.chunk_by(|a, b| a.div_euclid(DAY) == b.div_euclid(DAY)).count();
    let mut spells = hits.clone();
    spells.dedup_by(|next, kept| next.saturating_sub(*kept) < APART.max(width / 4));
    let share = Share::new(spells.len() as u64, (spells.len() + times.len() - hits.len()) as u64);
    // A bus that works only by day can fail only by day.
    let busy = ordinary.iter().filter(is_inside).count() as f64 / ordinary.len().max(1) as f64;
    let chance = busy.max(width as f64 / DAY as f64);
    let tries = (share.hits as usize * WIDTHS.len()) as f64;
    let log_chance = tries.ln() + share.log_ways() + (share.hits as f64 - 1.0) * chance.ln();
    (days >= FEWEST && 4 * hits.len() >= 3 * times.len() && log_chance <= BY_CHANCE.ln())
        .then_some((log_chance, from, to, hits.len()))
}
