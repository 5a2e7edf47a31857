//! Tells which event each raw record belongs to, and cuts a read that holds bytes of two.

use std::{collections::VecDeque, sync::mpsc::Receiver};

use crate::model::{Chunk, Encoding, Event, Record, Time};

/// What is known of the event that a record belongs to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tag {
    pub time: Option<Time>,
    pub is_wanted: bool,
}

/// Takes each record with its tag. A tick has its own time, and is wanted if the traffic before it is.
pub type Out<'a> = &'a mut dyn FnMut(Record, Tag);

/// The decoder counts the bytes of Modbus TCP apart from those of a serial line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stream {
    Serial,
    Mbap,
}

pub struct Cutter {
    copies: Receiver<Record>,
    /// Records that are taken from `copies` and not given out yet.
    pending: VecDeque<Record>,
    /// For each stream: how many bytes are given out, and where the events so far end.
    given: [u64; 2],
    reach: [u64; 2],
    /// The tag of the latest exchange. Exchanges whose frames alternate, as with a late reply, cannot
    /// be cut apart and share one.
    tag: Tag,
    /// The tags of the marks, gaps and line settings that are not given out yet.
    passed_on: VecDeque<Tag>,
}

impl Cutter {
    pub fn new(copies: Receiver<Record>) -> Self {
        let (pending, given, reach, tag, passed_on) = Default::default();
        Self { copies, pending, given, reach, tag, passed_on }
    }

    /// Takes the next event, and gives out what lies before it.
    pub fn event(&mut self, event: &Event, is_wanted: bool, out: Out<'_>) {
        let tag = Tag { time: event.time(), is_wanted };
        let Some((stream, start, end)) = self.extent(event) else {
            return self.passed_on.push_back(tag);
        };
        let stream = stream as usize;
        if start >= self.reach[stream] {
            self.reach[stream] = start;
            self.release(out);
            self.tag = tag;
        } else {
            self.tag.is_wanted |= is_wanted;
        }
        self.reach[stream] = self.reach[stream].max(end);
    }

    /// Gives out all that belongs to the events so far. Call it only while no exchange is open.
    pub fn release(&mut self, out: Out<'_>) {
        while let Some(mut record) =
            self.pending.pop_front().or_else(|| self.copies.try_recv().ok())
        {
            let stream = stream_of(&record);
            let tag = match &mut record {
                Record::Bytes(read) | Record::Mbap(read) => {
                    let stream = stream.unwrap_or(Stream::Serial) as usize;
                    let room = self.reach[stream].saturating_sub(self.given[stream]);
                    if room == 0 && !read.bytes.is_empty() {
                        return self.pending.push_front(record);
                    }
                    self.given[stream] += room.min(read.bytes.len() as u64);
                    let rest = split_off(&mut record, room);
                    rest.into_iter().for_each(|rest| self.pending.push_front(rest));
                    self.tag
                }
                Record::Event(_) => match self.passed_on.pop_front() {
                    Some(tag) => tag,
                    None => return self.pending.push_front(record),
                },
                Record::Tick(now) => Tag { time: Some(*now), ..self.tag },
                Record::LineErrors(_) => self.tag,
                _ => continue,
            };
            out(record, tag);
        }
    }

    /// The stream of an event's bytes, and from where to where they lie in it.
    fn extent(&mut self, event: &Event) -> Option<(Stream, u64, u64)> {
        match event {
            Event::Transaction(exchange) => {
                let frames = || exchange.frames().map(|(_, frame)| frame);
                let is_mbap = frames().any(|frame| frame.encoding == Encoding::Mbap);
                let start = frames().map(|frame| frame.offset).min()?;
                let end = frames().map(|frame| frame.offset + frame.wire.len() as u64).max()?;
                Some((if is_mbap { Stream::Mbap } else { Stream::Serial }, start, end))
            }
            Event::Noise(noise) => {
                let stream = self.next_stream();
                Some((stream, noise.offset, noise.offset + noise.bytes.len() as u64))
            }
            Event::Gap(_) | Event::Mark(_) | Event::Line { .. } => None,
        }
    }

    /// Noise does not say which stream it is of. It is that of the first bytes that no event has had.
    fn next_stream(&mut self) -> Stream {
        let mut counted = self.given;
        for index in 0.. {
            if index == self.pending.len() {
                let Ok(record) = self.copies.try_recv() else { break };
                self.pending.push_back(record);
            }
            let record = &self.pending[index];
            if let Some((stream, read)) = stream_of(record).zip(record.chunk()) {
                counted[stream as usize] += read.bytes.len() as u64;
                if counted[stream as usize] > self.reach[stream as usize] {
                    return stream;
                }
            }
        }
        Stream::Serial
    }
}

fn stream_of(record: &Record) -> Option<Stream> {
    match record {
        Record::Bytes(_) => Some(Stream::Serial),
        Record::Mbap(_) => Some(Stream::Mbap),
        _ => None,
    }
}

/// Leaves a read its first `length` bytes, and gives any others as a read with the same stamp.
fn split_off(record: &mut Record, length: u64) -> Option<Record> {
    let (read, kind): (_, fn(Chunk) -> Record) = match record {
        Record::Bytes(read) => (read, Record::Bytes),
        Record::Mbap(read) => (read, Record::Mbap),
        _ => return None,
    };
    let length = usize::try_from(length).ok().filter(|&length| length < read.bytes.len())?;
    let rest = Chunk { time: read.time, bytes: read.bytes[length..].into(), side: read.side };
    read.bytes.truncate(length);
    Some(kind(rest))
}
