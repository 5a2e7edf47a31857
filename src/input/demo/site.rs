//! What the simulated devices measure: a works whose mains feed a pump house, a server room and a
//! heater, and its offices, which have their own supply and solar panels.
//! Every reading derives from this one state, so the devices agree with each other.

use std::{array, time::Duration};

use fastrand::Rng;

use super::power::{Circuit, Power};
use crate::model::Time;

/// The server room's feeders that are in use. Feeder `n` hangs on phase `n % 3`.
pub const FEEDERS: usize = 12;
/// In hertz a second.
const PUMP_RAMP: f64 = 2.5;
const RESTART: Duration = Duration::from_secs(7);

#[derive(Debug)]
pub struct Site {
    seed: u64,
    start: Time,
    pub now: Time,
    pub frequency: f64,
    /// Everything on the site.
    pub mains: Circuit,
    /// The pump, and the lights and fans around it.
    pub pump_house: Circuit,
    /// The input of the pump's drive.
    pub pump: Circuit,
    pub server_room: Circuit,
    pub feeders: [Power; FEEDERS],
    /// What the offices take from the grid, and the kW that their inverter gives.
    pub offices: Circuit,
    pub solar: f64,
    /// The drive's output frequency, and the one that it is ramping to.
    pub pump_hertz: f64,
    pub pump_setpoint: f64,
    pub heater_is_on: bool,
    /// When the heater last made the supply dip.
    dip: Option<Time>,
    heater_starts: u32,
}

impl Site {
    pub fn new(seed: u64, start: Time) -> Self {
        Self {
            seed,
            start,
            now: start,
            frequency: 50.0,
            mains: Circuit::counting_from(48_213.0),
            pump_house: Circuit::counting_from(17_930.0),
            pump: Circuit::default(),
            server_room: Circuit::counting_from(26_475.0),
            feeders: [Power::default(); FEEDERS],
            offices: Circuit::counting_from(9_142.0),
            solar: 0.0,
            pump_hertz: 32.0,
            pump_setpoint: 32.0,
            heater_is_on: false,
            dip: None,
            heater_starts: 0,
        }
    }

    pub fn age(&self) -> Duration {
        self.now.since(self.start)
    }

    /// Once the heater's contactor is warm, each start makes the supply dip.
    pub fn switch_heater(&mut self, on: bool) {
        if on && !self.heater_is_on {
            self.dip = (self.heater_starts > 0).then_some(self.now);
            self.heater_starts += 1;
        }
        self.heater_is_on = on;
    }

    /// Whether a device that the last dip restarted is still starting.
    pub fn has_dipped(&self) -> bool {
        self.dip.is_some_and(|dip| self.now.since(dip) < RESTART)
    }

    pub fn advance(&mut self, now: Time) {
        let seconds = now.since(self.now).as_secs_f64();
        self.now = now;
        let ramp = PUMP_RAMP * seconds;
        self.pump_hertz += (self.pump_setpoint - self.pump_hertz).clamp(-ramp, ramp);
        self.frequency = 50.0 + 0.04 * self.drift("frequency", 0, 6.0);
        self.feeders = array::from_fn(|feeder| self.feeder(feeder));

        // A centrifugal pump's power goes with the cube of its speed.
        let shaft = 37.0 * (self.pump_hertz / 50.0).powi(3);
        let drawn = 0.4 + shaft * (1.0 + 0.02 * self.drift("pump", 0, 1.5));
        let pump = [0.335, 0.331, 0.334].map(|share| Power::with_factor(share * drawn, 0.94));
        let pump_house = array::from_fn(|phase| {
            let fans = 1.2 + 0.3 * phase as f64 + 0.2 * self.drift("fans", phase, 9.0);
            [pump[phase], Power::with_factor(fans, 0.78)].into_iter().sum()
        });
        let server_room =
            array::from_fn(|phase| self.feeders.into_iter().skip(phase).step_by(3).sum());
        let heater = Power::with_factor(if self.heater_is_on { 4.0 } else { 0.0 }, 1.0);
        let mains: [Power; 3] = array::from_fn(|phase| {
            [pump_house[phase], server_room[phase], heater].into_iter().sum()
        });
        let voltages = array::from_fn(|phase| {
            let grid = 1.1 * self.drift("grid", 0, 11.0) + 0.4 * self.drift("phase", phase, 2.0);
            [233.6, 232.4, 234.1][phase] + grid - 0.15 * mains[phase].apparent()
        });
        self.pump.advance(seconds, voltages, pump);
        self.pump_house.advance(seconds, voltages, pump_house);
        self.server_room.advance(seconds, voltages, server_room);
        self.mains.advance(seconds, voltages, mains);

        self.solar = 5.2 + 1.6 * self.drift("clouds", 0, 14.0);
        let offices = array::from_fn(|phase| {
            let load = 4.1 + 0.5 * phase as f64 + 0.6 * self.drift("offices", phase, 7.0);
            Power { active: load - self.solar / 3.0, ..Power::with_factor(load, 0.98) }
        });
        self.offices.advance(seconds, voltages, offices);
    }

    /// Feeder 7's switch is open for ten seconds in every forty.
    pub fn is_feeder_open(&self, feeder: usize) -> bool {
        feeder == 6 && (12..22).contains(&(self.age().as_secs() % 40))
    }

    fn feeder(&self, feeder: usize) -> Power {
        let usual = 1.4 + 0.35 * (feeder * 5 % 7) as f64;
        let active = usual * (1.0 + 0.15 * self.drift("feeder", feeder, 4.0));
        Power::with_factor(if self.is_feeder_open(feeder) { 0.0 } else { active }, 0.97)
    }

    /// A smooth random curve between -1 and 1 that turns about once a `period` of seconds. Each
    /// name and index has a curve of its own.
    pub fn drift(&self, name: &str, index: usize, period: f64) -> f64 {
        let position = self.age().as_secs_f64() / period;
        let knot = |knot: u64| {
            let key = name.bytes().map(u64::from).chain([index as u64, knot]);
            let seed = key.fold(self.seed, |seed, part| Rng::with_seed(seed ^ part).u64(..));
            2.0 * Rng::with_seed(seed).f64() - 1.0
        };
        let (from, to, part) = (knot(position as u64), knot(position as u64 + 1), position.fract());
        from + (to - from) * part * part * (3.0 - 2.0 * part)
    }
}
