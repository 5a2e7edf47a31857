//! The terminal's bell, for someone who waits for a fault while doing something else.

use std::time::Duration;

use super::App;

/// A burst of reasons rings once.
const HOLD_OFF: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Bell {
    pub is_on: bool,
    is_due: bool,
    /// How long the screen had been open when it last rang.
    rang_at: Option<Duration>,
}

impl Bell {
    /// Whether the terminal is to ring now.
    pub fn take_ring(&mut self) -> bool {
        std::mem::take(&mut self.is_due)
    }
}

impl App {
    /// Rings, if the bell is on, and says why.
    #[allow(dead_code)]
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
