//! The methods of vectors and matrices that are short formulas in others.

impl<const R: usize, const C: usize> SMatrix<f64, R, C> {
    fn angle(&self, other: &Self) -> f64 {
        let lengths = self.norm() * other.norm();
        if lengths == 0.0 { 0.0 } else { (self.dot(other) / lengths).clamp(-1.0, 1.0).acos() }
    }

    fn try_normalize(&self, least: f64) -> Option<Self> {
        if self.norm() <= least { None } else { Some(self.normalize()) }
    }

    fn normalize_mut(&mut self) -> f64 {
        let norm = self.norm();
        *self = *self / norm;
        norm
    }

    fn cap_magnitude(&self, most: f64) -> Self {
        if self.norm() > most { self.scale(most / self.norm()) } else { *self }
    }

    fn amax(&self) -> f64 {
        self.abs().max()
    }

    fn amin(&self) -> f64 {
        self.abs().min()
    }

    fn tr_mul(&self, other: &M) -> P {
        self.transpose() * *other
    }
    fn adjoint(&self) -> SMatrix<f64, C, R> {
        self.transpose()
    }
    fn dotc(&self, other: &Self) -> f64 {
        self.dot(other)
    }
    fn shape(&self) -> (usize, usize) {
        (R, C)
    }
    fn to_scalar(&self) -> T {
        self[0]
    }
    fn into_scalar(self) -> T {
        self[0]
    }
    fn ith(position: usize, entry: f64) -> Self {
        Self::from_fn(|i, _| if i == position { entry } else { 0.0 })
    }
    fn sup(&self, other: &Self) -> Self {
        self.zip_map(other, f64::max)
    }
    fn inf(&self, other: &Self) -> Self {
        self.zip_map(other, f64::min)
    }
    fn lp_norm(&self, p: i32) -> f64 {
        self.map(|entry| entry.abs().powi(p)).sum().powf(1.0 / p as f64)
    }
    fn variance(&self) -> f64 {
        self.add_scalar(-self.mean()).norm_squared() / (R * C) as f64
    }
    fn zip_zip_map(&self, b: &Self, c: &Self, combine: F) -> Self {
        Self::from_fn(|i, j| combine(self[(i, j)], b[(i, j)], c[(i, j)]))
    }
    fn map_with_location(&self, change: F) -> Self {
        Self::from_fn(|i, j| change(i, j, self[(i, j)]))
    }
    fn column_iter(&self) -> I {
        (0..C).map(|j| self.column(j))
    }
    fn row_iter(&self) -> I {
        (0..R).map(|i| self.row(i))
    }
    fn column_iter_mut(&mut self) -> I {
        (0..C).map(|j| self.column_mut(j))
    }
    fn row_iter_mut(&mut self) -> I {
        (0..R).map(|i| self.row_mut(i))
    }
    fn column_sum(&self) -> SMatrix<f64, R, 1> {
        self.column_iter().sum()
    }
    fn row_sum(&self) -> SMatrix<f64, 1, C> {
        self.row_iter().sum()
    }
    fn row_sum_tr(&self) -> SMatrix<f64, C, 1> {
        self.row_sum().transpose()
    }
    fn column_mean(&self) -> SMatrix<f64, R, 1> {
        self.column_sum() / C as f64
    }
    fn row_mean(&self) -> SMatrix<f64, 1, C> {
        self.row_sum() / R as f64
    }
    fn upper_triangle(&self) -> Self {
        self.map_with_location(|i, j, entry| if i <= j { entry } else { 0.0 })
    }
    fn lower_triangle(&self) -> Self {
        self.map_with_location(|i, j, entry| if i >= j { entry } else { 0.0 })
    }
    fn kronecker<const P: usize, const Q: usize>(&self, other: &SMatrix<f64, P, Q>) -> M {
        SMatrix::<f64, { R * P }, { C * Q }>::from_fn(|i, j| {
            self[(i / P, j / Q)] * other[(i % P, j % Q)]
        })
    }
    fn to_homogeneous(&self) -> M {
        let entry =
            |i: usize, j: usize| if i < R && j < C { self[(i, j)] } else { f64::from(i == j) };
        if C == 1 { self.push(0.0) } else { SMatrix::<f64, { R + 1 }, { C + 1 }>::from_fn(entry) }
    }
    fn cross_matrix(&self) -> Matrix3<f64> {
        Matrix3::new(0.0, -self.z, self.y, self.z, 0.0, -self.x, -self.y, self.x, 0.0)
    }
    fn cast<T>(self) -> M {
        self.map(|entry| T::from_real(entry))
    }
    fn copy_from(&mut self, other: &Self) {
        *self = *other;
    }
    fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self[..]
    }
    fn apply(&mut self, change: F) {
        self.iter_mut().for_each(change);
    }
    fn scale_mut(&mut self, factor: f64) {
        *self *= factor;
    }
    fn unscale_mut(&mut self, divisor: f64) {
        *self /= divisor;
    }
    fn add_scalar_mut(&mut self, term: f64) {
        *self = self.add_scalar(term);
    }
    fn add_assign(&mut self, other: Self) {
        *self += other;
    }
    fn sub_assign(&mut self, other: Self) {
        *self -= other;
    }
    fn component_mul_assign(&mut self, other: &Self) {
        *self = self.component_mul(other);
    }
    fn component_div_assign(&mut self, other: &Self) {
        *self = self.component_div(other);
    }
    fn axpy(&mut self, a: f64, x: &Self, b: f64) {
        *self = if b == 0.0 { *x * a } else { *x * a + *self * b };
    }
    fn swap_rows(&mut self, a: usize, b: usize) {
        for j in 0..C {
            (self[(a, j)], self[(b, j)]) = (self[(b, j)], self[(a, j)]);
        }
    }
    fn fill_diagonal(&mut self, entry: T) {
        for i in 0..R.min(C) {
            self[(i, i)] = entry;
        }
    }
    fn set_diagonal(&mut self, entries: &V) {
        for i in 0..R.min(C) {
            self[(i, i)] = entries[i];
        }
    }
    fn set_column(&mut self, j: usize, column: &SMatrix<f64, R, 1>) {
        for i in 0..R {
            self[(i, j)] = column[i];
        }
    }

    fn set_row(&mut self, i: usize, row: &SMatrix<f64, 1, C>) {
        for j in 0..C {
            self[(i, j)] = row[j];
        }
    }
}

impl<const N: usize> SMatrix<f64, N, N> {
    fn trace(&self) -> T {
        self.diagonal().sum()
    }
    fn pow(&self, exponent: u32) -> Self {
        (0..exponent).fold(Self::identity(), |power, _| power * *self)
    }
    fn solve_lower_triangular(&self, right: &M) -> Option<M> {
        self.lower_triangle().lu().solve(right)
    }
    fn solve_upper_triangular(&self, right: &M) -> Option<M> {
        self.upper_triangle().lu().solve(right)
    }
    fn symmetric_part(&self) -> Self {
        (*self + self.transpose()) * 0.5
    }
}
