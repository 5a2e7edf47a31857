//! Events in words, on one line each. All of it is safe to print.

use std::fmt::Write;

use crate::{
    device::note,
    formats::report::Details,
    model::{
        Access, Cell, Data, Event, Noise, NoiseKind, Operation, Status, Summary, Transaction,
        Value,
        text::{self, hex},
    },
};

/// How many bytes of noise, or of a damaged frame, a line shows.
const SHOWN_BYTES: usize = 32;

/// What was asked: `read holding 136-137`, `Diagnostics`.
pub fn request(transaction: &Transaction) -> String {
    let ranges: Vec<String> = transaction.accesses().map(|access| range(&access)).collect();
    match transaction.function.0 {
        22 => format!("mask {}", ranges.first().map_or("write", String::as_str)),
        _ if !ranges.is_empty() => ranges.join(", "),
        43 if Details::of(transaction).is_some_and(|found| found.identification.is_some()) => {
            "Read Device Identification".to_owned()
        }
        _ => transaction.function.to_string(),
    }
}

/// What came of it: the named values and the raw data beside them; the exception; the damaged bytes.
pub fn outcome(transaction: &Transaction) -> String {
    outcome_of(transaction, None, None)
}

/// The same, but with only these of its unnamed cells, if they are given; or with `guessed` in their place.
pub(super) fn outcome_of(
    transaction: &Transaction,
    wanted: Option<&[Cell]>,
    guessed: Option<String>,
) -> String {
    let mut parts = Vec::new();
    if let Some((code, name)) = transaction.exception().zip(transaction.exception_name()) {
        parts.push(format!("{:02X} {name}", code.0));
    }
    for (_, frame) in transaction.frames().filter(|(_, frame)| !frame.is_intact()) {
        parts.push(format!("damaged: {}", bytes(&frame.wire)));
    }
    let named = transaction.values();
    // Of redacted values the names would only hide those that were kept.
    parts.extend(named.iter().filter(|it| !it.is_redacted()).map(value));
    let kept = transaction.redacted.is_some().then(|| transaction.unnamed());
    let wanted = wanted.or(kept.as_deref());
    match wanted.filter(|cells| !transaction.status.is_problem() || *cells != transaction.unnamed())
    {
        _ if guessed.is_some() => parts.extend(guessed),
        Some(cells) => parts.extend(cells.iter().map(|c| format!("{}={}", c.address, c.value))),
        None => {
            parts.extend(neighbours(transaction).chunk_by(are_adjacent).map(stretch));
            let bare = transaction.accesses().filter(|it| !has_names(transaction, it.operation));
            parts.extend(bare.map(|access| numbers(&raw(access))));
        }
    }
    if let Some(details) = Details::of(transaction) {
        add_details(&details, &mut parts);
    }
    parts.retain(|part| !part.is_empty());
    text::clean(&parts.join(", ")).into_owned()
}

/// Appends the remarks on an exchange, each in brackets.
pub(super) fn add_warnings(transaction: &Transaction, line: &mut String) {
    for note in note::warnings(transaction) {
        let gap = if line.is_empty() { "" } else { " " };
        let _ = write!(line, "{gap}[{}]", text::clean(&note.message));
    }
}

/// The unnamed cells that stand beside named values. Where the dissector lists them all as reserved,
/// those that hold 0 are left out: a meter's reply may have dozens.
pub fn neighbours(transaction: &Transaction) -> Vec<Cell> {
    if transaction.values().is_empty() {
        return Vec::new();
    }
    let are_reserved = !transaction.has_note(note::UNKNOWN_ADDRESS);
    let mut cells = transaction.unnamed();
    cells.retain(|cell| {
        (cell.value != 0 || !are_reserved) && has_names(transaction, cell.operation)
    });
    cells
}

fn has_names(transaction: &Transaction, operation: Operation) -> bool {
    transaction.values().iter().any(|value| value.operation == operation)
}

fn are_adjacent(one: &Cell, next: &Cell) -> bool {
    one.operation == next.operation && one.address.checked_add(1) == Some(next.address)
}

/// `8=292`, `9-11=5 6 7`, `20-59 all 0`.
fn stretch(cells: &[Cell]) -> String {
    let values: Vec<u16> = cells.iter().map(|cell| cell.value).collect();
    match cells {
        [first, _, _, .., last] if values.iter().all(|&value| value == first.value) => {
            format!("{}-{} all {}", first.address, last.address, first.value)
        }
        [first, .., last] => format!("{}-{}={}", first.address, last.address, numbers(&values)),
        _ => cells.iter().map(|cell| format!("{}={}", cell.address, cell.value)).collect(),
    }
}

/// Any event, without its time: `read holding 136-137: Phase A current 213.4 A`.
pub fn event(event: &Event) -> String {
    let line = match event {
        Event::Transaction(transaction) => match outcome(transaction) {
            outcome if outcome.is_empty() => request(transaction),
            outcome => format!("{}: {outcome}", request(transaction)),
        },
        Event::Noise(found) => noise(found),
        Event::Gap(gap) => match gap.lost_bytes {
            Some(lost) => format!("gap: {} ({} lost)", gap.reason, text::count(lost, "byte")),
            None => format!("gap: {}", gap.reason),
        },
        Event::Mark(mark) => format!("mark: {}", mark.text),
        Event::Line { settings, .. } => format!("line: {settings}"),
    };
    text::clean(&line).into_owned()
}

/// `12 exchanges (11 ok, 1 unanswered), 180 bytes, 2 bytes of noise`.
pub fn totals(totals: &Summary) -> String {
    let statuses = Status::ALL.into_iter().filter(|&status| totals.with_status(status) > 0);
    let statuses: Vec<String> = statuses
        .map(|status| format!("{} {}", totals.with_status(status), status.name()))
        .collect();
    let mut line = text::count(totals.transactions, "exchange");
    if !statuses.is_empty() {
        let _ = write!(line, " ({})", statuses.join(", "));
    }
    let errors = totals.line_errors;
    for (count, noun, rest) in [
        (totals.bytes, "byte", ""),
        (totals.noise_bytes.saturating_sub(totals.wrapper_bytes), "byte", " of noise"),
        (totals.wrapper_bytes, "byte", " of wrapping"),
        (totals.gaps, "gap", ""),
        (totals.lost_bytes, "byte", " lost"),
        (errors.framing, "framing error", ""),
        (errors.parity, "parity error", ""),
        (totals.skipped_lines, "line", " skipped"),
        (totals.skipped_packets, "packet", " skipped"),
    ] {
        if count > 0 {
            let _ = write!(line, ", {}{rest}", text::count(count, noun));
        }
    }
    line
}

/// `Phase A current 213.4 A`; the caller makes it safe to print.
pub(super) fn value(value: &Value) -> String {
    format!("{} {value}", value.label)
}

fn range(access: &Access) -> String {
    let verb = if access.operation == Operation::Read { "read" } else { "write" };
    let table = access.table;
    match (access.address.map(u32::from), u32::from(access.count)) {
        (None, _) => format!("{verb} {table} ?"),
        (Some(first), 0) => format!("{verb} {table} {first}, count 0"),
        (Some(first), 1) => format!("{verb} {table} {first}"),
        (Some(first), count) => format!("{verb} {table} {first}-{}", first + count - 1),
    }
}

fn noise(noise: &Noise) -> String {
    let kind = match noise.kind {
        NoiseKind::Wrapper => return format!("wrapper: {}", bytes(&noise.bytes)),
        NoiseKind::Glitch => " (glitch)",
        NoiseKind::Echo => " (echo)",
        NoiseKind::Unknown => "",
    };
    match text::within(&noise.bytes).filter(|_| noise.kind == NoiseKind::Unknown) {
        Some(words) => format!("noise: \"{words}\" ({})", text::count(noise.bytes.len(), "byte")),
        None => format!("noise{kind}: {}", bytes(&noise.bytes)),
    }
}

fn add_details(details: &Details, parts: &mut Vec<String>) {
    parts.extend(details.exception_status.map(|outputs| format!("status {outputs:08b}")));
    if let Some(diagnostic) = &details.diagnostic {
        let unnamed = || format!("sub-function {}", diagnostic.sub_function);
        parts.push(diagnostic.name.clone().unwrap_or_else(unnamed));
    }
    if let Some(log) = &details.comm_events {
        parts.extend((log.status != 0).then(|| "busy".to_owned()));
        parts.push(text::count(log.event_count, "event"));
        parts.extend(log.message_count.map(|count| text::count(count, "message")));
    }
    parts.extend(details.server_id.as_ref().map(|id| hex::spaced(&id.0)));
    for part in &details.records {
        let place = part.file.zip(part.record);
        let place = place.map(|(file, record)| format!("file {file} record {record} "));
        let data = numbers(&part.registers);
        parts.push(format!("{}{data}", place.unwrap_or_default()).trim_end().to_owned());
    }
    parts.extend(details.mask.as_ref().map(|m| format!("AND 0x{:04X} OR 0x{:04X}", m.and, m.or)));
    if let Some(fifo) = &details.fifo {
        parts.extend(fifo.address.map(|address| format!("queue {address}")));
        parts.extend(fifo.registers.as_deref().map(numbers));
    }
    for object in details.identification.iter().flat_map(|told| &told.objects) {
        let name = object.name.clone().unwrap_or_else(|| format!("object {}", object.id));
        parts.push(format!("{name} \"{}\"", object.value));
    }
    for (verb, data) in [("sent", &details.request_data), ("got", &details.response_data)] {
        parts.extend((!data.0.is_empty()).then(|| format!("{verb} {}", hex::spaced(&data.0))));
    }
}

/// The data of a range, with bits as 0 and 1.
fn raw(access: Access) -> Vec<u16> {
    match access.data {
        Some(Data::Registers(registers)) => registers,
        Some(Data::Bits(bits)) => bits.into_iter().map(u16::from).collect(),
        None => Vec::new(),
    }
}

fn numbers(numbers: &[u16]) -> String {
    let mut line = String::with_capacity(6 * numbers.len());
    for &number in numbers {
        line.push_str(itoa::Buffer::new().format(number));
        line.push(' ');
    }
    line.pop();
    line
}

fn bytes(bytes: &[u8]) -> String {
    match bytes.get(..SHOWN_BYTES).filter(|shown| shown.len() < bytes.len()) {
        Some(shown) => format!("{} ... ({} bytes)", hex::spaced(shown), bytes.len()),
        None => hex::spaced(bytes),
    }
}
