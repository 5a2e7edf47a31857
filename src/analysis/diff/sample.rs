//! A fair sample of a series of any length, and whether two such samples differ.

/// Each item has the same chance to be in it, so no rhythm of the bus can bias it.
#[derive(Clone, Debug)]
pub struct Sample<T, const SIZE: usize> {
    /// Oldest first.
    items: Vec<T>,
    seen: u64,
    /// It has a fixed seed, so that two files always compare alike.
    random: fastrand::Rng,
}

impl<T, const SIZE: usize> Default for Sample<T, SIZE> {
    fn default() -> Self {
        Self { items: Vec::new(), seen: 0, random: fastrand::Rng::with_seed(1) }
    }
}

impl<T, const SIZE: usize> Sample<T, SIZE> {
    pub fn add(&mut self, item: impl FnOnce() -> T) {
        self.seen += 1;
        if self.items.len() == SIZE {
            match self.random.u64(..self.seen) {
                place if place < SIZE as u64 => drop(self.items.remove(place as usize)),
                _ => return,
            }
        }
        self.items.push(item());
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// How many it was drawn from.
    pub fn seen(&self) -> u64 {
        self.seen
    }
}

/// Lengths of time, in seconds.
pub type Durations = Sample<f32, 256>;

/// With fewer on one side, even two samples that lie far apart may do so by chance.
const FEWEST: usize = 6;
/// In standard deviations: chance gives this once in 40,000 tries.
const BEYOND_CHANCE: f64 = 4.2;
/// By what factor the median must have moved, and each of the other two quartiles.
const MEDIAN_MOVED: f32 = 1.25;
const QUARTILE_MOVED: f32 = 1.15;
/// A capture this many times shorter than the other may show just one of its phases.
const LOPSIDED: u64 = 4;

/// Durations in rising order.
pub struct Sorted(Vec<f32>);

impl Sorted {
    pub fn of(durations: &Durations) -> Option<Self> {
        let mut sorted = durations.items.clone();
        sorted.sort_by(f32::total_cmp);
        (!sorted.is_empty()).then_some(Self(sorted))
    }

    pub fn percentile(&self, percent: usize) -> f32 {
        self.0[((self.0.len() - 1) * percent + 50) / 100]
    }

    /// How many are shorter, with half of the equal ones.
    fn rank(&self, duration: f32) -> f64 {
        let (below, up_to) = (|&it: &f32| it < duration, |&it: &f32| it <= duration);
        (self.0.partition_point(below) + self.0.partition_point(up_to)) as f64 / 2.0
    }

    /// How much each of `durations` is like the one before it, from 0 to 1.
    fn persistence(&self, durations: &[f32]) -> f64 {
        let middle = self.0.len() as f64 / 2.0;
        let ranks: Vec<_> = durations.iter().map(|&it| self.rank(it) - middle).collect();
        let together: f64 = ranks.windows(2).map(|pair| pair[0] * pair[1]).sum();
        let alone: f64 = ranks.iter().map(|rank| rank * rank).sum();
        if alone > 0.0 { (together / alone).clamp(0.0, 0.99) } else { 0.0 }
    }
}

/// Two samples whose whole bulk differs.
pub struct Shift {
    pub medians: [f32; 2],
    pub is_sure: bool,
}

impl Shift {
    /// `None` unless all three quartiles have moved one way, and the median by `least` or more. An
    /// adapter's timer cuts times to a few values, between which one quartile alone may flip.
    pub fn of(before: &Durations, after: &Durations, least: f32) -> Option<Self> {
        let mut sides = [(before, Sorted::of(before)?), (after, Sorted::of(after)?)];
        let medians = [sides[0].1.percentile(50), sides[1].1.percentile(50)];
        if medians[0] > medians[1] {
            sides.reverse();
        }
        let [(fast_series, fast), (slow_series, slow)] = &sides;
        let has_moved = |percent, by: f32| slow.percentile(percent) > by * fast.percentile(percent);
        if !(has_moved(25, QUARTILE_MOVED)
            && has_moved(50, MEDIAN_MOVED)
            && has_moved(75, QUARTILE_MOVED))
            || (medians[0] - medians[1]).abs() < least
        {
            return None;
        }
        let width = |side: &Sorted| side.percentile(100) - side.percentile(0);
        let is_far_apart = slow.percentile(0) - fast.percentile(100) > width(fast).max(width(slow));
        // Mann and Whitney's test. Durations that wander are worth fewer than there are of them.
        let persistence =
            fast.persistence(&fast_series.items).max(slow.persistence(&slow_series.items));
        let [m, n] = [fast, slow].map(|side| side.0.len() as f64);
        let slower = slow.0.iter().map(|&it| fast.rank(it)).sum::<f64>() / (m * n);
        let variance = (m + n + 1.0) / (12.0 * m * n) * (1.0 + persistence) / (1.0 - persistence);
        let is_beyond_chance = (slower - 0.5) / variance.sqrt() >= BEYOND_CHANCE;
        let is_phase = LOPSIDED * slow_series.seen < fast_series.seen
            && slow.percentile(50) <= fast.percentile(99)
            || LOPSIDED * fast_series.seen < slow_series.seen
                && fast.percentile(50) >= slow.percentile(1);
        let is_enough = fast.0.len().min(slow.0.len()) >= FEWEST;
        Some(Self {
            medians,
            is_sure: is_enough && (is_far_apart || is_beyond_chance) && !is_phase,
        })
    }
}
