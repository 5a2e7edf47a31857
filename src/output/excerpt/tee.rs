//! A source that sends a copy of its records aside.

use std::sync::mpsc::{self, Receiver, Sender};

use anyhow::bail;

use crate::{
    input::{Source, SourceInfo, Take},
    model::{Clock, Record, RecordBatch},
};

pub struct Tee {
    source: Box<dyn Source>,
    info: SourceInfo,
    /// The run takes its events in batches, of which few can wait; that bounds this too.
    copies: Sender<Record>,
}

impl Tee {
    /// `recording` is the name of the file that the copies are for.
    pub fn wrap(source: Box<dyn Source>, recording: String) -> (Box<dyn Source>, Receiver<Record>) {
        let (copies, receiver) = mpsc::channel();
        let info = SourceInfo { recording: Some(recording), ..source.info().clone() };
        (Box::new(Self { source, info, copies }), receiver)
    }

    /// Says why a source cannot be recorded. `what` completes its name.
    pub fn refusal(name: &str, what: &str) -> String {
        format!(
            "--record keeps the raw reads of a serial line with their times, and {name} {what}; \
             to keep its exchanges, write them with -o FILE.jsonl or -o FILE.pcapng"
        )
    }
}

/// Why a recording could not give `record` back as it is.
fn obstacle(record: &Record) -> Option<&'static str> {
    match record {
        Record::Packet(_) => Some("is a capture of a network"),
        Record::Hint(_) => Some("is a program's log, which says more than bytes do"),
        Record::Bytes(read) | Record::Mbap(read) => match read.time.map(|time| time.clock) {
            Some(Clock::Utc) => None,
            Some(_) => Some("has no times with a date and a zone"),
            None => Some("has bytes without a time"),
        },
        _ if record.event().is_some_and(|event| event.transaction().is_some()) => {
            Some("holds exchanges that are decoded already")
        }
        _ => None,
    }
}

impl Source for Tee {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, take: Take<'_>) -> anyhow::Result<bool> {
        let mut found = None;
        let outcome = self.source.read(&mut |batch| {
            let mut copy = |record: Record| {
                found = found.or_else(|| obstacle(&record));
                if found.is_none() {
                    // A recording that has failed takes no more.
                    let _ = self.copies.send(record);
                }
            };
            match &batch {
                RecordBatch::Reads(reads) => {
                    reads.iter().for_each(|read| copy(Record::Bytes(read.owned())));
                }
                RecordBatch::Other(record) => copy(record.clone()),
            }
            if found.is_none() {
                take(batch);
            }
        });
        if let Some(what) = found {
            bail!(Self::refusal(&self.info.name, what));
        }
        outcome
    }

    fn progress(&self) -> Option<(u64, u64)> {
        self.source.progress()
    }

    fn marker(&self) -> Option<Sender<String>> {
        self.source.marker()
    }
}
