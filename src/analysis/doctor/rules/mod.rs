//! Turns counts into findings.
//!
//! The rules run from root causes to symptoms. Each takes the symptoms that its cause explains out
//! of the [`Case`], so that one cause gives one finding.

mod capture;
mod case;
mod conflicts;
mod cycles;
mod damage;
mod damage_kind;
mod device;
mod draft;
mod dropouts;
mod exceptions;
mod foreign;
mod incidents;
mod late;
mod line;
mod masters;
mod replies;
mod shifts;
mod silence;
mod timeouts;
mod timing;
mod wiring;

use case::{Case, Patient};
use draft::{Draft, weigh};
pub use incidents::happenings;
pub use silence::SILENT_UNIT;

use super::{Finding, Incident, facts::Facts};
use crate::device::Devices;

/// What a rule needs of the capture.
#[derive(Clone, Copy)]
enum Needs {
    /// It goes by what is missing, or by the order and the spacing of exchanges. A filter falsifies those.
    Whole,
    /// It goes by all exchanges of a unit, and does not mind if other units are left out.
    WholeUnits,
    AnyPart,
}

/// How far the doctor looks.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    Symptoms,
    /// Also for what incidents have in common, which takes far longer.
    WithCauses,
}

type Rule = (fn(&mut Case<'_>), Needs);

/// Among findings of one severity, this is also their order.
const RULES: &[Rule] = &[
    (wiring::echo, Needs::AnyPart),
    (damage::swapped_crc, Needs::AnyPart),
    (shifts::shifted_replies, Needs::AnyPart),
    (foreign::foreign_replies, Needs::Whole),
    (wiring::one_sided, Needs::Whole),
    (masters::second_master, Needs::Whole),
    (conflicts::double_replies, Needs::AnyPart),
    (late::late_replies, Needs::AnyPart),
    (conflicts::collisions, Needs::Whole),
    (cycles::two_rhythms, Needs::Whole),
    (device::objections, Needs::AnyPart),
    (replies::mismatches, Needs::AnyPart),
    (foreign::restarts, Needs::AnyPart),
    (timing::character_gaps, Needs::AnyPart),
    (damage::rejected_replies, Needs::AnyPart),
    (silence::silent_units, Needs::WholeUnits),
    (dropouts::bus_silent, Needs::WholeUnits),
    (dropouts::dropouts, Needs::WholeUnits),
    (timing::short_turnaround, Needs::AnyPart),
    (damage::damaged_frames, Needs::AnyPart),
    (timeouts::timeouts, Needs::AnyPart),
    (exceptions::exceptions, Needs::AnyPart),
    (device::word_order, Needs::AnyPart),
    (wiring::idle_glitches, Needs::AnyPart),
    (foreign::foreign_traffic, Needs::AnyPart),
    (replies::malformed, Needs::AnyPart),
    (replies::strays, Needs::AnyPart),
    (timing::slow_replies, Needs::AnyPart),
    (device::repeated_writes, Needs::Whole),
    (timing::bus_load, Needs::Whole),
    (line::line_errors, Needs::Whole),
];

/// The gravest first. A silence with no known cause gives way to dropouts that have one.
fn rank(findings: &mut [Finding]) {
    findings.sort_by_key(|finding| finding.severity);
    for at in 1..findings.len() {
        let [one, next] = [&findings[at - 1], &findings[at]];
        if (one.code, next.code) == (dropouts::BUS_SILENT, dropouts::DROPOUTS)
            && one.severity == next.severity
            && one.evidence.in_common.is_empty()
            && !next.evidence.in_common.is_empty()
        {
            findings.swap(at - 1, at);
        }
    }
}

pub fn apply(facts: &Facts, devices: &Devices, depth: Depth) -> (Vec<Finding>, Vec<Incident>) {
    let stretches = facts.episodes();
    let mut case = Case::new(facts, devices, &stretches);
    let (is_part, has_whole_units) = (facts.is_part(), facts.has_whole_units());
    // Without frames, the few that chance makes of garbage would only mislead.
    if is_part || !line::no_frames(&mut case) {
        let usable = RULES.iter().filter(|(_, needs)| match needs {
            Needs::Whole => !is_part,
            Needs::WholeUnits => has_whole_units,
            Needs::AnyPart => true,
        });
        usable.for_each(|(rule, _)| rule(&mut case));
        capture::gaps(&mut case);
    }
    capture::limits(&mut case);
    capture::part(&mut case);
    let (mut findings, incidents) = incidents::attach(case, depth);
    rank(&mut findings);
    capture::admit_limits(facts, &mut findings);
    (findings, incidents)
}
