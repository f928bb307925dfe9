//! Decides how long factors serve, and how far a first Newton correction can be trusted.

/// Factors are dear if they cost more solves than this, which narrow bands do not.
pub const DEAR: f64 = 10.0;
/// Rates of contraction: the slowest that a wrong shift may cause with cheap and with dear factors,
/// the slowest of all, and what each step is taken to add. DASSL allows a mismatch of 0.25.
const MISMATCHES: [f64; 2] = [0.2, 0.35];
const SLOWEST: f64 = 0.5;
const AGEING: f64 = 0.002;
/// The rate of contraction is measured at least this often, in steps, which costs under a tenth.
const MEASURE_EVERY: u32 = 10;
/// The mismatch that new factors may start with, so as to have none later: what the greatest
/// growth of a step of order 5 leaves.
const HEAD_START: f64 = 0.13;
/// What a step that lets a zigzag grow is taken to waste, in iterations: about its own cost.
const ZIGZAG_WASTE: f64 = 1.5;

pub struct Upkeep {
    /// The `b` of the factors of `F_y + b F_z`; none if they must be renewed.
    shift: Option<f64>,
    /// Newton's rate of contraction, less what a wrong shift accounts for.
    staleness: f64,
    /// Steps since that was measured.
    unmeasured: u32,
    /// The iterations that new factors would have saved.
    waste: f64,
}

fn mismatch(old: f64, new: f64) -> f64 {
    ((new - old) / (new + old)).abs()
}

impl Upkeep {
    pub fn new() -> Self {
        Self { shift: None, staleness: 0.0, unmeasured: MEASURE_EVERY, waste: 0.0 }
    }

    pub fn shift(&self) -> Option<f64> {
        self.shift
    }

    /// The rate of contraction that the wrong shift causes by itself, given [`Self::scale`].
    fn mismatch(&self, shift: f64) -> f64 {
        self.shift.map_or(1.0, |old| mismatch(old, shift))
    }

    /// Splits the difference between stiff components, for which the shift does not matter, and
    /// the others, whose corrections go as one over it.
    pub fn scale(&self, shift: f64) -> f64 {
        self.shift.map_or(1.0, |old| 2.0 / (1.0 + shift / old))
    }

    /// Old factors are kept until they have wasted as much as new ones `cost`.
    pub fn serves(&self, shift: f64, cost: f64) -> bool {
        self.mismatch(shift) < MISMATCHES[usize::from(cost > DEAR)] && self.waste < cost
    }

    /// The shift for new factors: the `steady` one that even steps will come to, if it serves now.
    /// At a start and after a failure they must be exact.
    pub fn aim(&self, shift: f64, steady: f64) -> f64 {
        if self.shift.is_some() && mismatch(steady, shift) < HEAD_START { steady } else { shift }
    }

    pub fn renewed(&mut self, shift: f64) {
        (self.shift, self.staleness, self.waste) = (Some(shift), 0.0, 0.0);
    }

    /// The error left by the first correction, over its size.
    pub fn expectation(&self, shift: f64) -> f64 {
        let rate = self.mismatch(shift) + self.staleness + AGEING * f64::from(self.unmeasured + 1);
        if self.unmeasured >= MEASURE_EVERY || rate > 0.9 { 1e3 } else { rate / (1.0 - rate) }
    }

    /// `rate` is that of the last two of the step's `iterations`, if it had two.
    pub fn converged(&mut self, (shift, order): (f64, usize), iterations: u32, rate: f64) {
        if iterations == 1 {
            self.unmeasured += 1;
            // A stiff component keeps the mismatch's share of its prediction, which magnifies a
            // zigzag this much. Rounding errors then grow until they shorten the steps.
            if self.mismatch(shift) * f64::from(2 << order) > 1.0 {
                self.waste += ZIGZAG_WASTE;
            }
            return;
        }
        self.waste += f64::from(iterations - 1 - u32::from(self.unmeasured >= MEASURE_EVERY));
        (self.staleness, self.unmeasured) = ((rate - self.mismatch(shift)).max(0.0), 0);
        if rate > SLOWEST {
            self.shift = None;
        }
    }
}
