//! The grid of bits: each one's state, and how often it has flipped.

use ratatui::{
    Frame,
    layout::Rect,
    text::{Line, Span},
};

use super::{gutter, inspector, quiet, values};
use crate::ui::{
    state::{Addresses, App, Place, Row},
    view::{format, table, theme},
};

pub const DETAIL_HEIGHT: u16 = 4;
const LEGEND: &str = "Flips: ▁ once  ▃ up to 9  ▅ up to 99  ▇ more   * since the mark   - muted";
/// Its state, its flips, and a star.
const CELL_WIDTH: usize = 3;

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App, places: &[Place], cursor: (Place, u8)) {
    let address_width = if app.addresses == Addresses::Decimal { 5 } else { 6 };
    let start = 4 + address_width;
    // A narrow screen shows the bits around the selected one.
    let count = (usize::from(area.width).saturating_sub(start + 1) / CELL_WIDTH).clamp(1, 16);
    let lowest = usize::from(cursor.1).saturating_sub(count / 2).min(16 - count);
    let bits = || (lowest..lowest + count).rev();
    let label_width = usize::from(area.width).saturating_sub(start + 2 + count * CELL_WIDTH);
    let numbers: String = bits().map(|bit| format!("{bit:<CELL_WIDTH$}")).collect();
    let mut lines = vec![Line::from(quiet(format!("{:>start$} {numbers}", "Addr")))];
    for (&place, row) in places.iter().filter_map(|place| Some((place, app.row(*place)?))) {
        let address = format::address(app.addresses, place.table, place.address.into());
        let address = format!(" {} {address:>address_width$}", &place.table.name()[..1]);
        let style = if place == cursor.0 { theme::STRONG } else { theme::QUIET };
        let mut line = Line::from(vec![gutter(row), Span::styled(address, style), " ".into()]);
        if line.spans[0].width() == 0 {
            line.spans[0] = " ".into();
        }
        for bit in bits() {
            let cell = cell(row, place, bit);
            let is_selected = (place, bit as u8) == cursor;
            line.push_span(if is_selected { cell.patch_style(theme::SELECTED) } else { cell });
        }
        let is_first = place.address == row.register.place.address;
        line.extend([
            " ".into(),
            if is_first { values::label(row, label_width) } else { quiet(" └") },
        ]);
        lines.push(line);
    }
    table::lines(frame, area, lines);
}

fn cell(row: Row<'_>, place: Place, bit: usize) -> Span<'static> {
    let Some(trace) = row.trace(place.address).filter(|_| bit == 0 || !place.table.holds_bits())
    else {
        return " ".repeat(CELL_WIDTH).into();
    };
    if row.muted(place.address) >> bit & 1 == 1 {
        return quiet("-  ");
    }
    let (is_set, flips) = (trace.word >> bit & 1 == 1, trace.flips()[bit]);
    let height = match flips {
        0 => ' ',
        1 => '▁',
        2..10 => '▃',
        10..100 => '▅',
        _ => '▇',
    };
    let (star, style) = match row.flips_since_mark(place.address)[bit] {
        1.. => ('*', theme::FLASH),
        0 if is_set || flips > 0 => (' ', theme::PLAIN),
        0 => (' ', theme::QUIET),
    };
    Span::styled(format!("{}{height}{star}", u8::from(is_set)), style)
}

pub fn draw_detail(
    frame: &mut Frame<'_>,
    area: Rect,
    app: &App,
    row: Row<'_>,
    (place, bit): (Place, u8),
    position: &str,
) {
    let inner = table::rule(frame, area, &inspector::title(place, 1), position);
    let Some(trace) = row.trace(place.address) else { return };
    let (flips, since) = (trace.flips(), row.flips_since_mark(place.address));
    let (flips, since) = (flips[usize::from(bit)], since[usize::from(bit)]);
    let state = trace.word >> bit & 1;
    let samples = format::counted(trace.samples, "sample");
    let facts = [
        Some(format!("Bit {bit} (0x{:04X}) is {state}", 1u16 << bit)),
        Some(match flips {
            0 => format!("never flipped in {samples}"),
            _ => format!("flipped {} in {samples}", format::times(flips.into())),
        }),
        (since > 0).then(|| format!("{} since the mark", format::times(since.into()))),
    ];
    let facts = facts.into_iter().flatten().collect::<Vec<_>>().join(" · ");
    let name = match (app.bit_name(place, bit), row.register.field()) {
        (Some(name), _) => name,
        (None, Some(field)) => format!("Part of {}; e edits that", field.name),
        (None, None) => "No name; e gives it one".to_owned(),
    };
    let line = |text: &str, style| {
        Line::styled(format::fit(&format!(" {text}"), inner.width.into()), style)
    };
    let lines =
        vec![line(&facts, theme::PLAIN), line(&name, theme::PLAIN), line(LEGEND, theme::QUIET)];
    table::lines(frame, inner, lines);
}
