//! Simulated buses whose truth is known, heard through simulated adapters.
//!
//! Each scenario runs with one seed. `MODTAP_SEEDS=30` runs it with thirty.

mod adapter;
mod bus;
mod doctor;
mod framing;
mod incidents;
mod messages;
mod redaction;

use fastrand::Rng;

/// Runs a scenario with each seed, and fails if any run does. A run returns what it measured.
fn for_each_seed(name: &str, run: impl Fn(&mut Rng) -> Result<String, String>) {
    let seeds = std::env::var("MODTAP_SEEDS").map_or(1, |seeds| seeds.parse().unwrap());
    let failed = (1..=seeds).filter(|&seed| {
        let own_seed = name.bytes().fold(seed, |sum: u64, c| sum.wrapping_mul(131) ^ u64::from(c));
        let outcome = run(&mut Rng::with_seed(own_seed));
        println!("{name}, seed {seed}: {outcome:?}");
        outcome.is_err()
    });
    assert_eq!(failed.collect::<Vec<_>>(), [0; 0], "these seeds fail");
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn chance(rng: &mut Rng, share: f64) -> bool {
    rng.f64() < share
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + rng.f64() * (high - low)
}

fn random_bytes(rng: &mut Rng, count: usize) -> Vec<u8> {
    (0..count).map(|_| rng.u8(..)).collect()
}
