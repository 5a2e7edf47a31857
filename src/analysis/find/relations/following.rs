//! The registers that follow a known value.

use std::collections::BTreeSet;

use super::{
    fit::Fit,
    frames::{Frames, Polled},
};
use crate::{
    analysis::{
        filter::Pattern,
        find::{
            Image, Spot, Way,
            forms::{FORMS, USUAL},
            probe::placing,
        },
        only::Only,
        registers::effective,
    },
    device::field::Kind,
    model::{Data, Transaction, UnitKey, Value},
};

/// How many other values that the name fits are remembered, to be listed.
const MAX_RIVALS: usize = 8;
/// A wide type is taken in place of a plainer one if it leaves only this much of the error.
const MUCH_BETTER: f64 = 0.5;

/// How the known value is picked out.
enum Known {
    Name(Pattern),
    Address(Only),
}

/// The known value, once it has been seen.
#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    pub spot: Spot,
    pub field: Option<Value>,
}

pub struct Following {
    known: Known,
    pub reference: Option<Reference>,
    /// Other values that the name or the address fits.
    pub rivals: Vec<Reference>,
    pub image: Image,
    frames: Frames,
}

/// `way` reads the register as the known value.
#[derive(Clone, Debug)]
pub struct Follower {
    pub spot: Spot,
    pub way: Way,
    /// The typical distance from the known value.
    pub error: f64,
    pub points: usize,
}

impl Reference {
    fn is(&self, other: &Self) -> bool {
        let name = |it: &Self| it.field.as_ref().map(|field| field.name.clone());
        self.spot == other.spot && name(self) == name(other)
    }
}

impl Following {
    /// `known` is a value's name or label, or an address as `--only` takes it.
    pub fn new(known: &str) -> Result<Self, String> {
        let known = if known.starts_with(|c: char| c.is_ascii_digit()) || known.contains(':') {
            Known::Address(Only::parse(&[known.to_owned()]).map_err(|error| error.to_string())?)
        } else {
            Known::Name(Pattern::new(known))
        };
        let (image, frames) = Default::default();
        Ok(Self { known, reference: None, rivals: Vec::new(), image, frames })
    }

    pub fn is_by_address(&self) -> bool {
        matches!(self.known, Known::Address(_))
    }

    /// `may_be_known` says that the exchange is with a unit that the known value may belong to.
    pub fn observe(&mut self, exchange: &Transaction, may_be_known: bool) {
        let mut value = None;
        for (found, number) in may_be_known.then(|| self.known_in(exchange)).into_iter().flatten() {
            if self.reference.get_or_insert_with(|| found.clone()).is(&found) {
                value = Some(number);
            } else if self.rivals.len() < MAX_RIVALS && !self.rivals.iter().any(|it| it.is(&found))
            {
                self.rivals.push(found);
            }
        }
        value.inspect(|_| self.frames.close(&self.image));
        self.image.observe(exchange);
        value.inspect(|&value| self.frames.add(exchange.time(), value, &self.image));
    }

    fn known_in(&self, exchange: &Transaction) -> Vec<(Reference, f64)> {
        let mut found = Vec::new();
        for access in effective(exchange) {
            let spot = |address| Spot { unit: exchange.key(), table: access.table, address };
            match (&self.known, access.address, &access.data) {
                (Known::Name(name), ..) => {
                    let values = exchange.dissection.iter().flat_map(|it| &it.values);
                    let values = values.filter(|it| it.operation == access.operation);
                    for value in
                        values.filter(|it| name.matches(&it.name) || name.matches(&it.label))
                    {
                        let reference =
                            Reference { spot: spot(value.address), field: Some(value.clone()) };
                        found.extend(value.reading.as_f64().map(|number| (reference, number)));
                    }
                }
                (Known::Address(only), Some(start), Some(data)) => {
                    let addresses = (start..=u16::MAX).take(access.count.into()).enumerate();
                    for (index, at) in
                        addresses.filter(|&(_, at)| only.keeps_any_of(access.table, at..=at))
                    {
                        let number = match data {
                            Data::Registers(words) => words[index].cast_signed().into(),
                            Data::Bits(bits) => u8::from(bits[index]).into(),
                        };
                        found.push((Reference { spot: spot(at), field: None }, number));
                    }
                }
                _ => {}
            }
        }
        found
    }

    /// The known value in each frame. A raw register is signed if that keeps it closer together.
    fn known_series(&self) -> Vec<f64> {
        let signed: Vec<_> = self.frames.all.iter().map(|frame| frame.value).collect();
        let unsigned: Vec<_> = signed.iter().map(|it| it.rem_euclid(65_536.0)).collect();
        let width = |series: &[f64]| {
            series.iter().copied().fold(f64::MIN, f64::max)
                - series.iter().copied().fold(f64::MAX, f64::min)
        };
        let is_raw = matches!(self.known, Known::Address(_));
        if is_raw && width(&unsigned) < width(&signed) { unsigned } else { signed }
    }

    pub fn has_moved(&self) -> bool {
        self.frames.all.windows(2).any(|pair| pair[0].value != pair[1].value)
    }

    /// Those that follow most closely come first.
    pub fn finish(&mut self, is_wanted: impl Fn(UnitKey) -> bool) -> Vec<Follower> {
        self.frames.close(&self.image);
        let (known, frames) = (self.known_series(), &self.frames);
        let own = self.reference.iter().flat_map(|it| {
            let width = it.field.as_ref().map_or(1, |field| field.width);
            (it.spot.address..=u16::MAX)
                .take(width.into())
                .map(|address| Spot { address, ..it.spot })
        });
        let mut taken: BTreeSet<Spot> = own.collect();
        let mut found = Vec::new();
        for stretch in self.image.stretches().filter(|stretch| is_wanted(stretch.first.unit)) {
            let moves: Vec<_> =
                (0..stretch.words.len()).map(|at| frames.moves(stretch.spot(at))).collect();
            let holds_bits = stretch.first.table.holds_bits();
            let forms =
                FORMS.iter().filter(|it| it.cost <= USUAL && it.is_for_bits() == holds_bits);
            for (index, form) in
                forms.flat_map(|form| (0..moves.len()).map(move |index| (index, form)))
            {
                let (spot, width) = (stretch.spot(index), usize::from(form.way.width()));
                if !moves.get(index..index + width).is_some_and(|own| own.contains(&true)) {
                    continue;
                }
                let is_float = matches!(form.coding.kind, Kind::Float(_));
                let fit = |polled| {
                    let series = frames.series(spot, &form.way.raw_type, polled)?;
                    Fit::of(&frames.all, &known, &series, if is_float { 0.0 } else { 1.0 })
                };
                let fits = [Polled::Before, Polled::After].into_iter().filter_map(fit);
                let Some(Fit { scale, error, points }) =
                    fits.min_by(|a, b| a.error.total_cmp(&b.error))
                else {
                    continue;
                };
                // Half of a float follows too, and is never what is meant.
                let cost = placing(&stretch, index, width)
                    + if is_float { form.cost - USUAL } else { form.cost };
                found.push((
                    cost,
                    Follower { spot, way: Way { scale, ..form.way.clone() }, error, points },
                ));
            }
        }
        found.sort_by_key(|(cost, _)| *cost);
        let spots = |it: &Follower| {
            let Spot { unit, table, address } = it.spot;
            (address..=u16::MAX).take(it.way.width().into()).map(move |address| Spot {
                unit,
                table,
                address,
            })
        };
        let is_outdone = |one: &Follower| {
            let is_on_it =
                |other: &Follower| spots(other).any(|spot| spots(one).any(|own| own == spot));
            let is_wider = |other: &Follower| other.way.width() > one.way.width();
            found
                .iter()
                .any(|(_, it)| is_wider(it) && it.error < MUCH_BETTER * one.error && is_on_it(it))
        };
        let mut followers = Vec::new();
        for (_, follower) in found.iter().filter(|(_, follower)| !is_outdone(follower)) {
            if !spots(follower).any(|spot| taken.contains(&spot)) {
                taken.extend(spots(follower));
                followers.push(follower.clone());
            }
        }
        followers.sort_by(|one, other| one.error.total_cmp(&other.error));
        followers
    }
}
