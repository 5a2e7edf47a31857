mod times;

use std::{sync::Arc, time::Duration};

use proptest::prelude::*;

use super::*;
use crate::{
    modbus::{Function, UnitId},
    model::{text::hex, *},
};

/// Checksums play no part here, so each frame ends in two zeros.
fn exchange(request: &str, response: Option<&str>) -> Transaction {
    let frame = |body: &str| Frame {
        offset: 0,
        wire: hex::parse(&format!("{body} 0000")).unwrap().into(),
        encoding: Encoding::Rtu,
        check: Check::Ok,
        time: None,
        end: None,
    };
    let request = frame(request);
    let (unit, function) = (UnitId(request.wire[0]), Function(request.wire[1]));
    Transaction::new(unit, function, Some(request), response.map(frame))
}

/// `r`: a read of 213.4 A at 136-137. `w`: a write over TCP. `e`: an exception. `t`: a timeout.
/// `n`: noise. `m`: a mark.
fn traffic() -> Vec<(char, Event)> {
    let mut read = exchange("0c 03 0088 0002", Some("0c 03 04 4355 6680"));
    read.latency = Some(Duration::from_millis(11));
    let current = Value {
        operation: Operation::Read,
        address: 136,
        width: 2,
        name: "current_a".into(),
        label: "A相电流".into(),
        reading: Reading::F32(f32::from_bits(0x4355_6680)),
        unit: Some("A".into()),
        text: None,
        flags: None,
        offsets: None,
        state: None,
        class: Default::default(),
    };
    let (device, values) = ("meter-x".into(), vec![current]);
    read.dissection = Some(Box::new(Dissection {
        device,
        inferred: false,
        values,
        notes: vec![],
        exception: None,
    }));
    let mut write = exchange("01 06 0005 01f4", Some("01 06 0005 01f4"));
    write.latency = Some(Duration::from_millis(1500));
    let (client, server) = ("10.0.0.1:4000".parse().unwrap(), "10.0.0.5:502".parse().unwrap());
    write.link = Some(Arc::new(Link { transport: Transport::Tcp, client, server }));
    let mut timeout = exchange("03 01 0000 0008", None);
    timeout.notes.push(Note::new(note::RETRY, "asked again"));
    let bytes = vec![0xDE, 0xAD];
    let noise = Noise {
        time: None,
        offset: 0,
        bytes,
        kind: NoiseKind::Unknown,
        link: None,
        redacted: None,
    };
    vec![
        ('r', Event::Transaction(read)),
        ('w', Event::Transaction(write)),
        ('e', Event::Transaction(exchange("02 04 0064 000a", Some("02 84 02")))),
        ('t', Event::Transaction(timeout)),
        ('n', Event::Noise(noise)),
        ('m', Event::Mark(Mark { time: None, text: "Pump on".into() })),
    ]
}

fn parse(text: &str) -> Filter {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// Each of the filters, which `;` separates, lets exactly the `expected` events pass.
fn selects(expected: &str, filters: &str) {
    for text in filters.split(';') {
        let filter = parse(text);
        let passed = traffic().into_iter().filter(|(_, event)| filter.matches(event));
        assert_eq!(passed.map(|(letter, _)| letter).collect::<String>(), expected, "{text}");
    }
}

#[test]
fn a_key_is_understood_however_it_is_joined_to_its_value() {
    selects("r", "unit 12;unit=12;unit == 12;unit:12;UNIT: 0x0c;slave is 12;mbrtu.unit_id eq 12");
    selects("rwetnm", "; ");
}

#[test]
fn units_come_in_lists_ranges_and_with_a_server() {
    selects("we", "unit 1,2;unit 1, 2;unit 1-2;unit 1..2;unit 1 to 2;unit in (1, 2);unit<3");
    selects("we", "unit 1 or 2;unit 1 or unit 2");
    selects("w", "unit 10.0.0.5/1;unit=10.0.0.5:502/1-9;server 10.0.0.5;10.0.0.5:502");
    selects("", "unit 10.0.0.5:503/1;unit 10.0.0.6/1;host [::1]:502");
}

#[test]
fn functions_go_by_number_or_name() {
    selects("w", "fc 6;fc=0x06;function write;write;fc WriteSingleRegister;fc write-single");
    selects("r", "fc read-holding;fc \"Read Holding Registers\";table holding read");
    selects("ret", "read;fc 1-4");
}

#[test]
fn statuses_stand_with_or_without_their_key() {
    selects("t", "status=timeout;unanswered;note retry;note;note:re*");
    selects("et", "problem;status exception,timeout;errors");
    selects("e", "exception;exception 2;exception=illegal-address;exception unit 2");
    selects("n", "noise;status noise");
    selects("", "exception 3");
}

#[test]
fn an_address_matches_any_exchange_that_overlaps_it() {
    selects("r", "addr 137;address=0x89;reg 88h;addr 110-136;addr>=110;addr 400137");
    selects("", "addr 138;addr 110-135;addr 300137");
    selects("wt", "addr 5");
}

#[test]
fn registers_are_found_by_name_and_compared_as_they_are_shown() {
    selects("r", "name current_a;reg=CURRENT_*;name ?相电流;name~rent;device meter*;device");
    selects("r", "current_a > 200;name current_a = 213.4;name *_a<=213.4;value 200-220");
    selects("", "name current;current_a > 213.4;current_a != 213.4;name *_b");
    selects("w", "value 500");
}

#[test]
fn naming_one_register_leaves_its_neighbours_to_be_found_by_value() {
    let mut read = exchange("0c 03 0088 0003", Some("0c 03 06 4355 6680 0124"));
    read.dissection = traffic()[0].1.transaction().unwrap().dissection.clone();
    let read = Event::Transaction(read);
    let passed = ["value 292", "value 213.4", "value 0x4355"].map(|it| parse(it).matches(&read));
    assert_eq!(passed, [true, true, false]);
}

#[test]
fn one_raw_register_is_tested_whether_or_not_it_has_a_name() {
    selects(
        "w",
        "reg 5 = 500;reg 5=0x1F4;addr 5 == 500;reg 5 > 499;reg 5 in (1, 500);reg 400006=500",
    );
    selects("w", "reg 5 = 400-600;reg 5 != 1,2;reg 0-9 >= 500;reg 5 = 0b111110100;reg 5 > -5");
    selects("r", "reg 137 = 0x6680;reg 136 = 17237 and reg 137 != 0;reg 5,136 > 500");
    selects("", "reg 136 = 0x6680;reg 5 != 500;reg 6 = 500;reg 100 != 0;reg 5 < 0;reg 300006=500");
    selects("w", "reg 5 bit 2;reg 5 bit 8 = 1;reg 5 bit 0 off;reg 5 bit 3 != 1;reg 5 bit 2 write");
    selects("", "reg 5 bit 0;reg 5 bit 2 clear;reg 6 bit 0 = 0");
}

#[test]
fn a_negative_number_makes_a_register_signed_and_coils_are_no_registers() {
    let holds = |request, reply, text| {
        parse(text).matches(&Event::Transaction(exchange(request, Some(reply))))
    };
    for text in ["reg 8 = -5", "reg 8 = 65531", "reg 8 < 0", "reg 8 = -9 to -1", "reg 8 > 9"] {
        assert!(holds("01 03 0008 0001", "01 03 02 fffb", text), "{text}");
    }
    assert!(!holds("01 03 0008 0001", "01 03 02 fffb", "reg 8 > -5"));
    assert!(holds("01 01 0000 000a", "01 01 02 0002", "addr 9 = on and addr 8 = 0"));
    assert!(!holds("01 01 0000 000a", "01 01 02 0002", "reg 9 = 1"));
    assert!(holds("01 17 0000 0001 0008 0001 02 0124", "01 17 02 0007", "reg 8 = 292 reg 0 = 7"));
}

#[test]
fn latency_is_in_milliseconds_unless_it_says_otherwise() {
    selects("w", "latency > 50;latency>50ms;latency >= 1.5 s;latency 1-2s;latency:>11000us");
    selects("r", "latency<1s;latency 10ms-20ms");
}

#[test]
fn free_text_is_found_in_labels_values_notes_marks_and_bytes() {
    selects("r", "电流;213.4;\"213.4 A\";43556680;0c 03 00 88;hex 43 55;136");
    selects("", "03 0c");
    selects("t", "'asked again'");
    selects("m", "pump");
    selects("n", "dead");
}

#[test]
fn not_binds_tighter_than_and_and_and_tighter_than_or() {
    selects("rw", "unit 12 or unit 1 and fc 6;unit=12||unit=1&&fc=6;ok;not not ok");
    selects("w", "(unit 12 or unit 1) fc 6;!read && ok;ok unit != 12;ok and not(fc 3)");
}

#[test]
fn only_filters_that_look_at_names_need_a_dissector() {
    assert!(!parse("unit 1 and not (addr 5 or problem)").needs_values());
    assert!(parse("unit 1 and not (addr 5 or voltage)").needs_values());
}

#[test]
fn a_mistake_is_pointed_at_and_explained() {
    for (text, at, says) in [
        ("unti=12", "unti", "did you mean `unit`"),
        ("ok and unti 12", "unti", "did you mean `unit`"),
        ("stauts timeout", "stauts", "did you mean `status`"),
        ("colour:red", "colour", "is not a key"),
        ("unit12", "unit12", "did you mean `unit 12`"),
        ("unanswerd", "unanswerd", "did you mean `unanswered`"),
        ("ok adn fc 3", "adn", "did you mean `and`"),
        ("status=timout", "timout", "did you mean `timeout`"),
        ("note retyr", "retyr", "did you mean `retry`"),
        ("fc holdign", "holdign", "did you mean `holding`"),
        ("device 12", "12", "did you mean `unit 12`"),
        ("unit 1,256", "256", "from 0 to 255"),
        ("unit 1 2", "2", "a comma"),
        ("addr 9-5", "9-5", "lower end"),
        ("latency > 5kg", "5kg", "a length of time"),
        ("time > 25:00", "25:00", "a time"),
        ("current_a > 5A", "5A", "a number"),
        ("status > ok", ">", "does not fit"),
        ("reg 8 = 47.5", "47.5", "a whole number"),
        ("reg 8 = 65536", "65536", "a whole number"),
        ("reg 8 = -1,40000", "= -1,40000", "32767"),
        ("reg 8 bit 16", "16", "to 15"),
        ("reg 8 bit 1 = 2", "2", "0 or 1"),
        ("after mark 0", "0", "from 1"),
        ("after lunch", "lunch", "a time or a mark"),
        ("between marks 2 and 1", "marks 2 and 1", "earlier mark"),
        ("between mark 1", "", "`and`"),
        ("between mark 1 and", "", "a mark"),
        ("unit 12 silent 30s", "silent", "only in --on and --until"),
        ("finding dropouts", "finding", "only in --on and --until"),
        ("unit =", "", "expected a unit"),
        ("unit and ok", "and", "expected a unit"),
        ("ok or", "", "expected a condition"),
        ("电流 (ok", "(", "never closed"),
        ("ok)", ")", "has no `(`"),
        ("\"pump", "\"", "never closed"),
    ] {
        let error = text.parse::<Filter>().expect_err(text);
        assert_eq!(&text[error.span], at, "{text}");
        assert!(error.message.contains(says), "{text}: {}", error.message);
    }
}

#[test]
fn depth_and_length_are_limited() {
    let nested = |depth| format!("{}ok{}", "(".repeat(depth), ")".repeat(depth));
    selects("rw", &nested(32));
    assert!(nested(33).parse::<Filter>().unwrap_err().message.contains("32 deep"));
    assert!("电".repeat(2000).parse::<Filter>().unwrap_err().message.contains("4096"));
    selects("rw", &format!("{}ok", "!".repeat(4000)));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_is_parsed_or_refused_with_a_span_inside_it(
        text in "(unit|time|name|latency|hex|reg|bit|after|between|mark|and|or|not|电|[0-9]{1,20}|[ ]|[ ()=<>!:,.*'&-]){0,10}"
    ) {
        match text.parse::<Filter>() {
            Ok(filter) => traffic().iter().for_each(|(_, event)| _ = filter.matches(event)),
            Err(error) => prop_assert!(text.get(error.span).is_some() && !error.message.is_empty()),
        }
    }
}
