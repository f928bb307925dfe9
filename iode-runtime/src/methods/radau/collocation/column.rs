//! The collocation equations of one column of the sensitivities, and its error estimate.

use super::Collocation;
use crate::equation::{Equation, Form, Structure};
use crate::linear::{Elimination, SparseRows};
use crate::numeric::lanes::{Octet, Quad, Simd};
use crate::system::sliding::{Governed, Varied};

/// The linear equations of one column, at each stage and after them at the probe.
#[derive(Clone, Copy)]
pub struct Linear<'a> {
    pub structure: &'a Structure,
    pub f_y: &'a [Octet],
    pub f_z: &'a [Octet],
    /// Empty for a column of the initial state.
    pub f_p: &'a [Octet],
    pub start: &'a [f64],
    pub inverse_h: f64,
    pub slide: Option<Varied<'a>>,
}

impl<E: Equation> Collocation<E> {
    /// Writes the residuals of the stages.
    #[inline(always)]
    pub(super) fn defects<V: Simd>(&mut self, simd: V, linear: Linear<'_>, slopes: &mut [Octet]) {
        let Linear { structure, f_y, f_z, f_p, start, inverse_h, slide } = linear;
        let (work, u, is_explicit) = (&mut *self.work, &*self.u, structure.form == Form::Explicit);
        self.tableau.slopes_of(simd, u, inverse_h, slopes);
        for (j, (work, z)) in work.iter_mut().zip(&*slopes).enumerate() {
            let ([low, high], z) = (simd.load(f_p.get(j).unwrap_or(&Octet::ZERO)), simd.load(z));
            *work = Octet::of(if is_explicit { [low - z[0], high - z[1]] } else { [low, high] });
        }
        for (&(i, j), f_y) in structure.f_y_pattern.iter().zip(f_y) {
            let ([low, high], start) = (simd.load(&u[j]), simd.splat(start[j]));
            add_product(simd, &mut work[i], f_y, [low + start, high + start]);
        }
        if !is_explicit {
            for (&(i, j), f_z) in structure.f_z_pattern.iter().zip(f_z) {
                add_product(simd, &mut work[i], f_z, simd.load(&slopes[j]));
            }
        }
        if Governed::<E>::MAY_SLIDE
            && let Some(slide) = slide
        {
            slide.confine((start, u), (&self.tableau.slopes, inverse_h), work);
        }
    }

    /// For where the stages' Jacobians differ too much for the iteration, and no shorter step helps.
    #[cold]
    pub(super) fn solve_directly<V: Simd>(
        &mut self,
        simd: V,
        linear: Linear<'_>,
        slopes: &mut [Octet],
        elimination: &mut Option<Elimination>,
    ) {
        let (s, weights) = (self.stages(), &self.tableau.slopes);
        let elimination = elimination.get_or_insert_with(|| linear.eliminate(s, weights));
        self.u.fill(Octet::ZERO);
        // The second round undoes the rounding errors of the first.
        for _ in 0..2 {
            self.defects(simd, linear, slopes);
            let defects: Vec<f64> =
                self.work.iter().flat_map(|lanes| &lanes[..s]).copied().collect();
            let stages = self.u.iter_mut().flat_map(|lanes| &mut lanes[..s]);
            stages.zip(elimination.solve(&defects)).for_each(|(u, correction)| *u -= correction);
        }
    }

    /// As [`filter`](Self::filter), for a column that starts with these `slopes`. Its slopes at the
    /// end are left in the first lane of `work`.
    #[inline(always)]
    pub(super) fn estimate<V: Simd>(
        &mut self,
        simd: V,
        linear: Linear<'_>,
        slopes: &[f64],
    ) -> [f64; 3] {
        let Linear { structure, f_y, f_z, f_p, start, inverse_h, slide } = linear;
        self.tableau.read(simd, &self.u, &mut self.work);
        let (probe, work) = (self.stages(), &mut *self.work);
        let (left, inside) = (&mut *self.z, &mut *self.residual);
        for j in 0..work.len() {
            let [end, first, slope, value, ..] = work[j].0;
            (work[j][0], work[j][1]) = (end * inverse_h, first * inverse_h - slopes[j]);
            (work[j][2], work[j][3]) = (slope * inverse_h, start[j] + value);
            (left[j], inside[j]) = (0.0, f_p.get(j).map_or(0.0, |f_p| f_p[probe]));
        }
        for (&(i, j), f_y) in structure.f_y_pattern.iter().zip(f_y) {
            inside[i] += f_y[probe] * work[j][3];
        }
        for (&(i, j), f_z) in structure.f_z_pattern.iter().zip(f_z) {
            left[i] += f_z[0] * work[j][1];
            inside[i] += f_z[probe] * work[j][2];
        }
        if Governed::<E>::MAY_SLIDE
            && let Some(slide) = slide
        {
            slide.confine_last(inside);
        }
        self.filter(simd)
    }
}

impl Linear<'_> {
    /// All `s` stages as one system. `weights` is `W`.
    fn eliminate(self, s: usize, weights: &[Octet]) -> Elimination {
        let mut rows = vec![Vec::new(); self.start.len() * s];
        for stage in 0..s {
            for (&(i, j), f_y) in self.structure.f_y_pattern.iter().zip(self.f_y) {
                rows[i * s + stage].push((j * s + stage, f_y[stage]));
            }
            for (&(i, j), f_z) in self.structure.f_z_pattern.iter().zip(self.f_z) {
                let factor = f_z[stage] * self.inverse_h;
                let entry = |l: usize| (j * s + l, factor * weights[l][stage]);
                rows[i * s + stage].extend((0..s).map(entry));
            }
        }
        let mut matrix = SparseRows::new(rows.len());
        rows.into_iter().for_each(|row| matrix.push(row));
        matrix.eliminate()
    }
}

#[inline(always)]
pub fn add_product<V: Simd>(simd: V, sum: &mut Octet, a: &Octet, b: [V::Quad; 2]) {
    let ([low, high], a) = (simd.load(sum), simd.load(a));
    *sum = Octet::of([low.plus_product(a[0], b[0]), high.plus_product(a[1], b[1])]);
}
