//! Computes the outputs and their sensitivities along a finished solution.

use super::super::{Dense, Event, Labels, Sensitivities, Solution};
use super::Outputs;
use super::fit::{self, Fit};
use crate::equation::{Arguments, Direction, Model, Parametric, State, flatten};
use crate::structure::{Structure, SwitchKind};

/// A component that is below zero by no more than this many times `atol` may be at zero.
const TRACE: f64 = 10.0;

/// What the outputs are computed by.
pub struct Source<'a> {
    pub model: &'a dyn Model,
    pub structure: &'a Structure,
    /// Given if the solution has sensitivities.
    pub parametric: Option<&'a dyn Parametric>,
    pub final_slope: &'a [f64],
    pub atol: &'a [f64],
    /// For each output, the largest jump that a slide has mixed it across.
    pub jumps: &'a [f64],
}

/// Writes some functions of `t`, followed by the values and then the slopes of each path.
type Formula<'a> = dyn FnMut(&[f64], &mut [f64]) + 'a;

impl Source<'_> {
    /// Every switch is free, but a root that the solve has kept within its domain stays there.
    fn modes(&self) -> Vec<f64> {
        let switches = self.structure.switches.iter();
        switches.map(|it| if it.kind == SwitchKind::Boundary { 1.0 } else { f64::NAN }).collect()
    }

    /// An output is not NaN just because the solver's error has taken a component below zero.
    fn evaluate(&self, inputs: &[f64], modes: &[f64], out: &mut [f64]) {
        let at = arguments(inputs, self.atol.len(), modes);
        self.model.outputs(at, out);
        let is_trace = |(y, atol): (&f64, &f64)| (-TRACE * atol..0.0).contains(y);
        if out.iter().any(|value| value.is_nan()) && at.y.iter().zip(self.atol).any(is_trace) {
            let y = at.y.iter().zip(self.atol).map(|it| if is_trace(it) { 0.0 } else { *it.0 });
            let mut again = out.to_vec();
            self.model.outputs(Arguments { y: &Vec::from_iter(y), ..at }, &mut again);
            out.iter_mut()
                .zip(again)
                .filter(|it| it.0.is_nan())
                .for_each(|(out, value)| *out = value);
        }
    }

    /// The outputs at the times of the `outline`, whose events have the states of the `path`.
    fn outputs(
        &self,
        mut outline: Solution<Vec<f64>>,
        path: Path<'_>,
        kept: Option<&Sensitivities>,
    ) -> Outputs {
        let (count, modes, mut events) =
            (self.structure.outputs.len(), self.modes(), std::mem::take(&mut outline.events));
        let mut arrivals = std::mem::take(&mut outline.arrivals);
        let (mut values, mut lost) = outline
            .filled(&[path], self.jumps, &mut |inputs, out| self.evaluate(inputs, &modes, out));
        let on_arrival = |time: f64, read_at: f64, state: &mut Vec<f64>| {
            let mut inputs = vec![read_at];
            path.read(outline.direction(), time, Side::Arrival, &mut inputs);
            inputs[1..=state.len()].copy_from_slice(state);
            state.resize(count, 0.0);
            self.evaluate(&inputs, &modes, state);
        };
        events.iter_mut().for_each(|event| on_arrival(event.time, event.time, &mut event.state));
        for (time, state) in &mut arrivals {
            on_arrival(*time, crate::numeric::next_float(*time, -outline.direction()), state);
        }
        (values.events, values.arrivals) = (events, arrivals);
        if let Some((kept, parametric)) = kept.zip(self.parametric) {
            let (columns, lost_columns) =
                kept.of_outputs(&outline, path, parametric, &modes, count);
            for (entry, time) in lost_columns.into_iter().enumerate() {
                lost[entry % count] = lost[entry % count].or(time);
            }
            values.sensitivities = Some(Box::new(kept.with(columns, count)));
        }
        Outputs { values, lost }
    }
}

impl<S: State> Solution<S> {
    /// Adds the outputs, and drops the polynomials that were kept only for them.
    #[inline(never)]
    pub(crate) fn derive_outputs(&mut self, source: &Source<'_>) {
        let Source { structure, final_slope, atol, .. } = *source;
        let mut outline = self.outline(Labels::Named(structure.time, structure.outputs));
        for Event { time, index, state } in &self.events {
            outline.events.push(Event { time: *time, index: *index, state: flatten(state) });
        }
        outline.arrivals.extend(self.arrivals.iter().map(|(time, state)| (*time, flatten(state))));
        let states = |k: usize| flatten(&self.states[k]);
        let path =
            Path { size: atol.len(), states: &states, dense: self.dense.as_ref(), final_slope };
        self.outputs = Some(Box::new(source.outputs(outline, path, self.sensitivities.as_deref())));
        drop_gaps(&mut self.dense);
        if let Some(kept) = &mut self.sensitivities {
            drop_gaps(&mut kept.columns.dense);
        }
    }
}

fn drop_gaps(dense: &mut Option<Dense>) {
    dense.take_if(|dense| dense.has_gaps);
}

fn arguments<'a>(inputs: &'a [f64], n: usize, modes: &'a [f64]) -> Arguments<'a> {
    Arguments { t: inputs[0], y: &inputs[1..][..n], z: &inputs[1 + n..][..n], modes }
}

impl Sensitivities {
    /// The columns of `count` outputs, by the chain rule.
    fn of_outputs(
        &self,
        outline: &Solution<Vec<f64>>,
        path: Path<'_>,
        parametric: &dyn Parametric,
        modes: &[f64],
        count: usize,
    ) -> (Solution<Vec<f64>>, Vec<Option<f64>>) {
        let (n, size) = (path.size, self.columns.size());
        // A failure may leave the columns behind, and if there are none they have no points.
        let is_saved = |k: usize| self.columns.times.get(k) == outline.times.get(k);
        let states = |k: usize| {
            self.columns.states.get(k).filter(|_| is_saved(k)).cloned().unwrap_or_default()
        };
        let columns =
            Path { size, states: &states, dense: self.columns.dense.as_ref(), final_slope: &[] };
        outline.filled(&[path, columns], &vec![0.0; size / n * count], &mut |inputs, out| {
            let (values, slopes) = inputs[1 + 2 * n..].split_at(size);
            let both = values.chunks_exact(n).zip(slopes.chunks_exact(n)).enumerate();
            let directions = both.map(|(k, (y, z))| Direction {
                t: 0.0,
                y,
                z,
                parameter: self.chosen.get(k).copied(),
            });
            parametric.output_rates(arguments(inputs, n, modes), &Vec::from_iter(directions), out);
        })
    }
}

/// The solution or its sensitivities, as numbers.
#[derive(Clone, Copy)]
struct Path<'a> {
    size: usize,
    states: &'a dyn Fn(usize) -> Vec<f64>,
    dense: Option<&'a Dense>,
    /// Empty if it is not known.
    final_slope: &'a [f64],
}

/// Which polynomial counts where two meet.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Arrival,
    Departure,
}

impl Path<'_> {
    fn is_dense(&self) -> bool {
        self.dense.is_some_and(|dense| !dense.has_gaps)
    }

    /// Appends the values and the slopes from the polynomial at `t`, or NaN if there is none.
    fn read(&self, direction: f64, t: f64, side: Side, inputs: &mut Vec<f64>) {
        let first = inputs.len();
        inputs.resize(first + 2 * self.size, f64::NAN);
        let (y, z) = inputs[first..].split_at_mut(self.size);
        let Some(dense) = self.dense.filter(|_| self.size > 0) else { return };
        let earlier = (side == Side::Arrival).then(|| crate::numeric::next_float(t, -direction));
        let earlier = earlier.and_then(|earlier| dense.find(earlier, direction));
        if let Some(polynomial) = earlier.or_else(|| dense.find(t, direction)) {
            polynomial.value_and_slope(t, y, z);
        }
    }
}

impl Solution<Vec<f64>> {
    /// This outline with functions of the paths for its states, and where each was lost. See
    /// [`fit::follow`] for their `terms`.
    fn filled(
        &self,
        paths: &[Path<'_>],
        terms: &[f64],
        formula: &mut Formula<'_>,
    ) -> (Self, Vec<Option<f64>>) {
        let count = terms.len();
        let (mut filled, direction, mut inputs) = (self.clone(), self.direction(), Vec::new());
        let times = || self.times.iter().copied().chain([self.final_time]);
        for (k, t) in times().enumerate() {
            // The time of a reset stands twice.
            let side = if self.times.get(k + 1) == Some(&t) && paths[0].is_dense() {
                Side::Arrival
            } else {
                Side::Departure
            };
            inputs.clear();
            inputs.push(t);
            for path in paths {
                let first = inputs.len();
                path.read(direction, t, side, &mut inputs);
                let (y, z) = inputs[first..].split_at_mut(path.size);
                y.iter_mut().zip((path.states)(k)).for_each(|(y, saved)| *y = saved);
                let solved_for = match path.dense {
                    _ if t == self.final_time && side == Side::Departure => path.final_slope,
                    Some(dense) if t == self.start_time => &dense.initial_slope,
                    _ => &[],
                };
                z.iter_mut().zip(solved_for).for_each(|(z, slope)| *z = *slope);
            }
            let mut state = vec![0.0; count];
            if count > 0 {
                formula(&inputs, &mut state);
            }
            filled.states.push(state);
        }
        let Some(dense) = paths[0].dense.filter(|dense| !dense.has_gaps && count > 0) else {
            return (filled, vec![None; count]);
        };
        let mut steps =
            dense.between(self.start_time, self.final_time, direction).map(|it| (it.0, it.1));
        let Fit { mut dense, lost } = fit::follow(&mut steps, terms, &mut |t, seed, out| {
            inputs.clear();
            inputs.push(t);
            paths.iter().for_each(|path| path.read(direction, t, Side::Departure, &mut inputs));
            fit::shake(seed, &mut inputs);
            formula(&inputs, out);
        });
        let mut first = vec![self.start_time];
        Path { size: count, dense: Some(&dense), ..paths[0] }.read(
            direction,
            self.start_time,
            Side::Departure,
            &mut first,
        );
        dense.initial_slope = first.split_off(1 + count);
        filled.dense = Some(dense);
        (filled, lost)
    }
}
