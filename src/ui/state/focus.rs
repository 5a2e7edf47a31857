//! The units' figures and the findings of a part of the traffic: a window of time, a filter, or both.

use super::{App, Period, traffic::Query, work::repeat};
use crate::{
    analysis::doctor::{Doctor, Report},
    device::Devices,
    model::Time,
    ui::history::{self, History, Id},
};

pub struct Focus {
    pub next: Id,
    pub query: Option<Query>,
    pub period: Option<Period>,
    /// Whether some of what it is about had been dropped from the history.
    pub is_cut: bool,
    report: Report,
    doctor: Doctor,
    /// The events that the doctor has seen or been told of.
    diagnosed: Option<std::ops::Range<Id>>,
    is_report_old: bool,
    has_caught_up: bool,
}

impl Focus {
    fn step(&mut self, history: &History, devices: &Devices, end: Id) -> Option<()> {
        if let Some(period) = &self.period {
            period.pass_over(&mut self.next, end, self.query.is_some());
        }
        let (id, mut event) = history.advance(&mut self.next, end)?;
        let passes = self.query.as_ref().is_none_or(|query| query.matches(&mut event, devices));
        if history::is_inserted(id) || self.period.as_ref().is_some_and(|it| !it.holds(id, &event))
        {
            return Some(());
        }
        // On a network, a few events from beside the window may lie among those in it.
        let diagnosed = self.diagnosed.get_or_insert(id..id);
        let between = (diagnosed.end..id).filter(|&id| !history::is_inserted(id));
        between.filter_map(|id| history.get(id)).for_each(|event| self.doctor.skip(&event));
        (diagnosed.end, self.is_report_old) = (id + 1, true);
        if passes {
            devices.relabel(&mut event);
            self.doctor.observe(&event, devices);
        } else {
            self.doctor.skip(&event);
        }
        Some(())
    }

    /// Asks the doctor again if it has seen more; returns whether it was asked.
    fn refresh(&mut self, devices: &Devices, listened_until: Option<Time>) -> bool {
        if !std::mem::take(&mut self.is_report_old) {
            return false;
        }
        listened_until.inspect(|&until| self.doctor.tick(until));
        self.report = self.doctor.report(devices);
        true
    }

    /// Time has passed, which may lengthen a silence.
    pub fn outdate(&mut self) {
        self.is_report_old |= self.period.is_none();
    }
}

impl App {
    /// What Units and Findings show.
    pub fn report(&self) -> &Report {
        self.focus.as_ref().map_or(&self.digest.report, |focus| &focus.report)
    }

    /// The place of the `index`th event behind that report.
    pub(super) fn evidence(&self, index: u64) -> Id {
        match self.focus.as_ref().and_then(|focus| focus.diagnosed.as_ref()) {
            Some(diagnosed) => diagnosed.start + history::id_of(index),
            None => self.digest.evidence(index),
        }
    }

    /// Starts again, after a change in what narrows the views or in the labels.
    pub(super) fn refocus(&mut self) {
        self.filter_narrows &= self.traffic.query.is_some();
        let query = self.traffic.query.clone().filter(|_| self.filter_narrows);
        query.iter().for_each(|query| query.filter.rewind());
        let period = self.traffic.period.clone();
        let first = period.as_ref().map_or(0, |period| period.ids.start);
        // The event that told the line's settings may lie before the first that is looked at.
        let is_from_start = first == 0 && self.history.dropped() == 0;
        let mut doctor =
            Doctor::new(if is_from_start { self.capture.info.line } else { self.capture.line });
        let is_cut = first < self.history.start();
        let start = period.as_ref().filter(|_| !is_cut).map(|period| period.span.start);
        start.and_then(|at| self.digest.course.axis.time_at(at)).inspect(|&at| doctor.tick(at));
        self.focus = (query.is_some() || period.is_some()).then(|| Focus {
            next: 0,
            query,
            period,
            is_cut,
            report: Report::default(),
            doctor,
            diagnosed: None,
            is_report_old: true,
            has_caught_up: false,
        });
    }

    pub(super) fn step_focus(&mut self) -> bool {
        let end = self.horizon();
        let Some(focus) = &mut self.focus else { return false };
        let worked = repeat(|| focus.step(&self.history, &self.run.devices, end));
        // From then on, the beat is often enough for the traffic that trickles in.
        let catches_up = focus.next >= end && !std::mem::replace(&mut focus.has_caught_up, true);
        focus.is_report_old |= catches_up;
        worked | (catches_up && self.refresh_focus())
    }

    /// Returns whether the report was made again.
    pub(super) fn refresh_focus(&mut self) -> bool {
        let (end, whole) = (self.horizon(), self.whole_run());
        let Some(focus) = &mut self.focus else { return false };
        let until = match &focus.period {
            _ if focus.next < end => None,
            Some(period) => self.digest.course.axis.time_at(period.span.end.min(whole.end) - 1),
            None => self.digest.listened_until,
        };
        focus.refresh(&self.run.devices, until)
    }
}
