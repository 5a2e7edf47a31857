//! The timeline: how the bus and each unit fared over the run.

mod cursor;
mod rows;

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    text::{Line, Span},
    widgets::Sparkline,
};
use unicode_width::UnicodeWidthStr;

use self::rows::{Row, Sign};
use super::{empty, format, ruler, table, theme};
use crate::{
    analysis::course::{Column, Lane, MAX_UNITS},
    ui::{
        keys::Action,
        state::{App, Motion},
    },
};

/// Holds `Incidents`, and a space on each side.
const MIN_LABEL: usize = 11;

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let (lens, whole) = (&app.timeline.lens, app.whole_run());
    if app.capture.summary.bytes == 0 {
        let inner = table::rule(frame, area, "Timeline", "");
        return empty::draw(frame, inner, app, "Nothing to show yet.", "");
    }
    let label = (app.capture.unit_width() + 2).min(usize::from(area.width) / 3).max(MIN_LABEL);
    lens.set_columns(usize::from(area.width) - label - 1);
    let inner = table::rule(frame, area, &title(app), &ruler::extent(app, lens, &whole));
    let (lanes, lane) = (app.lanes(), app.selected_lane());
    let (pinned, units) = (rows::of_bus(app), rows::of_units(app, &lanes));
    let (columns, incidents) = (app.columns(lane), app.incidents());
    let cursor = app.cursor_among(&columns);

    // On a low screen the legend goes first, and then lines of the words below.
    let legend = u16::from(inner.height >= 14);
    let words = (inner.height / 4).clamp(2, 8);
    let room = inner.height.saturating_sub(words + legend + 2);
    let latency =
        if columns.iter().any(|it| it.tally.latencies().is_some()) { room / 5 } else { 0 };
    let listed = (pinned.len() + units.len()).min((room - latency).into()) as u16;
    let [list, latency, axis, legend, words] = Layout::vertical([
        Length(listed),
        Length(if latency > 0 { (room - listed).min(12) } else { 0 }),
        Length(2),
        Length(legend),
        Fill(1),
    ])
    .areas(inner);
    let plot = |area: Rect| Rect { x: area.x + label as u16, width: lens.columns() as u16, ..area };
    let across = plot(list).left()..plot(list).right();

    // The bus's rows stay in view, unless they would leave the units no room.
    let spare = usize::from(listed).saturating_sub(units.len().min(2));
    let pinned = if pinned.len() <= spare { pinned } else { vec![Row::Health(Lane::Bus)] };
    let selected = units.iter().position(|&row| row == Row::Health(lane)).unwrap_or(0);
    let height = usize::from(listed).saturating_sub(pinned.len());
    let shown = app.timeline.lane.window.show(selected, units.len(), height);
    for (&row, y) in pinned.iter().chain(&units[shown]).zip(list.top()..list.bottom()) {
        let is_selected = row == Row::Health(lane);
        let line = line(app, row, row.signs(app, &incidents), label, cursor, is_selected);
        frame.render_widget(line, Rect { y, height: 1, ..list });
        let lane = lanes.iter().position(|&lane| lane == row.lane()).unwrap_or(0);
        app.spots.add(0..across.start, y, Action::Go(Motion::To(lane)));
        app.spots.add_columns(across.clone(), y..y + 1, |column| Action::Point { lane, column });
    }
    draw_latency(frame, latency, plot(latency), &columns);
    ruler::draw(frame, plot(axis), app, lens, &whole, cursor);
    draw_window(frame, axis, across.start, app, &columns, cursor);
    app.spots.add_columns(across, latency.top()..axis.bottom(), |column| {
        Action::Cursor(Motion::To(column))
    });
    frame.render_widget(rows::legend(), legend);
    cursor::draw(frame, words, app, &lanes, &columns[cursor], &incidents);
}

fn title(app: &App) -> String {
    let (course, span) = (&app.digest.course, app.timeline.lens.span(&app.whole_run()));
    let remarks = [
        (!course.axis.has_times()).then(|| " · this capture has no times".to_owned()),
        course.lanes.overflowed.then(|| format!(" · lanes for {MAX_UNITS} units only")),
    ];
    let stretch = ruler::stretch(app, &span).replacen("event", "Event", 1);
    stretch + &remarks.into_iter().flatten().collect::<String>()
}

fn line(
    app: &App,
    row: Row,
    signs: Vec<Sign>,
    width: usize,
    cursor: usize,
    is_selected: bool,
) -> Line<'static> {
    let (label, style) = match row {
        Row::Health(Lane::Unit(unit)) => {
            let name = app.capture.unit_name(unit);
            let fits = name.width() + "Unit ".len() + 2 <= width && app.capture.unit_width() <= 4;
            (if fits { format!("Unit {name}") } else { name }, theme::PLAIN)
        }
        Row::Health(Lane::Bus) => ("Bus".to_owned(), theme::PLAIN),
        _ => (row.label().to_owned(), theme::QUIET),
    };
    let label = format!(" {} ", format::pad(&format::squeeze(&label, width - 2), width - 2));
    let mut line =
        Line::from(Span::styled(label, if is_selected { theme::SELECTED } else { style }));
    line.extend(signs.into_iter().enumerate().map(|(at, Sign(symbol, style))| {
        match (at == cursor, symbol) {
            (true, ' ') if !is_selected => Span::styled("│", theme::QUIET),
            (true, _) if is_selected => Span::styled(symbol.to_string(), style.reversed()),
            _ => Span::styled(symbol.to_string(), style),
        }
    }));
    line
}

/// Thickens the axis along the window of time.
fn draw_window(
    frame: &mut Frame<'_>,
    axis: Rect,
    left: u16,
    app: &App,
    columns: &[Column],
    cursor: usize,
) {
    let Some(window) = app.window(&columns[cursor]).filter(|_| axis.height > 0) else { return };
    frame.buffer_mut().set_string(axis.x, axis.y, " Window", theme::WARNING);
    for (at, Column { span, .. }) in columns.iter().enumerate() {
        if at != cursor && span.start < window.end && window.start < span.end {
            frame.buffer_mut().set_string(left + at as u16, axis.y, "━", theme::WARNING);
        }
    }
}

/// The slowest reply of each column of the selected lane, on a scale from zero to a round figure.
fn draw_latency(frame: &mut Frame<'_>, area: Rect, plot: Rect, columns: &[Column]) {
    // A free line above keeps its bars apart from the lanes.
    let below = |area: Rect| match area.height {
        0..=2 => area,
        height => Rect { y: area.y + 1, height: height - 1, ..area },
    };
    let (area, plot) = (below(area), below(plot));
    let slowest = |column: &Column| column.tally.latencies().map(|it| it.max.as_micros() as u64);
    let slowest_of_all = columns.iter().filter_map(slowest).max().unwrap_or(0);
    let top = ruler::decimal_step(slowest_of_all as i64).unsigned_abs();
    let least = top.div_ceil(8 * u64::from(plot.height.max(1)));
    let bars = columns.iter().map(|column| slowest(column).map_or(0, |micros| micros.max(least)));
    let labels = [format!(" {}", format::span(top as f64 / 1e3)), " latency".to_owned()];
    table::lines(frame, area, labels.map(|label| Line::styled(label, theme::QUIET)).into());
    frame.render_widget(Sparkline::default().data(bars).max(top).style(theme::ACCENT), plot);
}
