//! Writes a wide table's rows, and holds them back until its header is known.

use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use tempfile::SpooledTempFile;

use super::columns::Columns;
use crate::{
    output::{BATCH, Sink, csv},
    run::Run,
};

/// Waiting rows past this many bytes go to a temporary file.
const IN_MEMORY: usize = 4 << 20;

pub struct Sheet {
    sink: Sink,
    has_bom: bool,
    /// The cell that follows each time in a redacted table. The right end is for late columns.
    redacted: Option<String>,
    /// The rows that wait for the header.
    waiting: Option<BufWriter<SpooledTempFile>>,
    pub has_rows: bool,
    /// The columns of the header.
    order: Vec<usize>,
    /// How many columns the header has no place for.
    left_out: usize,
    pending: Vec<u8>,
}

impl Sheet {
    pub fn new(sink: Sink, has_bom: bool, kept: Option<&[String]>) -> Self {
        let waiting = Some(BufWriter::new(SpooledTempFile::new(IN_MEMORY)));
        Self {
            sink,
            has_bom,
            redacted: kept.map(csv::what_is_redacted),
            waiting,
            has_rows: false,
            order: Vec::new(),
            left_out: 0,
            pending: Vec::new(),
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    /// Takes a row: its time, and behind tabs a cell for each of the columns so far.
    pub fn add(&mut self, row: &[u8], columns: &mut Columns, run: &Run) -> io::Result<()> {
        self.has_rows = true;
        if let Some(waiting) = &mut self.waiting {
            return waiting.write_all(row).and_then(|()| waiting.write_all(b"\n"));
        }
        self.widen(columns, run)?;
        if self.sink.admits(false) { self.write_row(row) } else { Ok(()) }
    }

    /// Writes the header, and the rows that waited for it.
    pub fn release(&mut self, columns: &mut Columns) -> io::Result<()> {
        let Some(waiting) = self.waiting.take() else { return Ok(()) };
        self.order = columns.take_new();
        self.pending = self.header(columns);
        let mut waiting = waiting.into_inner()?;
        waiting.rewind()?;
        BufReader::new(waiting).split(b'\n').try_for_each(|row| self.write_row(&row?))
    }

    pub fn finish(&mut self, columns: &mut Columns, run: &Run) -> io::Result<()> {
        self.release(columns)?;
        if self.left_out > 1 {
            run.say(format!("--wide: {} values came too late for a column", self.left_out));
        }
        self.flush()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let written =
            if self.pending.is_empty() { Ok(()) } else { self.sink.write(&self.pending, &[]) };
        self.pending.clear();
        written
    }

    /// Makes room for the values that were first heard after the header was written.
    fn widen(&mut self, columns: &mut Columns, run: &Run) -> io::Result<()> {
        let late = columns.take_new();
        let Some(&first) = late.first() else { return Ok(()) };
        if self.sink.can_widen() {
            self.flush()?;
            self.order.extend(&late);
            let header = self.header(columns);
            return self.sink.widen(header, late.len());
        }
        if self.left_out == 0 {
            let title = columns.title(first);
            run.say(format!(
                "--wide: {title} came after the header and is left out; -o FILE would have it"
            ));
        }
        self.left_out += late.len();
        Ok(())
    }

    fn header(&self, columns: &Columns) -> Vec<u8> {
        let mut header = Vec::from(if self.has_bom { csv::BOM } else { &[] });
        header.extend_from_slice(if self.redacted.is_some() { b"time,redacted" } else { b"time" });
        columns.write_header(&self.order, &mut header);
        header
    }

    fn write_row(&mut self, row: &[u8]) -> io::Result<()> {
        let cells: Vec<&[u8]> = row.split(|&byte| byte == b'\t').collect();
        self.pending.extend_from_slice(cells[0]);
        if let Some(redacted) = &self.redacted {
            self.pending.push(b',');
            csv::quoted(redacted, &mut self.pending);
        }
        for &place in &self.order {
            self.pending.push(b',');
            self.pending.extend_from_slice(cells.get(place + 1).copied().unwrap_or_default());
        }
        self.pending.push(b'\n');
        if self.pending.len() >= self.sink.batch(BATCH) { self.flush() } else { Ok(()) }
    }
}
