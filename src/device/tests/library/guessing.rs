//! How often the guesses are right about a device whose dissector is withheld. The figures are in
//! `docs/reference/guesses.md`; `--nocapture` prints them, and with `SHOW=1` each miss too.

use std::{collections::BTreeSet, env, fmt, ops::Range};

use super::{
    CATALOG, SECONDS_A_ROUND, exchanges,
    lively::LivelySite,
    masters::{BUSES, Bus},
    round,
};
use crate::{
    analysis::{
        Needs,
        evidence::{Evidence, UnitEvidence},
        guess::{Certainty, Guesses},
    },
    device::{Devices, Dissector, Field, field::Kind},
    input::{Stop, file},
    run::{Output, Run},
};

/// Those that are right, and all.
#[derive(Clone, Copy, Default)]
struct Share(usize, usize);

impl Share {
    fn add(&mut self, holds: bool) {
        *self = Self(self.0 + usize::from(holds), self.1 + 1);
    }

    fn percent(self) -> f64 {
        100.0 * self.0 as f64 / self.1 as f64
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} ({:.1}%)", self.0, self.1, self.percent())
    }
}

/// Of the fields that vary.
#[derive(Default)]
struct Score {
    right: Share,
    wide_right: Share,
    /// Fields of one register that were taken into a wider guess.
    joined: Share,
    /// Among the guesses that are called very likely.
    sure_right: Share,
}

impl Score {
    fn add(&mut self, unit: &UnitEvidence, device: &Dissector) {
        let guesses = Guesses::of(unit, None);
        for (table, address, _) in unit.traces() {
            // Fields that share their registers count once.
            let is_here =
                |it: &&Field| (it.table, it.address) == (device.table_for(table), address);
            let Some(field) = device.fields().iter().find(is_here) else { continue };
            let (coding, width) = (&field.coding, field.width());
            let varies = (0..width)
                .any(|at| unit.trace(table, address + at).is_some_and(|it| it.changes() > 0));
            // A sum, or a number whose registers lie apart, has no one width and order.
            let is_one_number = coding.scattered.is_none() && !matches!(coding.kind, Kind::Sum(_));
            if table.holds_bits()
                || !varies
                || !is_one_number
                || unit.words(table, address, width).is_none()
            {
                continue;
            }
            let guess = guesses.at(table, address).unwrap();
            let has_order = width > 1 && !matches!(coding.kind, Kind::Time(_) | Kind::Text(_));
            let is_right = (guess.address, guess.width()) == (address, width)
                && (!has_order || guess.raw_type.order == coding.order);
            self.right.add(is_right);
            match width {
                1 => self.joined.add(!is_right),
                _ => self.wide_right.add(is_right),
            }
            if guess.certainty == Certainty::Sure {
                self.sure_right.add(is_right);
            }
            if !is_right && env::var_os("SHOW").is_some() {
                let words = unit.words(table, address, width).unwrap();
                let (id, name, kind) = (device.id(), &field.name, &coding.kind);
                let (at, guessed, why) = (guess.address, &guess.raw_type, &guess.reason);
                println!("{id} {address} {name} {kind} {words:?}: {guessed} at {at}: {why}");
            }
        }
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { right, wide_right, joined, sure_right } = self;
        write!(
            f,
            "right {right}, wide right {wide_right}, joined {joined}, sure right {sure_right}"
        )
    }
}

/// Every second maker, in the order of the alphabet, was left out when the costs were tuned.
fn is_held_out(bus: &Bus) -> bool {
    let maker = |bus: &Bus| bus.0.split('-').next().unwrap();
    let makers: BTreeSet<_> = BUSES.iter().map(maker).collect();
    makers.range(..maker(bus)).count() % 2 == 1
}

fn simulate(held_out: bool, seeds: Range<u64>, rounds: usize) -> Score {
    let mut score = Score::default();
    for (index, bus) in (0..).zip(BUSES).filter(|(_, bus)| is_held_out(bus) == held_out) {
        let &(spec, phases, battery, reads, _) = bus;
        let device = CATALOG.load(spec).unwrap();
        for seed in seeds.clone() {
            let mut site = LivelySite::new(seed << 8 | index, phases, battery);
            let next = |_| {
                site.advance(SECONDS_A_ROUND);
                round(reads, |table, address, count| site.read(&device, table, address, count))
            };
            let rounds: Vec<_> = (0..rounds).map(next).collect();
            let mut evidence = Evidence::default();
            exchanges(&rounds, 0).for_each(|exchange| evidence.add(&exchange));
            evidence.units().for_each(|(_, unit)| score.add(unit, &device));
        }
    }
    score
}

#[test]
fn nine_of_ten_fields_that_vary_get_their_width_and_order() {
    for held_out in [true, false] {
        let score = simulate(held_out, 100..101, 40);
        println!("held out {held_out}: {score}");
        assert!(score.right.percent() >= 90.0 && score.wide_right.percent() >= 85.0, "{score}");
        assert!(score.joined.percent() <= 4.0 && score.sure_right.percent() >= 99.0, "{score}");
    }
}

#[test]
#[ignore = "a measurement that takes a minute"]
fn measure_simulated_buses() {
    for (held_out, seeds) in [(true, 100..105), (false, 0..5)] {
        for rounds in [180, 6] {
            println!(
                "held out {held_out}, {rounds} rounds: {}",
                simulate(held_out, seeds.clone(), rounds)
            );
        }
    }
}

#[test]
#[ignore = "a measurement that needs CAPTURE, UNIT and DEVICE in the environment"]
fn measure_a_capture() {
    struct Listener;
    impl Output for Listener {
        fn needs(&self) -> Needs {
            Needs { evidence: true, ..Needs::NOTHING }
        }
    }
    let [capture, id, device] =
        ["CAPTURE", "UNIT", "DEVICE"].map(|name| env::var(name).expect(name));
    let stop = Stop::default();
    let source = file::open(&[capture.into()], &file::Options::default(), &stop).unwrap();
    let mut run = Run::new(source.info().clone(), Devices::default());
    run.drive(source, &mut [&mut Listener], &stop).unwrap();
    let (_, unit) = run.analysis.evidence.units().find(|it| it.0.unit.to_string() == id).unwrap();
    let mut score = Score::default();
    score.add(unit, &CATALOG.load(&device).unwrap());
    println!("{score}");
    assert!(score.right.percent() >= 90.0, "{score}");
}
