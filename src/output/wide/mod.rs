//! `--wide`: CSV with a row an interval and a column a value.
//!
//! The header comes first, but a value may first be heard at any time. So rows wait until the end of
//! a file, or until a live bus has shown its values. A value that comes after that gets its column
//! by a new copy of the file; a pipe cannot have one.

mod clock;
mod columns;
mod sheet;

use std::io;

use jiff::tz::TimeZone;

use self::{
    clock::{Intervals, Learning},
    columns::{Columns, Key},
    sheet::Sheet,
};
use super::{
    Narrowing, Shown, Sink, Writer, csv,
    narrow::{NO_TIMES, Sieve},
};
use crate::{
    analysis::Needs,
    device::note,
    input::SourceInfo,
    model::{Cell, Event, Reading, Redacted, Time, Transaction, text::digits},
    run::{Output, Run},
};

/// A silence of more intervals than this has no empty rows: a clock may jump by years.
const MOST_EMPTY_ROWS: u128 = 1440;

pub struct Wide {
    sieve: Option<Sieve>,
    table: Table,
}

struct Table {
    sheet: Sheet,
    zone: TimeZone,
    /// Without them, a row ends when one of its values comes again.
    intervals: Option<Intervals>,
    columns: Columns,
    /// The latest time of the input, and that of the present row.
    now: Option<Time>,
    row_time: Option<Time>,
    is_row_empty: bool,
    learning: Learning,
}

impl Wide {
    pub fn begin(narrowing: &Narrowing, source: &SourceInfo, sink: Sink) -> Self {
        let table = Table {
            sheet: Sheet::new(sink, narrowing.csv.has_bom, source.redacted.as_deref()),
            zone: TimeZone::system(),
            intervals: narrowing.every.map(Intervals::new),
            columns: Columns::default(),
            now: None,
            row_time: None,
            is_row_empty: true,
            learning: Learning::new(narrowing.every),
        };
        Self { sieve: Sieve::new(&Narrowing { every: None, ..narrowing.clone() }), table }
    }
}

impl Writer for Wide {}

impl Output for Wide {
    fn needs(&self) -> Needs {
        Needs::LABELS
    }

    fn event(&mut self, event: &Event, run: &Run) -> io::Result<()> {
        let mut take = |event: &Event, shown: &Shown<'_>| match event.transaction() {
            Some(exchange) => self.table.take(exchange, shown, run),
            None => Ok(()),
        };
        match &mut self.sieve {
            Some(sieve) => sieve.sift(event, run, &mut take),
            None => take(event, &Shown::WHOLE),
        }
    }

    fn tick(&mut self, run: &Run) -> io::Result<()> {
        let table = &mut self.table;
        if let Some(now) = run.quiet_until.filter(|&now| run.source.live && Some(now) > table.now)
            && table.now.is_some()
        {
            table.advance(now, run)?;
        }
        let is_followed = run.source.live || run.source.waits;
        if !is_followed || run.end.is_some() {
            return Ok(());
        }
        if table.sheet.is_waiting()
            && table.learning.is_over(table.now, table.columns.len())
            && table.sheet.has_rows
        {
            table.sheet.release(&mut table.columns)?;
        }
        table.sheet.flush()
    }

    fn finish(&mut self, run: &Run) -> io::Result<()> {
        let table = &mut self.table;
        self.sieve.iter_mut().try_for_each(|sieve| sieve.finish(run, &mut |_, _| Ok(())))?;
        if !table.is_row_empty {
            if table.intervals.is_some() && table.now.is_none() {
                return Err(io::Error::other(NO_TIMES));
            }
            table.end_row(run)?;
        }
        table.sheet.finish(&mut table.columns, run)
    }
}

impl Table {
    fn take(&mut self, exchange: &Transaction, shown: &Shown<'_>, run: &Run) -> io::Result<()> {
        exchange.time().map(|time| self.advance(time, run)).transpose()?;
        if exchange.status.is_problem() {
            return Ok(());
        }
        let (unit, table) = (exchange.key(), exchange.function.table());
        let values = || {
            exchange.values().iter().filter(|it| it.reading != Reading::Null || it.is_redacted())
        };
        let each_cell = |visit: &mut dyn FnMut(Cell)| match shown.cells {
            Some(cells) => cells.iter().copied().for_each(visit),
            None => exchange.each_unnamed(visit),
        };
        if self.intervals.is_none() {
            let mut repeats =
                values().any(|it| self.columns.is_filled(&Key::named(unit, table, it)));
            each_cell(&mut |cell| repeats |= self.columns.is_filled(&Key::raw(unit, &cell)));
            repeats.then(|| self.end_row(run)).transpose()?;
            if self.is_row_empty {
                self.row_time = exchange.time();
            }
        }
        let was_over_limit = self.columns.is_over_limit;
        for value in values() {
            let write = |out: &mut Vec<u8>| match value.is_redacted() {
                true => csv::quoted(Redacted::WORD, out),
                false => csv::reading(&value.reading, out),
            };
            self.columns.set(Key::named(unit, table, value), value.width, self.now, write);
            self.is_row_empty = false;
        }
        let are_reserved = shown.cells.is_none()
            && !exchange.values().is_empty()
            && !exchange.has_note(note::UNKNOWN_ADDRESS);
        each_cell(&mut |cell| {
            if are_reserved && cell.value == 0 {
                return self.columns.set_blank(&Key::raw(unit, &cell));
            }
            let write = |out: &mut Vec<u8>| digits::integer(cell.value, out);
            self.columns.set(Key::raw(unit, &cell), 1, self.now, write);
            self.is_row_empty = false;
        });
        if self.columns.is_over_limit && !was_over_limit {
            let why = format!(
                "--wide has room for {} values; choose with --only or --filter",
                columns::LIMIT
            );
            if !run.source.live {
                return Err(io::Error::other(why));
            }
            run.say(format!("{why}. Further ones are left out"));
        }
        Ok(())
    }

    /// Ends the rows whose intervals are over at `now`.
    fn advance(&mut self, now: Time, run: &Run) -> io::Result<()> {
        self.now = Some(now);
        let Some(intervals) = &mut self.intervals else { return Ok(()) };
        let (start, length) = (intervals.start(now, &self.zone), intervals.length());
        let mut row = *self.row_time.get_or_insert(start);
        // Exchanges that overlap are a little out of order; a clock that was set back is more.
        if start <= row && row.since(start) <= length {
            return Ok(());
        }
        let is_jump =
            start < row || start.since(row).as_nanos() / length.as_nanos() > MOST_EMPTY_ROWS;
        loop {
            self.end_row(run)?;
            row = if is_jump { start } else { row.plus(length).min(start) };
            self.row_time = Some(row);
            if row.nanos == start.nanos {
                return Ok(());
            }
        }
    }

    fn end_row(&mut self, run: &Run) -> io::Result<()> {
        let has_fractions = self.intervals.as_ref().is_none_or(Intervals::has_fractions);
        let mut row = Vec::new();
        self.row_time.inspect(|&time| clock::write_time(time, &self.zone, has_fractions, &mut row));
        self.columns.take_row(&mut row);
        self.is_row_empty = true;
        self.sheet.add(&row, &mut self.columns, run)
    }
}
