//! A time as it is typed in a filter.

use jiff::{civil, tz::Offset};

use super::operand;
use crate::model::{Clock, Time};

pub const SECOND: i64 = 1_000_000_000;
pub const DAY: i64 = 1440 * MINUTE;
const MICROSECOND: i64 = 1000;
const MINUTE: i64 = 60 * SECOND;

/// It lasts as long as its last digit: `10:30` is a minute.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    /// As it was typed, before any offset.
    pub time: Time,
    pub lasts: i64,
    pub offset: Option<Offset>,
}

impl Moment {
    pub fn read(text: &str) -> Option<Self> {
        if let Some((number, unit)) = operand::length_of_time(text) {
            return Some(Self::from_start(number, unit, text));
        }
        let (text, offset) = split_offset(text)?;
        let moment = |time, lasts| Some(Self { time, lasts, offset });
        let lasts = match text.matches(':').count() {
            0 if text.len() == "2026-01-05".len() => {
                let midnight = text.parse::<civil::Date>().ok()?;
                return moment(Time::from_civil(midnight.into(), Clock::Local)?, DAY);
            }
            0 => return None,
            1 => MINUTE,
            _ => SECOND / 10i64.pow(decimals(text)),
        };
        if matches!(text, "24:00" | "24:00:00") {
            return moment(Time { nanos: DAY - 1, clock: Clock::TimeOfDay }, 1);
        }
        let hour = text[..text.find(':')?].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let (date, clock) = text.split_at(hour);
        let zero = if clock.find(':') == Some(1) { "0" } else { "" };
        moment(format!("{date}{zero}{clock}").parse().ok()?, lasts)
    }

    /// `number` of `unit` nanoseconds after the start of the capture; with no unit, of seconds.
    pub fn from_start(number: f64, unit: Option<f64>, text: &str) -> Self {
        let unit = unit.unwrap_or(SECOND as f64);
        let time = Time { nanos: (number * unit).round() as i64, clock: Clock::Elapsed };
        Self { time, lasts: (unit as i64 / 10i64.pow(decimals(text))).max(1), offset: None }
    }

    pub fn end(self) -> i64 {
        self.time.nanos.saturating_add(self.lasts - 1)
    }

    /// The end of a stretch that reaches up to it. Nobody means two hours by `0-1h`, so of a length
    /// of time only the first second is held.
    pub fn end_of_stretch(self) -> i64 {
        let is_length = self.time.clock == Clock::Elapsed;
        Self { lasts: if is_length { self.lasts.min(SECOND) } else { self.lasts }, ..self }.end()
    }

    /// The latest time that is not after it: all of a date, but only the first instant of 10:30.
    pub fn limit(self) -> i64 {
        if self.lasts == DAY { self.end() } else { self.time.nanos.saturating_add(MICROSECOND - 1) }
    }

    /// A date and time with an offset is an instant. Anything else stays as it is.
    pub fn resolved(self) -> Self {
        match (self.time.clock, self.offset) {
            (Clock::Local, Some(offset)) => {
                let nanos = self.time.nanos.saturating_sub(i64::from(offset.seconds()) * SECOND);
                Self { time: Time::utc(nanos), offset: None, ..self }
            }
            _ => self,
        }
    }
}

/// Takes `Z`, `+01:00` or `-0500` off the end. `None` if what follows the clock is no offset.
fn split_offset(text: &str) -> Option<(&str, Option<Offset>)> {
    let Some(clock) = text.find(':') else { return Some((text, None)) };
    let Some(at) = text[clock..].find(['Z', 'z', '+', '-']) else { return Some((text, None)) };
    let (time, suffix) = text.split_at(clock + at);
    let (sign, digits) = (&suffix[..1], suffix[1..].replacen(':', "", 1));
    if sign.eq_ignore_ascii_case("z") {
        return (suffix.len() == 1).then_some((time, Some(Offset::UTC)));
    }
    let number: i32 = digits.parse().ok().filter(|_| digits.bytes().all(|c| c.is_ascii_digit()))?;
    let (hours, minutes) = match digits.len() {
        2 => (number, 0),
        4 => (number / 100, number % 100),
        _ => return None,
    };
    // `10:00-10:05` and `2026-01-05T02:47-02:49` are ranges: no zone lies 2:49 behind UTC.
    let is_behind = sign == "-";
    let is_zone = time.contains(['T', 't']) && hours <= 12 && minutes % 30 == 0;
    if is_behind && !is_zone || minutes >= 60 {
        return None;
    }
    let seconds = (hours * 60 + minutes) * if is_behind { -60 } else { 60 };
    Some((time, Some(Offset::from_seconds(seconds).ok()?)))
}

/// How many digits follow the point, down to nanoseconds.
fn decimals(text: &str) -> u32 {
    let fraction = text.split_once('.').map_or("", |(_, fraction)| fraction);
    fraction.bytes().take_while(u8::is_ascii_digit).take(9).count() as u32
}
