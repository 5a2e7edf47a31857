//! What a run does when an alarm's expression matches.

mod action;
mod command;
mod runner;

use std::{io, time::Duration};

pub use self::{
    action::Action,
    runner::{Runner, Worker},
};
use super::describe;
use crate::{
    analysis::{
        Needs,
        alarm::{Match, Matcher, Silence},
        doctor::Trouble,
        filter::{Trigger, Turn},
    },
    model::{Event, Time, text},
    run::{Output, Run},
};

/// Looks for an expression's matches in a run.
pub struct Lookout {
    pub matcher: Matcher,
    has_begun: bool,
}

impl Lookout {
    pub fn new(trigger: Trigger) -> Self {
        Self { matcher: Matcher::new(trigger), has_begun: false }
    }

    pub fn event<'a>(&mut self, event: &'a Event, run: &Run) -> Vec<Match<'a>> {
        self.matcher.event(event, &run.analysis.doctor, &run.devices)
    }

    /// A run's first tick comes before its first event.
    pub fn tick(&mut self, run: &Run) -> Vec<Match<'static>> {
        if !std::mem::replace(&mut self.has_begun, true) {
            listening_since(run).into_iter().for_each(|time| self.matcher.begin(time));
        }
        self.matcher.tick(run.settled_until, run.end.is_some(), &run.analysis.doctor, &run.devices)
    }
}

/// Only a live run knows that, and the first file of its recording.
fn listening_since(run: &Run) -> Option<Time> {
    if run.source.live {
        return jiff::Timestamp::now().as_nanosecond().try_into().ok().map(Time::utc);
    }
    run.source.place.as_ref().filter(|place| place.number == 1)?.run.parse().ok()
}

/// `--until`: ends the run at the first match.
pub struct Until(pub Lookout);

impl Until {
    fn end_at(matches: &[Match<'_>], run: &Run) {
        if let Some(first) = matches.first().filter(|_| !run.is_cut_short()) {
            run.say(format!("--until matched{}", describe_match(first)));
            run.cut_short();
        }
    }
}

impl Output for Until {
    fn needs(&self) -> Needs {
        self.0.matcher.needs()
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        Self::end_at(&self.0.event(event, run), run);
        Ok(())
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        Self::end_at(&self.0.tick(run), run);
        Ok(())
    }
}

/// What follows the word "matched": ` at 2026-01-05T02:47:13.120000: the bus is silent for 30s`.
fn describe_match(found: &Match<'_>) -> String {
    let what = match found {
        Match::Event(Event::Transaction(exchange)) => {
            let (unit, status) = (exchange.key(), exchange.status.name());
            format!("unit {unit}, {}, {status}", describe::request(exchange))
        }
        Match::Event(event) => describe::event(event),
        Match::Finding(change) => {
            let Trouble { code, unit, finding, .. } = &change.trouble;
            match (change.turn, unit) {
                (Turn::Opened, _) => format!("[{code}] {}", text::clean(&finding.message)),
                (Turn::Cleared, Some(unit)) => format!("[{code}] has cleared for unit {unit}"),
                (Turn::Cleared, None) => format!("[{code}] has cleared"),
            }
        }
        Match::Silence(Silence { unit, lasted, .. }) => {
            let who = unit.map_or("the bus".to_owned(), |unit| format!("unit {unit}"));
            format!("{who} has been silent for {}", length(*lasted))
        }
    };
    match found.time() {
        Some(time) => format!(" at {}: {what}", time.in_zone(&jiff::tz::TimeZone::system())),
        None => format!(": {what}"),
    }
}

/// `30s`, `1m 30s`.
fn length(duration: Duration) -> String {
    format!("{:#}", jiff::SignedDuration::try_from(duration).unwrap_or(jiff::SignedDuration::MAX))
}
