//! Tests of one raw register or bit: `reg 8 = 292`, `reg 8 bit 11`.

use std::ops::RangeInclusive;

use nom::{Parser, combinator::opt};

use super::{
    keys::Key,
    operand,
    term::list,
    token::{Mistake, Operator, Parsed, bare, operator, taken, word},
};
use crate::{
    modbus::Table,
    model::{Data, Transaction},
};

const EXPECTED: &str = "a raw register's contents, a whole number from -32768 to 65535, as in \
                        292, 0x124, -5 or 1-9";

/// What a cell must hold.
#[derive(Clone, Debug)]
pub struct Contents {
    /// Only this bit of a register is looked at.
    bit: Option<u32>,
    ranges: Vec<RangeInclusive<i64>>,
    /// Whether it must lie in none of the ranges.
    is_negated: bool,
    /// A negative number in the test makes a register count from -32768 to 32767.
    is_signed: bool,
}

#[derive(Clone, Debug)]
pub struct CellTest {
    table: Option<Table>,
    addresses: RangeInclusive<i64>,
    /// `reg 8 = 0` is not about coil 8.
    is_of_registers: bool,
    contents: Contents,
}

impl Contents {
    pub fn at(
        &self,
        table: Option<Table>,
        addresses: RangeInclusive<i64>,
        is_register: bool,
    ) -> CellTest {
        let is_of_registers = table.is_none() && is_register || self.bit.is_some();
        CellTest { table, addresses, is_of_registers, contents: self.clone() }
    }

    fn fit(&self, raw: u16) -> bool {
        let number = match self.bit {
            Some(bit) => i64::from(raw >> bit & 1),
            None if self.is_signed => raw.cast_signed().into(),
            None => raw.into(),
        };
        self.ranges.iter().any(|range| range.contains(&number)) != self.is_negated
    }
}

impl CellTest {
    pub fn holds(&self, exchange: &Transaction) -> bool {
        let read = exchange.with_access(|access| {
            let Some(bytes) = access.data else { return false };
            self.places(access.table, access.address, access.count).any(|at| {
                self.contents.fit(if access.table.holds_bits() {
                    u16::from(bytes[at / 8] >> (at % 8) & 1)
                } else {
                    u16::from_be_bytes([bytes[2 * at], bytes[2 * at + 1]])
                })
            })
        });
        read == Some(true)
            || exchange.write_before_read().is_some_and(|access| {
                let Some(Data::Registers(words)) = &access.data else { return false };
                self.places(access.table, access.address, access.count)
                    .any(|at| self.contents.fit(words[at]))
            })
    }

    /// Where the wanted cells lie among the `count` that start at `address`.
    fn places(&self, table: Table, address: Option<u16>, count: u16) -> std::ops::Range<usize> {
        let is_wanted = self.table.is_none_or(|wanted| wanted == table)
            && !(self.is_of_registers && table.holds_bits());
        let Some(address) = address.filter(|_| is_wanted).map(i64::from) else { return 0..0 };
        let place = |at: i64| at.saturating_sub(address).clamp(0, count.into()) as usize;
        place(*self.addresses.start())..place(self.addresses.end().saturating_add(1))
    }
}

/// What may follow an address: `= 292`, `< 0`, `in (1, 5-9)`, `bit 11`, `bit 11 = 0`, `bit 11 off`.
pub fn test(input: &str) -> Parsed<'_, Contents> {
    let (rest, bit) = opt(bit).parse(input)?;
    let is = |number| Contents {
        bit,
        ranges: vec![number..=number],
        is_negated: false,
        is_signed: false,
    };
    let (rest, operator) = match operator(rest) {
        Ok((after, Operator::Contains)) => {
            return Err(Mistake::fatal(taken(rest, after), "a raw register is a number; use `=`"));
        }
        Ok(found) => found,
        Err(error) if bit.is_none() => return Err(error),
        Err(_) => {
            let stated = bare(rest).ok().and_then(|(after, text)| Some((after, is(state(text)?))));
            return Ok(stated.unwrap_or((rest, is(1))));
        }
    };
    let (rest, items) = list(Key::Value, rest)?;
    let mut contents = Contents { is_negated: operator == Operator::NotEqual, ..is(0) };
    contents.ranges.clear();
    for text in items {
        let read = |text: &str| number(text).filter(|it| bit.is_none() || (0..=1).contains(it));
        let (low, high) = match (read(text), operand::ends(text, read)) {
            (Some(number), _) => (number, number),
            (_, Some((one, other))) if !operator.is_ordering() => (one.min(other), one.max(other)),
            _ => {
                let expected = if bit.is_some() { "0 or 1" } else { EXPECTED };
                return Err(Mistake::fatal(text, format!("expected {expected}, not `{text}`")));
            }
        };
        contents.is_signed |= low < 0 || (operator, low) == (Operator::Less, 0);
        contents.ranges.push(match operator {
            Operator::Less => i64::MIN..=low - 1,
            Operator::AtMost => i64::MIN..=low,
            Operator::Greater => low + 1..=i64::MAX,
            Operator::AtLeast => low..=i64::MAX,
            _ => low..=high,
        });
    }
    let is_unsigned = |it: &RangeInclusive<i64>| (0x8000..=0xFFFF).contains(it.end());
    if contents.is_signed && contents.ranges.iter().any(is_unsigned) {
        let why = "beside a negative number, a register ends at 32767; join two tests with `or`";
        return Err(Mistake::fatal(taken(input, rest), why));
    }
    Ok((rest, contents))
}

fn bit(input: &str) -> Parsed<'_, u32> {
    let (rest, _) = word("bit").parse(input)?;
    match bare(rest).map(|(after, text)| (after, text.parse())) {
        Ok((after, Ok(bit @ 0..16))) => Ok((after, bit)),
        _ => Err(Mistake::expected(rest, "a bit from 0, the lowest, to 15")),
    }
}

fn state(text: &str) -> Option<i64> {
    match text.to_ascii_lowercase().as_str() {
        "on" | "set" | "true" => Some(1),
        "off" | "clear" | "false" => Some(0),
        _ => None,
    }
}

fn number(text: &str) -> Option<i64> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let binary = || u16::from_str_radix(digits.strip_prefix("0b")?, 2).ok().map(i64::from);
    let number = operand::integer(digits).or_else(binary).map(|number| sign * number);
    number.or_else(|| state(text)).filter(|number| (-0x8000..=0xFFFF).contains(number))
}
