//! How a solution and its statistics print.

use super::{Solution, Stats};
use crate::equation::{State, flatten};
use crate::error::{Exact, Rounded};
use std::fmt;

/// The most components that a summary lists.
const MAX_LISTED: usize = 8;

/// Three lines: the range and what was kept, the final state and outputs to six digits, and the work.
impl<S: State> fmt::Display for Solution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (time, start, end) =
            (self.labels.time(), Exact(self.start_time), Exact(self.final_time));
        write!(f, "{time} from {start} to {end}: {}", Count(self.times.len(), "point"))?;
        if !self.events.is_empty() {
            write!(f, ", {}", Count(self.events.len(), "event"))?;
        }

        let last = flatten(&self.states[self.times.len()]);
        let mut before = "\nat the end: ";
        for (name, &value) in self.names().zip(&last).take(MAX_LISTED) {
            write!(f, "{before}{name} = {}", Rounded(value))?;
            before = ", ";
        }
        if last.len() > MAX_LISTED {
            write!(f, " and {} more", last.len() - MAX_LISTED)?;
        }
        let mut before = "; ";
        for (name, &value) in
            self.output_names().zip(self.outputs_at(self.times.len())).take(MAX_LISTED)
        {
            write!(f, "{before}{name} = {}", Rounded(value))?;
            before = ", ";
        }
        write!(f, "\n{}", self.stats)
    }
}

/// One line, without the kinds of work that were not needed.
impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Count(self.steps, "step"))?;
        let (explicit, bdf) = (self.explicit_steps, self.bdf_steps);
        // Only `solve()` mixes methods, and its last is Radau.
        let rest = self.steps.saturating_sub(explicit.saturating_add(bdf));
        let dop853 = explicit.saturating_sub(self.taylor_steps);
        let shares =
            [(dop853, "Dop853"), (self.taylor_steps, "Taylor"), (bdf, "Bdf"), (rest, "Radau")];
        let ran: Vec<_> = shares.iter().filter(|share| share.0 > 0).collect();
        match ran[..] {
            _ if explicit == 0 && bdf == 0 => {}
            [(_, name)] => write!(f, " by {name}")?,
            _ => {
                let parts = ran.iter().map(|(steps, name)| format!("{steps} by {name}"));
                write!(f, " ({})", Vec::from_iter(parts).join(", "))?;
            }
        }
        if self.sliding_steps > 0 {
            write!(f, ", {} sliding", self.sliding_steps)?;
        }
        if self.rejected > 0 {
            write!(f, ", {} rejected", self.rejected)?;
        }
        let work = [
            Count(self.evaluations, "evaluation"),
            Count(self.jacobians, "Jacobian"),
            Count(self.factorizations, "factorisation"),
            Count(self.iterations, "iteration"),
        ];
        work.iter().filter(|count| count.0 > 0).try_for_each(|count| write!(f, ", {count}"))
    }
}

/// A number of things, with the plural where it is due.
struct Count(usize, &'static str);

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}{}", self.0, self.1, if self.0 == 1 { "" } else { "s" })
    }
}
