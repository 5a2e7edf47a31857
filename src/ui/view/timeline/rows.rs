//! The rows of the timeline, and the sign that each has in each column. No sign needs its colour.

use ratatui::{
    style::Style,
    text::{Line, Span},
};

use crate::{
    analysis::course::{Column, Failure, Lane, Tally},
    ui::{
        state::{App, PlacedIncident},
        view::theme,
    },
};

/// From half the lane's usual latency or less, to five times or more. The full block is left out,
/// so that neighbouring lanes do not run together.
const LEVELS: [char; 7] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇'];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Row {
    Health(Lane),
    Writes(Lane),
    Incidents,
    Marks,
    /// Noise and gaps.
    Line,
}

#[derive(Clone, Copy)]
pub struct Sign(pub char, pub Style);

const BLANK: Sign = Sign(' ', theme::PLAIN);
const SILENT: Sign = Sign('·', theme::ERROR.bold());

fn total(app: &App, lane: Lane) -> Tally {
    app.digest.course.lanes.total(lane)
}

/// A row is there only if the run has something for it.
pub fn of_bus(app: &App) -> Vec<Row> {
    let total = total(app, Lane::Bus);
    let rows = [
        (Row::Incidents, !app.digest.report.incidents.is_empty()),
        (Row::Health(Lane::Bus), true),
        (Row::Marks, total.marks > 0),
        (Row::Line, total.noise_bytes > 0 || total.gaps > 0),
    ];
    rows.into_iter().filter_map(|(row, is_there)| is_there.then_some(row)).collect()
}

pub fn of_units(app: &App, lanes: &[Lane]) -> Vec<Row> {
    let rows = |&lane: &Lane| {
        [Some(Row::Health(lane)), (total(app, lane).writes > 0).then_some(Row::Writes(lane))]
    };
    lanes.iter().filter(|&&lane| lane != Lane::Bus).flat_map(rows).flatten().collect()
}

impl Row {
    pub fn lane(self) -> Lane {
        match self {
            Self::Health(lane) | Self::Writes(lane) => lane,
            _ => Lane::Bus,
        }
    }

    /// A lane's own row has its name instead.
    pub fn label(self) -> &'static str {
        match self {
            Self::Health(_) => "",
            Self::Writes(_) => " writes",
            Self::Incidents => "Incidents",
            Self::Marks => " marks",
            Self::Line => " noise",
        }
    }

    pub fn signs(self, app: &App, incidents: &[PlacedIncident<'_>]) -> Vec<Sign> {
        let total = total(app, self.lane());
        let sign = |tally: &Tally| match self {
            Self::Health(_) => health(tally, &total),
            Self::Writes(_) if tally.writes > 0 => Sign('w', theme::ACCENT),
            Self::Marks if tally.marks > 0 => Sign('▼', theme::ACCENT),
            Self::Line if tally.gaps > 0 => Sign('!', theme::ERROR.bold()),
            Self::Line if tally.noise_bytes > 0 => Sign('~', theme::QUIET),
            _ => BLANK,
        };
        let is_own =
            |it: &&PlacedIncident<'_>| self == Self::Incidents || self == Self::Health(it.lane);
        let own: Vec<_> = incidents.iter().filter(is_own).collect();
        let with_incidents = |Column { span, tally }: &Column| {
            let mut here = own.iter().filter(|it| it.touches(span));
            let Some(gravest) = here.clone().map(|it| it.incident.severity).min() else {
                return sign(tally);
            };
            match self {
                Self::Incidents if here.any(|it| span.contains(&it.span.start)) => {
                    Sign('◆', theme::severity(gravest))
                }
                Self::Incidents => Sign('━', theme::severity(gravest)),
                _ if here.any(|it| it.is_silence()) => SILENT,
                _ => Sign(sign(tally).0, sign(tally).1.underlined()),
            }
        };
        app.columns(self.lane()).iter().map(with_incidents).collect()
    }
}

/// Any failure shows, however many exchanges went well. Of several kinds the lane's rarest shows,
/// so that a request which is always refused does not hide the one timeout; but a kind that
/// took most of this column, and not of the run, comes first.
fn health(tally: &Tally, total: &Tally) -> Sign {
    let kinds = Failure::ALL.into_iter().filter(|&kind| tally.failed_by(kind) > 0);
    let is_most = |kind, tally: &Tally| tally.failed_by(kind) > tally.exchanges / 2;
    let outage = kinds.clone().find(|&kind| is_most(kind, tally) && !is_most(kind, total));
    if let Some(kind) = outage.or_else(|| kinds.min_by_key(|&kind| total.failed_by(kind))) {
        let Sign(letter, style) = letter(kind);
        return if is_most(kind, tally) {
            Sign(letter.to_ascii_uppercase(), style.bold())
        } else {
            Sign(letter, style)
        };
    }
    let ratio = tally.latencies().zip(total.latencies());
    let ratio = ratio.map(|(here, usual)| here.mean.div_duration_f64(usual.mean));
    // Two levels to a doubling.
    let level =
        ratio.filter(|ratio| ratio.is_finite()).map_or(1.0, |ratio| 1.0 + 2.0 * ratio.log2());
    let level = LEVELS[(level.round() as usize).min(LEVELS.len() - 1)];
    if tally.exchanges > 0 { Sign(level, theme::GOOD) } else { BLANK }
}

fn letter(kind: Failure) -> Sign {
    match kind {
        Failure::Unanswered => Sign('t', theme::WARNING),
        Failure::Damaged => Sign('d', theme::ERROR),
        Failure::Exception => Sign('e', theme::ODD),
        Failure::Other => Sign('o', theme::ODD),
    }
}

pub fn legend() -> Line<'static> {
    let mut line =
        Line::from(vec![Span::styled(" ▂▅", theme::GOOD), Span::styled(" latency", theme::QUIET)]);
    for (kind, word) in Failure::ALL.into_iter().zip(["timeout", "damaged", "exception", "other"]) {
        let Sign(letter, style) = letter(kind);
        line.extend([
            Span::styled(format!("  {letter}"), style),
            Span::styled(format!(" {word}"), theme::QUIET),
        ]);
    }
    line.push_span(Span::styled(format!("  {}", SILENT.0), SILENT.1));
    line.push_span(Span::styled(" silent  CAPITAL: most", theme::QUIET));
    line
}
