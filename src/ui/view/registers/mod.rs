//! The latest state of one unit's registers, as a table of values or as a grid of bits.

mod bits;
mod inspector;
mod values;

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    text::{Line, Span},
};

use super::{empty, format, table, theme};
use crate::{
    device::Choice,
    model::{Operation, UnitKey},
    ui::state::{App, MAX_REGISTERS, Row},
};

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let (Some(unit), Some(_)) = (app.selected_unit(), app.bank()) else {
        let advice = "Values appear here once a read or a write has been answered.";
        let inner = table::rule(frame, area, "Registers", "");
        return empty::draw(frame, inner, app, "No values yet.", advice);
    };
    let inner = table::rule(frame, area, &title(app, unit), &unit_list(app, area.width));
    let places = app.places();
    let selected = app.register.nearest(&places);
    let current = places.get(selected).and_then(|&place| Some((place, app.row(place)?)));
    let (remarks, bit) = (remarks(app, unit, area.width), app.selected_bit());
    let height =
        |(_, row)| if bit.is_some() { bits::DETAIL_HEIGHT } else { inspector::height(row) };
    let heights = [Min(3), Length(remarks.len() as u16), Length(current.map_or(0, height))];
    let [list, notes, below] = Layout::vertical(heights).areas(inner);
    table::lines(frame, notes, remarks);
    let Some((place, row)) = current else {
        if app.digest.next < app.horizon() && !app.is_playing() {
            return table::lines(frame, list, table::prose("Labelling…", theme::QUIET, list.width));
        }
        let (what, key) = match (app.since_mark_only, app.naming.unnamed_only) {
            (true, false) => ("Nothing here has changed since the mark.", "c"),
            (true, true) => ("Nothing without a name has changed since the mark.", "Esc"),
            (false, true) => ("Nothing without a name is left here.", "U"),
            (false, false) => ("Everything here is muted.", "M"),
        };
        let advice = format!("←→ looks at the other units, and {key} shows the rest again.");
        return empty::draw(frame, list, app, what, &advice);
    };
    let shown = app.register.window.show(selected, places.len(), table::height(list));
    app.spots.add_list(list.y + 1, shown.clone());
    let position =
        format!("{} of {}", format::count(selected as u64 + 1), format::count(places.len() as u64));
    if let Some(bit) = bit {
        bits::draw(frame, list, app, &places[shown], (place, bit));
        bits::draw_detail(frame, below, app, row, (place, bit), &position);
    } else {
        values::draw(frame, list, app, &places, shown, selected);
        inspector::draw(frame, below, app, row, &position);
    }
}

pub fn title(app: &App, unit: UnitKey) -> String {
    match app.assignment(unit).map(|assignment| (assignment.device, assignment.choice)) {
        None => format!("Unit {unit} · no dissector"),
        Some((device, Choice::Suggested(_))) => format!("Unit {unit} · may be {device}"),
        Some((device, Choice::Inferred(_))) => format!("Unit {unit} · {device} (inferred)"),
        Some((device, Choice::Named | Choice::Reported)) => format!("Unit {unit} · {device}"),
    }
}

/// `1 [5] 12`, where that is short; otherwise `unit 2 of 30`.
fn unit_list(app: &App, width: u16) -> String {
    let units = app.units();
    let selected = app.unit.index(&units);
    let name = |(at, unit): (usize, &UnitKey)| {
        let unit = app.capture.unit_name(*unit);
        if at == selected { format!("[{unit}]") } else { unit }
    };
    let names: Vec<_> = units.iter().enumerate().take(width.into()).map(name).collect();
    let list = format!("units {}", names.join(" "));
    if list.len() < usize::from(width) * 2 / 5 {
        return list;
    }
    format!("unit {} of {}", selected + 1, units.len())
}

/// What narrows the list, and what is wrong with the unit's dissector.
fn remarks(app: &App, unit: UnitKey, width: u16) -> Vec<Line<'static>> {
    let registers = &app.digest.analysis.registers;
    let mark = registers.mark.as_ref().map(|(_, mark)| {
        let time = mark.time.map(|time| format!(" at {}", format::time_of_day(app, time)));
        let which = if app.since_mark_only { "Only what has changed" } else { "* has changed" };
        format!("{which} since \"{}\"{}", mark.text, time.unwrap_or_default())
    });
    let muted = (!app.naming.mutes.is_empty()).then(|| {
        let count = app.rows().filter(|row| row.is_muted() && !row.continues()).count();
        format!("What drifts is muted, here {} (M)", format::counted(count as u64, "value"))
    });
    let unnamed = app.naming.unnamed_only.then(|| "Only what has no name (U)".to_owned());
    let narrowed: Vec<_> = muted.into_iter().chain(unnamed).collect();
    let narrowed = (!narrowed.is_empty()).then(|| narrowed.join(" · "));
    let earlier = app.earlier_file(unit);
    let earlier =
        earlier.map(|id| format!("If this is the device of your file {id}, d applies that"));
    let overflow = registers.overflowed.then(|| {
        let limit = format::count(MAX_REGISTERS as u64);
        (format!("Only the first {limit} registers of the capture are followed"), theme::WARNING)
    });
    // While it is the notice, it is not said twice.
    let mistake = app.naming.files.watch.mistake.as_ref().filter(|_| app.notice.is_none());
    let mistake =
        mistake.map(|it| table::prose(&format!("Not reloaded: {it}"), theme::ERROR, width));
    let line = |(text, style): (String, _)| {
        Line::styled(format::fit(&format!(" {text}"), width.into()), style)
    };
    let accents = [mark, narrowed, earlier].into_iter().flatten().map(|it| (it, theme::ACCENT));
    accents.chain(overflow).map(line).chain(mistake.into_iter().flatten().take(2)).collect()
}

/// `*` for a change since the mark, `w` for a value that was last written.
fn gutter(row: Row<'_>) -> Span<'static> {
    match row.register.last.operation {
        _ if row.has_changed() => Span::styled("*", theme::ACCENT.bold()),
        Operation::Write => quiet("w"),
        Operation::Read => Span::default(),
    }
}

fn quiet(text: impl Into<String>) -> Span<'static> {
    Span::styled(text.into(), theme::QUIET)
}
