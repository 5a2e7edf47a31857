//! The selected event, below the traffic list: its field tree and its bytes.

use std::ops::Range;

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    style::Style,
    text::{Line, Span},
};
use unicode_width::UnicodeWidthStr;

use super::{fields, format, table, theme, writes};
use crate::{
    modbus::Role,
    model::{Event, NoiseKind, Transaction, text},
    output::describe,
    ui::state::{self, App},
};

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App, event: &Event) {
    // The date is nowhere else on the screen, while the client is among the fields.
    let when = when(app, event);
    let has_room = title(event, true).width() + when.width() + 7 <= area.width.into();
    let inner = table::rule(frame, area, &title(event, has_room), &when);
    let hex = Hex::for_width(area.width);
    let [left, right] = Layout::horizontal([Fill(1), Length(hex.width())]).spacing(1).areas(inner);
    match event {
        Event::Transaction(transaction) => {
            let (id, height) =
                (app.traffic.current().unwrap_or(0), usize::from(left.height / 3).max(1));
            let written = writes::lines(app, id, transaction, height);
            let [above, left] =
                Layout::vertical([Length(written.len() as u16), Fill(1)]).areas(left);
            table::lines(frame, above, written);
            let fields = state::fields(transaction);
            fields::draw(frame, left, app, transaction, &fields);
            let marked = app.traffic.field.and_then(|at| fields.get(at)?.bytes.clone());
            hex.draw_frames(frame, right, transaction, marked);
        }
        Event::Noise(noise) => {
            let meaning = match noise.kind {
                NoiseKind::Glitch => "What a receiver makes of a line that nobody drives.",
                NoiseKind::Echo => "An adapter's copy of the request before it.",
                NoiseKind::Wrapper => "What another protocol puts around each frame.",
                NoiseKind::Unknown => "Bytes that belong to no Modbus frame.",
            };
            let words = text::within(&noise.bytes).map(|words| format!("Text: {words}"));
            let meaning = words.as_deref().unwrap_or(meaning);
            table::lines(frame, left, table::prose(meaning, theme::PLAIN, left.width));
            let lines = hex.lines(&noise.bytes, 0..0, theme::PLAIN).take(right.height.into());
            table::lines(frame, right, lines.collect());
        }
        _ => {
            let lines = table::prose(&describe::event(event), theme::PLAIN, inner.width);
            table::lines(frame, inner, lines);
        }
    }
}

fn title(event: &Event, with_client: bool) -> String {
    match event {
        Event::Transaction(transaction) => {
            let device = transaction.dissection.as_ref().map(|found| {
                format!(" · {}{}", found.device, if found.inferred { " (inferred)" } else { "" })
            });
            let client = transaction.link.as_ref().filter(|_| with_client);
            let client = client.map(|link| format!(" from {}", link.client));
            let (device, client) = (device.unwrap_or_default(), client.unwrap_or_default());
            format!("Unit {}{client}{device}", transaction.key())
        }
        Event::Noise(noise) => {
            format!("Noise, {}", format::counted(noise.bytes.len() as u64, "byte"))
        }
        Event::Gap(_) => "Gap".to_owned(),
        Event::Mark(_) => "Mark".to_owned(),
        Event::Line { .. } => "Line settings".to_owned(),
    }
}

fn when(app: &App, event: &Event) -> String {
    let time = event.time().map(|time| time.in_zone(&app.zone).to_string().replace('T', " "));
    time.or_else(|| offset(event).map(|offset| format!("byte {offset}"))).unwrap_or_default()
}

/// Where the event starts in its byte stream.
pub fn offset(event: &Event) -> Option<u64> {
    match event {
        Event::Noise(noise) => Some(noise.offset),
        _ => Some(event.transaction()?.frames().next()?.1.offset),
    }
}

/// The layout of a dump.
#[derive(Clone, Copy)]
struct Hex {
    per_line: usize,
    has_text: bool,
}

impl Hex {
    fn for_width(width: u16) -> Self {
        Self { per_line: if width >= 160 { 16 } else { 8 }, has_text: width >= 100 }
    }

    fn width(self) -> u16 {
        (self.per_line * if self.has_text { 4 } else { 3 } + 2 * usize::from(self.has_text)) as u16
    }

    fn draw_frames(
        self,
        frame: &mut Frame<'_>,
        area: Rect,
        transaction: &Transaction,
        marked: Option<(Role, Range<usize>)>,
    ) {
        let (mut lines, mut last_marked) = (Vec::new(), 0);
        for (role, heard) in transaction.frames() {
            let range = marked.clone().filter(|(of, _)| *of == role).map_or(0..0, |(_, at)| at);
            if !range.is_empty() {
                let span = (range.len() / self.per_line).min(usize::from(area.height) / 2);
                last_marked = lines.len() + 1 + range.start / self.per_line + span;
            }
            let name = if role == Role::Request { "Request" } else { "Reply" };
            lines.push(Line::styled(name, theme::QUIET));
            let style = if heard.is_intact() { theme::PLAIN } else { theme::ERROR };
            lines.extend(self.lines(&heard.wire, range, style));
        }
        let hidden = (last_marked + 2).min(lines.len()).saturating_sub(area.height.into());
        table::lines(frame, area, lines.split_off(hidden));
    }

    fn lines(
        self,
        bytes: &[u8],
        marked: Range<usize>,
        style: Style,
    ) -> impl Iterator<Item = Line<'static>> {
        bytes.chunks(self.per_line).enumerate().map(move |(number, chunk)| {
            let at = |index: usize| number * self.per_line + index;
            let styled = |text: String, is_marked: bool, style| {
                Span::styled(text, if is_marked { theme::ACCENT.reversed() } else { style })
            };
            let mut line = Line::default();
            for (index, byte) in chunk.iter().enumerate() {
                let is_marked = marked.contains(&at(index));
                let goes_on = index + 1 < chunk.len() && marked.contains(&at(index + 1));
                line.push_span(styled(format!("{byte:02X}"), is_marked, style));
                line.push_span(styled(" ".to_owned(), is_marked && goes_on, style));
            }
            if self.has_text {
                line.push_span(" ".repeat(1 + 3 * (self.per_line - chunk.len())));
                line.extend(chunk.iter().enumerate().map(|(index, &byte)| {
                    let shown = if byte.is_ascii_graphic() { char::from(byte) } else { '.' };
                    styled(shown.into(), marked.contains(&at(index)), theme::QUIET)
                }));
            }
            line
        })
    }
}
