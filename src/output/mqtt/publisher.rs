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
    pace::{Haste, Pace, REPEAT, State},
    topics::{Subject, Topics},
};
use crate::{
    device::Dissector,
    model::UnitKey,
    output::latest::{Entry, MAX_VALUES, Table},
};

pub const ONLINE: &str = "online";
pub const OFFLINE: &str = "offline";
/// Counts of polls change all the time, and would fill Home Assistant's database.
const HEALTH_EVERY: Duration = Duration::from_secs(10);
/// A broker drops messages for a subscriber that is too far behind; mosquitto at 1,000. So a pass
/// has one announcement for each millisecond since the last, within these bounds.
const ANNOUNCEMENTS_A_PASS: (u128, u128) = (100, 500);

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
    last_pass: Option<Instant>,
}

/// What the broker has been told of one entity.
struct Told {
    entity: Entity,
    dissector: Option<Arc<Dissector>>,
    is_announced: bool,
    is_available: Option<bool>,
    pace: Pace,
    /// Whether the present pass has found it in the table.
    is_seen: bool,
}

/// One round through the table.
struct Pass {
    now: Instant,
    is_last: bool,
    announcements_left: u128,
    messages: Vec<Message>,
}

impl Pass {
    /// Home Assistant would show the reading from before a silence, for a value that `is_back`.
    fn haste(&self, is_back: bool) -> Haste {
        match (is_back, self.is_last) {
            (true, _) => Haste::Now,
            (false, true) => Haste::IfChanged,
            (false, false) => Haste::InTurn,
        }
    }
}

impl Publisher {
    pub fn new(topics: Topics, every: Option<Duration>) -> Self {
        let every = every.unwrap_or_default();
        Self {
            topics,
            every,
            told: FxHashMap::default(),
            withdrawn: BTreeSet::new(),
            last_pass: None,
        }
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
        let since = now.duration_since(self.last_pass.replace(now).unwrap_or(now));
        let announcements_left =
            since.as_millis().clamp(ANNOUNCEMENTS_A_PASS.0, ANNOUNCEMENTS_A_PASS.1);
        let mut pass = Pass { now, is_last, announcements_left, messages: Vec::new() };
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
            let is_back = told.is_available == Some(false);
            if told.pace.is_due(state, self.every, pass.haste(is_back), pass.now) {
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
            && told.pace.is_due(State::Health(state.clone()), every, pass.haste(false), pass.now)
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
        if pass.announcements_left == 0 && !pass.is_last {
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
            pass.announcements_left = pass.announcements_left.saturating_sub(1);
        }
        let (dissector, pace) = (dissector.cloned(), Pace::new(self.topics.birth().is_some()));
        let told =
            Told { entity, dissector, is_announced: true, is_available: None, pace, is_seen: true };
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
