//! A time or a mark, as a capture goes past it.

use crate::{
    analysis::filter::{Filter, FilterError, Point},
    model::Event,
};

#[derive(Clone, Debug)]
pub struct Moment {
    point: Point,
    /// For a time: as long as its last digit lasts.
    during: Option<Filter>,
    pub(super) stage: Stage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Ahead,
    /// Some event has come before it.
    Approached,
    Within,
    Passed,
    /// The capture begins after it.
    Missed,
}

impl Moment {
    pub fn new(text: &str) -> Result<Self, FilterError> {
        let is_time = text.trim_start().starts_with(|c: char| c.is_ascii_digit());
        let point = text.parse()?;
        let during = is_time.then(|| Filter::window(text)).transpose()?;
        Ok(Self { point, during, stage: Stage::Ahead })
    }

    /// Takes each event in turn. Gives the stage that this one begins, if it begins one.
    pub fn advance(&mut self, event: &Event) -> Option<Stage> {
        let is_within = self.during.as_ref().is_some_and(|during| during.matches(event));
        let next = match (self.stage, self.point.is_passed(event)) {
            (Stage::Passed | Stage::Missed, _) => return None,
            (Stage::Ahead, true) if self.during.is_some() && !is_within => Stage::Missed,
            (_, true) => Stage::Passed,
            _ if is_within => Stage::Within,
            (Stage::Ahead, _) if event.time().is_some() => Stage::Approached,
            (stage, _) => stage,
        };
        (std::mem::replace(&mut self.stage, next) != next).then_some(next)
    }

    pub fn has_begun(&self) -> bool {
        matches!(self.stage, Stage::Within | Stage::Passed)
    }

    pub fn is_passed(&self) -> bool {
        self.stage == Stage::Passed
    }

    /// At the end of the capture: why the moment is not in it, if it is not.
    pub fn trouble(&self) -> Option<String> {
        match self.stage {
            Stage::Within | Stage::Passed => None,
            _ if self.during.is_none() => Some(self.point.take_remarks().join("; ")),
            Stage::Missed => Some("the capture begins after that".into()),
            Stage::Approached => Some("the capture does not reach that time".into()),
            Stage::Ahead => Some("the capture has no times".into()),
        }
    }
}
