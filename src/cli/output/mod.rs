//! Sends a source's traffic to the screen, to files and to whatever else the flags ask for.

mod alarms;
mod bus_name;
mod destination;
mod file;
mod identity;
mod member;
mod messages;
pub mod narrowing;
mod plan;
mod publish;
mod reader;
mod remarks;
mod targets;

use std::path::PathBuf;

use anyhow::bail;

use self::{
    alarms::AlarmArgs,
    narrowing::NarrowingArgs,
    publish::PublishArgs,
    targets::{Circumstances, TargetArgs},
};
pub use self::{
    destination::Destination,
    messages::{Console, conclude, device_news},
    plan::{Extra, Plan, Role},
    publish::refuse_passwords,
};
use super::{Usage, options::DeviceArgs, redaction::RedactArgs, settings::SettingsArgs};
use crate::output::{Format, Narrowing};

/// What `live`, `read` and `demo` do with the traffic.
#[derive(Debug, clap::Args)]
pub struct OutputArgs {
    #[command(flatten)]
    targets: TargetArgs,
    #[command(flatten)]
    settings: SettingsArgs,
    #[command(flatten)]
    devices: DeviceArgs,
    #[command(flatten)]
    narrowing: NarrowingArgs,
    #[command(flatten)]
    alarms: AlarmArgs,
    #[command(flatten)]
    publish: PublishArgs,
    #[command(flatten)]
    pub redact: RedactArgs,
}

impl OutputArgs {
    /// Checks all that can be checked before a source is opened. `in_use` are the files that the
    /// run reads or records, which `-o` must not replace.
    pub fn prepare(&self, in_use: &[PathBuf]) -> anyhow::Result<Plan> {
        let narrowing = Narrowing { redaction: self.redact.parse()?, ..self.narrowing.parse()? };
        self.redact.refuse(self.publish.flag())?;
        let devices = self.devices.load()?;
        let extras = Vec::from_iter(self.publish.prepare(&narrowing)?);
        let in_use: Vec<PathBuf> = in_use
            .iter()
            .chain(&self.settings.config)
            .cloned()
            .chain(self.devices.files())
            .collect();
        let is_published = extras.iter().any(|extra| extra.role == Role::Destination);
        let only_for_files = self.narrowing.only_for_files(is_published);
        let (has_screen, targets) = self.targets.choose(&Circumstances {
            in_use: &in_use,
            only_for_files,
            only_for_csv: self.narrowing.only_for_csv(),
            guesses: self.narrowing.guess,
            is_published,
        })?;
        if narrowing.findings && targets.iter().all(|target| target.format != Format::Jsonl) {
            bail!(Usage(
                "--findings is for JSONL: add --format jsonl, or -o FILE.jsonl".to_owned()
            ));
        }
        Ok(Plan { has_screen, targets, extras, narrowing, devices, alarms: self.alarms.prepare()? })
    }
}
