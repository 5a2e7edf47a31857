//! The events that a report may show: all while there is room, then those around the faults.

use std::{collections::BTreeMap, ops::RangeInclusive};

use rustc_hash::FxHashSet;

use crate::{
    analysis::{
        EventId,
        doctor::{Incident, Report},
    },
    model::{Event, Value},
};

/// About how much memory the events may take.
const ROOM: usize = 24 << 20;
/// How many events stay on either side of one that the doctor points at.
const AROUND: u64 = 12;
/// A write may lie this many events before the failure that it sets off.
const WRITES_WITHIN: u64 = 500;
const WRITES_KEPT: usize = 8;
/// A round of polls, which shows what is normal.
pub const BEGINNING: usize = 12;
const MAX_INCIDENTS: usize = 40;
const MAX_FINDINGS: usize = 40;

#[derive(Default)]
pub struct Excerpt {
    pub events: BTreeMap<EventId, Event>,
    bytes: usize,
    /// Whether any event was dropped.
    pub is_thinned: bool,
}

impl Excerpt {
    pub fn add(&mut self, id: EventId, event: Event) {
        self.bytes += size(&event);
        self.events.insert(id, event);
    }

    pub fn is_full(&self) -> bool {
        self.bytes > ROOM
    }

    /// Keeps what `report` points at, and the newest events, of which the doctor may not have made
    /// up its mind.
    pub fn thin(&mut self, report: &Report) {
        let mut kept = FxHashSet::default();
        let mut keep = |ids: &mut dyn Iterator<Item = EventId>, room: usize| {
            let mut taken = 0;
            kept.extend(ids.take_while(|id| {
                taken += size(&self.events[id]);
                taken <= room
            }));
        };
        keep(&mut self.worth_keeping(report).into_iter(), ROOM / 3);
        keep(&mut self.events.keys().rev().copied(), ROOM / 3);
        self.events.retain(|id, _| kept.contains(id));
        (self.bytes, self.is_thinned) = (self.events.values().map(size).sum(), true);
    }

    /// The most telling first. An id may come more than once.
    pub fn worth_keeping(&self, report: &Report) -> Vec<EventId> {
        let examples = report.findings.iter().filter_map(|it| it.evidence.example.as_ref());
        let ends = chosen_incidents(report).into_iter().flat_map(|it| [it.first, it.last]);
        let mut ids: Vec<_> = self.events.keys().take(BEGINNING).copied().collect();
        for id in examples.take(MAX_FINDINGS).map(|example| example.index).chain(ends) {
            ids.extend(self.within(id.saturating_sub(AROUND)..=id + AROUND));
            ids.extend(self.writes_before(id));
        }
        let remarks =
            self.events.iter().filter(|(_, it)| matches!(it, Event::Line { .. } | Event::Mark(_)));
        ids.extend(remarks.map(|(&id, _)| id));
        ids
    }

    pub fn within(&self, ids: RangeInclusive<EventId>) -> impl DoubleEndedIterator<Item = EventId> {
        self.events.range(ids).map(|(&id, _)| id)
    }

    /// The latest write to each address before an event, the nearest first.
    pub fn writes_before(&self, id: EventId) -> impl Iterator<Item = EventId> {
        let mut seen = FxHashSet::default();
        let earlier = self.events.range(id.saturating_sub(WRITES_WITHIN)..id).rev();
        let writes = earlier.filter(move |(_, event)| {
            let write = event.transaction().filter(|it| it.function.is_write());
            write.is_some_and(|it| seen.insert((it.key(), it.with_access(|access| access.address))))
        });
        writes.map(|(&id, _)| id).take(WRITES_KEPT)
    }
}

/// The first incident of each kind and unit, then the others by time. As a run goes on, that order
/// holds, so the events of those that were chosen once are still there at its end.
pub fn chosen_incidents(report: &Report) -> Vec<&Incident> {
    let mut kinds = FxHashSet::default();
    let (mut chosen, others): (Vec<_>, Vec<_>) =
        report.incidents.iter().partition(|it| kinds.insert((it.code, it.unit())));
    chosen.extend(others);
    chosen.truncate(MAX_INCIDENTS);
    chosen
}

fn size(event: &Event) -> usize {
    size_of::<Event>()
        + match event {
            Event::Transaction(exchange) => {
                let frames: usize = exchange.frames().map(|(_, frame)| frame.wire.len()).sum();
                let notes: usize = exchange.all_notes().map(|note| note.message.len()).sum();
                frames + notes + size_of_val::<[Value]>(exchange.values())
            }
            Event::Noise(noise) => noise.bytes.len(),
            Event::Mark(mark) => mark.text.len(),
            Event::Gap(gap) => gap.reason.to_string().len(),
            Event::Line { .. } => 0,
        }
}
