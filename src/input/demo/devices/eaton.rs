//! An Eaton IQ200 on the mains. Its first output switches the heater, whose contactor reports back
//! on the first input. The manual leaves the units of power and energy open; these are kW and kWh.

use std::time::Duration;

use super::{Ask, Device, Poll};
use crate::{
    input::demo::{image::Image, power::Power, site::Site},
    modbus::Table::Holding,
};

pub const DEVICE: Device = Device {
    unit: 12,
    latency: Duration::from_millis(11),
    polls: &[
        Poll::always(Ask::Read(Holding, 0x80, 46)),
        Poll::every(2, 0, Ask::Read(Holding, 0xBC, 8)),
        Poll::every(3, 2, Ask::Read(Holding, 0x580, 8)),
        Poll::every(15, 4, Ask::Write(0x203, &[1, 0])),
    ],
    measure: Some(measure),
    obey: |site, outputs| site.switch_heater(outputs & 1 == 1),
    ..Device::ABSENT
};

fn measure(site: &Site, image: &mut Image) {
    let (mains, total) = (&site.mains, site.mains.total());
    image
        .at(Holding, 0x80)
        .words([0, 0b100 | u16::from(site.heater_is_on)])
        .floats(mains.voltages)
        .floats(mains.currents())
        .floats(mains.each(|load| load.active))
        .floats(mains.each(|load| load.reactive))
        .floats(mains.each(Power::apparent))
        .floats(mains.each(Power::factor))
        .floats([site.frequency])
        .floats([mains.energy.apparent(), mains.energy.active, mains.energy.reactive])
        .at(Holding, 0xBC)
        .floats([total.active, total.reactive, total.apparent(), total.factor()]);

    // Phase A's current: the drive's rectifier makes orders 5, 7, 11 and 13, the servers the rest.
    let drive = site.pump.total().apparent() / total.apparent();
    let ratios = [3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 15.0].map(|order: f64| {
        if order % 3.0 == 0.0 { 0.3 * (1.0 - drive) / (order * order) } else { drive / order }
    });
    let thd = ratios.iter().map(|ratio| ratio * ratio).sum::<f64>().sqrt();
    image.at(Holding, 0x580).shorts(1e-4, [thd]).shorts(1e-4, ratios);
}
