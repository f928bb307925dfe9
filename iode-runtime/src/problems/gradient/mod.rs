//! The gradient of a loss that is a sum over times.

use super::Ivp;
use super::draft::{Draft, Solver};
use super::given::check_lengths;
use crate::equation::{Equation, Flat, StateBuffer};
use crate::error::{Error, ErrorKind, Exact};
use crate::output::Saving;
use crate::sensitivity::Wanted;
use crate::settings::{check_times, collect_times, snap_to_span};
use crate::system::first_not_finite;
use nalgebra::DVector;
use std::borrow::Borrow;

/// A loss with its derivatives; see [`Ivp::gradient`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// The sum of the terms.
    pub value: f64,
    /// Its derivatives by the parameters, in the order of the columns of
    /// [`Solution::dy_dp`](crate::Solution::dy_dp).
    pub by_parameters: DVector<f64>,
    /// Its derivatives by the initial state. Those by algebraic variables are zero.
    pub by_start: DVector<f64>,
}

impl<E: Equation + Clone> Ivp<'_, E> {
    /// Computes a loss that is a sum over `times`, with its derivatives by the parameters and by the
    /// initial state. `term` is called once for each of the times, in the order of the span, with
    /// its position `k` and the state at `times[k]`. It gives that term of the loss, and the term's
    /// derivative by each component of the state.
    ///
    /// ```
    /// # use iode::{Ivp, implicit_ode};
    /// #[implicit_ode]
    /// fn decay(t: f64, y: f64, #[param] rate: f64) -> f64 {
    ///     -rate * y
    /// }
    ///
    /// let measured = [0.5, 0.1];
    /// let gradient = Ivp::new(Decay { rate: 0.0 }, (0.0, 2.0), 1.0)
    ///     .gradient([1.0, 2.0], |k, y| ((y - measured[k]).powi(2), 2.0 * (y - measured[k])))?;
    /// assert!((gradient.by_parameters[0] + 4.6).abs() < 1e-9);
    /// # Ok::<(), iode::Error>(())
    /// ```
    ///
    /// [`with_dy_dp_of`](Self::with_dy_dp_of) chooses the parameters.
    ///
    /// # Errors
    /// If a time is outside the span, if a term is not finite, if a closure may stop the solve or
    /// reset the state, or as for a solve [`with_sensitivities`](Self::with_sensitivities).
    pub fn gradient(
        self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        mut term: impl FnMut(usize, &E::State) -> (f64, E::State),
    ) -> Result<Gradient, Error> {
        let (mut draft, wanted) = (self.draft("gradient")?, self.columns());
        let (mut buffer, [size, _]) = (StateBuffer::new(), self.state.lengths);
        let mut flat_term = |k, y: &[f64], slope: &mut [f64]| {
            let (value, gradient) = buffer.show(y, |y| term(k, y));
            check_lengths("the gradient of a term", gradient.lengths(), size)?;
            gradient.write_flat(slope);
            Ok(value)
        };
        let mut loss = Loss::new(collect_times(times), &mut draft, &mut flat_term)?;
        forward(draft, wanted, &mut loss, &|draft, wanted| {
            draft.solve(self.equation.clone(), wanted)
        })
    }
}

/// Gives the term at a position for a state, and writes its gradient.
type Term<'a> = dyn FnMut(usize, &[f64], &mut [f64]) -> Result<f64, Error> + 'a;

struct Loss<'a> {
    /// Each time with its position among those given, in the order of the span.
    times: Vec<(f64, usize)>,
    term: &'a mut Term<'a>,
    value: f64,
}

impl<'a> Loss<'a> {
    /// Checks the times, and ends the span at the last of them.
    #[inline]
    fn new(times: Vec<f64>, draft: &mut Draft, term: &'a mut Term<'a>) -> Result<Self, Error> {
        let settings = &mut draft.settings;
        settings.saving = Saving::Final;
        settings.prepare(true)?;
        check_times("gradient", &times)?;
        let (start, end, direction) = (settings.start, settings.end, settings.direction());
        let within = |(k, &t): (usize, &f64)| {
            snap_to_span(t, start, end).map(|t| (t, k)).ok_or_else(|| {
                let (t, start, end) = (Exact(t), Exact(start), Exact(end));
                let detail = format!(
                    "time {t} at position {k} of `gradient` is outside the span from {start} to {end}"
                );
                Error::invalid(detail, "drop it, or widen the span")
            })
        };
        let mut times = times.iter().enumerate().map(within).collect::<Result<Vec<_>, _>>()?;
        times.sort_by(|a, b| (a.0 * direction).total_cmp(&(b.0 * direction)));
        // A jump at the very end of a span starts nothing, and the loss is to see what it does.
        let last = times.last().map_or(start, |last| last.0);
        let beyond = last + JUST_BEYOND * (last - start);
        settings.end = if (end - beyond) * direction > 0.0 { beyond } else { end };
        Ok(Self { times, term, value: 0.0 })
    }

    /// Adds the term at this place in the order, and writes its gradient.
    #[inline]
    fn add(&mut self, place: usize, y: &[f64], slope: &mut [f64]) -> Result<(), Error> {
        let (t, k) = self.times[place];
        self.value += (self.term)(k, y, slope).map_err(|error| error.at(t))?;
        let what = match first_not_finite(slope) {
            _ if !self.value.is_finite() => "the loss",
            Some(_) => "the gradient of the loss",
            None => return Ok(()),
        };
        let cause = format!("not finite: {what} is NaN or infinite at its term {k}");
        let remedy = "check the data for that time, and the term's logarithms and divisions";
        Err(Error::new(ErrorKind::NotFinite, cause, remedy).at(t))
    }
}

/// The solve goes on past the last time by this share of the way there.
const JUST_BEYOND: f64 = 1e-6;

/// By forward sensitivities, which cost a column for each parameter and each component.
#[inline]
fn forward(
    mut draft: Draft,
    wanted: Wanted,
    loss: &mut Loss<'_>,
    solve: &Solver<'_>,
) -> Result<Gradient, Error> {
    let (start, n) = (draft.settings.start, draft.settings.state_len);
    let times = Vec::from_iter(loss.times.iter().map(|time| time.0));
    draft.settings.saving = Saving::At(if times.is_empty() { vec![start] } else { times.clone() });
    let solution = solve(&draft, Some(Wanted { dy_dy0: true, ..wanted }))?;
    let count = solution.dy_dp(solution.times()[0])?.ncols();
    let (mut by_parameters, mut by_start) = (DVector::zeros(count), DVector::zeros(n));
    let mut slope = DVector::zeros(n);
    for (place, &t) in times.iter().enumerate() {
        loss.add(place, &solution.states()[place], slope.as_mut_slice())?;
        by_parameters += solution.dy_dp(t)?.tr_mul(&slope);
        by_start += solution.dy_dy0(t)?.tr_mul(&slope);
    }
    Ok(Gradient { value: loss.value, by_parameters, by_start })
}
