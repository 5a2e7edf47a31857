//! Registers as a clock: a date and a time in one of the usual layouts, or a Unix time.

use std::{ops::Range, sync::LazyLock};

use super::{
    candidate::{self, Bits, Row},
    whole::Motion,
};
use crate::{
    analysis::evidence::{Series, Trace},
    device::{RawType, field::Kind},
    model::Reading,
};

/// The years in which a device's clock is believed, and the same as Unix times.
const YEARS: Range<&str> = "2010".."2050";
const UNIX_TIMES: Range<u64> = 1_262_304_000..2_524_608_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Parts {
    DateAndTime,
    Time,
    Date,
    /// Three small numbers, which prove nothing unless a time follows them.
    ShortDate,
}

/// Where two layouts fit, the earlier one is taken.
const LAYOUTS: [(&str, Parts); 16] = [
    ("YYYY MMMM DDDD hhhh mmmm ssss", Parts::DateAndTime),
    ("__YY MMMM DDDD hhhh mmmm ssss", Parts::DateAndTime),
    ("ssss mmmm hhhh DDDD MMMM YYYY", Parts::DateAndTime),
    ("ssss mmmm hhhh DDDD MMMM __YY", Parts::DateAndTime),
    ("DDDD MMMM YYYY hhhh mmmm ssss", Parts::DateAndTime),
    ("hhhh mmmm ssss DDDD MMMM YYYY", Parts::DateAndTime),
    ("YYMM DDhh mmss", Parts::DateAndTime),
    ("mmss DDhh YYMM", Parts::DateAndTime),
    ("ssmm hhDD MMYY", Parts::DateAndTime),
    ("MMYY hhDD ssmm", Parts::DateAndTime),
    ("YYYY MMDD hhmm ss__", Parts::DateAndTime),
    ("YYYY MMDD hhmm ssss", Parts::DateAndTime),
    ("hhhh mmmm ssss", Parts::Time),
    ("ssss mmmm hhhh", Parts::Time),
    ("YYYY MMMM DDDD", Parts::Date),
    ("__YY MMMM DDDD", Parts::ShortDate),
];

/// BCD comes first: binary digits seldom all pass for it by chance.
static CLOCKS: LazyLock<Vec<(RawType, Parts)>> = LazyLock::new(|| {
    let both =
        |(layout, parts)| [true, false].map(|bcd| Some((RawType::clock(layout, bcd)?, parts)));
    LAYOUTS.into_iter().flat_map(both).flatten().collect()
});

/// The clocks that may start with the first of `rows`.
pub fn costs(rows: &[Row<'_>]) -> Vec<(RawType, Bits)> {
    let is_part = |row: &Row<'_>| {
        let [high, low] = row.trace.word.to_be_bytes();
        high.max(low) <= 0x59 || (2010..2050).contains(&row.trace.word)
    };
    if rows.len() < 3 || !rows[..3].iter().all(is_part) || rows[..3].iter().all(Row::is_blank) {
        return Vec::new();
    }
    let time_follows = || {
        let mut times = CLOCKS.iter().filter(|it| it.1 == Parts::Time);
        times.any(|(time, parts)| fits(&rows[3..], time, *parts))
    };
    let fitting = (0u8..).zip(CLOCKS.iter()).filter(|(_, (clock, parts))| {
        fits(rows, clock, *parts) && (*parts != Parts::ShortDate || time_follows())
    });
    let cost = |parts| if parts == Parts::DateAndTime { 14.0 } else { 10.0 };
    fitting
        .map(|(rank, (it, parts))| (it.clone(), cost(*parts) + Bits::from(rank) / 32.0))
        .collect()
}

fn fits(rows: &[Row<'_>], clock: &RawType, parts: Parts) -> bool {
    let (Some(own), Kind::Time(layout)) = (rows.get(..clock.width().into()), &clock.kind) else {
        return false;
    };
    let must_run = matches!(parts, Parts::DateAndTime | Parts::Time);
    let is_cut = own[1..].iter().any(|row| row.trace.starts_request);
    if is_cut || must_run && own.iter().all(|row| row.trace.changes() == 0) {
        return false;
    }
    let read = |words: &[u16]| {
        let is_tidy = (0..).zip(words).all(|(at, word)| word & !layout.register_mask(at) == 0);
        let Reading::Text(time) = is_tidy.then(|| clock.read(words))?? else { return None };
        // Hours with no day have no limit, and would let any number pass.
        let is_believed = if parts == Parts::Time {
            time.len() == 8 && &*time < "24"
        } else {
            YEARS.contains(&&*time)
        };
        is_believed.then_some(time)
    };
    let latest: Vec<_> = own.iter().map(|row| row.trace.word).collect();
    if read(&latest).is_none() {
        return false;
    }
    let times: Option<Vec<_>> = candidate::recent(own).iter().map(|words| read(words)).collect();
    let Some(times) = times else { return false };
    // These texts sort as their times do. A clock may be set back once, or pass midnight.
    let forward = times.windows(2).filter(|pair| pair[0] > pair[1]).count();
    let back = times.windows(2).filter(|pair| pair[0] < pair[1]).count();
    let runs = back <= usize::from(forward >= 8) && forward >= 2;
    // Any small counter passes for seconds until it has run over into the minutes.
    let has_run_over = own.iter().filter(|row| row.trace.changes() > 0).count() > 1
        && own.iter().any(|row| row.trace.alone().falls > 0);
    match parts {
        Parts::DateAndTime => runs,
        Parts::Time => runs && has_run_over,
        Parts::Date | Parts::ShortDate => back == 0 && forward <= times.len() / 4,
    }
}

/// Whether a 32-bit number lies in this era and, as far as the capture tells, counts seconds.
pub fn is_unix_time(trace: &Trace, series: &Series) -> bool {
    let (Some(least), Some(most)) = (series.corners(32).min(), series.corners(32).max()) else {
        return false;
    };
    let keeps_time = trace.duration().is_none_or(|heard| {
        let heard = heard.as_secs_f64();
        ((most - least) as f64 - heard).abs() <= 2.0 + heard / 10.0
    });
    let is_of_era = UNIX_TIMES.contains(&least) && UNIX_TIMES.contains(&most);
    is_of_era && keeps_time && Motion::of(series) == Motion::Counts
}
