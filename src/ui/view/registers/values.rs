//! The table of registers: named values, and guesses for the rest.

use std::ops::Range;

use ratatui::{Frame, layout::Rect, text::Span};
use unicode_width::UnicodeWidthStr;

use super::{gutter, quiet};
use crate::{
    analysis::guess::{Certainty, Guess, Nature},
    device::RawType,
    model::Reading,
    ui::{
        state::{Addresses, App, Name, Place, RECENT, Row},
        view::{
            format,
            table::{self, Cells, Column},
            theme,
        },
    },
};

const COLUMNS: usize = 15;
/// The columns are fitted to this many rows and to those in view, so they hold still on scrolling.
const MEASURED_ROWS: usize = 400;
/// Holds `u32 ABCD counter?`.
const GUESS_WIDTH: usize = 17;
/// Holds `bit 11 cleared`.
const BITS_WIDTH: usize = 14;

pub fn draw(
    frame: &mut Frame<'_>,
    area: Rect,
    app: &App,
    places: &[Place],
    shown: Range<usize>,
    selected: usize,
) {
    let measured = places.iter().take(MEASURED_ROWS).chain(&places[shown.clone()]);
    let sizes = Sizes::of(measured.filter_map(|&place| app.row(place)));
    let (columns, room) = columns(app, &sizes, area.width);
    let row =
        |index: usize| Some(cells(app, app.row(places[index])?, room).selected(index == selected));
    table::draw(frame, area, columns, shown.filter_map(row));
}

/// The widths that a table's contents ask for.
#[derive(Default)]
struct Sizes {
    /// 0 where no register has a name.
    name: usize,
    label: usize,
    value: usize,
    unit: usize,
    number: usize,
    has_bare: bool,
    has_changed_bits: bool,
}

impl Sizes {
    fn of<'a>(rows: impl Iterator<Item = Row<'a>>) -> Self {
        // The floors hold any bare register.
        let mut sizes = Self { value: 5, number: 5, ..Self::default() };
        for row in rows {
            let width = |reading: &Reading| match reading {
                // Six digits and a point, of which some are at times zeros and left out.
                Reading::F32(_) => format::guess(reading).width().max(8),
                Reading::Text(_) => 0,
                _ => format::reading(reading).width(),
            };
            sizes.has_changed_bits |= row.bits_changed().is_some();
            let extremes = row.extremes().into_iter().flatten();
            sizes.number = extremes.map(|it| width(&it)).fold(sizes.number, usize::max);
            sizes.value = sizes.value.max(sizes.number).max(value(row).width());
            let Some(field) = row.register.field() else {
                (sizes.has_bare, sizes.label) = (true, sizes.label.max(GUESS_WIDTH));
                continue;
            };
            sizes.name = sizes.name.max(field.name.width());
            sizes.label = sizes.label.max(field.label.width());
            sizes.unit = sizes.unit.max(field.unit.as_deref().map_or(0, str::width));
        }
        sizes
    }
}

/// The widths that a row has to fit itself to.
#[derive(Clone, Copy)]
struct Room {
    label: usize,
    trend: usize,
}

/// Labels get their room before the extras do.
fn columns(app: &App, sizes: &Sizes, width: u16) -> ([Column; COLUMNS], Room) {
    let (is_named, is_since_mark) = (sizes.name > 0, app.since_mark_only);
    // A long text is cut, and is whole below the table.
    let value = sizes.value.min(sizes.number.max(usize::from(width) / 8));
    let with = |label: usize, trend: usize, extras: u8| {
        let has_all = !is_since_mark || extras >= 2;
        [
            Column::left("", 1),
            if extras >= 1 { Column::left("Table", 8) } else { Column::left("", 1) },
            Column::right("Addr", if app.addresses == Addresses::Decimal { 5 } else { 6 }),
            Column::left(if is_named { "Label" } else { "Guess" }, label),
            Column::right("Value", value),
            Column::left("Unit", sizes.unit.max(4)).when(sizes.unit > 0),
            Column::left("Hex", 4).when(sizes.has_bare && (!is_named || has_all)),
            Column::right("Age", 3).when(app.capture.start.is_some() && has_all),
            Column::right("Min", sizes.number).when(has_all),
            Column::right("Max", sizes.number).when(has_all),
            Column::right("At mark", sizes.number.max(7)).when(is_since_mark),
            Column::right("Changes", 7).when(is_since_mark),
            Column::left("Bits", BITS_WIDTH).when(is_since_mark && sizes.has_changed_bits),
            Column::left(if trend < "Trend".len() { "" } else { "Trend" }, trend),
            Column::left("Name", sizes.name).when(is_named && extras >= 3),
        ]
    };
    let spare = |trend, extras| table::spare(&with(0, trend, extras), width);
    let layouts = [(RECENT, 3), (RECENT, 2), (16, 1), (8, 1), (8, 0)];
    let fitting = layouts.into_iter().find(|&(trend, extras)| spare(trend, extras) >= sizes.label);
    let (trend, extras) = fitting.unwrap_or((6, 0));
    // On the narrowest screens it is the columns on the right that go.
    let label = sizes.label.min(spare(trend, extras).max(usize::from(width) / 4));
    let trend = trend.min(table::spare(&with(label, 0, extras), width) + 1);
    (with(label, trend, extras), Room { label, trend })
}

fn cells(app: &App, row: Row<'_>, room: Room) -> Cells<COLUMNS> {
    let (register, place) = (row.register, row.register.place);
    let style = match register.reading {
        _ if row.parts().any(|part| app.flashes(part)) => theme::FLASH,
        Reading::Null => theme::QUIET,
        _ => theme::PLAIN,
    };
    let unit = register.field().and_then(|field| field.unit.as_deref());
    let unit = unit.filter(|_| register.reading != Reading::Null || register.min != Reading::Null);
    let age = app.now().zip(register.last.time).map(|(now, seen)| format::age(now.since(seen)));
    let [min, max] = row.extremes().map(|both| both.map(|it| shown(row, &it))).unwrap_or_default();
    // What never changed has no trend, so that the rest stands out.
    let has_trend = !row.continues() && row.parts().any(|part| part.changed_in.is_some());
    let trend = has_trend.then(|| format::sparkline(&row.trend(room.trend), height(row)));
    let at_mark = row.at_mark().filter(|_| app.since_mark_only);
    Cells::new([
        gutter(row),
        quiet(place.table.to_string()),
        quiet(format::address(app.addresses, place.table, place.address.into())),
        label(row, room.label),
        Span::styled(value(row), style),
        quiet(unit.unwrap_or_default()),
        quiet(register.word().map(|word| format!("{word:04X}")).unwrap_or_default()),
        quiet(age.unwrap_or_default()),
        quiet(min),
        quiet(max),
        Span::raw(at_mark.map(|then| shown(row, &then)).unwrap_or_default()),
        quiet(format::count(row.changes())),
        Span::raw(row.bits_changed().unwrap_or_default()),
        Span::styled(trend.unwrap_or_default(), theme::ACCENT),
        quiet(register.field().map(|field| field.name.to_string()).unwrap_or_default()),
    ])
}

/// Where the value lies between its extremes, from 0 to 1.
fn height(row: Row<'_>) -> f32 {
    let guessed = |guess: &Guess| {
        let [min, max] = row.extremes()?.each_ref().map(Reading::as_f64);
        let now = guess.read(&row.words(guess.width())?)?.as_f64()?;
        (min? < max?).then_some(((now - min?) / (max? - min?)) as f32)
    };
    row.own_guess().and_then(guessed).or(row.register.height()).unwrap_or(0.0)
}

/// The field's label; without one, the guess.
pub fn label(row: Row<'_>, width: usize) -> Span<'static> {
    quiet(match (&row.register.name, row.own_guess()) {
        (Name::Field(field), _) => return Span::raw(format::squeeze(&field.label, width)),
        (Name::PartOf(label), _) => format!("part of {label}"),
        _ if row.continues() => " └".to_owned(),
        (_, Some(guess)) if !guess.table.holds_bits() => title(guess),
        _ => String::new(),
    })
}

/// `f32 CDAB?`, `u32 ABCD counter?`, `bits?`. A plain number is no news, and has none.
fn title(guess: &Guess) -> String {
    let (raw_type, nature) = (&guess.raw_type, guess.nature.name());
    let is_plain = *raw_type == RawType::U16;
    match guess.nature {
        Nature::Text => "text?".to_owned(),
        Nature::Counter | Nature::Choice | Nature::Flags if is_plain => format!("{nature}?"),
        Nature::Counter | Nature::Choice | Nature::Flags => format!("{raw_type} {nature}?"),
        _ if is_plain => String::new(),
        _ if guess.certainty == Certainty::Open => format!("{raw_type}??"),
        _ => format!("{raw_type}?"),
    }
}

/// What an enum stands for says more than its number.
fn value(row: Row<'_>) -> String {
    let field = row.register.field();
    let words = field.and_then(|field| field.text.as_deref().or(field.state.as_deref()));
    let guessed = row.own_guess().and_then(|it| Some((it, row.words(it.width())?)));
    match guessed.filter(|(guess, _)| !guess.table.holds_bits()) {
        _ if row.continues() => String::new(),
        Some((guess, words)) => guess.read(&words).map_or("none".to_owned(), |it| shown(row, &it)),
        None => words.map_or_else(|| format::reading(&row.register.reading), str::to_owned),
    }
}

/// A guess may be nonsense, and is then kept short.
fn shown(row: Row<'_>, reading: &Reading) -> String {
    match reading {
        Reading::F32(_) if row.guess.is_some() => format::guess(reading),
        _ => format::reading(reading),
    }
}
