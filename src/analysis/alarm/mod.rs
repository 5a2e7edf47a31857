//! Finds what an alarm waits for: an event, a finding that opens or clears, or a silence. It goes by
//! the capture's own times, so a replay gives the matches that the live run gave.

mod findings;
mod silence;
#[cfg(test)]
mod tests;

use std::time::Duration;

use self::silence::Silences;
pub use self::{
    findings::{Change, Tracker},
    silence::Silence,
};
use super::{
    Needs,
    doctor::Doctor,
    filter::{Happening, Subject, Trigger},
};
use crate::{
    device::Devices,
    model::{Event, Time},
};

/// What an alarm's expression matched.
#[derive(Clone, Debug, PartialEq)]
pub enum Match<'a> {
    Event(&'a Event),
    Finding(Box<Change>),
    Silence(Silence),
}

impl Match<'_> {
    pub fn time(&self) -> Option<Time> {
        match self {
            Self::Event(event) => event.time(),
            Self::Finding(change) => change.time,
            Self::Silence(silence) => Some(silence.time()),
        }
    }
}

pub struct Matcher {
    trigger: Trigger,
    findings: Option<Tracker>,
    silences: Option<Silences>,
}

impl Matcher {
    pub fn new(trigger: Trigger) -> Self {
        let findings = trigger.watches_findings().then(Tracker::default);
        Self { silences: Silences::new(&trigger), findings, trigger }
    }

    pub fn needs(&self) -> Needs {
        let labels = self.trigger.filter().needs_values();
        let findings = self.findings.is_some();
        Needs { labels, findings, pauses: findings || self.silences.is_some(), ..Needs::NOTHING }
    }

    /// The longest silence that it waits for.
    pub fn longest_silence(&self) -> Duration {
        let lengths = [Subject::Bus, Subject::Unit].map(|subject| self.trigger.silences(subject));
        lengths.into_iter().flatten().max().unwrap_or_default()
    }

    /// Says when listening began, so that a bus which never speaks is silent from then.
    pub fn begin(&mut self, time: Time) {
        self.silences.iter_mut().for_each(|silences| silences.begin(time));
    }

    /// The matches up to and with the next event, which `doctor` has seen. The oldest comes first.
    pub fn event<'a>(
        &mut self,
        event: &'a Event,
        doctor: &Doctor,
        devices: &Devices,
    ) -> Vec<Match<'a>> {
        let mut matches = Vec::new();
        if let Some(silences) = &mut self.silences {
            matches.extend(silences.event(event, &self.trigger).into_iter().map(Match::Silence));
        }
        if self.trigger.filter().matches(event) {
            matches.push(Match::Event(event));
        }
        if let Some(findings) = &mut self.findings {
            let changes = findings.event(event, doctor, devices);
            matches.extend(self.matching(changes));
        }
        matches
    }

    /// The matches up to `now`, before which no event is still to come. `is_over` ends the run.
    pub fn tick(
        &mut self,
        now: Option<Time>,
        is_over: bool,
        doctor: &Doctor,
        devices: &Devices,
    ) -> Vec<Match<'static>> {
        let mut matches = Vec::new();
        if let Some((silences, now)) = self.silences.as_mut().zip(now) {
            matches.extend(silences.advance(now, &self.trigger).into_iter().map(Match::Silence));
        }
        if let Some(findings) = &mut self.findings {
            let changes = findings.tick(now, is_over, doctor, devices);
            matches.extend(self.matching(changes));
        }
        matches
    }

    fn matching<'a>(&self, changes: Vec<Change>) -> impl Iterator<Item = Match<'a>> {
        let is_wanted = |change: &Change| {
            let happening = Happening::Finding(change.turn, &change.trouble.finding);
            self.trigger.matches(happening, change.time)
        };
        changes.into_iter().filter(is_wanted).map(|change| Match::Finding(Box::new(change)))
    }
}
