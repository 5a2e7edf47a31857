//! Plants values in registers, and looks for them.

mod searching;

use crate::{
    device::Devices,
    modbus::{Function, UnitId, checksum::with_crc},
    model::{Check, Encoding, Frame, Lang, Transaction},
};

/// An answered read with function 3 or 4.
fn read(unit: u8, function: u8, address: u16, words: &[u16]) -> Transaction {
    let frame = |body: Vec<u8>| Frame {
        offset: 0,
        wire: with_crc(&body).into(),
        encoding: Encoding::Rtu,
        check: Check::Ok,
        time: None,
        end: None,
    };
    let count = words.len() as u8;
    let request = [&[unit, function][..], &address.to_be_bytes(), &[0, count]].concat();
    let data = words.iter().flat_map(|word| word.to_be_bytes());
    let reply = [unit, function, 2 * count].into_iter().chain(data).collect();
    Transaction::new(UnitId(unit), Function(function), Some(frame(request)), Some(frame(reply)))
}

fn devices(specs: &[&str]) -> Devices {
    Devices::new(&specs.iter().map(|&spec| spec.to_owned()).collect::<Vec<_>>(), Lang::En).unwrap()
}
