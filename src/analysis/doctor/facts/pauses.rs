//! The pauses in a bus's traffic, and which of them break its own rhythm.

use std::time::Duration;

use super::{
    Facts, Seen,
    stretch::{Doubt, Failure, Moment, Onset, Stretch, Subject},
    timeline::MAX_DISORDER,
};
use crate::{
    analysis::doctor::chance::Share,
    modbus::MIN_RTU_FRAME,
    model::{Gap, GapReason, Noise, NoiseKind, Status, Time},
};

pub const SILENCE: Subject = Subject { failure: Failure::Silence, unit: None };
/// A busy master, or the computer that listens, can stall for less.
const SHORTEST: Duration = Duration::from_secs(5);
/// After a request with no reply, a master may be waiting for this long.
pub const LONGEST_TIMEOUT: Duration = Duration::from_secs(15);
/// A silence is longer than this many periods of the quickest request: three turns are missing.
const PERIODS: f64 = 3.5;
/// A request that was repeated for less time may be one of a burst of polls.
const RHYTHM_KEPT_FOR: Duration = Duration::from_secs(2);
/// With no period to go by, a silence follows this many exchanges...
const BUSY_EXCHANGES: u64 = 100;
/// ...and is this many times longer than any pause so far.
const TIMES_LONGEST: u32 = 20;
/// A master that rests after less than this, again and again, works in bursts.
const SHORT_SPELL: Duration = Duration::from_secs(60);
/// The same after this, if it rests for longer than it works.
const LONG_SPELL: Duration = Duration::from_secs(300);

#[derive(Clone, Default)]
pub struct Pauses {
    /// The latest traffic since the start or the last gap.
    last: Moment,
    is_waiting: bool,
    /// When listening began, until there is traffic or a gap; and how far it has come.
    listening_since: Option<Time>,
    listened_until: Option<Time>,
    is_under_way: bool,
    /// Whether the port or the connection was lost, and nothing was heard since.
    pub is_cut_off: bool,
    /// The three longest pauses that were no silences, in nanoseconds, the longest first.
    usual: [u64; 3],
    /// The number of exchanges at the last silence.
    exchanges_before: u64,
    /// The pause before the first traffic, which only the rhythm after it can judge.
    opening: Option<Stretch>,
}

impl Pauses {
    pub fn tick(&mut self, now: Time) {
        self.listened_until = Some(now);
        if !self.is_under_way {
            self.listening_since.get_or_insert(now);
        }
    }
}

impl Facts {
    #[inline(always)]
    pub(super) fn hear_exchange(&mut self, seen: Seen<'_>) {
        let exchange = seen.transaction;
        let end = exchange.response.as_ref().or(exchange.request.as_ref()).and_then(|it| it.end);
        self.hear(seen.into(), end, exchange.status == Status::Unanswered);
    }

    /// A line that nobody drives makes glitches, so those do not end a silence.
    pub(super) fn hear_noise(&mut self, index: u64, noise: &Noise) {
        if noise.kind != NoiseKind::Glitch && noise.bytes.len() >= MIN_RTU_FRAME {
            self.hear(Moment { index, time: noise.time }, noise.time, self.pauses.is_waiting);
        }
    }

    /// Notes traffic that lasts from `at` to `end`, before anything else of it is counted.
    #[inline(always)]
    fn hear(&mut self, at: Moment, end: Option<Time>, is_waiting: bool) {
        let Some(now) = at.time else { return };
        match self.pauses.last.time.filter(|last| last.clock == now.clock) {
            Some(last) if now.nanos_since(last) <= self.pauses.usual[2] => {
                // On a network, an exchange may be reported after later ones.
                if end.is_none_or(|end| end < last) && last.nanos_since(now) < MAX_DISORDER {
                    return self.pauses.last.index = at.index;
                }
            }
            _ => self.end_pause(at, now),
        }
        self.pauses.last = Moment { index: at.index, time: end.or(at.time) };
        self.pauses.is_waiting = is_waiting;
    }

    #[cold]
    fn end_pause(&mut self, at: Moment, now: Time) {
        let silence = self.silence_until(at);
        let pauses = &mut self.pauses;
        let since = pauses.listening_since.take().map(|time| Moment { time: Some(time), ..at });
        (pauses.is_under_way, pauses.is_cut_off) = (true, false);
        let from = since.unwrap_or(pauses.last);
        let Some(start) = from.time.filter(|start| start.clock == now.clock) else { return };
        if let Some(silence) = silence {
            pauses.exchanges_before = self.transactions;
            self.stretches.add(silence);
        } else if self.transactions == 0 && now.since(start) >= SHORTEST {
            pauses.opening = Some(stretch(Onset { at: from, context: None }, at));
        } else if since.is_none() && !(pauses.is_waiting && now.since(start) < LONGEST_TIMEOUT) {
            pauses.usual[2] = now.nanos_since(start);
            pauses.usual.sort_unstable_by(|a, b| b.cmp(a));
        }
    }

    /// Ends the pause at a gap: what nobody listened to is no silence.
    pub(super) fn stop_hearing(&mut self, index: u64, gap: &Gap) {
        self.interrupt_misses();
        let until = Moment { index, time: gap.began() };
        if let Some(silence) = self.silence_until(until) {
            // The system keeps what comes while modtap is held up, so that would end the silence.
            if gap.reason == GapReason::Paused {
                return;
            }
            self.stretches.add(silence);
        }
        let pauses = &mut self.pauses;
        pauses.is_cut_off = gap.is_outage();
        (pauses.last.time, pauses.listening_since, pauses.is_under_way) = (None, None, true);
    }

    /// The time from the latest traffic up to `end`, if that is a silence.
    fn silence_until(&self, end: Moment) -> Option<Stretch> {
        let Pauses { last, is_waiting, usual, exchanges_before, .. } = self.pauses;
        let (start, now) = last.time.zip(end.time).filter(|(a, b)| a.clock == b.clock)?;
        let (length, usual) = (now.since(start), usual.map(Duration::from_nanos));
        if length < if is_waiting { LONGEST_TIMEOUT } else { SHORTEST } || length / 2 < usual[2] {
            return None;
        }
        let was_busy = self.transactions - exchanges_before >= BUSY_EXCHANGES
            && length / TIMES_LONGEST >= usual[0]
            && !self.selection.has_left();
        (was_busy || self.misses_turns(start, length)).then(|| Stretch {
            doubt: is_waiting.then_some(Doubt::Unasked),
            ..stretch(Onset { at: last, context: self.surroundings.at(last) }, end)
        })
    }

    /// Whether a request that came regularly up to `start` has three turns within `length`.
    fn misses_turns(&self, start: Time, length: Duration) -> bool {
        let mut rhythms = self.units.iter().flat_map(|unit| &unit.requests).map(|it| &it.rhythm);
        rhythms.any(|rhythm| {
            rhythm.period().zip(rhythm.last()).is_some_and(|(period, last)| {
                length.div_duration_f64(period) >= PERIODS
                    && start.since(last) / 2 <= period
                    && rhythm.kept_for() >= RHYTHM_KEPT_FOR
            })
        })
    }

    pub(super) fn current_silence(&self) -> Option<Stretch> {
        let so_far = Moment { index: self.pauses.last.index, time: self.pauses.listened_until };
        self.silence_until(so_far).map(|it| Stretch { is_open: true, ..it })
    }

    /// The silences so far, without those that have turned out to be the master's way of working.
    pub fn silences(&self) -> Vec<Stretch> {
        let pauses = &self.pauses;
        let past = self.stretches.of(SILENCE);
        let usual = Duration::from_nanos(pauses.usual[2]).max(rest(past).unwrap_or_default());
        let opening = pauses.opening.iter().filter(|it| {
            let known = it.end.time.zip(it.length());
            known.is_some_and(|(end, length)| self.misses_turns(end, length))
        });
        let is_long = |it: &Stretch| it.length().is_some_and(|length| length / 2 >= usual);
        let later: Vec<_> =
            past.iter().cloned().chain(self.current_silence()).filter(is_long).collect();
        // The wait for the first traffic is only a remark, and must not count as one more failure.
        if later.is_empty() { opening.filter(|&it| is_long(it)).cloned().collect() } else { later }
    }
}

fn stretch(onset: Onset, end: Moment) -> Stretch {
    let none = Share::default();
    Stretch {
        subject: SILENCE,
        onset,
        end,
        is_open: false,
        doubt: None,
        failed: none,
        mishaps: none,
        example: None,
    }
}

/// How long the master rests, if these silences are its rests between short spells of polling.
fn rest(silences: &[Stretch]) -> Option<Duration> {
    let spell = |pair: &[Stretch]| Some(pair[1].onset.at.time?.since(pair[0].end.time?));
    let mut spells: Vec<_> = silences.windows(2).filter_map(spell).collect();
    let mut lengths: Vec<_> = silences.iter().filter_map(Stretch::length).collect();
    spells.sort_unstable();
    lengths.sort_unstable();
    let (spell, middle) = (*spells.get(spells.len() / 2)?, *lengths.get((lengths.len() - 1) / 2)?);
    let alike = lengths.iter().filter(|length| length.abs_diff(middle) <= middle / 5).count();
    let is_even = alike >= 2 && 3 * alike >= 2 * lengths.len();
    if is_even && (spell < SHORT_SPELL || spell < LONG_SPELL.min(middle)) {
        Some(middle)
    } else {
        // Rests of any length: something outside calls for each spell.
        (lengths.len() > 2 && spell < LONG_SPELL.min(middle)).then_some(Duration::MAX)
    }
}
