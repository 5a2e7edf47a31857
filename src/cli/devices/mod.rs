//! `modtap devices`.

mod data;
mod details;
mod draft;
mod export;
mod import;
mod list;
mod matching;
mod show;

use std::{
    io::{self, Write},
    process::ExitCode,
};

use unicode_width::UnicodeWidthStr;

use super::{options::LangArgs, tell};
use crate::{device::Catalog, model::text};

const EXAMPLES: &str = "\
Examples:
  modtap devices                               list the dissectors
  modtap devices eaton                         those of a maker, or for a model
  modtap devices show eaton-iq200 current      find a register
  modtap devices match bus.pcapng              which device each unit may be, and why
  modtap devices draft bus.pcapng --unit 7     start a dissector from a unit's traffic
  modtap devices check ./mine.toml             validate a file and run its examples
  modtap devices export xy-md02 --to esphome   write its sensors for another tool
  modtap devices import list.csv -o mine.toml  start a dissector from a register list";

const CHECK_EXAMPLES: &str = "\
Examples:
  modtap devices check ./mine.toml
  modtap devices check dissectors/*/*.toml";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    /// Words that a dissector's id, title, maker or models must all have
    #[arg(value_name = "WORD")]
    search: Vec<String>,
    #[command(flatten)]
    lang: LangArgs,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Print a dissector's register table
    Show(show::Args),
    /// Rank the dissectors against each unit of a capture
    Match(matching::Args),
    /// Validate dissector files and run their examples
    #[command(after_help = CHECK_EXAMPLES)]
    Check {
        /// Dissector files, or the ids of listed dissectors
        #[arg(required = true, value_name = "FILE")]
        files: Vec<String>,
    },
    /// Write a first dissector for a unit from its traffic, with guessed types
    Draft(draft::Args),
    /// Write a dissector from a register list, or from another tool's map
    Import(import::Args),
    /// Write a dissector as a configuration for Home Assistant or ESPHome, or as a register list
    Export(export::Args),
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let mut code = ExitCode::SUCCESS;
    let catalog = Catalog::of_user();
    match &args.command {
        None => list::run(&catalog, &args.search, args.lang.lang(), &mut out)?,
        Some(Command::Show(show)) => show::run(show, &catalog, args.lang.lang(), &mut out)?,
        Some(Command::Match(args)) => matching::run(args, &catalog, &mut out)?,
        Some(Command::Draft(args)) => draft::run(args)?,
        Some(Command::Import(args)) => import::run(args)?,
        Some(Command::Export(it)) => export::run(it, &catalog, args.lang.lang())?,
        Some(Command::Check { files }) => {
            for file in files {
                if !check(&catalog, file, &mut out)? {
                    code = ExitCode::FAILURE;
                }
            }
        }
    }
    out.flush()?;
    Ok(code)
}

/// Whether the file is sound.
fn check(catalog: &Catalog, file: &str, out: &mut impl Write) -> io::Result<bool> {
    let checked = match catalog.source(file).and_then(|source| Ok(source.check()?)) {
        Ok(checked) => checked,
        Err(error) => {
            tell(&format!("{error:#}"));
            return Ok(false);
        }
    };
    checked.dissector.caveat().into_iter().for_each(tell);
    checked.failures.iter().for_each(|failure| tell(&failure.to_string()));
    if checked.untried > 0 {
        let untried = text::count(checked.untried, "value");
        tell(&format!(
            "{file} is too large to be built with all its options: {untried} left untried"
        ));
    }
    let fields = text::count(checked.dissector.fields().len(), "field");
    let examples = text::count(checked.examples, "example");
    match (text::clean(file), checked.failures.len()) {
        (file, 0) => writeln!(out, "{file}: ok, {fields}, {examples}")?,
        (file, failed) => writeln!(out, "{file}: {failed} of {examples} failed")?,
    }
    out.flush()?;
    Ok(checked.failures.is_empty())
}

/// Lines cells up, whatever their script.
pub(super) fn columns<const N: usize>(
    rows: &[[String; N]],
    out: &mut impl Write,
) -> io::Result<()> {
    let widest = |column: usize| rows.iter().map(|row| text::clean(&row[column]).width()).max();
    let widths: [usize; N] = std::array::from_fn(|column| widest(column).unwrap_or(0));
    for row in rows {
        let mut line = String::new();
        for (cell, width) in row.iter().map(|cell| text::clean(cell)).zip(widths) {
            line.push_str(&cell);
            line.extend(std::iter::repeat_n(' ', width - cell.width() + 2));
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}
