//! `--redact`: events without what belongs to the site.
//!
//! A redacted event is built anew from what is known to be harmless. Whatever is worked out from it
//! afterwards, such as findings, can then give nothing away.

mod frames;
mod hosts;
mod kept;
mod noise;
#[cfg(test)]
mod tests;
mod words;

use std::sync::Arc;

use self::kept::Kept;
pub use self::{frames::data_in, hosts::Hosts};
use super::{doctor::Clues, only::Only};
use crate::{
    device::Devices,
    modbus::{Function, Role, UnitId},
    model::{Dissection, Event, Frame, Gap, Mark, Noise, Redacted, Transaction},
};

/// Stands for the id of a dissector that was given as a file, which may be that file's name.
const OWN_DEVICE: &str = "own-map";

/// What the user asked for.
#[derive(Clone, Debug, Default)]
pub struct Redaction {
    /// The values that stay, if any do.
    pub except: Option<Only>,
}

impl Redaction {
    /// The patterns of what stays.
    pub fn kept(&self) -> Vec<String> {
        self.except.iter().flat_map(Only::patterns).cloned().collect()
    }
}

/// Redacts one run's events.
pub struct Redactor {
    keep: Option<Only>,
    clues: Clues,
    pub hosts: Hosts,
    /// The unit ids that intact frames have shown.
    is_unit: [bool; 256],
    marks: u64,
}

impl Redactor {
    pub fn new(redaction: &Redaction) -> Self {
        Self {
            keep: redaction.except.clone(),
            clues: Clues::default(),
            hosts: Hosts::default(),
            is_unit: [false; 256],
            marks: 0,
        }
    }

    /// Takes every event once, in order and with its labels.
    pub fn event(&mut self, event: &Event, devices: &Devices) -> Event {
        let clues = self.clues.of(event);
        // The filler of an event that is redacted already shows nothing.
        let clues = event.redacted().cloned().unwrap_or(clues);
        match event {
            Event::Transaction(exchange) => {
                Event::Transaction(self.exchange(exchange, clues, devices))
            }
            Event::Noise(heard) => {
                let text = self.clues.text_in(&heard.bytes);
                Event::Noise(Noise {
                    time: heard.time,
                    offset: heard.offset,
                    bytes: noise::bytes(heard, text, |id| self.is_unit[usize::from(id)]),
                    kind: heard.kind,
                    link: heard.link.as_ref().map(|link| self.hosts.link(link)),
                    redacted: Some(Arc::new(clues)),
                })
            }
            Event::Gap(gap) => Event::Gap(Gap { reason: words::reason(gap), ..*gap }),
            Event::Mark(mark) => {
                self.marks += 1;
                let text = format!("{} {}", Redacted::WORD, self.marks);
                Event::Mark(Mark { time: mark.time, text })
            }
            Event::Line { .. } => event.clone(),
        }
    }

    fn exchange(&mut self, heard: &Transaction, clues: Redacted, devices: &Devices) -> Transaction {
        let (unit, function) = self.head(heard);
        let kept = Kept::of(heard, self.keep.as_ref());
        let intact = |frame: &Option<Frame>, role| {
            let frame = frame.as_ref().filter(|frame| frame.is_intact())?;
            Some(frames::intact(frame, role, kept.mask_for(role)))
        };
        let mut exchange = Transaction {
            unit,
            function,
            status: heard.status,
            request: intact(&heard.request, Role::Request),
            response: intact(&heard.response, Role::Response),
            latency: heard.latency,
            link: heard.link.as_ref().map(|link| self.hosts.link(link)),
            notes: heard.notes.iter().map(words::note).collect(),
            dissection: heard.dissection.as_ref().map(|labels| {
                let is_known = devices.catalog().find(&labels.device).is_some();
                // The doctor cannot look up a map that has lost its name.
                let nameless = devices.dissector(heard.key()).filter(|_| !is_known);
                let misalignment = nameless.and_then(|map| Clues::misalignment(heard, map));
                Box::new(Dissection {
                    device: if is_known { labels.device.clone() } else { OWN_DEVICE.into() },
                    inferred: labels.inferred,
                    values: labels.values.iter().map(|value| kept.value(value)).collect(),
                    notes: labels.notes.iter().map(words::note).chain(misalignment).collect(),
                    exception: labels.exception.clone(),
                })
            }),
            redacted: None,
        };
        for (role, frame) in heard.frames().filter(|(_, frame)| !frame.is_intact()) {
            let frame = Some(frames::damaged(frame, role, &exchange));
            match role {
                Role::Request => exchange.request = frame,
                Role::Response => exchange.response = frame,
            }
        }
        keep_apart(heard, &mut exchange);
        exchange.redacted = Some(Arc::new(clues.keeping(kept.into_addresses())));
        exchange
    }

    /// Where no frame is intact, the unit and the function are only guesses, and may be data.
    fn head(&mut self, exchange: &Transaction) -> (UnitId, Function) {
        let is_unit = &mut self.is_unit[usize::from(exchange.unit.0)];
        let is_proven = exchange.frames().any(|(_, frame)| frame.is_intact());
        *is_unit |= is_proven;
        match is_proven || *is_unit || exchange.function.table().is_some() {
            true => (exchange.unit, exchange.function),
            false => (UnitId(0), Function(0)),
        }
    }
}

/// A reply that differed from its request only in its data must not pass for an echo.
fn keep_apart(heard: &Transaction, redacted: &mut Transaction) {
    let is_mirrored = |exchange: &Transaction| match (&exchange.request, &exchange.response) {
        (Some(request), Some(reply)) => reply.is_intact() && request.wire == reply.wire,
        _ => false,
    };
    if is_mirrored(redacted)
        && !is_mirrored(heard)
        && let Some(reply) = &mut redacted.response
    {
        let mut body = reply.body().into_owned();
        body.last_mut().into_iter().for_each(|last| *last ^= 1);
        *reply = frames::with_body(reply, &body);
    }
}
