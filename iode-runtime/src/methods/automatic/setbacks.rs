//! Tells when a method fails so often that a sturdier one should take over.

/// Failed attempts at one step that are too many: they have cut it by hundreds at the least.
const MOST_IN_A_ROW: u32 = 8;
/// The same for four times the failures, less the attempts. That grows while over a quarter fail,
/// as along a very stiff knee or in a circuit that amplifies the noise of the steps.
const MOST_IN_THE_LONG_RUN: u32 = 200;

/// What a restart adds to that. `Bdf` then takes some two dozen steps to regain its order, so with
/// fewer than twice as many between restarts it spends most of its time on that.
const RESTART: u32 = 50;

#[derive(Default)]
pub struct Setbacks {
    /// Attempts at the present step.
    pub attempts: u32,
    balance: u32,
}

impl Setbacks {
    #[inline(always)]
    pub fn note_attempt(&mut self) {
        self.balance = (self.balance + 4 * self.attempts.min(1)).saturating_sub(1);
        self.attempts += 1;
    }

    #[inline(always)]
    pub fn note_step(&mut self) {
        self.attempts = 0;
    }

    pub fn note_restart(&mut self) {
        self.balance += RESTART;
    }

    /// `caution` multiplies what it takes in the long run.
    #[inline(always)]
    pub fn are_too_many(&self, caution: u32) -> bool {
        self.attempts >= MOST_IN_A_ROW || self.balance >= MOST_IN_THE_LONG_RUN * caution
    }
}
