//! The methods of complex vectors and matrices that are not those of real ones.

impl<const R: usize, const C: usize> SMatrix<Complex, R, C> {
    fn conjugate(&self) -> Self {
        self.map(|entry| entry.conj())
    }
    fn adjoint(&self) -> SMatrix<Complex, C, R> {
        self.conjugate().transpose()
    }
    fn ad_mul(&self, other: &M) -> P {
        self.adjoint() * *other
    }
    fn component_mul(&self, other: &Self) -> Self {
        self.zip_map(other, |a, b| a * b)
    }
    fn component_div(&self, other: &Self) -> Self {
        self.zip_map(other, |a, b| a / b)
    }
    fn add_scalar(&self, term: Complex) -> Self {
        self.map(|entry| entry + term)
    }
    fn dot(&self, other: &Self) -> Complex {
        self.component_mul(other).sum()
    }
    fn dotc(&self, other: &Self) -> Complex {
        self.conjugate().dot(other)
    }
    fn norm_squared(&self) -> f64 {
        self.map(|entry| entry.norm_sqr()).sum()
    }
    fn norm(&self) -> f64 {
        self.norm_squared().sqrt()
    }
    fn normalize(&self) -> Self {
        *self / self.norm()
    }
    fn scale(&self, factor: f64) -> Self {
        *self * factor
    }
    fn unscale(&self, divisor: f64) -> Self {
        *self / divisor
    }
    fn hermitian_part(&self) -> Self {
        (*self + self.adjoint()) * 0.5
    }
}
