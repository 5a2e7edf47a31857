//! Traffic for the tests, built event by event.

use std::time::Duration;

use crate::{
    modbus::{Function, UnitId, checksum},
    model::*,
};

/// 2026-01-05T10:00:00Z.
const START: i64 = 1_767_607_200_000_000_000;
const LATENCY_MILLIS: i64 = 12;

pub fn at(millis: i64) -> Option<Time> {
    Some(Time::utc(START + millis * 1_000_000))
}

fn frame(millis: i64, unit: u8, pdu: &[u8]) -> Frame {
    let wire = checksum::with_crc(&[&[unit], pdu].concat());
    let (time, offset) = (at(millis), millis.unsigned_abs());
    Frame { offset, wire: wire.into(), encoding: Encoding::Rtu, check: Check::Ok, time, end: time }
}

/// An empty `reply` is none.
pub fn exchange(millis: i64, unit: u8, request: &[u8], reply: &[u8]) -> Transaction {
    let asked = Some(frame(millis, unit, request));
    let answer = (!reply.is_empty()).then(|| frame(millis + LATENCY_MILLIS, unit, reply));
    let latency = answer.as_ref().map(|_| Duration::from_millis(LATENCY_MILLIS.unsigned_abs()));
    Transaction { latency, ..Transaction::new(UnitId(unit), Function(request[0]), asked, answer) }
}

pub fn read(millis: i64, unit: u8, address: u16, words: &[u16]) -> Transaction {
    let [high, low] = address.to_be_bytes();
    let data = words.iter().flat_map(|word| word.to_be_bytes());
    let reply: Vec<u8> = [3, 2 * words.len() as u8].into_iter().chain(data).collect();
    exchange(millis, unit, &[3, high, low, 0, words.len() as u8], &reply)
}

pub fn unanswered(millis: i64, unit: u8) -> Transaction {
    exchange(millis, unit, &[3, 0, 0, 0, 2], &[])
}

pub fn value(address: u16, label: &str, reading: Reading) -> Value {
    Value {
        operation: Operation::Read,
        address,
        width: 1,
        name: format!("field_{address}").into(),
        label: label.into(),
        reading,
        unit: Some("V".into()),
        text: None,
        state: None,
        flags: None,
        offsets: None,
        class: Default::default(),
    }
}

pub fn noise(millis: i64, bytes: &[u8]) -> Event {
    let (time, offset, bytes) = (at(millis), millis.unsigned_abs(), bytes.to_vec());
    Event::Noise(Noise {
        time,
        offset,
        bytes,
        kind: NoiseKind::Unknown,
        link: None,
        redacted: None,
    })
}

/// One second of a small plant. Unit 12 gives the Eaton manual's 213.4 A, and one more each second;
/// unit 5 has a pump that runs from second 8; unit 9 is dead.
pub fn second(n: i64) -> Vec<Event> {
    let current = (f32::from_bits(0x4355_6680) + n as f32).to_bits();
    let start = n * 1000;
    let mut transactions = vec![
        read(start, 12, 136, &[(current >> 16) as u16, current as u16]),
        read(start + 100, 5, 0, &[2301, u16::from(n >= 8), 0xFFF6]),
        unanswered(start + 200, 9),
    ];
    if n == 2 {
        transactions.push(exchange(start + 600, 5, &[6, 0, 7, 0, 99], &[0x86, 2]));
    }
    let noise = (n == 3).then(|| noise(start + 700, b"boot"));
    transactions.into_iter().map(Event::Transaction).chain(noise).collect()
}

pub fn plant(seconds: std::ops::Range<i64>) -> Vec<Event> {
    seconds.flat_map(second).collect()
}

/// Changes each transaction of `events`.
pub fn altered(mut events: Vec<Event>, change: impl Fn(&mut Transaction)) -> Vec<Event> {
    events.retain(|event| event.transaction().is_some());
    for event in &mut events {
        if let Event::Transaction(transaction) = event {
            change(transaction);
        }
    }
    events
}

/// Units 1 and 7 are read every second for 400 s. Twice, unit 7 is away for 20 s after a write.
pub fn dropouts() -> Vec<Event> {
    let second = |n: i64| {
        let (start, reset) = (n * 1000, [6, 0, 3, 0, 1]);
        let is_away = (101..121).contains(&(n % 200));
        let seven =
            if is_away { unanswered(start + 200, 7) } else { read(start + 200, 7, 0, &[5, 6]) };
        let write = (n % 200 == 100).then(|| exchange(start + 800, 7, &reset, &reset));
        [read(start, 1, 0, &[1, 2]), seven].into_iter().chain(write)
    };
    (0..400).flat_map(second).map(Event::Transaction).collect()
}
