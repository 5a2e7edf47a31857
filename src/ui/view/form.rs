//! The form that names a register.

use ratatui::{
    Frame,
    layout::Rect,
    text::{Line, Span},
};
use unicode_width::UnicodeWidthStr;

use super::{dialogs, format, table, theme};
use crate::{
    device::edit::Home,
    ui::state::{App, Form, Slot, SlotContent, short},
};

const TITLE_WIDTH: usize = 11;
/// For the result and its raw registers, above the slots; and for a mistake or the file, below.
const HEAD: usize = 3;
const FOOT: usize = 3;

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App, form: &Form) {
    let (slots, width) = (form.slots(), dialogs::inner_width(area));
    let room = usize::from(area.height).saturating_sub(2 + HEAD + FOOT).max(1);
    let focus = slots.iter().position(|&slot| slot == form.focus).unwrap_or(0);
    // The box keeps its size while the type is turned, so that the lines do not jump.
    let height = slots.len().max(9).min(room);
    let shown = form.window.show(focus, slots.len(), height);
    let addresses =
        format::addresses(app.addresses, form.place.table, form.place.address, form.width());
    let title = format!("Unit {} · {} {addresses}", form.target.unit, form.place.table);
    let more = if shown.end < slots.len() { " ↓ more " } else { "" };
    let inner =
        dialogs::popup(frame, area, (dialogs::WIDTH, (HEAD + height + FOOT) as u16), &title, more);

    let mut lines = head(app, form, width);
    for &slot in &slots[shown] {
        let row = inner.y + lines.len() as u16;
        let (line, cursor) = slot_line(form, slot, width);
        lines.push(line);
        if let Some(column) = cursor.filter(|_| row < inner.bottom()) {
            frame.set_cursor_position((inner.x + column as u16, row));
        }
    }
    lines.resize(HEAD + height, Line::default());
    let (foot, style) = match &form.mistake {
        Some(mistake) => (format!("Cannot be saved: {mistake}"), theme::ERROR),
        None => (destination(form), theme::QUIET),
    };
    let foot = format::wrap(&foot, width);
    lines.extend((foot.len() < FOOT).then(Line::default));
    lines.extend(foot.into_iter().map(|line| Line::styled(line, style)));
    table::lines(frame, inner, lines);
}

fn head(app: &App, form: &Form, width: usize) -> Vec<Line<'static>> {
    let value = app.previewed(form).map_or("-".to_owned(), |value| value.to_string());
    let evidence = app.digest.analysis.evidence.unit(form.target.unit);
    let words =
        evidence.and_then(|it| it.words(form.place.table, form.place.address, form.width()));
    let raw: Vec<_> = words.iter().flatten().map(|word| format!("{word:04X}")).collect();
    let room = width.saturating_sub(TITLE_WIDTH);
    let value = format::fit(&value, room);
    let raw = if raw.is_empty() || form.place.table.holds_bits() {
        String::new()
    } else {
        format::fit(&format!("   from {}", raw.join(" ")), room.saturating_sub(value.width()))
    };
    let title = Span::styled(format::pad("Reads", TITLE_WIDTH), theme::QUIET);
    vec![
        Line::from(vec![
            title,
            Span::styled(value, theme::GOOD.bold()),
            Span::styled(raw, theme::QUIET),
        ]),
        Line::styled(format::fit(&form.basis, width), theme::QUIET),
        Line::default(),
    ]
}

/// With the column of the cursor, if it is there.
fn slot_line(form: &Form, slot: Slot, width: usize) -> (Line<'static>, Option<usize>) {
    let (has_focus, room) = (slot == form.focus, width.saturating_sub(TITLE_WIDTH));
    let style = if has_focus { theme::SELECTED } else { theme::QUIET };
    let title = format!("{} ", format::pad(&slot.title(), TITLE_WIDTH - 1));
    let (content, cursor) = match form.content(slot) {
        SlotContent::Choice(choice) if has_focus => (format!("◂ {choice} ▸").into(), None),
        SlotContent::Choice(choice) => (choice.into(), None),
        SlotContent::Text(Some(editor)) if !editor.text.is_empty() => {
            let (hidden, column) = dialogs::scrolled(editor, room);
            (editor.text[if has_focus { hidden } else { 0 }..].to_owned().into(), Some(column))
        }
        SlotContent::Text(_) => (Span::styled(example(slot, has_focus), theme::QUIET), Some(0)),
    };
    let content: Span<'static> = content;
    let content = Span::styled(format::fit(&content.content, room), content.style);
    let (title, gap) = title.split_at(title.len() - 1);
    let line =
        Line::from(vec![Span::styled(title.to_owned(), style), gap.to_owned().into(), content]);
    (line, cursor.filter(|_| has_focus).map(|column| TITLE_WIDTH + column))
}

/// What stands in an empty slot.
fn example(slot: Slot, has_focus: bool) -> &'static str {
    match slot {
        _ if !has_focus => "",
        Slot::Name => " such as Flow temperature, or flow_temperature",
        Slot::Scale => " such as 0.1; value = raw × scale + offset",
        Slot::Offset => " such as -40",
        Slot::Unit => " such as °C, bar or kWh",
        Slot::Label => " for people; without one, the name serves",
        Slot::Value(_) => " what this value means",
        Slot::Bit(_) => " what it means when this bit is set",
        _ => "",
    }
}

fn destination(form: &Form) -> String {
    let (path, id) = (short(&form.target.path), form.target.id());
    match form.target.home {
        Home::Own => format!("Saves in {path}"),
        Home::New => format!("Saves in a new file, {path}"),
        Home::Import => format!("Saves in a copy of the imported map, {path}"),
        Home::OnBuiltIn => format!("Saves for every {id}, in a new file that builds on it: {path}"),
    }
}
