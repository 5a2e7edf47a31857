//! Registers as an integer: its sign, its markers, and how well its history suits one.

use super::{
    candidate::{Bits, Row},
    clock,
};
use crate::{
    analysis::evidence::{Series, Special, Trace, signed},
    device::{
        RawType,
        field::{Kind, Order},
    },
};

/// For a value that is at times "no reading".
pub const MARKER: Bits = 4.0;
const NEGATIVE: Bits = 2.5;
/// For a value that is close to the one before it, as those of three phases are.
const LIKE_NEIGHBOUR: Bits = 4.5;

/// A series read as an integer.
pub struct Whole {
    pub is_signed: bool,
    pub markers: Vec<u64>,
    /// The bits of its greatest size.
    pub size: u32,
}

impl Whole {
    pub fn of(series: &Series, bits: u32) -> Self {
        let ones = Special::AllOnes.pattern(bits);
        let (middle, sixteenth) = (ones / 2, ones / 16);
        let (lower, upper) = (series.span(false), series.span(true));
        // A number passes from one half to the other at zero, or else in the middle.
        let mut is_signed = match (lower, upper) {
            (_, None) => false,
            // Nothing but a measurement goes far below zero.
            (None, Some([least, _])) if Motion::of(series) == Motion::Wanders => {
                least > ones - 3 * sixteenth
            }
            (None, Some([least, _])) => least > ones - sixteenth,
            (Some([_, most]), Some([least, _])) => {
                least - most > 4 * sixteenth && least > middle + sixteenth
            }
        };
        let nears_middle = lower.is_some_and(|[_, most]| most > middle - sixteenth / 4)
            || upper.is_some_and(|[least, _]| least < middle + sixteenth / 4);
        let reach = 4 << (series.usual_step_bits() as u32).min(bits - 4);
        let nears_zero = lower.is_some_and(|[least, _]| least <= reach);
        // A value that wobbles about 0 passes -1 as it does any other number.
        is_signed |= series.has(Special::AllOnes)
            && upper.is_none()
            && nears_zero
            && series.falls > 0
            && lower.is_some_and(|[_, most]| most <= reach);
        let is_marker = |special: &Special| match special {
            Special::Zero => false,
            Special::SignOnly | Special::AllButSign => !nears_middle,
            Special::AllOnes => !is_signed && upper.is_none_or(|[_, most]| most < ones - sixteenth),
        };
        let seen = Special::ALL.into_iter().filter(|&special| series.has(special));
        let markers: Vec<_> = seen.filter(is_marker).map(|it| it.pattern(bits)).collect();
        let size = |it| if is_signed { signed(it, bits).unsigned_abs() } else { it };
        let greatest = series.corners(bits).filter(|it| !markers.contains(it)).map(size).max();
        Self { is_signed, size: greatest.unwrap_or(0).max(1).ilog2() + 1, markers }
    }

    fn kind(&self, width: u16) -> Kind {
        if self.is_signed { Kind::Signed(width) } else { Kind::Unsigned(width) }
    }

    /// Naming a number takes its length, and then its bits after the first.
    fn level(&self, width: u16) -> Bits {
        let length = match (width, self.size) {
            (1, ..=13) => 3.7,
            (1, 14) => 4.8,
            (1, 15) => 5.4,
            (1, _) => 6.6,
            (_, ..=5) => 5.5,
            (_, ..=24) => 4.3,
            (_, ..=27) => 5.5,
            (2, _) => 8.0,
            (_, ..=40) => 7.0,
            (_, size) => size as Bits - 30.0,
        };
        length + (self.size - 1) as Bits
    }

    fn oddities(&self) -> Bits {
        NEGATIVE * Bits::from(self.is_signed) + MARKER * self.markers.len() as Bits
    }
}

/// How a series moves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Motion {
    Still,
    /// It rose once or twice, which anything may do.
    Rose,
    /// It only rises, but for a rare reset.
    Counts,
    Wanders,
}

impl Motion {
    pub fn of(series: &Series) -> Self {
        match (series.rises, series.falls) {
            (0, 0) => Self::Still,
            (1..=3, 0) => Self::Rose,
            (rises, falls) if falls <= rises / 16 => Self::Counts,
            _ => Self::Wanders,
        }
    }
}

/// A register as a value of its own. `before` is the register before it in the frame.
pub fn short(trace: &Trace, before: Option<&Trace>) -> (RawType, Bits) {
    let series = trace.alone();
    let whole = Whole::of(series, 16);
    let like_neighbour = before.map_or(Bits::INFINITY, |before| {
        LIKE_NEIGHBOUR + (2.0 * f32::from(before.word.abs_diff(trace.word)) + 1.0).log2()
    });
    let level = whole.level(1);
    let level = if trace.word > 0xFF { level.min(like_neighbour.max(level - 6.0)) } else { level };
    // The low word of a wider value leaps about in a way that no measurement does.
    let wildness = (2.0 * (series.usual_step_bits() - 11.0)).clamp(0.0, 6.0);
    let motion = match Motion::of(series) {
        Motion::Still => 1.3,
        Motion::Rose => 2.5,
        Motion::Counts => 3.5,
        Motion::Wanders => 1.0 + wildness * (series.steps() as Bits / 4.0).min(1.0),
    };
    (RawType::new(whole.kind(1), Order::Abcd), level + whole.oddities() + motion)
}

/// Two or four registers as one integer.
pub fn wide(own: &[Row<'_>], order: Order) -> Option<(Kind, Bits)> {
    let width = own.len() as u16;
    let series = own[0].trace.series(width, order)?;
    let whole = Whole::of(series, 16 * u32::from(width));
    let motion = match Motion::of(series) {
        Motion::Still => 1.3,
        Motion::Rose => 1.9,
        Motion::Counts if whole.is_signed => 7.0,
        Motion::Counts => 1.8,
        // Hardly anything is measured in 64 bits, or holds steady to one part in 4,000.
        Motion::Wanders => {
            let steadiness = whole.size as Bits - series.usual_step_bits();
            // A low word that leaps about would soon run over into a high word that is not 0.
            let leaps =
                series.upper_steps == 0 && whole.size > 16 && series.usual_step_bits() > 12.0;
            let unmoved = if leaps { series.steps().min(10) as Bits } else { 0.0 };
            1.0 + 1.5 * (steadiness - 12.0).max(0.0) + 3.0 * Bits::from(width > 2) + unmoved
        }
    };
    let cost = whole.level(width) + whole.oddities() + motion + coupling(series);
    let cost = cost + spare_room(&whole, series) + roughness(own, order);
    if width == 2 && clock::is_unix_time(own[0].trace, series) {
        return Some((Kind::Unix(2), cost - 10.0));
    }
    // The halves of a 64-bit number's series do not show whether its two low words belong together.
    let low_pair = if order == Order::Abcd { &own[own.len() - 2] } else { &own[0] };
    let inner = low_pair.trace.series(2, order).filter(|_| width > 2).map_or(0.0, coupling);
    Some((whole.kind(width), cost + inner))
}

/// Makers give 32 bits to what may need them. A power, which swings widely, may; a voltage, which
/// holds steady within 16 bits, never will.
fn spare_room(whole: &Whole, series: &Series) -> Bits {
    match series.span(false) {
        _ if whole.size > 16 || whole.is_signed || Motion::of(series) != Motion::Wanders => 0.0,
        Some([least, most]) if most - least < most / 8 && !series.has(Special::Zero) => 1.5,
        _ if whole.size > 8 => -1.2,
        _ => 0.0,
    }
}

/// Swapped bytes are believed only if they make the number move more smoothly.
fn roughness(own: &[Row<'_>], order: Order) -> Bits {
    let step = |order| own[0].trace.series(2, order).map_or(0.0, Series::usual_step_bits);
    match order {
        Order::Abcd | Order::Cdab => 0.0,
        Order::Badc => 3.0 * (step(order) - step(Order::Abcd)).max(0.0),
        Order::Dcba => 3.0 * (step(order) - step(Order::Cdab)).max(0.0),
    }
}

/// Whether the halves of a number have been seen to work together.
pub fn has_carried(series: &Series) -> bool {
    series.carries > 0
        && series.carries >= series.upper_steps / 4
        && series.jumps + series.lone_wraps <= series.carries / 4
}

/// What the moves of a number's halves say about their being one number; negative if they are.
pub fn coupling(series: &Series) -> Bits {
    if has_carried(series) {
        return -(8.0 * series.carries as Bits).min(20.0);
    }
    // A true number makes one large step in 32 look like a jump, by chance.
    let jumps = (series.jumps as Bits - series.upper_steps as Bits / 8.0).max(0.0);
    let lone_wraps = (series.lone_wraps as Bits - series.steps() as Bits / 64.0).max(0.0);
    (6.0 * jumps + 4.0 * lone_wraps).min(30.0)
}
