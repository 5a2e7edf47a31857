//! All that the screen shows, and what keys do to it. It knows no terminal and no clock.

mod actions;
mod aside;
mod bell;
mod capture;
mod chart;
mod closeup;
mod dialogs;
mod digest;
mod editor;
mod fields;
mod focus;
mod incidents;
mod intake;
mod lens;
mod naming;
mod notice;
mod period;
mod picker;
mod player;
mod save;
mod scroll;
mod selected;
mod spots;
mod thinned;
mod timeline;
mod traffic;
mod work;
mod writes;

use std::{sync::mpsc::Sender, time::Duration};

use bell::Bell;
pub use capture::Capture;
pub use chart::{Chart, Series, Shown, Subject};
use closeup::Closeup;
pub use dialogs::{Dialog, FilterPrompt, SavePrompt};
use digest::Digest;
pub use editor::Editor;
pub use fields::fields;
use focus::Focus;
pub use incidents::PlacedIncident;
use jiff::tz::TimeZone;
pub use lens::Lens;
use naming::Naming;
pub use naming::{Form, Row, Slot, SlotContent, short};
use notice::Notice;
use period::Period;
pub use picker::Picker;
pub use player::Mode;
use player::Player;
use save::Save;
use scroll::Selection;
pub use scroll::{Motion, Window};
use selected::FindingKey;
use spots::Spots;
pub use thinned::Sample;
use timeline::Timeline;
use traffic::Traffic;

use super::history::{self, History, Id, Limits};
pub use crate::analysis::registers::{
    Bank, Content, MAX_REGISTERS, Name, Place, RECENT, Register, contents,
};
use crate::{
    analysis::redact::Redaction,
    device::Devices,
    input::SourceInfo,
    model::{Event, Time, UnitKey},
    run::Run,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Traffic,
    Registers,
    Units,
    Findings,
    Timeline,
}

impl View {
    pub const ALL: [Self; 5] =
        [Self::Traffic, Self::Registers, Self::Units, Self::Findings, Self::Timeline];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Times {
    Absolute,
    /// Since the capture began.
    Relative,
    /// Since the row above.
    Delta,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Addresses {
    Decimal,
    Hex,
    /// From 1, behind the digit of the table: holding register 0 is 40001.
    Modicon,
}

pub struct App {
    pub capture: Capture,
    pub history: History,
    pub run: Run,
    pub digest: Digest,
    pub player: Player,
    pub view: View,
    pub traffic: Traffic,
    /// Shared by the registers and the units, so that both show the same one.
    pub unit: Selection<UnitKey>,
    pub register: Selection<Place>,
    pub since_mark_only: bool,
    pub naming: Naming,
    pub chart: Option<Chart>,
    /// What is laid over every other chart.
    pub kept_chart: Option<Subject>,
    pub timeline: Timeline,
    pub finding: Selection<FindingKey>,
    /// Whether the filter narrows Units and Findings too, as a window of time always does.
    pub filter_narrows: bool,
    pub focus: Option<Focus>,
    pub dialog: Option<Dialog>,
    pub notice: Option<Notice>,
    pub save: Option<Save>,
    /// What a save leaves out.
    pub redaction: Option<Redaction>,
    pub bell: Bell,
    pub spots: Spots,
    pub times: Times,
    pub addresses: Addresses,
    pub zone: TimeZone,
    /// Whether the screen is out of date.
    pub changed: bool,
    pub quit: bool,
    /// The time that the screen has been open.
    uptime: Duration,
    /// How far the digest had come at the last two beats; what changed since the older one flashes.
    beats: [Id; 2],
}

impl App {
    pub fn new(info: SourceInfo, marker: Option<Sender<String>>, devices: Devices) -> Self {
        let capture = Capture::new(info.clone(), marker);
        let mut traffic = Traffic::default();
        // A file is read from its top.
        traffic.selected = (!capture.is_followed()).then_some(0);
        let bell = Bell::new(&info);
        let mut timeline = Timeline::default();
        if !capture.is_followed() {
            timeline.lens.go(0, Motion::To(0), &(0..1));
        }
        Self {
            digest: Digest::new(capture.line),
            capture,
            history: History::new(Limits::default()),
            run: Run::new(info, devices),
            player: Player::default(),
            view: View::Traffic,
            traffic,
            unit: Selection::default(),
            register: Selection::default(),
            since_mark_only: false,
            naming: Naming::default(),
            chart: None,
            kept_chart: None,
            timeline,
            finding: Selection::default(),
            filter_narrows: false,
            focus: None,
            dialog: None,
            notice: None,
            save: None,
            redaction: None,
            bell,
            spots: Spots::default(),
            times: Times::Absolute,
            addresses: Addresses::Decimal,
            zone: TimeZone::system(),
            changed: true,
            quit: false,
            uptime: Duration::ZERO,
            beats: [Id::MAX; 2],
        }
    }

    /// The end of the history that the views show.
    pub fn horizon(&self) -> Id {
        self.player.horizon(&self.history)
    }

    pub fn is_playing(&self) -> bool {
        self.player.mode == Mode::Playing
    }

    /// Whether the views are frozen or replayed.
    pub fn is_held(&self) -> bool {
        self.player.mode != Mode::Current
    }

    /// How many events have arrived that the views do not show yet.
    pub fn waiting(&self) -> u64 {
        (self.history.end() - self.horizon()) / history::id_of(1)
    }

    /// The present, by the capture's clock.
    pub fn now(&self) -> Option<Time> {
        let since = match self.player.mode {
            Mode::Current if self.capture.is_listening() => self.capture.quiet,
            Mode::Current | Mode::Frozen => Duration::ZERO,
            Mode::Playing | Mode::Paused => self.player.waited(),
        };
        self.digest.latest.map(|latest| latest.plus(since))
    }

    pub fn flashes(&self, register: &Register) -> bool {
        register.changed_in >= Some(self.beats[0])
    }

    pub fn event(&self, id: Id) -> Option<Event> {
        self.history.labelled(id, &self.run.devices)
    }
}
