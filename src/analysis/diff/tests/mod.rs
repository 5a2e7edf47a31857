//! Compares simulated captures, with and without a planted change.

mod changed;
mod unchanged;

use std::{sync::Arc, time::Duration};

use fastrand::Rng;

use super::{Diff, Profile};
use crate::{
    analysis::find::tests::{devices, exchange},
    model::{Event, LineSettings, Link, Status, Time, Transaction, Transport},
};

const LINE: LineSettings = LineSettings { baud: Some(9600), framing: None };

/// One request on its way, which a test may alter.
struct Poll {
    second: u32,
    unit: u8,
    /// 3 or 4 reads `words`, and 16 writes them.
    function: u8,
    address: u16,
    words: Vec<u16>,
    /// In milliseconds.
    latency: f64,
    fate: Fate,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Answered,
    Missed,
    Refused(u8),
    Damaged,
    NotSent,
}

/// A site with a meter (1), a heat pump (2) and a rarely polled sensor (9).
struct Site {
    random: Rng,
    second: u32,
    /// These wander.
    temperature: f64,
    power: f64,
    /// In watt-hours.
    energy: f64,
    /// The share of polls that fail in each way.
    failing: f64,
    /// On a network: the port of the client.
    port: Option<u16>,
    devices: &'static [&'static str],
}

fn float(number: f64) -> [u16; 2] {
    long((number as f32).to_bits())
}

fn long(number: u32) -> [u16; 2] {
    [(number >> 16) as u16, number as u16]
}

impl Site {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let (second, energy) = (random.u32(..86_400), 1e7 * random.f64());
        let (temperature, power) = (60.0 * random.f64() - 10.0, 3000.0 * random.f64());
        Self { random, second, temperature, power, energy, failing: 0.0, port: None, devices: &[] }
    }

    fn noise(&mut self, size: f64) -> f64 {
        size * (self.random.f64() + self.random.f64() - 1.0)
    }

    fn wait(&mut self, seconds: u32) {
        for _ in 0..seconds {
            self.second += 1;
            self.temperature += self.noise(0.05);
            self.power = (self.power + self.noise(20.0)).abs();
            if self.random.u32(..600) == 0 {
                self.power = 3000.0 * self.random.f64().powi(3);
            }
            self.energy += self.power / 3600.0;
        }
    }

    /// The polls of the next second.
    fn cycle(&mut self) -> Vec<Poll> {
        self.wait(1);
        let (now, volts) = (self.second, 230.0 + self.noise(1.5));
        let meter = [
            float(volts),
            float(self.power),
            float((self.energy / 100.0).floor() / 10.0),
            long(self.energy as u32),
        ];
        let clock = [2026, 3, 1 + now / 86_400, now / 3600 % 24, now / 60 % 60, now % 60]
            .map(|it| it as u16);
        let readings = [
            10.0 * self.temperature,
            self.temperature,
            2300.0 + self.noise(9.0),
            self.energy / 1000.0,
        ];
        let mut polls = vec![
            (1, 4, 0, meter.concat()),
            (2, 3, 0, [&readings.map(|it| it as i16 as u16)[..], &long(now)].concat()),
            (2, 3, 100, vec![450, 2, 292, 0x5631, 0x2E30, 0x342D, 0x4100]),
        ];
        polls.extend(now.is_multiple_of(5).then(|| (2, 3, 200, clock.into())));
        polls.extend(now.is_multiple_of(3).then(|| (2, 16, 300, vec![210])));
        polls.extend(now.is_multiple_of(900).then(|| (2, 16, 200, clock.into())));
        polls.extend((self.random.u32(..400) == 0).then(|| (9, 4, 0, vec![self.power as u16])));
        let poll = |(unit, function, address, words): (u8, u8, u16, Vec<u16>)| {
            // The heat pump's replies come through an adapter with a timer of 16 ms.
            let timer = if self.random.bool() { 16.0 } else { 32.0 };
            let latency = if unit == 2 { timer } else { 5.0 - 15.0 * self.random.f64().ln() };
            let failures = [Fate::Missed, Fate::Refused(6), Fate::Damaged];
            let fate = failures.into_iter().find(|_| self.random.f64() < self.failing);
            Poll {
                second: now,
                unit,
                function,
                address,
                words,
                latency,
                fate: fate.unwrap_or(Fate::Answered),
            }
        };
        polls.into_iter().map(poll).collect()
    }

    fn capture(&mut self, seconds: u32, mut alter: impl FnMut(&mut Poll)) -> Profile {
        let (mut profile, mut devices) = (Profile::new(LINE), devices(self.devices));
        for _ in 0..seconds {
            for (index, mut poll) in (0..).zip(self.cycle()) {
                alter(&mut poll);
                let millis = 1000 * i64::from(poll.second) + 100 * index + self.random.i64(0..8);
                let Some(mut exchange) = poll.exchange(Time::utc(millis * 1_000_000)) else {
                    continue;
                };
                exchange.link = self.port.map(|port| {
                    let (client, server) =
                        (([10, 0, 0, 2], port).into(), ([10, 0, 0, 5], 502).into());
                    Arc::new(Link { transport: Transport::Tcp, client, server })
                });
                if !self.devices.is_empty() {
                    devices.label(&mut exchange);
                }
                profile.observe(&Event::Transaction(exchange));
            }
        }
        profile
    }
}

impl Poll {
    fn is(&self, unit: u8, address: u16) -> bool {
        (self.unit, self.address) == (unit, address)
    }

    fn exchange(&self, time: Time) -> Option<Transaction> {
        let count = self.words.len() as u8;
        let head =
            [&[self.unit, self.function][..], &self.address.to_be_bytes(), &[0, count]].concat();
        let data = self.words.iter().flat_map(|word| word.to_be_bytes());
        let data: Vec<_> = [2 * count].into_iter().chain(data).collect();
        let (request, reply) = match (self.function, self.fate) {
            (16, _) => ([&head[..], &data].concat(), head.clone()),
            _ => (head.clone(), [&head[..2], &data].concat()),
        };
        let mut exchange = match self.fate {
            Fate::NotSent => return None,
            Fate::Missed => exchange(&request, None),
            Fate::Refused(code) => {
                exchange(&request, Some(&[self.unit, self.function | 0x80, code]))
            }
            Fate::Answered | Fate::Damaged => exchange(&request, Some(&reply)),
        };
        if self.fate == Fate::Damaged {
            exchange.status = Status::Corrupt;
        }
        exchange.request.as_mut()?.time = Some(time);
        exchange.latency =
            exchange.response.as_ref().map(|_| Duration::from_secs_f64(self.latency / 1e3));
        Some(exchange)
    }
}

fn page(diff: &Diff) -> String {
    diff.page(&["one".into(), "other".into()], 200)
}
