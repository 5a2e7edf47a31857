//! The bytes that are in no frame.

use std::sync::{Arc, OnceLock};

use super::{Tally, texts::Texts};
use crate::{
    modbus::{Function, MAX_RTU_FRAME, MIN_RTU_FRAME},
    model::{
        Noise, NoiseKind,
        uart::{self, Garble},
    },
};

/// As many as `uart::diagnose` looks at.
const SAMPLE_BYTES: usize = 2048;
/// Judging is slow, so a sample that is longer than this is judged again only when it has doubled.
const SMALL_SAMPLE: usize = 128;

#[derive(Clone, Default)]
pub struct NoiseFacts {
    /// Every span but echoes, whatever else it is counted as.
    pub all: Run,
    pub glitches: Tally,
    pub echoes: Tally,
    /// Whether the frames lie inside those of another protocol.
    pub is_wrapped: bool,
    /// Runs of unknown bytes that are too short for a frame. They say nothing of their cause.
    pub stray_bytes: Run,
    /// Runs that start like a frame of this bus, and are damaged beyond recognition.
    pub wreckage: Tally,
    pub texts: Texts,
    /// What is neither a glitch, the remains of a frame, nor cut off by the capture's start.
    pub foreign: Run,
    /// The unknown bytes since the last transaction, which the next one may explain.
    pub open: Run,
    sample: Vec<u8>,
    /// Shared with the copies that reports are made from, so that it is worked out once.
    verdict: Arc<OnceLock<Garble>>,
}

/// Some spans of noise.
#[derive(Clone, Default)]
pub struct Run {
    pub spans: Tally,
    pub bytes: u64,
}

impl Run {
    fn add(&mut self, index: u64, noise: &Noise) {
        self.spans.add_noise(index, noise);
        self.bytes += noise.bytes.len() as u64;
    }

    /// The spans, counted as one thing.
    pub fn as_one(&self) -> Tally {
        Tally { count: self.spans.count.min(1), first: self.spans.first.clone() }
    }

    /// Its first bytes.
    pub fn start(&self) -> &[u8] {
        self.spans.first.as_ref().and_then(|first| first.bytes.first()).map_or(&[], Vec::as_slice)
    }

    /// Whether its second byte is a read or a write, and it is no longer than two frames.
    pub fn starts_like_frame(&self) -> bool {
        (MIN_RTU_FRAME as u64..=2 * MAX_RTU_FRAME as u64).contains(&self.bytes)
            && self.start().get(1).is_some_and(|&code| Function(code).table().is_some())
    }

    pub fn merge(&mut self, other: &Self) {
        self.spans.merge(&other.spans);
        self.bytes += other.bytes;
    }
}

impl NoiseFacts {
    pub fn observe(&mut self, index: u64, noise: &Noise) {
        match noise.kind {
            NoiseKind::Wrapper => return self.is_wrapped = true,
            NoiseKind::Echo => return self.echoes.add_noise(index, noise),
            NoiseKind::Glitch => self.glitches.add_noise(index, noise),
            NoiseKind::Unknown => {
                self.open.add(index, noise);
                self.texts.observe(index, noise);
            }
        }
        self.all.add(index, noise);
        let judged = self.judged().len();
        self.sample.extend(noise.bytes.iter().take(SAMPLE_BYTES - self.sample.len()));
        if let Some(told) = noise.redacted.as_ref().and_then(|it| it.garble()) {
            self.verdict = Arc::new(told.into());
        } else if self.judged().len() > judged {
            self.verdict = Arc::default();
        }
    }

    /// Files a run of unknown bytes that no exchange accounts for.
    pub fn file(&mut self, run: &Run, is_wreckage: bool) {
        if is_wreckage {
            self.wreckage.merge(&run.as_one());
        } else if run.bytes >= MIN_RTU_FRAME as u64 {
            self.foreign.merge(run);
        } else {
            self.stray_bytes.merge(run);
        }
    }

    /// What the first bytes of noise say about the line's speed and polarity.
    pub fn garble(&self) -> Garble {
        *self.verdict.get_or_init(|| uart::diagnose(self.judged()))
    }

    fn judged(&self) -> &[u8] {
        match self.sample.len() {
            ..SMALL_SAMPLE => &self.sample,
            length => &self.sample[..1 << length.ilog2()],
        }
    }
}
