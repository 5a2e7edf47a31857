use super::*;
use crate::{
    modbus::{Function, UnitId, checksum},
    model::{Check, Encoding, Reading, text::hex},
};

fn frame(encoding: Encoding, wire: Vec<u8>) -> Frame {
    let check = Check::of(encoding, &wire);
    Frame { offset: 0, wire: wire.into(), encoding, check, time: None, end: None }
}

fn wrapped(encoding: Encoding, body: &[u8]) -> Frame {
    let wire = match encoding {
        Encoding::Rtu => checksum::with_crc(body),
        Encoding::Mbap => [&[0, 1, 0, 0, 0, body.len() as u8], body].concat(),
        Encoding::Ascii => {
            format!(":{}{:02X}\r\n", hex::compact(body), checksum::lrc(body)).into_bytes()
        }
    };
    frame(encoding, wire)
}

fn exchange(encoding: Encoding, request: &str, response: &str) -> Transaction {
    let [request, response] = [request, response].map(|pdu| hex::parse(pdu).unwrap());
    let function = Function(request[0]);
    let [request, response] =
        [request, response].map(|pdu| Some(wrapped(encoding, &[&[1], &pdu[..]].concat())));
    Transaction::new(UnitId(1), function, request, response)
}

/// The specification's examples, each with one field of its reply or request.
const EXAMPLES: [(&str, &str, &str, &str); 19] = [
    ("01 0013 0013", "01 03 CD6B05", "Coil 37", "on"),
    ("02 00C4 0016", "02 03 ACDB35", "Input 196", "off"),
    ("03 006B 0003", "03 06 022B 0000 0064", "Register 107", "555 (0x022B)"),
    ("04 0008 0001", "84 02", "Exception", "2 Illegal Data Address"),
    ("05 00AC FF00", "05 00AC FF00", "Value", "on"),
    ("06 0001 0003", "06 0001 0003", "Value", "3 (0x0003)"),
    ("07", "07 6D", "Status outputs", "01101101"),
    ("08 0000 A537", "08 0000 A537", "Sub-function", "0 Return Query Data"),
    ("0B", "0B FFFF 0108", "Event count", "264"),
    ("0C", "0C 08 0000 0108 0121 2000", "Message count", "289"),
    ("0F 0013 000A 02 CD01", "0F 0013 000A", "Coil 28", "off"),
    ("10 0001 0002 04 000A 0102", "10 0001 0002", "Register 2", "258 (0x0102)"),
    ("11", "11 03 41 42 FF", "Server id and data", "\"AB\\xff\""),
    ("14 07 06 0004 0001 0002", "14 06 05 06 0DFE 0020", "Register +1", "32 (0x0020)"),
    ("15 09 06 0004 0007 0001 06AF", "15 09 06 0004 0007 0001 06AF", "Record", "7"),
    ("16 0004 00F2 0025", "16 0004 00F2 0025", "OR mask", "0x0025 (0000000000100101)"),
    ("17 0003 0001 000E 0001 02 00FF", "17 02 00FE", "Register 14", "255 (0x00FF)"),
    ("18 04DE", "18 0006 0002 01B8 1284", "Register +0", "440 (0x01B8)"),
    ("2B 0E 01 00", "2B 0E 01 01 00 00 01 02 05 56322E3131", "Value", "\"V2.11\""),
];
const ENCODINGS: [Encoding; 3] = [Encoding::Rtu, Encoding::Ascii, Encoding::Mbap];

fn assert_every_byte_has_a_field(transaction: &Transaction) {
    let fields = fields(transaction);
    for (role, frame) in transaction.frames() {
        let mut named = vec![false; frame.wire.len()];
        for (_, bytes) in
            fields.iter().filter(|f| f.depth > 0).flat_map(|f| &f.bytes).filter(|b| b.0 == role)
        {
            named[bytes.clone()].fill(true);
        }
        assert!(named.iter().all(|&named| named), "{fields:#?}");
    }
}

#[test]
fn every_function_is_explained_to_its_last_byte_in_every_encoding() {
    for (request, response, name, value) in EXAMPLES {
        for encoding in ENCODINGS {
            let transaction = exchange(encoding, request, response);
            let fields = fields(&transaction);
            assert!(fields.iter().any(|f| f.name == name && f.value == value), "{fields:#?}");
            assert!(fields.iter().all(|field| field.name != "Unexplained"), "{fields:#?}");
            assert_every_byte_has_a_field(&transaction);
        }
    }
}

#[test]
fn cut_and_damaged_frames_keep_every_byte() {
    let mut random = fastrand::Rng::with_seed(1);
    for (request, response, ..) in EXAMPLES.repeat(20) {
        let encoding = ENCODINGS[random.usize(..3)];
        let mut transaction = exchange(encoding, request, response);
        for whole in transaction.request.iter_mut().chain(&mut transaction.response) {
            let mut wire = whole.wire.clone();
            wire[random.usize(..whole.wire.len())] = random.u8(..);
            wire.truncate(random.usize(..2 * wire.len()));
            *whole = frame(encoding, wire.into_vec());
        }
        assert_every_byte_has_a_field(&transaction);
    }
}

#[test]
fn a_value_points_at_its_registers() {
    for (encoding, bytes) in ENCODINGS.into_iter().zip([5..9, 11..19, 11..15]) {
        let mut transaction = exchange(encoding, "03 006B 0003", "03 06 022B 0000 0064");
        let value = Value {
            operation: Operation::Read,
            address: 108,
            width: 2,
            name: "energy".into(),
            label: "Energy".into(),
            reading: Reading::Decimal { digits: 100, places: 0 },
            unit: Some("Wh".into()),
            text: None,
            flags: None,
            offsets: None,
            state: None,
            class: Default::default(),
        };
        let (device, values, notes) = ("meter".into(), vec![value], Vec::new());
        transaction.dissection =
            Some(Dissection { device, inferred: false, values, notes, exception: None }.into());
        let expected = Field::new(1, "Energy", "100 Wh", Some((Role::Response, bytes)));
        assert_eq!(fields(&transaction).pop(), Some(expected));
    }
}

#[test]
fn only_a_serial_request_to_unit_0_is_called_a_broadcast() {
    for (encoding, expected) in [(Encoding::Rtu, "0 (broadcast)"), (Encoding::Mbap, "0")] {
        let write = || Some(wrapped(encoding, &[0, 6, 0, 1, 0, 3]));
        let fields = fields(&Transaction::new(UnitId(0), Function(6), write(), write()));
        let units = fields.iter().filter(|field| field.name == "Unit");
        assert_eq!(units.map(|field| &*field.value).collect::<Vec<_>>(), [expected, "0"]);
    }
}
