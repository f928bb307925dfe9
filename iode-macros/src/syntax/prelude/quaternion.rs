//! `Quaternion<f64>`.

struct Quaternion {
    coords: Vector4<f64>,
}

struct Entries {
    i: f64,
    j: f64,
    k: f64,
    w: f64,
}

impl Quaternion {
    fn deref(&self) -> Entries {
        Entries { i: self.coords.x, j: self.coords.y, k: self.coords.z, w: self.coords.w }
    }

    fn new(w: f64, i: f64, j: f64, k: f64) -> Self {
        Self { coords: Vector4::new(i, j, k, w) }
    }

    fn from(coords: Vector4<f64>) -> Self {
        Self { coords }
    }

    fn from_vector(coords: Vector4<f64>) -> Self {
        Self { coords }
    }

    fn from_parts(scalar: f64, vector: Vector3<f64>) -> Self {
        Self { coords: vector.push(scalar) }
    }

    fn from_real(scalar: f64) -> Self {
        Self::new(scalar, 0.0, 0.0, 0.0)
    }

    fn from_imag(vector: Vector3<f64>) -> Self {
        Self::from_parts(0.0, vector)
    }

    fn identity() -> Self {
        Self::from_real(1.0)
    }

    fn scalar(&self) -> f64 {
        self.coords.w
    }

    fn imag(&self) -> Vector3<f64> {
        self.coords.xyz()
    }

    fn vector(&self) -> Vector3<f64> {
        self.imag()
    }

    fn as_vector(&self) -> &Vector4<f64> {
        &self.coords
    }

    fn dot(&self, other: &Self) -> f64 {
        self.coords.dot(&other.coords)
    }

    fn norm_squared(&self) -> f64 {
        self.coords.norm_squared()
    }

    fn magnitude_squared(&self) -> f64 {
        self.norm_squared()
    }

    fn norm(&self) -> f64 {
        self.coords.norm()
    }

    fn magnitude(&self) -> f64 {
        self.norm()
    }

    fn normalize(&self) -> Self {
        *self / self.norm()
    }

    fn normalize_mut(&mut self) -> f64 {
        self.coords.normalize_mut()
    }

    fn conjugate(&self) -> Self {
        Self::from_parts(self.scalar(), -self.imag())
    }

    fn try_inverse(&self) -> Option<Self> {
        let square = self.norm_squared();
        (square.__iode_exceeds(2.220446049250313e-16) == 1.0).then(|| self.conjugate() / square)
    }

    fn lerp(&self, other: &Self, share: f64) -> Self {
        *self * (1.0 - share) + *other * share
    }

    fn half(&self) -> Self {
        *self / 2.0
    }

    fn squared(&self) -> Self {
        *self * *self
    }

    /// Near zero it goes by series in the square, for the root there has no derivative.
    fn exp(&self) -> Self {
        let square = self.imag().norm_squared();
        let is_large = square.__iode_exceeds(1e-2) == 1.0;
        let angle = if is_large { square } else { 1.0 }.sqrt();
        let series = |divisors: [f64; 5]| {
            divisors.iter().fold(1.0, |rest, divisor| 1.0 - square / divisor * rest)
        };
        let cosine = if is_large { angle.cos() } else { series([90.0, 56.0, 30.0, 12.0, 2.0]) };
        let ratio =
            if is_large { angle.sin() / angle } else { series([110.0, 72.0, 42.0, 20.0, 6.0]) };
        let turned = Self::from_parts(cosine, self.imag() * ratio);
        if square == 0.0 && self.scalar() != 0.0 {
            Self::identity()
        } else {
            turned * self.scalar().exp()
        }
    }
}

impl Neg for Quaternion {
    fn neg(self) -> Self {
        Self { coords: -self.coords }
    }
}

impl Add<Quaternion> for Quaternion {
    fn add(self, other: Quaternion) -> Quaternion {
        Self { coords: self.coords + other.coords }
    }
}

impl Sub<Quaternion> for Quaternion {
    fn sub(self, other: Quaternion) -> Quaternion {
        Self { coords: self.coords - other.coords }
    }
}

impl Mul<Quaternion> for Quaternion {
    fn mul(self, other: Quaternion) -> Quaternion {
        let (a, u, b, v) = (self.scalar(), self.imag(), other.scalar(), other.imag());
        Self::from_parts(a * b - u.dot(&v), v * a + u * b + u.cross(&v))
    }
}

impl Mul<f64> for Quaternion {
    fn mul(self, other: f64) -> Quaternion {
        Self { coords: self.coords * other }
    }
}

impl Div<f64> for Quaternion {
    fn div(self, other: f64) -> Quaternion {
        Self { coords: self.coords / other }
    }
}

impl Mul<Quaternion> for f64 {
    fn mul(self, other: Quaternion) -> Quaternion {
        other * self
    }
}

impl Index<usize> for Quaternion {
    fn index(&self, position: usize) -> &f64 {
        &self.coords[position]
    }
}

impl From<[f64; 4]> for Quaternion {
    fn from(coords: [f64; 4]) -> Self {
        Self { coords: Vector4::from(coords) }
    }
}
