//! A serial port that can only be read.

#[cfg(target_os = "linux")]
mod holder;
#[cfg(unix)]
mod ioctl;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::io;

#[cfg(unix)]
pub use unix::Port;
#[cfg(windows)]
pub use windows::Port;

use crate::model::{Framing, LineErrors};

/// The levels at which a port's two outputs are held. Both are off unless the user says otherwise,
/// since some adapters switch their transmitter on with one of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Controls {
    pub dtr: bool,
    pub rts: bool,
}

impl Controls {
    /// What else to try on a silent line, as a further sentence.
    pub fn advice(self) -> &'static str {
        match (self.dtr, self.rts) {
            (false, false) => {
                " Some adapters hear nothing without --dtr on, and a few need --rts on, which \
                 makes others transmit"
            }
            (false, true) => " Some adapters hear nothing without --dtr on",
            (true, false) => " A few adapters need --rts on, which makes others transmit",
            (true, true) => "",
        }
    }
}

impl Port {
    pub fn set(&mut self, baud: u32, framing: Framing) -> Result<(), Refusal> {
        // An Arduino with native USB resets into its bootloader when it is set to exactly 1200
        // baud and DTR is or goes low. One less is the same rate to a UART; one more would be
        // rounded up to 1800 by an old CP2102. A driver that takes only listed rates has no Arduino.
        match self.set_exactly(if baud == 1200 { 1199 } else { baud }, framing) {
            Err(Refusal::Speed(_)) if baud == 1200 => self.set_exactly(baud, framing),
            outcome => outcome,
        }
    }
}

/// What the driver counted since it was last asked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counted {
    pub errors: LineErrors,
    /// Times that the adapter or the driver had no room for a byte.
    pub overruns: u64,
}

/// Why a port cannot be opened.
#[derive(Debug)]
pub enum Refusal {
    Missing,
    /// In use, by the program named if that is known.
    Busy(Option<String>),
    /// Not for this user, but for the group named if that is known.
    Forbidden(Option<String>),
    #[cfg(unix)]
    NotAPort,
    /// The driver would not take this baud rate.
    Speed(u32),
    Other(io::Error),
}

impl Refusal {
    /// What is wrong with `port`, and what to do about it.
    pub fn explain(&self, port: &str) -> String {
        match self {
            Self::Missing => format!(
                "{port} does not exist\nIs the adapter plugged in? `modtap ports` lists the ports."
            ),
            Self::Busy(holder) => format!(
                "{port} is busy: {} is using it\nmodtap needs an adapter of its own, wired to the \
                 same bus: on a shared port it would take the other program's bytes. Close that \
                 program, or pick another port from `modtap ports`.",
                holder.as_deref().unwrap_or("another program")
            ),
            Self::Forbidden(group) if cfg!(target_os = "linux") => {
                let group = group.as_deref().unwrap_or("dialout");
                format!(
                    "no permission to read {port}\nJoin the {group} group with `sudo usermod -aG \
                     {group} $USER`, then log out and in again."
                )
            }
            Self::Forbidden(_) => {
                format!("no permission to read {port}\nAsk an administrator for access to it.")
            }
            #[cfg(unix)]
            Self::NotAPort => format!(
                "{port} is not a serial port\n`modtap read` opens files and pipes; `modtap ports` \
                 lists the ports."
            ),
            Self::Speed(baud) => {
                format!("{port} cannot run at {baud} baud\nCheck --baud, or try another adapter.")
            }
            Self::Other(error) => format!(
                "cannot open {port}: {error}\n`modtap ports` lists the ports that there are."
            ),
        }
    }
}
