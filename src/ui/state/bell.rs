//! The terminal's bell, for someone who waits for a fault while doing something else.

use std::{io, time::Duration};

use super::App;
use crate::{
    analysis::{Needs, doctor::Watch},
    input::SourceInfo,
    model::{Event, UnitKey},
    run::{Output, Run},
};

/// A burst of reasons rings once.
const HOLD_OFF: Duration = Duration::from_secs(2);

/// It is an output of the run, and so rings while the views are frozen too.
#[derive(Default)]
pub struct Bell {
    pub is_on: bool,
    is_due: bool,
    /// How long the screen had been open when it last rang.
    rang_at: Option<Duration>,
    /// Whether the run's doctor is at work. Once it is, it must see everything that follows.
    is_watching: bool,
    watch: Watch,
    /// The warnings and errors that hold, by code and unit, and the messages of the new ones.
    open: Vec<(&'static str, Option<UnitKey>)>,
    opened: Vec<String>,
}

impl Bell {
    /// A bus is watched from the start, so that what is wrong already does not ring later. A pipe
    /// may be too fast for that, and is watched once the bell is on.
    pub fn new(source: &SourceInfo) -> Self {
        Self { is_watching: source.live, ..Self::default() }
    }

    /// Whether the terminal is to ring now.
    pub fn take_ring(&mut self) -> bool {
        std::mem::take(&mut self.is_due)
    }
}

impl Output for Bell {
    fn needs(&self) -> Needs {
        if self.is_watching { Needs::FINDINGS } else { Needs::NOTHING }
    }

    fn event(&mut self, _: &Event, _: &Run) -> io::Result<()> {
        Ok(())
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        if self.is_watching {
            let troubles = self.watch.troubles(&run.analysis.doctor, &run.devices);
            let new = troubles.iter().filter(|it| !self.open.contains(&(it.code, it.unit)));
            self.opened.extend(new.map(|it| match &it.incident {
                Some(incident) => incident.message.clone(),
                None => it.finding.message.clone(),
            }));
            self.open = troubles.iter().map(|it| (it.code, it.unit)).collect();
        }
        self.is_watching |= self.is_on && run.source.waits;
        Ok(())
    }
}

impl App {
    pub(super) fn toggle_bell(&mut self) {
        self.bell.is_on ^= true;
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
