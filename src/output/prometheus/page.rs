//! The table in Prometheus's text format, version 0.0.4.

use std::{
    collections::BTreeMap,
    fmt::{self, Display, Write},
    time::Instant,
};

use super::family::Family;
use crate::{
    model::{Reading, text},
    output::latest::{Entry, Failure, Form, LATENCY_BUCKETS, Table, UnitView},
};

/// The samples of a metric must stand together, so they are gathered under its name.
#[derive(Default)]
struct Page {
    metrics: BTreeMap<&'static str, String>,
    numbers: BTreeMap<Family, (String, String)>,
}

/// A name, a type and a sentence of help.
type Metric = (&'static str, &'static str, &'static str);

#[rustfmt::skip]
mod metric {
    use super::Metric;

    pub const BUILD: Metric = ("modtap_build_info", "gauge", "The version of modtap.");
    pub const TRAFFIC: Metric = ("modtap_bus_up", "gauge", "Whether the bus has traffic.");
    pub const EXCHANGES: Metric = ("modtap_bus_exchanges_total", "counter", "Exchanges heard.");
    pub const FAILED: Metric = ("modtap_bus_failures_total", "counter", "Exchanges that failed.");
    pub const NOISE: Metric = ("modtap_bus_noise_bytes_total", "counter", "Bytes in no frame.");
    pub const GAPS: Metric = ("modtap_bus_gaps_total", "counter", "Gaps in the capture.");
    pub const OVER_LIMIT: Metric = ("modtap_readings_over_limit_total", "counter", "Readings left out, past the limit of values or units.");
    pub const DEVICE: Metric = ("modtap_unit_info", "gauge", "The dissector that names a unit's values.");
    pub const ANSWERING: Metric = ("modtap_unit_up", "gauge", "Whether a unit answers.");
    pub const POLLS: Metric = ("modtap_unit_polls_total", "counter", "Requests to a unit.");
    pub const FAILURES: Metric = ("modtap_unit_failures_total", "counter", "Polls that failed, by reason.");
    pub const LATENCY: Metric = ("modtap_unit_latency_seconds", "histogram", "From a request to its reply.");
    pub const STATE: Metric = ("modtap_state", "gauge", "A bit, or the number of an enum or a bit set.");
    pub const TEXT: Metric = ("modtap_text_info", "gauge", "A text, or the words for an enum or a bit set.");
}

pub fn of(table: &Table, bus: &str, now: Instant) -> String {
    let (mut page, view, totals) = (Page::default(), table.at(now), &table.totals);
    let bus = format!("bus={}", Quoted(bus));
    page.add(metric::BUILD, format_args!("{bus},version=\"{}\"", env!("CARGO_PKG_VERSION")), 1);
    page.add(metric::TRAFFIC, &bus, u8::from(view.has_traffic));
    page.add(metric::EXCHANGES, &bus, totals.exchanges);
    page.add(metric::FAILED, &bus, totals.failures);
    page.add(metric::NOISE, &bus, totals.noise_bytes);
    page.add(metric::GAPS, &bus, totals.gaps);
    page.add(metric::OVER_LIMIT, &bus, totals.over_limit);
    for unit in &view.units {
        let server = unit.key.server.map(|server| format!(",server=\"{server}\""));
        let labels = format!("{bus}{},unit_id=\"{}\"", server.unwrap_or_default(), unit.key.unit);
        page.health(unit, &labels);
        for (entry, _) in unit.entries().filter(|&(_, holds)| holds) {
            page.value(entry, format_args!("{labels},name={}", Quoted(&entry.value.name)));
        }
    }
    let numbers = page.numbers.into_values().map(|(_, samples)| samples);
    page.metrics.into_values().chain(numbers).collect()
}

impl Page {
    fn health(&mut self, view: &UnitView<'_>, labels: &str) {
        let (health, latency) = (&view.unit.health, &view.unit.health.latency);
        if let Some(dissector) = &view.unit.dissector {
            self.add(metric::DEVICE, format_args!("{labels},device={}", Quoted(dissector.id())), 1);
        }
        self.add(metric::ANSWERING, labels, u8::from(view.is_answering));
        self.add(metric::POLLS, labels, health.polls);
        for (reason, count) in Failure::ALL.map(Failure::name).iter().zip(health.failures) {
            self.add(metric::FAILURES, format_args!("{labels},reason=\"{reason}\""), count);
        }
        if latency.count == 0 {
            return;
        }
        let (name, out) = (metric::LATENCY.0, self.samples(metric::LATENCY));
        let ends = LATENCY_BUCKETS.map(|end| end.as_secs_f64().to_string());
        let buckets = ends.iter().map(String::as_str).zip(latency.within);
        for (end, count) in buckets.chain([("+Inf", latency.count)]) {
            let _ = writeln!(out, "{name}_bucket{{{labels},le=\"{end}\"}} {count}");
        }
        let _ = writeln!(out, "{name}_sum{{{labels}}} {}", latency.sum.as_secs_f64());
        let _ = writeln!(out, "{name}_count{{{labels}}} {}", latency.count);
    }

    fn value(&mut self, entry: &Entry, labels: fmt::Arguments<'_>) {
        let value = &entry.value;
        let words = match (entry.form, &value.reading) {
            (Form::Number, _) => return self.number(entry, labels),
            // Each second would make a new series.
            (Form::Clock, _) => None,
            (_, Reading::Text(text)) => Some(text.as_str()),
            (_, &Reading::Bool(bit)) => return self.add(metric::STATE, labels, u8::from(bit)),
            (_, number) => {
                self.add(metric::STATE, labels, number);
                value.text.as_deref()
            }
        };
        if let Some(words) = words {
            self.add(metric::TEXT, format_args!("{labels},text={}", Quoted(words)), 1);
        }
    }

    fn number(&mut self, entry: &Entry, labels: fmt::Arguments<'_>) {
        let Some((family, number)) = Family::of(entry).filter(|(_, it)| it.is_finite()) else {
            return;
        };
        let (name, out) = self.numbers.entry(family).or_insert_with(|| {
            let kind = if family.is_counter { "counter" } else { "gauge" };
            (family.name(), heading(&family.name(), kind, &family.help()))
        });
        let _ = write!(out, "{name}{{{labels}");
        if let Some(unit) = entry.value.unit.as_deref().filter(|_| family.measure.is_none()) {
            let _ = write!(out, ",unit={}", Quoted(unit));
        }
        let _ = writeln!(out, "}} {}", Reading::F64(number));
    }

    fn add(&mut self, metric: Metric, labels: impl Display, number: impl Display) {
        let _ = writeln!(self.samples(metric), "{}{{{labels}}} {number}", metric.0);
    }

    fn samples(&mut self, (name, kind, help): Metric) -> &mut String {
        self.metrics.entry(name).or_insert_with(|| heading(name, kind, help))
    }
}

fn heading(name: &str, kind: &str, help: &str) -> String {
    format!("# HELP {name} {help}\n# TYPE {name} {kind}\n")
}

/// A label's value. `text::clean` leaves no line breaks.
struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for c in text::clean(self.0).chars() {
            if matches!(c, '"' | '\\') {
                f.write_char('\\')?;
            }
            f.write_char(c)?;
        }
        f.write_char('"')
    }
}
