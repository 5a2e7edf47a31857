//! The traffic list: one row an exchange.

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    style::Style,
    text::Span,
};

use super::{
    detail, empty, format, ruler,
    table::{self, Cells, Column},
    theme, values,
};
use crate::{
    device::note,
    model::{Event, Time, Transaction},
    output::describe,
    ui::{
        history::Id,
        state::{Addresses, App, Times},
    },
};

const COLUMNS: usize = 9;
/// Holds the tree of a short read whole.
const MAX_DETAIL: u16 = 18;
/// The column from which a row that is no exchange runs on.
const UNIT: usize = 2;
const VALUES: usize = COLUMNS - 1;

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let traffic = &app.traffic;
    let inner = table::rule(frame, area, &title(app), &position(app));
    let has_rows =
        traffic.len() > 0 && (app.capture.summary.transactions > 0 || traffic.shows_noise);
    let Some(event) = app.selected_event().filter(|_| has_rows) else {
        let headline = match &traffic.query {
            Some(_) => "Nothing matches the filter.",
            None if traffic.period.is_some() => "There is no exchange in this window of time.",
            None => "Nothing to show yet.",
        };
        let advice = if traffic.query.is_some() { "/ changes it, and Esc clears it." } else { "" };
        return empty::draw(frame, inner, app, headline, advice);
    };
    let height = match traffic.field {
        Some(_) => inner.height.saturating_sub((inner.height * 3 / 10).max(2)),
        None => (inner.height * 2 / 5).min(MAX_DETAIL),
    };
    let [list, below] = Layout::vertical([Fill(1), Length(height)]).areas(inner);
    let selected = traffic.index();
    let shown = traffic.window.show(selected, traffic.len(), table::height(list));
    let above = shown.start.checked_sub(1).and_then(|index| app.history.get(traffic.id(index)?));
    let mut previous = above.and_then(|event| event.time());
    let is_wide = area.width >= 180;
    let columns = columns(app, area.width, is_wide);
    let room = table::spare(&columns, area.width);
    if traffic.field.is_none() {
        app.spots.add_list(list.y + 1, shown.clone());
    }
    let rows = shown.filter_map(|index| {
        let id = traffic.id(index)?;
        let event = app.event(id)?;
        let mut row = row(app, id, &event, previous, is_wide);
        if let Some(transaction) = event.transaction() {
            let before = traffic.earlier(index).and_then(|id| app.event(id));
            let before = before.as_ref().and_then(Event::transaction);
            row.cells[VALUES] = values::line(app, id, transaction, before, tone(transaction), room);
        }
        previous = event.time().or(previous);
        if index == selected {
            row.style = if traffic.field.is_some() { theme::STRONG } else { theme::SELECTED };
        }
        Some(row)
    });
    table::draw(frame, list, columns, rows);
    detail::draw(frame, below, app, &event);
}

fn title(app: &App) -> String {
    let traffic = &app.traffic;
    let parts = [
        traffic.period.as_ref().map(|it| format!("Window: {}", ruler::stretch(app, &it.span))),
        traffic.query.as_ref().map(|query| format!("Filter: {}", query.text)),
        traffic.changes_only.then(|| "Changes only".to_owned()),
        (traffic.shows_noise && traffic.query.is_none()).then(|| "With noise".to_owned()),
    ];
    let title = parts.into_iter().flatten().collect::<Vec<_>>().join(" · ");
    if title.is_empty() { "All exchanges".to_owned() } else { title }
}

fn position(app: &App) -> String {
    let traffic = &app.traffic;
    let (row, rows) = (format::count(traffic.index() as u64 + 1), traffic.len() as u64);
    match traffic.selected {
        _ if rows == 0 => String::new(),
        None if app.capture.end.is_none() || app.is_held() => {
            format!("following, {}", format::counted(rows, "row"))
        }
        _ => format!("{row} of {}", format::count(rows)),
    }
}

fn columns(app: &App, width: u16, is_wide: bool) -> [Column; COLUMNS] {
    let is_timed = app.capture.start.is_some();
    let time = match app.times {
        _ if !is_timed => Column::right("Offset", 8),
        Times::Absolute => Column::right("Time", 12),
        Times::Relative => Column::right("Elapsed s", 10),
        Times::Delta => Column::right("Delta s", 8),
    };
    // What the servers' names leave of the screen.
    let room = usize::from(width).saturating_sub(app.capture.unit_width());
    let has_devices = !app.run.devices.assignments().is_empty();
    [
        Column::left("", 1),
        time,
        Column::right("Unit", app.capture.unit_width()),
        Column::left("Device", 12).when(room >= 106 && has_devices),
        Column::left("Function", if is_wide { 27 } else { 8 }),
        Column::left("Addresses", if app.addresses == Addresses::Modicon { 13 } else { 11 }),
        Column::left("Status", 10),
        Column::right("ms", 5).when(is_timed && room >= 70),
        Column::rest("Values"),
    ]
}

fn row(app: &App, id: Id, event: &Event, previous: Option<Time>, is_wide: bool) -> Cells<COLUMNS> {
    let mut row = Cells::new(std::array::from_fn(|_| Span::default()));
    row.cells[1] = Span::styled(time(app, event, previous), theme::QUIET).into();
    let Event::Transaction(transaction) = event else {
        row.cells[UNIT] = Span::styled(describe::event(event), style(event)).into();
        return Cells { runs_on: Some(UNIT), ..row };
    };
    let follows_noise =
        || matches!(app.history.get(id.checked_sub(2)?)?, Event::Noise(_)).then_some(());
    if note::warnings(transaction).next().is_some() {
        row.cells[0] = Span::styled("!", theme::WARNING).into();
    } else if !app.traffic.shows_noise && follows_noise().is_some() {
        row.cells[0] = Span::styled("~", theme::QUIET).into();
    }
    let (status, tone) = (theme::status(transaction.status), tone(transaction));
    let is_write = transaction.function.is_write() && !transaction.status.is_problem();
    let device = transaction.dissection.as_ref().map(|found| found.device.to_string());
    let cells = [
        Span::styled(app.capture.unit_name(transaction.key()), tone),
        Span::styled(device.unwrap_or_default(), theme::QUIET),
        Span::styled(function(transaction, is_wide), if is_write { theme::ACCENT } else { tone }),
        Span::styled(addresses(app, transaction), tone),
        Span::styled(transaction.status.name(), status),
        Span::styled(latency(transaction), theme::QUIET),
    ];
    row.cells[UNIT..VALUES].clone_from_slice(&cells.map(Into::into));
    row
}

fn tone(transaction: &Transaction) -> Style {
    if transaction.status.is_problem() { theme::status(transaction.status) } else { theme::PLAIN }
}

fn style(event: &Event) -> Style {
    match event {
        Event::Gap(_) => theme::ERROR,
        Event::Mark(_) => theme::ACCENT.bold(),
        _ => theme::QUIET,
    }
}

fn time(app: &App, event: &Event, previous: Option<Time>) -> String {
    let Some(start) = app.capture.start else {
        return detail::offset(event).map(|offset| offset.to_string()).unwrap_or_default();
    };
    let Some(time) = event.time() else { return String::new() };
    let since = |earlier: Time| format::seconds(time.nanos.saturating_sub(earlier.nanos));
    match app.times {
        Times::Absolute => format::time_of_day(app, time),
        Times::Relative => since(start),
        Times::Delta => previous.map(since).unwrap_or_default(),
    }
}

fn function(transaction: &Transaction, is_wide: bool) -> String {
    let function = transaction.function;
    let short = match function.0 {
        1..=4 | 20 | 24 => "read",
        23 => "r/w",
        _ if function.is_write() => "write",
        8 => "diag",
        17 | 43 => "ident",
        7 | 11 | 12 => "state",
        _ => return format!("0x{:02X}{}", function.0, if is_wide { " (vendor)" } else { "" }),
    };
    format!("{:02} {}", function.0, function.name().filter(|_| is_wide).unwrap_or(short))
}

fn addresses(app: &App, transaction: &Transaction) -> String {
    let Some(access) = transaction.access() else { return String::new() };
    let range = |first| format::addresses(app.addresses, access.table, first, access.count);
    access.address.map_or_else(|| "?".to_owned(), range)
}

fn latency(transaction: &Transaction) -> String {
    match transaction.latency.map(|latency| latency.as_secs_f64() * 1e3) {
        None => String::new(),
        Some(..0.05) => "<0.1".to_owned(),
        Some(millis @ ..999.95) => format!("{millis:.1}"),
        Some(millis @ ..99_999.5) => format!("{millis:.0}"),
        Some(millis) => format!("{:.0}s", millis / 1e3),
    }
}
