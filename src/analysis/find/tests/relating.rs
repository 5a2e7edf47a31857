use fastrand::Rng;

use super::read;
use crate::analysis::find::relations::{Following, Likeness, Sameness};

/// Unit 1 has the known value at 0. `poll` gives it and unit 2's words, for each of 400 rounds.
fn followers(mut poll: impl FnMut(i32) -> (i32, Vec<i32>)) -> Vec<String> {
    let mut following = Following::new("input:0").unwrap();
    for round in 0..400 {
        let (known, words) = poll(round);
        let words: Vec<_> = words.into_iter().map(|word| word as u16).collect();
        following.observe(&read(1, 4, 0, &[known as u16]), true);
        following.observe(&read(2, 3, 0, &words), false);
    }
    following.finish(|_| true).iter().map(|it| format!("{}: {}", it.spot.address, it.way)).collect()
}

#[test]
fn a_follower_is_found_with_its_scale_and_offset() {
    let mut random = Rng::with_seed(1);
    let mut found = followers(|_| {
        let known = random.i32(-200..300);
        let float = (known as f32 / 1000.0).to_bits() as i32;
        (known, vec![float, float >> 16, random.i32(0..500), 2 * (known + 400), -known])
    });
    found.sort();
    assert_eq!(found, ["0: f32 CDAB × 1000", "3: u16 × 0.5 - 400", "4: i16 × -1"]);
}

#[test]
fn things_that_merely_rise_or_wander_follow_nothing() {
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let mut words = [1000; 12];
        let warming =
            |round: i32, pace: f64| (900.0 * (1.0 - (-f64::from(round) / pace).exp())) as i32;
        let found = followers(|round| {
            for (index, word) in words.iter_mut().enumerate() {
                *word += if index < 6 { random.i32(0..20) } else { random.i32(-9..=10) };
            }
            let known = [words[0], 3 * round, round / 7, warming(round, 100.0), words[11], round];
            let others = [5 * round, round / 3, warming(round, 130.0) + random.i32(0..3)];
            (known[seed as usize], [&words[1..11], &others].concat())
        });
        assert_eq!(found, [""; 0], "seed {seed}");
    }
}

#[test]
fn a_counter_follows_one_that_speeds_up_and_slows_down_with_it() {
    let (mut random, mut energy) = (Rng::with_seed(2), 0);
    let found = followers(|round| {
        energy += random.i32(0..100);
        (energy, vec![50 * round, 7, 2 * energy])
    });
    assert_eq!(found, ["2: u16 × 0.5"]);
}

#[test]
fn two_units_share_a_copy_a_measurement_and_a_constant() {
    let (mut random, mut sameness, mut hertz) = (Rng::with_seed(3), Sameness::default(), 5000);
    for _ in 0..200 {
        hertz = hertz + random.u16(0..=20) - 10;
        let copied = random.u16(100..900);
        sameness.observe(&read(1, 3, 0, &[77, copied, hertz, random.u16(0..50), 0]));
        sameness.observe(&read(
            2,
            3,
            0,
            &[77, hertz + random.u16(0..3), copied, random.u16(0..50), 0],
        ));
    }
    let pairs = sameness.finish();
    let pairs: Vec<_> =
        pairs.iter().map(|it| (it.places.each_ref().map(|it| it.0.address), it.likeness)).collect();
    assert_eq!(
        pairs,
        [([1, 2], Likeness::Equal), ([2, 1], Likeness::Close), ([0, 0], Likeness::Constant)]
    );
}
