//! The ways to read each register of a table, and what each costs.

use std::ops::Range;

use super::{clock, float, habit::Family, text, whole};
use crate::{
    analysis::evidence::{Trace, UnitEvidence},
    device::{
        Dissector, Field, RawType,
        field::{Kind, Order},
    },
    modbus::Table,
};

/// An event that costs n bits has a chance of one in 2^n.
pub type Bits = f32;

/// Masters start a request at the start of a value. They end one inside a value a little more
/// often, when they fill a frame or read one register too many.
const STARTS_INSIDE: Bits = 7.0;
const ENDS_INSIDE: Bits = 3.0;
/// Many masters ask for one value at a time.
const ASKED_ALONE: Bits = -2.0;
/// Unused registers come in runs, so the first is the dear one.
const FIRST_BLANK: Bits = 4.0;
const NEXT_BLANK: Bits = 0.4;
/// Masters seldom start or end a request with a register that holds nothing.
const BLANK_AT_EDGE: Bits = 2.0;
/// A reading that is this much dearer than the plain one cannot win, whatever the habits.
const HOPELESS: Bits = 16.0;

/// A register that was heard.
pub struct Row<'a> {
    pub table: Table,
    pub address: u16,
    pub trace: &'a Trace,
    /// The field that names it.
    pub field: Option<&'a Field>,
}

impl<'a> Row<'a> {
    pub fn all(unit: &'a UnitEvidence, table: Table, names: Option<&'a Dissector>) -> Vec<Self> {
        let traces = unit.traces().filter(|it| it.0 == table);
        let mut rows: Vec<_> =
            traces.map(|(_, address, trace)| Self { table, address, trace, field: None }).collect();
        let Some(names) = names.filter(|_| !rows.is_empty()) else { return rows };
        for field in names.fields().iter().filter(|it| it.table == names.table_for(table)) {
            for address in field.registers() {
                if let Ok(at) = rows.binary_search_by_key(&address, |row| row.address.into()) {
                    rows[at].field = Some(field);
                }
            }
        }
        rows
    }

    /// Whether it has only ever held 0, or only ever one marker.
    pub fn is_blank(&self) -> bool {
        self.trace.changes() == 0 && matches!(self.trace.word, 0 | 0x7FFF | 0x8000 | 0xFFFF)
    }

    /// Whether a frame has had both this register and `next`, which follows it directly.
    pub fn runs_into(&self, next: &Self) -> bool {
        next.address - self.address == 1 && self.trace.series(2, Order::Abcd).is_some()
    }
}

/// What a candidate means for the habits of a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Number(Family),
    /// Registers that hold nothing.
    Blank,
    /// Text, a clock, or a named field that is no number.
    Other,
}

#[derive(Clone, Debug)]
pub struct Candidate {
    /// Which rows of its table it takes.
    pub rows: Range<usize>,
    pub raw_type: RawType,
    pub role: Role,
    pub cost: Bits,
}

/// Sorted by their first rows. Every row has at least one that takes it alone.
pub fn all(rows: &[Row<'_>]) -> Vec<Candidate> {
    let mut all = Vec::new();
    let mut start = 0;
    let is_one_run = |a: &Row<'_>, b: &Row<'_>| {
        a.runs_into(b) && a.field.map(|it| &it.name) == b.field.map(|it| &it.name)
    };
    for run in rows.chunk_by(is_one_run) {
        match run[0].field {
            Some(field) => named(field, start..start + run.len(), &mut all),
            None => unnamed(rows, start..start + run.len(), &mut all),
        }
        start += run.len();
    }
    all
}

fn named(field: &Field, rows: Range<usize>, all: &mut Vec<Candidate>) {
    let raw_type = RawType::new(field.coding.kind.clone(), field.coding.order);
    let role = Family::of(&raw_type.kind).map_or(Role::Other, Role::Number);
    all.push(Candidate { rows, raw_type, role, cost: 0.0 });
}

fn unnamed(rows: &[Row<'_>], span: Range<usize>, all: &mut Vec<Candidate>) {
    let (start, run) = (span.start, &rows[span]);
    let plain: Vec<_> = (0..run.len()).map(|at| plain(run, at)).collect();
    for at in 0..run.len() {
        let mut offer = |raw_type: RawType, role, cost: Bits| {
            let end = at + usize::from(raw_type.width());
            let apart: Bits = plain[at..end].iter().map(|it| it.1).sum();
            if cost < apart + HOPELESS {
                let cost = cost + edges(&run[at..end]);
                all.push(Candidate { rows: start + at..start + end, raw_type, role, cost });
            }
        };
        let (raw_type, cost) = plain[at].clone();
        offer(raw_type.clone(), Role::Number(Family::Short), cost);
        if run[at].is_blank() {
            offer(raw_type, Role::Blank, cost);
        }
        for width in [2u16, 4] {
            let Some(own) = run.get(at..at + usize::from(width)) else { continue };
            if own.iter().all(Row::is_blank) {
                if width == 2 {
                    offer(
                        RawType::new(Kind::Unsigned(2), Order::Abcd),
                        Role::Blank,
                        blank(run, at, 2),
                    );
                }
                continue;
            }
            for (_, order) in Order::ALL {
                let numbers = [whole::wide(own, order), float::cost(own, order)];
                for (kind, cost) in numbers.into_iter().flatten() {
                    let role = Family::of(&kind).map_or(Role::Other, Role::Number);
                    offer(RawType::new(kind, order), role, cost);
                }
            }
        }
        // A date is believed if a time follows it, even in another request.
        let mut clocks = clock::costs(&rows[start + at..]);
        clocks.retain(|(clock, _)| at + usize::from(clock.width()) <= run.len());
        for (raw_type, cost) in text::costs(run, at).into_iter().chain(clocks) {
            offer(raw_type, Role::Other, cost);
        }
    }
}

/// The register as a value of its own.
fn plain(run: &[Row<'_>], at: usize) -> (RawType, Bits) {
    if run[at].is_blank() {
        return (RawType::U16, blank(run, at, 1));
    }
    whole::short(run[at].trace, at.checked_sub(1).map(|before| run[before].trace))
}

fn blank(run: &[Row<'_>], at: usize, width: usize) -> Bits {
    let (first, last) = (run[at].trace, run[at + width - 1].trace);
    let continues = at > 0 && run[at - 1].is_blank() && run[at - 1].trace.word == first.word;
    let opening = match first.word {
        _ if continues => NEXT_BLANK,
        0 => FIRST_BLANK,
        _ => FIRST_BLANK + whole::MARKER,
    };
    let is_at_edge = !continues && (first.starts_request || last.ends_request);
    opening + NEXT_BLANK * (width - 1) as Bits + if is_at_edge { BLANK_AT_EDGE } else { 0.0 }
}

/// What the starts and ends of requests say about these registers being one value.
fn edges(own: &[Row<'_>]) -> Bits {
    let cut = |pair: &[Row<'_>]| {
        STARTS_INSIDE * Bits::from(pair[1].trace.starts_request)
            + ENDS_INSIDE * Bits::from(pair[0].trace.ends_request)
    };
    let is_alone = own.len() > 1 && own[0].trace.is_asked_alone(own.len() as u16);
    own.windows(2).map(cut).sum::<Bits>() + ASKED_ALONE * Bits::from(is_alone)
}

/// The words of `own` in the last few frames that had them all, the latest first.
pub fn recent(own: &[Row<'_>]) -> Vec<Vec<u16>> {
    Trace::together(&own.iter().map(|row| row.trace).collect::<Vec<_>>()).collect()
}
