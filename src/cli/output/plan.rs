//! Runs a source into all of its outputs together, with or without the screen.

use std::process::ExitCode;

use anyhow::Context;

use super::{
    alarms::Alarms,
    file::{FileOutput, Target},
    member::{Living, Member},
    messages::{self, Console},
    remarks::Remarks,
};
use crate::{
    cli::{is_closed_pipe, tell},
    device::Devices,
    input::{Source, Stop},
    output::Narrowing,
    run::{Output, Run},
    ui,
};

/// An output that flags of its own ask for.
pub struct Extra {
    /// For messages, as in `--mqtt`.
    pub flag: &'static str,
    pub role: Role,
    pub output: Box<dyn Output>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It takes the values, as a broker does, so no text is printed unasked. `--only` and `--every`
    /// are meant for it.
    Destination,
    /// It acts on the traffic, so the run goes on for it when the other outputs have failed.
    Action,
    /// It only says when the run ends.
    Condition,
}

/// Checked arguments, ready for a source.
pub struct Plan {
    pub(super) has_screen: bool,
    pub(super) targets: Vec<Target>,
    pub(super) extras: Vec<Extra>,
    pub(super) narrowing: Narrowing,
    pub(super) devices: Devices,
    pub alarms: Alarms,
}

impl Plan {
    /// Whether several outputs take the traffic, so that none may wait.
    fn is_shared(&self) -> bool {
        let extras = self.extras.iter().filter(|extra| extra.role != Role::Condition);
        usize::from(self.has_screen) + self.targets.len() + extras.count() > 1
    }

    pub fn run(mut self, source: Box<dyn Source>, stop: &Stop) -> anyhow::Result<ExitCode> {
        let (source, aftermath) = self.alarms.start(source, self.has_screen, &mut self.extras)?;
        let is_shared = self.is_shared();
        if is_shared || self.extras.iter().any(|extra| extra.role == Role::Destination) {
            source.outlive_recording();
        }
        let Self { has_screen, targets, extras, narrowing, devices, .. } = self;
        let wants_totals = targets.is_empty() || targets.iter().any(Target::wants_totals);
        let shares_terminal = targets.iter().any(|target| target.destination.is_terminal());
        // The screen makes its own remarks.
        let extras = extras.into_iter().chain(Remarks::of(&narrowing).filter(|_| !has_screen));
        let living = Living::default();
        let _screen = has_screen.then(|| living.join());
        let mut files = Vec::new();
        for target in targets {
            let complaint = format!("cannot write {}", target.destination.name());
            let file = FileOutput::open(target, &narrowing, source.info(), is_shared, stop);
            let file = Box::new(file.with_context(|| complaint.clone())?);
            files.push(Member::new(complaint, Some(living.join()), file));
        }
        let mut others: Vec<_> = extras
            .map(|Extra { flag, role, output }| {
                let living = (role != Role::Condition).then(|| living.join());
                Member::new(format!("{flag} failed"), living, output)
            })
            .collect();
        let mut outputs: Vec<&mut dyn Output> = Vec::new();
        outputs.extend(files.iter_mut().map(|file| file as &mut dyn Output));
        outputs.extend(others.iter_mut().map(|other| other as &mut dyn Output));

        let (run, outcome) = if has_screen {
            let (run, outcome) = ui::run(source, devices, &narrowing, &mut outputs, stop)?;
            drain(&mut files, &run);
            (run, outcome)
        } else {
            let mut run = Run::new(source.info().clone(), devices);
            let mut console = Console::new(shares_terminal);
            if is_shared && run.source.live {
                console.never_wait()?;
            }
            outputs.insert(0, &mut console);
            let is_over = run.drive(source, &mut outputs, stop).is_ok();
            drain(&mut files, &run);
            drop(console);
            run.take_said().iter().for_each(|message| tell(message));
            let outcome = if is_over {
                let shown = files.first().and_then(|file| file.output.shown);
                messages::conclude(&run, wants_totals, shown)
            } else {
                run.source.recording.iter().for_each(|recording| {
                    tell(&format!(
                        "the output has failed or its reader has left, so recording to {recording} ends"
                    ));
                });
                Ok(())
            };
            (run, outcome)
        };
        run.take_said().iter().for_each(|message| tell(message));
        let failures = files.iter_mut().filter_map(Member::take_failure);
        let failures = failures.chain(others.iter_mut().filter_map(Member::take_failure));
        let failures = failures.filter(|failure| !is_closed_pipe(failure));
        let failed = failures.map(|failure| tell(&format!("{failure:#}"))).count();
        let status = aftermath.conclude(&run);
        outcome?;
        Ok(if failed > 0 { ExitCode::FAILURE } else { status })
    }
}

/// Files come first, so that no stalled pipe keeps a report from its name.
fn drain(files: &mut [Member<FileOutput>], run: &Run) {
    for is_on_disk in [true, false] {
        for file in files.iter_mut().filter(|file| file.output.is_on_disk() == is_on_disk) {
            let _kept_by_the_member = file.attempt(run, |file| file.drain(run));
        }
    }
}
