//! The bell, the end of a run, and what writes changed.

use std::{collections::BTreeSet, time::Duration};

use super::{Screen, bus};
use crate::{
    model::*,
    run::{Batch, End},
};

#[test]
fn the_bell_rings_for_each_dropout_even_while_frozen_and_only_if_it_is_on() {
    // By the stretch of 50 s that they come in. The dropouts begin at 101 s and at 301 s.
    let rings = |keys: &str| {
        let (mut screen, mut rings) = (Screen::live(), BTreeSet::new());
        screen.press(keys);
        for (events, second) in bus::dropouts().chunks(10).zip((0..).step_by(5)) {
            screen.app.receive(Batch { events: events.to_vec(), ..Batch::default() });
            screen.app.tick(Duration::from_secs(5));
            rings.extend(screen.app.take_ring().then_some(second / 50 * 50));
        }
        Vec::from_iter(rings)
    };
    assert_eq!([rings("B"), rings("B ")], [[100, 300]; 2]);
    assert!(rings("").is_empty() && rings("BB").is_empty());
}

#[test]
fn the_key_silences_an_alarm_too() {
    let rings = |screen: &mut Screen| {
        screen.app.run.ring();
        screen.app.take_ring()
    };
    let mut screen = Screen::live();
    assert!(rings(&mut screen));
    assert!(!rings(screen.shows("bell on").press("B").shows("The bell is off")));
    assert!(rings(screen.press("B")));
}

#[test]
fn a_silence_at_the_end_of_a_file_is_shown_and_saved() {
    let (folder, mut screen) = (tempfile::tempdir().unwrap(), Screen::new("bus.pcapng", false));
    let summary = screen.hear(bus::dropouts()).app.capture.summary.clone();
    let (last_tick, end) = (bus::at(440_500), Some(End::Complete));
    screen.app.receive(Batch { summary, last_tick, end, ..Batch::default() });
    let path = folder.path().join("bus.json");
    screen
        .settle()
        .shows("silent for the last 41 s")
        .press("s⌧")
        .app
        .paste(&path.to_string_lossy());
    screen.press("⏎");
    let report: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert_eq!(report["summary"]["listened_until"], "2026-01-05T10:07:20.500000Z");
}

fn write(millis: i64, address: u8, value: u8) -> Transaction {
    let pdu = [6, 0, address, 0, value];
    bus::exchange(millis, 5, &pdu, &pdu)
}

fn file(exchanges: impl IntoIterator<Item = Transaction>) -> Screen {
    Screen::file(exchanges.into_iter().map(Event::Transaction).collect())
}

#[test]
fn a_write_shows_the_last_value_that_was_read_or_written() {
    let refused = bus::exchange(3000, 5, &[6, 0, 1, 0, 99], &[0x86, 3]);
    let other_unit = bus::read(500, 6, 0, &[70, 71]);
    let mut screen = file([
        bus::read(0, 5, 0, &[10, 11]),
        other_unit,
        write(1000, 1, 12),
        write(2000, 1, 13),
        refused,
        write(4000, 1, 14),
        write(5000, 2, 15),
    ]);
    screen.press("jj").selects("11 → 12").shows("Address 1  11 → 12  heard 1.0 s before");
    screen.press("j").selects("12 → 13").press("j").shows("was 13; 99 was not confirmed");
    screen.press("j").selects("13 → 14").press("j").selects(" 15").lacks("→ 15");
}

#[test]
fn a_write_of_several_registers_takes_each_old_value_from_its_own_read() {
    let both = bus::exchange(900, 5, &[16, 0, 0, 0, 3, 6, 0, 1, 0, 2, 0, 3], &[16, 0, 0, 0, 3]);
    let mut screen = file([bus::read(0, 5, 0, &[7, 6]), bus::read(100, 5, 1, &[8]), both]);
    screen.press("G").selects("7→1 8→2 3");
}

#[test]
fn a_named_write_shows_both_values_with_one_unit() {
    let named = |mut exchange: Transaction, operation, digits| {
        let value =
            Value { operation, ..bus::value(1, "Limit", Reading::Decimal { digits, places: 1 }) };
        let found =
            Dissection { device: "drive".into(), values: vec![value], ..Dissection::default() };
        exchange.dissection = Some(Box::new(found));
        exchange
    };
    let read = named(bus::read(0, 5, 1, &[205]), Operation::Read, 205);
    let mut screen = file([read, named(write(900, 1, 220), Operation::Write, 220)]);
    screen.press("j").selects("Limit 20.5 → 22.0 V");
}
