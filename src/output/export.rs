//! One format, written as a run goes on.

use std::io;

use super::{
    Closing, Exporter, Format, Narrowing, Opening, Shown, Sink, Writer, narrow::Sieve, part::Part,
};
use crate::{
    analysis::{
        Needs,
        alarm::{Change, Tracker},
    },
    input::SourceInfo,
    model::{Event, Gap, GapReason, Summary, Time},
    run::{Output, Run},
};

pub struct Export {
    format: Format,
    sieve: Option<Sieve>,
    /// Set if findings are written as they open and clear.
    findings: Option<Tracker>,
    passed: Passed,
}

/// Where the events go that passed the sieve.
struct Passed {
    exporter: Exporter,
    /// Set if a filter chooses the events.
    part: Option<Part>,
    shown: u64,
    /// Since when the sink has had no room, and for what.
    missed: Option<(Option<Time>, Summary)>,
    /// The gaps that stand for missed events.
    gaps: Summary,
}

impl Export {
    pub fn begin(format: Format, narrowing: &Narrowing, source: &SourceInfo, sink: Sink) -> Self {
        let filter = narrowing.filter.as_ref().map(|(text, _)| text.as_str());
        let exporter = Exporter::begin(format, &Opening { source, filter, narrowing }, sink);
        let part = filter.map(|_| Part::new(format, source.line));
        let passed = Passed { exporter, part, shown: 0, missed: None, gaps: Summary::default() };
        // They are findings of all the traffic, of which a filter may be meant to hide some.
        let has_findings = narrowing.findings || source.live && filter.is_none();
        let findings = (format == Format::Jsonl && has_findings).then(Tracker::default);
        Self { format, findings, sieve: Sieve::new(narrowing), passed }
    }

    fn sums_up_findings(&self) -> bool {
        self.format == Format::Json && self.passed.part.is_none()
    }

    /// Goes on after a gap, once the sink has room again.
    fn resume(&mut self) -> io::Result<()> {
        if self.passed.missed.is_none() || self.passed.exporter.sink().is_full() {
            return Ok(());
        }
        self.sieve.iter_mut().for_each(Sieve::start_afresh);
        self.passed.close_gap()
    }
}

impl Passed {
    fn take(&mut self, event: &Event, shown: &Shown<'_>, run: &Run) -> io::Result<()> {
        self.part.iter_mut().for_each(|part| part.add(event, &run.devices));
        if !self.exporter.sink().admits(self.missed.is_some()) {
            self.missed.get_or_insert_with(|| (event.time(), Summary::default())).1.count(event);
            return Ok(());
        }
        self.shown += 1;
        self.exporter.encoder.prepare(event, shown, run);
        self.exporter.event(event, Some(shown))
    }

    fn tell(&mut self, changes: &[Change]) {
        if self.missed.is_none() {
            changes.iter().for_each(|change| self.exporter.finding(change));
        }
    }

    fn close_gap(&mut self) -> io::Result<()> {
        let Some((time, missed)) = self.missed.take() else { return Ok(()) };
        let lost_bytes = Some(missed.bytes);
        let gap = Event::Gap(Gap { time, lost_bytes, reason: GapReason::SlowOutput });
        self.gaps.count(&gap);
        self.exporter.event(&gap, None)
    }
}

impl Writer for Export {
    fn shown(&self) -> Option<u64> {
        self.sieve.is_some().then_some(self.passed.shown)
    }
}

impl Output for Export {
    fn needs(&self) -> Needs {
        let follows = self.findings.is_some();
        let evidence = self.passed.exporter.encoder.needs_evidence();
        Needs {
            findings: follows || self.sums_up_findings(),
            pauses: follows,
            evidence,
            ..Needs::LABELS
        }
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        self.resume()?;
        let Self { sieve, passed, findings, .. } = self;
        match sieve {
            Some(sieve) => {
                sieve.sift(event, run, &mut |event, shown| passed.take(event, shown, run))
            }
            None => passed.take(event, &Shown::WHOLE, run),
        }?;
        if let Some(findings) = findings {
            passed.tell(&findings.event(event, &run.analysis.doctor, &run.devices));
        }
        Ok(())
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        self.resume()?;
        if let Some(findings) = &mut self.findings {
            let (now, is_over) = (run.settled_until, run.end.is_some());
            self.passed.tell(&findings.tick(now, is_over, &run.analysis.doctor, &run.devices));
        }
        if run.source.live || run.source.waits { self.passed.exporter.flush() } else { Ok(()) }
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        let (shows_findings, passed) = (self.sums_up_findings(), &mut self.passed);
        if let Some(sieve) = &mut self.sieve {
            sieve.finish(run, &mut |event, shown| passed.take(event, shown, run))?;
        }
        passed.close_gap()?;
        passed.exporter.encoder.advise(run);
        let mut contents = match &passed.part {
            Some(part) => part.closing(&run.devices),
            None => Closing {
                diagnosis: shows_findings.then(|| run.analysis.doctor.report(&run.devices)),
                ..Closing::of(run)
            },
        };
        contents.totals.gaps += passed.gaps.gaps;
        contents.totals.lost_bytes =
            contents.totals.lost_bytes.saturating_add(passed.gaps.lost_bytes);
        let incomplete = Closing::of(run).incomplete;
        let closing = Closing { shown: self.shown(), incomplete, ..contents };
        self.passed.exporter.end(&closing)
    }
}
