//! `modtap devices draft FILE --unit N`.

mod heard;
mod remarks;

use std::path::{Path, PathBuf};

use anyhow::bail;

use self::heard::Heard;
use crate::{
    analysis::guess::{Certainty, Guess, Guesses, Nature},
    cli::{
        Usage,
        output::{Console, Destination},
        read::InputArgs,
        tell,
    },
    device::{Devices, Selector},
    import::draft::Draft,
    input::{Stop, file},
    model::{LineSettings, text},
    run::{End, Run},
};

const EXAMPLES: &str = "\
Each field is named by its address. Its type is a guess, with the evidence in a comment above it.

Examples:
  modtap devices draft bus.pcapng --unit 7 -o pump.toml
  modtap devices draft plant.pcap --unit 10.0.0.5/1 -o meter.toml
  modtap devices draft esphome.log                 only one unit answers; to standard output";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Captures or logs, as for `modtap read`
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The unit to describe; on a network, HOST[:PORT]/UNIT picks one server's
    /// [default: the only one that answers]
    #[arg(short, long, value_name = "UNIT")]
    unit: Option<Selector>,
    /// Write the dissector here, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, alias = "force", requires = "output")]
    overwrite: bool,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let destination = Destination::check(args.output.as_deref(), &args.files)?;
    let refuse_to_replace = || match destination.is_taken() && !args.overwrite {
        true => Err(Usage(format!(
            "{} exists: choose another name, or add --overwrite",
            destination.name()
        ))),
        false => Ok(()),
    };
    refuse_to_replace()?;
    let stop = Stop::on_signals()?;
    let source = file::open(&args.files, &args.input.options(LineSettings::default()), &stop)?;
    let mut run = Run::new(source.info().clone(), Devices::default());
    let mut heard = Heard::new(args.unit);
    run.drive(source, &mut [&mut heard, &mut Console::new(false)], &stop)?;
    run.outcome()?;
    if run.end == Some(End::Interrupted) {
        bail!("no draft was written");
    }

    let unit = heard.unit(&run.source.name)?;
    let guesses = heard.evidence.unit(unit).map(|it| Guesses::of(it, None)).unwrap_or_default();
    let stem = args.output.as_deref().and_then(Path::file_stem).map(|it| it.to_string_lossy());
    let capture = Path::new(&run.source.name).file_name().unwrap_or_default().to_string_lossy();
    let draft = Draft {
        id: &stem.unwrap_or_else(|| format!("unit-{}", unit.unit).into()),
        origin: format!("unit {unit} in {capture}"),
        remarks: remarks::heading(&heard),
        rows: remarks::rows(&heard, unit, &guesses),
        exchanges: heard.examples().collect(),
    };
    let made = draft.into_dissector()?;
    // Reading may have taken long enough for someone to make the file.
    refuse_to_replace()?;
    destination.write(made.text.as_bytes(), &Stop::default())?;

    remarks::limits(&heard).for_each(|limit| tell(&limit));
    let is_open = |it: &&Guess| it.certainty == Certainty::Open && it.nature != Nature::Blank;
    let open = match guesses.iter().filter(is_open).count() {
        0 => String::new(),
        open => format!("; for {open} of them the bytes cannot tell the type"),
    };
    tell(&format!("wrote {} to {}{open}", text::count(made.fields, "field"), destination.name()));
    if let Destination::File(path) = &destination {
        tell(&format!("use it with --device {unit}={}", Path::new(".").join(path).display()));
    }
    Ok(())
}
