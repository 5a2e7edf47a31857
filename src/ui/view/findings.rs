//! What is wrong with the bus, with the evidence and what to try.

use ratatui::{
    Frame,
    layout::{Constraint::*, Layout, Rect},
    text::{Line, Span},
};

use super::{
    empty, format,
    table::{self, Cells, Column},
    theme,
};
use crate::{analysis::doctor::Finding, model::text::hex, ui::state::App};

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let messages = app.capture.messages.iter();
    let messages: Vec<_> =
        messages.flat_map(|text| table::prose(text, theme::PLAIN, area.width)).collect();
    let height = if messages.is_empty() { 0 } else { messages.len() as u16 + 1 };
    let [area, source] =
        Layout::vertical([Fill(1), Length(height.min(area.height / 4))]).areas(area);
    if height > 0 {
        let inner = table::rule(frame, source, "From the source", "");
        let hidden = messages.len().saturating_sub(inner.height.into());
        table::lines(frame, inner, messages.into_iter().skip(hidden).collect());
    }
    let findings = &app.report().findings;
    let inner = table::rule(frame, area, &format::counted(findings.len() as u64, "finding"), "");
    let selected = app.finding.index(&app.finding_keys());
    let Some(finding) = findings.get(selected) else {
        let verdict = app.report().verdict.as_deref();
        return empty::draw(frame, inner, app, verdict.unwrap_or_default(), "");
    };
    // The list gives way to the text, which cannot be scrolled.
    let text = explanation(app, finding, inner.width);
    let spare = inner.height.saturating_sub(text.len() as u16 + 1).max(2);
    let height = (findings.len() as u16 + 1).min(inner.height / 2).min(spare);
    let [list, below] = Layout::vertical([Length(height), Fill(1)]).areas(inner);
    let shown = app.finding.window.show(selected, findings.len(), table::height(list));
    app.spots.add_list(list.y + 1, shown.clone());
    let rows = shown.map(|index| row(&findings[index]).selected(index == selected));
    let columns = [Column::left(" Level", 8), Column::left("Code", 17), Column::rest("Finding")];
    table::draw(frame, list, columns, rows);
    let position = format!("{} of {}", selected + 1, findings.len());
    let below = table::rule(frame, below, finding.code, &position);
    table::lines(frame, below, text);
}

fn row(finding: &Finding) -> Cells<3> {
    let level = format!(" {}", finding.severity.name());
    let level = Span::styled(level, theme::severity(finding.severity));
    Cells::new([level, Span::raw(finding.code), Span::raw(finding.message.clone())])
}

fn explanation(app: &App, finding: &Finding, width: u16) -> Vec<Line<'static>> {
    let mut lines = table::prose(&finding.message, theme::STRONG, width);
    for detail in &finding.evidence.details {
        lines.extend(table::prose(detail, theme::PLAIN, width));
    }
    lines.push(Line::default());
    lines.extend(table::prose(&format!("Try: {}", finding.advice), theme::ACCENT, width));
    let Some(example) = &finding.evidence.example else { return lines };
    let time = example.time.map(|time| format::time_of_day(app, time));
    let first = time.or_else(|| Some(format!("byte {}", example.offset?)));
    let at = if finding.evidence.count == 1 { "at" } else { "first at" };
    let first = first.map(|first| format!(", {at} {first}")).unwrap_or_default();
    let seen = format!(" Seen {}{first}", format::times(finding.evidence.count));
    lines.extend([Line::default(), Line::styled(seen, theme::QUIET)]);
    lines.extend(example.bytes.iter().map(|bytes| {
        Line::styled(format::fit(&format!(" {}", hex::spaced(bytes)), width.into()), theme::QUIET)
    }));
    lines
}
