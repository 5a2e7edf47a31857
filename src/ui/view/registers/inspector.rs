//! The selected register, below its table: in full if it has a name, or else with the reason for
//! its guess, and read in every usual way.

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    text::{Line, Span},
};

use super::quiet;
use crate::{
    device::{
        RawType,
        field::{Kind, Order},
    },
    model::{Operation, Reading},
    ui::{
        state::{Addresses, App, Place, Row},
        view::{
            format,
            table::{self, Cells, Column},
            theme,
        },
    },
};

/// Of a text that is only tried, in registers.
const TEXT_WIDTH: u16 = 16;
const REASON_HEIGHT: u16 = 2;

pub fn height(row: Row<'_>) -> u16 {
    if row.register.word().is_some() { 6 + REASON_HEIGHT } else { 4 }
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App, row: Row<'_>, position: &str) {
    let (register, width) = (row.register, row.register.field().map_or(1, |field| field.width));
    let inner = table::rule(frame, area, &title(register.place, width), position);
    if register.word().is_none() {
        return table::lines(frame, inner, facts(app, row, inner.width));
    }
    let [reason, readings] = Layout::vertical([Length(REASON_HEIGHT), Fill(1)]).areas(inner);
    table::lines(frame, reason, table::prose(&self::reason(app, row), theme::PLAIN, inner.width));
    draw_readings(frame, readings, row);
}

/// The address in every notation, since manuals differ.
pub fn title(place: Place, width: u16) -> String {
    let [decimal, hex, modicon] = [Addresses::Decimal, Addresses::Hex, Addresses::Modicon]
        .map(|notation| format::addresses(notation, place.table, place.address, width));
    format!("{} {decimal} · {hex} · {modicon}", place.table)
}

/// `Since the mark: 292 → 2340, bit 11 set.`
fn since_mark(row: Row<'_>) -> Option<String> {
    let then = format::reading(&row.at_mark().filter(|_| row.has_changed())?);
    let guessed = row.own_guess().and_then(|guess| guess.read(&row.words(guess.width())?));
    let now = guessed.filter(|_| row.register.word().is_some());
    let now = format::reading(now.as_ref().unwrap_or(&row.register.reading));
    let bits = row.bits_changed().map(|bits| format!(", {bits}")).unwrap_or_default();
    Some(format!("Since the mark: {then} → {now}{bits}. "))
}

fn reason(app: &App, row: Row<'_>) -> String {
    let guess = row.guess.map(|guess| {
        let start = format::address(app.addresses, guess.table, guess.address.into());
        let part = if row.continues() { format!("a part of {start}, ") } else { String::new() };
        let (certainty, raw_type) = (guess.certainty.name(), &guess.raw_type);
        let is_long = matches!(raw_type.kind, Kind::Text(_) | Kind::Time(_) | Kind::Unix(_));
        let value =
            row.guessed().filter(|_| is_long).map(|it| format!(" \"{it}\"")).unwrap_or_default();
        format!("Guess ({certainty}): {part}{raw_type}{value}; {}.", guess.reason)
    });
    since_mark(row).into_iter().chain(guess).collect()
}

fn facts(app: &App, row: Row<'_>, width: u16) -> Vec<Line<'static>> {
    let register = row.register;
    let value = match register.field() {
        Some(field) => format!("{}: {field}", field.label),
        None if register.reading == Reading::Bool(true) => "On".to_owned(),
        None => "Off".to_owned(),
    };
    let verb = if register.last.operation == Operation::Write { "written" } else { "read" };
    let (min, max) = (format::reading(&register.min), format::reading(&register.max));
    let facts = [
        register.field().map(|field| field.name.to_string()),
        (min != max).then(|| format!("{min} to {max}")),
        Some(format!("seen {}", format::times(register.sightings))),
        register.last.time.map(|time| format!("{verb} {}", format::time_of_day(app, time))),
    ];
    let facts = facts.into_iter().flatten().collect::<Vec<_>>().join(" · ");
    let mut lines = table::prose(&value, theme::PLAIN, width);
    lines.extend(table::prose(&facts, theme::QUIET, width));
    lines.extend(table::prose(&since_mark(row).unwrap_or_default(), theme::PLAIN, width));
    lines
}

fn draw_readings(frame: &mut Frame<'_>, area: Rect, row: Row<'_>) {
    let mark = |text: String, is_guessed| match is_guessed {
        true => Span::styled(format!("{text} ◂"), theme::GOOD.bold()),
        false => Span::raw(format!("{text}  ")),
    };
    let cell = |as_type: RawType| {
        let words = row.words(as_type.width()).or(row.register.word().map(|word| vec![word]));
        let reading = words.and_then(|words| as_type.read(&words));
        let text = reading.map_or("-".to_owned(), |reading| format::guess(&reading));
        mark(text, row.own_guess().is_some_and(|guess| guess.raw_type == as_type))
    };
    let [narrow, wide] = Layout::vertical([Length(1), Fill(1)]).areas(area);
    let is_text = row.own_guess().is_some_and(|it| matches!(it.raw_type.kind, Kind::Text(_)));
    let singles = [
        [quiet("  u16 "), cell(RawType::U16)],
        [quiet("  i16 "), cell(RawType::I16)],
        [quiet("  text "), mark(text(row), is_text)],
    ];
    frame.render_widget(Line::from_iter(singles.into_iter().flatten()), narrow);
    if row.words(2).is_none() {
        let why = "No 32-bit reading: no register follows it in its exchange.";
        return table::lines(frame, wide, table::prose(why, theme::QUIET, wide.width));
    }
    let rows = [Kind::Unsigned(2), Kind::Signed(2), Kind::Float(2)].into_iter().map(|kind| {
        let [a, b, c, d] = Order::ALL.map(|(_, order)| cell(RawType::new(kind.clone(), order)));
        Cells::new([quiet(format!("  {kind}")), a, b, c, d])
    });
    let [a, b, c, d] = ["ABCD  ", "CDAB  ", "BADC  ", "DCBA  "].map(|it| Column::right(it, 15));
    table::draw(frame, wide, [Column::left("", 5), a, b, c, d], rows);
}

/// The printable characters that the register starts.
fn text(row: Row<'_>) -> String {
    let words = (1..=TEXT_WIDTH).map_while(|width| row.words(width)).last().unwrap_or_default();
    let bytes = words.iter().flat_map(|word| word.to_be_bytes());
    let text: String =
        bytes.take_while(|byte| (b' '..=b'~').contains(byte)).map(char::from).collect();
    if text.is_empty() { "-".to_owned() } else { format!("\"{text}\"") }
}
