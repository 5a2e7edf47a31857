//! BEFORE and AFTER, while they are read.

use std::io;

use anyhow::{Context, ensure};

use crate::{
    analysis::{
        Needs,
        diff::Profile,
        filter::{Filter, Point},
    },
    cli::{Usage, survey::Format, tell},
    input::SourceInfo,
    model::{Event, Redacted},
    output::{Narrowing, html::Material},
    run::{Output, Run},
};

pub struct Side {
    /// `before` or `after`, as in its flag.
    word: &'static str,
    window: Option<(String, Filter)>,
    format: Format,
    /// Set once its file is open.
    heard: Option<Heard>,
}

/// What is known of one side.
pub struct Heard {
    pub source: SourceInfo,
    pub name: String,
    pub profile: Profile,
    /// For a page.
    pub material: Option<Material>,
}

impl Side {
    pub fn new(word: &'static str, window: Option<&str>, format: Format) -> Result<Self, Usage> {
        let read = |text: &str| {
            let is_point = text.parse::<Point>().is_ok();
            let whole = if is_point { format!("{word} {text}") } else { text.to_owned() };
            match Filter::window(&whole) {
                Ok(filter) => Ok((whole, filter)),
                Err(mistake) => Err(Usage(mistake.pointed(&format!("--{word}"), &whole))),
            }
        };
        Ok(Self { word, window: window.map(read).transpose()?, format, heard: None })
    }

    fn begin(&mut self, source: &SourceInfo, shares_file: bool) {
        let window = match &self.window {
            Some(_) if source.redacted.is_some() => Some(Redacted::WORD.to_owned()),
            Some((text, _)) => Some(text.clone()),
            None => shares_file.then(|| "the rest".to_owned()),
        };
        let name = [source.name.clone()].into_iter().chain(window.clone()).collect::<Vec<_>>();
        // The events are chosen here, so the page's own filter only gives it the words.
        let filter = window.map(|words| (words, Filter::default()));
        let narrowing = Narrowing { filter, ..Narrowing::default() };
        self.heard = Some(Heard {
            source: source.clone(),
            name: name.join(", "),
            profile: Profile::new(source.line),
            material: (self.format == Format::Html).then(|| Material::new(&narrowing, source)),
        });
    }

    pub fn finish(self) -> anyhow::Result<Heard> {
        for remark in self.window.iter().flat_map(|(_, filter)| filter.take_remarks(true)) {
            tell(&format!("--{}: {remark}", self.word));
        }
        let (word, heard) = (self.word.to_uppercase(), self.heard.context("no file was read")?);
        let name = &heard.name;
        ensure!(
            !heard.profile.is_empty(),
            "there is nothing to compare: {word} ({name}) has no intact frame"
        );
        Ok(heard)
    }
}

/// The sides that one file holds: one, or both in a single pass.
pub struct Sides<'a> {
    sides: &'a mut [Side],
    /// Outside a span of time the clock stops. It runs on past what another filter leaves out.
    is_span: bool,
}

impl<'a> Sides<'a> {
    pub fn begin(sides: &'a mut [Side], source: &SourceInfo) -> Self {
        let shares_file = sides.len() > 1;
        sides.iter_mut().for_each(|side| side.begin(source, shares_file));
        let is_span = sides.iter().flat_map(|side| &side.window).all(|(_, it)| it.is_span());
        Self { sides, is_span }
    }
}

impl Output for Sides<'_> {
    fn needs(&self) -> Needs {
        Needs::LABELS
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        let holds =
            |at: usize| Some(self.sides.get(at)?.window.as_ref()?.1.matches(run.unredacted(event)));
        let verdicts = [holds(0), holds(1)];
        for (at, heard) in self.sides.iter_mut().flat_map(|side| &mut side.heard).enumerate() {
            // A side without a window has what the other leaves.
            if verdicts[at].unwrap_or(verdicts[1 - at] != Some(true)) {
                heard.profile.observe(event);
                heard.material.iter_mut().try_for_each(|material| material.event(event, run))?;
                continue;
            }
            if self.is_span || event.transaction().is_none() {
                heard.profile.skip(event);
            }
            heard.material.iter_mut().for_each(|material| material.skip(event));
        }
        Ok(())
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        let heard = self.sides.iter_mut().flat_map(|side| &mut side.heard);
        heard.flat_map(|it| &mut it.material).try_for_each(|material| material.finish(run))
    }
}
