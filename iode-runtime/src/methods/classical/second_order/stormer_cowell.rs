//! `y_{n+1} - 2 y_n + y_{n-1} = h² Σ b_i w_{n+1-i}`.

use super::dense::hermite;
use super::history::{History, Past, dot, lagrange, pushed};
use super::{require_no_rate, safe_side, squared_frequencies};
use crate::control::Estimate;
use crate::equation::{Equation, State};
use crate::error::{Error, Exact, Rounded};
use crate::methods::admission::{require_fixed_step, require_ordinary};
use crate::methods::classical::iteration::{Corrector, Iteration, Stage};
use crate::methods::classical::starter::{Starter, StartingValues};
use crate::methods::scheme::{Build, Failure, Scheme, Step};
use crate::output::Interpolant;
use crate::system::{Point, Probe, System, Vector};

const NAME: &str = "StormerCowell";

/// The `k`-step methods of Cowell (implicit, the default) and Störmer (explicit), for second-order
/// equations that do not contain `dy`. They need a `fixed_step`.
///
/// Störmer's have order `k`. Cowell's have order `k + 1`, but 4 for `k = 2`, which is Numerov's
/// method. Collocation takes the first `k - 1` steps, and any that does not end on the grid. A step
/// beyond the [stability bound](Self::stability_bound) is refused at the start, and later once the
/// solution begins to zigzag. Source: Krishnaiah,
/// *Inverse linear multistep methods for the numerical solution of initial value problems of second
/// order differential equations* (1981), where they are the methods to compare with.
#[derive(Clone, Debug, PartialEq)]
pub struct StormerCowell {
    k: usize,
    implicit: bool,
    starting_values: StartingValues,
}

impl StormerCowell {
    /// Cowell's method of `k` steps. A `k` outside 2 to 5 is refused when solving.
    #[must_use]
    pub fn new(k: usize) -> Self {
        Self { k, implicit: true, starting_values: StartingValues::default() }
    }

    /// Störmer's method, which gives `y` outright and solves only for `y''`.
    #[must_use]
    pub fn explicit(self) -> Self {
        Self { implicit: false, ..self }
    }

    /// Cowell's method, which solves for `y` and `y''` together by Newton's method.
    #[must_use]
    pub fn implicit(self) -> Self {
        Self { implicit: true, ..self }
    }

    /// The `k - 1` states `(y, dy)` at `t0 + h`, `t0 + 2h` and so on, in place of computed ones.
    #[must_use]
    pub fn starting_values<S: State>(self, states: impl IntoIterator<Item = S>) -> Self {
        Self { starting_values: StartingValues::new(states), ..self }
    }

    /// The `(λh)²` above which the method blows up on `y'' = -λ² y`.
    ///
    /// # Errors
    /// If there is no method of `k` steps.
    pub fn stability_bound(&self) -> Result<f64, Error> {
        Ok(Formula::new(self)?.stability_bound())
    }
}

/// Weights of `w`, the first for the end of the step.
struct Formula {
    k: usize,
    order: usize,
    /// For the second difference of `y`, over `h²`.
    step: Past,
    /// For `h dy` at the end less the first difference of `y`, over `h²`.
    rate: Past,
    /// For a guess at the new `w`, from the old ones alone.
    guess: Past,
}

impl Formula {
    fn new(method: &StormerCowell) -> Result<Self, Error> {
        let k = method.k;
        if !(2..=5).contains(&k) {
            return Err(Error::invalid(format!("{NAME} has no k = {k}"), "use 2, 3, 4 or 5"));
        }
        // Both are integrals of the polynomial through `w` against a kernel; `moment` gives those
        // of the powers of the distance back.
        let integral = |powers: [Past; 6], moment: &dyn Fn(f64) -> f64| -> Past {
            std::array::from_fn(|i| (0..6).map(|p| powers[p][i] * moment(p as f64)).sum())
        };
        let ramp = |p: f64| 1.0 / ((p + 1.0) * (p + 2.0));
        let hat = |p: f64| if p % 2.0 == 0.0 { 2.0 * ramp(p) } else { 0.0 };
        let (step, order) = if method.implicit {
            (integral(lagrange(k + 1, 1.0), &hat), (k + 1).max(4))
        } else {
            (pushed(0.0, &integral(lagrange(k, 0.0), &hat)), k)
        };
        let rate = integral(lagrange(k + 1, 0.0), &ramp);
        Ok(Self { k, order, step, rate, guess: lagrange(k, -1.0)[0] })
    }

    /// Where a root of the characteristic equation passes -1.
    fn stability_bound(&self) -> f64 {
        4.0 / dot(&self.step, &[-1.0, 1.0, -1.0, 1.0, -1.0, 1.0])
    }

    #[cold]
    fn require_stable(
        &self,
        probe: &mut Probe<'_>,
        h: f64,
        (t, y, z): (f64, &[f64], &[f64]),
    ) -> Result<(), Error> {
        let modes = squared_frequencies(probe, t, y, z)?;
        let fastest = modes.iter().fold(0.0, |fastest, mode| mode.re.max(fastest));
        if h * h * fastest <= self.stability_bound() {
            return Ok(());
        }
        let largest = (self.stability_bound() / fastest).sqrt();
        let (h, frequency) = (Exact(h), Rounded(fastest.sqrt()));
        Err(Error::unsuitable(
            format!(
                "{NAME} would blow up, as a `fixed_step` of {h} is too large for an oscillation of angular frequency {frequency}"
            ),
            format!(
                "the largest safe step is {}, or use `InverseMultistep` or `solve()`",
                safe_side(largest, f64::floor)
            ),
        ))
    }
}

impl Build for StormerCowell {
    type Scheme<E: Equation> = StormerCowellScheme<E>;

    fn build<E: Equation>(&self, system: &System<E>) -> Result<StormerCowellScheme<E>, Error> {
        let formula = Formula::new(self)?;
        require_no_rate(NAME, system.structure())?;
        let spacing = require_fixed_step(NAME, system.fixed_step)?;
        Ok(StormerCowellScheme {
            starter: Starter::new(system, formula.order, &self.starting_values, self.k - 1)?,
            formula,
            corrector: Corrector::new(system, Iteration::Newton),
            history: History::new(system.size() / 2, spacing),
            differences: vec![[0.0; 2]; system.size() / 2],
            known: system.vector(),
            end: system.point(0.0),
            by_formula: false,
            unchecked: false,
        })
    }
}

pub struct StormerCowellScheme<E: Equation> {
    formula: Formula,
    starter: Starter<E>,
    corrector: Corrector<E>,
    history: History,
    /// `y_n - y_{n-1}`, and the same for the last attempt. Summing these keeps the rounding errors
    /// from growing with the square of the number of steps.
    differences: Vec<[f64; 2]>,
    known: Vector<E>,
    /// The end of the last attempt, and whether the formula took it.
    end: Point<E>,
    by_formula: bool,
    /// Whether the stability is yet to be checked, as it cannot be on a singular point.
    unchecked: bool,
}

impl<E: Equation> StormerCowellScheme<E> {
    fn apply_formula(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<(), Failure> {
        let Self { formula, history, differences, known, .. } = self;
        let (m, h) = (differences.len(), history.spacing.copysign(step.h));
        // The corrector applies `a` twice on the way from `w` through `dy` to `y`.
        let a = h * formula.step[0].sqrt();
        for (j, past) in history.w.iter().enumerate() {
            let change = differences[j][0] + h * h * dot(&formula.step, &pushed(0.0, past));
            let (dy, w) = (from.y[m + j], dot(&formula.guess, past));
            (known[j], known[m + j]) = (history.y[j][0] + (change - a * dy), dy);
            (to.y[m + j], to.z[j], to.z[m + j]) = (dy + a * w, dy + a * w, w);
            to.y[j] = known[j] + a * to.z[j];
        }
        self.corrector.solve(system, &Stage { t: step.last, h, known, a }, &mut to.y, &mut to.z)?;
        for (j, [difference, next]) in differences.iter_mut().enumerate() {
            let w = pushed(to.z[m + j], &history.w[j]);
            *next = *difference + h * h * dot(&formula.step, &w);
            let dy = *next / h + h * dot(&formula.rate, &w);
            (to.y[j], to.y[m + j], to.z[j]) = (history.y[j][0] + *next, dy, dy);
        }
        Ok(())
    }
}

impl<E: Equation> Scheme<E> for StormerCowellScheme<E> {
    const KEEPS_STATES: bool = true;

    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        require_ordinary(NAME, system.structure(), system.class)?;
        self.unchecked = system.singular_start.is_some();
        if !self.unchecked {
            let (h, point) = (self.history.spacing, (from.t, &*from.y, &*from.z));
            self.formula.require_stable(&mut system.probe(), h, point)?;
        }
        self.corrector.forget();
        self.history.clear();
        self.history.push(from.t, &from.y, &from.z);
        self.starter.restart(system, from)
    }

    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        self.by_formula = self.history.count >= self.formula.k && self.history.is_next(to.t);
        if self.by_formula {
            let (h, bound) = (self.history.spacing, self.formula.stability_bound());
            if std::mem::take(&mut self.unchecked) || self.history.zigzags_beyond(bound) {
                let point = (step.first, &*from.y, &*from.z);
                let check = self.formula.require_stable(&mut system.probe(), h, point);
                check.map_err(|error| Failure::Explained { error, shrink: 0.0 })?;
            }
            self.apply_formula(system, step, from, to)?;
        } else {
            self.starter.attempt(system, step, from, to)?;
            for (j, [_, next]) in self.differences.iter_mut().enumerate() {
                *next = to.y[j] - self.history.y[j][0];
            }
        }
        self.end.assign(to);
        Ok(Estimate::UNCHECKED)
    }

    fn accept(&mut self, system: &mut System<E>, step: &Step, ratio: f64) -> f64 {
        if self.history.is_next(self.end.t) {
            self.history.push(self.end.t, &self.end.y, &self.end.z);
            self.differences.iter_mut().for_each(|[difference, next]| *difference = *next);
        }
        if self.by_formula { ratio } else { self.starter.accept(system, step, ratio) }
    }

    fn interpolate(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        if !self.by_formula {
            return self.starter.interpolate(system, step, from, to, out);
        }
        let m = self.differences.len();
        hermite(out, (from.t, step.h), m, [1.0, 1.0, 1.0, 0.0, 0.0, 0.0], |j| {
            [to.y[j], to.y[m + j], to.z[m + j], from.y[j], from.y[m + j], from.z[m + j]]
        });
    }
}
