//! `--mqtt`: the latest values to a broker, announced for Home Assistant.
//!
//! `publisher` works out the messages, and `session` sends them from a thread of its own. There is
//! no queue: a broker that is slow or away gets the newest readings when it is back.

mod broker;
mod diagnostics;
mod entity;
mod pace;
mod publisher;
mod session;
#[cfg(test)]
mod tests;
mod tls;
mod topics;
mod trouble;

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering},
        mpsc::{self, Receiver},
    },
    thread,
    time::{Duration, Instant},
};

use tokio::sync::watch;

pub use self::{
    broker::{Address, BadAddress, Broker, PASSWORD_VARIABLE},
    tls::trusting,
};
use self::{publisher::Publisher, session::Sessions, topics::Topics};
use super::latest::Latest;
use crate::model::text;

/// How long the end of a run waits for the broker to take the last messages.
const LAST_WAIT: Duration = Duration::from_secs(5);
/// How many remarks may wait for the run to pass them on.
const NEWS: usize = 16;

pub struct Settings {
    pub broker: Broker,
    pub prefix: String,
    /// Home Assistant's prefix; `None` for no announcements.
    pub discovery: Option<String>,
}

/// The run's end of the thread that talks to the broker.
pub struct Client {
    address: Address,
    latest: Latest,
    news: Receiver<String>,
    is_over: watch::Sender<bool>,
    progress: Arc<Progress>,
}

#[derive(Default)]
struct Progress {
    was_connected: AtomicBool,
    /// How many of the table's readings had come by the last pass that was sent.
    covered: AtomicU64,
    /// Those of them that a newer one replaced while the broker was away or slow.
    missed: AtomicU64,
}

impl Settings {
    /// Returns at once. A broker that cannot be reached is tried again for as long as the run lasts.
    pub fn connect(self, latest: Latest, bus: &str, every: Option<Duration>) -> io::Result<Client> {
        let topics = Topics::new(&self.prefix, bus, self.discovery.as_deref());
        let ((tell, news), (is_over, ending)) = (mpsc::sync_channel(NEWS), watch::channel(false));
        let (address, progress) = (self.broker.address.clone(), Arc::<Progress>::default());
        let publisher = Publisher::new(topics.clone(), every);
        let sessions = Sessions {
            broker: self.broker,
            topics,
            latest: latest.clone(),
            began: Instant::now(),
            progress: progress.clone(),
            tell,
            ending,
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        thread::Builder::new().name("mqtt".into()).spawn(move || {
            runtime.block_on(sessions.run(publisher));
        })?;
        Ok(Client { address, latest, news, is_over, progress })
    }
}

impl Client {
    /// What has happened to the connection since the last call.
    pub fn news(&self) -> impl Iterator<Item = String> {
        self.news.try_iter()
    }

    /// Sends the last readings and signs off. It fails if the broker never let modtap in.
    pub fn finish(self, say: impl Fn(String)) -> io::Result<()> {
        self.is_over.send_replace(true);
        let deadline = Instant::now() + LAST_WAIT;
        // The channel closes when the thread is done.
        let left = || deadline.saturating_duration_since(Instant::now());
        while let Ok(news) = self.news.recv_timeout(left()) {
            say(news);
        }
        let Self { address, progress, .. } = &self;
        if !progress.was_connected.load(Ordering::Relaxed) {
            return Err(io::Error::other(format!("nothing was published to {address}")));
        }
        let unsent = self.latest.write().totals.readings - progress.covered.load(Ordering::Relaxed);
        let missed = progress.missed.load(Ordering::Relaxed) + unsent;
        if missed > 0 {
            let readings = text::count(missed, "reading");
            say(format!("the broker at {address} missed {readings}, while it was away or slow"));
        }
        Ok(())
    }
}
