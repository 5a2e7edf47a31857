//! Reads and decodes a source on a thread of its own, and hands its events over in batches.

use std::{
    mem,
    sync::mpsc::{self, Receiver, Sender, SyncSender},
    thread::{self, JoinHandle},
    time::Duration,
};

use anyhow::anyhow;

use super::End;
use crate::{
    decode::Decoder,
    input::{Source, SourceInfo, Stop},
    model::{Event, Record, RecordBatch, Summary, Time},
};

/// A file's batch has this [`weight`]: enough to make handing it over cheap.
const BATCH_WEIGHT: usize = 512;
/// Progress is reported this often even where the records hold no events.
const BATCH_RECORDS: usize = 4096;
/// How many batches may wait.
const BATCHES: usize = 8;
/// A silent live source sends an empty batch this often, so that outputs see time pass.
const HEARTBEAT: Duration = Duration::from_millis(250);
const BROKE_DOWN: &str = "the capture broke down";

/// What the source gave since the last batch.
#[derive(Default)]
pub struct Batch {
    pub events: Vec<Event>,
    pub messages: Vec<String>,
    /// The totals of the run so far.
    pub summary: Summary,
    pub progress: Option<(u64, u64)>,
    /// The latest time up to which a live source heard nothing. A file's counts only until more
    /// traffic follows, since no later tick need come.
    pub last_tick: Option<Time>,
    /// The time of the oldest traffic that was heard and is in no event yet.
    pub open_since: Option<Time>,
    /// Set in the last batch.
    pub end: Option<End>,
}

impl Batch {
    /// Makes this the last batch, and its first `count` events the last of the run. `before` are
    /// the totals without it.
    pub(super) fn end_after(&mut self, count: usize, before: &Summary) {
        if count < self.events.len() {
            self.events.truncate(count);
            let Summary { skipped_lines, skipped_packets, line_errors, is_part, .. } = self.summary;
            self.summary =
                Summary { skipped_lines, skipped_packets, line_errors, is_part, ..*before };
            self.events.iter().for_each(|event| self.summary.count(event));
        }
        (self.last_tick, self.end) = (None, Some(End::Complete));
    }
}

pub struct Feed {
    batches: Receiver<Batch>,
    spent: Sender<Vec<Event>>,
    thread: JoinHandle<anyhow::Result<()>>,
    is_live: bool,
}

impl Feed {
    /// `wake` is called whenever a batch is ready.
    pub fn start(source: Box<dyn Source>, stop: &Stop, wake: impl Fn() + Send + 'static) -> Self {
        let ((sender, batches), (spent, returned)) = (mpsc::sync_channel(BATCHES), mpsc::channel());
        let (is_live, stop) = (source.info().live, stop.clone());
        let thread = thread::spawn(move || pump(source, &sender, &returned, &stop, wake));
        Self { batches, spent, thread, is_live }
    }

    /// The next batch, if it is ready.
    pub fn take(&self) -> Option<Batch> {
        self.batches.try_recv().ok()
    }

    /// Waits for the next batch. It must not be called after the last.
    pub fn wait(&self) -> Batch {
        let broken =
            |_| Batch { end: Some(End::Failed(BROKE_DOWN.to_owned())), ..Batch::default() };
        self.batches.recv().unwrap_or_else(broken)
    }

    /// Takes used events back. Memory is freed much faster by the thread that asked for it.
    pub fn give_back(&self, events: Vec<Event>) {
        let _ = self.spent.send(events);
    }

    /// Waits for a live source that was told to stop, so that its recording is complete. Any other
    /// may be stuck on a pipe, and has nothing to complete.
    pub fn finish(self) -> anyhow::Result<()> {
        drop(self.batches);
        if !self.is_live {
            return Ok(());
        }
        self.thread.join().unwrap_or_else(|_| Err(anyhow!(BROKE_DOWN)))
    }
}

/// Roughly the memory that an event takes, in bare exchanges. A report's come with their values.
fn weight(event: &Event) -> usize {
    let dissection = event.transaction().and_then(|it| it.dissection.as_ref());
    1 + dissection.map_or(0, |dissection| dissection.values.len())
}

fn pump(
    mut source: Box<dyn Source>,
    sender: &SyncSender<Batch>,
    returned: &Receiver<Vec<Event>>,
    stop: &Stop,
    wake: impl Fn(),
) -> anyhow::Result<()> {
    let &SourceInfo { line, waits, live, .. } = source.info();
    let least = if waits || live { 1 } else { BATCH_WEIGHT };
    let mut decoder = Decoder::new(line);
    let (mut batch, mut spent) = (Batch::default(), Vec::new());
    let (mut read, mut load) = (0, 0);
    let mut last_beat: Option<Time> = None;
    let send = |batch: Batch, decoder: &Decoder, source: &dyn Source| {
        let (summary, open_since) = (decoder.summary(), decoder.open_since());
        let batch = Batch { summary, open_since, progress: source.progress(), ..batch };
        sender.send(batch).inspect(|()| wake()).is_ok()
    };
    let outcome = loop {
        let first = batch.events.len();
        let outcome = source.read(&mut |records| match records {
            RecordBatch::Reads(reads) => {
                read += reads.len();
                batch.last_tick.take_if(|_| !live);
                decoder.push_reads(reads, &mut batch.events);
            }
            RecordBatch::Other(record) => {
                read += 1;
                match record {
                    Record::Tick(now) => batch.last_tick = Some(now),
                    Record::Mbap(_) | Record::Packet(_) | Record::Event(_) if !live => {
                        batch.last_tick = None;
                    }
                    _ => {}
                }
                batch.messages.extend(decoder.push(record, &mut batch.events));
            }
        });
        if !matches!(outcome, Ok(true)) {
            break outcome.map(drop);
        }
        let new = &batch.events[first..];
        load += new.iter().map(weight).sum::<usize>();
        // An old event goes for each new one, so that the allocator reuses memory that is at hand.
        spent.truncate(spent.len().saturating_sub(new.len()));
        let is_beat = live
            && batch
                .last_tick
                .is_some_and(|now| now.since(*last_beat.get_or_insert(now)) >= HEARTBEAT);
        if load >= least || !batch.messages.is_empty() || read >= BATCH_RECORDS || is_beat {
            (read, load, last_beat) = (0, 0, batch.last_tick);
            let mut events = mem::replace(&mut spent, returned.try_recv().unwrap_or_default());
            events.clear();
            let next = Batch { events, last_tick: batch.last_tick, ..Batch::default() };
            if !send(mem::replace(&mut batch, next), &decoder, &*source) && !live {
                return Ok(());
            }
        }
    };
    decoder.finish(&mut batch.events);
    batch.end = Some(match &outcome {
        Err(error) => End::Failed(format!("{error:#}")),
        // For traffic that is still happening, being stopped is the usual way to end.
        Ok(()) if stop.is_raised() && !waits && !live => End::Interrupted,
        Ok(()) => End::Complete,
    });
    send(batch, &decoder, &*source);
    outcome
}
