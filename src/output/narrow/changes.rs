//! `--changes`: keeps only the values that differ from the last that was shown.

use std::{
    hash::{BuildHasher, Hash, RandomState},
    str::FromStr,
};

use rustc_hash::FxHashMap;

use crate::{
    analysis::only::Only,
    model::{Cell, Reading, Transaction, Value, ValueRole},
};

/// `--deadband`: a change that is too small to be shown.
#[derive(Clone, Debug)]
pub struct DeadBand {
    values: Only,
    width: Width,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Width {
    Absolute(f64),
    Percent(f64),
}

impl FromStr for DeadBand {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (values, width) = match text.rsplit_once('=') {
            Some((patterns, width)) => {
                (Only::parse(&[patterns.to_owned()]).map_err(|why| why.to_string())?, width)
            }
            None => (Only::default(), text),
        };
        let size = |text: &str| text.trim().parse().ok().filter(|it| (0.0..f64::MAX).contains(it));
        let width = match width.trim().strip_suffix('%') {
            Some(percent) => size(percent).map(Width::Percent),
            None => size(width).map(Width::Absolute),
        };
        Ok(Self { values, width: width.ok_or("expected a size such as 0.5, 2% or voltage_*=0.5")? })
    }
}

impl Width {
    /// `precision` is that of the numbers: 230.6 and 230.1 are 0.5 apart, though their floats are not.
    fn holds(self, shown: f64, new: f64, precision: f64) -> bool {
        let width = match self {
            Self::Absolute(width) => width,
            Self::Percent(percent) => shown.abs() * percent / 100.0,
        };
        (new - shown).abs() <= width + shown.abs().max(new.abs()) * precision
    }
}

/// What was last shown of a value. Most are kept as hashes, so that all have the same small size.
#[derive(Clone, Copy, PartialEq)]
enum Last {
    Hash(u64),
    /// One that has a dead band.
    Number(f64),
}

pub struct Changes {
    last: FxHashMap<u64, Last>,
    dead_bands: Vec<DeadBand>,
    hasher: RandomState,
    forgot: bool,
}

impl Changes {
    /// How many values are remembered: over 1,600 for each of 247 units, in 13 MB.
    pub const LIMIT: usize = 400_000;

    pub fn new(dead_bands: Vec<DeadBand>) -> Self {
        Self { last: FxHashMap::default(), dead_bands, hasher: RandomState::new(), forgot: false }
    }

    /// Removes the named values and the cells that did not change, unless all are wanted. Returns
    /// `false` if the exchange carried data and none of it is new. A failed exchange is kept whole.
    pub fn narrow(
        &mut self,
        exchange: &mut Transaction,
        cells: &mut Vec<Cell>,
        wants_all: bool,
    ) -> bool {
        if exchange.status.is_problem() || cells.is_empty() && exchange.values().is_empty() {
            return true;
        }
        let place = (exchange.key(), exchange.function.table());
        cells.retain(|cell| {
            let key = (place, cell.operation, cell.address);
            let band = self.band(|values| !cell.table.holds_bits() && values.keeps_cell(cell));
            let number = f64::from(cell.value);
            self.is_new(
                key,
                Last::Number(number),
                |shown| band.is_some_and(|band| band.holds(shown, number, 0.0)),
                wants_all,
            )
        });
        let mut dissection = exchange.dissection.take();
        if let Some(dissection) = &mut dissection {
            dissection.values.retain(|value| {
                let key = (place, value.operation, value.address, &value.name);
                let band = self.band(|values| values.keeps_value(exchange, value));
                let Some((band, (number, precision))) = band.zip(measured(value)) else {
                    let reading = (value.reading.to_string(), &value.state, &value.unit);
                    let now = Last::Hash(self.hasher.hash_one(reading));
                    return self.is_new(key, now, |_| false, wants_all);
                };
                let is_near = |shown| band.holds(shown, number, precision);
                self.is_new(key, Last::Number(number), is_near, wants_all)
            });
        }
        exchange.dissection = dissection;
        !cells.is_empty() || !exchange.values().is_empty()
    }

    pub fn clear(&mut self) {
        self.last.clear();
    }

    /// Whether [`Changes::LIMIT`] was passed, so that some values came again unchanged.
    pub fn forgot(&self) -> bool {
        self.forgot
    }

    fn band(&self, fits: impl Fn(&Only) -> bool) -> Option<Width> {
        self.dead_bands.iter().rev().find(|band| fits(&band.values)).map(|band| band.width)
    }

    fn is_new(
        &mut self,
        key: impl Hash,
        now: Last,
        is_near: impl Fn(f64) -> bool,
        is_forced: bool,
    ) -> bool {
        let key = self.hasher.hash_one(key);
        match self.last.get(&key) {
            Some(&last) if last == now && !is_forced => return false,
            Some(&Last::Number(shown)) if is_near(shown) && !is_forced => return false,
            None if self.last.len() == Self::LIMIT => {
                self.clear();
                self.forgot = true;
            }
            _ => {}
        }
        self.last.insert(key, now);
        true
    }
}

/// The number of a value that can be near another, and its precision. A state or a bit set cannot.
fn measured(value: &Value) -> Option<(f64, f64)> {
    let precision = match value.reading {
        Reading::F32(_) => f32::EPSILON.into(),
        Reading::Decimal { .. } | Reading::F64(_) => 4.0 * f64::EPSILON,
        _ => return None,
    };
    let is_choice = value.text.is_some() || value.class.role == ValueRole::Status;
    Some((value.reading.as_f64().filter(|_| !is_choice)?, precision))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn past_the_limit_values_are_forgotten_and_that_is_known() {
        let mut changes = Changes::new(Vec::new());
        let mut is_new =
            |key: usize| (changes.is_new(key, Last::Hash(1), |_| false, false), changes.forgot());
        assert!((0..Changes::LIMIT).all(|key| is_new(key) == (true, false)));
        assert_eq!([is_new(0), is_new(Changes::LIMIT)], [(false, false), (true, true)]);
        assert_eq!(changes.last.len(), 1);
    }

    #[test]
    fn a_dead_band_is_a_size_or_a_share_and_never_negative() {
        let width = |text: &str| text.parse().map(|band: DeadBand| band.width).ok();
        assert_eq!(width("0.5"), Some(Width::Absolute(0.5)));
        assert_eq!(width("a*,8-9=2 %"), Some(Width::Percent(2.0)));
        assert_eq!(["-1", "nan", "inf%", "", "=1", "a="].map(width), [None; 6]);
    }
}
