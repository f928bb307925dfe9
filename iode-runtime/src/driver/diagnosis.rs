//! Says why the steps cannot go on.

use crate::error::{Error, ErrorKind, Rounded};
use crate::linear::afford_factors;
use crate::methods::scheme::Failure;
use crate::numeric::least_step;
use crate::start::singular::is_near_fold;
use crate::start::weakest_equation;
use crate::system::{Probe, not_finite};

/// At a blow-up a variable would repeat all of its growth within this many of the shortest steps.
/// At a fold, where it goes as a square root, that would take some ten million of them.
const BLOW_UP_STEPS: f64 = 1e5;
/// A slope this many times the mean slope since the last restart is racing.
const RACING: f64 = 5.0;
/// A value this large is about to overflow.
const HUGE: f64 = 1e100;

/// The point that the steps could not leave, and the state at the last restart.
pub struct Stuck<'a> {
    pub t: f64,
    pub y: &'a [f64],
    pub z: &'a [f64],
    pub origin: (f64, &'a [f64]),
    pub h: f64,
    /// Whether the equations are of index 1 as their structure says.
    pub is_index_one: bool,
}

/// The error for a step that cannot be made any shorter. `failure` is that of the last attempt
/// that could not be computed.
pub fn diagnose(
    probe: &mut Probe<'_>,
    stuck: &Stuck<'_>,
    failure: Option<Failure>,
    fixed: bool,
) -> Error {
    let &Stuck { t, y, z, origin, h, is_index_one } = stuck;
    if failure.is_some()
        && let Err(error) = afford_factors(probe.structure, || probe.jacobians(t, y, z))
    {
        return error;
    }
    let speed = |j: &usize| z[*j].abs() / probe.tolerance(*j, origin.1[*j]);
    let fastest = (0..y.len()).max_by(|a, b| speed(a).total_cmp(&speed(b))).unwrap_or(0);
    let (name, value, slope) = (probe.structure.variables.name(fastest), y[fastest], z[fastest]);
    let change = (value - origin.1[fastest]).abs();
    let racing = (slope * (t - origin.0)).abs() > RACING * change;
    let abrupt = racing && change < BLOW_UP_STEPS * least_step(t) * slope.abs();
    let blown_up = value.abs() > origin.1[fastest].abs() && (abrupt || value.abs() > HUGE);

    match failure {
        Some(Failure::Explained { error, .. }) => error,
        Some(Failure::NotFinite { equation }) if !blown_up => not_finite(probe.structure, equation),
        _ if fixed => Error::new(
            ErrorKind::NoConvergence,
            format!(
                "no convergence: the equations of a fixed step of {} have no solution nearby",
                Rounded(h)
            ),
            "use a smaller `fixed_step`, or leave it out to have the steps chosen",
        ),
        Some(Failure::SlopeLost) if !blown_up => singular_point(probe, t, y, z),
        _ if probe.structure.can_fold() && racing && !blown_up => singular_point(probe, t, y, z),
        _ if is_index_one
            && !blown_up
            && is_near_fold(probe, t, &[y, z].concat(), &vec![0.0; 2 * y.len()]) =>
        {
            singular_point(probe, t, y, z)
        }
        _ => {
            let (value, slope) = (Rounded(value), Rounded(slope));
            let remedy = if blown_up {
                "the solution seems to blow up here, so check the model, and lower `atol` if a small value must keep its sign"
            } else if probe.structure.variable_offsets.contains(&0) {
                "check that the equations still determine every unknown here (a floating node needs a small leak), loosen the tolerances, or move the origin of time nearer"
            } else {
                "check the equation for a singularity here, loosen the tolerances, or move the origin of time nearer"
            };
            let cause =
                format!("step too small: `{name}` = {value} is changing at a rate of {slope}");
            Error::new(ErrorKind::StepTooSmall, cause, remedy)
        }
    }
}

/// The error for a fold or an impasse at this point.
pub fn singular_point(probe: &mut Probe<'_>, t: f64, y: &[f64], z: &[f64]) -> Error {
    let (equation, unknown) = weakest_equation(probe, t, y, z);
    let (structure, value) = (probe.structure, Rounded(y[unknown]));
    let name = structure.variables.name(unknown);
    let prime = if structure.variable_offsets[unknown] > 0 { "'" } else { "" };
    Error::new(
        ErrorKind::SingularPoint,
        format!(
            "singular point: {} stops determining `{name}{prime}` where `{name}` = {value}, a fold or an impasse",
            structure.equations.name(equation)
        ),
        "end the span before it, or add the physics that says how the solution goes on",
    )
}
