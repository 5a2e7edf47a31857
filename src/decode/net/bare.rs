//! Modbus TCP with no packets around it: logs, pastes and gateways.

use super::{
    mbap::Session,
    timeline::{Due, Stamp, Stamped, Timeline},
};
use crate::model::{Chunk, Event, Time};

/// Frames and pairs the messages of one conversation.
#[derive(Default)]
pub struct BareMbap {
    session: Session,
    timeline: Timeline,
    settled: Vec<Stamped>,
    chunks: u64,
    bytes: u64,
}

impl BareMbap {
    pub fn push(&mut self, chunk: &Chunk, out: &mut Vec<Event>) {
        if let Some(now) = chunk.time {
            self.tick(now, out);
        }
        let stamp = Stamp { packet: self.chunks, offset: self.bytes, time: chunk.time };
        self.chunks += 1;
        self.bytes += chunk.bytes.len() as u64;
        let side = usize::from(chunk.side.unwrap_or(0) % 2);
        self.session.push(side, stamp, &chunk.bytes, &mut self.settled);
        self.release(out);
        while self.timeline.is_full()
            && let Some(oldest) = self.session.oldest()
        {
            self.settle(Due::Limit(oldest.packet), out);
        }
    }

    pub fn tick(&mut self, now: Time, out: &mut Vec<Event>) {
        self.settle(Due::Overdue(now), out);
    }

    /// The time of the oldest bytes that are in no event yet.
    pub fn open_since(&self) -> Option<Time> {
        self.session.oldest()?.time
    }

    /// Takes note that the client has stopped waiting for its last request's reply.
    pub fn give_up(&mut self) {
        self.session.give_up();
    }

    /// Decides all that is open, at a gap or at the end.
    pub fn flush(&mut self, out: &mut Vec<Event>) {
        self.settle(Due::All, out);
    }

    fn settle(&mut self, due: Due, out: &mut Vec<Event>) {
        self.session.settle(due, &mut self.settled);
        self.release(out);
    }

    fn release(&mut self, out: &mut Vec<Event>) {
        self.timeline.extend(self.settled.drain(..));
        self.timeline.release(self.session.oldest(), out);
    }
}
