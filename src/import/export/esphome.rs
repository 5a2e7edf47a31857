//! A configuration for ESPHome, with one `modbus_controller` and its sensors.

use std::collections::HashSet;

use anyhow::{Result, ensure};

use super::{
    Omissions, Selection, Sensor, lambda,
    naming::{Aspect, Naming, cut},
    omissions::Why,
    recipe::{Line, Number, Recipe},
    yaml::{self, List, quoted},
};
use crate::{
    device::{
        Dissector, Field,
        field::{Kind, Order},
    },
    modbus::{Table, UnitId},
    model::{Lang, SensorClasses, text},
};

/// In bytes.
const LONGEST_UNIT: usize = 63;

const HEAD: &str = "\
# Written by modtap. Set the board, the pins and the line below, and add `wifi:` and `api:`;
# or use it as a package. ESPHome will poll the device, and a bus has room for only one master.
";
const BUS: &str = "
esp32:
  board: esp32dev
  framework:
    type: esp-idf

logger:

uart:
  - id: modbus_uart
    tx_pin: GPIO17
    rx_pin: GPIO16
    baud_rate: 9600
    parity: NONE
    stop_bits: 1

modbus:
  - id: modbus_bus
    uart_id: modbus_uart
";

struct Config {
    lang: Lang,
    naming: Naming,
    /// Where a new request must start.
    breaks: HashSet<(Table, u16)>,
    numbers: List,
    bits: List,
    texts: List,
}

#[derive(Clone, Copy)]
enum Platform {
    Number,
    Bit,
    Text,
}

pub fn write(
    selection: &Selection<'_>,
    sensors: &[Sensor<'_>],
    lang: Lang,
    omissions: &mut Omissions,
) -> Result<String> {
    let unit = selection.unit;
    ensure!(unit != UnitId::BROADCAST, "ESPHome does not poll unit 0, which is for broadcasts");
    let mut kept = Vec::new();
    for sensor in sensors {
        match &sensor.recipe {
            // ESPHome joins the sensors at one address into one request, whatever it is told.
            _ if sensor.field.coding.alone => omissions.add(sensor.field, Why::Alone),
            Recipe::Number(it) if it.terms.iter().any(|term| term.float_width() == Some(1)) => {
                omissions.add(sensor.field, Why::HalfFloat);
            }
            _ => kept.push(sensor),
        }
    }
    let mut config = Config {
        lang,
        naming: Naming::new(selection, lang),
        breaks: breaks(&kept, selection.dissector),
        numbers: List::new(2),
        bits: List::new(2),
        texts: List::new(2),
    };
    for &Sensor { field, ref recipe } in kept {
        match recipe {
            Recipe::Bit(mask) => {
                let mask = (!field.table.holds_bits()).then(|| format!("{mask:#06X}"));
                config.entity(Platform::Bit, field, Aspect::Main).key_if("bitmask", mask);
            }
            Recipe::Text => config.text(field, Aspect::Main, &lambda::text(field)),
            Recipe::Number(number) => config.number(field, number),
        }
    }
    let Naming { device, prefix, .. } = &config.naming;
    Ok([
        format!("{HEAD}esphome:\n  name: {}\n{BUS}", quoted(&device.replace('_', "-"))),
        format!("\nmodbus_controller:\n  - id: {prefix}\n    modbus_id: modbus_bus\n"),
        format!("    address: {unit}\n    update_interval: 15s\n"),
        config.numbers.under("\nsensor:"),
        config.bits.under("\nbinary_sensor:"),
        config.texts.under("\ntext_sensor:"),
        yaml::comments(omissions.each()),
    ]
    .concat())
}

/// ESPHome reads adjacent sensors in one request. That must stay within the device's limit, and
/// must not be just the request that a field which stands alone answers.
fn breaks(sensors: &[&Sensor<'_>], dissector: &Dissector) -> HashSet<(Table, u16)> {
    let alone = dissector.fields().iter().filter(|field| field.coding.alone);
    let alone: HashSet<_> = alone.map(|field| (field.table, field.addresses())).collect();
    let limit = dissector.limits().read.map_or(u32::MAX, u32::from);
    let (mut breaks, mut request) = (HashSet::new(), (Table::Coil, 0..0));
    for Sensor { field, .. } in sensors {
        let (table, own) = (field.table, field.addresses());
        let joined = request.1.start..own.end.max(request.1.end);
        let is_too_long = !table.holds_bits() && joined.end - joined.start > limit;
        if table != request.0 || own.start > request.1.end {
            request = (table, own);
        } else if is_too_long || alone.contains(&(table, joined.clone())) {
            breaks.insert((table, field.address));
            request = (table, own);
        } else {
            request.1 = joined;
        }
    }
    breaks
}

impl Config {
    fn entity(&mut self, platform: Platform, field: &Field, aspect: Aspect) -> &mut List {
        let list = match platform {
            Platform::Number => &mut self.numbers,
            Platform::Bit => &mut self.bits,
            Platform::Text => &mut self.texts,
        };
        let table = match field.table {
            Table::Discrete => "discrete_input",
            Table::Input => "read",
            table => table.name(),
        };
        // A name is part of a URL there, so it has a fraction slash for a slash.
        let name = self.naming.name(field, aspect, |label| inert(label).replace('/', "⁄"));
        let starts_request = self.breaks.contains(&(field.table, field.address));
        list.item()
            .key("platform", "modbus_controller")
            .key("modbus_controller_id", &self.naming.prefix)
            .key("id", self.naming.id(field, aspect))
            .key("name", quoted(&name))
            .key("register_type", table)
            .key("address", field.address)
            .key_if("reuse_previous_range", starts_request.then_some(false))
    }

    fn text(&mut self, field: &Field, aspect: Aspect, lambda: &[String]) {
        let list = self.entity(Platform::Text, field, aspect);
        list.key("response_size", 2 * field.width()).code("lambda", lambda);
    }

    fn number(&mut self, field: &Field, number: &Number<'_>) {
        let (of_number, of_words) = match number.is_code(field) {
            true => (Aspect::Number, Aspect::Main),
            false => (Aspect::Main, Aspect::Text),
        };
        let list = self.entity(Platform::Number, field, of_number);
        match native(number) {
            Some(Native { value_type, bitmask, markers }) => {
                let marked = (!markers.is_empty()).then(|| lambda::unless_marked(&markers));
                list.key("value_type", value_type)
                    .key_if("bitmask", bitmask.map(|mask| format!("{mask:#06X}")))
                    .key_if("lambda", marked.as_deref().map(quoted));
                filters(list, number.line);
            }
            None => {
                list.key("value_type", "RAW").key("response_size", 2 * field.width());
                list.code("lambda", &lambda::value(field, number));
            }
        }
        let SensorClasses { unit, device, state } =
            SensorClasses::of(field.class, field.class.counter(&field.name), field.unit.as_deref());
        let unit = unit.map(|unit| quoted(cut(&inert(&text::clean(unit)), LONGEST_UNIT)));
        list.key("accuracy_decimals", number.decimals())
            .key_if("unit_of_measurement", unit)
            .key_if("device_class", device)
            .key_if("state_class", state);
        if let Some(names) = number.names {
            self.text(field, of_words, &lambda::words(field, number, names, self.lang));
        }
    }
}

/// A number that one of ESPHome's own types reads.
struct Native {
    value_type: String,
    bitmask: Option<u64>,
    markers: Vec<i128>,
}

fn native(number: &Number<'_>) -> Option<Native> {
    let term = number.plain()?;
    let coding = term.coding;
    let family = match coding.kind {
        Kind::Unsigned(1) => "U_WORD",
        Kind::Signed(1) => "S_WORD",
        Kind::Unsigned(2) => "U_DWORD",
        Kind::Signed(2) => "S_DWORD",
        Kind::Unsigned(4) => "U_QWORD",
        Kind::Signed(4) => "S_QWORD",
        Kind::Float(2) => "FP32",
        _ => return None,
    };
    let is_wide = coding.kind.width() > 1;
    let reversed = match coding.order {
        Order::Cdab if is_wide => "_R",
        Order::Abcd | Order::Cdab => "",
        Order::Badc | Order::Dcba => return None,
    };
    // `bitmask` moves its lowest bit down to 0, knows no sign, and has 32 bits.
    let bitmask = (!term.is_full()).then(|| coding.bit_mask());
    let can_mask = |mask: u64| {
        matches!(coding.kind, Kind::Unsigned(1 | 2))
            && mask.trailing_zeros() == coding.bit_span().start
    };
    // In a float, a large marker equals its neighbours. At the end of the range they are no readings.
    let markers = term.marked_numbers()?;
    let stands_out = |marker: &i128| {
        let (size, sign) = (marker.abs(), i128::from(term.sign()));
        let is_end = [sign - 1, sign, 2 * sign - 1].contains(&size);
        term.bits() <= 32 && (size < 1 << f32::MANTISSA_DIGITS || is_end)
    };
    // An offset may take away the leading digits, which are all that a float has kept.
    let keeps_digits = !is_wide || number.line.offset == 0.0;
    (bitmask.is_none_or(can_mask) && markers.iter().all(stands_out) && keeps_digits)
        .then(|| Native { value_type: format!("{family}{reversed}"), bitmask, markers })
}

fn filters(list: &mut List, Line { scale, offset }: Line) {
    let multiply = (scale != 1.0).then(|| format!("- multiply: {scale}"));
    let offset = (offset != 0.0).then(|| format!("- offset: {offset}"));
    let filters: Vec<_> = multiply.into_iter().chain(offset).collect();
    if !filters.is_empty() {
        list.key("filters", "").below(&filters);
    }
}

/// ESPHome takes `$name` and `<% %>` in any text for its own templates.
fn inert(text: &str) -> String {
    text.replace('$', "＄").replace("<%", "< %")
}
