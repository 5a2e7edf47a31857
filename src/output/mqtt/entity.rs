//! Values and health as Home Assistant's entities, and the messages that announce them.

use std::{sync::Arc, time::Duration};

use serde_json::{Value as Json, json};

use super::topics::{Subject, Topics};
use crate::{
    device::Dissector,
    model::{Reading, SensorClasses, UnitKey, text},
    output::latest::{Entry, Form},
};

/// Home Assistant refuses a longer state.
const MAX_TEXT: usize = 255;
/// A float does not say how exact it is.
const FLOAT_PLACES: u8 = 2;
const MAX_PLACES: u8 = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Platform {
    #[default]
    Sensor,
    BinarySensor,
}

impl Platform {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sensor => "sensor",
            Self::BinarySensor => "binary_sensor",
        }
    }
}

/// What an announcement says of an entity. It is announced again when this changes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entity {
    pub platform: Platform,
    pub label: Arc<str>,
    pub unit: Option<Arc<str>>,
    pub device_class: Option<&'static str>,
    pub state_class: Option<&'static str>,
    /// How many decimals to show. Without it, a cell's 3.312 V would show as 3 V.
    pub places: Option<u8>,
    pub is_diagnostic: bool,
}

impl Entity {
    pub fn of(entry: &Entry) -> Self {
        let value = &entry.value;
        let plain =
            Self { label: value.label.clone(), is_diagnostic: entry.lasts(), ..Self::default() };
        match entry.form {
            Form::Bit => Self { platform: Platform::BinarySensor, ..plain },
            Form::Choice | Form::Text | Form::Clock => plain,
            Form::Number => {
                let classes = SensorClasses::of(value.class, entry.counter, value.unit.as_deref());
                let places = match value.reading {
                    Reading::Decimal { places, .. } => places.min(MAX_PLACES),
                    _ => FLOAT_PLACES,
                };
                let is_same_unit = classes.unit == value.unit.as_deref();
                Self {
                    unit: if is_same_unit {
                        value.unit.clone()
                    } else {
                        classes.unit.map(Arc::from)
                    },
                    device_class: classes.device,
                    state_class: classes.state,
                    places: Some(places),
                    ..plain
                }
            }
        }
    }

    /// No template is used, so that no text from a bus or a file can be run as one.
    pub fn announcement(
        &self,
        subject: &Subject,
        dissector: Option<&Dissector>,
        topics: &Topics,
        expires: Duration,
    ) -> String {
        let (unit, own_availability) = match subject {
            Subject::Value(unit, _) => (Some(*unit), Some(topics.availability(subject))),
            Subject::Health(unit, _) => (*unit, None),
        };
        let availability = [topics.status()].into_iter().chain(own_availability);
        without_nulls(json!({
            "name": short(&self.label),
            "unique_id": topics.entity_id(subject),
            "state_topic": topics.state(subject),
            "availability": Vec::from_iter(availability.map(|topic| json!({ "topic": topic }))),
            "availability_mode": "all",
            "expire_after": expires.as_secs(),
            "unit_of_measurement": self.unit.as_deref().map(short),
            "device_class": self.device_class,
            "state_class": self.state_class,
            "suggested_display_precision": self.places,
            "entity_category": self.is_diagnostic.then_some("diagnostic"),
            "device": device(unit.zip(dissector), topics),
            "origin": { "name": "modtap", "sw_version": env!("CARGO_PKG_VERSION") },
        }))
        .to_string()
    }
}

fn device(unit: Option<(UnitKey, &Dissector)>, topics: &Topics) -> Json {
    let Some((unit, dissector)) = unit else {
        return json!({
            "identifiers": [topics.device_id(None)],
            "name": format!("Modbus {}", topics.bus),
            "model": "modtap",
            "sw_version": env!("CARGO_PKG_VERSION"),
        });
    };
    without_nulls(json!({
        "identifiers": [topics.device_id(Some(unit))],
        // Home Assistant makes the ids that people type from this, so it is short.
        "name": short(&format!("{} unit {unit}", dissector.id())),
        "manufacturer": dissector.about().maker.as_deref().map(short),
        "model": short(&dissector.title().en),
        "via_device": topics.device_id(None),
    }))
}

fn without_nulls(mut object: Json) -> Json {
    if let Json::Object(members) = &mut object {
        members.retain(|_, member| !member.is_null());
    }
    object
}

/// The payload of a value's state.
pub fn state(entry: &Entry) -> String {
    let words = match (&entry.value.reading, &entry.value.text) {
        (&Reading::Bool(bit), _) => return on_or_off(bit),
        (Reading::Text(text), _) => text.as_str(),
        (_, Some(text)) if entry.form == Form::Choice => text,
        (number, _) => return number.to_string(),
    };
    // Home Assistant reads `None` as "there is no state".
    if words == "None" { "none".to_owned() } else { short(words) }
}

pub fn on_or_off(bit: bool) -> String {
    if bit { "ON" } else { "OFF" }.to_owned()
}

fn short(words: &str) -> String {
    let words = text::clean(words);
    match words.chars().nth(MAX_TEXT) {
        Some(_) => words.chars().take(MAX_TEXT - 1).chain(['…']).collect(),
        None => words.into_owned(),
    }
}
