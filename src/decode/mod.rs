//! Records in, events out: the part of the pipeline that every source shares.

pub mod net;
pub mod serial;

use self::{
    net::{BareMbap, Network},
    serial::Bus,
};
use crate::model::{ChunkRef, Event, Hint, LineSettings, Record, Summary, Time};

/// Sends each record to the stage that decodes it, and keeps the totals.
pub struct Decoder {
    bus: Bus,
    network: Network,
    bare: BareMbap,
    summary: Summary,
}

impl Decoder {
    pub fn new(line: LineSettings) -> Self {
        Self {
            bus: Bus::new(line),
            network: Network::default(),
            bare: BareMbap::default(),
            summary: Summary::default(),
        }
    }

    /// Appends the events that `record` settles. A source's message is handed back for the user.
    #[inline]
    pub fn push(&mut self, record: Record, out: &mut Vec<Event>) -> Option<String> {
        let first = out.len();
        match record {
            Record::Bytes(chunk) => self.bus.push(chunk.borrowed(), out),
            Record::Mbap(chunk) => self.bare.push(&chunk, out),
            Record::Hint(hint) => {
                if let Hint::GaveUp(_) = *hint {
                    self.bare.give_up();
                }
                self.bus.hint(*hint, out);
            }
            Record::Packet(packet) => self.network.push(&packet, out),
            Record::Tick(now) => self.tick(now, out),
            Record::Event(event) => self.pass(*event, out),
            Record::LineErrors(errors) => self.summary.line_errors += errors,
            Record::SkippedLines(lines) => self.summary.skipped_lines += lines,
            Record::SkippedPackets(packets) => self.summary.skipped_packets += packets,
            Record::Filtered => self.summary.is_part = true,
            Record::Message(message) => return Some(message),
        }
        self.count(&out[first..]);
        None
    }

    /// Appends the events that serial `reads` settle.
    pub fn push_reads(&mut self, reads: &[ChunkRef<'_>], out: &mut Vec<Event>) {
        let first = out.len();
        reads.iter().for_each(|read| self.bus.push(*read, out));
        self.count(&out[first..]);
    }

    /// Appends the events that were still open at the end of the capture.
    pub fn finish(&mut self, out: &mut Vec<Event>) {
        let first = out.len();
        self.flush(out);
        self.network.finish(out);
        self.count(&out[first..]);
    }

    /// The time of the oldest serial or bare traffic that was heard and is in no event yet.
    pub fn open_since(&self) -> Option<Time> {
        self.bus.open_since().into_iter().chain(self.bare.open_since()).min()
    }

    pub fn summary(&self) -> Summary {
        let skipped_packets = self.summary.skipped_packets + self.network.skipped();
        Summary { skipped_packets, ..self.summary.clone() }
    }

    #[inline(never)]
    fn pass(&mut self, event: Event, out: &mut Vec<Event>) {
        match &event {
            // No frame or exchange reaches across bytes that were not heard.
            Event::Gap(_) => self.flush(out),
            // A report's events come after all that is open in the file before it.
            Event::Transaction(_) | Event::Noise(_) => self.flush(out),
            Event::Line { settings, .. } => {
                self.bus.flush(out);
                self.bus.set_line(*settings);
            }
            // A mark must follow the traffic that came before it, however the source ticked.
            Event::Mark(mark) => {
                if let Some(now) = mark.time {
                    self.tick(now, out);
                }
            }
        }
        out.push(event);
    }

    fn tick(&mut self, now: Time, out: &mut Vec<Event>) {
        self.bus.tick(now, out);
        self.bare.tick(now, out);
    }

    fn flush(&mut self, out: &mut Vec<Event>) {
        self.bus.flush(out);
        self.bare.flush(out);
    }

    fn count(&mut self, events: &[Event]) {
        events.iter().for_each(|event| self.summary.count(event));
    }
}
