//! The bytes of a file or a pipe, with a look at their start.

use std::{
    fs::{self, File},
    io::{self, Cursor, Read},
    path::Path,
    time::{Duration, Instant},
};

use anyhow::{Context, bail};

use super::pipe::Pipe;
use crate::input::{
    Stop,
    archive::{Archive, Counted, Position},
    is_live,
};

/// How long to gather what a pipe delivers before looking at it. A file that is piped in arrives
/// well within this, and a person does not notice it.
const GATHERING: Duration = Duration::from_millis(50);

enum Supply {
    File(File),
    Unpacked(Box<dyn Read + Send>),
    Pipe(Pipe),
}

pub struct Input {
    supply: Supply,
    /// Grows by the bytes that are read.
    position: Position,
    /// The first bytes, which a reader gets again.
    pub head: Vec<u8>,
    /// Whether `head` is all there is.
    pub is_whole: bool,
}

impl Input {
    pub fn open(path: &Path, stop: &Stop, position: Position) -> anyhow::Result<Self> {
        let supply = if is_stdin(path) {
            Supply::Pipe(Pipe::new(|| Ok(io::stdin()), stop))
        } else if size(path)?.is_some() {
            Supply::File(File::open(path).with_context(|| cannot_open(path))?)
        } else {
            // Opening a FIFO waits for its writer, which Ctrl-C must be able to end.
            let path = path.to_owned();
            Supply::Pipe(Pipe::new(|| File::open(path), stop))
        };
        Ok(Self { supply, position, head: Vec::new(), is_whole: false })
    }

    /// The content of a compressed file, or of a compressed pipe, which `waits`.
    pub fn unpacked(content: impl Read + Send + 'static, waits: bool, stop: &Stop) -> Self {
        let supply = match waits {
            true => Supply::Pipe(Pipe::new(|| Ok(content), stop)),
            false => Supply::Unpacked(Box::new(content)),
        };
        Self { supply, position: Position::default(), head: Vec::new(), is_whole: false }
    }

    /// Whether reading may wait on another program.
    pub fn waits(&self) -> bool {
        matches!(self.supply, Supply::Pipe(_))
    }

    /// Lengthens `head` up to `limit`; from a pipe, by no more than comes without a wait.
    pub fn extend(&mut self, limit: usize) -> io::Result<()> {
        let room = limit.saturating_sub(self.head.len());
        match &mut self.supply {
            Supply::File(file) => {
                self.is_whole = file.take(room as u64).read_to_end(&mut self.head)? < room;
            }
            Supply::Unpacked(content) => {
                self.is_whole = content.take(room as u64).read_to_end(&mut self.head)? < room;
            }
            Supply::Pipe(pipe) => {
                let mut deadline = None;
                while self.head.len() < limit && !self.is_whole {
                    let Some(bytes) = pipe.receive(deadline)? else { break };
                    self.is_whole = bytes.is_empty();
                    self.head.extend(bytes);
                    deadline.get_or_insert_with(|| Instant::now() + GATHERING);
                }
            }
        }
        Ok(())
    }

    /// All the bytes from the first on.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        let rest: Box<dyn Read + Send> = match self.supply {
            Supply::File(file) => Box::new(file),
            Supply::Unpacked(unpacked) => unpacked,
            Supply::Pipe(pipe) => Box::new(pipe),
        };
        Box::new(Counted(Cursor::new(self.head).chain(rest), self.position))
    }

    pub fn into_archive(self) -> anyhow::Result<Archive> {
        match self.supply {
            Supply::File(file) => Archive::open(file),
            _ => Archive::copied(self.into_reader()),
        }
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path == "-"
}

/// The size of a regular file; `None` for a pipe. A port is refused unopened: opening it raises its
/// control lines and may echo onto the bus.
pub fn size(path: &Path) -> anyhow::Result<Option<u64>> {
    let name = path.display().to_string();
    if is_stdin(path) {
        return Ok(None);
    }
    if is_live(&name) {
        bail!("{name} is not a file; to listen to a port or a gateway, run: modtap live {name}");
    }
    let metadata = fs::metadata(path).with_context(|| cannot_open(path))?;
    if metadata.is_dir() {
        let all = path.join("*");
        bail!("{name} is a directory; name the files in it, such as {}", all.display());
    }
    Ok(metadata.is_file().then_some(metadata.len()))
}

fn cannot_open(path: &Path) -> String {
    format!("cannot open {}", path.display())
}
