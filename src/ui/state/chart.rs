//! Registers' values over the history, for the chart.

use std::ops::Range;

use super::{
    App, Closeup, Lens,
    closeup::Scan,
    thinned::{Sample, Thinned},
    work::repeat,
};
use crate::{
    analysis::{
        course::{Course, Position},
        registers::{self, Content, Place},
    },
    device::{Devices, RawType},
    model::{Access, Data, Event, Reading, UnitKey},
    ui::history::{History, Id},
};

/// What a line is drawn of.
#[derive(Clone, PartialEq)]
pub struct Subject {
    pub unit: UnitKey,
    pub place: Place,
    /// How a register without a name is read.
    pub as_type: Option<RawType>,
    /// The patterns of that type which stand for "no reading". One 0x8000 would flatten the line.
    pub markers: Vec<u64>,
}

pub struct Chart {
    pub lens: Lens,
    pub line: Series,
    /// The line of [`App::kept_chart`], unless that is the same.
    pub overlay: Option<Series>,
}

pub struct Series {
    pub subject: Subject,
    scan: Scan,
    whole: Thinned,
    closeup: Option<Closeup<Thinned>>,
}

impl Subject {
    /// Calls `each` with whatever `event` shows of it. The event is labelled only if need be.
    pub fn contents(&self, event: &mut Event, devices: &Devices, mut each: impl FnMut(Shown<'_>)) {
        let Some(transaction) = event.transaction().filter(|it| it.key() == self.unit) else {
            return;
        };
        for access in registers::effective(transaction) {
            let Some(index) = self.index_in(&access) else { continue };
            if let (Some(as_type), Some(Data::Registers(words))) = (&self.as_type, &access.data) {
                let own = words.get(index..index + usize::from(as_type.width()));
                let own = own.filter(|own| !self.markers.contains(&as_type.order.join(own)));
                let reading = own.and_then(|own| as_type.read(own));
                reading.into_iter().for_each(|reading| each(Shown::Guessed(reading)));
                continue;
            }
            devices.relabel(event);
            let Some(transaction) = event.transaction() else { return };
            registers::contents(transaction, &access, |place, content| {
                if place == self.place {
                    each(Shown::Heard(content));
                }
            });
        }
    }

    fn index_in(&self, access: &Access) -> Option<usize> {
        let index = self.place.address.checked_sub(access.address?)?;
        (access.table == self.place.table && index < access.count).then_some(index.into())
    }

    fn add(&self, line: &mut Thinned, at: Position, id: Id, mut event: Event, devices: &Devices) {
        self.contents(&mut event, devices, |shown| {
            let value = match shown {
                Shown::Heard(content) => content.reading().as_f64(),
                Shown::Guessed(reading) => reading.as_f64(),
            };
            value.into_iter().for_each(|value| line.push(Sample { position: at, id, value }));
        });
    }
}

/// A subject's value in one exchange.
pub enum Shown<'a> {
    Heard(Content<'a>),
    /// Bare registers, read as the subject's type.
    Guessed(Reading),
}

impl Series {
    pub fn new(subject: Subject) -> Self {
        Self { subject, scan: Scan::new(0, 0), whole: Thinned::default(), closeup: None }
    }

    pub fn count(&self) -> u64 {
        self.whole.count
    }

    /// The samples in `span`, with the one before and the one after, to which the line runs on.
    pub fn samples(&self, span: &Range<Position>) -> Vec<Sample> {
        let closeup = self.closeup.as_ref().filter(|it| it.serves(span) && it.is_ready());
        let mut samples = closeup.map_or(&self.whole, |closeup| &closeup.content).samples();
        samples.truncate(samples.partition_point(|sample| sample.position < span.end) + 1);
        let before = samples.partition_point(|sample| sample.position < span.start);
        samples.split_off(before.saturating_sub(1))
    }

    /// Reads on through the history, and through `zoomed` again if its samples were thinned out.
    fn step(
        &mut self,
        (history, course, devices): (&History, &Course, &Devices),
        zoomed: Option<&Range<Position>>,
        end: Id,
    ) -> bool {
        let Self { subject, scan, whole, closeup } = self;
        let worked = repeat(|| {
            let (at, id, event) = scan.step(history, course, end)?;
            subject.add(whole, at, id, event, devices);
            Some(())
        });
        let span = zoomed.filter(|_| !whole.is_whole());
        closeup.take_if(|closeup| span.is_none_or(|span| !closeup.serves(span)));
        let Some(span) = span else { return worked };
        let closeup =
            closeup.get_or_insert_with(|| Closeup::new(span, history, Thinned::default()));
        let take = |line: &mut Thinned, at, id, event| subject.add(line, at, id, event, devices);
        worked | repeat(|| closeup.step(history, course, end, take))
    }
}

impl Chart {
    pub fn lines(&self) -> impl Iterator<Item = &Series> {
        [&self.line].into_iter().chain(&self.overlay)
    }

    /// Reads the history again, whose labels have changed.
    pub fn rewind(&mut self) {
        for line in [&mut self.line].into_iter().chain(&mut self.overlay) {
            *line = Series::new(line.subject.clone());
        }
    }

    /// How far the history has been read.
    pub fn next(&self) -> Id {
        self.lines().map(|line| line.scan.next).min().unwrap_or(0)
    }

    pub fn is_zooming(&self) -> bool {
        self.lines().flat_map(|line| &line.closeup).any(|closeup| !closeup.is_ready())
    }

    /// The sample that the cursor stands for: of those in its column, the one that lies furthest
    /// from the rest of the screen, so that a spike can be picked; or else the last one before it.
    pub fn at_cursor(&self, line: &Series, whole: &Range<Position>) -> Option<Sample> {
        let (samples, cursor) = (line.samples(&self.lens.span(whole)), self.lens.cursor(whole));
        let column = self.lens.column(self.lens.column_of(cursor, whole) as isize, whole);
        let mean = samples.iter().map(|it| it.value / samples.len() as f64).sum::<f64>();
        let within = samples.iter().filter(|sample| column.contains(&sample.position));
        let furthest =
            within.max_by(|a, b| (a.value - mean).abs().total_cmp(&(b.value - mean).abs()));
        let before = samples.iter().rfind(|sample| sample.position <= cursor);
        furthest.filter(|_| !self.lens.is_following()).or(before).copied()
    }
}

impl App {
    /// The part of the run that the history still has.
    pub fn kept_run(&self) -> Range<Position> {
        let whole = self.whole_run();
        let oldest = (self.history.dropped() > 0).then(|| self.position_of(self.history.start()));
        oldest.flatten().unwrap_or(whole.start).clamp(whole.start, whole.end - 1)..whole.end
    }

    pub(super) fn step_chart(&mut self) -> bool {
        let Some(lens) = self.chart.as_ref().map(|chart| &chart.lens) else { return false };
        let (zoomed, end) =
            (lens.is_zoomed().then(|| lens.span(&self.kept_run())), self.surveyed());
        let sources = (&self.history, &self.digest.course, &self.run.devices);
        let lines =
            self.chart.iter_mut().flat_map(|it| [&mut it.line].into_iter().chain(&mut it.overlay));
        lines.fold(false, |worked, line| worked | line.step(sources, zoomed.as_ref(), end))
    }
}
