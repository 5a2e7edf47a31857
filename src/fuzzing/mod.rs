//! What the fuzz targets in `fuzz/` run. Each takes any bytes, and panics if a promise is broken.

mod clues;
mod downstream;
mod filters;
mod flags;
mod script;

pub use clues::clue;
pub use filters::filter;
pub use flags::{only, settings};

use std::{fs, sync::Arc};

pub(crate) use self::downstream::assert_tiled;
use self::downstream::{consume, decode};
use crate::{
    device::{self, Devices},
    import,
    input::{Stop, file},
    modbus::checksum::with_crc,
    model::{Chunk, Event, Record},
    output::mqtt::Address,
    run::Feed,
};

/// Reads, pauses and frames on a serial bus.
pub fn segmenter(data: &[u8]) {
    let chunks = script::serial(data);
    let stream: Vec<u8> = chunks.iter().flat_map(|chunk| chunk.bytes.clone()).collect();
    let events = decode(chunks.iter().cloned().map(Record::Bytes));
    assert_tiled(&events, &stream);
    // A tick before each read is what a live run may add, and it shuts the fast lane.
    let ticked =
        |chunk: Chunk| chunk.time.map(Record::Tick).into_iter().chain([Record::Bytes(chunk)]);
    assert_eq!(decode(chunks.into_iter().flat_map(ticked)), events);
    consume(events, Devices::default());
}

/// A request and a reply with good CRCs, sent to each built-in device in turn.
pub fn pdu(data: &[u8]) {
    let [device, length, pdus @ ..] = data else { return };
    let catalog = device::Catalog::default();
    let built_in: Vec<_> = catalog.listed().collect();
    let spec = format!("1={}", built_in[usize::from(*device) % built_in.len()].id());
    let devices = Devices::new(&[spec], Default::default()).expect("a built-in dissector");
    let (request, reply) = pdus.split_at(pdus.len().min((*length).into()));
    consume(exchange(request, reply), devices);
}

/// A file whose kind is to be recognised: a log, a table, a dump or a report.
pub fn text_log(data: &[u8]) {
    read(data, None);
}

/// The arguments of `modtap decode`, parted by zeros.
pub fn paste(data: &[u8]) {
    let words: Vec<_> = String::from_utf8_lossy(data).split('\0').map(str::to_owned).collect();
    consume(crate::cli::decode::explained(&words), Devices::default());
}

/// A pcap or pcapng file.
pub fn capture_file(data: &[u8]) {
    read(data, Some(file::Format::Pcap));
}

/// A logic analyser's CSV: each byte is a wait and the new levels of three channels.
pub fn levels(data: &[u8]) {
    let rows = data.iter().scan(0, |now, byte| {
        *now += u32::from(byte >> 3).pow(2);
        Some(format!("{now},{},{},{}\n", byte & 1, byte >> 1 & 1, byte >> 2 & 1))
    });
    read(format!("us,a,b,c\n{}", rows.collect::<String>()).as_bytes(), None);
}

/// Segments of a few connections, in any order.
pub fn tcp(data: &[u8]) {
    consume(decode(script::network(data).into_iter().map(Record::Packet)), Devices::default());
}

/// A dissector file; if it is accepted, its own text is then read through it as registers.
pub fn dissector(data: &[u8]) {
    let source = device::Source::new("fuzz.toml", String::from_utf8_lossy(data).into_owned());
    let Ok(checked) = source.check() else { return };
    let dissector = Arc::new(checked.dissector);
    let registers: Vec<u8> = data.iter().rev().copied().cycle().take(64).collect();
    let reads = dissector.fields().iter().take(8).flat_map(|field| {
        let [high, low] = field.address.to_be_bytes();
        [3, 4].map(|code| exchange(&[code, high, low, 0, 32], &[&[code, 64], &*registers].concat()))
    });
    let events: Vec<Event> = reads.flatten().collect();
    let mut devices = Devices::default();
    if let Some(first) = events.iter().find_map(Event::transaction) {
        devices.assign(first.key(), Some(dissector));
    }
    consume(events, devices);
}

/// A register list. It may be refused, but never because the importer wrote a bad dissector.
pub fn table_import(data: &[u8]) {
    let (options, mut report) = (import::table::Options::default(), import::Report::default());
    if let Err(error) =
        import::table::import(data, ["list.csv", "list"], &options, None, &mut report)
    {
        assert!(!error.to_string().contains("no valid dissector"), "{error:#}");
    }
}

/// Another tool's file. Every field that it gives must make a valid dissector, or be left out.
pub fn tool_import(data: &[u8]) {
    let mut report = import::Report::default();
    let devices = import::tools::read(data, None, &Default::default(), None, &mut report);
    for device in devices.into_iter().flatten().flatten() {
        if let Err(error) = device.into_dissector("map", &mut report) {
            assert!(!error.to_string().contains("no valid dissector"), "{error:#}");
        }
    }
}

/// The URL of `--mqtt`. Whatever is accepted must read back the same from its parts.
pub fn broker_url(data: &[u8]) {
    let Ok(address) = String::from_utf8_lossy(data).parse::<Address>() else { return };
    let scheme = if address.has_tls { "mqtts" } else { "mqtt" };
    let user = address.user.as_deref().unwrap_or_default();
    assert_eq!(format!("{scheme}://{user}@{address}").parse(), Ok(address));
}

/// The events of two PDUs of unit 1.
fn exchange(request: &[u8], reply: &[u8]) -> Vec<Event> {
    let frame = |pdu: &[u8]| Record::Bytes(Chunk::new(None, with_crc(&[&[1], pdu].concat())));
    decode([frame(request), frame(reply)].into_iter())
}

fn read(data: &[u8], format: Option<file::Format>) {
    let stored = tempfile::NamedTempFile::new().expect("a temporary file");
    fs::write(&stored, data).expect("room for the input");
    let options = file::Options { format, ..file::Options::default() };
    let Ok(source) = file::open(&[stored.path().into()], &options, &Stop::default()) else {
        return;
    };
    let (feed, mut events) = (Feed::start(source, &Stop::default(), || {}), Vec::new());
    loop {
        let batch = feed.wait();
        events.extend(batch.events);
        if batch.end.is_some() {
            return consume(events, Devices::default());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Target = fn(&[u8]);

    const TARGETS: [(&str, Target); 15] = [
        ("clue", clue),
        ("segmenter", segmenter),
        ("pdu", pdu),
        ("text_log", text_log),
        ("paste", paste),
        ("capture_file", capture_file),
        ("levels", levels),
        ("tcp", tcp),
        ("only", only),
        ("settings", settings),
        ("dissector", dissector),
        ("table_import", table_import),
        ("tool_import", tool_import),
        ("filter", filter),
        ("broker_url", broker_url),
    ];

    #[test]
    fn random_bytes_break_no_promise() {
        let mut random = fastrand::Rng::with_seed(1);
        for (_, target) in TARGETS.repeat(20) {
            target(&(0..random.usize(..300)).map(|_| random.u8(..)).collect::<Vec<_>>());
        }
    }

    #[test]
    fn inputs_that_found_a_fault_find_none() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/fuzz");
        for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            let (_, target) = TARGETS.iter().find(|(of, _)| name.starts_with(of)).unwrap();
            println!("{name}");
            target(&fs::read(entry.path()).unwrap());
        }
    }
}
