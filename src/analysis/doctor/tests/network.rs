//! Modbus TCP, where exchanges run side by side.

use std::{net::SocketAddr, sync::Arc};

use super::*;
use crate::{
    modbus::{Function, UnitId},
    model::{Check, Encoding, Frame, Link, Noise, NoiseKind, Note, Transaction, Transport, note},
};

const REPLY: &[u8] = &[3, 2, 0, 7];

/// A read of unit 1 on the server 10.0.0.`host`, whose reply takes 50 ms.
fn exchange(host: u8, at: i64, reply: Option<&[u8]>) -> Transaction {
    let frame = |pdu: &[u8], at: i64| {
        let wire = [&[0, 1, 0, 0, 0, pdu.len() as u8 + 1, 1], pdu].concat();
        let time = Some(Time::utc(at * MILLISECOND));
        Frame {
            offset: 0,
            wire: wire.into(),
            encoding: Encoding::Mbap,
            check: Check::None,
            time,
            end: time,
        }
    };
    let (request, reply) = (frame(&[3, 0, 0, 0, 1], at), reply.map(|pdu| frame(pdu, at + 50)));
    let address = |host, port| SocketAddr::from(([10, 0, 0, host], port));
    let link =
        Link { transport: Transport::Tcp, client: address(99, 4000), server: address(host, 502) };
    let transaction = Transaction::new(UnitId(1), Function(3), Some(request), reply);
    Transaction { link: Some(Arc::new(link)), ..transaction }
}

fn report(transactions: impl Iterator<Item = Transaction>) -> Report {
    examine(transactions.map(Event::Transaction).collect(), &[])
}

#[test]
fn pipelined_requests_are_no_fault_even_if_the_capture_ends_on_them() {
    let report = report((0..40_i64).map(|n| exchange(1, n, (n < 32).then_some(REPLY))));
    assert_eq!(report.findings, []);
    assert_eq!((report.units[0].success_rate, report.bus.load), (Some(1.0), None));
}

#[test]
fn equal_unit_ids_on_different_servers_stay_apart() {
    let both = |n: i64| [exchange(1, n * 500, Some(REPLY)), exchange(2, n * 500 + 1, None)];
    let report = report((0..20_i64).flat_map(both));
    expect_one(&report, "silent-unit", Some(1), &["10.0.0.2:502/1", "unit id"]);
    assert_eq!(report.findings[0].server, "10.0.0.2:502".parse().ok());
    assert_eq!(report.units.iter().map(|unit| unit.ok).collect::<Vec<_>>(), [20, 0]);
}

#[test]
fn a_gateways_exception_points_behind_the_gateway() {
    let report = report((0..20_i64).map(|n| exchange(1, n * 500, Some(&[0x83, 11]))));
    expect_one(&report, "exceptions", Some(1), &["Gateway Target", "its serial side"]);
}

#[test]
fn malformed_frames_are_laid_on_the_software() {
    let malformed = |n: i64| Transaction {
        notes: vec![Note::new(note::MALFORMED, "the byte count is 9, but 2 bytes follow")],
        ..exchange(1, n * 500, Some(&[3, 9, 0, 7]))
    };
    expect_one(&report((0..20_i64).map(malformed)), "malformed-frames", Some(1), &["software"]);
}

#[test]
fn an_answer_in_another_protocol_is_named_and_is_no_silence() {
    let asked = exchange(1, 0, None);
    let (bytes, link) = (b"HTTP/1.1 400 Bad Request\r\n".to_vec(), asked.link.clone());
    let answer =
        Noise { time: None, offset: 12, bytes, kind: NoiseKind::Unknown, link, redacted: None };
    let report = examine(vec![Event::Transaction(asked), Event::Noise(answer)], &[]);
    expect_one(&report, "foreign-traffic", Some(1), &["The only request", "not Modbus TCP"]);
}

#[test]
fn advice_follows_the_frames_encoding_and_not_how_they_were_captured() {
    let logged =
        |n: i64| Transaction { link: None, ..exchange(1, n * 500, (n % 3 > 0).then_some(REPLY)) };
    let report = report((1..30_i64).map(logged));
    expect_one(&report, "timeouts", Some(1), &["other clients"]);
    assert!(!page(&report).contains("wiring"));

    let mut events = decode(Line::with_fault(|poll| poll.unit == 5, Line::time_out).records(USB));
    for event in &mut events {
        if let Event::Transaction(tunnelled) = event {
            tunnelled.link = exchange(1, 0, None).link;
        }
    }
    expect_one(&examine(events, &[]), "silent-unit", Some(5), &["baud rate"]);
}
