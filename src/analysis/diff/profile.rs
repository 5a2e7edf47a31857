//! One capture, boiled down to what is compared.

use std::collections::BTreeMap;

use super::{
    Extent,
    contents::Contents,
    errors::Failures,
    identity::Identity,
    presence::{Position, Presence},
    sample::Durations,
};
use crate::{
    analysis::{doctor::facts::Ask, evidence::Evidence, registers::MAX_REGISTERS},
    modbus::{ExceptionCode, Request},
    model::{Encoding, Event, LineSettings, NoiseKind, Status, Time, Transaction, UnitKey},
};

pub const MAX_UNITS: usize = 1024;
/// Different requests of all units together, at up to 4 kB each.
pub const MAX_REQUESTS: usize = 8192;

#[derive(Default)]
pub struct Profile {
    pub(super) line: LineSettings,
    pub(super) encoding: Option<Encoding>,
    pub(super) units: BTreeMap<UnitKey, UnitProfile>,
    pub(super) evidence: Evidence,
    pub(super) damage: Failures,
    /// Counts the exchanges that follow some noise.
    pub(super) noise: Failures,
    pub(super) damaged_example: Option<Transaction>,
    pub(super) end: Position,
    pub(super) span: Option<(Time, Time)>,
    pub(super) overflowed: bool,
    /// The time of the last event, unless something was not heard since.
    heard_at: Option<Time>,
    follows_noise: bool,
    requests: usize,
    registers: usize,
}

#[derive(Default)]
pub(super) struct UnitProfile {
    /// Its key in its own capture.
    pub key: UnitKey,
    pub presence: Presence,
    pub requests: BTreeMap<Ask, RequestProfile>,
    /// These say how failures bunch together. How many there are is taken from `requests`.
    pub timeouts: Failures,
    pub exceptions: Failures,
    pub damaged: u64,
    pub identity: Identity,
    pub contents: Contents,
}

#[derive(Default)]
pub(super) struct RequestProfile {
    pub presence: Presence,
    pub answered: Outcome,
    pub refused: Outcome,
    pub unanswered: Outcome,
    /// Of the first refusal.
    pub exception: Option<ExceptionCode>,
    /// Of normal replies.
    pub latencies: Durations,
    /// From one poll to the next. After one that failed, the next may be a retry.
    pub periods: Durations,
    answered_at: Option<f64>,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub count: u64,
    pub example: Option<Box<Transaction>>,
}

impl Profile {
    pub fn new(line: LineSettings) -> Self {
        Self { line, ..Self::default() }
    }

    /// Takes the next event, with its labels.
    pub fn observe(&mut self, event: &Event) {
        if let Event::Gap(_) = event {
            return self.skip(event);
        }
        if let Some(time) = event.time() {
            let before = self.heard_at.replace(time).filter(|before| before.clock == time.clock);
            self.end.seconds += before.map_or(0.0, |before| time.since(before).as_secs_f64());
            self.span = Some((self.span.map_or(time, |(first, _)| first), time));
        }
        match event {
            Event::Transaction(exchange) => self.add(exchange),
            Event::Noise(noise) => self.follows_noise |= noise.kind == NoiseKind::Unknown,
            Event::Line { settings, .. } => self.line = settings.or(self.line),
            Event::Gap(_) | Event::Mark(_) => {}
        }
    }

    /// Takes an event that lies outside the stretch of time that is compared.
    pub fn skip(&mut self, event: &Event) {
        self.heard_at = None;
        if let Event::Line { settings, .. } = event
            && self.end.exchanges == 0
        {
            self.line = settings.or(self.line);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.units.is_empty()
    }

    pub(super) fn seconds(&self) -> Option<f64> {
        Some(self.end.seconds).filter(|&seconds| seconds > 0.0)
    }

    pub(super) fn extent(&self) -> Extent {
        Extent { exchanges: self.end.exchanges, seconds: self.seconds(), span: self.span }
    }

    fn add(&mut self, exchange: &Transaction) {
        self.end.exchanges += 1;
        let (key, is_damaged) = (exchange.key(), exchange.status == Status::Corrupt);
        self.damage.add(is_damaged);
        self.noise.add(std::mem::take(&mut self.follows_noise));
        if is_damaged {
            self.damaged_example.get_or_insert_with(|| exchange.clone());
        }
        // A damaged frame can bear any unit's id.
        let Some((_, intact)) = exchange.frames().find(|(_, frame)| frame.is_intact()) else {
            return;
        };
        self.encoding.get_or_insert(intact.encoding);
        if self.units.len() >= MAX_UNITS && !self.units.contains_key(&key) {
            return self.overflowed = true;
        }
        let unit =
            self.units.entry(key).or_insert_with(|| UnitProfile { key, ..Default::default() });
        unit.presence.add(self.end);
        unit.damaged += u64::from(is_damaged);
        unit.identity.observe(exchange);
        let Some(pdu) = exchange.request.as_ref().and_then(|frame| frame.pdu()) else { return };
        let ask = Ask::of(exchange, Request::parse(&pdu).as_ref());
        if !unit.requests.contains_key(&ask) {
            if self.requests >= MAX_REQUESTS {
                return self.overflowed = true;
            }
            self.requests += 1;
        }
        unit.requests.entry(ask).or_default().add(exchange, self.end);
        if matches!(exchange.status, Status::Ok | Status::Exception | Status::Unanswered) {
            unit.timeouts.add(exchange.status == Status::Unanswered);
            unit.exceptions.add(exchange.status == Status::Exception);
        }
        let mut room = MAX_REGISTERS - self.registers;
        self.overflowed |= !unit.contents.observe(exchange, &mut room);
        self.registers = MAX_REGISTERS - room;
        self.evidence.add(exchange);
    }
}

impl RequestProfile {
    fn add(&mut self, exchange: &Transaction, at: Position) {
        self.presence.add(at);
        if let Some(before) = self.answered_at.take().filter(|_| exchange.time().is_some()) {
            self.periods.add(|| (at.seconds - before) as f32);
        }
        let outcome = match exchange.status {
            Status::Ok | Status::Broadcast => {
                exchange.latency.inspect(|latency| self.latencies.add(|| latency.as_secs_f32()));
                self.answered_at = Some(at.seconds);
                &mut self.answered
            }
            Status::Exception => {
                self.exception = self.exception.or(exchange.exception());
                &mut self.refused
            }
            Status::Unanswered => &mut self.unanswered,
            Status::Orphan | Status::Corrupt => return,
        };
        outcome.count += 1;
        outcome.example.get_or_insert_with(|| Box::new(exchange.clone()));
    }

    /// Those whose outcome is known.
    pub fn polls(&self) -> u64 {
        self.answered.count + self.refused.count + self.unanswered.count
    }

    pub fn example(&self) -> Option<&Transaction> {
        [&self.answered, &self.refused, &self.unanswered]
            .iter()
            .find_map(|it| it.example.as_deref())
    }
}
