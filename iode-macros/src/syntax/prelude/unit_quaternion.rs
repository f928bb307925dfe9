//! `UnitQuaternion<f64>`.

struct UnitQuaternion {
    value: Quaternion,
}

impl UnitQuaternion {
    fn deref(&self) -> Quaternion {
        self.value
    }

    fn new_unchecked(value: Quaternion) -> Self {
        Self { value }
    }

    fn new_normalize(value: Quaternion) -> Self {
        Self { value: value.normalize() }
    }

    fn from_quaternion(value: Quaternion) -> Self {
        Self::new_normalize(value)
    }

    fn identity() -> Self {
        Self { value: Quaternion::identity() }
    }

    fn new(rotation: Vector3<f64>) -> Self {
        Self { value: Quaternion::from_imag(rotation / 2.0).exp() }
    }

    fn from_scaled_axis(rotation: Vector3<f64>) -> Self {
        Self::new(rotation)
    }

    fn from_axis_angle(axis: &UnitVector3, angle: f64) -> Self {
        let (sine, cosine) = (angle / 2.0).sin_cos();
        Self { value: Quaternion::from_parts(cosine, axis.into_inner() * sine) }
    }

    fn from_euler_angles(roll: f64, pitch: f64, yaw: f64) -> Self {
        let [(sr, cr), (sp, cp), (sy, cy)] =
            [roll, pitch, yaw].map(|angle| (0.5 * angle).sin_cos());
        let vector = Vector3::new(
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
        );
        Self { value: Quaternion::from_parts(cr * cp * cy + sr * sp * sy, vector) }
    }

    /// Shepperd's method. The largest entry is positive, and so the sign may jump.
    fn from_rotation_matrix(rotation: &Rotation3) -> Self {
        let m = rotation.matrix;
        let (i, j, k) = (m.m32 - m.m23, m.m13 - m.m31, m.m21 - m.m12);
        let (ij, ik, jk) = (m.m12 + m.m21, m.m13 + m.m31, m.m23 + m.m32);
        let scaled = |square: f64, q: Quaternion| q / (2.0 * square.sqrt());
        let [ww, ii, jj, kk] =
            [m.trace(), m.m11, m.m22, m.m33].map(|it| 1.0 + 2.0 * it - m.trace());
        let value = if m.trace() > 0.0 {
            scaled(ww, Quaternion::new(ww, i, j, k))
        } else if m.m11 > m.m22 && m.m11 > m.m33 {
            scaled(ii, Quaternion::new(i, ii, ij, ik))
        } else if m.m22 > m.m33 {
            scaled(jj, Quaternion::new(j, ij, jj, jk))
        } else {
            scaled(kk, Quaternion::new(k, ik, jk, kk))
        };
        Self { value }
    }

    fn into_inner(self) -> Quaternion {
        self.value
    }

    fn quaternion(&self) -> &Quaternion {
        &self.value
    }

    fn as_ref(&self) -> &Quaternion {
        &self.value
    }

    fn conjugate(&self) -> Self {
        Self { value: self.value.conjugate() }
    }

    fn inverse(&self) -> Self {
        self.conjugate()
    }

    fn rotation_to(&self, other: &Self) -> Self {
        *other / *self
    }

    fn angle(&self) -> f64 {
        2.0 * self.value.imag().norm().atan2(self.value.scalar().abs())
    }

    fn angle_to(&self, other: &Self) -> f64 {
        self.rotation_to(other).angle()
    }

    fn nlerp(&self, other: &Self, share: f64) -> Self {
        Self::new_normalize(self.value.lerp(&other.value, share))
    }

    /// Near no rotation it goes by the series of `atan(x) / x` in the square.
    fn scaled_axis(&self) -> Vector3<f64> {
        let (scalar, vector) = (self.value.scalar(), self.value.imag());
        let is_large = vector.norm_squared().__iode_exceeds(1e-3 * scalar * scalar) == 1.0;
        let sine = if is_large { vector.norm_squared() } else { 1.0 }.sqrt();
        let cosine = if is_large { 1.0 } else { scalar };
        let square = vector.norm_squared() / (cosine * cosine);
        let series =
            [9.0, 7.0, 5.0, 3.0, 1.0].iter().fold(0.0, |rest, odd| 1.0 / odd - square * rest);
        let sign = if scalar >= 0.0 { 1.0 } else { -1.0 };
        vector
            * 2.0
            * if is_large { sign * sine.atan2(sign * scalar) / sine } else { series / cosine }
    }

    fn to_rotation_matrix(self) -> Rotation3 {
        let (i, j, k, w) = (self.value.i, self.value.j, self.value.k, self.value.w);
        let (ww, ii, jj, kk) = (w * w, i * i, j * j, k * k);
        let matrix = Matrix3::new(
            ww + ii - jj - kk,
            2.0 * (i * j - w * k),
            2.0 * (i * k + w * j),
            2.0 * (i * j + w * k),
            ww - ii + jj - kk,
            2.0 * (j * k - w * i),
            2.0 * (i * k - w * j),
            2.0 * (j * k + w * i),
            ww - ii - jj + kk,
        );
        Rotation3 { matrix }
    }

    fn euler_angles(&self) -> (f64, f64, f64) {
        self.to_rotation_matrix().euler_angles()
    }

    fn transform_vector(&self, vector: &Vector3<f64>) -> Vector3<f64> {
        *self * *vector
    }

    fn inverse_transform_vector(&self, vector: &Vector3<f64>) -> Vector3<f64> {
        self.inverse() * *vector
    }
}

impl Mul<UnitQuaternion> for UnitQuaternion {
    fn mul(self, other: UnitQuaternion) -> UnitQuaternion {
        Self { value: self.value * other.value }
    }
}

impl Div<UnitQuaternion> for UnitQuaternion {
    fn div(self, other: UnitQuaternion) -> UnitQuaternion {
        self * other.inverse()
    }
}

impl Mul<Vector3<f64>> for UnitQuaternion {
    fn mul(self, vector: Vector3<f64>) -> Vector3<f64> {
        let twice = self.value.imag().cross(&vector) * 2.0;
        twice * self.value.scalar() + self.value.imag().cross(&twice) + vector
    }
}

impl Index<usize> for UnitQuaternion {
    fn index(&self, position: usize) -> &f64 {
        &self.value.coords[position]
    }
}
