//! Times as the page shows them.

use std::{ops::Range, time::Duration};

use jiff::tz::TimeZone;

use crate::{
    analysis::course::{Course, Position},
    model::{Clock, Time},
};

/// How many labels a timeline has.
const TICKS: i64 = 5;
const MINUTE: Duration = Duration::from_secs(60);

pub struct PageClock {
    zone: TimeZone,
    /// Whether the capture lies on more than one day.
    needs_date: bool,
    pub ends: Option<[Time; 2]>,
}

impl PageClock {
    pub fn of(course: &Course, zone: TimeZone) -> Self {
        let Range { start, end } = course.span();
        let ends = course.axis.time_at(start).zip(course.axis.time_at(end - 1)).map(Into::into);
        let day = |time: Time| time.in_zone(&zone).civil().date();
        let needs_date = ends.is_some_and(|[first, last]: [Time; 2]| day(first) != day(last));
        Self { zone, needs_date, ends }
    }

    /// To the second.
    pub fn second(&self, time: Time) -> String {
        self.spell(time, "%H:%M:%S", self.needs_date.then_some("%m-%d "))
    }

    /// To the millisecond.
    pub fn moment(&self, time: Time) -> String {
        self.spell(time, "%H:%M:%S%.3f", None)
    }

    /// With the year, and the zone where the capture has one.
    pub fn whole(&self, time: Time) -> String {
        let spelled = self.spell(time, "%H:%M:%S", Some("%Y-%m-%d "));
        match (time.clock, jiff::Timestamp::from_nanosecond(time.nanos.into())) {
            (Clock::Utc, Ok(instant)) => {
                format!(
                    "{spelled} UTC{}",
                    instant.to_zoned_datetime(self.zone.clone()).strftime("%:z")
                )
            }
            _ => spelled,
        }
    }

    fn spell(&self, time: Time, of_day: &str, date: Option<&str>) -> String {
        let civil = time.in_zone(&self.zone).civil();
        match time.clock {
            Clock::Elapsed => format!("{:.3} s", time.nanos as f64 / 1e9),
            Clock::TimeOfDay => civil.strftime(of_day).to_string(),
            Clock::Utc | Clock::Local => {
                civil.strftime(&[date.unwrap_or_default(), of_day].concat()).to_string()
            }
        }
    }

    /// Labels at equal distances from the start to the end.
    pub fn ticks(&self, course: &Course) -> Vec<String> {
        let Some([first, last]) = self.ends else {
            return vec!["first exchange".to_owned(), "last exchange".to_owned()];
        };
        let Range { start, end } = course.span();
        let label = |position: Position| match course.axis.time_at(position) {
            Some(time) if last.since(first) < MINUTE / 6 => self.moment(time),
            Some(time) => self.second(time),
            None => String::new(),
        };
        let step = (end - 1 - start) as f64 / (TICKS - 1) as f64;
        (0..TICKS).map(|at| label(start + (step * at as f64) as i64)).collect()
    }
}
