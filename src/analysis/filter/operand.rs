//! Reads the value of each key.

use std::{
    net::{IpAddr, SocketAddr},
    ops::RangeInclusive,
};

use super::{
    condition::{Condition, Server},
    keys::{self, Key},
    pattern::Pattern,
    period::Period,
    register::Comparison,
    search::{self, Search},
    token::Operator,
};
use crate::{
    modbus::{ExceptionCode, Function, Table},
    model::{Status, note},
};

/// Why a value was refused, where there is more to say than what was expected.
pub type Hint = Option<String>;

const MAX_FUNCTION: u8 = Function::EXCEPTION_BIT - 1;
const MILLISECOND: f64 = 1e6;
const TIME_UNITS: [(&str, f64); 9] = [
    ("us", 1e3),
    ("µs", 1e3),
    ("ms", MILLISECOND),
    ("s", 1e9),
    ("sec", 1e9),
    ("m", 60e9),
    ("min", 60e9),
    ("h", 3600e9),
    ("d", 86_400e9),
];

pub fn allows(key: Key, operator: Operator) -> bool {
    use Key::*;
    match operator {
        Operator::Equal | Operator::NotEqual => true,
        Operator::Contains => matches!(key, Name | Value | Device | Note | Text | Hex),
        _ => matches!(key, Unit | Function | Address | Value | Exception | Latency | Time),
    }
}

/// What a key means with no value after it.
pub fn without_value(key: Key) -> Option<Condition> {
    match key {
        Key::Exception => Some(Condition::Status(Status::Exception)),
        Key::Note => Some(Condition::Note(Pattern::new("*"))),
        Key::Device => Some(Condition::Device(Pattern::new("*"))),
        _ => None,
    }
}

/// What a word means with no key before it.
pub fn standalone(word: &str) -> Option<Condition> {
    keys::status(word).or_else(|| direction(word))
}

/// The condition for one value. `!=` is the caller's to negate.
pub fn condition(key: Key, operator: Operator, text: &str) -> Result<Condition, Hint> {
    let pattern = |text: &str| match operator {
        Operator::Contains => Pattern::new(&format!("*{text}*")),
        _ => Pattern::new(text),
    };
    Ok(match key {
        Key::Unit => unit(operator, text)?,
        Key::Server => Condition::Unit(Some(server(text).ok_or(None)?), 0..=u8::MAX.into()),
        Key::Function => function(operator, text)?,
        Key::Status => keys::status(text).ok_or_else(|| suggest(text, keys::statuses()))?,
        Key::Address => address(operator, text)?,
        Key::Table => Condition::Table(
            keys::table(text).ok_or_else(|| suggest(text, Table::ALL.map(Table::name)))?,
        ),
        Key::Name | Key::Register => Condition::Register(pattern(text), None),
        Key::Value => Condition::Value(Comparison::new(operator, text).ok_or(None)?),
        Key::Device if integer(text).is_some() => {
            return Err(Some(format!("did you mean `unit {text}`?")));
        }
        Key::Device => Condition::Device(pattern(text)),
        Key::Note => Condition::Note(pattern(&note_code(operator, text)?)),
        Key::Exception => exception(operator, text)?,
        Key::Latency => Condition::Latency(latency(operator, text)?),
        Key::Time => Condition::Time(Period::new(operator, text)?),
        Key::After => Condition::Time(Period::new(Operator::AtLeast, text)?),
        Key::Before => Condition::Time(Period::new(Operator::Less, text)?),
        Key::Text => Condition::Text(Search::new(text)),
        Key::Hex => Condition::Bytes(search::bytes(text).ok_or(None)?),
    })
}

pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Hint {
    keys::nearest(word, candidates).map(|meant| format!("did you mean `{meant}`?"))
}

/// Decimal, or hex as `0x88` or `88h`.
pub fn integer(text: &str) -> Option<i64> {
    let text = text.to_ascii_lowercase();
    let hex = text.strip_prefix("0x").or_else(|| text.strip_suffix('h'));
    u32::from_str_radix(hex.unwrap_or(&text), if hex.is_some() { 16 } else { 10 })
        .ok()
        .map(i64::from)
}

/// The two ends of `A-B`, `A..B` or `A to B`, split wherever both can be read.
pub fn ends<T>(text: &str, read: impl Fn(&str) -> Option<T>) -> Option<(T, T)> {
    let mut joints = ["..=", "..", " to ", "-"].into_iter().flat_map(|to| text.match_indices(to));
    joints
        .find_map(|(at, to)| Some((read(text[..at].trim())?, read(text[at + to.len()..].trim())?)))
}

/// The numbers that an operator with a value or a range stands for.
fn numbers(
    operator: Operator,
    text: &str,
    read: impl Fn(&str) -> Option<i64>,
) -> Result<RangeInclusive<i64>, Hint> {
    if let Some(number) = read(text) {
        return Ok(match operator {
            Operator::Less => 0..=number - 1,
            Operator::AtMost => 0..=number,
            Operator::Greater => number.saturating_add(1)..=i64::MAX,
            Operator::AtLeast => number..=i64::MAX,
            _ => number..=number,
        });
    }
    match ends(text, read).ok_or(None)? {
        _ if operator.is_ordering() => Err(Some("a range goes with `=`".into())),
        (low, high) if low > high => Err(Some("the lower end comes first".into())),
        (low, high) => Ok(low..=high),
    }
}

fn up_to(max: impl Into<i64>) -> impl Fn(&str) -> Option<i64> {
    let max = max.into();
    move |text| integer(text).filter(|&number| number <= max)
}

fn unit(operator: Operator, text: &str) -> Result<Condition, Hint> {
    let (server, units) = match text.split_once('/') {
        Some((host, units)) => (Some(server(host).ok_or(None)?), units),
        None if server(text).is_some() => return condition(Key::Server, operator, text),
        None => (None, text),
    };
    Ok(Condition::Unit(server, numbers(operator, units, up_to(u8::MAX))?))
}

fn server(text: &str) -> Option<Server> {
    match text.parse::<SocketAddr>() {
        Ok(socket) => Some(Server { ip: socket.ip(), port: Some(socket.port()) }),
        Err(_) => {
            text.trim_matches(['[', ']']).parse::<IpAddr>().ok().map(|ip| Server { ip, port: None })
        }
    }
}

fn address(operator: Operator, text: &str) -> Result<Condition, Hint> {
    // Five digits, as in 40001, are also an address on the wire. Six can only be a reference.
    let references =
        [(100_001, Table::Discrete), (300_001, Table::Input), (400_001, Table::Holding)];
    for (first, table) in references {
        let offset = |text: &str| u16::try_from(integer(text)? - first).ok().map(i64::from);
        if let Ok(range) = numbers(operator, text, offset) {
            return Ok(Condition::Address(Some(table), range));
        }
    }
    Ok(Condition::Address(None, numbers(operator, text, up_to(u16::MAX))?))
}

fn direction(word: &str) -> Option<Condition> {
    let codes = (0..=MAX_FUNCTION).map(Function);
    let chosen: Vec<_> = match word.to_lowercase().as_str() {
        "read" | "reads" => {
            codes.filter(|f| f.name().is_some_and(|n| n.starts_with("Read"))).collect()
        }
        "write" | "writes" => codes.filter(|f| f.is_write()).collect(),
        _ => return None,
    };
    Some(Condition::functions(chosen.iter().map(|function| function.0)))
}

fn function(operator: Operator, text: &str) -> Result<Condition, Hint> {
    if text.starts_with(|c: char| c.is_ascii_digit()) || operator.is_ordering() {
        let range = numbers(operator, text, up_to(MAX_FUNCTION))?;
        return Ok(Condition::functions((0..=MAX_FUNCTION).filter(|&f| range.contains(&f.into()))));
    }
    let names = (0..=MAX_FUNCTION).filter_map(|code| Some((code, Function(code).name()?)));
    direction(text).map_or_else(|| Ok(Condition::functions(by_name(text, names)?)), Ok)
}

fn exception(operator: Operator, text: &str) -> Result<Condition, Hint> {
    let codes = 0..=u8::MAX;
    if text.starts_with(|c: char| c.is_ascii_digit()) || operator.is_ordering() {
        let range = numbers(operator, text, up_to(u8::MAX))?;
        return Ok(Condition::Exception(codes.filter(|&c| range.contains(&c.into())).collect()));
    }
    let names = codes.map(|code| (code, ExceptionCode(code).name()));
    Ok(Condition::Exception(by_name(text, names)?))
}

/// The code whose name is `text`, or else all whose names hold each of its words.
fn by_name(text: &str, names: impl Iterator<Item = (u8, &'static str)>) -> Result<Vec<u8>, Hint> {
    let slug = |name: &str| name.to_lowercase().replace([' ', '/', '_'], "-");
    let names: Vec<_> = names.map(|(code, name)| (code, slug(name))).collect();
    let wanted = slug(text);
    let select = |fits: &dyn Fn(&str) -> bool| -> Option<Vec<u8>> {
        let codes: Vec<_> = names.iter().filter(|(_, n)| fits(n)).map(|&(code, _)| code).collect();
        (!codes.is_empty()).then_some(codes)
    };
    select(&|name| {
        name.replace('-', "").trim_end_matches('s') == wanted.replace('-', "").trim_end_matches('s')
    })
    .or_else(|| {
        select(&|name| wanted.split('-').all(|w| name.split('-').any(|n| n.starts_with(w))))
    })
    .ok_or_else(|| {
        let whole = names.iter().map(|(_, name)| name.as_str());
        suggest(&wanted, whole.clone().chain(whole.flat_map(|name| name.split('-'))))
    })
}

/// Dissectors and later releases add codes, so only a near miss of a known one is refused.
fn note_code(operator: Operator, text: &str) -> Result<String, Hint> {
    use note::*;
    let known = [
        BIT_FLIP,
        SHORT_FRAME,
        BAD_CHECKSUM,
        SWAPPED_CRC,
        MALFORMED,
        LATE_REPLY,
        OVERLAP,
        SECOND_REPLY,
        REPLY_MISMATCH,
        RETRY,
        ECHO,
        UNCERTAIN,
        ANSWERED_BROADCAST,
        SHORT_TURNAROUND,
        CHARACTER_GAP,
    ];
    let code = text.to_lowercase().replace('_', "-");
    let partial = operator == Operator::Contains || code.contains(['*', '?']);
    match suggest(&code, known) {
        hint @ Some(_) if !partial && !known.contains(&code.as_str()) => Err(hint),
        _ => Ok(code),
    }
}

pub fn is_time_unit(word: &str) -> bool {
    TIME_UNITS.iter().any(|(unit, _)| unit.eq_ignore_ascii_case(word))
}

/// A number, and the nanoseconds in its unit if it has one.
pub fn length_of_time(text: &str) -> Option<(f64, Option<f64>)> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let number = digits.trim().parse().ok().filter(|n: &f64| n.is_finite() && *n >= 0.0)?;
    match &text[digits.len()..] {
        "" => Some((number, None)),
        unit => TIME_UNITS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(unit))
            .map(|&(_, nanos)| (number, Some(nanos))),
    }
}

/// In `1-2s` the unit serves both ends; with none, it is milliseconds.
fn latency(operator: Operator, text: &str) -> Result<RangeInclusive<i64>, Hint> {
    let shared = ends(text, length_of_time).and_then(|(_, (_, unit))| unit).unwrap_or(MILLISECOND);
    numbers(operator, text, |text| {
        length_of_time(text).map(|(number, unit)| (number * unit.unwrap_or(shared)).round() as i64)
    })
}
