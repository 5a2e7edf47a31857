//! `modtap read`.

use std::{path::PathBuf, process::ExitCode};

use super::output::OutputArgs;
use crate::{
    formats::recording,
    input::{Stop, file},
    model::{Framing, LineSettings},
};

const EXAMPLES: &str = "\
Examples:
  modtap read bus.pcapng --device 12=eaton-iq200    name unit 12's registers
  modtap read esphome.log                           any log with the bytes in it
  modtap read bus-*.pcapng --format csv -o all.csv  a rotated recording, as one capture
  modtap read requests.pcapng replies.pcapng        the two wires of one link
  modtap read probe.sr                              logic levels, at whatever baud rate
  modtap read bus.pcapng --filter 'time 02:47-02:49' --record slice.pcapng
  tail -f gateway.log | modtap read -               follow a log as it grows";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A pcap or pcapng capture, a text log, a logic analyser's .sr or CSV, a raw byte dump or a
    /// modtap report, also as gzip, zstd or zip; - is standard input. Several files are read as one capture
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    /// The line's speed, in place of what the file says; it sharpens the timing and is never required
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
    /// Data bits, parity and stop bits, such as 8E1, in place of what the file says
    #[arg(long, value_name = "8N1")]
    framing: Option<Framing>,
    #[command(flatten)]
    output: OutputArgs,
    /// Save the raw reads of the span of time that --filter names, as a recording
    #[arg(long, value_name = "FILE.pcapng", help_heading = "Recording")]
    record: Option<PathBuf>,
    /// Replace the recording if it exists
    #[arg(long, requires = "record", help_heading = "Recording")]
    overwrite: bool,
}

/// How to read files, for every command that takes them.
#[derive(Debug, clap::Args)]
pub struct InputArgs {
    /// What the file is [default: recognised by its content]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    input: Option<file::Format>,
    /// Read only this channel of a logic analyser, or this interface of a pcapng file, by its name
    /// or number; repeatable [default: all that carry Modbus]
    #[arg(long = "channel", value_name = "NAME")]
    channels: Vec<String>,
}

impl InputArgs {
    pub fn options(&self, line: LineSettings) -> file::Options {
        file::Options { line, format: self.input, channels: self.channels.clone() }
    }
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    args.output.redact.refuse(args.record.as_ref().map(|_| "--record"))?;
    let inputs = file::expand(&args.files);
    let mut output = args.output.prepare(&[&inputs, args.record.as_slice()].concat())?;
    if let Some(path) = args.record.clone() {
        let options = recording::Options { path, overwrite: args.overwrite, ..Default::default() };
        output.record_file(options, &inputs)?;
    }
    let stop = Stop::on_signals()?;
    let options = args.input.options(LineSettings { baud: args.baud, framing: args.framing });
    output.run(file::open(&args.files, &options, &stop)?, &stop)
}
