//! An equation in the course of a solve: what methods evaluate, measure errors with and count on.

mod columns;
mod curvature;
mod floating;
mod hook;
mod leak;
mod probe;
mod reduction;
mod scale;
pub mod sliding;
mod slope;
mod step;
mod tolerance;

pub use columns::Columns;
pub use curvature::Curvature;
pub use hook::Hook;
pub use probe::Probe;
pub use reduction::{Original, Reduction};
pub use scale::Scale;
pub use slope::SlopeSolver;
pub use step::{Failure, Step};
pub use tolerance::{HEADROOM, LEAST_RELATIVE, Tolerance, norm, relative_weights};

use crate::equation::{Arguments, Equation, Form, Model, Prepared, Structure};
use crate::error::{Error, ErrorKind};
use crate::linear::{Jacobians, Storage};
use crate::output::Stats;
use leak::Leak;
use sliding::{Bordered, Governed, Written};

/// Above index 1 the time scale is at least this many of the longest step. Hairer and Wanner's RADAU5
/// takes it to be 1, which for their car axis is about as much.
const STEPS_IN_TIME_SCALE: f64 = 40.0;

/// One number for each unknown of `E`.
pub type Vector<E> = <<E as Equation>::Storage as Storage>::Array<f64>;

/// A point of the solution with its slope.
pub struct Point<E: Equation> {
    pub t: f64,
    pub y: Vector<E>,
    pub z: Vector<E>,
}

impl<E: Equation> Point<E> {
    /// Becomes a copy of `other`, without allocating.
    #[inline]
    pub fn assign(&mut self, other: &Self) {
        self.t = other.t;
        self.y.copy_from_slice(&other.y);
        self.z.copy_from_slice(&other.z);
    }
}

/// What the equations turned out to be at the last consistent start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// `F_z` is regular.
    Ordinary,
    /// Index 1. `constraint` is an equation whose row of `F_z` depends on the others. If `hidden`,
    /// the structure does not show this, and its offsets do not hold.
    IndexOne { constraint: usize, hidden: bool },
    /// Index 2 or more, as the structure says.
    HigherIndex,
    /// Index 2, as of `unknown`, which the structure does not show; its offsets do not hold.
    HiddenIndexTwo { unknown: usize },
}

impl Class {
    #[inline]
    pub fn is_above_index_one(self) -> bool {
        matches!(self, Self::HigherIndex | Self::HiddenIndexTwo { .. })
    }

    /// Whether the structural analysis has failed.
    #[inline]
    pub fn is_hidden(self) -> bool {
        matches!(self, Self::IndexOne { hidden: true, .. } | Self::HiddenIndexTwo { .. })
    }
}

/// A start on the singular point of `y' = M y / (t - t0) + f(t, y)`. The slope of that point is the
/// limit; the equation itself must not be evaluated there.
#[derive(Clone, Debug)]
pub struct SingularStart {
    /// Those of `M`. Each is exactly zero or has a negative real part.
    pub eigenvalues: Vec<nalgebra::Complex<f64>>,
    /// An equation that is singular there.
    pub equation: usize,
    /// A size for the first step, which rounding errors would spoil if it were very short.
    pub first_step: f64,
    /// The two shortest distances from the point that rounding does not spoil, the shorter last.
    pub offsets: [f64; 2],
}

pub struct System<E: Equation> {
    pub equation: Governed<E>,
    /// The value that each switch is held at.
    pub modes: Vec<f64>,
    /// NaN for each switch.
    pub free_modes: Vec<f64>,
    pub tolerance: Tolerance<E::Storage>,
    /// The size of every step, if the user fixed it.
    pub fixed_step: Option<f64>,
    /// Where the span ends, once the driver has it.
    pub end: f64,
    pub class: Class,
    /// Each variable's index, if the class is above index 1.
    pub indices: Vec<usize>,
    /// What a step is short or long against, above index 1. The start finds it, and long steps raise it.
    pub time_scale: f64,
    /// Set while the point of the last restart is singular.
    pub singular_start: Option<SingularStart>,
    /// The time up to which its slope is to be followed, if a rate is infinite there.
    pub leap: Option<f64>,
    leaks: Vec<Leak>,
    /// The unknowns that a slide has held at zero. Their rates there are differences of large terms.
    pub pinned: Vec<usize>,
    pub stats: Stats,
    /// The sensitivities, if any were asked for.
    pub sensitivities: Option<Box<dyn Hook<E>>>,
    /// Given above index 3, and above index 1 with sensitivities.
    pub reduction: Option<&'static Reduction<E>>,
}

impl<E: Equation> System<E> {
    #[inline]
    pub fn new(
        equation: E::Prepared,
        tolerance: Tolerance<E::Storage>,
        fixed_step: Option<f64>,
    ) -> Self {
        let modes = vec![f64::NAN; equation.structure().switches.len()];
        let (class, stats) = (Class::Ordinary, Stats::default());
        Self {
            equation: Governed::new(equation),
            free_modes: modes.clone(),
            modes,
            tolerance,
            fixed_step,
            end: f64::NAN,
            class,
            indices: Vec::new(),
            time_scale: 0.0,
            singular_start: None,
            leap: None,
            leaks: Vec::new(),
            pinned: Vec::new(),
            stats,
            sensitivities: None,
            reduction: None,
        }
    }

    #[inline(always)]
    pub fn structure(&self) -> &Structure {
        self.equation.structure()
    }

    /// The structure, for use while the system is borrowed mutably: `&*system.shared_structure()`.
    #[inline(always)]
    pub fn shared_structure(&self) -> <E::Prepared as Prepared<E>>::Shared {
        self.equation.shared_structure()
    }

    /// For an explicit equation this is known while compiling.
    #[inline(always)]
    pub fn is_above_index_one(&self) -> bool {
        self.structure().form != Form::Explicit && self.class.is_above_index_one()
    }

    /// The number of unknowns.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.tolerance.absolute.len()
    }

    #[inline(always)]
    pub fn array<T: Copy + Send>(&self, fill: T) -> <E::Storage as Storage>::Array<T> {
        E::Storage::array(self.size(), fill)
    }

    #[inline(always)]
    pub fn vector(&self) -> Vector<E> {
        self.array(0.0)
    }

    #[inline(always)]
    pub fn point(&self, t: f64) -> Point<E> {
        Point { t, y: self.vector(), z: self.vector() }
    }

    #[inline(always)]
    fn arguments<'a>(&'a self, t: f64, y: &'a [f64], z: &'a [f64]) -> Arguments<'a> {
        Arguments { t, y, z, modes: &self.modes }
    }

    /// Whether a held branch has been followed out of its domain, as `if x > 0.0 { x.sqrt() }` is
    /// just past its switch. The equation is then evaluated with its switches free.
    #[inline(always)]
    fn left_branch(&self, values: &[f64]) -> bool {
        self.structure().has_jumps() && first_not_finite(values).is_some()
    }

    /// `F(t, y, z)`. For an explicit equation and `z = 0` that is `f(t, y)`.
    #[inline(always)]
    pub fn residual(&mut self, t: f64, y: &[f64], z: &[f64], out: &mut [f64]) {
        self.stats.evaluations += 1;
        let at = self.arguments(t, y, z);
        if Governed::<E>::MAY_SLIDE && self.equation.is_sliding() {
            self.equation.sliding_residual(at, out);
        } else {
            self.equation.residual(at, out);
            if self.left_branch(out) {
                self.free_residual(at, out);
            }
        }
        self.leaks().iter().for_each(|leak| out[leak.row] += leak.value(y[leak.column]));
    }

    /// Terms that count as part of `F`. A constant where there can be none.
    #[inline(always)]
    pub fn leaks(&self) -> &[Leak] {
        if const { E::STRUCTURE.looks_ordinary() } { &[] } else { &self.leaks }
    }

    /// A start knows nothing of the leaks, so the tolerances must cover what those move.
    #[inline]
    pub fn allow_for_leaks(&mut self, y: &[f64]) {
        for leak in self.leaks.iter().filter(|leak| leak.is_felt(y[leak.column])) {
            self.tolerance.raise(leak.column, leak.width);
        }
    }

    /// After a failed step from `point`, opens the leaks that it needs, and drops the slopes of
    /// their variables, which are noise. Tells whether there were any.
    #[cold]
    pub fn open_leaks(&mut self, t: f64, point: &mut Point<E>) -> bool {
        let mut leaks = std::mem::take(&mut self.leaks);
        let raised = self.tolerance.raised.clone();
        let opened = leak::open(&mut leaks, &mut self.probe(), &raised, t, &point.y, &point.z);
        opened.iter().for_each(|&j| point.z[j] = 0.0);
        self.leaks = leaks;
        self.allow_for_leaks(&point.y);
        !opened.is_empty()
    }

    #[cold]
    fn free_residual(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.equation.residual(Arguments { modes: &self.free_modes, ..at }, out);
    }

    /// `F_y` and `F_z`, which need not be finite; see [`Jacobians::make_finite`].
    #[inline]
    pub fn jacobians(&mut self, t: f64, y: &[f64], z: &[f64], out: &mut Jacobians<E::Storage>) {
        self.jacobians_by(Model::jacobians, t, y, z, out);
    }

    /// The same, but a constant `F_z` may be left out.
    #[inline]
    pub fn varying_jacobians(
        &mut self,
        t: f64,
        y: &[f64],
        z: &[f64],
        out: &mut Jacobians<E::Storage>,
    ) {
        if E::Storage::ON_HEAP && self.structure().constant_f_z {
            self.jacobians_by(Model::state_jacobian, t, y, z, out);
        } else {
            self.jacobians(t, y, z, out);
        }
    }

    #[inline(always)]
    fn jacobians_by(
        &mut self,
        evaluate: impl Fn(&E::Prepared, Arguments<'_>, &mut [f64], &mut [f64]),
        t: f64,
        y: &[f64],
        z: &[f64],
        out: &mut Jacobians<E::Storage>,
    ) {
        self.stats.jacobians += 1;
        let at = self.arguments(t, y, z);
        if Governed::<E>::MAY_SLIDE && self.equation.is_sliding() {
            self.equation.model().jacobians(at, &mut out.f_y, &mut out.f_z);
        } else {
            evaluate(&self.equation, at, &mut out.f_y, &mut out.f_z);
            if self.left_branch(&out.f_y) || self.left_branch(&out.f_z) {
                let at = Arguments { modes: &self.free_modes, ..at };
                evaluate(&self.equation, at, &mut out.f_y, &mut out.f_z);
            }
        }
        self.leaks().iter().for_each(|leak| out.f_y[leak.entry] += leak.derivative(y[leak.column]));
        if floating::may_float(self.structure()) {
            let Tolerance { relative, absolute, .. } = &self.tolerance;
            floating::anchor(
                self.equation.model(),
                self.structure(),
                at,
                &|j| tolerance::floor(absolute[j], *relative),
                &mut out.f_y,
            );
        }
    }

    /// During a slide, what to factor in place of those.
    #[inline(always)]
    pub fn bordered(&self, t: f64, y: &[f64], z: &[f64]) -> Option<Box<Bordered>> {
        self.equation.bordered(self.arguments(t, y, z))
    }

    /// `F_t`, which need not be finite.
    #[inline(always)]
    pub fn time_partial(&self, t: f64, y: &[f64], z: &[f64], out: &mut [f64]) {
        if self.structure().autonomous {
            return out.fill(0.0);
        }
        let at = self.arguments(t, y, z);
        if Governed::<E>::MAY_SLIDE && self.equation.is_sliding() {
            return self.equation.model().time_partial(at, out);
        }
        self.equation.time_partial(at, out);
        if self.left_branch(out) {
            self.equation.time_partial(Arguments { modes: &self.free_modes, ..at }, out);
        }
    }

    /// The longest time in which the state is expected to change much. Above index 1 a step that is
    /// too short drowns in rounding errors, so there a slow start is taken at its word.
    #[inline(always)]
    pub fn expect_pace(&mut self, at: &Point<E>, weights: &[f64], span: f64) -> f64 {
        if !self.is_above_index_one() {
            // An endless span tells nothing of the unit of time.
            return if span.is_finite() { span } else { 1.0 };
        }
        let slowness = (norm(&at.y, weights) / norm(&at.z, weights)).min(span);
        if slowness.is_finite() {
            self.time_scale = self.time_scale.max(slowness);
        }
        if self.time_scale == 0.0 {
            self.time_scale = span.clamp(f64::MIN_POSITIVE, 1.0);
        }
        span.min(self.time_scale)
    }

    /// Takes note of an accepted step.
    #[inline(always)]
    pub fn note_step(&mut self, h: f64) {
        if self.is_above_index_one() {
            self.time_scale = self.time_scale.max(STEPS_IN_TIME_SCALE * h);
        }
    }

    /// The weights of [`norm`] for a step of size `h` between two states: one over each
    /// component's tolerance. With a fixed step they measure relative size instead.
    #[inline(always)]
    pub fn weights(&self, h: f64, from: &[f64], to: &[f64], weights: &mut [f64]) {
        if self.fixed_step.is_some() {
            tolerance::relative_weights(from, to, weights);
        } else {
            self.tolerance.weights(from, to, weights);
        }
        if self.is_above_index_one() {
            let accuracy =
                if self.fixed_step.is_some() { 1.0 } else { self.tolerance.tightest(from) };
            tolerance::relax_by_index(h.abs() / self.time_scale, accuracy, &self.indices, weights);
        }
    }

    /// The same system, for code that is compiled once for all equations.
    pub fn probe(&mut self) -> Probe<'_> {
        Probe {
            structure: self.equation.structure(),
            model: self.equation.model(),
            modes: &mut self.modes,
            rtol: self.tolerance.relative,
            atol: &self.tolerance.absolute,
            stats: &mut self.stats,
        }
    }

    /// Does some `work` near a point, on a probe whose `F_y` is whole even during a slide.
    #[inline]
    pub fn with_whole_jacobians<T>(
        &mut self,
        at: &Point<E>,
        work: impl FnOnce(&mut Probe<'_>) -> T,
    ) -> T {
        let Self { equation, modes, tolerance, stats, .. } = self;
        let (model, structure, rtol) = (equation.model(), equation.structure(), tolerance.relative);
        let mut probe = Probe { model, structure, modes, rtol, atol: &tolerance.absolute, stats };
        if Governed::<E>::MAY_SLIDE
            && let Some(slide) = equation.shared_slide()
        {
            return sliding::with_filled(probe, slide, (at.t, &at.y, &at.z), work);
        }
        work(&mut probe)
    }

    /// A probe of the equation without any slide.
    pub fn probe_as_written(&mut self) -> (Probe<'_>, Written<'_>) {
        let Self { equation, modes, tolerance, stats, .. } = self;
        let (written @ Written { model, structure, .. }, rtol) =
            (equation.written(), tolerance.relative);
        (Probe { model, structure, modes, rtol, atol: &tolerance.absolute, stats }, written)
    }
}

#[inline]
pub fn first_not_finite(values: &[f64]) -> Option<usize> {
    // A long vector is first cleared by a pass without branches. Zero times infinity is NaN.
    let spoilt = |value: &f64| (value * 0.0).to_bits() << 1;
    if values.len() > 8 && values.iter().fold(0, |any, value| any | spoilt(value)) == 0 {
        return None;
    }
    values.iter().position(|value| !value.is_finite())
}

/// The error for an equation that gives NaN or infinity.
pub fn not_finite(structure: &Structure, equation: usize) -> Error {
    Error::new(
        ErrorKind::NotFinite,
        format!("not finite: {} gives NaN or infinity", structure.equations.name(equation)),
        "check its parameters, and that its roots, logarithms and divisions stay in their domains",
    )
}
