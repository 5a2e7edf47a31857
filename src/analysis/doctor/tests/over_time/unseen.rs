//! Dropouts of which the capture shows only a part.

use super::*;
use crate::analysis::doctor::Severity;

/// Unit 7 misses one poll at each of `starts`, and is not asked again for `rest` seconds.
fn backing_off(units: &[u8], starts: &[u32], rest: u32) -> Report {
    let mut plant = Plant::new(1);
    plant.run(0..900, |plant, second| {
        for &unit in units {
            if unit != 7 || !within(starts, rest, second) {
                plant.read(unit, 0, Answered);
            } else if starts.contains(&second) {
                plant.read(unit, 0, Missed);
            }
        }
    });
    plant.report()
}

#[test]
fn a_unit_that_is_left_out_after_a_miss_has_dropped_out_and_the_doubt_is_said() {
    let report = backing_off(&UNITS, &[200, 570], 40);
    expect_one(&report, "dropouts", Some(7), &["2 times, for 40 s", "may have been back sooner"]);
    assert_eq!(spans(&report, "dropouts"), [(200, 240), (570, 610)]);
    assert_eq!(backing_off(&UNITS, &[200, 570], 10).incidents, []);
}

#[test]
fn the_miss_may_be_that_of_a_request_which_is_seldom_sent() {
    let mut plant = Plant::new(1);
    plant.run(0..300, |plant, second| {
        plant.read(3, 0, Answered);
        if !(201..230).contains(&second) {
            plant.read(7, 0, Answered);
        }
        if second == 50 || second == 200 {
            plant.read(7, 9, if second == 50 { Answered } else { Missed });
        }
    });
    assert_eq!(spans(&plant.report(), "dropouts"), [(200, 230)]);
}

#[test]
fn a_unit_that_the_master_gives_up_for_good_is_an_error() {
    let report = backing_off(&UNITS, &[300], 600);
    expect_one(&report, "dropouts", Some(7), &["gave up after 1 poll"]);
    assert_eq!(report.findings[0].severity, Severity::Error);
}

#[test]
fn silences_that_follow_a_miss_are_not_blamed_on_the_master_alone() {
    let report = backing_off(&[7], &[200, 570], 40);
    assert_says(&report.findings[0], &["2 of 2 follow a request that got no reply"]);
    assert!(report.findings[0].advice.contains("device's power"));
}

#[test]
fn a_miss_at_the_end_of_a_units_own_spell_is_no_dropout() {
    let mut plant = Plant::new(1);
    plant.run(0..900, |plant, second| {
        plant.read(3, 0, Answered);
        if second % 100 < 40 {
            plant.read(7, 0, if second == 439 { Missed } else { Answered });
        }
    });
    assert_eq!(plant.report().incidents, []);
}

#[test]
fn a_dropout_does_not_last_through_a_gap_in_which_it_ended() {
    let mut plant = Plant::new(1);
    plant.run(0..210, |plant, second| plant.cycle(second >= 200, Missed));
    plant.gap(210.0, GapReason::NotKept);
    plant.run(5000..5100, Plant::healthy);
    let report = plant.report();
    assert_eq!(spans(&report, "dropouts"), [(200, 209)]);
    assert_says(&report.findings[0], &["may have been gone for longer"]);
}
