//! What the line and the devices are: line settings, servers, and answers to "who are you?".

use std::{collections::BTreeMap, sync::Arc};

use super::{Both, Change, Code, Diff, Profile, SameUnit};
use crate::{
    modbus::{DeviceObject, Response},
    model::{Encoding, Transaction, UnitKey, text::hex},
};

/// One thing that a device says of itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    /// Function 17.
    ServerId,
    /// Function 43.
    Object(u8),
}

struct Answer {
    bytes: Vec<u8>,
    /// Some devices put their state into it, and then it tells nothing.
    varies: bool,
    example: Arc<Transaction>,
}

#[derive(Default)]
pub struct Identity {
    answers: BTreeMap<Item, Answer>,
    /// The dissector that it was recognised as.
    device: Option<Arc<str>>,
}

impl Identity {
    pub fn observe(&mut self, exchange: &Transaction) {
        if let Some(dissection) = exchange.dissection.as_ref().filter(|it| it.inferred)
            && self.device.as_ref() != Some(&dissection.device)
        {
            self.device = Some(dissection.device.clone());
        }
        let is_asked = matches!(exchange.function.0, 17 | 43) && exchange.redacted.is_none();
        let reply = exchange.response.as_ref().filter(|_| is_asked);
        let Some(pdu) = reply.and_then(|frame| frame.pdu()) else { return };
        let items = match Response::parse(&pdu) {
            Some(Response::ReportServerId(bytes)) => vec![(Item::ServerId, bytes)],
            Some(Response::ReadDeviceIdentification { objects, .. }) => {
                objects.iter().map(|object| (Item::Object(object.id), object.value)).collect()
            }
            _ => return,
        };
        let example = Arc::new(exchange.clone());
        for (item, bytes) in items {
            let new = || Answer { bytes: bytes.to_vec(), varies: false, example: example.clone() };
            let answer = self.answers.entry(item).or_insert_with(new);
            answer.varies |= answer.bytes != bytes;
        }
    }
}

fn spelled(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains(char::is_control) => format!("\"{text}\""),
        _ => hex::spaced(bytes),
    }
}

pub fn of_unit(same: &SameUnit<'_>, diff: &mut Diff) {
    let [before, after] = same.unit.map(|unit| &unit.identity);
    if let (Some(old), Some(new)) = (&before.device, &after.device)
        && old != new
    {
        // Like devices are told apart only by what happens to be polled, so this is no proof.
        let rest = format!(" is recognised as {new}; before, as {old}");
        diff.add(false, Change::of_unit(Code::Identity, same.key, &rest));
    }
    for (item, old) in &before.answers {
        let differs = |new: &&Answer| !old.varies && !new.varies && old.bytes != new.bytes;
        let Some(new) = after.answers.get(item).filter(differs) else { continue };
        let name = match *item {
            Item::ServerId => "server id".to_owned(),
            Item::Object(id) => (DeviceObject { id, value: &[] }.name())
                .map_or_else(|| format!("object {id}"), str::to_owned),
        };
        let rest = format!("'s {name} is {}; before, {}", spelled(&new.bytes), spelled(&old.bytes));
        let change = Change::of_unit(Code::Identity, same.key, &rest);
        diff.add(true, change.shown_by([Some(&old.example), Some(&new.example)]));
    }
}

pub fn of_line(capture: Both<'_, Profile>, diff: &mut Diff) {
    fn differ<T: PartialEq>([before, after]: [Option<T>; 2]) -> bool {
        before.zip(after).is_some_and(|(before, after)| before != after)
    }
    let [before, after] = capture.map(|side| side.line);
    if differ([before.baud, after.baud]) || differ([before.framing, after.framing]) {
        let message = format!("The line runs at {after}; before, at {before}.");
        diff.add(true, Change::of_bus(Code::Line, message));
    }
    let name = |encoding| match encoding {
        Encoding::Rtu => "RTU",
        Encoding::Ascii => "ASCII",
        Encoding::Mbap => "TCP",
    };
    if let [Some(before), Some(after)] = capture.map(|side| side.encoding.map(name))
        && before != after
    {
        let message = format!("The frames are Modbus {after}; before, Modbus {before}.");
        diff.add(true, Change::of_bus(Code::Line, message));
    }
}

/// If each capture has just one server, or is of a serial line, its units are the same ones
/// wherever that server is. They are then given the keys that they have in `before`.
pub fn of_server(before: &Profile, after: &mut Profile, diff: &mut Diff) {
    let only = |side: &Profile| {
        let server = side.units.keys().next()?.server;
        side.units.keys().all(|key| key.server == server).then_some(server)
    };
    let Some((server, new)) = only(before).zip(only(after)).filter(|(old, new)| old != new) else {
        return;
    };
    if let (Some(old), Some(new)) = (server, new) {
        let message = format!("The server is {new}; before, {old}.");
        diff.add(true, Change::of_bus(Code::Server, message));
    }
    let units = std::mem::take(&mut after.units).into_iter();
    after.units = units.map(|(key, unit)| (UnitKey { server, ..key }, unit)).collect();
}
