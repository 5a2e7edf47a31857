//! Saves events that are held in memory, as the screen's are.

use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
};

use anyhow::Context;
use tempfile::TempPath;

use super::{Format, Narrowing, Sink, Writer};
use crate::{
    device::Devices,
    input::SourceInfo,
    model::{Event, Summary, Time},
    run::{Batch, End, Run},
};

/// A new file that is being written. Unless it is finished, it is removed again.
pub struct Saver {
    /// The events go through a run of their own, so the file is what `modtap read -o` would write.
    run: Run,
    writer: Box<dyn Writer>,
    totals: Summary,
    /// When listening ended, or had come to: a silence at the end lasts until then.
    pub listened_until: Option<Time>,
    name: PathBuf,
    unfinished: TempPath,
}

impl Saver {
    /// Starts a file in the format that `path`'s extension asks for. No file is replaced: after
    /// `bus.json` comes `bus-2.json`.
    pub fn create(
        path: &Path,
        source: SourceInfo,
        devices: &Devices,
        narrowing: &Narrowing,
    ) -> anyhow::Result<Self> {
        let (file, name) = create(path).with_context(|| failure(path))?;
        let unfinished = TempPath::try_from_path(&name).with_context(|| failure(path))?;
        let writer = super::begin(Format::of_file(path), narrowing, &source, Sink::file(file));
        let (run, totals) = (Run::new(source, devices.clone()), Summary::default());
        Ok(Self { run, writer, totals, listened_until: None, name, unfinished })
    }

    pub fn event(&mut self, mut event: Event) -> anyhow::Result<()> {
        self.totals.count(&event);
        self.run.pass(&mut event, &mut self.writer).with_context(|| failure(&self.name))
    }

    /// Ends the file, and gives its name. `is_part` tells of a source that was filtered before.
    pub fn finish(mut self, is_part: bool) -> anyhow::Result<PathBuf> {
        let mut last = Batch {
            summary: Summary { is_part, ..self.totals },
            last_tick: self.listened_until,
            end: Some(End::Complete),
            ..Batch::default()
        };
        self.run.take(&mut last, &mut [&mut self.writer]).with_context(|| failure(&self.name))?;
        self.unfinished.disable_cleanup(true);
        Ok(self.name)
    }
}

fn failure(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

fn create(wanted: &Path) -> io::Result<(File, PathBuf)> {
    let (mut path, mut number) = (wanted.to_owned(), 1_u64);
    loop {
        match File::create_new(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => return Ok((created?, path)),
        }
        number += 1;
        let mut name = wanted.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{number}"));
        path.set_file_name(name);
        path.add_extension(wanted.extension().unwrap_or_default());
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::model::Mark;

    fn saver(path: &Path, narrowing: &Narrowing) -> Saver {
        Saver::create(path, SourceInfo::default(), &Devices::default(), narrowing).unwrap()
    }

    fn save_mark(path: &Path, text: &str, narrowing: &Narrowing) -> PathBuf {
        let mut saver = saver(path, narrowing);
        saver.event(Event::Mark(Mark { time: None, text: text.to_owned() })).unwrap();
        saver.finish(false).unwrap()
    }

    #[test]
    fn a_second_save_takes_the_next_name() {
        let folder = tempfile::tempdir().unwrap();
        let (path, all) = (folder.path().join("bus.1.json"), Narrowing::default());
        assert_eq!(save_mark(&path, "first", &all), path);
        assert_eq!(save_mark(&path, "second", &all), folder.path().join("bus.1-2.json"));
        let report: serde_json::Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        assert_eq!(report["events"][0]["text"], "first");
    }

    #[test]
    fn a_filtered_save_has_its_own_findings_and_not_those_of_the_whole_capture() {
        let folder = tempfile::tempdir().unwrap();
        let filter = Some(("unit 5".to_owned(), "unit 5".parse().unwrap()));
        let path = folder.path().join("bus.json");
        let report = save_mark(&path, "pump", &Narrowing { filter, ..Narrowing::default() });
        let report = fs::read_to_string(report).unwrap();
        assert!(report.contains("partial-capture") && !report.contains("no-traffic"), "{report}");
    }

    #[test]
    fn a_save_can_be_a_page_and_can_be_redacted() {
        let folder = tempfile::tempdir().unwrap();
        let redacted = Narrowing { redaction: Some(Default::default()), ..Narrowing::default() };
        for (narrowing, has_mark) in [(Narrowing::default(), true), (redacted, false)] {
            let page = save_mark(&folder.path().join("bus.html"), "pump", &narrowing);
            let page = fs::read_to_string(page).unwrap();
            assert!(page.starts_with("<!DOCTYPE html>"));
            assert_eq!(page.contains("pump"), has_mark);
        }
    }

    #[test]
    fn a_save_that_is_given_up_leaves_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("bus.pcapng");
        drop(saver(&path, &Narrowing::default()));
        assert!(!path.exists());
    }
}
