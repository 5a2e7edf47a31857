//! What one unit's registers held in one capture.

use std::{collections::BTreeMap, sync::Arc};

use super::sample::Sample;
use crate::{
    analysis::registers::effective,
    modbus::Table,
    model::{Data, Operation, Reading, Transaction, Value},
};

/// How many samples of a value are kept.
const KEPT: usize = 48;

/// Reads and writes of a register are compared apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub is_written: bool,
    pub table: Table,
    pub address: u16,
}

impl Place {
    pub fn plus(self, offset: i16) -> Option<Self> {
        Some(Self { address: self.address.checked_add_signed(offset)?, ..self })
    }
}

/// The registers of one request. They are sampled together, so that wide values can be read.
pub struct Block {
    pub example: Transaction,
    first: Vec<u16>,
    has_moved: Vec<bool>,
    samples: Sample<Vec<u16>, KEPT>,
}

/// A field that a dissector names.
pub struct Named {
    pub place: Place,
    pub first: Value,
    pub has_moved: bool,
    pub samples: Sample<f64, KEPT>,
}

#[derive(Default)]
pub struct Contents {
    /// By the first register and the count.
    blocks: BTreeMap<(Place, u16), Block>,
    pub named: BTreeMap<(Place, Arc<str>), Named>,
}

impl Contents {
    /// `room` is how many more registers and fields may be kept. False if that was too few.
    pub fn observe(&mut self, exchange: &Transaction, room: &mut usize) -> bool {
        let mut fits = true;
        let mut take = |count: usize| {
            let left = room.checked_sub(count).inspect(|&left| *room = left);
            fits &= left.is_some();
            left.is_some()
        };
        for access in effective(exchange) {
            let (Some(address), Some(data)) = (access.address, access.data) else { continue };
            let words = match data {
                Data::Registers(words) => words,
                Data::Bits(bits) => bits.into_iter().map(u16::from).collect(),
            };
            let is_written = access.operation == Operation::Write;
            let start = Place { is_written, table: access.table, address };
            if !self.blocks.contains_key(&(start, access.count)) && !take(words.len()) {
                continue;
            }
            let block = self.blocks.entry((start, access.count)).or_insert_with(|| Block {
                example: exchange.clone(),
                first: words.clone(),
                has_moved: vec![false; words.len()],
                samples: Sample::default(),
            });
            for ((moved, first), word) in block.has_moved.iter_mut().zip(&block.first).zip(&words) {
                *moved |= first != word;
            }
            block.samples.add(|| words);
            let values = exchange.dissection.iter().flat_map(|dissection| &dissection.values);
            let is_shown =
                |it: &&Value| it.operation == access.operation && it.reading != Reading::Null;
            for value in values.filter(is_shown) {
                let place = Place { address: value.address, ..start };
                let key = (place, value.name.clone());
                if self.named.contains_key(&key) || take(1) {
                    let (first, samples) = (|| value.clone(), Sample::default);
                    let new =
                        || Named { place, first: first(), has_moved: false, samples: samples() };
                    let named = self.named.entry(key).or_insert_with(new);
                    named.has_moved |= named.first.reading != value.reading;
                    value.reading.as_f64().inspect(|&number| named.samples.add(|| number));
                }
            }
        }
        fits
    }

    /// Each register, in the request that shows it most often.
    pub fn columns(&self) -> BTreeMap<Place, Column<'_>> {
        let mut blocks: Vec<_> = self.blocks.iter().collect();
        blocks.sort_by_key(|(_, block)| block.samples.seen());
        let mut columns = BTreeMap::<Place, Column<'_>>::new();
        for (&(start, _), block) in blocks {
            for (index, address) in (start.address..=u16::MAX).take(block.first.len()).enumerate() {
                let (place, word) = (Place { address, ..start }, block.first[index]);
                let elsewhere = columns.get(&place).is_some_and(|it| it.steady() != Some(word));
                let has_moved = block.has_moved[index] || elsewhere;
                columns.insert(place, Column { block, index, has_moved, named: None });
            }
        }
        for named in self.named.values() {
            let places = (0..named.first.width).filter_map(|at| named.place.plus(at as i16));
            for place in places {
                columns.entry(place).and_modify(|column| _ = column.named.get_or_insert(named));
            }
        }
        columns
    }
}

/// One register through one capture.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub block: &'a Block,
    /// Its place in the block.
    pub index: usize,
    has_moved: bool,
    /// The field that it is a part of.
    pub named: Option<&'a Named>,
}

impl<'a> Column<'a> {
    /// Its word, if it never had another.
    pub fn steady(&self) -> Option<u16> {
        (!self.has_moved).then(|| self.block.first[self.index])
    }

    pub fn seen(&self) -> u64 {
        self.block.samples.seen()
    }

    /// The words from this register to the end of its request, for each sample, oldest first.
    pub fn samples(&self) -> impl Iterator<Item = &'a [u16]> + use<'a> {
        let index = self.index;
        self.block.samples.items().iter().map(move |words| &words[index..])
    }
}
