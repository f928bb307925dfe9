//! Points, directions and rigid motions. The file is read once for the plane and once for space,
//! with their dimension for `Dim` and their kind of rotation for `Turn`.

struct PointDim {
    coords: VectorDim<f64>,
}

struct UnitVectorDim {
    value: VectorDim<f64>,
}

struct TranslationDim {
    vector: VectorDim<f64>,
}

struct IsometryDim {
    rotation: Turn,
    translation: TranslationDim,
}

/// A point's named entries, without a vector's methods.
struct EntriesDim {
    x: f64,
    y: f64,
    z: f64,
}

fn entries(vector: VectorDim<f64>) -> EntriesDim {
    EntriesDim { x: vector.x, y: vector.y, z: vector[Dim - 1] }
}

impl PointDim {
    fn deref(&self) -> EntriesDim {
        entries(self.coords)
    }
    fn deref_mut(&mut self) -> &mut VectorDim<f64> {
        &mut self.coords
    }
    fn new(x: f64, y: f64) -> Self {
        Self { coords: Vector2::new(x, y) }
    }
    fn origin() -> Self {
        Self { coords: VectorDim::zeros() }
    }
    fn from(coords: VectorDim<f64>) -> Self {
        Self { coords }
    }
    fn from_slice(coords: &[f64]) -> Self {
        Self { coords: VectorDim::from_column_slice(coords) }
    }
    fn lerp(&self, other: &Self, share: f64) -> Self {
        Self { coords: self.coords.lerp(&other.coords, share) }
    }
    fn iter(&self) -> I {
        self.coords.iter()
    }
    fn xy(&self) -> Point2 {
        Point2 { coords: self.coords.xy() }
    }
    fn to_homogeneous(&self) -> V {
        self.coords.push(1.0)
    }
}

impl PointDim {
    fn new(x: f64, y: f64, z: f64) -> Self {
        Self { coords: Vector3::new(x, y, z) }
    }
}

impl From<[f64; Dim]> for PointDim {
    fn from(coords: [f64; Dim]) -> Self {
        Self { coords: VectorDim::from(coords) }
    }
}

impl From<PointDim> for [f64; Dim] {
    fn from(point: PointDim) -> Self {
        point.coords.into()
    }
}

impl Index<usize> for PointDim {
    fn index(&self, position: usize) -> &f64 {
        &self.coords[position]
    }
}

impl IndexMut<usize> for PointDim {
    fn index_mut(&mut self, position: usize) -> &mut f64 {
        &mut self.coords[position]
    }
}

impl Neg for PointDim {
    fn neg(self) -> Self {
        Self { coords: -self.coords }
    }
}

impl Add<VectorDim<f64>> for PointDim {
    fn add(self, step: VectorDim<f64>) -> Self {
        Self { coords: self.coords + step }
    }
}

impl Sub<VectorDim<f64>> for PointDim {
    fn sub(self, step: VectorDim<f64>) -> Self {
        Self { coords: self.coords - step }
    }
}

impl Sub<PointDim> for PointDim {
    fn sub(self, other: PointDim) -> VectorDim<f64> {
        self.coords - other.coords
    }
}

impl Mul<f64> for PointDim {
    fn mul(self, factor: f64) -> Self {
        Self { coords: self.coords * factor }
    }
}

impl Div<f64> for PointDim {
    fn div(self, divisor: f64) -> Self {
        Self { coords: self.coords / divisor }
    }
}

impl Mul<PointDim> for f64 {
    fn mul(self, point: PointDim) -> PointDim {
        point * self
    }
}

impl Mul<PointDim> for MatrixDim<f64> {
    fn mul(self, point: PointDim) -> PointDim {
        PointDim { coords: self * point.coords }
    }
}

impl Mul<PointDim> for RotationDim {
    fn mul(self, point: PointDim) -> PointDim {
        self.matrix * point
    }
}

impl Mul<PointDim> for Turn {
    fn mul(self, point: PointDim) -> PointDim {
        PointDim { coords: self * point.coords }
    }
}

impl RotationDim {
    fn transform_point(&self, point: &PointDim) -> PointDim {
        *self * *point
    }
    fn inverse_transform_point(&self, point: &PointDim) -> PointDim {
        self.inverse() * *point
    }
}

impl Turn {
    fn transform_point(&self, point: &PointDim) -> PointDim {
        *self * *point
    }
    fn inverse_transform_point(&self, point: &PointDim) -> PointDim {
        self.inverse() * *point
    }
    fn to_homogeneous(self) -> M {
        self.to_rotation_matrix().to_homogeneous()
    }
}

impl From<Turn> for RotationDim {
    fn from(turn: Turn) -> Self {
        turn.to_rotation_matrix()
    }
}

impl From<RotationDim> for Turn {
    fn from(rotation: RotationDim) -> Self {
        Self::from_rotation_matrix(&rotation)
    }
}

impl From<RotationDim> for MatrixDim<f64> {
    fn from(rotation: RotationDim) -> Self {
        rotation.matrix
    }
}

impl Mul<RotationDim> for Turn {
    fn mul(self, other: RotationDim) -> Turn {
        self * Turn::from_rotation_matrix(&other)
    }
}

impl Mul<Turn> for RotationDim {
    fn mul(self, other: Turn) -> Turn {
        Turn::from_rotation_matrix(&self) * other
    }
}

impl UnitVectorDim {
    fn deref(&self) -> VectorDim<f64> {
        self.value
    }
    fn new_unchecked(value: VectorDim<f64>) -> Self {
        Self { value }
    }
    fn new_normalize(value: VectorDim<f64>) -> Self {
        Self { value: value.normalize() }
    }
    fn try_new(value: VectorDim<f64>, least: f64) -> Option<Self> {
        value.try_normalize(least).map(Self::new_unchecked)
    }
    fn new_and_get(value: VectorDim<f64>) -> (Self, f64) {
        (Self::new_normalize(value), value.norm())
    }
    fn into_inner(self) -> VectorDim<f64> {
        self.value
    }
    fn as_ref(&self) -> &VectorDim<f64> {
        &self.value
    }
}

impl SMatrix<f64, Dim, 1> {
    fn x_axis() -> UnitVectorDim {
        UnitVectorDim { value: VectorDim::x() }
    }
    fn y_axis() -> UnitVectorDim {
        UnitVectorDim { value: VectorDim::y() }
    }
    fn z_axis() -> UnitVectorDim {
        UnitVectorDim { value: VectorDim::z() }
    }
}

impl Neg for UnitVectorDim {
    fn neg(self) -> Self {
        Self { value: -self.value }
    }
}

impl Index<usize> for UnitVectorDim {
    fn index(&self, position: usize) -> &f64 {
        &self.value[position]
    }
}

impl Mul<UnitVectorDim> for RotationDim {
    fn mul(self, axis: UnitVectorDim) -> UnitVectorDim {
        UnitVectorDim { value: self.matrix * axis.value }
    }
}

impl Mul<UnitVectorDim> for Turn {
    fn mul(self, axis: UnitVectorDim) -> UnitVectorDim {
        UnitVectorDim { value: self * axis.value }
    }
}

impl TranslationDim {
    fn deref(&self) -> EntriesDim {
        entries(self.vector)
    }
    fn new(x: f64, y: f64) -> Self {
        Self { vector: Vector2::new(x, y) }
    }
    fn from(vector: VectorDim<f64>) -> Self {
        Self { vector }
    }
    fn identity() -> Self {
        Self { vector: VectorDim::zeros() }
    }
    fn inverse(&self) -> Self {
        Self { vector: -self.vector }
    }
    fn transform_point(&self, point: &PointDim) -> PointDim {
        *point + self.vector
    }
}

impl TranslationDim {
    fn new(x: f64, y: f64, z: f64) -> Self {
        Self { vector: Vector3::new(x, y, z) }
    }
}

impl From<PointDim> for TranslationDim {
    fn from(point: PointDim) -> Self {
        Self { vector: point.coords }
    }
}

impl Mul<PointDim> for TranslationDim {
    fn mul(self, point: PointDim) -> PointDim {
        point + self.vector
    }
}

impl Mul<TranslationDim> for TranslationDim {
    fn mul(self, other: TranslationDim) -> Self {
        Self { vector: self.vector + other.vector }
    }
}

impl Mul<Turn> for TranslationDim {
    fn mul(self, rotation: Turn) -> IsometryDim {
        IsometryDim { rotation, translation: self }
    }
}

impl IsometryDim {
    fn new(vector: VectorDim<f64>, angle: A) -> Self {
        Self { rotation: Turn::new(angle), translation: TranslationDim { vector } }
    }
    fn from_parts(translation: TranslationDim, rotation: Turn) -> Self {
        Self { rotation, translation }
    }
    fn identity() -> Self {
        TranslationDim::identity() * Turn::identity()
    }
    fn rotation(angle: A) -> Self {
        Self::new(VectorDim::zeros(), angle)
    }
    fn translation(x: f64, y: f64) -> Self {
        Translation2::new(x, y) * Turn::identity()
    }
    fn inverse(&self) -> Self {
        self.rotation.inverse() * (self.translation.inverse() * Turn::identity())
    }
    fn inv_mul(&self, other: &Self) -> Self {
        self.inverse() * *other
    }
    fn transform_point(&self, point: &PointDim) -> PointDim {
        *self * *point
    }
    fn transform_vector(&self, vector: &VectorDim<f64>) -> VectorDim<f64> {
        self.rotation * *vector
    }
    fn inverse_transform_point(&self, point: &PointDim) -> PointDim {
        self.rotation.inverse() * (*point - self.translation.vector)
    }
    fn inverse_transform_vector(&self, vector: &VectorDim<f64>) -> VectorDim<f64> {
        self.rotation.inverse() * *vector
    }
}

impl IsometryDim {
    fn translation(x: f64, y: f64, z: f64) -> Self {
        Translation3::new(x, y, z) * Turn::identity()
    }
}

impl Mul<PointDim> for IsometryDim {
    fn mul(self, point: PointDim) -> PointDim {
        self.translation * (self.rotation * point)
    }
}

impl Mul<VectorDim<f64>> for IsometryDim {
    fn mul(self, vector: VectorDim<f64>) -> VectorDim<f64> {
        self.rotation * vector
    }
}

impl Mul<IsometryDim> for IsometryDim {
    fn mul(self, other: IsometryDim) -> Self {
        self * other.translation * other.rotation
    }
}

impl Mul<TranslationDim> for IsometryDim {
    fn mul(self, step: TranslationDim) -> Self {
        self.translation * TranslationDim { vector: self.rotation * step.vector } * self.rotation
    }
}

impl Mul<Turn> for IsometryDim {
    fn mul(self, turn: Turn) -> Self {
        self.translation * (self.rotation * turn)
    }
}

impl Mul<IsometryDim> for Turn {
    fn mul(self, motion: IsometryDim) -> IsometryDim {
        TranslationDim::identity() * self * motion
    }
}

impl Mul<TranslationDim> for Turn {
    fn mul(self, step: TranslationDim) -> IsometryDim {
        TranslationDim::identity() * self * step
    }
}
