//! Tells from the start of a file what it is.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::{Format, foreign};
use crate::{
    formats::report::page,
    input::{
        archive::{Archive, Compression},
        log::{Sample, proof},
        logic::Layout,
        pcap, report,
    },
    model::text::encoding,
};

/// One byte in this many being a control character makes a file binary. Random bytes have one in 9.
const CONTROL_SHARE: usize = 50;
/// How many bytes without a frame it takes to call a pipe binary: more than the garbage that a
/// board prints as it starts.
const MIN_NOISE: usize = 512;

pub enum Verdict {
    Pcap,
    Report,
    /// An HTML report.
    Page,
    Raw,
    Text(Box<Sample>),
    Levels(Box<Layout>),
    Compressed(Compression),
    Zip,
    Foreign(String),
}

/// The start of a file.
pub struct Head<'a> {
    pub bytes: &'a [u8],
    pub is_whole: bool,
    /// Whether no more will be looked at, so that a verdict must be given.
    pub is_last: bool,
}

impl Head<'_> {
    /// What the file is; `None` if that takes more of it. Until then it has shown no traffic, so
    /// nobody waits for output.
    pub fn recognise(&self, forced: Option<Format>) -> Option<Verdict> {
        match forced {
            // The user names what is inside. Only raw bytes may look like anything.
            Some(Format::Pcap | Format::Report | Format::Text) | None
                if let Some(packed) = self.packed() =>
            {
                Some(packed)
            }
            Some(Format::Report) | None if page::recognises(&self.text()) => Some(Verdict::Page),
            Some(Format::Pcap) => Some(Verdict::Pcap),
            Some(Format::Report) => {
                (self.is_last || self.bytes.len() > 3).then_some(Verdict::Report)
            }
            Some(Format::Raw) => Some(Verdict::Raw),
            Some(Format::Text) => {
                let sample = self.sample(&self.text());
                (self.is_last || sample.found.bytes > 0).then_some(Verdict::Text(sample))
            }
            None => self.by_mark().or_else(|| self.levels()).or_else(|| self.by_traffic()),
        }
    }

    /// The encoding, if a BOM or UTF-16 shows one. `FF FE` is as well two glitches on a bus.
    pub fn encoding(&self) -> Option<&'static Encoding> {
        encoding::marked(self.bytes).filter(|&encoding| {
            let text = encoding.decode_with_bom_removal(self.bytes).0;
            let plain = text.chars().filter(|c| c.is_ascii_graphic() || c.is_ascii_whitespace());
            encoding == UTF_8 || 2 * plain.count() >= text.chars().count()
        })
    }

    fn packed(&self) -> Option<Verdict> {
        // Exception 8 of unit 31 starts as gzip does.
        let compression =
            Compression::of(self.bytes).filter(|_| proof::rtu_frame(self.bytes).is_none());
        compression
            .map(Verdict::Compressed)
            .or(Archive::recognises(self.bytes).then_some(Verdict::Zip))
    }

    fn levels(&self) -> Option<Verdict> {
        let text = self.text();
        let end = if self.is_whole { text.len() } else { memchr::memrchr2(b'\n', b'\r', &text)? };
        Layout::of(&text[..end]).map(|layout| Verdict::Levels(Box::new(layout)))
    }

    fn by_mark(&self) -> Option<Verdict> {
        if pcap::recognises(self.bytes) {
            return Some(Verdict::Pcap);
        }
        if report::recognises(&self.text()) {
            return Some(Verdict::Report);
        }
        let is_frame = proof::rtu_frame(self.bytes).is_some();
        foreign::refusal(self.bytes).filter(|_| !is_frame).map(Verdict::Foreign)
    }

    /// Reads the head both ways, and takes the one that gives more good frames.
    fn by_traffic(&self) -> Option<Verdict> {
        let text = self.text();
        let is_marked = self.encoding().is_some();
        let is_binary = !is_marked
            && CONTROL_SHARE * text.iter().filter(|&&c| is_control(c)).count() > text.len();
        // Text passes a CRC by chance, but has no control character where the function is.
        let frames = proof::frames(self.bytes, proof::rtu_frame);
        let in_frames: usize =
            frames.filter(|frame| is_binary || is_control(frame[1])).map(<[u8]>::len).sum();
        if !is_marked && (2 * in_frames > self.bytes.len() || self.is_ascii_bus()) {
            return Some(Verdict::Raw);
        }
        let sample = self.sample(&text);
        let found = sample.found;
        if !is_marked && in_frames > found.proven {
            Some(Verdict::Raw)
        } else if found.proven > 0 {
            Some(Verdict::Text(sample))
        } else if is_binary {
            (self.is_last || self.bytes.len() >= MIN_NOISE).then_some(Verdict::Raw)
        } else {
            (self.is_last
                || found.bytes > 0 && !self.is_boot_text(&text) && !sample.needs_more_lines())
            .then_some(Verdict::Text(sample))
        }
    }

    /// Whether the text has words, so that its stray numbers say little until a frame is seen.
    fn is_boot_text(&self, text: &[u8]) -> bool {
        self.bytes.len() >= MIN_NOISE
            && text.iter().any(|&c| c.is_ascii_alphabetic() && !c.is_ascii_hexdigit())
    }

    /// Whether this is Modbus ASCII as it was on the wire. Its glitches and broken frames must be
    /// kept, whereas a paste has labels, remarks or blank lines, which are no traffic.
    fn is_ascii_bus(&self) -> bool {
        let (mut rest, mut between) = (self.bytes, Vec::new());
        for frame in proof::frames(self.bytes, proof::ascii_frame) {
            let start = frame.as_ptr().addr() - rest.as_ptr().addr();
            between.extend(&rest[..start]);
            rest = &rest[start + frame.len()..];
        }
        if rest.len() == self.bytes.len() {
            return false;
        }
        between.extend(rest);
        // Parity bits show where a 7E1 line was heard as 8N1.
        let has_parity =
            self.bytes.windows(2).any(|pair| matches!(pair, b"\x8D\n" | b"\r\x8A" | b"\x8D\x8A"));
        let is_wire = |c: &u8| c.is_ascii_hexdigit() || b":\r\n".contains(c);
        let glitches = between.iter().filter(|&&c| is_control(c) || !c.is_ascii()).count();
        let words =
            between.iter().filter(|c| c.is_ascii_graphic() && !is_wire(c) || **c == b' ').count();
        let has_glitch = between.iter().any(|&c| is_control(c))
            || str::from_utf8(&between).is_err() && words == 0;
        // A paste ends its lines in any way, or not at all.
        let is_pasted = between
            .split(|&c| c == b'\n' || c == b'\r')
            .any(|line| proof::ascii_frame(&[line, b"\r\n"].concat()).is_some());
        let is_blank = !between.is_empty() && between.trim_ascii().is_empty();
        has_parity || has_glitch && 8 * glitches > words || words == 0 && !is_blank && !is_pasted
    }

    /// The head in UTF-8 or a code page, without a BOM.
    fn text(&self) -> Cow<'_, [u8]> {
        match self.encoding() {
            Some(encoding) if encoding == UTF_8 => self.bytes[3..].into(),
            Some(encoding) => {
                encoding.decode_with_bom_removal(self.bytes).0.into_owned().into_bytes().into()
            }
            None => self.bytes.into(),
        }
    }

    fn sample(&self, text: &[u8]) -> Box<Sample> {
        let lines_end = memchr::memrchr2(b'\n', b'\r', text);
        let end = match lines_end {
            Some(end) if !self.is_whole && (!self.is_last || 2 * end > text.len()) => end,
            None if !self.is_last => 0,
            _ => text.len(),
        };
        Box::new(Sample::of(&text[..end]))
    }
}

/// Whether text in no encoding has this byte. A log may have colour codes.
fn is_control(byte: u8) -> bool {
    byte.is_ascii_control() && !matches!(byte, b'\t' | b'\n' | b'\r' | 0x1B) || byte >= 0xFE
}
