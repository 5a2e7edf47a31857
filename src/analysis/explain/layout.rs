//! The fields of each function's request and reply (6.1 to 6.21 of the specification).

use std::fmt::Display;

use super::walk::{Part, Walk};
use crate::{
    modbus::{self, DeviceObject, ExceptionCode, Function, MEI_DEVICE_ID, Role, Table},
    model::{Access, Encoding, text::hex},
};

/// The parts of a unit id and a PDU. `asked` gives a reply's data its addresses.
pub fn body(body: &[u8], encoding: Encoding, role: Role, asked: Option<&Access>) -> Vec<Part> {
    let mut walk = Walk::new(body);
    walk.byte("Unit", |unit| match (unit, role) {
        // Over TCP, 0 is also a usual way to name the server itself.
        (0, Role::Request) if encoding != Encoding::Mbap => "0 (broadcast)".to_owned(),
        _ => plain(unit),
    });
    if let Some(code) = walk.byte("Function", function) {
        let function = Function::of(code);
        match role {
            _ if code & Function::EXCEPTION_BIT != 0 => exception(&mut walk),
            Role::Request => request(&mut walk, function),
            Role::Response => response(&mut walk, function, asked),
        };
    }
    walk.finish()
}

fn exception(walk: &mut Walk<'_>) -> Option<()> {
    // Early editions of the specification put the MEI type before the code.
    if let [MEI_DEVICE_ID, _] = walk.rest() {
        walk.byte("MEI type", plain)?;
    }
    walk.byte("Exception", |code| format!("{code} {}", ExceptionCode(code).name())).map(drop)
}

fn request(walk: &mut Walk<'_>, function: Function) -> Option<()> {
    match (function.0, function.table()) {
        (1..=4, _) => _ = range(walk, "Address", "Count")?,
        (7 | 11 | 12 | 17, _) => {}
        (15 | 16, Some(table)) => {
            let written = range(walk, "Address", "Count")?;
            data(walk, table, Some(written))?;
        }
        (20, _) => file_records(walk, |walk| record_head(walk).map(drop))?,
        (23, Some(table)) => {
            range(walk, "Read address", "Read count")?;
            let written = range(walk, "Write address", "Write count")?;
            data(walk, table, Some(written))?;
        }
        (24, _) => _ = walk.word("FIFO address", with_hex)?,
        (43, _) if walk.rest().first() == Some(&MEI_DEVICE_ID) => {
            identification_head(walk)?;
            walk.byte("Object id", object_id)?;
        }
        _ => either_way(walk, function)?,
    }
    Some(())
}

fn response(walk: &mut Walk<'_>, function: Function, asked: Option<&Access>) -> Option<()> {
    match (function.0, function.table()) {
        (1..=4 | 23, Some(table)) => {
            data(walk, table, asked.and_then(|asked| Some((asked.address?, asked.count))))?;
        }
        (7, _) => _ = walk.byte("Status outputs", |outputs| format!("{outputs:08b}"))?,
        (11, _) => event_counter(walk)?,
        (12, _) => {
            walk.byte("Byte count", plain)?;
            event_counter(walk)?;
            walk.word("Message count", plain)?;
            walk.remainder("Events", hex::spaced);
        }
        (15 | 16, _) => _ = range(walk, "Address", "Count")?,
        (17, _) => {
            walk.byte("Byte count", plain)?;
            walk.remainder("Server id and data", quoted);
        }
        (20, _) => file_records(walk, |walk| {
            let length = walk.byte("Length", plain)?;
            walk.byte("Reference type", plain)?;
            registers(walk, None, (length / 2).into());
            Some(())
        })?,
        (24, _) => {
            walk.word("Byte count", plain)?;
            let count = walk.word("FIFO count", plain)?;
            registers(walk, None, count.into());
        }
        (43, _) if walk.rest().first() == Some(&MEI_DEVICE_ID) => identification(walk)?,
        _ => either_way(walk, function)?,
    }
    Some(())
}

/// The functions whose reply is laid out as their request.
fn either_way(walk: &mut Walk<'_>, function: Function) -> Option<()> {
    match function.0 {
        5 | 6 => {
            walk.word("Address", with_hex)?;
            walk.word("Value", if function.0 == 5 { coil_state } else { register })?;
        }
        8 => {
            walk.word("Sub-function", |code| named(code, modbus::diagnostic_name(code)))?;
            match walk.rest().len() {
                2 => _ = walk.word("Data", with_hex),
                _ => walk.remainder("Data", hex::spaced),
            }
        }
        21 => file_records(walk, |walk| {
            let count = record_head(walk)?;
            registers(walk, None, count.into());
            Some(())
        })?,
        22 => {
            walk.word("Address", with_hex)?;
            for name in ["AND mask", "OR mask"] {
                walk.word(name, |mask| format!("0x{mask:04X} ({mask:016b})"))?;
            }
        }
        43 => {
            walk.byte("MEI type", plain)?;
            walk.remainder("Data", hex::spaced);
        }
        _ => walk.remainder("Data", hex::spaced),
    }
    Some(())
}

fn range(walk: &mut Walk<'_>, address: &str, count: &str) -> Option<(u16, u16)> {
    Some((walk.word(address, with_hex)?, walk.word(count, plain)?))
}

/// A byte count and its data, which holds the `range` if that is known.
fn data(walk: &mut Walk<'_>, table: Table, range: Option<(u16, u16)>) -> Option<()> {
    let length = usize::from(walk.byte("Byte count", plain)?);
    // Data of another length than was asked for cannot be given addresses.
    let range = range.filter(|&(_, count)| table.bytes_for(count) == length);
    let first = range.map(|(first, _)| first);
    if table.holds_bits() {
        let noun = if table == Table::Coil { "Coil" } else { "Input" };
        let count = range.map_or(8 * length, |(_, count)| count.into());
        walk.addressed(first, |walk| walk.bits(count, |index| item(noun, first, index)));
    } else {
        walk.addressed(first, |walk| registers(walk, first, length / 2));
    }
    Some(())
}

fn registers(walk: &mut Walk<'_>, first: Option<u16>, count: usize) {
    for index in 0..count.min(walk.rest().len() / 2) {
        walk.word(&item("Register", first, index), register);
    }
}

/// `Register 136`, or `Register +0` where the first address is unknown.
fn item(noun: &str, first: Option<u16>, index: usize) -> String {
    match first {
        Some(first) => format!("{noun} {}", usize::from(first) + index),
        None => format!("{noun} +{index}"),
    }
}

fn event_counter(walk: &mut Walk<'_>) -> Option<()> {
    walk.word("Status", |status| match status {
        0x0000 => "ready".to_owned(),
        0xFFFF => "busy".to_owned(),
        _ => with_hex(status),
    })?;
    walk.word("Event count", plain).map(drop)
}

fn file_records(walk: &mut Walk<'_>, record: fn(&mut Walk<'_>) -> Option<()>) -> Option<()> {
    walk.byte("Byte count", plain)?;
    let mut number = 0;
    while !walk.rest().is_empty() {
        number += 1;
        walk.group(&format!("Part {number}"), record)?;
    }
    Some(())
}

/// Gives the record's length in registers.
fn record_head(walk: &mut Walk<'_>) -> Option<u16> {
    walk.byte("Reference type", plain)?;
    walk.word("File", plain)?;
    walk.word("Record", plain)?;
    walk.word("Count", plain)
}

fn identification_head(walk: &mut Walk<'_>) -> Option<()> {
    const READ_CODES: [&str; 4] = ["basic", "regular", "extended", "one object"];
    walk.byte("MEI type", |code| named(code, Some("Read Device Identification")))?;
    let meaning = |code: u8| READ_CODES.get(usize::from(code).checked_sub(1)?).copied();
    walk.byte("Read code", |code| named(code, meaning(code))).map(drop)
}

fn identification(walk: &mut Walk<'_>) -> Option<()> {
    identification_head(walk)?;
    walk.byte("Conformity level", |level| format!("0x{level:02X}"))?;
    walk.byte("More follows", |more| if more == 0 { "no" } else { "yes" }.to_owned())?;
    walk.byte("Next object id", plain)?;
    walk.byte("Object count", plain)?;
    while !walk.rest().is_empty() {
        walk.group("Object", |walk| {
            walk.byte("Id", object_id)?;
            let length = walk.byte("Length", plain)?;
            walk.take(length.into(), "Value", quoted).map(drop)
        })?;
    }
    Some(())
}

fn plain(number: impl Display) -> String {
    number.to_string()
}

fn named(number: impl Display, name: Option<&str>) -> String {
    name.map_or_else(|| plain(&number), |name| format!("{number} {name}"))
}

fn with_hex(number: u16) -> String {
    format!("{number} (0x{number:04X})")
}

fn function(code: u8) -> String {
    let function = Function::of(code);
    let refused = if code & Function::EXCEPTION_BIT != 0 { ", refused" } else { "" };
    format!("{} {function}{refused}", function.0)
}

fn register(value: u16) -> String {
    match value.cast_signed() {
        signed @ ..0 => format!("{value} (0x{value:04X}, signed {signed})"),
        _ => with_hex(value),
    }
}

fn coil_state(value: u16) -> String {
    match value {
        0x0000 => "off".to_owned(),
        0xFF00 => "on".to_owned(),
        _ => format!("0x{value:04X}, which is neither on (0xFF00) nor off (0x0000)"),
    }
}

fn object_id(id: u8) -> String {
    named(id, DeviceObject { id, value: &[] }.name())
}

/// Text in quotes, with escapes for the bytes that are not UTF-8.
fn quoted(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains(char::is_control) => format!("\"{text}\""),
        _ => format!("\"{}\"", bytes.escape_ascii()),
    }
}
