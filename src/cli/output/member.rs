//! One output among several, whose failure leaves the others running.

use std::{cell::Cell, io, rc::Rc};

use crate::{
    analysis::Needs,
    model::{Event, text},
    run::{Output, Run},
};

/// How many outputs are left for whose sake the run goes on.
#[derive(Clone, Default)]
pub struct Living(Rc<Cell<usize>>);

impl Living {
    /// Counts one more output.
    pub fn join(&self) -> Self {
        self.0.set(self.0.get() + 1);
        self.clone()
    }

    /// Counts one less, and says whether any is left.
    fn leave(self) -> bool {
        self.0.set(self.0.get() - 1);
        self.0.get() > 0
    }
}

pub struct Member<O: ?Sized> {
    /// What its failure is told with, such as `cannot write bus.csv`.
    complaint: String,
    /// `None` if the run does not go on for its sake.
    living: Option<Living>,
    failure: Option<io::Error>,
    /// How many events came after it.
    missed: u64,
    pub output: Box<O>,
}

impl<O: Output + ?Sized> Member<O> {
    pub fn new(complaint: String, living: Option<Living>, output: Box<O>) -> Self {
        Self { complaint, living, failure: None, missed: 0, output }
    }

    pub fn take_failure(&mut self) -> Option<anyhow::Error> {
        let complaint = match self.missed {
            0 => self.complaint.clone(),
            missed => {
                format!("{} (it missed the last {})", self.complaint, text::count(missed, "event"))
            }
        };
        Some(anyhow::Error::new(self.failure.take()?).context(complaint))
    }

    /// Fails only where the last output does, which ends the run.
    pub fn attempt(
        &mut self,
        run: &Run,
        step: impl FnOnce(&mut O) -> io::Result<()>,
    ) -> io::Result<()> {
        if self.failure.is_some() {
            return Ok(());
        }
        let Err(error) = step(&mut self.output) else { return Ok(()) };
        let (kind, goes_on) = (error.kind(), self.living.take().is_none_or(Living::leave));
        if goes_on && run.end.is_none() {
            let why = match kind {
                io::ErrorKind::BrokenPipe => "its reader has left".to_owned(),
                _ => error.to_string(),
            };
            run.say(format!("{}: {why}; the other outputs go on", self.complaint));
        }
        self.failure = Some(error);
        if goes_on { Ok(()) } else { Err(kind.into()) }
    }
}

impl<O: Output + ?Sized> Output for Member<O> {
    fn needs(&self) -> Needs {
        self.output.needs()
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        self.missed += u64::from(self.failure.is_some());
        self.attempt(run, |output| output.event(event, run))
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        self.attempt(run, |output| output.tick(run))
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.attempt(run, |output| output.finish(run))
    }
}
