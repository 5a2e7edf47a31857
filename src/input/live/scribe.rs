//! The recording thread, which keeps a slow disk away from the capture.

use std::{
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow};

use super::queue::Queue;
use crate::{
    formats::recording::Recorder,
    model::{GapReason, Record},
};

/// How much of a recording a killed process can take with it.
const FLUSH_EVERY: Duration = Duration::from_millis(200);

/// Writes what comes through `queue` until that is closed, and tells `say` any news.
pub fn record(mut recorder: Recorder, queue: &Queue, say: impl Fn(String)) -> anyhow::Result<()> {
    let mut flushed = Instant::now();
    // The last records before a pause are flushed too.
    loop {
        let record = match queue.pop_within(FLUSH_EVERY) {
            Err(mpsc::RecvTimeoutError::Disconnected) => break,
            outcome => outcome.ok(),
        };
        record.iter().try_for_each(|record| recorder.write(record))?;
        if flushed.elapsed() >= FLUSH_EVERY || record.is_some_and(|it| it.event().is_some()) {
            recorder.flush()?;
            recorder.take_news().into_iter().for_each(&say);
            flushed = Instant::now();
        }
    }
    let outcome = recorder.finish();
    recorder.take_news().into_iter().for_each(say);
    outcome
}

/// That thread, for a recording whose records are chosen later in the run.
pub struct Scribe {
    queue: Arc<Queue>,
    news: mpsc::Receiver<String>,
    thread: Option<JoinHandle<anyhow::Result<()>>>,
}

impl Scribe {
    /// It can be given `burst` bytes at once, and half as much again.
    pub fn start(recorder: Recorder, burst: usize) -> anyhow::Result<Self> {
        let queue = Arc::new(Queue::new(burst + burst / 2, GapReason::SlowDisk));
        let (theirs, (say, news)) = (queue.clone(), mpsc::channel());
        let work = move || record(recorder, &theirs, |news| drop(say.send(news)));
        let thread = thread::Builder::new().name("record".to_owned()).spawn(work);
        Ok(Self { queue, news, thread: Some(thread.context("cannot start a thread")?) })
    }

    /// Unless the caller `may_wait`, what the disk does not keep up with becomes a gap.
    pub fn push(&self, record: Record, may_wait: bool) {
        while may_wait && self.queue.is_half_full() && !self.has_failed() {
            thread::sleep(Duration::from_millis(5));
        }
        self.queue.push(record);
    }

    pub fn take_news(&self) -> impl Iterator<Item = String> {
        self.news.try_iter()
    }

    pub fn has_failed(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Waits until the recording is complete.
    pub fn finish(&mut self) -> anyhow::Result<()> {
        self.queue.close();
        let Some(thread) = self.thread.take() else { return Ok(()) };
        thread.join().unwrap_or_else(|_| Err(anyhow!("the recording broke off")))
    }
}

impl Drop for Scribe {
    fn drop(&mut self) {
        // Whoever wants to hear of a failure finishes first.
        let _ = self.finish();
    }
}
