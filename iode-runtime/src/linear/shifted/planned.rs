//! Shifted factors on the stack. The pattern and the pivots are constants, so the loops over them
//! become straight code that touches no zero. Where a pivot is poor, rows are exchanged after all.

use super::pivots::{ABSENT, Pivots, each_bit};
use super::{KnownPattern, Shifted};
use crate::linear::{ComplexLanes, Dense, Jacobians, Place, Scalar, Stack, Storage};
use crate::numeric::lanes::{Lanes, Octet, Quad, Simd, kernel, unrolled};
use crate::structure::Structure;
use std::borrow::{Borrow, BorrowMut};

/// The square of how far a pivot may outgrow the entry that it came from. A small pivot shows as
/// growth in a later one, and this measure is blind to the scaling of rows and of columns.
pub const GROWTH_SQUARED: f64 = 1e14;

pub struct Planned<const N: usize, Q: Place>(pub(super) Q::Holder<Factored<N>>);

pub enum Factored<const N: usize> {
    /// `L D U`, with the inverse of `D` in the place of the ones.
    AsPlanned([[Octet; N]; N]),
    Exchanged(Dense<Stack<N>, ComplexLanes<4>>),
}

impl<const N: usize, Q: Place> Shifted<Stack<N, Q>> for Planned<N, Q> {
    #[inline(always)]
    fn new(_: &Structure) -> Self {
        Self(Q::hold(Factored::new))
    }

    #[inline(always)]
    fn factor<P: KnownPattern, V: Simd>(
        &mut self,
        simd: V,
        structure: &Structure,
        jacobians: &Jacobians<Stack<N, Q>>,
        (shifts, _): (Octet, usize),
    ) -> bool {
        let factored: &mut Factored<N> = self.0.borrow_mut();
        if matches!(factored, Factored::Exchanged(_)) {
            factored.return_to_plan();
        }
        if P::PIVOTS.count == N
            && let Factored::AsPlanned(factors) = factored
        {
            let mut elimination = Elimination::new(simd, P::PIVOTS, jacobians, &shifts);
            unrolled!(V, row in N => elimination.gather(factors, row));
            unrolled!(V, turn in N => elimination.eliminate(factors, turn));
            if elimination.is_sound() {
                return true;
            }
        }
        factored.factor_with_exchanges(structure, jacobians, &shifts)
    }

    #[inline(always)]
    fn solve<P: KnownPattern, V: Simd>(&mut self, simd: V, x: &mut Vector<N>) {
        let factors = match self.0.borrow() {
            Factored::AsPlanned(factors) => factors,
            Factored::Exchanged(dense) => return solve_with_exchanges(dense, x),
        };
        simd.run(
            factors,
            x,
            #[inline(always)]
            |factors, x| {
                let mut v = [Octet::ZERO; N];
                unrolled!(V, turn in N => forward(simd, P::PIVOTS, factors, (x, &mut v), turn));
                unrolled!(V, k in N => back(simd, P::PIVOTS, factors, (x, &mut v), N - 1 - k));
            },
        );
    }
}

type Vector<const N: usize> = <Stack<N> as Storage>::Array<Octet>;

impl<const N: usize> Factored<N> {
    #[inline(always)]
    fn new() -> Self {
        Self::AsPlanned([[Octet::ZERO; N]; N])
    }

    #[inline(never)]
    fn return_to_plan(&mut self) {
        *self = Self::new();
    }

    #[inline(never)]
    fn factor_with_exchanges(
        &mut self,
        structure: &Structure,
        jacobians: &Jacobians<impl Storage>,
        shifts: &Octet,
    ) -> bool {
        let mut dense = Dense::new(N);
        let shifts = ComplexLanes::narrowed(shifts);
        let regular = dense.factor(structure, jacobians, ComplexLanes::real(1.0), shifts);
        *self = Self::Exchanged(dense);
        regular
    }
}

#[inline(never)]
fn solve_with_exchanges<const N: usize>(dense: &Dense<Stack<N>, ComplexLanes<4>>, x: &mut [Octet]) {
    let mut values = [ComplexLanes::ZERO; N];
    values.iter_mut().zip(&*x).for_each(|(value, x)| *value = ComplexLanes::narrowed(x));
    dense.solve(&mut values);
    values.iter().zip(x).for_each(|(value, x)| value.widen(x));
}

#[inline(always)]
fn times<Q: Quad>([a, b]: [Q; 2], [c, d]: [Q; 2]) -> [Q; 2] {
    [(a * c).minus_product(b, d), (a * d).plus_product(b, c)]
}

#[inline(always)]
fn minus_product<Q: Quad>([re, im]: [Q; 2], [a, b]: [Q; 2], [c, d]: [Q; 2]) -> [Q; 2] {
    [re.minus_product(a, c).plus_product(b, d), im.minus_product(b, c).minus_product(a, d)]
}

#[inline(always)]
fn squared_size<Q: Quad>([re, im]: [Q; 2]) -> Q {
    (re * re).plus_product(im, im)
}

struct Elimination<'a, V: Simd> {
    simd: V,
    pivots: &'a Pivots,
    f_y: &'a [f64],
    f_z: &'a [f64],
    shifts: [V::Quad; 2],
    /// Negative once a pivot has grown too much.
    headroom: V::Quad,
    /// Not finite once a pivot or its inverse is not.
    witness: V::Quad,
}

impl<'a, V: Simd> Elimination<'a, V> {
    #[inline(always)]
    fn new<St: Storage>(simd: V, pivots: &'a Pivots, of: &'a Jacobians<St>, s: &Octet) -> Self {
        let (zero, shifts) = (simd.splat(0.0), simd.load(s));
        Self { simd, pivots, f_y: &of.f_y, f_z: &of.f_z, shifts, headroom: zero, witness: zero }
    }

    #[inline(always)]
    fn entry(&self, row: usize, column: usize) -> [V::Quad; 2] {
        let ([in_y, in_z], [re, im]) = (self.pivots.sources[row][column], self.shifts);
        let f_y = self.simd.splat(if in_y == ABSENT { 0.0 } else { self.f_y[usize::from(in_y)] });
        if in_z == ABSENT {
            return [f_y, self.simd.splat(0.0)];
        }
        let f_z = self.simd.splat(self.f_z[usize::from(in_z)]);
        [f_y.plus_product(re, f_z), im * f_z]
    }

    #[inline(always)]
    fn gather<const N: usize>(&self, matrix: &mut [[Octet; N]; N], row: usize) {
        let Self { simd, pivots, .. } = *self;
        kernel!(simd, {
            each_bit!(column in pivots.left[row] | 1 << row | pivots.right[row] => {
                matrix[row][column] = Octet::of(self.entry(row, column));
            });
        })
    }

    #[inline(always)]
    fn eliminate<const N: usize>(&mut self, matrix: &mut [[Octet; N]; N], k: usize) {
        let Self { simd, pivots, .. } = *self;
        kernel!(simd, {
            let pivot @ [re, im] = simd.load(&matrix[k][k]);
            let (size, allowed) = (squared_size(pivot), squared_size(self.entry(k, k)));
            let scale = simd.splat(1.0) / size;
            self.headroom = self.headroom.smaller(allowed * simd.splat(GROWTH_SQUARED) - size);
            self.witness = self.witness.plus_product(size, scale);
            let inverse = [re * scale, (simd.splat(0.0) - im) * scale];
            matrix[k][k] = Octet::of(inverse);
            each_bit!(row in pivots.below[k] => {
                let multiplier = times(simd.load(&matrix[row][k]), inverse);
                matrix[row][k] = Octet::of(multiplier);
                each_bit!(j in pivots.right[k] => {
                    let (entry, above) = (simd.load(&matrix[row][j]), simd.load(&matrix[k][j]));
                    matrix[row][j] = Octet::of(minus_product(entry, multiplier, above));
                });
            });
            each_bit!(j in pivots.right[k] => {
                matrix[k][j] = Octet::of(times(simd.load(&matrix[k][j]), inverse));
            });
        })
    }

    #[inline(always)]
    fn is_sound(&self) -> bool {
        self.headroom.sum() >= 0.0 && self.witness.sum() < f64::INFINITY
    }
}

#[inline(always)]
fn forward<V: Simd, const N: usize>(
    simd: V,
    pivots: &Pivots,
    factors: &[[Octet; N]; N],
    (x, v): (&[Octet], &mut [Octet; N]),
    k: usize,
) {
    kernel!(simd, {
        let mut sum = simd.load(&x[pivots.rows[k]]);
        each_bit!(j in pivots.left[k] => {
            sum = minus_product(sum, simd.load(&factors[k][j]), simd.load(&v[j]));
        });
        v[k] = Octet::of(sum);
    })
}

#[inline(always)]
fn back<V: Simd, const N: usize>(
    simd: V,
    pivots: &Pivots,
    factors: &[[Octet; N]; N],
    (x, v): (&mut [Octet], &mut [Octet; N]),
    k: usize,
) {
    kernel!(simd, {
        let mut sum = times(simd.load(&v[k]), simd.load(&factors[k][k]));
        // The unknown that was found last comes last, so that the sum does not wait for it.
        each_bit!(mirrored in pivots.right[k].reverse_bits() => {
            let j = 31 - mirrored;
            sum = minus_product(sum, simd.load(&factors[k][j]), simd.load(&v[j]));
        });
        v[k] = Octet::of(sum);
        x[pivots.columns[k]] = v[k];
    })
}
