//! A ZLG PA6000H analyser with channels 1 to 3, as wiring group ΣA, on the input of the pump's drive.
//! It restarts when the heater makes its supply dip.

use std::time::Duration;

use super::{Ask, Device, Poll};
use crate::{
    input::demo::{
        image::{Image, halves},
        site::Site,
    },
    modbus::Table::Input,
};

/// The distance from one channel's registers to the next one's.
const STRIDE: u16 = 0x80;
/// Active power, in the block that follows the seven channels.
const GROUP_POWER: u16 = 7 * STRIDE + 0x2E;
const NO_DATA: u32 = 0x7E95_1BEE;

pub const DEVICE: Device = Device {
    unit: 3,
    latency: Duration::from_millis(5),
    polls: &[
        Poll::once(Ask::Identity),
        Poll::always(Ask::Read(Input, 0, 8)),
        Poll::every(2, 0, Ask::Read(Input, STRIDE, 8)),
        Poll::every(2, 1, Ask::Read(Input, 2 * STRIDE, 8)),
        Poll::always(Ask::Read(Input, GROUP_POWER, 14)),
    ],
    is_down: Site::has_dipped,
    measure: Some(measure),
    identity: &["ZHIYUAN Electronics", "PA6000H", "F0.9.5.019"],
    ..Device::ABSENT
};

fn measure(site: &Site, image: &mut Image) {
    let (pump, total) = (&site.pump, site.pump.total());
    for (channel, (voltage, current)) in (0..).zip(pump.voltages.into_iter().zip(pump.currents())) {
        image.at(Input, channel * STRIDE).floats([site.frequency; 2]).floats([voltage, current]);
    }
    image
        .at(Input, GROUP_POWER)
        .floats([1000.0 * total.active])
        // Corrected and peak power are not measured.
        .words([NO_DATA; 2].into_iter().flat_map(halves))
        .floats([1000.0 * total.apparent(), 1000.0 * total.reactive])
        .floats([total.factor(), total.angle()]);
}
