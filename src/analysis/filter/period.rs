//! Stretches of time, set against whichever clock a capture has.

use std::{cell::RefCell, collections::BTreeSet};

use jiff::{Timestamp, tz::TimeZone};

use super::{
    moment::{DAY, Moment, SECOND},
    operand::{self, Hint},
    token::Operator,
};
use crate::model::{Clock, Time};

/// Ten years. A damaged capture may have a stamp on every day there is.
const MAX_DAYS: usize = 3660;

/// From `first` to `last` nanoseconds on `clock`, both included.
#[derive(Clone, Debug)]
pub struct Period {
    clock: Clock,
    first: Option<i64>,
    last: Option<i64>,
    /// The zone in which a UTC stamp is read against a time that is no instant.
    zone: TimeZone,
    /// As it was typed.
    text: Box<str>,
    /// For times of day: the midnights of the days on which it let something pass.
    days: RefCell<BTreeSet<Time>>,
}

impl Period {
    pub fn new(operator: Operator, text: &str) -> Result<Self, Hint> {
        let period = |moment: Moment, first, last| Self {
            clock: moment.time.clock,
            first,
            last,
            zone: moment.offset.map_or_else(TimeZone::system, TimeZone::fixed),
            text: text.into(),
            days: RefCell::default(),
        };
        if let Some(moment) = Moment::read(text).map(Moment::resolved) {
            let nanos = moment.time.nanos;
            return Ok(match operator {
                Operator::Less => period(moment, None, Some(nanos.saturating_sub(1))),
                Operator::AtMost => period(moment, None, Some(moment.end_of_stretch())),
                Operator::Greater => period(moment, Some(moment.limit().saturating_add(1)), None),
                Operator::AtLeast => period(moment, Some(nanos), None),
                _ => period(moment, Some(nanos), Some(moment.end())),
            });
        }
        let (from, to) = range(text)?;
        if operator.is_ordering() {
            return Err(Some("a range goes with `=`".into()));
        }
        Ok(period(from, Some(from.time.nanos), Some(to.end_of_stretch())))
    }

    pub fn holds(&self, time: Time, start: Option<Time>) -> bool {
        let between = |nanos, first: Option<i64>, last: Option<i64>| match (first, last) {
            // Times of day run on over midnight.
            (Some(first), Some(last)) if first > last => nanos >= first || nanos <= last,
            _ => first.is_none_or(|first| nanos >= first) && last.is_none_or(|last| nanos <= last),
        };
        if let (Clock::Utc | Clock::Local, Clock::TimeOfDay) = (self.clock, time.clock) {
            let of_day = |nanos: i64| nanos.rem_euclid(DAY);
            let length = self.first.zip(self.last).map(|(first, last)| last.saturating_sub(first));
            return length.is_some_and(|length| length >= DAY)
                || between(of_day(time.nanos), self.first.map(of_day), self.last.map(of_day));
        }
        self.read(time, start).is_some_and(|nanos| between(nanos, self.first, self.last))
    }

    /// Whether it has ended by `time`. A time of day is the first such that ends after `start`.
    pub fn is_over(&self, time: Time, start: Time) -> bool {
        let Some(last) = self.last else { return false };
        let is_daily = self.is_daily() || self.clock != Clock::Elapsed && is_undated(time);
        if is_daily && time.clock != Clock::Elapsed {
            let began = self.on_the_wall(start);
            let wait = last.saturating_sub(began).rem_euclid(DAY);
            return self.on_the_wall(time) > began.saturating_add(wait);
        }
        self.read(time, Some(start)).is_some_and(|nanos| nanos > last)
    }

    /// `time` on the period's own clock, if it can be told.
    fn read(&self, time: Time, start: Option<Time>) -> Option<i64> {
        Some(match (self.clock, time.clock) {
            (Clock::Elapsed | Clock::TimeOfDay, Clock::Elapsed) | (Clock::Utc, Clock::Utc) => {
                time.nanos
            }
            (Clock::Elapsed, _) => time.nanos.saturating_sub(start.unwrap_or(time).nanos),
            (Clock::TimeOfDay, _) => self.on_the_wall(time).rem_euclid(DAY),
            (Clock::Utc | Clock::Local, Clock::Elapsed) => return None,
            (Clock::Utc | Clock::Local, _) => self.on_the_wall(time),
        })
    }

    /// Whether it comes round every day.
    pub fn is_daily(&self) -> bool {
        self.clock == Clock::TimeOfDay
    }

    /// Takes note of the day of an event that passed the whole filter. A night from 23:00 to 01:00
    /// is one day: the one on which it began.
    pub fn note_day(&self, time: Time) {
        if self.is_daily() && time.clock != Clock::Elapsed && self.holds(time, None) {
            let day = self.on_the_wall(time).saturating_sub(self.first.unwrap_or(0));
            let mut days = self.days.borrow_mut();
            if days.len() < MAX_DAYS {
                days.insert(Time { nanos: day.div_euclid(DAY).saturating_mul(DAY), ..time });
            }
        }
    }

    /// What to tell the user if it matched on more than one day.
    pub fn several_days(&self) -> Option<String> {
        let days = self.days.borrow();
        let (first, last) = days.first().zip(days.last()).filter(|_| days.len() > 1)?;
        let (text, count) = (&self.text, days.len());
        Some(if is_undated(*first) {
            format!(
                "{text} matches on {count} days; the log has no dates, so for one of them count \
                 from its start, as in `time 24h-25h`"
            )
        } else {
            let (first, last) = (first.civil().date(), last.civil().date());
            format!(
                "{text} matches on {count} days, {first} to {last}; for one of them, put its date \
                 first: {first} {text}"
            )
        })
    }

    fn on_the_wall(&self, time: Time) -> i64 {
        match Timestamp::from_nanosecond(time.nanos.into()) {
            Ok(stamp) if time.clock == Clock::Utc => {
                time.nanos.saturating_add(i64::from(self.zone.to_offset(stamp).seconds()) * SECOND)
            }
            _ => time.nanos,
        }
    }
}

fn is_undated(time: Time) -> bool {
    time.clock == Clock::TimeOfDay
}

/// The ends of a range, on one clock. What only one end says, a date, an offset or a unit, serves both.
fn range(text: &str) -> Result<(Moment, Moment), Hint> {
    let (mut from, mut to) = operand::ends(text, Moment::read).ok_or(None)?;
    if let Some(((low, None), (high, unit))) = operand::ends(text, operand::length_of_time)
        && low <= high
    {
        from = Moment::from_start(low, unit, text);
    }
    (from.offset, to.offset) = (from.offset.or(to.offset), to.offset.or(from.offset));
    if (from.time.clock, to.time.clock) == (Clock::Local, Clock::TimeOfDay) {
        let midnight = from.time.nanos.saturating_sub(from.time.nanos.rem_euclid(DAY));
        to.time = Time { nanos: midnight.saturating_add(to.time.nanos), clock: Clock::Local };
        if to.end() < from.time.nanos {
            to.time.nanos = to.time.nanos.saturating_add(DAY);
        }
    }
    let (from, to) = (from.resolved(), to.resolved());
    if from.time.clock != to.time.clock || from.offset != to.offset {
        return Err(Some("write both ends in the same way".into()));
    }
    if from.time.nanos > to.end_of_stretch() && from.time.clock != Clock::TimeOfDay {
        return Err(Some("the earlier end comes first".into()));
    }
    Ok((from, to))
}
