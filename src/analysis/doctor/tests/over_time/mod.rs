//! Faults that come and go. These runs are long, so they give the doctor exchanges and not bytes.
//!
//! A test with random traffic runs with two seeds. `MODTAP_SEEDS=300` runs it with that many.

mod causes;
mod failures;
mod now;
mod parts;
mod silences;
mod unseen;

use fastrand::Rng;

use super::{Doctor, LINE, Report, assert_says, expect, expect_one, has, page};
use crate::{
    analysis::filter::Filter,
    device::{Devices, examples},
    modbus::checksum::with_crc,
    model::{Check, Event, Gap, GapReason, Note, Status, Time, Transaction, note},
};

const UNITS: [u8; 3] = [3, 7, 12];

/// What becomes of a read.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Answered,
    Missed,
    Damaged,
    Refused,
    Late,
}
use Outcome::*;

/// A master and its units, with a doctor that listens.
struct Plant {
    doctor: Doctor,
    devices: Devices,
    filter: Option<Filter>,
    random: Rng,
    /// In seconds.
    now: f64,
    /// What each read returns.
    values: [u16; 4],
    /// The last request, if it failed.
    failed: Option<Vec<u8>>,
}

fn time(seconds: f64) -> Time {
    Time::utc((seconds * 1e9) as i64)
}

impl Plant {
    fn new(seed: u64) -> Self {
        let (doctor, devices, random) =
            (Doctor::new(LINE), Devices::default(), Rng::with_seed(seed));
        Self { doctor, devices, filter: None, random, now: 0.0, values: [0; 4], failed: None }
    }

    /// Calls `each` at the start of each of these seconds.
    fn run(&mut self, seconds: impl Iterator<Item = u32>, mut each: impl FnMut(&mut Self, u32)) {
        for second in seconds {
            self.now = self.now.max(second.into());
            each(self, second);
        }
    }

    fn chance(&mut self, share: f64) -> bool {
        self.random.f64() < share
    }

    /// Reads each of [`UNITS`]. All goes well but for unit 7, with which `outcome` happens `if_so`.
    fn cycle(&mut self, if_so: bool, outcome: Outcome) {
        for unit in UNITS {
            self.read(unit, 0, if unit == 7 && if_so { outcome } else { Answered });
        }
    }

    fn healthy(&mut self, _second: u32) {
        self.cycle(false, Answered);
    }

    fn read(&mut self, unit: u8, address: u8, outcome: Outcome) {
        let data = self.values.map(u16::to_be_bytes).concat();
        let reply = match outcome {
            Refused => vec![unit, 0x83, 4],
            _ => [&[unit, 3, 8][..], &data].concat(),
        };
        self.exchange(&[unit, 3, 0, address, 0, 4], &reply, outcome);
    }

    fn write(&mut self, unit: u8, address: u8, value: u16) {
        let request = [[unit, 6], [0, address], value.to_be_bytes()].concat();
        self.exchange(&request, &request, Answered);
    }

    fn exchange(&mut self, request: &[u8], reply: &[u8], outcome: Outcome) {
        let (request, reply) = (with_crc(request), with_crc(reply));
        let mut exchange = examples::exchange(&request, (outcome != Missed).then_some(&reply));
        for frame in exchange.request.iter_mut().chain(&mut exchange.response) {
            self.now += 0.02 + 0.005 * self.random.f64();
            (frame.time, frame.end) = (Some(time(self.now)), Some(time(self.now + 0.008)));
        }
        match (outcome, &mut exchange.response) {
            (Missed, _) => self.now += 0.05,
            (Damaged, Some(reply)) => {
                (reply.check, exchange.status) = (Check::Bad, Status::Corrupt)
            }
            (Late, _) => exchange.notes.push(Note::new(note::LATE_REPLY, "")),
            _ => {}
        }
        if self.failed.take().is_some_and(|failed| failed == request) {
            exchange.notes.push(Note::new(note::RETRY, ""));
        }
        self.failed = matches!(outcome, Missed | Damaged).then_some(request);
        self.hear(exchange);
    }

    fn hear(&mut self, exchange: Transaction) {
        let mut event = Event::Transaction(exchange);
        self.devices.relabel(&mut event);
        self.tell(&event);
    }

    fn gap(&mut self, at: f64, reason: GapReason) {
        self.tell(&Event::Gap(Gap { time: Some(time(at)), lost_bytes: None, reason }));
    }

    fn tell(&mut self, event: &Event) {
        if self.filter.as_ref().is_none_or(|filter| filter.matches(event)) {
            self.doctor.observe(event, &self.devices);
        } else {
            self.doctor.skip(event);
        }
    }

    /// So many starts at random, each at least 30 s after the one before.
    fn starts(&mut self, count: usize, seconds: u32) -> Vec<u32> {
        let room = seconds - 30 * (count as u32 + 2);
        let mut starts: Vec<_> = (0..count).map(|_| self.random.u32(..room)).collect();
        starts.sort_unstable();
        starts.into_iter().zip(1..).map(|(start, nth)| start + 30 * nth).collect()
    }

    fn report(&self) -> Report {
        self.doctor.report(&self.devices)
    }
}

/// Whether `second` is within `length` of one of `starts`.
fn within(starts: &[u32], length: u32, second: u32) -> bool {
    starts.iter().any(|&start| (start..start + length).contains(&second))
}

/// The incidents of one code, in whole seconds.
fn spans(report: &Report, code: &str) -> Vec<(u32, u32)> {
    let second = |time: Option<Time>| (time.unwrap().nanos / 1_000_000_000) as u32;
    let own = report.incidents.iter().filter(|incident| incident.code == code);
    own.map(|incident| (second(incident.start), second(incident.end))).collect()
}

/// Fails if `holds` does not for some seed, and says for how many it does.
#[track_caller]
fn for_each_seed(name: &str, play: impl Fn(&mut Plant), holds: impl Fn(&Report) -> bool) {
    let seeds = std::env::var("MODTAP_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    let failures = (1..=seeds).filter_map(|seed| {
        let mut plant =
            Plant::new(name.bytes().fold(seed, |sum: u64, c| sum.wrapping_mul(131) ^ u64::from(c)));
        play(&mut plant);
        let report = plant.report();
        (!holds(&report)).then(|| format!("seed {seed}:\n{}", page(&report)))
    });
    let failures: Vec<_> = failures.collect();
    println!("{name}: {} of {seeds} seeds hold", seeds - failures.len() as u64);
    assert!(failures.is_empty(), "{name}, {}", failures[0]);
}
