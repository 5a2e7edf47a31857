use std::{sync::Arc, time::Duration};

use super::{lanes::*, *};
use crate::{
    modbus::{Function, UnitId},
    model::*,
};

const SECOND: i64 = 1_000_000_000;

fn frame(time: Option<Time>, pdu: &[u8]) -> Frame {
    let wire = [&[1], pdu].concat().into();
    Frame { offset: 0, wire, encoding: Encoding::Rtu, check: Check::None, time, end: time }
}

/// A read at `second`, answered after `millis` if at all.
fn poll(second: impl Into<Option<i64>>, unit: u8, millis: Option<u64>) -> Transaction {
    let time = second.into().map(|second| Time::utc(second * SECOND));
    let (request, reply) = (frame(time, &[3, 0, 0, 0, 1]), frame(time, &[3, 2, 0, 0]));
    let exchange =
        Transaction::new(UnitId(unit), Function(3), Some(request), millis.map(|_| reply));
    Transaction { latency: millis.map(Duration::from_millis), ..exchange }
}

fn course(exchanges: impl IntoIterator<Item = Transaction>) -> Course {
    let mut course = Course::default();
    for (id, exchange) in (0..).zip(exchanges) {
        course.observe(id, &Event::Transaction(exchange));
    }
    course
}

fn lane(unit: u8) -> Lane {
    Lane::Unit(UnitKey { server: None, unit: UnitId(unit) })
}

fn exchanges(course: &Course, count: usize) -> Vec<u32> {
    let columns = course.lanes.columns(Lane::Bus, course.span(), count);
    columns.iter().map(|column| column.tally.exchanges).collect()
}

#[test]
fn one_failure_in_fourteen_hours_stays_in_its_column() {
    let latency = |second| (second != 30_001).then_some(10 + second as u64 % 3 * 5);
    let course = course((0..50_400).map(|at| poll(at, 1 + at as u8 % 2, latency(at))));
    for count in [1, 7, 60, 199] {
        assert_eq!(exchanges(&course, count).iter().sum::<u32>(), 50_400);
    }
    let failing = |unit| {
        let columns = course.lanes.columns(lane(unit), course.span(), 60).into_iter();
        columns.enumerate().filter(|(_, column)| column.tally.failed() > 0).collect::<Vec<_>>()
    };
    assert!(failing(1).is_empty());
    let [(35, column)] = &failing(2)[..] else { panic!("{:?}", failing(2)) };
    assert!(column.span.contains(&(30_001 * SECOND)));
    assert_eq!(column.tally.first_failure(), Some(30_001));
    assert_eq!(column.tally.failed_by(Failure::Unanswered), 1);
    let latencies = column.tally.latencies().unwrap();
    let millis = [latencies.min, latencies.mean, latencies.max].map(|it| it.as_secs_f64() * 1e3);
    assert_eq!(millis.map(f64::round), [10.0, 15.0, 20.0]);
}

#[test]
fn many_units_on_many_servers_stay_within_the_limits() {
    let course = course((0..150_000).map(|at| {
        let server = ([10, 0, 0, (at % 5) as u8], 502).into();
        let link = Link { transport: Transport::Tcp, client: server, server };
        Transaction { link: Some(Arc::new(link)), ..poll(at, (at / 5 % 247) as u8, Some(5)) }
    }));
    assert!(course.lanes.overflowed);
    assert_eq!(course.lanes.all().len(), 1 + MAX_UNITS);
    assert!((MAX_BINS / 4..=MAX_BINS).contains(&course.lanes.kept()));
    assert_eq!(exchanges(&course, 1), [150_000]);
}

#[test]
fn a_clock_that_is_set_goes_on_where_it_was_and_keeps_its_times() {
    let year = 365 * 86_400;
    let course = course([5000, 5010, 5009, 1400, 1405, year, year + 5].map(|at| poll(at, 1, None)));
    assert_eq!(course.span().end / SECOND, 20);
    let second_at = |second| course.axis.time_at(second * SECOND + 9).unwrap().nanos / SECOND;
    assert_eq!([3, 12, 19].map(second_at), [5003, 1402, year + 4]);
    let position = course.axis.position_of_time(Time::utc(1405 * SECOND));
    assert_eq!(position.map(|position| position / SECOND), Some(15));
    assert_eq!(course.axis.position(4, Some(Time::utc(1405 * SECOND))), position);
}

#[test]
fn any_times_are_survived_and_every_event_is_counted() {
    let (mut random, mut course) = (fastrand::Rng::with_seed(3), Course::default());
    for id in 0..5000 {
        let time = (random.u8(..) > 9).then(|| Time::utc(random.i64(..) >> random.u8(..40)));
        course.observe(id, &Event::Mark(Mark { time, text: "x".into() }));
        course.listen_until(Time::utc(random.i64(..)));
    }
    let columns = course.lanes.columns(Lane::Bus, course.span(), 60);
    assert_eq!(columns.iter().map(|column| column.tally.marks).sum::<u32>(), 5000);
    assert_eq!(course.marks.len(), MAX_MARKS);
}

#[test]
fn without_times_events_lie_at_equal_distances() {
    let course = course((0..9).map(|_| poll(None, 1, Some(1))));
    assert!(!course.axis.has_times());
    assert_eq!(exchanges(&course, 3), [3, 3, 3]);
    assert_eq!(course.axis.id_at(course.span().end / 2), 4);
}

#[test]
fn a_silence_at_the_end_has_its_length() {
    let mut course = course((0..10).map(|at| poll(at, 1, Some(1))));
    course.listen_until(Time::utc(39 * SECOND));
    assert_eq!(exchanges(&course, 4), [10, 0, 0, 0]);
}

#[test]
fn a_damaged_frame_alone_makes_no_lane() {
    let mut damaged = poll(0, 77, None);
    damaged.request.iter_mut().for_each(|frame| frame.check = Check::Bad);
    let course = course([poll(0, 1, Some(1)), Transaction { status: Status::Corrupt, ..damaged }]);
    assert_eq!(course.lanes.all(), [Lane::Bus, lane(1)]);
    assert_eq!(course.lanes.sum(Lane::Bus, course.span()).tally.failed_by(Failure::Damaged), 1);
}
