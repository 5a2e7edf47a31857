//! `modtap decode`.

mod frames;
mod guesses;
mod paste;
mod tree;

use std::{
    io::{self, IsTerminal, Read, Write},
    process::ExitCode,
};

use anyhow::{Context, ensure};

use super::{Usage, options::DeviceArgs, output, tell};
use crate::{
    analysis::explain,
    device::Devices,
    input::{SourceInfo, SourceKind, log},
    model::{Event, Note, Record, Transaction, note, text},
    output::{Closing, Exporter, Format, Opening, Sink},
};

const EXAMPLES: &str = "\
Examples:
  modtap decode 0C 03 00 88 00 02 45 3C 0C 03 04 43 55 66 80 09 67 --device 12=eaton-iq200
  modtap decode 0x01,0x03,0x00,0x00,0x00,0x02    a wrong or missing CRC is worked out
  modtap decode :010300000002FA                  Modbus ASCII
  modtap decode 000100000006010300000002         Modbus TCP
  modtap decode --guess 0C0304435566800967       what the registers may be
  modtap decode < frames.txt                     a frame a line";

/// A thousand of the longest frames, spelled `0x00, `. More than that is a capture.
const LONGEST_PASTE: u64 = 2 << 20;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// RTU, ASCII or Modbus TCP frames, spelled as in any log [default: standard input]
    #[arg(value_name = "HEX")]
    words: Vec<String>,
    /// What to write
    #[arg(short, long, default_value = "text", ignore_case = true)]
    format: Form,
    /// Also show what the unnamed registers seem to be, and why
    #[arg(long)]
    guess: bool,
    #[command(flatten)]
    devices: DeviceArgs,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Form {
    /// Each field with its bytes
    Text,
    /// A report, as `modtap read` writes it
    Json,
    /// The same, one object a line
    Jsonl,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let is_text = matches!(args.format, Form::Text);
    ensure!(is_text || !args.guess, Usage("--guess is for text".into()));
    let mut devices = args.devices.load()?;
    let records = if args.words.is_empty() || args.words == ["-"] {
        log::paste::records(&read_stdin()?).map_err(anyhow::Error::msg)?
    } else {
        paste::arguments(&args.words).map_err(Usage)?
    };
    for record in &records {
        if let Record::Message(message) = record {
            tell(message);
        }
    }
    let has_bytes = records.iter().any(|record| record.chunk().is_some());
    ensure!(has_bytes, "no bytes given: try `modtap decode 0C 03 00 88 00 02 45 3C`");
    let mut events = frames::find(records);
    for transaction in transactions(&mut events) {
        if let Some(news) = devices.label(transaction).as_ref().and_then(output::device_news) {
            tell(&news);
        }
    }
    if transactions(&mut events).filter_map(|found| found.access()).any(|at| at.address.is_none()) {
        tell("a reply does not say which addresses were read: paste its request before it");
    }
    let has_frames = events.iter().any(|event| event.transaction().is_some());
    match args.format {
        Form::Text => {
            let guesses = guesses::rows(&events, &devices);
            let shown = if args.guess { &guesses[..] } else { &[] };
            io::stdout().write_all(tree::draw(&events, shown).as_bytes())?;
            if !args.guess && guesses.iter().any(|rows| !rows.is_empty()) {
                tell("some registers may be more than plain numbers: add --guess to see what");
            }
        }
        Form::Json => report(Format::Json, events, &devices)?,
        Form::Jsonl => report(Format::Jsonl, events, &devices)?,
    }
    ensure!(has_frames, "no Modbus frame found: one has a unit, a function and a 2-byte CRC");
    Ok(ExitCode::SUCCESS)
}

/// The events of the command's arguments, after they have been drawn. For the fuzzer.
#[cfg(any(fuzzing, test))]
pub fn explained(words: &[String]) -> Vec<Event> {
    let mut events = frames::find(paste::arguments(words).unwrap_or_default());
    tree::draw(&events, &guesses::rows(&events, &Devices::default()));
    transactions(&mut events).for_each(note_right_checksums);
    events
}

fn read_stdin() -> anyhow::Result<String> {
    if io::stdin().is_terminal() {
        let end = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
        tell(&format!("paste frames in hex, then press {end} on a new line"));
    }
    let mut bytes = Vec::new();
    let read = io::stdin().take(LONGEST_PASTE + 1).read_to_end(&mut bytes);
    let length = read.context("cannot read standard input")? as u64;
    ensure!(length <= LONGEST_PASTE, "over 2 MiB is too much to explain: use `modtap read`");
    Ok(text::encoding::decode(&bytes).0)
}

fn transactions(events: &mut [Event]) -> impl Iterator<Item = &mut Transaction> {
    events.iter_mut().filter_map(|event| match event {
        Event::Transaction(transaction) => Some(transaction),
        _ => None,
    })
}

fn report(format: Format, mut events: Vec<Event>, devices: &Devices) -> io::Result<()> {
    transactions(&mut events).for_each(note_right_checksums);
    let source =
        SourceInfo { name: "paste".to_owned(), kind: SourceKind::Text, ..SourceInfo::default() };
    let opening = Opening { source: &source, filter: None, narrowing: &Default::default() };
    let mut exporter = Exporter::begin(format, &opening, Sink::Stream(Box::new(io::stdout())));
    let mut closing = Closing { devices: devices.assignments(), ..Closing::default() };
    for event in &events {
        closing.totals.count(event);
        exporter.event(event, None)?;
    }
    exporter.end(&closing)
}

fn note_right_checksums(transaction: &mut Transaction) {
    let notes = transaction.frames().filter_map(|(role, frame)| {
        let (right, offset) = (explain::right_checksum(frame, role)?, frame.offset);
        let message = format!("the checksum of the frame at offset {offset} should be {right}");
        Some(Note::new(note::RIGHT_CHECKSUM, message))
    });
    let notes: Vec<Note> = notes.collect();
    transaction.notes.extend(notes);
}
