//! Refuses what would not fit in memory, since a failed allocation aborts the process.
//!
//! Whatever can be far larger than the user's input is estimated before it is allocated.

use crate::error::{Error, ErrorKind};

/// Enough for 2,000 states of a million unknowns, or the factors of a square grid of that size.
const LIMIT: u64 = 16 << 30;
/// The system is not asked about less than this, so that small solves pay nothing.
const TRIFLE: usize = 32 << 20;

/// A use of memory: the kind of its refusal, what it is for, and the remedy.
pub struct Need(ErrorKind, &'static str, &'static str);

const fn model(what: &'static str, remedy: &'static str) -> Need {
    Need(ErrorKind::InvalidInput, what, remedy)
}

const fn output(what: &'static str, remedy: &'static str) -> Need {
    Need(ErrorKind::TooMuchOutput, what, remedy)
}

pub const EQUATION: Need = model(
    "invalid input: the equation and its partial derivatives",
    "check the bounds of its loops, and compute a sum that all rows share only once",
);
pub const FACTORS: Need = model(
    "invalid input: the factors of the Jacobian",
    "use fewer unknowns or fewer couplings between distant ones, or `Dop853` if it is not stiff",
);
pub const DENSE: Need = model(
    "invalid input: the dense matrices of a singular start or a second-order method",
    "start a little way from the singular point, or use `solve()`",
);
pub const TABLE: Need = model("invalid input: the table", "give it fewer points");
pub const SAVED: Need = output(
    "too much output: the states at the times of `save_at`",
    "save fewer, or advance a `stepper` from one to the next",
);
pub const STORED: Need = output(
    "too much output: the stored steps and events",
    "keep only the points that you need, with `save_at` or `save_final`",
);
pub const SENSITIVITIES: Need = output(
    "too much output: the sensitivities",
    "ask only for the parameters that you need, with `with_dy_dp_of`",
);
pub const RESULTS: Need = output(
    "too much output: the sweep ends here, as its results",
    "use `save_final`, or take the results one by one with `solve_each`",
);

impl Need {
    /// Fails unless `count` more things of `size` bytes are within the limit and can be had.
    #[inline]
    pub fn afford(&self, count: usize, size: usize) -> Result<(), Error> {
        let bytes = count.saturating_mul(size);
        if bytes <= TRIFLE { Ok(()) } else { self.ask(bytes) }
    }

    /// The same for something that grows, asking only when it has passed what was `granted`.
    #[inline]
    pub fn grow(&self, granted: &mut usize, bytes: usize) -> Result<(), Error> {
        if bytes > TRIFLE && bytes > *granted {
            let more = bytes.saturating_add(bytes / 4);
            self.ask(more)?;
            *granted = more;
        }
        Ok(())
    }

    /// A reservation that is never touched costs no memory, and no more time than a system call.
    #[cold]
    fn ask(&self, bytes: usize) -> Result<(), Error> {
        let mut trial = Vec::<u8>::new();
        let why = if bytes as u64 > LIMIT {
            "above the limit of 16 GiB"
        } else if trial.try_reserve_exact(bytes).is_err() {
            "more than the system grants"
        } else {
            std::hint::black_box(&mut trial);
            return Ok(());
        };
        let (Self(kind, what, remedy), size) = (self, bytes as f64 / f64::from(1 << 30));
        Err(Error::new(*kind, format!("{what} would take at least {size:.1} GiB, {why}"), *remedy))
    }
}
