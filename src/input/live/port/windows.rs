//! A port on Windows, through `serialport`. Windows gives a port to one program at a time, does
//! not echo, and has no error counters.

use std::{
    io::{self, ErrorKind, Read},
    path::Path,
    time::Duration,
};

use serialport::{ClearBuffer, DataBits, SerialPort, StopBits};

use super::{Controls, Counted, Refusal};
use crate::model::{Framing, Parity};

pub struct Port {
    port: Box<dyn SerialPort>,
    controls: Controls,
}

impl Port {
    pub fn open(
        path: &Path,
        baud: u32,
        framing: Framing,
        controls: Controls,
    ) -> Result<Self, Refusal> {
        let name = path.to_string_lossy();
        // The rate is left to `set`, which knows the ones to avoid.
        let opened = serialport::new(name.as_ref(), 9600).dtr_on_open(controls.dtr).open();
        let mut port = Self { port: opened.map_err(|error| refusal(&name, error))?, controls };
        port.set(baud, framing)?;
        port.discard_input();
        Ok(port)
    }

    pub(super) fn set_exactly(&mut self, baud: u32, framing: Framing) -> Result<(), Refusal> {
        let data_bits = if framing.data_bits == 7 { DataBits::Seven } else { DataBits::Eight };
        let stop_bits = if framing.stop_bits == 2 { StopBits::Two } else { StopBits::One };
        let parity = match framing.parity {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
        };
        let outcome =
            self.port.set_baud_rate(baud).map_err(|_| Refusal::Speed(baud)).and_then(|()| {
                (self.port.set_data_bits(data_bits))
                    .and_then(|()| self.port.set_parity(parity))
                    .and_then(|()| self.port.set_stop_bits(stop_bits))
                    .map_err(|error| Refusal::Other(error.into()))
            });
        // Each setting puts both lines back to off. An adapter without them has nothing to set.
        let _ = self.port.write_request_to_send(self.controls.rts);
        let _ = self.port.write_data_terminal_ready(self.controls.dtr);
        outcome
    }

    /// Forgets the bytes that were heard with earlier settings.
    pub fn discard_input(&mut self) {
        // A port that fails here fails the next read too, which is reported.
        let _ = self.port.clear(ClearBuffer::Input);
    }

    /// Reads what arrives within `patience`, which may be nothing. An error means the port is gone.
    pub fn read(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<usize> {
        if self.port.timeout() != patience {
            self.port.set_timeout(patience)?;
        }
        match self.port.read(buffer) {
            Err(error) if error.kind() == ErrorKind::TimedOut => Ok(0),
            outcome => outcome,
        }
    }

    pub fn counted(&mut self) -> Counted {
        Counted::default()
    }
}

/// `serialport` has one error for a missing port and a busy one; the list tells them apart.
fn refusal(name: &str, error: serialport::Error) -> Refusal {
    let name = name.trim_start_matches(r"\\.\");
    let ports = serialport::available_ports().unwrap_or_default();
    let is_listed = ports.iter().any(|port| port.port_name.eq_ignore_ascii_case(name));
    match error.kind() {
        serialport::ErrorKind::NoDevice if is_listed => Refusal::Busy(None),
        serialport::ErrorKind::NoDevice => Refusal::Missing,
        serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => Refusal::Forbidden(None),
        _ => Refusal::Other(error.into()),
    }
}
