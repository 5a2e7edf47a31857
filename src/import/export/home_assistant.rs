//! A package for Home Assistant: Modbus sensors, and template sensors for what those cannot do.

use std::collections::HashSet;

use super::{
    Omissions, Selection, Sensor,
    naming::{Aspect, Naming},
    omissions::Why,
    recipe::{Line, Number, Recipe},
    template::{self, LONGEST_STATE},
    yaml::{self, List, quoted},
};
use crate::{
    device::{
        Field,
        field::{Kind, Order},
    },
    modbus::{Table, UnitId},
    model::{Lang, SensorClasses, text},
};

/// A source's state has up to five digits and a comma for each register.
const MOST_WORDS: u16 = LONGEST_STATE / 6;

const HEAD: &str = "\
# Written by modtap. Use it as a package, or copy its sections into configuration.yaml.
# Set the connection below. Home Assistant will poll the device, and a serial bus has room for
# only one master. The sensors with `raw` in their names feed the templates: keep their ids.
";
const SERIAL: &str = "    type: serial
    port: /dev/ttyUSB0
    method: rtu
    baudrate: 9600
    bytesize: 8
    parity: \"N\"
    stopbits: 1
";

struct Package {
    unit: UnitId,
    lang: Lang,
    naming: Naming,
    sensors: List,
    bits: List,
    templates: List,
    bit_templates: List,
    sources: HashSet<String>,
}

pub fn write(
    selection: &Selection<'_>,
    sensors: &[Sensor<'_>],
    lang: Lang,
    omissions: &mut Omissions,
) -> String {
    let mut package = Package {
        unit: selection.unit,
        lang,
        naming: Naming::new(selection, lang),
        sensors: List::new(6),
        bits: List::new(6),
        templates: List::new(6),
        bit_templates: List::new(6),
        sources: HashSet::new(),
    };
    for &Sensor { field, ref recipe } in sensors {
        match recipe {
            Recipe::Bit(_) if field.table.holds_bits() => _ = package.polled(field),
            &Recipe::Bit(mask) => package.bit(field, mask),
            Recipe::Text => package.text(field),
            Recipe::Number(_) if field.width() > MOST_WORDS => omissions.add(field, Why::TooWide),
            Recipe::Number(number) => package.number(field, number),
        }
    }
    let connection = selection.server.map_or(SERIAL.into(), |server| {
        let host = quoted(&server.ip().to_string());
        format!("    type: tcp\n    host: {host}\n    port: {}\n", server.port())
    });
    let templates =
        package.templates.under("  - sensor:") + &package.bit_templates.under("  - binary_sensor:");
    [
        format!("{HEAD}modbus:\n  - name: {}\n{connection}", package.naming.prefix),
        package.sensors.under("    sensors:"),
        package.bits.under("    binary_sensors:"),
        if templates.is_empty() { templates } else { format!("\ntemplate:\n{templates}") },
        yaml::comments(omissions.each()),
    ]
    .concat()
}

impl Package {
    fn bit(&mut self, field: &Field, mask: u16) {
        let state = template::bit(&self.source(field), mask);
        self.derived(field, Aspect::Main).code("state", &state);
    }

    fn text(&mut self, field: &Field) {
        let state = template::text(&self.source(field));
        self.derived(field, Aspect::Main).code("state", &state);
    }

    fn number(&mut self, field: &Field, number: &Number<'_>) {
        if let Some((data_type, nan_value)) = native(number) {
            let Line { scale, offset } = number.line;
            let list = self.polled(field);
            list.key("data_type", data_type)
                .key_if("swap", swap(field))
                .key_if("nan_value", nan_value)
                .key_if("scale", Some(scale).filter(|&scale| scale != 1.0))
                .key_if("offset", Some(offset).filter(|&offset| offset != 0.0))
                .key("precision", number.decimals());
            return classes(list, field);
        }
        let (source, is_code) = (self.source(field), number.is_code(field));
        if !is_code {
            let state = template::value(&source, number);
            classes(self.derived(field, Aspect::Main).code("state", &state), field);
        }
        if let Some(names) = number.names {
            let state = template::words(&source, number, names, is_code, self.lang);
            let aspect = if is_code { Aspect::Main } else { Aspect::Text };
            self.derived(field, aspect).code("state", &state);
        }
    }

    /// Starts a Modbus sensor that shows the field.
    fn polled(&mut self, field: &Field) -> &mut List {
        let name = self.naming.name(field, Aspect::Main, str::to_owned);
        let id = self.naming.id(field, Aspect::Main);
        self.read(field, &name, &id)
    }

    fn read(&mut self, field: &Field, name: &str, id: &str) -> &mut List {
        let list = if field.table.holds_bits() { &mut self.bits } else { &mut self.sensors };
        let table = match field.table {
            Table::Discrete => "discrete_input",
            table => table.name(),
        };
        list.item()
            .key("name", quoted(name))
            .key("unique_id", id)
            .key("device_address", self.unit)
            .key("input_type", table)
            .key("address", field.address)
    }

    /// Starts a template sensor.
    fn derived(&mut self, field: &Field, aspect: Aspect) -> &mut List {
        let name = template::inert(&self.naming.name(field, aspect, str::to_owned));
        let list = match field.coding.kind {
            Kind::Bool => &mut self.bit_templates,
            _ => &mut self.templates,
        };
        list.item().key("name", quoted(&name)).key("unique_id", self.naming.id(field, aspect))
    }

    /// The entity that has the field's registers as they are. Fields with the same ones share it.
    fn source(&mut self, field: &Field) -> String {
        let (width, is_text) = (field.width(), matches!(field.coding.kind, Kind::Text(_)));
        let form = match swap(field) {
            Some(_) if is_text => "_swapped_text",
            _ if is_text => "_text",
            _ => "",
        };
        let (table, address) = (field.table, field.address);
        let id = format!("{}_raw_{table}_{address}_x{width}{form}", self.naming.prefix);
        if self.sources.insert(id.clone()) {
            // Home Assistant makes the entity's id from its name. No field's own id has a dash.
            let list = self.read(field, &id.replace('_', " "), &id.replace('_', "-"));
            match width {
                _ if is_text => {
                    list.key("data_type", "string").key("count", width).key_if("swap", swap(field))
                }
                1 => list.key("data_type", "uint16"),
                _ => list
                    .key("data_type", "custom")
                    .key("count", width)
                    .key("structure", quoted(&format!(">{width}H")))
                    .key("precision", 0),
            };
        }
        format!("sensor.{id}")
    }
}

/// The `data_type` and the `nan_value` of a number that needs no template.
fn native(number: &Number<'_>) -> Option<(String, Option<i128>)> {
    let term = number.plain().filter(|term| term.is_full() && number.names.is_none())?;
    let family = match term.coding.kind {
        Kind::Unsigned(1 | 2 | 4) => "uint",
        Kind::Signed(1 | 2 | 4) => "int",
        Kind::Float(_) => "float",
        _ => return None,
    };
    // `nan_value` also hides its negative. That does no harm where it is the end of the range.
    let is_harmless = |marker: i128| {
        let is_signed = matches!(term.coding.kind, Kind::Signed(_));
        !is_signed || marker == 0 || marker.abs() >= i128::from(term.sign()) - 1
    };
    let nan_value = match term.marked_numbers()?[..] {
        [] => None,
        [only] if is_harmless(only) => Some(only),
        _ => return None,
    };
    Some((format!("{family}{}", term.bits()), nan_value))
}

fn swap(field: &Field) -> Option<&'static str> {
    let has_words = field.width() > 1 && field.coding.kind.is_number();
    match field.coding.order {
        Order::Cdab if has_words => Some("word"),
        Order::Dcba if has_words => Some("word_byte"),
        Order::Badc | Order::Dcba => Some("byte"),
        Order::Abcd | Order::Cdab => None,
    }
}

fn classes(list: &mut List, field: &Field) {
    let SensorClasses { unit, device, state } =
        SensorClasses::of(field.class, field.class.counter(&field.name), field.unit.as_deref());
    list.key_if("unit_of_measurement", unit.map(|unit| quoted(&text::clean(unit))))
        .key_if("device_class", device)
        .key_if("state_class", state);
}
