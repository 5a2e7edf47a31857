//! Which metric a number belongs to. Prometheus wants base units, and the unit in the name.
//!
//! A value's own name is a label, so that no dissector can make a metric's name invalid.

use std::f64::consts::PI;

use crate::{
    model::{CounterKind, Quantity, Reading},
    output::latest::Entry,
};

const JOULES_IN_WH: f64 = 3600.0;

/// A metric for numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Family {
    /// What is measured and its base unit, as in `("voltage", "volts")`; `None` for other units.
    pub measure: Option<(&'static str, &'static str)>,
    pub is_counter: bool,
}

impl Family {
    /// The family of a number, and the number in its base unit.
    pub fn of(entry: &Entry) -> Option<(Self, f64)> {
        let value = &entry.value;
        let is_counter =
            matches!(entry.counter, Some(CounterKind::Lifetime | CounterKind::Periodic));
        let (measure, power, factor, offset) =
            match base(value.unit.as_deref().unwrap_or_default(), value.class.quantity) {
                Some(Base { measure, power, factor, offset }) => {
                    (Some(measure), power, factor, offset)
                }
                None => (None, 0, 1.0, 0.0),
            };
        let number = shifted(&value.reading, power)? * factor + offset;
        Some((Self { measure, is_counter }, number))
    }

    pub fn name(self) -> String {
        // OpenMetrics takes `x` and `x_total` for one metric, so they differ in another word too.
        match (self.measure, self.is_counter) {
            (None, false) => "modtap_value".to_owned(),
            (None, true) => "modtap_accumulated_total".to_owned(),
            (Some((what, unit)), false) if ADD_UP.contains(&what) => {
                format!("modtap_{what}_level_{unit}")
            }
            (Some((what, unit)), false) => format!("modtap_{what}_{unit}"),
            (Some((what, unit)), true) if ADD_UP.contains(&what) => {
                format!("modtap_{what}_{unit}_total")
            }
            (Some((what, unit)), true) => format!("modtap_accumulated_{what}_{unit}_total"),
        }
    }

    pub fn help(self) -> String {
        let what = match self.measure {
            Some((what, unit)) => format!("{} as {unit}", what.replace('_', " ")),
            None => "a number in the unit that the label gives".to_owned(),
        };
        let how = if self.is_counter { "counter" } else { "reading" };
        format!("A device's {how}: {what}.")
    }
}

/// What is usually counted up, and only sometimes a level.
const ADD_UP: [&str; 5] = ["energy", "reactive_energy", "apparent_energy", "charge", "volume"];

/// A number in some unit is `number × 10^power × factor + offset` in the base unit.
struct Base {
    measure: (&'static str, &'static str),
    power: i32,
    factor: f64,
    offset: f64,
}

fn base(unit: &str, quantity: Option<Quantity>) -> Option<Base> {
    const PREFIXES: [(&str, i32); 6] = [("", 0), ("m", -3), ("h", 2), ("k", 3), ("M", 6), ("G", 9)];
    let celsius = ("temperature", "celsius");
    let (flow, duration) = (("flow", "cubic_meters_per_second"), ("duration", "seconds"));
    let (measure, power, factor, offset) = match (unit, quantity) {
        ("", Some(Quantity::PowerFactor)) => (("power_factor", "ratio"), 0, 1.0, 0.0),
        ("%", Some(Quantity::PowerFactor)) => (("power_factor", "ratio"), -2, 1.0, 0.0),
        ("%", Some(Quantity::StateOfCharge)) => (("state_of_charge", "ratio"), -2, 1.0, 0.0),
        ("%", Some(Quantity::Humidity)) | ("%RH", _) => (("humidity", "ratio"), -2, 1.0, 0.0),
        ("%", _) => (("share", "ratio"), -2, 1.0, 0.0),
        // Kelvin is left as it is: devices use it for differences as well as for temperatures.
        ("°C", _) => (celsius, 0, 1.0, 0.0),
        ("°F", _) => (celsius, 0, 5.0 / 9.0, -160.0 / 9.0),
        ("°", _) => (("angle", "radians"), 0, PI / 180.0, 0.0),
        ("min", _) => (duration, 0, 60.0, 0.0),
        ("h", _) => (duration, 0, 3600.0, 0.0),
        ("d", _) => (duration, 0, 86_400.0, 0.0),
        ("psi", _) => (("pressure", "pascals"), 0, 6_894.757_293_168, 0.0),
        ("m³", _) => (("volume", "cubic_meters"), 0, 1.0, 0.0),
        ("L", _) => (("volume", "cubic_meters"), -3, 1.0, 0.0),
        ("m³/h", _) => (flow, 0, 1.0 / 3600.0, 0.0),
        ("L/h", _) => (flow, -3, 1.0 / 3600.0, 0.0),
        ("L/min", _) => (flow, -3, 1.0 / 60.0, 0.0),
        ("L/s", _) => (flow, -3, 1.0, 0.0),
        ("m/s", _) => (("speed", "meters_per_second"), 0, 1.0, 0.0),
        ("km/h", _) => (("speed", "meters_per_second"), 0, 1.0 / 3.6, 0.0),
        ("W/m²", _) => (("irradiance", "watts_per_square_meter"), 0, 1.0, 0.0),
        _ => PREFIXES.iter().find_map(|(prefix, power)| {
            let (measure, more, factor) = unprefixed(unit.strip_prefix(prefix)?)?;
            Some((measure, power + more, factor, 0.0))
        })?,
    };
    Some(Base { measure, power, factor, offset })
}

fn unprefixed(unit: &str) -> Option<((&'static str, &'static str), i32, f64)> {
    Some(match unit {
        "V" => (("voltage", "volts"), 0, 1.0),
        "A" => (("current", "amperes"), 0, 1.0),
        "W" => (("power", "watts"), 0, 1.0),
        "var" => (("reactive_power", "vars"), 0, 1.0),
        "VA" => (("apparent_power", "voltamperes"), 0, 1.0),
        "J" => (("energy", "joules"), 0, 1.0),
        "Wh" => (("energy", "joules"), 0, JOULES_IN_WH),
        "varh" => (("reactive_energy", "joules"), 0, JOULES_IN_WH),
        "VAh" => (("apparent_energy", "joules"), 0, JOULES_IN_WH),
        "Ah" => (("charge", "coulombs"), 0, 3600.0),
        "Hz" => (("frequency", "hertz"), 0, 1.0),
        "Ω" => (("resistance", "ohms"), 0, 1.0),
        "Pa" => (("pressure", "pascals"), 0, 1.0),
        "bar" => (("pressure", "pascals"), 5, 1.0),
        "s" => (("duration", "seconds"), 0, 1.0),
        _ => return None,
    })
}

/// Moves the decimal point in the reading's digits, so that 213.4 does not become 213.39999389.
fn shifted(reading: &Reading, power: i32) -> Option<f64> {
    let digits = match reading {
        Reading::Null | Reading::Text(_) => return None,
        Reading::Bool(_) => return reading.as_f64(),
        number => number.to_string(),
    };
    let (digits, own) = digits.split_once('e').unwrap_or((&digits, "0"));
    format!("{digits}e{}", own.parse::<i32>().ok()? + power).parse().ok()
}
