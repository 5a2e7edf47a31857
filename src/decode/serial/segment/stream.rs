//! The stream as far as it has been heard: the bytes that are undecided, and what the decided ones
//! have shown. Bytes leave it here, as frames and noise.

use super::{
    candidate::Candidate,
    context::{Context, KnownTraffic, OpenRequests},
    glitch, marked,
    outline::Outline,
    pace::Pace,
    sides::Sides,
    span::{Heard, Span},
    window::Window,
};
use crate::{
    modbus::Role,
    model::{Bytes, Check, ChunkRef, Encoding, Frame, LineSettings, Noise, NoiseKind, Note, note},
};

/// Noise is reported in spans that fit a screen's hex view.
const LONGEST_NOISE: usize = 256;

pub struct Stream {
    pub window: Window,
    pub pace: Pace,
    pub open: OpenRequests,
    /// The side that is the master, where the source knows.
    pub master: Option<u8>,
    known: KnownTraffic,
    sides: Sides,
    /// Whether the noise since the last frame holds a break.
    is_after_break: bool,
}

impl Stream {
    pub fn new(line: LineSettings) -> Self {
        Self {
            window: Window::default(),
            pace: Pace::new(line),
            open: OpenRequests::default(),
            master: None,
            known: KnownTraffic::default(),
            sides: Sides::default(),
            is_after_break: false,
        }
    }

    #[inline]
    pub fn context(&self) -> Context<'_> {
        Context { window: &self.window, known: &self.known, open: &self.open }
    }

    /// The direction of a read, where the source knows which side is the master.
    #[inline]
    pub fn role_of(&self, chunk: &ChunkRef<'_>) -> Option<Role> {
        Some(if self.master? == chunk.side? { Role::Request } else { Role::Response })
    }

    /// Emits the whole window as bytes of another protocol.
    pub fn emit_wrapper(&mut self, out: &mut Vec<Span>) {
        while !self.window.is_empty() {
            self.emit_noise_span(self.window.len().min(LONGEST_NOISE), NoiseKind::Wrapper, out);
        }
    }

    /// Emits the window's first `length` bytes, which hold no good frame.
    pub fn emit_gap(&mut self, mut length: usize, next: Option<&Outline>, out: &mut Vec<Span>) {
        while length > 0 {
            let context = self.context();
            let end = marked::reach(length, context);
            let Some(found) = marked::first(end, next.filter(|_| end == length), context) else {
                self.emit_noise(end, out);
                length -= end;
                continue;
            };
            self.emit_noise(found.frame.range.start, out);
            self.emit_frame(&found.frame, found.role, found.note, out);
            length -= found.frame.range.end;
        }
    }

    fn emit_noise(&mut self, mut length: usize, out: &mut Vec<Span>) {
        while length > 0 {
            let end = self.window.end_of_burst(&(0..length.min(LONGEST_NOISE)));
            let is_glitch = self.window.bytes()[..end].iter().all(|&byte| glitch::is_glitch(byte));
            let kind = if is_glitch { NoiseKind::Glitch } else { NoiseKind::Unknown };
            self.known.learn_noise(end, is_glitch);
            self.is_after_break |= self.window.breaks_before(0);
            self.emit_noise_span(end, kind, out);
            length -= end;
        }
    }

    fn emit_noise_span(&mut self, length: usize, kind: NoiseKind, out: &mut Vec<Span>) {
        let (time, offset) = (self.window.time_at(0), self.window.offset(0));
        let bytes = self.window.bytes()[..length].to_vec();
        out.push(Span::Noise(Box::new(Noise {
            time,
            offset,
            bytes,
            kind,
            link: None,
            redacted: None,
        })));
        self.window.consume(length);
    }

    /// Emits the frame that the window starts with.
    #[inline]
    pub fn emit_frame(
        &mut self,
        found: &Candidate,
        role: Role,
        fault: Option<Note>,
        out: &mut Vec<Span>,
    ) {
        let length = found.range.len();
        let (reads, mut notes) = (self.window.first_reads(length), Vec::new());
        if found.check != Check::Bad {
            self.known.learn_unit(found.outline.unit, found.encoding == Encoding::Ascii);
            self.known.learn_frame(&found.outline, role, found.shorter_twin.is_some());
            self.pace.frame(reads, &mut notes);
            // The rules on silence are those of RTU.
            if found.encoding != Encoding::Rtu {
                notes.clear();
            }
            if self.master.is_some() {
                notes.extend(marked::shift(length, self.context()));
            }
        }
        if found.check == Check::Swapped {
            notes.push(Note::new(note::SWAPPED_CRC, "the CRC was sent high byte first"));
        }
        if let Some(fault) = fault {
            notes.push(fault);
        }
        let after_break = std::mem::take(&mut self.is_after_break) || self.window.breaks_before(0);
        self.open.follow(found, role, after_break);
        let first = reads.first();
        let side = first.and_then(|read| read.side);
        let learned = side
            .filter(|_| found.check != Check::Bad)
            .and_then(|side| self.sides.follow(side, &found.outline));
        let frame = Frame {
            offset: self.window.offset(0),
            wire: Bytes::from_slice(&self.window.bytes()[..length]),
            encoding: found.encoding,
            check: found.check,
            time: first.and_then(|read| read.time),
            end: reads.last().and_then(|read| read.time),
        };
        out.push(Span::Frame(Box::new(Heard {
            frame,
            outline: found.outline,
            role,
            side,
            marked: first.and_then(|read| read.role).or(learned),
            notes,
            timing: self.pace.timing(),
        })));
        self.window.consume(length);
    }
}
