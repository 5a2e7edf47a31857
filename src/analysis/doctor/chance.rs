//! How likely it is that chance alone gives what was seen.

/// A number of hits among a number of trials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Share {
    pub hits: u64,
    pub of: u64,
}

impl Share {
    pub fn new(hits: u64, of: u64) -> Self {
        Self { hits, of: of.max(hits) }
    }

    pub fn plus(self, other: Self) -> Self {
        Self::new(self.hits + other.hits, self.of + other.of)
    }

    pub fn minus(self, part: Self) -> Self {
        Self::new(self.hits.saturating_sub(part.hits), self.of.saturating_sub(part.of))
    }

    /// Never quite 0 or 1, which no finite count can show.
    pub fn rate(self) -> f64 {
        (self.hits as f64 + 0.5) / (self.of as f64 + 1.0)
    }

    /// By how much two rates explain both shares better than one does: the logarithm of the
    /// likelihood ratio. Chance reaches `x` about once in e^`x` tries.
    pub fn contrast(self, other: Self) -> f64 {
        self.log_likelihood() + other.log_likelihood() - self.plus(other).log_likelihood()
    }

    fn log_likelihood(self) -> f64 {
        let term = |n: u64| if n == 0 { 0.0 } else { n as f64 * (n as f64 / self.of as f64).ln() };
        term(self.hits) + term(self.of - self.hits)
    }

    /// The logarithm of the chance that so many of the hits of both shares, or more, fall to this
    /// one (Fisher's exact test).
    pub fn log_chance_against(self, other: Self) -> f64 {
        let first = self.log_ways() + other.log_ways() - self.plus(other).log_ways();
        let (misses, others_misses) = (self.of - self.hits, other.of - other.hits);
        let (mut term, mut sum) = (1.0, 1.0);
        for moved in 0..misses.min(other.hits) {
            term *= ((misses - moved) * (other.hits - moved)) as f64
                / ((self.hits + moved + 1) * (others_misses + moved + 1)) as f64;
            sum += term;
        }
        first + f64::ln(sum)
    }

    /// The logarithm of the number of ways in which the hits can be spread over the trials.
    pub fn log_ways(self) -> f64 {
        let fewer = self.hits.min(self.of - self.hits);
        (0..fewer).map(|i| ((self.of - i) as f64 / (i + 1) as f64).ln()).sum()
    }

    /// The chance that the next `run` trials are all hits, given that the true rate is known only
    /// from this share (Laplace's rule of succession).
    pub fn chance_of_run(self, run: u64) -> f64 {
        (0..run).map(|i| (self.hits + i + 1) as f64 / (self.of + i + 2) as f64).product()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_rates_have_no_contrast_and_few_trials_promise_little() {
        assert!(Share::new(10, 100).contrast(Share::new(100, 1000)).abs() < 1e-9);
        let all_against_none = Share::new(5, 5).contrast(Share::new(0, 5));
        assert!((all_against_none - 10.0 * 2f64.ln()).abs() < 1e-9);
        assert_eq!(Share::new(0, 0).chance_of_run(3), 0.25);
    }

    /// Three of four cups right, in Fisher's own example: 17 of the 70 ways are as good or better.
    #[test]
    fn the_lady_tasting_tea_could_have_guessed() {
        let chance = Share::new(3, 4).log_chance_against(Share::new(1, 4)).exp();
        assert!((chance - 17.0 / 70.0).abs() < 1e-9, "{chance}");
    }
}
