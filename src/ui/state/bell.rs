//! The terminal's bell, for someone who waits for a fault while doing something else.

use std::{io, time::Duration};

use super::App;
use crate::{
    analysis::{
        Needs,
        alarm::{Change, Tracker},
        filter::Turn,
    },
    input::SourceInfo,
    model::Event,
    run::{Output, Run},
};

/// A burst of reasons rings once.
const HOLD_OFF: Duration = Duration::from_secs(2);

/// It is an output of the run, and so rings while the views are frozen too.
#[derive(Default)]
pub struct Bell {
    /// Whether findings ring it.
    is_on: bool,
    /// Whether another output, such as `--bell`, has asked for it.
    has_alarm: bool,
    /// Whether the user has turned it off, which holds for those outputs too.
    is_silenced: bool,
    is_due: bool,
    /// How long the screen had been open when it last rang.
    rang_at: Option<Duration>,
    /// Whether the run's doctor is at work. Once it is, it must see everything that follows.
    is_watching: bool,
    findings: Tracker,
    /// The messages of the warnings and errors that have just opened.
    opened: Vec<String>,
}

impl Bell {
    /// A bus is watched from the start, so that what is wrong already does not ring later. A pipe
    /// may be too fast for that, and is watched once the bell is on.
    pub fn new(source: &SourceInfo) -> Self {
        Self { is_watching: source.live, ..Self::default() }
    }

    pub fn can_ring(&self) -> bool {
        self.is_on || self.has_alarm && !self.is_silenced
    }

    fn note(&mut self, changes: Vec<Change>) {
        let opened = changes.into_iter().filter(|it| it.turn == Turn::Opened).map(|it| it.trouble);
        self.opened
            .extend(opened.map(|it| it.incident.map_or(it.finding.message, |it| it.message)));
    }
}

impl Output for Bell {
    fn needs(&self) -> Needs {
        if self.is_watching { Needs::FINDINGS } else { Needs::NOTHING }
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        if self.is_watching {
            let changes = self.findings.event(event, &run.analysis.doctor, &run.devices);
            self.note(changes);
        }
        Ok(())
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        if self.is_watching {
            let doctor = &run.analysis.doctor;
            let changes = self.findings.tick(run.settled_until, false, doctor, &run.devices);
            self.note(changes);
        }
        self.is_watching |= self.is_on && run.source.waits;
        Ok(())
    }
}

impl App {
    /// Whether the terminal is to ring now.
    pub fn take_ring(&mut self) -> bool {
        let (is_alarm, bell) = (self.run.take_ring(), &mut self.bell);
        bell.has_alarm |= is_alarm;
        std::mem::take(&mut bell.is_due) || is_alarm && !bell.is_silenced
    }

    pub(super) fn toggle_bell(&mut self) {
        self.bell.is_silenced = self.bell.can_ring();
        self.bell.is_on = !self.bell.is_silenced;
        self.say(match self.bell.is_on {
            true => "The bell is on: it rings when a warning or an error opens",
            false => "The bell is off",
        });
    }

    /// The gravest comes first, and so is the one that is said.
    pub(super) fn ring_for_troubles(&mut self) {
        let gravest = std::mem::take(&mut self.bell.opened).into_iter().next();
        gravest.into_iter().for_each(|message| self.ring(message));
    }

    /// Rings, if the bell is on, and says why.
    pub fn ring(&mut self, reason: String) {
        if !self.bell.is_on {
            return;
        }
        self.say(reason);
        if self.bell.rang_at.is_none_or(|at| self.uptime >= at + HOLD_OFF) {
            (self.bell.is_due, self.bell.rang_at) = (true, Some(self.uptime));
        }
    }
}
