//! What surrounds every view: the tabs, the state of the capture, notices and the status line.

use ratatui::{
    Frame,
    layout::Rect,
    text::{Line, Span},
};
use unicode_width::UnicodeWidthStr;

use super::{format, table, theme};
use crate::{
    analysis::doctor::Severity,
    model::Status,
    run::End,
    ui::{
        keys::Action,
        state::{App, Mode, View},
    },
};

const SEPARATOR: &str = " · ";
const BAR_WIDTH: usize = 10;

pub fn draw_tabs(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let mode = Line::from(mode(app)).right_aligned();
    let whole: usize = View::ALL.iter().map(|&view| tab(app, view, false).width()).sum();
    let badge = badge(app);
    let is_short = whole + badge.width() + mode.width() >= area.width.into();
    let mut line = Line::default();
    for view in View::ALL {
        let start = line.width() as u16;
        line.extend(tab(app, view, is_short));
        app.spots.add(start..line.width() as u16, area.y, Action::Show(view));
        line.extend((view == View::Findings).then(|| badge.clone()));
    }
    frame.render_widget(line, area);
    frame.render_widget(mode, area);
}

fn tab(app: &App, view: View, is_short: bool) -> Line<'static> {
    let number = view as usize + 1;
    let name = ["Traffic", "Registers", "Units", "Findings", "Timeline"][view as usize];
    if view == app.view {
        return Span::styled(format!(" {number} {name} "), theme::SELECTED.bold()).into();
    }
    let name = (!is_short).then(|| Span::raw(format!("{name} ")));
    [Span::styled(format!(" {number} "), theme::QUIET)].into_iter().chain(name).collect()
}

/// How many errors and warnings there are.
fn badge(app: &App) -> Span<'static> {
    let findings = app.report().findings.iter();
    let grave: Vec<_> = findings.filter(|finding| finding.severity != Severity::Info).collect();
    // In its first moments every bus is silent.
    let gravest = grave.first().filter(|_| app.capture.summary.bytes > 0);
    let style = gravest.map(|gravest| theme::severity(gravest.severity).bold());
    style.map(|style| Span::styled(format!("({}) ", grave.len()), style)).unwrap_or_default()
}

fn mode(app: &App) -> Span<'static> {
    let speed = app.player.speed();
    let (start, end) = (app.history.start(), app.history.end());
    let played = bar(app.horizon().saturating_sub(start) as f64 / (end - start).max(1) as f64);
    let (text, style) = match (app.task(), app.player.mode, &app.capture.end) {
        (Some((task, Some(share))), ..) => (format!("{task} {}", bar(share)), theme::ACCENT),
        (Some((task, None)), ..) => (format!("{task}…"), theme::ACCENT),
        (_, Mode::Playing, _) => (format!("replay {speed}× {played}"), theme::ACCENT),
        (_, Mode::Paused, _) => (format!("paused {speed}× {played}"), theme::WARNING),
        (_, Mode::Frozen, _) => {
            (format!("frozen, {} waiting", format::count(app.waiting())), theme::WARNING)
        }
        (.., None) if app.capture.is_interrupted => ("interrupted".to_owned(), theme::ERROR),
        (.., None) if app.silence().is_some() => ("○ silent".to_owned(), theme::ERROR),
        (.., None) => ("● live".to_owned(), theme::GOOD),
        (.., Some(End::Failed(_))) => ("source failed".to_owned(), theme::ERROR),
        (.., Some(_)) if app.capture.info.live => ("ended".to_owned(), theme::WARNING),
        (.., Some(_)) => (String::new(), theme::PLAIN),
    };
    Span::styled(format!("{text} "), style)
}

fn bar(share: f64) -> String {
    let share = share.clamp(0.0, 1.0);
    let done = (share * BAR_WIDTH as f64) as usize;
    format!("{}{} {:>2}%", "█".repeat(done), "░".repeat(BAR_WIDTH - done), (share * 100.0) as u8)
}

/// The latest notice, below the error that ended the source, which stays.
pub fn notices(app: &App, width: u16) -> Vec<Line<'static>> {
    let failure = match &app.capture.end {
        Some(End::Failed(error)) => Some(table::prose(error, theme::ERROR, width)),
        _ => None,
    };
    let notice = app.notice.as_ref().map(|notice| {
        table::prose(
            &notice.text,
            if notice.is_error { theme::ERROR } else { theme::ACCENT },
            width,
        )
    });
    notice.into_iter().chain(failure).flatten().collect()
}

pub fn draw_status(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let mut parts = parts(app);
    let width = |parts: &[(u8, Span<'_>)]| {
        parts.iter().map(|(_, span)| span.width() + SEPARATOR.width()).sum::<usize>()
    };
    // The least important parts go until the name has some room, and it takes what is left.
    let name = &app.capture.info.name;
    let room = usize::from(area.width).saturating_sub(4);
    while width(&parts) + name.width().min(12) > room
        && let Some(least) = (0..parts.len()).max_by_key(|&at| parts[at].0)
    {
        parts.remove(least);
    }
    let room = room.saturating_sub(width(&parts));
    let file = name.rsplit(['/', '\\']).next().filter(|_| name.width() > room);
    let name = Span::styled(format::fit(file.unwrap_or(name), room), theme::STRONG);
    let mut line = Line::from(vec![Span::styled("─ ", theme::QUIET), name]);
    for (_, part) in parts {
        line.extend([Span::styled(SEPARATOR, theme::QUIET), part]);
    }
    line.push_span(Span::styled(format!(" {}", "─".repeat(area.width.into())), theme::QUIET));
    frame.render_widget(line, area);
}

/// Each with its rank: the lower, the longer it stays on a narrow screen.
fn parts(app: &App) -> Vec<(u8, Span<'static>)> {
    let (capture, totals) = (&app.capture, &app.capture.summary);
    let problems = Status::ALL.into_iter().filter(|status| status.is_problem());
    let problems = problems.map(|status| totals.with_status(status)).sum();
    let counted = |n: u64, noun: &str, rest: &str| {
        if n == 0 { String::new() } else { format!("{}{rest}", format::counted(n, noun)) }
    };
    let recording = capture.info.recording.as_ref().filter(|_| capture.is_listening());
    let recording = recording.map(|name| format!("● rec {}", format::fit(name, 24)));
    let dropped = app.history.dropped();
    let dropped = (dropped > 0).then(|| format!("oldest {} dropped", format::count(dropped)));
    let bad = totals.line_errors.framing.saturating_add(totals.line_errors.parity);
    let lost = totals.lost_bytes.saturating_sub(capture.search.lost_bytes);
    let silence = app.silence().map(|length| {
        let last = if capture.end.is_some() && !app.is_held() { "the last " } else { "" };
        format!("silent for {last}{}", format::length(length))
    });
    let said_if = |is_so: bool, text: &str| if is_so { text.to_owned() } else { String::new() };
    let parts = [
        (0, silence.unwrap_or_default(), theme::ERROR.bold()),
        (1, said_if(app.focus.is_some(), "narrowed"), theme::WARNING),
        (3, capture.line.to_string(), theme::PLAIN),
        (2, format::counted(totals.transactions, "exchange"), theme::PLAIN),
        (4, counted(problems, "problem", ""), theme::WARNING),
        (5, counted(totals.noise_bytes, "noise byte", ""), theme::QUIET),
        (6, counted(bad, "bad character", ""), theme::WARNING),
        (8, counted(capture.search.lost_bytes, "byte", " spent finding the rate"), theme::QUIET),
        (7, counted(totals.skipped_lines, "line", " skipped"), theme::QUIET),
        (7, counted(totals.skipped_packets, "packet", " skipped"), theme::QUIET),
        (1, counted(totals.gaps.saturating_sub(capture.search.gaps), "gap", ""), theme::ERROR),
        (0, counted(lost, "byte", " lost"), theme::ERROR),
        (0, dropped.unwrap_or_default(), theme::WARNING),
        (2, said_if(app.bell.can_ring() && capture.end.is_none(), "bell on"), theme::ACCENT),
        (1, recording.unwrap_or_default(), theme::ERROR),
    ];
    let said = parts.into_iter().filter(|(_, text, _)| !text.is_empty());
    said.map(|(rank, text, style)| (rank, Span::styled(text, style))).collect()
}
