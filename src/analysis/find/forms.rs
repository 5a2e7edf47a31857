//! The types, orders and scales that a number is looked for in, and how unusual each is.

use std::sync::LazyLock;

use super::{Byte, Way};
use crate::device::{
    RawType,
    field::{Coding, Kind, Order},
    number::{Decimal, Scale},
};

/// How far-fetched a match is: 0 for the plainest. Three more is about half as likely.
pub type Cost = i16;

/// Which of [`SCALES`] are meant, a bit for each.
pub type ScaleSet = u32;

/// Forms up to this cost are what nearly every device uses.
pub const USUAL: Cost = 8;
/// Up to this cost, a reading has one thing that is unusual about it.
pub const FAIR: Cost = 14;

/// Which types a scale is used with.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    /// One unsigned register or byte: an offset is there to do without a sign.
    Unsigned,
    /// One register or byte.
    Narrow,
    Whole,
    All,
}

/// Factor, offset, cost and reach.
const SCALE_TABLE: [(&str, &str, Cost, Reach); 30] = [
    ("1", "0", 0, Reach::All),
    ("0.1", "0", 0, Reach::Whole),
    ("0.01", "0", 1, Reach::Whole),
    // Watts in a float, and kilowatts on the display.
    ("0.001", "0", 3, Reach::All),
    ("0.0001", "0", 9, Reach::Whole),
    ("0.5", "0", 8, Reach::Narrow),
    ("10", "0", 8, Reach::Whole),
    ("100", "0", 12, Reach::All),
    ("1000", "0", 12, Reach::All),
    ("2", "0", 18, Reach::Narrow),
    ("0.25", "0", 18, Reach::Narrow),
    ("0.2", "0", 21, Reach::Narrow),
    ("0.05", "0", 21, Reach::Narrow),
    // Binary fractions, as temperature sensors give them: 1/16 and 1/256.
    ("0.0625", "0", 18, Reach::Narrow),
    ("0.00390625", "0", 18, Reach::Narrow),
    ("1", "-40", 11, Reach::Unsigned),
    ("0.1", "-40", 11, Reach::Unsigned),
    ("0.5", "-40", 14, Reach::Unsigned),
    ("1", "-50", 12, Reach::Unsigned),
    ("0.1", "-50", 12, Reach::Unsigned),
    ("0.5", "-50", 15, Reach::Unsigned),
    ("1", "-100", 12, Reach::Unsigned),
    ("0.1", "-100", 11, Reach::Unsigned),
    ("1", "-30", 15, Reach::Unsigned),
    ("0.5", "-30", 15, Reach::Unsigned),
    // Kelvin, with the zero as exact as the scale allows, or rounded.
    ("1", "-273", 13, Reach::Unsigned),
    ("0.1", "-273.1", 11, Reach::Unsigned),
    ("0.1", "-273", 13, Reach::Unsigned),
    ("0.01", "-273.15", 11, Reach::Unsigned),
    ("1", "-273.15", 14, Reach::All),
];

/// The first is [`Scale::NONE`].
pub static SCALES: LazyLock<Vec<(Scale, Cost)>> = LazyLock::new(|| {
    let scale = |factor, offset| Scale::new(Decimal::parse(factor)?, Decimal::parse(offset)?);
    let row = |(factor, offset, cost, _)| (scale(factor, offset).unwrap_or(Scale::NONE), cost);
    SCALE_TABLE.into_iter().map(row).collect()
});

/// A way of reading a number, short of its scale.
pub struct Form {
    pub way: Way,
    pub coding: Coding,
    pub cost: Cost,
    pub scales: ScaleSet,
}

impl Form {
    fn new(kind: Kind, order: Order, byte: Option<Byte>, cost: Cost) -> Self {
        let needed = match kind {
            Kind::Bool | Kind::Float(_) => Reach::All,
            Kind::Unsigned(1) if order == Order::Abcd => Reach::Unsigned,
            Kind::Unsigned(1) | Kind::Signed(1) => Reach::Narrow,
            _ => Reach::Whole,
        };
        let rows = SCALE_TABLE.iter().enumerate();
        let reached = rows.filter(|(_, row)| row.3 >= needed).map(|(index, _)| 1 << index);
        let scales = if kind == Kind::Bool { 1 } else { reached.sum() };
        let way = Way { byte, ..RawType::new(kind, order).into() };
        Self { coding: way.coding(), way, cost, scales }
    }

    /// Whether it is for coils and discrete inputs, and not for registers.
    pub fn is_for_bits(&self) -> bool {
        self.coding.kind == Kind::Bool
    }
}

pub static FORMS: LazyLock<Vec<Form>> = LazyLock::new(|| {
    use Kind::{Base10000, Bcd, Bool, Float, SignMagnitude, Signed, Unsigned};
    let mut forms = Vec::new();
    // The cost in the orders ABCD, CDAB, BADC and DCBA, as far as the type is tried in them.
    let wide: [(Kind, &[Cost]); 13] = [
        (Float(2), &[1, 2, 13, 12]),
        (Unsigned(2), &[5, 6, 19, 18]),
        (Signed(2), &[6, 7, 20, 19]),
        (Float(4), &[10, 12, 24, 22]),
        (Unsigned(4), &[12, 14]),
        (Signed(4), &[13, 15]),
        (Unsigned(3), &[20, 21]),
        (Bcd(2), &[16, 18, 27, 24]),
        (Bcd(4), &[20, 23]),
        (SignMagnitude(2), &[22, 24]),
        (Base10000(2), &[20, 21]),
        (Base10000(3), &[24, 25]),
        (Base10000(4), &[26, 27]),
    ];
    for (kind, order, cost) in [
        (Unsigned(1), Order::Abcd, 0),
        (Signed(1), Order::Abcd, 1),
        (Bool, Order::Abcd, 4),
        (Bcd(1), Order::Abcd, 14),
        (Unsigned(1), Order::Badc, 17),
        (Signed(1), Order::Badc, 18),
        (SignMagnitude(1), Order::Abcd, 16),
        (Float(1), Order::Abcd, 27),
    ] {
        forms.push(Form::new(kind, order, None, cost));
    }
    for (kind, cost) in [(Unsigned(1), 12), (Signed(1), 15), (Bcd(1), 21)] {
        let halves = [Byte::Low, Byte::High];
        forms.extend(halves.map(|byte| Form::new(kind.clone(), Order::Abcd, Some(byte), cost)));
    }
    for (kind, costs) in wide {
        let form = |(&(_, order), &cost)| Form::new(kind.clone(), order, None, cost);
        forms.extend(Order::ALL.iter().zip(costs).map(form));
    }
    forms
});

/// The places in [`SCALES`] of a set's members.
pub fn members(mut set: ScaleSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}

/// Whether a float could be a measured quantity. Seven of eight random ones could not.
pub fn is_measurable(float: f64) -> bool {
    float == 0.0 || (1e-3..1e7).contains(&float.abs())
}
