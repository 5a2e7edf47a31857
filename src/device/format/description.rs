//! A whole file, parsed, before its options are settled.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    FileError, Source,
    example::{self, Placed},
    expand,
    header::{self, Header},
    layers::Layers,
    lists::{self, ItemRow},
    meanings::{self, Shared},
    mistake::{Mistake, Parsed},
    node::{Keys, Node},
    options::{self, Settled},
    row::Row,
};
use crate::{
    device::{
        Dissector,
        about::About,
        dissector::{Limits, Setting},
        field::{Kind, Order, State},
        names::Meaning,
        origin::Origin,
    },
    modbus::Table,
};

/// The most blocks, lists, enums or bit sets of one file.
pub const MAX_NAMED: usize = 4096;
const MAX_EXAMPLES: usize = 1024;
const MAX_WITHOUT: usize = 256;
const SECTIONS: [&str; 9] =
    ["order", "states", "options", "lists", "enums", "flags", "blocks", "exceptions", "examples"];

#[derive(Debug)]
pub struct Description<'a> {
    pub(super) source: &'a Source,
    pub(super) header: Header,
    /// Where `identify` stands.
    pub(super) rules_offset: usize,
    pub(super) about: About,
    /// Where `proof` stands.
    pub(super) proof_offset: usize,
    limits: Limits,
    input_is_holding: bool,
    exceptions: Arc<[Meaning]>,
    pub(super) order: Order,
    /// The states of every field of a type.
    pub(super) states: Vec<(Kind, Arc<[State]>)>,
    /// With their default values.
    pub(super) options: Vec<Setting>,
    settled: Settled,
    pub(super) lists: BTreeMap<String, Vec<ItemRow>>,
    pub(super) blocks: BTreeMap<String, Vec<Row>>,
    /// The file's own rows, then those of each base.
    pub(super) layers: Vec<Layer>,
    pub(super) examples: Vec<Placed>,
}

/// The rows of one file.
#[derive(Debug)]
pub struct Layer {
    pub tables: Vec<(Table, Vec<Row>)>,
    /// Patterns for the names of its bases' fields that it lacks, and where each stands.
    pub without: Vec<(String, usize)>,
}

impl<'a> Description<'a> {
    /// `roots` are the file and then its bases.
    pub(super) fn read(roots: &[Node<'_>], source: &'a Source) -> Parsed<Self> {
        let mut files = Vec::new();
        for root in roots {
            // The header comes first: a newer format explains any key that is unknown here.
            let header = Header::read(root.open()?, source.stem())?;
            let tables = Table::ALL.map(Table::name);
            let file = root.keys(&[&header::KEYS, &header::NEWER_KEYS, &SECTIONS, &tables])?;
            refuse_strays(file)?;
            if let Some(base) = header.base.filter(|_| files.len() + 1 == roots.len()) {
                return Err(Mistake::at(base.offset, "`extends` cannot be used here"));
            }
            files.push(file);
        }
        let file = Layers(&files);
        let shared = Shared::read(file)?;
        let row = |node| Row::read(node, &shared);
        let options = file.entries("options", options::MAX_OPTIONS)?;
        let mut options = options.into_iter().map(options::read).collect::<Parsed<_>>()?;
        let settled = Settled::read(file, &mut options)?;
        let states = file.entries("states", Kind::PLAIN.len())?;
        let example = |node| example::read(node, &options);
        let examples = file.own().read("examples", |list| list.up_to(MAX_EXAMPLES, example))?;
        let description = Self {
            source,
            header: Header::read(file.own(), source.stem())?,
            rules_offset: file.own().get("identify").map_or(0, Node::offset),
            about: header::about(file)?,
            proof_offset: file.own().get("proof").map_or(0, Node::offset),
            limits: header::limits(file)?,
            input_is_holding: file.read("input_is_holding", Node::flag)?.unwrap_or(false),
            exceptions: meanings::exceptions(file)?,
            order: file.read("order", |node| node.choice(&Order::ALL))?.unwrap_or_default(),
            states: states.into_iter().map(meanings::states_of_type).collect::<Parsed<_>>()?,
            lists: by_key(file.entries("lists", MAX_NAMED)?, |list| list.each(lists::read))?,
            blocks: by_key(file.entries("blocks", MAX_NAMED)?, |block| block.each(row))?,
            layers: files.iter().map(|&file| layer(file, &shared)).collect::<Parsed<_>>()?,
            examples: examples.unwrap_or_default(),
            options,
            settled,
        };
        description.check_tables()?;
        Ok(description)
    }

    fn check_tables(&self) -> Parsed<()> {
        let tables = self.layers.iter().flat_map(|layer| &layer.tables);
        let mut firsts =
            tables.filter_map(|(table, rows)| Some((*table, rows.first()?))).peekable();
        if firsts.peek().is_none() && !self.header.is_abstract {
            let example = "holding = [{ at = 0, name = \"speed\" }]";
            return Err(Mistake::at(0, format!("no fields: expected a table such as {example}")));
        }
        match firsts.find(|&(table, _)| self.input_is_holding && table == Table::Input) {
            Some((_, row)) => Err(Mistake::at(
                row.offset,
                "with `input_is_holding`, all registers go in `holding`",
            )),
            None => Ok(()),
        }
    }

    /// Checks the options that a user gave. Any other name is passed over, as it may be a factor's.
    pub fn choose(&self, given: &[(&str, &str)]) -> Result<Vec<Setting>, String> {
        let given = given.iter().filter(|(name, _)| self.has_option(name));
        given.map(|&(name, value)| options::choose(&self.options, name, value)).collect()
    }

    pub fn id(&self) -> &str {
        &self.header.id
    }

    pub fn has_option(&self, name: &str) -> bool {
        self.options.iter().any(|option| option.name == name)
    }

    /// The options that are not among `chosen` keep their defaults.
    pub fn build(&self, chosen: &[Setting]) -> Result<Dissector, FileError> {
        self.build_counting(chosen, &mut 0)
    }

    /// The same, adding the rows and copies that it tried to `work`.
    pub(super) fn build_counting(
        &self,
        chosen: &[Setting],
        work: &mut usize,
    ) -> Result<Dissector, FileError> {
        let settle = |default: &Setting| {
            chosen.iter().rfind(|option| option.name == default.name).unwrap_or(default).clone()
        };
        let settings: Vec<_> = self.options.iter().map(settle).collect();
        let all = [&settings[..], &self.settled.options].concat();
        let map = expand::map(self, &all, chosen.is_empty(), work).map_err(|mut mistake| {
            for Setting { name, value, .. } in chosen {
                mistake.message += &format!(" (with {name}={value})");
            }
            self.source.locate(mistake)
        })?;
        let mut dissector = Dissector {
            id: self.header.id.clone(),
            title: self.header.title.clone(),
            about: self.about.clone(),
            settings,
            given: Vec::new(),
            limits: self.limits.clone(),
            map,
            input_is_holding: self.input_is_holding,
            exceptions: self.exceptions.clone(),
            caveat: self.source.caveat(),
            origin: Some(Origin {
                files: self.source.files(),
                options: Vec::new(),
                text: None,
                order: self.order,
            }),
        };
        for (name, value, offset) in &self.settled.factors {
            dissector
                .give(name, value)
                .map_err(|why| self.source.locate(Mistake::at(*offset, why)))?;
        }
        Ok(dissector)
    }
}

fn layer(file: Keys<'_>, shared: &Shared) -> Parsed<Layer> {
    let rows = |table: Table| Ok((table, file.each(table.name(), |row| Row::read(row, shared))?));
    let pattern = |node: Node<'_>| Ok((node.text()?.to_owned(), node.offset()));
    let without = file.read("without", |list| list.up_to(MAX_WITHOUT, pattern))?;
    let tables = Table::ALL.into_iter().map(rows).collect::<Parsed<_>>()?;
    Ok(Layer { tables, without: without.unwrap_or_default() })
}

/// TOML gives a key to the section above it, where `order = "CDAB"` would pass for a list of one.
fn refuse_strays(file: Keys<'_>) -> Parsed<()> {
    for section in ["states", "options", "lists", "enums", "flags", "blocks", "exceptions"] {
        for entry in file.entries(section, MAX_NAMED)? {
            let inner = if entry.is_table() { entry.entries(usize::MAX)? } else { vec![entry] };
            if let Some(stray) = inner.into_iter().find(|node| is_of_the_top(node.key)) {
                return Err(stray.mistake(belongs_at_the_top(stray.key)));
            }
        }
    }
    Ok(())
}

pub fn is_of_the_top(key: &str) -> bool {
    key == "order" || header::KEYS.contains(&key) || Table::ALL.map(Table::name).contains(&key)
}

pub fn belongs_at_the_top(key: &str) -> String {
    format!("`{key}` belongs at the top of the file, before the first [section]")
}

pub fn by_key<'a, T>(
    entries: Vec<Node<'a>>,
    read: impl Fn(Node<'a>) -> Parsed<T>,
) -> Parsed<BTreeMap<String, T>> {
    entries.into_iter().map(|node| Ok((node.key.to_owned(), read(node)?))).collect()
}
