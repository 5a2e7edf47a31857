//! `--format` and `-o`: whether there is a screen, and which format goes where.

use std::{
    env,
    io::{self, IsTerminal},
    path::PathBuf,
};

use anyhow::bail;

use super::{Destination, file::Target};
use crate::{cli::Usage, output::Format};

#[derive(Debug, clap::Args)]
pub struct TargetArgs {
    /// What to show or write; tui with -o gives both [default: by the extension of -o, else tui on
    /// a terminal, else text]
    #[arg(short, long, ignore_case = true)]
    format: Option<Form>,
    /// Write to a file, and not to standard output; - is standard output. Repeatable
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Form {
    /// The interactive screen
    Tui,
    /// One line an exchange
    Text,
    /// One JSON object a line
    Jsonl,
    /// One JSON document, for someone else who has modtap
    Json,
    /// One row a value; see also --wide and --per-exchange
    Csv,
    /// Decoded frames for Wireshark
    Pcapng,
    /// One page for a browser, to send to a vendor
    Html,
}

impl Form {
    fn format(self) -> Option<Format> {
        Some(match self {
            Self::Tui => return None,
            Self::Text => Format::Text,
            Self::Jsonl => Format::Jsonl,
            Self::Json => Format::Json,
            Self::Csv => Format::Csv,
            Self::Pcapng => Format::Pcapng,
            Self::Html => Format::Html,
        })
    }
}

/// What the other flags mean for the choice.
pub struct Circumstances<'a> {
    /// The files that the run reads or records, which `-o` must not replace.
    pub in_use: &'a [PathBuf],
    /// A flag that only text and files heed.
    pub only_for_files: Option<&'static str>,
    /// A flag that only CSV heeds, and that so asks for it.
    pub only_for_csv: Option<&'static str>,
    /// Whether `--guess` was given, which only text heeds.
    pub guesses: bool,
    /// Whether the values go elsewhere, as to a broker.
    pub is_published: bool,
}

impl TargetArgs {
    /// Whether there is a screen, and what is written.
    pub fn choose(&self, given: &Circumstances<'_>) -> anyhow::Result<(bool, Vec<Target>)> {
        let has_screen = self.has_screen(given)?;
        let format = self.format.and_then(Form::format);
        let usual = if given.only_for_csv.is_some() { Format::Csv } else { Format::Text };
        let mut targets = self.files(format, usual, given.in_use)?;
        let wants_stdout =
            format.is_some() || given.only_for_files.is_some() || !given.is_published;
        if targets.is_empty() && !has_screen && wants_stdout {
            let destination = Destination::check(None, given.in_use)?;
            targets.push(Target { destination, format: format.unwrap_or(usual) });
        }
        if let Some(flag) = given.only_for_csv
            && targets.iter().all(|target| target.format != Format::Csv)
        {
            bail!(Usage(format!("{flag} is for CSV: use --format csv, or -o FILE.csv")));
        }
        if given.guesses && targets.iter().all(|target| target.format != Format::Text) {
            let instead = "for other formats, make a dissector with `modtap devices draft`";
            bail!(Usage(format!("--guess is for text; {instead}")));
        }
        for target in targets.iter().filter(|target| target.destination.is_terminal()) {
            if has_screen {
                let name = target.destination.name();
                bail!(Usage(format!("the screen and {name} cannot share the terminal")));
            }
            if target.format == Format::Pcapng {
                let advice = "pcapng is binary and would garble the terminal: \
                              add -o FILE.pcapng, or pipe it into `wireshark -k -i -`";
                bail!(Usage(advice.to_owned()));
            }
        }
        Ok((has_screen, targets))
    }

    fn has_screen(&self, given: &Circumstances<'_>) -> Result<bool, Usage> {
        let refuse = |why| Err(Usage(format!("{why}: choose another --format, such as text")));
        let on_terminal = io::stdout().is_terminal();
        let can_draw = on_terminal && env::var_os("TERM").is_none_or(|term| term != "dumb");
        // A paste and the screen's keys cannot share one terminal.
        let is_paste =
            given.in_use.iter().any(|path| path.as_os_str() == "-") && io::stdin().is_terminal();
        match (self.format, given.only_for_files) {
            (Some(Form::Tui), Some(flag)) if self.output.is_empty() => {
                refuse(format!("the screen has no {flag}"))
            }
            (Some(Form::Tui), _) if !on_terminal => refuse("the screen needs a terminal".into()),
            (Some(Form::Tui), _) => Ok(true),
            (None, None) => Ok(self.output.is_empty() && can_draw && !is_paste),
            _ => Ok(false),
        }
    }

    /// `format` decides for a lone `-o`. Of several, it decides for those whose names do not.
    fn files(
        &self,
        format: Option<Format>,
        usual: Format,
        in_use: &[PathBuf],
    ) -> anyhow::Result<Vec<Target>> {
        let mut targets: Vec<Target> = Vec::new();
        for path in &self.output {
            let destination = Destination::check(Some(path), in_use)?;
            if targets.iter().any(|target| target.destination.is_same(&destination)) {
                bail!(Usage(format!("-o names {} twice", destination.name())));
            }
            let named = Format::named_by(path);
            let format = if self.output.len() == 1 { format.or(named) } else { named.or(format) };
            targets.push(Target { destination, format: format.unwrap_or(usual) });
        }
        if !targets.is_empty() && format.is_some_and(|it| targets.iter().all(|to| to.format != it))
        {
            let advice = "with several -o, each file's extension chooses its format, so nothing is \
                          left for --format: drop it, or add `-o -` for standard output";
            bail!(Usage(advice.to_owned()));
        }
        Ok(targets)
    }
}
