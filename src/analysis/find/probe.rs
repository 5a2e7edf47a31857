//! Trying one value against registers, in every way that it may be coded.

use std::ops::RangeInclusive;

use super::{
    Wanted,
    forms::{Cost, FORMS, Form, SCALES, ScaleSet, USUAL, members},
    image::Stretch,
    search::{Candidate, How},
    spelled::Spellings,
    target::Target,
};
use crate::{
    device::{
        field::Kind,
        number::{Decimal, Scale},
    },
    model::{Reading, Value},
};

/// A dissector that shows the value is better evidence than any guess at a type.
pub const NAMED: Cost = -12;
/// A named field whose unit is the one that was typed.
const SAME_UNIT: Cost = -3;
/// A named field whose text only contains what was typed.
const PART_OF_TEXT: Cost = 6;
/// A master starts its reads at the start of a value, so wide values tend to lie at even places.
const UNALIGNED: Cost = 4;
/// The registers of one value nearly always come in one exchange.
const READ_APART: Cost = 8;
/// `1F` may be 31, or one degree.
const UNMARKED_HEX: Cost = 6;

/// In registers, of a number.
const WIDEST: u16 = 4;

/// One of [`FORMS`] that can give the value.
struct Prospect {
    form: usize,
    /// The scales with which it can, and the integers that those need.
    scales: ScaleSet,
    bounds: RangeInclusive<i128>,
    /// What it must hold if the value is meant as hex.
    pattern: Option<u64>,
}

/// A value, made ready to be looked for.
pub struct Probe {
    wanted: Wanted,
    /// One for each of [`SCALES`], or none for a value that is no number.
    targets: Vec<Target>,
    prospects: Vec<Prospect>,
    spellings: Spellings,
    /// In small letters.
    text: String,
}

impl Probe {
    pub fn new(wanted: &Wanted) -> Self {
        let text = wanted.text.to_lowercase();
        let switch = ["off", "on"].iter().position(|word| *word == text);
        let number = wanted.number.or(switch.map(|bit| Decimal::whole(bit as i128)));
        let through = |number| SCALES.iter().map(move |&(scale, _)| Target::new(number, scale));
        let targets: Vec<_> = number.into_iter().flat_map(through).collect();
        let prospect = |(at, form): (usize, &Form)| {
            let is_float = matches!(form.coding.kind, Kind::Float(_));
            let (mut scales, mut least, mut most) = (0, i128::MAX, i128::MIN);
            for index in members(if switch.is_some() { 1 } else { form.scales }) {
                let bounds = targets.get(index).map(Target::bounds);
                if let Some(bounds) = bounds.filter(|bounds| is_float || !bounds.is_empty()) {
                    scales |= 1 << index;
                    (least, most) = (least.min(*bounds.start()), most.max(*bounds.end()));
                }
            }
            let pattern = wanted.pattern.filter(|_| matches!(form.coding.kind, Kind::Unsigned(_)));
            let prospect = Prospect { form: at, scales, bounds: least..=most, pattern };
            (scales != 0 || pattern.is_some()).then_some(prospect)
        };
        let prospects = FORMS.iter().enumerate().filter_map(prospect).collect();
        Self { spellings: Spellings::of(wanted), wanted: wanted.clone(), targets, prospects, text }
    }

    /// One that tries only the usual types, and so is quick enough for every exchange of a file.
    pub fn usual(wanted: &Wanted) -> Self {
        let mut probe = Self::new(wanted);
        probe.prospects.retain(|prospect| FORMS[prospect.form].cost <= USUAL);
        probe
    }

    /// In registers: how far from a changed one a value may begin or end that includes it.
    pub fn reach(&self) -> u16 {
        self.spellings.reach().max(WIDEST - 1)
    }

    /// Calls `found` with the index of each register at which the value may begin.
    pub(super) fn look(&self, stretch: &Stretch<'_>, mut found: impl FnMut(usize, Candidate)) {
        let holds_bits = stretch.first.table.holds_bits();
        for (index, cell) in stretch.cells.iter().enumerate() {
            for field in &cell.fields {
                if let Some(cost) = self.fit_field(field) {
                    let how = How::Field(Box::new(field.clone()));
                    found(index, Candidate { how, cost: NAMED + cost, time: cell.time });
                }
            }
            for prospect in &self.prospects {
                let form = &FORMS[prospect.form];
                let words = stretch.words.get(index..index + usize::from(form.way.width()));
                if let Some(words) = words.filter(|_| form.is_for_bits() == holds_bits)
                    && let Some((scales, scale, fit)) = self.fit_number(prospect, words)
                {
                    let cost = form.cost + fit + placing(stretch, index, words.len());
                    let how = How::number(prospect.form, words, scales, scale);
                    found(index, Candidate { how, cost, time: cell.time });
                }
            }
        }
        let spellings = if holds_bits { Vec::new() } else { self.spellings.find(&stretch.words) };
        for spelling in spellings {
            if let Some(reading) = spelling.way.read(&stretch.words[spelling.index..]) {
                let how = How::Spelled(Box::new((spelling.way, reading)));
                let time = stretch.cells[spelling.index].time;
                found(spelling.index, Candidate { how, cost: spelling.cost, time });
            }
        }
    }

    /// The scales with which a form gives the number, the best of them, and the cost of that one.
    fn fit_number(&self, prospect: &Prospect, words: &[u16]) -> Option<(ScaleSet, usize, Cost)> {
        let Prospect { form, scales, bounds, pattern } = prospect;
        let raw = FORMS[*form].coding.read(words, Scale::NONE).ok()?;
        if let Reading::Decimal { digits, .. } = raw {
            if pattern.map(i128::from) == Some(digits) {
                return Some((1, 0, if self.text.starts_with("0x") { 0 } else { UNMARKED_HEX }));
            } else if !bounds.contains(&digits) {
                return None;
            }
        }
        self.best_scale(&raw, *scales)
    }

    /// The same among `scales`, for an unscaled reading.
    fn best_scale(&self, raw: &Reading, scales: ScaleSet) -> Option<(ScaleSet, usize, Cost)> {
        let (mut fitting, mut best) = (0, None::<(Cost, usize)>);
        for index in members(scales) {
            if let Some(fit) = self.targets[index].fit(raw) {
                fitting |= 1 << index;
                let this = (fit + SCALES[index].1, index);
                best = Some(best.map_or(this, |best| best.min(this)));
            }
        }
        best.map(|(cost, index)| (fitting, index, cost))
    }

    fn fit_field(&self, field: &Value) -> Option<Cost> {
        let as_number = self.targets.first().and_then(|target| target.fit(&field.reading));
        let own = if let Reading::Text(text) = &field.reading { Some(&**text) } else { None };
        let as_text = || {
            let text = own.or(field.text.as_deref())?.to_lowercase();
            let is_part = self.text.len() >= 3 && text.contains(&self.text);
            if text == self.text { Some(0) } else { is_part.then_some(PART_OF_TEXT) }
        };
        let units = self.wanted.unit.as_deref().zip(field.unit.as_deref());
        let is_same_unit = units.is_some_and(|(typed, own)| typed.eq_ignore_ascii_case(own));
        Some(as_number.or_else(as_text)? + if is_same_unit { SAME_UNIT } else { 0 })
    }
}

/// What it costs that a value of `width` registers begins at `index`.
pub fn placing(stretch: &Stretch<'_>, index: usize, width: usize) -> Cost {
    let (first, last) = (stretch.cells[index], stretch.cells[index + width - 1]);
    if first.start != last.start {
        READ_APART
    } else if width > 1 && (stretch.spot(index).address - first.start) % 2 == 1 {
        UNALIGNED
    } else {
        0
    }
}
