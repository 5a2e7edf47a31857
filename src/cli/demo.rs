//! `modtap demo`.

use std::process::ExitCode;

use super::{live::CaptureArgs, output::OutputArgs};
use crate::input::{Stop, demo::Demo, live};

const EXAMPLES: &str = "\
The bus is simulated. Units 2, 3, 4 and 12 are devices that modtap
recognises, unit 7 is one to explore, and unit 31 never answers.
After half a minute, unit 3 begins to drop out now and then.
Unit 7's display would show -4.5 °C, and 3.5 °C in the second half of each
minute, when its heater is on.

Examples:
  modtap demo                                   watch it; ? lists the keys
  modtap demo --duration 3s --format jsonl      the same traffic as JSON
  modtap demo --duration 3min --record demo.pcapng && modtap doctor demo.pcapng";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    capture: CaptureArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    args.output.redact.refuse(args.capture.flag())?;
    let mut output = args.output.prepare(args.capture.files())?;
    let stop = Stop::on_signals()?;
    let options = output.alarms.claim(args.capture.options());
    output.run(live::start(Box::<Demo>::default(), &options, &stop)?, &stop)
}
