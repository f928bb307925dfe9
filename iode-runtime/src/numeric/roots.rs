//! Finds where functions of time cross zero within a step.
//!
//! The functions are sampled on a panel and fitted with Chebyshev polynomials. Where a fit shows
//! neither that its function keeps its sign nor that it is monotone, the panel is halved. So two
//! roots close together are found although the signs at the ends of the step agree.

use std::f64::consts::FRAC_1_SQRT_2;

/// That of the fits, which is about that of the steps' own polynomials.
pub const DEGREE: usize = 8;
pub const SAMPLES: usize = DEGREE + 1;
/// `cos(k pi / 8)`.
pub const COSINES: [f64; SAMPLES] = {
    let (near, far) = (0.923_879_532_511_286_7, 0.382_683_432_365_089_8);
    [1.0, near, FRAC_1_SQRT_2, far, 0.0, -far, -FRAC_1_SQRT_2, -near, -1.0]
};
/// From the samples to the coefficients of their Chebyshev polynomial.
pub const FIT: [[f64; SAMPLES]; SAMPLES] = {
    let (mut fit, mut entry) = ([[0.0; SAMPLES]; SAMPLES], 0);
    while entry < SAMPLES * SAMPLES {
        let (order, k) = (entry / SAMPLES, entry % SAMPLES);
        let angle = DEGREE - DEGREE.abs_diff(order * k % (2 * DEGREE));
        let ends = (order % DEGREE == 0) as u32 + (k % DEGREE == 0) as u32;
        fit[order][k] = 2.0 * COSINES[angle] / (DEGREE << ends) as f64;
        entry += 1;
    }
    fit
};
/// The error of a fit is taken to be this many times its last two coefficients, which holds if
/// they go on falling by a tenth each.
pub const TAIL_MARGIN: f64 = 4.0;
/// An end whose value is below this share of the change over its panel is on a root, as after an
/// event; a root is found far more closely than that.
const AT_ROOT: f64 = 1e-9;
/// A panel may be this many times as wide as one that was resolved. It is no whole number, so that
/// the samples of a wave do not fall in step with it.
pub const TRUST_GROWTH: f64 = 2.5;
/// After this many halvings in one step, what is tiny beside a function's past counts as noise.
/// Closing in on a real root takes about fifty.
const SUSPECT_NOISE_AFTER: usize = 1 << 10;
/// After this many, only the signs at the samples are looked at, which bounds a step's search to
/// seconds.
const MAX_HALVINGS: usize = 1 << 19;
/// Values with no more significant bits than this are what a cancellation has left of them:
/// by chance one number in 2^41 has so few.
const COARSE_BITS: u32 = 12;

/// A zero of one function.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    /// The first time at which the function has reached or passed zero.
    pub time: f64,
    pub index: usize,
    pub rising: bool,
}

/// The functions to be searched.
pub trait Functions {
    fn evaluate(&mut self, t: f64, out: &mut [f64]);
    /// Whether nothing after this root matters.
    fn ends_step(&self, root: &Root) -> bool;

    /// The size of the features of one function that do not matter on a panel, if it is known.
    fn noise(&mut self, _index: usize, _panel: (f64, f64)) -> Option<f64> {
        None
    }

    /// Is offered each panel whose samples tell all, in order of time. With an answer, which is
    /// whether the search is over, no roots are looked for on it.
    fn take_panel(&mut self, _times: &[f64], _samples: &[f64]) -> Option<bool> {
        None
    }
}

#[derive(Default)]
pub struct RootSearch {
    /// The sign that each function last had; 0 while it has not left zero.
    pub sides: Vec<f64>,
    /// What the last search found, in order of time.
    pub roots: Vec<Root>,
    /// The side to which each function went when it last left zero.
    pub departures: Vec<f64>,
    /// The first time and function that gave NaN.
    pub undefined: Option<(f64, usize)>,
    /// A function that the last search ran out of halvings for.
    pub unresolved: Option<usize>,
    /// The largest magnitude that each function has had, which tells its rounding noise.
    pub scales: Vec<f64>,
    /// For functions that may be constant between jumps.
    pub plateaus: Option<Plateaus>,
    /// The widest panel whose samples are believed. It grows gradually, since a fast oscillation
    /// can look calm on a panel far too wide for it. Zero before the first panel.
    pub trusted_width: f64,
    samples: Vec<f64>,
    scratch: Vec<f64>,
    panels: Vec<(f64, f64)>,
}

/// A function that is constant between its jumps gives no warning of the next. So it is sampled
/// finely against the span, and against the shortest time that it has kept its sign for.
pub struct Plateaus {
    span: f64,
    start: Option<f64>,
    /// For each function, the time of its last root and the shortest gap between two.
    gaps: Vec<(f64, f64)>,
}

impl Plateaus {
    /// A level is a round number such as 1, and what rounding leaves of a zero is far below this.
    const LEAST_LEVEL: f64 = 1e-3;
    /// The samples are then a five-thousandth of the span apart at most, for some 9,000 calls.
    const PANELS_IN_SPAN: f64 = 1000.0;
    /// Without an end to the span, panels may grow with the time that has passed.
    const PANELS_IN_PAST: f64 = 100.0;
    /// No gap between samples is wider than a fifth of a panel, so a stay half as long is seen.
    const GAPS_IN_PANEL: f64 = 2.5;

    pub fn new(count: usize, span: f64) -> Self {
        Self { span: span.abs(), start: None, gaps: vec![(f64::NAN, f64::INFINITY); count] }
    }

    fn note(&mut self, root: &Root) {
        let (last, gap) = self.gaps[root.index];
        self.gaps[root.index] = (root.time, gap.min((root.time - last).abs()));
    }

    /// The widest panel, about this one, on which a plateau of this function is believed.
    fn widest(&mut self, index: usize, (a, b): (f64, f64)) -> f64 {
        let past = (b - *self.start.get_or_insert(a)).abs() / Self::PANELS_IN_PAST;
        let widest = if self.span.is_finite() { self.span / Self::PANELS_IN_SPAN } else { past };
        // One very short stay must not make the rest of the span unaffordable.
        widest.min(Self::GAPS_IN_PANEL * self.gaps[index].1).max(widest / Self::PANELS_IN_PAST)
    }
}

fn is_flat(values: &[f64; SAMPLES]) -> bool {
    values.windows(2).filter(|pair| pair[0] == pair[1]).count() >= DEGREE / 2
}

fn is_coarse(value: &f64) -> bool {
    value.to_bits().trailing_zeros() + COARSE_BITS >= f64::MANTISSA_DIGITS
}

/// The sign, with 0 for zero and NaN.
pub fn side(value: f64) -> f64 {
    f64::from(i8::from(value > 0.0) - i8::from(value < 0.0))
}

impl RootSearch {
    pub fn new(count: usize) -> Self {
        Self {
            sides: vec![0.0; count],
            roots: Vec::with_capacity(count),
            departures: vec![0.0; count],
            undefined: None,
            unresolved: None,
            scales: vec![0.0; count],
            plateaus: None,
            trusted_width: 0.0,
            samples: vec![0.0; count * SAMPLES],
            scratch: vec![0.0; count],
            panels: Vec::with_capacity(64),
        }
    }

    /// Makes room for another number of functions.
    #[inline]
    pub fn resize(&mut self, count: usize) {
        for each in [&mut self.sides, &mut self.departures, &mut self.scales, &mut self.scratch] {
            each.resize(count, 0.0);
        }
        self.samples.resize(count * SAMPLES, 0.0);
    }

    /// Searches from `start` to `end`, or at least up to the first root that ends the step.
    pub fn search(&mut self, functions: &mut dyn Functions, start: f64, end: f64) {
        let count = self.sides.len();
        let resolution = 1e-3 * f64::EPSILON * (end - start).abs();
        self.roots.clear();
        (self.undefined, self.unresolved) = (None, None);
        self.panels.clear();
        self.panels.push((start, end));
        let mut halvings = 0;
        while let Some((a, b)) = self.panels.pop() {
            let mut times = COSINES.map(|cosine| a + 0.5 * (1.0 - cosine) * (b - a));
            times[DEGREE] = b;
            let width = (b - a).abs();
            let divisible =
                width > 64.0 * (f64::EPSILON * a.abs()).max(resolution) && halvings < MAX_HALVINGS;
            let mut halve = divisible && self.trusted_width > 0.0 && width > self.trusted_width;
            if !halve {
                for (t, out) in times.iter().zip(self.samples.chunks_exact_mut(count)) {
                    functions.evaluate(*t, out);
                }
                let suspicious = halvings > SUSPECT_NOISE_AFTER;
                let unresolved = (0..count).find(|&index| {
                    !self.is_resolved(index, suspicious, || functions.noise(index, (a, b)))
                });
                halve = divisible && (unresolved.is_some() || self.hides_plateau((a, b)));
                if halvings == MAX_HALVINGS {
                    self.unresolved = self.unresolved.or(unresolved);
                }
                self.trusted_width =
                    if halve { 0.75 * width } else { self.trusted_width.max(TRUST_GROWTH * width) };
            }
            if halve {
                halvings += 1;
                self.panels.extend([(times[DEGREE / 2], b), (a, times[DEGREE / 2])]);
                continue;
            }
            match functions.take_panel(&times, &self.samples) {
                Some(true) => break,
                Some(false) => continue,
                None => {}
            }
            let known = self.roots.len();
            (0..count).for_each(|index| self.scan(functions, index, &times, resolution));
            if self.undefined.is_some()
                || self.roots[known..].iter().any(|r| functions.ends_step(r))
            {
                break;
            }
        }
        let direction = side(end - start);
        self.roots.sort_unstable_by(|a, b| {
            (a.time * direction).total_cmp(&(b.time * direction)).then(a.index.cmp(&b.index))
        });
    }

    fn hides_plateau(&mut self, panel: (f64, f64)) -> bool {
        (0..self.sides.len()).any(|index| {
            let values = self.values(index);
            let is_level = |value: &f64| is_coarse(value) && value.abs() > Plateaus::LEAST_LEVEL;
            let plateaus =
                self.plateaus.as_mut().filter(|_| is_flat(&values) && values.iter().all(is_level));
            plateaus.is_some_and(|it| (panel.1 - panel.0).abs() > it.widest(index, panel))
        })
    }

    fn values(&self, index: usize) -> [f64; SAMPLES] {
        std::array::from_fn(|k| self.samples[k * self.sides.len() + index])
    }

    /// Whether the signs at the samples tell all about this function's roots on the panel.
    fn is_resolved(
        &mut self,
        index: usize,
        suspicious: bool,
        known_noise: impl FnOnce() -> Option<f64>,
    ) -> bool {
        let values = self.values(index);
        if let Some(first) = values.iter().position(|value| !value.is_finite()) {
            // Close in on where it stops being finite.
            return first == 0;
        }
        let sizes: [f64; SAMPLES] = std::array::from_fn(|order| {
            FIT[order].iter().zip(values).map(|(w, value)| w * value).sum::<f64>().abs()
        });
        let tail = TAIL_MARGIN * (sizes[DEGREE] + sizes[DEGREE - 1]);
        let swing = sizes[1..].iter().sum::<f64>();
        let bending: f64 = (2..SAMPLES).map(|order| (order * order) as f64 * sizes[order]).sum();
        let keeps_sign = sizes[0] > swing + tail;
        // A notch within an outermost gap barely bends the fit, but it leaves that end near zero.
        let near_zero = AT_ROOT * sizes[1]..(1.0 - COSINES[1]) * sizes[1];
        let clear_ends = ![values[0], values[DEGREE]].iter().any(|v| near_zero.contains(&v.abs()));
        let monotone = sizes[1] > bending + (DEGREE * DEGREE) as f64 * tail;
        // Equal neighbours are a plateau or rounding, and neither yields to a closer look.
        let (flat, coarse) = (is_flat(&values), values.iter().all(is_coarse));
        let noise = suspicious && swing <= 16.0 * f64::EPSILON * self.scales[index];
        self.scales[index] = self.scales[index].max(values[0].abs());
        let is_within = |noise| tail <= noise && (monotone || swing <= noise);
        keeps_sign
            || (monotone && clear_ends)
            || flat
            || coarse
            || noise
            || known_noise().is_some_and(is_within)
    }

    fn scan(
        &mut self,
        functions: &mut dyn Functions,
        index: usize,
        times: &[f64],
        resolution: f64,
    ) {
        let values = self.values(index);
        for k in 0..SAMPLES {
            if values[k].is_nan() {
                self.undefined.get_or_insert((times[k], index));
                return;
            }
            let (before, now) = (self.sides[index], side(values[k]));
            self.sides[index] = now;
            if before == 0.0 && now != 0.0 {
                self.departures[index] = now;
            } else if before != now {
                let value_at = |t| {
                    functions.evaluate(t, &mut self.scratch);
                    self.scratch[index] * before
                };
                let point = |k: usize| (times[k], values[k] * before);
                let time = if k == 0 {
                    times[0]
                } else {
                    refine(value_at, point(k - 1), point(k), resolution)
                };
                let root = Root { time, index, rising: before < 0.0 };
                self.plateaus.iter_mut().for_each(|plateaus| plateaus.note(&root));
                self.roots.push(root);
            }
        }
    }
}

/// Narrows a bracket between a positive value and one that is not, to neighbouring floats or to
/// `resolution`, and gives its end that is not positive. Illinois steps, with halving when they lag.
pub fn refine(
    mut value_at: impl FnMut(f64) -> f64,
    mut inside: (f64, f64),
    mut outside: (f64, f64),
    resolution: f64,
) -> f64 {
    let mut moved_inside_last = None;
    let mut earlier_width = f64::INFINITY;
    for round in 0.. {
        let (low, high) = (inside.0.min(outside.0), inside.0.max(outside.0));
        if high - low <= resolution || low.next_up() >= high {
            break;
        }
        let mut share = inside.1 / (inside.1 - outside.1);
        if round % 3 == 2 {
            share = if high - low > 0.5 * earlier_width { 0.5 } else { share };
            earlier_width = high - low;
        }
        let t = inside.0 + if share.is_finite() { share } else { 0.5 } * (outside.0 - inside.0);
        let t = t.clamp(low.next_up(), high.next_down());
        let value = value_at(t);
        let is_inside = value > 0.0;
        let (moved, kept) =
            if is_inside { (&mut inside, &mut outside) } else { (&mut outside, &mut inside) };
        *moved = (t, value);
        if moved_inside_last.replace(is_inside) == Some(is_inside) {
            kept.1 *= 0.5;
        }
    }
    outside.0
}
