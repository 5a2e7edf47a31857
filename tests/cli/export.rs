//! What `--format` writes, where `-o` puts it, and what `modtap read` makes of it again.

mod csv;
mod destination;
mod dissectors;
mod json;
mod narrowing;
mod pcapng;
mod pump;
mod reading_back;
mod several;
mod tables;
mod text;

use std::fs;

use serde_json::Value;

use crate::{
    net,
    pcap::pcap,
    support::{EATON_EXCHANGE, fixture, modtap},
};

const FORMATS: [&str; 5] = ["text", "jsonl", "json", "csv", "pcapng"];
const EATON: [&str; 2] = ["--device", "12=eaton-iq200"];

/// What `modtap read -` writes for `input`.
fn export(input: impl Into<Vec<u8>>, format: &str, more: &[&str]) -> Vec<u8> {
    let mut command = modtap();
    command.args(["read", "-", "--format", format]).args(more).write_stdin(input);
    command.assert().success().get_output().stdout.clone()
}

fn export_text(input: impl Into<Vec<u8>>, format: &str, more: &[&str]) -> String {
    String::from_utf8(export(input, format, more)).unwrap()
}

/// The same, with the Eaton on unit 12 and a dissector that is not built in on unit 1.
fn labelled(input: impl Into<Vec<u8>>, format: &str) -> Vec<u8> {
    let private = format!("1={}", fixture("dissectors/v1.toml").display());
    export(input, format, &[EATON[0], EATON[1], "--device", &private])
}

fn parse(json: impl AsRef<[u8]>) -> Value {
    serde_json::from_slice(json.as_ref()).unwrap()
}

/// A log of a simulated bus, with every function and every status.
fn bus() -> Vec<u8> {
    fs::read(fixture("bus.log")).unwrap()
}

/// The Eaton's exchange, a mark, two gaps and a change of speed.
fn recording() -> Vec<u8> {
    fs::read(fixture("recording-v1.pcapng")).unwrap()
}

fn network() -> Vec<u8> {
    pcap(net::ETHERNET, &[net::exchange((5, 502)), net::exchange((6, 5020))].concat())
}

/// Inputs with every kind of event, encoding and clock.
fn samples() -> Vec<Vec<u8>> {
    let (request, reply) = EATON_EXCHANGE.split_once('\n').unwrap();
    let stamped = |first, second| format!("{first} {request}\n{second} {reply}").into_bytes();
    vec![
        bus(),
        recording(),
        network(),
        EATON_EXCHANGE.into(),
        ":010300000002fa\r\n:01030400010002F5\r\n:010300000002FB\r\n".into(),
        "00 01 00 00 00 06 0C 03 00 88 00 02\n00 01 00 00 00 07 0C 03 04 43 55 66 80\n".into(),
        stamped("23:59:59.990", "00:00:00.020"),
        stamped("2026-01-05 10:00:00.100", "2026-01-05 10:00:00.130"),
        stamped("0.000", "0.030"),
    ]
}

#[test]
fn a_filter_narrows_every_format_alike() {
    let only_eaton = [&EATON[..], &["--filter", "unit=12"]].concat();
    let mixed = format!("01 06 02 01 00 14 D9 BD\n01 06 02 01 00 14 D9 BD\n{EATON_EXCHANGE}");
    for format in ["text", "csv"] {
        assert_eq!(export(&*mixed, format, &only_eaton), export(EATON_EXCHANGE, format, &EATON));
    }
    for format in ["jsonl", "json", "pcapng"] {
        let events = &parse(export(export(&*mixed, format, &only_eaton), "json", &[]))["events"];
        assert_eq!((&events[0]["unit_id"], events.get(1)), (&12.into(), None), "{format}");
    }
}

#[test]
fn a_mistake_in_a_filter_is_pointed_at() {
    let done = modtap().args(["read", "-", "--filter", "unit=banana"]).assert().code(2).stdout("");
    let message = String::from_utf8_lossy(&done.get_output().stderr);
    assert!(message.ends_with("  unit=banana\n       ^^^^^^\n"), "{message}");
}

#[test]
fn input_with_no_modbus_says_so_in_every_format() {
    for (input, code, cause) in [
        (pcap(net::ETHERNET, &[vec![0; 60]]), 0, "1 packet of other traffic"),
        (pcap(147, &[]), 0, "it holds no traffic"),
        (vec![0xFF; 600], 0, "no good frame in 600 bytes"),
        (b"Dear all,\nthe meter failed.\n".to_vec(), 1, "2 lines"),
    ] {
        for format in FORMATS {
            let mut command = modtap();
            let done = command.args(["read", "-", "-f", format]).write_stdin(&*input).assert();
            let message = String::from_utf8_lossy(&done.get_output().stderr).into_owned();
            assert!(message.contains("no Modbus") && message.contains(cause), "{message}");
            done.code(code);
        }
    }
}
