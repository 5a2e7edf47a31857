//! The file that a unit's names go to, and what a change would make of it.

use std::{fs, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, anyhow, bail};
use toml_edit::DocumentMut;

use super::{
    Change, Definition, definition,
    document::Document,
    examples::{self, Fate},
    keys, layout,
};
use crate::{
    device::{Catalog, Devices, Dissector, Field, Source, sunspec},
    modbus::Table,
    model::UnitKey,
};

const BOM: &[u8] = "\u{feff}".as_bytes();

/// How the file comes to be the unit's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// It is the file that the unit is read with.
    Own,
    /// A new one, for a unit that has no dissector.
    New,
    /// A new one that builds on a built-in dissector and has its id, so that it takes its place.
    OnBuiltIn,
    /// A new one that starts as the import of another tool's map.
    Import,
}

pub struct Target {
    pub unit: UnitKey,
    pub home: Home,
    pub path: PathBuf,
    /// What the file holds; `None` if it is yet to be made.
    pub(super) stored: Option<Vec<u8>>,
    toml: DocumentMut,
    catalog: Catalog,
    /// As the file is before the change.
    pub(super) dissector: Option<Arc<Dissector>>,
}

/// The id of a new file for a unit, unless it is taken.
pub fn usual_id(unit: UnitKey) -> String {
    let words = format!("unit {unit}").replace(":502/", "/");
    let words = words.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-")
}

impl Target {
    pub fn of(devices: &Devices, unit: UnitKey) -> Result<Self> {
        let (catalog, mut dissector) =
            (devices.catalog().reloaded(), devices.dissector(unit).cloned());
        let origin = match &dissector {
            Some(it) if it.id() == sunspec::ID => bail!(
                "SunSpec's registers are named by the unit's own models; a maker's further ones go into a file sunspec.toml"
            ),
            Some(it) => Some(it.origin.as_ref().with_context(|| {
                format!(
                    "it is not known which model of {} this is: choose its dissector first",
                    it.id()
                )
            })?),
            None => None,
        };
        let id = dissector.as_ref().map_or_else(|| usual_id(unit), |it| it.id().to_owned());
        let named = origin.and_then(|it| it.path().or_else(|| catalog.find(&id)?.path()));
        let (home, path, stored, text) = match (named.filter(|path| path.is_file()), origin) {
            (Some(path), _) => {
                let stored =
                    fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
                let source = Source::open(path)?;
                // Written back in a guessed encoding, its comments might be spoilt.
                source.caveat().map_or(Ok(()), |caveat| Err(anyhow!(caveat)))?;
                (Home::Own, path.to_owned(), Some(stored), source.texts().collect())
            }
            (None, Some(origin)) if origin.path().is_some() => {
                let text =
                    origin.text.clone().with_context(|| format!("the file of {id} is gone"))?;
                (Home::Import, free_path(&catalog, &id, false)?, None, text)
            }
            (None, Some(_)) => {
                (Home::OnBuiltIn, free_path(&catalog, &id, true)?, None, String::new())
            }
            (None, None) => (Home::New, free_path(&catalog, &id, false)?, None, String::new()),
        };
        if let Some(old) = dissector.as_ref().filter(|it| home == Home::Own && it.is_stale(&path)) {
            dissector = Some(Arc::new(catalog.build_again(old, Source::open(&path)?)?));
        }
        let toml = text.parse().with_context(|| format!("cannot edit {}", path.display()))?;
        let mut target = Self { unit, home, path, stored, toml, catalog, dissector };
        target.start_file();
        Ok(target)
    }

    /// Writes the top of a new file.
    fn start_file(&mut self) {
        let (id, unit) = (self.id(), self.unit);
        let toml = &mut self.toml;
        let comment = match (self.home, &self.dissector) {
            (Home::Own, _) => return,
            (Home::Import, _) => return layout::set(toml.as_table_mut(), "id", keys::text(&id)),
            (Home::OnBuiltIn, Some(base)) => {
                let (title, models) = (base.title(), &base.about().models);
                toml.extend([("id", &*id), ("extends", &id), ("title", &title.en)]);
                toml.extend((title.zh != title.en).then_some(("title_zh", &*title.zh)));
                let models: toml_edit::Array = models.iter().collect();
                toml.extend((!models.is_empty()).then_some(("models", models)));
                format!("# Your changes to the built-in {id}. This file takes its place.\n")
            }
            _ => {
                toml.extend([("title", format!("Unit {unit}"))]);
                format!("# Use it with: --device {unit}={id}\n")
            }
        };
        toml.iter_mut().take(1).for_each(|(mut key, _)| key.leaf_decor_mut().set_prefix(&comment));
    }

    /// What `--device` calls the file.
    pub fn id(&self) -> String {
        match (self.home, &self.dissector) {
            (Home::Own | Home::OnBuiltIn, Some(dissector)) => dissector.id().to_owned(),
            _ => self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        }
    }

    pub fn fields(&self) -> &[Field] {
        self.dissector.as_ref().map_or(&[], |dissector| dissector.fields())
    }

    pub fn field(&self, name: &str) -> Option<&Field> {
        self.dissector.as_ref()?.field(name)
    }

    /// The table whose rows serve a request for `asked`.
    pub fn table_for(&self, asked: Table) -> Table {
        self.dissector.as_ref().map_or(asked, |dissector| dissector.table_for(asked))
    }

    /// The fields that have bits which the changed field wants.
    pub fn in_the_way(&self, change: &Change) -> Vec<&Field> {
        let old = change.old.as_deref().and_then(|name| self.field(name));
        let overlaps =
            |other: &&Field| change.new.iter().any(|it| definition::overlaps(it, old, other));
        self.fields().iter().filter(overlaps).collect()
    }

    /// The dissector that the change would give. Nothing is written.
    pub fn preview(&self, change: &Change) -> Result<Dissector> {
        self.build(&self.changed(change)?)
    }

    /// What the file is to hold, and its dissector.
    pub(super) fn result(&self, change: &Change) -> Result<(Vec<u8>, Dissector)> {
        let mut toml = self.changed(change)?;
        if toml.contains_key("examples") {
            let usual = self.catalog.with_bases(self.source(&toml))?.parse()?.build(&[])?;
            examples::update(&mut toml, &self.fates(change), &usual);
        }
        let stored = self.stored.as_deref().unwrap_or_default();
        let line_end = if stored.windows(2).any(|pair| pair == b"\r\n") { "\r\n" } else { "\n" };
        let text = toml.to_string().replace('\n', line_end);
        let start = if stored.starts_with(BOM) { BOM } else { &[] };
        Ok(([start, text.as_bytes()].concat(), self.build(&toml)?))
    }

    fn changed(&self, change: &Change) -> Result<DocumentMut> {
        let gone = |name| format!("the file no longer has `{name}`");
        let old = change.old.as_deref().map(|name| self.field(name).with_context(|| gone(name)));
        let (old, in_the_way) = (old.transpose()?, self.in_the_way(change));
        if let Some(other) = in_the_way.first().filter(|_| !change.displaces) {
            bail!("it overlaps `{}` at {} {}", other.name, other.table, other.address);
        }
        let stays = |twin: &&Field| old.iter().chain(&in_the_way).all(|it| it.name != twin.name);
        if let Some(twin) = change.new.as_ref().and_then(|new| self.field(&new.name)).filter(stays)
        {
            bail!("the name `{}` is taken by {} {}", twin.name, twin.table, twin.address);
        }
        let origin = self.dissector.as_ref().and_then(|dissector| dissector.origin.as_ref());
        let order = origin.map(|origin| origin.order).unwrap_or_default();
        let mut document = Document { toml: self.toml.clone(), order };
        in_the_way.into_iter().try_for_each(|other| document.remove(other))?;
        match (old, &change.new) {
            (Some(old), Some(new)) => document.change(old, new)?,
            (Some(old), None) => document.remove(old)?,
            (None, Some(new)) => document.add(new)?,
            (None, None) => bail!("there is no name to take away"),
        }
        Ok(document.toml)
    }

    fn fates<'a>(&'a self, change: &'a Change) -> Vec<Fate<'a>> {
        let gone = |field: &'a Field| Fate { old: &field.name, new: None, reads_the_same: false };
        let own = change.old.as_deref().and_then(|name| self.field(name)).map(|field| {
            let Some(new) = &change.new else { return gone(field) };
            let (name, label, unit) = (new.name.clone(), new.label.clone(), new.unit.clone());
            let reads_the_same = Definition { name, label, unit, ..Definition::of(field) } == *new;
            Fate { old: &field.name, new: Some(&new.name), reads_the_same }
        });
        self.in_the_way(change).into_iter().map(gone).chain(own).collect()
    }

    fn source(&self, toml: &DocumentMut) -> Source {
        Source::unsaved(&self.path, toml.to_string())
    }

    fn build(&self, toml: &DocumentMut) -> Result<Dissector> {
        let built = match &self.dissector {
            Some(old) => self.catalog.build_again(old, self.source(toml)),
            None => self.catalog.build(&self.source(toml), &[]),
        };
        // A line of a text that was never written would only mislead.
        built.map_err(|error| {
            let (message, place) = (error.to_string(), format!("{}:", self.path.display()));
            let cause = message.strip_prefix(&place).and_then(|rest| rest.split_once(": "));
            anyhow!("{}", cause.map_or(&*message, |(_, cause)| cause))
        })
    }
}

/// A name in use gets a number: its file may be about another device.
fn free_path(catalog: &Catalog, id: &str, is_built_in: bool) -> Result<PathBuf> {
    const MAX_TRIED: usize = 1000;
    let folder = catalog.folder().context("this system names no folder for your dissectors")?;
    let path = |name: &str| folder.join(format!("{name}.toml"));
    let mut names =
        (1..MAX_TRIED).map(|n| if n == 1 { id.to_owned() } else { format!("{id}-{n}") });
    let is_free = |name: &String| {
        path(name).symlink_metadata().is_err() && (is_built_in || catalog.find(name).is_none())
    };
    let name = names.find(is_free);
    Ok(path(&name.with_context(|| format!("{} has too many files called {id}", folder.display()))?))
}
