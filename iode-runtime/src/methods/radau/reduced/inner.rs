//! Radau at work on the equations that one choice of states gives.

use super::super::{RadauScheme, Variation};
use super::model::{Layout, Reduced};
use super::noise::{Linearized, Noise};
use crate::control::Estimate;
use crate::equation::{Erased, Jet};
use crate::error::Error;
use crate::linear::{Factors, Heap, Jacobians, Terms, keep_finite};
use crate::methods::scheme::{Failure, Scheme, Step};
use crate::start::JetTangent;
use crate::system::{Class, Columns, HEADROOM, Original, Point, System, Tolerance};
use std::sync::Arc;

/// Steps have collapsed at this share of the longest, which a few rejections do not reach.
const COLLAPSED: f64 = 1e-3;

pub struct Inner {
    pub layout: Arc<Layout>,
    pub system: System<Erased>,
    pub radau: RadauScheme<Erased>,
    pub now: Point<Erased>,
    pub next: Point<Erased>,
    /// The sensitivities of all the unknowns, from the first step after a restart on.
    pub columns: Option<(Columns, Variation<Heap>)>,
    /// What was found at `now`, and at `next`.
    pub seen: [Sight; 2],
    noise: Noise,
    /// A tolerance over the noise that calls for it, and the longest step since the restart.
    headroom: f64,
    longest_step: f64,
    /// Whether a step from `now` has been tried.
    is_retry: bool,
    jacobians: Jacobians<Heap>,
    factors: Factors<Heap, f64>,
}

/// The equations at one point.
#[derive(Default)]
pub struct Sight {
    pub jet: Vec<f64>,
    pub partials: Vec<f64>,
    /// How far rounding moves each unknown that is solved for.
    pub noise: Vec<f64>,
    is_measured: bool,
    by_time: Vec<f64>,
}

impl Inner {
    #[inline]
    pub fn new(original: &Original<'_>, layout: Layout, stages: Option<usize>) -> Self {
        let (layout, t) = (Arc::new(layout), f64::NAN);
        let tolerance = Tolerance::new(original.probe.rtol, vec![0.0; layout.entries.len()]);
        let mut system =
            System::<Erased>::new(equation(&layout, original), tolerance, original.fixed_step);
        (system.class, system.end) =
            (Class::IndexOne { constraint: 0, hidden: false }, original.end);
        Self {
            radau: RadauScheme::new(&system, stages),
            now: system.point(t),
            next: system.point(t),
            columns: None,
            seen: Default::default(),
            noise: Noise::default(),
            headroom: 0.0,
            longest_step: 0.0,
            is_retry: false,
            jacobians: Jacobians::new(&layout.structure),
            factors: Factors::of(&layout.structure, Terms::Leading),
            layout,
            system,
        }
    }

    /// Goes on with other states. The unknowns are the same, so all that is known of them holds.
    #[inline]
    pub fn change_states(&mut self, original: &mut Original<'_>, layout: Layout) {
        let layout = Arc::new(layout);
        *self.system.equation = equation(&layout, original);
        self.radau.collocation.change_pattern(&self.system);
        self.jacobians = Jacobians::new(&layout.structure);
        self.factors = Factors::of(&layout.structure, Terms::Leading);
        layout.set_slopes(&self.now.y, &mut self.now.z);
        if let Some((Columns { now, rows, .. }, _)) = &mut self.columns {
            let each = now.values.chunks_exact(*rows).zip(now.slopes.chunks_exact_mut(*rows));
            each.for_each(|(dy, dz)| layout.set_slopes(dy, dz));
        }
        self.layout = layout;
        self.look(original, 0, self.now.t, None);
    }

    /// Starts afresh from a consistent jet. Gives the order of the first step's error estimate.
    #[inline]
    pub fn restart(
        &mut self,
        original: &mut Original<'_>,
        t: f64,
        jet: &[f64],
    ) -> Result<u32, Error> {
        // The parameters may have changed.
        (*self.system.equation, self.columns) = (equation(&self.layout, original), None);
        let at = Jet { t, values: jet, modes: original.probe.modes };
        let rates = JetTangent::new(original.probe.structure, original.prolonged, at).rates();
        self.layout.scatter(jet, &mut self.now.y);
        self.layout.scatter(&rates, &mut self.now.z);
        keep_finite(&mut self.now.z);
        (self.noise, self.longest_step, self.is_retry) = (Noise::default(), 0.0, false);
        self.look(original, 0, t, None);
        self.take_settings(original, 0.0);
        self.radau.restart(&mut self.system, &self.now)
    }

    #[inline]
    pub fn attempt(
        &mut self,
        original: &mut Original<'_>,
        step: &Step,
    ) -> Result<Estimate, Failure> {
        if std::mem::replace(&mut self.is_retry, true) && !self.seen[0].is_measured {
            self.look(original, 0, step.first, Some(step.h.abs()));
        }
        self.take_settings(original, step.h.abs());
        self.system.stats = *original.probe.stats;
        let result = self.radau.attempt(&mut self.system, step, &self.now, &mut self.next);
        *original.probe.stats = self.system.stats;
        if result.as_ref().is_ok_and(|estimate| estimate.error <= 1.0) {
            self.look(original, 1, step.last, None);
        }
        result.map_err(|failure| match failure {
            Failure::NotFinite { equation } => {
                let row = self.layout.prolongation.rows.get(equation);
                Failure::NotFinite { equation: row.map_or(0, |row| row.0) }
            }
            other => other,
        })
    }

    #[inline]
    pub fn move_on(&mut self) {
        std::mem::swap(&mut self.now, &mut self.next);
        self.seen.swap(0, 1);
        self.noise.fade();
        self.is_retry = false;
        if let Some((columns, _)) = &mut self.columns {
            std::mem::swap(&mut columns.now, &mut columns.next);
        }
    }

    /// Takes over the modes and the tolerances, for a step of size `h`. A dummy derivative may be
    /// off by as much as moves its unknown by the tolerance within the step.
    #[inline]
    fn take_settings(&mut self, original: &Original<'_>, h: f64) {
        let (probe, tolerance) = (&original.probe, &mut self.system.tolerance);
        let (n, y) = (probe.size(), &self.now.y);
        self.system.modes.copy_from_slice(probe.modes);
        // The dummies must not thin out the mean of the errors.
        let share = (n as f64 / y.len() as f64).sqrt();
        // Towards a pole the steps collapse and the noise grows without bound. It must not excuse a step across.
        self.longest_step = self.longest_step.max(h);
        let resolution = h / (HEADROOM * f64::EPSILON * self.now.t.abs());
        self.headroom =
            if h < COLLAPSED * self.longest_step { HEADROOM.min(resolution) } else { HEADROOM };
        tolerance.raised.clear();
        tolerance.relative = share * probe.rtol;
        for (unknown, &entry) in self.layout.entries.iter().enumerate() {
            let (order, j) = (entry / n, entry % n);
            let atol = if order == 0 { probe.atol[j] } else { probe.tolerance(j, y[j]) };
            let atol = (1..=order).fold(share * atol, |atol, _| atol / h);
            tolerance.absolute[unknown] = atol.min(1e150);
            let noise = self.headroom * self.seen[0].noise[unknown];
            if noise > atol + probe.rtol * y[unknown].abs() && original.fixed_step.is_none() {
                tolerance.raise(unknown, noise);
            }
        }
    }

    /// Looks at `now` or at `next`, as `which` is 0 or 1, at the time `t`. With the size of a step
    /// that has `failed`, it measures the noise there.
    #[inline]
    fn look(&mut self, original: &mut Original<'_>, which: usize, t: f64, failed: Option<f64>) {
        let Self { layout, now, next, seen, jacobians, factors, noise, .. } = self;
        let (structure, prolongation) = (&*layout.structure, &layout.prolongation);
        let (point, seen) = (if which == 0 { now } else { next }, &mut seen[which]);
        point.t = t;
        layout.gather(&point.y, &mut seen.jet);
        let at = Jet { t, values: &seen.jet, modes: original.probe.modes };
        prolongation.partials(original.prolonged, at, &mut seen.partials);
        keep_finite(&mut seen.partials);
        original.probe.stats.jacobians += 1;
        layout.assemble(&seen.partials, &mut jacobians.f_y, &mut jacobians.f_z);
        let is_regular = factors.side(structure, jacobians) != 0.0;

        seen.by_time.resize(prolongation.rows.len(), 0.0);
        prolongation.by_time(original.prolonged, at, &seen.partials, &mut seen.by_time);
        keep_finite(&mut seen.by_time);
        let linearized = Linearized { at, partials: &seen.partials, by_time: &seen.by_time };
        failed
            .into_iter()
            .for_each(|h| noise.measure(layout, original.prolonged, &linearized, &point.z, h));
        seen.is_measured = failed.is_some();
        seen.noise.resize(point.y.len(), 0.0);
        noise.of_rows(layout, &linearized, &mut seen.noise);
        if is_regular {
            factors.solve(&mut seen.noise);
        }
        for (noise, &offset) in seen.noise.iter_mut().zip(&*structure.variable_offsets) {
            let counts = offset == 0 && is_regular && noise.is_finite();
            *noise = if counts { noise.abs() } else { 0.0 };
        }
    }

    /// Takes the last attempt for the sensitivities, and gives their error.
    #[inline]
    pub fn vary(
        &mut self,
        original: &mut Original<'_>,
        step: &Step,
        outer: &mut Columns,
    ) -> Result<f64, Failure> {
        let (columns, variation) = match &mut self.columns {
            Some(both) => both,
            none => {
                let at =
                    Jet { t: self.now.t, values: &self.seen[0].jet, modes: original.probe.modes };
                let tangent = JetTangent::new(original.probe.structure, original.prolonged, at);
                let columns = extended(outer, &self.layout, &tangent, original)
                    .map_err(|error| Failure::Explained { error, shrink: 0.0 })?;
                let variation = Variation::new(&self.system, &columns);
                none.insert((columns, variation))
            }
        };
        // A column may be near zero where the state is not.
        for (atol, noise) in self.system.tolerance.absolute.iter_mut().zip(&self.seen[0].noise) {
            *atol = atol.max(self.headroom * noise);
        }
        self.system.stats = *original.probe.stats;
        let result = self.radau.vary(&mut self.system, (step, &self.now), variation, columns);
        *original.probe.stats = self.system.stats;
        let collocation = &mut self.radau.collocation;
        collocation.report.error = collocation.report.error.max(*result.as_ref().unwrap_or(&0.0));
        if !result.as_ref().is_ok_and(|&error| error <= 1.0) {
            collocation.renew_jacobians();
        }
        let (n, next) = (outer.rows, &columns.next);
        for (position, first) in (0..next.values.len()).step_by(columns.rows).enumerate() {
            let (to, from) = (position * n..(position + 1) * n, first..first + n);
            outer.next.values[to.clone()].copy_from_slice(&next.values[from.clone()]);
            outer.next.slopes[to.clone()].copy_from_slice(&next.slopes[from.clone()]);
            outer.next.differences[to].copy_from_slice(&next.differences[from]);
        }
        outer.attempt = columns.attempt.take();
        result
    }
}

#[inline]
fn equation(layout: &Arc<Layout>, original: &Original<'_>) -> Erased {
    Erased::of(Reduced::new(layout.clone(), original.prolonged), layout.structure.clone())
}

/// The `outer` columns with the rows of the dummy derivatives.
fn extended(
    outer: &Columns,
    layout: &Layout,
    tangent: &JetTangent<'_>,
    original: &Original<'_>,
) -> Result<Columns, Error> {
    let (n, len, parameters) = (outer.rows, layout.entries.len(), original.prolonged.parameters());
    let mut columns = Columns::new(parameters, outer.chosen.clone(), false, len, outer.now.t)?;
    let now = &mut columns.now;
    now.values.resize(outer.count() * len, 0.0);
    now.slopes.resize(now.values.len(), 0.0);
    now.differences.resize(now.values.len(), Default::default());
    for (position, dy) in outer.now.values.chunks_exact(n).enumerate() {
        let mut change = tangent.follow(dy, 0.0, outer.chosen.get(position).copied());
        layout.scatter(&change, &mut now.values[position * len..][..len]);
        change.extend(std::iter::repeat_n(0.0, n));
        layout.scatter(&change[n..], &mut now.slopes[position * len..][..len]);
    }
    (columns.next, columns.sizes) = (columns.now.clone(), outer.sizes.clone());
    Ok(columns)
}
