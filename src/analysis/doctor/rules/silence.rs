//! Units that never answer.

use std::time::Duration;

use super::{Case, Draft, Patient, case::Group, weigh};
use crate::{
    analysis::doctor::{Severity, facts::Unit, words},
    modbus::UnitId,
    model::text,
};

pub const SILENT_UNIT: &str = "silent-unit";

/// Nobody configures this many missing devices in a row: the master is looking for them.
const SCAN_LENGTH: usize = 5;
/// Less of the bus's time is not worth a sentence.
const NOTABLE_LOSS: f64 = 0.05;
/// 0 is the broadcast address; some makers use the reserved ones from here up as such.
const FIRST_RESERVED: u8 = 248;

/// Why a unit may be silent, as far as the capture hints at it. Each gets its own advice.
#[derive(Clone, Copy, PartialEq)]
enum Silence {
    OnSerialLine,
    OnTcp,
    /// Its polls are regularly followed by a frame of unit 0, which may be its answer.
    FollowedByBroadcast,
    /// It has an address that some makers use for broadcasts, and is only written to.
    MakersBroadcast,
}

fn silence(patient: &Patient<'_>) -> Option<Silence> {
    // Noise now and then falls where a reply would be; that is no sign of life.
    if patient.left.timeouts <= 3 * patient.left.damaged
        || patient.answered() + patient.overdue.count > 0
        // It answered before the part that a filter kept.
        || patient.misses.run.is_some()
    {
        return None;
    }
    let before_broadcast = patient.timeouts_before_broadcast;
    let only_writes = patient.requests.iter().all(|request| request.ask.function.is_write());
    Some(if patient.is_tcp {
        Silence::OnTcp
    } else if patient.key.unit.0 >= FIRST_RESERVED && only_writes {
        Silence::MakersBroadcast
    } else if before_broadcast >= 2 && 3 * before_broadcast >= 2 * patient.timeouts.count {
        Silence::FollowedByBroadcast
    } else {
        Silence::OnSerialLine
    })
}

pub fn silent_units(case: &mut Case<'_>) {
    use Silence::*;
    for kind in [OnSerialLine, OnTcp, FollowedByBroadcast, MakersBroadcast] {
        let silent = case.select(|patient| silence(patient) == Some(kind));
        if !silent.is_empty() {
            report(case, &silent, kind);
        }
    }
}

fn report(case: &mut Case<'_>, silent: &Group<'_>, kind: Silence) {
    let count =
        case.take(silent, |left| &mut left.timeouts) + case.take(silent, |left| &mut left.damaged);
    let consecutive = |run: &[&Unit]| {
        run.windows(2).all(|pair| pair[0].key.unit.0.checked_add(1) == Some(pair[1].key.unit.0))
    };
    let is_scan = silent.windows(SCAN_LENGTH).any(consecutive);
    let severity = match (kind, count) {
        (Silence::MakersBroadcast, _) => Severity::Info,
        (_, 1) => weigh(1, case.facts.transactions),
        (Silence::FollowedByBroadcast, _) | (_, 2) => Severity::Warning,
        _ if is_scan => Severity::Warning,
        _ => Severity::Error,
    };
    let message = match silent.total(|unit| unit.polls) {
        1 => format!("{} did not answer its only poll", silent.name()),
        polls => format!("{} never answered, in {}", silent.name(), text::count(polls, "poll")),
    };
    let is_alone = !case.patients.iter().any(|p| p.was_heard() && !silent.contains(p.key));
    let hint = match kind {
        Silence::FollowedByBroadcast => Some(format!(
            "{} of them were followed by a frame of unit 0, the broadcast address: the device may \
             be answering with that",
            silent.total(|unit| unit.timeouts_before_broadcast),
        )),
        _ if case.facts.noise.is_wrapped && is_alone => Some(
            "the requests go through a data logger, which may be what refuses them: check its \
             serial number and its mode first"
                .to_owned(),
        ),
        _ if case.facts.ends_waiting && count == 1 => {
            Some("the capture ends there, so a reply may have come after it".to_owned())
        }
        Silence::OnSerialLine if is_alone && !silent.iter().any(|unit| unit.was_given_up) => Some(
            "no reply was heard at all: if the master gets its data, the tap or the log may hear \
             only the master"
                .to_owned(),
        ),
        _ => None,
    };
    let draft = Draft::new(SILENT_UNIT, severity, message)
        .about(silent)
        .shown_by(&silent.tally(|unit| &unit.timeouts))
        .counting(count)
        .adding(hint)
        .adding(circumstances(case, silent, count));
    case.report(draft, advice(kind, is_scan, is_alone));
}

fn advice(kind: Silence, is_scan: bool, is_alone: bool) -> &'static str {
    match kind {
        Silence::MakersBroadcast => {
            "This may be a maker's own broadcast address, which needs no reply."
        }
        Silence::FollowedByBroadcast => {
            "Some batteries and panels answer a poll that way. Unplug the device: if the \
             broadcast stops, it is the answer and all is well. If not, check the device's power, \
             address and wiring before you take it out of the master's list."
        }
        Silence::OnTcp if is_scan => {
            "The client seems to scan for unit ids. Limit it to those that exist."
        }
        Silence::OnTcp => {
            "Check the unit id that the server expects (often 1, 0 or 255), whether it wants RTU \
             frames instead of Modbus TCP, and any device behind it."
        }
        Silence::OnSerialLine if is_scan => {
            "The master seems to scan for devices. Limit it to those that exist; if one should, \
             check its power, address and wiring."
        }
        Silence::OnSerialLine if is_alone => {
            "Check the device's power, address, baud rate and parity, and try its A and B wires \
             the other way round."
        }
        Silence::OnSerialLine => {
            "Check the device's power, address, baud rate and parity, and its A and B wires. If it \
             is gone for good, take it out of the master's list."
        }
    }
}

/// What else the capture says about `missed` of these units' timeouts, a sentence each.
pub fn circumstances(case: &Case<'_>, units: &Group<'_>, missed: u64) -> Vec<String> {
    let muted = units.iter().find(|unit| unit.is_listening_only).map(|unit| {
        format!(
            "unit {} was sent Force Listen Only, and answers nothing until it is restarted",
            unit.key
        )
    });
    let to_all = units.iter().any(|unit| !unit.is_tcp && unit.key.unit == UnitId::BROADCAST);
    let to_all = to_all.then(|| {
        "0 is the broadcast address, which most devices never answer: poll the device's own"
            .to_owned()
    });
    let malformed = units.iter().any(|unit| unit.malformed.count > 0 && !unit.was_heard());
    let malformed = malformed.then(|| {
        "the master sent a malformed request, which a sound device may ignore: mend that first"
            .to_owned()
    });
    [muted, to_all, malformed, silent_on_errors(case, units), time_lost(case, units, missed)]
        .into_iter()
        .flatten()
        .collect()
}

fn silent_on_errors(case: &Case<'_>, units: &Group<'_>) -> Option<String> {
    let (unit, dissector) = units.iter().find_map(|unit| {
        let dissector = case.devices.dissector(unit.key)?;
        dissector.is_silent_on_errors().then_some((unit.key, dissector))
    })?;
    let id = dissector.id();
    Some(format!("unit {unit} ({id}) is silent on errors, so the request itself may be at fault"))
}

/// The master can serve no other unit while it waits. The pause to its next request may include
/// idle time, so this is an upper bound.
fn time_lost(case: &Case<'_>, units: &Group<'_>, missed: u64) -> Option<String> {
    let length = case.facts.timeline.length()?;
    let lost: Duration = units.iter().map(|unit| unit.patience.total()).sum();
    let own = missed as f64 / units.total(|unit| unit.timeouts.count).max(missed).max(1) as f64;
    let share = (own * lost.div_duration_f64(length)).min(1.0);
    let others_wait = case.patients.iter().any(|patient| patient.answered() > 0);
    (share >= NOTABLE_LOSS && others_wait && !units.is_tcp()).then(|| {
        format!("waiting for these replies takes up to {} of the bus's time", words::percent(share))
    })
}
