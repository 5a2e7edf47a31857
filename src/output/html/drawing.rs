//! The timeline and the charts, as paths of SVG that stretch to any width.

use std::{fmt::Write, ops::Range};

use serde::Serialize;

use super::{Material, series::Spread};
use crate::{
    analysis::course::{Column, Lane, Tally},
    model::{Time, UnitKey, text},
};

/// The width of every drawing, in its own units.
pub const COLUMNS: usize = 240;
/// A lane is 12 high: writes and marks at the top, the polls, and incidents at the bottom.
const REMARKS: Range<f64> = 0.0..2.0;
const POLLS: Range<f64> = 2.5..9.5;
const INCIDENTS: Range<f64> = 10.0..12.0;
/// One failure among thousands still shows.
const LOWEST_BAR: f64 = 1.5;
const CHART_HEIGHT: f64 = 100.0;

#[derive(Serialize)]
pub struct DrawnLane {
    name: String,
    summary: String,
    shapes: Vec<Shape>,
}

#[derive(Serialize)]
struct Shape {
    class: &'static str,
    path: String,
}

#[derive(Serialize)]
pub struct Chart {
    title: String,
    top: String,
    bottom: String,
    incidents: String,
    range: String,
    mean: String,
}

pub fn lane(material: &Material, lane: Lane) -> DrawnLane {
    let (course, unit) = (&material.course, unit_of(lane));
    let columns = course.lanes.columns(lane, course.span(), COLUMNS);
    let bars = |height: &dyn Fn(&Tally) -> Option<Range<f64>>| {
        bars(&columns.iter().map(|column| height(&column.tally)).collect::<Vec<_>>())
    };
    let failures = |tally: &Tally| {
        let share = f64::from(tally.failed()) / f64::from(tally.exchanges.max(1));
        let height = (share * (POLLS.end - POLLS.start)).max(LOWEST_BAR);
        (tally.failed() > 0).then(|| (10.0 * (POLLS.end - height)).round() / 10.0..POLLS.end)
    };
    let shapes = [
        ("good", bars(&|tally| (tally.exchanges > tally.failed()).then_some(POLLS))),
        ("failed", bars(&failures)),
        ("unheard", bars(&|tally| (tally.noise_bytes > 0 || tally.gaps > 0).then_some(REMARKS))),
        ("write", bars(&|tally| (tally.writes > 0 && unit.is_some()).then_some(REMARKS))),
        ("mark", bars(&|tally| (tally.marks > 0).then_some(REMARKS.start..POLLS.end))),
        ("incident", incidents(material, |of| unit.is_none() || of == unit, INCIDENTS)),
    ];
    let shapes = shapes.into_iter().filter(|(_, path)| !path.is_empty());
    let name = unit.map_or("Bus".to_owned(), |unit| format!("Unit {unit}"));
    let whole = course.lanes.sum(lane, course.span()).tally;
    let exchanges = text::count(whole.exchanges, "exchange");
    DrawnLane {
        summary: format!("{name}: {} of {exchanges} failed", whole.failed()),
        name,
        shapes: shapes.map(|(class, path)| Shape { class, path }).collect(),
    }
}

pub fn unit_of(lane: Lane) -> Option<UnitKey> {
    match lane {
        Lane::Bus => None,
        Lane::Unit(unit) => Some(unit),
    }
}

/// Equal neighbours become one rectangle.
fn bars(heights: &[Option<Range<f64>>]) -> String {
    let (mut path, mut left) = (String::new(), 0.0);
    for run in heights.chunk_by(|a, b| a == b) {
        let right = left + run.len() as f64;
        run[0].iter().for_each(|rows| rectangle(&mut path, left..right, rows.clone()));
        left = right;
    }
    path
}

fn rectangle(path: &mut String, x: Range<f64>, y: Range<f64>) {
    let _ = write!(path, "M{} {}H{}V{}H{}z", x.start, y.start, x.end, y.end, x.start);
}

/// The columns in which an incident of a wanted unit, or of the bus, goes on.
fn incidents(
    material: &Material,
    is_wanted: impl Fn(Option<UnitKey>) -> bool,
    y: Range<f64>,
) -> String {
    let (axis, span) = (&material.course.axis, material.course.span());
    let column = |id, time: Option<Time>| {
        let by_time = || axis.position_of_time(time?);
        let position = axis.position(id, time).or_else(by_time)?;
        let share = (position - span.start) as f64 / (span.end - span.start) as f64;
        Some(((share * COLUMNS as f64) as usize).min(COLUMNS - 1))
    };
    let mut during = [false; COLUMNS];
    for incident in material.report.incidents.iter().filter(|it| is_wanted(it.unit())) {
        let ends = column(incident.first, incident.start).zip(column(incident.last, incident.end));
        ends.into_iter().for_each(|(first, last)| during[first..=last.max(first)].fill(true));
    }
    bars(&during.map(|is_on| is_on.then(|| y.clone())))
}

/// A unit's latency in milliseconds, if any of its replies has one.
pub fn latency(material: &Material, unit: UnitKey) -> Option<Chart> {
    let columns = material.course.lanes.columns(Lane::Unit(unit), material.course.span(), COLUMNS);
    let spread = |column: &Column| {
        let latencies = column.tally.latencies()?;
        let [min, mean, max] =
            [latencies.min, latencies.mean, latencies.max].map(|it| it.as_secs_f64() * 1e3);
        Some(Spread::new(min, mean, max))
    };
    let columns: Vec<_> = columns.iter().map(spread).collect();
    chart(material, unit, format!("Unit {unit} (ms)"), &columns, Some(0.0))
}

/// The scale reaches down to `floor` if there is one.
pub fn chart(
    material: &Material,
    unit: UnitKey,
    title: String,
    columns: &[Option<Spread>],
    floor: Option<f64>,
) -> Option<Chart> {
    let all = columns.iter().flatten().copied().reduce(Spread::join)?;
    let (bottom, top) = (floor.unwrap_or(all.min), all.max);
    let y = |number: f64| match (top - number) / (top - bottom) {
        share if share.is_finite() => (share * CHART_HEIGHT).round(),
        _ => CHART_HEIGHT / 2.0,
    };
    let points: Vec<_> =
        columns.iter().enumerate().filter_map(|(x, spread)| Some((x, (*spread)?))).collect();
    let mut steps: Vec<_> = points.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    steps.sort_unstable();
    // A line is broken where readings are missing, so that it shows no value that was not heard.
    let longest_step = steps.get(steps.len() / 2).map_or(1, |usual| 2 * usual + 1);
    let (mut range, mut mean) = (String::new(), String::new());
    for run in points.chunk_by(|a, b| b.0 - a.0 <= longest_step) {
        let line = |number: fn(&Spread) -> f64| {
            run.iter().map(move |(x, spread)| format!("{x}.5 {}", y(number(spread))))
        };
        let outline: Vec<_> = line(|it| it.max).chain(line(|it| it.min).rev()).collect();
        let _ = write!(range, "M{}z", outline.join(" "));
        let _ = write!(mean, "M{}h0", line(Spread::mean).collect::<Vec<_>>().join(" "));
    }
    let incidents =
        incidents(material, |of| of.is_none_or(|of| of == unit), -4.0..CHART_HEIGHT + 4.0);
    Some(Chart {
        title,
        top: label(top, top - bottom),
        bottom: label(bottom, top - bottom),
        incidents,
        range,
        mean,
    })
}

/// With enough places to tell the ends of the scale apart.
fn label(number: f64, extent: f64) -> String {
    if number.abs() >= 1e12 {
        return format!("{number:.4e}");
    }
    let places = (2.0 - extent.log10().floor()).clamp(0.0, 4.0) as usize;
    let spelled = format!("{number:.places$}");
    if places == 0 {
        spelled
    } else {
        spelled.trim_end_matches('0').trim_end_matches('.').to_owned()
    }
}
