//! What can still be said of the part that a filter keeps.

use super::*;

/// Unit 7 drops out at 100 s and at 500 s, and the bus is silent from 300 s to 360 s.
fn through(filter: &str) -> Report {
    let mut plant = Plant { filter: Some(filter.parse().unwrap()), ..Plant::new(1) };
    plant.run((0..300).chain(360..700), |plant, second| {
        plant.cycle(within(&[100, 500], 10, second), Missed);
    });
    plant.doctor.tick(time(700.0));
    let report = plant.report();
    assert!(has(&report, "partial-capture"));
    report
}

#[test]
fn a_window_of_time_has_the_incidents_inside_it_under_their_numbers_in_the_whole() {
    let report = through("time 200s-600s");
    assert_eq!(spans(&report, "dropouts"), [(500, 510)]);
    assert_eq!(spans(&report, "bus-silent"), [(299, 360)]);
    assert_eq!(report.incidents[0].first, 899);
    expect(&through("time 120s-280s"), &[]);
    assert_eq!(spans(&through("time 330s-450s"), "bus-silent"), [(299, 360)]);
}

#[test]
fn some_units_have_their_dropouts_their_shares_and_the_silences_of_the_bus() {
    let report = through("unit 7");
    assert_eq!(spans(&report, "dropouts"), [(100, 110), (500, 510)]);
    assert_eq!(spans(&report, "bus-silent"), [(299, 360)]);
    assert_eq!(report.units[0].success_rate, Some(0.9688));
    expect(&through("unit 3"), &[("bus-silent", None)]);
}

#[test]
fn what_a_filter_drops_is_no_silence_and_failures_alone_are_no_dropout() {
    assert_eq!(through("not time 50s-600s").incidents, []);
    let failures = through("status unanswered");
    expect_one(&failures, "timeouts", Some(7), &["20 polls to unit 7 in this part"]);
    assert_eq!((failures.incidents.len(), failures.units[0].success_rate), (0, None));
}

#[test]
fn a_window_that_starts_in_a_dropout_has_the_rest_of_it_and_an_empty_one_says_so() {
    let report = through("time 103s-280s");
    assert_eq!(spans(&report, "dropouts"), [(103, 110)]);
    assert!(!has(&report, "timeouts") && !has(&through("time 102s-108s"), "silent-unit"));
    let mut plant = Plant { filter: Some("unit 9".parse().unwrap()), ..Plant::new(1) };
    plant.run(0..60, Plant::healthy);
    assert!(plant.report().verdict.unwrap().contains("kept no exchange"));
}
