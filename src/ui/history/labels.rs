//! Packs the notes of a transaction, and the labels that came with it from a report.

use std::{borrow::Cow, sync::Arc};

use super::bytes::{Reader, Shared, Writer};
use crate::model::{Class, Dissection, Note, Operation, Reading, Value};

/// A [`Value`] without its reading: the part that repeats from poll to poll.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Field {
    operation: Operation,
    address: u16,
    width: u16,
    name: Arc<str>,
    label: Arc<str>,
    unit: Option<Arc<str>>,
    text: Option<Arc<str>>,
    flags: Option<Arc<[Arc<str>]>>,
    offsets: Option<Arc<[u16]>>,
    state: Option<Cow<'static, str>>,
    class: Class,
}

/// The texts that a block's events refer to.
#[derive(Default)]
pub struct Labels {
    notes: Shared<Note>,
    devices: Shared<(Arc<str>, bool, Option<Arc<str>>)>,
    fields: Shared<Field>,
}

impl Labels {
    pub fn write_notes(&mut self, writer: &mut Writer<'_>, notes: &[Note]) {
        writer.index(notes.len());
        for note in notes {
            writer.index(self.notes.add(note, note.code.len() + note.message.len()));
        }
    }

    pub fn read_notes(&self, reader: &mut Reader<'_>) -> Option<Vec<Note>> {
        (0..reader.index()?).map(|_| self.notes.read(reader)).collect()
    }

    pub fn write_dissection(&mut self, writer: &mut Writer<'_>, dissection: &Dissection) {
        let Dissection { device, inferred, values, notes, exception } = dissection;
        writer
            .index(self.devices.add(&(device.clone(), *inferred, exception.clone()), device.len()));
        writer.index(values.len());
        for value in values {
            let Value {
                operation,
                address,
                width,
                name,
                label,
                reading,
                unit,
                text,
                flags,
                offsets,
                state,
                class,
            } = value.clone();
            let texts = [Some(&*name), Some(&label), unit.as_deref(), text.as_deref()];
            let text_bytes = texts.into_iter().chain([state.as_deref()]).flatten().map(str::len);
            let names = flags.iter().flat_map(|names| names.iter()).map(|name| name.len());
            let text_bytes = text_bytes.chain(names).sum();
            let field = Field {
                operation,
                address,
                width,
                name,
                label,
                unit,
                text,
                flags,
                offsets,
                state,
                class,
            };
            writer.index(self.fields.add(&field, text_bytes));
            write_reading(writer, &reading);
        }
        self.write_notes(writer, notes);
    }

    pub fn read_dissection(&self, reader: &mut Reader<'_>) -> Option<Dissection> {
        let (device, inferred, exception) = self.devices.read(reader)?;
        let values = (0..reader.index()?).map(|_| {
            let Field {
                operation,
                address,
                width,
                name,
                label,
                unit,
                text,
                flags,
                offsets,
                state,
                class,
            } = self.fields.read(reader)?;
            let reading = read_reading(reader)?;
            Some(Value {
                operation,
                address,
                width,
                name,
                label,
                reading,
                unit,
                text,
                flags,
                offsets,
                state,
                class,
            })
        });
        let values = values.collect::<Option<_>>()?;
        Some(Dissection { device, inferred, values, notes: self.read_notes(reader)?, exception })
    }

    pub fn seal(&mut self) {
        self.notes.seal();
        self.devices.seal();
        self.fields.seal();
    }

    pub fn size(&self) -> usize {
        self.notes.size() + self.devices.size() + self.fields.size()
    }
}

const NULL: u8 = 0;
const BOOL: u8 = 1;
const DECIMAL: u8 = 2;
const F32: u8 = 3;
const F64: u8 = 4;
const TEXT: u8 = 5;

fn write_reading(writer: &mut Writer<'_>, reading: &Reading) {
    match reading {
        Reading::Null => writer.byte(NULL),
        Reading::Bool(bit) => writer.out.extend([BOOL, u8::from(*bit)]),
        Reading::Decimal { digits, places } => {
            writer.out.extend([DECIMAL, *places]);
            writer.signed(*digits);
        }
        Reading::F32(number) => {
            writer.byte(F32);
            writer.number(number.to_bits().into());
        }
        Reading::F64(number) => {
            writer.byte(F64);
            writer.number(number.to_bits().into());
        }
        Reading::Text(text) => {
            writer.byte(TEXT);
            writer.bytes(text.as_bytes());
        }
    }
}

fn read_reading(reader: &mut Reader<'_>) -> Option<Reading> {
    Some(match reader.byte()? {
        BOOL => Reading::Bool(reader.byte()? == 1),
        DECIMAL => Reading::Decimal { places: reader.byte()?, digits: reader.signed()? },
        F32 => Reading::F32(f32::from_bits(reader.number()?.try_into().ok()?)),
        F64 => Reading::F64(f64::from_bits(reader.number()?.try_into().ok()?)),
        TEXT => Reading::Text(String::from_utf8_lossy(reader.bytes()?).into_owned()),
        _ => Reading::Null,
    })
}
