//! The prompts and pop-ups.

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    text::{Line, Span},
    widgets::{Block, BorderType, Clear, Padding},
};
use unicode_width::UnicodeWidthStr;

use super::{finder, form, format, help, table, theme};
use crate::{
    output::Format,
    ui::state::{App, Dialog, Editor, FilterPrompt, Picker, SavePrompt},
};

pub const WIDTH: u16 = 76;

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App, dialog: &Dialog) {
    match dialog {
        Dialog::Help(window) => help::draw(frame, area, app, window),
        Dialog::Filter(prompt) => filter(frame, area, prompt),
        Dialog::Mark(editor) => {
            let advice = Line::styled("What happens now? For example: pump on", theme::QUIET);
            prompt(frame, area, "Mark", editor, |_| vec![advice], 1);
        }
        Dialog::Save(prompt) => save(frame, area, app, prompt),
        Dialog::Device(picker) => device(frame, area, picker),
        Dialog::Form(form) => form::draw(frame, area, app, form),
        Dialog::Find => finder::draw(frame, area, app),
    }
}

/// Draws a box of this width around this many lines, in the middle of `area`; returns its inside.
pub fn popup(
    frame: &mut Frame<'_>,
    area: Rect,
    (width, lines): (u16, u16),
    title: &str,
    footer: &str,
) -> Rect {
    let outer = area.centered(Length(width), Length(lines.saturating_add(2)));
    // Scraps of text beside the box would distract, and its border could halve a wide character.
    frame.render_widget(Clear, Rect { x: area.x, width: area.width, ..outer });
    let block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(theme::ACCENT)
        .padding(Padding::horizontal(1))
        .title(Line::styled(format!(" {title} "), theme::STRONG))
        .title_bottom(Line::from(footer).right_aligned());
    frame.render_widget(&block, outer);
    block.inner(outer)
}

/// A line to type in, above `height` more lines. Those are made once it is known which part of the
/// text is in view.
pub fn prompt<'a>(
    frame: &mut Frame<'_>,
    area: Rect,
    title: &str,
    editor: &Editor,
    below: impl FnOnce(usize) -> Vec<Line<'a>>,
    height: usize,
) {
    let inner = popup(frame, area, (WIDTH, height as u16 + 1), title, "");
    let [input, rest] = Layout::vertical([Length(1), Fill(1)]).areas(inner);
    let (hidden, column) = scrolled(editor, usize::from(input.width).saturating_sub(2));
    let line = vec![Span::styled("> ", theme::ACCENT), Span::raw(&editor.text[hidden..])];
    frame.render_widget(Line::from(line), input);
    frame.set_cursor_position((input.x + 2 + column as u16, input.y));
    table::lines(frame, rest, below(hidden));
}

/// How many bytes of a text are out of view in `width` columns, and the column of its cursor.
pub fn scrolled(editor: &Editor, width: usize) -> (usize, usize) {
    let before = &editor.text[..editor.cursor];
    let excess = (before.width() + 1).saturating_sub(width);
    let hidden = if excess == 0 { 0 } else { format::prefix(before, excess + 1) };
    (hidden, before[hidden..].width())
}

pub fn inner_width(area: Rect) -> usize {
    usize::from(area.width.min(WIDTH)).saturating_sub(4)
}

fn filter(frame: &mut Frame<'_>, area: Rect, FilterPrompt { editor, error }: &FilterPrompt) {
    let Some(error) = error else {
        let examples = help::FILTER_EXAMPLES.map(|line| Line::styled(line, theme::QUIET));
        let lines = [Line::default()].into_iter().chain(examples).collect();
        return prompt(frame, area, "Filter", editor, |_| lines, 3);
    };
    let message = format::wrap(&error.message, inner_width(area));
    let height = 1 + message.len().max(2);
    let below = |hidden: usize| {
        let width = |from, to: usize| editor.text.get(from..to.max(from)).map_or(0, str::width);
        let start = error.span.start.max(hidden);
        let carets = "^".repeat(width(start, error.span.end).max(1));
        let carets = format!("  {}{carets}", " ".repeat(width(hidden, start)));
        [carets].into_iter().chain(message).map(|line| Line::styled(line, theme::ERROR)).collect()
    };
    prompt(frame, area, "Filter", editor, below, height);
}

fn save(frame: &mut Frame<'_>, area: Rect, app: &App, save: &SavePrompt) {
    let format = match save.format() {
        Format::Json | Format::Jsonl => "A JSON report, which modtap reads back with its labels",
        Format::Pcapng => "A pcapng file for Wireshark",
        Format::Html => "A page for a browser, to send to a vendor",
        Format::Csv => "A CSV table, one row a value",
        Format::Text => "Plain text, one line an exchange",
    };
    let choice = |is_chosen: bool, text: &str| {
        let text = format!("({}) {text}", if is_chosen { '•' } else { ' ' });
        Line::from(format::fit(&text, inner_width(area)))
    };
    let all = if app.capture.is_loading() { "All that is loaded so far" } else { "All traffic" };
    let mut lines = vec![Line::default(), Line::from(format)];
    let part = match (&app.traffic.query, &app.traffic.period) {
        (Some(query), None) => Some(format!("Only what the filter shows: {}", query.text)),
        (Some(query), Some(_)) => Some(format!("Only the window, filtered: {}", query.text)),
        (None, period) => period
            .as_ref()
            .map(|it| format!("Only the window: {}", super::ruler::stretch(app, &it.span))),
    };
    match part {
        Some(part) => {
            lines.extend([choice(save.is_filtered, &part), choice(!save.is_filtered, all)])
        }
        None => lines.push(Line::from(all)),
    }
    lines.extend(app.redaction.as_ref().map(|_| Line::from("The file is redacted.")));
    lines.push(Line::styled("No file is replaced: a name in use gets a number.", theme::QUIET));
    let height = lines.len();
    prompt(frame, area, "Save as", &save.editor, |_| lines, height);
}

fn device(frame: &mut Frame<'_>, area: Rect, picker: &Picker) {
    /// The lines for the reasons of the selected dissector.
    const WHY: usize = 3;
    let choices = picker.choices();
    let height = choices.len().min(usize::from(area.height).saturating_sub(4 + WHY));
    let id_width = choices.iter().map(|(id, _)| id.width()).max().unwrap_or(0);
    let mut lines = Vec::new();
    for index in picker.window.show(picker.index, choices.len(), height) {
        let (id, title) = choices[index];
        let score = picker.candidate(id).map(|it| format!("{:.0}", it.score.round() + 0.0));
        let text =
            format!("{} {:>4}  {title}", format::pad(id, id_width), score.unwrap_or_default());
        let style = if index == picker.index { theme::SELECTED } else { theme::PLAIN };
        lines.push(Line::styled(format::pad(&text, inner_width(area)), style));
    }
    let why = choices.get(picker.index).and_then(|(id, _)| picker.candidate(id));
    let waiting = if picker.is_ranked() { "" } else { "Ranking…" };
    let mut why = format::wrap(why.map_or(waiting, |it| &it.why), inner_width(area));
    why.resize(WHY, String::new());
    lines.extend(why.into_iter().map(|line| Line::styled(line, theme::ACCENT)));
    let advice = "Type to search, or give a file or options: ./mine.toml, ID,OPTION=VALUE";
    lines.push(Line::styled(advice, theme::QUIET));
    let title = format!("Dissector for unit {}", picker.unit);
    prompt(frame, area, &title, &picker.editor, |_| lines, height + WHY + 1);
}
