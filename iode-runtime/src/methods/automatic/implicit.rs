//! Chooses between the two implicit methods: `Bdf` for large dissipative systems up to index 1 at all
//! but the tightest tolerances, and otherwise `Radau`, which also takes over if `Bdf` is held back.

use super::setbacks::Setbacks;
use crate::control::Estimate;
use crate::equation::{Equation, Structure};
use crate::error::Error;
use crate::linear::Storage;
use crate::methods::bdf::BdfScheme;
use crate::methods::radau::RadauScheme;
use crate::methods::scheme::{Failure, Scheme, Step};
use crate::output::{Interpolant, Stats};
use crate::system::{Point, System};

/// About how many steps of Dop853 one of Radau costs, for a small equation.
pub const COST_ON_STACK: f64 = 2.0;

/// Whether `Bdf` is the faster for `n` unknowns at this relative accuracy. It takes more steps, and
/// ever more as the tolerance tightens, but far fewer factorisations, which may be `dear`. Below 25
/// unknowns those are too cheap to decide.
fn bdf_wins(n: usize, accuracy: f64, dear: bool) -> bool {
    n > 24 && accuracy > if dear { 3e-11 } else { 3e-8 }
}

/// Whether most differential variables act on their own slopes, or may through algebraic ones, as
/// in diffusion and reactions and unlike in mechanics. That is what damps the errors of `Bdf`'s
/// many steps, which else add up.
fn damps_itself(structure: &Structure) -> bool {
    let mut acts = vec![false; structure.variable_offsets.len()];
    let mut slopes = structure.f_z_pattern.iter().peekable();
    for entry @ &(i, j) in &*structure.f_y_pattern {
        while slopes.next_if(|&slope| slope < entry).is_some() {}
        acts[i] |= structure.variable_offsets[j] == 0 || slopes.peek() == Some(&entry);
    }
    let rows = || structure.f_z_pattern.chunk_by(|a, b| a.0 == b.0);
    // In mechanics it is at most half: the velocities.
    5 * rows().filter(|row| acts[row[0].0]).count() >= 3 * rows().count()
}

/// The tightest relative accuracy asked for. A component at zero is taken to grow to 1.
fn accuracy(rtol: f64, atol: &[f64], y: &[f64]) -> f64 {
    let share = |(atol, &y): (&f64, &f64)| if y == 0.0 { *atol } else { atol / y.abs() };
    rtol + atol.iter().zip(y).map(share).fold(1.0, f64::min)
}

/// Holds one of the two methods. Once `Radau` has taken over it stays.
pub struct Implicit<E: Equation> {
    radau: Option<RadauScheme<E>>,
    bdf: Option<Box<BdfScheme<E>>>,
    accuracy: f64,
    setbacks: Setbacks,
    outdone: bool,
}

impl<E: Equation> Implicit<E> {
    #[inline(always)]
    pub fn new(system: &System<E>) -> Self {
        let with_bdf =
            E::Storage::ON_HEAP && system.fixed_step.is_none() && system.sensitivities.is_none();
        Self {
            radau: (!with_bdf).then(|| RadauScheme::new(system, None)),
            // A constant condition, so that equations on the stack compile nothing of `Bdf`.
            bdf: if E::Storage::ON_HEAP && with_bdf {
                Some(Box::new(BdfScheme::new(system)))
            } else {
                None
            },
            accuracy: 0.0,
            setbacks: Setbacks::default(),
            outdone: false,
        }
    }

    /// About how many steps of the explicit method one of its steps costs.
    #[inline(always)]
    pub fn cost(&self) -> f64 {
        match &self.bdf {
            _ if !E::Storage::ON_HEAP => COST_ON_STACK,
            Some(_) => 0.25,
            None => 4.0,
        }
    }

    #[inline(always)]
    fn radau(&mut self) -> &mut RadauScheme<E> {
        self.radau.as_mut().expect("one of the methods is at work")
    }

    #[cold]
    fn hand_over(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        self.bdf = None;
        self.radau.insert(RadauScheme::new(system, None)).restart(system, from)
    }
}

impl<E: Equation> Scheme<E> for Implicit<E> {
    const NEEDS_EXACT_F_Y: bool = false;

    #[inline]
    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        if E::Storage::ON_HEAP
            && let Some(bdf) = &mut self.bdf
        {
            if !bdf.has_dear_factors() {
                self.setbacks.note_restart();
            }
            let fits = !system.class.is_above_index_one()
                && system.singular_start.is_none()
                && damps_itself(system.structure());
            self.accuracy =
                accuracy(system.tolerance.relative, &system.tolerance.absolute, &from.y);
            // What factors cost is known only after the first step.
            return if fits && bdf_wins(system.size(), self.accuracy, true) {
                bdf.restart(system, from)
            } else {
                self.hand_over(system, from)
            };
        }
        self.radau().restart(system, from)
    }

    #[inline]
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        if E::Storage::ON_HEAP
            && let Some(bdf) = &mut self.bdf
        {
            if !self.outdone && !self.setbacks.are_too_many(1) {
                self.setbacks.note_attempt();
                return bdf.attempt(system, step, from, to);
            }
            system.stats.method_changes += 1;
            self.hand_over(system, from)
                .map_err(|error| Failure::Explained { error, shrink: 0.0 })?;
        }
        self.radau().attempt(system, step, from, to)
    }

    #[inline]
    fn accept(&mut self, system: &mut System<E>, step: &Step, ratio: f64) -> f64 {
        if E::Storage::ON_HEAP
            && let Some(bdf) = &mut self.bdf
        {
            let ratio = bdf.accept(system, step, ratio);
            // A long run has tightened the tolerance that `Bdf` works to.
            let accuracy = self.accuracy * (10.0 * bdf.share()).min(1.0);
            let wins = bdf_wins(system.size(), accuracy, bdf.has_dear_factors());
            self.setbacks.note_step();
            self.outdone = !wins || bdf.is_held_back(system);
            return ratio;
        }
        self.radau().accept(system, step, ratio)
    }

    #[inline(always)]
    fn tally(&self, stats: &mut Stats) {
        self.bdf.iter().for_each(|bdf| bdf.tally(stats));
    }

    #[inline]
    fn interpolate(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        if E::Storage::ON_HEAP
            && let Some(bdf) = &mut self.bdf
        {
            return bdf.interpolate(system, step, from, to, out);
        }
        self.radau().interpolate(system, step, from, to, out);
    }
}
