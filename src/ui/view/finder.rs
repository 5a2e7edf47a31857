//! The search for a value, with its matches.

use ratatui::{Frame, layout::Rect, text::Line};

use super::{dialogs, format, theme};
use crate::{analysis::find::Match, model::Reading, ui::state::App};

const FIRST_ADVICE: &str = "Type what the device's display shows: 47.5, -5 °C, or a serial number. \
    If it shows no number, type any; then change something, and type up, down, stayed or changed.";
const FOLLOWING: &str = "Each is read so that it comes closest to that value. It may be another \
    quantity all the same: a current follows a power.";
const MAX_ROWS: usize = 10;
/// The clues, the titles, and two lines of advice.
const OTHER_LINES: usize = 4;

pub fn draw(frame: &mut Frame<'_>, area: Rect, app: &App) {
    let (finder, width) = (&app.naming.finder, dialogs::inner_width(area));
    let height = finder
        .matches
        .len()
        .min(MAX_ROWS)
        .min(usize::from(area.height).saturating_sub(3 + OTHER_LINES));
    let mut lines = vec![Line::default()];
    if !finder.matches.is_empty() {
        let count = format::counted(finder.count as u64, "place");
        let verb = if finder.origin.is_some() { "follow" } else { "fit" };
        let verb = format!("{verb}{}", if finder.count == 1 { "s" } else { "" });
        lines[0] =
            Line::from(format::squeeze(&format!("{count} {verb} {}", finder.trail()), width));
        let units = finder.matches.iter().map(|found| app.capture.unit_name(found.spot.unit).len());
        let unit_width = units.max().unwrap_or(0).max("Unit".len());
        let row = |[unit, place, how, now, name]: [&str; 5]| {
            let (place, how, now) =
                (format::pad(place, 14), format::pad(how, 20), format::fit(now, 12));
            format::pad(&format!("{unit:>unit_width$} {place} {how} {now:>12} {name}"), width)
        };
        lines.push(Line::styled(row(["Unit", "Register", "Read as", "Now", "Name"]), theme::QUIET));
        for index in finder.window.show(finder.index, finder.matches.len(), height) {
            let style = if index == finder.index { theme::SELECTED } else { theme::PLAIN };
            let cells = cells(app, &finder.matches[index]);
            lines.push(Line::styled(row(cells.each_ref().map(String::as_str)), style));
        }
    }
    let (advice, style) = match &finder.mistake {
        Some(mistake) => (&**mistake, theme::ERROR),
        None if finder.is_busy() => ("Going through the traffic…", theme::ACCENT),
        None if finder.origin.is_some() => (FOLLOWING, theme::QUIET),
        None if !finder.has_clues() => (FIRST_ADVICE, theme::QUIET),
        None => (
            "To narrow it, wait until the value is another, and type that, or up, down or stayed. Esc keeps the search.",
            theme::QUIET,
        ),
    };
    let mut advice = format::wrap(advice, width);
    advice.resize(advice.len().max(2), String::new());
    lines.extend(advice.into_iter().map(|line| Line::styled(line, style)));
    let moment = app.now().filter(|_| app.is_held() || app.capture.end.is_some());
    let title =
        moment.map_or("Find".to_owned(), |it| format!("Find, at {}", format::time_of_day(app, it)));
    let height = lines.len();
    dialogs::prompt(frame, area, &title, &finder.editor, |_| lines, height);
}

fn cells(app: &App, found: &Match) -> [String; 5] {
    let (spot, image) = (found.spot, &app.digest.analysis.image);
    let now = match (&found.way, &found.field) {
        (Some(way), _) => image.words(spot, found.width).and_then(|words| way.read(&words)),
        (None, field) => {
            let mut fields = image.cell(spot).into_iter().flat_map(|cell| &cell.fields);
            let own = fields.find(|it| field.as_ref().is_some_and(|field| field.name == it.name));
            own.map(|field| field.reading.clone())
        }
    };
    [
        app.capture.unit_name(spot.unit),
        format!(
            "{} {}",
            spot.table,
            format::address(app.addresses, spot.table, spot.address.into())
        ),
        found.how(),
        format::guess(&now.unwrap_or(Reading::Null)),
        found.field.as_ref().map(|field| field.name.to_string()).unwrap_or_default(),
    ]
}
