//! The expression of `--on` and `--until`: a filter that can also match findings and silence.

use std::{str::FromStr, time::Duration};

use super::{
    Dialect, Expr, Filter, FilterError,
    condition::Condition,
    happening::{FindingTest, Silence, Subject, Turn},
};
use crate::{
    analysis::doctor::Finding,
    modbus::UnitId,
    model::{Event, LineSettings, Time, UnitKey},
};

#[derive(Clone, Debug)]
pub struct Trigger(Filter);

/// What an alarm can go off for besides an event.
#[derive(Clone, Copy)]
pub enum Happening<'a> {
    Finding(Turn, &'a Finding),
    /// A unit, or with `None` the bus, has been silent for just this long.
    Silence(Option<UnitKey>, Duration),
}

impl FromStr for Trigger {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        if text.trim().is_empty() {
            let message = "expected a condition, such as `timeout` or `silent 30s`".to_owned();
            return Err(FilterError { span: 0..text.len(), message });
        }
        let filter = Filter::parse(text, Dialect::Alarm)?;
        // An alarm is meant to go off on any day.
        filter.counts_days.set(false);
        Ok(Self(filter))
    }
}

impl Trigger {
    /// The part that looks at events.
    pub fn filter(&self) -> &Filter {
        &self.0
    }

    pub fn matches(&self, happening: Happening<'_>, time: Option<Time>) -> bool {
        // An event that has a time and nothing else, for the terms about times and marks.
        let when = Event::Line { time, settings: LineSettings::default() };
        Trial { happening, when, start: self.0.start.get().copied() }.is_asked_for(&self.0.root)
    }

    pub fn watches_findings(&self) -> bool {
        self.0.root.has(|it| matches!(it, Condition::Finding(_)))
    }

    pub fn watches_silence(&self) -> bool {
        self.0.root.has(|it| matches!(it, Condition::Silent(_)))
    }

    /// The lengths of silence that it asks about, the shortest first.
    pub fn silences(&self, subject: Subject) -> Vec<Duration> {
        let mut lengths = Vec::new();
        self.0.root.each(&mut |condition| match condition {
            Condition::Silent(it) if it.of.unwrap_or(Subject::Bus) == subject => {
                lengths.push(it.lasts);
            }
            _ => {}
        });
        lengths.sort();
        lengths.dedup();
        lengths
    }

    /// The units that it names one by one. These are missed even if they are never asked.
    pub fn named_units(&self) -> Vec<UnitId> {
        let mut units = Vec::new();
        self.0.root.each(&mut |condition| match condition {
            Condition::Unit(None, ids) if ids.start() == ids.end() => {
                units.extend(u8::try_from(*ids.start()).map(UnitId));
            }
            _ => {}
        });
        units
    }
}

struct Trial<'a> {
    happening: Happening<'a>,
    when: Event,
    start: Option<Time>,
}

impl Trial<'_> {
    /// Whether `expr` holds through a term about findings or silence. So `not ok` and `unit 12`
    /// alone stay terms about traffic.
    fn is_asked_for(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Is(Condition::Finding(FindingTest { turn: None, .. })) => {
                matches!(self.happening, Happening::Finding(Turn::Opened, _)) && self.holds(expr)
            }
            Expr::Is(Condition::Finding(_) | Condition::Silent(_)) => self.holds(expr),
            Expr::Is(_) | Expr::Not(_) => false,
            Expr::All(parts) => self.holds(expr) && parts.iter().any(|it| self.is_asked_for(it)),
            Expr::Any(parts) => parts.iter().any(|part| self.is_asked_for(part)),
        }
    }

    fn holds(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Is(condition) => self.satisfies(condition),
            Expr::Not(inner) => !self.holds(inner),
            Expr::All(parts) => parts.iter().all(|part| self.holds(part)),
            Expr::Any(parts) => parts.iter().any(|part| self.holds(part)),
        }
    }

    fn satisfies(&self, condition: &Condition) -> bool {
        match (condition, self.happening) {
            (Condition::Finding(test), Happening::Finding(turn, finding)) => {
                test.turn.is_none_or(|wanted| wanted == turn)
                    && (test.codes.is_empty() && test.severities.is_empty()
                        || test.codes.iter().any(|code| code.matches(finding.code))
                        || test.severities.contains(&finding.severity))
            }
            (&Condition::Silent(Silence { of, lasts }), Happening::Silence(unit, lasted)) => {
                lasts == lasted && unit.is_some() == (of == Some(Subject::Unit))
            }
            (Condition::Unit(..), Happening::Finding(_, finding)) => {
                finding.units.iter().any(|&unit| condition.names(unit))
            }
            (Condition::Unit(..), Happening::Silence(unit, _)) => {
                unit.is_some_and(|unit| condition.names(unit))
            }
            _ => condition.holds(&self.when, self.start),
        }
    }
}
