use fastrand::Rng;

use super::{read, unit};
use crate::{
    analysis::{
        evidence::{Evidence, MAX_TRACES},
        guess::Guesses,
    },
    modbus::Table,
    model::{Event, Mark},
};

#[test]
fn flips_count_from_the_latest_mark_and_an_exchange_that_comes_again_counts_once() {
    let poll = |word| Event::Transaction(read(3, 0, &[word], 0));
    let mark = Event::Mark(Mark { time: None, text: "button".into() });
    let events = [poll(292), poll(293), mark, poll(2341), poll(293)];
    let mut evidence = Evidence::default();
    for (id, event) in (0..).zip(&events).chain((0..).zip(&events)) {
        evidence.observe(id, event);
    }
    let trace = unit(&evidence).trace(Table::Holding, 0).unwrap();
    assert_eq!((trace.flips()[0], trace.flips()[11], trace.samples), (1, 2, 4));
    assert_eq!((trace.flips_since(2)[0], trace.flips_since(2)[11]), (0, 2));
    assert_eq!(trace.flips_since(9), [0; 16]);
}

#[test]
fn words_of_different_frames_are_never_joined() {
    let mut evidence = Evidence::default();
    // 0x4355 and 0x6680 would be 213.4.
    evidence.add(&read(3, 0, &[0x4355], 0));
    evidence.add(&read(3, 1, &[0x6680], 0));
    assert_eq!(unit(&evidence).words(Table::Holding, 0, 2), None);
    assert_eq!(super::types(&evidence), "u16, u16");
}

#[test]
fn a_scan_of_every_address_stops_at_the_limit() {
    let mut evidence = Evidence::default();
    (0..=u16::MAX).step_by(120).for_each(|at| evidence.add(&read(4, at, &[0; 120], 0)));
    assert!(evidence.overflowed);
    assert_eq!(unit(&evidence).traces().count(), MAX_TRACES);
}

#[test]
fn whatever_is_heard_each_register_has_exactly_one_guess() {
    const WORDS: [u16; 12] =
        [0, 0, 1, 12, 25, 2025, 0x3132, 0x4100, 0x4355, 0x7FFF, 0x8000, 0xFFFF];
    for seed in 0..150 {
        let (mut random, mut evidence) = (Rng::with_seed(seed), Evidence::default());
        let base = if random.bool() { 0 } else { u16::MAX - 20 };
        let mut image = [0; 40];
        for second in 0..random.i64(1..12) {
            for word in image.iter_mut().filter(|_| second == 0 || seed % 3 == 0) {
                *word = random.choice(WORDS).filter(|_| seed % 5 > 0).unwrap_or(random.u16(..));
            }
            image[random.usize(..20)] ^= 1;
            let (start, count) = (random.usize(..20), random.usize(1..20));
            evidence.add(&read(3, base + start as u16, &image[start..][..count], second));
        }
        let guesses = Guesses::of(unit(&evidence), None);
        let covered = guesses.iter().flat_map(|it| (0..it.width()).map(|at| it.address + at));
        assert!(covered.eq(unit(&evidence).traces().map(|it| it.1)), "seed {seed}");
    }
}
