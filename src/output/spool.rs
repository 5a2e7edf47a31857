//! A sink on a thread of its own, so that a slow one holds up nothing else.

use std::{
    collections::VecDeque,
    io, mem,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

use super::Sink;

/// How many bytes may wait.
const LIMIT: usize = 12 << 20;
/// What a piece costs besides its bytes: its place in the queue, and an allocator's header.
const OVERHEAD: usize = 96;

type Work = Box<dyn FnOnce(&mut Sink) -> io::Result<()> + Send>;

/// A handle on the queue. Its thread ends when the last handle has gone and all is written.
#[derive(Clone)]
pub struct Spool(Arc<Handle>);

struct Handle(Arc<Shared>);

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// Each with its weight, and the number of events in it.
    queue: VecDeque<(Work, usize, u64)>,
    /// Of the queue and of the piece that is being written.
    weight: usize,
    events: u64,
    /// Events that are on their way into the next piece.
    admitted: u64,
    missed: u64,
    /// Set at the limit, and cleared when half is free: one long gap is better than many short.
    is_full: bool,
    pieces_written: u64,
    error: Option<io::Error>,
    is_closed: bool,
    has_ended: bool,
}

impl Spool {
    /// `open` runs on the new thread too, since opening a FIFO waits for its reader.
    pub fn start(open: impl FnOnce() -> io::Result<Sink> + Send + 'static) -> io::Result<Self> {
        let shared = Arc::new(Shared::default());
        let handle = Handle(shared.clone());
        thread::Builder::new().name("output".to_owned()).spawn(move || {
            let outcome = open().and_then(|sink| shared.serve(sink));
            let mut state = shared.lock();
            (state.error, state.has_ended) = (outcome.err(), true);
            state.queue.clear();
            shared.changed.notify_all();
        })?;
        Ok(Self(Arc::new(handle)))
    }

    /// Queues `work`, which holds about `bytes`, whatever the limit. Fails if earlier work did.
    pub fn push(
        &self,
        bytes: usize,
        work: impl FnOnce(&mut Sink) -> io::Result<()> + Send + 'static,
    ) -> io::Result<()> {
        let mut state = self.lock();
        if state.has_ended {
            return Err(state.error.take().unwrap_or(io::ErrorKind::BrokenPipe.into()));
        }
        let events = mem::take(&mut state.admitted);
        state.queue.push_back((Box::new(work), bytes + OVERHEAD, events));
        state.weight += bytes + OVERHEAD;
        state.events += events;
        state.is_full |= state.weight > LIMIT;
        self.0.0.changed.notify_all();
        Ok(())
    }

    pub fn write(&self, piece: Vec<u8>, ending: &'static [u8]) -> io::Result<()> {
        self.push(piece.len(), move |sink| sink.write(&piece, ending))
    }

    /// Whether there is room for one more event. If not, or if `must_miss`, it is counted as missed.
    pub fn admits(&self, must_miss: bool) -> bool {
        let mut state = self.lock();
        let admits = !state.is_full && !must_miss;
        *(if admits { &mut state.admitted } else { &mut state.missed }) += 1;
        admits
    }

    pub fn is_full(&self) -> bool {
        self.lock().is_full
    }

    pub fn is_idle(&self) -> bool {
        let state = self.lock();
        state.weight == 0 || state.has_ended
    }

    /// How many events found no room, and how many others are not written yet.
    pub fn missed_and_waiting(&self) -> (u64, u64) {
        let state = self.lock();
        (state.missed, state.events)
    }

    /// Fails, once, if a write has.
    pub fn check(&self) -> io::Result<()> {
        self.lock().error.take().map_or(Ok(()), Err)
    }

    /// Waits until all is written and the sink is closed, for as long as it takes a piece within
    /// each `patience`. Returns whether it came to that.
    pub fn drain(&self, patience: Duration) -> io::Result<bool> {
        let shared = &self.0.0;
        shared.close();
        let mut state = shared.lock();
        while !state.has_ended {
            let before = state.pieces_written;
            let is_stuck = |state: &mut State| !state.has_ended && state.pieces_written == before;
            let waited = shared.changed.wait_timeout_while(state, patience, is_stuck);
            let (next, wait) = waited.unwrap_or_else(PoisonError::into_inner);
            if wait.timed_out() {
                return Ok(false);
            }
            state = next;
        }
        state.error.take().map_or(Ok(true), Err)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.0.lock()
    }
}

impl Shared {
    fn serve(&self, mut sink: Sink) -> io::Result<()> {
        loop {
            let is_idle = |state: &mut State| state.queue.is_empty() && !state.is_closed;
            let waited = self.changed.wait_while(self.lock(), is_idle);
            let next = waited.unwrap_or_else(PoisonError::into_inner).queue.pop_front();
            let Some((work, weight, events)) = next else { return Ok(()) };
            work(&mut sink)?;
            let mut state = self.lock();
            state.weight -= weight;
            state.events -= events;
            state.pieces_written += 1;
            state.is_full &= state.weight > LIMIT / 2;
            self.changed.notify_all();
        }
    }

    fn close(&self) {
        self.lock().is_closed = true;
        self.changed.notify_all();
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.0.close();
    }
}
