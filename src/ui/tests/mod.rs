//! Drives the screen by keys, as a user does, and looks at what is drawn.

mod behaviour;
pub mod bus;
mod naming;
mod narrowing;
#[cfg(target_os = "linux")]
mod panic;
mod timeline;
mod views;
mod watching;

use std::time::Duration;

use jiff::tz::TimeZone;
use ratatui::{Terminal, backend::TestBackend, buffer::Buffer};
use unicode_width::UnicodeWidthStr;

use super::{keys::Key, state::App, view};
use crate::{
    device::Devices,
    input::SourceInfo,
    model::{Event, Lang, LineSettings},
    run::{Batch, End},
};

struct Screen {
    app: App,
    size: (u16, u16),
}

impl Screen {
    fn new(name: &str, live: bool) -> Self {
        let line = LineSettings { baud: Some(9600), framing: Some(Default::default()) };
        let info = SourceInfo { name: name.into(), line, live, waits: live, ..Default::default() };
        let mut app = App::new(info, None, Devices::new(&[], Lang::En).unwrap());
        app.zone = TimeZone::UTC;
        Self { app, size: (80, 24) }
    }

    fn live() -> Self {
        Self::new("/dev/ttyUSB0", true)
    }

    fn file(events: Vec<Event>) -> Self {
        let mut screen = Self::new("bus.pcapng", false);
        screen.hear(events).end(Ok(()));
        screen
    }

    fn plant() -> Self {
        Self::file(bus::plant(0..12))
    }

    fn sized(&mut self, width: u16, height: u16) -> &mut Self {
        self.size = (width, height);
        self
    }

    fn hear(&mut self, events: Vec<Event>) -> &mut Self {
        let mut summary = self.app.capture.summary.clone();
        events.iter().for_each(|event| summary.count(event));
        self.app.receive(Batch { events, summary, ..Batch::default() });
        self.settle()
    }

    fn end(&mut self, end: Result<(), String>) -> &mut Self {
        let summary = self.app.capture.summary.clone();
        self.app.receive(Batch {
            summary,
            end: Some(end.map_or_else(End::Failed, |()| End::Complete)),
            ..Batch::default()
        });
        self.settle()
    }

    fn wait(&mut self, millis: u64) -> &mut Self {
        self.app.tick(Duration::from_millis(millis));
        self.settle()
    }

    fn settle(&mut self) -> &mut Self {
        while self.app.step() {}
        self.buffer(true);
        self
    }

    /// Characters stand for themselves; `⏎`, `⎋`, `⇥`, `⇟`, `⌧` (Ctrl-U) and arrows for those keys.
    fn press(&mut self, keys: &str) -> &mut Self {
        for c in keys.chars() {
            self.app.press(match c {
                '⏎' => Key::Enter,
                '⎋' => Key::Esc,
                '⇥' => Key::Tab,
                '⇟' => Key::PageDown,
                '⌧' => Key::Ctrl('u'),
                '↓' => Key::Down,
                '←' => Key::Left,
                '→' => Key::Right,
                c => Key::Char(c),
            });
            self.settle();
        }
        self
    }

    fn click(&mut self, column: u16, row: u16) -> &mut Self {
        self.app.press(Key::Click { column, row });
        self.settle()
    }

    fn buffer(&self, colours: bool) -> Buffer {
        let mut terminal = Terminal::new(TestBackend::new(self.size.0, self.size.1)).unwrap();
        terminal.draw(|frame| view::draw(frame, &self.app, colours)).unwrap().buffer.clone()
    }

    /// The text of the cells that `keep` picks, line by line.
    fn text_where(&self, keep: impl Fn(&ratatui::buffer::Cell) -> bool) -> String {
        let buffer = self.buffer(true);
        let lines = buffer.content.chunks(self.size.0.into()).map(|cells| {
            let (mut line, mut at) = (String::new(), 0);
            while let Some(cell) = cells.get(at) {
                line.extend(keep(cell).then(|| cell.symbol()));
                at += cell.symbol().width().max(1);
            }
            line.trim_end().to_owned()
        });
        lines.collect::<Vec<_>>().join("\n")
    }

    fn text(&self) -> String {
        self.text_where(|_| true)
    }

    /// What is drawn in reverse: the tab, the selected row and the marked bytes.
    fn selection(&self) -> String {
        self.text_where(|cell| cell.modifier.contains(ratatui::style::Modifier::REVERSED))
    }

    #[track_caller]
    fn shows(&mut self, wanted: &str) -> &mut Self {
        assert!(self.text().contains(wanted), "no {wanted:?} in\n{}", self.text());
        self
    }

    #[track_caller]
    fn lacks(&mut self, unwanted: &str) -> &mut Self {
        assert!(!self.text().contains(unwanted), "{unwanted:?} in\n{}", self.text());
        self
    }

    #[track_caller]
    fn selects(&mut self, wanted: &str) -> &mut Self {
        assert!(self.selection().contains(wanted), "{wanted:?} not selected in\n{}", self.text());
        self
    }
}
