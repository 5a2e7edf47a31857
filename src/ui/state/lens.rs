//! The cursor and the zoom of a timeline or a chart.

use std::{cell::Cell, ops::Range};

use super::Motion;
use crate::analysis::course::Position;

/// In nanoseconds. At this length the exchanges of the fastest serial bus lie far apart.
const SHORTEST: i64 = 10_000_000;
/// Before the first frame is drawn.
const USUAL_COLUMNS: usize = 70;

/// Which part of a run is on the screen. Its methods take the `whole` run, since that grows.
#[derive(Clone, Default)]
pub struct Lens {
    /// `None` shows the whole run.
    length: Option<i64>,
    start: Position,
    /// `None` stays at the end, and takes the span along.
    cursor: Option<Position>,
    /// Whether the cursor was put on an event, and not just on a column.
    is_placed: bool,
    /// Only drawing knows the width, so drawing updates it.
    columns: Cell<Option<usize>>,
}

impl Lens {
    pub fn is_zoomed(&self) -> bool {
        self.length.is_some()
    }

    pub fn is_placed(&self) -> bool {
        self.is_placed
    }

    pub fn is_following(&self) -> bool {
        self.cursor.is_none()
    }

    pub fn columns(&self) -> usize {
        self.columns.get().unwrap_or(USUAL_COLUMNS)
    }

    pub fn set_columns(&self, columns: usize) {
        self.columns.set(Some(columns.max(1)));
    }

    /// The part that is on the screen. It is never empty.
    pub fn span(&self, whole: &Range<Position>) -> Range<Position> {
        let length = self.length.unwrap_or(i64::MAX).min(whole.end - whole.start);
        let start = if self.cursor.is_some() { self.start } else { whole.end };
        let start = start.clamp(whole.start, whole.end - length);
        start..start + length
    }

    pub fn cursor(&self, whole: &Range<Position>) -> Position {
        self.cursor.unwrap_or(whole.end).clamp(whole.start, whole.end - 1)
    }

    /// The column that `position` lies in, or the nearest one.
    pub fn column_of(&self, position: Position, whole: &Range<Position>) -> usize {
        let span = self.span(whole);
        let past = i128::from(position.clamp(span.start, span.end - 1) - span.start);
        // The inverse of `column`, whose edges are rounded down.
        let length = i128::from(span.end - span.start);
        (((past + 1) * self.columns() as i128 - 1) / length) as usize
    }

    /// What a column covers; it may lie beside the screen.
    pub fn column(&self, column: isize, whole: &Range<Position>) -> Range<Position> {
        let span = self.span(whole);
        let length = i128::from(span.end - span.start);
        let edge = |at: isize| {
            let distance = (length * at as i128).div_euclid(self.columns() as i128);
            span.start.saturating_add(distance.clamp(-2 * length, 2 * length) as i64)
        };
        edge(column)..edge(column + 1)
    }

    /// Moves the cursor from the column `from`, and the span as far as it must follow.
    pub fn go(&mut self, from: usize, motion: Motion, whole: &Range<Position>) {
        /// A page is this part of the screen.
        const PAGES: usize = 8;
        let column = match motion {
            Motion::First => return self.jump(whole.start, whole),
            Motion::Last => return self.cursor = None,
            Motion::Lines(by) => from as isize + by,
            Motion::Pages(by) => from as isize + by * self.columns().div_ceil(PAGES) as isize,
            Motion::To(column) => column as isize,
        };
        self.is_placed = false;
        let (span, to) = (self.span(whole), self.column(column, whole));
        self.start = span.start + (to.start - span.start).min(0) + (to.end - span.end).max(0);
        self.cursor = (to.start < whole.end).then_some(to.start.midpoint(to.end));
    }

    /// Puts the cursor on `position`; if that is not on the screen, it comes to the middle.
    pub fn jump(&mut self, position: Position, whole: &Range<Position>) {
        let span = self.span(whole);
        let centred = position - (span.end - span.start) / 2;
        self.start = if span.contains(&position) { span.start } else { centred };
        (self.cursor, self.is_placed) = (Some(position), true);
    }

    /// Halves or doubles the span around the cursor.
    pub fn zoom(&mut self, closer: bool, whole: &Range<Position>) {
        let span = self.span(whole);
        let old = span.end - span.start;
        let new = if closer { (old / 2).max(SHORTEST) } else { old.saturating_mul(2) };
        // Halving rounds down, so doubling again may fall a little short of the whole.
        let all = whole.end - whole.start;
        self.length = (new < all - all / 100).then_some(new);
        self.start = self.cursor(whole).saturating_sub(new / 2);
    }

    pub fn zoom_out(&mut self) {
        self.length = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3_600_000_000_000;

    #[test]
    fn the_cursor_stays_on_the_screen_and_the_screen_within_the_run() {
        let (mut random, mut lens) = (fastrand::Rng::with_seed(2), Lens::default());
        for whole in [0..1, -5..40, 0..14 * HOUR, -HOUR..1 << 60] {
            for _ in 0..2000 {
                lens.set_columns(random.usize(1..200));
                let from = lens.column_of(lens.cursor(&whole), &whole);
                match random.u8(..6) {
                    0 | 1 => lens.zoom(random.u8(..3) > 0, &whole),
                    2 => lens.jump(random.i64(whole.clone()), &whole),
                    3 => lens.go(from, Motion::Pages(random.isize(-1..=1)), &whole),
                    _ => lens.go(from, Motion::Lines(random.isize(-1..=1)), &whole),
                }
                let (span, cursor) = (lens.span(&whole), lens.cursor(&whole));
                assert!(whole.start <= span.start && span.end <= whole.end);
                let column = lens.column_of(cursor, &whole);
                assert!(lens.column(column as isize, &whole).contains(&cursor), "{whole:?}");
            }
        }
    }

    #[test]
    fn a_cursor_at_the_end_follows_a_run_that_grows() {
        let mut lens = Lens::default();
        lens.zoom(true, &(0..2 * HOUR));
        assert_eq!(lens.span(&(0..5 * HOUR)), 4 * HOUR..5 * HOUR);
        lens.go(69, Motion::Lines(-1), &(0..5 * HOUR));
        assert_eq!(lens.span(&(0..9 * HOUR)), 4 * HOUR..5 * HOUR);
    }
}
