//! The places and codings that fit every clue so far.

use std::collections::BTreeMap;

use super::{
    Clue, Image, Probe, Spot, Trend, Way,
    forms::{Cost, FAIR, FORMS, SCALES, ScaleSet, USUAL, is_measurable, members},
    image::Stretch,
    probe::{NAMED, placing},
};
use crate::model::{Reading, Time, Value};

/// One reading of one place that fits.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub how: How,
    pub cost: Cost,
    /// When the place was seen so.
    pub time: Option<Time>,
}

/// It is kept small, since a search for 0 has dozens for each empty register.
#[derive(Clone, Debug)]
pub(super) enum How {
    /// `form` and `scale` count in [`FORMS`] and [`SCALES`]. Every one of `scales` fits, and
    /// `scale` is the likeliest.
    Number {
        form: u8,
        scale: u8,
        scales: ScaleSet,
        words: [u16; 4],
    },
    Spelled(Box<(Way, Reading)>),
    /// A named field, as its dissector reads it.
    Field(Box<Value>),
}

impl How {
    pub fn number(form: usize, own: &[u16], scales: ScaleSet, scale: usize) -> Self {
        let mut words = [0; 4];
        words[..own.len()].copy_from_slice(own);
        Self::Number { form: form as u8, scale: scale as u8, scales, words }
    }

    pub fn way(&self) -> Option<Way> {
        match self {
            Self::Number { form, scale, .. } => {
                let scale = SCALES[usize::from(*scale)].0;
                Some(Way { scale, ..FORMS[usize::from(*form)].way.clone() })
            }
            Self::Spelled(spelled) => Some(spelled.0.clone()),
            Self::Field(_) => None,
        }
    }

    pub fn width(&self) -> u16 {
        match self {
            Self::Number { form, .. } => FORMS[usize::from(*form)].way.width(),
            Self::Spelled(spelled) => spelled.0.width(),
            Self::Field(field) => field.width,
        }
    }

    pub fn reading(&self) -> Reading {
        match self {
            Self::Number { words, .. } => {
                self.way().and_then(|way| way.read(words)).unwrap_or(Reading::Null)
            }
            Self::Spelled(spelled) => spelled.1.clone(),
            Self::Field(field) => field.reading.clone(),
        }
    }

    /// Whether both read the same bits as the same type.
    fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number { form, .. }, Self::Number { form: other, .. }) => form == other,
            (Self::Spelled(one), Self::Spelled(other)) => {
                one.0.raw_type.order == other.0.raw_type.order
            }
            (Self::Field(one), Self::Field(other)) => one.name == other.name,
            _ => false,
        }
    }

    /// The same way of reading, with what `image` has at `spot`.
    fn again(&self, spot: Spot, image: &Image) -> Option<Self> {
        Some(match self {
            &Self::Number { form, scale, scales, .. } => {
                Self::number(form.into(), &image.words(spot, self.width())?, scales, scale.into())
            }
            Self::Spelled(spelled) => {
                let reading = spelled.0.read(&image.words(spot, self.width())?)?;
                Self::Spelled(Box::new((spelled.0.clone(), reading)))
            }
            Self::Field(field) => {
                let mut fields = image.cell(spot)?.fields.iter();
                Self::Field(Box::new(fields.find(|now| now.name == field.name)?.clone()))
            }
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Search {
    pub(super) places: BTreeMap<Spot, Vec<Candidate>>,
}

impl Search {
    /// A trend has nothing to compare with yet, so as the first clue it lets everything pass.
    pub fn new(clue: &Clue, image: &Image) -> Self {
        let mut search = Self::default();
        match clue {
            Clue::Value(wanted) => {
                let probe = Probe::new(wanted);
                image.stretches().for_each(|stretch| search.look(&probe, &stretch));
            }
            Clue::Any | Clue::Trend(_) => image.stretches().for_each(|it| search.take_all(&it)),
        }
        search
    }

    /// Keeps what also fits `clue`, with the registers as they are in `image`.
    pub fn narrow(&mut self, clue: &Clue, image: &Image) {
        match clue {
            Clue::Value(_) => self.intersect(Self::new(clue, image)),
            Clue::Any => self.follow(None, image),
            Clue::Trend(trend) => self.follow(Some(*trend), image),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// Whether anything fits in a way that is not far-fetched.
    pub fn has_plain_match(&self) -> bool {
        self.has_match_within(USUAL)
    }

    /// The same, but for one oddity such as an offset, a single byte or BCD.
    pub fn has_fair_match(&self) -> bool {
        self.has_match_within(FAIR)
    }

    fn has_match_within(&self, cost: Cost) -> bool {
        self.places.values().flatten().any(|candidate| candidate.cost <= cost)
    }

    /// Adds what fits in `stretch`. Of two sightings of one candidate it keeps the better or later.
    pub fn look(&mut self, probe: &Probe, stretch: &Stretch<'_>) {
        let is_new = self.places.range(stretch.first..).next().is_none();
        probe.look(stretch, |index, found| {
            let known = self.places.entry(stretch.spot(index)).or_default();
            let like = |known: &&mut Candidate| known.how.is_like(&found.how);
            match if is_new { None } else { known.iter_mut().find(like) } {
                Some(known) if found.cost <= known.cost => *known = found,
                Some(_) => {}
                None => known.push(found),
            }
        });
    }

    /// Adds every register in the usual types. Rare ones would only let chance survive the trends.
    fn take_all(&mut self, stretch: &Stretch<'_>) {
        let holds_bits = stretch.first.table.holds_bits();
        for (index, cell) in stretch.cells.iter().enumerate() {
            let named = cell.fields.iter().map(|it| (How::Field(Box::new(it.clone())), NAMED));
            let raw = FORMS.iter().enumerate().filter_map(|(at, form)| {
                let is_usual = form.cost <= USUAL && form.is_for_bits() == holds_bits;
                let words = stretch.words.get(index..index + usize::from(form.way.width()))?;
                match is_usual.then(|| form.way.read(words))?? {
                    Reading::F32(float) if !is_measurable(float.into()) => None,
                    _ => Some((
                        How::number(at, words, form.scales, 0),
                        form.cost + placing(stretch, index, words.len()),
                    )),
                }
            });
            let all = named.chain(raw).map(|(how, cost)| Candidate { how, cost, time: cell.time });
            self.places.insert(stretch.spot(index), all.collect());
        }
    }

    /// Keeps what `later` has too, with a scale that fits both, and takes its readings.
    pub fn intersect(&mut self, mut later: Self) {
        later.keep(|spot, candidate| {
            let mut earlier = self.places.get(&spot).into_iter().flatten();
            let Some(earlier) = earlier.find(|it| it.how.is_like(&candidate.how)) else {
                return false;
            };
            if let (How::Number { scales: before, .. }, How::Number { scales, scale, .. }) =
                (&earlier.how, &mut candidate.how)
            {
                *scales &= before;
                let cost = |scale: usize| SCALES[scale].1;
                let Some(plainest) = members(*scales).min_by_key(|&it| cost(it)) else {
                    return false;
                };
                if *scales >> *scale & 1 == 0 {
                    candidate.cost += (cost(plainest) - cost((*scale).into())).max(0);
                    *scale = plainest as u8;
                }
            }
            candidate.cost = candidate.cost.max(earlier.cost);
            true
        });
        *self = later;
    }

    fn follow(&mut self, trend: Option<Trend>, image: &Image) {
        self.keep(|spot, candidate| {
            let Some(now) = candidate.how.again(spot, image) else { return false };
            let (before, after) = (candidate.how.reading(), now.reading());
            (candidate.how, candidate.time) = (now, image.cell(spot).and_then(|cell| cell.time));
            let numbers = before.as_f64().zip(after.as_f64());
            match trend {
                None => true,
                Some(Trend::Up) => numbers.is_some_and(|(before, after)| after > before),
                Some(Trend::Down) => numbers.is_some_and(|(before, after)| after < before),
                Some(Trend::Stayed) => after == before,
                Some(Trend::Changed) => after != before,
            }
        });
    }

    fn keep(&mut self, mut is_kept: impl FnMut(Spot, &mut Candidate) -> bool) {
        self.places.retain(|&spot, candidates| {
            candidates.retain_mut(|candidate| is_kept(spot, candidate));
            !candidates.is_empty()
        });
    }
}
