//! `--format csv`, for a spreadsheet or pandas.

mod exchanges;
mod values;

use std::io::Write;

use super::{Encoder, Opening, Shown};
use crate::model::{Event, Reading, text};

/// What tells Excel that a file is UTF-8.
pub const BOM: &[u8] = "\u{feff}".as_bytes();

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    pub rows: Rows,
    pub has_bom: bool,
}

/// What a row stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rows {
    #[default]
    Values,
    Exchanges,
    Intervals,
}

/// A form of table whose rows follow from each event by itself.
trait Form {
    /// The columns' names, without the end of the line.
    fn header(&self) -> &'static str;

    /// Each row is closed with `ending`.
    fn rows(&mut self, event: &Event, shown: &Shown<'_>, ending: &[u8], out: &mut Vec<u8>);
}

struct Table<F> {
    form: F,
    /// Whether a last column tells matches from their context.
    has_context: bool,
}

pub(super) fn encoder(style: Style) -> Box<dyn Encoder> {
    match style.rows {
        Rows::Exchanges => Box::new(Table { form: exchanges::Exchanges, has_context: false }),
        _ => Box::new(Table { form: values::Values::default(), has_context: false }),
    }
}

impl<F: Form> Encoder for Table<F> {
    fn begin(&mut self, opening: &Opening<'_>, out: &mut Vec<u8>) {
        self.has_context = opening.narrowing.context.is_some();
        out.extend_from_slice(if opening.narrowing.csv.has_bom { BOM } else { &[] });
        let more = if self.has_context { ",match" } else { "" };
        let _ = writeln!(out, "{}{more}", self.form.header());
    }

    fn event(&mut self, event: &Event, shown: &Shown<'_>, out: &mut Vec<u8>) {
        let ending: &[u8] = match (self.has_context, shown.is_context) {
            (false, _) => b"\n",
            (true, false) => b",1\n",
            (true, true) => b",0\n",
        };
        self.form.rows(event, shown, ending, out);
    }
}

/// A reading, with no comma after it. A bit is a number, so that its column stays numeric.
pub(super) fn reading(reading: &Reading, out: &mut Vec<u8>) {
    match reading {
        Reading::Text(words) => quoted(words, out),
        &Reading::Bool(bit) => out.push(if bit { b'1' } else { b'0' }),
        number => _ = write!(out, "{number}"),
    }
}

/// Text that is no formula, quoted as RFC 4180 asks. It has no line break and no tab.
pub(super) fn quoted(words: &str, out: &mut Vec<u8>) {
    match text::in_cell(words) {
        words if words.contains([',', '"']) => {
            _ = write!(out, "\"{}\"", words.replace('"', "\"\""))
        }
        words => out.extend_from_slice(words.as_bytes()),
    }
}

/// A column of text, and the comma after it.
fn column(words: Option<&str>, out: &mut Vec<u8>) {
    words.inspect(|words| quoted(words, out));
    out.push(b',');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_csv_reader_gets_any_text_back() {
        let mut row = Vec::new();
        ["a,b", "\"c\" d", "电"].into_iter().for_each(|text| column(Some(text), &mut row));
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&*row);
        assert_eq!(reader.records().next().unwrap().unwrap(), vec!["a,b", "\"c\" d", "电", ""]);
    }
}
