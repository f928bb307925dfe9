//! `Rotation2<f64>` and `Rotation3<f64>`.

struct Rotation2 {
    matrix: Matrix2<f64>,
}

struct Rotation3 {
    matrix: Matrix3<f64>,
}

impl Rotation2 {
    fn new(angle: f64) -> Self {
        let (sine, cosine) = angle.sin_cos();
        Self { matrix: Matrix2::new(cosine, -sine, sine, cosine) }
    }

    fn angle(&self) -> f64 {
        self.matrix.m21.atan2(self.matrix.m11)
    }

    fn from_matrix_unchecked(matrix: Matrix2<f64>) -> Self {
        Self { matrix }
    }

    fn identity() -> Self {
        Self { matrix: Matrix2::identity() }
    }

    fn matrix(&self) -> &Matrix2<f64> {
        &self.matrix
    }

    fn to_homogeneous(&self) -> Matrix3<f64> {
        self.matrix.to_homogeneous()
    }
    fn into_inner(self) -> Matrix2<f64> {
        self.matrix
    }

    fn transpose(&self) -> Self {
        Self { matrix: self.matrix.transpose() }
    }

    fn inverse(&self) -> Self {
        self.transpose()
    }

    fn transform_vector(&self, vector: &Vector2<f64>) -> Vector2<f64> {
        self.matrix * vector
    }

    fn inverse_transform_vector(&self, vector: &Vector2<f64>) -> Vector2<f64> {
        self.matrix.tr_mul(vector)
    }
}

impl Rotation3 {
    fn new(rotation: Vector3<f64>) -> Self {
        UnitQuaternion::new(rotation).to_rotation_matrix()
    }

    fn from_scaled_axis(rotation: Vector3<f64>) -> Self {
        Self::new(rotation)
    }

    fn from_axis_angle(axis: &UnitVector3, angle: f64) -> Self {
        let ((sine, cosine), axis) = (angle.sin_cos(), axis.value);
        let along = axis * axis.transpose();
        Self { matrix: along + (Matrix3::identity() - along) * cosine + axis.cross_matrix() * sine }
    }

    fn from_euler_angles(roll: f64, pitch: f64, yaw: f64) -> Self {
        let [(sr, cr), (sp, cp), (sy, cy)] = [roll, pitch, yaw].map(f64::sin_cos);
        let matrix = Matrix3::new(
            cy * cp,
            cy * sp * sr - sy * cr,
            cy * sp * cr + sy * sr,
            sy * cp,
            sy * sp * sr + cy * cr,
            sy * sp * cr - cy * sr,
            -sp,
            cp * sr,
            cp * cr,
        );
        Self { matrix }
    }

    /// With the pitch at a right angle, the roll takes in the yaw.
    fn euler_angles(&self) -> (f64, f64, f64) {
        let (m, right_angle) = (self.matrix, 90.0_f64.to_radians());
        if 1.0_f64.__iode_exceeds(m.m31 * m.m31) == 1.0 {
            (m.m32.atan2(m.m33), -m.m31.asin(), m.m21.atan2(m.m11))
        } else if m.m31.__iode_exceeds(0.0) == 0.0 {
            (m.m12.atan2(m.m13), right_angle, 0.0)
        } else {
            (-m.m12.atan2(-m.m13), -right_angle, 0.0)
        }
    }

    fn angle(&self) -> f64 {
        ((self.matrix.trace() - 1.0) / 2.0).acos()
    }

    fn from_matrix_unchecked(matrix: Matrix3<f64>) -> Self {
        Self { matrix }
    }

    fn identity() -> Self {
        Self { matrix: Matrix3::identity() }
    }

    fn matrix(&self) -> &Matrix3<f64> {
        &self.matrix
    }

    fn to_homogeneous(&self) -> Matrix4<f64> {
        self.matrix.to_homogeneous()
    }
    fn scaled_axis(&self) -> Vector3<f64> {
        UnitQuaternion::from_rotation_matrix(self).scaled_axis()
    }
    fn into_inner(self) -> Matrix3<f64> {
        self.matrix
    }

    fn transpose(&self) -> Self {
        Self { matrix: self.matrix.transpose() }
    }

    fn inverse(&self) -> Self {
        self.transpose()
    }

    fn transform_vector(&self, vector: &Vector3<f64>) -> Vector3<f64> {
        self.matrix * vector
    }

    fn inverse_transform_vector(&self, vector: &Vector3<f64>) -> Vector3<f64> {
        self.matrix.tr_mul(vector)
    }
}

impl Mul<Rotation2> for Rotation2 {
    fn mul(self, other: Rotation2) -> Rotation2 {
        Self { matrix: self.matrix * other.matrix }
    }
}

impl Div<Rotation2> for Rotation2 {
    fn div(self, other: Rotation2) -> Rotation2 {
        self * other.inverse()
    }
}

impl<const C: usize> Mul<SMatrix<f64, 2, C>> for Rotation2 {
    fn mul(self, other: SMatrix<f64, 2, C>) -> SMatrix<f64, 2, C> {
        self.matrix * other
    }
}

impl<const R: usize> Mul<Rotation2> for SMatrix<f64, R, 2> {
    fn mul(self, other: Rotation2) -> SMatrix<f64, R, 2> {
        self * other.matrix
    }
}

impl Mul<Rotation3> for Rotation3 {
    fn mul(self, other: Rotation3) -> Rotation3 {
        Self { matrix: self.matrix * other.matrix }
    }
}

impl Div<Rotation3> for Rotation3 {
    fn div(self, other: Rotation3) -> Rotation3 {
        self * other.inverse()
    }
}

impl<const C: usize> Mul<SMatrix<f64, 3, C>> for Rotation3 {
    fn mul(self, other: SMatrix<f64, 3, C>) -> SMatrix<f64, 3, C> {
        self.matrix * other
    }
}

impl<const R: usize> Mul<Rotation3> for SMatrix<f64, R, 3> {
    fn mul(self, other: Rotation3) -> SMatrix<f64, R, 3> {
        self * other.matrix
    }
}

impl Index<(usize, usize)> for Rotation2 {
    fn index(&self, position: (usize, usize)) -> &f64 {
        &self.matrix[position]
    }
}

impl Index<(usize, usize)> for Rotation3 {
    fn index(&self, position: (usize, usize)) -> &f64 {
        &self.matrix[position]
    }
}
