//! Where an export's bytes go.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use super::Spool;

/// Takes whole events, and leaves no part of one in a file.
pub enum Sink {
    /// A regular file.
    File {
        file: File,
        /// Its name, if it is known and the file holds nothing but this output.
        path: Option<PathBuf>,
        /// Whether a piece has been written.
        begun: bool,
    },
    /// A pipe, a terminal or a device: what was written cannot be taken back.
    Stream(Box<dyn Write>),
    /// One of the others, behind a queue.
    Spooled { spool: Spool, can_widen: bool },
}

impl Sink {
    pub fn file(file: File) -> Self {
        Self::File { file, path: None, begun: false }
    }

    /// Writes `piece`. If a file has no room for it, the file is closed with `ending` instead.
    pub fn write(&mut self, piece: &[u8], ending: &'static [u8]) -> io::Result<()> {
        let (file, begun) = match self {
            Self::Stream(stream) => return stream.write_all(piece).and_then(|()| stream.flush()),
            Self::Spooled { spool, .. } => return spool.write(piece.to_vec(), ending),
            Self::File { file, begun, .. } => (file, begun),
        };
        // Not the position: that says nothing about a file that was opened for appending.
        let start = file.seek(SeekFrom::End(0))?;
        let Err(error) = file.write_all(piece) else {
            *begun = true;
            return Ok(());
        };
        // The first piece holds the beginning that `ending` closes.
        let ending = if *begun { ending } else { &[] };
        if cut(file, start).and_then(|()| file.write_all(ending)).is_err() {
            let _ = cut(file, start);
        }
        Err(error)
    }

    /// How many bytes to gather for a piece. A queue takes each event by itself, so that it can
    /// stop after any.
    #[inline]
    pub(super) fn batch(&self, usual: usize) -> usize {
        if matches!(self, Self::Spooled { .. }) { 0 } else { usual }
    }

    /// See [`Spool::admits`]. Any other sink makes its caller wait, and so misses nothing.
    #[inline]
    pub(super) fn admits(&self, must_miss: bool) -> bool {
        match self {
            Self::Spooled { spool, .. } => spool.admits(must_miss),
            _ => true,
        }
    }

    pub(super) fn is_full(&self) -> bool {
        matches!(self, Self::Spooled { spool, .. } if spool.is_full())
    }

    pub(super) fn can_widen(&self) -> bool {
        matches!(self, Self::File { path: Some(_), .. } | Self::Spooled { can_widen: true, .. })
    }

    /// Gives a table a new header, and each of its rows `more` empty cells. The new file takes the
    /// old one's place in one step.
    pub(super) fn widen(&mut self, header: Vec<u8>, more: usize) -> io::Result<()> {
        let (file, path) = match self {
            Self::Spooled { spool, .. } => {
                return spool.push(header.len(), move |sink| sink.widen(header, more));
            }
            Self::File { file, path: Some(path), .. } => (file, path),
            _ => return Err(io::ErrorKind::Unsupported.into()),
        };
        let mut copy = BufWriter::new(temporary_beside(path)?);
        copy.write_all(&header)?;
        let ending = ",".repeat(more) + "\n";
        for row in BufReader::new(File::open(&path)?).split(b'\n').skip(1) {
            copy.write_all(&row?)?;
            copy.write_all(ending.as_bytes())?;
        }
        let copy = copy.into_inner()?;
        // Some file systems, such as a memory stick's, have no permissions to keep.
        let _ = file.metadata().and_then(|old| copy.as_file().set_permissions(old.permissions()));
        // Without this a power cut could leave an empty file in place of a week's rows.
        copy.as_file().sync_all()?;
        *file = copy.persist(path)?;
        Ok(())
    }
}

/// In the target's folder, because a rename cannot cross file systems.
pub fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().unwrap_or(target);
    // Opened here, so that it has a new file's usual permissions and errors name no made-up file.
    let mut names = tempfile::Builder::new();
    names.prefix("modtap-").suffix(".partial").make_in(folder, |path| File::create_new(path))
}

fn cut(file: &mut File, length: u64) -> io::Result<()> {
    file.set_len(length)?;
    file.seek(SeekFrom::Start(length)).map(drop)
}
