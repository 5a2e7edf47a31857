//! One serial byte stream, from chunks to events.

mod pair;
mod segment;
#[cfg(test)]
mod tests;

pub use self::segment::{is_glitch, start_of_cut_reply};
use self::{
    pair::Pairer,
    segment::{Segmenter, Span},
};
use crate::model::{ChunkRef, Event, Hint, LineSettings, Time};

/// Frames (RTU and ASCII) and pairs the bytes of one bus.
pub struct Bus {
    segmenter: Segmenter,
    spans: Vec<Span>,
    pairer: Pairer,
}

impl Bus {
    pub fn new(line: LineSettings) -> Self {
        Self { segmenter: Segmenter::new(line), spans: Vec::new(), pairer: Pairer::default() }
    }

    /// Call it after [`Bus::flush`].
    pub fn set_line(&mut self, line: LineSettings) {
        self.segmenter.set_line(line);
    }

    #[inline(always)]
    pub fn push(&mut self, read: ChunkRef<'_>, out: &mut Vec<Event>) {
        if read.bytes.is_empty() {
            return;
        }
        // Every read ticks, so that a live run's own ticks cannot change what it reports.
        if let Some(now) = read.time {
            self.tick(now, out);
        }
        self.segmenter.push(&read, &mut self.spans);
        self.pair(out);
    }

    /// Acts on what a log says besides its bytes.
    pub fn hint(&mut self, hint: Hint, out: &mut Vec<Event>) {
        if let Hint::FrameWithoutCrc(chunk) | Hint::Wrapper(chunk) = &hint
            && let Some(now) = chunk.time
        {
            self.tick(now, out);
        }
        let Self { segmenter, spans, .. } = self;
        match &hint {
            Hint::Master(side) => segmenter.set_master(*side),
            Hint::FrameWithoutCrc(chunk) => segmenter.push_without_crc(&chunk.borrowed(), spans),
            Hint::Wrapper(chunk) => segmenter.push_wrapper(&chunk.borrowed(), spans),
            Hint::GaveUp(_) | Hint::BadChecksum | Hint::SplitRequest => segmenter.decide_all(spans),
        }
        self.pair(out);
        match hint {
            Hint::GaveUp(time) => self.pairer.give_up(time, out),
            Hint::BadChecksum => self.pairer.mark_rejected(out),
            Hint::SplitRequest => self.pairer.mark_split(out),
            Hint::Master(_) | Hint::FrameWithoutCrc(_) | Hint::Wrapper(_) => {}
        }
    }

    /// Reports what is settled by silence up to `now`.
    #[inline(always)]
    pub fn tick(&mut self, now: Time, out: &mut Vec<Event>) {
        self.segmenter.tick(now, &mut self.spans);
        self.pair(out);
        // Undecided bytes may be a reply, so for pairing the clock stops where they begin.
        self.pairer.tick(self.segmenter.undecided_since().unwrap_or(now), out);
    }

    /// The time of the oldest bytes that are in no event yet.
    pub fn open_since(&self) -> Option<Time> {
        self.pairer.open_since().or_else(|| self.segmenter.undecided_since())
    }

    /// Decides all that is open, at a gap or at the end. Later bytes start afresh.
    pub fn flush(&mut self, out: &mut Vec<Event>) {
        self.segmenter.flush(&mut self.spans);
        self.pair(out);
        self.pairer.flush(out);
    }

    #[inline(always)]
    fn pair(&mut self, out: &mut Vec<Event>) {
        match self.spans.len() {
            0 => {}
            // As a rule a read completes one frame at most, and a drain costs more than a pop.
            1 => self.spans.pop().into_iter().for_each(|span| self.pairer.push(span, out)),
            _ => self.spans.drain(..).for_each(|span| self.pairer.push(span, out)),
        }
    }
}
