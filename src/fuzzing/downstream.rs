//! Takes a target's records through the rest of the pipeline, and checks what comes out.

use std::{cell::RefCell, io, rc::Rc};

use crate::{
    analysis::{Needs, doctor::Layout, explain},
    decode::Decoder,
    device::Devices,
    input::SourceInfo,
    model::{Event, LineSettings, Record},
    output::{self, Format, Narrowing, Sink},
    run::{Batch, End, Output, Run},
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

/// Labels, diagnoses, explains, exports and redacts the events.
pub fn consume(mut events: Vec<Event>, devices: Devices) {
    // Searching much noise for an inverted line would take nearly all of a fuzzer's time.
    events.retain(
        |it| !matches!(it, Event::Noise(noise) if noise.offset + noise.bytes.len() as u64 > 64),
    );
    let source = SourceInfo::default();
    let (plain, redacted) = (
        Narrowing::default(),
        Narrowing { redaction: Some(Default::default()), ..Narrowing::default() },
    );
    let forms = [
        (Format::Text, &plain),
        (Format::Json, &plain),
        (Format::Csv, &plain),
        (Format::Pcapng, &plain),
        (Format::Html, &plain),
        (Format::Json, &redacted),
    ];
    let written = forms.map(|_| Shared::default());
    let mut writers: Vec<_> = (forms.iter().zip(&written))
        .map(|(&(format, narrowing), to)| {
            output::begin(format, narrowing, &source, Sink::Stream(Box::new(to.clone())))
        })
        .collect();
    let (mut run, mut explainer) = (Run::new(source, devices), Explainer);
    let mut outputs: Vec<&mut dyn Output> = vec![&mut explainer];
    outputs.extend(writers.iter_mut().map(|writer| writer as &mut dyn Output));
    let mut batch = Batch { events, end: Some(End::Complete), ..Batch::default() };
    run.take(&mut batch, &mut outputs).expect("memory takes any output");

    let [text, json, table, _, _, redacted] = written.map(|to| to.0.take());
    let layout = Layout { width: 80, wraps_rows: true, zone: jiff::tz::TimeZone::UTC };
    let page = run.analysis.doctor.report(&run.devices).page("fuzz", &layout);
    let text = String::from_utf8(text).expect("text is UTF-8");
    assert!(!(page + &text).contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
    for json in [json, redacted] {
        serde_json::from_slice::<serde::de::IgnoredAny>(&json).expect("JSON");
    }
    assert!(csv::Reader::from_reader(&*table).records().all(|row| row.is_ok()));
}

/// Checks that each field lies within its frame.
struct Explainer;

impl Output for Explainer {
    fn needs(&self) -> Needs {
        Needs::LABELS
    }

    fn event(&mut self, event: &Event, _: &Run) -> io::Result<()> {
        let Event::Transaction(exchange) = event else { return Ok(()) };
        for (role, range) in explain::fields(exchange).into_iter().filter_map(|it| it.bytes) {
            let mut frames = exchange.frames();
            assert!(
                frames.any(|(of, frame)| of == role && frame.wire.get(range.clone()).is_some())
            );
        }
        Ok(())
    }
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
