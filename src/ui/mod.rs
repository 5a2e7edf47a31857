//! The terminal screen; `docs/reference/screen.md` describes it.
//!
//! `state` knows no terminal and no clock, `view` only reads it, and `keys` is the one table behind
//! actions, hints and help. Whatever must go through the whole `history` does so in small steps
//! between frames, so a key is answered at once however much is loaded.

mod history;
mod keys;
mod state;
mod terminal;
mod view;

use std::{
    sync::mpsc::{self, Receiver},
    time::{Duration, Instant},
};

use state::App;
use terminal::{Input, Terminal};

use crate::{
    device::Devices,
    input::{Source, Stop, signals},
    output::Narrowing,
    run::{Batch, Feed, Output, Run},
};

/// The longest that a key waits for work in the background.
const SLICE: Duration = Duration::from_millis(5);
/// Traffic alone redraws the screen no more often than this, which is kind to a slow ssh link.
const FRAME: Duration = Duration::from_millis(66);
/// How often an idle screen looks for a signal.
const IDLE: Duration = Duration::from_millis(200);

/// Shows `source` until the user quits or `stop` is raised. An error of the source is shown on the
/// screen, and returned with the run when that closes. `others` get the same traffic, and must not fail.
pub fn run(
    source: Box<dyn Source>,
    devices: Devices,
    narrowing: &Narrowing,
    others: &mut [&mut dyn Output],
    stop: &Stop,
) -> anyhow::Result<(Run, anyhow::Result<()>)> {
    let mut app = App::new(source.info().clone(), source.marker(), devices);
    app.set_filter(narrowing.filter.as_ref().map_or("", |(text, _)| text))?;
    app.redaction.clone_from(&narrowing.redaction);
    let mut terminal = Terminal::take()?;
    // `None` only wakes the loop: batches have a queue of their own, which keys never wait in.
    let (sender, inputs) = mpsc::channel();
    let waker = sender.clone();
    let feed = Feed::start(source, stop, move || drop(waker.send(None)));
    terminal::listen(move |input| sender.send(Some(input)).is_ok());

    // Outputs write their headers at a tick, which comes before any traffic.
    app.receive_with(Batch::default(), others);
    let shown = show(&mut app, &mut terminal, &feed, &inputs, others, stop);
    let shown = if terminal.is_gone() { Ok(()) } else { shown };
    stop.raise();
    while !others.is_empty() && app.run.end.is_none() {
        let _never_fails = app.run.take(&mut feed.wait(), others);
    }
    drop(terminal);
    let closed = feed.finish();
    let outcome = app.close().and(closed).and(shown);
    app.naming.files.farewell().for_each(|line| app.run.say(line));
    Ok((app.run, outcome))
}

fn show(
    app: &mut App,
    terminal: &mut Terminal,
    feed: &Feed,
    inputs: &Receiver<Option<Input>>,
    others: &mut [&mut dyn Output],
    stop: &Stop,
) -> anyhow::Result<()> {
    let colours = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let (mut ticked, mut next_frame) = (Instant::now(), Instant::now());
    let mut wait = Duration::ZERO;
    loop {
        let first = inputs.recv_timeout(wait).ok();
        let now = Instant::now();
        app.tick(now - std::mem::replace(&mut ticked, now));
        for input in first.into_iter().chain(inputs.try_iter()).flatten() {
            match input {
                Input::Key(keys::Key::Ctrl('l')) | Input::Resize => terminal.wipe()?,
                Input::Key(key) => app.press(key),
                Input::Paste(text) => app.paste(&text),
                Input::Closed => app.quit = true,
            }
            (app.changed, next_frame) = (true, now);
        }
        terminal.check()?;
        // A run that an output ended stays on the screen, as one does whose time is up.
        let is_stopped = match app.run.is_cut_short() {
            true => signals::received().is_some(),
            false => stop.is_raised(),
        };
        if app.quit || is_stopped || terminal.is_gone() {
            return Ok(());
        }
        let is_busy = work(app, feed, others);
        if app.run.is_cut_short() {
            stop.raise();
        }
        if app.take_ring() {
            terminal.ring()?;
        }
        if app.changed && terminal.is_busy() {
            next_frame = next_frame.max(Instant::now() + SLICE);
        } else if app.changed && Instant::now() >= next_frame {
            terminal.draw(|frame| view::draw(frame, app, colours))?;
            (app.changed, next_frame) = (false, Instant::now() + FRAME);
        }
        wait = match (is_busy, app.changed) {
            (true, _) => Duration::ZERO,
            (_, true) => next_frame.saturating_duration_since(Instant::now()),
            _ if app.is_playing() => FRAME,
            _ => IDLE,
        };
    }
}

/// Works for one slice; returns whether there is more to do.
fn work(app: &mut App, feed: &Feed, others: &mut [&mut dyn Output]) -> bool {
    let end = Instant::now() + SLICE;
    while Instant::now() < end {
        let batch = (app.has_room() && app.run.end.is_none()).then(|| feed.take()).flatten();
        let received = batch.map(|batch| app.receive_with(batch, others)).is_some();
        if !app.step() && !received {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests;
