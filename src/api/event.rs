//! What a sniffer reports.

use std::{
    net::SocketAddr,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use super::Value;
use crate::{
    modbus,
    model::{self, Access, Data, Time},
};

/// One thing that happened on the bus.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A request and what came of it.
    Transaction(Transaction),
    /// Bytes that belong to no frame.
    #[non_exhaustive]
    Noise {
        /// The position of the first byte among all that were fed.
        offset: u64,
        /// The bytes as they were heard.
        bytes: Vec<u8>,
    },
    /// A stretch of a file in which nothing could be heard.
    #[non_exhaustive]
    Gap {
        /// Why, for people.
        reason: String,
    },
    /// A remark that the user made while recording.
    #[non_exhaustive]
    Mark {
        /// The user's words.
        text: String,
    },
}

impl Event {
    pub(super) fn of(event: model::Event) -> Option<Self> {
        match event {
            model::Event::Transaction(mut exchange) => {
                let access = exchange.access();
                let values = exchange.dissection.as_mut().map(|named| named.values.drain(..));
                let values = values.into_iter().flatten().map(Value).collect();
                let exchange = Box::new(exchange);
                Some(Self::Transaction(Transaction { exchange, access, values }))
            }
            model::Event::Noise(model::Noise { offset, bytes, .. }) => {
                Some(Self::Noise { offset, bytes })
            }
            model::Event::Gap(gap) => Some(Self::Gap { reason: gap.reason.to_string() }),
            model::Event::Mark(mark) => Some(Self::Mark { text: mark.text }),
            model::Event::Line { .. } => None,
        }
    }
}

pub(super) fn system_time(time: Time) -> Option<SystemTime> {
    UNIX_EPOCH.checked_add(time.since(Time::utc(0)))
}

/// A request with its reply. At least one of the two is there.
#[derive(Clone, Debug, PartialEq)]
pub struct Transaction {
    exchange: Box<model::Transaction>,
    access: Option<Access>,
    values: Vec<Value>,
}

impl Transaction {
    /// The time of the read that held its first byte. A log that names no zone is taken to be in
    /// UTC, and one that names no date to begin in 1970.
    pub fn time(&self) -> Option<SystemTime> {
        system_time(self.exchange.time()?)
    }

    /// On a network, the server that was asked.
    pub fn server(&self) -> Option<SocketAddr> {
        self.exchange.key().server
    }

    /// The unit that was asked.
    pub fn unit_id(&self) -> u8 {
        self.exchange.unit.0
    }

    /// The function code, without the exception bit.
    pub fn function(&self) -> u8 {
        self.exchange.function.0
    }

    /// How it ended.
    pub fn status(&self) -> Status {
        match self.exchange.status {
            model::Status::Ok => Status::Ok,
            model::Status::Exception => Status::Exception,
            model::Status::Unanswered => Status::Unanswered,
            model::Status::Broadcast => Status::Broadcast,
            model::Status::Orphan => Status::Orphan,
            model::Status::Corrupt => Status::Corrupt,
        }
    }

    /// The code of an exception reply.
    pub fn exception(&self) -> Option<u8> {
        Some(self.exchange.exception()?.0)
    }

    /// The master's frame.
    pub fn request(&self) -> Option<Frame<'_>> {
        self.exchange.request.as_ref().map(Frame::of)
    }

    /// The device's frame.
    pub fn response(&self) -> Option<Frame<'_>> {
        self.exchange.response.as_ref().map(Frame::of)
    }

    /// From the request's end to the reply's start, or to its end where the baud rate is unknown.
    pub fn latency(&self) -> Option<Duration> {
        self.exchange.latency
    }

    /// The table that is read or written.
    pub fn table(&self) -> Option<Table> {
        Some(match self.access.as_ref()?.table {
            modbus::Table::Coil => Table::Coil,
            modbus::Table::Discrete => Table::Discrete,
            modbus::Table::Input => Table::Input,
            modbus::Table::Holding => Table::Holding,
        })
    }

    /// The first address, as on the wire; for function 23, the first that is read.
    pub fn address(&self) -> Option<u16> {
        self.access.as_ref()?.address
    }

    /// The registers from that address on. A write has them even if it was refused or not
    /// answered; a corrupt or a redacted exchange never has.
    pub fn registers(&self) -> Option<&[u16]> {
        match self.access.as_ref()?.data.as_ref()? {
            Data::Registers(registers) => Some(registers),
            Data::Bits(_) => None,
        }
    }

    /// The same for coils and discrete inputs.
    pub fn bits(&self) -> Option<&[bool]> {
        match self.access.as_ref()?.data.as_ref()? {
            Data::Bits(bits) => Some(bits),
            Data::Registers(_) => None,
        }
    }

    /// The id of the dissector that named its values.
    pub fn device(&self) -> Option<&str> {
        Some(&self.exchange.dissection.as_ref()?.device)
    }

    /// The fields that were read or written; none without a dissector.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// Remarks, each as a stable code such as `retry` or `uncertain` and a message for people.
    pub fn notes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.exchange.all_notes().map(|note| (&*note.code, &*note.message))
    }
}

/// A request or a reply, as it was heard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The position of the first byte among all that were fed.
    pub offset: u64,
    /// With the unit id and the checksum.
    pub bytes: &'a [u8],
    /// Whether it passes its checksum.
    pub is_intact: bool,
}

impl<'a> Frame<'a> {
    fn of(frame: &'a model::Frame) -> Self {
        Self { offset: frame.offset, bytes: &frame.wire, is_intact: frame.is_intact() }
    }
}

/// How an exchange ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The device answered.
    Ok,
    /// The device refused.
    Exception,
    /// No reply came.
    Unanswered,
    /// A request to every unit, which none answers.
    Broadcast,
    /// A reply with no request.
    Orphan,
    /// One of its frames is damaged.
    Corrupt,
}

/// One of a device's four address spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Table {
    /// Bits that a master may write.
    Coil,
    /// Bits that it may only read.
    Discrete,
    /// Registers that it may only read.
    Input,
    /// Registers that it may write.
    Holding,
}
