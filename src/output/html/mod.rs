//! `-o report.html`: one page that needs nothing else, for somebody who has no modtap.
//!
//! A `survey` watches the run in bounded memory. At the end, `capture`, `drawing` and `passages`
//! turn it into the texts and shapes that the templates lay out, and `data` into the excerpt that
//! `modtap read` reads back.

mod capture;
mod charts;
mod clock;
mod data;
mod drawing;
mod excerpt;
mod passages;
mod series;
mod survey;

use std::io;

use minijinja::{Environment, UndefinedBehavior, Value, value::Serde};
use serde::Serialize;

use self::capture::Capture;
pub use self::survey::Survey;
use super::{Narrowing, Sink, Writer};
use crate::{
    analysis::Needs,
    formats::report,
    input::SourceInfo,
    model::{Event, text},
    run::{Output, Run},
};

/// Mail servers and issue trackers take a file of this size.
const MAX_BYTES: usize = 1_900_000;
/// What the traffic as data may take of it at first.
const DATA_BYTES: usize = 1_200_000;
const MAX_CHANGES: usize = 200;
const TEMPLATES: [(&str, &str); 4] = [
    ("page.html", include_str!("templates/page.html")),
    ("capture.html", include_str!("templates/capture.html")),
    ("parts.html", include_str!("templates/parts.html")),
    ("style.css", include_str!("templates/style.css")),
];

/// A difference between two captures.
#[derive(Clone, Serialize)]
pub struct Change {
    pub code: String,
    pub message: String,
}

#[derive(Serialize)]
struct Page {
    tool: &'static str,
    title: &'static str,
    redacted: Option<String>,
    changes: Option<Vec<Change>>,
    captures: Vec<Capture>,
    columns: usize,
}

/// The page of one capture.
pub fn report(survey: &Survey) -> io::Result<String> {
    fit("Modbus bus report", &[("", survey)], None)
}

/// The page of two captures, and of what changed from one to the other.
pub fn comparison([before, after]: [&Survey; 2], mut changes: Vec<Change>) -> io::Result<String> {
    if let Some(more @ 1..) = changes.len().checked_sub(MAX_CHANGES) {
        changes.truncate(MAX_CHANGES);
        let message = format!("{} left out of this page.", text::count(more, "more change"));
        changes.push(Change { code: String::new(), message });
    }
    changes.iter_mut().for_each(|change| change.message = text::clean(&change.message).into());
    fit("Modbus bus: before and after", &[("Before", before), ("After", after)], Some(changes))
}

/// Shows fewer frames until the page is small enough.
fn fit(
    title: &'static str,
    surveys: &[(&str, &Survey)],
    changes: Option<Vec<Change>>,
) -> io::Result<String> {
    let mut shares = surveys.len();
    loop {
        let captures = surveys.iter().map(|(heading, survey)| Capture::of(heading, survey, shares));
        let captures: Vec<_> = captures.collect();
        let data: String = captures.iter().map(|capture| &*capture.data).collect();
        let kept = surveys[0].1.source.redacted.as_deref().map(report::Redaction::describe);
        let page = Page {
            tool: report::TOOL,
            title,
            redacted: kept.map(|told| format!("This report {}.", text::clean(&told))),
            changes: changes.clone(),
            captures,
            columns: drawing::COLUMNS,
        };
        let page = render(&page, &data).map_err(io::Error::other)?;
        if page.len() <= MAX_BYTES || shares > passages::MAX_PASSAGES {
            return Ok(page);
        }
        shares *= 2;
    }
}

fn render(page: &Page, data: &str) -> Result<String, minijinja::Error> {
    let mut templates = Environment::new();
    templates.set_undefined_behavior(UndefinedBehavior::Strict);
    templates.set_syntax(minijinja::syntax::SyntaxConfig::builder().trim_blocks(true).build()?);
    for (name, source) in TEMPLATES {
        templates.add_template(name, source)?;
    }
    let data = Value::from_safe_string(report::page::embed(data));
    let context = minijinja::context! { data, ..Value::from(Serde(page)) };
    templates.get_template("page.html")?.render(context)
}

/// Writes the page when the run ends.
pub struct Html {
    survey: Survey,
    sink: Sink,
}

impl Html {
    pub fn new(narrowing: &Narrowing, source: &SourceInfo, sink: Sink) -> Self {
        Self { survey: Survey::new(narrowing, source), sink }
    }
}

impl Writer for Html {}

impl Output for Html {
    fn needs(&self) -> Needs {
        self.survey.needs()
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        self.survey.event(event, run)
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.survey.finish(run)?;
        self.sink.write(report(&self.survey)?.as_bytes(), &[])
    }
}
