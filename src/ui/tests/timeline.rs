//! The timeline, and the charts that share its cursor.

use insta::assert_snapshot;

use super::{Screen, bus};
use crate::{
    model::*,
    ui::history::{History, Limits},
};

/// The signs of the row with this label.
fn row(screen: &Screen, label: &str) -> String {
    let text = screen.text();
    let line = text.lines().skip(2).find(|line| line.trim_start().starts_with(label));
    line.unwrap_or_else(|| panic!("no {label} in\n{text}")).chars().skip(11).collect()
}

/// Unit 1 is read every `period` seconds for 14 hours, and misses the poll at 17:00:00.
fn long_day(period: usize) -> Vec<Event> {
    let poll = |second: i64| match second {
        25_200 => bus::unanswered(second * 1000, 1),
        _ => bus::read(second * 1000, 1, 0, &[if second == 36_000 { 900 } else { 20 }, 0]),
    };
    (0..50_400).step_by(period).map(poll).map(Event::Transaction).collect()
}

#[test]
fn the_whole_run() {
    assert_snapshot!(Screen::file(bus::dropouts()).press("Gkmdoor shut⏎5gi").text());
}

#[test]
fn one_failure_in_fourteen_hours_shows_and_leads_to_its_exchange() {
    let mut screen = Screen::file(long_day(10));
    screen.sized(72, 24).press("5j");
    assert_eq!(row(&screen, "Unit 1"), format!("{}t{}", "▂".repeat(30), "▂".repeat(29)));
    screen.click(11 + 30, 3).shows("1 timeout").shows("First failure: 17:00:00.000");
    screen.press(&"z".repeat(14)).shows("3.1 s of 14.0 h").shows("1 exchange · 1 timeout");
    assert_eq!(row(&screen, "Unit 1").trim(), "T");
    screen.press("⏎").selects("17:00:00.000").selects("unanswered");
    screen
        .press("5⎋g")
        .lacks("of 14.0 h")
        .press("n")
        .shows("1 timeout")
        .press("n")
        .shows("No failure");
}

#[test]
fn what_the_history_dropped_stays_in_the_timeline() {
    let mut screen = Screen::live();
    screen.app.history = History::new(Limits { events: 5000, bytes: usize::MAX });
    screen.hear(long_day(5)).shows("oldest 8,192 dropped").press("deaton⏎5jgn");
    assert_eq!(row(&screen, "Unit 1").replace('▂', ""), "t");
    screen.press("zzzzzzzz").shows("1 timeout").shows("only these counts are left");
    screen.press("⏎").shows("has been dropped").selects("5 Timeline");
}

#[test]
fn i_steps_through_the_incidents_in_every_view() {
    let mut screen = Screen::file(bus::dropouts());
    screen.press("3i").selects("5 Timeline").selects("Unit 7").shows("Incident 1 of 2, 10:01:41");
    screen.press("i").shows("Incident 2 of 2, 10:05:01").press("i").shows("No later incident");
    screen.press("I⏎").selects("10:01:41.200").selects("unanswered");
    screen.press("i").selects("10:05:01.200").shows("Incident 2 of 2: Unit 7");
    screen.press("2⏎i").shows("Incident 1 of 2").shows(" at 10:01:4");
    Screen::file(long_day(100)).press("i").shows("No incident");
}

#[test]
fn many_lanes_scroll_under_the_bus() {
    let polls = (1..=40).map(|unit| Event::Transaction(bus::read(i64::from(unit), unit, 0, &[0])));
    let mut screen = Screen::file(polls.collect());
    screen.press("5").shows("Unit 1 ").lacks("Unit 40").press("⇟⇟⇟⇟⇟");
    screen.selects("Unit 40").shows("lane 41 of 41").shows(" Bus ").lacks("Unit 1 ");
}

#[test]
fn a_capture_without_times_is_laid_out_by_its_events() {
    let events = bus::altered(bus::plant(0..12), |exchange| {
        let frames = exchange.request.iter_mut().chain(&mut exchange.response);
        frames.for_each(|frame| (frame.time, frame.end) = (None, None));
    });
    let mut screen = Screen::file(events);
    screen.press("5").shows("Events 1 to 37 · this capture has no times");
    screen.press("jn").shows("Unit 5 · event 10").press("⏎").selects("exception");
    screen.press("5wGw1").shows("of 28");
}

#[test]
fn a_silent_bus_says_for_how_long_in_every_view() {
    let mut screen = Screen::live();
    screen.hear(bus::dropouts()).wait(1000).lacks("silent for").wait(74_000);
    for view in ["1", "2", "3", "4", "5"] {
        screen.press(view).shows("silent for 1 min 14 s").lacks("● live");
    }
    assert!(row(&screen, "Bus").ends_with("▂···········"), "{}", screen.text());
    screen.hear(vec![Event::Transaction(bus::read(475_000, 1, 0, &[0, 0]))]).wait(500);
    screen.shows("● live").lacks("─ silent for").lacks("· silent for");
}

#[test]
fn a_chart_zooms_in_on_a_spike_and_leads_to_its_exchange() {
    let mut screen = Screen::file(long_day(5));
    screen.press("2⏎").shows("20 at 23:59:55.000").click(57, 8).shows("900 at 20:00:00.000");
    screen.press(&"z".repeat(10)).shows("49.2 s of 14.0 h").shows("900 at 20:00:00.000");
    // The whole run's line has only the extremes of each stretch, and not this sample.
    screen.press("←").shows("20 at 19:59:55.000").press("→→⏎").selects("20:00:00.000");
}

#[test]
fn two_charts_of_two_units_each_have_their_scale() {
    let mut screen = Screen::plant();
    screen.press("2⏎o").shows("· kept").press("⎋→j⏎HHH");
    assert_snapshot!(screen.text());
    screen.press("o").lacks("Unit 12").lacks("•");
}
