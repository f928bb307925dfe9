//! The factors of a square matrix, and its inverse and determinant.
//!
//! The solution does not depend on which pivots are chosen, so no choice is a switch.

/// Each use eliminates anew, and the graph has the steps that they share only once.
struct LU<const N: usize> {
    matrix: SMatrix<f64, N, N>,
}

struct Cholesky<const N: usize> {
    lower: SMatrix<f64, N, N>,
}

impl<const N: usize> SMatrix<f64, N, N> {
    fn lu(self) -> LU<N> {
        LU { matrix: self }
    }

    /// This and the next solve the same equations.
    fn qr(self) -> LU<N> {
        self.lu()
    }

    fn full_piv_lu(self) -> LU<N> {
        self.lu()
    }

    fn cholesky(self) -> Option<Cholesky<N>> {
        let (mut lower, mut is_definite) = (SMatrix::<f64, N, N>::zeros(), true);
        for j in 0..N {
            for i in j..N {
                let rest =
                    (0..j).fold(self[(i, j)], |rest, k| rest - lower[(i, k)] * lower[(j, k)]);
                if i == j {
                    is_definite = is_definite && rest.__iode_exceeds(0.0) == 1.0;
                }
                lower[(i, j)] = if i == j { rest.sqrt() } else { rest / lower[(j, j)] };
            }
        }
        is_definite.then_some(Cholesky { lower })
    }

    fn determinant(&self) -> T {
        if N > 4 { self.lu().determinant() } else { minor(self, [0, 1, 2, 3], [0, 1, 2, 3], N) }
    }

    fn try_inverse(self) -> Option<Self> {
        if N > 4 {
            return self.lu().try_inverse();
        }
        let determinant = self.determinant();
        let entry = |i: usize, j: usize| {
            let cofactor = minor(&self, without([0, 1, 2, 3], j), without([0, 1, 2, 3], i), N - 1);
            (if (i + j) % 2 == 0 { cofactor } else { -cofactor }) / determinant
        };
        (determinant != 0.0).then(|| Self::from_fn(entry))
    }
}

fn without(list: [usize; 4], gap: usize) -> [usize; 4] {
    [0, 1, 2, 2].map(|k| list[if k < gap { k } else { k + 1 }])
}

/// The determinant of the first `size` of these rows and columns, by Laplace's expansion.
fn minor<const N: usize>(
    a: &SMatrix<f64, N, N>,
    rows: [usize; 4],
    columns: [usize; 4],
    size: usize,
) -> T {
    let mut sum = if size == 0 { 1.0 } else { -0.0 };
    for i in 0..size {
        let term =
            a[(rows[i], columns[0])] * minor(a, without(rows, i), without(columns, 0), size - 1);
        sum += if i % 2 == 0 { term } else { -term };
    }
    sum
}

impl<const N: usize> LU<N> {
    fn solve<const C: usize>(&self, right: &SMatrix<f64, N, C>) -> Option<SMatrix<f64, N, C>> {
        let (upper, mut x, _) = self.eliminated(*right);
        for i in (0..N).rev() {
            for c in 0..C {
                let rest = (i + 1..N).fold(x[(i, c)], |rest, j| rest - upper[(i, j)] * x[(j, c)]);
                x[(i, c)] = over_pivot(rest, upper[(i, i)]);
            }
        }
        self.is_invertible().then_some(x)
    }

    fn try_inverse(&self) -> Option<SMatrix<f64, N, N>> {
        self.solve(&SMatrix::<f64, N, N>::identity())
    }

    fn is_invertible(&self) -> bool {
        let (upper, ..) = self.eliminated(SMatrix::<f64, N, 1>::zeros());
        (0..N).all(|i| upper[(i, i)] != 0.0)
    }

    fn determinant(&self) -> f64 {
        let (upper, _, sign) = self.eliminated(SMatrix::<f64, N, 1>::zeros());
        (0..N).fold(sign, |product, i| product * upper[(i, i)])
    }

    /// The upper triangle, what the same steps make of `right`, and the sign of the exchanges.
    fn eliminated<const C: usize>(
        &self,
        mut right: SMatrix<f64, N, C>,
    ) -> (SMatrix<f64, N, N>, SMatrix<f64, N, C>, f64) {
        let (mut a, mut sign) = (self.matrix, 1.0);
        for k in 0..N {
            for i in k + 1..N {
                if size(a[(i, k)]).__iode_exceeds(size(a[(k, k)])) == 1.0 {
                    for j in k..N {
                        (a[(i, j)], a[(k, j)]) = (a[(k, j)], a[(i, j)]);
                    }
                    for c in 0..C {
                        (right[(i, c)], right[(k, c)]) = (right[(k, c)], right[(i, c)]);
                    }
                    sign = -sign;
                }
            }
            for i in k + 1..N {
                let factor = if a[(k, k)] == 0.0 { 0.0 } else { over_pivot(a[(i, k)], a[(k, k)]) };
                for j in k + 1..N {
                    a[(i, j)] -= factor * a[(k, j)];
                }
                for c in 0..C {
                    right[(i, c)] -= factor * right[(k, c)];
                }
            }
        }
        (a, right, sign)
    }
}

/// `abs` without a corner.
fn size(x: f64) -> f64 {
    if x.__iode_exceeds(0.0) == 1.0 { x } else { -x }
}

/// A pivot may change its sign where another row takes over. Its size is zero only at a true pole.
fn over_pivot(x: f64, pivot: f64) -> f64 {
    (if pivot.__iode_exceeds(0.0) == 1.0 { x } else { -x }) / size(pivot)
}

impl<const N: usize> Cholesky<N> {
    fn l(&self) -> SMatrix<f64, N, N> {
        self.lower
    }

    fn unpack(self) -> SMatrix<f64, N, N> {
        self.lower
    }

    fn solve<const C: usize>(&self, right: &SMatrix<f64, N, C>) -> SMatrix<f64, N, C> {
        let (lower, mut x) = (self.lower, *right);
        for c in 0..C {
            for i in 0..N {
                x[(i, c)] = (0..i).fold(x[(i, c)], |rest, j| rest - lower[(i, j)] * x[(j, c)])
                    / lower[(i, i)];
            }
            for i in (0..N).rev() {
                x[(i, c)] = (i + 1..N).fold(x[(i, c)], |rest, j| rest - lower[(j, i)] * x[(j, c)])
                    / lower[(i, i)];
            }
        }
        x
    }

    fn inverse(&self) -> SMatrix<f64, N, N> {
        self.solve(&SMatrix::<f64, N, N>::identity())
    }

    fn determinant(&self) -> f64 {
        (0..N).fold(1.0, |product, i| product * self.lower[(i, i)]).powi(2)
    }
}
