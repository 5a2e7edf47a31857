//! Works out which messages bring the broker up to date with the table. It has no I/O and no clock.
//!
//! Announcements and availability are retained. States are not, so that nobody who subscribes later
//! is handed an old reading; they are repeated instead.

use std::{
    collections::BTreeSet,
    mem,
    sync::Arc,
    time::{Duration, Instant},
};

use rustc_hash::FxHashMap;

use super::{
    diagnostics::{self, Diagnostic},
    entity::{self, Entity, Platform},
    topics::{Subject, Topics},
};
use crate::{
    device::Dissector,
    model::{Reading, UnitKey},
    output::latest::{Entry, MAX_VALUES, Table},
};

pub const ONLINE: &str = "online";
pub const OFFLINE: &str = "offline";
/// A state that does not change is sent again after this long.
const REPEAT: Duration = Duration::from_secs(60);
/// Home Assistant subscribes only after it has read an announcement, and so misses the first
/// state. These are the pauses before the first repeats.
const FIRST_REPEATS: [Duration; 3] =
    [Duration::from_secs(2), Duration::from_secs(8), Duration::from_secs(20)];
/// The first repeat comes by then, whatever `--every` says.
const FIRST_REPEAT_BY: Duration = Duration::from_secs(10);
/// Counts of polls change all the time, and would fill Home Assistant's database.
const HEALTH_EVERY: Duration = Duration::from_secs(10);
/// A broker drops messages for a subscriber that is too far behind; mosquitto at 1,000.
const ANNOUNCEMENTS_A_PASS: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
}

impl Message {
    pub fn retained(topic: String, payload: impl Into<String>) -> Self {
        Self { topic, payload: payload.into(), retain: true }
    }
}

pub struct Publisher {
    topics: Topics,
    every: Duration,
    told: FxHashMap<Subject, Told>,
    /// Topics whose retained message was removed. A connection may have ended before it got there.
    withdrawn: BTreeSet<String>,
}

/// What the broker has been told of one entity.
struct Told {
    entity: Entity,
    dissector: Option<Arc<Dissector>>,
    is_announced: bool,
    is_available: Option<bool>,
    state: Option<(State, Instant)>,
    repeats: usize,
    /// Whether the present pass has found it in the table.
    is_seen: bool,
}

/// A state in a form that is quick to compare.
#[derive(PartialEq)]
enum State {
    Value(Reading, Option<Arc<str>>),
    Health(String),
}

/// One round through the table.
struct Pass {
    now: Instant,
    is_last: bool,
    announcements: usize,
    messages: Vec<Message>,
}

impl Publisher {
    pub fn new(topics: Topics, every: Option<Duration>) -> Self {
        let every = every.unwrap_or_default();
        Self { topics, every, told: FxHashMap::default(), withdrawn: BTreeSet::new() }
    }

    /// For a broker or a Home Assistant that may know nothing. Returns the withdrawals.
    pub fn start_over(&mut self) -> Vec<Message> {
        self.told.values_mut().for_each(|told| told.is_announced = false);
        self.withdrawn.iter().map(|topic| Message::retained(topic.clone(), "")).collect()
    }

    /// What is due at `now`. The last pass of a run holds nothing back that has changed.
    pub fn pass(
        &mut self,
        table: &Table,
        missed: u64,
        now: Instant,
        is_last: bool,
    ) -> Vec<Message> {
        let mut pass = Pass { now, is_last, announcements: 0, messages: Vec::new() };
        let view = table.at(now);
        for diagnostic in diagnostics::of_bus(view.has_traffic, &table.totals, missed) {
            self.diagnostic(None, diagnostic, &mut pass);
        }
        for unit in &view.units {
            let Some(dissector) = &unit.unit.dissector else { continue };
            for (entry, holds) in unit.entries() {
                self.value(unit.key, dissector, entry, holds, &mut pass);
            }
            for diagnostic in diagnostics::of_unit(unit) {
                self.diagnostic(Some((unit.key, dissector)), diagnostic, &mut pass);
            }
        }
        let gone: Vec<_> = self.told.extract_if(|_, told| !mem::take(&mut told.is_seen)).collect();
        for (subject, told) in gone {
            self.withdraw(self.topics.discovery(told.entity.platform.name(), &subject), &mut pass);
            self.withdraw(told.is_available.map(|_| self.topics.availability(&subject)), &mut pass);
        }
        pass.messages
    }

    fn value(
        &mut self,
        unit: UnitKey,
        dissector: &Arc<Dissector>,
        entry: &Entry,
        holds: bool,
        pass: &mut Pass,
    ) {
        let subject = Subject::Value(unit, entry.value.name.clone());
        self.announce(&subject, Entity::of(entry), Some(dissector), pass);
        let Some(told) = self.told.get_mut(&subject).filter(|told| told.is_announced) else {
            return;
        };
        if holds {
            let state = State::Value(entry.value.reading.clone(), entry.value.text.clone());
            // Home Assistant would show the reading from before the silence as the present one.
            let is_back = told.is_available == Some(false);
            if told.is_due(state, self.every, is_back, pass) {
                let (topic, payload) = (self.topics.state(&subject), entity::state(entry));
                pass.messages.push(Message { topic, payload, retain: false });
            }
        }
        if told.is_available.replace(holds) != Some(holds) {
            let topic = self.topics.availability(&subject);
            self.withdrawn.remove(&topic);
            pass.messages.push(Message::retained(topic, if holds { ONLINE } else { OFFLINE }));
        }
    }

    fn diagnostic(
        &mut self,
        unit: Option<(UnitKey, &Arc<Dissector>)>,
        Diagnostic { name, entity, state }: Diagnostic,
        pass: &mut Pass,
    ) {
        let (unit, dissector) = unit.unzip();
        let (subject, platform) = (Subject::Health(unit, name), entity.platform);
        self.announce(&subject, entity, dissector, pass);
        let every = match platform {
            Platform::BinarySensor => Duration::ZERO,
            Platform::Sensor => self.every.max(HEALTH_EVERY),
        };
        if let Some(told) = self.told.get_mut(&subject).filter(|told| told.is_announced)
            && told.is_due(State::Health(state.clone()), every, false, pass)
        {
            let topic = self.topics.state(&subject);
            pass.messages.push(Message { topic, payload: state, retain: false });
        }
    }

    /// Announces an entity that is new or has changed, unless this pass has had its share.
    fn announce(
        &mut self,
        subject: &Subject,
        mut entity: Entity,
        dissector: Option<&Arc<Dissector>>,
        pass: &mut Pass,
    ) {
        let mut old_platform = None;
        if let Some(told) = self.told.get_mut(subject) {
            told.is_seen = true;
            // SunSpec's scale factors change with the size of the reading.
            entity.places = entity.places.map(|now| now.max(told.entity.places.unwrap_or(0)));
            let is_same_device =
                told.dissector.as_ref().map(|it| it.id()) == dissector.map(|it| it.id());
            if told.is_announced && told.entity == entity && is_same_device {
                return;
            }
            told.is_announced = false;
            old_platform = Some(told.entity.platform).filter(|&old| old != entity.platform);
        }
        if pass.announcements >= ANNOUNCEMENTS_A_PASS && !pass.is_last {
            return;
        }
        if let Some(old) = old_platform {
            self.withdraw(self.topics.discovery(old.name(), subject), pass);
        }
        if let Some(topic) = self.topics.discovery(entity.platform.name(), subject) {
            // A last resort, for when neither modtap nor its last will can say that a value is gone.
            let expires = self.every.max(REPEAT).saturating_mul(5) / 2;
            let payload =
                entity.announcement(subject, dissector.map(Arc::as_ref), &self.topics, expires);
            self.withdrawn.remove(&topic);
            pass.messages.push(Message::retained(topic, payload));
            pass.announcements += 1;
        }
        let repeats = if self.topics.birth().is_some() { 0 } else { FIRST_REPEATS.len() };
        let (dissector, is_seen) = (dissector.cloned(), true);
        let (is_announced, is_available, state) = (true, None, None);
        let told = Told { entity, dissector, is_announced, is_available, state, repeats, is_seen };
        self.told.insert(subject.clone(), told);
    }

    fn withdraw(&mut self, topic: Option<String>, pass: &mut Pass) {
        let Some(topic) = topic else { return };
        if self.withdrawn.len() < MAX_VALUES {
            self.withdrawn.insert(topic.clone());
        }
        pass.messages.push(Message::retained(topic, ""));
    }
}

impl Told {
    /// Whether `state` is to be sent in this pass. If so, it counts as sent.
    fn is_due(&mut self, state: State, every: Duration, is_urgent: bool, pass: &Pass) -> bool {
        if let Some((last, at)) = self.state.as_ref().filter(|_| !is_urgent) {
            let repeat = match FIRST_REPEATS.get(self.repeats) {
                Some(&pause) if self.repeats == 0 => pause.max(every.min(FIRST_REPEAT_BY)),
                pause => pause.map_or(REPEAT, |&pause| pause).max(every),
            };
            let since = pass.now.duration_since(*at);
            if since >= repeat {
                self.repeats = self.repeats.saturating_add(1);
            } else if *last == state || since < every && !pass.is_last {
                return false;
            }
        }
        self.state = Some((state, pass.now));
        true
    }
}
