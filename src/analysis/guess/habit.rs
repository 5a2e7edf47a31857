//! What a device keeps to: one word order, and values of a few sizes, with like next to like.

use std::array;

use super::candidate::{Bits, Candidate, Role};
use crate::device::field::{Kind, Order};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// An integer of 16 bits.
    Short,
    /// An integer of 32 bits.
    Whole,
    /// A float of 32 bits.
    Float,
    /// Any number of 64 bits.
    Long,
}

impl Family {
    pub const ALL: [Self; 4] = [Self::Short, Self::Whole, Self::Float, Self::Long];

    pub fn of(kind: &Kind) -> Option<Self> {
        Some(match kind {
            Kind::Text(_) | Kind::Time(_) | Kind::Version(_) | Kind::Sum(_) => return None,
            Kind::Float(2) | Kind::QuadrantFactor => Self::Float,
            _ if kind.width() == 1 => Self::Short,
            _ if kind.width() == 2 => Self::Whole,
            _ => Self::Long,
        })
    }
}

/// The word order of a unit's integers and that of its floats, with the cost of that habit.
pub const ORDERS: [(Order, Order, Bits); 6] = [
    (Order::Abcd, Order::Abcd, 0.0),
    (Order::Cdab, Order::Cdab, 1.5),
    (Order::Abcd, Order::Cdab, 3.3),
    (Order::Cdab, Order::Abcd, 5.0),
    (Order::Badc, Order::Badc, 8.0),
    (Order::Dcba, Order::Dcba, 8.0),
];
/// For each number that is in another order than the unit's.
const OTHER_ORDER: Bits = 10.0;

/// The share of each [`Family`] in a table: of a drive or a sensor, of an inverter, of a meter
/// that counts in integers, and of one that counts in floats.
pub const MIXES: [[f32; 4]; 4] = [
    [0.985, 0.012, 0.002, 0.001],
    [0.60, 0.36, 0.03, 0.01],
    [0.12, 0.78, 0.02, 0.08],
    [0.04, 0.04, 0.88, 0.04],
];
/// The chance that a value is simply of the same family as the one before it.
const LIKE_THE_LAST: f32 = 0.4;

pub struct Habit {
    whole_order: Order,
    float_order: Order,
    /// By the family of the last number, and that of the next.
    turns: [[Bits; 4]; 4],
}

impl Habit {
    pub fn new(whole_order: Order, float_order: Order, mix: [f32; 4]) -> Self {
        let turn = |last: usize, next: usize| {
            -((1.0 - LIKE_THE_LAST) * mix[next] + LIKE_THE_LAST * f32::from(last == next)).log2()
        };
        let turns = array::from_fn(|last| array::from_fn(|next| turn(last, next)));
        Self { whole_order, float_order, turns }
    }

    pub fn order(&self, family: Family) -> Order {
        if family == Family::Float { self.float_order } else { self.whole_order }
    }

    /// The whole cost of `candidate` after a number of the family `last`, and the last family then.
    #[inline]
    pub fn step(&self, last: Family, candidate: &Candidate) -> (Bits, Family) {
        let (extra, next) = match candidate.role {
            Role::Other => (0.0, last),
            // Among wide values, the unused ones are wide too.
            Role::Blank if (candidate.rows.len() == 1) == (last == Family::Short) => (0.0, last),
            Role::Blank => (Bits::INFINITY, last),
            Role::Number(next) => {
                let is_float = matches!(candidate.raw_type.kind, Kind::Float(_));
                let usual = if is_float { self.float_order } else { self.whole_order };
                let is_odd = next != Family::Short && candidate.raw_type.order != usual;
                (self.turns[last as usize][next as usize] + OTHER_ORDER * f32::from(is_odd), next)
            }
        };
        (candidate.cost + extra, next)
    }
}
