//! The line that says when Units and Findings cover only a part of the traffic.

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    text::Line,
};
use unicode_width::UnicodeWidthStr;

use super::{format, ruler, theme};
use crate::ui::state::App;

/// Returns what is left of `area`.
pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App) -> Rect {
    const WAY_OUT: &str = " Esc widens ";
    let Some(focus) = &app.focus else { return area };
    let parts = [
        focus.period.as_ref().map(|period| ruler::stretch(app, &period.span)),
        focus.is_cut.then(|| "what the history still has".to_owned()),
        focus.query.as_ref().map(|query| format!("filter {}", query.text)),
    ];
    let words =
        format!(" Narrowed: {}", parts.into_iter().flatten().collect::<Vec<_>>().join(" · "));
    let words = format::pad(&words, usize::from(area.width).saturating_sub(WAY_OUT.width()));
    let [banner, rest] = Layout::vertical([Length(1), Fill(1)]).areas(area);
    frame.render_widget(Line::styled(words + WAY_OUT, theme::WARNING.bold()), banner);
    rest
}
