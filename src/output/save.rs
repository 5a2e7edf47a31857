//! Saves events that are held in memory, as the screen's are.

use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
};

use anyhow::Context;
use tempfile::TempPath;

use super::{Closing, Exporter, Format, Opening, Sink, part::Part};
use crate::{
    analysis::doctor::Finding,
    device::Devices,
    input::SourceInfo,
    model::{Event, Summary, Time},
};

/// A new file that is being written. Unless it is finished, it is removed again.
pub struct Saver {
    exporter: Exporter,
    totals: Summary,
    /// Set if a filter chooses the events.
    part: Option<Part>,
    /// When listening ended, or had come to: a silence at the end lasts until then.
    pub listened_until: Option<Time>,
    name: PathBuf,
    unfinished: TempPath,
}

impl Saver {
    /// Starts a file in the format that `path`'s extension asks for. No file is replaced: after
    /// `bus.json` comes `bus-2.json`.
    pub fn create(path: &Path, source: &SourceInfo, filter: Option<&str>) -> anyhow::Result<Self> {
        let (file, name) = create(path).with_context(|| failure(path))?;
        let unfinished = TempPath::try_from_path(&name).with_context(|| failure(path))?;
        let opening = Opening { source, filter, narrowing: &Default::default() };
        let exporter = Exporter::begin(Format::of_file(path), &opening, Sink::file(file));
        let part = filter.map(|_| Part::new(Format::of_file(path), source.line));
        Ok(Self {
            exporter,
            totals: Summary::default(),
            part,
            listened_until: None,
            name,
            unfinished,
        })
    }

    /// Adds an event, with the labels that it carries.
    pub fn event(&mut self, event: &Event, devices: &Devices) -> anyhow::Result<()> {
        self.part.iter_mut().for_each(|part| part.add(event, devices));
        self.totals.count(event);
        self.exporter.event(event, None).with_context(|| failure(&self.name))
    }

    /// Ends the file with the totals of its events, and gives its name. `findings` are those of the
    /// whole capture, which a filtered file does without.
    pub fn finish(mut self, devices: &Devices, findings: Vec<Finding>) -> anyhow::Result<PathBuf> {
        let closing = match self.part {
            Some(part) => part.closing(devices),
            None => {
                let (totals, devices, findings) =
                    (self.totals, devices.assignments(), Some(findings));
                Closing {
                    totals,
                    devices,
                    findings,
                    listened_until: self.listened_until,
                    ..Closing::default()
                }
            }
        };
        self.exporter.end(&closing).with_context(|| failure(&self.name))?;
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
    use crate::{
        analysis::doctor::Doctor,
        model::{Lang, LineSettings, Mark},
    };

    #[test]
    fn a_second_save_takes_the_next_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("bus.1.json");
        let devices = Devices::new(&[], Lang::En).unwrap();
        let save_mark = |text: &str| {
            let mut saver = Saver::create(&path, &SourceInfo::default(), None).unwrap();
            saver
                .event(&Event::Mark(Mark { time: None, text: text.to_owned() }), &devices)
                .unwrap();
            saver.finish(&devices, Vec::new()).unwrap()
        };
        assert_eq!(save_mark("first"), path);
        assert_eq!(save_mark("second"), folder.path().join("bus.1-2.json"));
        let report: serde_json::Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        assert_eq!(report["events"][0]["text"], "first");
    }

    #[test]
    fn a_filtered_save_has_its_own_findings_and_not_those_of_the_whole_capture() {
        let (folder, devices) =
            (tempfile::tempdir().unwrap(), Devices::new(&[], Lang::En).unwrap());
        let of_the_whole = Doctor::new(LineSettings::default()).findings(&devices);
        assert_eq!(of_the_whole[0].code, "no-traffic");
        let saver =
            Saver::create(&folder.path().join("bus.json"), &SourceInfo::default(), Some("unit 5"));
        let report =
            fs::read_to_string(saver.unwrap().finish(&devices, of_the_whole).unwrap()).unwrap();
        assert!(report.contains("partial-capture") && !report.contains("no-traffic"), "{report}");
    }

    #[test]
    fn a_save_that_is_given_up_leaves_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("bus.pcapng");
        drop(Saver::create(&path, &SourceInfo::default(), None).unwrap());
        assert!(!path.exists());
    }
}
