use std::time::{Duration, Instant};

use super::*;
use crate::{
    device::Devices,
    modbus::{Function, UnitId, checksum::with_crc},
    model::{
        Check, CounterKind, Encoding, Event, Frame, Lang, Link, Note, Status, Transaction,
        Transport, UnitKey, note,
    },
};

const METER: &str = r#"
title = "Meter {{ 7*7 }}"
maker = "Acme"

[[holding]]
fields = [
  { at = 0, name = "voltage", scale = 0.1, unit = "V", states = { 0xFFFF = "invalid" }, range = [0, 400] },
  { at = 1, name = "energy_total", scale = 0.01, type = "i16", unit = "kWh" },
  { at = 2, name = "mode", enum = { 0 = "None", 1 = "say \"hi\" \\" } },
  { at = 3, name = "power_limit", unit = "W", access = "rw" },
  { at = 4, name = "serial_number", type = "string", length = 2 },
  { at = 6, name = "current", unit = "A", factor_from = "current_ratio" },
  { at = 7, name = "current_ratio" },
  { at = 8, name = "is_on", type = "bool" },
  { at = 9, name = "alarms", flags = { 0 = "LONG", 1 = "LONG" } },
]
"#;

/// A bus on which units 1 and 2 are that meter, and a clock that the test moves.
pub struct Bench {
    pub table: Table,
    pub devices: Devices,
    pub now: Instant,
}

pub fn key(unit: u8) -> UnitKey {
    UnitKey { server: None, unit: UnitId(unit) }
}

fn exchange(request: &[u8], reply: Option<&[u8]>) -> Transaction {
    let (encoding, check) = (Encoding::Rtu, Check::Ok);
    let frame = |wire: &[u8]| Frame {
        offset: 0,
        wire: wire.into(),
        encoding,
        check,
        time: None,
        end: None,
    };
    Transaction::new(
        UnitId(request[0]),
        Function::of(request[1]),
        Some(frame(request)),
        reply.map(frame),
    )
}

pub fn read(unit: u8, address: u8, words: &[u16]) -> Transaction {
    let request = with_crc(&[unit, 3, 0, address, 0, words.len() as u8]);
    let mut reply = vec![unit, 3, 2 * words.len() as u8];
    reply.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    exchange(&request, Some(&with_crc(&reply)))
}

pub fn unanswered(unit: u8) -> Transaction {
    exchange(&with_crc(&[unit, 3, 0, 0, 0, 1]), None)
}

pub fn on_server(port: u16, exchange: Transaction) -> Transaction {
    let (client, server) = (([10, 0, 0, 1], 1).into(), ([10, 0, 0, 2], port).into());
    Transaction {
        link: Some(Link { transport: Transport::Tcp, client, server }.into()),
        ..exchange
    }
}

impl Bench {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("meter.toml");
        std::fs::write(&file, METER.replace("LONG", &"é".repeat(150))).unwrap();
        let specs = [1, 2].map(|unit| format!("{unit}={}", file.display()));
        let devices = Devices::new(&specs, Lang::En).unwrap();
        Self { table: Table::default(), devices, now: Instant::now() }
    }

    pub fn hear(&mut self, mut exchange: Transaction) {
        self.devices.label(&mut exchange);
        self.table.count(&Event::Transaction(exchange.clone()), &self.devices, self.now);
        self.table.take(&exchange, |_| true, self.now);
    }

    pub fn wait(&mut self, seconds: u64) {
        self.now += Duration::from_secs(seconds);
    }

    /// The values that hold.
    fn shown(&self) -> String {
        let units = self.table.at(self.now).units;
        let of_unit = |unit: &UnitView<'_>| {
            let holding = unit.entries().filter(|(_, holds)| *holds);
            Vec::from_iter(holding.map(|(it, _)| format!("{}:{}", unit.key, it.value)))
        };
        units.iter().flat_map(of_unit).collect::<Vec<_>>().join(", ")
    }
}

#[test]
fn no_value_is_taken_from_an_exchange_that_failed_or_is_in_doubt() {
    let mut bench = Bench::new();
    bench.hear(read(1, 0, &[2301]));
    for code in [note::UNCERTAIN, note::SHIFTED, note::LATE_REPLY, note::MALFORMED] {
        bench.hear(Transaction { notes: vec![Note::new(code, "")], ..read(1, 0, &[7]) });
    }
    bench.hear(Transaction { status: Status::Corrupt, ..read(1, 0, &[7]) });
    bench.hear(Transaction { status: Status::Orphan, request: None, ..read(1, 0, &[7]) });
    bench.hear(read(9, 0, &[7]));
    assert_eq!(bench.shown(), "1:230.1 V");
}

#[test]
fn a_write_counts_only_if_the_unit_accepts_it() {
    let mut bench = Bench::new();
    let write = |watts| with_crc(&[1, 6, 0, 3, 0, watts]);
    bench.hear(exchange(&write(50), Some(&write(50))));
    bench.hear(exchange(&write(60), Some(&with_crc(&[1, 0x86, 3]))));
    bench.hear(exchange(&write(70), None));
    assert_eq!(bench.shown(), "1:50 W");
}

#[test]
fn a_marker_or_a_number_out_of_range_makes_the_value_unavailable() {
    let mut bench = Bench::new();
    for (word, shown) in [(0xFFFF, ""), (2301, "1:230.1 V"), (0xFFFF, ""), (9000, "")] {
        bench.hear(read(1, 0, &[word]));
        assert_eq!(bench.shown(), shown);
    }
}

#[test]
fn a_number_waits_for_its_factor() {
    let mut bench = Bench::new();
    bench.hear(read(1, 6, &[5]));
    assert_eq!(bench.shown(), "");
    bench.hear(read(1, 6, &[5, 20]));
    assert_eq!(bench.shown(), "1:100 A, 1:20");
}

#[test]
fn a_counter_that_drops_to_zero_is_held_back_and_one_below_zero_is_a_net_counter() {
    let mut bench = Bench::new();
    for (word, shown) in [(0, "1:0.00 kWh"), (500, "1:5.00 kWh"), (0, ""), (1, "1:0.01 kWh")] {
        bench.hear(read(1, 1, &[word]));
        assert_eq!(bench.shown(), shown);
    }
    let kind =
        |bench: &Bench| bench.table.at(bench.now).units[0].unit.entries["energy_total"].counter;
    assert_eq!(kind(&bench), Some(CounterKind::Lifetime));
    bench.hear(read(1, 1, &[0xFFFF]));
    assert_eq!(kind(&bench), Some(CounterKind::Net));
}

#[test]
fn each_value_goes_stale_by_its_own_rhythm() {
    let mut bench = Bench::new();
    bench.hear(read(1, 4, &[0x4131, 0]));
    let mut stale_at = Vec::new();
    for second in 0..2000 {
        if second <= 300 {
            bench.hear(read(1, 0, &[2301]));
        }
        if second <= 300 && second % 100 == 0 {
            bench.hear(read(1, 1, &[500]));
        }
        let before = bench.shown();
        bench.hear(read(1, 3, &[50]));
        bench.wait(1);
        stale_at.extend((bench.shown().len() < before.len()).then_some(second));
    }
    assert_eq!(stale_at, [310, 600]);
    assert_eq!(bench.shown(), "1:50 W, 1:A1");
}

#[test]
fn slow_values_go_with_their_unit_and_slow_units_with_their_bus() {
    let mut bench = Bench::new();
    bench.hear(read(1, 4, &[0x4131, 0]));
    bench.hear(read(2, 1, &[500]));
    for _ in 0..10 {
        bench.wait(1);
        bench.hear(read(1, 0, &[2301]));
    }
    let mut silent_bus = Bench { table: bench.table.clone(), now: bench.now, ..Bench::new() };
    silent_bus.wait(10);
    assert_eq!(silent_bus.shown(), "1:A1, 1:230.1 V, 2:5.00 kWh");
    silent_bus.wait(1);
    assert_eq!(silent_bus.shown(), "");
    bench.wait(11);
    bench.hear(read(9, 0, &[1]));
    assert_eq!(bench.shown(), "2:5.00 kWh");
    (0..3).for_each(|_| bench.hear(unanswered(2)));
    assert_eq!(bench.shown(), "");
}

#[test]
fn a_master_that_polls_in_bursts_every_five_minutes_never_looks_silent() {
    let mut bench = Bench::new();
    for _ in 0..12 {
        bench.hear(read(1, 0, &[2301]));
        bench.wait(1);
        bench.hear(read(1, 1, &[500]));
        bench.wait(298);
        assert_eq!(bench.shown(), "1:5.00 kWh, 1:230.1 V");
    }
}

#[test]
fn values_go_with_their_dissector() {
    let mut bench = Bench::new();
    bench.hear(read(1, 0, &[2301]));
    bench.hear(read(2, 0, &[2301, 1, 1, 1, 0x4131, 0]));
    bench.devices.assign(key(1), None);
    bench.devices.assign(key(2), Bench::new().devices.dissector(key(2)).cloned());
    bench.table.follow(&bench.devices);
    assert_eq!((bench.shown().as_str(), bench.table.values()), ("2:A1", 5));
}

#[test]
fn a_scan_of_the_network_neither_grows_the_table_nor_crowds_out_values() {
    let mut bench = Bench::new();
    (0..2 * MAX_UNITS as u16).for_each(|port| bench.hear(on_server(port, unanswered(9))));
    bench.hear(read(1, 0, &[2301]));
    assert_eq!(bench.table.at(bench.now).units.len(), MAX_UNITS);
    assert_eq!(bench.shown(), "1:230.1 V");
}

#[test]
fn readings_past_the_limit_are_counted() {
    let mut bench = Bench::new();
    bench.devices = Devices::new(&["1=yd2037y".to_owned()], Lang::En).unwrap();
    // Fifty energies.
    let request = with_crc(&[1, 3, 0x80, 0, 0, 100]);
    let large = exchange(&request, Some(&with_crc(&[&[1, 3, 200][..], &[0; 200]].concat())));
    (0..1100).for_each(|port| bench.hear(on_server(port, large.clone())));
    assert_eq!((bench.table.values(), bench.table.totals.over_limit), (MAX_VALUES, 5000));
}
