//! The derivatives that sensitivities need, for an equation with loops.

use super::{Frame, LAYERS, Recorded};
use crate::equation::{Arguments, Direction, NO_PARAMETER, Obstacle, Parameters, Parametric};

/// The pass of a [`Body`](super::Body) that only sensitivities run, and that only they compile.
pub trait Tangents {
    /// The parameters whose derivatives are not known.
    const HIDDEN: &'static [&'static str];

    /// Lists the real parameters.
    fn parameters(&self, _list: &mut Parameters) {}

    /// Computes the result's derivative along the inputs' first layer, with the time at the rate
    /// `dt` and the `chosen` parameter at unit rate. Unless `switches` is empty, it gets the
    /// derivatives of their arguments.
    fn tangent(&self, frame: Frame<'_>, dt: f64, chosen: usize, switches: &mut [f64]);

    /// The same for the outputs.
    fn output_tangent(&self, _frame: Frame<'_>, _dt: f64, _chosen: usize, _switches: &mut [f64]) {}
}

impl<E: Tangents> Parametric for Recorded<E> {
    fn parameters(&self) -> Parameters {
        let mut list = Parameters::default();
        self.equation.parameters(&mut list);
        list
    }

    fn obstacle(&self, chosen: &[usize]) -> Option<Obstacle> {
        if self.recording.structure.approximate_f_y {
            return Some(Obstacle::Dense);
        }
        let all = self.parameters();
        let hidden: Vec<_> = E::HIDDEN.iter().filter_map(|name| all.find(name)).collect();
        let is_hidden = |k: &usize| hidden.iter().any(|positions| positions.contains(k));
        chosen.iter().copied().find(is_hidden).map(Obstacle::Hidden)
    }

    fn f_p(&self, at: Arguments<'_>, chosen: &[usize], _: &mut Vec<f64>, out: &mut [f64]) {
        let (recording, at_rest) = (&self.recording, [&self.recording.zeros[..]; 2]);
        for (column, &k) in out.chunks_exact_mut(at.y.len()).zip(chosen) {
            recording.run(at, &[at_rest], |frame| self.equation.tangent(frame, 0.0, k, &mut []));
            recording.assemble(1, at_rest, column);
        }
    }

    fn switch_rates(&self, at: Arguments<'_>, direction: Direction<'_>, out: &mut [f64]) {
        let Direction { t, y, z, parameter } = direction;
        let chosen = parameter.unwrap_or(NO_PARAMETER);
        self.recording.run(at, &[[y, z]], |frame| self.equation.tangent(frame, t, chosen, out));
    }

    fn output_rates(&self, at: Arguments<'_>, directions: &[Direction<'_>], out: &mut [f64]) {
        for (out, direction) in out.chunks_exact_mut(out.len() / directions.len()).zip(directions) {
            let chosen = direction.parameter.unwrap_or(NO_PARAMETER);
            self.recording.run(at, &[[direction.y, direction.z]], |frame| {
                let lent = Frame { arrays: frame.arrays, ..frame };
                self.equation.output_tangent(lent, direction.t, chosen, &mut []);
                out.copy_from_slice(&frame.arrays[LAYERS + 1]);
            });
        }
    }
}
