//! One register's values over time, and perhaps another's laid over them.

use std::ops::Range;

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    style::Style,
    symbols::Marker,
    text::{Line, Span},
    widgets::canvas::{self, Canvas},
};
use unicode_width::UnicodeWidthStr;

use super::{empty, format, ruler, table, theme};
use crate::{
    analysis::course::Position,
    modbus::Table,
    ui::{
        keys::Action,
        state::{App, Chart, Content, Motion, Sample, Series, Shown, Subject},
    },
};

/// How a line is drawn. The two differ in more than their colour.
#[derive(Clone, Copy)]
struct Pen {
    marker: Marker,
    symbol: &'static str,
    style: Style,
}

const PENS: [Pen; 2] = [
    Pen { marker: Marker::Braille, symbol: "⠒⠒", style: theme::ACCENT },
    Pen { marker: Marker::Dot, symbol: "••", style: theme::WARNING },
];

/// One line with its vertical axis, whose labels run from the bottom to the top.
struct Plot {
    pen: Pen,
    samples: Vec<Sample>,
    low: f64,
    high: f64,
    labels: Vec<String>,
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App, chart: &Chart) {
    let (lens, whole) = (&chart.lens, app.kept_run());
    let remark = match lens.is_zoomed() {
        true => ruler::extent(app, lens, &whole),
        false => format::counted(chart.line.count(), "sample"),
    };
    let inner = table::rule(frame, area, &name(app, &chart.line.subject), &remark);
    if chart.line.count() == 0 {
        let advice = "A text or an invalid value has no line. ↑↓ changes the register.";
        return empty::draw(frame, inner, app, "No numbers to draw.", advice);
    }
    let span = lens.span(&whole);
    let plots: Vec<_> =
        chart.lines().zip(PENS).map(|(line, pen)| Plot::new(line, pen, &span)).collect();
    let [above, axis, words] =
        Layout::vertical([Fill(1), Length(2), Length(plots.len() as u16)]).areas(inner);
    let margin = |at: usize| plots.get(at).map_or(1, Plot::labels_width).min(area.width / 3);
    let [left, middle, right] =
        Layout::horizontal([Length(margin(0)), Fill(1), Length(margin(1))]).areas(above);
    lens.set_columns(middle.width.into());
    let cursor = lens.column_of(lens.cursor(&whole), &whole);

    let marks = app.digest.course.marks.iter().filter(|mark| span.contains(&mark.position));
    let marks = marks.map(|mark| (lens.column_of(mark.position, &whole), "┊"));
    for (column, symbol) in
        marks.chain([(cursor, "│")].into_iter().filter(|_| !lens.is_following()))
    {
        for y in middle.top()..middle.bottom() {
            frame.buffer_mut().set_string(middle.x + column as u16, y, symbol, theme::QUIET);
        }
    }
    for (plot, (side, is_left)) in plots.iter().zip([(left, true), (right, false)]).rev() {
        plot.draw(frame, middle, &span);
        plot.draw_labels(frame, side, is_left);
    }
    let axis = Rect { x: middle.x, width: middle.width, ..axis };
    ruler::draw(frame, axis, app, lens, &whole, cursor);
    let to_column = |column| Action::Cursor(Motion::To(column));
    app.spots.add_columns(middle.left()..middle.right(), middle.top()..axis.bottom(), to_column);
    let lines =
        chart.lines().zip(PENS).map(|(line, pen)| at_cursor(app, chart, line, pen, words.width));
    table::lines(frame, words, lines.collect());
}

impl Plot {
    fn new(line: &Series, pen: Pen, span: &Range<Position>) -> Self {
        let samples = line.samples(span);
        let (low, high, labels) = scale(&samples, line.subject.place.table);
        Self { pen, samples, low, high, labels }
    }

    /// With the axis' line and a margin.
    fn labels_width(&self) -> u16 {
        self.labels.iter().map(|label| label.width()).max().unwrap_or(0) as u16 + 2
    }

    fn draw(&self, frame: &mut Frame<'_>, area: Rect, span: &Range<Position>) {
        let x = |sample: &Sample| (sample.position - span.start) as f64;
        let color = self.pen.style.fg.unwrap_or_default();
        let paint = |context: &mut canvas::Context<'_>| {
            // The first pair is the first sample twice, so that one alone is drawn too.
            for (from, to) in
                self.samples.first().into_iter().chain(&self.samples).zip(&self.samples)
            {
                context.draw(&canvas::Line::new(x(from), from.value, x(to), to.value, color));
            }
        };
        let canvas = Canvas::default().marker(self.pen.marker).paint(paint);
        let width = (span.end - span.start) as f64;
        frame.render_widget(canvas.x_bounds([0.0, width]).y_bounds([self.low, self.high]), area);
    }

    fn draw_labels(&self, frame: &mut Frame<'_>, area: Rect, is_left: bool) {
        let mut rows = vec![""; area.height.into()];
        let (last_row, last_label) = (rows.len().saturating_sub(1), self.labels.len().max(2) - 1);
        for (at, label) in self.labels.iter().enumerate() {
            let row = last_row - (at * last_row + last_label / 2) / last_label;
            rows.get_mut(row).into_iter().for_each(|row| *row = label);
        }
        let width = usize::from(area.width).saturating_sub(1);
        let line = |label: &str| {
            // A part of a number is worse than none.
            let label = if label.width() > width { "" } else { label };
            let text = if is_left { format!("{label:>width$}│") } else { format!("│{label}") };
            Line::styled(text, self.pen.style)
        };
        table::lines(frame, area, rows.into_iter().map(line).collect());
    }
}

/// The value at the cursor and when it was heard; beside another line, also which line this is.
fn at_cursor(app: &App, chart: &Chart, line: &Series, pen: Pen, width: u16) -> Line<'static> {
    let sample = chart.at_cursor(line, &app.kept_run());
    let value =
        sample.map_or_else(|| "no sample yet".to_owned(), |it| value(app, &line.subject, it));
    let when = sample.map(|sample| format!(" at {}", ruler::moment(app, sample.position, true)));
    let mut words = Line::from(vec![
        Span::styled(format!(" {} ", pen.symbol), pen.style),
        Span::styled(value, theme::STRONG),
        Span::styled(when.unwrap_or_default(), theme::QUIET),
    ]);
    if chart.overlay.is_some() {
        let side = if line.subject == chart.line.subject { "left" } else { "right" };
        words.push_span(Span::styled(format!(" · {side}: "), theme::QUIET));
        let room = usize::from(width).saturating_sub(words.width());
        words.push_span(format::squeeze(&label(app, &line.subject), room));
    }
    words
}

/// As the exchange had it, with its unit.
fn value(app: &App, subject: &Subject, sample: Sample) -> String {
    let mut text = sample.value.to_string();
    let Some(mut event) = app.history.get(sample.id) else { return text };
    subject.contents(&mut event, &app.run.devices, |shown| {
        text = match shown {
            Shown::Heard(Content::Named(value)) => value.to_string(),
            Shown::Heard(content) => format::reading(&content.reading()),
            Shown::Guessed(reading) => format::guess(&reading),
        };
    });
    text
}

fn label(app: &App, subject: &Subject) -> String {
    let (unit, place, as_type) = (subject.unit, subject.place, &subject.as_type);
    let address = format::address(app.addresses, place.table, place.address.into());
    let register = app.digest.analysis.registers.bank(unit).and_then(|bank| bank.get(place));
    let what = match (register.and_then(|register| register.field()), as_type) {
        (Some(field), _) => field.label.to_string(),
        (None, Some(as_type)) => format!("{} {address} as {as_type}", place.table),
        (None, None) => format!("{} {address}", place.table),
    };
    format!("Unit {unit} · {what}")
}

fn name(app: &App, subject: &Subject) -> String {
    let kept = if app.kept_chart.as_ref() == Some(subject) { " · kept" } else { "" };
    label(app, subject) + kept
}

/// From 0 to 1 in `count` steps.
fn shares(count: u16) -> impl Iterator<Item = f64> {
    (0..=count).map(move |step| f64::from(step) / f64::from(count))
}

/// The bottom, the top and the labels of the vertical axis. Whole numbers get whole labels.
fn scale(samples: &[Sample], table: Table) -> (f64, f64, Vec<String>) {
    const STEPS: u16 = 4;
    if samples.is_empty() {
        return (0.0, 1.0, Vec::new());
    }
    if matches!(table, Table::Coil | Table::Discrete) {
        return (0.0, 1.0, vec!["0".to_owned(), "1".to_owned()]);
    }
    let values = || samples.iter().map(|sample| sample.value);
    let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
    let margin = if low < high { 0.0 } else { (low.abs() / 100.0).ceil().max(1.0) };
    let (low, high) = (low - margin, high + margin);
    if values().all(|value| value.fract() == 0.0 && value.abs() < 1e11) {
        let step = ((high - low) / f64::from(STEPS)).ceil();
        let count = ((high - low) / step).ceil() as u16;
        let at = |n: u16| low + step * f64::from(n);
        return (low, at(count), (0..=count).map(|n| format!("{:.0}", at(n))).collect());
    }
    let levels = shares(STEPS).map(|share| level(low * (1.0 - share) + high * share, high - low));
    (low, high, levels.collect())
}

/// A value with enough digits to tell it from the others in `range`.
fn level(value: f64, range: f64) -> String {
    let places = (2.0 - range.log10().floor()).max(0.0);
    if places > 8.0 || value.abs() >= 1e12 {
        return format!("{value:.3e}");
    }
    format!("{value:.*}", places as usize)
}
