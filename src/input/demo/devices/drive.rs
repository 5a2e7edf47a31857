//! The pump's drive: a made-up device with no dissector, and a register of every kind to find.

use std::time::Duration;

use super::{Ask, Device, Fault, Poll};
use crate::{
    input::demo::{
        image::{Image, float},
        site::Site,
    },
    modbus::Table::Holding,
};

const STATE: u16 = 100;
const NAME: u16 = 200;
/// What its display shows of the cabinet, in °C, without the frost heater and with it.
const COLD: f64 = -4.5;
const HEATED: f64 = 3.5;
/// From the one to the other, in seconds.
const WARMING: f64 = 4.0;

pub const DEVICE: Device = Device {
    unit: 7,
    latency: Duration::from_millis(8),
    polls: &[
        Poll::always(Ask::Read(Holding, STATE, 12)),
        Poll::every(20, 0, Ask::Read(Holding, NAME, 8)),
        Poll::every(8, 0, Ask::Write(STATE + 1, &[4500, 3800, 5000, 2500, 4200, 0])),
        // The master's list was made for a model with more registers.
        Poll::every(10, 1, Ask::Read(Holding, 300, 2)),
    ],
    fault: Some((Fault::Glitch, 3)),
    measure: Some(measure),
    obey: |site, setpoint| site.pump_setpoint = f64::from(setpoint) / 100.0,
    ..Device::ABSENT
};

fn measure(site: &Site, image: &mut Image) {
    let speed = site.pump_hertz / 50.0;
    let is_at_speed = (site.pump_hertz - site.pump_setpoint).abs() < 0.01;
    // The heater goes by the clock, so that whoever explores the demo knows when it is on.
    let second = (site.now.nanos.rem_euclid(60_000_000_000) as f64) / 1e9;
    let (is_heating, change) = (second >= 30.0, (second % 30.0 / WARMING).min(1.0));
    let celsius = COLD + (HEATED - COLD) * if is_heating { change } else { 1.0 - change };
    let running = u16::from(speed > 0.0) << 1 | u16::from(is_at_speed) << 8;
    let status = 1 | running | u16::from(is_heating) << 11;
    let bar = 1.1 + 5.2 * speed * speed + 0.05 * site.drift("pressure", 0, 1.0);
    let cubic_metres_an_hour = 160.0 * speed * (1.0 + 0.02 * site.drift("flow", 0, 2.0));
    let seconds_powered = 9_461_000.0 + site.age().as_secs_f64();
    image
        .at(Holding, STATE)
        .words([status])
        .shorts(0.01, [site.pump_setpoint, site.pump_hertz])
        .shorts(1.0, [2950.0 * speed])
        // Its floats have the low word first.
        .words([bar, cubic_metres_an_hour].map(float).into_iter().flat_map(|[a, b]| [b, a]))
        .longs(1.0, [seconds_powered])
        .shorts(0.1, [celsius, site.pump.total().active])
        .at(Holding, NAME)
        .text(8, "BOOSTER PUMP 1");
}
