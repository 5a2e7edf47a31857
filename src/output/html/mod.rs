//! `-o report.html`: one page that needs nothing else, for somebody who has no modtap.
//!
//! The `material` is gathered during the run, in bounded memory. At the end, `capture`, `drawing` and `passages`
//! turn it into the texts and shapes that the templates lay out, and `data` into the excerpt that
//! `modtap read` reads back.

mod capture;
mod charts;
mod clock;
mod data;
mod drawing;
mod excerpt;
mod material;
mod passages;
mod series;

use std::io;

use minijinja::{Environment, UndefinedBehavior, Value, value::Serde};
use serde::Serialize;

use self::capture::Capture;
pub use self::material::Material;
use super::{Narrowing, Sink, Writer};
use crate::{
    analysis::{
        Needs,
        diff::{self, Diff},
    },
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
struct Change {
    code: &'static str,
    tone: &'static str,
    message: String,
}

#[derive(Serialize)]
struct Page {
    tool: &'static str,
    title: &'static str,
    redacted: Option<String>,
    changes: Vec<Change>,
    captures: Vec<Capture>,
    columns: usize,
}

/// The page of one capture.
pub fn report(material: &Material) -> io::Result<String> {
    fit("Modbus bus report", &[("", material)], &[])
}

/// The page of two captures, and of what changed from one to the other.
pub fn comparison([before, after]: [&Material; 2], diff: &Diff) -> io::Result<String> {
    let sure = diff.changes.iter().map(|change| (change, "warning", ""));
    let unsure = diff.unsure.iter().map(|change| (change, "info", "Not sure: "));
    let change = |(change, tone, doubt): (&diff::Change, _, _)| {
        let server = change.server.map(|server| format!(" (on {server})")).unwrap_or_default();
        let message = format!("{doubt}{}{server}", text::clean(&change.message));
        Change { code: change.code.name(), tone, message }
    };
    let remark = |message| Change { code: "", tone: "info", message };
    let more = (diff.changes.len() + diff.unsure.len()).saturating_sub(MAX_CHANGES);
    let changes = (diff.changes.is_empty().then(|| remark("No change was found.".to_owned())))
        .into_iter()
        .chain(sure.chain(unsure).take(MAX_CHANGES).map(change))
        .chain((more > 0).then(|| remark(format!("{more} more are left out of this page."))))
        .chain(diff.remarks.iter().cloned().map(remark));
    let sides = [("Before", before), ("After", after)];
    fit("Modbus bus: before and after", &sides, &changes.collect::<Vec<_>>())
}

/// Shows fewer frames until the page is small enough.
fn fit(title: &'static str, sides: &[(&str, &Material)], changes: &[Change]) -> io::Result<String> {
    let kept = SourceInfo::redacted_together(sides.iter().map(|(_, it)| &it.source));
    let mut shares = sides.len();
    loop {
        let captures = sides
            .iter()
            .map(|(heading, material)| Capture::of(heading, material, shares, kept.as_deref()));
        let captures: Vec<_> = captures.collect();
        let data: Vec<_> = captures.iter().map(|capture| &*capture.data).collect();
        let data = data.join(&data::seam());
        let kept = kept.as_deref().map(report::Redaction::describe);
        let page = Page {
            tool: report::TOOL,
            title,
            redacted: kept.map(|told| format!("This report {}.", text::clean(&told))),
            changes: changes.to_vec(),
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
    material: Material,
    sink: Sink,
}

impl Html {
    pub fn new(narrowing: &Narrowing, source: &SourceInfo, sink: Sink) -> Self {
        Self { material: Material::new(narrowing, source), sink }
    }
}

impl Writer for Html {}

impl Output for Html {
    fn needs(&self) -> Needs {
        self.material.needs()
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        self.material.event(event, run)
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        self.material.finish(run)?;
        self.sink.write(report(&self.material)?.as_bytes(), &[])
    }
}
