//! A finding's incidents as a few lines of the page.

use jiff::tz::TimeZone;

use super::{Finding, Incident, words};
use crate::model::{Clock, Time};

/// Of more incidents than this, the first, the latest and the worst are listed.
const LISTED: usize = 5;

pub fn lines(finding: &Finding, incidents: &[Incident], zone: &TimeZone) -> Vec<String> {
    let mut own: Vec<_> = incidents.iter().filter(|it| it.belongs_to(finding)).collect();
    // What strikes several units at once gets one line.
    own.dedup_by(|next, kept| next.unit() != kept.unit() && next.first <= kept.last);
    let worst = own.iter().enumerate().max_by_key(|(_, it)| (it.failed, it.length()));
    let worst = worst.map(|(at, _)| at);
    let is_listed = |at: usize| {
        own.len() <= LISTED || at < LISTED / 2 || at + LISTED / 2 >= own.len() || Some(at) == worst
    };
    let listed = own.iter().enumerate().filter(|(at, _)| is_listed(*at));
    let mut lines: Vec<_> = listed.filter_map(|(_, it)| line(it, zone)).collect();
    if !lines.is_empty() && lines.len() < own.len() {
        lines.push(format!("… and {} more, which --format json lists.", own.len() - lines.len()));
    }
    lines
}

fn line(incident: &Incident, zone: &TimeZone) -> Option<String> {
    let (start, length) = (second(incident.start?.in_zone(zone)), words::time(incident.length()?));
    let failed = match (incident.failed, incident.exchanges) {
        (0, _) => String::new(),
        (failed, of) if failed == of => format!(", {failed} failed"),
        (failed, of) => format!(", {failed} of {of} failed"),
    };
    let state = if incident.open { ", and not over" } else { "" };
    Some(format!("At {start} for {length}{failed}{state}."))
}

/// A time to the second, as a filter takes it.
fn second(time: Time) -> String {
    match time.clock {
        Clock::Utc | Clock::Local => format!("{:.0}", time.civil()),
        Clock::TimeOfDay => format!("{:.0}", time.civil().time()),
        Clock::Elapsed => format!("{:.1} s", time.nanos as f64 / 1e9),
    }
}
