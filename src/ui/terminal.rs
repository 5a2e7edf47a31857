//! The real terminal: taking it, reading its keys, and giving it back whatever happens.

use std::{
    io::{self, IsTerminal, Write},
    mem::{self, ManuallyDrop},
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use anyhow::Context;
use crossterm::{
    cursor,
    event::{
        self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEventKind,
    },
    execute,
    terminal::{self, EnterAlternateScreen, LeaveAlternateScreen},
};
use ratatui::{Frame, TerminalOptions, Viewport, backend::CrosstermBackend, layout::Rect};

use super::keys::Key;
use crate::{
    input::signals,
    output::{Sink, Spool},
};

/// How long the last frame may take, before the terminal is given back all the same.
const LAST_FRAME: Duration = Duration::from_secs(1);

/// What a terminal is taken to have if it reports no size, as a serial console does.
const USUAL_SIZE: (u16, u16) = (80, 24);

/// Whether the terminal still has to be given back.
static TAKEN: AtomicBool = AtomicBool::new(false);

/// What the user did.
pub enum Input {
    Key(Key),
    Paste(String),
    Resize,
    /// The terminal has gone.
    Closed,
}

/// Gathers a whole frame, which then reaches the terminal in one piece and does not flicker. Another
/// thread writes it, so that a terminal which takes nothing holds up no other output.
struct Frames {
    frame: Vec<u8>,
    spool: Spool,
}

impl Write for Frames {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.frame.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        // Frames wait for an idle terminal, so only bells and wipes can fill the queue.
        let frame = mem::take(&mut self.frame);
        if self.spool.is_full() { Ok(()) } else { self.spool.write(frame, &[]) }
    }
}

/// ratatui's own clean-up is left out: it prints, and so panics, when the terminal has gone.
pub struct Terminal(ManuallyDrop<ratatui::Terminal<CrosstermBackend<Frames>>>, Spool);

impl Terminal {
    pub fn take() -> anyhow::Result<Self> {
        const ADVICE: &str = "the screen needs a terminal; use --format text without one";
        anyhow::ensure!(io::stdout().is_terminal(), ADVICE);
        let spool = Spool::start(|| Ok(Sink::Stream(Box::new(io::stdout()))))?;
        let out = Frames { frame: Vec::new(), spool: spool.clone() };
        // ratatui would go by the reported size, even if that is 0x0.
        let options = TerminalOptions { viewport: Viewport::Fixed(area().context(ADVICE)?) };
        let terminal =
            ratatui::Terminal::with_options(CrosstermBackend::new(out), options).context(ADVICE)?;
        let taken = Self(ManuallyDrop::new(terminal), spool);
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            // Keeps the main thread, which now has an error to print, from exiting before the report.
            let _stderr = io::stderr().lock();
            restore();
            report(panic);
        }));
        signals::before_forced_end(restore);
        terminal::enable_raw_mode().context(ADVICE)?;
        TAKEN.store(true, Ordering::SeqCst);
        execute!(io::stdout(), EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))?;
        // A terminal without these is still usable.
        let _ = execute!(io::stdout(), event::EnableMouseCapture, event::EnableBracketedPaste);
        Ok(taken)
    }

    /// Fails if a panic on another thread has given the terminal back.
    pub fn check(&self) -> anyhow::Result<()> {
        anyhow::ensure!(TAKEN.load(Ordering::SeqCst), "an internal error ended the run");
        Ok(())
    }

    /// A terminal that was closed, or whose ssh link broke, no longer counts as one.
    pub fn is_gone(&self) -> bool {
        !io::stdout().is_terminal()
    }

    /// Whether the last frame is still on its way.
    pub fn is_busy(&self) -> bool {
        !self.1.is_idle()
    }

    pub fn draw(&mut self, draw: impl FnOnce(&mut Frame<'_>)) -> io::Result<()> {
        if self.0.get_frame().area() != area()? {
            self.wipe()?;
        }
        self.0.draw(draw).map(drop)
    }

    pub fn ring(&mut self) -> io::Result<()> {
        execute!(self.0.backend_mut(), crossterm::style::Print('\x07'))
    }

    /// Makes the next frame paint every cell, over whatever else has written to the terminal.
    pub fn wipe(&mut self) -> io::Result<()> {
        self.0.resize(area()?)
    }
}

fn area() -> io::Result<Rect> {
    let (width, height) = terminal::size()?;
    let or = |reported, usual| if reported == 0 { usual } else { reported };
    Ok(Rect::new(0, 0, or(width, USUAL_SIZE.0), or(height, USUAL_SIZE.1)))
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.1.drain(LAST_FRAME);
        restore();
    }
}

/// Each step is tried even if another failed, and nobody could be told of a failure.
fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        // This comes first since it works even while the terminal takes no output.
        let _ = terminal::disable_raw_mode();
        let _ = execute!(io::stdout(), event::DisableMouseCapture, event::DisableBracketedPaste);
        let _ = execute!(io::stdout(), LeaveAlternateScreen, cursor::Show);
    }
}

/// Hands each input to `deliver` until that returns false. The keys come from the controlling
/// terminal, so standard input is free to carry a capture.
pub fn listen(deliver: impl Fn(Input) -> bool + Send + 'static) {
    thread::spawn(move || {
        while let Ok(event) = event::read() {
            // Esc and a key, typed quickly or sent over a slow link, arrive as Alt with that key.
            if matches!(event, Event::Key(key) if key.modifiers == KeyModifiers::ALT && cfg!(unix))
            {
                deliver(Input::Key(Key::Esc));
            }
            if input(event).is_some_and(|input| !deliver(input)) {
                return;
            }
        }
        deliver(Input::Closed);
    });
}

fn input(event: Event) -> Option<Input> {
    match event {
        Event::Key(key) if key.kind != KeyEventKind::Release => self::key(key).map(Input::Key),
        Event::Mouse(mouse) => match mouse.kind {
            MouseEventKind::ScrollUp => Some(Input::Key(Key::WheelUp)),
            MouseEventKind::ScrollDown => Some(Input::Key(Key::WheelDown)),
            MouseEventKind::Down(MouseButton::Left) => {
                Some(Input::Key(Key::Click { column: mouse.column, row: mouse.row }))
            }
            _ => None,
        },
        Event::Paste(text) => Some(Input::Paste(text)),
        Event::Resize(..) => Some(Input::Resize),
        _ => None,
    }
}

fn key(event: KeyEvent) -> Option<Key> {
    // Windows reports AltGr, which many layouts need for plain characters, as Ctrl with Alt.
    let control = event.modifiers - KeyModifiers::SHIFT == KeyModifiers::CONTROL;
    Some(match event.code {
        KeyCode::Char(c) if control => Key::Ctrl(c),
        KeyCode::Char(c) => Key::Char(c),
        KeyCode::Up => Key::Up,
        KeyCode::Down => Key::Down,
        KeyCode::Left => Key::Left,
        KeyCode::Right => Key::Right,
        KeyCode::PageUp => Key::PageUp,
        KeyCode::PageDown => Key::PageDown,
        KeyCode::Home => Key::Home,
        KeyCode::End => Key::End,
        KeyCode::Tab => Key::Tab,
        KeyCode::BackTab => Key::BackTab,
        KeyCode::Enter => Key::Enter,
        KeyCode::Esc => Key::Esc,
        KeyCode::Backspace => Key::Backspace,
        KeyCode::Delete => Key::Delete,
        KeyCode::F(1) => Key::F1,
        _ => return None,
    })
}
