//! Dropouts and bursts, and scattered failures that are neither.

use super::*;
use crate::analysis::doctor::Severity;

#[test]
fn dropouts_have_their_times_and_leave_the_scattered_misses_to_timeouts() {
    let mut plant = Plant::new(1);
    plant.run(0..900, |plant, second| {
        plant.cycle(within(&[100, 400, 650], 10, second) || second % 50 == 30, Missed);
    });
    let report = plant.report();
    assert_eq!(spans(&report, "dropouts"), [(100, 110), (400, 410), (650, 660)]);
    let dropouts = expect(&report, &[("dropouts", Some(7)), ("timeouts", Some(7))]).unwrap();
    assert_says(dropouts, &["dropped out 3 times, for 10 s", "30 of 900 polls"]);
    assert_eq!(report.findings[1].evidence.count, report.units[1].timeouts - 30);
    let first = &report.incidents[0];
    assert_eq!((first.first, first.last, first.failed, first.open), (301, 328, 10, false));
}

#[test]
fn units_that_never_come_back_are_an_error_and_no_one_sided_tap() {
    let mut plant = Plant::new(1);
    plant.run(0..600, |plant, second| {
        UNITS
            .into_iter()
            .for_each(|unit| plant.read(unit, 0, if second < 20 { Answered } else { Missed }));
    });
    let report = plant.report();
    expect_one(&report, "dropouts", None, &["Units 3, 7, 12 stopped answering together"]);
    assert!(report.incidents.iter().all(|it| it.open && it.severity == Severity::Error));
}

#[test]
fn a_lone_request_drops_out_though_each_poll_looks_like_a_retry() {
    let mut plant = Plant::new(1);
    plant.run((0..30_000).step_by(60), |plant, second| {
        plant.read(7, 0, if within(&[12_000], 240, second) { Missed } else { Answered });
    });
    assert_eq!(spans(&plant.report(), "dropouts"), [(12_000, 12_240)]);
}

#[test]
fn scattered_misses_are_no_incidents_at_any_rate() {
    for (rate, requests, tries) in [
        (0.003, 1, 1),
        (0.05, 1, 3),
        (0.3, 1, 1),
        (0.3, 4, 2),
        (0.6, 1, 1),
        (0.6, 5, 1),
        (0.9, 2, 1),
    ] {
        let play = |plant: &mut Plant| {
            plant.run(0..1000, |plant, _| {
                plant.read(3, 0, Answered);
                for address in 0..requests {
                    let misses = (0..tries).take_while(|_| plant.chance(rate)).count();
                    (0..misses).for_each(|_| plant.read(7, address, Missed));
                    if misses < tries {
                        plant.read(7, address, Answered);
                    }
                }
            });
        };
        let name = format!("misses at {rate}, {requests} requests, {tries} tries");
        for_each_seed(&name, play, |report| {
            report.incidents.is_empty()
                && report.findings.iter().all(|it| it.evidence.in_common.is_empty())
        });
    }
}

#[test]
fn neither_retries_nor_requests_that_are_always_ignored_make_a_dropout() {
    let play = |plant: &mut Plant| {
        plant.run(0..600, |plant, _| {
            let outcome = if plant.chance(0.02) { Missed } else { Answered };
            (0..if outcome == Missed { 4 } else { 1 }).for_each(|_| plant.read(3, 0, outcome));
            plant.read(7, 0, Answered);
            (1..10).for_each(|address| plant.read(7, address, Missed));
        });
    };
    for_each_seed("retries", play, |report| report.incidents.is_empty());
}

#[test]
fn a_burst_of_any_kind_is_one_incident_and_a_warning_however_small_its_share_of_the_run() {
    for (outcome, code) in [
        (Damaged, "damaged-frames"),
        (Refused, "exceptions"),
        (Late, "late-replies"),
        (Missed, "timeouts"),
    ] {
        let play = |plant: &mut Plant| {
            plant.run(0..2000, |plant, second| {
                let fails = plant.chance(if within(&[900], 180, second) { 0.35 } else { 0.001 });
                plant.cycle(fails, outcome);
            });
        };
        for_each_seed(code, play, |report| {
            let is_right =
                |&(start, end): &(u32, u32)| start.abs_diff(900) < 30 && end.abs_diff(1080) < 30;
            let finding = &report.findings[0];
            (finding.code, finding.severity) == (code, Severity::Warning)
                && finding.message.contains("In a burst of")
                && report.incidents.len() == 1
                && spans(report, code).iter().all(is_right)
        });
    }
}

#[test]
fn a_storm_at_the_very_start_is_found_once_it_has_calmed() {
    let mut plant = Plant::new(1);
    plant.run(0..1500, |plant, second| plant.cycle(second < 60 && second % 3 != 1, Damaged));
    assert_eq!(spans(&plant.report(), "damaged-frames"), [(0, 59)]);
}

#[test]
fn a_burst_of_noise_is_an_incident() {
    use crate::model::{Noise, NoiseKind};
    let mut plant = Plant::new(1);
    plant.run(0..1500, |plant, second| {
        plant.healthy(second);
        if within(&[700], 20, second) {
            let (time, bytes) = (Some(time(plant.now + 0.1)), vec![0x99, 0x9A, 0x17, 0xC4, 0x81]);
            plant.tell(&Event::Noise(Noise {
                time,
                offset: 0,
                bytes,
                kind: NoiseKind::Unknown,
                link: None,
                redacted: None,
            }));
        }
    });
    let report = plant.report();
    expect_one(&report, "foreign-traffic", None, &["came with noise"]);
    assert_eq!(spans(&report, "foreign-traffic"), [(700, 719)]);
}

#[test]
fn past_the_limit_the_oldest_incidents_go_but_still_count_and_a_rare_one_stays() {
    let mut plant = Plant::new(1);
    plant.run(0..33_000, |plant, second| {
        plant.read(7, 0, if second % 30 >= 24 { Missed } else { Answered });
        if second < 200 {
            plant.read(3, 0, if within(&[100], 10, second) { Missed } else { Answered });
        }
    });
    let report = plant.report();
    let of = |unit| report.findings.iter().find(|it| it.unit_id.is_some_and(|id| id.0 == unit));
    assert_eq!([3, 7].map(|unit| of(unit).unwrap().evidence.count), [1, 1100]);
    assert_eq!(report.incidents.iter().filter(|it| !it.open).count(), 1000);
    assert!(has(&report, "table-full") && !has(&report, "timeouts"), "{}", page(&report));
    assert!(page(&report).lines().count() < 30);
}
