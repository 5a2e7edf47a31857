//! A line of any number of samples in bounded memory, without losing its peaks.

use crate::{analysis::course::Position, ui::history::Id};

/// Several points for each dot of the widest terminal.
const MAX_POINTS: usize = 4096;

/// A value, and the exchange that it came in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub position: Position,
    pub id: Id,
    pub value: f64,
}

/// Keeps the lowest and the highest of each stretch of samples.
#[derive(Default)]
pub struct Thinned {
    /// How many samples it was given.
    pub count: u64,
    points: Vec<Sample>,
    /// Each stretch has 2 << `halvings` samples.
    halvings: u32,
    open: Option<[Sample; 2]>,
    open_samples: u64,
    first: Option<Sample>,
    last: Option<Sample>,
}

impl Thinned {
    pub fn push(&mut self, sample: Sample) {
        // A network's exchanges may overtake each other, but a line never runs backwards.
        let position = self.last.map_or(sample.position, |last| last.position.max(sample.position));
        let sample = Sample { position, ..sample };
        let [first, second] = self.open.unwrap_or([sample; 2]);
        self.open = Some(extremes(&[first, second, sample]));
        (self.first, self.last) = (self.first.or(Some(sample)), Some(sample));
        self.count += 1;
        self.open_samples += 1;
        if self.open_samples == 2 << self.halvings {
            self.points.extend(self.open.take().into_iter().flatten());
            self.open_samples = 0;
        }
        if self.points.len() == MAX_POINTS {
            self.points = self.points.chunks(4).flat_map(extremes).collect();
            self.halvings += 1;
        }
    }

    /// Whether it still has every sample.
    pub fn is_whole(&self) -> bool {
        self.halvings == 0
    }

    pub fn samples(&self) -> Vec<Sample> {
        let kept = self.points.iter().copied().chain(self.open.into_iter().flatten());
        let mut samples: Vec<_> = self.first.into_iter().chain(kept).chain(self.last).collect();
        samples.dedup();
        samples
    }
}

/// The first lowest and the last highest of some samples, in their order.
fn extremes(samples: &[Sample]) -> [Sample; 2] {
    let by_value = |&a: &usize, &b: &usize| samples[a].value.total_cmp(&samples[b].value);
    let low = (0..samples.len()).min_by(by_value).unwrap_or(0);
    let high = (0..samples.len()).max_by(by_value).unwrap_or(0);
    [samples[low.min(high)], samples[low.max(high)]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_single_spike_and_the_order_of_time() {
        let mut line = Thinned::default();
        for n in 0..100_000_u32 {
            let value = if n == 31_337 { -9.0 } else { f64::from(n % 7) };
            line.push(Sample { position: n.into(), id: n.into(), value });
        }
        let samples = line.samples();
        assert!(samples.len() <= MAX_POINTS + 4);
        assert!(samples.contains(&Sample { position: 31_337, id: 31_337, value: -9.0 }));
        assert!(samples.is_sorted_by_key(|sample| sample.position));
    }
}
