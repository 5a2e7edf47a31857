//! The horizontal axis of the timeline and of charts, and how places on it are written.

use std::ops::Range;

use ratatui::{Frame, layout::Rect};

use super::{format, theme};
use crate::{
    analysis::course::Position,
    model::{Clock, Time},
    ui::{
        history,
        state::{App, Lens},
    },
};

const MILLISECOND: i64 = 1_000_000;
const SECOND: i64 = 1000 * MILLISECOND;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;
/// The columns from one tick to the next, at least.
const TICK_DISTANCE: i64 = 14;

/// A line with ticks at round times, the cursor on it, and the ticks' labels below.
pub fn draw(
    frame: &mut Frame<'_>,
    area: Rect,
    app: &App,
    lens: &Lens,
    whole: &Range<Position>,
    cursor: usize,
) {
    let buffer = frame.buffer_mut();
    buffer.set_string(area.x, area.y, "─".repeat(area.width.into()), theme::QUIET);
    let mut free = 0;
    for (column, label) in ticks(app, lens, whole) {
        buffer.set_string(area.x + column as u16, area.y, "┬", theme::QUIET);
        let room = usize::from(area.width).checked_sub(label.len()).filter(|_| area.height > 1);
        let start = room.map(|room| column.saturating_sub(label.len() / 2).min(room));
        if let Some(start) = start.filter(|&start| start >= free) {
            buffer.set_string(area.x + start as u16, area.y + 1, &label, theme::QUIET);
            free = start + label.len() + 1;
        }
    }
    buffer.set_string(area.x + cursor as u16, area.y, "▲", theme::STRONG);
}

fn ticks(app: &App, lens: &Lens, whole: &Range<Position>) -> Vec<(usize, String)> {
    let (axis, span) = (&app.digest.course.axis, lens.span(whole));
    let columns = (0..lens.columns()).map(|at| (at, lens.column(at as isize, whole)));
    let first_multiple =
        |from: i64, step: i64| from.checked_add((step - from.rem_euclid(step)) % step);
    if !axis.has_times() {
        let least = (number(app, span.end) - number(app, span.start)) * TICK_DISTANCE;
        let step = decimal_step(least / lens.columns() as i64);
        let tick = |(at, column): (usize, Range<Position>)| {
            let round = first_multiple(number(app, column.start), step)?;
            (round < number(app, column.end)).then(|| (at, format::count(round.unsigned_abs())))
        };
        return columns.filter_map(tick).collect();
    }
    let step =
        time_step(((span.end - span.start) / lens.columns() as i64).saturating_mul(TICK_DISTANCE));
    let tick = |(at, column): (usize, Range<Position>)| {
        let from = axis.time_at(column.start)?.in_zone(&app.zone);
        let round = Time { nanos: first_multiple(from.nanos, step)?, ..from };
        let position = column.start.checked_add(round.nanos - from.nanos)?;
        // The clock may have been set within the column.
        let is_there =
            column.contains(&position) && axis.time_at(position)?.in_zone(&app.zone) == round;
        is_there.then(|| (at, tick_label(round, step)))
    };
    columns.filter_map(tick).collect()
}

/// The first of 1, 2, 5, 10, 20 and so on that is at least `least`.
pub fn decimal_step(least: i64) -> i64 {
    let mut steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i64.pow(power)));
    steps.find(|&step| step >= least).unwrap_or(least)
}

fn time_step(least: i64) -> i64 {
    let sixtieths =
        [SECOND, MINUTE].into_iter().flat_map(|unit| [1, 2, 5, 10, 15, 30].map(|n| n * unit));
    let mut steps = sixtieths.chain([1, 2, 3, 6, 12].map(|hours| hours * HOUR));
    match least {
        ..SECOND => decimal_step(least.max(MILLISECOND)),
        _ => steps
            .find(|&step| step >= least)
            .unwrap_or_else(|| decimal_step(least / DAY + 1).saturating_mul(DAY)),
    }
}

fn tick_label(time: Time, step: i64) -> String {
    let has_date = matches!(time.clock, Clock::Utc | Clock::Local);
    let pattern = match step {
        _ if time.clock == Clock::Elapsed => return seconds(time, step < SECOND),
        ..SECOND => "%H:%M:%S.%3f",
        SECOND..MINUTE => "%H:%M:%S",
        _ if has_date && time.nanos.rem_euclid(DAY) == 0 => "%Y-%m-%d",
        _ => "%H:%M",
    };
    time.civil().strftime(pattern).to_string()
}

fn seconds(time: Time, is_fine: bool) -> String {
    if is_fine {
        format!("{} s", format::seconds(time.nanos))
    } else {
        format!("{} s", time.nanos / SECOND)
    }
}

/// Without times: the number of the first event from `position` on, counted from 1.
fn number(app: &App, position: Position) -> i64 {
    app.digest.course.axis.id_at(position).div_ceil(history::id_of(1)) as i64 + 1
}

/// `10:00:05`, with its date if the run is longer than a day, and with milliseconds if `is_fine`.
pub fn moment(app: &App, position: Position, is_fine: bool) -> String {
    let course = &app.digest.course;
    let Some(time) = course.axis.time_at(position) else {
        let event = format::count(number(app, position).unsigned_abs());
        return if course.axis.has_times() {
            "an unknown time".to_owned()
        } else {
            format!("event {event}")
        };
    };
    let (time, whole) = (time.in_zone(&app.zone), course.span());
    let date = match time.clock {
        Clock::Elapsed => return seconds(time, is_fine),
        Clock::Utc | Clock::Local if whole.end - whole.start > DAY => "%m-%d ",
        _ => "",
    };
    let fraction = if is_fine { ".%3f" } else { "" };
    time.civil().strftime(&format!("{date}%H:%M:%S{fraction}")).to_string()
}

/// `10:00:05 to 10:12:05`, or `events 5 to 9`.
pub fn stretch(app: &App, span: &Range<Position>) -> String {
    if !app.digest.course.axis.has_times() {
        let count = |number: i64| format::count(number.unsigned_abs());
        return match (number(app, span.start), number(app, span.end) - 1) {
            (first, last) if first > last => format!("before event {}", count(first)),
            (first, last) if first == last => format!("event {}", count(first)),
            (first, last) => format!("events {} to {}", count(first), count(last)),
        };
    }
    let is_fine = span.end - span.start < 10 * SECOND;
    let [from, to] = [span.start, span.end].map(|position| moment(app, position, is_fine));
    if from == to { from } else { format!("{from} to {to}") }
}

/// How much of the run is on the screen: `14.0 h`, or `2 min of 14.0 h`.
pub fn extent(app: &App, lens: &Lens, whole: &Range<Position>) -> String {
    let length = |span: &Range<Position>| match app.digest.course.axis.has_times() {
        true => format::span((span.end - span.start) as f64 / MILLISECOND as f64),
        false => format::counted(
            (number(app, span.end) - number(app, span.start)).unsigned_abs(),
            "event",
        ),
    };
    match lens.is_zoomed() {
        true => format!("{} of {}", length(&lens.span(whole)), length(whole)),
        false => length(whole),
    }
}
