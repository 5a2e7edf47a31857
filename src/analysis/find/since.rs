//! What changed between two moments, apart from what changes all the time.

use std::collections::BTreeMap;

use super::{Image, Moment, Spot, bits_changed};
use crate::{
    analysis::{
        evidence::Evidence,
        guess::{Certainty, Guesses, Nature},
        registers::effective,
    },
    model::{Data, Event, Time, Transaction, Value},
};

/// Outside the comparison: a register drifts if it changes at this share of its polls.
const RESTLESS: f64 = 0.1;
/// So does one that has changed this often, and at a rate that makes a change here no surprise.
const OFTEN: u64 = 8;
const NO_SURPRISE: f64 = 0.3;
/// With fewer polls outside, only the comparison itself can show a drift.
const FEWEST: u64 = 5;

#[derive(Clone, Copy, Default)]
struct Tally {
    polls: u64,
    changes: u64,
    /// The bits that have flipped.
    flipped: u16,
}

#[derive(Default)]
struct Course {
    word: u16,
    inside: Tally,
    outside: Tally,
    /// The first change inside: when, and to what.
    first: Option<(Option<Time>, u16)>,
}

impl Course {
    fn drifts(&self) -> bool {
        let Self { inside, outside, .. } = *self;
        let rate = outside.changes as f64 / outside.polls.max(1) as f64;
        if outside.polls < FEWEST {
            return inside.changes >= FEWEST && 2 * inside.changes >= inside.polls;
        }
        // A switch that is worked again and again flips one bit, and seldom.
        let wanders = outside.changes >= OFTEN && outside.flipped.count_ones() > 1;
        outside.changes >= 2 && rate >= RESTLESS
            || wanders && rate * inside.polls as f64 >= NO_SURPRISE
    }

    /// The one bit that blinks all the time, if others have flipped beside it that no carry explains.
    fn heartbeat(&self) -> Option<u16> {
        let blinking = self.outside.flipped;
        let others = self.inside.flipped & !blinking;
        (blinking.count_ones() == 1 && others != 0 && others & blinking << 1 == 0)
            .then_some(blinking)
    }
}

/// A register, or a value of several, that changed.
#[derive(Clone, Debug)]
pub struct Moved {
    pub spot: Spot,
    pub width: u16,
    pub field: Option<Value>,
    /// The words at the two moments.
    pub words: [Vec<u16>; 2],
    /// The same for people. It may hold text from the bus.
    pub shown: [String; 2],
    /// `bit 11 set`, `was 2340 in between`, or the type that it is guessed to have.
    pub remark: Option<String>,
    pub changes: u64,
    /// When it first changed.
    pub time: Option<Time>,
    pub drifts: bool,
}

pub struct Since {
    pub from: Moment,
    /// `None` for the end of the capture.
    pub to: Option<Moment>,
    courses: BTreeMap<Spot, Course>,
    /// The registers at each moment; until the second has passed, as they are.
    before: Image,
    after: Image,
}

impl Since {
    pub fn new(from: Moment, to: Option<Moment>) -> Self {
        Self {
            from,
            to,
            courses: BTreeMap::new(),
            before: Image::default(),
            after: Image::default(),
        }
    }

    /// Takes every event. The registers of an exchange count only if it `is_wanted`.
    pub fn observe(&mut self, event: &Event, is_wanted: bool) {
        let had_begun = self.from.has_begun();
        self.from.advance(event);
        if self.from.has_begun() && !had_begun {
            self.before = self.after.clone();
        }
        self.to.as_mut().map(|to| to.advance(event));
        if let Some(exchange) = event.transaction().filter(|_| is_wanted) {
            self.add(exchange);
        }
    }

    fn add(&mut self, exchange: &Transaction) {
        let is_over = self.to.as_ref().is_some_and(Moment::is_passed);
        let is_inside = self.from.has_begun() && !is_over;
        for access in effective(exchange) {
            let (Some(address), Some(data)) = (access.address, &access.data) else { continue };
            let start = Spot { unit: exchange.key(), table: access.table, address };
            if !is_over {
                self.after.store(exchange, &access);
            }
            for (index, address) in (address..=u16::MAX).take(access.count.into()).enumerate() {
                let word = match data {
                    Data::Registers(words) => words[index],
                    Data::Bits(bits) => bits[index].into(),
                };
                let spot = Spot { address, ..start };
                let Some(course) = self.courses.get_mut(&spot) else {
                    if self.courses.len() < Image::MAX_CELLS && !is_over {
                        self.courses.insert(spot, Course { word, ..Course::default() });
                    }
                    continue;
                };
                let flipped = std::mem::replace(&mut course.word, word) ^ word;
                let tally = if is_inside { &mut course.inside } else { &mut course.outside };
                tally.polls += 1;
                tally.changes += u64::from(flipped != 0);
                tally.flipped |= flipped;
                if is_inside && flipped != 0 {
                    course.first.get_or_insert((exchange.time(), word));
                }
            }
            // A register that is first seen after the first moment starts from there.
            if is_inside && self.before.cell(start).is_none() {
                self.before.store(exchange, &access);
            }
        }
    }

    pub fn has_overflowed(&self) -> bool {
        self.after.overflowed
    }

    /// What changed least often comes first, and what drifts comes last.
    pub fn finish(&self, evidence: &Evidence) -> Vec<Moved> {
        let mut guesses = BTreeMap::new();
        let mut all: Vec<Moved> = Vec::new();
        for (&spot, course) in &self.courses {
            let is_told = all.last().is_some_and(|last| {
                Spot { address: spot.address, ..last.spot } == spot
                    && spot.address - last.spot.address < last.width
            });
            if course.inside.changes > 0 && !is_told {
                let guess = || evidence.unit(spot.unit).map(|unit| Guesses::of(unit, None));
                let guesses =
                    guesses.entry(spot.unit).or_insert_with(|| guess().unwrap_or_default());
                all.extend(self.moved(spot, course, guesses));
            }
        }
        all.sort_by_key(|moved| (moved.drifts, moved.changes));
        all
    }

    fn moved(&self, changed: Spot, course: &Course, guesses: &Guesses) -> Option<Moved> {
        let fields = self.fields(changed);
        let guess = guesses.at(changed.table, changed.address).filter(|guess| {
            let is_bits = matches!(guess.nature, Nature::Flags | Nature::Choice);
            let is_whole =
                self.before.words(Spot { address: guess.address, ..changed }, guess.width());
            fields.is_none() && guess.certainty > Certainty::Open && !is_bits && is_whole.is_some()
        });
        let (address, width) = match (&fields, guess) {
            (Some([_, field]), _) => (field.address, field.width),
            (None, Some(guess)) => (guess.address, guess.width()),
            (None, None) => (changed.address, 1),
        };
        let spot = Spot { address, ..changed };
        let words = [self.before.words(spot, width)?, self.after.words(spot, width)?];
        let shown = match (&fields, guess) {
            (Some(fields), _) => fields.map(Value::to_string),
            (None, Some(guess)) => words.each_ref().map(|words| guess.show(words)),
            (None, None) => words.each_ref().map(|words| words[0].to_string()),
        };
        let heartbeat = course.heartbeat().filter(|_| width == 1 && course.drifts());
        let [before, after] = words.each_ref().map(|words| words[0] & !heartbeat.unwrap_or(0));
        let remark = match (guess.filter(|_| width > 1), course.first) {
            (Some(guess), _) => Some(format!("if it is {}", guess.raw_type)),
            _ if width > 1 || spot.table.holds_bits() => None,
            (_, Some((_, between))) if words[0] == words[1] => {
                Some(match bits_changed(words[0][0], between) {
                    Some(bits) => format!("{between} in between: {bits}"),
                    None => format!("{between} in between"),
                })
            }
            _ if heartbeat.is_none() && course.drifts() => None,
            _ if fields.is_some_and(|[_, field]| field.unit.is_some()) => None,
            _ => bits_changed(before, after),
        };
        let last = Spot { address: address.saturating_add(width - 1), ..spot };
        let parts = || self.courses.range(spot..=last).map(|(_, course)| course);
        Some(Moved {
            spot,
            width,
            field: fields.map(|[_, field]| field.clone()),
            words,
            shown,
            remark,
            changes: parts().map(|part| part.inside.changes).max()?,
            time: course.first.and_then(|(time, _)| time),
            drifts: heartbeat.is_none() && parts().any(Course::drifts),
        })
    }

    /// The named field over `spot` at both moments; of several, one that differs.
    fn fields(&self, spot: Spot) -> Option<[&Value; 2]> {
        let start = Spot { address: self.after.cell(spot)?.named_from?, ..spot };
        let pairs = self.before.cell(start)?.fields.iter().zip(&self.after.cell(start)?.fields);
        let pairs = pairs.filter(|(before, after)| before.name == after.name);
        pairs.min_by_key(|(before, after)| before.reading == after.reading).map(Into::into)
    }
}
