//! What lies under the timeline's cursor, in words.

use std::time::Duration;

use ratatui::{Frame, layout::Rect, style::Style, text::Line};

use crate::{
    analysis::course::{Column, Failure, Lane, Tally},
    output::describe,
    ui::{
        state::{App, PlacedIncident},
        view::{format, ruler, table, theme},
    },
};

pub fn draw(
    frame: &mut Frame<'_>,
    area: Rect,
    app: &App,
    lanes: &[Lane],
    column: &Column,
    incidents: &[PlacedIncident<'_>],
) {
    let lane = app.selected_lane();
    let name = match lane {
        Lane::Bus => "Bus".to_owned(),
        Lane::Unit(unit) => format!("Unit {unit}"),
    };
    let title = format!("{name} · {}", ruler::stretch(app, &column.span));
    let position = format!("lane {} of {}", app.timeline.lane.index(lanes) + 1, lanes.len());
    let inner = table::rule(frame, area, &title, &position);
    let tally = &column.tally;
    let mut sentences = Vec::from_iter(incident(app, lane, column, incidents));
    sentences.push((counts(tally), theme::PLAIN));
    let marks = app.digest.course.marks.iter().filter(|mark| column.span.contains(&mark.position));
    let marks = marks.take(inner.height.into());
    sentences.extend(marks.map(|mark| (format!("Mark: {}", mark.text), theme::ACCENT)));
    sentences.extend(example(app, tally));
    sentences.extend(latency(tally).map(|latency| (latency, theme::QUIET)));
    // A line each, unless there is room for them all whole.
    let whole = sentences.iter().flat_map(|(text, style)| table::prose(text, *style, inner.width));
    let mut lines: Vec<_> = whole.collect();
    if lines.len() > inner.height.into() {
        let cut = |(text, style): &(String, Style)| {
            Line::styled(format::fit(&format!(" {text}"), inner.width.into()), *style)
        };
        lines = sentences.iter().map(cut).collect();
    }
    table::lines(frame, inner, lines);
}

/// The incident at the cursor, or else the column's first. The bus's lane tells of every unit's.
fn incident(
    app: &App,
    lane: Lane,
    column: &Column,
    incidents: &[PlacedIncident<'_>],
) -> Option<(String, Style)> {
    let cursor = app.timeline.lens.cursor(&app.whole_run());
    let here = incidents.iter().zip(1..).filter(|(it, _)| {
        (it.lane == lane || it.lane == Lane::Bus || lane == Lane::Bus) && it.touches(&column.span)
    });
    let (found, number) = here.min_by_key(|(it, _)| (it.lane != lane, it.span.start != cursor))?;
    let (start, message) = (ruler::moment(app, found.span.start, false), &found.incident.message);
    let words = format!("Incident {number} of {}, {start}: {message}", incidents.len());
    Some((words, theme::severity(found.incident.severity).bold()))
}

fn counts(tally: &Tally) -> String {
    let failed = |kind| tally.failed_by(kind);
    let counts = [
        (tally.exchanges, "exchange"),
        (failed(Failure::Unanswered), "timeout"),
        (failed(Failure::Damaged), "damaged exchange"),
        (failed(Failure::Exception), "exception"),
        (failed(Failure::Other), "other problem"),
        (tally.writes, "write"),
        (tally.noise_bytes, "noise byte"),
        (tally.gaps, "gap"),
    ];
    let said = counts.into_iter().filter(|&(count, _)| count > 0);
    let said: Vec<_> = said.map(|(count, noun)| format::counted(count.into(), noun)).collect();
    if said.is_empty() { "No exchange".to_owned() } else { said.join(" · ") }
}

fn latency(tally: &Tally) -> Option<String> {
    let latencies = tally.latencies()?;
    let span = |latency: Duration| format::span(latency.as_secs_f64() * 1e3);
    let [min, mean, max] = [latencies.min, latencies.mean, latencies.max].map(span);
    Some(if min == max {
        format!("Latency {mean}")
    } else {
        format!("Latency {min} to {max}, mean {mean}")
    })
}

/// The only event of the column, or its first failure.
fn example(app: &App, tally: &Tally) -> Option<(String, Style)> {
    let [first, last] = tally.ids()?;
    if first < app.history.start() {
        return Some((
            "Dropped from the history: only these counts are left".to_owned(),
            theme::QUIET,
        ));
    }
    let id = if first == last { first } else { tally.first_failure()? };
    let event = app.event(id).filter(|_| tally.marks == 0 || first != last)?;
    let lead = if first == last { "" } else { "First failure: " };
    let time = event.time().map(|time| format::time_of_day(app, time) + " ").unwrap_or_default();
    let style = event.transaction().filter(|it| it.is_problem()).map(|it| theme::status(it.status));
    let what = describe::event(&event).split_whitespace().collect::<Vec<_>>().join(" ");
    let who = event
        .transaction()
        .map(|it| format!("unit {}, {}, ", app.capture.unit_name(it.key()), it.status.name()));
    Some((format!("{lead}{time}{}{what}", who.unwrap_or_default()), style.unwrap_or(theme::PLAIN)))
}
