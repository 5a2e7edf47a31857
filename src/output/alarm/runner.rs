//! Runs the command of `--exec` on a thread of its own, once at a time.

use std::{
    collections::VecDeque,
    io,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use super::command;
use crate::{input::signals, model::text};

/// How many matches may wait for their turn.
const MAX_WAITING: usize = 64;
/// How many messages may wait for the run to pass them on.
const MAX_NEWS: usize = 2000;
/// How often a wait looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(50);

#[derive(Default)]
struct State {
    /// The standard input of each.
    waiting: VecDeque<Vec<u8>>,
    news: Vec<String>,
    /// When the run ended.
    closed: Option<Instant>,
    runs: u64,
    failures: u64,
    skipped: u64,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'a>(&self, state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
        self.changed.wait(state).unwrap_or_else(PoisonError::into_inner)
    }
}

/// The end that takes matches.
pub struct Runner {
    shared: Arc<Shared>,
    is_patient: bool,
}

/// The end that is waited for after the run.
pub struct Worker {
    shared: Arc<Shared>,
    thread: JoinHandle<()>,
}

impl Runner {
    /// A runner that `is_patient`, as for a file, makes its caller wait rather than skip a match.
    pub fn start(line: String, limit: Duration, is_patient: bool) -> io::Result<(Self, Worker)> {
        let shared = Arc::<Shared>::default();
        let theirs = shared.clone();
        let work = move || work(&theirs, &line, limit, is_patient);
        let thread = thread::Builder::new().name("exec".to_owned()).spawn(work)?;
        Ok((Self { shared: shared.clone(), is_patient }, Worker { shared, thread }))
    }

    pub fn submit(&self, input: Vec<u8>) {
        let mut state = self.shared.lock();
        while self.is_patient && state.waiting.len() >= MAX_WAITING && signals::received().is_none()
        {
            let woken = self.shared.changed.wait_timeout(state, POLL);
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        if state.waiting.len() < MAX_WAITING {
            state.waiting.push_back(input);
            return self.shared.changed.notify_all();
        }
        state.skipped += 1;
        if state.skipped == 1 {
            let news = "--exec: the command does not keep up, so some matches are skipped";
            state.news.push(news.to_owned());
        }
    }

    /// What commands printed, and how they failed.
    pub fn take_news(&self) -> Vec<String> {
        std::mem::take(&mut self.shared.lock().news)
    }
}

impl Worker {
    /// Waits for the commands that are still due, and gives the last things to say.
    pub fn finish(self) -> Vec<String> {
        self.shared.lock().closed = Some(Instant::now());
        self.shared.changed.notify_all();
        let _never_panics = self.thread.join();
        let State { mut news, runs, failures, skipped, .. } =
            std::mem::take(&mut *self.shared.lock());
        if failures > 0 {
            news.push(format!("--exec: {failures} of {} failed", text::count(runs, "run")));
        }
        if skipped > 0 {
            let times = text::count(skipped, "time");
            news.push(format!("--exec: the command was skipped {times}, as it did not keep up"));
        }
        news
    }
}

fn work(shared: &Shared, line: &str, limit: Duration, is_patient: bool) {
    let mut state = shared.lock();
    loop {
        let Some(input) = state.waiting.pop_front() else {
            if state.closed.is_some() {
                return;
            }
            state = shared.wait(state);
            continue;
        };
        let is_too_late = !is_patient && state.closed.is_some_and(|at| at.elapsed() > limit);
        if is_too_late || signals::received().is_some() {
            state.skipped += 1;
            continue;
        }
        drop(state);
        shared.changed.notify_all();
        let command::Outcome { mut printed, failure } = command::run(line, input, limit);
        state = shared.lock();
        state.runs += 1;
        if let Some(failure) = failure {
            state.failures += 1;
            // The screen shows only the last message, and the last line often tells why.
            let why = printed.pop().map(|line| format!(": {line}")).unwrap_or_default();
            printed.push(format!("the command {failure}{why}"));
        }
        let room = MAX_NEWS.saturating_sub(state.news.len());
        state.news.extend(printed.iter().take(room).map(|line| format!("--exec: {line}")));
    }
}
