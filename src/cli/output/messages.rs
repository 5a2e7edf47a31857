//! What a run says on standard error: progress, news of devices, and how the run went.

use std::{
    io::{self, IsTerminal},
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    analysis::Needs,
    cli::tell,
    device::{Assignment, Choice, sunspec},
    input::{SourceInfo, SourceKind},
    model::{Status, Summary, text},
    output::{Sink, Spool, describe},
    run::{End, Output, Run},
};

/// A file that is read sooner than this gets no progress bar.
const BAR_AFTER: Duration = Duration::from_millis(300);
const LAST_WAIT: Duration = Duration::from_secs(1);
const BAR: &str = "{wide_bar} {percent:>3}%  {bytes} of {total_bytes}, {eta} left";

/// Standard error during a run: messages, with a progress bar below them.
pub struct Console {
    /// When the run began, if it may have a bar.
    began: Option<Instant>,
    bar: Option<ProgressBar>,
    spool: Option<Spool>,
}

impl Console {
    /// A bar would tear up output that goes to the same terminal.
    pub fn new(output_is_terminal: bool) -> Self {
        let wanted = io::stderr().is_terminal() && !output_is_terminal;
        Self { began: wanted.then(Instant::now), bar: None, spool: None }
    }

    /// Queues the messages: standard error may be the very pipe or terminal that has stalled.
    pub fn never_wait(&mut self) -> io::Result<()> {
        self.spool = Some(Spool::start(|| Ok(Sink::Stream(Box::new(io::sink()))))?);
        Ok(())
    }

    fn tell(&self, message: &str) {
        match (&self.spool, &self.bar) {
            (Some(spool), _) if spool.is_full() => {}
            (Some(spool), _) => {
                let message = message.to_owned();
                let _never_fails = spool.push(message.len(), move |_| {
                    tell(&message);
                    Ok(())
                });
            }
            (None, Some(bar)) => bar.suspend(|| tell(message)),
            (None, None) => tell(message),
        }
    }
}

impl Drop for Console {
    /// What is said after the run comes after what was said during it.
    fn drop(&mut self) {
        self.spool.iter().for_each(|spool| _ = spool.drain(LAST_WAIT));
    }
}

impl Output for Console {
    fn needs(&self) -> Needs {
        Needs::NOTHING
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        run.messages.iter().for_each(|message| self.tell(message));
        if run.take_ring() && io::stderr().is_terminal() {
            let _nobody_to_hear = io::Write::write_all(&mut io::stderr(), b"\x07");
        }
        run.recognised.iter().filter_map(device_news).for_each(|news| self.tell(&news));
        if self.began.is_some_and(|began| began.elapsed() >= BAR_AFTER)
            && let Some((done, total)) = run.progress
        {
            let bar = self.bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template(BAR);
                let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
                ProgressBar::new(total).with_style(style).with_finish(ProgressFinish::AndClear)
            });
            bar.set_position(done);
        }
        Ok(())
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.bar = None;
        if run.end == Some(End::Interrupted) {
            self.tell(&format!("interrupted before the end of {}", run.source.name));
        }
        Ok(())
    }
}

/// What to say when a unit's device has been inferred or is suspected.
pub fn device_news(Assignment { unit, device, choice, options }: &Assignment) -> Option<String> {
    let options: Vec<_> = options.iter().map(|(name, value)| format!("{name}={value}")).collect();
    match choice {
        // The options of SunSpec are heard, and not assumed.
        Choice::Inferred(evidence) if !options.is_empty() && **device != *sunspec::ID => {
            Some(format!(
                "unit {unit} is inferred to be {device}: {evidence}. Its options are assumed; \
             if one is wrong, change it in --device {unit}={device},{}",
                options.join(",")
            ))
        }
        Choice::Inferred(evidence) => {
            Some(format!("unit {unit} is inferred to be {device}: {evidence}"))
        }
        Choice::Suggested(evidence) => Some(format!(
            "unit {unit} may be {device} ({evidence}); to use it, add --device {unit}={device}"
        )),
        Choice::Named | Choice::Reported => None,
    }
}

/// Says how a run without the screen went, and gives its error, if it has one.
pub fn conclude(run: &Run, wants_totals: bool, shown: Option<u64>) -> anyhow::Result<()> {
    let has_traffic = run.totals.transactions > 0;
    for unit in run.devices.unheard().filter(|_| has_traffic) {
        tell(&format!("--device names unit {unit}, which was never heard"));
    }
    let outcome = run.outcome().and_then(|()| check_for_modbus(run));
    outcome.iter().flatten().for_each(|remark| tell(remark));
    if wants_totals && has_traffic {
        tell(&totals(&run.totals, shown));
    }
    outcome.map(drop)
}

/// A capture of a silent bus or of other traffic is a result, and gets a remark. Text with no
/// traffic is the wrong file.
pub fn check_for_modbus(run: &Run) -> anyhow::Result<Option<String>> {
    let Run { source, totals, .. } = run;
    let is_capture = source.live || matches!(source.kind, SourceKind::Pcap | SourceKind::Report);
    match no_modbus(source, totals).filter(|_| run.end == Some(End::Complete)) {
        Some(why) if totals.bytes == 0 && !is_capture => anyhow::bail!(why),
        remark => Ok(remark),
    }
}

/// The closing line of a run.
fn totals(totals: &Summary, shown: Option<u64>) -> String {
    let totals = describe::totals(totals);
    match shown {
        Some(shown) => format!("{totals}; {} shown", text::count(shown, "event")),
        None => totals,
    }
}

/// What to say if the input held not one good frame.
fn no_modbus(source: &SourceInfo, totals: &Summary) -> Option<String> {
    let corrupt = totals.with_status(Status::Corrupt);
    if totals.transactions > corrupt || totals.frames > corrupt {
        return None;
    }
    let name = if source.name == "-" { "standard input" } else { &source.name };
    if corrupt > 0 && 2 * totals.noise_bytes < totals.bytes {
        return Some(format!("no frame in {name} is intact; `modtap doctor` looks for the cause"));
    }
    let advice = "`modtap doctor` looks for a wrong baud rate, framing or wiring";
    let why = match totals {
        Summary { bytes: 1.., .. } => {
            format!("no good frame in {}; {advice}", text::count(totals.bytes, "byte"))
        }
        Summary { skipped_packets: count @ 1.., .. } => {
            format!("{} of other traffic skipped", text::count(*count, "packet"))
        }
        Summary { skipped_lines: count @ 1.., .. } => {
            format!("{} of other text skipped", text::count(*count, "line"))
        }
        _ if source.live => "not one byte was heard".to_owned(),
        _ => "it holds no traffic".to_owned(),
    };
    Some(format!("no Modbus found in {name}: {why}"))
}
