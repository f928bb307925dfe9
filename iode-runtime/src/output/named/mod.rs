//! The numbers that an equation marks `#[output]`.
//!
//! They are computed when the solve has ended, so the steps pay nothing for them and the solution
//! needs its equation no more. `derive` evaluates them, and `fit` gives them a dense output.

mod derive;
mod fit;

pub use derive::Source;

use super::{Event, Labels, Solution};
use crate::equation::State;
use crate::error::{Error, ErrorKind, Exact};

#[derive(Clone, Debug)]
pub struct Outputs {
    /// All of them, as if they were a state.
    pub values: Solution<Vec<f64>>,
    /// For each, the time near which its dense output had to be given up.
    pub lost: Vec<Option<f64>>,
}

impl<S: State> Solution<S> {
    /// A number that the equation marks `#[output]`, as a solution of its own. It has this one's
    /// times and events, and a dense output and sensitivities if this one has.
    ///
    /// ```
    /// # use iode::{Ivp, implicit_ode};
    /// #[implicit_ode]
    /// fn discharge(t: f64, voltage: f64, #[param] resistance: f64) -> f64 {
    ///     let current = voltage / resistance;
    ///     #[output]
    ///     let power = voltage * current;
    ///     -current
    /// }
    ///
    /// let solution = Ivp::new(Discharge { resistance: 2.0 }, (0.0, 40.0), 3.0).solve()?;
    /// let heat = solution.output("power")?.integral(0.0, 40.0)?;
    /// assert!((heat - 4.5).abs() < 1e-5);
    /// # Ok::<(), iode::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such output, or if it varies too wildly within a step to be followed.
    pub fn output(&self, name: &str) -> Result<Solution<f64>, Error> {
        match (&self.outputs, self.output_names().position(|known| known == name)) {
            (Some(outputs), Some(position)) => outputs.one(position),
            _ => Err(unknown(name, &Vec::from_iter(self.output_names()))),
        }
    }

    /// The names of the outputs, in the order of the function.
    pub fn output_names(&self) -> impl ExactSizeIterator<Item = String> {
        let all = self.outputs.iter().flat_map(|outputs| outputs.values.names());
        Vec::from_iter(all).into_iter()
    }

    /// The values of all outputs at a saved point, or after those at the end.
    pub(crate) fn outputs_at(&self, point: usize) -> &[f64] {
        self.outputs.as_ref().map_or(&[], |outputs| &outputs.values.states[point])
    }

    /// The same range, times and work, with no states yet.
    pub(super) fn outline<T>(&self, labels: Labels) -> Solution<T> {
        Solution {
            start_time: self.start_time,
            final_time: self.final_time,
            times: self.times.clone(),
            states: Vec::new(),
            dense: None,
            events: Vec::new(),
            arrivals: Vec::new(),
            stats: self.stats,
            labels,
            sensitivities: None,
            outputs: None,
        }
    }
}

impl Outputs {
    /// Fails if the dense output of this one had to be given up.
    pub fn check(&self, position: usize) -> Result<(), Error> {
        let Some(t) = self.lost[position] else { return Ok(()) };
        let name = self.values.labels.component(position, self.lost.len());
        Err(Error::new(
            ErrorKind::TooMuchOutput,
            format!(
                "too much output: `{name}` varies too wildly near t = {} to be followed",
                Exact(t)
            ),
            "solve with `save_at` or a shorter `max_step`",
        ))
    }

    fn one(&self, position: usize) -> Result<Solution<f64>, Error> {
        self.check(position)?;
        let (count, all) = (self.lost.len(), &self.values);
        let mut one: Solution<f64> = all.part(&[position], all.labels.of_one(position));
        one.sensitivities = all.sensitivities.as_ref().map(|kept| {
            let entries = Vec::from_iter((position..kept.columns.size()).step_by(count));
            Box::new(kept.with(kept.columns.part(&entries, Labels::Unnamed), 1))
        });
        Ok(one)
    }
}

impl Solution<Vec<f64>> {
    /// The components at these positions.
    fn part<T: State>(&self, positions: &[usize], labels: Labels) -> Solution<T> {
        let pick =
            |all: &Vec<f64>| T::from_flat(&Vec::from_iter(positions.iter().map(|&j| all[j])));
        let event =
            |it: &Event<_>| Event { time: it.time, index: it.index, state: pick(&it.state) };
        Solution {
            states: self.states.iter().map(pick).collect(),
            dense: self.dense.as_ref().map(|dense| dense.part(positions)),
            events: self.events.iter().map(event).collect(),
            arrivals: self.arrivals.iter().map(|(time, state)| (*time, pick(state))).collect(),
            ..self.outline(labels)
        }
    }
}

fn unknown(name: &str, known: &[String]) -> Error {
    let remedy = match known {
        [] => "put `#[output]` on a `let` in the equation".to_owned(),
        _ => format!("choose from `{}`", known.join("`, `")),
    };
    Error::invalid(format!("the solution has no output `{name}`"), remedy)
}
