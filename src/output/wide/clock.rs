//! The intervals of a wide table, and whether its input comes as it happens.

use std::{
    io::Write,
    time::{Duration, Instant},
};

use jiff::tz::TimeZone;

use crate::model::{Clock, Time};

const SECOND: i64 = 1_000_000_000;
/// The pace of an input is judged over this long.
const LOOK: Duration = Duration::from_secs(2);
/// A table waits for one interval of traffic before it chooses its columns, but no longer than this.
const LONGEST_LEARNING: Duration = Duration::from_secs(60);

/// Intervals of one length, which begin at round times of the user's zone.
pub struct Intervals {
    nanos: i64,
    /// From UTC to the zone, as at the first time. A later change would make an interval come twice.
    offset: Option<i64>,
}

impl Intervals {
    pub fn new(length: Duration) -> Self {
        Self { nanos: Time::utc(0).plus(length).nanos.max(1), offset: None }
    }

    pub fn length(&self) -> Duration {
        Duration::from_nanos(self.nanos.unsigned_abs())
    }

    pub fn has_fractions(&self) -> bool {
        self.nanos % SECOND != 0
    }

    /// When the interval begins that holds `time`.
    pub fn start(&mut self, time: Time, zone: &TimeZone) -> Time {
        let offset = *self.offset.get_or_insert_with(|| time.in_zone(zone).nanos - time.nanos);
        let into = time.nanos.saturating_add(offset).rem_euclid(self.nanos);
        Time { nanos: time.nanos.saturating_sub(into), ..time }
    }
}

/// A time as a spreadsheet takes it for one: `2026-01-05 10:00:00`, in the user's zone.
pub fn write_time(time: Time, zone: &TimeZone, has_fractions: bool, out: &mut Vec<u8>) {
    let time = time.in_zone(zone);
    let text = time.to_string().replace('T', " ");
    let (whole, fraction) = text.trim_end_matches('Z').split_once('.').unwrap_or((&text, ""));
    let _ = match (has_fractions, time.clock) {
        (false, _) => write!(out, "{whole}"),
        (true, Clock::Elapsed) => write!(out, "{whole}.{fraction}"),
        // A spreadsheet knows no more than milliseconds.
        (true, _) => write!(out, "{whole}.{fraction:.3}"),
    };
}

/// Tells when the header should wait no longer. An input that comes much faster than it happened,
/// as from `zcat`, will soon be over, and then all its values are known.
pub struct Learning {
    wanted: Duration,
    first: Option<Time>,
    /// When the present look began, by both clocks, and how many columns there were.
    look: (Instant, Option<Time>, usize),
}

impl Learning {
    pub fn new(interval: Option<Duration>) -> Self {
        let wanted = interval.unwrap_or_default().min(LONGEST_LEARNING);
        Self { wanted, first: None, look: (Instant::now(), None, 0) }
    }

    /// `now` is the input's time. With no times, its pace is unknown, and taken to be the bus's.
    pub fn is_over(&mut self, now: Option<Time>, columns: usize) -> bool {
        self.first = self.first.or(now);
        let (began, then, columns_then) = self.look;
        let took = began.elapsed();
        if took < LOOK {
            return false;
        }
        self.look = (Instant::now(), now, columns);
        let since = |earlier: Option<Time>| now.zip(earlier).map(|(now, then)| now.since(then));
        let is_replayed = since(then).is_some_and(|passed| passed > 4 * took);
        let is_settled =
            columns == columns_then && since(self.first).is_none_or(|it| it >= self.wanted);
        // A master that scans the addresses brings new columns for hours.
        let is_overdue = then.is_some() && since(self.first) > Some(LONGEST_LEARNING);
        !is_replayed && (is_settled || is_overdue)
    }
}
