//! Polls the simulated devices in a cycle, and puts both sides' frames on the line.

use std::{collections::VecDeque, time::Duration};

use fastrand::Rng;

use super::{
    characters,
    devices::{Ask, Device, Fault},
    site::Site,
};
use crate::{modbus::checksum::with_crc, model::Time};

const CYCLE: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_millis(120);
/// The least pause before a request.
const PAUSE: Duration = Duration::from_millis(8);
/// Each device's fault strikes in this cycle, so that nobody has to wait to see it.
const SHOWCASE: u32 = 1;

/// The endless series of the line's bytes, each with the time of its stop bit.
pub struct Master {
    devices: &'static [Device],
    has_faults: bool,
    site: Site,
    random: Rng,
    cycle: u32,
    now: Time,
    line: VecDeque<(Time, u8)>,
}

impl Master {
    pub fn new(devices: &'static [Device], seed: u64, start: Time) -> Self {
        Self {
            devices,
            has_faults: false,
            site: Site::new(seed, start),
            random: Rng::with_seed(seed),
            cycle: 0,
            now: start,
            line: VecDeque::new(),
        }
    }

    pub fn with_faults(self) -> Self {
        Self { has_faults: true, ..self }
    }

    fn run_cycle(&mut self) {
        let next = self.now.plus(CYCLE);
        for device in self.devices {
            let mut fault = self.fault(device);
            for poll in device.polls {
                let Some(turn) = poll.turn(self.cycle) else { continue };
                // A unit that has never answered is not worth a second try.
                if !self.exchange(device, &poll.ask, turn, fault.take()) && device.is_present() {
                    self.exchange(device, &poll.ask, turn, None);
                }
            }
        }
        self.now = self.now.max(next);
        self.cycle += 1;
    }

    fn fault(&mut self, device: &Device) -> Option<Fault> {
        let (fault, cycles) = device.fault.filter(|_| self.has_faults)?;
        (self.cycle == SHOWCASE || self.random.u32(..cycles) == 0).then_some(fault)
    }

    /// Says whether the master got a reply that it could read.
    fn exchange(&mut self, device: &Device, ask: &Ask, turn: u32, fault: Option<Fault>) -> bool {
        let frame = |pdu: &[u8]| with_crc(&[&[device.unit], pdu].concat());
        self.wait_about(PAUSE);
        self.send(&frame(&ask.request(turn)));
        let is_down = self.has_faults && (device.is_down)(&self.site);
        if fault == Some(Fault::MissedRequest) || is_down || !device.is_present() {
            self.now = self.now.plus(TIMEOUT);
            return false;
        }
        self.site.advance(self.now);
        let mut reply = frame(&device.answer(ask, turn, &mut self.site));
        match fault {
            Some(Fault::FlippedBit) => {
                let byte = self.random.u8(3..reply.len() as u8);
                reply[usize::from(byte)] ^= 1 << self.random.u8(..8);
            }
            Some(Fault::Glitch) => reply.push(0),
            Some(Fault::MissedRequest) | None => {}
        }
        self.wait_about(device.latency);
        self.send(&reply);
        fault != Some(Fault::FlippedBit)
    }

    /// Mostly a little longer than `least`, and now and then up to twice as long.
    fn wait_about(&mut self, least: Duration) {
        let luck = self.random.f64();
        self.now = self.now.plus(least.mul_f64(1.0 + luck * luck * luck));
    }

    fn send(&mut self, bytes: &[u8]) {
        let start = self.now;
        self.line.extend((1..).zip(bytes).map(|(nth, &byte)| (start.plus(characters(nth)), byte)));
        self.now = start.plus(characters(bytes.len()));
    }
}

impl Iterator for Master {
    type Item = (Time, u8);

    fn next(&mut self) -> Option<Self::Item> {
        if self.line.is_empty() {
            self.run_cycle();
        }
        self.line.pop_front()
    }
}
