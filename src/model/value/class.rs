//! What a value is, for dashboards: its quantity, and how it behaves over time.

/// What a value measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Voltage,
    Current,
    Power,
    ReactivePower,
    ApparentPower,
    Energy,
    ReactiveEnergy,
    ApparentEnergy,
    PowerFactor,
    Frequency,
    Angle,
    Temperature,
    Humidity,
    StateOfCharge,
    Charge,
    Pressure,
    Flow,
    Volume,
    Speed,
    Torque,
    Duration,
    Resistance,
    Irradiance,
}

impl Quantity {
    /// In the order of the variants.
    pub const ALL: [(&str, Self); 23] = [
        ("voltage", Self::Voltage),
        ("current", Self::Current),
        ("power", Self::Power),
        ("reactive-power", Self::ReactivePower),
        ("apparent-power", Self::ApparentPower),
        ("energy", Self::Energy),
        ("reactive-energy", Self::ReactiveEnergy),
        ("apparent-energy", Self::ApparentEnergy),
        ("power-factor", Self::PowerFactor),
        ("frequency", Self::Frequency),
        ("angle", Self::Angle),
        ("temperature", Self::Temperature),
        ("humidity", Self::Humidity),
        ("state-of-charge", Self::StateOfCharge),
        ("charge", Self::Charge),
        ("pressure", Self::Pressure),
        ("flow", Self::Flow),
        ("volume", Self::Volume),
        ("speed", Self::Speed),
        ("torque", Self::Torque),
        ("duration", Self::Duration),
        ("resistance", Self::Resistance),
        ("irradiance", Self::Irradiance),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    /// The unit tells, except for shares and plain numbers, where the name must.
    fn infer(name: &str, unit: &str) -> Option<Self> {
        Some(match unit {
            "V" | "mV" | "kV" => Self::Voltage,
            "A" | "mA" | "kA" => Self::Current,
            "W" | "mW" | "kW" | "MW" => Self::Power,
            "var" | "kvar" | "Mvar" => Self::ReactivePower,
            "VA" | "kVA" | "MVA" => Self::ApparentPower,
            "Wh" | "kWh" | "MWh" | "GWh" | "MJ" | "GJ" => Self::Energy,
            "varh" | "kvarh" | "Mvarh" => Self::ReactiveEnergy,
            "VAh" | "kVAh" | "MVAh" => Self::ApparentEnergy,
            "Hz" | "kHz" => Self::Frequency,
            "°" => Self::Angle,
            "°C" | "°F" | "K" => Self::Temperature,
            "Ah" | "mAh" => Self::Charge,
            "Pa" | "hPa" | "kPa" | "MPa" | "bar" | "mbar" | "psi" => Self::Pressure,
            "L/s" | "L/min" | "L/h" | "m³/h" => Self::Flow,
            "L" | "m³" => Self::Volume,
            "rpm" | "m/s" | "km/h" => Self::Speed,
            "Nm" => Self::Torque,
            "ms" | "s" | "min" | "h" | "d" => Self::Duration,
            "mΩ" | "Ω" | "kΩ" | "MΩ" => Self::Resistance,
            "W/m²" => Self::Irradiance,
            "%RH" => Self::Humidity,
            "%" if name.contains("humidity") => Self::Humidity,
            "%" if name.contains("state_of_charge") || has_word(name, &["soc"]) => {
                Self::StateOfCharge
            }
            "" | "%" if name.contains("power_factor") => Self::PowerFactor,
            _ => return None,
        })
    }

    fn accumulates(self) -> bool {
        matches!(self, Self::Energy | Self::ReactiveEnergy | Self::ApparentEnergy | Self::Volume)
    }
}

/// How a value behaves over time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ValueRole {
    /// It goes up and down.
    #[default]
    Measurement,
    /// It adds up, and may start again from zero.
    Counter,
    /// It changes when somebody sets it.
    Setting,
    /// One of some states, or a set of bits.
    Status,
    /// A text, a date or a rating.
    Info,
}

impl ValueRole {
    /// In the order of the variants.
    pub const ALL: [(&str, Self); 5] = [
        ("measurement", Self::Measurement),
        ("counter", Self::Counter),
        ("setting", Self::Setting),
        ("status", Self::Status),
        ("info", Self::Info),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }
}

/// What a value is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Class {
    pub quantity: Option<Quantity>,
    pub role: ValueRole,
}

/// The sort of thing that a field's registers hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Number,
    /// A bit, an enum or a bit set.
    Choice,
    Text,
}

impl Class {
    /// From the standard name and the unit. `is_set` says that the field is known to be written.
    pub fn infer(name: &str, unit: Option<&str>, content: Content, is_set: bool) -> Self {
        const SETTINGS: [&str; 5] =
            ["unit_address", "baud_rate", "parity", "voltage_ratio", "current_ratio"];
        let quantity = Quantity::infer(name, unit.unwrap_or_default());
        let quantity = quantity.filter(|_| content == Content::Number);
        let is_named_as_setting = SETTINGS.contains(&name)
            || ["_setpoint", "_limit", "_threshold"].iter().any(|end| name.ends_with(end));
        let role = match content {
            _ if is_named_as_setting => ValueRole::Setting,
            // Many meters let their energies be preset, which does not make them settings.
            Content::Number if is_counter(name, quantity) && (!is_set || has_period(name)) => {
                ValueRole::Counter
            }
            _ if is_set => ValueRole::Setting,
            Content::Text => ValueRole::Info,
            _ if has_word(name, &["version", "serial", "model", "rated"]) => ValueRole::Info,
            Content::Choice => ValueRole::Status,
            Content::Number if name.ends_with("_code") => ValueRole::Status,
            Content::Number => ValueRole::Measurement,
        };
        Self { quantity, role }
    }
}

fn is_counter(name: &str, quantity: Option<Quantity>) -> bool {
    // What a battery holds is an energy too, but it goes up and down.
    let is_store = || has_word(name, &["capacity", "remaining", "rated", "available", "stored"]);
    match quantity {
        Some(quantity) if quantity.accumulates() => !is_store(),
        Some(Quantity::Charge) => has_period(name) && !is_store(),
        // A number of cells or strings is fixed.
        None if name.ends_with("_count") => !has_word(name, &["cell", "pack", "string", "phase"]),
        _ => name.ends_with("cycles") || name.contains("run_time"),
    }
}

fn has_period(name: &str) -> bool {
    has_word(name, &["total", "today", "month", "year"])
}

pub(super) fn has_word(name: &str, words: &[&str]) -> bool {
    name.split('_').any(|word| words.contains(&word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_and_the_unit_tell_what_a_value_is() {
        for (name, unit, is_set, expected) in [
            ("voltage_a", "V", false, "voltage measurement"),
            ("active_energy_import_total", "kWh", false, "energy counter"),
            ("active_energy_import_total", "kWh", true, "energy counter"),
            ("battery_capacity_remaining", "kWh", false, "energy measurement"),
            ("battery_state_of_charge", "%", false, "state-of-charge measurement"),
            ("voltage_thd_a", "%", false, "none measurement"),
            ("power_factor_total", "", false, "power-factor measurement"),
            ("battery_charge_current_limit", "A", false, "current setting"),
            ("demand_period", "min", true, "duration setting"),
            ("battery_cycles", "", false, "none counter"),
            ("rated_power", "W", false, "power info"),
        ] {
            let class = Class::infer(name, Some(unit), Content::Number, is_set);
            let quantity = class.quantity.map_or("none", Quantity::name);
            assert_eq!(format!("{quantity} {}", class.role.name()), expected, "{name}");
        }
    }

    #[test]
    fn each_name_is_that_of_its_variant() {
        assert!(Quantity::ALL.iter().all(|(name, quantity)| quantity.name() == *name));
        assert!(ValueRole::ALL.iter().all(|(name, role)| role.name() == *name));
    }
}
