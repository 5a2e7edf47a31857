//! A port on Linux and macOS. `serialport` would open it for writing and leave RTS raised, which
//! makes some adapters drive the bus, so it is opened here.

use std::{
    fs, io,
    os::{
        fd::OwnedFd,
        unix::fs::{FileTypeExt, MetadataExt},
    },
    path::Path,
    time::Duration,
};

use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    fs::{FlockOperation, Mode, OFlags},
    io::Errno,
    termios::{
        self, ControlModes, InputModes, LocalModes, OptionalActions, OutputModes, QueueSelector,
        SpecialCodeIndex,
    },
};

use super::{Controls, Counted, Refusal, ioctl};
use crate::model::{Framing, Parity};

/// A UART stays in step while its clock is within about one part in 25 of the sender's.
#[cfg(not(target_os = "macos"))]
const SPEED_TOLERANCE: u32 = 25;

pub struct Port {
    fd: OwnedFd,
    controls: Controls,
    /// Whether low latency was off before, and has to be put back.
    hastened: bool,
    counters: Option<ioctl::Counters>,
}

impl Port {
    pub fn open(
        path: &Path,
        baud: u32,
        framing: Framing,
        controls: Controls,
    ) -> Result<Self, Refusal> {
        let refusal = |errno| refusal(path, errno);
        let metadata = fs::metadata(path)
            .map_err(|error| Errno::from_io_error(&error).map_or(Refusal::Other(error), refusal))?;
        if !metadata.file_type().is_char_device() || is_another_device(&metadata) {
            return Err(Refusal::NotAPort);
        }
        #[cfg(target_os = "linux")]
        if let Some(holder) = super::holder::find(path) {
            return Err(Refusal::Busy(Some(holder)));
        }
        let flags = OFlags::RDONLY | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let fd = rustix::fs::open(path, flags, Mode::empty()).map_err(refusal)?;
        // Until the port is set it echoes what it hears, so nothing slow may come in between.
        rustix::fs::flock(&fd, FlockOperation::NonBlockingLockExclusive).map_err(refusal)?;
        if termios::tcgetsid(&fd).is_ok() {
            // Only the user's own terminal has a session to tell of.
            return Err(Refusal::NotAPort);
        }
        let mut port = Self { fd, controls, hastened: false, counters: None };
        port.set(baud, framing)?;
        port.discard_input();
        termios::ioctl_tiocexcl(&port.fd).map_err(refusal)?;
        port.hastened = ioctl::set_low_latency(&port.fd, true);
        port.counters = ioctl::counters(&port.fd);
        Ok(port)
    }

    pub(super) fn set_exactly(&mut self, baud: u32, framing: Framing) -> Result<(), Refusal> {
        let mut settings = termios::tcgetattr(&self.fd).map_err(|errno| match errno {
            Errno::NOTTY | Errno::NODEV | Errno::INVAL => Refusal::NotAPort,
            _ => Refusal::Other(errno.into()),
        })?;
        // With parity checks on, a driver blanks bad bytes, and FTDI's their neighbours too.
        settings.input_modes = InputModes::empty();
        settings.output_modes = OutputModes::empty();
        settings.local_modes = LocalModes::empty();
        settings.control_modes = control_modes(framing);
        settings.special_codes[SpecialCodeIndex::VMIN] = 1;
        settings.special_codes[SpecialCodeIndex::VTIME] = 0;
        // macOS refuses unusual rates here, and takes any through an ioctl afterwards.
        let outcome = settings
            .set_speed(if cfg!(target_os = "macos") { 9600 } else { baud })
            .and_then(|()| termios::tcsetattr(&self.fd, OptionalActions::Now, &settings));
        ioctl::set_controls(&self.fd, self.controls);
        match outcome {
            Ok(()) if self.runs_at(baud) => Ok(()),
            Ok(()) | Err(Errno::INVAL) => Err(Refusal::Speed(baud)),
            Err(errno) => Err(Refusal::Other(errno.into())),
        }
    }

    /// A driver that cannot make a rate picks another, without an error.
    #[cfg(not(target_os = "macos"))]
    fn runs_at(&self, baud: u32) -> bool {
        let Ok(set) = termios::tcgetattr(&self.fd) else { return false };
        let speed = ioctl::classic_uart_speed(&self.fd, set.output_speed());
        speed.unwrap_or(set.output_speed()).abs_diff(baud) <= baud / SPEED_TOLERANCE
    }

    #[cfg(target_os = "macos")]
    fn runs_at(&self, baud: u32) -> bool {
        ioctl::set_speed(&self.fd, baud)
    }

    /// Forgets the bytes that were heard with earlier settings.
    pub fn discard_input(&mut self) {
        // A port that fails here fails the next read too, which is reported.
        let _ = termios::tcflush(&self.fd, QueueSelector::IFlush);
    }

    /// Reads what arrives within `patience`, which may be nothing. An error means the port is gone.
    pub fn read(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<usize> {
        let timeout = Timespec::try_from(patience).map_err(io::Error::other)?;
        let mut watched = [PollFd::new(&self.fd, PollFlags::IN)];
        match poll(&mut watched, Some(&timeout)) {
            Ok(0) | Err(Errno::INTR) => return Ok(0),
            outcome => outcome?,
        };
        match rustix::io::read(&self.fd, buffer) {
            Ok(0) => Err(io::ErrorKind::UnexpectedEof.into()),
            Err(Errno::AGAIN | Errno::INTR) if watched[0].revents() == PollFlags::IN => Ok(0),
            outcome => Ok(outcome?),
        }
    }

    /// Nothing, where the driver does not count.
    pub fn counted(&mut self) -> Counted {
        let Some(before) = self.counters else { return Counted::default() };
        let now = ioctl::counters(&self.fd).unwrap_or(before);
        self.counters = Some(now);
        now.since(&before)
    }
}

impl Drop for Port {
    /// The other settings stay: putting echo back would make the port transmit.
    fn drop(&mut self) {
        if self.hastened {
            ioctl::set_low_latency(&self.fd, false);
        }
        let _ = termios::ioctl_tiocnxcl(&self.fd);
    }
}

/// Whether Linux knows a device to be no terminal. Merely opening some, such as a watchdog, has an
/// effect, and any number of programs have `/dev/null` open.
fn is_another_device(device: &fs::Metadata) -> bool {
    const MEMORY_DEVICES: u32 = 1;
    let number = device.rdev() as rustix::fs::Dev;
    let (major, minor) = (rustix::fs::major(number), rustix::fs::minor(number));
    let class = fs::read_link(format!("/sys/dev/char/{major}:{minor}/subsystem"));
    cfg!(target_os = "linux")
        && class.map_or(major == MEMORY_DEVICES, |class| !class.ends_with("tty"))
}

fn control_modes(framing: Framing) -> ControlModes {
    let mut modes = ControlModes::CREAD | ControlModes::CLOCAL | ControlModes::HUPCL;
    modes |= if framing.data_bits == 7 { ControlModes::CS7 } else { ControlModes::CS8 };
    modes.set(ControlModes::PARENB, framing.parity != Parity::None);
    modes.set(ControlModes::PARODD, framing.parity == Parity::Odd);
    modes.set(ControlModes::CSTOPB, framing.stop_bits == 2);
    modes
}

fn refusal(path: &Path, errno: Errno) -> Refusal {
    match errno {
        Errno::NOENT | Errno::NOTDIR | Errno::NODEV | Errno::NXIO => Refusal::Missing,
        Errno::BUSY | Errno::WOULDBLOCK => Refusal::Busy(None),
        Errno::ACCESS | Errno::PERM => Refusal::Forbidden(group_of(path)),
        _ => Refusal::Other(errno.into()),
    }
}

/// The group that owns a port: dialout on Debian, uucp on Arch. Joining root's is no advice.
fn group_of(path: &Path) -> Option<String> {
    let id = Some(fs::metadata(path).ok()?.gid()).filter(|&id| id != 0)?.to_string();
    let groups = fs::read_to_string("/etc/group").ok()?;
    let line = groups.lines().find(|line| line.split(':').nth(2) == Some(&id))?;
    line.split(':').next().map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn framings_become_the_flags_of_posix() {
        let always = ControlModes::CREAD | ControlModes::CLOCAL | ControlModes::HUPCL;
        for (framing, flags) in [
            ("8N1", ControlModes::CS8),
            ("8N2", ControlModes::CS8 | ControlModes::CSTOPB),
            ("7E1", ControlModes::CS7 | ControlModes::PARENB),
            ("8O1", ControlModes::CS8 | ControlModes::PARENB | ControlModes::PARODD),
        ] {
            assert_eq!(control_modes(framing.parse().unwrap()), always | flags);
        }
    }

    #[test]
    fn a_forbidden_port_is_told_from_a_busy_one() {
        let explained = |errno| refusal(Path::new("/no/port"), errno).explain("/no/port");
        assert!(explained(Errno::ACCESS).starts_with("no permission to read /no/port"));
        assert!(explained(Errno::BUSY).starts_with("/no/port is busy"));
    }
}
