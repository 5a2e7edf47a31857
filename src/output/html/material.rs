//! Gathers what a page will show, as a run goes on.

use std::io;

use rustc_hash::FxHashSet;

use super::{excerpt::Excerpt, series::AllSeries};
use crate::{
    analysis::{
        EventId, Needs,
        course::Course,
        doctor::{Doctor, Report},
        filter::Filter,
        only::Only,
    },
    input::SourceInfo,
    model::{Event, Summary},
    output::{Closing, Narrowing},
    run::{Output, Run},
};

/// It has a doctor of its own, which sees only what the filter lets pass.
pub struct Material {
    pub(super) source: SourceInfo,
    filter: Option<(String, Filter)>,
    pub(super) only: Only,
    doctor: Doctor,
    pub(super) course: Course,
    pub(super) excerpt: Excerpt,
    pub(super) series: AllSeries,
    /// Of the events that passed the filter.
    pub(super) totals: Summary,
    pub(super) events: u64,
    next_id: EventId,
    /// These two are set at the end.
    pub(super) report: Report,
    pub(super) closing: Closing,
}

impl Material {
    pub fn new(narrowing: &Narrowing, source: &SourceInfo) -> Self {
        Self {
            source: source.clone(),
            filter: narrowing.filter.clone(),
            only: narrowing.only.clone(),
            doctor: Doctor::new(source.line),
            course: Course::default(),
            excerpt: Excerpt::default(),
            series: AllSeries::default(),
            totals: Summary::default(),
            events: 0,
            next_id: 0,
            report: Report::default(),
            closing: Closing::default(),
        }
    }

    /// Takes an event that is not to be looked at.
    pub fn skip(&mut self, event: &Event) {
        self.doctor.skip(event);
        self.next_id += 1;
    }

    pub(super) fn filter_text(&self) -> Option<&str> {
        self.filter.as_ref().map(|(text, _)| text.as_str())
    }
}

impl Output for Material {
    fn needs(&self) -> Needs {
        Needs::LABELS
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        if self.filter.as_ref().is_some_and(|(_, filter)| !filter.matches(run.unredacted(event))) {
            self.skip(event);
            return Ok(());
        }
        let id = self.next_id;
        self.next_id += 1;
        self.doctor.observe(event, &run.devices);
        self.course.observe(id, event);
        self.totals.count(event);
        self.events += 1;
        if let Some(exchange) = event.transaction()
            && let Some(position) = self.course.axis.position(id, event.time())
        {
            self.series.observe(position, exchange, &self.only);
        }
        self.excerpt.add(id, event.clone());
        if self.excerpt.is_full() {
            self.excerpt.thin(&self.doctor.report(&run.devices));
        }
        Ok(())
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        // The port's own counts of bad characters have no times, and so belong to no part.
        let of_part = Summary { is_part: run.totals.is_part, ..Summary::default() };
        self.doctor.set_totals(if self.filter.is_some() { &of_part } else { &run.totals });
        run.quiet_until.into_iter().for_each(|now| self.doctor.tick(now));
        self.report = self.doctor.report(&run.devices);
        self.closing = Closing::of(run);
        if self.filter.is_none() {
            run.quiet_until.into_iter().for_each(|now| self.course.listen_until(now));
            return Ok(());
        }
        let units: FxHashSet<_> = self.report.units.iter().map(|unit| unit.key()).collect();
        let closing = &mut self.closing;
        closing.devices.retain(|assignment| units.contains(&assignment.unit));
        (closing.totals, closing.shown) = (self.totals.clone(), Some(self.events));
        closing.listened_until = None;
        Ok(())
    }
}
