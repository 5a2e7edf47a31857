//! Remarks on an exchange, and the codes of those that framing and pairing make.

use std::borrow::Cow;

/// One flipped bit would explain a damaged frame.
pub const BIT_FLIP: &str = "bit-flip";
/// A damaged frame is shorter than it should be.
pub const SHORT_FRAME: &str = "short-frame";
/// A damaged frame has no simpler explanation.
pub const BAD_CHECKSUM: &str = "bad-checksum";
/// From `modtap decode`: the checksum that a frame's other bytes call for.
pub const RIGHT_CHECKSUM: &str = "right-checksum";
/// A CRC came high byte first.
pub const SWAPPED_CRC: &str = "swapped-crc";
/// A frame passes its checksum but is not laid out as its function demands.
pub const MALFORMED: &str = "malformed";
/// The reply came after a later request. On an orphan: after its request had been given up.
pub const LATE_REPLY: &str = "late-reply";
/// The request was sent while an earlier one, which was answered afterwards, was still open.
pub const OVERLAP: &str = "overlap";
/// On an orphan: the request that it fits had been answered already.
pub const SECOND_REPLY: &str = "second-reply";
/// On an orphan and on the request before it: same unit and function, but the reply does not fit.
pub const REPLY_MISMATCH: &str = "reply-mismatch";
/// The request repeats the one before it, which got no good answer.
pub const RETRY: &str = "retry";
/// The request was heard twice; the copy is a noise span.
pub const ECHO: &str = "echo";
/// The bytes and times also allow another pairing.
pub const UNCERTAIN: &str = "uncertain";
/// A request to unit 0 was answered by another unit.
pub const ANSWERED_BROADCAST: &str = "answered-broadcast";
/// On Force Listen Only, which has the status of a broadcast because no reply is due.
pub const LISTEN_ONLY: &str = "listen-only";
/// Under 3.5 characters of silence came before a frame.
pub const SHORT_TURNAROUND: &str = "short-turnaround";
/// Over 1.5 characters of silence lie inside a frame, or a log shows a failed request in two parts.
pub const CHARACTER_GAP: &str = "character-gap";
/// A log says that its program stopped waiting for the reply.
pub const GAVE_UP: &str = "gave-up";
/// Stray bytes before a good reply pushed its last bytes out of the program's read.
pub const SHIFTED: &str = "shifted";
/// A log says that the reply failed its checksum, and does not show it.
pub const REJECTED_REPLY: &str = "rejected-reply";
/// A master that waited for its own reply received this request and its reply instead.
pub const OTHER_MASTER: &str = "other-master";
/// On an unanswered request: the network capture misses bytes that may have held the reply.
pub const NOT_CAPTURED: &str = "not-captured";
/// On an unanswered request: a limit on memory ended the wait for its reply.
pub const WAIT_CUT_SHORT: &str = "wait-cut-short";
/// From `--fold`: the last of a series of like failures, of which only the first was shown.
pub const FOLDED: &str = "folded";
/// From `--fold`: the first good exchange after such a series.
pub const RECOVERED: &str = "recovered";

/// A remark: `code` is stable and for programs, `message` is for people.
#[derive(
    Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize, schemars::JsonSchema,
)]
pub struct Note {
    pub code: Cow<'static, str>,
    pub message: String,
}

impl Note {
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self { code: code.into(), message: message.into() }
    }

    pub fn listen_only() -> Self {
        Self::new(LISTEN_ONLY, "no reply is due, and the unit gives none until it is restarted")
    }
}
