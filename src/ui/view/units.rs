//! How each unit fares, and how busy the bus is.

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Margin, Rect},
    style::Style,
    text::{Line, Span},
    widgets::Sparkline,
};

use super::{
    empty, format, histogram, registers,
    table::{self, Cells, Column},
    theme,
};
use crate::{
    analysis::doctor::{BusStatistics, UnitStatistics},
    device::{Assignment, Choice},
    ui::state::App,
};

const COLUMNS: usize = 13;

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let report = app.report();
    let (selected, count) = (app.unit.index(&app.units()), report.units.len());
    let position = if count > 1 { format!("{} of {count}", selected + 1) } else { String::new() };
    let inner = table::rule(frame, area, &format::counted(count as u64, "unit"), &position);
    let Some(unit) = report.units.get(selected) else {
        let why = if app.focus.is_some() {
            "No unit is asked in this part."
        } else {
            "No unit has been asked yet."
        };
        return empty::draw(frame, inner, app, why, "");
    };
    let load_height = if report.bus.seconds.is_some() { (area.height / 5).max(3) } else { 2 };
    // The list takes what it needs, as long as a third is left for the selected unit.
    let room = inner.height.saturating_sub(load_height + (area.height / 3).max(4));
    let list_height = (report.units.len() + 2).min(room.max(3).into()) as u16;
    let [list, details, load] =
        Layout::vertical([Length(list_height), Fill(1), Length(load_height)]).areas(inner);
    let shown = app.unit.window.show(selected, report.units.len(), table::height(list));
    app.spots.add_list(list.y + 1, shown.clone());
    let assignments = app.run.devices.assignments();
    let rows =
        shown.map(|index| row(app, &assignments, &report.units[index]).selected(index == selected));
    table::draw(frame, list, columns(app, area.width), rows);
    draw_unit(frame, details, app, unit);
    draw_load(frame, load, &report.bus);
}

fn columns(app: &App, width: u16) -> [Column; COLUMNS] {
    let is_timed = app.capture.start.is_some();
    let room = usize::from(width).saturating_sub(app.capture.unit_width());
    let is_wide = room >= 110;
    let title = |short: &'static str, long| if is_wide { long } else { short };
    // An id that is cut short reads like its family's. A suggestion has a `?` after it.
    let marks = |it: &Assignment| usize::from(matches!(it.choice, Choice::Suggested(_)));
    let longest = app.run.devices.assignments().iter().map(|it| it.device.len() + marks(it)).max();
    let spare = room.saturating_sub(if is_wide { 110 } else { 76 }).min(12);
    let device_width = longest.unwrap_or(0).clamp(12, 12 + spare);
    let count = |title: &'static str| Column::right(title, title.len().max(5));
    [
        Column::right("Unit", app.capture.unit_width() + 1),
        Column::left("Device", device_width).when(room >= 76 || !is_timed),
        Column::right("Polls", if is_wide { 9 } else { 7 }),
        Column::right("Ok", 5),
        count(title("T/out", "Timeouts")),
        count("Late").when(app.report().units.iter().any(|unit| unit.late > 0)),
        count(title("Exc", "Exceptions")),
        count(title("Dmgd", "Damaged")),
        count("Orphans").when(is_wide),
        Column::right("Median", 7).when(is_timed),
        Column::right("95%", 7).when(is_timed),
        Column::right("Period", 7).when(is_timed && room >= 60),
        Column::rest(" Asked for").when(is_wide || !is_timed),
    ]
}

fn row(app: &App, assignments: &[Assignment], unit: &UnitStatistics) -> Cells<COLUMNS> {
    let trouble = |n: u64, style: Style| {
        let text = if n < 10_000 { format::count(n) } else { format!("{}k", n / 1000) };
        Span::styled(text, if n == 0 { theme::QUIET } else { style })
    };
    let span = |millis: Option<f64>| Span::raw(millis.map(format::span).unwrap_or_default());
    let assignment = assignments.iter().find(|assignment| assignment.unit == unit.key());
    let suggestion = assignment.map(|assignment| format!("{}?", assignment.device));
    let device = unit.device.as_deref().map(str::to_owned).or(suggestion);
    let success = match unit.success_rate {
        None => Span::default(),
        Some(1.0..) => Span::styled("100%", theme::GOOD),
        Some(rate) => {
            let style = if rate < 0.5 { theme::ERROR } else { theme::WARNING };
            Span::styled(format!("{:.1}%", (rate * 1000.0).floor() / 10.0), style)
        }
    };
    Cells::new([
        Span::raw(app.capture.unit_name(unit.key())),
        Span::raw(device.unwrap_or_default()),
        Span::raw(if unit.polls < 1_000_000 {
            format::count(unit.polls)
        } else {
            format!("{}k", unit.polls / 1000)
        }),
        success,
        trouble(unit.timeouts, theme::WARNING),
        trouble(unit.late, theme::WARNING),
        trouble(unit.exceptions, theme::ODD),
        trouble(unit.damaged, theme::ERROR),
        trouble(unit.orphans, theme::ODD),
        span(unit.latency.as_ref().map(|latency| latency.median_ms)),
        span(unit.latency.as_ref().map(|latency| latency.p95_ms)),
        span(unit.poll_period_ms),
        Span::styled(format!(" {}", unit.asked_for()), theme::QUIET),
    ])
}

fn draw_unit(frame: &mut Frame<'_>, area: Rect, app: &App, unit: &UnitStatistics) {
    let latency = unit.latency.as_ref();
    let slowest = latency.map(|it| format!("latency, slowest {}", format::span(it.max_ms)));
    let title = registers::title(app, unit.key());
    let inner = table::rule(frame, area, &title, &slowest.unwrap_or_default());
    let bars = latency.map(|latency| &latency.histogram[..]);
    let bars = bars.filter(|bars| histogram::width(bars, area.width) + 20 <= area.width);
    let width = bars.map_or(0, |bars| histogram::width(bars, area.width));
    let [words, chart] = Layout::horizontal([Fill(1), Length(width)]).areas(inner);
    let mut lines = about(app, unit, words.width);
    if let Some(last) =
        usize::from(words.height).checked_sub(1).filter(|&n| n > 0 && n + 1 < lines.len())
    {
        lines[last] = Line::styled(format!(" … and {} more", lines.len() - last), theme::QUIET);
    }
    table::lines(frame, words, lines);
    if let Some(bars) = bars {
        histogram::draw(frame, chart, bars, area.width);
    }
}

fn about(app: &App, unit: &UnitStatistics, width: u16) -> Vec<Line<'static>> {
    let reason = app.assignment(unit.key()).and_then(|assignment| match assignment.choice {
        Choice::Inferred(why) if assignment.options.is_empty() => {
            Some(format!("Recognised: {why}"))
        }
        Choice::Inferred(why) => {
            let options = assignment.options.iter().map(|(name, value)| format!("{name}={value}"));
            Some(format!("Recognised, assuming {}: {why}", options.collect::<Vec<_>>().join(", ")))
        }
        Choice::Suggested(why) => Some(format!("Press d to apply {}: {why}", assignment.device)),
        Choice::Named | Choice::Reported => None,
    });
    let mut lines = table::prose(&reason.unwrap_or_default(), theme::ACCENT, width);
    for request in &unit.requests {
        let (ok, all) = (format::count(request.ok), format::count(request.polls));
        let polls = if width >= 44 { format!("{ok} of {all} ok") } else { format!("{ok}/{all}") };
        let style = if request.ok < request.polls { theme::WARNING } else { theme::QUIET };
        let room = usize::from(width).saturating_sub(polls.len() + 3).min(28);
        // The addresses matter more than the verb.
        let ask = request.ask.to_string();
        let ask = ask.strip_prefix("read ").filter(|_| width < 44).unwrap_or(&ask);
        let ask = format!(" {} ", format::pad(ask, room));
        lines.push(Line::from(vec![Span::raw(ask), Span::styled(polls, style)]));
    }
    lines
}

fn draw_load(frame: &mut Frame<'_>, area: Rect, bus: &BusStatistics) {
    let Some(seconds) = bus.seconds else {
        let inner = table::rule(frame, area, "Bus load", "");
        let why = "This capture has no times, so it shows no load, latency or poll period.";
        return table::lines(frame, inner, table::prose(why, theme::QUIET, inner.width));
    };
    let rate = |rate: f64| match rate {
        ..0.005 => "<0.01 bytes/s".to_owned(),
        ..9.995 => format!("{rate:.2} bytes/s"),
        _ => format!("{} bytes/s", format::count(rate.round() as u64)),
    };
    let percent = |load: f64| format!("{:.0}%", load * 100.0);
    let mean = bus.load.map_or_else(|| rate(bus.bytes as f64 / seconds), percent);
    let busiest =
        bus.history.iter().max_by(|a, b| a.bytes_per_second.total_cmp(&b.bytes_per_second));
    let peak = busiest.map(|step| step.load.map_or_else(|| rate(step.bytes_per_second), percent));
    let title = format!("Bus load {mean} over {}", format::span(seconds * 1e3));
    let scale = if bus.load.is_some() { " · the top is 100%" } else { "" };
    let remark = peak.map(|peak| format!("peak {peak}{scale}")).unwrap_or_default();
    let inner = table::rule(frame, area, &title, &remark).inner(Margin::new(1, 0));
    // The whole run fills the width, each column showing the busiest of its steps.
    let (steps, columns) = (bus.history.len(), usize::from(inner.width));
    let column = |at: usize| {
        let first = at * steps / columns;
        let covered = bus.history.iter().take(((at + 1) * steps / columns).max(first + 1));
        covered.skip(first).map(|step| (step.bytes_per_second * 100.0) as u64).max().unwrap_or(0)
    };
    // Where the load is known, the top is a full bus; and any traffic at all shows.
    let top = (0..columns).map(column).max().unwrap_or(0);
    let top = busiest.and_then(|step| step.load).map_or(top, |load| (top as f64 / load) as u64);
    let least = top.div_ceil(8 * u64::from(inner.height.max(1)));
    let data = (0..columns).map(column).map(|rate| if rate == 0 { 0 } else { rate.max(least) });
    let sparkline = Sparkline::default().data(data).max(top).style(theme::ACCENT);
    frame.render_widget(sparkline, inner);
}
