//! Stretches in which nothing could be heard, and why.

use std::{fmt, net::SocketAddr};

use super::Time;

const UNPLUGGED: &str = " was unplugged";
const CONNECTION: &str = "the connection to ";

/// A stretch in which the source could not listen, or lost what it heard.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gap {
    pub time: Option<Time>,
    /// How many bytes were dropped, where that is known.
    pub lost_bytes: Option<u64>,
    pub reason: GapReason,
}

impl Gap {
    /// Whether the source was still finding the baud rate, which is no fault.
    pub fn is_of_search(&self) -> bool {
        self.reason == GapReason::BaudSearch
    }

    /// Up to when the source was listening, if it knows. Most gaps are noticed only at their end.
    pub fn began(&self) -> Option<Time> {
        let is_pause =
            matches!(self.reason, GapReason::Paused | GapReason::ClockJump | GapReason::NotKept);
        self.time.filter(|_| is_pause || self.is_outage())
    }

    /// Whether the port or the connection was lost.
    pub fn is_outage(&self) -> bool {
        match &self.reason {
            GapReason::Unplugged { .. } | GapReason::ConnectionLost { .. } => true,
            // These two have details, and so come back from a file as text.
            GapReason::Stored(text) => text.ends_with(UNPLUGGED) || text.starts_with(CONNECTION),
            _ => false,
        }
    }
}

/// Why there is a gap. Recordings and reports store it as its text, so no text may change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GapReason {
    BaudSearch,
    AdapterOverrun,
    SlowOutput,
    SlowDisk,
    SnapLength,
    ShortRtacRecord,
    ReportedLoss,
    ReportedOverflow,
    LongDumpRepeat,
    Paused,
    ClockJump,
    Restart,
    /// Files of a rotating recording, by their numbers.
    MissingParts {
        first: u64,
        last: u64,
    },
    SeparateLists,
    ShortenedLine,
    /// Between the stretches of a triggered recording, or of a slice.
    NotKept,
    Unplugged {
        port: String,
    },
    ConnectionLost {
        gateway: String,
        error: String,
    },
    /// Between two offsets of a capture file.
    DamagedFile {
        from: u64,
        to: u64,
    },
    MissingSegments {
        from: SocketAddr,
        to: SocketAddr,
    },
    TooManyConnections {
        limit: usize,
        dropped: usize,
    },
    UnrelatedFile {
        name: String,
    },
    /// What follows was heard at the same time as what came before, on another bus.
    SeparateBus {
        name: String,
    },
    /// Read back from a file. Its details are only shown, so they stay text.
    Stored(String),
}

impl GapReason {
    /// The reasons that have no details, and so can be known again by their text.
    const PLAIN: [Self; 15] = [
        Self::BaudSearch,
        Self::AdapterOverrun,
        Self::SlowOutput,
        Self::SlowDisk,
        Self::SnapLength,
        Self::ShortRtacRecord,
        Self::ReportedLoss,
        Self::ReportedOverflow,
        Self::LongDumpRepeat,
        Self::Paused,
        Self::ClockJump,
        Self::Restart,
        Self::SeparateLists,
        Self::ShortenedLine,
        Self::NotKept,
    ];

    pub fn is_plain(&self) -> bool {
        Self::PLAIN.contains(self)
    }

    pub fn from_stored(text: &str) -> Self {
        let plain = Self::PLAIN.into_iter().find(|reason| reason.to_string() == text);
        plain.unwrap_or_else(|| Self::Stored(text.to_owned()))
    }
}

impl fmt::Display for GapReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BaudSearch => f.write_str("bytes garbled while searching for the baud rate"),
            Self::AdapterOverrun => f.write_str("the adapter or its driver overran"),
            Self::SlowOutput => f.write_str("the output did not keep up"),
            Self::SlowDisk => f.write_str("the disk did not keep up"),
            Self::SnapLength => f.write_str("the capture's snap length cut a record short"),
            Self::ShortRtacRecord => f.write_str("a record is shorter than its RTAC header"),
            Self::ReportedLoss => f.write_str("the capturing device reported lost data"),
            Self::ReportedOverflow => f.write_str("the capturing device reported an overflow"),
            Self::LongDumpRepeat => f.write_str("a row of the hex dump repeats for too long"),
            Self::Paused => {
                f.write_str("modtap was paused, or the computer was too busy to listen")
            }
            Self::ClockJump => f.write_str("the computer slept, or its clock was set forward"),
            Self::Restart => f.write_str("one recording ends here, and another run's begins"),
            Self::MissingParts { first, last } if first == last => {
                write!(f, "file {first} of the recording is missing")
            }
            Self::MissingParts { first, last } => {
                write!(f, "files {first} to {last} of the recording are missing")
            }
            Self::SeparateLists => f.write_str("the log lists the replies apart from the requests"),
            Self::ShortenedLine => {
                f.write_str("the log has dots in place of the rest of these bytes")
            }
            Self::NotKept => f.write_str("not recorded: outside the times that were asked for"),
            Self::Unplugged { port } => write!(f, "{port}{UNPLUGGED}"),
            Self::ConnectionLost { gateway, error } => {
                write!(f, "{CONNECTION}{gateway} was lost ({error})")
            }
            Self::DamagedFile { from, to } => {
                write!(f, "the capture file is damaged from byte {from} to byte {to}")
            }
            Self::MissingSegments { from, to } => {
                write!(f, "bytes from {from} to {to} are missing from the capture")
            }
            Self::TooManyConnections { limit, dropped } => write!(
                f,
                "more than {limit} connections at once; \
                 stopped waiting on {dropped} of the quietest"
            ),
            Self::UnrelatedFile { name } => {
                write!(f, "{name} does not continue the file before it")
            }
            Self::SeparateBus { name } => write!(f, "what follows is a separate bus, on {name}"),
            Self::Stored(text) => f.write_str(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_format_names_the_baud_search_by_this_text() {
        let stored = "bytes garbled while searching for the baud rate";
        assert_eq!(GapReason::from_stored(stored), GapReason::BaudSearch);
    }

    #[test]
    fn a_reason_from_a_later_release_keeps_its_text() {
        assert_eq!(GapReason::from_stored("the cat sat on it").to_string(), "the cat sat on it");
    }
}
