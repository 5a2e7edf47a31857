//! Plants values in registers, and looks for them.

mod relating;
mod searching;

use crate::{
    device::Devices,
    modbus::{Function, UnitId, checksum::with_crc},
    model::{Check, Encoding, Frame, Lang, Transaction},
};

/// From frames that lack only their CRCs.
pub fn exchange(request: &[u8], reply: Option<&[u8]>) -> Transaction {
    let frame = |body: &[u8]| Frame {
        offset: 0,
        wire: with_crc(body).into(),
        encoding: Encoding::Rtu,
        check: Check::Ok,
        time: None,
        end: None,
    };
    let (unit, function) = (UnitId(request[0]), Function(request[1]));
    Transaction::new(unit, function, Some(frame(request)), reply.map(frame))
}

/// An answered read with function 3 or 4.
fn read(unit: u8, function: u8, address: u16, words: &[u16]) -> Transaction {
    let count = words.len() as u8;
    let request = [&[unit, function][..], &address.to_be_bytes(), &[0, count]].concat();
    let data = words.iter().flat_map(|word| word.to_be_bytes());
    let reply: Vec<_> = [unit, function, 2 * count].into_iter().chain(data).collect();
    exchange(&request, Some(&reply))
}

pub fn devices(specs: &[&str]) -> Devices {
    Devices::new(&specs.iter().map(|&spec| spec.to_owned()).collect::<Vec<_>>(), Lang::En).unwrap()
}
