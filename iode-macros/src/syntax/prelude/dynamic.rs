//! `DVector<f64>`, which is a long array. `from_iterator` is built in, and checks the length.

fn product(matrix: M, vector: V) -> DVector<f64> {
    let vector = DVector::from_iterator(matrix.ncols(), vector.iter().copied());
    let row = |i, _| vector.iter().enumerate().map(|(j, x)| matrix[(i, j)] * x).sum::<f64>();
    DVector::from_fn(matrix.nrows(), row)
}

fn entrywise(a: A, b: B, combine: F) -> DVector<f64> {
    let b = DVector::from_iterator(a.len(), b.iter().copied());
    DVector::from_iterator(b.len(), a.iter().zip(&b).map(|(a, b)| combine(*a, *b)))
}

fn each_entry(vector: V, change: F) -> DVector<f64> {
    DVector::from_iterator(vector.len(), vector.iter().map(|x| change(*x)))
}

impl DVector {
    fn from_fn(length: usize, make: F) -> Self {
        DVector::from_iterator(length, (0..length).map(|i| make(i, 0)))
    }
    fn from_element(length: usize, entry: f64) -> Self {
        DVector::from_fn(length, |_, _| entry)
    }
    fn repeat(length: usize, entry: f64) -> Self {
        DVector::from_element(length, entry)
    }
    fn zeros(length: usize) -> Self {
        DVector::from_element(length, 0.0)
    }
    fn from(entries: V) -> Self {
        each_entry(entries, |x| x)
    }
    fn from_vec(entries: V) -> Self {
        DVector::from(entries)
    }
    fn from_column_slice(entries: V) -> Self {
        DVector::from(entries)
    }
    fn from_row_slice(entries: V) -> Self {
        DVector::from(entries)
    }
    fn into_owned(self) -> Self {
        DVector::from(self)
    }
    fn clone_owned(&self) -> Self {
        DVector::from(self)
    }
    fn as_vec(&self) -> &[f64] {
        self
    }
    fn nrows(&self) -> usize {
        self.len()
    }
    fn rows(&self, start: usize, length: usize) -> Self {
        &self[start..start + length]
    }
    fn fixed_rows<const N: usize>(&self, start: usize) -> SVector<f64, N> {
        SVector::<f64, N>::from_fn(|i, _| self[start + i])
    }
    fn map(&self, change: F) -> Self {
        each_entry(self, change)
    }
    fn zip_map(&self, other: &V, combine: F) -> Self {
        entrywise(self, other, combine)
    }
    fn component_mul(&self, other: &V) -> Self {
        entrywise(self, other, |a, b| a * b)
    }
    fn component_div(&self, other: &V) -> Self {
        entrywise(self, other, |a, b| a / b)
    }
    fn add_scalar(&self, term: f64) -> Self {
        each_entry(self, |x| x + term)
    }
    fn scale(&self, factor: f64) -> Self {
        each_entry(self, |x| x * factor)
    }
    fn abs(&self) -> Self {
        each_entry(self, f64::abs)
    }
    fn sum(&self) -> f64 {
        self.iter().sum::<f64>()
    }
    fn mean(&self) -> f64 {
        if self.len() == 0 { 0.0 } else { self.sum() / self.len() as f64 }
    }
    fn max(&self) -> f64 {
        self.iter().copied().reduce(f64::max).unwrap_or(0.0)
    }
    fn min(&self) -> f64 {
        self.iter().copied().reduce(f64::min).unwrap_or(0.0)
    }
    fn dot(&self, other: &V) -> f64 {
        entrywise(self, other, |a, b| a * b).sum()
    }
    fn norm_squared(&self) -> f64 {
        self.dot(self)
    }
    fn norm(&self) -> f64 {
        self.norm_squared().sqrt()
    }
    fn normalize(&self) -> Self {
        let norm = self.norm();
        each_entry(self, |x| x / norm)
    }
}

impl DMatrix {
    fn tr_mul(&self, vector: &V) -> DVector<f64> {
        product(self.transpose(), vector)
    }
}
