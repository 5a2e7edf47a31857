//! Registers as a float, and how well their history suits one.

use std::ops::Range;

use super::{
    candidate::{self, Bits, Row},
    whole::{self, MARKER, Motion},
};
use crate::{
    analysis::evidence::{Series, Special},
    device::field::{Kind, Order},
};

/// Most measured quantities lie here; eight of nine random floats do not.
const USUAL: Range<f64> = 1e-2..1e7;
const POSSIBLE: Range<f64> = 1e-4..1e11;
/// A value that crosses zero is at times far smaller than it usually is.
const LEAST: f64 = 1e-12;

pub fn cost(own: &[Row<'_>], order: Order) -> Option<(Kind, Bits)> {
    let width = own.len() as u16;
    let series = own[0].trace.series(width, order)?;
    let spans = [false, true].into_iter().filter_map(|top_bit| series.span(top_bit));
    let (mut least, mut most, mut has_nan) = (f64::INFINITY, 0.0f64, false);
    for size in spans.flatten().map(|pattern| number(pattern, width).abs()) {
        has_nan |= size.is_nan();
        // Both pass over a NaN.
        (least, most) = (least.min(size), most.max(size));
    }
    if !POSSIBLE.contains(&most) || least < LEAST {
        return None;
    }
    let exponent = if USUAL.contains(&most) { 5.0 } else { 8.0 };
    let sign = if series.span(true).is_some() { 2.5 } else { 0.3 };
    let oddities = MARKER * (markers(series, width).len() + 2 * usize::from(has_nan)) as Bits;
    // A double has 29 bits more, and two floats must not pass for one.
    let (fraction, rarity) = if width == 2 { (23.0, 0.0) } else { (52.0, 4.0) };
    let motion = match Motion::of(series) {
        Motion::Still => 1.3,
        Motion::Rose | Motion::Counts => 2.2,
        // No measurement holds steady to one part in 16,000.
        Motion::Wanders => {
            1.0 + 1.5 * (fraction - series.usual_step_bits() - 14.0).clamp(0.0, 12.0)
        }
    };
    let (digits, coupling) = match decimal_digits(own, order) {
        // The low word of a round number is often 0, and then stays so while the high word moves.
        Some(digits) => (1.5 + 3.3 * digits as Bits, whole::coupling(series).min(4.0)),
        // So does that of a total that steps by whole units.
        None if steps_in_high_word(own, series) => (fraction + 0.7, 2.0),
        None => (fraction + 0.7, whole::coupling(series)),
    };
    Some((Kind::Float(width), sign + exponent + digits + rarity + oddities + motion + coupling))
}

fn steps_in_high_word(own: &[Row<'_>], series: &Series) -> bool {
    own[0].trace.is_asked_alone(own.len() as u16)
        && matches!(Motion::of(series), Motion::Rose | Motion::Counts)
        && own.iter().any(|row| row.trace.changes() == 0)
        && series.jumps > 0
}

fn number(pattern: u64, width: u16) -> f64 {
    if width == 2 { f32::from_bits(pattern as u32).into() } else { f64::from_bits(pattern) }
}

/// The patterns that stand for "no reading". 0x80000000 is none: it is a zero with a sign.
pub fn markers(series: &Series, width: u16) -> Vec<u64> {
    let seen = [Special::AllButSign, Special::AllOnes].into_iter().filter(|&it| series.has(it));
    seen.map(|special| special.pattern(16 * u32::from(width))).collect()
}

/// The most significant digits of the recent values, if they are so few that it is no chance:
/// 49.98 has 4, and a random float 7 or 8.
pub fn decimal_digits(own: &[Row<'_>], order: Order) -> Option<usize> {
    let few = if own.len() == 2 { 5 } else { 12 };
    let mut most = None;
    for words in candidate::recent(own).iter().take(6) {
        let spelled = match (order.join(words), words.len()) {
            (pattern, 2) => format!("{:e}", f32::from_bits(pattern as u32)),
            (pattern, _) => format!("{:e}", f64::from_bits(pattern)),
        };
        let digits =
            spelled.bytes().take_while(|&it| it != b'e').filter(u8::is_ascii_digit).count();
        if digits > few {
            return None;
        }
        most = most.max(Some(digits).filter(|_| spelled != "0e0" && digits > 0));
    }
    most
}
