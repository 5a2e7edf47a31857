//! The one run loop: a source's events are labelled and diagnosed, and then go to every output.

mod feed;
mod misfit;
mod pauses;
mod redacting;
#[cfg(test)]
mod tests;

use std::{
    cell::{Cell, RefCell},
    io,
};

pub use self::{
    feed::{Batch, Feed},
    redacting::Redacting,
};
use crate::{
    analysis::{Analysis, EventId, Needs},
    device::{Assignment, Devices},
    input::{Source, SourceInfo, Stop},
    model::{Event, Summary, Time},
};

/// Somewhere that a run's traffic goes: a file, the screen, the doctor's page. An error ends the
/// run. All outputs share one thread, so one that runs beside others must never wait.
pub trait Output {
    /// An output that needs nothing gets each event as the source gave it.
    fn needs(&self) -> Needs;

    fn event(&mut self, _event: &Event, _run: &Run) -> io::Result<()> {
        Ok(())
    }

    /// Follows each batch of events, and comes a few times a second while a live bus is silent.
    fn tick(&mut self, _run: &Run) -> io::Result<()> {
        Ok(())
    }

    /// Follows the last tick, also where the source failed.
    fn finish(&mut self, _run: &Run) -> io::Result<()> {
        Ok(())
    }
}

impl<O: Output + ?Sized> Output for Box<O> {
    fn needs(&self) -> Needs {
        (**self).needs()
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        (**self).event(event, run)
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        (**self).tick(run)
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        (**self).finish(run)
    }
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    /// The file is read, or listening is over.
    Complete,
    /// The user stopped it before the end of a file.
    Interrupted,
    Failed(String),
}

/// All that is known of a run so far.
pub struct Run {
    pub source: SourceInfo,
    pub devices: Devices,
    pub analysis: Analysis,
    pub totals: Summary,
    /// Bytes read and bytes in all.
    pub progress: Option<(u64, u64)>,
    /// The latest time up to which nothing was heard. At the end it is when listening ended, if
    /// the source knows that: a live one does, and so do its recording and its report.
    pub quiet_until: Option<Time>,
    /// The same, but no later than a request that still waits for its reply: no event that is
    /// still to come is older.
    pub settled_until: Option<Time>,
    /// What the source and the outputs said since the last tick.
    pub messages: Vec<String>,
    /// The units that were recognised, or came under suspicion, since the last tick.
    pub recognised: Vec<Assignment>,
    pub end: Option<End>,
    /// Whether the user named a dissector. Only such a one can miss all that its unit is asked for.
    has_named: bool,
    misfits: misfit::Misfits,
    next_id: EventId,
    /// The time of a file's latest traffic, unless a gap has followed it.
    last_heard: Option<Time>,
    said: RefCell<Vec<String>>,
    is_cut_short: Cell<bool>,
    is_ringing: Cell<bool>,
    /// In a redacted run, the present event as it was heard.
    unredacted: Option<Event>,
}

impl Run {
    pub fn new(source: SourceInfo, devices: Devices) -> Self {
        let has_named = devices.unheard().next().is_some();
        Self {
            analysis: Analysis::new(source.line),
            has_named,
            source,
            devices,
            totals: Summary::default(),
            progress: None,
            quiet_until: None,
            settled_until: None,
            messages: Vec::new(),
            recognised: Vec::new(),
            end: None,
            misfits: misfit::Misfits::default(),
            next_id: 0,
            last_heard: None,
            said: RefCell::default(),
            is_cut_short: Cell::new(false),
            is_ringing: Cell::new(false),
            unredacted: None,
        }
    }

    /// Tells the user something: on standard error, or as the screen's notice.
    pub fn say(&self, message: impl Into<String>) {
        self.said.borrow_mut().push(message.into());
    }

    /// What outputs have said since the last tick began.
    pub fn take_said(&self) -> Vec<String> {
        self.said.take()
    }

    /// Asks for the terminal's bell.
    pub fn ring(&self) {
        self.is_ringing.set(true);
    }

    /// Whether an output has asked for the bell since the last call.
    pub fn take_ring(&self) -> bool {
        self.is_ringing.take()
    }

    /// Ends the run as complete. Every output still gets the present event, and none a later one.
    pub fn cut_short(&self) {
        self.is_cut_short.set(true);
    }

    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short.get()
    }

    /// What a filter is to look at in place of the present `event`: people filter by the real
    /// values and hosts. It must never be written.
    pub fn unredacted<'a>(&'a self, event: &'a Event) -> &'a Event {
        self.unredacted.as_ref().unwrap_or(event)
    }

    /// Hands one output an event whose device has been looked for already.
    pub fn pass(&mut self, event: &mut Event, output: &mut dyn Output) -> io::Result<()> {
        let needs = output.needs();
        let is_part = self.source.filter.is_some() || self.source.is_excerpt;
        if needs.pauses && !self.source.live && !is_part {
            self.pause_before(event, &mut [output])?;
        }
        self.analysis.observe(self.next_id, event, &self.devices, needs);
        self.next_id += 1;
        output.event(event, self)
    }

    /// Reads `source` to its end. It fails only if an output does: the source's failure is in `end`.
    pub fn drive(
        &mut self,
        source: Box<dyn Source>,
        outputs: &mut [&mut dyn Output],
        stop: &Stop,
    ) -> io::Result<()> {
        let feed = Feed::start(source, stop, || {});
        // A reader of a pipe gets the output's header before the first traffic.
        let mut outcome = self.tick(outputs);
        while outcome.is_ok() && self.end.is_none() {
            let mut batch = feed.wait();
            outcome = self.take(&mut batch, outputs);
            feed.give_back(batch.events);
        }
        stop.raise();
        // Otherwise the source's failure is in `end` already.
        if let (Err(error), true) = (feed.finish(), self.is_cut_short()) {
            self.end = Some(End::Failed(format!("{error:#}")));
        }
        outcome
    }

    /// One turn of the loop, for a caller that has more than the feed to wait for.
    pub fn take(&mut self, batch: &mut Batch, outputs: &mut [&mut dyn Output]) -> io::Result<()> {
        let needs = outputs.iter().fold(Needs::NOTHING, |all, output| all | output.needs());
        let (before, after): (Vec<_>, Vec<_>) =
            (0..outputs.len()).partition(|&at| outputs[at].needs() == Needs::NOTHING);
        // What a filter left out of a report would pass for silence.
        let plays_pauses = needs.pauses && !self.source.live && !batch.summary.is_part;
        let first_id = self.next_id;
        for event in &mut batch.events {
            if plays_pauses {
                self.pause_before(event, outputs)?;
                if self.is_cut_short() {
                    break;
                }
            }
            if let Some(news) = event.transaction().and_then(|it| self.devices.observe(it)) {
                self.recognised.push(news);
            }
            if self.has_named
                && let Some(exchange) = event.transaction()
            {
                self.messages.extend(self.misfits.observe(exchange, &self.devices));
            }
            before.iter().try_for_each(|&at| outputs[at].event(event, self))?;
            self.analysis.observe(self.next_id, event, &self.devices, needs);
            after.iter().try_for_each(|&at| outputs[at].event(event, self))?;
            self.next_id += 1;
            event.drop_labels();
            if self.is_cut_short() {
                break;
            }
        }
        if plays_pauses && batch.end.is_some() {
            self.pause_until(batch.last_tick, outputs)?;
        }
        if self.is_cut_short() {
            batch.end_after((self.next_id - first_id) as usize, &self.totals);
        }
        self.messages.append(&mut batch.messages);
        self.totals.clone_from(&batch.summary);
        self.analysis.doctor.set_totals(&batch.summary);
        (self.progress, self.quiet_until) = (batch.progress, batch.last_tick);
        self.settled_until = batch.last_tick.map(|now| now.min(batch.open_since.unwrap_or(now)));
        self.end = batch.end.take();
        // A file's ticks count only at its end, since more traffic may follow them.
        if let Some(now) = self.quiet_until.filter(|_| self.source.live) {
            self.analysis.doctor.tick(now);
        }
        if self.end.is_some() {
            self.messages.extend(self.misfits.finish(&self.devices));
        }
        self.tick(outputs)?;
        if self.is_cut_short() && self.end.is_none() {
            self.end = Some(End::Complete);
            self.tick(outputs)?;
        }
        if self.end.is_some() {
            self.finish(outputs)?;
        }
        Ok(())
    }

    fn tick(&mut self, outputs: &mut [&mut dyn Output]) -> io::Result<()> {
        self.messages.append(self.said.get_mut());
        outputs.iter_mut().try_for_each(|output| output.tick(self))?;
        self.messages.clear();
        self.recognised.clear();
        Ok(())
    }

    /// Every output is finished, even after one that fails.
    fn finish(&mut self, outputs: &mut [&mut dyn Output]) -> io::Result<()> {
        if let Some(now) = self.quiet_until {
            self.analysis.doctor.tick(now);
        }
        let outcomes: Vec<_> = outputs.iter_mut().map(|output| output.finish(self)).collect();
        outcomes.into_iter().collect()
    }

    /// The error that ended the source, if one did.
    pub fn outcome(&self) -> anyhow::Result<()> {
        match &self.end {
            Some(End::Failed(why)) => Err(anyhow::anyhow!(why.clone())),
            _ => Ok(()),
        }
    }
}
