//! Where a value lay in one capture, and whether another is the same quantity in other dress.

use super::contents::{Column, Named};
use crate::{
    analysis::find::is_measurable,
    device::{RawType, field::Kind, number::Scale},
    model::Reading,
};

/// Fewer samples do not show where a value lies.
const FEWEST: usize = 8;
/// How much wider one capture's spread may be than the other's.
const SPREAD_FACTOR: f64 = 5.0;
const TENFOLD_SPREAD_FACTOR: f64 = 3.0;
/// The same for the rates of two counters.
const RATE_FACTOR: f64 = 2.5;

/// The sizes of a value that keeps one sign.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub is_negative: bool,
    /// A sixteenth of the samples at each end is left out.
    pub low: f64,
    pub median: f64,
    pub high: f64,
    /// The worth of its last digit; 0 for a float.
    pub step: f64,
    /// For a value that only rises or only falls: over how many polls.
    pub run: Option<f64>,
}

impl Spread {
    /// `None` for too few samples, and for a value that touches zero.
    fn of(mut numbers: Vec<f64>, step: f64, polls: u64) -> Option<Self> {
        let moves = |way: fn(&f64, &f64) -> bool| numbers.windows(2).any(|it| way(&it[0], &it[1]));
        let run = (moves(f64::lt) != moves(f64::gt)).then_some(polls as f64);
        numbers.sort_by(f64::total_cmp);
        let (last, trim) = (numbers.len().checked_sub(1)?, numbers.len() / 16);
        let (least, most) = (numbers[trim], numbers[last - trim]);
        let (is_negative, median) = (most < 0.0, numbers[last / 2].abs());
        let (low, high) = if is_negative { (-most, -least) } else { (least, most) };
        (numbers.len() >= FEWEST && low > 0.0).then_some(Self {
            is_negative,
            low,
            median,
            high,
            step,
            run,
        })
    }

    pub fn of_named(named: &Named) -> Option<Self> {
        let step = match named.first.reading {
            Reading::Decimal { places, .. } => 0.1f64.powi(places.into()),
            Reading::F32(_) | Reading::F64(_) => 0.0,
            _ => return None,
        };
        let numbers = named.samples.items().to_vec();
        Self::of(numbers, step, named.samples.seen()).filter(|_| named.first.text.is_none())
    }

    /// Floats count only if every one of them could be a measurement.
    pub fn of_raw(column: &Column<'_>, as_type: &RawType) -> Option<Self> {
        let is_float = matches!(as_type.kind, Kind::Float(_));
        Self::of(numbers(column, as_type)?, if is_float { 0.0 } else { 1.0 }, column.seen())
    }

    pub fn signed_median(self) -> f64 {
        if self.is_negative { -self.median } else { self.median }
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// Whether `other`, divided by `factor`, lies where this does, and moves about as much. A load
    /// that goes from 20 W to 2000 W keeps its noise; a change of unit multiplies that as well.
    pub fn is_like(self, other: Self, factor: f64) -> bool {
        let [low, median, high] = [other.low, other.median, other.high].map(|it| it / factor);
        let is_tight = self.high <= 1.5 * self.low && high <= 1.5 * low;
        // A counter has moved on, and the greater the factor, the less can chance meet it.
        let leeway = match factor {
            // Two constants have no noise to compare, so they must agree closely.
            _ if self.width() == 0.0 && other.width() == 0.0 => 1.0001,
            ..=10.0 => 1.05,
            _ => 1.2,
        };
        let lies_alike = if is_tight {
            low <= leeway * self.high + self.step && self.low <= leeway * high + self.step
        } else {
            (low..=high).contains(&self.median) && (self.low..=self.high).contains(&median)
        };
        let polls = self.run.zip(other.run).map_or(1.0, |(own, other)| own / other);
        let (own, others) = (self.width(), (high - low) * polls);
        let (most, last_digit) = match self.run.or(other.run) {
            // A counter passes through every size, so its rate must have been multiplied too.
            Some(_) if factor < 1000.0 => (RATE_FACTOR, 0.0),
            // A load often grows tenfold, and its noise then differs by just that.
            _ if factor == 10.0 && own > 3.0 * self.step => (TENFOLD_SPREAD_FACTOR, self.step),
            _ => (SPREAD_FACTOR, self.step),
        };
        lies_alike && own <= most * others && others <= most * (own + last_digit)
    }

    /// Whether the two have the same sign, and ranges that come within `factor` of each other.
    pub fn is_near(self, other: Self, factor: f64) -> bool {
        self.is_negative == other.is_negative
            && self.low <= factor * other.high
            && other.low <= factor * self.high
    }
}

/// Each sample, read as a type. `None` if one cannot be, or is a float that nothing measures.
pub fn numbers(column: &Column<'_>, as_type: &RawType) -> Option<Vec<f64>> {
    let (coding, is_float) = (as_type.coding(), matches!(as_type.kind, Kind::Float(_)));
    let number = |words: &[u16]| {
        let reading = coding.read(words.get(..as_type.width().into())?, Scale::NONE).ok()?;
        reading.as_f64().filter(|&it| !is_float || is_measurable(it))
    };
    column.samples().map(number).collect()
}
