//! Whether one series follows another, and with what scale and offset.
//!
//! A good straight line proves little: any two things that rise have one. So the two must also turn
//! together again and again, or else agree to the last digit along a course that is not straight.

use super::frames::Frame;
use crate::device::number::{Decimal, Scale};

const FEWEST_POINTS: usize = 8;
/// The share of the known value's variance that the line must explain.
const LEAST_EXPLAINED: f64 = 0.9;
/// How often the two must turn together, and at what share of the larger moves they must agree.
const FEWEST_TURNS: usize = 5;
const LEAST_AGREEMENT: f64 = 0.85;
/// Moves are looked at over these many frames: noise hides a slow swing from one to the next.
const LAGS: [usize; 3] = [1, 4, 12];
/// For agreement to the last digit: by how many digits the course must bend.
const LEAST_BEND: f64 = 5.0;

/// `known` = `scale` of `raw`.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub scale: Scale,
    /// The typical distance between the two, in the known value's unit.
    pub error: f64,
    pub points: usize,
}

/// The frames in which both series have a number.
struct Points {
    known: Vec<f64>,
    raw: Vec<f64>,
    /// The two things that a counter may count: polls, and seconds.
    clocks: [Vec<f64>; 2],
}

impl Fit {
    /// `raw_step` is the worth of the last digit of `raw`: 1, or 0 for a float.
    pub fn of(frames: &[Frame], known: &[f64], raw: &[f64], raw_step: f64) -> Option<Self> {
        let kept = || (0..frames.len()).filter(|&at| known[at].is_finite() && raw[at].is_finite());
        let column = |of: &dyn Fn(usize) -> f64| kept().map(of).collect::<Vec<_>>();
        let (known, raw) = (column(&|at| known[at]), column(&|at| raw[at]));
        let line = Line::through(&raw, &known).filter(|_| raw.len() >= FEWEST_POINTS)?;
        if 1.0 - (line.error / deviation(&known)).powi(2) < LEAST_EXPLAINED {
            return None;
        }
        let polls = |at: usize| frames[at].count as f64;
        let seconds = |at: usize| match frames[at].time.zip(frames[0].time) {
            Some((time, start)) => time.since(start).as_secs_f64(),
            None => polls(at),
        };
        let points = Points { known, raw, clocks: [column(&polls), column(&seconds)] };
        let digit = (line.slope.abs() * raw_step).max(finest_step(&points.known));
        let is_exact =
            line.error <= 0.45 * digit && bend(&points.known, &points.clocks) >= LEAST_BEND * digit;
        (is_exact || LAGS.into_iter().any(|lag| points.turn_together(lag, line.slope)))
            .then(|| points.roundest(line, raw_step))?
    }
}

#[derive(Clone, Copy)]
struct Line {
    slope: f64,
    error: f64,
}

impl Line {
    /// By least squares.
    fn through(x: &[f64], y: &[f64]) -> Option<Self> {
        let (x_mean, y_mean) = (mean(x.iter().copied()), mean(y.iter().copied()));
        let together = mean(x.iter().zip(y).map(|(x, y)| (x - x_mean) * (y - y_mean)));
        let slope =
            Some(together / deviation(x).powi(2)).filter(|it| it.is_finite() && *it != 0.0)?;
        Some(Self { slope, error: error(x, y, slope, y_mean - slope * x_mean) })
    }
}

fn mean(numbers: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = numbers.len() as f64;
    numbers.sum::<f64>() / count
}

fn deviation(numbers: &[f64]) -> f64 {
    error(numbers, numbers, 0.0, mean(numbers.iter().copied()))
}

fn error(x: &[f64], y: &[f64], slope: f64, offset: f64) -> f64 {
    mean(x.iter().zip(y).map(|(x, y)| (y - slope * x - offset).powi(2))).sqrt()
}

/// The least distance between two different ones of `numbers`.
fn finest_step(numbers: &[f64]) -> f64 {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    // What is left of rounding is no step.
    let noise = 1e-9 * sorted.iter().fold(0.0, |most: f64, it| most.max(it.abs()));
    let steps = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > noise);
    steps.min_by(f64::total_cmp).unwrap_or(0.0)
}

/// How far a series strays from a steady rise or fall.
fn bend(series: &[f64], clocks: &[Vec<f64>; 2]) -> f64 {
    let error =
        |clock: &Vec<f64>| Line::through(clock, series).map_or(deviation(series), |it| it.error);
    error(&clocks[0]).min(error(&clocks[1]))
}

impl Points {
    /// The move of a series over each `lag` frames. Of one that only rises or only falls, it is
    /// what goes beyond its steady rate.
    fn moves(&self, series: &[f64], lag: usize) -> Vec<f64> {
        let steps = |of: &[f64]| -> Vec<f64> {
            (lag..of.len()).step_by(lag).map(|at| of[at] - of[at - lag]).collect()
        };
        let moves = steps(series);
        let share =
            |way: fn(&&f64) -> bool| moves.iter().filter(way).count() as f64 / moves.len() as f64;
        let (up, down) = (share(|it| **it > 0.0), share(|it| **it < 0.0));
        if up.min(down) > 0.1 * up.max(down) {
            return moves;
        }
        let digit = finest_step(&[&moves[..], &[0.0]].concat());
        let beyond = |clock: &Vec<f64>| -> Vec<f64> {
            let ticks = steps(clock);
            let rate = moves.iter().sum::<f64>() / ticks.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let excess = moves.iter().zip(ticks).map(|(moved, ticks)| moved - rate * ticks);
            excess.map(|excess| if excess.abs() > 1.5 * digit { excess } else { 0.0 }).collect()
        };
        let [by_polls, by_time] = self.clocks.each_ref().map(beyond);
        let size = |moves: &[f64]| moves.iter().map(|it| it.abs()).sum::<f64>();
        if size(&by_time) < size(&by_polls) { by_time } else { by_polls }
    }

    fn turn_together(&self, lag: usize, slope: f64) -> bool {
        let moves = self.moves(&self.known, lag).into_iter().zip(self.moves(&self.raw, lag));
        let moves: Vec<_> = moves.filter(|&(known, raw)| known != 0.0 && raw != 0.0).collect();
        let mut sizes: Vec<_> = moves.iter().map(|(known, _)| known.abs()).collect();
        sizes.sort_by(f64::total_cmp);
        // Among many moves, the smaller half is mostly noise.
        let least = if sizes.len() >= 4 * FEWEST_TURNS { sizes[sizes.len() / 2] } else { 0.0 };
        let larger: Vec<_> = moves.iter().filter(|(known, _)| known.abs() >= least).collect();
        let agreed: Vec<_> =
            larger.iter().filter(|(known, raw)| known * raw * slope > 0.0).collect();
        let turns = agreed.windows(2).filter(|pair| pair[0].0 * pair[1].0 < 0.0).count();
        // A few moves agree by chance, so then all of them must.
        let needed = if larger.len() < 4 * FEWEST_TURNS { 1.0 } else { LEAST_AGREEMENT };
        turns >= FEWEST_TURNS && agreed.len() as f64 >= needed * larger.len() as f64
    }

    /// The scale and the offset with the fewest digits that fit about as well as the best.
    fn roundest(&self, best: Line, raw_step: f64) -> Option<Fit> {
        let (raw, known) = (&self.raw, &self.known);
        let size = mean(known.iter().map(|it| it.abs()));
        let allowed = 1.2 * best.error + 0.3 * best.slope.abs() * raw_step + 1e-6 * size;
        let with_digits = |digits: usize| {
            let factor = Decimal::parse(&format!("{:.*e}", digits - 1, best.slope))?;
            let slope = factor.as_f64();
            let offset = mean(raw.iter().zip(known).map(|(raw, known)| known - slope * raw));
            let rounded =
                (0..9).filter_map(|places| Decimal::parse(&format!("{offset:.places$e}")));
            [Decimal::ZERO].into_iter().chain(rounded).find_map(|offset| {
                let error =
                    Some(error(raw, known, slope, offset.as_f64())).filter(|&it| it <= allowed)?;
                Some(Fit { scale: Scale::new(factor, offset)?, error, points: raw.len() })
            })
        };
        (1..=7).find_map(with_digits)
    }
}
