//! `modtap doctor`.

use std::{io, path::PathBuf, process::ExitCode, time::Duration};

use anyhow::bail;

use super::{
    Usage,
    live::{CaptureArgs, LineArgs},
    options::DeviceArgs,
    output::{Console, Destination, narrowing::parse_filter},
    read::InputArgs,
    redaction::{self, RedactArgs, Redactable},
    survey::Format,
    tell,
};
use crate::{
    analysis::{
        Needs,
        doctor::{Doctor, Layout, Report, Severity},
        filter::Filter,
    },
    formats::json,
    input::{Source, SourceInfo, Stop, file, live},
    model::{Event, Summary},
    output::{
        Narrowing,
        html::{self, Material},
    },
    run::{Output, Redacting, Run},
};

const EXAMPLES: &str = "\
Examples:
  modtap doctor /dev/ttyUSB0                     listen for 10 s, and say what is wrong
  modtap doctor COM3 --duration 5m --record bus.pcapng
  modtap doctor tcp://192.168.1.50:4001          a serial gateway in transparent mode
  modtap doctor bus.pcapng --device 12=eaton-iq200
  modtap doctor bus.pcapng --filter 'time 02:00-03:00'
  modtap doctor bus.pcapng --redact -o bus.html  a page to send to a vendor
  modtap doctor bus.pcapng --strict -o bus.json  for a script: exit 3 on a fault";

/// How long a port is listened to, unless the user says otherwise.
const LISTEN: Duration = Duration::from_secs(10);
/// The exit code of `--strict` when there is a warning or an error.
pub(super) const FAULT_FOUND: u8 = 3;
/// The page's width in a file or a pipe, and its limits on a terminal.
const WIDTH: usize = 80;
const TERMINAL_WIDTHS: (usize, usize) = (40, 110);

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("duration", |arg| arg.help("How long to listen to a port, such as 30s or 2h [default: 10s]")))]
pub struct Args {
    /// A serial port (or the two of one link), a gateway as tcp://HOST:PORT, or files as for `modtap read`
    #[arg(required = true, value_name = "FILE|PORT")]
    inputs: Vec<PathBuf>,
    /// Exit with 3 if there is a warning or an error
    #[arg(long)]
    strict: bool,
    /// Examine only the events that match, such as 'time 02:00-03:00' or 'unit 7'
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    filter: Option<String>,
    /// What to write [default: by the extension of -o, else text]
    #[arg(short, long, ignore_case = true)]
    format: Option<Format>,
    /// Write to a file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    line: LineArgs,
    #[command(flatten)]
    devices: DeviceArgs,
    #[command(flatten)]
    capture: CaptureArgs,
    #[command(flatten)]
    redact: RedactArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let filter = args.filter.as_deref().map(|text| parse_filter("--filter", text)).transpose()?;
    let filter = args.filter.clone().zip(filter);
    let narrowing = Narrowing { filter, redaction: args.redact.parse()?, ..Narrowing::default() };
    args.redact.refuse(args.capture.flag())?;
    let in_use = [&file::expand(&args.inputs), args.capture.files()].concat();
    let destination = Destination::check(args.output.as_deref(), &in_use)?;
    let devices = args.devices.load()?;
    let stop = Stop::on_signals()?;
    let source = args.open(&stop)?;
    let mut run = Run::new(source.info().clone(), devices);
    let (mut console, format) =
        (Console::new(false), Format::chosen(args.format, args.output.as_deref()));
    let diagnosis = match &narrowing.redaction {
        Some(redaction) => {
            let begin = |source: &SourceInfo| Diagnosis::new(format, &narrowing.redacted(), source);
            let mut redacting = Redacting::new(redaction, &run.source, begin);
            run.drive(source, &mut [&mut console, &mut redacting], &stop)?;
            redacting.output
        }
        None => {
            let mut diagnosis = Diagnosis::new(format, &narrowing, &run.source);
            run.drive(source, &mut [&mut console, &mut diagnosis], &stop)?;
            diagnosis
        }
    };
    let Diagnosis { report, material, source, .. } = diagnosis;
    let content = match (material, format) {
        (Some(material), _) => html::report(&material)?,
        (None, Format::Json) => json::pretty(&Redactable::of(&report, &source))?,
        (None, _) => redaction::notice(&source) + &report.page(&source.name, &layout(&destination)),
    };
    let written = destination.write(content.as_bytes(), &stop);
    run.outcome()?;
    // A script that reads only the first lines still wants the verdict.
    written.or_else(|error| if super::is_closed_pipe(&error) { Ok(()) } else { Err(error) })?;
    let faulty = report.findings.iter().any(|finding| finding.severity != Severity::Info);
    Ok(if args.strict && faulty { FAULT_FOUND.into() } else { ExitCode::SUCCESS })
}

impl Args {
    fn open(&self, stop: &Stop) -> anyhow::Result<Box<dyn Source>> {
        let (line, mut options) = (self.line.settings(), self.capture.options());
        let mut names = self.inputs.iter().filter_map(|input| input.to_str());
        let Some(port) = names.find(|name| live::is_live(name)) else {
            if options.recording.is_some() {
                bail!(Usage("--record needs a port or a gateway, not a file".into()));
            }
            if options.duration.is_some() {
                tell("--duration is for ports: a file is read to its end");
            }
            return file::open(&self.inputs, &self.input.options(line), stop);
        };
        let ports: Vec<_> = self.inputs.iter().map(|input| input.display().to_string()).collect();
        if !ports.iter().all(|name| live::is_live(name)) {
            bail!(Usage(format!("{port} is not a file: give either ports, or files")));
        }
        let seconds = options.duration.get_or_insert(LISTEN).as_secs_f64();
        let source = live::start(self.line.open_all(&ports)?, &options, stop)?;
        tell(&format!(
            "listening to {} for {seconds} s; Ctrl-C reports sooner",
            source.info().name
        ));
        Ok(source)
    }
}

/// Waits for the doctor's opinion. If the source fails, it covers what came before.
struct Diagnosis {
    /// A filter, and a doctor of its own for what that keeps.
    part: Option<(Filter, Doctor)>,
    /// What a page shows besides.
    material: Option<Material>,
    source: SourceInfo,
    report: Report,
}

impl Diagnosis {
    fn new(format: Format, narrowing: &Narrowing, source: &SourceInfo) -> Self {
        Self {
            part: narrowing.filter.clone().map(|(_, filter)| (filter, Doctor::new(source.line))),
            material: matches!(format, Format::Html).then(|| Material::new(narrowing, source)),
            source: source.clone(),
            report: Report::default(),
        }
    }
}

impl Output for Diagnosis {
    fn needs(&self) -> Needs {
        if self.part.is_some() { Needs::LABELS } else { Needs::FINDINGS }
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        if let Some((filter, doctor)) = &mut self.part {
            if filter.matches(run.unredacted(event)) {
                doctor.observe(event, &run.devices)
            } else {
                doctor.skip(event)
            }
        }
        self.material.iter_mut().try_for_each(|material| material.event(event, run))
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.material.iter_mut().try_for_each(|material| material.finish(run))?;
        let Some((filter, doctor)) = &mut self.part else {
            self.report = run.analysis.doctor.report(&run.devices);
            return Ok(());
        };
        filter.take_remarks(true).iter().for_each(|remark| tell(remark));
        // The port's own counts of bad characters have no times, and so belong to no part.
        doctor.set_totals(&Summary { is_part: run.totals.is_part, ..Summary::default() });
        run.quiet_until.inspect(|&now| doctor.tick(now));
        self.report = doctor.report(&run.devices);
        Ok(())
    }
}

fn layout(destination: &Destination) -> Layout {
    let zone = jiff::tz::TimeZone::system();
    Layout { width: width(destination), wraps_rows: destination.is_terminal(), zone }
}

pub(super) fn width(destination: &Destination) -> usize {
    let size = destination.is_terminal().then(crossterm::terminal::size);
    match size {
        Some(Ok((columns @ 1.., _))) => {
            usize::from(columns).clamp(TERMINAL_WIDTHS.0, TERMINAL_WIDTHS.1)
        }
        _ => WIDTH,
    }
}
