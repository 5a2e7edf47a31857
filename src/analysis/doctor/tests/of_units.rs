//! Faults of single units.

use super::*;

#[test]
fn a_silent_unit_is_named_with_the_time_that_it_costs() {
    let report = Line::with_fault(|poll| poll.unit == 5, Line::time_out).report(USB);
    // Of each round's 680 ms, 530 pass between unit 5's request and the next.
    expect_one(&report, "silent-unit", Some(5), &["40 polls", "78% of the bus's time"]);
}

#[test]
fn a_finding_points_at_its_first_event() {
    let line = Line::with_fault(|poll| poll.hits(4), Line::time_out);
    let report = line.report(Stamps::EachByte);
    expect_one(&report, "timeouts", Some(5), &["10 of 40 polls (25%)"]);
    let example = report.findings[0].evidence.example.as_ref().unwrap();
    assert_eq!((example.index, example.offset), (10, Some(10 * 21)));
    assert_eq!(example.time, Some(Time::utc(START + (10 * 71 + PAUSE + 1) * MILLISECOND)));
    assert_eq!(example.bytes, [Poll::new(4, 5, 10).request]);
}

#[test]
fn a_scan_for_devices_is_one_finding_and_one_row() {
    let mut line = Line::healthy();
    (20..=60).for_each(|unit| line.time_out(&Poll::new(0, unit, 0)));
    line.poll(&Poll::new(0, 1, 10));
    let report = line.report(USB);
    expect_one(&report, "silent-unit", None, &["Units 20-60", "scan"]);
    assert_eq!(page(&report).matches("read holding").count(), 4);
}

#[test]
fn a_lone_silent_unit_may_also_be_a_one_sided_tap() {
    let mut line = Line::default();
    (0..5).for_each(|round| line.time_out(&Poll::new(round, 5, 0)));
    expect_one(&line.report(USB), "silent-unit", Some(5), &["may hear only the master"]);
}

#[test]
fn timeouts_are_told_apart_by_their_pattern() {
    let report = |when: fn(&Poll) -> bool| Line::with_fault(when, Line::time_out).report(USB);
    let stopped = report(|poll| poll.unit == 5 && poll.round > 30);
    expect_one(&stopped, "dropouts", Some(5), &["stopped answering", "last 10 polls"]);
    let started = report(|poll| poll.unit == 5 && poll.round <= 10);
    expect_one(&started, "timeouts", Some(5), &["before the first reply"]);
    expect_one(&report(|poll| poll.round % 9 == poll.unit % 7), "timeouts", None, &["All units"]);
    let picky = Line::cycle(|line, poll| {
        if poll.hits(2) {
            line.time_out(&Poll::new(0, 5, 100));
        }
        line.poll(poll);
    });
    expect_one(
        &picky.report(USB),
        "timeouts",
        Some(5),
        &["never get a reply (read holding 100-103)"],
    );
}

/// Unit 5's reply comes in the next exchange: before that one's reply, or after it.
fn late_line(before: bool) -> Line {
    let mut overdue = Vec::new();
    Line::cycle(|line, poll| {
        if poll.hits(4) {
            overdue.clone_from(&poll.reply);
            return line.time_out(poll);
        }
        line.send(PAUSE, &poll.request);
        let mut replies = [std::mem::take(&mut overdue), poll.reply.clone()];
        replies.rotate_left(usize::from(!before));
        replies.iter().filter(|reply| !reply.is_empty()).for_each(|r| line.send(LATENCY, r));
    })
}

#[test]
fn late_replies_come_with_the_timeout_that_would_do() {
    // They take 558 and 591 ms; half as much again is spare.
    for (before, advice) in [(true, "to 850 ms"), (false, "to 900 ms")] {
        let report = late_line(before).report(Stamps::EachByte);
        expect_one(&report, "late-replies", Some(5), &["10 of 40", "after 530 ms", advice]);
    }
}

#[test]
fn without_fine_stamps_late_replies_may_also_be_a_second_master() {
    for stamps in [Stamps::Every(1000), Stamps::None] {
        expect_one(&late_line(true).report(stamps), "late-replies", Some(5), &["second master"]);
    }
}

#[test]
fn a_late_reply_after_a_retry_is_no_address_conflict() {
    let line = Line::with_fault(
        |poll| poll.hits(4),
        |line, poll| {
            line.time_out(poll);
            line.poll(poll);
            line.send(LATENCY, &poll.reply);
        },
    );
    expect_one(&line.report(USB), "late-replies", Some(5), &[]);
}

#[test]
fn exceptions_are_grouped_by_request_with_their_meaning() {
    let line = Line::cycle(|line, poll| {
        line.poll(poll);
        if poll.hits(2) {
            line.refuse(&Poll::new(0, 5, 100).request, 2);
        }
        if poll.hits(10) {
            line.refuse(&with_crc(&[5, 6, 0, 7, 0, 1]), 3);
        }
    });
    let phrases = [
        "24 of 64 requests",
        "Read holding 100-103: Illegal Data Address (2), 20 of 20 times",
        "Write holding 7: Illegal Data Value (3), 4 of 4 times",
        "offset of one",
    ];
    expect_one(&line.report(USB), "exceptions", Some(5), &phrases);
}

#[test]
fn damage_that_keeps_to_one_unit_is_that_units_and_explains_its_timeouts() {
    let line = Line::with_fault(
        |poll| poll.hits(3),
        |line, poll| match poll.round % 4 {
            0 => line.time_out(poll),
            _ => line.exchange(&poll.request, &poll.spoilt(0x10)),
        },
    );
    expect_one(&line.report(USB), "damaged-frames", Some(5), &["flipped bit", "3 timeouts"]);
}

#[test]
fn a_swapped_crc_is_laid_on_its_sender() {
    let swap = |frame: &[u8]| {
        let (body, crc) = frame.split_at(frame.len() - 2);
        [body, &[crc[1], crc[0]]].concat()
    };
    let of_5 = |poll: &Poll| poll.unit == 5;
    let device = Line::with_fault(of_5, |line, p| line.exchange(&p.request, &swap(&p.reply)));
    expect_one(&device.report(USB), "swapped-crc", Some(5), &["Unit 5 sent"]);
    let both = Line::with_fault(of_5, |line, p| line.exchange(&swap(&p.request), &swap(&p.reply)));
    expect_one(&both.report(USB), "swapped-crc", Some(5), &["The master sent"]);
}

#[test]
fn two_replies_to_one_poll_are_an_address_conflict_even_if_rare() {
    for nth in [1, 15] {
        let line = Line::with_fault(
            |poll| poll.hits(nth),
            |line, poll| {
                line.poll(poll);
                line.send(LATENCY, &Poll::new(200, 5, 99).reply);
            },
        );
        expect_one(&line.report(USB), "address-conflict", Some(5), &["second reply"]);
    }
}

#[test]
fn replies_that_collide_are_an_address_conflict_or_a_bad_sender() {
    let line = Line::with_fault(
        |poll| poll.unit == 5,
        |line, poll| {
            let other = Poll::new(!poll.round, 5, 99).reply;
            let both: Vec<_> = poll.reply.iter().zip(other).map(|(a, b)| a & b).collect();
            line.exchange(&poll.request, &both);
        },
    );
    expect_one(&line.report(USB), "address-conflict", Some(5), &["at once, or one sends badly"]);
}

#[test]
fn a_reply_of_the_wrong_length_or_address_is_no_timeout() {
    let replying = |reply: &[u8]| {
        let fault = |line: &mut Line, poll: &Poll| line.exchange(&poll.request, &with_crc(reply));
        Line::with_fault(|poll| poll.unit == 5, fault).report(USB)
    };
    expect_one(&replying(&[5, 3, 2, 0, 1]), "reply-mismatch", Some(5), &["does not fit"]);
    let other = replying(&[77, 3, 8, 1, 2, 3, 4, 5, 6, 7, 8]);
    expect_one(&other, "reply-mismatch", Some(5), &["another address, such as 77"]);
}

#[test]
fn a_unit_that_talks_unasked_is_named() {
    let line = Line::with_fault(|poll| poll.unit == 5, |line, poll| line.send(PAUSE, &poll.reply));
    expect_one(&line.report(USB), "stray-replies", Some(5), &["40 replies"]);
}

#[test]
fn two_faults_at_once_are_two_findings_and_the_graver_comes_first() {
    let line = Line::cycle(|line, poll| match poll.unit {
        1 if poll.round % 5 == 0 => line.exchange(&poll.request, &poll.spoilt(1)),
        9 => line.time_out(poll),
        _ => line.poll(poll),
    });
    expect(&line.report(USB), &[("silent-unit", Some(9)), ("damaged-frames", Some(1))]);
}

#[test]
fn late_replies_are_not_ok_in_the_table() {
    for before in [true, false] {
        let unit = &late_line(before).report(Stamps::EachByte).units[1];
        assert_eq!((unit.ok, unit.late, unit.success_rate), (30, 10, Some(0.75)));
    }
}

#[test]
fn a_unit_whose_polls_are_followed_by_a_broadcast_may_be_answering_with_it() {
    let line = Line::with_fault(
        |poll| poll.unit == 5,
        |line, poll| {
            line.exchange(&poll.request, &with_crc(&[0, 6, 0, 8, 0, poll.round]));
            line.now += TIMEOUT;
        },
    );
    expect_one(&line.report(USB), "silent-unit", Some(5), &["may be answering with that"]);
}

#[test]
fn force_listen_only_is_no_timeout_and_explains_those_after_it() {
    let line = Line::cycle(|line, poll| match (poll.unit, poll.round) {
        (5, 30) => line.send(PAUSE, &with_crc(&[5, 8, 0, 4, 0, 0])),
        (5, 31..) => line.time_out(poll),
        _ => line.poll(poll),
    });
    expect_one(&line.report(USB), "dropouts", Some(5), &["last 10 polls", "Force Listen Only"]);
}
