//! What the history adds up to: the registers' state, the units' figures, the findings and the
//! course of the run.
//!
//! The screen has an analysis of its own, because it can be frozen, replayed and relabelled while
//! the run goes on.

use super::writes::Writes;
use crate::{
    analysis::{Analysis, Needs, course::Course, doctor::Report, registers::Registers},
    device::Devices,
    model::{LineSettings, Time},
    ui::history::{self, History, Id},
};

pub struct Digest {
    pub next: Id,
    pub analysis: Analysis,
    /// It rests on no labels, so it is never made again, and keeps what the history has dropped.
    pub course: Course,
    /// How far the course has come.
    pub surveyed: Id,
    pub writes: Writes,
    /// The doctor's opinion when it was last asked.
    pub report: Report,
    /// The time of the last event that had one.
    pub latest: Option<Time>,
    /// The latest time up to which the doctor was told that nothing came.
    pub listened_until: Option<Time>,
    /// Whether a unit's dissector changed after some of its traffic had been digested.
    pub is_mislabelled: bool,
    /// The part of the history that the doctor has seen.
    diagnosed: std::ops::Range<Id>,
    is_report_old: bool,
}

impl Digest {
    pub fn new(line: LineSettings) -> Self {
        Self {
            next: 0,
            analysis: Analysis::new(line),
            course: Course::default(),
            surveyed: 0,
            report: Report::default(),
            writes: Writes::default(),
            latest: None,
            listened_until: None,
            is_mislabelled: false,
            diagnosed: 0..0,
            is_report_old: true,
        }
    }

    /// Starts again from the oldest event that is kept.
    pub fn restart(&mut self, history: &History, line: LineSettings) {
        let (report, start) = (std::mem::take(&mut self.report), history.start());
        let (course, surveyed) = (std::mem::take(&mut self.course), self.surveyed);
        *self = Self {
            course,
            surveyed,
            report,
            next: start,
            diagnosed: start..start,
            ..Self::new(line)
        };
    }

    /// Goes through the history again with new labels. A doctor that has seen events which have
    /// since been dropped is kept, because its figures could not be made again.
    pub fn relabel(&mut self, history: &History, line: LineSettings) {
        if self.diagnosed.start < history.start() {
            (self.next, self.is_mislabelled) = (history.start(), false);
            self.analysis.registers = Registers::default();
            self.writes = Writes::default();
        } else {
            self.restart(history, line);
        }
    }

    /// Takes in the next event before `end`.
    pub fn step(&mut self, history: &History, devices: &Devices, end: Id) -> Option<()> {
        let (id, mut event) = history.advance(&mut self.next, end)?;
        let findings = id >= self.diagnosed.end && !history::is_inserted(id);
        self.writes.observe(id, &event, &self.analysis.registers);
        self.analysis.observe(id, &mut event, devices, Needs { findings, ..Needs::ALL });
        if id >= self.surveyed {
            self.course.observe(id, &event);
            self.surveyed = id + 1;
        }
        self.latest = event.time().or(self.latest);
        if findings {
            (self.diagnosed.end, self.is_report_old) = (id + 1, true);
        }
        Some(())
    }

    /// The place of the doctor's `index`th event.
    pub fn evidence(&self, index: u64) -> Id {
        self.diagnosed.start + history::id_of(index)
    }

    /// Counts the time up to `now` as listened to.
    pub fn listen_until(&mut self, now: Time) {
        self.analysis.doctor.tick(now);
        self.course.listen_until(now);
        (self.listened_until, self.is_report_old) = (Some(now), true);
    }

    /// Asks the doctor again if it has seen more; returns whether its opinion changed.
    pub fn refresh(&mut self, devices: &Devices) -> bool {
        if !std::mem::take(&mut self.is_report_old) {
            return false;
        }
        let old = std::mem::replace(&mut self.report, self.analysis.doctor.report(devices));
        old != self.report
    }
}
