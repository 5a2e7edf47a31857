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
    /// What closes the row of a match, and one of its context.
    endings: [Vec<u8>; 2],
}

impl<F> Table<F> {
    fn new(form: F) -> Self {
        Self { form, endings: Default::default() }
    }
}

pub(super) fn encoder(style: Style) -> Box<dyn Encoder> {
    match style.rows {
        Rows::Exchanges => Box::new(Table::new(exchanges::Exchanges)),
        _ => Box::new(Table::new(values::Values::default())),
    }
}

impl<F: Form> Encoder for Table<F> {
    fn begin(&mut self, opening: &Opening<'_>, out: &mut Vec<u8>) {
        out.extend_from_slice(if opening.narrowing.csv.has_bom { BOM } else { &[] });
        out.extend_from_slice(self.form.header().as_bytes());
        if opening.narrowing.context.is_some() {
            out.extend_from_slice(b",match");
            self.endings = [b",1".into(), b",0".into()];
        }
        if let Some(kept) = &opening.source.redacted {
            out.extend_from_slice(b",redacted");
            for ending in &mut self.endings {
                ending.push(b',');
                quoted(&what_is_redacted(kept), ending);
            }
        }
        self.endings.iter_mut().chain([out]).for_each(|row| row.push(b'\n'));
    }

    fn event(&mut self, event: &Event, shown: &Shown<'_>, out: &mut Vec<u8>) {
        self.form.rows(event, shown, &self.endings[usize::from(shown.is_context)], out);
    }
}

pub(super) fn what_is_redacted(kept: &[String]) -> String {
    if kept.is_empty() { "all".to_owned() } else { format!("all but {}", kept.join(", ")) }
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
