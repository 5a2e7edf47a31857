//! An exchange while it is being put together, and the transaction that it becomes.

use std::time::Duration;

use crate::{
    decode::serial::segment::{Heard, LayoutMatch, Timing},
    modbus::{Function, Role},
    model::{Event, Frame, Noise, NoiseKind, Note, Status, Time, Transaction, note},
};

/// Stamps this coarse say nothing about a reply's delay.
const TOO_COARSE: Duration = Duration::from_secs(1);

/// When a log says that its program stopped waiting for the reply.
#[derive(Clone, Copy)]
pub struct GivenUp(pub Option<Time>);

pub struct Exchange {
    pub request: Box<Heard>,
    pub reply: Option<Box<Heard>>,
    /// The noise that came in place of a reply.
    pub garbled_reply: Option<Box<Frame>>,
    /// An adapter's copy of the request.
    pub echo: Option<Box<Heard>>,
    pub notes: Vec<Note>,
    /// Whether it may still get a reply.
    pub is_open: bool,
    /// Whether no reply is due: a write to unit 0, or Force Listen Only.
    pub is_broadcast: bool,
    pub is_retry: bool,
    /// Whether it followed the same request so closely that it might be that one's echo.
    pub is_double: bool,
    /// Whether a later request has been heard.
    pub is_overtaken: bool,
    /// How long after this request the next one came, if both have stamps.
    pub overtaken_after: Option<Duration>,
    pub given_up: Option<GivenUp>,
    /// Whether a log shows its request in two parts, and no good reply has come.
    pub is_split: bool,
    /// Whether a log says that its reply failed the checksum.
    pub is_rejected: bool,
    /// Whether its request came while one of the source's other side was open.
    pub interrupts_other_side: bool,
}

impl Exchange {
    pub fn new(request: Box<Heard>) -> Self {
        Self {
            request,
            reply: None,
            garbled_reply: None,
            echo: None,
            notes: Vec::new(),
            is_open: true,
            is_broadcast: false,
            is_retry: false,
            is_double: false,
            is_overtaken: false,
            overtaken_after: None,
            given_up: None,
            is_split: false,
            is_rejected: false,
            interrupts_other_side: false,
        }
    }

    /// The last copy of the request: a reply can only start after it.
    pub fn asked(&self) -> &Heard {
        self.echo.as_ref().unwrap_or(&self.request)
    }

    /// Whether `frame` has the form of this request's reply.
    pub fn is_answered_by(&self, frame: &Heard) -> bool {
        let (asked, reply) = (&self.request.outline, &frame.outline);
        if self.request.frame.is_intact() {
            return asked.is_answered_by(reply) || asked.is_answered_badly_by(reply);
        }
        // Of a damaged request, little can be demanded.
        let is_reply = reply.likely_role() == Role::Response;
        let has_unit = asked.unit == reply.unit;
        let has_function = asked.code() == Function::of(reply.code()).0;
        !self.is_overtaken
            && (is_reply && (has_unit || has_function || asked.is_malformed())
                || reply.is_echoed && has_unit && has_function)
    }

    /// Whether the request can be nothing else, and came from the same side as its reply. A program
    /// that serves one port and polls on another sends one of the two itself.
    fn is_only_overheard(&self) -> bool {
        let asked = &self.request;
        asked.frame.is_intact()
            && asked.outline.as_request == LayoutMatch::Strict
            && self.reply.as_ref().is_some_and(|reply| reply.side == asked.side)
    }

    /// Only stamps show that a reply came too late: a program may print its bytes after its error.
    fn note_on(&self, GivenUp(time): GivenUp) -> Note {
        let came = self.reply.as_ref().and_then(|reply| reply.frame.time);
        if !self.is_overtaken && came.zip(time).is_some_and(|(came, given_up)| came > given_up) {
            Note::new(note::LATE_REPLY, "the reply came after the program had stopped waiting")
        } else {
            Note::new(note::GAVE_UP, "the program stopped waiting for the reply")
        }
    }

    pub fn into_events(mut self, out: &mut Vec<Event>) {
        let latency = self.reply.as_ref().and_then(|reply| latency(self.asked().frame.end, reply));
        let asked = &self.request.outline;
        let named_by_reply = self.reply.as_ref().filter(|reply| reply.frame.is_intact());
        let unit = named_by_reply.map_or(asked.unit, |reply| reply.outline.unit);
        let function = match named_by_reply {
            Some(reply) if !self.request.frame.is_intact() => Function::of(reply.outline.code()),
            _ => Function(asked.code()),
        };
        if unit != asked.unit && self.request.frame.is_intact() {
            let message = format!("it was sent to unit {}, and unit {unit} answered", asked.unit);
            self.notes.push(Note::new(note::ANSWERED_BROADCAST, message));
        }
        self.notes.extend(self.given_up.map(|given_up| self.note_on(given_up)));
        if self.is_rejected && self.reply.is_none() && self.garbled_reply.is_none() {
            let message = "the program reports a bad checksum, but the log does not show the reply";
            self.notes.push(Note::new(note::REJECTED_REPLY, message));
        }
        if self.is_split {
            let message =
                "the log shows the request in two parts, which may have passed for two frames";
            self.notes.push(Note::new(note::CHARACTER_GAP, message));
        }
        if self.interrupts_other_side && self.is_only_overheard() {
            let message = "another master sent this: the request and the reply were both received";
            self.notes.push(Note::new(note::OTHER_MASTER, message));
        }
        if self.is_retry {
            let message = "the same request came just before, and got no good answer";
            self.notes.push(Note::new(note::RETRY, message));
        }
        if self.echo.is_some() {
            self.notes.push(Note::new(note::ECHO, "the request was heard twice"));
        }
        let frames = [Some(&mut *self.request), self.reply.as_deref_mut()];
        gather_notes(frames, function, &mut self.notes);
        let mut status =
            Status::of(Some(&self.request.frame), self.reply.as_ref().map(|it| &it.frame));
        let mut response = self.reply.map(|reply| reply.frame);
        if self.is_broadcast && status == Status::Unanswered {
            status = Status::Broadcast;
            self.notes.extend(self.request.outline.forces_listen_only().then(Note::listen_only));
        } else if let Some(garbled) = self.garbled_reply {
            (status, response) = (Status::Corrupt, Some(*garbled));
        }
        out.push(Event::Transaction(Transaction {
            unit,
            function,
            status,
            request: Some(self.request.frame),
            response,
            latency,
            link: None,
            notes: self.notes,
            dissection: None,
            redacted: None,
        }));
        if let Some(echo) = self.echo {
            let (time, offset, bytes) =
                (echo.frame.time, echo.frame.offset, echo.frame.wire.to_vec());
            out.push(Event::Noise(Noise {
                time,
                offset,
                bytes,
                kind: NoiseKind::Echo,
                link: None,
                redacted: None,
            }));
        }
    }
}

/// A reply with no request.
pub fn orphan(mut reply: Box<Heard>, note: Option<Note>, latency: Option<Duration>) -> Event {
    let (unit, function) = (reply.outline.unit, Function::of(reply.outline.code()));
    let mut notes = note.into_iter().collect();
    gather_notes([None, Some(&mut reply)], function, &mut notes);
    let transaction = Transaction::new(unit, function, None, Some(reply.frame));
    Event::Transaction(Transaction { latency, notes, ..transaction })
}

/// Moves the notes on the request and on the reply to the front of their exchange's `notes`.
#[inline]
fn gather_notes(
    [request, reply]: [Option<&mut Heard>; 2],
    function: Function,
    notes: &mut Vec<Note>,
) {
    let has_remarks = |heard: &&mut Heard| !heard.notes.is_empty() || heard.outline.is_malformed();
    if let Some(reply) = reply.filter(has_remarks) {
        prepend_notes(reply, "reply", function, notes);
    }
    if let Some(request) = request.filter(has_remarks) {
        prepend_notes(request, "request", function, notes);
    }
}

#[cold]
fn prepend_notes(heard: &mut Heard, role: &str, function: Function, notes: &mut Vec<Note>) {
    if heard.frame.is_intact() && heard.outline.is_malformed() && function.is_standard() {
        let message = "its checksum is good, but it is not laid out as its function demands";
        heard.notes.push(Note::new(note::MALFORMED, message));
    }
    for mut note in heard.notes.drain(..).rev() {
        note.message = format!("{role}: {}", note.message);
        notes.insert(0, note);
    }
}

/// The time from the end of a request to `reply`, less the reply's own time on the wire where the
/// speed is known. Two frames in one read have none.
pub fn latency(asked: Option<Time>, reply: &Heard) -> Option<Duration> {
    let (length, timing) = (reply.frame.wire.len(), reply.timing);
    let whole = delay_between(asked, reply.frame.end, timing).filter(|whole| !whole.is_zero())?;
    Some(timing.character.map_or(whole, |one| whole.saturating_sub(one * length as u32)))
}

/// The time from the last read of one frame to the first read of a later one.
pub fn delay(earlier: &Heard, later: &Heard) -> Option<Duration> {
    delay_between(earlier.frame.end, later.frame.time, later.timing)
}

/// The time between two stamps, where they are fine enough to reason with.
#[inline]
pub fn delay_between(
    earlier: Option<Time>,
    later: Option<Time>,
    timing: Timing,
) -> Option<Duration> {
    Some(later?.since(earlier?)).filter(|_| timing.resolution < TOO_COARSE)
}
