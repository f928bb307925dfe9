//! Finds the segment that a time lies in. Segment `k` has `k` points at or before it.

pub struct Knots {
    /// The times, between two infinities.
    bounds: Vec<f64>,
    /// For each of as many equal buckets as there are points, how many points lie in earlier ones.
    earlier: Vec<usize>,
    buckets_per_time: f64,
}

impl Knots {
    pub fn new(times: &[f64]) -> Self {
        let n = times.len();
        let mut knots = Self {
            bounds: [&[f64::NEG_INFINITY], times, &[f64::INFINITY]].concat(),
            earlier: vec![0; n + 1],
            buckets_per_time: (n as f64 / (times[n - 1] - times[0])).min(f64::MAX),
        };
        for &time in times {
            let bucket = knots.bucket(time);
            knots.earlier[bucket + 1] += 1;
        }
        for bucket in 0..n {
            knots.earlier[bucket + 1] += knots.earlier[bucket];
        }
        knots
    }

    fn points(&self) -> usize {
        self.bounds.len() - 2
    }

    fn bucket(&self, t: f64) -> usize {
        let distance = (t - self.bounds[1]).min(f64::MAX);
        ((distance * self.buckets_per_time) as usize).min(self.points() - 1)
    }

    #[inline]
    pub fn holds(&self, segment: usize, t: f64) -> bool {
        self.bounds[segment] <= t && t < self.bounds[segment + 1]
    }

    /// A walk through the table finds each segment beside the last, however uneven the spacing.
    /// The buckets serve leaps.
    pub fn find(&self, recent: usize, t: f64) -> usize {
        let neighbours = [(recent + 1).min(self.points()), recent.saturating_sub(1)];
        neighbours.into_iter().find(|&segment| self.holds(segment, t)).unwrap_or_else(|| {
            let bucket = self.bucket(t);
            let (first, end) = (self.earlier[bucket], self.earlier[bucket + 1]);
            first + self.bounds[first + 1..=end].partition_point(|&time| time <= t)
        })
    }

    /// `segment` and the share of it that lies before `t`, which never rounds up to the whole.
    #[inline]
    pub fn position(&self, segment: usize, t: f64) -> f64 {
        let (low, high) = (self.bounds[segment], self.bounds[segment + 1]);
        let share = if segment == 0 {
            self.fading(high - t)
        } else if segment == self.points() {
            1.0 - self.fading(t - low)
        } else {
            (t - low) / (high - low)
        };
        let (position, limit) = (segment as f64 + share, (segment as f64 + 1.0).next_down());
        if position > limit { limit } else { position }
    }

    /// Falls from 1 to 0 as the distance from the table grows.
    fn fading(&self, distance: f64) -> f64 {
        let span = self.bounds[self.points()] - self.bounds[1];
        1.0 / (1.0 + distance / if span.is_normal() { span } else { 1.0 })
    }
}
