//! What is wrong at each moment.

use super::*;
use crate::analysis::doctor::Watch;

/// Each trouble's code, with the seconds at which it opened and cleared.
fn follow(
    seconds: u32,
    mut each: impl FnMut(&mut Plant, u32),
) -> Vec<(&'static str, u32, Option<u32>)> {
    let (mut watch, mut seen) = (Watch::default(), Vec::<(_, _, Option<u32>)>::new());
    Plant::new(1).run(0..seconds, |plant, second| {
        each(plant, second);
        plant.doctor.tick(time(f64::from(second) + 0.9));
        let now: Vec<_> =
            watch.troubles(&plant.doctor, &plant.devices).iter().map(|it| it.code).collect();
        for (code, _, cleared) in seen.iter_mut().filter(|it| it.2.is_none()) {
            *cleared = (!now.contains(code)).then_some(second);
        }
        for code in now {
            if !seen.iter().any(|it| it.0 == code && it.2.is_none()) {
                seen.push((code, second, None));
            }
        }
    });
    seen
}

#[test]
fn a_dropout_and_a_silence_open_soon_and_clear_with_the_first_answer() {
    let seen = follow(900, |plant, second| {
        if !within(&[600], 40, second) {
            plant.cycle(within(&[300, 500], 20, second), Missed);
        }
    });
    let expected = [
        ("dropouts", 302, Some(320)),
        ("dropouts", 502, Some(520)),
        ("bus-silent", 604, Some(640)),
    ];
    assert_eq!(seen, expected);
}

#[test]
fn a_storm_opens_once_and_clears_when_it_has_calmed() {
    let seen = follow(900, |plant, second| {
        let fails = within(&[300], 180, second) && plant.chance(0.4);
        plant.cycle(fails, Damaged);
    });
    assert!(matches!(seen[..], [("damaged-frames", 300..330, Some(480..560))]), "{seen:?}");
}

#[test]
fn a_steady_fault_stays_open_without_flapping_and_clears_once_it_is_old() {
    let seen = follow(2500, |plant, second| {
        let fails = second < 1500 && plant.chance(0.05);
        plant.cycle(fails, Missed);
    });
    assert!(matches!(seen[..], [("timeouts", ..200, Some(1500..1900))]), "{seen:?}");
}

#[test]
fn a_unit_that_never_answered_clears_when_it_does() {
    let seen = follow(200, |plant, second| plant.cycle(second < 100, Missed));
    assert!(matches!(seen[..], [("silent-unit", ..10, Some(100..110))]), "{seen:?}");
}
