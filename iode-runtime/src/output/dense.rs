//! The polynomials of all steps.

use super::Polynomial;

/// Dense output over the whole solved range.
#[derive(Clone, Debug, Default)]
pub struct Dense {
    /// The consistent slope at the start, which is better than the first polynomial's.
    pub initial_slope: Vec<f64>,
    segments: Vec<Segment>,
    data: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Segment {
    start: f64,
    offset: usize,
    degree: usize,
}

impl Dense {
    pub fn new(initial_slope: &[f64]) -> Self {
        Self { initial_slope: initial_slope.to_vec(), ..Self::default() }
    }

    /// Adds the polynomial that holds from `start` on.
    pub fn push(&mut self, start: f64, polynomial: Polynomial<'_>) {
        self.segments.push(Segment { start, offset: self.data.len(), degree: polynomial.degree });
        self.data.extend_from_slice(polynomial.data);
    }

    /// How much is stored, in units of one `f64`.
    pub fn size(&self) -> usize {
        self.data.len() + self.segments.len() * size_of::<Segment>() / size_of::<f64>()
    }

    /// The polynomial that holds at `t`, which is the later one where two meet.
    pub fn find(&self, t: f64, direction: f64) -> Option<Polynomial<'_>> {
        let next = self.segments.partition_point(|segment| (t - segment.start) * direction >= 0.0);
        let segment = &self.segments[next.checked_sub(1)?];
        let end = self.segments.get(next).map_or(self.data.len(), |next| next.offset);
        Some(Polynomial { data: &self.data[segment.offset..end], degree: segment.degree })
    }
}
