//! Plays a file's pauses as ticks, so that outputs which wait for silence see it as they would live.

use std::{io, time::Duration};

use super::{Output, Run};
use crate::model::{Event, Time};

const STEP: Duration = Duration::from_secs(1);
/// A step is this share of the pause so far, if that is more. A month then takes 200 ticks.
const STEP_SHARE: u32 = 16;

impl Run {
    /// Ticks through the pause before `event`.
    pub(super) fn pause_before(
        &mut self,
        event: &Event,
        outputs: &mut [&mut dyn Output],
    ) -> io::Result<()> {
        let (until, next) = match event {
            // A mark can overtake an exchange that is still open, and a line can be set in a gap.
            Event::Mark(_) | Event::Line { .. } => return Ok(()),
            Event::Gap(gap) => (gap.began(), None),
            Event::Transaction(_) | Event::Noise(_) => (event.time(), event.time()),
        };
        self.pause_until(until, outputs)?;
        self.last_heard = next;
        Ok(())
    }

    pub(super) fn pause_until(
        &mut self,
        until: Option<Time>,
        outputs: &mut [&mut dyn Output],
    ) -> io::Result<()> {
        let Some((from, until)) = self.last_heard.zip(until) else { return Ok(()) };
        let mut now = from;
        while until.since(from) > STEP && now.nanos < until.nanos && !self.is_cut_short() {
            now = now.plus(STEP.max(now.since(from) / STEP_SHARE)).min(until);
            self.analysis.doctor.tick(now);
            (self.quiet_until, self.settled_until) = (Some(now), Some(now));
            self.tick(outputs)?;
        }
        Ok(())
    }
}
