//! The problem as the user states it.

mod bvp;
mod draft;
mod events;
mod given;
mod gradient;
mod observer;
mod periodic;
mod steady;
mod stepper;

pub use bvp::Bvp;
pub use gradient::Gradient;
pub use observer::Observer;
pub use steady::SteadyState;
pub use stepper::Stepper;

use crate::discontinuities::Declared;
use crate::driver::{Driver, Problem};
use crate::equation::{Equation, Flat, Prepared, Sharing, Solved};
use crate::error::Error;
use crate::linear::Storage;
use crate::methods::radau::reduction;
use crate::methods::{Automatic, Method};
use crate::output::{Labels, Saving, Solution};
use crate::sensitivity::{self, Request, Wanted};
use crate::settings::{Settings, check_each, collect_times};
use crate::system::{System, Tolerance};
use given::{Given, check_lengths};
use observer::Watcher;
use std::borrow::Borrow;
use std::fmt;
use std::ops::ControlFlow;

/// Beyond this a relative tolerance no longer keeps an error estimate honest.
const LOOSEST_RTOL: f64 = 0.01;

/// An initial value problem: an equation, a span, a state, and how to solve it.
///
/// Settings are checked when solving. The lifetime is that of what the event functions borrow, and
/// `O` is the type of the function given to [`on_step`](Self::on_step); see [`Observer`].
///
/// ```
/// use iode::{Crossing, Ivp, implicit_ode};
///
/// #[implicit_ode]
/// fn cooling(t: f64, heat: f64, #[param] rate: f64) -> f64 {
///     -rate * heat
/// }
///
/// let solution = Ivp::new(Cooling { rate: 0.5 }, (0.0, 10.0), 80.0)
///     .rtol(1e-9)
///     .stop_when(Crossing::Falling, |_, heat| heat - 40.0)
///     .solve()?;
/// assert!((solution.final_time() - 4f64.ln()).abs() < 1e-8);
/// # Ok::<(), iode::Error>(())
/// ```
#[must_use = "a problem does nothing until it is solved"]
pub struct Ivp<'a, E: Equation, O = ()> {
    equation: E,
    state: Given<E::Storage>,
    slope: Option<Given<E::Storage>>,
    atol: Absolute<Given<E::Storage>>,
    settings: Settings,
    declared: Declared<'a>,
    observer: O,
    request: Option<Box<Request<E>>>,
}

impl<E: Equation + fmt::Debug, O> fmt::Debug for Ivp<'_, E, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let atol: &dyn fmt::Debug = match &self.atol {
            Absolute::All(atol) => atol,
            Absolute::Each(atol) => &&*atol.values,
        };
        f.debug_struct("Ivp")
            .field("equation", &self.equation)
            .field("span", &(self.settings.start, self.settings.end))
            .field("state", &&*self.state.values)
            .field("rtol", &self.settings.rtol)
            .field("atol", atol)
            .finish_non_exhaustive()
    }
}

enum Absolute<S> {
    All(f64),
    Each(S),
}

impl<E: Equation> Ivp<'_, E> {
    /// The problem of following `equation` from `state` over `span`, which may run backward.
    /// The algebraic variables of `state` are only guesses.
    #[inline]
    pub fn new(equation: E, span: (f64, f64), state: E::State) -> Self {
        let (atol, settings) = (Absolute::All(1e-9), Settings::new(span, state.flat_len()));
        let (state, declared) = (Given::new(&state), Declared::default());
        Self { equation, state, slope: None, atol, settings, declared, observer: (), request: None }
    }
}

impl<'a, E: Equation> Ivp<'a, E> {
    /// Calls `observer` with the time and the state after every step. `Break` ends the solve there,
    /// with success. The observer becomes part of the problem's type.
    pub fn on_step<O>(self, observer: O) -> Ivp<'a, E, O>
    where
        O: FnMut(f64, &E::State) -> ControlFlow<()>,
    {
        let Self { equation, state, slope, atol, settings, declared, observer: (), request } = self;
        Ivp { equation, state, slope, atol, settings, declared, observer, request }
    }
}

impl<'a, E: Equation, O: Observer<E::State>> Ivp<'a, E, O> {
    /// A guess at `y'` at the start (`y''` for a second-order equation). Where several slopes
    /// satisfy the equation, the one nearest to it is taken.
    pub fn slope(mut self, slope: E::Slope) -> Self {
        self.slope = Some(Given::new(&slope));
        self
    }

    /// The relative tolerance; 1e-6 by default. Each step may add an error of about
    /// `atol + rtol * |y|` to a component. Values above 0.01 act as 0.01.
    pub fn rtol(mut self, rtol: f64) -> Self {
        self.settings.rtol = rtol;
        self
    }

    /// The absolute tolerance of every component; 1e-9 by default.
    pub fn atol(mut self, atol: f64) -> Self {
        self.atol = Absolute::All(atol);
        self
    }

    /// An absolute tolerance for each component.
    pub fn atol_each(mut self, atol: E::State) -> Self {
        self.atol = Absolute::Each(Given::new(&atol));
        self
    }

    /// The size of the first step to try.
    pub fn first_step(mut self, h: f64) -> Self {
        self.settings.first_step = Some(h);
        self
    }

    /// The largest step. Use it for a narrow pulse that the macro cannot see.
    pub fn max_step(mut self, h: f64) -> Self {
        self.settings.max_step = h;
        self
    }

    /// The most steps to take; ten million by default.
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.settings.max_steps = Some(steps);
        self
    }

    /// Takes steps of this size, without error control, and solves their equations to rounding.
    /// A step is cut short only to land on a jump, an event or the end.
    pub fn fixed_step(mut self, h: f64) -> Self {
        self.settings.fixed_step = Some(h);
        self
    }

    /// Times to land on and start afresh from, for sudden changes that the macro cannot see.
    /// They may come in any order; those outside the span are ignored.
    pub fn breakpoints(mut self, times: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        self.settings.breakpoints.extend(collect_times(times));
        self
    }

    /// Keeps the solution at these times alone, which run from the start of the span to its end.
    /// The steps are the same as without it.
    pub fn save_at(mut self, times: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        self.settings.saving = Saving::At(collect_times(times));
        self
    }

    /// Keeps the last point alone.
    pub fn save_final(mut self) -> Self {
        self.settings.saving = Saving::Final;
        self
    }

    /// Also computes the derivatives of the solution by every real parameter and by the initial
    /// state, under the same error control, for [`Solution::dy_dp`] and [`Solution::dy_dy0`].
    ///
    /// They need [`Radau`](crate::methods::Radau), which [`solve`](Self::solve) then takes.
    /// The solve fails if a closure resets the state.
    pub fn with_sensitivities(self) -> Self {
        self.with_dy_dp().with_dy_dy0()
    }

    /// The half of [`with_sensitivities`](Self::with_sensitivities) that is for the parameters.
    pub fn with_dy_dp(mut self) -> Self {
        self.wanted().dy_dp = true;
        self
    }

    /// Computes [`Solution::dy_dp`] for these parameters alone, with its columns in this order.
    /// `"k"` names a whole field and `"k[2]"` one entry; a matrix counts column by column.
    pub fn with_dy_dp_of(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.wanted().names =
            Some(names.into_iter().map(|name| name.as_ref().to_owned()).collect());
        self.with_dy_dp()
    }

    /// The half of [`with_sensitivities`](Self::with_sensitivities) that is for the initial state.
    pub fn with_dy_dy0(mut self) -> Self {
        self.wanted().dy_dy0 = true;
        self
    }

    fn wanted(&mut self) -> &mut Wanted {
        &mut self.request.get_or_insert_default().wanted
    }

    /// Solves the problem with a method that suits it; see [`Automatic`].
    ///
    /// # Errors
    /// If a setting makes no sense, if there is no consistent start, or if the solution cannot be
    /// followed to the end; see [`ErrorKind`](crate::ErrorKind).
    #[inline]
    pub fn solve(self) -> Result<Solution<E::State>, Error> {
        self.solve_with(Automatic::default())
    }

    /// Solves the problem with the given method.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), and if the method does not fit the problem.
    pub fn solve_with(self, method: impl Method) -> Result<Solution<E::State>, Error> {
        if self.request.is_some() && !method.has_sensitivities() {
            return Err(sensitivity::other_method());
        }
        let (problem, observer) = self.checked_for(&method, false)?;
        solve::<E>(problem, &method, observer)
    }

    /// Gives a solver that is advanced by hand and stores no trajectory. The end of the span may be
    /// infinite.
    ///
    /// # Errors
    /// If a setting makes no sense or there is no consistent start.
    pub fn stepper(self) -> Result<Stepper<'a, E, Automatic, O>, Error> {
        self.stepper_with(Automatic::default())
    }

    /// Gives a [`stepper`](Self::stepper) that uses the given method.
    ///
    /// # Errors
    /// As for [`stepper`](Self::stepper), and if the method does not fit the problem.
    pub fn stepper_with<M: Method>(mut self, method: M) -> Result<Stepper<'a, E, M, O>, Error> {
        if matches!(self.settings.saving, Saving::At(_)) {
            let remedy = "drop `save_at`, and read `state()` after each `advance_to`";
            return Err(Error::invalid("a stepper saves nothing", remedy));
        }
        if self.request.is_some() {
            return Err(sensitivity::by_hand());
        }
        self.settings.saving = Saving::Nothing;
        let (problem, observer) = self.checked_for(&method, true)?;
        Stepper::new(problem, &method, observer)
    }

    /// Whether it has nothing declared, no observer and no sensitivities.
    pub(crate) fn is_plain(&self) -> bool {
        self.declared.is_empty() && !O::WATCHES && self.request.is_none()
    }

    #[inline(always)]
    fn checked_for<M: Method>(
        self,
        _: &M,
        by_hand: bool,
    ) -> Result<(Problem<'a, Solved<E>>, O), Error> {
        let mut checked = self.checked(by_hand);
        if M::EXPANDS
            && let Ok((problem, _)) = &mut checked
        {
            E::Storage::expose_series::<E>(&mut problem.system.equation);
        }
        checked
    }

    #[inline]
    pub(crate) fn checked(self, by_hand: bool) -> Result<(Problem<'a, Solved<E>>, O), Error> {
        let Self { equation, state, slope, atol, mut settings, mut declared, observer, request } =
            self;
        if !declared.is_empty() {
            declared.prepare(&mut settings)?;
        }
        settings.prepare(by_hand || declared.can_stop() || O::WATCHES)?;

        let (n, [size, _]) = (state.values.len(), state.lengths);
        check_lengths("the initial `dy`", state.lengths, size)?;
        settings.saving.afford::<E::State>(n)?;
        let equation = E::Storage::adopt::<E>(E::Prepared::new(equation, n)?);
        let names = equation.structure().variables;
        let mut absolute = E::Storage::array(n, 0.0);
        match atol {
            Absolute::All(atol) => absolute.fill(atol),
            Absolute::Each(atol) => {
                check_lengths("`atol_each`", atol.lengths, size)?;
                absolute = atol.values;
            }
        }
        let remedy = "give a finite absolute tolerance that is not negative, such as 1e-9";
        check_each("`atol`", &absolute, names, |atol| atol >= 0.0 && atol.is_finite(), remedy)?;
        let tolerance = Tolerance::new(settings.rtol.min(LOOSEST_RTOL), absolute);
        let mut system = System::<Solved<E>>::new(equation, tolerance, settings.fixed_step);
        if const { E::STRUCTURE.beyond_index_three.is_some() && E::STRUCTURE.is_reducible() } {
            system.reduction = Some(reduction::<E>());
        }
        if let Some(request) = request {
            system.sensitivities = Some((request.make)(&mut system, &request.wanted, &settings)?);
        }

        let mut start = system.point(settings.start);
        start.y = state.values;
        check_each("the initial value", &start.y, names, f64::is_finite, "give a finite state")?;
        if let Some(slope) = &slope {
            check_lengths("the slope", slope.lengths, size)?;
            start.z[n - size..].copy_from_slice(&slope.values[..size]);
            check_each("the slope", &start.z, names, f64::is_finite, "give a finite guess")?;
        }
        Ok((Problem { system, start, slope_given: slope.is_some(), settings, declared }, observer))
    }
}

/// Never inlined, so that the driver's frame is not on the stack while a sweep's lanes work.
#[inline(never)]
pub fn solve<E: Equation>(
    problem: Problem<'_, Solved<E>>,
    method: &impl Method,
    observer: impl Observer<E::State>,
) -> Result<Solution<E::State>, Error> {
    let end = problem.settings.end;
    // Left in place, since it may be large.
    match &mut Driver::new(problem, method) {
        Ok(driver) => {
            let result = Watcher::new(observer).run_to(driver, end);
            driver.course.finish(result, Labels::Of(E::STRUCTURE))
        }
        Err(error) => Err(error.clone()),
    }
}
