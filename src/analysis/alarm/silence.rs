//! Notices that the bus, or a unit, has not been heard for some time.

use std::{collections::BTreeMap, time::Duration};

use crate::{
    analysis::filter::{Happening, Subject, Trigger},
    modbus::UnitId,
    model::{Event, GapReason, NoiseKind, Status, Time, Transaction, UnitKey},
};

/// Units past this many are not watched.
const MAX_UNITS: usize = 4096;
/// Events of a network come a little out of order. A longer step back is one of the clock.
const DISORDER: Duration = Duration::from_secs(60);

/// A silence that has just become long enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Silence {
    /// `None` is the bus.
    pub unit: Option<UnitKey>,
    /// When it was last heard, or when listening to it began.
    pub since: Time,
    pub lasted: Duration,
}

impl Silence {
    pub fn time(&self) -> Time {
        self.since.plus(self.lasted)
    }
}

#[derive(Clone, Copy)]
struct Timer {
    since: Time,
    /// How many of the lengths have run out. `None` once this silence has matched.
    passed: Option<usize>,
}

pub struct Silences {
    of_bus: Vec<Duration>,
    of_units: Vec<Duration>,
    named: Vec<UnitId>,
    /// By unit; `None` is the bus.
    timers: BTreeMap<Option<UnitKey>, Timer>,
    /// No timer runs out before this, so most events need no look at them.
    next_due: i64,
    /// The time of the last event.
    latest: Option<Time>,
    /// From a gap to the next traffic, nobody knows whether the bus is silent.
    is_deaf: bool,
}

impl Silences {
    /// `None` if `trigger` asks about no silence.
    pub fn new(trigger: &Trigger) -> Option<Self> {
        let (of_bus, of_units) = (trigger.silences(Subject::Bus), trigger.silences(Subject::Unit));
        trigger.watches_silence().then(|| Self {
            of_bus,
            of_units,
            named: trigger.named_units(),
            timers: BTreeMap::new(),
            next_due: i64::MAX,
            latest: None,
            is_deaf: false,
        })
    }

    pub fn begin(&mut self, since: Time) {
        if self.timers.is_empty() {
            let named = self.named.iter().map(|&unit| Some(UnitKey { server: None, unit }));
            let timer = Timer { since, passed: Some(0) };
            self.timers.extend(named.chain([None]).map(|subject| (subject, timer)));
            self.next_due = i64::MIN;
        }
    }

    /// The silences that ran out before `event`.
    pub fn event(&mut self, event: &Event, trigger: &Trigger) -> Vec<Silence> {
        let Some(time) = event.time() else {
            self.is_deaf |= matches!(event, Event::Gap(_));
            return Vec::new();
        };
        self.begin(time);
        let before = self.latest.replace(time);
        if before
            .or(self.timers.get(&None).map(|bus| bus.since))
            .is_some_and(|before| before.clock != time.clock || before.since(time) > DISORDER)
        {
            self.restart(time);
        }
        // Up to a gap's time there was silence only if that is its start. The gap with which a
        // triggered recording begins has the time of its end.
        if let Event::Gap(gap) = event {
            self.is_deaf |=
                gap.began().is_none() || before.is_none() && gap.reason == GapReason::NotKept;
        }
        // A mark can overtake an exchange that is still open, so it says nothing of silence.
        let is_mark = matches!(event, Event::Mark(_));
        let ended = if is_mark { Vec::new() } else { self.advance(time, trigger) };
        match event {
            Event::Gap(_) => self.is_deaf = true,
            Event::Transaction(exchange) => self.hear_exchange(exchange, time),
            // A line that nobody drives gives glitches.
            Event::Noise(noise) if noise.kind != NoiseKind::Glitch => self.hear_bus(time, time),
            Event::Noise(_) | Event::Mark(_) | Event::Line { .. } => {}
        }
        ended
    }

    /// The silences that `trigger` matches and that run out by `now`, the earliest first.
    pub fn advance(&mut self, now: Time, trigger: &Trigger) -> Vec<Silence> {
        let mut ended = Vec::new();
        self.begin(now);
        if self.is_deaf || now.nanos < self.next_due {
            return ended;
        }
        self.next_due = i64::MAX;
        for (&unit, timer) in &mut self.timers {
            let lengths = if unit.is_some() { &self.of_units } else { &self.of_bus };
            while let Some(passed) = timer.passed
                && let Some(&lasted) = lengths.get(passed)
            {
                let silence = Silence { unit, since: timer.since, lasted };
                if silence.time().nanos > now.nanos {
                    self.next_due = self.next_due.min(silence.time().nanos);
                    break;
                }
                let matches =
                    trigger.matches(Happening::Silence(unit, lasted), Some(silence.time()));
                timer.passed = (!matches).then_some(passed + 1);
                ended.extend(matches.then_some(silence));
            }
        }
        ended.sort_by_key(Silence::time);
        ended
    }

    /// Counts from `time` again, but does not tell of a silence twice.
    fn restart(&mut self, time: Time) {
        for timer in self.timers.values_mut() {
            *timer = Timer { since: time, passed: timer.passed.map(|_| 0) };
        }
        self.next_due = i64::MIN;
    }

    fn hear_bus(&mut self, from: Time, to: Time) {
        if std::mem::take(&mut self.is_deaf) {
            self.restart(from);
        }
        self.hear(None, to);
    }

    /// Any reply ends a unit's silence, also an exception or a damaged one.
    fn hear_exchange(&mut self, exchange: &Transaction, time: Time) {
        let last = exchange.response.as_ref().or(exchange.request.as_ref());
        let end = last.and_then(|frame| frame.end.or(frame.time)).unwrap_or(time);
        self.hear_bus(time, end);
        let is_certain = exchange.frames().any(|(_, frame)| frame.is_intact());
        if self.of_units.is_empty() || !is_certain || exchange.status == Status::Broadcast {
            return;
        }
        let key = exchange.key();
        if !self.timers.contains_key(&Some(key)) {
            if self.timers.len() > MAX_UNITS {
                return;
            }
            // A unit that was named has turned out to be on a network.
            self.timers.remove(&Some(UnitKey { server: None, ..key }));
            self.hear(Some(key), time);
        }
        if exchange.response.is_some() {
            self.hear(Some(key), end);
        }
    }

    fn hear(&mut self, unit: Option<UnitKey>, time: Time) {
        let timer = self.timers.entry(unit).or_insert(Timer { since: time, passed: None });
        *timer = Timer { since: timer.since.max(time), passed: Some(0) };
        let lengths = if unit.is_some() { &self.of_units } else { &self.of_bus };
        if let Some(&shortest) = lengths.first() {
            self.next_due = self.next_due.min(timer.since.plus(shortest).nanos);
        }
    }
}
