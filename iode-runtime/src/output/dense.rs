//! The polynomials of all steps.

use super::Polynomial;

/// Dense output over the whole solved range.
#[derive(Clone, Debug, Default)]
pub struct Dense {
    /// The consistent slope at the start, which is better than the first polynomial's.
    pub initial_slope: Vec<f64>,
    /// Only the steps that hold a saved point or an event are in it, for their slopes.
    pub has_gaps: bool,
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

    pub fn with_gaps() -> Self {
        Self { has_gaps: true, ..Self::default() }
    }

    /// Adds the polynomial that holds from `start` on.
    pub fn push(&mut self, start: f64, polynomial: Polynomial<'_>) {
        self.segments.push(Segment { start, offset: self.data.len(), degree: polynomial.degree });
        self.data.extend_from_slice(polynomial.data);
    }

    /// Drops the last polynomial.
    pub fn pop(&mut self) {
        self.data.truncate(self.segments.pop().map_or(0, |last| last.offset));
    }

    /// The same for the components at these positions alone.
    pub fn part(&self, positions: &[usize]) -> Self {
        let initial_slope = positions.iter().map(|&j| self.initial_slope[j]).collect();
        let mut part = Self { initial_slope, ..Self::default() };
        for (k, segment) in self.segments.iter().enumerate() {
            let (head, coefficients) = self.polynomial(k).data.split_at(2 + segment.degree);
            part.segments.push(Segment { offset: part.data.len(), ..*segment });
            part.data.extend_from_slice(head);
            for vector in coefficients.chunks_exact(self.initial_slope.len()) {
                part.data.extend(positions.iter().map(|&j| vector[j]));
            }
        }
        part
    }

    /// How much is stored, in units of one `f64`.
    pub fn size(&self) -> usize {
        self.data.len() + self.segments.len() * size_of::<Segment>() / size_of::<f64>()
    }

    /// The polynomial that holds at `t`, which is the later one where two meet.
    pub fn find(&self, t: f64, direction: f64) -> Option<Polynomial<'_>> {
        self.begun(t, direction).checked_sub(1).map(|k| self.polynomial(k))
    }

    /// The polynomials from `first` on to `last`, each after the times between which it counts.
    pub fn between(
        &self,
        first: f64,
        last: f64,
        direction: f64,
    ) -> impl Iterator<Item = (f64, f64, Polynomial<'_>)> {
        let (low, high) = (first.min(last), first.max(last));
        let start =
            move |k: usize| self.segments.get(k).map_or(last, |it| it.start.clamp(low, high));
        let reached = self.begun(first, direction).saturating_sub(1)..self.begun(last, direction);
        reached.map(move |k| (start(k), start(k + 1), self.polynomial(k))).filter(|it| it.0 != it.1)
    }

    /// How many segments start no later than `t`.
    fn begun(&self, t: f64, direction: f64) -> usize {
        self.segments.partition_point(|segment| (t - segment.start) * direction >= 0.0)
    }

    fn polynomial(&self, k: usize) -> Polynomial<'_> {
        let Segment { offset, degree, .. } = self.segments[k];
        let end = self.segments.get(k + 1).map_or(self.data.len(), |next| next.offset);
        Polynomial { data: &self.data[offset..end], degree }
    }
}
