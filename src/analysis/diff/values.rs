//! What changed in a unit's registers. Each register gets one explanation at most.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Both, Change, Code, Diff, SameUnit,
    change::Registers,
    contents::{Column, Named, Place},
    jumps::Jump,
    spread::Spread,
    steady::{Content, Judge, Steady},
};
use crate::{
    analysis::{find::bits_changed, guess::Guesses},
    device::{RawType, field::Kind},
    model::{Reading, Value, ValueRole},
};

/// The registers of one unit, on each side.
pub struct Columns<'a>([BTreeMap<Place, Column<'a>>; 2]);

impl<'a> Columns<'a> {
    pub fn at(&self, place: Place) -> Option<Both<'_, Column<'a>>> {
        Some(Both { before: self.0[0].get(&place)?, after: self.0[1].get(&place)? })
    }

    fn places(&self) -> impl Iterator<Item = Place> {
        self.0[0].keys().copied().filter(|place| self.0[1].contains_key(place))
    }
}

struct Comparison<'a> {
    same: &'a SameUnit<'a>,
    columns: &'a Columns<'a>,
    /// The registers that need no further look.
    settled: BTreeSet<Place>,
    found: Vec<(Place, bool, Change)>,
}

pub fn of_unit(same: &SameUnit<'_>, diff: &mut Diff) {
    let columns = Columns(same.unit.map(|unit| unit.contents.columns()));
    let mut comparison =
        Comparison { same, columns: &columns, settled: BTreeSet::new(), found: Vec::new() };
    // A swapped value is nonsense as its dissector reads it, so orders come first.
    comparison.raw_jumps(Jump::of_order, |_| true);
    comparison.named();
    comparison.raw_jumps(Jump::of_raw, |column| column.all(|side| side.named.is_none()));
    comparison.steady();
    // A setting that is written and read back is one change.
    comparison
        .found
        .sort_by_key(|(it, is_sure, _)| (it.table, it.address, !is_sure, it.is_written));
    comparison.found.dedup_by(|(one, ..), (other, ..)| {
        (one.table, one.address) == (other.table, other.address)
            && one.is_written != other.is_written
    });
    comparison.found.into_iter().for_each(|(_, is_sure, change)| diff.add(is_sure, change));
}

impl Comparison<'_> {
    fn raw_jumps(
        &mut self,
        find: fn(Both<'_, Column<'_>>) -> Option<(Jump, RawType)>,
        is_meant: fn(Both<'_, Column<'_>>) -> bool,
    ) {
        let columns = self.columns;
        let mut places: Vec<_> = columns.places().filter(|it| !it.table.holds_bits()).collect();
        // Wide values tend to lie at even places in their request, so those are tried first.
        places.sort_by_key(|&place| columns.at(place).map(|column| column.before.index % 2));
        for place in places {
            let is_open = |place| !self.settled.contains(&place);
            let column = columns.at(place).filter(|&column| is_open(place) && is_meant(column));
            let Some((jump, as_type)) = column.and_then(find) else { continue };
            if as_type.width() == 1 || place.plus(1).is_some_and(is_open) {
                let is_float = matches!(as_type.kind, Kind::Float(_));
                let [before, after] = jump.medians.map(|it| rounded(it, is_float));
                let rest =
                    format!("{}: about {after} as {}; before, {before}", jump.verb, as_type.kind);
                self.report(jump.code, (place, as_type.width()), &rest, Some(jump.medians), true);
            }
        }
    }

    fn named(&mut self) {
        let [all_before, all_after] = self.same.unit.map(|unit| &unit.contents.named);
        let settled = self.settled.clone();
        for (key, before) in all_before.iter().filter(|(key, _)| !settled.contains(&key.0)) {
            let Some(after) = all_after.get(key) else { continue };
            let (named, registers) = (Both { before, after }, (key.0, after.first.width));
            let (old, new, role) = (&before.first, &after.first, after.first.class.role);
            let is_set = matches!(role, ValueRole::Setting | ValueRole::Info) && !key.0.is_written;
            let is_steady = named.all(|side| !side.has_moved);
            if is_set && is_steady && old.reading != new.reading && !is_time(new) {
                let code = if role == ValueRole::Info { Code::Identity } else { Code::Setting };
                let figures = old.reading.as_f64().zip(new.reading.as_f64()).map(Into::into);
                let rest = format!("is {new}; before, {old}");
                self.report_as(Some(after), code, registers, &rest, figures, true);
            } else if let Some(jump) = Jump::of(named.map(Spread::of_named)) {
                let unit = new.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
                let [old, new] = jump.medians.map(|it| rounded(it, true));
                let rest = format!("{}: about {new}{unit}; before, {old}{unit}", jump.verb);
                self.report_as(Some(after), jump.code, registers, &rest, Some(jump.medians), true);
            } else if is_set || !is_steady || role == ValueRole::Counter || is_time(new) {
                self.settle(registers);
            }
        }
    }

    fn steady(&mut self) {
        let (same, columns) = (self.same, self.columns);
        let sides =
            [(same.capture.before, same.unit.before), (same.capture.after, same.unit.after)];
        let guesses = sides.map(|(capture, unit)| {
            capture.evidence.unit(unit.key).map(|it| Guesses::of(it, None)).unwrap_or_default()
        });
        let judge = Judge { columns, capture: same.capture, guesses };
        for place in columns.places() {
            let steady = (!self.settled.contains(&place)).then(|| judge.steady(place)).flatten();
            let Some(Steady { place, width, content, is_sure }) = steady else { continue };
            let (mut shown, figures, bits) = match &content {
                Content::Text(texts) => {
                    (texts.each_ref().map(|it| format!("\"{it}\"")), None, None)
                }
                Content::Float(floats) => (floats.map(|it| rounded(it, true)), Some(*floats), None),
                Content::Word(words) => {
                    let bits =
                        bits_changed(words[0], words[1]).filter(|_| !place.table.holds_bits());
                    (words.map(|word| word.to_string()), Some(words.map(f64::from)), bits)
                }
            };
            let mut registers = (place, width);
            let mut bits = bits.map(|bits| format!(" ({bits})")).unwrap_or_default();
            if let Some([Some(old), Some(new)]) = columns.at(place).map(|it| it.map(|it| it.named))
                && old.first.reading != new.first.reading
            {
                shown = [old, new].map(|named| named.first.to_string());
                (registers, bits) = ((new.place, new.first.width), String::new());
            }
            let [before, after] = shown;
            let (code, verb) = match content {
                _ if place.is_written => (Code::Written, "is set to"),
                Content::Text(_) => (Code::Identity, "is"),
                _ => (Code::Steady, "stays at"),
            };
            let rest = format!("{verb} {after}; before, {before}{bits}");
            self.report(code, registers, &rest, figures, is_sure);
        }
    }

    fn settle(&mut self, (first, count): (Place, u16)) {
        self.settled.extend((0..count).filter_map(|offset| first.plus(offset as i16)));
    }

    fn report(
        &mut self,
        code: Code,
        at: (Place, u16),
        rest: &str,
        figures: Figures,
        is_sure: bool,
    ) {
        let named = self.columns.at(at.0).and_then(|it| it.after.named.or(it.before.named));
        self.report_as(named, code, at, rest, figures, is_sure);
    }

    fn report_as(
        &mut self,
        named: Option<&Named>,
        code: Code,
        (place, count): (Place, u16),
        rest: &str,
        figures: Figures,
        is_sure: bool,
    ) {
        self.settle((place, count));
        let Place { table, address, .. } = place;
        let last = if count > 1 {
            format!("-{}", address.saturating_add(count - 1))
        } else {
            String::new()
        };
        let subject = match named {
            Some(named) => format!("{} ({table} {address}{last})", named.first.name),
            None => format!("{table} {address}{last}"),
        };
        let mut change = Change::of_unit(code, self.same.key, &format!("'s {subject} {rest}"))
            .at(Some(Registers { table, address, count }));
        if let Some(column) = self.columns.at(place) {
            change = change.shown_by(column.map(|side| Some(&side.block.example)));
        }
        if let Some(figures) = figures {
            change = change.figures(figures);
        }
        self.found.push((place, is_sure, change));
    }
}

/// The value before, and after.
type Figures = Option<[f64; 2]>;

/// Floats to the six digits that 32 bits promise.
fn rounded(number: f64, is_float: bool) -> String {
    let short = format!("{number:.5e}").parse().ok().filter(|_| is_float && number.abs() < 1e6);
    Reading::F64(short.unwrap_or(number)).to_string()
}

/// A device's clock can be set, and is yet no setting.
fn is_time(value: &Value) -> bool {
    const WORDS: [&str; 10] =
        ["clock", "date", "year", "month", "day", "weekday", "week", "hour", "minute", "second"];
    let is_stamp = |text: &str| {
        let is_between_digits =
            |it: &[u8], mark| it[1] == mark && it[0].is_ascii_digit() && it[2].is_ascii_digit();
        let count =
            |mark| text.as_bytes().windows(3).filter(|it| is_between_digits(it, mark)).count();
        (1..=2).contains(&count(b':')) || count(b'-') == 2 && text.len() <= "2026-01-05".len()
    };
    matches!(&value.reading, Reading::Text(text) if is_stamp(text))
        || value.name.split('_').any(|word| WORDS.contains(&word))
}
