//! What a unit's damaged replies look like, which says what damaged them.

use std::time::Duration;

use crate::{
    modbus::Function,
    model::{Bytes, Transaction, note},
};

/// Few masters give up sooner, so a reply that takes longer may have run into the next request.
pub const SLOW: Duration = Duration::from_millis(100);
/// Unit, function, address and the first byte of the count.
const REQUEST_START: usize = 5;

/// Counts of damaged replies. One reply may be in several.
#[derive(Clone, Default)]
pub struct Damage {
    /// One flipped bit explains it.
    pub flipped: u64,
    pub short: u64,
    /// It starts with neither the unit nor the function that was asked.
    pub unrecognisable: u64,
    /// It starts as the read request does, which no reply would.
    pub like_request: u64,
    /// It has the very bytes of the damaged reply before it.
    pub repeated: u64,
    pub slow: u64,
    last: Bytes,
}

impl Damage {
    pub fn observe(&mut self, exchange: &Transaction) {
        let (Some(request), Some(reply)) = (&exchange.request, &exchange.response) else { return };
        let (asked, heard) = (request.body(), reply.body());
        // The body of a frame that broke off early lacks two bytes that are no checksum.
        let heard = if heard.len() < REQUEST_START { &reply.wire[..] } else { &heard };
        let has_unit = heard.first() == asked.first();
        let has_function =
            heard.get(1).is_some_and(|&code| Function::of(code) == exchange.function);
        let is_like_request = !exchange.function.is_write()
            && asked.get(..REQUEST_START).is_some_and(|start| heard.starts_with(start));
        self.flipped += u64::from(exchange.has_note(note::BIT_FLIP));
        self.short += u64::from(exchange.has_note(note::SHORT_FRAME));
        self.unrecognisable += u64::from(!has_unit && !has_function);
        self.like_request += u64::from(is_like_request);
        self.repeated += u64::from(exchange.repeats(self.last == reply.wire));
        self.slow += u64::from(exchange.latency.is_some_and(|took| took > SLOW));
        self.last.clone_from(&reply.wire);
    }
}
