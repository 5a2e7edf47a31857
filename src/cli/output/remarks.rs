//! Says what `--filter` has to say about its matches, once for all the outputs of a run.

use std::io;

use super::{Extra, Role};
use crate::{
    analysis::{Needs, filter::Filter},
    model::Event,
    output::Narrowing,
    run::{End, Output, Run},
};

pub struct Remarks(Filter);

impl Remarks {
    pub fn of(narrowing: &Narrowing) -> Option<Extra> {
        let (_, filter) = narrowing.filter.as_ref().filter(|(_, filter)| filter.may_remark())?;
        let output = Box::new(Self(filter.clone()));
        Some(Extra { flag: "--filter", role: Role::Condition, output })
    }
}

impl Output for Remarks {
    fn needs(&self) -> Needs {
        Needs { labels: self.0.needs_values(), ..Needs::NOTHING }
    }

    fn event(&mut self, event: &Event, _: &Run) -> io::Result<()> {
        self.0.matches(event);
        Ok(())
    }

    /// A file is read to its end first, so that all its days are counted.
    fn tick(&mut self, run: &Run) -> io::Result<()> {
        if run.source.live || run.source.waits || run.end.is_some() {
            let remarks = self.0.take_remarks(run.end == Some(End::Complete));
            remarks.iter().for_each(|remark| run.say(format!("--filter: {remark}")));
        }
        Ok(())
    }
}
