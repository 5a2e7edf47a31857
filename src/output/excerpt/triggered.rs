//! `--record` with `--before` or `--after`: only what lies around the matches of `--on` is written.

use std::{io, sync::mpsc::Receiver, time::Duration};

use super::{
    cutter::{Cutter, Out},
    windows::{MEMORY, Margins, Windows},
};
use crate::{
    analysis::{Needs, alarm::Match},
    formats::recording::Recorder,
    input::live::Scribe,
    model::{Event, Record, Time, text},
    output::alarm::Lookout,
    run::{Output, Run},
};

/// A finding opens some time after its trouble began. This much more is held back for it.
const FINDING_DELAY: Duration = Duration::from_secs(120);

pub struct Triggered {
    lookout: Lookout,
    windows: Windows,
    /// By how much the start of what matches may precede the match.
    delay: Duration,
    /// Gone after a failure, so that no copies pile up.
    parts: Option<(Cutter, Scribe)>,
    /// The latest time that a record had, for one that has none.
    latest: Time,
    matches: u64,
    has_warned: bool,
}

impl Triggered {
    pub fn new(
        lookout: Lookout,
        margins: Margins,
        copies: Receiver<Record>,
        recorder: Recorder,
    ) -> anyhow::Result<Self> {
        let of_findings =
            if lookout.matcher.needs().findings { FINDING_DELAY } else { Duration::ZERO };
        Ok(Self {
            delay: lookout.matcher.longest_silence().max(of_findings),
            lookout,
            windows: Windows::new(margins),
            parts: Some((Cutter::new(copies), Scribe::start(recorder, MEMORY)?)),
            latest: Time::utc(0),
            matches: 0,
            has_warned: false,
        })
    }

    fn cut(&mut self, step: impl FnOnce(&mut Cutter, Out<'_>)) {
        let Some((cutter, _)) = &mut self.parts else { return };
        step(cutter, &mut |record, tag| {
            self.latest = tag.time.unwrap_or(self.latest);
            self.windows.push(record, self.latest);
        });
    }

    /// Keeps what `matches` ask for, and lets go of what none after `now` can.
    fn keep(&mut self, matches: &[Match<'_>], now: Option<Time>) {
        for found in matches {
            let time = found.time().unwrap_or(self.latest);
            let since = match found {
                Match::Event(_) => None,
                Match::Finding(change) => change.trouble.since,
                Match::Silence(silence) => Some(silence.since),
            };
            self.windows.open(since.map_or(time, |since| since.max(time.minus(self.delay))), time);
            self.matches += 1;
        }
        now.into_iter().for_each(|now| self.windows.drop_before(now.minus(self.delay)));
    }

    /// A recording that cannot go on ends the run, as a whole one does.
    fn write(&mut self, run: &Run, is_over: bool) -> io::Result<()> {
        let Some((_, scribe)) = &mut self.parts else { return Ok(()) };
        // A file can wait for the disk, and a bus cannot.
        self.windows.ready.drain(..).for_each(|record| scribe.push(record, !run.source.live));
        let outcome = if is_over || scribe.has_failed() { scribe.finish() } else { Ok(()) };
        scribe.take_news().for_each(|news| run.say(news));
        outcome.map_err(|error| {
            self.parts = None;
            run.cut_short();
            io::Error::other(format!("{error:#}"))
        })
    }
}

impl Output for Triggered {
    fn needs(&self) -> Needs {
        self.lookout.matcher.needs()
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        self.cut(|cutter, out| cutter.event(event, false, out));
        let matches = self.lookout.event(event, run);
        // A mark can overtake an exchange that is still open.
        self.keep(&matches, event.time().filter(|_| !matches!(event, Event::Mark(_))));
        Ok(())
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        if run.settled_until.is_some() && run.settled_until == run.quiet_until {
            self.cut(Cutter::release);
        }
        let matches = self.lookout.tick(run);
        self.keep(&matches, run.settled_until);
        if self.windows.has_overflowed && !std::mem::replace(&mut self.has_warned, true) {
            let megabytes = MEMORY >> 20;
            run.say(format!("--before asks for more than {megabytes} MB, so less is kept"));
        }
        self.write(run, false)
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.cut(Cutter::release);
        self.windows.finish();
        self.write(run, true)?;
        let name = run.source.recording.as_deref().unwrap_or_default();
        run.say(match self.matches {
            0 => format!("--on never matched, so {name} holds no traffic"),
            count => format!("{name} holds the traffic around {}", text::count(count, "match")),
        });
        Ok(())
    }
}
