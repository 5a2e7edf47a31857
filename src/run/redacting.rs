//! Gives an output a run of its own, whose events are redacted.

use std::io;

use super::{Batch, End, Output, Run};
use crate::{
    analysis::{
        Needs,
        redact::{Redaction, Redactor},
    },
    device::Devices,
    input::SourceInfo,
    model::{Event, Redacted},
};

/// The output sees what `modtap read` would make of the result, so nothing that the first run
/// worked out from the real bytes can reach it.
pub struct Redacting<O> {
    pub output: O,
    pub redactor: Redactor,
    pub run: Run,
}

impl<O: Output> Redacting<O> {
    /// `begin` makes the output, for the source as it is to be described.
    pub fn new(
        redaction: &Redaction,
        source: &SourceInfo,
        begin: impl FnOnce(&SourceInfo) -> O,
    ) -> Self {
        let word = || Redacted::WORD.to_owned();
        let source = SourceInfo {
            name: word(),
            filter: source.filter.as_ref().map(|_| word()),
            redacted: Some(redaction.kept()),
            is_excerpt: source.is_excerpt,
            kind: source.kind,
            line: source.line,
            live: source.live,
            waits: source.waits,
            ..SourceInfo::default()
        };
        Self {
            output: begin(&source),
            redactor: Redactor::new(redaction),
            run: Run::new(source, Devices::default()),
        }
    }

    /// Ticks the inner run, and finishes it if there is an `end`.
    fn follow(&mut self, run: &Run, end: Option<End>) -> io::Result<()> {
        let (summary, last_tick) = (run.totals.clone(), run.quiet_until);
        let mut batch =
            Batch { summary, last_tick, open_since: run.settled_until, end, ..Batch::default() };
        let outcome = self.run.take(&mut batch, &mut [&mut self.output]);
        self.run.take_said().into_iter().for_each(|message| run.say(message));
        outcome
    }
}

impl<O: Output> Output for Redacting<O> {
    fn needs(&self) -> Needs {
        Needs::LABELS
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        let mut redacted = self.redactor.event(event, &run.devices);
        self.run.unredacted = Some(event.clone());
        if self.run.next_id == 0 {
            self.run.devices = Devices::with_catalog(run.devices.catalog().clone());
        }
        redacted.transaction().and_then(|exchange| self.run.devices.observe(exchange));
        self.run.pass(&mut redacted, &mut self.output)
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        if run.end.is_some() { Ok(()) } else { self.follow(run, None) }
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        let end = match &run.end {
            // The reason names the file or the port.
            Some(End::Failed(_)) => End::Failed("the input failed".to_owned()),
            end => end.clone().unwrap_or(End::Interrupted),
        };
        self.follow(run, Some(end))
    }
}
