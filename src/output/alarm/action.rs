//! `--on`: runs the command and rings the bell at a match, but not again within the hold-off.

use std::{
    collections::HashMap,
    io,
    time::{Duration, Instant},
};

use super::{Lookout, Runner, describe_match};
use crate::{
    analysis::{Needs, alarm::Match, filter::Turn},
    model::{Clock, Event, Time, UnitKey, text},
    output::json,
    run::{Output, Run},
};

/// Past this many matters, those whose hold-off is over are forgotten.
const MAX_MATTERS: usize = 4096;

/// What a hold-off is kept for. A flood of timeouts must not hide that a unit has died, nor one
/// unit's death another's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Matter {
    Traffic,
    Finding(&'static str, Option<UnitKey>, Turn),
    Silence(Option<UnitKey>),
}

/// When a matter was last acted on, and how many of its matches were skipped since.
struct Acted {
    time: Time,
    skipped: u64,
}

pub struct Action {
    lookout: Lookout,
    runner: Option<Runner>,
    rings: bool,
    hold_off: Duration,
    acted: HashMap<Matter, Acted>,
    /// The clock for a capture that has none.
    began: Instant,
    matches: u64,
    held_off: u64,
}

impl Action {
    pub fn new(lookout: Lookout, runner: Option<Runner>, rings: bool, hold_off: Duration) -> Self {
        let (acted, began) = (HashMap::new(), Instant::now());
        Self { lookout, runner, rings, hold_off, acted, began, matches: 0, held_off: 0 }
    }

    fn act(&mut self, found: &Match<'_>, run: &Run) {
        self.matches += 1;
        let Some(skipped) = self.admit(found) else {
            self.held_off += 1;
            return;
        };
        let news = format!("--on matched{}", describe_match(found));
        if self.rings {
            run.ring();
        }
        run.say(news);
        if let Some(runner) = &self.runner {
            runner.submit(json::alarm(found, skipped));
        }
    }

    /// `None` within the hold-off; else how many matches of the same matter were skipped before it.
    fn admit(&mut self, found: &Match<'_>) -> Option<u64> {
        let matter = match found {
            Match::Event(_) => Matter::Traffic,
            Match::Finding(it) => Matter::Finding(it.trouble.code, it.trouble.unit, it.turn),
            Match::Silence(silence) => Matter::Silence(silence.unit),
        };
        let start = Time { nanos: 0, clock: Clock::Elapsed };
        let time = found.time().unwrap_or_else(|| start.plus(self.began.elapsed()));
        // Either way round, so that a clock which steps back holds nothing off for longer.
        let is_recent = |it: &Acted| time.since(it.time).max(it.time.since(time)) < self.hold_off;
        if let Some(acted) = self.acted.get_mut(&matter).filter(|acted| is_recent(acted)) {
            acted.skipped += 1;
            return None;
        }
        if self.acted.len() >= MAX_MATTERS {
            self.acted.retain(|_, acted| is_recent(acted));
        }
        let before = self.acted.insert(matter, Acted { time, skipped: 0 });
        Some(before.map_or(0, |before| before.skipped))
    }
}

impl Output for Action {
    /// The command gets an exchange with its named values.
    fn needs(&self) -> Needs {
        self.lookout.matcher.needs() | Needs::LABELS
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        self.lookout.event(event, run).iter().for_each(|found| self.act(found, run));
        Ok(())
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        self.lookout.tick(run).iter().for_each(|found| self.act(found, run));
        self.runner.iter().flat_map(Runner::take_news).for_each(|news| run.say(news));
        Ok(())
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        let times = text::count(self.matches, "time");
        run.say(match self.held_off {
            0 => format!("--on matched {times}"),
            held_off => format!("--on matched {times}; {held_off} skipped within --hold-off"),
        });
        Ok(())
    }
}
