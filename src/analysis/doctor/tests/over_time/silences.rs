//! A bus that falls silent, and masters whose pauses are their way of working.

use super::*;
use crate::analysis::doctor::Severity;

#[test]
fn a_master_that_dies_after_4_s_of_45_is_an_error() {
    let mut plant = Plant::new(1);
    plant.run(0..4, Plant::healthy);
    plant.doctor.tick(time(45.0));
    let report = plant.report();
    expect_one(&report, "bus-silent", None, &["stayed so for the last 42 s", "every 1 s"]);
    let [incident] = &report.incidents[..] else { panic!("{}", page(&report)) };
    assert_eq!((incident.severity, incident.open, incident.first), (Severity::Error, true, 11));
}

#[test]
fn a_slow_poller_is_silent_only_when_it_leaves_out_turns() {
    let mut plant = Plant::new(1);
    plant.run((0..6000).step_by(300), Plant::healthy);
    plant.doctor.tick(time(6300.0));
    expect(&plant.report(), &[]);
    plant.run((9000..12_000).step_by(300), Plant::healthy);
    assert_eq!(spans(&plant.report(), "bus-silent"), [(5700, 9000)]);
}

#[test]
fn a_master_that_polls_in_spells_is_silent_only_when_a_spell_stays_away() {
    let mut plant = Plant::new(1);
    plant.run((0..600).filter(|second| second % 60 < 8), Plant::healthy);
    expect(&plant.report(), &[]);
    plant.doctor.tick(time(900.0));
    assert_eq!(spans(&plant.report(), "bus-silent"), [(547, 900)]);
}

#[test]
fn a_quick_request_that_ends_leaves_the_slow_one_as_the_rhythm() {
    let mut plant = Plant::new(1);
    plant.run(0..900, |plant, second| {
        if second < 200 {
            plant.read(3, 0, Answered);
        }
        if second % 60 == 0 {
            plant.read(7, 0, Answered);
        }
    });
    expect(&plant.report(), &[]);
}

#[test]
fn a_master_that_asks_only_when_something_happens_is_never_silent() {
    for (name, spread, polls) in
        [("even events", 1.0, 1), ("wild events", 3.0, 1), ("sessions", 1.5, 12)]
    {
        let play = |plant: &mut Plant| {
            for _ in 0..100 {
                plant.now += 20.0 * (-plant.random.f64().ln()).powf(spread);
                let start = plant.now as u32;
                plant.run(start..start + polls, Plant::healthy);
            }
        };
        for_each_seed(name, play, |report| !has(report, "bus-silent"));
    }
}

#[test]
fn a_master_without_a_period_can_fall_silent_and_a_long_timeout_is_no_silence() {
    let mut plant = Plant::new(1);
    for turn in 0..600 {
        plant.now += plant.random.f64() * 0.4;
        plant.read(7, 0, if turn == 200 { Missed } else { Answered });
        plant.now +=
            [(200, 10.0), (400, 60.0)].iter().find(|it| it.0 == turn).map_or(0.0, |it| it.1);
    }
    expect_one(&plant.report(), "bus-silent", None, &["once, for 60 s"]);
}

#[test]
fn a_gap_is_no_silence_but_the_time_before_a_lost_port_can_be() {
    let silences = |at: f64, reason| {
        let mut plant = Plant::new(1);
        plant.run(0..60, Plant::healthy);
        plant.gap(at, reason);
        plant.doctor.tick(time(500.0));
        plant.run(600..660, Plant::healthy);
        spans(&plant.report(), "bus-silent")
    };
    let unplugged = || GapReason::Unplugged { port: "COM3".into() };
    assert_eq!(silences(60.0, unplugged()), []);
    assert_eq!(silences(60.0, GapReason::ClockJump), []);
    assert_eq!(silences(600.0, GapReason::MissingParts { first: 2, last: 2 }), []);
    assert_eq!(silences(100.0, unplugged()), [(59, 100)]);
    assert_eq!(silences(100.0, GapReason::from_stored(&unplugged().to_string())), [(59, 100)]);
}

#[test]
fn a_silence_before_the_first_traffic_is_a_remark() {
    let mut plant = Plant::new(1);
    plant.doctor.tick(time(0.0));
    plant.run(90..120, Plant::healthy);
    super::super::expect_remark(&plant.report(), "bus-silent", &["the first 90 s"]);
    plant.doctor.tick(time(150.0));
    expect_one(&plant.report(), "bus-silent", None, &["stayed so for the last 31 s"]);
}
