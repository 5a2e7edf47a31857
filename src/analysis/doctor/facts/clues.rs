//! Notes what the doctor would see in an event's bytes, before they are redacted.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Ask, NoiseFacts, ONE_ADDRESS_OFF, Seen, Shifts,
    device::{Misalignment, objections},
};
use crate::{
    device::{Dissector, note::UNKNOWN_ADDRESS},
    modbus::{Request, Table},
    model::{Event, Frame, NoiseKind, Note, Redacted, Status, Transaction, UnitKey, note, text},
};

/// Past this many different writes and units, a repeat of an old one goes unnoticed once.
const MOST_REMEMBERED: usize = 65_536;

/// What a frame is compared with: the last one of its kind.
#[derive(PartialEq, Eq, Hash)]
enum Kind {
    Reply,
    DamagedReply(UnitKey),
    Write(UnitKey, Ask),
}

#[derive(Default)]
pub struct Clues {
    shifts: Shifts,
    noise: NoiseFacts,
    has_frames: bool,
    last: FxHashMap<Kind, u64>,
}

impl Clues {
    /// Takes every event once, in order.
    pub fn of(&mut self, event: &Event) -> Redacted {
        let mut clues = Redacted::default();
        match event {
            Event::Transaction(transaction) => {
                self.has_frames |= transaction.frames().any(|(_, frame)| frame.is_intact());
                clues.repeats = self.repeats(transaction);
                if let Some(reply) = transaction.response.as_ref().filter(|it| !it.is_intact()) {
                    clues.shift =
                        self.shifts.observe_damaged(Seen { index: 0, transaction }, reply);
                }
            }
            Event::Noise(noise) => {
                self.noise.observe(0, noise);
                if matches!(noise.kind, NoiseKind::Glitch | NoiseKind::Unknown) {
                    clues.shift = self.shifts.observe_noise(noise);
                    clues.set_garble(self.noise.garble());
                }
            }
            // The doctor forgets what was heard while the settings were searched for.
            Event::Line { .. } if !self.has_frames => *self = Self::default(),
            Event::Line { .. } | Event::Gap(_) | Event::Mark(_) => {}
        }
        clues
    }

    /// If `bytes` hold a text: which of the run's texts it is, and whether it is a start-up banner.
    pub fn text_in(&self, bytes: &[u8]) -> Option<(usize, bool)> {
        text::within(bytes).map(|words| self.noise.texts.place_of(&words))
    }

    /// What the doctor would object to, if it had the `dissector` that labelled `exchange`.
    pub fn misalignment(exchange: &Transaction, dissector: &Dissector) -> Option<Note> {
        let labels = exchange.dissection.as_ref()?;
        if !exchange.has_note(UNKNOWN_ADDRESS) || objections(exchange, labels).next().is_some() {
            return None;
        }
        let pdu = exchange.request.as_ref()?.pdu()?;
        let ask = Ask::of(exchange, Request::parse(&pdu).as_ref());
        let meant = Misalignment::of(ask, dissector).meant(ask, exchange)?;
        Some(Note::new(ONE_ADDRESS_OFF, Misalignment::message(ask, meant)))
    }

    fn repeats(&mut self, exchange: &Transaction) -> bool {
        let Some(reply) = &exchange.response else { return false };
        let Some(request) = &exchange.request else {
            return exchange.has_note(note::SECOND_REPLY)
                && self.last.get(&Kind::Reply) == Some(&FxBuildHasher.hash_one(&reply.wire[..]));
        };
        self.is_again(Kind::Reply, &reply.wire);
        let sets_register =
            exchange.function.is_write() && exchange.function.table() == Some(Table::Holding);
        match Frame::pdu(request) {
            Some(_) if !reply.is_intact() => {
                self.is_again(Kind::DamagedReply(exchange.key()), &reply.wire)
            }
            Some(pdu) if sets_register && exchange.status == Status::Ok => {
                let ask = Ask::of(exchange, Request::parse(&pdu).as_ref());
                self.is_again(Kind::Write(exchange.key(), ask), &pdu)
            }
            _ => false,
        }
    }

    fn is_again(&mut self, kind: Kind, bytes: &[u8]) -> bool {
        if self.last.len() >= MOST_REMEMBERED {
            self.last.clear();
        }
        let hash = FxBuildHasher.hash_one(bytes);
        self.last.insert(kind, hash) == Some(hash)
    }
}
