//! Runs the exchanges that a dissector file carries as its own tests.

use std::collections::BTreeSet;

use super::{Dissector, number::Decimal};
use crate::{
    modbus::{Function, Request, UnitId},
    model::{Check, Encoding, Frame, Lang, Reading, Transaction, Value},
};

/// An exchange, and what the dissector must make of it.
#[derive(Debug)]
pub struct Example {
    /// RTU frames with good CRCs.
    pub request: Vec<u8>,
    pub response: Option<Vec<u8>>,
    /// Whether the frames are those of a real device.
    pub is_real: bool,
    pub values: Vec<(String, Expected)>,
    /// The codes of all its notes.
    pub notes: BTreeSet<&'static str>,
}

#[derive(Debug)]
pub enum Expected {
    Number(Decimal),
    Bool(bool),
    /// A string, a date, the English text of an enum or a bit set, or a state.
    Text(String),
}

impl Example {
    /// Says how the outcome differs from what is expected, if it does.
    pub fn run(&self, dissector: &Dissector) -> Result<(), String> {
        let dissection = dissector.dissect(&self.transaction()?, Lang::En);
        for (name, expected) in &self.values {
            // Function 23 can hold a field twice: as it is written, then as it is read.
            match dissection.values.iter().rfind(|value| *value.name == **name) {
                Some(value) if expected.matches(value) => {}
                Some(value) => return Err(format!("{name} is {value}, not {}", expected.text())),
                None => {
                    let names = dissection.values.iter().map(|value| &*value.name);
                    let known = super::format::expected_one_of(name, names);
                    return Err(format!("the exchange has no value `{name}`: {known}"));
                }
            }
        }
        if let Some(note) = dissection.notes.iter().find(|note| !self.notes.contains(&*note.code)) {
            return Err(format!("it has the unlisted note `{}`: {}", note.code, note.message));
        }
        let is_missing = |code: &&&str| dissection.notes.iter().all(|note| note.code != **code);
        self.notes
            .iter()
            .find(is_missing)
            .map_or(Ok(()), |code| Err(format!("it has no note `{code}`")))
    }

    fn transaction(&self) -> Result<Transaction, String> {
        let asked = pdu(&self.request);
        Request::parse(asked).ok_or("`request` is not a Modbus request")?;
        if let Some(reply) = &self.response
            && (reply[0] != self.request[0] || !Request::is_answered_by(asked, pdu(reply)))
        {
            return Err("`response` is not a reply to `request`".to_owned());
        }
        Ok(exchange(&self.request, self.response.as_deref()))
    }
}

fn pdu(frame: &[u8]) -> &[u8] {
    &frame[1..frame.len() - 2]
}

/// The transaction of two good RTU frames.
pub fn exchange(request: &[u8], response: Option<&[u8]>) -> Transaction {
    let frame = |wire: &[u8]| Frame {
        offset: 0,
        wire: wire.into(),
        encoding: Encoding::Rtu,
        check: Check::Ok,
        time: None,
        end: None,
    };
    let (unit, function) = (UnitId(request[0]), Function::of(request[1]));
    Transaction::new(unit, function, Some(frame(request)), response.map(frame))
}

impl Expected {
    fn matches(&self, value: &Value) -> bool {
        match (self, &value.reading) {
            (Self::Bool(expected), Reading::Bool(found)) => expected == found,
            (Self::Number(expected), &Reading::Decimal { digits, places }) => {
                expected.reduced() == Decimal { digits, places }.reduced()
            }
            // Manuals round their floats, or just cut them short.
            (Self::Number(expected), Reading::F32(_) | Reading::F64(_)) => {
                let found = value.reading.to_string().parse().unwrap_or(f64::NAN);
                (found - expected.as_f64()).abs() < expected.step() * (1.0 - 1e-6)
            }
            (Self::Text(expected), Reading::Text(found)) => expected == found,
            (Self::Text(expected), _) => {
                value.state.as_deref().or(value.text.as_deref()) == Some(expected)
            }
            _ => false,
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Bool(bit) => bit.to_string(),
            Self::Text(text) => format!("{text:?}"),
        }
    }
}
