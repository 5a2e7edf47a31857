//! One format, written as a run goes on.

use std::{io, time::Duration};

use super::{Closing, Exporter, Format, Opening, Sink, Writer, changes::Changes, part::Part};
use crate::{
    analysis::{Needs, filter::Filter, only::Only},
    input::SourceInfo,
    model::Event,
    run::{End, Output, Run},
};

/// Which of a run's events the user wants.
#[derive(Clone, Default)]
pub struct Narrowing {
    /// As it was typed, and parsed.
    pub filter: Option<(String, Filter)>,
    #[allow(dead_code)]
    pub only: Only,
    pub changes: bool,
    #[allow(dead_code)]
    pub every: Option<Duration>,
}

pub struct Export {
    exporter: Exporter,
    format: Format,
    filter: Option<(Filter, Part)>,
    changes: Option<Changes>,
    shown: u64,
}

impl Export {
    pub fn begin(format: Format, narrowing: &Narrowing, source: &SourceInfo, sink: Sink) -> Self {
        let ((text, filter), changes) = (narrowing.filter.clone().unzip(), narrowing.changes);
        let opening = Opening { source, filter: text.as_deref(), changes };
        let exporter = Exporter::begin(format, &opening, sink);
        let filter = filter.map(|filter| (filter, Part::new(format, source.line)));
        Self { exporter, format, filter, changes: changes.then(Changes::default), shown: 0 }
    }
}

impl Writer for Export {
    fn shown(&self) -> Option<u64> {
        (self.filter.is_some() || self.changes.is_some()).then_some(self.shown)
    }
}

impl Output for Export {
    fn needs(&self) -> Needs {
        Needs { findings: self.format == Format::Json && self.filter.is_none(), ..Needs::LABELS }
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        if let Some((filter, part)) = &mut self.filter {
            if !filter.matches(event) {
                return Ok(());
            }
            part.add(event, &run.devices);
        }
        let (Some(changes), Some(transaction)) = (&mut self.changes, event.transaction()) else {
            self.shown += 1;
            return self.exporter.event(event, None);
        };
        let mut narrowed = transaction.clone();
        let Some(cells) = changes.narrow(&mut narrowed) else { return Ok(()) };
        self.shown += 1;
        self.exporter.event(&Event::Transaction(narrowed), Some(&cells))
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        if run.source.live || run.source.waits { self.exporter.flush() } else { Ok(()) }
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        if self.changes.as_ref().is_some_and(Changes::forgot) {
            run.say(format!("--changes met over {} values, so some came again", Changes::LIMIT));
        }
        let contents = match &self.filter {
            Some((_, part)) => part.closing(&run.devices),
            None => Closing {
                totals: run.totals.clone(),
                listened_until: run.quiet_until,
                devices: run.devices.assignments(),
                findings: self.needs().findings.then(|| run.analysis.doctor.findings(&run.devices)),
                ..Closing::default()
            },
        };
        self.exporter.end(&Closing {
            shown: self.shown(),
            incomplete: match &run.end {
                Some(End::Failed(why)) => Some(why.clone()),
                Some(End::Interrupted) => Some("interrupted".to_owned()),
                Some(End::Complete) | None => None,
            },
            ..contents
        })
    }
}
