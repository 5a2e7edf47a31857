//! Reads a dissector file. `docs/reference/dissectors.md` describes the format.
//!
//! A [`Source`] is parsed to a `Description`, whose rows still hold their repeats and conditions.
//! Building that with a value for each option gives a dissector.

mod check;
mod coding;
mod description;
mod example;
mod expand;
mod group;
mod header;
mod layers;
mod lists;
mod meanings;
mod mistake;
mod node;
mod options;
mod overlap;
mod references;
mod row;
mod scope;
mod syntax;
mod template;
mod traits;
mod weight;

use std::{borrow::Cow, fs::File, io::Read, path::Path, sync::Arc};

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use self::{
    description::Description,
    mistake::{Mistake, Parsed},
    node::Node,
};
pub use self::{header::Header, mistake::expected_one_of};
use super::origin::Stamp;
use crate::model::text::encoding;

/// Room for 65,536 fields written one by one.
const MAX_FILE: u64 = 16 << 20;
/// Files that build on each other. It also stops one that builds on itself.
const MAX_BASES: usize = 8;

/// Why a dissector file cannot be used: `FILE:LINE: what was expected`.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(String);

impl FileError {
    pub(super) fn same_id(id: &str, first: &Path, second: &Path) -> Self {
        let (first, second) = (first.display(), second.display());
        Self(format!("{first} and {second} both have the id `{id}`: change the `id` of one"))
    }
}

/// The text of a dissector file.
#[derive(Clone, Debug)]
pub struct Source {
    /// The file's name, for errors and as its default id.
    name: Arc<str>,
    path: Option<Arc<Path>>,
    /// Of the file, just before it was read.
    stamp: Option<Stamp>,
    text: Cow<'static, str>,
    /// The code page that it was taken to be in, if it is not Unicode.
    code_page: Option<&'static str>,
    /// The file that it builds on.
    base: Option<Box<Self>>,
}

impl Source {
    pub fn new(name: &str, text: impl Into<Cow<'static, str>>) -> Self {
        let (name, text) = (name.into(), text.into());
        Self { name, text, path: None, stamp: None, code_page: None, base: None }
    }

    /// A text that is meant for `path`, and so finds its bases from there.
    pub(super) fn unsaved(path: &Path, text: String) -> Self {
        Self { path: Some(path.into()), ..Self::new(&path.to_string_lossy(), text) }
    }

    /// Reads a file, in whichever encoding it was saved.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let (name, stamp) = (path.to_string_lossy(), Stamp::of(path));
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes))
            .map_err(|error| FileError(format!("cannot read the dissector {name}: {error}")))?;
        if bytes.len() as u64 > MAX_FILE {
            return Err(FileError(format!(
                "{name}: a dissector has at most {} MiB",
                MAX_FILE >> 20
            )));
        }
        let (text, encoding) = encoding::decode(&bytes);
        // TOML knows neither a lone CR as a line end, nor the Ctrl-Z that DOS ends a file with.
        let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
        let code_page = Some(encoding).filter(|name| !name.starts_with("UTF"));
        Ok(Self { code_page, stamp, ..Self::unsaved(path, text) })
    }

    /// Says that the file's encoding was a guess, if it was.
    pub(super) fn caveat(&self) -> Option<String> {
        let (name, code_page) = (&self.name, self.code_page?);
        Some(format!(
            "{name} is not UTF-8 and was read as {code_page}; if that is wrong, save it as UTF-8"
        ))
    }

    /// The id, the title and the rules of identification. They usually stand before the first
    /// section, and then the rest, which is nearly all of the file, is not looked at.
    pub(super) fn header(&self) -> Result<Header, FileError> {
        let read =
            |text| Header::read(Node::root(&parse_toml(text, &mut 0)?, 0).open()?, self.stem());
        let (head, rest) = self.text.split_at(self.text.find("\n[").unwrap_or(self.text.len()));
        let of_head = (!rest.contains("identify")).then(|| read(head).ok()).flatten();
        of_head.map_or_else(|| read(&self.text), Ok).map_err(|mistake| self.locate(mistake))
    }

    /// Attaches the file that it `extends`, and so on. `find` gets the name and the file that asks.
    pub(super) fn with_bases(
        self,
        find: &dyn Fn(&str, &Self) -> Result<Self, String>,
    ) -> Result<Self, FileError> {
        self.with_bases_up_to(MAX_BASES, find)
    }

    fn with_bases_up_to(
        mut self,
        room: usize,
        find: &dyn Fn(&str, &Self) -> Result<Self, String>,
    ) -> Result<Self, FileError> {
        if self.text.contains("extends")
            && let Some(base) = self.header()?.base
        {
            let here = |why| self.locate(Mistake::at(base.offset, format!("`extends`: {why}")));
            if room == 0 {
                return Err(here(format!(
                    "over {MAX_BASES} files build on each other; is it a circle?"
                )));
            }
            let found = find(&base.name, &self).map_err(here)?;
            self.base = Some(Box::new(found.with_bases_up_to(room - 1, find)?));
        }
        Ok(self)
    }

    pub(super) fn parse(&self) -> Result<Description<'_>, FileError> {
        let (mut documents, mut origin, mut weight) = (Vec::new(), 0, 0);
        for file in std::iter::successors(Some(self), |file| file.base.as_deref()) {
            let document = parse_toml(&file.text, &mut weight).map_err(|why| file.locate(why))?;
            documents.push((document, origin));
            origin += file.text.len() + 1;
        }
        let roots: Vec<_> =
            documents.iter().map(|(root, origin)| Node::root(root, *origin)).collect();
        Description::read(&roots, self).map_err(|why| self.locate(why))
    }

    /// Its own text, then that of each base.
    pub(super) fn texts(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(Some(self), |file| file.base.as_deref()).map(|file| &*file.text)
    }

    /// Its own file, then those of its bases, as far as they are not built in.
    fn files(&self) -> Vec<(Arc<Path>, Option<Stamp>)> {
        let all = std::iter::successors(Some(self), |file| file.base.as_deref());
        all.filter_map(|file| Some((file.path.clone()?, file.stamp))).collect()
    }

    /// Where it was read from, unless it is built in or was made here.
    pub(super) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub(super) fn has_id(&self, id: &str) -> bool {
        self.header().is_ok_and(|header| header.id.eq_ignore_ascii_case(id))
    }

    fn stem(&self) -> &str {
        Path::new(&*self.name).file_stem().and_then(|stem| stem.to_str()).unwrap_or(&self.name)
    }

    /// Offsets past a file's end lie in its base.
    fn file_at(&self, offset: usize) -> (&Self, usize) {
        match (&self.base, offset.checked_sub(self.text.len() + 1)) {
            (Some(base), Some(offset)) => base.file_at(offset),
            _ => (self, offset),
        }
    }

    fn line(&self, offset: usize) -> usize {
        let (file, offset) = self.file_at(offset);
        1 + file.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn locate(&self, mistake: Mistake) -> FileError {
        let (file, _) = self.file_at(mistake.offset);
        let caveat = file.caveat().map(|caveat| format!(" ({caveat})")).unwrap_or_default();
        let user = (!std::ptr::eq(file, self)).then(|| format!(" (as the base of {})", self.name));
        let (name, line, user) = (&file.name, self.line(mistake.offset), user.unwrap_or_default());
        FileError(format!("{name}:{line}: {}{caveat}{user}", mistake.message))
    }
}

/// `weight` is the memory that the files which are open beside this one have taken.
fn parse_toml<'a>(text: &'a str, weight: &mut usize) -> Parsed<Spanned<DeValue<'a>>> {
    *weight = weight::check(text, *weight)?;
    let table = DeTable::parse(text).map_err(|error| syntax::mistake(text, &error))?;
    Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
}
