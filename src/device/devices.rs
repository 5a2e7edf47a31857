//! Which dissector serves which unit.

use std::{borrow::Borrow, cmp::Reverse, collections::BTreeSet, mem, panic, sync::Arc, thread};

use rustc_hash::FxHashMap;

use super::{
    BadSpec, Catalog, Dissector,
    assignment::{Assignment, Unit},
    identify::{Candidate, Identifier, Verdict},
    memory::{Backlog, Memory},
    spec::Selector,
    sunspec::{self, Change, Follower},
};
use crate::modbus::UnitId;
use crate::model::{Dissection, Event, Lang, Status, Transaction, UnitKey};

/// The most units that are remembered as recognised or suggested: 256 full buses.
const MAX_UNITS: usize = 65_536;

/// Which dissector serves which unit. The default knows only the built-in ones.
#[derive(Clone, Default)]
pub struct Devices {
    catalog: Catalog,
    pub(super) lang: Lang,
    /// From `--device`, the most precise first.
    pub(super) named: Vec<(Selector, Unit)>,
    pub(super) units: FxHashMap<UnitKey, Unit>,
    identifier: Identifier,
    chains: Follower,
    pub(super) memory: Memory,
    backlog: Backlog,
    /// Whether any unit has been given a dissector with factors.
    pub(super) has_factors: bool,
}

impl Devices {
    /// With the built-in dissectors alone, whatever the user's folder holds.
    #[cfg(any(test, fuzzing))]
    pub fn new(specs: &[String], lang: Lang) -> anyhow::Result<Self> {
        Self::with_catalog(Catalog::default()).naming(specs, lang)
    }

    pub fn with_catalog(catalog: Catalog) -> Self {
        Self { catalog, ..Self::default() }
    }

    /// Takes the values of `--device`: `[HOST[:PORT]/]UNIT=ID|FILE[,OPTION=VALUE...]`.
    pub fn naming(self, specs: &[String], lang: Lang) -> anyhow::Result<Self> {
        let mut wanted: Vec<(Selector, &str)> = Vec::new();
        for spec in specs {
            let (selector, name) = Selector::split(spec)?;
            if wanted.iter().any(|(other, _)| *other == selector) {
                return Err(BadSpec(format!("--device {spec}: that unit is named twice")).into());
            }
            wanted.push((selector, name));
        }
        let loaded = load_all(&self.catalog, wanted.iter().map(|&(_, name)| name).collect())?;
        let unit = |(selector, name)| (selector, Unit::Named(loaded[name].clone()));
        let mut named: Vec<_> = wanted.into_iter().map(unit).collect();
        named.sort_by_key(|(selector, _)| Reverse(selector.precision()));
        Ok(Self { lang, named, ..self })
    }

    /// As `--device UNIT=...` does, for units that have not been heard yet.
    pub fn name(&mut self, unit: UnitId, dissector: Arc<Dissector>) {
        let selector = Selector::everywhere(unit);
        self.named.retain(|(other, _)| *other != selector);
        self.named.push((selector, Unit::Named(dissector)));
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Reads the user's folder again. Units keep their dissectors; evidence is gathered afresh.
    pub fn reload_catalog(&mut self) {
        (self.catalog, self.identifier) = (self.catalog.reloaded(), Identifier::default());
    }

    /// Takes each exchange once, in order. Returns an inference or a suggestion when it is new; an
    /// inference that is withdrawn becomes a suggestion.
    #[inline]
    pub fn observe(&mut self, transaction: &Transaction) -> Option<Assignment> {
        let mut news = self.recognise(transaction);
        if self.chains.observe(transaction) {
            news = self.follow_chain(transaction.key()).or(news);
        }
        if self.has_factors {
            self.remember(transaction);
        }
        self.backlog.push(transaction);
        news
    }

    fn remember(&mut self, transaction: &Transaction) {
        let with_factors = |key| self.units.get(&key)?.applied().filter(|it| it.has_factors());
        if let Some(dissector) = with_factors(transaction.key()) {
            self.memory.observe(dissector, transaction);
        }
        if transaction.status == Status::Broadcast {
            self.memory.observe_broadcast(transaction, with_factors);
        }
    }

    /// Learns a unit's factors anew from the run's earlier exchanges, which come in order.
    pub(super) fn catch_up(
        &mut self,
        key: UnitKey,
        earlier: impl Iterator<Item = impl Borrow<Transaction>>,
    ) {
        self.memory.forget(key);
        let dissector = self.units.get(&key).and_then(Unit::applied);
        if let Some(dissector) = dissector.filter(|it| it.has_factors()) {
            self.has_factors = true;
            earlier.for_each(|it| self.memory.observe_for(key, dissector, it.borrow()));
        }
    }

    /// Gives a unit the dissector of its SunSpec chain, which has just changed.
    fn follow_chain(&mut self, key: UnitKey) -> Option<Assignment> {
        let (unit, change) = self.chains.update(&self.catalog, key, self.units.get(&key))?;
        let news = unit.assignment(key).filter(|_| change != Change::Grown);
        let can_replay = self.backlog.iter().next().is_some();
        match change {
            Change::First => self.set(key, unit),
            Change::Grown | Change::Renamed if can_replay => self.set(key, unit),
            Change::Grown | Change::Renamed | Change::Moved => {
                if change == Change::Moved {
                    self.memory.forget(key);
                }
                self.has_factors = true;
                self.units.insert(key, unit);
            }
        }
        news
    }

    fn set(&mut self, key: UnitKey, unit: Unit) {
        let unit = self.chains.adopt(&self.catalog, key, unit);
        self.units.insert(key, unit);
        let backlog = mem::take(&mut self.backlog);
        self.catch_up(key, backlog.iter());
        self.backlog = backlog;
    }

    fn recognise(&mut self, transaction: &Transaction) -> Option<Assignment> {
        let key = transaction.key();
        let inferred = match self.units.get(&key) {
            Some(Unit::Inferred(dissector, _)) if dissector.id() == sunspec::ID => return None,
            Some(Unit::Inferred(dissector, _)) => Some(dissector),
            Some(Unit::Suggested(..)) => None,
            None if self.units.len() < MAX_UNITS => None,
            _ => return None,
        };
        let unit = match (self.named_unit(key), &transaction.dissection) {
            (Some(named), _) => named.clone(),
            (None, Some(reported)) if inferred.is_none() => Unit::Reported(reported.device.clone()),
            (None, _) if transaction.redacted.is_some() => return None,
            // Where evidence is gathered afresh, the first verdicts may be weaker than the present one.
            (None, _) => match (self.identifier.observe(&self.catalog, transaction)?, inferred) {
                (Verdict::Is(new, _), Some(old)) if !adds_to(&new, old) => return None,
                (Verdict::MayBe(..), Some(_)) => return None,
                (Verdict::Is(dissector, why), _) => Unit::Inferred(dissector, why),
                (Verdict::MayBe(dissector, why) | Verdict::Withdrawn(dissector, why), _) => {
                    Unit::Suggested(dissector, why)
                }
            },
        };
        let is_news = matches!(unit, Unit::Inferred(..) | Unit::Suggested(..));
        let news = unit.assignment(key).filter(|_| is_news);
        self.set(key, unit);
        news
    }

    /// The named values of a transaction, by the unit's present dissector. Labels that came with a
    /// report are given back as they are, unless the user named a dissector for that unit.
    pub fn dissect(&self, transaction: &Transaction) -> Option<Dissection> {
        let recall = |name: &str| self.memory.recall(transaction, name);
        let by = |dissector: &Dissector| dissector.dissect_with(transaction, self.lang, &recall);
        match (self.unit(transaction.key()), &transaction.dissection) {
            // The values that were kept are only in the labels.
            (Some(Unit::Named(_)), Some(reported)) if transaction.redacted.is_some() => {
                Some(Dissection::clone(reported))
            }
            (Some(Unit::Named(dissector)), _) => Some(by(dissector)),
            (Some(Unit::Bare), _) => None,
            (_, Some(reported)) => Some(Dissection::clone(reported)),
            (Some(Unit::Inferred(dissector, _)), None) => {
                Some(Dissection { inferred: true, ..by(dissector) })
            }
            _ => None,
        }
    }

    /// Observes, then fills in `transaction.dissection`.
    pub fn label(&mut self, transaction: &mut Transaction) -> Option<Assignment> {
        let news = self.observe(transaction);
        transaction.dissection = self.dissect(transaction).map(Box::new);
        news
    }

    /// Gives an exchange the labels of its unit's present dissector.
    #[inline]
    pub fn relabel(&self, event: &mut Event) {
        if let Event::Transaction(transaction) = event
            && !(self.units.is_empty() && self.named.is_empty())
        {
            transaction.dissection = self.dissect(transaction).map(Box::new);
        }
    }

    /// Gives a unit a dissector, or takes it away and stops inferring one.
    pub fn assign(&mut self, unit: UnitKey, dissector: Option<Arc<Dissector>>) {
        self.set(unit, dissector.map_or(Unit::Bare, Unit::Named));
    }

    /// For a unit that a report labelled, the dissector of that id, if there is one here.
    pub fn dissector(&self, unit: UnitKey) -> Option<&Arc<Dissector>> {
        match self.unit(unit)? {
            Unit::Named(dissector) | Unit::Inferred(dissector, _) => Some(dissector),
            Unit::Reported(device) => self.catalog.find(device)?.dissector(&self.catalog).ok(),
            Unit::Bare | Unit::Suggested(..) => None,
        }
    }

    /// The dissectors that could serve a unit which nobody has named, the best first.
    pub fn ranking(&mut self, unit: UnitKey) -> Vec<Candidate> {
        let ranking = self.identifier.ranking(&self.catalog, unit);
        self.with_chain(unit, ranking)
    }

    /// Puts SunSpec at the head of a ranking, if the unit's chain of models has been heard.
    pub fn with_chain(&self, unit: UnitKey, mut ranking: Vec<Candidate>) -> Vec<Candidate> {
        if let Some(chain) = self.chains.candidate(unit) {
            ranking.retain(|other| other.device != chain.device);
            ranking.insert(0, chain);
        }
        ranking
    }

    /// Every unit that has a dissector or a suggestion.
    pub fn assignments(&self) -> Vec<Assignment> {
        let unheard = self.unused().filter_map(|(selector, unit)| unit.assignment(selector.key()?));
        let heard = self.units.iter().filter_map(|(&key, unit)| unit.assignment(key));
        let mut assignments: Vec<_> = heard.chain(unheard).collect();
        assignments.sort_by_key(|assignment| assignment.unit);
        assignments
    }

    /// The units that `--device` names and that no exchange was for.
    pub fn unheard(&self) -> impl Iterator<Item = String> {
        self.unused().map(|(selector, _)| selector.to_string())
    }

    fn unused(&self) -> impl Iterator<Item = &(Selector, Unit)> {
        let is_heard = |selector: &Selector| self.units.keys().any(|&key| selector.matches(key));
        self.named.iter().filter(move |(selector, _)| !is_heard(selector))
    }

    fn unit(&self, key: UnitKey) -> Option<&Unit> {
        self.units.get(&key).or_else(|| self.named_unit(key))
    }

    fn named_unit(&self, key: UnitKey) -> Option<&Unit> {
        self.named.iter().find(|(selector, _)| selector.matches(key)).map(|(_, unit)| unit)
    }
}

/// Not if it is the same again, or only the family of a model that is known.
fn adds_to(new: &Dissector, old: &Dissector) -> bool {
    let is_its_family = old.about().family.as_deref() == Some(new.id());
    if new.id() == old.id() { is_its_family } else { !is_its_family }
}

/// Loads dissectors side by side, since a large one takes several milliseconds.
fn load_all<'a>(
    catalog: &Catalog,
    names: BTreeSet<&'a str>,
) -> anyhow::Result<FxHashMap<&'a str, Arc<Dissector>>> {
    thread::scope(|scope| {
        let start = |name| (name, scope.spawn(move || catalog.load(name)));
        let loading: Vec<_> = names.into_iter().map(start).collect();
        let finish = |(name, thread): (_, thread::ScopedJoinHandle<'_, anyhow::Result<_>>)| {
            Ok((name, thread.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?))
        };
        loading.into_iter().map(finish).collect()
    })
}
