//! An exchange's notes and field tree.

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    text::{Line, Span},
};
use unicode_width::UnicodeWidthStr;

use super::{format, table, theme};
use crate::{analysis::explain::Field, device::note, model::Transaction, ui::state::App};

/// What the row above says already, or is the same in every good frame.
const ROUTINE: [&str; 10] = [
    "Connection",
    "Transaction id",
    "Protocol id",
    "Length",
    "Start",
    "Unit",
    "Function",
    "Address",
    "Count",
    "Byte count",
];
/// Narrower columns are hard to tell apart.
const MIN_COLUMN: usize = 24;

pub fn draw(
    frame: &mut Frame<'_>,
    area: Rect,
    app: &App,
    transaction: &Transaction,
    fields: &[Field],
) {
    let notes = note::warnings(transaction).map(|note| format!("! {}", note.message));
    let notes: Vec<_> =
        notes.flat_map(|note| table::prose(&note, theme::WARNING, area.width)).collect();
    let height = (notes.len() as u16).min(area.height * 2 / 3);
    let [above, area] = Layout::vertical([Length(height), Fill(1)]).areas(area);
    table::lines(frame, above, notes);
    let fields: Vec<_> = fields.iter().collect();
    let Some(selected) = app.traffic.field else { return draw_overview(frame, area, fields) };
    let shown = app.traffic.field_window.show(selected, fields.len(), area.height.into());
    app.spots.add_list(area.y, shown.clone());
    let names = names_widths(&fields);
    let lines = shown.map(|at| {
        let over = if at == selected { theme::SELECTED } else { theme::PLAIN };
        let line = line(fields[at], names[at], area.width.into());
        line.into_iter().map(|span| span.patch_style(over)).collect()
    });
    table::lines(frame, area, lines.collect());
}

/// As much as fits without scrolling: in columns, and without the routine if room is short.
fn draw_overview(frame: &mut Frame<'_>, mut area: Rect, mut fields: Vec<&Field>) {
    let height = usize::from(area.height).max(1);
    let needed: usize = fields.chunks(height).map(column_width).sum();
    if fields.len() > height && needed > area.width.into() {
        let is_routine = |field: &Field| {
            ROUTINE.contains(&&*field.name) || ["correct", "CR LF"].contains(&&*field.value)
        };
        // A named value is never routine, whatever its label.
        let frames = fields.iter().position(|field| field.depth == 0 && field.name != "Values");
        let of_frames = fields.split_off(frames.unwrap_or(0));
        fields.extend(of_frames.into_iter().filter(|field| !is_routine(field)));
    }
    let (mut columns, mut left) = (fields.chunks(height).peekable(), fields.len());
    while let Some(column) = columns.next() {
        left -= column.len();
        let own = column_width(column);
        let goes_on =
            columns.peek().is_some_and(|next| own + column_width(next) <= area.width.into());
        let width = if goes_on { own } else { area.width.into() };
        let named = column.iter().zip(names_widths(column));
        let mut lines: Vec<_> = named.map(|(field, names)| line(field, names, width)).collect();
        if !goes_on && left > 0 && height > 2 {
            let more = format!("   … Enter: {} more", left + 1);
            lines[height - 1] = Line::styled(more, theme::QUIET);
        }
        let [here, right] = Layout::horizontal([Length(width as u16), Fill(1)]).areas(area);
        table::lines(frame, here, lines);
        if !goes_on {
            return;
        }
        area = right;
    }
}

fn name(field: &Field) -> String {
    format!(" {}{}", "  ".repeat(field.depth.into()), field.name)
}

/// Where each field's value starts. Long labels push out only the values of their own section.
fn names_widths(fields: &[&Field]) -> Vec<usize> {
    let widest =
        |fields: &[&Field]| fields.iter().map(|it| name(it).width() + 2).max().unwrap_or(0);
    let shared = Some(widest(fields)).filter(|&width| width <= MIN_COLUMN).unwrap_or(0);
    let sections = fields.chunk_by(|_, next| next.depth > 0);
    sections.flat_map(|section| vec![widest(section).max(shared); section.len()]).collect()
}

/// A heading's remark need not line up with the values, so it widens nothing.
fn column_width(fields: &[&Field]) -> usize {
    let widths = fields.iter().zip(names_widths(fields)).map(|(field, names)| {
        field.value.width() + if field.depth == 0 { name(field).width() + 2 } else { names }
    });
    (widths.max().unwrap_or(0) + 1).max(MIN_COLUMN)
}

fn line(field: &Field, names: usize, width: usize) -> Line<'static> {
    // A long name gives way to its value, but keeps half the line.
    let least = (name(field).width() + 2).min(width / 2);
    let names = names.min(width.saturating_sub(field.value.width() + 1).max(least));
    let style = if field.depth == 0 { theme::STRONG } else { theme::QUIET };
    let name = format::pad(&format::squeeze(&name(field), names.saturating_sub(1)), names);
    Line::from(vec![Span::styled(name, style), format::pad(&field.value, width - names).into()])
}
