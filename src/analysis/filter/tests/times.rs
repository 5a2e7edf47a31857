use super::*;

#[test]
fn times_are_compared_on_every_clock() {
    for (stamp, text, expected) in [
        ("2026-01-05T10:00:30Z", "time > 2026-01-05T11:00+01:00", true),
        ("2026-01-05T10:00:30Z", "time 2026-01-05T10:01Z..2026-01-05T10:02Z", false),
        ("2026-01-05T10:00:30", "time 2026-01-05", true),
        ("2026-01-05T10:00:30", "time > 2026-01-05", false),
        ("2026-01-05T10:00:30", "time 2026-01-05 09:00 to 10:01", true),
        ("2026-01-05T10:00:30", "time 10:00", true),
        ("2026-01-05T10:00:30", "time 10:00:29", false),
        ("10:00:30", "time 9:00-10:05", true),
        ("2026-01-05T10:00:30", "time 2026-01-05 09:00-11:00", true),
        ("10:00:30", "after 10:00 before 10:00:30", false),
        ("10:00:30", "time >= 2026-01-05T10:00", true),
        ("00:30:00", "time 23:00..01:00", true),
        ("12:30:00", "time 23:00..01:00", false),
        ("90.5", "time 1m-2m", true),
        ("90.5", "time > 0:01:31", false),
        ("90.5", "time > 2026-01-05", false),
    ] {
        let event = Event::Mark(Mark { time: stamp.parse().ok(), text: String::new() });
        assert_eq!(parse(text).matches(&event), expected, "{text} at {stamp}");
    }
}

#[test]
fn a_length_of_time_counts_from_the_first_event() {
    let filter = parse("time > 5s");
    let at = |stamp: &str| Event::Mark(Mark { time: stamp.parse().ok(), text: String::new() });
    let passed = ["10:00:00", "10:00:05", "10:00:06"].map(|stamp| filter.matches(&at(stamp)));
    assert_eq!(passed, [false, false, true]);
}

fn at(stamp: &str) -> Event {
    Event::Line { time: stamp.parse().ok(), settings: LineSettings::default() }
}

#[test]
fn a_range_holds_all_of_both_its_ends() {
    for (text, last, next) in [
        ("time 02:47-02:49", "02:49:59.999999", "02:50:00"),
        ("between 2:47 and 2:49", "02:49:59.999999", "02:50:00"),
        ("time <= 02:49", "02:49:59.999999", "02:50:00"),
        ("time 02:47:10-02:47:20", "02:47:20.999999", "02:47:21"),
        ("time 02:47:10.1..02:47:10.5", "02:47:10.599999", "02:47:10.6"),
        ("time 02:47:30-02:47", "02:47:59.9", "02:48:00"),
        ("time 23:58-00:01", "00:01:59.9", "00:02:00"),
        ("time 23:00-24:00", "23:59:59.999999", "00:00:00"),
        ("time 2026-01-04..2026-01-05", "2026-01-05T23:59:59.9", "2026-01-06T00:00:00"),
        ("time 2026-01-05 2:47-2:49", "2026-01-05T02:49:59.9", "2026-01-05T02:50:00"),
        ("time 2026-01-05T02:47-02:49", "2026-01-05T02:49:59.9", "2026-01-05T02:50:00"),
        ("time 2026-01-05 23:58-00:01", "2026-01-06T00:01:59.9", "2026-01-06T00:02:00"),
        ("time 2026-01-05T02:47Z-02:49", "2026-01-05T02:49:59.9Z", "2026-01-05T02:50:00Z"),
        ("time 2026-01-05T02:49-05:00", "2026-01-05T07:49:59.9Z", "2026-01-05T07:50:00Z"),
        ("time <= 2026-01-05T02:49-05:00", "2026-01-05T07:49:59.9Z", "2026-01-05T07:50:00Z"),
        ("time 02:47-02:49+08:00", "2026-01-05T18:49:59.9Z", "2026-01-05T18:50:00Z"),
        ("time 02:47Z-02:49Z", "2026-01-05T02:49:59.9Z", "2026-01-05T02:50:00Z"),
        ("time 10-20", "20.9", "21"),
        ("time 0-1h", "3600.9", "3601"),
        ("time 5-10min", "300", "299.9"),
    ] {
        let filter = parse(text);
        assert_eq!([last, next].map(|it| filter.matches(&at(it))), [true, false], "{text}");
    }
}

#[test]
fn a_time_of_day_that_matches_on_several_days_says_so_once() {
    let remarks = |text| {
        let filter = parse(text);
        for stamp in ["05T02:48", "05T23:30", "06T00:30", "06T02:48", "07T02:48", "08T12:00"] {
            filter.matches(&at(&format!("2026-01-{stamp}:00")));
        }
        [filter.take_remarks(false), filter.take_remarks(true)].concat()
    };
    let expected = "02:47-02:49 matches on 3 days, 2026-01-05 to 2026-01-07; for one of them, put \
                    its date first: 2026-01-05 02:47-02:49";
    assert_eq!(remarks("time 02:47-02:49"), [expected]);
    for one_day in ["time 23:00-01:00", "time 02:48 and time 2026-01-06", "not time 02:48"] {
        assert_eq!(remarks(one_day), [""; 0], "{one_day}");
    }
}

/// The letters are marks, and the digits what happens between them.
fn marked(has_times: bool) -> Vec<(char, Event)> {
    let event = |(second, name): (usize, char)| {
        let time = has_times.then(|| Time::utc(second as i64 * 1_000_000_000));
        let text = match name {
            'a' | 'c' => "Pump on",
            'b' | 'd' => "button; pump off",
            _ => return (name, Event::Line { time, settings: LineSettings::default() }),
        };
        (name, Event::Mark(Mark { time, text: text.to_owned() }))
    };
    "0a1b2c3d4".chars().enumerate().map(event).collect()
}

#[test]
fn marks_set_stretches_apart_by_their_number_or_their_words() {
    for (expected, filters) in [
        ("a1b2c3d4", "after mark;after mark 1;since mark pump;after 'pump on';after mark p*"),
        ("0a1", "before mark 2;before mark #2;before mark off;not after mark button"),
        ("b2c", "between marks 2 and 3;between mark 2 and mark 3;between mark 2 to 3"),
        ("a1bc3d", "between marks on and off;between \"pump on\" and \"pump off\""),
        ("b2", "after mark 2 before mark 3"),
        ("abcd", "after mark mark"),
        ("", "after mark 5;after mark pum"),
    ] {
        for (text, has_times) in filters.split(';').flat_map(|it| [(it, true), (it, false)]) {
            let filter = parse(text);
            for _pass in 0..2 {
                let passed = marked(has_times).into_iter().filter(|(_, it)| filter.matches(it));
                assert_eq!(passed.map(|(name, _)| name).collect::<String>(), expected, "{text}");
                filter.rewind();
            }
        }
    }
}

#[test]
fn a_mark_that_never_comes_is_told_with_those_that_did() {
    let filter = parse("before mark fan");
    marked(true).iter().take(4).for_each(|(_, event)| _ = filter.matches(event));
    assert!(filter.take_remarks(false).is_empty());
    let expected = r#"there is no mark "fan"; the marks are 1 "Pump on", 2 "button; pump off""#;
    assert_eq!(filter.take_remarks(true), [expected]);
}

#[test]
fn a_point_is_passed_once_and_for_all() {
    let passed = |text: &str, events: Vec<Event>| {
        let point: Point = text.parse().unwrap();
        events.iter().filter(|event| point.is_passed(event)).count()
    };
    let night = ["05T22:00:00", "06T02:00:59", "06T02:01:00", "07T01:00:00"];
    let night = || night.map(|stamp| at(&format!("2026-01-{stamp}"))).into();
    for (text, expected) in [("02:00", 2), ("22:00", 3), ("2026-01-06", 1), ("1h", 3)] {
        assert_eq!(passed(text, night()), expected, "{text}");
    }
    assert_eq!(passed("mark 2", marked(true).into_iter().map(|(_, it)| it).collect()), 6);
    assert!("10:00 or ok".parse::<Point>().is_err());
}
