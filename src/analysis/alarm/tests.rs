use super::*;
use crate::{
    analysis::filter::{FilterError, Turn},
    decode::Decoder,
    modbus::checksum,
    model::{Chunk, Gap, GapReason, Lang, LineSettings, Record},
};

const MILLISECOND: i64 = 1_000_000;

fn frame(millis: i64, body: &[u8]) -> Record {
    let wire = [body, &checksum::crc(body).to_le_bytes()].concat();
    Record::Bytes(Chunk::new(Some(Time::utc(millis * MILLISECOND)), wire))
}

/// Units 1 and 2 are polled in each of these seconds. Unit 2 answers unless it `is_down`.
fn polls(seconds: impl Iterator<Item = i64>, is_down: impl Fn(i64) -> bool) -> Vec<Record> {
    let mut records = Vec::new();
    for second in seconds {
        for (unit, at) in [(1, second * 1000), (2, second * 1000 + 200)] {
            records.push(frame(at, &[unit, 3, 0, 0, 0, 1]));
            if unit == 1 || !is_down(second) {
                records.push(frame(at + 20, &[unit, 3, 2, 0, 7]));
            }
        }
    }
    records
}

/// What `expression` matches, each as its time in milliseconds and a word.
fn matches(expression: &str, records: Vec<Record>) -> Vec<String> {
    let (line, devices) = (LineSettings::default(), Devices::new(&[], Lang::En).unwrap());
    let (mut decoder, mut doctor, mut events) = (Decoder::new(line), Doctor::new(line), Vec::new());
    records.into_iter().for_each(|record| _ = decoder.push(record, &mut events));
    decoder.finish(&mut events);
    let mut matcher = Matcher::new(expression.parse().unwrap());
    let mut found = Vec::new();
    for event in &events {
        doctor.observe(event, &devices);
        found.extend(matcher.event(event, &doctor, &devices));
    }
    let word = |found: &Match<'_>| match found {
        Match::Event(_) => "event".to_owned(),
        Match::Finding(change) => format!("{} {:?}", change.trouble.code, change.turn),
        Match::Silence(it) => it.unit.map_or("bus".to_owned(), |unit| format!("unit {unit}")),
    };
    found
        .iter()
        .map(|it| format!("{} {}", it.time().unwrap().nanos / MILLISECOND, word(it)))
        .collect()
}

#[test]
fn each_silence_matches_once_at_the_moment_that_it_is_long_enough() {
    let pauses = || polls([0, 1, 30, 31, 35, 60].into_iter(), |_| false);
    for text in ["silent 5s", "bus silent for 5 s", "silent > 5s or silent 10s", "silence:5000ms"] {
        assert_eq!(matches(text, pauses()), ["6220 bus", "40220 bus"], "{text}");
    }
    assert_eq!(matches("silent 5s and time > 20s", pauses()), ["40220 bus"]);
}

#[test]
fn a_unit_is_silent_while_others_speak_and_also_if_it_is_never_asked() {
    let outage = || polls(0..40, |second| (10..30).contains(&second));
    for text in ["unit 2 silent 5s", "unit silent 5s", "silent 5s and not unit 1"] {
        assert_eq!(matches(text, outage()), ["14220 unit 2"], "{text}");
    }
    assert_eq!(matches("unit 9 and (exception or silent 5s)", outage()), ["5000 unit 9"]);
    for text in ["silent 5s", "unit 1 silent 5s", "unit 2 silent 25s", "not ok and silent 5s"] {
        assert_eq!(matches(text, outage()), [""; 0], "{text}");
    }
}

#[test]
fn a_gap_in_the_capture_is_no_silence() {
    let (time, reason) = (Some(Time::utc(3000 * MILLISECOND)), GapReason::Paused);
    let gap = Record::of(Event::Gap(Gap { time, lost_bytes: None, reason }));
    let after = polls([100, 101, 110].into_iter(), |_| false);
    let records = [polls(0..3, |_| false), vec![gap], after].concat();
    assert_eq!(matches("silent 5s or gap", records.clone()), ["3000 event", "106220 bus"]);
    assert_eq!(matches("unit 1 silent 5s", records), ["106020 unit 1"]);
}

#[test]
fn a_finding_is_chosen_by_its_turn_its_code_its_severity_and_its_unit() {
    let turns = |text| {
        let found = matches(text, polls(0..400, |second| (100..130).contains(&second)));
        let dropouts = found.iter().filter_map(|it| it.split_once(" dropouts "));
        dropouts.map(|(_, turn)| turn.to_owned()).collect::<Vec<_>>()
    };
    let (opened, cleared) = (format!("{:?}", Turn::Opened), format!("{:?}", Turn::Cleared));
    for text in ["finding", "finding dropouts unit 2", "severity >= warning", "finding drop* opens"]
    {
        assert_eq!(turns(text), [&*opened], "{text}");
    }
    for text in ["cleared", "finding dropouts cleared", "cleared and severity error,warning"] {
        assert_eq!(turns(text), [&*cleared], "{text}");
    }
    assert_eq!(turns("unit 2 and (finding or cleared)"), [opened, cleared]);
    for text in
        ["finding unit 1", "finding echo", "finding info", "not ok", "unit 2 or cleared echo"]
    {
        assert_eq!(turns(text), [""; 0], "{text}");
    }
}

#[test]
fn an_alarm_that_could_never_go_off_is_refused() {
    for (text, says) in [
        ("", "expected a condition"),
        ("finding dropout", "did you mean `dropouts`"),
        ("cleared trouble", "the codes are"),
        ("silent", "how long"),
        ("silent 30", "with its unit"),
        ("severity > error", "no finding has"),
    ] {
        let FilterError { message, .. } = text.parse::<Trigger>().unwrap_err();
        assert!(message.contains(says), "{text}: {message}");
    }
}
