//! The fields of the functions that do more than read or write one range.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Hex, is_default};
use crate::{
    modbus::{self, FileRecord, Request, Response},
    model::{Data, Redacted, Status, Transaction},
};

/// What a function carries beyond a table, an address, a count and their data.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Details {
    /// Function 7: the eight status outputs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exception_status: Option<u8>,
    /// Function 8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diagnostic: Option<Diagnostic>,
    /// Functions 11 and 12.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comm_events: Option<CommEvents>,
    /// Function 17: the server id, the run indicator and further data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server_id: Option<Hex<'static>>,
    /// Functions 20 and 21.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub records: Vec<Record>,
    /// Function 22.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mask: Option<Mask>,
    /// Function 23: what it writes before it reads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub write: Option<Write>,
    /// Function 24.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fifo: Option<Fifo>,
    /// Function 43 with MEI type 14.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub identification: Option<Identification>,
    /// Function 8 and vendors' functions: the data of the request.
    #[serde(default, skip_serializing_if = "is_default")]
    pub request_data: Hex<'static>,
    /// Function 8 and vendors' functions: the data of the reply.
    #[serde(default, skip_serializing_if = "is_default")]
    pub response_data: Hex<'static>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Diagnostic {
    pub sub_function: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CommEvents {
    /// 65535 while the device is busy.
    pub status: u16,
    pub event_count: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message_count: Option<u16>,
    /// One byte an event, newest first.
    #[serde(default, skip_serializing_if = "is_default")]
    pub events: Hex<'static>,
}

/// One part of a file access. A read's reply with no request has no file and no record number.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Record {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<u16>,
    pub count: u16,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub registers: Vec<u16>,
}

/// The register becomes (register AND and) OR (or AND NOT and).
#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Mask {
    pub and: u16,
    pub or: u16,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Write {
    pub address: u16,
    pub count: u16,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub registers: Vec<u16>,
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Fifo {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub registers: Option<Vec<u16>>,
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Identification {
    /// 1 basic, 2 regular, 3 extended, 4 one object.
    pub read_code: u8,
    /// The first object asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub object: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conformity: Option<u8>,
    /// Where to go on, if more objects follow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_object: Option<u8>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub objects: Vec<Object>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Object {
    pub id: u8,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Read as UTF-8; the bytes are in the reply's `hex`.
    pub value: String,
}

impl Details {
    /// `None` where there are none, which is quick to tell for the common functions.
    #[inline(always)]
    pub fn of(transaction: &Transaction) -> Option<Self> {
        let is_common = matches!(transaction.function.0, 1..=6 | 15 | 16);
        if is_common || transaction.status == Status::Corrupt {
            return None;
        }
        Self::gather(transaction)
    }

    fn gather(transaction: &Transaction) -> Option<Self> {
        let mut details = Self::default();
        let asked = transaction.request.as_ref().and_then(|frame| frame.pdu());
        if let Some(request) = asked.as_deref().and_then(Request::parse) {
            details.add_request(request);
        }
        let answered = transaction.response.as_ref().and_then(|frame| frame.pdu());
        if let Some(response) = answered.as_deref().and_then(Response::parse) {
            details.add_response(response);
        }
        details.write = transaction.write_before_read().map(|access| Write {
            address: access.address.unwrap_or_default(),
            count: access.count,
            registers: match access.data {
                Some(Data::Registers(registers)) => registers,
                _ => Vec::new(),
            },
        });
        if transaction.redacted.is_some() {
            details = details.without_data();
        }
        (!is_default(&details)).then_some(details)
    }

    /// Filler must not pass for data.
    fn without_data(self) -> Self {
        let Self { diagnostic, mut records, write, fifo, identification, .. } = self;
        records.iter_mut().for_each(|record| record.registers.clear());
        let fifo = fifo.map(|fifo| Fifo { registers: None, ..fifo });
        let identification = identification.map(|mut told| {
            told.objects.iter_mut().for_each(|object| object.value = Redacted::WORD.to_owned());
            told
        });
        Self { diagnostic, records, write, fifo, identification, ..Self::default() }
    }

    fn add_request(&mut self, request: Request<'_>) {
        match request {
            Request::Diagnostics { sub_function, data } => {
                self.diagnostic = Some(Diagnostic::of(sub_function));
                self.request_data = data.into();
            }
            Request::ReadFileRecord(records) | Request::WriteFileRecord(records) => {
                self.records = records.iter().map(Record::of).collect();
            }
            Request::MaskWriteRegister { and_mask, or_mask, .. } => {
                self.mask = Some(Mask { and: and_mask, or: or_mask });
            }
            Request::ReadFifoQueue { address } => {
                self.fifo.get_or_insert_default().address = Some(address);
            }
            Request::ReadDeviceIdentification { read_code, object } => {
                let asked = self.identification.get_or_insert_default();
                (asked.read_code, asked.object) = (read_code, Some(object));
            }
            Request::Vendor { data, .. } => self.request_data = data.into(),
            _ => {}
        }
    }

    fn add_response(&mut self, response: Response<'_>) {
        match response {
            Response::ReadExceptionStatus(outputs) => self.exception_status = Some(outputs),
            Response::Diagnostics { sub_function, data } => {
                self.diagnostic = Some(Diagnostic::of(sub_function));
                self.response_data = data.into();
            }
            Response::GetCommEventCounter { status, event_count } => {
                let (message_count, events) = (None, Hex::default());
                self.comm_events = Some(CommEvents { status, event_count, message_count, events });
            }
            Response::GetCommEventLog { status, event_count, message_count, events } => {
                let (message_count, events) = (Some(message_count), events.into());
                self.comm_events = Some(CommEvents { status, event_count, message_count, events });
            }
            Response::ReportServerId(data) => self.server_id = Some(data.into()),
            Response::ReadFileRecord(parts) => self.add_file_data(&parts),
            Response::WriteFileRecord(records) if self.records.is_empty() => {
                self.records = records.iter().map(Record::of).collect();
            }
            Response::MaskWriteRegister { and_mask, or_mask, .. } => {
                self.mask.get_or_insert(Mask { and: and_mask, or: or_mask });
            }
            Response::ReadFifoQueue(data) => {
                self.fifo.get_or_insert_default().registers = Some(registers(data));
            }
            Response::ReadDeviceIdentification {
                read_code,
                conformity,
                more_follows,
                next_object,
                objects,
            } => {
                let told = self.identification.get_or_insert_default();
                (told.read_code, told.conformity) = (read_code, Some(conformity));
                told.next_object = more_follows.then_some(next_object);
                told.objects.extend(objects.iter().map(|object| Object {
                    id: object.id,
                    name: object.name().map(str::to_owned),
                    value: String::from_utf8_lossy(object.value).into_owned(),
                }));
            }
            Response::Vendor { data, .. } => self.response_data = data.into(),
            _ => {}
        }
    }

    fn add_file_data(&mut self, parts: &[&[u8]]) {
        self.records.resize_with(parts.len().max(self.records.len()), Record::default);
        for (record, data) in self.records.iter_mut().zip(parts) {
            record.registers = registers(data);
            record.count = record.registers.len() as u16;
        }
    }
}

impl Diagnostic {
    fn of(sub_function: u16) -> Self {
        Self { sub_function, name: modbus::diagnostic_name(sub_function).map(str::to_owned) }
    }
}

impl Record {
    fn of(part: &FileRecord<'_>) -> Self {
        let (file, record) = (Some(part.file), Some(part.record));
        Self { file, record, count: part.count, registers: registers(part.data) }
    }
}

fn registers(data: &[u8]) -> Vec<u16> {
    modbus::registers(data).collect()
}
