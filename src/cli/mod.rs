//! The command line: arguments and wiring, one file a command.

pub(crate) mod decode;
mod demo;
mod devices;
mod diff;
mod doctor;
mod extcap;
mod find;
mod generate;
mod live;
mod maps;
mod options;
mod output;
mod ports;
mod read;
mod redaction;
pub(crate) mod settings;
mod survey;

use std::{io, process::ExitCode};

use clap::{Parser, Subcommand};

use crate::{device::BadSpec, input::signals, model::text};

const EXAMPLES: &str = "\
Examples:
  modtap demo                                   try it on a simulated bus
  modtap live /dev/ttyUSB0 --record bus.pcapng  listen, find the baud rate, and keep the bytes
  modtap read bus.pcapng --device 12=eaton-iq200
  modtap doctor bus.pcapng                      what is wrong with this bus?
  modtap read bus.pcapng --redact -o bus.html   a page to send to a vendor
  modtap live /dev/ttyUSB0 --mqtt mqtt://HOST   the values, in Home Assistant
  modtap decode 0C 03 00 88 00 02 45 3C         explain a pasted frame";

/// A passive Modbus sniffer: what was asked, what was answered, what it means and what is wrong
#[derive(Debug, Parser)]
#[command(name = "modtap", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Watch a simulated bus, with no hardware
    Demo(demo::Args),
    /// Listen to a serial port or a serial gateway, without ever writing to it
    Live(live::Args),
    /// Read a capture, a log, a byte dump or a report
    Read(read::Args),
    /// Explain pasted frames field by field
    Decode(decode::Args),
    /// Say what is wrong with a bus
    Doctor(doctor::Args),
    /// Say what differs between two captures, or two windows of one
    Diff(diff::Args),
    /// Find the register that holds a value, changed since a mark, or follows another
    Find(find::Args),
    /// List, check, draft, import and export dissectors
    Devices(devices::Args),
    /// List the serial ports, with their USB names
    Ports(ports::Args),
    /// Make modtap a capture interface of Wireshark
    Extcap(extcap::Args),
    /// Print shell completions or the man page
    Generate(generate::Args),
}

/// Arguments that cannot work, found only after parsing. Such a run exits with 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// Runs the command line, as the `modtap` binary does.
pub fn main() -> ExitCode {
    signals::survive_file_size_limit();
    if extcap::is_called() {
        // Being stopped is how a capture ends, and Wireshark would show any message as a failure.
        return exit_code(extcap::answer());
    }
    if let Err(refusal) = output::refuse_passwords(std::env::args_os()) {
        return exit_code(Err(refusal.into()));
    }
    let settings = match settings::Settings::load(std::env::args_os().collect()) {
        Ok(settings) => settings,
        Err(error) => return exit_code(Err(error)),
    };
    let outcome = match parse(&settings).command {
        Command::Demo(args) => demo::run(&args),
        Command::Live(args) => live::run(&args),
        Command::Read(args) => read::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Doctor(args) => doctor::run(&args),
        Command::Diff(args) => diff::run(&args),
        Command::Find(args) => find::run(&args),
        Command::Devices(args) => devices::run(&args),
        Command::Ports(args) => ports::run(&args),
        Command::Extcap(args) => extcap::run(&args),
        Command::Generate(args) => generate::run(&args),
    };
    if let Some(signal) = signals::received() {
        tell(&format!("stopped by {signal}"));
    }
    exit_code(outcome.map_err(|error| settings.locate(error)))
}

fn exit_code(outcome: anyhow::Result<ExitCode>) -> ExitCode {
    outcome.unwrap_or_else(|error| {
        if is_closed_pipe(&error) {
            return ExitCode::SUCCESS;
        }
        tell(&format!("{error:#}"));
        ExitCode::from(if error.is::<Usage>() || error.is::<BadSpec>() { 2 } else { 1 })
    })
}

/// clap quotes a wrong argument as it is, and a shell pattern can bring in any file's name.
fn parse(settings: &settings::Settings) -> Cli {
    Cli::try_parse_from(settings.words()).unwrap_or_else(|error| {
        if let Some(mistake) = error.use_stderr().then(|| settings.blame(&error)).flatten() {
            tell(&mistake.to_string());
            std::process::exit(error.exit_code());
        }
        let is_plain = |arg: std::ffi::OsString| {
            let arg = arg.to_string_lossy();
            text::clean(&arg) == arg
        };
        if !error.use_stderr() || settings.words().into_iter().all(is_plain) {
            error.exit();
        }
        let message = error.render().to_string();
        tell(message.strip_prefix("error: ").unwrap_or(&message));
        std::process::exit(error.exit_code())
    })
}

/// Prints a message on standard error, safely even if it quotes a file or a bus.
fn tell(message: &str) {
    let lines: Vec<_> = message.lines().map(text::clean).collect();
    // With standard error gone there is nobody left to tell.
    let _ = io::Write::write_all(
        &mut io::stderr(),
        format!("modtap: {}\n", lines.join("\n")).as_bytes(),
    );
}

/// Whether the reader of our output left, as `head` does. That ends a run, and is no failure.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let of_json = || cause.downcast_ref::<serde_json::Error>()?.io_error_kind();
        let kind = cause.downcast_ref::<io::Error>().map(io::Error::kind).or_else(of_json);
        kind == Some(io::ErrorKind::BrokenPipe)
    })
}
