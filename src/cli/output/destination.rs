//! Where `-o` leads, and how to write there without harm to an input or an old report.

use std::{
    fs::{self, File, Metadata},
    io::{self, IsTerminal},
    path::{Path, PathBuf},
    sync::mpsc,
    thread,
    time::Duration,
};

use anyhow::{Context, bail};
use tempfile::TempPath;

use super::{
    identity,
    reader::{ReaderWatch, WholePieces},
};
use crate::{
    cli::Usage,
    input::{Stop, live},
    output::{Sink, Spool, temporary_beside},
};

/// How often a wait for a FIFO's reader looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(50);

const NO_DEVICE: &str = "it is a device, and modtap writes to none; give a file's name";

pub enum Destination {
    Stdout,
    /// A FIFO, or a device such as /dev/null.
    Special(PathBuf),
    /// A regular file, old or new.
    File(PathBuf),
}

enum Place {
    File(File, Option<PathBuf>),
    Stdout,
    Special(PathBuf),
}

type Opened = (Sink, Option<Draft>, ReaderWatch);

/// A report under a temporary name, which is removed unless the report is published.
pub struct Draft {
    temporary: TempPath,
    target: PathBuf,
}

impl Destination {
    /// Refuses a place that the run reads or records, or that cannot be written.
    pub fn check(output: Option<&Path>, in_use: &[PathBuf]) -> anyhow::Result<Self> {
        let mut inputs = in_use.iter().filter(|path| path.as_os_str() != "-");
        let Some(path) = output.filter(|path| path.as_os_str() != "-") else {
            let is_input = |file: &Metadata| inputs.any(|input| identity::names(input, file));
            if identity::redirected_stdout().map(|(_, file)| file).as_ref().is_some_and(is_input) {
                bail!(Usage("standard output leads to the input file: send it elsewhere".into()));
            }
            return Ok(Self::Stdout);
        };
        // On Windows even asking about a port opens it.
        if cfg!(windows) && path.to_str().is_some_and(live::is_live) {
            bail!("cannot write {}: {NO_DEVICE}", path.display());
        }
        let (old, target) = (fs::metadata(path).ok(), identity::resolve(path));
        let is_input = |input: &PathBuf| match &old {
            Some(old) => !identity::is_harmless(old) && identity::names(input, old),
            None => identity::resolve(input) == target,
        };
        if inputs.any(is_input) || old.iter().any(|old| old.is_file() && identity::is_stdin(old)) {
            let path = path.display();
            bail!(Usage(format!("-o {path} is a file that this run uses: choose another name")));
        }
        Self::of(path, old.as_ref()).with_context(|| format!("cannot write {}", path.display()))
    }

    fn of(path: &Path, old: Option<&Metadata>) -> anyhow::Result<Self> {
        let ends_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        match old {
            _ if ends_as_folder || path.is_dir() => bail!("it is a folder; give a file's name"),
            Some(old) if identity::is_stdout(old) => return Ok(Self::Stdout),
            Some(old) if old.is_file() => drop(File::options().write(true).open(path)?),
            Some(old) if identity::is_harmless(old) || identity::is_stderr(old) => {
                return Ok(Self::Special(path.to_owned()));
            }
            Some(_) => bail!(NO_DEVICE),
            None => {}
        }
        temporary_beside(&identity::resolve(path))?;
        Ok(Self::File(path.to_owned()))
    }

    pub fn is_terminal(&self) -> bool {
        match self {
            Self::Stdout => io::stdout().is_terminal(),
            Self::Special(path) => {
                let is_stderr = fs::metadata(path).is_ok_and(|found| identity::is_stderr(&found));
                path == Path::new("/dev/tty") || is_stderr && io::stderr().is_terminal()
            }
            Self::File(_) => false,
        }
    }

    pub fn name(&self) -> String {
        match self {
            Self::Stdout => "standard output".to_owned(),
            Self::Special(path) | Self::File(path) => path.display().to_string(),
        }
    }

    /// Whether both lead to one place, where two outputs would garble each other.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Stdout, Self::Stdout) => true,
            (Self::File(one), Self::File(other)) | (Self::Special(one), Self::Special(other)) => {
                identity::resolve(one) == identity::resolve(other)
                    || fs::metadata(one).is_ok_and(|one| identity::names(other, &one))
            }
            _ => false,
        }
    }

    /// Whether a file is there that the output would replace.
    pub fn is_taken(&self) -> bool {
        matches!(self, Self::File(path) if path.exists())
    }

    /// Writes a whole report at once, in place of any old one.
    pub fn write(&self, content: &[u8], stop: &Stop) -> anyhow::Result<()> {
        let write = || {
            let (mut sink, draft, _) = self.open(false, stop)?;
            sink.write(content, &[])?;
            drop(sink);
            draft.map_or(Ok(()), Draft::publish)
        };
        write().with_context(|| format!("cannot write {}", self.name()))
    }

    /// A file grows under its own name if `in_place`, and otherwise as a draft.
    pub fn open(&self, in_place: bool, stop: &Stop) -> io::Result<Opened> {
        let (place, draft) = self.reach(in_place)?;
        let (sink, reader) = match place {
            Place::File(file, path) => (Sink::File { file, path, begun: false }, None),
            Place::Stdout => {
                (Sink::Stream(Box::new(io::stdout())), identity::as_file(io::stdout()))
            }
            Place::Special(path) => {
                let file = open_special(&path, stop)?;
                let reader = file.try_clone().ok();
                (Sink::Stream(Box::new(file)), reader)
            }
        };
        Ok((sink, draft, ReaderWatch::of(reader)))
    }

    /// The same behind a queue, for an output that must hold up no other.
    pub fn open_spooled(&self, in_place: bool) -> io::Result<Opened> {
        let (place, draft) = self.reach(in_place)?;
        let can_widen = matches!(place, Place::File(_, Some(_)));
        let reader = matches!(place, Place::Stdout).then(|| identity::as_file(io::stdout()));
        let spool = Spool::start(move || {
            Ok(Sink::Stream(match place {
                Place::File(file, path) => return Ok(Sink::File { file, path, begun: false }),
                Place::Special(path) => {
                    Box::new(WholePieces(File::options().write(true).open(path)?))
                }
                Place::Stdout => match identity::as_file(io::stdout()) {
                    Some(file) => Box::new(WholePieces(file)),
                    None => Box::new(io::stdout()),
                },
            }))
        })?;
        Ok((Sink::Spooled { spool, can_widen }, draft, ReaderWatch::of(reader.flatten())))
    }

    /// Does all of the opening that cannot wait for a reader.
    fn reach(&self, in_place: bool) -> io::Result<(Place, Option<Draft>)> {
        let place = match self {
            Self::Stdout => match identity::redirected_stdout() {
                Some((file, _)) => Place::File(file, None),
                None => Place::Stdout,
            },
            Self::Special(path) => Place::Special(path.clone()),
            Self::File(path) if in_place => {
                Place::File(File::create(path)?, Some(identity::resolve(path)))
            }
            Self::File(path) => {
                let target = identity::resolve(path);
                let (file, temporary) = temporary_beside(&target)?.into_parts();
                if let Ok(old) = fs::metadata(&target) {
                    // Some file systems, such as a memory stick's, have no permissions to keep.
                    let _ = file.set_permissions(old.permissions());
                }
                let place = Place::File(file, Some(temporary.to_path_buf()));
                return Ok((place, Some(Draft { temporary, target })));
            }
        };
        Ok((place, None))
    }
}

impl Draft {
    /// Gives the report its name, in one step.
    pub fn publish(self) -> io::Result<()> {
        Ok(self.temporary.persist(self.target)?)
    }

    /// Keeps the report beside the old one, and gives its name.
    pub fn set_aside(self) -> io::Result<PathBuf> {
        Ok(self.temporary.keep()?)
    }
}

/// Opening a FIFO waits for its reader, and no signal ends that wait.
fn open_special(path: &Path, stop: &Stop) -> io::Result<File> {
    let (opened, waiting) = mpsc::channel();
    let path = path.to_owned();
    thread::spawn(move || opened.send(File::options().write(true).open(path)));
    loop {
        match waiting.recv_timeout(POLL) {
            Ok(file) => return file,
            Err(_) if stop.is_raised() => return Err(io::ErrorKind::BrokenPipe.into()),
            Err(_) => {}
        }
    }
}
