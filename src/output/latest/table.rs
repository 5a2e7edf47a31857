//! Every unit's latest values and health, and which of them still hold.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    Entry, Failure, Health,
    rhythm::{FIRST_PATIENCE, LEAST_PATIENCE},
};
use crate::{
    device::{Devices, Dissector, Validity},
    model::{Event, NoiseKind, Transaction, UnitKey, Value, note},
};

pub const MAX_UNITS: usize = 1024;
pub const MAX_VALUES: usize = 50_000;
/// A unit that misses this many polls in a row is silent, however slow its rhythm.
const MISSES: u32 = 3;

/// A copy is cheap: it shares each unit with the original until that unit is heard again.
#[derive(Clone, Default)]
pub struct Table {
    units: BTreeMap<UnitKey, Arc<Unit>>,
    values: usize,
    last_heard: Option<Instant>,
    pub totals: Totals,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub exchanges: u64,
    pub failures: u64,
    pub noise_bytes: u64,
    pub gaps: u64,
    /// Valid readings that were taken in.
    pub readings: u64,
    /// Readings that were not, because of [`MAX_UNITS`] or [`MAX_VALUES`].
    pub over_limit: u64,
}

#[derive(Clone, Default)]
pub struct Unit {
    pub dissector: Option<Arc<Dissector>>,
    pub health: Health,
    /// By name.
    pub entries: BTreeMap<Arc<str>, Entry>,
}

/// The table as it stands at one moment.
pub struct View<'a> {
    pub has_traffic: bool,
    pub units: Vec<UnitView<'a>>,
}

pub struct UnitView<'a> {
    pub key: UnitKey,
    pub unit: &'a Unit,
    pub is_answering: bool,
    now: Instant,
}

impl<'a> UnitView<'a> {
    /// Every value that has had a valid reading, and whether that reading still holds.
    pub fn entries(&self) -> impl Iterator<Item = (&'a Entry, bool)> + use<'a> {
        let (is_answering, now) = (self.is_answering, self.now);
        self.unit.entries.values().map(move |entry| (entry, is_answering && entry.is_fresh(now)))
    }
}

impl Table {
    /// Counts an event towards the health of the bus and of its unit.
    pub fn count(&mut self, event: &Event, devices: &Devices, now: Instant) {
        match event {
            Event::Transaction(exchange) => self.count_exchange(exchange, devices, now),
            Event::Noise(noise) if matches!(noise.kind, NoiseKind::Glitch | NoiseKind::Unknown) => {
                self.totals.noise_bytes += noise.bytes.len() as u64;
            }
            Event::Gap(_) => self.totals.gaps += 1,
            _ => {}
        }
    }

    fn count_exchange(&mut self, exchange: &Transaction, devices: &Devices, now: Instant) {
        self.totals.exchanges += 1;
        self.totals.failures += u64::from(Failure::of(exchange).is_some());
        // The unit id in a damaged request may be anything.
        if !exchange.request.as_ref().is_some_and(|request| request.is_intact()) {
            return;
        }
        self.last_heard = Some(now);
        let key = exchange.key();
        if self.units.contains_key(&key) || self.make_room(exchange) {
            let unit = Arc::make_mut(self.units.entry(key).or_default());
            unit.health.count(exchange, now);
            self.values -= unit.follow(devices.dissector(key));
        }
    }

    /// A scan of the network must not crowd out the units that have values.
    fn make_room(&mut self, exchange: &Transaction) -> bool {
        if self.units.len() >= MAX_UNITS && !exchange.values().is_empty() {
            let bare = self.units.iter().filter(|(_, unit)| unit.entries.is_empty());
            let quietest = bare.min_by_key(|(_, unit)| unit.health.last_heard);
            if let Some((&key, _)) = quietest {
                self.units.remove(&key);
            }
        }
        self.units.len() < MAX_UNITS
    }

    /// Takes the `wanted` values of an exchange that has been counted, if they can be trusted.
    pub fn take(&mut self, exchange: &Transaction, wanted: impl Fn(&Value) -> bool, now: Instant) {
        let is_doubtful = [note::UNCERTAIN, note::SHIFTED].iter().any(|it| exchange.has_note(it));
        if exchange.is_problem() || is_doubtful {
            return;
        }
        let values = exchange.values().iter().filter(|value| wanted(value));
        let Some(unit) = self.units.get_mut(&exchange.key()) else {
            self.totals.over_limit += values.count() as u64;
            return;
        };
        let Unit { dissector: Some(dissector), entries, .. } = Arc::make_mut(unit) else { return };
        for (value, field) in values.filter_map(|it| Some((it, dissector.field(&it.name)?))) {
            match (field.validity(value), entries.get_mut(&value.name)) {
                (Validity::Valid, Some(entry)) => {
                    entry.update(value, now);
                    self.totals.readings += 1;
                }
                (Validity::Valid, None) if self.values < MAX_VALUES => {
                    entries.insert(value.name.clone(), Entry::new(value, field, now));
                    self.values += 1;
                    self.totals.readings += 1;
                }
                (Validity::Valid, None) => self.totals.over_limit += 1,
                (Validity::Invalid, Some(entry)) => entry.invalidate(value, now),
                (Validity::Invalid | Validity::NotShown, _) => {}
            }
        }
    }

    /// Catches up with dissectors that were changed while their units were not heard.
    pub fn follow(&mut self, devices: &Devices) {
        for (&key, unit) in &mut self.units {
            if !unit.has(devices.dissector(key)) {
                self.values -= Arc::make_mut(unit).follow(devices.dissector(key));
            }
        }
    }

    /// How many values it holds.
    pub fn values(&self) -> usize {
        self.values
    }

    pub fn at(&self, now: Instant) -> View<'_> {
        let all = self.units.values().map(Arc::as_ref);
        let has_traffic = self.last_heard.is_some_and(|last| is_within_patience(all, last, now));
        let view = |(&key, unit)| {
            let unit: &Unit = Arc::as_ref(unit);
            UnitView { key, unit, is_answering: has_traffic && unit.is_answering(now), now }
        };
        View { has_traffic, units: self.units.iter().map(view).collect() }
    }
}

/// Some units have fallen silent when the quickest of their values is overdue, of those that were
/// still polled when they were `last` heard.
fn is_within_patience<'a>(
    units: impl IntoIterator<Item = &'a Unit>,
    last: Instant,
    now: Instant,
) -> bool {
    let silence = now.duration_since(last);
    let patience_if_polled = |entry: &Entry| -> Option<Duration> {
        let rhythm = entry.rhythm();
        rhythm.patience().filter(|&patience| last.duration_since(rhythm.last()) <= patience)
    };
    silence <= LEAST_PATIENCE || {
        let entries = units.into_iter().flat_map(|unit| unit.entries.values());
        silence <= entries.filter_map(patience_if_polled).min().unwrap_or(FIRST_PATIENCE)
    }
}

impl Unit {
    fn is_answering(&self, now: Instant) -> bool {
        self.health.last_heard.is_some_and(|last| match self.health.misses_in_a_row {
            MISSES.. => now.duration_since(last) <= LEAST_PATIENCE,
            _ => is_within_patience([self], last, now),
        })
    }

    fn has(&self, dissector: Option<&Arc<Dissector>>) -> bool {
        self.dissector.as_ref().map(Arc::as_ptr) == dissector.map(Arc::as_ptr)
    }

    /// Keeps the values that `dissector` also has, and returns how many went.
    fn follow(&mut self, dissector: Option<&Arc<Dissector>>) -> usize {
        if self.has(dissector) {
            return 0;
        }
        let before = self.entries.len();
        self.dissector = dissector.cloned();
        self.entries.retain(|name, entry| {
            dissector.and_then(|it| it.field(name)).map(|field| entry.adopt(field)).is_some()
        });
        before - self.entries.len()
    }
}
