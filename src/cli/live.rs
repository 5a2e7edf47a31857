//! `modtap live`, and the flags that other commands take to listen in the same way.

use std::{path::PathBuf, process::ExitCode, time::Duration};

use super::{Usage, options, output::OutputArgs};
use crate::{
    formats::recording,
    input::{Stop, live},
    model::{Framing, LineSettings},
};

const EXAMPLES: &str = "\
Examples:
  modtap live /dev/ttyUSB0                       find the baud rate, and show the traffic
  modtap live COM3 --baud 19200 --framing 8E1 --device 12=eaton-iq200
  modtap live /dev/ttyUSB0 /dev/ttyUSB1          the two wires of one link, in either order
  modtap live tcp://192.168.1.50:4001            a serial gateway in transparent mode
  modtap live /dev/ttyUSB0 --record bus.pcapng --rotate 1h --keep 48
  modtap live /dev/ttyUSB0 --on 'unit 12 silent 30s' --exec ./notify.sh
  modtap live /dev/ttyUSB0 --format pcapng | wireshark -k -i -";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A serial port (see `modtap ports`), or a serial gateway as tcp://HOST:PORT. Give two for the
    /// two wires of RS232, RS422 or four-wire RS485
    #[arg(required = true, value_name = "PORT")]
    ports: Vec<String>,
    #[command(flatten)]
    line: LineArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    capture: CaptureArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    args.output.redact.refuse(args.capture.flag())?;
    let mut output = args.output.prepare(args.capture.files())?;
    let stop = Stop::on_signals()?;
    let tap = args.line.open_all(&args.ports)?;
    let options = output.alarms.claim(args.capture.options());
    output.run(live::start(tap, &options, &stop)?, &stop)
}

/// How a serial line is set.
#[derive(Debug, clap::Args)]
pub struct LineArgs {
    /// The line's speed. On a port, `auto` finds it by listening
    #[arg(short, long, value_name = "N|auto", default_value = "auto", value_parser = baud)]
    baud: Baud,
    /// Data bits, parity and stop bits, such as 8E1 [default: found with the speed, or else heard as 8N1]
    #[arg(long, value_name = "8N1")]
    framing: Option<Framing>,
    /// The level of the port's DTR line. Some adapters hear nothing while it is off
    #[arg(
        long,
        value_name = "on|off",
        default_value = "off",
        ignore_case = true,
        hide_possible_values = true
    )]
    dtr: Level,
    /// The level of the port's RTS line. Many adapters transmit while it is on, and jam the bus
    #[arg(
        long,
        value_name = "on|off",
        default_value = "off",
        ignore_case = true,
        hide_possible_values = true
    )]
    rts: Level,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Level {
    On,
    Off,
}

impl LineArgs {
    /// What the user said of the line; `auto` says nothing.
    pub fn settings(&self) -> LineSettings {
        LineSettings { baud: self.baud.0, framing: self.framing }
    }

    /// Opens one port, or two as the wires of one link.
    pub fn open_all(&self, ports: &[String]) -> anyhow::Result<Box<dyn live::Tap>> {
        match ports {
            [port] => self.open(port),
            [one, other] if one == other => Err(Usage(format!("{one} is named twice")).into()),
            [one, other] => Ok(Box::new(live::Pair::new([self.open(one)?, self.open(other)?]))),
            _ => Err(Usage("give one port, or the two of one link".to_owned()).into()),
        }
    }

    /// Opens a port or a gateway as the user said.
    pub fn open(&self, port: &str) -> anyhow::Result<Box<dyn live::Tap>> {
        let controls = live::Controls { dtr: self.dtr == Level::On, rts: self.rts == Level::On };
        live::open(port, self.settings(), controls)
    }
}

#[derive(Clone, Copy, Debug)]
struct Baud(Option<u32>);

fn baud(text: &str) -> Result<Baud, &'static str> {
    match text.parse() {
        Ok(rate @ 1..) => Ok(Baud(Some(rate))),
        _ if text.eq_ignore_ascii_case("auto") => Ok(Baud(None)),
        _ => Err("expected a baud rate such as 9600, or auto"),
    }
}

/// How long to listen, and what to keep.
#[derive(Debug, clap::Args)]
pub struct CaptureArgs {
    /// Stop listening after this long, such as 30s, 10m or 2h
    #[arg(long, value_name = "TIME", value_parser = options::duration)]
    duration: Option<Duration>,
    /// Keep every raw read with its time, for `modtap read`
    #[arg(long, value_name = "FILE.pcapng", help_heading = "Recording")]
    record: Option<PathBuf>,
    /// Replace the recording if it exists
    #[arg(long, requires = "record", help_heading = "Recording")]
    overwrite: bool,
    /// Start a new file at this size (100MB) or after this long (1h); give it twice for both
    #[arg(long, value_name = "SIZE|TIME", value_parser = rotation, requires = "record", help_heading = "Recording")]
    rotate: Vec<Rotation>,
    /// Delete the oldest files of a rotating recording, so that N are left
    #[arg(long, value_name = "N", requires = "rotate", help_heading = "Recording")]
    keep: Option<std::num::NonZeroUsize>,
}

impl CaptureArgs {
    /// `--record`, if it was given.
    pub fn flag(&self) -> Option<&'static str> {
        self.record.as_ref().map(|_| "--record")
    }

    /// The files that the run will write.
    pub fn files(&self) -> &[PathBuf] {
        self.record.as_slice()
    }

    pub fn options(&self) -> live::Options {
        let recording = self.record.clone().map(|path| recording::Options {
            path,
            overwrite: self.overwrite,
            rotate_bytes: self.rotate.iter().filter_map(|rotation| rotation.bytes).min(),
            rotate_after: self.rotate.iter().filter_map(|rotation| rotation.time).min(),
            keep: self.keep.map(usize::from),
        });
        live::Options { duration: self.duration, recording }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Rotation {
    bytes: Option<u64>,
    time: Option<Duration>,
}

/// A size must end in B, and a time needs its unit: `10M` or `10` could be meant as either.
fn rotation(text: &str) -> Result<Rotation, &'static str> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number = text[..text.len() - unit.len()].parse::<f64>().unwrap_or_default();
    let units = [("B", 1e0), ("kB", 1e3), ("MB", 1e6), ("GB", 1e9)];
    let size = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim()));
    let bytes = size.map(|(_, bytes)| (number * bytes) as u64).filter(|&bytes| bytes > 0);
    let time = options::duration(text).ok().filter(|_| !["", "M"].contains(&unit));
    if bytes.is_none() && time.is_none() {
        return Err("expected a size such as 500kB, 100MB or 1GB, or a time such as 10m, 1h or 1d");
    }
    Ok(Rotation { bytes, time })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rotation_is_a_size_or_a_time_and_never_a_guess() {
        assert_eq!(rotation("1.5MB"), Ok(Rotation { bytes: Some(1_500_000), time: None }));
        let time = Some(Duration::from_secs(600));
        assert_eq!(rotation("10m"), Ok(Rotation { bytes: None, time }));
        for text in ["10", "10M", "0kB", "MB", ""] {
            assert!(rotation(text).is_err(), "{text}");
        }
    }
}
