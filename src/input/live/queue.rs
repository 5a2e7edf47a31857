//! The hand-over from the capture thread: it never makes the sender wait, and owns up to any loss.

use std::{
    collections::VecDeque,
    sync::{Condvar, Mutex, MutexGuard, PoisonError, mpsc::RecvTimeoutError},
    time::Duration,
};

use crate::model::{Chunk, Event, Gap, GapReason, Record, Time};

/// What an entry costs besides its bytes: itself, and the smallest block of an allocator.
const OVERHEAD: usize = size_of::<Entry>() + 32;

/// A [`Record`] in a fraction of its size, since a backlog may hold a great many short reads.
enum Entry {
    Bytes(Chunk),
    Tick(Time),
    Lost { since: Option<Time>, bytes: u64 },
    Other(Box<Record>),
}

impl Entry {
    fn weight(&self) -> usize {
        OVERHEAD
            + match self {
                Self::Bytes(chunk) => chunk.bytes.len(),
                Self::Other(_) => size_of::<Record>(),
                Self::Tick(_) | Self::Lost { .. } => 0,
            }
    }
}

#[derive(Default)]
struct Backlog {
    entries: VecDeque<Entry>,
    weight: usize,
    dropping: bool,
    closed: bool,
}

impl Backlog {
    fn add(&mut self, entry: Entry) {
        self.weight += entry.weight();
        self.entries.push_back(entry);
    }

    fn lose(&mut self, chunk: &Chunk) {
        let count = chunk.bytes.len() as u64;
        match self.entries.back_mut() {
            Some(Entry::Lost { bytes, .. }) => *bytes += count,
            _ => self.add(Entry::Lost { since: chunk.time, bytes: count }),
        }
    }

    fn tick(&mut self, now: Time) {
        match self.entries.back_mut() {
            Some(Entry::Tick(time)) => *time = now,
            _ => self.add(Entry::Tick(now)),
        }
    }
}

/// Records on their way from one thread to another, within a limit in bytes.
pub struct Queue {
    backlog: Mutex<Backlog>,
    filled: Condvar,
    limit: usize,
    /// What a gap says when the receiver was too slow.
    excuse: GapReason,
}

impl Queue {
    pub fn new(limit: usize, excuse: GapReason) -> Self {
        Self { backlog: Mutex::default(), filled: Condvar::new(), limit, excuse }
    }

    pub fn push(&self, record: Record) {
        let mut backlog = self.lock();
        // Dropping until half is free makes one long gap rather than a gap in every frame.
        let room = if backlog.dropping { self.limit / 2 } else { self.limit };
        backlog.dropping = backlog.weight > room;
        match record {
            Record::Bytes(chunk) if backlog.dropping => backlog.lose(&chunk),
            Record::Bytes(chunk) => backlog.add(Entry::Bytes(chunk)),
            Record::Tick(_) if backlog.dropping => {}
            Record::Tick(now) => backlog.tick(now),
            // Marks, gaps and messages are rare and matter most, so they have a reserve.
            _ if backlog.weight > self.limit + self.limit / 4 => {}
            other => backlog.add(Entry::Other(Box::new(other))),
        }
        drop(backlog);
        self.filled.notify_one();
    }

    /// Says that nothing more will come. What is queued can still be taken.
    pub fn close(&self) {
        self.lock().closed = true;
        self.filled.notify_one();
    }

    /// Waits for the next record; `None` once the queue is closed and empty.
    pub fn pop(&self) -> Option<Record> {
        let waited = self.filled.wait_while(self.lock(), |backlog| is_idle(backlog));
        self.take_first(waited.unwrap_or_else(PoisonError::into_inner))
    }

    /// The same for no longer than `patience`.
    pub fn pop_within(&self, patience: Duration) -> Result<Record, RecvTimeoutError> {
        let waited = self.filled.wait_timeout_while(self.lock(), patience, |it| is_idle(it));
        let (backlog, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let why =
            if backlog.closed { RecvTimeoutError::Disconnected } else { RecvTimeoutError::Timeout };
        self.take_first(backlog).ok_or(why)
    }

    pub fn is_half_full(&self) -> bool {
        self.lock().weight > self.limit / 2
    }

    fn take_first(&self, mut backlog: MutexGuard<'_, Backlog>) -> Option<Record> {
        let entry = backlog.entries.pop_front()?;
        backlog.weight -= entry.weight();
        Some(match entry {
            Entry::Bytes(chunk) => Record::Bytes(chunk),
            Entry::Tick(now) => Record::Tick(now),
            Entry::Other(record) => *record,
            Entry::Lost { since, bytes } => Record::of(Event::Gap(Gap {
                time: since,
                lost_bytes: Some(bytes),
                reason: self.excuse.clone(),
            })),
        })
    }

    fn lock(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_idle(backlog: &Backlog) -> bool {
    backlog.entries.is_empty() && !backlog.closed
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;

    fn read(at: i64, length: usize) -> Record {
        Record::Bytes(Chunk::new(Some(Time::utc(at)), vec![0; length]))
    }

    fn rest(queue: &Queue) -> Vec<Record> {
        queue.close();
        iter::from_fn(|| queue.pop()).collect()
    }

    #[test]
    fn what_does_not_fit_becomes_one_gap_with_its_count() {
        let queue = Queue::new(25_000, GapReason::SlowOutput);
        for at in 0..10 {
            queue.push(read(at, 10_000));
            queue.push(Record::Tick(Time::utc(at)));
        }
        let records = rest(&queue);
        let kept = records.iter().filter(|record| matches!(record, Record::Bytes(_))).count();
        let gap = Gap {
            time: Some(Time::utc(3)),
            lost_bytes: Some(70_000),
            reason: GapReason::SlowOutput,
        };
        assert_eq!((kept, records.last()), (3, Some(&Record::of(Event::Gap(gap)))));
    }

    #[test]
    fn bytes_flow_again_once_half_is_free_and_messages_always() {
        let queue = Queue::new(28_000, GapReason::SlowOutput);
        (0..4).for_each(|at| queue.push(read(at, 10_000)));
        queue.push(Record::Message("unplugged".into()));
        queue.pop();
        queue.push(read(4, 1));
        queue.pop();
        queue.push(read(5, 1));
        let records = rest(&queue);
        assert!(records.contains(&Record::Message("unplugged".into())));
        assert!(!records.contains(&read(4, 1)) && records.contains(&read(5, 1)));
    }

    #[test]
    fn ticks_do_not_pile_up() {
        let queue = Queue::new(1000, GapReason::SlowOutput);
        (0..100).for_each(|at| queue.push(Record::Tick(Time::utc(at))));
        assert_eq!(rest(&queue), [Record::Tick(Time::utc(99))]);
    }
}
