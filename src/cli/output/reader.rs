//! The reader of a pipe: it may leave while there is nothing to write, and must get no cut event.

use std::{
    fs::File,
    io::{self, Write},
};

use crate::{
    analysis::Needs,
    run::{Output, Run},
};

/// Ends a run that may go on for ever, as a write to the closed pipe would.
#[derive(Default)]
pub struct ReaderWatch(Option<File>);

impl ReaderWatch {
    pub fn of(stream: Option<File>) -> Self {
        Self(stream)
    }
}

impl Output for ReaderWatch {
    fn needs(&self) -> Needs {
        Needs::NOTHING
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        let goes_on = (run.source.live || run.source.waits) && run.end.is_none();
        match &self.0 {
            Some(stream) if goes_on && has_no_reader(stream) => {
                Err(io::ErrorKind::BrokenPipe.into())
            }
            _ => Ok(()),
        }
    }
}

/// Begins a piece only when a pipe has room for all of it, so that a run can end without a reader
/// that has stalled, and leave it no part of an event.
pub struct WholePieces(pub File);

impl Write for WholePieces {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        wait_for_room(&self.0, piece.len());
        self.0.write(piece)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(unix)]
fn wait_for_room(stream: &File, length: usize) {
    use std::{os::unix::fs::FileTypeExt, thread, time::Duration};

    /// A pipe on Linux has 16 pages, which small pieces may leave half empty.
    const SURE_ROOM: u64 = 28 << 10;
    const POLL: Duration = Duration::from_millis(5);

    // Up to this length a pipe takes a write whole or not at all.
    if length <= libc::PIPE_BUF || !stream.metadata().is_ok_and(|it| it.file_type().is_fifo()) {
        return;
    }
    let is_crowded = |unread: u64| unread > 0 && unread + length as u64 > SURE_ROOM;
    while rustix::io::ioctl_fionread(stream).is_ok_and(is_crowded) && !has_no_reader(stream) {
        thread::sleep(POLL);
    }
}

#[cfg(not(unix))]
fn wait_for_room(_stream: &File, _length: usize) {}

/// Linux reports a pipe without a reader as an error; macOS, and a socket, as a hang-up. A terminal
/// that hangs up sends SIGHUP, which decides.
#[cfg(unix)]
fn has_no_reader(stream: &File) -> bool {
    use std::io::IsTerminal;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    let mut watched = [PollFd::new(stream, PollFlags::OUT)];
    poll(&mut watched, Some(&Timespec::default())).is_ok()
        && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
        && !stream.is_terminal()
}

/// Windows tells only at the next write.
#[cfg(not(unix))]
fn has_no_reader(_stream: &File) -> bool {
    false
}
