//! What goes on without a key: events arrive, time passes, and searches move through the history.

use std::time::Duration;

use super::{App, Mode, View, intake::Intake};
use crate::{
    analysis::doctor::Severity,
    device::{Assignment, Choice},
    model::Time,
    run::{Batch, Output, Run},
    ui::history::{self, Id},
};

/// The events of one step. As many as a batch has, so that the searches keep up with the source.
const STEP_EVENTS: usize = 64;
/// A digest of fewer events is made again at once when a device is recognised. A longer one waits
/// until the file is loaded, so that many devices cost one more pass and not one each.
const CHEAP_EVENTS: u64 = 20_000;
/// The pace of the findings, the ages and the flashes.
const BEAT: Duration = Duration::from_millis(500);

impl App {
    /// Whether more events can be taken without dropping any that are still needed.
    pub fn has_room(&self) -> bool {
        self.history.excess().is_none()
    }

    #[cfg(test)]
    pub fn receive(&mut self, batch: Batch) {
        self.receive_with(batch, &mut []);
    }

    /// Takes a batch, and hands it to the run's other outputs too. They report their own failures.
    pub fn receive_with(&mut self, mut batch: Batch, others: &mut [&mut dyn Output]) {
        let capture = &self.capture;
        self.changed |= !batch.events.is_empty()
            || batch.end.is_some()
            || (&batch.summary, batch.progress) != (&capture.summary, capture.progress);
        // What a source says about its silence is out of date with its first bytes.
        if capture.is_listening() && capture.summary.bytes == 0 && batch.summary.bytes > 0 {
            self.notice.take_if(|notice| capture.messages.back() == Some(&notice.text));
        }
        let mut intake = Intake::new(&mut self.history, &mut self.capture);
        let mut outputs: Vec<&mut dyn Output> = vec![&mut intake, &mut self.bell];
        outputs.extend(others.iter_mut().map(|other| &mut **other as &mut dyn Output));
        let _never_fails = self.run.take(&mut batch, &mut outputs);
        let Intake { recognised, messages, .. } = intake;
        recognised.iter().for_each(|news| self.recognised(news));
        for message in messages {
            self.say(message.clone());
            self.capture.keep_message(message);
        }
        self.ring_for_troubles();
        if let Some((query, start)) = self.traffic.query.as_ref().zip(self.capture.start) {
            query.filter.start_at(start);
        }
        self.digest.analysis.doctor.set_totals(&batch.summary);
        if self.capture.end.is_some() {
            self.digest.refresh(&self.run.devices);
        }
    }

    fn recognised(&mut self, Assignment { unit, device, choice, .. }: &Assignment) {
        match choice {
            Choice::Inferred(_) => {
                self.digest.is_mislabelled |= self.digest.next > 0;
                self.say(format!("Unit {unit} is taken for {device}; Units says why"));
            }
            Choice::Suggested(_) => {
                // It may take the place of an inference, whose labels must go.
                self.digest.is_mislabelled |= self.digest.next > 0;
                self.say(format!("Unit {unit} may be {device}; Units says why, and d applies it"));
            }
            Choice::Named | Choice::Reported => {}
        }
    }

    /// Makes everything that rests on labels again.
    pub(super) fn relabel(&mut self) {
        self.digest.relabel(&self.history, self.capture.info.line);
        self.digest.analysis.doctor.set_totals(&self.capture.summary);
        self.chart.iter_mut().for_each(|chart| chart.rewind());
        if self.traffic.query.as_ref().is_some_and(|query| query.filter.needs_values()) {
            self.traffic.rewind();
        }
        self.refocus();
    }

    /// Whether the digest has yet to get back to where it was before it began again.
    pub(super) fn is_relabelling(&self) -> bool {
        self.digest.next < self.digest.surveyed.min(self.horizon())
    }

    /// Does a little of all that is left to do; returns whether there was any.
    pub fn step(&mut self) -> bool {
        let is_cheap = self.digest.next < history::id_of(CHEAP_EVENTS);
        let is_arriving = self.capture.is_loading() && self.capture.quiet < BEAT;
        if self.digest.is_mislabelled && (is_cheap || !is_arriving) {
            self.relabel();
        }
        let end = self.horizon();
        let Self { history, run: Run { devices, .. }, traffic, digest, .. } = self;
        let listed = repeat(|| traffic.step(history, devices, end));
        let digested = repeat(|| digest.step(history, devices, end));
        let charted = self.step_chart() | (self.view == View::Timeline && self.step_timeline());
        let is_at_rest = !self.is_playing() && (self.is_held() || self.capture.end.is_some());
        if digested && self.digest.next >= end && is_at_rest {
            self.digest.refresh(&self.run.devices);
        }
        let narrowed = self.conclude() | self.step_focus();
        let named = self.step_naming();
        let worked =
            listed | digested | charted | narrowed | named | self.step_save() | self.trim();
        self.changed |= worked;
        worked
    }

    /// Once a capture is over and digested, counts the time for which it went on after its last event.
    fn conclude(&mut self) -> bool {
        let is_over = self.capture.end.is_some() && self.digest.next >= self.history.end();
        let until = self
            .run
            .quiet_until
            .filter(|&until| is_over && self.digest.listened_until != Some(until));
        let Some(until) = until else { return false };
        self.listen_until(until);
        self.digest.refresh(&self.run.devices);
        true
    }

    fn listen_until(&mut self, now: Time) {
        self.digest.listen_until(now);
        self.focus.iter_mut().for_each(|focus| focus.outdate());
    }

    /// Drops the oldest events past the limit, once they are digested and saved.
    fn trim(&mut self) -> bool {
        let Some(excess) = self.history.excess() else { return false };
        if self.horizon() < excess {
            // A file can wait for a held view. A bus cannot, so it pushes the view along.
            let is_urgent = self.capture.is_followed() || self.save.is_some();
            if is_urgent {
                self.player.reach(excess);
            }
            return is_urgent;
        }
        let unsaved = self.save.as_ref().is_some_and(|save| save.next < excess);
        let is_awaited = self.focus.as_ref().is_some_and(|focus| focus.next < excess);
        if self.digest.next >= excess && !unsaved && !is_awaited {
            self.history.drop_oldest();
            self.traffic.forget_before(self.history.start());
        }
        true
    }

    pub fn tick(&mut self, elapsed: Duration) {
        let beat = |uptime: Duration| uptime.as_millis() / BEAT.as_millis();
        let is_beat = beat(self.uptime + elapsed) > beat(self.uptime);
        self.uptime += elapsed;
        self.capture.quiet += elapsed;
        self.player.tick(elapsed, &self.history);
        if self.is_playing() && self.capture.end.is_some() && self.horizon() >= self.history.end() {
            self.player.mode = Mode::Current;
            self.digest.refresh(&self.run.devices);
            self.say("The replay is over");
        }
        self.age_notice(elapsed);
        if is_beat {
            self.beat();
        }
    }

    fn beat(&mut self) {
        self.watch_files();
        let is_listening = self.capture.is_listening() && !self.is_held();
        let is_digested = self.digest.next >= self.horizon();
        if let Some(now) = self.now().filter(|_| is_digested && (is_listening || self.is_playing()))
        {
            // After a gap nobody may be listening, so the time that passes is no silence.
            match self.capture.is_interrupted && is_listening {
                true => self.digest.course.listen_until(now),
                false => self.listen_until(now),
            }
        }
        self.changed |= self.refresh_focus();
        let is_searched = self.traffic.next >= self.history.end();
        if let Some(query) = self.traffic.query.as_ref().filter(|_| is_searched) {
            let remarks = query.filter.take_remarks(self.capture.end.is_some());
            remarks.into_iter().for_each(|remark| self.say(format!("Filter: {remark}")));
        }
        let was_flashing = self.beats[0] < self.digest.next;
        let flows = self.capture.is_followed() || self.is_held();
        self.beats = [self.beats[1], if flows { self.horizon() } else { Id::MAX }];
        // The report changes whenever time passes, but most views show little of it.
        let before = self.headlines();
        let is_new = self.digest.refresh(&self.run.devices);
        self.changed |= is_new && !matches!(self.view, View::Traffic | View::Registers)
            || self.headlines() != before
            || self.is_playing()
            || is_listening
                && (matches!(self.view, View::Units | View::Timeline) || self.chart.is_some())
            || self.view == View::Registers && (is_listening || was_flashing);
    }

    /// What every view shows of the report: which findings there are, and the seconds of silence.
    fn headlines(&self) -> (Vec<(&'static str, Severity)>, Option<u64>) {
        let findings = self.digest.report.findings.iter().map(|it| (it.code, it.severity));
        (findings.collect(), self.silence().map(|length| length.as_secs()))
    }

    /// What is being done in the background, and how much of it is done, once it takes a while.
    pub fn task(&self) -> Option<(&'static str, Option<f64>)> {
        const NOTICEABLE_EVENTS: u64 = 5000;
        let start = self.history.start();
        let share = |next: Id, end: Id| {
            let is_long = next + history::id_of(NOTICEABLE_EVENTS) < end;
            is_long.then(|| next.saturating_sub(start) as f64 / (end - start).max(1) as f64)
        };
        let searches = [
            ("filtering", Some(self.traffic.next)),
            ("charting", self.chart.as_ref().map(|chart| chart.next())),
            ("narrowing", self.focus.as_ref().map(|focus| focus.next)),
            ("labelling", Some(self.digest.next)),
        ];
        if let Some(save) = &self.save {
            return Some(("saving", share(save.next, save.end)));
        }
        if self.capture.is_loading() && self.player.mode == Mode::Current {
            let read = self.capture.progress.map(|(read, all)| read as f64 / all.max(1) as f64);
            let digested = share(self.digest.next, self.horizon()).unwrap_or(1.0);
            return Some(("loading", read.map(|read| read * digested)));
        }
        let mut searches = searches.into_iter();
        let search =
            searches.find_map(|(name, next)| Some((name, Some(share(next?, self.horizon())?))));
        let closeup = self.timeline.closeup.as_ref().filter(|_| self.view == View::Timeline);
        let is_zooming = closeup.is_some_and(|closeup| !closeup.is_ready())
            || self.chart.as_ref().is_some_and(|chart| chart.is_zooming());
        search.or(is_zooming.then_some(("zooming", None)))
    }

    /// Finishes a save that is under way, and gives the error that ended the source, if one did.
    pub fn close(&mut self) -> anyhow::Result<()> {
        let was_saving = self.save.is_some();
        while self.step_save() {}
        let unsaved = self.notice.take().filter(|notice| was_saving && notice.is_error);
        unsaved.map_or_else(|| self.run.outcome(), |notice| Err(anyhow::anyhow!(notice.text)))
    }
}

/// Repeats `step` until it has nothing to do, or for one step's worth; returns whether it did any.
pub(super) fn repeat(step: impl FnMut() -> Option<()>) -> bool {
    std::iter::from_fn(step).take(STEP_EVENTS).count() > 0
}
