//! The *defect* of a step: the residual of its polynomial, which shows what no stage has seen.

use super::Segment;
use super::noise::Noise;
use crate::equation::{Form, Structure};
use crate::linear::{Heap, Jacobians};
use crate::system::Probe;

/// So many unknowns at most are tried for whether they move an argument, each at the cost of an
/// evaluation. Few rates read more.
const MOST_TRIED: usize = 32;

/// A bend stops an unknown if it undoes this share of its slope. A lesser dip delays it by at most a
/// hundred times its width, and is judged as a pulse.
const STOPPED: f64 = 0.99;
/// An algebraic equation is off by up to about this many tolerances between the ends of any step.
const USUAL_DEFECT: f64 = 30.0;

/// An accepted step of an equation.
#[derive(Clone, Copy)]
pub struct Stride<'s> {
    pub probe: &'s Probe<'s>,
    pub step: Segment<'s>,
}

pub struct Defect {
    /// Those that the step was judged by.
    pub weights: Vec<f64>,
    /// At the time that was last asked for.
    pub rows: Vec<f64>,
    y: Vec<f64>,
    z: Vec<f64>,
    jacobians: Jacobians<Heap>,
    /// How far each row moves when the state, and when the slope, moves by the state's tolerance.
    tolerances: Vec<[f64; 2]>,
    /// The first of those, as it was for the ends of the step.
    at_ends: Vec<f64>,
}

/// Unknowns that a sharp bend holds back, each with the speed at which it ran into that.
pub type Blocked = Vec<(usize, f64)>;

impl Defect {
    pub fn new(structure: &Structure) -> Self {
        let n = structure.variables.len();
        let [weights, rows, y, z, at_ends] = [(); 5].map(|()| vec![0.0; n]);
        Self {
            weights,
            rows,
            y,
            z,
            at_ends,
            jacobians: Jacobians::new(structure),
            tolerances: vec![[0.0; 2]; n],
        }
    }

    pub fn at(&mut self, Stride { probe, step }: Stride<'_>, t: f64) -> &[f64] {
        step.polynomial.value_and_slope(t, &mut self.y, &mut self.z);
        probe.model.residual(probe.arguments(t, &self.y, &self.z), &mut self.rows);
        &self.rows
    }

    /// Makes ready for [`effect`](Self::effect), by the mean of the Jacobians at both ends: the steep
    /// side of a pulse between them must not excuse it.
    pub fn weigh(&mut self, stride: Stride<'_>) {
        self.weigh_at(stride, &[stride.step.from.0, stride.step.to.0]);
    }

    fn weigh_at(&mut self, Stride { probe, step }: Stride<'_>, times: &[f64]) {
        let Self { weights, rows: doubts, y, z, jacobians, tolerances, .. } = self;
        // Errors are measured by their root mean square, which allows one unknown this much more.
        let (room, structure) = ((y.len() as f64).sqrt() / times.len() as f64, probe.structure);
        tolerances.fill([0.0; 2]);
        for &t in times {
            step.polynomial.value_and_slope(t, y, z);
            probe.model.jacobians(probe.arguments(t, y, z), &mut jacobians.f_y, &mut jacobians.f_z);
            jacobians.make_finite(structure);
            // Between the ends of a step it is the stiff unknowns that use up their tolerance.
            doubts.fill(if structure.form == Form::Explicit { 0.0 } else { 1.0 });
            for (j, _, value) in jacobians.y_entries(structure).filter(|entry| entry.0 == entry.1) {
                doubts[j] = (doubts[j] + (value * (step.to.0 - step.from.0)).abs()).min(1.0);
            }
            for (i, j, value) in jacobians.y_entries(structure) {
                tolerances[i][0] += room * doubts[j] * value.abs() / weights[j];
            }
            for (i, j, value) in jacobians.z_entries(structure) {
                tolerances[i][1] += room * value.abs() / weights[j];
            }
        }
    }

    /// By how many tolerances a `defect` that lasts for `width` moves the solution.
    pub fn effect(&self, row: usize, defect: f64, width: f64) -> f64 {
        let [by_state, by_slope] = self.tolerances[row];
        let effect = defect.abs() / (by_state + by_slope / width);
        if effect.is_finite() { effect } else { 0.0 }
    }

    /// The unknowns that move the argument of `switch` at `t`, if the equation stops them there.
    /// However narrow such a bend is, the solution never gets past it.
    pub fn stopped(
        &mut self,
        stride: Stride<'_>,
        place: (f64, usize),
        noise: &mut Noise,
    ) -> Blocked {
        // Noise crosses a point of rest too, but there the Jacobians explain the defect all along.
        self.weigh(stride);
        self.at_ends.iter_mut().zip(&self.tolerances).for_each(|(kept, it)| *kept = it[0]);
        self.weigh_at(stride, &[place.0]);
        self.at(stride, place.0);
        self.moving(stride, place, noise, &|this, row, motion| {
            let (defect, by_state) =
                (this.rows[row], this.tolerances[row][0].min(this.at_ends[row]));
            match motion {
                Some(motion) => defect / motion >= STOPPED && defect.abs() > by_state,
                None => defect.abs() > USUAL_DEFECT * by_state,
            }
        })
    }

    /// The unknowns that move the argument of `switch` at `t`, of those whose slopes are in rows that
    /// are `chosen`. That is given the slope's term, or none for a row without slopes, which passes a
    /// bend on to all that it reads.
    pub fn moving(
        &self,
        Stride { probe, step }: Stride<'_>,
        (t, switch): (f64, usize),
        noise: &mut Noise,
        chosen: &dyn Fn(&Self, usize, Option<f64>) -> bool,
    ) -> Blocked {
        let is_moved = |&(i, j, value): &(usize, usize, f64)| {
            value * self.z[j] != 0.0 && chosen(self, i, Some(value * self.z[j]))
        };
        let is_rate =
            |&(i, ..): &(usize, usize, f64)| self.tolerances[i][1] == 0.0 && chosen(self, i, None);
        let by_slope = self.jacobians.z_entries(probe.structure).filter(is_moved);
        let by_rate = self.jacobians.y_entries(probe.structure).filter(is_rate);
        noise.read(probe, step, t);
        let tried = by_slope.chain(by_rate).take(MOST_TRIED).map(|entry| entry.1);
        let moves = |&j: &usize| noise.is_moved_by(probe, t, switch, j);
        tried.filter(moves).map(|j| (j, self.z[j].abs())).collect()
    }
}
