//! Which raw numbers a display would show as the number that was typed.

use std::ops::RangeInclusive;

use super::forms::Cost;
use crate::{
    device::number::{Decimal, Scale},
    model::Reading,
};

/// Displays that cut the last digits off are fewer than those that round.
const CUT: Cost = 4;
/// A float that is not exactly the typed number. Few measured floats are.
const ROUNDED_FLOAT: Cost = 2;
/// An integer with digits that the display would have to drop, besides the cost of each digit.
const ROUNDED: Cost = 5;
/// For each place that the scale has more or fewer than were typed.
const PLACE: Cost = 2;
/// A float this small is an integer misread, and would pass for 0.
const TINY: f64 = 1e-9;

/// The typed number, as seen through one scale.
pub struct Target {
    scale: Scale,
    number: f64,
    step: f64,
    exact: Option<i128>,
    rounded: RangeInclusive<i128>,
    cut: RangeInclusive<i128>,
    /// What it costs that the scale has other places than were typed.
    places: Cost,
}

impl Target {
    /// `number` has at most 20 digits and places, and `scale` at most 8 places, so all of this fits.
    pub fn new(number: Decimal, scale: Scale) -> Self {
        let own_places = scale.factor().places.max(scale.offset().places);
        // One place more, for half a step.
        let places = number.places.max(own_places) + 1;
        let digits = |of: Decimal| of.digits * 10i128.pow((places - of.places).into());
        let (factor, offset) = (digits(scale.factor()), digits(scale.offset()));
        let (wanted, step) = (digits(number), digits(Decimal { digits: 1, ..number }));
        let raw = |least: i128, most: i128| {
            -(offset - least).div_euclid(factor)..=(most - offset).div_euclid(factor)
        };
        let below = if wanted <= 0 { step - 1 } else { 0 };
        let above = if wanted >= 0 { step - 1 } else { 0 };
        Self {
            scale,
            number: number.as_f64(),
            step: number.step(),
            exact: raw(wanted, wanted).next(),
            rounded: raw(wanted - step / 2, wanted + step / 2),
            cut: raw(wanted - below, wanted + above),
            places: PLACE * Cost::from(own_places.abs_diff(number.places).min(3)),
        }
    }

    /// Every integer that fits lies in this range, which is empty if none does.
    pub fn bounds(&self) -> RangeInclusive<i128> {
        let (rounded, cut) = (&self.rounded, &self.cut);
        *rounded.start().min(cut.start())..=*rounded.end().max(cut.end())
    }

    /// What it costs to take an unscaled reading for the typed number; `None` if it cannot be.
    pub fn fit(&self, raw: &Reading) -> Option<Cost> {
        match *raw {
            Reading::Decimal { digits, places: 0 } => self.fit_whole(digits),
            Reading::Bool(bit) => self.fit_whole(bit.into()),
            Reading::F32(raw) => self.fit_float(raw.into(), f32::EPSILON.into()),
            _ => self.fit_float(raw.as_f64()?, 4.0 * f64::EPSILON),
        }
    }

    fn fit_whole(&self, raw: i128) -> Option<Cost> {
        if self.exact == Some(raw) {
            Some(self.places)
        } else if self.rounded.contains(&raw) {
            Some(self.places + ROUNDED)
        } else {
            self.cut.contains(&raw).then_some(self.places + ROUNDED + CUT)
        }
    }

    fn fit_float(&self, raw: f64, precision: f64) -> Option<Cost> {
        if raw != 0.0 && raw.abs() < TINY {
            return None;
        }
        let value = self.scale.of_float(raw);
        let (distance, slack) = ((value - self.number).abs(), self.number.abs() * precision);
        if distance <= slack {
            Some(0)
        } else if distance <= self.step / 2.0 + slack {
            Some(ROUNDED_FLOAT)
        } else {
            let is_outwards = value.abs() > self.number.abs();
            (is_outwards && distance < self.step - slack).then_some(ROUNDED_FLOAT + CUT)
        }
    }
}
