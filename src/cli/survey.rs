//! What `find` and `diff` share: each reads files to their end, and then writes one answer.

use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::bail;

use super::{
    options::DeviceArgs,
    output::{Console, Destination, conclude},
    read::InputArgs,
};
use crate::{
    analysis::Needs,
    input::{SourceInfo, Stop, file},
    model::{Event, Framing, LineSettings},
    output,
    run::{End, Output, Run},
};

#[derive(Debug, clap::Args)]
pub struct SurveyArgs {
    /// What to write [default: by the extension of -o, else text]
    #[arg(short, long, ignore_case = true)]
    format: Option<Format>,
    /// Write to a file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    /// The line's speed, in place of what the files say
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
    /// Data bits, parity and stop bits, such as 8E1, in place of what the files say
    #[arg(long, value_name = "8N1")]
    framing: Option<Framing>,
    #[command(flatten)]
    devices: DeviceArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For people
    Text,
    /// For programs
    Json,
    /// One page for a browser, from doctor and diff
    Html,
}

impl Format {
    /// That of `--format`, or else the one that the name of `-o` asks for.
    pub fn chosen(given: Option<Self>, output: Option<&Path>) -> Self {
        given.unwrap_or(match output.map(output::Format::of_file) {
            Some(output::Format::Json) => Self::Json,
            Some(output::Format::Html) => Self::Html,
            _ => Self::Text,
        })
    }
}

impl SurveyArgs {
    pub fn format(&self) -> Format {
        Format::chosen(self.format, self.output.as_deref())
    }

    /// Refuses an output that would replace one of `files`, or a dissector.
    pub fn destination(&self, files: &[PathBuf]) -> anyhow::Result<Destination> {
        let in_use: Vec<_> = file::expand(files).into_iter().chain(self.devices.files()).collect();
        Destination::check(self.output.as_deref(), &in_use)
    }

    /// Shows `each` every event of `files`. An answer about a part of them would mislead, so a
    /// read that fails or is interrupted is an error.
    pub fn read(
        &self,
        files: &[PathBuf],
        needs: Needs,
        each: impl FnMut(&Event, &Run),
    ) -> anyhow::Result<Run> {
        Ok(self.read_into(files, |_| Each(needs, each))?.0)
    }

    /// The same, for the output that `begin` makes once the files are open.
    pub fn read_into<O: Output>(
        &self,
        files: &[PathBuf],
        begin: impl FnOnce(&SourceInfo) -> O,
    ) -> anyhow::Result<(Run, O)> {
        let (devices, stop) = (self.devices.load()?, Stop::on_signals()?);
        let options = self.input.options(LineSettings { baud: self.baud, framing: self.framing });
        let source = file::open(files, &options, &stop)?;
        let mut run = Run::new(source.info().clone(), devices);
        let mut output = begin(&run.source);
        run.drive(source, &mut [&mut Console::new(false), &mut output], &stop)?;
        conclude(&run, false, None)?;
        if run.end != Some(End::Complete) {
            bail!("{} was not read to its end", run.source.name);
        }
        Ok((run, output))
    }
}

/// Writes the answer. A reader that left early, as `head` does, still gets the exit status.
pub fn answer(destination: &Destination, content: &str) -> anyhow::Result<()> {
    let written = destination.write(content.as_bytes(), &Stop::on_signals()?);
    written.or_else(|error| if super::is_closed_pipe(&error) { Ok(()) } else { Err(error) })
}

struct Each<F>(Needs, F);

impl<F: FnMut(&Event, &Run)> Output for Each<F> {
    fn needs(&self) -> Needs {
        self.0
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        self.1(event, run);
        Ok(())
    }
}
