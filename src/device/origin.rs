//! What a dissector was made from, so that it can be edited and made again.

use std::{fs, path::Path, sync::Arc, time::SystemTime};

use super::field::Order;

/// Tells one version of a file from the next without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(Option<SystemTime>, u64);

impl Stamp {
    /// `None` unless it is a plain file.
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        Some(Self(metadata.modified().ok(), metadata.len()))
    }
}

#[derive(Debug)]
pub struct Origin {
    /// Its own file and then its bases, as they were read; without the built-in ones.
    pub files: Vec<(Arc<Path>, Option<Stamp>)>,
    /// The options and factors that the user gave.
    pub options: Vec<(String, String)>,
    /// Kept for a file that was named by its path, which may not last: that of an import does not.
    pub text: Option<String>,
    /// Of the rows that give none.
    pub order: Order,
}

impl Origin {
    /// `None` for a built-in dissector.
    pub fn path(&self) -> Option<&Path> {
        self.files.first().map(|(path, _)| &**path)
    }
}
