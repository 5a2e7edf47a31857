//! Windows of time and filters in Units and Findings.

use super::{Screen, bus};

/// Its window holds the first dropout, with the quiet time before it and a little after it.
fn windowed() -> Screen {
    let mut screen = Screen::file(bus::dropouts());
    screen.sized(112, 24).press("5w").click(11 + 49, 3).press("w");
    screen
}

#[test]
fn a_window_narrows_traffic_units_and_findings_until_esc() {
    let mut screen = windowed();
    screen.shows(" Window    ━━━").press("1").shows("Window: 10:00:00 to 10:03:19");
    screen.press("G").selects("10:03:19.200").press("3").shows("Narrowed: 10:00:00 to 10:03:19");
    screen.shows(" 200 ").lacks(" 400 ").press("4").shows("Narrowed").shows("dropouts");
    screen.press("⏎").selects("10:01:41.200").shows("Window:").press("3⎋");
    screen.lacks("Narrowed").shows(" 400 ").press("1").shows("All exchanges");
}

#[test]
fn a_window_without_the_fault_has_no_finding_of_it() {
    let mut screen = Screen::file(bus::dropouts());
    screen.press("4").shows("dropouts").press("5LLLwLw4").shows("Narrowed").lacks("dropouts");
    // The timeline keeps the whole run's incidents, and going to one opens the window.
    screen.press("i").shows("Incident 2 of 2").press("⏎").selects("10:05:01.200").lacks("Window:");
}

#[test]
fn a_filter_narrows_units_and_findings_only_when_asked_to() {
    let mut screen = Screen::file(bus::dropouts());
    screen.press("/unit 1⏎3").shows("2 units").lacks("Narrowed").press("f");
    screen.shows("Narrowed: filter unit 1").shows("1 unit ").press("4").lacks("dropouts");
    screen.press("/⌧unit 7⏎").selects("4 Findings").shows("filter unit 7").shows("dropouts");
    screen.press("⏎").selects("10:01:41.200").press("⎋3").shows("2 units").lacks("Narrowed");
}

#[test]
fn a_save_holds_only_the_window() {
    let folder = tempfile::tempdir().unwrap();
    let mut screen = windowed();
    screen
        .press("s⌧")
        .shows("Only the window")
        .app
        .paste(&folder.path().join("a.json").to_string_lossy());
    screen.press("⏎").shows("Saved 401 exchanges");
}
