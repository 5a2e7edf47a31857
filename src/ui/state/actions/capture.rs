//! The keys that mark, step through and replay the capture, whichever view is open.

use crate::{
    model::{Event, Mark},
    ui::{
        history::Id,
        state::{App, Mode, View, player},
    },
};

impl App {
    /// A live source stamps and records the mark. In a file it goes after the row in view.
    pub(in crate::ui::state) fn set_mark(&mut self, text: &str) {
        let text = if text.trim().is_empty() { "mark" } else { text.trim() }.to_owned();
        let marker = self.capture.marker.as_ref().filter(|_| self.capture.is_listening());
        if marker.is_none_or(|marker| marker.send(text.clone()).is_err()) {
            let picked = self.traffic.selected.and(self.traffic.current());
            let last = self.horizon().checked_sub(2).filter(|&id| id >= self.history.start());
            let is_picked = self.view == View::Traffic || !self.player.is_replaying();
            let Some(after) = picked.filter(|_| is_picked).or(last) else {
                return self.complain("There is no traffic to mark yet");
            };
            let time = self.history.get(after).and_then(|event| event.time());
            let mark = Mark { time, text };
            let id = self.history.insert_mark(after, mark.clone());
            if id < self.digest.surveyed {
                self.digest.course.insert(id, &Event::Mark(mark));
            }
            self.timeline.closeup = None;
            self.relabel();
            self.traffic.rewind();
        }
        self.say("Mark set: in Registers, * shows what has changed since, and c only that");
    }

    pub(super) fn step_forward(&mut self) {
        let mut next = self.horizon();
        let mut events = std::iter::from_fn(|| self.history.advance(&mut next, self.history.end()));
        // The search for a row is bounded, to keep the key quick where few rows are shown.
        const MAX_SKIPPED: usize = 2000;
        let mut last = None;
        for (id, mut event) in events.by_ref().take(MAX_SKIPPED) {
            last = Some((id, event.time()));
            let query = self.traffic.query.as_ref();
            if event.transaction().is_some()
                && query.is_none_or(|query| query.matches(&mut event, &self.run.devices))
            {
                break;
            }
        }
        let Some((id, time)) = last else { return self.say("Nothing comes after this yet") };
        self.player.hold_at(player::end_of(id), time);
        (self.traffic.selected, self.traffic.field) = (None, None);
    }

    pub(super) fn toggle_replay(&mut self) {
        if self.player.is_replaying() {
            self.traffic.selected = self.traffic.current();
            self.player.mode = Mode::Current;
            self.beats = [Id::MAX; 2];
            return;
        }
        let is_last = self.traffic.index() + 1 >= self.traffic.len();
        let from = self.traffic.current().filter(|_| !is_last);
        self.player.play_from(from.map_or(self.history.start(), |id| id & !1));
        self.digest.restart(&self.history, self.capture.info.line);
        self.refocus();
        self.chart.iter_mut().for_each(|chart| chart.rewind());
        self.traffic.rewind();
        self.traffic.selected = None;
        self.beats = [self.horizon(); 2];
    }
}
