//! The key hints and the help, both made from the key table.

use ratatui::{
    Frame,
    layout::{Constraint::Fill, Layout, Rect},
    text::{Line, Span},
};

use super::{dialogs, format, table, theme};
use crate::ui::{
    keys::{self, Action, Binding},
    state::{App, View, Window},
};

const KEY_WIDTH: usize = 10;
const COLUMN_WIDTH: u16 = 60;
pub const FILTER_EXAMPLES: [&str; 2] = [
    "unit 12 and not ok   function write   address 100-199   problem",
    "name voltage_*   latency > 50ms   time 10:30-10:35   \"any text\"",
];

/// As many hints as fit, and always the ways to the help and out.
pub fn draw_hints(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let hint = |binding: &Binding| {
        let key = Span::styled(format!(" {}", binding.label), theme::ACCENT.bold());
        Some(Line::from(vec![key, Span::styled(format!(" {} ", binding.hint?), theme::QUIET)]))
    };
    let (always, mut others): (Vec<_>, Vec<_>) = keys::active(app)
        .partition(|binding| matches!(binding.keys[0].1, Action::Help | Action::Quit));
    // Freezing is wanted at once, and so are the other keys that set the pace of a held view.
    others.sort_by_key(|binding| match binding.keys[0].1 {
        Action::Hold => false,
        Action::Step | Action::Speed(_) | Action::Replay => !app.is_held(),
        _ => true,
    });
    let always: Line<'_> = always.into_iter().filter_map(hint).flatten().collect();
    let mut line = Line::default();
    for hint in others.into_iter().filter_map(hint) {
        if line.width() + hint.width() + always.width() <= area.width.into() {
            line.extend(hint);
        }
    }
    frame.render_widget(line, area);
    frame.render_widget(always.right_aligned(), area);
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App, window: &Window) {
    let mut lines = lines(app);
    let columns = (area.width / (COLUMN_WIDTH + 2)).clamp(1, 2);
    // The second column starts with a section.
    let is_break = |&at: &usize| at >= lines.len() * 2 / 5 && lines[at].width() == 0;
    let split = (0..lines.len()).find(is_break).filter(|_| columns == 2);
    let second = split.map(|at| lines.split_off(at).split_off(1)).unwrap_or_default();
    let length = lines.len().max(second.len());
    let width = if columns == 1 { area.width.min(72) } else { 2 * COLUMN_WIDTH + 12 };
    let shown = window.show_from(window.top(), length, area.height.saturating_sub(2).into());
    let more = if shown.end < length { " ↓ more " } else { "" };
    let inner = dialogs::popup(frame, area, (width, length as u16), "Keys", more);
    let areas = Layout::horizontal(vec![Fill(1); columns.into()]).split(inner);
    for (lines, &area) in [lines, second].into_iter().zip(&*areas) {
        table::lines(frame, area, lines.into_iter().skip(shown.start).collect());
    }
}

fn lines(app: &App) -> Vec<Line<'static>> {
    let mut sections: Vec<_> = keys::BINDINGS.chunk_by(|a, b| a.section == b.section).collect();
    sections.retain(|section| section[0].section != keys::DIALOGS);
    // A small screen shows only the first lines, so they are about the view behind the help.
    let own = match app.view {
        View::Traffic => keys::TRAFFIC,
        View::Registers if app.chart.is_none() => keys::REGISTERS,
        View::Units | View::Findings => keys::UNITS,
        View::Registers | View::Timeline => keys::TIMELINE,
    };
    let own = sections.remove(sections.iter().position(|it| it[0].section == own).unwrap_or(0));
    sections.rotate_right(2);
    sections.insert(0, own);
    let mut lines = Vec::new();
    for section in sections {
        lines.push(Line::styled(section[0].section, theme::STRONG));
        lines.extend(section.iter().map(|binding| {
            let key = Span::styled(format::pad(binding.label, KEY_WIDTH), theme::ACCENT);
            Line::from(vec![" ".into(), key, " ".into(), binding.help.into()])
        }));
        lines.push(Line::default());
    }
    lines.push(Line::styled("Filters, joined with and, or, not", theme::STRONG));
    lines.extend(FILTER_EXAMPLES.map(|examples| Line::from(format!(" {examples}"))));
    lines
}
