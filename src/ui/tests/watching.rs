//! The bell, the end of a run, and what writes changed.

use std::{collections::BTreeSet, time::Duration};

use super::{Screen, bus};
use crate::run::{Batch, End};

#[test]
fn the_bell_rings_for_each_dropout_even_while_frozen_and_only_if_it_is_on() {
    // By the stretch of 50 s that they come in. The dropouts begin at 101 s and at 301 s.
    let rings = |keys: &str| {
        let (mut screen, mut rings) = (Screen::live(), BTreeSet::new());
        screen.press(keys);
        for (events, second) in bus::dropouts().chunks(10).zip((0..).step_by(5)) {
            screen.app.receive(Batch { events: events.to_vec(), ..Batch::default() });
            screen.app.tick(Duration::from_secs(5));
            rings.extend(screen.app.bell.take_ring().then_some(second / 50 * 50));
        }
        Vec::from_iter(rings)
    };
    assert_eq!([rings("B"), rings("B ")], [[100, 300]; 2]);
    assert!(rings("").is_empty() && rings("BB").is_empty());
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
