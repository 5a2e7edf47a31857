//! Which registers or bits a transaction touched, and what was in them.

use super::{Status, Transaction};
use crate::modbus::{self, Request, Response, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Read,
    Write,
}

/// The raw contents of a range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Data {
    Registers(Vec<u16>),
    Bits(Vec<bool>),
}

/// A read or a write of one range of one table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access<D = Data> {
    pub operation: Operation,
    pub table: Table,
    /// Unknown for a read's reply that has no request.
    pub address: Option<u16>,
    pub count: u16,
    /// Exactly `count` items. A write has them even if it was refused or not answered; a corrupt
    /// exchange has them only from a good reply to a damaged read, and a redacted one never.
    pub data: Option<D>,
}

/// An access whose data are the bytes of its frame.
pub type RawAccess<'a> = Access<&'a [u8]>;

impl<'a> RawAccess<'a> {
    fn new(operation: Operation, table: Table, address: Option<u16>, count: u16) -> Self {
        Self { operation, table, address, count, data: None }
    }

    /// Adds the data, provided that it has the length that the count calls for.
    #[inline]
    fn holding(self, bytes: &'a [u8]) -> Self {
        Self { data: (bytes.len() == self.table.bytes_for(self.count)).then_some(bytes), ..self }
    }

    fn unpacked(self) -> Access {
        let Self { operation, table, address, count, data } = self;
        let data = data.map(|bytes| {
            if table.holds_bits() {
                let bit = |at: usize| bytes[at / 8] >> (at % 8) & 1 == 1;
                Data::Bits((0..count.into()).map(bit).collect())
            } else {
                Data::Registers(modbus::registers(bytes).collect())
            }
        });
        Access { operation, table, address, count, data }
    }

    /// The value is the end of `pdu`.
    fn single_write(table: Table, address: u16, pdu: &'a [u8]) -> Self {
        let access = Self::new(Operation::Write, table, Some(address), 1);
        match (table, pdu.last_chunk()) {
            (Table::Coil, Some([0x00, 0x00])) => access.holding(&[0]),
            (Table::Coil, Some([0xFF, 0x00])) => access.holding(&[1]),
            (Table::Coil, _) | (_, None) => access,
            (_, Some(value)) => access.holding(value),
        }
    }

    #[inline(always)]
    fn of_request(pdu: &'a [u8], reply: Option<&'a [u8]>) -> Option<Self> {
        let reading = |table, address, count| {
            let access = Self::new(Operation::Read, table, Some(address), count);
            match reply.and_then(Response::parse) {
                Some(Response::Read { data: data @ [_, ..], .. }) => access.holding(data),
                _ => access,
            }
        };
        Some(match Request::parse(pdu)? {
            Request::Read { table, address, count } => reading(table, address, count),
            Request::ReadWriteMultipleRegisters { read_address, read_count, .. } => {
                reading(Table::Holding, read_address, read_count)
            }
            Request::WriteSingle { table, address, .. } => Self::single_write(table, address, pdu),
            Request::WriteMultiple { table, address, count, data } => {
                Self::new(Operation::Write, table, Some(address), count).holding(data)
            }
            Request::MaskWriteRegister { address, .. } => {
                Self::new(Operation::Write, Table::Holding, Some(address), 1)
            }
            _ => return None,
        })
    }

    fn of_lone_reply(pdu: &'a [u8]) -> Option<Self> {
        Some(match Response::parse(pdu)? {
            Response::Read { table, data } => {
                let count = if table.holds_bits() { 8 * data.len() } else { data.len() / 2 };
                Self::new(Operation::Read, table, None, count as u16).holding(data)
            }
            Response::WriteSingle { table, address, .. } => Self::single_write(table, address, pdu),
            Response::WriteMultiple { table, address, count } => {
                Self::new(Operation::Write, table, Some(address), count)
            }
            _ => return None,
        })
    }
}

impl Transaction {
    /// The range that the exchange is about; for function 23, the one that it reads.
    pub fn access(&self) -> Option<Access> {
        self.with_access(|access| access.unpacked())
    }

    /// Shows that range to `look`, with no copy of its data.
    #[inline]
    pub fn with_access<T>(&self, look: impl FnOnce(RawAccess<'_>) -> T) -> Option<T> {
        let asked = self.request.as_ref().and_then(|frame| frame.pdu());
        let answered = self.response.as_ref().and_then(|frame| frame.pdu());
        let access = match &asked {
            Some(pdu) => Access::of_request(pdu, answered.as_deref()),
            None => Access::of_lone_reply(answered.as_deref()?),
        };
        Some(look(self.trusted(access?)))
    }

    /// The range that function 23 writes before it reads.
    pub fn write_before_read(&self) -> Option<Access> {
        self.with_write_before_read(|access| access.unpacked())
    }

    pub(super) fn with_write_before_read<T>(
        &self,
        look: impl FnOnce(RawAccess<'_>) -> T,
    ) -> Option<T> {
        let pdu = self.request.as_ref()?.pdu().filter(|pdu| pdu.first() == Some(&23))?;
        match Request::parse(&pdu)? {
            Request::ReadWriteMultipleRegisters { write_address, write_count, data, .. } => {
                let access =
                    Access::new(Operation::Write, Table::Holding, Some(write_address), write_count);
                Some(look(self.trusted(access.holding(data))))
            }
            _ => None,
        }
    }

    /// Both of the above, in the order in which the device carries them out.
    pub fn accesses(&self) -> impl Iterator<Item = Access> + use<> {
        self.write_before_read().into_iter().chain(self.access())
    }

    fn trusted<'a>(&self, access: RawAccess<'a>) -> RawAccess<'a> {
        // A good reply to a damaged request is as good as a reply with no request.
        let is_lone_reply = access.operation == Operation::Read && access.address.is_none();
        let is_trusted =
            (self.status != Status::Corrupt || is_lone_reply) && self.redacted.is_none();
        Access { data: access.data.filter(|_| is_trusted), ..access }
    }
}
