//! Takes a target's records through the rest of the pipeline, and checks what comes out.

use std::{cell::RefCell, io, rc::Rc};

use crate::{
    analysis::{
        doctor::{Doctor, Layout},
        explain,
    },
    decode::Decoder,
    device::Devices,
    input::SourceInfo,
    model::{Event, LineSettings, Record},
    output::{Closing, Exporter, Format, Opening, Sink},
};

pub fn decode(records: impl Iterator<Item = Record>) -> Vec<Event> {
    let (mut decoder, mut events) = (Decoder::new(LineSettings::default()), Vec::new());
    records.for_each(|record| _ = decoder.push(record, &mut events));
    decoder.finish(&mut events);
    events
}

/// Checks that the frames and the noise, laid end to end, are the stream.
pub fn assert_tiled(events: &[Event], stream: &[u8]) {
    let mut spans: Vec<(u64, &[u8])> = Vec::new();
    for event in events {
        match event {
            Event::Noise(noise) => spans.push((noise.offset, &noise.bytes)),
            Event::Transaction(it) => spans.extend(it.frames().map(|(_, f)| (f.offset, &*f.wire))),
            _ => panic!("a bus reports only transactions and noise: {event:?}"),
        }
    }
    spans.sort_unstable();
    let mut end = 0;
    for (offset, bytes) in spans {
        assert!(offset == end as u64 && !bytes.is_empty(), "a span at {offset} follows {end}");
        assert_eq!(bytes, &stream[end..end + bytes.len()]);
        end += bytes.len();
    }
    assert_eq!(end, stream.len());
}

/// Labels, diagnoses, explains and exports the events.
pub fn consume(mut events: Vec<Event>, mut devices: Devices) {
    let mut doctor = Doctor::new(LineSettings::default());
    for event in &mut events {
        if let Event::Transaction(transaction) = event {
            devices.label(transaction);
            for (role, range) in explain::fields(transaction).into_iter().filter_map(|f| f.bytes) {
                let mut frames = transaction.frames();
                assert!(
                    frames.any(|(of, frame)| of == role && frame.wire.get(range.clone()).is_some())
                );
            }
        }
        // Searching much noise for an inverted line would take nearly all of a fuzzer's time.
        if !matches!(event, Event::Noise(noise) if noise.offset + noise.bytes.len() as u64 > 64) {
            doctor.observe(event, &devices);
        }
    }
    let layout = Layout { width: 80, wraps_rows: true, zone: jiff::tz::TimeZone::UTC };
    let page = doctor.report(&devices).page("fuzz", &layout);
    let text = String::from_utf8(export(Format::Text, &events)).expect("text is UTF-8");
    assert!(!(page + &text).contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
    serde_json::from_slice::<serde::de::IgnoredAny>(&export(Format::Json, &events)).expect("JSON");
    let table = export(Format::Csv, &events);
    assert!(csv::Reader::from_reader(&*table).records().all(|row| row.is_ok()));
    export(Format::Pcapng, &events);
}

#[derive(Clone, Default)]
struct Shared(Rc<RefCell<Vec<u8>>>);

impl io::Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn export(format: Format, events: &[Event]) -> Vec<u8> {
    let (written, source) = (Shared::default(), SourceInfo::default());
    let opening = Opening { source: &source, filter: None, narrowing: &Default::default() };
    let mut exporter = Exporter::begin(format, &opening, Sink::Stream(Box::new(written.clone())));
    let all = events.iter().try_for_each(|event| exporter.event(event, None));
    all.and_then(|()| exporter.end(&Closing::default())).expect("memory takes any output");
    written.0.take()
}
