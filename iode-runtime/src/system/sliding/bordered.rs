//! Newton's matrix during a slide.
//!
//! The shares move with the state, which fills `F_y` beyond its pattern. So they count as further
//! unknowns in its border, each with the row that keeps its surface's rate at zero. The curvature of
//! the surfaces is left out, which only slows an iteration.

use super::linear::Column;
use super::motion::Motion;
use super::{Governed, Written};
use crate::equation::{Arguments, Equation, Structure};
use crate::linear::{Factors, Heap, HeapShifted, Jacobians, Shifted};
use crate::numeric::lanes::Octet;
use crate::system::{Point, System};

pub struct Bordered {
    structure: Structure,
    jacobians: Jacobians<Heap>,
    real: Factors<Heap, f64>,
    pub shifted: HeapShifted,
}

impl Bordered {
    /// At the point for which the `motion` has been solved.
    pub(super) fn new(motion: &mut Motion, written: Written<'_>, at: Arguments<'_>) -> Box<Self> {
        let (plain, n) = (written.structure, at.y.len());
        let mut mixed = motion.jacobians(written, at);
        mixed.make_finite(plain);
        motion.linearize(written, at);
        let first = n + plain.sums();
        let mut places = vec![None; motion.shares.len()];
        motion.independent().zip(first..).for_each(|(k, place)| places[k] = Some(place));
        let in_border = |column: &Column, j: usize, border: &mut Vec<_>| {
            border.extend(column.iter().filter_map(|&(k, value)| Some(((places[k]?, j), value))));
        };

        let entries = plain.f_y_pattern.iter().chain(&*plain.border_pattern).zip(&mixed.f_y);
        let entries = Vec::from_iter(entries.map(|(&place, &value)| (place, value)));
        let mut border = entries[plain.f_y_pattern.len()..].to_vec();
        for (j, column) in motion.responses(written, at, &entries) {
            in_border(&column, j, &mut border);
        }
        for k in 0..places.len() {
            let Some(j) = motion.reduced.pivot_row(k).and_then(|row| places[row]) else { continue };
            let jump = motion.jump_of(k).into_iter().enumerate().filter(|entry| entry.1 != 0.0);
            border.extend(jump.map(|(i, value)| ((i, j), value)));
            in_border(&motion.response[k], j, &mut border);
        }
        border.sort_by_key(|entry| entry.0);

        let border_pattern = border.iter().map(|entry| entry.0).collect();
        let structure = Structure { border_pattern, ..plain.clone() };
        mixed.f_y.truncate(plain.f_y_pattern.len());
        mixed.f_y.extend(border.iter().map(|entry| entry.1));
        let (real, shifted) = (Factors::new(&structure), HeapShifted::new(&structure));
        Box::new(Self { structure, jacobians: mixed, real, shifted })
    }

    /// As for [`Shifted::factor`].
    pub fn factor_shifted(&mut self, shifts: (Octet, usize)) -> bool {
        self.shifted.factor_in_use(&self.structure, &self.jacobians, shifts)
    }
}

/// Factors of `F_y + shift F_z`, with that border during a slide.
pub struct NewtonFactors<E: Equation> {
    plain: Factors<E::Storage, f64>,
    bordered: Option<Box<Bordered>>,
}

impl<E: Equation> NewtonFactors<E> {
    #[inline(always)]
    pub fn new(structure: &Structure) -> Self {
        Self { plain: Factors::new(structure), bordered: None }
    }

    /// The `jacobians` are those at this time and point.
    #[inline(always)]
    pub fn factor(
        &mut self,
        system: &System<E>,
        (t, at): (f64, &Point<E>),
        jacobians: &Jacobians<E::Storage>,
        shift: f64,
    ) -> bool {
        self.bordered = system.bordered(t, &at.y, &at.z);
        match &mut self.bordered {
            Some(it) => it.real.factor(&it.structure, &it.jacobians, 1.0, shift),
            None => self.plain.factor(system.structure(), jacobians, 1.0, shift),
        }
    }

    #[inline(always)]
    fn sliding(&self) -> Option<&Factors<Heap, f64>> {
        self.bordered.as_ref().filter(|_| Governed::<E>::MAY_SLIDE).map(|it| &it.real)
    }

    #[inline(always)]
    pub fn solve(&self, x: &mut [f64]) {
        match self.sliding() {
            Some(factors) => factors.solve(x),
            None => self.plain.solve(x),
        }
    }

    #[inline(always)]
    pub fn cost(&self) -> f64 {
        self.sliding().map_or_else(|| self.plain.cost(), Factors::cost)
    }
}
