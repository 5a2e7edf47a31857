//! Writes the history to a file, a few events at a time.

use anyhow::Context;

use super::{App, Period, SavePrompt, traffic::Query, work::repeat};
use crate::{
    analysis::filter::Filter,
    device::Devices,
    input::SourceInfo,
    model::{Event, text},
    output::{Narrowing, Saver},
    ui::history::{History, Id},
};

pub struct Save {
    pub next: Id,
    pub end: Id,
    saver: Saver,
    query: Option<Query>,
    period: Option<Period>,
    exchanges: u64,
    error: Option<anyhow::Error>,
}

impl Save {
    fn step(&mut self, history: &History, devices: &Devices) -> Option<()> {
        let (id, mut event) = history.advance(&mut self.next, self.end)?;
        let is_wanted = matches!(event, Event::Line { .. })
            || self.query.as_ref().is_none_or(|query| query.matches(&mut event, devices))
                && self.period.as_ref().is_none_or(|period| period.holds(id, &event));
        if is_wanted {
            self.exchanges += u64::from(event.transaction().is_some());
            self.error = self.saver.event(event).err();
        }
        self.error.is_none().then_some(())
    }
}

impl App {
    pub(super) fn start_save(&mut self, prompt: &SavePrompt) -> anyhow::Result<()> {
        let path = prompt.path();
        path.file_name().filter(|_| !path.is_dir()).context("type a name for the file")?;
        let query = self.traffic.query.clone().filter(|_| prompt.is_filtered);
        query.iter().for_each(|query| query.filter.rewind());
        let period = self.traffic.period.clone().filter(|_| prompt.is_filtered);
        let choice = self.choice_in_words(query.as_ref(), period.as_ref());
        // The event that told the line's settings may have been dropped.
        let capture = &self.capture;
        let line = if self.history.dropped() > 0 { capture.line } else { capture.info.line };
        let source = SourceInfo { line, ..capture.info.clone() };
        // The events are chosen here, so the file's own filter only gives it the words.
        let filter = choice.map(|words| (words, Filter::default()));
        let narrowing =
            Narrowing { filter, redaction: self.redaction.clone(), ..Narrowing::default() };
        let mut saver = Saver::create(&path, source, &self.run.devices, &narrowing)?;
        saver.listened_until = self.run.quiet_until;
        let (next, end) = (self.history.start(), self.history.end());
        self.save = Some(Save { next, end, saver, query, period, exchanges: 0, error: None });
        Ok(())
    }

    /// What a file says about the choice of its events: a filter, where the window has times.
    fn choice_in_words(&self, query: Option<&Query>, period: Option<&Period>) -> Option<String> {
        let axis = &self.digest.course.axis;
        let window = period.map(|Period { span, .. }| {
            match [span.start, span.end].map(|at| axis.time_at(at)) {
                [Some(from), Some(to)] => format!("time >= {from} and time < {to}"),
                _ => "a window of the timeline".to_owned(),
            }
        });
        match (query, window) {
            (Some(query), Some(window)) => Some(format!("({}) and {window}", query.text)),
            (query, window) => window.or(query.map(|query| query.text.clone())),
        }
    }

    /// Returns whether a save was under way.
    pub(super) fn step_save(&mut self) -> bool {
        let Some(save) = &mut self.save else { return false };
        repeat(|| save.step(&self.history, &self.run.devices));
        if let Some(save) = self.save.take_if(|save| save.next >= save.end || save.error.is_some())
        {
            match self.finish_save(save) {
                Ok(message) => self.say(message),
                Err(error) => self.complain(format!("Nothing was saved: {error:#}")),
            }
        }
        true
    }

    fn finish_save(&self, save: Save) -> anyhow::Result<String> {
        save.error.map_or(Ok(()), Err)?;
        let is_part = save.query.is_some() || save.period.is_some() || self.run.totals.is_part;
        let path = save.saver.finish(is_part)?;
        let path = std::path::absolute(&path).unwrap_or(path);
        Ok(format!("Saved {} in {}", text::count(save.exchanges, "exchange"), path.display()))
    }
}
