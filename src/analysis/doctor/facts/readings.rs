//! The last few replies to each read, as plain bytes. Only a report looks into them.

use std::{ops::Range, sync::Arc};

use super::{Ask, Polled, Seen};
use crate::{
    modbus::Table,
    model::{Link, UnitKey},
};

/// Reads that are followed, and their registers and bits together.
const MAX_READS: usize = u128::BITS as usize;
const MAX_VALUES: usize = 2048;
/// Replies kept of each read.
const KEPT: usize = 8;
/// A step is the difference between a reply and the one this many before it.
const STEP: usize = 4;
/// A read is followed from its second reply on, so that a scan does not use up the room.
const FEWEST_REPLIES: u64 = 2;
/// The function code and the byte count.
const REPLY_HEAD: usize = 2;

/// Whether a request's replies are followed.
#[derive(Clone, Copy, Default)]
pub enum Followed {
    #[default]
    NotYet,
    /// Its place in [`Readings::reads`].
    At(u8),
    Never,
}

#[derive(Clone)]
pub struct Read {
    pub unit: UnitKey,
    pub link: Option<Arc<Link>>,
    pub ask: Ask,
    pub table: Table,
    pub count: u16,
    /// The length of a reply's data, and where two of them lie in a [`Snapshot`].
    length: usize,
    offset: usize,
    /// A ring of [`KEPT`] replies, with the numbers of their events.
    data: Vec<u8>,
    indices: [u64; KEPT],
    replies: usize,
}

/// Of each read, the last reply before some moment, and an earlier one.
pub struct Snapshot {
    /// A bit for each read that had both.
    known: u128,
    data: Vec<u8>,
}

#[derive(Clone, Default)]
pub struct Readings {
    pub reads: Vec<Read>,
    values: usize,
    length: usize,
}

impl Readings {
    #[inline(always)]
    pub fn observe(&mut self, seen: Seen<'_>, request: &mut Polled) {
        if matches!(request.followed, Followed::NotYet) && request.ok >= FEWEST_REPLIES {
            request.followed = self.follow(seen, request.ask).map_or(Followed::Never, Followed::At);
        }
        let Followed::At(at) = request.followed else { return };
        let read = &mut self.reads[usize::from(at)];
        let reply = seen.transaction.response.as_ref().and_then(|frame| frame.pdu());
        if let Some(data) = reply.as_ref().and_then(|pdu| pdu.get(REPLY_HEAD..))
            && data.len() == read.length
        {
            let slot = read.slot(read.replies);
            read.data[slot].copy_from_slice(data);
            read.indices[read.replies % KEPT] = seen.index;
            read.replies += 1;
        }
    }

    #[cold]
    fn follow(&mut self, seen: Seen<'_>, ask: Ask) -> Option<u8> {
        let (table, count) = (ask.function.table()?, ask.count?);
        if self.reads.len() == MAX_READS || self.values + usize::from(count) > MAX_VALUES {
            return None;
        }
        let (exchange, length) = (seen.transaction, table.bytes_for(count));
        self.reads.push(Read {
            unit: exchange.key(),
            link: exchange.link.clone(),
            ask,
            table,
            count,
            length,
            offset: self.length,
            data: vec![0; KEPT * length],
            indices: [0; KEPT],
            replies: 0,
        });
        self.values += usize::from(count);
        self.length += 2 * length;
        u8::try_from(self.reads.len() - 1).ok()
    }

    /// Replies from the event `index` on are left out: they may show a failure's effects.
    pub fn before(&self, index: u64) -> Snapshot {
        let mut snapshot = Snapshot { known: 0, data: Vec::with_capacity(self.length) };
        for (at, read) in self.reads.iter().enumerate() {
            let oldest = read.replies.saturating_sub(KEPT);
            let last = (oldest..read.replies).rev().find(|n| read.indices[n % KEPT] < index);
            let last = last.filter(|&last| last > oldest);
            snapshot.known |= u128::from(last.is_some()) << at;
            let last = last.unwrap_or(oldest);
            for reply in [last.saturating_sub(STEP).max(oldest), last] {
                snapshot.data.extend_from_slice(&read.data[read.slot(reply)]);
            }
        }
        snapshot
    }

    /// The data of the earlier and of the last reply to the `at`th read.
    pub fn replies<'a>(&self, at: usize, snapshot: &'a Snapshot) -> Option<[&'a [u8]; 2]> {
        let Read { offset, length, .. } = self.reads[at];
        let both = snapshot.data.get(offset..offset + 2 * length)?;
        (snapshot.known >> at & 1 == 1).then(|| both.split_at(length).into())
    }
}

impl Read {
    fn slot(&self, reply: usize) -> Range<usize> {
        let start = reply % KEPT * self.length;
        start..start + self.length
    }
}
