//! The request to end a run cleanly.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

/// A flag that every thread of a run can raise and see.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// A flag that Ctrl-C, SIGTERM, SIGQUIT and the loss of the terminal raise. Should the run not
    /// end then, a second signal ends the process.
    #[cfg(feature = "cli")]
    pub fn on_signals() -> io::Result<Self> {
        let stop = Self::default();
        super::signals::watch(&stop.0)?;
        Ok(stop)
    }

    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
