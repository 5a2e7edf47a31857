//! `--wide`: CSV with a row an interval and a column a value.
//!
//! The header comes first, but a value may first be heard at any time. So rows wait until the end of
//! a file, or until a live bus has shown its values. A value that comes after that gets its column
//! by a new copy of the file; a pipe cannot have one.

mod clock;
mod columns;

use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use jiff::tz::TimeZone;
use tempfile::SpooledTempFile;

use self::{
    clock::{Intervals, Learning},
    columns::{Columns, Key},
};
use super::{
    BATCH, Narrowing, Shown, Sink, Writer, csv,
    narrow::{NO_TIMES, Sieve},
};
use crate::{
    analysis::Needs,
    model::{Cell, Event, Reading, Redacted, Time, Transaction, text::digits},
    run::{Output, Run},
};

/// Waiting rows past this many bytes go to a temporary file.
const IN_MEMORY: usize = 4 << 20;
/// A silence of more intervals than this has no empty rows: a clock may jump by years.
const MOST_EMPTY_ROWS: u128 = 1440;

pub struct Wide {
    sieve: Option<Sieve>,
    table: Table,
}

struct Table {
    sink: Sink,
    has_bom: bool,
    zone: TimeZone,
    /// Without them, a row ends when one of its values comes again.
    intervals: Option<Intervals>,
    columns: Columns,
    /// The latest time of the input, and that of the present row.
    now: Option<Time>,
    row_time: Option<Time>,
    is_row_empty: bool,
    learning: Learning,
    /// The rows that wait for the header, with tabs between all the cells that they had.
    waiting: Option<BufWriter<SpooledTempFile>>,
    has_waiting_rows: bool,
    /// The columns of the header, and how many there were to choose from.
    order: Vec<usize>,
    considered: usize,
    /// How many columns the header has no place for.
    left_out: usize,
    pending: Vec<u8>,
}

impl Wide {
    pub fn begin(narrowing: &Narrowing, sink: Sink) -> Self {
        let table = Table {
            sink,
            has_bom: narrowing.csv.has_bom,
            zone: TimeZone::system(),
            intervals: narrowing.every.map(Intervals::new),
            columns: Columns::default(),
            now: None,
            row_time: None,
            is_row_empty: true,
            learning: Learning::new(narrowing.every),
            waiting: Some(BufWriter::new(SpooledTempFile::new(IN_MEMORY))),
            has_waiting_rows: false,
            order: Vec::new(),
            considered: 0,
            left_out: 0,
            pending: Vec::new(),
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
        if table.waiting.is_some()
            && table.learning.is_over(table.now, table.columns.len())
            && table.has_waiting_rows
        {
            table.release()?;
        }
        table.flush()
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
        table.release()?;
        if table.left_out > 1 {
            run.say(format!("--wide: {} values came too late for a column", table.left_out));
        }
        table.flush()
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
        each_cell(&mut |cell| {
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
        if let Some(waiting) = &mut self.waiting {
            self.has_waiting_rows = true;
            row.push(b'\n');
            return waiting.write_all(&row);
        }
        self.widen(run)?;
        if self.sink.admits(false) { self.write_row(&row) } else { Ok(()) }
    }

    /// Writes the header, and the rows that waited for it.
    fn release(&mut self) -> io::Result<()> {
        let Some(waiting) = self.waiting.take() else { return Ok(()) };
        (self.order, self.considered) = (self.columns.sorted_from(0), self.columns.len());
        self.pending = self.header();
        let mut waiting = waiting.into_inner()?;
        waiting.rewind()?;
        BufReader::new(waiting).split(b'\n').try_for_each(|row| self.write_row(&row?))
    }

    /// Makes room for the values that were first heard after the header was written.
    fn widen(&mut self, run: &Run) -> io::Result<()> {
        let late = self.columns.sorted_from(self.considered);
        self.considered = self.columns.len();
        let Some(&first) = late.first() else { return Ok(()) };
        if self.sink.can_widen() {
            self.flush()?;
            self.order.extend(&late);
            let header = self.header();
            return self.sink.widen(header, late.len());
        }
        if self.left_out == 0 {
            let title = self.columns.title(first);
            run.say(format!("--wide: {title} came after the header and is left out; with -o FILE it gets a column"));
        }
        self.left_out += late.len();
        Ok(())
    }

    fn header(&self) -> Vec<u8> {
        let mut header = Vec::from(if self.has_bom { csv::BOM } else { &[] });
        self.columns.write_header(&self.order, &mut header);
        header
    }

    fn write_row(&mut self, row: &[u8]) -> io::Result<()> {
        let cells: Vec<&[u8]> = row.split(|&byte| byte == b'\t').collect();
        self.pending.extend_from_slice(cells[0]);
        for &place in &self.order {
            self.pending.push(b',');
            self.pending.extend_from_slice(cells.get(place + 1).copied().unwrap_or_default());
        }
        self.pending.push(b'\n');
        if self.pending.len() >= self.sink.batch(BATCH) { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        let written =
            if self.pending.is_empty() { Ok(()) } else { self.sink.write(&self.pending, &[]) };
        self.pending.clear();
        written
    }
}
