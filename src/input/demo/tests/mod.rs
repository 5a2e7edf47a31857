//! The simulation, as the pipeline and the dissectors see it.

mod samples;
mod values;

use super::*;
use crate::{
    decode::Decoder,
    device::Devices,
    model::{Event, NoiseKind, Status, Transaction, note},
};

/// 2026-01-05T10:00:00Z.
fn start() -> Time {
    Time::utc(1_767_607_200_000_000_000)
}

fn faulty_bus(seed: u64) -> Master {
    Master::new(&devices::ALL, seed, start()).with_faults()
}

/// The reads of the first `seconds`, stamped as a recording keeps them.
fn reads(master: Master, seconds: u64) -> Vec<Chunk> {
    let end = start().plus(Duration::from_secs(seconds));
    let reads = Adapter::new(master, start()).take_while(|(time, _)| *time < end);
    let chunk =
        |(time, bytes): (Time, _)| Chunk::new(Some(Time::utc(time.nanos / 1000 * 1000)), bytes);
    reads.map(chunk).collect()
}

/// With no device named.
fn events(master: Master, seconds: u64) -> Vec<Event> {
    let (mut decoder, mut devices, mut events) = (Decoder::new(LINE), Devices::default(), vec![]);
    for chunk in reads(master, seconds) {
        decoder.push(Record::Bytes(chunk), &mut events);
    }
    decoder.finish(&mut events);
    for event in &mut events {
        if let Event::Transaction(transaction) = event {
            devices.label(transaction);
        }
    }
    events
}

#[test]
fn every_fault_shows_within_two_seconds() {
    let events = events(faulty_bus(SEED), 2);
    let has = |unit, test: &dyn Fn(&Transaction) -> bool| {
        events.iter().filter_map(Event::transaction).any(|it| it.unit.0 == unit && test(it))
    };
    assert!(has(2, &|it| it.status == Status::Unanswered));
    assert!(has(2, &|it| it.status == Status::Ok && it.has_note(note::RETRY)));
    assert!(has(4, &|it| it.status == Status::Corrupt && it.has_note(note::BIT_FLIP)));
    assert!(has(7, &|it| it.status == Status::Exception));
    assert!(has(31, &|it| it.status == Status::Unanswered));
    assert!(events.iter().any(|it| matches!(it, Event::Noise(it) if it.kind == NoiseKind::Glitch)));
}

#[test]
fn whatever_the_seed_only_the_planted_faults_show() {
    for seed in [SEED, 1, 2, 3] {
        // The end may cut the last one off.
        for event in events(faulty_bus(seed), 120).into_iter().rev().skip(1) {
            let is_planted = match &event {
                Event::Transaction(it) => matches!(
                    (it.unit.0, it.status),
                    (1..=5 | 7 | 12, Status::Ok)
                        | (2 | 3 | 31, Status::Unanswered)
                        | (4, Status::Corrupt)
                        | (7, Status::Exception)
                ),
                Event::Noise(noise) => noise.bytes == [0],
                _ => false,
            };
            assert!(is_planted, "seed {seed}: {event:?}");
        }
    }
}

#[test]
fn the_doctor_traces_the_analysers_dropouts_to_the_heater() {
    let (mut doctor, devices) = (crate::analysis::doctor::Doctor::new(LINE), Devices::default());
    events(faulty_bus(SEED), 170).iter().for_each(|event| doctor.observe(event, &devices));
    let report = doctor.report(&devices);
    let units: Vec<_> =
        report.incidents.iter().map(|it| (it.code, it.unit_id.map(|id| id.0))).collect();
    assert_eq!(units, [("dropouts", Some(3)); 5]);
    let mut causes = report.findings.iter().filter(|it| !it.evidence.in_common.is_empty());
    let cause = &causes.next().unwrap().evidence.details[0];
    assert!(
        cause.starts_with("5 of 5 follow write 12:515=1") && causes.next().is_none(),
        "{cause}"
    );
}

#[test]
fn the_known_devices_are_recognised_at_once_and_asked_only_what_their_dissectors_know() {
    for exchange in events(faulty_bus(SEED), 30).iter().filter_map(Event::transaction) {
        let expected = match exchange.unit.0 {
            1 => Some("solis-hybrid"),
            5 => Some("eastron-sdm630"),
            2 => Some("yd2037y"),
            3 => Some("zlg-pah"),
            4 => Some("east-pdu"),
            12 => Some("eaton-iq200"),
            _ => None,
        };
        let dissection = exchange.dissection.as_ref();
        assert_eq!(dissection.map(|it| &*it.device), expected, "{exchange:?}");
        assert!(dissection.is_none_or(|it| it.notes.is_empty()), "{exchange:?}");
    }
}
