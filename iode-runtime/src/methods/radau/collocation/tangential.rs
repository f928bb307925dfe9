//! The error of a mechanism's velocities along its constraints.
//!
//! Variables of index 2 are forgiven more the shorter the step, for errors across the constraints
//! that do not last. But those along them do last, and short steps, as at an end stop, would be
//! allowed to spoil the energy. So they are split off, as an impulse would, and judged apart.

use crate::equation::Equation;
use crate::linear::{Factors, Jacobians, Terms};

use crate::system::{Point, System, Vector};

/// In a step above this share of the time scale, too little is forgiven to be worth the factors.
const SHORT: f64 = 0.005;
/// Such a step may add this many tolerances, and shorter ones share them, down to one each.
const FORGIVEN: f64 = 10.0;

pub struct Tangential<E: Equation> {
    leading: Jacobians<E::Storage>,
    factors: Factors<E::Storage, f64>,
    error: Vector<E>,
    weights: Vector<E>,
}

impl<E: Equation> Tangential<E> {
    /// None unless the index is 3.
    #[inline(always)]
    pub fn new(system: &System<E>) -> Option<Box<Self>> {
        let structure = system.structure();
        structure.variable_indices.contains(&3).then(|| {
            let (leading, factors) =
                (Jacobians::new(structure), Factors::of(structure, Terms::Leading));
            Box::new(Self { leading, factors, error: system.vector(), weights: system.vector() })
        })
    }

    /// The weighted sums of squares of that part of two estimates of the `error`.
    #[inline(never)]
    pub fn measure(
        &mut self,
        system: &System<E>,
        jacobians: &Jacobians<E::Storage>,
        [from, to]: [&Point<E>; 2],
        h: f64,
        error: &dyn Fn(usize) -> [f64; 2],
    ) -> [f64; 2] {
        let structure = system.structure();
        // A switch or a corner can bring an impact into a step of any size.
        let length =
            if structure.has_switches() { 0.0 } else { h.abs() / (SHORT * system.time_scale) };
        if length > 1.0 || system.class.is_hidden() {
            return [0.0; 2];
        }
        self.leading.f_y.copy_from_slice(&jacobians.f_y);
        self.leading.f_z.copy_from_slice(&jacobians.f_z);
        self.leading.keep_leading(structure);
        if !self.factors.factor(structure, &self.leading, 1.0, 1.0) {
            return [0.0; 2];
        }
        system.weights(
            system.time_scale / (FORGIVEN * length).max(1.0),
            &from.y,
            &to.y,
            &mut self.weights,
        );
        let is_velocity =
            |j: &usize| system.indices[*j] == 2 && structure.variable_offsets[*j] == 1;
        // Their mean counts, which the other unknowns must not thin out.
        let share =
            (0..from.y.len()).filter(is_velocity).count().max(1) as f64 / from.y.len() as f64;
        [0, 1].map(|which| {
            self.error.fill(0.0);
            for (i, j, mass) in
                self.leading.z_entries(structure).filter(|entry| is_velocity(&entry.1))
            {
                self.error[i] += mass * error(j)[which];
            }
            self.factors.solve(&mut self.error);
            (0..from.y.len())
                .filter(is_velocity)
                .map(|j| (self.error[j] * self.weights[j]).powi(2) / share)
                .sum()
        })
    }
}
