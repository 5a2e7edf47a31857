//! The doctor's incidents on the run's axis, and the key that steps through them.

use std::{ops::Range, time::Duration};

use super::{App, View};
use crate::{
    analysis::{
        course::{Lane, Position},
        doctor::Incident,
    },
    ui::history::Id,
};

const SILENCE: &str = "bus-silent";

pub struct PlacedIncident<'a> {
    pub span: Range<Position>,
    pub lane: Lane,
    /// Its first event; for a silence, the last one before it.
    pub id: Id,
    pub incident: &'a Incident,
}

impl PlacedIncident<'_> {
    pub fn is_silence(&self) -> bool {
        self.incident.code == SILENCE
    }

    pub fn touches(&self, span: &Range<Position>) -> bool {
        self.span.start < span.end && span.start < self.span.end
    }
}

impl App {
    /// Those of the whole run, however the views are narrowed; by their starts, and then by lanes.
    pub fn incidents(&self) -> Vec<PlacedIncident<'_>> {
        let digest = &self.digest;
        let placed = digest.report.incidents.iter().filter_map(|incident| {
            let id = digest.evidence(incident.first);
            let start = digest.course.axis.position(id, incident.start)?;
            let end = digest.course.axis.position(digest.evidence(incident.last), incident.end);
            let lane = incident.unit().map_or(Lane::Bus, Lane::Unit);
            let span = start..end.unwrap_or(start).max(start + 1);
            Some(PlacedIncident { span, lane, id, incident })
        });
        let mut placed: Vec<_> = placed.collect();
        placed.sort_by_key(|it| (it.span.start, it.lane));
        placed
    }

    /// For how long the bus has been silent, if that is longer than its own rhythm allows.
    pub fn silence(&self) -> Option<Duration> {
        let mut incidents = self.digest.report.incidents.iter();
        incidents.rfind(|incident| incident.open && incident.code == SILENCE)?.length()
    }

    /// Traffic and charts step from where they are. The other views show it in the timeline.
    pub(super) fn go_to_incident(&mut self, forward: bool) {
        if self.view != View::Traffic && self.chart.is_none() {
            self.show(View::Timeline);
        }
        let (whole, kept, incidents) = (self.whole_run(), self.kept_run(), self.incidents());
        let side = |it: &PlacedIncident<'_>| match (self.view, &self.chart) {
            (View::Traffic, _) => it.id.cmp(&self.traffic.current().unwrap_or(0)),
            (_, Some(chart)) => it.span.start.cmp(&chart.lens.cursor(&kept)),
            _ => (it.span.start, it.lane)
                .cmp(&(self.timeline.lens.cursor(&whole), self.selected_lane())),
        };
        // A cursor that follows the end has been put nowhere yet, so it starts at the first.
        let is_following = match (self.view, &self.chart) {
            (View::Traffic, _) => self.traffic.selected.is_none(),
            (_, Some(chart)) => chart.lens.is_following(),
            _ => self.timeline.lens.is_following(),
        };
        let mut numbered = incidents.iter().zip(1..incidents.len() + 1);
        let found = match forward {
            true => numbered.find(|(it, _)| is_following || side(it).is_gt()),
            false => numbered.rfind(|(it, _)| side(it).is_lt()),
        };
        let Some((&PlacedIncident { ref span, lane, id, incident }, number)) = found else {
            return self.say(match (incidents.is_empty(), forward) {
                (true, _) => "No incident: no dropout, silence or burst of failures. n goes to single failures",
                (_, true) => "No later incident; I goes to the one before",
                (_, false) => "No earlier incident; i goes to the next",
            });
        };
        let (start, words) =
            (span.start, format!("Incident {number} of {}: {}", incidents.len(), incident.message));
        if self.view == View::Timeline {
            self.timeline.lane.select(lane);
            return self.timeline.lens.jump(start, &whole);
        }
        let is_kept = match &mut self.chart {
            Some(chart) => {
                chart.lens.jump(start, &kept);
                start >= kept.start
            }
            None => self.reveal(id),
        };
        self.say(if is_kept {
            words
        } else {
            format!("{words} Its traffic has been dropped; 5 shows it.")
        });
    }
}
