//! Writes fields as a dissector file, one line each.

use std::{collections::HashMap, fmt::Write, ops::RangeInclusive, sync::Arc};

use super::field::{Choices, Field, Kind, Parts};
use crate::{
    device::field::Order,
    model::{
        Reading,
        text::{self, hex},
    },
};

/// Comments are wrapped here; a field's line never is.
const COMMENT_WIDTH: usize = 98;
/// The format allows a text 400 bytes; escapes and doubled braces count once and twice.
const LONGEST_TEXT: usize = 190;

/// What a dissector is made from.
pub enum Origin {
    List,
    Tool {
        name: &'static str,
        title: Option<String>,
    },
    /// `remarks` are paragraphs for the comment at the top.
    Capture {
        what: String,
        remarks: Vec<String>,
    },
}

pub struct Heading {
    pub origin: Origin,
    pub id: String,
    pub assumptions: Vec<String>,
    pub order: Order,
    pub hex: bool,
}

pub fn dissector(heading: &Heading, fields: &[Field]) -> String {
    let imported = |from| {
        format!("# Imported from {from}. Check a few values against the device's own display.\n")
    };
    let (mut out, format, title) = match &heading.origin {
        Origin::List => (imported("a register list"), 1, None),
        Origin::Tool { name, title } => (imported(name), 2, title.as_deref()),
        Origin::Capture { what, remarks } => {
            let mut out = String::new();
            comment(&mut out, "", &format!("Drafted from {what}."));
            remarks.iter().for_each(|remark| comment(&mut out, "", remark));
            (out, 2, None)
        }
    };
    let names = fields.iter().filter_map(|it| Some((it.key.as_deref()?, &*it.name))).collect();
    for assumption in &heading.assumptions {
        comment(&mut out, "", &format!("Assumed: {assumption}"));
    }
    let _ = writeln!(out, "format = {format}\nid = {}", quoted(&heading.id));
    if let Some(title) = title {
        let _ = writeln!(out, "title = {}", quoted(title));
    }
    if fields.iter().any(Field::is_wide) || heading.order != Order::Abcd {
        let _ = writeln!(out, "order = {}", quoted(heading.order.name()));
    }
    for table in fields.chunk_by(|a, b| a.table == b.table) {
        let _ = writeln!(out, "\n[[{}]]\nfields = [", table[0].table);
        for section in table.chunk_by(|a, b| a.section == b.section) {
            if let Some(title) = &section[0].section {
                let _ = writeln!(out, "  # {}", text::clean(title));
            }
            for field in section {
                field.remark.iter().for_each(|remark| comment(&mut out, "  ", remark));
                let _ = writeln!(out, "  {},", inline(keys(field, heading, &names)));
            }
        }
        out.push_str("]\n");
    }
    out
}

/// An exchange as RTU frames, and what the dissector must make of it.
pub struct Example {
    pub request: Vec<u8>,
    pub response: Option<Vec<u8>>,
    /// Each has passed [`can_expect`].
    pub values: Vec<(Arc<str>, Reading)>,
    pub notes: Vec<String>,
}

/// Whether a file can spell the reading exactly.
pub fn can_expect(reading: &Reading) -> bool {
    match reading {
        Reading::Null => false,
        Reading::Bool(_) => true,
        Reading::Decimal { digits, .. } => i64::try_from(*digits).is_ok(),
        // A long fraction does not survive being read back to its last digit.
        Reading::F32(_) | Reading::F64(_) => {
            let spelled = reading.to_string();
            spelled.len() <= 13 && !spelled.contains('e')
        }
        Reading::Text(text) => text::clean(short(text)) == *text,
    }
}

pub fn example(example: &Example) -> String {
    let value = |(name, reading): &(Arc<str>, Reading)| match reading {
        Reading::Text(text) => format!("{name} = {}", quoted(text)),
        _ => format!("{name} = {reading}"),
    };
    // A frame may be longer than any other text.
    let frame = |wire: &Vec<u8>| format!("\"{}\"", hex::spaced(wire));
    let values: Vec<_> = example.values.iter().map(value).collect();
    let notes: Vec<_> = example.notes.iter().map(|code| quoted(code)).collect();
    let keys = given([
        ("request", Some(frame(&example.request))),
        ("response", example.response.as_ref().map(frame)),
        ("values", (!values.is_empty()).then(|| inline(values))),
        ("notes", (!notes.is_empty()).then(|| format!("[{}]", notes.join(", ")))),
    ]);
    let about =
        "# An exchange of the capture. When you rename or scale one of its fields, do so here too.";
    format!("\n{about}\n[[examples]]\n{}\n", keys.join("\n"))
}

fn comment(out: &mut String, indent: &str, text: &str) {
    let (first, further) = (format!("{indent}# "), format!("{indent}#   "));
    let options = textwrap::Options::new(COMMENT_WIDTH)
        .initial_indent(&first)
        .subsequent_indent(&further)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    let _ = writeln!(out, "{}", textwrap::fill(&text::clean(text), options));
}

/// `names` has the name of each field that has a key.
fn keys(field: &Field, heading: &Heading, names: &HashMap<&str, &str>) -> Vec<String> {
    let (meaning, items) = choices(field).unzip();
    let unit = match &field.unit {
        _ if !field.kind.is_number() => None,
        Some(unit) if field.is_raw => Some(format!("raw ({unit})")),
        None if field.is_raw && items.is_none() => Some("raw".into()),
        unit => unit.clone(),
    };
    let named = |key: &Option<String>| Some(quoted(names.get(key.as_deref()?)?));
    let about = [
        ("exponent_from", named(&field.exponent_from)),
        ("factor_from", named(&field.factor_from)),
        ("unit", unit.as_deref().map(template)),
        ("access", field.access.map(|access| quoted(access.name()))),
        ("range", field.range.map(|(low, high)| format!("[{}, {}]", number(low), number(high)))),
        ("quantity", field.quantity.map(|quantity| quoted(quantity.name()))),
        ("role", field.role.map(|role| quoted(role.name()))),
        ("shares", field.shares.then(|| "true".into())),
        ("en", (!field.label.is_empty()).then(|| template(&field.label))),
        ("zh", field.chinese.as_deref().filter(|&zh| zh != field.label).map(template)),
        (meaning.unwrap_or_default(), items),
    ];
    let mut keys = coding(field, heading);
    keys.insert(keys.len().min(1), format!("name = {}", quoted(&field.name)));
    keys.extend(given(about));
    keys
}

/// The keys that say where a value is and how it is worked out: all that a term of a sum has.
fn coding(field: &Field, heading: &Heading) -> Vec<String> {
    let (kind, width) = (field.kind, field.width);
    let address = |at: &u16| if heading.hex { format!("0x{at:04X}") } else { at.to_string() };
    let term = |term| inline(coding(term, heading));
    let list = |items: Vec<String>| Some(format!("[{}]", items.join(", ")));
    let place = match &field.parts {
        Parts::Adjacent => ("at", Some(address(&field.address))),
        Parts::Listed(registers) => ("at", list(registers.iter().map(address).collect())),
        Parts::Sum(terms) => ("sum", list(terms.iter().map(term).collect())),
    };
    let has_type = !field.table.holds_bits() && !matches!(field.parts, Parts::Sum(_));
    // A list gives an order for its wide numbers; elsewhere the bytes of a text may be swapped too.
    let has_order = field.is_wide() || !matches!(heading.origin, Origin::List);
    let order = field.order.filter(|&order| order != heading.order && has_order);
    let state = |(span, text): &(RangeInclusive<u64>, String)| match (span.start(), span.end()) {
        (first, last) if first == last => format!("0x{first:X} = {}", quoted(text)),
        (first, last) => format!("\"0x{first:X}..0x{last:X}\" = {}", quoted(text)),
    };
    let markers = field.markers.iter().map(|marker| format!("\"{marker}\" = \"not available\""));
    let states: Vec<_> = markers.chain(field.states.iter().map(state)).collect();
    given([
        place,
        ("type", has_type.then(|| quoted(&type_name(kind, width)))),
        ("length", (kind == Kind::Text).then(|| width.to_string())),
        ("layout", field.layout.as_deref().map(quoted)),
        ("order", order.map(|order| quoted(order.name()))),
        ("mask", field.mask.map(|mask| format!("0x{mask:X}"))),
        ("bits", field.bits.as_ref().map(bits)),
        ("scale", field.scale.filter(|&scale| scale != 1.0).map(number)),
        ("divisor", field.divisor.map(number)),
        ("offset", field.offset.map(number)),
        ("states", (!states.is_empty()).then(|| inline(states))),
    ])
}

/// The key `enum` or `flags`, and its table.
fn choices(field: &Field) -> Option<(&'static str, String)> {
    // Choices name raw numbers, which a scaled value or a float does not show.
    let is_plain = !matches!(field.kind, Kind::Float | Kind::Text)
        && field.scale.is_none_or(|scale| scale == 1.0)
        && field.offset.or(field.divisor).is_none();
    let (key, items) = match field.choices.as_ref().filter(|_| is_plain)? {
        Choices::Values(items) => ("enum", items),
        Choices::Bits(items) => ("flags", items),
    };
    let listed = items.iter().map(|(number, text)| format!("{number} = {}", quoted(text)));
    let last = u64::MAX >> u64::BITS.saturating_sub(field.bit_count());
    let rest = field.otherwise.iter().map(|text| format!("\"0..{last}\" = {}", quoted(text)));
    Some((key, inline(listed.chain(rest).collect())))
}

fn given<const N: usize>(keys: [(&str, Option<String>); N]) -> Vec<String> {
    keys.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?))).collect()
}

fn inline(keys: Vec<String>) -> String {
    format!("{{ {} }}", keys.join(", "))
}

fn bits(bits: &RangeInclusive<u8>) -> String {
    match (bits.start(), bits.end()) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("\"{first}..{last}\""),
    }
}

fn type_name(kind: Kind, width: u32) -> String {
    let prefix = match kind {
        Kind::Unsigned => "u",
        Kind::Signed => "i",
        Kind::Float => "f",
        Kind::Bcd => "bcd",
        Kind::SignMagnitude => "sm",
        Kind::Unix => "unix",
        Kind::Version => return "version".into(),
        Kind::Time => return "time".into(),
        Kind::BcdTime => return "bcd-time".into(),
        Kind::Text => return "string".into(),
        Kind::Bit => return "bool".into(),
    };
    format!("{prefix}{}", 16 * width)
}

/// TOML's integers have 64 bits, so a larger number takes an exponent.
fn number(value: f64) -> String {
    if value.abs() < 1e18 { value.to_string() } else { format!("{value:e}") }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text::clean(short(text)).replace('\\', "\\\\").replace('"', "\\\""))
}

/// In a label, braces would otherwise stand for a variable.
fn template(text: &str) -> String {
    quoted(text).replace('{', "{{").replace('}', "}}")
}

fn short(text: &str) -> &str {
    &text[..text.floor_char_boundary(LONGEST_TEXT)]
}
