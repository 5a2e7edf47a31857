//! Counts what happens on a bus, without judging it.

mod ask;
mod bursts;
mod clues;
mod collisions;
mod context;
mod damage;
mod device;
mod edges;
mod episodes;
mod exchange;
mod failures;
mod misses;
mod noise;
mod orphans;
mod pauses;
mod readings;
mod rhythm;
mod selection;
mod sequence;
mod shifts;
mod stretch;
mod tally;
mod texts;
mod timeline;
mod unit;
mod writes;

use std::{collections::BTreeMap, time::Duration};

pub use ask::{Ask, spans};
use bursts::Bursts;
pub use clues::Clues;
pub use context::Context;
use context::Surroundings;
pub use damage::Damage;
pub use device::{DeviceFacts, Floats, ONE_ADDRESS_OFF};
pub use exchange::ACKNOWLEDGE;
use noise::NoiseFacts;
pub use noise::Run;
use pauses::Pauses;
pub use readings::Read;
pub use rhythm::Rhythm;
use selection::Selection;
use sequence::{Held, Sequence};
use shifts::Shifts;
pub use stretch::{Doubt, Failure, Forgotten, MAX_INCIDENTS, Onset, Stretch, Subject};
use stretch::{Log, Moment};
use tally::Seen;
pub use tally::Tally;
use timeline::Timeline;
pub use unit::{MAX_REQUESTS, MAX_REQUESTS_A_UNIT, MAX_UNITS, Polled, Unit};
use unit::{Place, Units};
pub use writes::{ROUTINE, Sent, Values, Write};

use super::finding::Example;
use crate::{
    device::Devices,
    model::{Encoding, Event, Frame, Gap, GapReason, LineErrors, LineSettings, NoiseKind, Time},
};

/// An adapter may hold bytes back this long: an FTDI's timer runs for 16 ms.
const ADAPTER_DELAY: Duration = Duration::from_millis(20);
/// Stamps that never differ by less cannot show how soon one frame follows another.
const FINE_STAMPS: Duration = Duration::from_millis(40);

#[derive(Clone, Default)]
pub struct Facts {
    pub line: LineSettings,
    /// The time of one character, where the baud rate is known.
    pub character: Option<Duration>,
    pub line_errors: LineErrors,
    /// Packets of a network capture that held no Modbus.
    pub skipped_packets: u64,
    pub selection: Selection,
    pub timeline: Timeline,
    pub pauses: Pauses,
    pub bursts: BTreeMap<Subject, Bursts>,
    /// The dropouts, silences and bursts that are over.
    pub stretches: Log,
    pub surroundings: Surroundings,
    pub bytes: u64,
    pub transactions: u64,
    pub broadcasts: u64,
    pub intact_frames: u64,
    pub intact_bytes: u64,
    /// Whether any of the traffic came over a network.
    pub networked: bool,
    /// Whether any frame was RTU or ASCII, and so has a serial line behind it.
    pub has_serial: bool,
    pub units: Units,
    pub shifts: Shifts,
    pub noise: NoiseFacts,
    /// Their unit cannot be trusted.
    pub damaged_requests: Tally,
    /// Those that a unit answered all the same.
    pub damaged_but_answered: u64,
    pub damaged_orphans: Tally,
    /// Damaged requests and orphans straight after a timeout.
    pub damaged_in_the_wake: u64,
    /// Requests that broke into an exchange once more; and those for which it was another one than
    /// the last time, which does not happen within one master's cycle.
    pub repeated_overlaps: u64,
    pub wandering_overlaps: u64,
    /// Exchanges that the capture's start or end may have cut, and that are not judged.
    pub cut_off: u64,
    /// Whether the last exchange counts as failed though the capture ends right after it.
    pub ends_waiting: bool,
    /// The first exchange, if it may have failed only because its start was not heard.
    remnant: Option<Box<Held>>,
    pub gaps: Tally,
    pub lost_bytes: u64,
    /// Bytes that a search for the baud rate heard and could make nothing of.
    pub searched_bytes: u64,
    pub first_gap_reason: String,
    /// Whether a log left out the end of a frame.
    pub has_shortened_lines: bool,
    /// Whether traffic was left out on purpose, as by a triggered recording.
    pub is_excerpt: bool,
    /// The smallest step between two stamps, in nanoseconds.
    finest_step: Option<u64>,
    /// Frames that have the very stamp of what came before them.
    shared_stamps: u64,
    sequence: Sequence,
    pub events: u64,
}

impl Facts {
    pub fn new(line: LineSettings) -> Self {
        Self { line, character: line.character(), ..Self::default() }
    }

    pub fn observe(&mut self, event: &Event, devices: &Devices) {
        let index = self.events;
        self.events += 1;
        match event {
            Event::Transaction(transaction) => {
                self.hear_exchange(Seen { index, transaction });
                self.transactions += 1;
                self.networked |= transaction.link.is_some();
                transaction.request.as_ref().inspect(|frame| self.count_frame(frame));
                transaction.response.as_ref().inspect(|frame| self.count_frame(frame));
                self.count_exchange(Seen { index, transaction }, devices);
            }
            Event::Noise(noise) => {
                self.hear_noise(index, noise);
                if noise.kind == NoiseKind::Glitch {
                    self.note_failure(Failure::Glitches, None, Moment { index, time: noise.time });
                }
                self.networked |= noise.link.is_some();
                self.count_bytes(noise.bytes.len(), noise.time);
                self.noise.observe(index, noise);
                if matches!(noise.kind, NoiseKind::Glitch | NoiseKind::Unknown) {
                    self.shifts.observe_noise(noise);
                    self.count_foreign_reply(index, noise);
                }
            }
            Event::Gap(gap) => self.count_gap(index, gap),
            Event::Line { settings, .. } => self.change_line(*settings),
            Event::Mark(_) => {}
        }
    }

    /// Counts the time up to `now` as listened to.
    pub fn tick(&mut self, now: Time) {
        self.pauses.tick(now);
        let is_wanted =
            !self.selection.has_skipped || self.transactions > 0 && !self.selection.has_left();
        if is_wanted && !self.pauses.is_cut_off {
            self.timeline.advance(now);
        }
    }

    /// Polls that got an intact reply.
    pub fn answered(&self) -> u64 {
        self.units.iter().map(Unit::answered).sum()
    }

    /// Whether all of the traffic is Modbus TCP, so that there is no RS485 wiring to blame.
    pub fn is_tcp(&self) -> bool {
        self.networked && !self.has_serial
    }

    /// The share of the time in which the line carries bytes; over 1 if the baud rate is wrong.
    pub fn load(&self) -> Option<f64> {
        let busy = self.character?.as_secs_f64() * self.bytes as f64;
        Some(busy / self.timeline.length()?.as_secs_f64())
            .filter(|_| !self.networked && !self.is_part())
    }

    /// Whether the stamps can tell a request that comes at once from one after a timeout.
    pub fn has_fine_stamps(&self) -> bool {
        // On a slow line even fine stamps are far apart, but then two frames seldom share one.
        let seldom_shared = self.shared_stamps * 50 < self.intact_frames;
        self.finest_step().is_some_and(|step| step < FINE_STAMPS || seldom_shared)
    }

    fn finest_step(&self) -> Option<Duration> {
        self.finest_step.map(Duration::from_nanos)
    }

    /// By how much a stamp may be late.
    pub fn stamp_error(&self) -> Duration {
        self.finest_step().filter(|_| !self.has_fine_stamps()).unwrap_or(ADAPTER_DELAY)
    }

    /// The silence between two frames. Only the stamp of a frame's last byte is sure to be close
    /// to that byte, so the start is worked out from there where the baud rate allows it.
    fn pause(&self, before: &Frame, after: &Frame) -> Option<Duration> {
        match self.character {
            Some(character) => {
                let sending = character.saturating_mul(after.wire.len() as u32);
                Some(after.end?.since(before.end?).saturating_sub(sending))
            }
            None => Some(after.time?.since(before.end?)),
        }
    }

    #[inline(always)]
    fn count_frame(&mut self, frame: &Frame) {
        if frame.is_intact() {
            self.intact_frames += 1;
            self.intact_bytes += frame.wire.len() as u64;
        }
        match frame.encoding {
            Encoding::Mbap => self.networked = true,
            Encoding::Rtu | Encoding::Ascii => self.has_serial = true,
        }
        self.shared_stamps += u64::from(frame.time == self.timeline.latest());
        self.count_bytes(frame.wire.len(), frame.time);
        if let Some(end) = frame.end.filter(|_| frame.end != frame.time) {
            self.timeline.advance(end);
        }
    }

    #[inline(always)]
    fn count_bytes(&mut self, bytes: usize, time: Option<Time>) {
        if let Some(step @ 1..) = time.map(|now| self.timeline.advance(now))
            && self.finest_step.is_none_or(|finest| step < finest)
        {
            self.finest_step = Some(step);
        }
        self.timeline.add(bytes);
        self.bytes += bytes as u64;
    }

    fn count_gap(&mut self, index: u64, gap: &Gap) {
        self.stop_hearing(index, gap);
        if gap.is_of_search() {
            self.searched_bytes = self.searched_bytes.saturating_add(gap.lost_bytes.unwrap_or(0));
            return self.start_afresh();
        }
        if gap.reason == GapReason::ShortenedLine {
            self.has_shortened_lines = true;
            self.remnant = None;
        }
        self.is_excerpt |= gap.reason == GapReason::NotKept;
        if self.gaps.count == 0 {
            self.first_gap_reason = gap.reason.to_string();
        }
        self.gaps.add_with(|| Example {
            index,
            offset: None,
            time: gap.time,
            bytes: Vec::new(),
            is_noise: false,
        });
        self.lost_bytes = self.lost_bytes.saturating_add(gap.lost_bytes.unwrap_or(0));
        if let Some(began) = gap.began() {
            self.timeline.advance(began);
        }
        self.timeline.interrupt();
        self.start_afresh();
    }

    fn change_line(&mut self, settings: LineSettings) {
        if settings == self.line {
            return;
        }
        if self.intact_frames == 0 {
            // What was heard while the settings were being searched for says nothing of the bus.
            let Self { events, searched_bytes, selection, .. } = std::mem::take(self);
            *self = Self { events, searched_bytes, selection, ..Self::default() };
        }
        self.line = settings;
        self.character = settings.character();
        self.start_afresh();
    }
}
