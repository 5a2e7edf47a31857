//! Uses the library as another crate would. The frames are the manuals' examples.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use modtap::{Dissector, Event, Sniffer, Status, Table, Transaction};

const REQUEST: &[u8] = b"\x0C\x03\x00\x88\x00\x02\x45\x3C";
const REPLY: &[u8] = b"\x0C\x03\x04\x43\x55\x66\x80\x09\x67";

fn at(millis: u64) -> Option<SystemTime> {
    Some(UNIX_EPOCH + Duration::from_secs(1_700_000_000) + Duration::from_millis(millis))
}

fn only_exchange(events: Vec<Event>) -> Transaction {
    match events.as_slice() {
        [Event::Transaction(exchange)] => exchange.clone(),
        _ => panic!("{events:?}"),
    }
}

fn decode(device: &str, bytes: &[u8]) -> Transaction {
    let mut sniffer = Sniffer::built_in(None);
    sniffer.assign(bytes[0], &Dissector::built_in(device).unwrap());
    only_exchange([sniffer.feed(bytes, None), sniffer.finish()].concat())
}

#[test]
fn a_clean_exchange_comes_with_its_last_byte() {
    let mut sniffer = Sniffer::built_in(None);
    assert_eq!(sniffer.feed(REQUEST, at(0)), []);
    let exchange = only_exchange(sniffer.feed(REPLY, at(30)));
    assert_eq!((exchange.unit_id(), exchange.function(), exchange.status()), (12, 3, Status::Ok));
    assert_eq!((exchange.time(), exchange.latency()), (at(0), Some(Duration::from_millis(30))));
    assert_eq!((exchange.table(), exchange.address()), (Some(Table::Holding), Some(0x88)));
    assert_eq!((exchange.registers(), exchange.bits()), (Some(&[0x4355, 0x6680][..]), None));
    let reply = exchange.response().unwrap();
    assert_eq!((reply.offset, reply.bytes, reply.is_intact), (8, REPLY, true));
    assert_eq!((exchange.device(), exchange.values()), (None, &[][..]));
}

#[test]
fn silence_settles_an_unanswered_request() {
    let mut sniffer = Sniffer::built_in(Some(9600));
    assert_eq!(sniffer.feed(REQUEST, at(0)), []);
    let exchange = only_exchange(sniffer.feed(&[], at(60_000)));
    assert_eq!((exchange.status(), exchange.response()), (Status::Unanswered, None));
}

#[test]
fn every_byte_comes_back_at_its_offset() {
    let mut damaged = REPLY.to_vec();
    damaged[4] ^= 1;
    let stream = [b"\xFF", REQUEST, REPLY, REQUEST, &damaged, REQUEST, REPLY, b"\x0C"].concat();
    let mut sniffer = Sniffer::built_in(Some(0));
    let mut events: Vec<_> = stream.chunks(5).flat_map(|read| sniffer.feed(read, None)).collect();
    events.extend(sniffer.finish());
    let mut pieces = Vec::new();
    for event in &events {
        match event {
            Event::Transaction(exchange) => {
                assert_eq!(exchange.registers().is_none(), exchange.status() == Status::Corrupt);
                let frames = exchange.request().into_iter().chain(exchange.response());
                pieces.extend(frames.map(|frame| (frame.offset, frame.bytes)));
            }
            Event::Noise { offset, bytes, .. } => pieces.push((*offset, bytes)),
            other => panic!("{other:?}"),
        }
    }
    let mut heard = Vec::new();
    for (offset, bytes) in pieces {
        assert_eq!(offset, heard.len() as u64);
        heard.extend_from_slice(bytes);
    }
    assert_eq!(heard, stream);
}

#[test]
fn a_value_has_a_number_a_text_or_a_state() {
    let exchange = decode("eaton-iq200", &[REQUEST, REPLY].concat());
    let current = &exchange.values()[0];
    assert_eq!((exchange.device(), current.address()), (Some("eaton-iq200"), 0x88));
    assert_eq!((current.label(), current.unit()), ("Phase A current", Some("A")));
    assert!((current.number().unwrap() - 213.4).abs() < 0.001);

    let switches = b"\x01\x04\x9E\x39\x00\x03\x4F\xEE\x01\x04\x06\x00\x01\x00\x02\xFF\xFF\xFD\x23";
    let exchange = decode("east-pdu,sections=2", switches);
    let [closed, _, invalid] = exchange.values() else { panic!("{exchange:?}") };
    assert_eq!((closed.number(), closed.text(), closed.state()), (Some(1.0), Some("closed"), None));
    assert_eq!((invalid.number(), invalid.text(), invalid.state()), (None, None, Some("invalid")));
}

#[test]
fn an_exception_has_its_code_and_the_dissectors_remark() {
    let exchange = decode("east-pdu", b"\x01\x03\x00\x66\x00\x02\x24\x14\x01\x83\x02\xC0\xF1");
    assert_eq!((exchange.status(), exchange.exception()), (Status::Exception, Some(2)));
    assert!(exchange.notes().map(|(code, _)| code).eq(["unknown-address"]));
}

#[test]
fn an_unknown_device_is_named_with_what_is_accepted() {
    let message = Dissector::built_in("eaton-iq20").unwrap_err().to_string();
    assert!(message.contains("`eaton-iq20`") && message.contains("eaton-iq200"), "{message}");
}

#[test]
fn a_sniffer_can_be_moved_to_a_capture_thread() {
    let mut sniffer = Sniffer::built_in(None);
    let capture = std::thread::spawn(move || sniffer.feed(&[REQUEST, REPLY].concat(), at(0)));
    assert_eq!(only_exchange(capture.join().unwrap()).status(), Status::Ok);
}

#[cfg(feature = "files")]
mod files {
    use modtap::{Capture, Severity};

    use super::*;

    #[test]
    fn a_log_gives_its_exchanges_with_the_names_that_were_assigned() {
        let log = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&log, "TX 0C 03 00 88 00 02 45 3C\nRX 0C 03 04 43 55 66 80 09 67\n")
            .unwrap();
        let mut capture = Capture::built_in(&log).unwrap();
        capture.assign(12, &Dissector::built_in("eaton-iq200").unwrap());
        let exchange = only_exchange(capture.map(Result::unwrap).collect());
        assert_eq!(
            (exchange.values()[0].to_string(), exchange.server()),
            ("213.4 A".to_owned(), None)
        );
    }

    #[test]
    fn the_diagnosis_covers_the_events_that_were_taken_and_the_rest() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/captures/faulty-bus.pcapng");
        let mut capture = Capture::built_in(path).unwrap();
        assert_eq!(capture.by_ref().take(100).count(), 100);
        let diagnosis = capture.diagnose().unwrap();
        assert_eq!(diagnosis, Capture::built_in(path).unwrap().diagnose().unwrap());
        let first = &diagnosis.findings[0];
        assert_eq!(
            (first.code, first.severity, first.unit_id),
            ("silent-unit", Severity::Error, Some(31))
        );
    }

    #[test]
    fn a_missing_file_is_an_error_that_names_it() {
        let error = Capture::built_in("no-such.pcapng").unwrap_err().to_string();
        assert!(error.contains("no-such.pcapng"), "{error}");
    }
}
