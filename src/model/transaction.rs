//! A request and what came of it.

use std::{
    fmt,
    hash::{Hash, Hasher},
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

use super::{Dissection, Frame, Note, Redacted, Time, note};
use crate::modbus::{ExceptionCode, Function, Response, Role, UnitId};

/// How an exchange ended.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
    schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    Exception,
    Unanswered,
    Broadcast,
    /// A reply with no request.
    Orphan,
    /// One of its frames is damaged.
    Corrupt,
}

impl Status {
    pub const ALL: [Self; 6] =
        [Self::Ok, Self::Exception, Self::Unanswered, Self::Broadcast, Self::Orphan, Self::Corrupt];

    /// What follows from the frames alone. A broadcast counts as unanswered.
    #[inline]
    pub fn of(request: Option<&Frame>, response: Option<&Frame>) -> Self {
        let is_damaged = |frame: Option<&Frame>| frame.is_some_and(|frame| !frame.is_intact());
        match (request, response) {
            _ if is_damaged(request) || is_damaged(response) => Self::Corrupt,
            (None, _) => Self::Orphan,
            (_, None) => Self::Unanswered,
            (_, Some(response)) if exception_in(response).is_some() => Self::Exception,
            _ => Self::Ok,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Exception => "exception",
            Self::Unanswered => "unanswered",
            Self::Broadcast => "broadcast",
            Self::Orphan => "orphan",
            Self::Corrupt => "corrupt",
        }
    }

    pub fn is_problem(self) -> bool {
        !matches!(self, Self::Ok | Self::Broadcast)
    }
}

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
    schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Transport {
    Tcp,
    Udp,
}

/// The network connection that carried some traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub transport: Transport,
    pub client: SocketAddr,
    pub server: SocketAddr,
}

/// One device. Equal unit ids on different servers are different devices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct UnitKey {
    pub server: Option<SocketAddr>,
    pub unit: UnitId,
}

impl Hash for UnitKey {
    /// It is looked up several times for each exchange, and on a serial bus it is one byte.
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u8(self.unit.0);
        self.server.inspect(|server| server.hash(state));
    }
}

impl fmt::Display for UnitKey {
    /// `12` on a serial bus, `10.0.0.5:502/12` on a network.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.server {
            Some(server) => f.pad(&format!("{server}/{}", self.unit)),
            None => self.unit.fmt(f),
        }
    }
}

/// A request with its reply. At least one of the two is there.
#[derive(Clone, Debug, PartialEq)]
pub struct Transaction {
    /// The unit that was asked; for a read sent to unit 0, the one that answered.
    pub unit: UnitId,
    pub function: Function,
    pub status: Status,
    pub request: Option<Frame>,
    pub response: Option<Frame>,
    /// From the request's end to the reply's start, or to its end where the baud rate is unknown.
    pub latency: Option<Duration>,
    pub link: Option<Arc<Link>>,
    /// Remarks on framing and pairing. A dissector's remarks are in `dissection`.
    pub notes: Vec<Note>,
    /// Set by the dissect stage, or read from a report.
    pub dissection: Option<Box<Dissection>>,
    /// Set if the data in its frames is filler.
    pub redacted: Option<Arc<Redacted>>,
}

impl Transaction {
    /// An exchange whose status follows from its frames. Broadcasts are the caller's to mark.
    pub fn new(
        unit: UnitId,
        function: Function,
        request: Option<Frame>,
        response: Option<Frame>,
    ) -> Self {
        Self {
            unit,
            function,
            status: Status::of(request.as_ref(), response.as_ref()),
            request,
            response,
            latency: None,
            link: None,
            notes: Vec::new(),
            dissection: None,
            redacted: None,
        }
    }

    pub fn frames(&self) -> impl Iterator<Item = (Role, &Frame)> {
        let request = self.request.iter().map(|frame| (Role::Request, frame));
        request.chain(self.response.iter().map(|frame| (Role::Response, frame)))
    }

    /// When its first frame was heard.
    pub fn time(&self) -> Option<Time> {
        self.request.as_ref().or(self.response.as_ref())?.time
    }

    #[inline(always)]
    pub fn key(&self) -> UnitKey {
        UnitKey { server: self.link.as_ref().map(|link| link.server), unit: self.unit }
    }

    /// Whether it went wrong. A reply that came after the next request is good, but the master
    /// had stopped waiting for it; one that is malformed gives the master no data.
    pub fn is_problem(&self) -> bool {
        let spoils = |it: &Note| it.code == note::LATE_REPLY || it.code == note::MALFORMED;
        self.status.is_problem() || self.notes.iter().any(spoils)
    }

    /// Whether its bytes repeat earlier ones, given that they are `equal` as they stand.
    pub fn repeats(&self, equal: bool) -> bool {
        self.redacted.as_ref().map_or(equal, |redacted| redacted.repeats)
    }

    /// The code of an intact exception reply.
    pub fn exception(&self) -> Option<ExceptionCode> {
        exception_in(self.response.as_ref()?)
    }

    /// The remarks of every stage.
    pub fn all_notes(&self) -> impl Iterator<Item = &Note> {
        self.notes.iter().chain(self.dissection.iter().flat_map(|dissection| &dissection.notes))
    }

    #[inline]
    pub fn has_note(&self, code: &str) -> bool {
        let is_among = |notes: &[Note]| notes.iter().any(|note| note.code == code);
        is_among(&self.notes) || self.dissection.as_ref().is_some_and(|it| is_among(&it.notes))
    }
}

#[inline]
fn exception_in(response: &Frame) -> Option<ExceptionCode> {
    let pdu = response.pdu()?;
    if pdu.first()? & Function::EXCEPTION_BIT == 0 {
        return None;
    }
    match Response::parse(&pdu)? {
        Response::Exception { code, .. } => Some(code),
        _ => None,
    }
}
