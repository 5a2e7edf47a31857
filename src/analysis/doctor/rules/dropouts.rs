//! Units that stop answering for a while, and a bus on which nobody sends.

use std::time::Duration;

use super::{Case, Draft, Patient, silence::circumstances, weigh};
use crate::{
    analysis::doctor::{
        Severity,
        causes::together,
        facts::{Doubt, Failure, Forgotten, Stretch, Subject, Tally},
        finding::Common,
        words,
    },
    model::text,
};

pub const DROPOUTS: &str = "dropouts";
pub const BUS_SILENT: &str = "bus-silent";

/// The traffic cannot tell one lost poll from an outage, if nobody asks again.
const AFTER_A_MISS: &str = "After a miss the master waits, backs off or reconnects. Its log may \
    tell whether the device was gone or only a poll was lost. Check the device's power and its \
    link, and let the master try again sooner.";
/// Where more cycles than one in this many have a miss, one may precede a silence by chance.
const CYCLES_A_MISS: u64 = 10;

/// What the stretches of one or more subjects add up to.
struct Spells<'a> {
    all: Vec<&'a Stretch>,
    forgotten: Forgotten,
}

impl<'a> Spells<'a> {
    fn of(case: &Case<'a>, subject: Subject) -> Self {
        let all = case.stretches.iter().filter(|it| it.subject == subject).collect();
        let forgotten = case.facts.stretches.forgotten.get(&subject).copied().unwrap_or_default();
        Self { all, forgotten }
    }

    fn count(&self) -> u64 {
        self.all.len() as u64 + self.forgotten.count
    }

    fn failed(&self) -> u64 {
        self.all.iter().map(|it| it.failed.hits).sum::<u64>() + self.forgotten.failed
    }

    fn in_doubt(&self, doubt: Doubt) -> u64 {
        self.all.iter().filter(|it| it.doubt == Some(doubt)).count() as u64
    }

    /// A sentence for each reason why their lengths may not be those of the fault.
    fn doubts(&self) -> impl Iterator<Item = String> {
        let sentences = [
            (Doubt::Unasked, "the master stopped asking", "the device may have been back sooner"),
            (Doubt::Unheard, "the capture breaks off", "the device may have been gone for longer"),
        ];
        sentences.into_iter().filter_map(|(doubt, fact, meaning)| match self.in_doubt(doubt) {
            0 => None,
            _ if self.count() == 1 => Some(format!("{fact}, so {meaning}")),
            count => Some(format!("in {count} of them {fact}, so {meaning}")),
        })
    }

    /// The last one, if it is not over and has outlasted the others by far.
    fn lasting(&self) -> Option<&'a Stretch> {
        let (last, others) = self.all.split_last()?;
        let outlasts = |other: &&Stretch| match last.length().zip(other.length()) {
            Some((last, other)) => last / 2 > other,
            None => last.failed.hits / 2 > other.failed.hits,
        };
        (last.is_open && others.iter().all(outlasts)).then_some(last)
    }

    /// `once, for 11 s` or `41 times, for 8 s to 14 s (7.5 min in all)`.
    fn how_often(&self) -> String {
        let lengths = || self.all.iter().filter_map(|it| it.length());
        let all = lengths().fold(self.forgotten.length, Duration::saturating_add);
        let range = lengths().min().zip(lengths().max());
        match (self.count(), range.map(|(least, most)| (words::time(least), words::time(most)))) {
            (1, None) => "once".to_owned(),
            (1, Some((only, _))) => format!("once, for {only}"),
            (count, None) => format!("{count} times"),
            (count, Some((least, most))) => {
                let each = if least == most { least } else { format!("{least} to {most}") };
                format!("{count} times, for {each} ({} in all)", words::time(all))
            }
        }
    }
}

fn subject_of(patient: &Patient<'_>) -> Subject {
    Subject { failure: Failure::Dropout, unit: Some(patient.place) }
}

pub fn dropouts(case: &mut Case<'_>) {
    let spells = case.patients.iter().map(|p| (p, Spells::of(case, subject_of(p))));
    // An earlier rule may have found why these polls got no reply.
    let spells = spells.filter(|(p, it)| !it.all.is_empty() && 2 * p.left.timeouts >= it.failed());
    let spells: Vec<_> = spells.map(|(patient, spells)| (patient.place, spells)).collect();
    let series: Vec<_> = spells.iter().map(|(_, spells)| &spells.all[..]).collect();
    for group in together::groups(&series, case.facts) {
        report(case, &group.iter().map(|&at| &spells[at]).collect::<Vec<_>>());
    }
}

fn report(case: &mut Case<'_>, members: &[&(usize, Spells<'_>)]) {
    let units = case.select(|p| members.iter().any(|(place, _)| *place == p.place));
    let mut missed = 0;
    for patient in case.left(&units) {
        let own = members.iter().filter(|(place, _)| *place == patient.place);
        let failed: u64 = own.map(|(_, spells)| spells.failed()).sum();
        patient.left.timeouts = patient.left.timeouts.saturating_sub(failed);
        patient.has_dropped_out = true;
        missed += failed;
    }
    let all = || members.iter().map(|(_, spells)| spells);
    let Some(spells) = all().max_by_key(|spells| spells.count()) else { return };
    let (name, polls) = (units.name(), units.total(|unit| unit.polls));
    let jointly = if units.len() > 1 { " together" } else { "" };
    let lasting = spells.lasting().filter(|_| all().all(|it| it.lasting().is_some()));
    let message = match lasting {
        Some(last) => {
            let since = last.length().map(|it| format!(" ({})", words::time(it)));
            let missed: u64 = all().filter_map(Spells::lasting).map(|it| it.failed.hits).sum();
            let (polls, since) = (text::count(missed, "poll"), since.unwrap_or_default());
            match last.doubt {
                Some(Doubt::Unasked) => format!(
                    "{name} stopped answering{jointly}, and the master gave up after {polls}{since}"
                ),
                _ => {
                    format!("{name} stopped answering{jointly}, and missed the last {polls}{since}")
                }
            }
        }
        None => format!("{name} dropped out{jointly} {}", spells.how_often()),
    };
    let is_lasting = all().any(|spells| spells.lasting().is_some());
    let severity = if is_lasting { Severity::Error } else { weigh(missed, polls) };
    let first = all().flat_map(|spells| &spells.all).min_by_key(|it| it.onset.at.index);
    let first = Tally { count: spells.count(), first: first.and_then(|it| it.example.clone()) };
    let extent = match (lasting, spells.count()) {
        (Some(_), 1) => None,
        (Some(_), count) => Some(format!("that is the last of {count} dropouts")),
        (None, _) => Some(format!("that cost {}", words::part(missed, polls, "poll"))),
    };
    let draft = Draft::new(DROPOUTS, severity.min(Severity::Warning), message)
        .about(&units)
        .shown_by(&first)
        .adding(extent)
        .adding(spells.doubts())
        .adding(circumstances(case, &units, missed));
    let draft = if units.len() > 1 { draft.sharing(Common::Together) } else { draft };
    let everyone = units.len() == case.select(|p| p.was_heard()).len();
    let is_unasked = units.len() == 1 && 2 * spells.in_doubt(Doubt::Unasked) > spells.count();
    let advice = match is_unasked && lasting.is_none() {
        true => AFTER_A_MISS,
        false => advice(units.len() > 1, everyone, lasting.is_some(), units.is_tcp()),
    };
    case.report(draft, advice);
}

fn advice(are_several: bool, everyone: bool, is_lasting: bool, is_tcp: bool) -> &'static str {
    match (are_several, is_lasting, is_tcp) {
        (true, _, true) => "Look at what they share: a gateway, a switch, or a power supply.",
        (true, _, false) if everyone => {
            "All units fail at once while the master goes on asking. Look at the master's driver \
             and terminals, the first length of cable, and a power supply that the devices share."
        }
        (true, _, false) => {
            "Look at what these units share and the others do not: a power supply, a repeater, or \
             the cable up to the first of them."
        }
        (false, true, false) => {
            "Look at what happened at that time: lost power, a loose wire, a hung device, or a \
             write that changed its address or baud rate."
        }
        (false, true, true) => {
            "Look at what happened at that time: lost power, a hung server, a lost network link, \
             or a connection that the server dropped without a word."
        }
        (false, false, false) => {
            "The device is gone for a while and comes back, as after a restart. Check its power \
             supply and its terminals, and look for its uptime or its error log."
        }
        (false, false, true) => {
            "The server is gone for a while and comes back. Check its network link and its power, \
             look for its uptime, and for another client that takes its only connection."
        }
    }
}

pub fn bus_silent(case: &mut Case<'_>) {
    let spells = Spells::of(case, Subject { failure: Failure::Silence, unit: None });
    let Some(last) = spells.all.last() else { return };
    let length = words::time(last.length().unwrap_or_default());
    let is_before_traffic = spells.count() == 1 && last.onset.at.index == last.end.index;
    let (severity, message) = match spells.lasting() {
        Some(_) => {
            (Severity::Error, format!("the bus fell silent, and stayed so for the last {length}"))
        }
        None if is_before_traffic => {
            (Severity::Info, format!("the bus was silent for the first {length}"))
        }
        None => (Severity::Warning, format!("the bus fell silent {}", spells.how_often())),
    };
    let periods = case.patients.iter().filter_map(|patient| patient.period.median());
    let period = periods.filter(|period| !period.is_zero()).min();
    let (unasked, facts) = (spells.in_doubt(Doubt::Unasked), case.facts);
    let misses: u64 = facts.units.iter().map(|unit| unit.timeouts.count).sum();
    let follows_misses =
        2 * unasked > spells.count() && misses * CYCLES_A_MISS <= facts.cycles(None);
    let draft = Draft::new(BUS_SILENT, severity, message)
        .counting(spells.count())
        .adding(follows_misses.then(|| match spells.count() {
            1 => "the last request before it got no reply".to_owned(),
            count => format!("{unasked} of {count} follow a request that got no reply"),
        }))
        .adding(period.map(|it| format!("the master otherwise polls every {}", words::time(it))));
    let advice = if is_before_traffic && !last.is_open {
        "If the master was started or the tap connected only then, all is well."
    } else if follows_misses {
        AFTER_A_MISS
    } else if case.facts.is_tcp() {
        "No request was sent, so look at the client, and at whether it could connect: its log at \
         that time, the server's power, and the network between them."
    } else {
        "No request was heard, so look at the master and not at the devices: its power, its log \
         at that time, and its adapter. If it did get its data then, the tap's own wires came loose."
    };
    case.report(draft, advice);
}
