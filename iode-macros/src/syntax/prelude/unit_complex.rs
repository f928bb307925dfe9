//! `UnitComplex<f64>`, a rotation of the plane.

struct UnitComplex {
    value: Complex,
}

impl UnitComplex {
    fn deref(&self) -> Complex {
        self.value
    }
    fn new(angle: f64) -> Self {
        Self { value: Complex::cis(angle) }
    }
    fn from_angle(angle: f64) -> Self {
        Self::new(angle)
    }
    fn identity() -> Self {
        Self { value: Complex::ONE }
    }
    fn from_rotation_matrix(rotation: &Rotation2) -> Self {
        Self { value: Complex::new(rotation.matrix.m11, rotation.matrix.m21) }
    }
    fn to_rotation_matrix(self) -> Rotation2 {
        let Complex { re, im } = self.value;
        Rotation2 { matrix: Matrix2::new(re, -im, im, re) }
    }
    fn angle(&self) -> f64 {
        self.value.arg()
    }
    fn angle_to(&self, other: &Self) -> f64 {
        (*other * self.inverse()).angle()
    }
    fn cos_angle(&self) -> f64 {
        self.value.re
    }
    fn sin_angle(&self) -> f64 {
        self.value.im
    }
    fn conjugate(&self) -> Self {
        Self { value: self.value.conj() }
    }
    fn inverse(&self) -> Self {
        self.conjugate()
    }
    fn powf(&self, exponent: f64) -> Self {
        Self::new(self.angle() * exponent)
    }
    fn transform_vector(&self, vector: &Vector2<f64>) -> Vector2<f64> {
        *self * *vector
    }
    fn inverse_transform_vector(&self, vector: &Vector2<f64>) -> Vector2<f64> {
        self.inverse() * *vector
    }
}

impl Mul<UnitComplex> for UnitComplex {
    fn mul(self, other: UnitComplex) -> Self {
        Self { value: self.value * other.value }
    }
}

impl Mul<Vector2<f64>> for UnitComplex {
    fn mul(self, vector: Vector2<f64>) -> Vector2<f64> {
        self.to_rotation_matrix() * vector
    }
}
