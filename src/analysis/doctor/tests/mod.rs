//! Plants faults on a simulated line, and puts it through the real pipeline.

mod collisions;
mod devices;
mod healthy;
mod network;
mod of_the_bus;
mod of_units;
mod over_time;
mod short_logs;

use super::{Doctor, Finding, Layout, Report, Severity};
use crate::{
    decode::Decoder,
    device::Devices,
    modbus::checksum::with_crc,
    model::{Chunk, Event, Lang, LineSettings, Record, Time},
};

const LINE: LineSettings = LineSettings { baud: Some(10_000), framing: None };
/// Times are in milliseconds, which at that rate is also characters.
const MILLISECOND: i64 = 1_000_000;
/// Stamps in whole milliseconds would pass for those of a coarse clock.
const START: i64 = 1_234;
const PAUSE: i64 = 30;
const LATENCY: i64 = 20;
const TIMEOUT: i64 = 500;
const UNITS: [u8; 3] = [1, 5, 9];
const ROUNDS: u8 = 40;

/// What a tap hears: each byte with the time at which it is complete.
#[derive(Default)]
struct Line {
    bytes: Vec<(i64, u8)>,
    now: i64,
}

/// One read in the master's cycle.
struct Poll {
    round: u8,
    unit: u8,
    request: Vec<u8>,
    reply: Vec<u8>,
}

/// How the bytes reach the host.
#[derive(Clone, Copy, Debug)]
enum Stamps {
    EachByte,
    /// A read whenever a timer of this many milliseconds runs out.
    Every(i64),
    None,
}

/// As through an FTDI adapter.
const USB: Stamps = Stamps::Every(16);

impl Poll {
    fn new(round: u8, unit: u8, address: u8) -> Self {
        let request = with_crc(&[unit, 3, 0, address, 0, 4]);
        let reply = with_crc(&[unit, 3, 8, 0x12, round, 0x34, address, 0x56, 0x78, 0x21, unit]);
        Self { round, unit, request, reply }
    }

    /// Whether this is unit 5's turn in every `nth` round.
    fn hits(&self, nth: u8) -> bool {
        self.unit == 5 && self.round.is_multiple_of(nth)
    }

    /// The reply with some bits of one byte flipped.
    fn spoilt(&self, bits: u8) -> Vec<u8> {
        let mut reply = self.reply.clone();
        reply[5] ^= bits;
        reply
    }
}

impl Line {
    /// A master that polls [`UNITS`] in turn; `each` plays one poll.
    fn cycle(mut each: impl FnMut(&mut Self, &Poll)) -> Self {
        let mut line = Self::default();
        for round in 1..=ROUNDS {
            for unit in UNITS {
                each(&mut line, &Poll::new(round, unit, 10));
            }
        }
        line
    }

    /// The same, where all goes well but for the polls that `when` picks.
    fn with_fault(when: impl Fn(&Poll) -> bool, mut fault: impl FnMut(&mut Self, &Poll)) -> Self {
        Self::cycle(|line, poll| if when(poll) { fault(line, poll) } else { line.poll(poll) })
    }

    fn healthy() -> Self {
        Self::cycle(Self::poll)
    }

    fn send(&mut self, pause: i64, bytes: &[u8]) {
        self.now += pause;
        for &byte in bytes {
            self.now += 1;
            self.bytes.push((self.now, byte));
        }
    }

    fn exchange(&mut self, request: &[u8], reply: &[u8]) {
        self.send(PAUSE, request);
        self.send(LATENCY, reply);
    }

    fn poll(&mut self, poll: &Poll) {
        self.exchange(&poll.request, &poll.reply);
    }

    fn time_out(&mut self, poll: &Poll) {
        self.send(PAUSE, &poll.request);
        self.now += TIMEOUT;
    }

    fn refuse(&mut self, request: &[u8], code: u8) {
        self.exchange(request, &with_crc(&[request[0], request[1] | 0x80, code]));
    }

    fn records(&self, stamps: Stamps) -> Vec<Record> {
        let stamp = |at: i64| match stamps {
            Stamps::EachByte => Some(at),
            Stamps::Every(step) => Some((at / step + 1) * step),
            Stamps::None => None,
        };
        let reads = self.bytes.chunk_by(|a, b| stamp(a.0) == stamp(b.0)).map(|read| {
            let time = stamp(read[0].0).map(|at| Time::utc(START + at * MILLISECOND));
            Record::Bytes(Chunk::new(time, read.iter().map(|(_, byte)| *byte).collect()))
        });
        reads.collect()
    }

    fn report(&self, stamps: Stamps) -> Report {
        examine(decode(self.records(stamps)), &[])
    }
}

fn decode(records: Vec<Record>) -> Vec<Event> {
    let (mut decoder, mut events) = (Decoder::new(LINE), Vec::new());
    for record in records {
        decoder.push(record, &mut events);
    }
    decoder.finish(&mut events);
    events
}

/// `devices` are values of `--device`.
fn examine(events: Vec<Event>, devices: &[String]) -> Report {
    let (mut doctor, mut devices) = (Doctor::new(LINE), Devices::new(devices, Lang::En).unwrap());
    for mut event in events {
        if let Event::Transaction(transaction) = &mut event {
            devices.label(transaction);
        }
        doctor.observe(&event, &devices);
    }
    let report = doctor.report(&devices);
    for Finding { code, .. } in &report.findings {
        let docs = include_str!("../../../../docs/guides/troubleshooting.md");
        assert!(docs.contains(&format!("### `{code}`")), "{code} is not explained");
    }
    report
}

fn page(report: &Report) -> String {
    report.page("line", &Layout { width: 200, wraps_rows: false, zone: jiff::tz::TimeZone::UTC })
}

fn has(report: &Report, code: &str) -> bool {
    report.findings.iter().any(|finding| finding.code == code)
}

/// Asserts that the warnings and errors are these, as code and unit, and returns the first.
#[track_caller]
fn expect<'a>(report: &'a Report, wanted: &[(&str, Option<u8>)]) -> Option<&'a Finding> {
    let faults = report.findings.iter().filter(|finding| finding.severity != Severity::Info);
    let said: Vec<_> = faults.map(|f| (f.code, f.unit_id.map(|unit| unit.0))).collect();
    assert_eq!(said, wanted, "{}", page(report));
    report.findings.first()
}

/// Asserts that there is just one warning or error, and that its texts hold each of `phrases`.
#[track_caller]
fn expect_one(report: &Report, code: &str, unit: Option<u8>, phrases: &[&str]) {
    assert_says(expect(report, &[(code, unit)]).unwrap(), phrases);
}

/// Asserts that there is no warning, but a remark whose texts hold each of `phrases`.
#[track_caller]
fn expect_remark(report: &Report, code: &str, phrases: &[&str]) {
    expect(report, &[]);
    let found = report.findings.iter().find(|finding| finding.code == code);
    assert_says(found.unwrap_or_else(|| panic!("{}", page(report))), phrases);
}

#[track_caller]
fn assert_says(finding: &Finding, phrases: &[&str]) {
    let Finding { message, evidence, advice, .. } = finding;
    let all = format!("{message} {} {advice}", evidence.details.join(" "));
    for phrase in phrases {
        assert!(all.contains(phrase), "{phrase:?} is not in {all:?}");
    }
}
