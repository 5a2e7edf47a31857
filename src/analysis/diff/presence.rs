//! How steadily something comes, and so whether its absence from another capture means anything.

/// The chance below which an absence counts.
const BEYOND_CHANCE: f64 = 1e-4;
/// The other capture must last this many times the longest wait.
const WAITS: f64 = 3.0;

/// A place in a capture.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position {
    /// How long the bus has been heard.
    pub seconds: f64,
    pub exchanges: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Presence {
    pub count: u64,
    by_time: Beat,
    /// For captures with no times.
    by_exchanges: Beat,
}

#[derive(Clone, Copy, Debug, Default)]
struct Beat {
    first: f64,
    last: f64,
    shortest: f64,
    longest: f64,
}

impl Beat {
    fn add(&mut self, at: f64, earlier: u64) {
        let wait = at - self.last;
        match earlier {
            0 => self.first = at,
            1 => (self.shortest, self.longest) = (wait, wait),
            _ => (self.shortest, self.longest) = (self.shortest.min(wait), self.longest.max(wait)),
        }
        self.last = at;
    }
}

impl Presence {
    pub fn add(&mut self, at: Position) {
        self.by_time.add(at.seconds, self.count);
        self.by_exchanges.add(at.exchanges as f64, self.count);
        self.count += 1;
    }

    /// Whether it would surely have come in a capture as long as `other`, had nothing changed.
    /// `own` is the end of the capture that has it.
    pub fn is_missed(&self, own: Position, other: Position) -> bool {
        let (beat, own, other) = if own.seconds > 0.0 && other.seconds > 0.0 {
            (self.by_time, own.seconds, other.seconds)
        } else {
            (self.by_exchanges, own.exchanges as f64, other.exchanges as f64)
        };
        let (span, edge) = (beat.last - beat.first, beat.first.max(own - beat.last));
        // What fills under half of its capture may be one burst, which says nothing of the next.
        if self.count < 2 || span < own / 2.0 || other < WAITS * beat.longest {
            return false;
        }
        // Of things that come at random, each falls into this capture with this chance.
        let (here, count) = (own / (own + other), self.count as f64);
        // Polls come in bursts, so only as many count as there is room for at the longest wait.
        let at_random = here.powf(count.min(span / beat.longest + 1.0));
        // Random things are seldom evenly spaced.
        let unevenness = (beat.longest - beat.shortest) / (span / (count - 1.0));
        let is_even = self.count >= 4 && unevenness < 1.0 && edge <= 2.0 * beat.longest;
        let evenly = here.powf(count) * unevenness.max(0.05).powf(count - 2.0);
        at_random < BEYOND_CHANCE || is_even && evenly < BEYOND_CHANCE
    }
}
