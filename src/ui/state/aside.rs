//! Work that cannot be cut into short steps, and so is done in a thread of its own.

use std::{
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    thread,
    time::Duration,
};

/// How long one step waits for the outcome, so that asking for it is not all that a core does.
const PATIENCE: Duration = Duration::from_millis(1);

pub struct Aside<T>(Receiver<T>);

impl<T: Send + 'static> Aside<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        // Without a thread the sender is dropped, which counts as a failure.
        let _ = thread::Builder::new().spawn(move || drop(sender.send(work())));
        Self(receiver)
    }

    /// `None` while it is at work, and `Some(None)` if it has failed.
    pub fn outcome(&self) -> Option<Option<T>> {
        match self.0.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) => None,
            outcome => Some(outcome.ok()),
        }
    }
}
