use std::{sync::mpsc, time::Duration};

use super::{cutter::Cutter, windows::Windows, *};
use crate::{
    decode::Decoder,
    model::{Chunk, LineSettings, text::hex},
};

const SECOND: i64 = 1_000_000_000;

fn read(second: i64, bytes: &[u8]) -> Record {
    Record::Bytes(Chunk::new(Some(Time::utc(second * SECOND)), bytes.to_vec()))
}

#[test]
fn reads_of_any_size_are_cut_where_the_wanted_exchange_begins_and_ends() {
    let exchange = hex::parse("0C 03 00 88 00 02 45 3C 0C 03 04 43 55 66 80 09 67").unwrap();
    for size in 1..40 {
        let (copy, copies) = mpsc::channel();
        let (mut decoder, mut events) = (Decoder::new(LineSettings::default()), Vec::new());
        for bytes in exchange.repeat(5).chunks(size) {
            copy.send(read(1, bytes)).unwrap();
            decoder.push(read(1, bytes), &mut events);
        }
        decoder.finish(&mut events);
        let (mut cutter, mut kept) = (Cutter::new(copies), [Vec::new(), Vec::new()]);
        let mut keep = |record: Record, tag: cutter::Tag| {
            kept[usize::from(tag.is_wanted)].extend_from_slice(&record.chunk().unwrap().bytes);
        };
        for (index, event) in events.iter().enumerate() {
            cutter.event(event, index == 2, &mut keep);
        }
        cutter.release(&mut keep);
        assert_eq!(kept, [exchange.repeat(4), exchange.clone()], "reads of {size}");
    }
}

/// A read each second from 0 to 29, with a match at each of `matches`, as the text of what is written.
fn written(matches: &[i64]) -> String {
    let (before, after) = (Duration::from_secs(2), Duration::from_secs(1));
    let mut windows = Windows::new(Margins { before, after });
    for second in 0..30 {
        let time = Time::utc(second * SECOND);
        windows.push(read(second, &[1]), time);
        if matches.contains(&second) {
            windows.open(time, time);
        }
        windows.drop_before(time);
    }
    windows.finish();
    let word = |record: &Record| {
        let kind = if record.event().is_some() { "gap" } else { "" };
        format!("{kind}{}", record.time().unwrap().nanos / SECOND)
    };
    windows.ready.iter().map(word).collect::<Vec<_>>().join(" ")
}

#[test]
fn windows_that_meet_are_one_and_a_gap_stands_for_all_else() {
    assert_eq!(written(&[]), "");
    assert_eq!(written(&[1]), "0 1 2 gap3");
    assert_eq!(written(&[5, 6, 10, 20]), "gap2 3 4 5 6 7 8 9 10 11 gap12 18 19 20 21 gap22");
}

#[test]
fn the_oldest_reads_give_way_when_the_memory_is_full() {
    let mut windows = Windows::new(Margins { before: Duration::MAX, after: Duration::ZERO });
    let bytes = vec![0; windows::MEMORY / 4];
    (0..6).for_each(|second| windows.push(read(second, &bytes), Time::utc(second * SECOND)));
    windows.open(Time::utc(5 * SECOND), Time::utc(5 * SECOND));
    assert!(windows.has_overflowed);
    assert_eq!(windows.ready[0], gap(Some(Time::utc(2 * SECOND))));
    assert_eq!(windows.ready.len(), 4);
}
