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

/// The clocks that may start with the first of `rows`, which are the rest of its table.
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
        let is_next = rows.get(3).is_some_and(|next| next.address - rows[0].address == 3);
        is_next && times.any(|(time, parts)| fits(&rows[3..], time, *parts))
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
    let is_cut = own.windows(2).any(|it| !it[0].runs_into(&it[1]) || it[1].trace.starts_request);
    if is_cut || must_run && !ticks(own, &layout.text) {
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
    // A day's greatest value need not suit the latest month, but an hour's or a minute's always does.
    let stayed_valid = |(at, letters): (usize, &str)| {
        let mut words = latest.clone();
        words[at] = own[at].trace.alone().corners(16).max().unwrap_or(0) as u16;
        letters.contains(['D', 'M']) || read(&words).is_some()
    };
    if read(&latest).is_none() || !layout.text.split(' ').enumerate().all(stayed_valid) {
        return false;
    }
    let times: Option<Vec<_>> = candidate::recent(own).iter().map(|words| read(words)).collect();
    let Some(times) = times else { return false };
    // These texts sort as their times do. A clock may be set back once, or pass midnight.
    let forward = times.windows(2).filter(|pair| pair[0] > pair[1]).count();
    let back = times.windows(2).filter(|pair| pair[0] < pair[1]).count();
    let runs = back <= usize::from(forward >= 8) && forward >= 2;
    match parts {
        Parts::DateAndTime => runs,
        Parts::Time => runs && has_run_over(own, &layout.text),
        Parts::Date | Parts::ShortDate => back == 0 && forward <= times.len() / 4,
    }
}

/// Any small counter passes for seconds until it has run over into the minutes, and a day's total
/// that moves to "yesterday" at midnight passes even for that. But minutes then rise by one.
fn has_run_over(own: &[Row<'_>], layout: &str) -> bool {
    let seconds = own[if layout.starts_with('s') { 0 } else { 2 }].trace.alone();
    let minutes = own[1].trace.alone();
    let is_seldom_read = minutes.steps() >= seconds.steps() / 4;
    let steps_by_one = minutes.usual_step_bits() < 1.5 && minutes.falls <= 1 + minutes.rises / 32;
    seconds.falls > 0 && minutes.rises > minutes.falls && (is_seldom_read || steps_by_one)
}

/// Whether the parts move as a clock's do: the minutes in time, and none above them more often.
fn ticks(own: &[Row<'_>], layout: &str) -> bool {
    // How often the busiest bit of a part has flipped.
    let moves = |letter: u8| {
        let digits = layout.bytes().filter(|&it| it != b' ').collect::<Vec<_>>();
        let Some(last) = digits.iter().rposition(|&it| it == letter) else { return 0 };
        let lowest = if last % 4 == 3 { 0 } else { 8 };
        own[last / 4].trace.flips()[lowest..lowest + 8].iter().copied().max().unwrap_or(0)
    };
    let is_long = own[0].trace.duration().is_some_and(|heard| heard.as_secs() > 120);
    let (seconds, minutes) = (moves(b's'), moves(b'm'));
    // A master that reads once a minute may always find the same second.
    seconds.max(minutes) > 0
        && (minutes > 0 || !is_long)
        && [b'h', b'D', b'M', b'Y'].into_iter().all(|letter| moves(letter) <= minutes)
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
