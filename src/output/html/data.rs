//! The traffic that the page carries as data, in the lines of `--format jsonl`.

use std::collections::BTreeMap;

use super::{Material, passages::Passage};
use crate::{
    analysis::EventId,
    formats::report::page,
    model::{Event, Gap, GapReason, Summary},
    output::{
        Closing, Narrowing, Opening,
        json::{self, Place},
    },
};

/// The summary has room for the devices of this many units.
const MAX_DEVICES: usize = 500;

pub struct Data {
    pub lines: String,
    pub events: usize,
    pub is_whole: bool,
}

impl Data {
    /// All of the traffic if it fits in `room`. Otherwise what the page shows comes first, then
    /// what lies around the faults.
    pub fn of(
        material: &Material,
        passages: &[Passage],
        room: usize,
        kept: Option<&[String]>,
    ) -> Self {
        let excerpt = &material.excerpt;
        let whole =
            (!excerpt.is_thinned).then(|| encode(material, excerpt.events.keys().copied(), room));
        let whole = whole.filter(|lines| lines.len() == excerpt.events.len());
        let is_whole = whole.is_some();
        let entries = whole.unwrap_or_else(|| {
            let shown = passages.iter().flat_map(|passage| passage.ids.iter().copied());
            encode(material, shown.chain(excerpt.worth_keeping(&material.report)), room)
        });
        let mut closing = material.closing.clone();
        closing.devices.truncate(MAX_DEVICES);
        if !is_whole {
            let mut totals = Summary::default();
            entries.keys().for_each(|id| totals.count(&excerpt.events[id]));
            let shown = Some(entries.len() as u64);
            closing = Closing { totals, shown, listened_until: None, ..closing };
        }
        let mut source = material.source.clone();
        source.is_excerpt |= !is_whole;
        source.redacted = kept.map(<[_]>::to_vec);
        let mut lines = Vec::new();
        let (filter, narrowing) = (material.filter_text(), &Narrowing::default());
        json::write_header(&Opening { source: &source, filter, narrowing }, &mut lines);
        lines.push(b'\n');
        entries.values().for_each(|entry| lines.extend(entry));
        json::write_summary(&closing, &mut lines);
        lines.push(b'\n');
        Self { lines: String::from_utf8_lossy(&lines).into(), events: entries.len(), is_whole }
    }
}

/// The line between two captures, without which the time between them would pass for a silence.
pub fn seam() -> String {
    let (gap, mut line) =
        (Gap { time: None, lost_bytes: None, reason: GapReason::Restart }, Vec::new());
    json::write_event(&Event::Gap(gap), Place::Report, &mut line);
    format!("{}\n", String::from_utf8_lossy(&line))
}

/// The lines of as many of `ids` as there is `room` for.
fn encode(
    material: &Material,
    ids: impl Iterator<Item = EventId>,
    mut room: usize,
) -> BTreeMap<EventId, Vec<u8>> {
    let mut entries = BTreeMap::new();
    for id in ids {
        if entries.contains_key(&id) {
            continue;
        }
        let mut line = Vec::new();
        json::write_event(&material.excerpt.events[&id], Place::Report, &mut line);
        line.push(b'\n');
        let Some(left) = room.checked_sub(page::embedded_length(&line)) else { break };
        room = left;
        entries.insert(id, line);
    }
    entries
}
