//! Where things are published. See `docs/reference/mqtt.md`.

use std::fmt::Write;

use crate::model::UnitKey;

/// The last level of the topic that says whether a value holds.
const AVAILABLE: &str = "available";

/// The topics of one bus.
#[derive(Clone, Debug)]
pub struct Topics {
    pub bus: String,
    /// `modtap/BUS`.
    root: String,
    /// Home Assistant's prefix, if there is discovery.
    discovery: Option<String>,
}

/// What a topic is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Value(UnitKey, std::sync::Arc<str>),
    /// A figure of a unit's health, or of the bus's.
    Health(Option<UnitKey>, &'static str),
}

impl Topics {
    /// The three have been checked to hold no wildcards, and `bus` to be one plain word.
    pub fn new(prefix: &str, bus: &str, discovery: Option<&str>) -> Self {
        let discovery = discovery.map(str::to_owned);
        Self { bus: bus.to_owned(), root: format!("{prefix}/{bus}"), discovery }
    }

    /// Whether modtap is running: its last will.
    pub fn status(&self) -> String {
        format!("{}/status", self.root)
    }

    pub fn state(&self, subject: &Subject) -> String {
        format!("{}/{}", self.root, levels(subject).join("/"))
    }

    pub fn availability(&self, subject: &Subject) -> String {
        format!("{}/{AVAILABLE}", self.state(subject))
    }

    /// Matches that of every value.
    pub fn any_availability(&self) -> String {
        format!("{}/+/+/{AVAILABLE}", self.root)
    }

    /// Where Home Assistant says that it has started.
    pub fn birth(&self) -> Option<String> {
        Some(format!("{}/status", self.discovery.as_ref()?))
    }

    pub fn discovery(&self, platform: &str, subject: &Subject) -> Option<String> {
        let (prefix, bus) = (self.discovery.as_ref()?, &self.bus);
        let object = match subject {
            Subject::Value(..) => levels(subject).join("_"),
            // No value's id can be spelled so: theirs have a `_` after the unit.
            Subject::Health(..) => levels(subject).join("-"),
        };
        Some(format!("{prefix}/{platform}/modtap_{bus}/{object}/config"))
    }

    /// Names a unit, or the bus, among Home Assistant's devices.
    pub fn device_id(&self, unit: Option<UnitKey>) -> String {
        match unit {
            Some(unit) => format!("modtap/{}/{}", self.bus, unit_level(unit)),
            None => format!("modtap/{}", self.bus),
        }
    }

    /// Names an entity. It stays the same under another prefix, and with a more exact dissector.
    pub fn entity_id(&self, subject: &Subject) -> String {
        format!("modtap/{}/{}", self.bus, levels(subject).join("/"))
    }
}

fn levels(subject: &Subject) -> Vec<String> {
    match subject {
        Subject::Value(unit, name) => vec![unit_level(*unit), name_level(name)],
        Subject::Health(unit, name) => {
            let below = ["health", name].map(str::to_owned);
            unit.map(unit_level).into_iter().chain(below).collect()
        }
    }
}

/// `12`, or `10-0-0-5-502-12` on a network.
fn unit_level(unit: UnitKey) -> String {
    unit.to_string().replace(['[', ']'], "").replace(|c: char| !c.is_ascii_alphanumeric(), "-")
}

/// Any byte but a letter, a digit or `_` is spelled in hex, so that a name is one level, has no
/// wildcard, and stays different from every other.
fn name_level(name: &str) -> String {
    let mut level = String::with_capacity(name.len());
    for byte in name.bytes() {
        match byte {
            b'_' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => level.push(byte.into()),
            _ => _ = write!(level, "-{byte:02x}"),
        }
    }
    level
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modbus::UnitId;

    #[test]
    fn a_topic_holds_the_server_and_nothing_that_a_broker_would_read_as_syntax() {
        let topics = Topics::new("modtap", "cellar", Some("homeassistant"));
        for (server, name, expected) in [
            ("", "voltage_a", "12/voltage_a"),
            ("10.0.0.5:502", "a/#+", "10-0-0-5-502-12/a-2f-23-2b"),
            ("[fd00::1]:502", "é-", "fd00--1-502-12/-c3-a9-2d"),
        ] {
            let unit = UnitKey { server: server.parse().ok(), unit: UnitId(12) };
            let subject = Subject::Value(unit, name.into());
            assert_eq!(topics.state(&subject), format!("modtap/cellar/{expected}"));
            let object = expected.replace('/', "_");
            let config = format!("homeassistant/sensor/modtap_cellar/{object}/config");
            assert_eq!(topics.discovery("sensor", &subject), Some(config));
        }
    }
}
