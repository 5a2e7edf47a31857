//! The threads of a live run. One listens, one records, and the caller's decodes and prints; a
//! queue lies between them, so that none can hold up another.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use anyhow::{Context, anyhow};

use super::{
    Tap,
    listener::{Listener, Outlets},
    queue::Queue,
    scribe::record,
};
use crate::{
    formats::recording::{self, Recorder},
    input::{
        Source, SourceInfo, Stop, Take, hand_over,
        wires::{Stamps, Wires},
    },
    model::{Chunk, GapReason, Record, Time},
};

/// About 30 s of a saturated line at 3 Mbaud, and over two minutes at 9600 baud read byte by byte.
const QUEUE_LIMIT: usize = 12 << 20;

/// What to do besides listening.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub duration: Option<Duration>,
    pub recording: Option<recording::Options>,
}

/// Listens to `tap` until the time is up, `stop` is raised or the source is dropped.
pub fn start(tap: Box<dyn Tap>, options: &Options, stop: &Stop) -> anyhow::Result<Box<dyn Source>> {
    let path = options.recording.as_ref().map(|recording| recording.path.display().to_string());
    let info = SourceInfo { live: true, waits: true, recording: path, ..tap.info() };
    let names = tap.wires();
    let (marker, marks) = mpsc::channel();
    let output = Arc::new(Queue::new(QUEUE_LIMIT, GapReason::SlowOutput));
    let mut outlets = Outlets(vec![output.clone()]);
    let quit = Stop::default();
    let outlives_recording = Arc::new(AtomicBool::new(false));
    let mut threads = Vec::new();
    if let Some(recording) = &options.recording {
        let recorder = match &names[..] {
            [] => Recorder::create(recording, &info.name, info.line)?,
            names => Recorder::of_wires(recording, names, info.line)?,
        };
        let queue = Arc::new(Queue::new(QUEUE_LIMIT, GapReason::SlowDisk));
        outlets.0.push(queue.clone());
        let (quit, output) = (quit.clone(), output.clone());
        let say = move |news| output.push(Record::Message(news));
        let goes_on = outlives_recording.clone();
        let work = move || {
            record(recorder, &queue, &say).inspect_err(|error| {
                match goes_on.load(Ordering::Relaxed) {
                    true => say(format!("{error:#}; the other outputs go on")),
                    false => quit.raise(),
                }
            })
        };
        threads.push(spawn("record", work)?);
    }
    let stops = [stop.clone(), quit.clone()];
    let listener =
        Listener { tap, marks, outlets, stops, duration: options.duration, latest: Time::utc(0) };
    threads.push(spawn("capture", move || {
        listener.run();
        Ok(())
    })?);
    let wires = (!names.is_empty()).then(|| {
        let advice = "to watch both as they happen, run one modtap for each";
        let mut wires = Wires::new(info.line, Stamps::LIVE, advice);
        names.iter().for_each(|name| _ = wires.add(name, info.line));
        (wires, 0)
    });
    Ok(Box::new(Capture { info, wires, output, marker, quit, outlives_recording, threads }))
}

type Thread = JoinHandle<anyhow::Result<()>>;

fn spawn(
    name: &str,
    work: impl FnOnce() -> anyhow::Result<()> + Send + 'static,
) -> anyhow::Result<Thread> {
    thread::Builder::new().name(name.to_owned()).spawn(work).context("cannot start a thread")
}

/// The receiving end of a live run.
struct Capture {
    info: SourceInfo,
    /// For a tap with several, with the number of the one that was read last.
    wires: Option<(Wires, usize)>,
    output: Arc<Queue>,
    marker: mpsc::Sender<String>,
    quit: Stop,
    outlives_recording: Arc<AtomicBool>,
    threads: Vec<Thread>,
}

impl Capture {
    /// Waits until the port is released and the recording is complete.
    fn join(&mut self) -> anyhow::Result<()> {
        let joined = self.threads.drain(..).map(JoinHandle::join);
        let outcomes: Vec<_> = joined
            .map(|done| done.unwrap_or_else(|_| Err(anyhow!("the capture broke off"))))
            .collect();
        outcomes.into_iter().collect()
    }
}

impl Source for Capture {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, take: Take<'_>) -> anyhow::Result<bool> {
        let record = self.output.pop();
        if let Some((wires, number)) = &mut self.wires {
            if let Some(record) = record {
                if let Record::Bytes(Chunk { side: Some(side), .. }) = record {
                    *number = side.into();
                }
                wires.push(*number, without_side(record))?;
                hand_over(wires.ready.drain(..), take);
                return Ok(true);
            }
            let has_more = wires.finish()?;
            if hand_over(wires.ready.drain(..), take) || has_more {
                return Ok(true);
            }
        }
        match record {
            Some(record) => Ok(hand_over([record], take)),
            // The recording thread may have had a last word.
            None => self.join().map(|()| hand_over(self.output.pop(), take)),
        }
    }

    fn marker(&self) -> Option<mpsc::Sender<String>> {
        Some(self.marker.clone())
    }

    fn outlive_recording(&self) {
        self.outlives_recording.store(true, Ordering::Relaxed);
    }
}

/// A wire may hold a whole bus, so its number says nothing of who sent a read.
fn without_side(record: Record) -> Record {
    match record {
        Record::Bytes(read) => Record::Bytes(Chunk { side: None, ..read }),
        other => other,
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        self.quit.raise();
        // Whoever drops a source before its end is already leaving for a reason of their own.
        let _ = self.join();
    }
}
