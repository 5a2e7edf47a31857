//! What the pipeline reports.

use std::sync::Arc;

use super::{Gap, LineErrors, LineSettings, Link, Redacted, Status, Time, Transaction};

/// One thing that happened, in bus order.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Transaction(Transaction),
    Noise(Noise),
    Gap(Gap),
    Mark(Mark),
    /// From here on the line is heard with these settings.
    Line {
        time: Option<Time>,
        settings: LineSettings,
    },
}

impl Event {
    pub fn time(&self) -> Option<Time> {
        match self {
            Self::Transaction(transaction) => transaction.time(),
            Self::Noise(Noise { time, .. })
            | Self::Gap(Gap { time, .. })
            | Self::Mark(Mark { time, .. })
            | Self::Line { time, .. } => *time,
        }
    }

    /// Frees the named values, which take far more memory than the frames.
    pub fn drop_labels(&mut self) {
        // A needless write would take the event's memory away from the core that made it.
        if let Self::Transaction(transaction @ Transaction { dissection: Some(_), .. }) = self {
            transaction.dissection = None;
        }
    }

    pub fn redacted(&self) -> Option<&Redacted> {
        match self {
            Self::Transaction(Transaction { redacted, .. })
            | Self::Noise(Noise { redacted, .. }) => redacted.as_deref(),
            _ => None,
        }
    }

    pub fn transaction(&self) -> Option<&Transaction> {
        match self {
            Self::Transaction(transaction) => Some(transaction),
            _ => None,
        }
    }
}

/// Bytes that belong to no frame. A long run comes as several spans.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Noise {
    pub time: Option<Time>,
    pub offset: u64,
    pub bytes: Vec<u8>,
    pub kind: NoiseKind,
    pub link: Option<Arc<Link>>,
    /// Set if its bytes are filler.
    pub redacted: Option<Arc<Redacted>>,
}

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Hash,
    serde::Serialize,
    serde::Deserialize,
    schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum NoiseKind {
    /// A few bytes such as 00 or FF, which a UART makes of a line that nobody drives.
    Glitch,
    /// An adapter's copy of the request before it.
    Echo,
    /// What another protocol puts around each frame, such as GoodWe's AA 55. It is no fault.
    Wrapper,
    /// Anything else.
    Unknown,
}

/// A user's remark, such as "switched the pump on".
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    pub time: Option<Time>,
    pub text: String,
}

/// The totals of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// In frames and in noise.
    pub bytes: u64,
    pub frames: u64,
    pub transactions: u64,
    /// Transactions, in the order of [`Status::ALL`].
    pub by_status: [u64; Status::ALL.len()],
    pub noise_bytes: u64,
    /// Those of the noise bytes that another protocol puts around frames.
    pub wrapper_bytes: u64,
    pub gaps: u64,
    pub lost_bytes: u64,
    pub skipped_lines: u64,
    pub skipped_packets: u64,
    pub line_errors: LineErrors,
    /// Whether the input is only what a filter kept of a capture.
    pub is_part: bool,
}

impl Summary {
    #[inline]
    pub fn count(&mut self, event: &Event) {
        match event {
            Event::Transaction(transaction) => {
                self.transactions += 1;
                self.by_status[transaction.status as usize] += 1;
                let frames = [&transaction.request, &transaction.response];
                let lengths =
                    frames.map(|frame| frame.as_ref().map(|frame| frame.wire.len() as u64));
                self.frames += u64::from(lengths[0].is_some()) + u64::from(lengths[1].is_some());
                self.bytes += lengths[0].unwrap_or(0) + lengths[1].unwrap_or(0);
            }
            Event::Noise(noise) => {
                self.bytes += noise.bytes.len() as u64;
                self.noise_bytes += noise.bytes.len() as u64;
                if noise.kind == NoiseKind::Wrapper {
                    self.wrapper_bytes += noise.bytes.len() as u64;
                }
            }
            Event::Gap(gap) => {
                self.gaps += 1;
                self.lost_bytes = self.lost_bytes.saturating_add(gap.lost_bytes.unwrap_or(0));
            }
            Event::Mark(_) | Event::Line { .. } => {}
        }
    }

    pub fn with_status(&self, status: Status) -> u64 {
        self.by_status[status as usize]
    }
}
