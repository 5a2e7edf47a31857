//! The ways in which a register without a name may be meant, and which of them is plausible.

use std::fmt;

use crate::{
    analysis::registers::{Bank, Place, Register},
    model::Reading,
};

/// Measured quantities lie in this range; seven of eight random floats do not.
const MEASURED: std::ops::Range<f32> = 1e-3..1e7;
/// Four printable bytes are too often a float.
const MIN_TEXT: usize = 6;
/// From here up, a register is more likely a small negative number than a large positive one.
const SMALL_NEGATIVE: u16 = 0xF000;

/// The order on the wire of a 32-bit value's bytes, of which A is the highest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl Order {
    /// The commonest first.
    pub const ALL: [Self; 4] = [Self::Abcd, Self::Cdab, Self::Badc, Self::Dcba];

    fn join(self, [first, second]: [u16; 2]) -> u32 {
        let (high, low) = match self {
            Self::Abcd => (first, second),
            Self::Cdab => (second, first),
            Self::Badc => (first.swap_bytes(), second.swap_bytes()),
            Self::Dcba => (second.swap_bytes(), first.swap_bytes()),
        };
        u32::from(high) << 16 | u32::from(low)
    }

    pub fn name(self) -> &'static str {
        ["ABCD", "CDAB", "BADC", "DCBA"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    U16,
    I16,
    U32(Order),
    I32(Order),
    F32(Order),
    Text,
}

impl Type {
    /// The value of this type that `words` start with.
    pub fn read(self, words: &[u16]) -> Option<Reading> {
        let whole = |digits| Reading::Decimal { digits, places: 0 };
        let joined = |order: Order| words.first_chunk().map(|&pair| order.join(pair));
        Some(match self {
            Self::U16 => whole((*words.first()?).into()),
            Self::I16 => whole(words.first()?.cast_signed().into()),
            Self::U32(order) => whole(joined(order)?.into()),
            Self::I32(order) => whole(joined(order)?.cast_signed().into()),
            Self::F32(order) => {
                Reading::F32(Some(f32::from_bits(joined(order)?)).filter(|x| x.is_finite())?)
            }
            Self::Text => Reading::Text(Some(text(words)).filter(|text| !text.is_empty())?),
        })
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::U16 => f.write_str("u16"),
            Self::I16 => f.write_str("i16"),
            Self::U32(order) => write!(f, "u32 {}", order.name()),
            Self::I32(order) => write!(f, "i32 {}", order.name()),
            Self::F32(order) => write!(f, "f32 {}", order.name()),
            Self::Text => f.write_str("text"),
        }
    }
}

fn text(words: &[u16]) -> String {
    let bytes = words.iter().flat_map(|word| word.to_be_bytes());
    bytes.take_while(|byte| (b' '..=b'~').contains(byte)).map(char::from).collect()
}

fn is_measured(bits: u32) -> bool {
    MEASURED.contains(&f32::from_bits(bits).abs())
}

/// What devices fill unused registers with says nothing about types.
fn is_blank(pair: [u16; 2]) -> bool {
    pair == [0; 2] || pair == [u16::MAX; 2]
}

/// A register among those that came in the same exchange. Only those can form one value with it.
pub struct Neighbours {
    words: Vec<u16>,
    /// The lowest and the highest value that each word has had.
    extremes: Vec<[u16; 2]>,
    at: usize,
}

impl Neighbours {
    pub fn of(register: &Register, bank: &Bank) -> Option<Self> {
        let own = (register.word()?, register.word_extremes()?);
        let word = |address| {
            let other = bank.get(Place { address, ..register.place })?;
            other.word().zip(other.word_extremes()).filter(|_| other.last.id == register.last.id)
        };
        let address = register.place.address;
        let mut words: Vec<_> = (register.last.start..address).rev().map_while(word).collect();
        words.reverse();
        let at = words.len();
        words.push(own);
        words.extend((address..=u16::MAX).skip(1).map_while(word));
        let (words, extremes) = words.into_iter().unzip();
        Some(Self { words, extremes, at })
    }

    pub fn read(&self, as_type: Type) -> Option<Reading> {
        as_type.read(&self.words[self.at..])
    }

    /// Whether it seems to continue a value that starts in an earlier register.
    pub fn continues(&self) -> bool {
        self.at.checked_sub(1).is_some_and(|before| match self.plausible_at(before) {
            Type::U16 | Type::I16 => false,
            Type::U32(_) | Type::I32(_) | Type::F32(_) | Type::Text => true,
        }) || self.is_in_text()
    }

    fn is_in_text(&self) -> bool {
        let printable = self.words[..self.at].iter().rev().take_while(|&&w| text(&[w]).len() == 2);
        let start = self.at - printable.count();
        let length = text(&self.words[start..]).len();
        start < self.at && length >= MIN_TEXT && length > 2 * (self.at - start)
    }

    pub fn plausible(&self) -> Type {
        self.plausible_at(self.at)
    }

    fn plausible_at(&self, at: usize) -> Type {
        let rest = &self.words[at..];
        // A master starts its reads at the start of a value, so 32-bit values lie at even places.
        let pair = rest.first_chunk().filter(|&&pair| at.is_multiple_of(2) && !is_blank(pair));
        if text(rest).len() >= MIN_TEXT {
            Type::Text
        } else if let Some(order) = self.moving_float(at) {
            Type::F32(order)
        } else if let Some(wide) = pair.and_then(|&pair| self.wide(pair)) {
            wide
        } else if rest[0] >= SMALL_NEGATIVE {
            Type::I16
        } else {
            Type::U16
        }
    }

    /// A float that is being measured shows itself even among other types: one word stays among the
    /// exponents of measured quantities, while the other is all over its range.
    fn moving_float(&self, at: usize) -> Option<Order> {
        let &[first, second] =
            self.extremes[at..].first_chunk().filter(|_| at.is_multiple_of(2))?;
        let fits = |high: [u16; 2], [least, most]: [u16; 2]| {
            most - least > 0x8000 && high.into_iter().all(|word| is_measured(u32::from(word) << 16))
        };
        match (fits(first, second), fits(second, first)) {
            (true, false) => Some(Order::Abcd),
            (false, true) => Some(Order::Cdab),
            _ => None,
        }
    }

    /// The 32-bit type that fits `pair` and most of the other pairs of the exchange.
    fn wide(&self, pair: [u16; 2]) -> Option<Type> {
        let pairs = || self.words.as_chunks().0.iter().copied().filter(|&pair| !is_blank(pair));
        let best = |orders: &[Order], fits: fn(u32) -> bool, least: usize| {
            let votes = |order: Order| pairs().filter(|&pair| fits(order.join(pair))).count();
            let order = orders.iter().rev().copied().max_by_key(|&order| votes(order))?;
            let agreed = votes(order) >= least && 3 * votes(order) > 2 * pairs().count();
            (agreed && fits(order.join(pair))).then_some(order)
        };
        // A high word near zero above a low word that is not: two small registers do not look so.
        let is_long = |bits: u32| {
            let size = bits.cast_signed().unsigned_abs();
            size < 1 << 16 || size < 1 << 24 && size & 0xFF00 != 0
        };
        let (usual, rare) = Order::ALL.split_at(2);
        let float = best(usual, is_measured, 1).or_else(|| best(rare, is_measured, 2));
        float.map(Type::F32).or_else(|| {
            let order = best(usual, is_long, 2)?;
            Some(if order.join(pair).cast_signed() < 0 {
                Type::I32(order)
            } else {
                Type::U32(order)
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steady(words: &[u16], at: usize) -> Neighbours {
        let extremes = words.iter().map(|&word| [word; 2]).collect();
        Neighbours { words: words.to_vec(), extremes, at }
    }

    fn plausible(words: &[u16], at: usize) -> Type {
        steady(words, at).plausible()
    }

    #[test]
    fn a_float_among_integers_is_found_once_it_has_moved() {
        // 428F683F is 71.7 in IEEE 754.
        let mut near = steady(&[3, 4500, 0x683F, 0x428F, 2216, 1308], 2);
        assert_eq!(near.plausible(), Type::U16);
        near.extremes[2..4].copy_from_slice(&[[0x0313, 0xFC70], [0x428F, 0x4320]]);
        assert_eq!(near.plausible(), Type::F32(Order::Cdab));
    }

    #[test]
    fn unused_registers_are_not_taken_for_wide_ones() {
        assert_eq!(plausible(&[0xFFFF; 4], 0), Type::I16);
    }

    #[test]
    fn a_float_is_found_in_each_byte_order() {
        // 213.4 and 50.0 are 43556680 and 42480000 in IEEE 754.
        for (words, order) in [
            ([0x4355, 0x6680, 0x4248, 0x0000], Order::Abcd),
            ([0x6680, 0x4355, 0x0000, 0x4248], Order::Cdab),
            ([0x5543, 0x8066, 0x4842, 0x0000], Order::Badc),
            ([0x8066, 0x5543, 0x0000, 0x4842], Order::Dcba),
        ] {
            assert_eq!(plausible(&words, 0), Type::F32(order));
            assert_eq!(Type::F32(order).read(&words[2..]), Some(Reading::F32(50.0)));
            assert!(steady(&words, 1).continues());
        }
    }

    #[test]
    fn small_numbers_are_not_taken_for_wide_ones() {
        assert_eq!(plausible(&[2301, 2298, 2371, 5001], 2), Type::U16);
        assert_eq!(plausible(&[1, 2, 3, 4], 0), Type::U16);
        assert_eq!(plausible(&[0xFFF6, 250], 0), Type::I16);
    }

    #[test]
    fn counters_and_text_are_recognised() {
        assert_eq!(plausible(&[0x0001, 0xE240, 0x0000, 0x3039], 0), Type::U32(Order::Abcd));
        assert_eq!(plausible(&[0xFC18, 0xFFFF, 0x3039, 0x0000], 0), Type::I32(Order::Cdab));
        assert_eq!(plausible(&[0x5044, 0x552D, 0x3130, 0x0000], 0), Type::Text);
    }

    #[test]
    fn a_last_register_has_no_wide_reading() {
        assert_eq!(Type::U32(Order::Abcd).read(&[7]), None);
    }
}
