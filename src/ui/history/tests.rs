use std::{sync::Arc, time::Duration};

use super::*;
use crate::{
    model::{GapReason, *},
    ui::tests::bus::{self, at},
};

fn awkward_events() -> Vec<Event> {
    let link = Some(Arc::new(Link {
        transport: Transport::Udp,
        client: "[::1]:50000".parse().unwrap(),
        server: "10.0.0.5:502".parse().unwrap(),
    }));
    let frame = |nanos, clock, offset, encoding, check| Frame {
        offset,
        wire: vec![0xFF; 300].into(),
        encoding,
        check,
        time: Some(Time { nanos, clock }),
        end: None,
    };
    let readings = [
        Reading::Null,
        Reading::Bool(true),
        Reading::Decimal { digits: i128::MIN, places: 3 },
        Reading::F32(-1.5e-30),
        Reading::F64(f64::MAX),
        Reading::Text("电压\x1b".to_owned()),
    ];
    let values = readings.map(|reading| bus::value(7, "名称", reading)).to_vec();
    let notes = vec![Note::new(note::RETRY, "again")];
    let dissection = Dissection {
        device: "x".into(),
        inferred: true,
        values,
        notes: notes.clone(),
        exception: None,
    };
    let extreme = Transaction {
        status: Status::Corrupt,
        request: Some(frame(i64::MAX, Clock::Local, u64::MAX, Encoding::Ascii, Check::Swapped)),
        response: Some(frame(i64::MIN, Clock::Elapsed, 0, Encoding::Mbap, Check::Bad)),
        latency: Some(Duration::MAX),
        link: link.clone(),
        notes,
        dissection: Some(Box::new(dissection)),
        ..bus::read(0, 255, 0, &[1])
    };
    let (time, bytes) = (at(5), vec![0, 0xFF]);
    vec![
        Event::Transaction(extreme),
        Event::Transaction(bus::read(1, 12, 136, &[0x4355, 0x6680])),
        Event::Transaction(bus::unanswered(2, 9)),
        Event::Noise(Noise {
            time: None,
            offset: 9,
            bytes,
            kind: NoiseKind::Echo,
            link,
            redacted: Some(Arc::default()),
        }),
        Event::Gap(Gap { time, lost_bytes: Some(4), reason: GapReason::from_stored("unplugged") }),
        Event::Mark(Mark { time, text: "pump on".to_owned() }),
        Event::Line { time, settings: LineSettings { baud: Some(9600), framing: None } },
    ]
}

#[test]
fn every_kind_of_event_comes_back_as_it_went_in_across_blocks() {
    let events = awkward_events();
    let events = || events.iter().cycle().take(10_000);
    let mut history = History::new(Limits::default());
    events().for_each(|event| history.push(event));
    assert!(history.full.len() > 1);
    for (n, event) in (0..).zip(events()) {
        assert_eq!(history.get(id_of(n)).as_ref(), Some(event));
    }
    assert_eq!(history.get(history.end()), None);
}

#[test]
fn the_limit_has_room_for_a_million_replies_of_100_registers() {
    let mut history = History::new(Limits::default());
    for n in 0..20_000 {
        history.push(&Event::Transaction(bus::read(n * 250, 1, 0, &[0xABCD; 100])));
    }
    let each = history.full_bytes as f64 / history.open.first() as f64;
    assert!(each * 1e6 < Limits::default().bytes as f64, "{each} bytes each");
}

#[test]
fn a_later_mark_is_read_right_after_its_event() {
    let mut history = History::new(Limits::default());
    (0..2).for_each(|n| history.push(&Event::Transaction(bus::unanswered(n, 1))));
    history.insert_mark(id_of(0), Mark { time: None, text: "here".to_owned() });
    let mut next = 0;
    let events = std::iter::from_fn(|| history.advance(&mut next, history.end()));
    let marks: Vec<_> = events.map(|(_, event)| matches!(event, Event::Mark(_))).collect();
    assert_eq!(marks, [false, true, false]);
}
