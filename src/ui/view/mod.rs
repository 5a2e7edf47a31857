//! Draws the state, one file a view.

mod chart;
mod detail;
mod dialogs;
mod empty;
mod fields;
mod finder;
mod findings;
mod form;
mod format;
mod help;
mod histogram;
mod narrowed;
mod registers;
mod ruler;
mod status;
mod table;
mod theme;
mod timeline;
mod traffic;
mod units;
mod values;
mod writes;

use ratatui::{
    Frame,
    buffer::Buffer,
    layout::{Constraint::*, Layout},
    style::Color,
};

use super::state::{App, View};
use crate::model::text;

/// Below this no view makes sense.
const MIN_WIDTH: u16 = 40;
const MIN_HEIGHT: u16 = 10;

pub fn draw(frame: &mut Frame<'_>, app: &App, colours: bool) {
    let area = frame.area();
    app.spots.clear();
    if area.width < MIN_WIDTH || area.height < MIN_HEIGHT {
        let advice = format!("modtap needs {MIN_WIDTH}x{MIN_HEIGHT}; q quits");
        return table::lines(frame, area, table::prose(&advice, theme::PLAIN, area.width));
    }
    let notices = status::notices(app, area.width);
    let notices_height = (notices.len() as u16).min(area.height / 3);
    let [tabs, body, notice, status, hints] =
        Layout::vertical([Length(1), Fill(1), Length(notices_height), Length(1), Length(1)])
            .areas(area);
    status::draw_tabs(frame, tabs, app);
    match (app.view, &app.chart) {
        (View::Traffic, _) => traffic::draw(frame, body, app),
        (View::Registers, None) => registers::draw(frame, body, app),
        (View::Registers, Some(chart)) => chart::draw(frame, body, app, chart),
        (View::Units, _) => {
            let rest = narrowed::draw(frame, body, app);
            units::draw(frame, rest, app)
        }
        (View::Findings, _) => {
            let rest = narrowed::draw(frame, body, app);
            findings::draw(frame, rest, app)
        }
        (View::Timeline, _) => timeline::draw(frame, body, app),
    }
    table::lines(frame, notice, notices);
    status::draw_status(frame, status, app);
    help::draw_hints(frame, hints, app);
    if let Some(dialog) = &app.dialog {
        dialogs::draw(frame, body, app, dialog);
    }
    make_safe(frame.buffer_mut(), colours);
}

/// The last word on what reaches the terminal, whatever a view may have forgotten.
fn make_safe(buffer: &mut Buffer, colours: bool) {
    for cell in &mut buffer.content {
        if text::clean(cell.symbol()) != cell.symbol() {
            cell.set_char('?');
        }
        // Left to crossterm, NO_COLOR would turn each colour into a reset that also ends bold.
        if !colours {
            cell.set_fg(Color::Reset);
        }
    }
}
