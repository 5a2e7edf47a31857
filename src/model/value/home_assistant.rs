//! Home Assistant's device and state classes, for MQTT and for exported maps. ESPHome hands them on.

use super::{Class, CounterKind, Quantity, ValueRole};

const ENERGY: &str = "Wh kWh MWh GWh MJ GJ";
const VOLUME: &str = "L m³";

/// How Home Assistant is to treat a number.
pub struct SensorClasses<'a> {
    pub unit: Option<&'a str>,
    pub device: Option<&'static str>,
    pub state: Option<&'static str>,
}

impl<'a> SensorClasses<'a> {
    /// `counter` is what [`Class::counter`] gives, unless the readings have shown otherwise.
    pub fn of(class: Class, counter: Option<CounterKind>, unit: Option<&'a str>) -> Self {
        let unit = unit.map(|unit| if unit == "%RH" { "%" } else { unit });
        let state = match counter {
            // With this class, a fall is taken for a new start from zero.
            Some(CounterKind::Lifetime | CounterKind::Periodic) => Some("total_increasing"),
            Some(CounterKind::Net) => Some("total"),
            Some(CounterKind::Past) => None,
            None => (class.role == ValueRole::Measurement).then_some("measurement"),
        };
        let class = class.quantity.and_then(|it| device_class(it, class.role));
        let allows = |units: &str| units.split(' ').any(|it| it == unit.unwrap_or_default());
        let device = class.filter(|(_, units)| allows(units)).map(|(class, _)| class);
        Self { unit, device, state }
    }
}

/// A class, and the units that Home Assistant allows with it. Most classes are only for counters,
/// or only for other values.
fn device_class(quantity: Quantity, role: ValueRole) -> Option<(&'static str, &'static str)> {
    Some(match (quantity, role) {
        (Quantity::Duration, _) => ("duration", "ms s min h d"),
        (Quantity::Energy, ValueRole::Counter) => ("energy", ENERGY),
        (Quantity::ReactiveEnergy, ValueRole::Counter) => ("reactive_energy", "varh kvarh"),
        (Quantity::Volume, ValueRole::Counter) => ("volume", VOLUME),
        (_, ValueRole::Counter) => return None,
        (Quantity::Energy, _) => ("energy_storage", ENERGY),
        (Quantity::Volume, _) => ("volume_storage", VOLUME),
        (Quantity::Voltage, _) => ("voltage", "mV V kV"),
        (Quantity::Current, _) => ("current", "mA A"),
        (Quantity::Power, _) => ("power", "mW W kW MW"),
        (Quantity::ReactivePower, _) => ("reactive_power", "var kvar"),
        (Quantity::ApparentPower, _) => ("apparent_power", "VA kVA"),
        // With a percent sign, or with no unit.
        (Quantity::PowerFactor, _) => ("power_factor", "% "),
        (Quantity::Frequency, _) => ("frequency", "Hz kHz"),
        // Devices give differences in kelvin, and the class would show 5 K as -268 °C.
        (Quantity::Temperature, _) => ("temperature", "°C °F"),
        (Quantity::Humidity, _) => ("humidity", "%"),
        (Quantity::StateOfCharge, _) => ("battery", "%"),
        (Quantity::Pressure, _) => ("pressure", "Pa hPa kPa bar mbar psi"),
        (Quantity::Flow, _) => ("volume_flow_rate", "L/s L/min L/h m³/h"),
        (Quantity::Speed, _) => ("speed", "m/s km/h"),
        (Quantity::Irradiance, _) => ("irradiance", "W/m²"),
        _ => return None,
    })
}
