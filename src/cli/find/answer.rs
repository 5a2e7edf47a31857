//! What `modtap find` says, as text and as JSON.

use std::{io::Write, net::SocketAddr};

use jiff::tz::TimeZone;
use serde::Serialize;

use crate::{
    analysis::find::{Image, Spot, Way},
    cli::devices::columns,
    device::field::Coding,
    modbus::{Table, UnitId},
    model::{Clock, Reading, Time, Value, text},
};

/// How many of the best matches have their dissector row shown in text.
const ROWS_SHOWN: usize = 5;

#[derive(Default, Serialize)]
pub struct Answer {
    /// Best first.
    pub matches: Vec<Entry>,
    /// Matches at other moments than the one that was asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_times: Vec<Entry>,
    /// How many matches there are, listed or not.
    pub total: usize,
    /// The first says what was found, and the others follow the table.
    pub remarks: Vec<String>,
    #[serde(skip)]
    pub headings: [&'static str; 3],
}

/// A place, and how it is read. The keys are those of a dissector.
#[derive(Serialize)]
pub struct Place {
    unit_id: UnitId,
    #[serde(skip_serializing_if = "Option::is_none")]
    server: Option<SocketAddr>,
    table: Table,
    address: u16,
    count: u16,
    #[serde(rename = "type")]
    kind: Option<String>,
    order: Option<&'static str>,
    scale: Option<f64>,
    offset: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bits: Option<String>,
    /// Of the field that a dissector has there.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip)]
    spot: Spot,
}

#[derive(Serialize)]
pub struct Entry {
    #[serde(flatten)]
    pub place: Place,
    #[serde(flatten)]
    pub details: serde_json::Map<String, serde_json::Value>,
    /// The row that names it in a dissector.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub row: Option<String>,
    /// The table's columns, as [`Answer::headings`] has them.
    #[serde(skip)]
    pub cells: [String; 3],
}

impl Place {
    pub fn new(spot: Spot, count: u16, coding: Option<&Coding>, field: Option<&Value>) -> Self {
        let bits =
            coding.and_then(|it| it.bits.as_ref()).map(|bits| match (bits.start, bits.end) {
                (0, 8) => "low".to_owned(),
                (8, 16) if count == 1 => "high".to_owned(),
                (first, end) => format!("{first}..{}", end - 1),
            });
        Self {
            unit_id: spot.unit.unit,
            server: spot.unit.server,
            table: spot.table,
            address: spot.address,
            count,
            kind: coding.map(|coding| coding.kind.to_string()),
            order: coding.map(|coding| coding.order.name()),
            scale: coding.map(|coding| coding.scale.factor().as_f64() / coding.divisor.as_f64()),
            offset: coding.map(|coding| coding.scale.offset().as_f64()),
            bits,
            name: field.map(|field| field.name.to_string()),
            spot,
        }
    }

    pub fn read_as(spot: Spot, way: &Way, image: &Image) -> Self {
        Self::new(spot, way.width(), Some(&way.coding()), image.field_over(spot))
    }

    /// `holding 8-9`.
    pub fn registers(&self) -> String {
        match self.count {
            0 | 1 => format!("{} {}", self.table, self.address),
            count => format!(
                "{} {}-{}",
                self.table,
                self.address,
                self.address.saturating_add(count - 1)
            ),
        }
    }

    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}

impl Entry {
    pub fn new(place: Place, cells: [String; 3]) -> Self {
        Self { place, details: serde_json::Map::new(), row: None, cells }
    }

    /// Adds a key to its JSON, unless the value is null.
    pub fn with(mut self, key: &str, value: impl Serialize) -> Self {
        let value = serde_json::to_value(value).ok().filter(|value| !value.is_null());
        self.details.extend(value.map(|value| (key.to_owned(), value)));
        self
    }

    pub fn with_time(self, time: Option<Time>) -> Self {
        self.with("time", time.map(|time| time.to_string()))
    }

    pub fn with_reading(self, reading: &Reading) -> Self {
        match reading {
            Reading::Text(text) => self.with("value", text),
            // As it prints, so that a 32-bit 71.7 is not 71.69999694824219.
            number => self.with("value", number.to_string().parse::<serde_json::Value>().ok()),
        }
    }
}

/// To the second, in the computer's zone, and in a form that `--at` takes.
pub fn clock(time: Option<Time>) -> String {
    match time.map(|time| time.in_zone(&TimeZone::system())) {
        None => String::new(),
        Some(time) if time.clock == Clock::Elapsed => format!("{}s", time.nanos / 1_000_000_000),
        Some(time) if time.clock == Clock::TimeOfDay => time.civil().strftime("%T").to_string(),
        Some(time) => time.civil().strftime("%F %T").to_string(),
    }
}

impl Answer {
    pub fn new(headline: String, headings: [&'static str; 3], matches: Vec<Entry>) -> Self {
        Self { total: matches.len(), matches, remarks: vec![headline], headings, ..Self::default() }
    }

    pub fn remark_on_overflow(&mut self, has_overflowed: bool) {
        let remark = || format!("Only the first {} registers were looked at.", Image::MAX_CELLS);
        self.remarks.extend(has_overflowed.then(remark));
    }

    pub fn limit(&mut self, most: usize) {
        self.matches.truncate(most);
        self.other_times.truncate(most);
        if self.total > most {
            self.remarks
                .push(format!("Not listed: {} more. --limit shows more.", self.total - most));
        }
    }

    pub fn page(&self, width: usize) -> anyhow::Result<String> {
        let mut page = Vec::new();
        let mut remarks = self.remarks.iter().map(|it| textwrap::fill(&text::clean(it), width));
        writeln!(page, "{}", remarks.next().unwrap_or_default())?;
        self.table(&self.matches, &mut page)?;
        if !self.other_times.is_empty() {
            writeln!(page, "\nAt other times:")?;
            self.table(&self.other_times, &mut page)?;
        }
        let best = self.matches.iter().chain(&self.other_times).take(ROWS_SHOWN);
        let row = |it: &Entry| {
            Some(format!(
                "  {},  # unit {}, {}",
                it.row.as_ref()?,
                it.place.spot.unit,
                it.place.table
            ))
        };
        let rows: Vec<_> = best.filter_map(row).collect();
        if !rows.is_empty() {
            writeln!(page, "\nAs rows of a dissector:")?;
            rows.iter().try_for_each(|row| writeln!(page, "{}", text::clean(row)))?;
        }
        remarks.try_for_each(|remark| writeln!(page, "\n{remark}"))?;
        Ok(String::from_utf8(page)?)
    }

    fn table(&self, entries: &[Entry], page: &mut Vec<u8>) -> anyhow::Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let [first, second, third] = self.headings;
        let mut rows = vec![["UNIT", "REGISTER", first, second, third, "NAME"].map(str::to_owned)];
        for Entry { place, cells: [first, second, third], .. } in entries {
            let (unit, registers) = (place.spot.unit.to_string(), place.registers());
            let cells = [&unit, &registers, first, second, third, place.name().unwrap_or_default()];
            rows.push(cells.map(|cell: &str| text::clean(cell).into_owned()));
        }
        // A column that has nothing in it needs no heading.
        for column in 0..rows[0].len() {
            if rows[1..].iter().all(|row| row[column].is_empty()) {
                rows[0][column].clear();
            }
        }
        writeln!(page)?;
        Ok(columns(&rows, page)?)
    }
}
