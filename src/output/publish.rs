//! The output behind `--mqtt` and `--prometheus`: it keeps the table that both of them show.

use std::{
    io,
    time::{Duration, Instant},
};

use jiff::{Timestamp, tz::TimeZone};

use super::{
    Narrowing,
    latest::{Latest, MAX_UNITS, MAX_VALUES},
    mqtt, prometheus,
};
use crate::{
    analysis::Needs,
    input::SourceInfo,
    model::{Clock, Event, Time, text},
    run::{Output, Run},
};

/// How far the time in a pipe's traffic may be from this computer's, for it to count as happening.
const NEAR: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(86_400);
/// How often the units' dissectors are compared with the run's.
const FOLLOW_EVERY: Duration = Duration::from_secs(1);
const ADVICE: &str = "to publish them all the same, add --assume-fresh";

/// Where the values go.
pub struct Settings {
    pub mqtt: Option<mqtt::Settings>,
    pub prometheus: Option<prometheus::Endpoint>,
    /// Gives the bus's name, once the source is open.
    pub bus_name: Box<dyn FnOnce(&SourceInfo) -> String>,
    /// Whether traffic counts as heard now, whatever its times say.
    pub assume_fresh: bool,
}

pub struct Publish {
    /// Until the first tick.
    settings: Option<Settings>,
    narrowing: Narrowing,
    assume_fresh: bool,
    latest: Latest,
    client: Option<mqtt::Client>,
    server: Option<prometheus::Server>,
    followed: Instant,
    /// Exchanges that were left out for their age.
    old: u64,
    has_told_of_limit: bool,
}

impl Publish {
    pub fn new(settings: Settings, narrowing: Narrowing) -> Self {
        Self {
            assume_fresh: settings.assume_fresh,
            settings: Some(settings),
            narrowing,
            latest: Latest::default(),
            client: None,
            server: None,
            followed: Instant::now(),
            old: 0,
            has_told_of_limit: false,
        }
    }

    fn start(&mut self, settings: Settings, run: &Run) -> io::Result<()> {
        if !(run.source.live || run.source.waits || self.assume_fresh) {
            let name = &run.source.name;
            let why = format!("the values in {name} are old, and would pass for the present ones");
            return Err(io::Error::other(format!("{why}; {ADVICE}")));
        }
        let bus = (settings.bus_name)(&run.source);
        if let Some(endpoint) = settings.prometheus {
            run.say(format!("Prometheus can scrape bus {bus} at http://{endpoint}/metrics"));
            self.server = Some(endpoint.serve(self.latest.clone(), bus.clone())?);
        }
        if let Some(mqtt) = settings.mqtt {
            self.client = Some(mqtt.connect(self.latest.clone(), &bus, self.narrowing.every)?);
        }
        Ok(())
    }
}

impl Output for Publish {
    fn needs(&self) -> Needs {
        Needs::LABELS
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        let Narrowing { filter, only, .. } = &self.narrowing;
        let is_wanted = filter.as_ref().is_none_or(|(_, filter)| filter.matches(event));
        if !(run.source.live || self.assume_fresh || is_happening(event.time())) {
            self.old += u64::from(event.transaction().is_some());
            if self.old == 1 && event.transaction().is_some() {
                run.say(format!(
                    "exchanges whose time is missing, or over a minute from this computer's, are \
                     not published; {ADVICE}"
                ));
            }
            return Ok(());
        }
        let (now, mut table) = (Instant::now(), self.latest.write());
        table.count(event, &run.devices, now);
        if let Some(exchange) = event.transaction().filter(|_| is_wanted) {
            table.take(exchange, |value| only.keeps_value(exchange, value), now);
        }
        if table.totals.over_limit > 0 && !std::mem::replace(&mut self.has_told_of_limit, true) {
            run.say(format!(
                "only the first {MAX_VALUES} values of {MAX_UNITS} units are published; choose \
                 with --only or --filter"
            ));
        }
        Ok(())
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        if let Some(settings) = self.settings.take() {
            self.start(settings, run)?;
        }
        if self.followed.elapsed() >= FOLLOW_EVERY {
            self.followed = Instant::now();
            self.latest.write().follow(&run.devices);
        }
        self.client.iter().flat_map(mqtt::Client::news).for_each(|news| run.say(news));
        Ok(())
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.server = None;
        let totals = self.latest.write().totals;
        let is_narrowed = self.narrowing.filter.is_some() || !self.narrowing.only.keeps_all();
        if self.old > 0 {
            run.say(format!("{} not published, for their time", text::count(self.old, "exchange")));
        } else if totals.readings == 0 && totals.exchanges > 0 {
            let advice = if is_narrowed {
                "check --only and --filter"
            } else {
                "give each unit its --device"
            };
            run.say(format!("no named value was there to publish; {advice}"));
        }
        if totals.over_limit > 0 {
            run.say(format!("{} over the limit", text::count(totals.over_limit, "reading")));
        }
        match self.client.take() {
            Some(client) => client.finish(|news| run.say(news)),
            None => Ok(()),
        }
    }
}

fn is_happening(time: Option<Time>) -> bool {
    let now = Time::utc(Timestamp::now().as_nanosecond().try_into().unwrap_or(i64::MAX));
    time.is_some_and(|time| is_near(time, now, &TimeZone::system()))
}

/// A log that names no zone is taken to be in this computer's.
fn is_near(time: Time, now: Time, zone: &TimeZone) -> bool {
    let apart = |now: Time| time.since(now).max(now.since(time));
    match time.clock {
        Clock::Utc => apart(now) <= NEAR,
        Clock::Local => apart(now.in_zone(zone)) <= NEAR,
        Clock::TimeOfDay => {
            let in_the_day =
                Duration::from_secs(apart(now.in_zone(zone)).as_secs() % DAY.as_secs());
            in_the_day.min(DAY - in_the_day) <= NEAR
        }
        Clock::Elapsed => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_time_within_a_minute_of_the_clock_is_the_present() {
        let now = "2026-01-05T22:00:10Z".parse().unwrap();
        let zone = TimeZone::fixed(jiff::tz::offset(2));
        for (time, expected) in [
            ("2026-01-05T21:59:30Z", true),
            ("2026-01-04T22:00:10Z", false),
            ("2026-01-05T22:05:00Z", false),
            ("2026-01-06T00:00:05", true),
            ("2026-01-05T22:00:10", false),
            ("23:59:50", true),
            ("00:00:20", true),
            ("22:00:10", false),
            ("10.0", false),
        ] {
            assert_eq!(is_near(time.parse().unwrap(), now, &zone), expected, "{time}");
        }
    }
}
