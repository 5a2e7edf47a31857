//! Holds the latest records back, and lets those around a match through.

use std::{collections::VecDeque, time::Duration};

use crate::model::{Event, LineSettings, Record, Time};

/// The most that is held back: ten minutes of a saturated line at 9600 baud that is read byte by
/// byte, and hours where an adapter hands over whole frames.
pub const MEMORY: usize = 64 << 20;

/// How much is kept on each side of a match.
#[derive(Clone, Copy, Debug)]
pub struct Margins {
    pub before: Duration,
    pub after: Duration,
}

pub struct Windows {
    margins: Margins,
    /// The records that no match has asked for yet, each with the time of its event.
    held: VecDeque<(Time, Record)>,
    weight: usize,
    /// The end of the latest window.
    until: Option<Time>,
    /// The time of the last traffic that was dropped, if none was kept since.
    dropped: Option<Time>,
    /// Settings whose event was dropped.
    line: Option<LineSettings>,
    has_kept: bool,
    /// Whether the memory has been too small for the time before a match.
    pub has_overflowed: bool,
    /// What is to be written.
    pub ready: Vec<Record>,
}

fn weight(record: &Record) -> usize {
    size_of::<(Time, Record)>() + record.chunk().map_or(0, |read| read.bytes.len())
}

impl Windows {
    pub fn new(margins: Margins) -> Self {
        let (held, weight, until, dropped, line, has_kept, has_overflowed, ready) =
            Default::default();
        Self { margins, held, weight, until, dropped, line, has_kept, has_overflowed, ready }
    }

    /// Takes the next record, with the time of the event that it belongs to.
    pub fn push(&mut self, record: Record, time: Time) {
        if self.held.is_empty() && self.is_open_at(time) {
            return self.keep(record, time);
        }
        // Whatever follows a tick shows as well that nothing was heard before.
        if let Some((_, tick)) = self.held.pop_back_if(|(_, it)| matches!(it, Record::Tick(_))) {
            self.weight -= weight(&tick);
        }
        self.weight += weight(&record);
        self.held.push_back((time, record));
        if self.weight > MEMORY {
            self.has_overflowed = true;
            while self.weight > MEMORY
                && let Some(&(oldest, _)) = self.held.front()
            {
                self.drop_while(|time| time == oldest);
            }
        }
    }

    /// Keeps the margins around something that lasted `from` one time `to` another.
    pub fn open(&mut self, from: Time, to: Time) {
        self.drop_before(from);
        let until = self.until.into_iter().fold(to.plus(self.margins.after), Time::max);
        self.until = Some(until);
        while let Some((time, record)) = self.held.pop_front_if(|(time, _)| *time <= until) {
            self.weight -= weight(&record);
            self.keep(record, time);
        }
        if let Some((_, Record::Tick(_))) = self.held.front() {
            self.keep(Record::Tick(until), until);
        }
    }

    /// Lets go of what no match that begins at `time` or later will ask for.
    pub fn drop_before(&mut self, time: Time) {
        let first = time.minus(self.margins.before);
        self.drop_while(|time| time < first);
    }

    pub fn finish(&mut self) {
        self.drop_while(|_| true);
    }

    fn is_open_at(&self, time: Time) -> bool {
        self.until.is_some_and(|until| time <= until)
    }

    /// Where only silence is dropped, the recording loses nothing and needs no gap.
    fn drop_while(&mut self, is_old: impl Fn(Time) -> bool) {
        while let Some((time, record)) = self.held.pop_front_if(|(time, _)| is_old(*time)) {
            self.weight -= weight(&record);
            match record.event() {
                Some(&Event::Line { settings, .. }) => self.line = Some(settings),
                _ if matches!(record, Record::Tick(_)) => continue,
                _ => {}
            }
            // The gap follows its window at once, in case no other comes.
            if self.dropped.replace(time).is_none() && self.has_kept {
                self.ready.push(super::gap(Some(time)));
            }
        }
    }

    fn keep(&mut self, record: Record, time: Time) {
        // A recording holds nothing until the first match, so its first gap is written only now.
        if let Some(dropped) = self.dropped.take().filter(|_| !self.has_kept) {
            self.ready.push(super::gap(Some(dropped)));
        }
        if let Some(settings) = self.line.take() {
            self.ready.push(Record::of(Event::Line { time: Some(time), settings }));
        }
        self.has_kept = true;
        self.ready.push(record);
    }
}
