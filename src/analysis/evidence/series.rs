//! How one, two or four registers have moved when they are taken as one number.

/// Patterns that often stand for "no reading", and zero. They are kept out of the spans, so that
/// the rest shows where the readings lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    Zero,
    /// 0x8000
    SignOnly,
    /// 0x7FFF
    AllButSign,
    /// 0xFFFF
    AllOnes,
}

impl Special {
    pub const ALL: [Self; 4] = [Self::Zero, Self::SignOnly, Self::AllButSign, Self::AllOnes];

    pub fn pattern(self, bits: u32) -> u64 {
        let ones = u64::MAX >> (u64::BITS - bits);
        [0, ones / 2 + 1, ones / 2, ones][self as usize]
    }
}

const EMPTY: [u64; 2] = [u64::MAX, 0];

#[derive(Clone, Copy, Debug)]
pub struct Series {
    /// The latest pattern that was no marker.
    last: Option<u64>,
    /// The least and the greatest pattern with the top bit clear, and the same with it set.
    spans: [[u64; 2]; 2],
    specials: [bool; 4],
    /// Steps are taken the short way round, so -1 to 0 is a rise.
    pub rises: u32,
    pub falls: u32,
    /// The sum of the steps' lengths in bits.
    step_bits: u32,
    /// The steps that changed the upper half.
    pub upper_steps: u32,
    /// Of those, the ones in which the lower half ran over into it, or the sign spread over it.
    pub carries: u32,
    /// Of those, the ones that left the lower half about where it was.
    pub jumps: u32,
    /// The steps in which the lower half ran over, and the upper half took no notice.
    pub lone_wraps: u32,
}

impl Default for Series {
    fn default() -> Self {
        Self {
            last: None,
            spans: [EMPTY; 2],
            specials: [false; 4],
            rises: 0,
            falls: 0,
            step_bits: 0,
            upper_steps: 0,
            carries: 0,
            jumps: 0,
            lone_wraps: 0,
        }
    }
}

impl Series {
    /// Past this many steps the counts stand still, and so keep their proportions.
    const MAX_STEPS: u32 = u32::MAX / u64::BITS;

    #[inline]
    pub fn add(&mut self, pattern: u64, bits: u32) {
        if self.last == Some(pattern) {
            return;
        }
        match Special::ALL.into_iter().find(|special| special.pattern(bits) == pattern) {
            Some(Special::Zero) => self.specials[Special::Zero as usize] = true,
            Some(marker) => return self.specials[marker as usize] = true,
            None => {
                let [least, most] = &mut self.spans[(pattern >> (bits - 1)) as usize];
                (*least, *most) = (pattern.min(*least), pattern.max(*most));
            }
        }
        if let Some(last) = self.last.replace(pattern).filter(|_| self.steps() < Self::MAX_STEPS) {
            self.step(last, pattern, bits);
        }
    }

    #[inline]
    fn step(&mut self, from: u64, to: u64, bits: u32) {
        let step = signed(to.wrapping_sub(from), bits);
        *(if step > 0 { &mut self.rises } else { &mut self.falls }) += 1;
        self.step_bits += u64::BITS - step.unsigned_abs().leading_zeros();

        let half = bits / 2;
        let turn = 1 << half;
        let lower_step = (from % turn).abs_diff(to % turn);
        if from >> half == to >> half {
            self.lone_wraps += u32::from(lower_step > turn - turn / 16);
            return;
        }
        self.upper_steps += 1;
        let is_small = |pattern| signed(pattern, bits) == signed(pattern, half);
        if step.unsigned_abs() < turn / 8 || is_small(from) && is_small(to) {
            self.carries += 1;
        } else if lower_step < turn / 64 {
            self.jumps += 1;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.last.is_none() && self.specials == [false; 4]
    }

    pub fn steps(&self) -> u32 {
        self.rises + self.falls
    }

    /// The length of a usual step in bits: 1 for steps of 1, and 11 for steps near 1,500.
    pub fn usual_step_bits(&self) -> f32 {
        self.step_bits as f32 / self.steps().max(1) as f32
    }

    /// The least and the greatest pattern with this top bit, leaving out the special ones.
    pub fn span(&self, top_bit: bool) -> Option<[u64; 2]> {
        Some(self.spans[usize::from(top_bit)]).filter(|&span| span != EMPTY)
    }

    pub fn has(&self, special: Special) -> bool {
        self.specials[special as usize]
    }

    /// The patterns among which the extremes are, whatever the type.
    pub fn corners(&self, bits: u32) -> impl Iterator<Item = u64> {
        let specials = Special::ALL.into_iter().filter(|&special| self.has(special));
        let spans = [false, true].into_iter().filter_map(|top_bit| self.span(top_bit));
        spans.flatten().chain(specials.map(move |special| special.pattern(bits)))
    }
}

/// The lowest `bits` of a pattern as a number in two's complement.
pub fn signed(pattern: u64, bits: u32) -> i64 {
    (pattern << (u64::BITS - bits)).cast_signed() >> (u64::BITS - bits)
}
