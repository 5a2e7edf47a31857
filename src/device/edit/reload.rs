//! Gives the units the dissectors of files that have changed, here or elsewhere.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::{Change, Home, Target, store};
use crate::{
    device::{
        Catalog, Devices, Dissector, Source, assignment::Unit, memory::Memory, origin::Stamp,
    },
    model::{Dissection, Transaction, UnitKey},
};

/// A change that was stored, with all that it takes to undo it.
pub struct Saved {
    pub path: PathBuf,
    unit: UnitKey,
    home: Home,
    before: Option<Vec<u8>>,
    after: Vec<u8>,
    /// What the unit was, if it had to be given the file.
    former: Option<Option<Unit>>,
}

impl Saved {
    /// In bytes.
    pub fn size(&self) -> usize {
        self.before.as_ref().map_or(0, Vec::len) + self.after.len()
    }
}

/// What the last look at the dissectors' files found.
#[derive(Default)]
pub struct Watch {
    /// The files that differed from what was read of them.
    changed: Vec<(Arc<Path>, Stamp)>,
    /// Why one of them cannot be used.
    pub mistake: Option<String>,
}

impl Devices {
    /// Stores a change. Returns the units whose dissectors have changed with it.
    pub fn save(&mut self, target: &Target, change: &Change) -> Result<(Saved, Vec<UnitKey>)> {
        let (after, dissector) = target.result(change)?;
        let Target { unit, home, path, stored, .. } = target;
        store::replace(path, stored.as_deref(), Some(&after))?;
        self.reload_catalog();
        let is_replaced = |it: &Dissector| *home == Home::OnBuiltIn && it.id() == dissector.id();
        // Another unit's options may not suit the changed file; the watch will say so.
        let (mut units, _) = self.rebuild(|it| it.rests_on(path) || is_replaced(it));
        let former = (!units.contains(unit)).then(|| self.units.get(unit).cloned());
        if former.is_some() {
            let stored = Source::open(path).ok();
            let stored = stored.and_then(|it| self.catalog().build_again(&dissector, it).ok());
            self.assign(*unit, Some(Arc::new(stored.unwrap_or(dissector))));
            units.push(*unit);
        }
        let before = stored.clone();
        Ok((Saved { path: path.clone(), unit: *unit, home: *home, before, after, former }, units))
    }

    /// Puts the file back as it was, unless it has been changed since.
    pub fn undo(&mut self, saved: &Saved) -> Result<Vec<UnitKey>> {
        store::replace(&saved.path, Some(&saved.after), saved.before.as_deref())?;
        self.reload_catalog();
        let mut units = Vec::new();
        if let Some(former) = &saved.former {
            self.units.remove(&saved.unit);
            self.units.extend(former.clone().map(|former| (saved.unit, former)));
            units.push(saved.unit);
        }
        if matches!(saved.home, Home::Own | Home::OnBuiltIn) {
            units.extend(self.rebuild(|it| it.rests_on(&saved.path)).0);
        }
        Ok(units)
    }

    /// Looks whether files in use have changed. Returns the units that got new dissectors; where a
    /// file has a mistake, they keep what they have. `None` if nothing is new since the last look.
    pub fn reload(&mut self, watch: &mut Watch) -> Option<Vec<UnitKey>> {
        let changed = self.changed_files();
        if changed == watch.changed {
            return None;
        }
        self.reload_catalog();
        let (units, mistake) =
            self.rebuild(|it| changed.iter().any(|(path, _)| it.is_outdated_by(path)));
        *watch = Watch { changed: self.changed_files(), mistake };
        Some(units)
    }

    /// A file that is missing is left out: an editor may be about to put it back.
    fn changed_files(&self) -> Vec<(Arc<Path>, Stamp)> {
        let files = self.in_use().into_iter().filter_map(|it| it.origin.as_ref());
        let mut changed: Vec<_> = (files.flat_map(|origin| &origin.files))
            .filter_map(|(path, read)| {
                Some((path.clone(), Stamp::of(path).filter(|now| Some(now) != read.as_ref())?))
            })
            .collect();
        changed.sort_by(|a, b| a.0.cmp(&b.0));
        changed
    }

    /// Each dissector once, however many units share it.
    fn in_use(&self) -> Vec<&Arc<Dissector>> {
        let mut seen = FxHashSet::default();
        let units = self.units.values().chain(self.named.iter().map(|(_, unit)| unit));
        units.filter_map(Unit::applied).filter(|it| seen.insert(Arc::as_ptr(it))).collect()
    }

    /// Returns the units that were served, and the first mistake.
    fn rebuild(
        &mut self,
        is_wanted: impl Fn(&Dissector) -> bool,
    ) -> (Vec<UnitKey>, Option<String>) {
        let wanted: Vec<_> =
            self.in_use().into_iter().filter(|it| is_wanted(it)).cloned().collect();
        let (mut served, mut mistake) = (Vec::new(), None);
        for old in wanted {
            let new = match self.catalog().load_again(&old) {
                Ok(new) => Arc::new(new),
                Err(error) => {
                    mistake.get_or_insert_with(|| format!("{error:#}"));
                    continue;
                }
            };
            let heard = self.units.iter_mut().map(|(key, unit)| (Some(*key), unit));
            for (key, unit) in heard.chain(self.named.iter_mut().map(|(_, unit)| (None, unit))) {
                if let Unit::Named(own) | Unit::Inferred(own, _) = unit
                    && Arc::ptr_eq(own, &old)
                {
                    *own = new.clone();
                    served.extend(key);
                }
            }
            self.has_factors |= new.has_factors();
        }
        (served, mistake)
    }

    /// What a dissector that is only being tried makes of an exchange.
    pub fn dissect_by(&self, dissector: &Dissector, transaction: &Transaction) -> Dissection {
        dissector
            .dissect_with(transaction, self.lang, &|name| self.memory.recall(transaction, name))
    }

    /// `None` if the unit's dissector has no factors to learn.
    pub fn start_catch_up(&self, unit: UnitKey) -> Option<CatchUp> {
        let dissector = self.units.get(&unit)?.applied().filter(|it| it.has_factors())?.clone();
        Some(CatchUp { unit, dissector, memory: Memory::default() })
    }

    /// It must have seen every exchange up to the latest.
    pub fn finish_catch_up(&mut self, done: CatchUp) {
        self.memory.adopt(done.unit, done.memory);
    }
}

/// Learns a unit's factors anew from the run's earlier exchanges, a few at a time.
pub struct CatchUp {
    pub unit: UnitKey,
    dissector: Arc<Dissector>,
    memory: Memory,
}

impl CatchUp {
    pub fn observe(&mut self, transaction: &Transaction) {
        self.memory.observe_for(self.unit, &self.dissector, transaction);
    }
}

impl Dissector {
    fn rests_on(&self, path: &Path) -> bool {
        self.origin.iter().flat_map(|it| &it.files).any(|(own, _)| **own == *path)
    }

    fn is_outdated_by(&self, path: &Path) -> bool {
        self.rests_on(path) && self.is_stale(path)
    }

    /// Whether it was made without the present version of this file.
    pub(super) fn is_stale(&self, path: &Path) -> bool {
        let mut files = self.origin.iter().flat_map(|it| &it.files);
        !files.any(|(own, read)| **own == *path && *read == Stamp::of(path))
    }
}

impl Catalog {
    /// From its file; without one, from whichever has its id.
    fn load_again(&self, old: &Dissector) -> Result<Dissector> {
        match old.origin.as_ref().and_then(|it| it.path()).filter(|path| path.is_file()) {
            Some(path) => self.build_again(old, Source::open(path)?),
            None => self.build(&self.source(old.id())?, &options(old)),
        }
    }

    /// The dissector of `source`, with the options that `old` was given.
    pub(super) fn build_again(&self, old: &Dissector, source: Source) -> Result<Dissector> {
        self.build(&self.with_bases(source)?, &options(old))
    }
}

fn options(dissector: &Dissector) -> Vec<(&str, &str)> {
    let given = dissector.origin.iter().flat_map(|origin| &origin.options);
    given.map(|(name, value)| (&**name, &**value)).collect()
}
