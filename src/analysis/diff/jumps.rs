//! Values whose size jumped: by a power of ten, by a sign, or by an order of bytes.

use super::{Both, Code, contents::Column, spread::Spread};
use crate::device::{
    RawType,
    field::{Kind, Order},
};

/// A number of fewer steps is an enum or a count, for which 1 and 10 are just two values.
const FEWEST_STEPS: f64 = 10.0;
/// 32-bit integers of real devices stay below this.
const LONGEST: f64 = (1 << 24) as f64;

pub struct Jump {
    pub code: Code,
    /// What happened, to follow the value's name: `is 1000 times as large`.
    pub verb: String,
    pub medians: [f64; 2],
}

impl Jump {
    /// A change of scale or of sign.
    pub fn of([before, after]: [Option<Spread>; 2]) -> Option<Self> {
        let (before, after) = (before?, after?);
        let (small, large) =
            if before.median <= after.median { (before, after) } else { (after, before) };
        let factor = 10f64.powf((large.median / small.median).log10().round());
        if small.low < FEWEST_STEPS * small.step {
            return None;
        }
        let (code, verb) = if before.is_negative != after.is_negative {
            // One that merely drifts through zero comes close to it, or runs one way.
            let is_clear = |it: Spread| it.low > it.high / 10.0;
            let is_passing = before.run.or(after.run).is_some() && small.width() > small.low / 10.0;
            let is_mirrored = small.is_like(large, 1.0) && is_clear(before) && is_clear(after);
            // An unsigned word that passes 32767, as a counter does, reads as a signed one that flips.
            let is_wrap = small.step == 1.0
                && large.high <= 32_768.0
                && (large.high >= 16_384.0 || before.run.or(after.run).is_some());
            (is_mirrored && !is_passing && !is_wrap)
                .then(|| (Code::Sign, "has the other sign".to_owned()))?
        } else {
            let is_scaled = (10.0..=1e6).contains(&factor) && small.is_like(large, factor);
            let size = if after.median > before.median { "as large" } else { "smaller" };
            (is_scaled && large.low > 3.0 * small.high)
                .then(|| (Code::Scale, format!("is {factor} times {size}")))?
        };
        Some(Self { code, verb, medians: [before, after].map(Spread::signed_median) })
    }

    /// The same for raw registers, with the type in which it shows.
    pub fn of_raw(column: Both<'_, Column<'_>>) -> Option<(Self, RawType)> {
        let wide = |kind: Kind| [Order::Abcd, Order::Cdab].map(|it| RawType::new(kind.clone(), it));
        let types =
            [&wide(Kind::Float(2))[..], &[RawType::I16, RawType::U16], &wide(Kind::Signed(2))];
        types.concat().into_iter().find_map(|as_type| {
            let spreads = column.map(|side| Spread::of_raw(side, &as_type));
            // Two neighbours read as one would only repeat what one of them shows.
            let is_pair = |side: &Column<'_>| side.index.is_multiple_of(2);
            let is_long = |it: &Spread| it.step > 0.0 && it.low > LONGEST;
            // A counter beside a constant reads as a float whose low word never moves.
            let low = usize::from(as_type.order == Order::Abcd);
            let is_counter = spreads.iter().flatten().any(|it| it.step == 0.0 && it.run.is_some())
                && column.all(|side| is_still(side, low));
            let is_misread = as_type.width() > 1
                && (!column.all(is_pair) || is_counter || spreads.iter().flatten().all(is_long));
            Some((Self::of(spreads).filter(|_| !is_misread)?, as_type))
        })
    }

    /// Whether the registers read in one order before as they do in another after.
    pub fn of_order(column: Both<'_, Column<'_>>) -> Option<(Self, RawType)> {
        let all = Order::ALL.map(|(_, order)| order);
        // A word beside a zero is an integer if it moves, and may be a round float if it does not.
        let kinds = [
            (Kind::Signed(2), &all[..], 1.0),
            (Kind::Float(2), &all[..], 0.0),
            (Kind::Signed(2), &all[..], 0.0),
            (Kind::Signed(1), &[Order::Abcd, Order::Badc], 2.0),
        ];
        kinds.into_iter().find_map(|(kind, orders, least_width)| {
            let read = |&order: &Order| {
                let as_type = RawType::new(kind.clone(), order);
                (order, column.map(|side| Spread::of_raw(side, &as_type)))
            };
            let readings: Vec<_> = orders.iter().map(read).collect();
            // An order has not changed if both sides agree in it, or are floats that move in it.
            let is_kept = |sides: &[Option<Spread>; 2]| {
                sides[0].zip(sides[1]).is_some_and(|(before, after)| {
                    before.is_near(after, 4.0)
                        || before.step == 0.0 && before.width().min(after.width()) > 0.0
                })
            };
            // In a wrong order, an integer's low bits are taken for high ones, and it leaps about.
            let is_smoothest = |side: usize, own: Spread| {
                let mut others = readings.iter().filter_map(|(_, sides)| sides[side]);
                own.step == 0.0 || others.all(|other| own.width() <= other.width())
            };
            let changed = || readings.iter().filter(|(_, sides)| !is_kept(sides));
            let pairs = changed().flat_map(|old| changed().map(move |new| (old, new)));
            let (old, new, medians) =
                pairs.filter(|(old, new)| old.0 != new.0).find_map(|(old, new)| {
                    let (before, after) = (old.1[0]?, new.1[1]?);
                    let is_same = is_plausible(&kind, before)
                        && is_plausible(&kind, after)
                        && before.width().min(after.width()) >= least_width
                        && match [before, after].map(|it| it.width() > 0.0) {
                            [true, true] => {
                                before.is_near(after, 1.25)
                                    && is_smoothest(0, before)
                                    && is_smoothest(1, after)
                            }
                            // Constants have only their size to go by.
                            [false, false] => before.is_near(after, 1.0001),
                            _ => false,
                        };
                    is_same.then(|| (old.0, new.0, [before, after].map(Spread::signed_median)))
                })?;
            let verb = match kind.width() {
                1 => "has its bytes swapped".to_owned(),
                _ => format!("has the order {}, and had {}", new.name(), old.name()),
            };
            Some((Self { code: Code::Order, verb, medians }, RawType::new(kind, new)))
        })
    }
}

/// Whether the word `offset` places after a register is the same in all samples.
fn is_still(column: &Column<'_>, offset: usize) -> bool {
    let mut words = column.samples().map(|words| words.get(offset));
    words.next().is_none_or(|first| words.all(|word| word == first))
}

/// Whether a spread is that of a value that is read in its right order.
fn is_plausible(kind: &Kind, spread: Spread) -> bool {
    match kind {
        Kind::Float(_) => true,
        // Two bits that take turns would pass for a swap, and so would two small numbers.
        Kind::Signed(1) => spread.low >= 16.0 && spread.high < 1.5 * spread.low,
        _ => {
            // An hour and a minute are two small words, which a true low word seldom is.
            let is_two_bytes = spread.median > 65_535.0 && spread.median % 65_536.0 < 256.0;
            spread.low >= 16.0 && spread.high < LONGEST.min(4.0 * spread.low) && !is_two_bytes
        }
    }
}
