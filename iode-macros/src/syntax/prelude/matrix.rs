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
    fn symmetric_part(&self) -> Self {
        (*self + self.transpose()) * 0.5
    }
}
