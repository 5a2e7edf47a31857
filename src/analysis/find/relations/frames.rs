//! All registers at a limited number of moments, spread evenly over a capture of any length.

use std::collections::BTreeMap;

use crate::{
    analysis::find::{Image, Spot, is_measurable},
    device::{RawType, field::Kind, number::Scale},
    model::Time,
};

/// When there are this many, every second one is dropped.
const MAX_FRAMES: usize = 256;

/// The words of each stretch of registers, by its first.
#[derive(Clone, Default)]
struct Words(BTreeMap<Spot, Vec<u16>>);

impl Words {
    fn of(image: &Image) -> Self {
        Self(image.stretches().map(|stretch| (stretch.first, stretch.words)).collect())
    }

    fn from(&self, spot: Spot) -> Option<&[u16]> {
        let (first, words) = self.0.range(..=spot).next_back()?;
        let is_same_table = (first.unit, first.table) == (spot.unit, spot.table);
        is_same_table.then(|| words.get(usize::from(spot.address - first.address)..))?
    }
}

/// A register is polled a little before a moment or a little after it, and either may be nearer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Polled {
    Before,
    After,
}

pub struct Frame {
    /// How many moments came before it, kept or not.
    pub count: u64,
    pub time: Option<Time>,
    /// The known value, where there is one.
    pub value: f64,
    before: Words,
    /// As they are at the next moment.
    after: Option<Words>,
}

#[derive(Default)]
pub struct Frames {
    pub all: Vec<Frame>,
    moments: u64,
    /// One moment in 2 to the power of this is kept.
    thinning: u32,
}

impl Frames {
    /// Ends the last frame with `image`. It is called just before the next moment.
    pub fn close(&mut self, image: &Image) {
        if let Some(last) = self.all.last_mut() {
            last.after.get_or_insert_with(|| Words::of(image));
        }
    }

    pub fn add(&mut self, time: Option<Time>, value: f64, image: &Image) {
        let count = self.moments;
        self.moments += 1;
        if self.all.len() == MAX_FRAMES {
            self.thinning += 1;
            self.all.retain(|frame| frame.count.trailing_zeros() >= self.thinning);
        }
        if count.trailing_zeros() >= self.thinning {
            self.all.push(Frame { count, time, value, before: Words::of(image), after: None });
        }
    }

    /// What `spot` holds in each frame, as a type. It is NaN where it had not been seen, and `None`
    /// if it never moves, or is a float that nothing measures.
    pub fn series(&self, spot: Spot, as_type: &RawType, polled: Polled) -> Option<Vec<f64>> {
        let (coding, is_float) = (as_type.coding(), matches!(as_type.kind, Kind::Float(_)));
        let number = |frame: &Frame| {
            let words =
                if polled == Polled::Before { Some(&frame.before) } else { frame.after.as_ref() };
            let own = words.and_then(|words| words.from(spot)?.get(..as_type.width().into()));
            let Some(own) = own else { return Some(f64::NAN) };
            coding
                .read(own, Scale::NONE)
                .ok()?
                .as_f64()
                .filter(|&it| !is_float || is_measurable(it))
        };
        let series: Vec<_> = self.all.iter().map(number).collect::<Option<_>>()?;
        let mut seen = series.iter().filter(|number| !number.is_nan());
        let first = seen.next()?;
        seen.any(|other| other != first).then_some(series)
    }

    /// Whether a register is seen to change.
    pub fn moves(&self, spot: Spot) -> bool {
        let mut words = self.all.iter().filter_map(|frame| frame.before.from(spot)?.first());
        words.next().is_some_and(|first| words.any(|word| word != first))
    }
}
