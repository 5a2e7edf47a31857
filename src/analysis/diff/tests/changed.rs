use super::{Diff, Fate, LINE, Poll, Profile, Site, float, page};
use crate::{
    analysis::{
        diff::{Code, change::Basis},
        find::tests::exchange,
    },
    model::{Event, LineSettings},
};

/// Asserts that altering the polls of the second capture gives just one change, and returns all.
#[track_caller]
fn expect_at(mut site: Site, code: Code, phrase: &str, alter: impl FnMut(&mut Poll)) -> Diff {
    let before = site.capture(90, |_| {});
    let diff = Diff::of(before, site.capture(90, alter));
    let codes: Vec<_> = diff.changes.iter().map(|change| change.code).collect();
    assert_eq!(codes, [code], "{}", page(&diff));
    assert!(diff.changes[0].message.contains(phrase), "{}", page(&diff));
    diff
}

#[track_caller]
fn expect(code: Code, phrase: &str, alter: impl FnMut(&mut Poll)) -> Diff {
    expect_at(Site::new(3), code, phrase, alter)
}

/// Alters the polls of one request.
fn at(unit: u8, address: u16, mut alter: impl FnMut(&mut Poll)) -> impl FnMut(&mut Poll) {
    move |poll| _ = poll.is(unit, address).then(|| alter(poll))
}

#[test]
fn units_and_requests_that_went_are_named() {
    let drop = |poll: &mut Poll| poll.fate = Fate::NotSent;
    expect(Code::UnitRemoved, "Unit 1 is no longer polled", at(1, 0, drop));
    expect(Code::RequestRemoved, "no longer asked: read holding 100-106", at(2, 100, drop));
}

#[test]
fn a_unit_that_came_is_named_after_only_ten_seconds() {
    let mut site = Site::new(3);
    let before = site.capture(10, at(1, 0, |poll| poll.fate = Fate::NotSent));
    assert!(
        page(&Diff::of(before, site.capture(10, |_| {}))).contains("Unit 1 is new: 10 exchanges")
    );
}

#[test]
fn latency_and_period_are_compared_for_each_request() {
    expect(Code::Latency, "Unit 1 replies after", at(1, 0, |poll| poll.latency += 20.0));
    expect(Code::Latency, "80 ms for read holding 100-106", at(2, 100, |poll| poll.latency = 80.0));
    let slower =
        |poll: &mut Poll| poll.fate = [Fate::Answered, Fate::NotSent][poll.second as usize % 2];
    expect(Code::Period, "Unit 1 is polled every 2 s; before, every 1 s", at(1, 0, slower));
}

#[test]
fn failures_are_told_apart() {
    let every_fourth =
        |fate| at(1, 0, move |it| it.fate = if it.second % 4 == 0 { fate } else { it.fate });
    expect(Code::Timeouts, "of 90 polls (2", every_fourth(Fate::Missed));
    expect(Code::Exceptions, "before, 0 of 90 polls", every_fourth(Fate::Refused(6)));
    expect(Code::Damaged, "Nearly all are unit 1's", every_fourth(Fate::Damaged));
    expect(Code::Timeouts, "misses 90 of 90 polls", at(1, 0, |poll| poll.fate = Fate::Missed));
}

#[test]
fn a_newly_refused_request_is_one_change_with_its_examples() {
    let refuse = at(2, 100, |poll| poll.fate = Fate::Refused(2));
    let change = &expect(Code::Refused, "refuses read holding 100-106", refuse).changes[0];
    let exceptions =
        change.examples.each_ref().map(|it| it.as_ref().unwrap().exception().is_some());
    assert_eq!((exceptions, change.basis), ([false, true], Basis::Traffic));
}

#[test]
fn settings_and_identity_are_found_in_raw_registers() {
    let set = |index: usize, word| move |poll: &mut Poll| poll.words[index] = word;
    expect(Code::Steady, "102 stays at 2340; before, 292 (bit 11 set)", at(2, 100, set(2, 2340)));
    expect(Code::Written, "holding 300 is set to 180; before, 210", at(2, 300, set(0, 180)));
    let version =
        expect(Code::Identity, "is \"V1.05-A\"; before, \"V1.04-A\"", at(2, 100, set(5, 0x352D)));
    assert_eq!(version.changes[0].basis, Basis::Contents);
}

#[test]
fn a_small_step_of_a_setting_counts_once_it_has_stood_for_long() {
    let compare = |seconds| {
        let mut site = Site::new(4);
        let before = site.capture(seconds, |_| {});
        Diff::of(before, site.capture(seconds, at(2, 100, |poll| poll.words[1] = 3)))
    };
    let (short, long) = (compare(20), compare(620));
    assert!(short.changes.is_empty() && page(&short).contains("holding 101 stays at 3"));
    assert_eq!(long.changes.len(), 1, "{}", page(&long));
    assert!(long.changes[0].message.contains("holding 101 stays at 3"));
}

fn volts(factor: f64) -> impl FnMut(&mut Poll) {
    at(1, 0, move |poll| {
        let volts = f32::from_bits(u32::from(poll.words[0]) << 16 | u32::from(poll.words[1]));
        poll.words[..2].copy_from_slice(&float(factor * f64::from(volts)));
    })
}

#[test]
fn a_jump_in_size_is_explained() {
    expect(Code::Scale, "holding 2 is 10 times smaller", at(2, 0, |poll| poll.words[2] /= 10));
    expect(Code::Scale, "input 0-1 is 1000 times as large", volts(1000.0));
    expect(Code::Sign, "input 0-1 has the other sign", volts(-1.0));
    expect(
        Code::Order,
        "0-1 has the order CDAB, and had ABCD",
        at(1, 0, |poll| poll.words.swap(0, 1)),
    );
    expect(
        Code::Order,
        "4-5 has the order CDAB, and had ABCD",
        at(2, 0, |poll| poll.words.swap(4, 5)),
    );
}

#[test]
fn a_named_value_goes_by_its_name() {
    let named = || Site { devices: &["1=eastron-sdm630"], ..Site::new(3) };
    expect_at(named(), Code::Scale, "voltage_a (input 0-1) is 1000 times smaller", volts(0.001));
    let swap = at(1, 0, |poll| poll.words.swap(0, 1));
    expect_at(named(), Code::Order, "voltage_a (input 0-1) has the order CDAB", swap);
}

#[test]
fn the_line_and_a_devices_own_answer_are_compared() {
    let side = |line, revision: &[u8]| {
        let reply = [&[1, 43, 14, 1, 1, 0, 0, 1, 2, revision.len() as u8], revision].concat();
        let mut profile = Profile::new(line);
        profile.observe(&Event::Transaction(exchange(&[1, 43, 14, 1, 0], Some(&reply))));
        profile
    };
    let faster = LineSettings { baud: Some(19_200), framing: None };
    let diff = Diff::of(side(LINE, b"1.0"), side(faster, b"1.1"));
    let messages: Vec<_> = diff.changes.iter().map(|change| &change.message).collect();
    assert_eq!(
        messages,
        [
            "The line runs at 19200 baud; before, at 9600 baud.",
            "Unit 1's MajorMinorRevision is \"1.1\"; before, \"1.0\"."
        ]
    );
}
