//! A first dissector for a device that has no map, from what was heard of it.

use anyhow::{Context, Result, ensure};

use super::{
    Imported,
    field::{Field, Kind},
    names,
    report::Place,
    write::{self, Example, Heading, Origin},
};
use crate::{
    device::{
        Dissector, RawType, Source, examples,
        field::{self, Marker, Order},
    },
    modbus::{Table, checksum::with_crc},
    model::{Lang, Reading, Transaction},
};

/// The most values that the example expects. More would hide the fields below a wall of numbers.
const EXAMPLE_VALUES: usize = 8;

/// A value that was heard. It gets neither a scale nor a unit: the bytes do not show those.
pub struct Row {
    pub table: Table,
    pub address: u16,
    pub raw_type: RawType,
    /// The patterns that are no reading.
    pub markers: Vec<u64>,
    pub remark: String,
}

pub struct Draft<'a> {
    pub id: &'a str,
    /// What it was drafted from, such as `unit 7 in bus.pcapng`.
    pub origin: String,
    /// For the comment at the top, a paragraph each.
    pub remarks: Vec<String>,
    /// By table and address, with no overlap.
    pub rows: Vec<Row>,
    /// Good exchanges, of which one becomes the example.
    pub exchanges: Vec<&'a Transaction>,
}

impl Draft<'_> {
    pub fn into_dissector(self) -> Result<Imported> {
        let count = |order| {
            self.rows
                .iter()
                .filter(|it| it.raw_type.order == order && it.raw_type.shows_order())
                .count()
        };
        // The other two orders would also swap the bytes of every single register.
        let order = if count(Order::Cdab) > count(Order::Abcd) { Order::Cdab } else { Order::Abcd };
        let heading = Heading {
            origin: Origin::Capture { what: self.origin, remarks: self.remarks },
            id: names::dissector_id(self.id),
            assumptions: Vec::new(),
            order,
            hex: false,
        };
        let fields: Vec<_> = self.rows.into_iter().map(Row::into_field).collect();
        let check = |text: &str| Source::new("the draft", text.to_owned()).check();
        let mut text = write::dissector(&heading, &fields);
        let dissector = check(&text).context("the draft is no valid dissector")?.dissector;
        let examples = self.exchanges.iter().filter_map(|it| example(it, &dissector));
        let worth = |it: &(usize, Example)| (it.1.notes.is_empty(), it.0);
        if let Some((_, example)) = examples.max_by_key(worth) {
            text += &write::example(&example);
        }
        let failures = check(&text).context("the draft is no valid dissector")?.failures;
        ensure!(failures.is_empty(), "{}", failures[0]);
        Ok(Imported { text, fields: fields.len() })
    }
}

impl Row {
    fn into_field(self) -> Field {
        let Self { table, address, raw_type, markers, remark } = self;
        let (kind, layout) = match &raw_type.kind {
            field::Kind::Bool => (Kind::Bit, None),
            field::Kind::Signed(_) => (Kind::Signed, None),
            field::Kind::Float(_) => (Kind::Float, None),
            field::Kind::Text(_) => (Kind::Text, None),
            field::Kind::Unix(_) => (Kind::Unix, None),
            field::Kind::Time(layout) if layout.bcd => {
                (Kind::BcdTime, Some(layout.text.to_string()))
            }
            field::Kind::Time(layout) => (Kind::Time, Some(layout.text.to_string())),
            _ => (Kind::Unsigned, None),
        };
        Field {
            name: format!("{table}_{address}"),
            kind,
            layout,
            width: raw_type.width().into(),
            order: raw_type.shows_order().then_some(raw_type.order),
            markers: markers.into_iter().map(Marker::Pattern).collect(),
            remark: Some(remark),
            ..Field::new(Place { sheet: None, line: 0 }, table, address)
        }
    }
}

/// The exchange as RTU frames, whatever carried it, with the number of its values that are not 0.
fn example(exchange: &Transaction, dissector: &Dissector) -> Option<(usize, Example)> {
    let rtu = |pdu: &[u8]| with_crc(&[&[exchange.unit.0], pdu].concat());
    let request = rtu(&exchange.request.as_ref()?.pdu()?);
    let response = exchange.response.as_ref().and_then(|frame| Some(rtu(&frame.pdu()?)));
    let dissection =
        dissector.dissect(&examples::exchange(&request, response.as_deref()), Lang::En);
    // Function 23 may hold a field twice, and an example speaks of the one that is read.
    let last = dissection.values.last()?.operation;
    let mut values = dissection.values;
    values.retain(|it| it.operation == last && write::can_expect(&it.reading));
    let is_zero = |reading: &Reading| reading.as_f64() == Some(0.0);
    let telling = values.iter().filter(|it| !is_zero(&it.reading)).count();
    values.retain(|it| telling == 0 || !is_zero(&it.reading));
    let values = values.into_iter().take(EXAMPLE_VALUES).map(|it| (it.name, it.reading)).collect();
    let mut notes: Vec<_> = dissection.notes.iter().map(|note| note.code.to_string()).collect();
    notes.sort();
    notes.dedup();
    Some((telling, Example { request, response, values, notes }))
}
