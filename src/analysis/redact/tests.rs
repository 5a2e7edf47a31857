use super::*;
use crate::{
    device::Devices,
    modbus::checksum,
    model::{Check, Encoding, Lang, Reading, Status, text::hex},
};

fn bytes(text: &str) -> Vec<u8> {
    hex::parse(text).unwrap()
}

fn frame(encoding: Encoding, wire: Vec<u8>) -> Frame {
    let check = Check::of(encoding, &wire);
    Frame { offset: 0, wire: wire.into(), encoding, check, time: None, end: None }
}

/// An RTU exchange of two bodies, which get their CRCs.
fn rtu(request: &str, reply: &str) -> Transaction {
    let head = bytes(request);
    let [request, reply] =
        [request, reply].map(|body| Some(frame(Encoding::Rtu, checksum::with_crc(&bytes(body)))));
    Transaction::new(UnitId(head[0]), Function(head[1]), request, reply)
}

fn redacted(exchange: Transaction, except: &[&str]) -> Transaction {
    let patterns: Vec<_> = except.iter().map(|&pattern| pattern.to_owned()).collect();
    let except = (!except.is_empty()).then(|| Only::parse(&patterns).unwrap());
    let devices = Devices::new(&["12=eaton-iq200".to_owned()], Lang::En).unwrap();
    let mut event = Event::Transaction(exchange);
    devices.relabel(&mut event);
    let event = Redactor::new(&Redaction { except }).event(&event, &devices);
    event.transaction().unwrap().clone()
}

fn bodies(exchange: &Transaction) -> Vec<String> {
    exchange.frames().map(|(_, frame)| hex::spaced(&frame.body())).collect()
}

#[test]
fn each_function_keeps_its_layout_and_loses_its_data() {
    // The specification's examples, with xx for what is data.
    for [request, reply] in [
        ["01 01 00 13 00 13", "01 01 03 xx xx xx"],
        ["01 03 00 6B 00 02", "01 03 04 xx xx xx xx"],
        ["01 06 00 01 xx xx", "01 06 00 01 xx xx"],
        ["01 07", "01 07 xx"],
        ["01 08 00 00 xx xx", "01 08 00 00 xx xx"],
        ["01 0B", "01 0B xx xx xx xx"],
        ["01 0C", "01 0C 08 xx xx xx xx xx xx xx xx"],
        ["01 0F 00 13 00 0A 02 xx xx", "01 0F 00 13 00 0A"],
        ["01 10 00 01 00 02 04 xx xx xx xx", "01 10 00 01 00 02"],
        ["01 11", "01 11 03 xx xx xx"],
        ["01 14 07 06 00 04 00 01 00 02", "01 14 06 05 06 xx xx xx xx"],
        ["01 15 09 06 00 04 00 07 00 01 xx xx", "01 15 09 06 00 04 00 07 00 01 xx xx"],
        ["01 16 00 04 xx xx xx xx", "01 16 00 04 xx xx xx xx"],
        ["01 17 00 03 00 01 00 0E 00 01 02 xx xx", "01 17 02 xx xx"],
        ["01 18 04 DE", "01 18 00 06 00 02 xx xx xx xx"],
        ["01 2B 0E 01 00", "01 2B 0E 01 01 00 00 02 00 02 xx xx 01 01 xx"],
        ["01 41 xx xx", "01 41 xx xx xx"],
        ["01 03 00 6B 00 02", "01 83 02"],
        // A byte count that does not fit.
        ["01 03 00 6B 00 02", "01 03 09 xx xx xx xx"],
    ] {
        let heard = rtu(&request.replace("xx", "A7"), &reply.replace("xx", "A7"));
        let redacted = redacted(heard, &[]);
        assert_eq!(bodies(&redacted), [request, reply].map(|body| body.replace("xx", "00")));
        assert!(redacted.frames().all(|(_, it)| Check::of(it.encoding, &it.wire) == Check::Ok));
        assert!(redacted.accesses().all(|access| access.data.is_none()), "{request}");
    }
}

#[test]
fn ascii_and_tcp_frames_and_a_swapped_crc_stay_what_they_are() {
    let swapped = [&bytes("01 03 02 00 00")[..], &[0x44, 0xB8]].concat();
    for (encoding, heard, expected) in [
        (Encoding::Ascii, b":0103021234B4\r\n".to_vec(), b":0103020000FA\r\n".to_vec()),
        (
            Encoding::Mbap,
            bytes("0007 0000 0005 01 03 02 1234"),
            bytes("0007 0000 0005 01 03 02 0000"),
        ),
        (Encoding::Rtu, bytes("01 03 02 12 34 33 B5"), swapped),
    ] {
        let heard = frame(encoding, heard);
        assert!(heard.is_intact());
        let reply = frames::intact(&heard, Role::Response, &[]);
        assert_eq!(
            (&reply.wire[..], Check::of(encoding, &reply.wire)),
            (&expected[..], heard.check)
        );
    }
}

#[test]
fn a_damaged_reply_keeps_its_flipped_bit_or_else_only_what_the_request_shows() {
    let with_reply = |wire: Vec<u8>| {
        let response = Some(frame(Encoding::Rtu, wire));
        let heard =
            Transaction { response, status: Status::Corrupt, ..rtu("05 03 00 00 00 02", "05") };
        redacted(heard, &["0-1"]).response.unwrap().wire.to_vec()
    };
    let mut flipped = checksum::with_crc(&bytes("05 03 04 A7 A7 A7 A7"));
    flipped[4] ^= 0x10;
    let reply = with_reply(flipped);
    assert_eq!(
        (&reply[..7], checksum::flipped_bit(&reply)),
        (&bytes("05 03 04 00 10 00 00")[..], Some((4, 4)))
    );
    assert_eq!(with_reply(bytes("05 03 04 A7 A7 A7")), bytes("05 03 04 00 00 00"));
    assert_eq!(with_reply(bytes("A7 05 03 A7 A7 A7")), bytes("EE 05 03 00 00 00"));
    assert_eq!(with_reply(bytes("A7 A7 A7 A7 A7")), bytes("EE EE 00 00 00"));
}

#[test]
fn a_kept_field_stays_in_the_bytes_and_its_neighbour_does_not() {
    let heard = rtu("0C 03 00 88 00 04", "0C 03 08 43 55 66 80 43 20 30 40");
    let kept = redacted(heard, &["current_a"]);
    assert_eq!(bodies(&kept)[1], "0C 03 08 43 55 66 80 00 00 00 00");
    let [a, b] = kept.values() else { panic!("{kept:?}") };
    assert_eq!((a.to_string(), b.to_string()), ("213.4 A".to_owned(), "redacted".to_owned()));
    // A second pass cannot bring back what the first removed.
    let again = redacted(kept, &["current_*"]);
    assert_eq!(again.redacted.as_ref().unwrap().kept, [0x88, 0x89]);
    assert_eq!(again.values()[1].reading, Reading::Null);
}

#[test]
fn raw_registers_and_bits_are_kept_by_their_addresses() {
    let registers = redacted(rtu("01 04 00 07 00 03", "01 04 06 11 11 22 22 33 33"), &["8"]);
    assert_eq!(bodies(&registers)[1], "01 04 06 00 00 22 22 00 00");
    let cells: Vec<_> = registers.unnamed().iter().map(|cell| (cell.address, cell.value)).collect();
    assert_eq!(cells, [(8, 0x2222)]);
    let bits = redacted(rtu("01 01 00 00 00 0A", "01 01 02 FF 03"), &["1", "9"]);
    assert_eq!(bodies(&bits)[1], "01 01 02 02 02");
    let coil = redacted(rtu("01 05 00 09 FF 00", "01 05 00 09 FF 00"), &["coil:9"]);
    assert_eq!(bodies(&coil)[0], "01 05 00 09 FF 00");
}

#[test]
fn a_reply_that_was_no_copy_of_its_request_does_not_become_one() {
    let differing = redacted(rtu("01 41 11 11", "01 41 22 22"), &[]);
    assert_ne!(bodies(&differing)[0], bodies(&differing)[1]);
}
