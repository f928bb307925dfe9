//! Consistent starts: differential variables stay, algebraic ones and the slope are solved for.

mod admission;
mod index_one;
mod index_two;
mod knee;
pub mod newton;
mod prolongation;
mod search;
pub mod singular;
mod spare_rows;
mod stages;
mod time_scale;

pub use index_one::doubled;
pub use knee::beyond_knee;
pub use prolongation::{JetTangent, Prolongation, consistent_jet};
pub use stages::{algebraic_unknowns, row_entries, weakest_equation};

use crate::equation::{Equation, Form, Structure};
use crate::error::{Error, ErrorKind};
use crate::linear::afford_factors;
use crate::system::{Class, Original, Point, Probe, SingularStart, SlopeSolver, System, Vector};
use iode_structure::Irreducible;
use newton::Trouble;
use stages::{Rejection, Stages};

/// Why a point is made consistent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// The user's start. Without a guess, a slope that is not unique is an error.
    Start { slope_given: bool },
    /// The equation or the state has changed; the old slope is the guess.
    Restart,
    /// Nothing has changed, but the steps have drifted off the constraints: move back onto them.
    Drift,
}

/// Solves for the slope and the algebraic variables of `point`, and sets the system's class.
/// The span goes on to `end`.
#[inline]
pub fn make_consistent<E: Equation>(
    system: &mut System<E>,
    point: &mut Point<E>,
    end: f64,
    occasion: Occasion,
) -> Result<(), Error> {
    (system.singular_start, system.leap) = (None, None);
    let must_search =
        !system.structure().linear_in_z && occasion == Occasion::Start { slope_given: false };
    if system.structure().looks_ordinary() && !must_search {
        let mut z: Vector<E> = point.z.clone();
        if SlopeSolver::new(system).solve(system, point.t, &point.y, &mut z) {
            (point.z, system.class) = (z, Class::Ordinary);
            return Ok(());
        }
    }
    let start = solve(&mut system.probe(), (point.t, end), &point.y, &point.z, occasion)?;
    if start.leap.is_some() && system.fixed_step.is_some() {
        let detail = "steps of a fixed size cannot follow a rate that is infinite here";
        return Err(Error::unsuitable(detail, "leave out `fixed_step`"));
    }
    system.leap = start.leap;
    point.y.copy_from_slice(&start.y);
    point.z.copy_from_slice(&start.z);
    (system.class, system.indices, system.singular_start) =
        (start.class, start.indices, start.singular);
    if system.class.is_above_index_one() && system.time_scale == 0.0 {
        let (t, class, probe) = (point.t, system.class, &mut system.probe());
        system.time_scale = match class {
            Class::HigherIndex => {
                Stages::new(probe.structure, t, false).time_scale(probe, &point.y, &point.z)
            }
            _ => index_two::time_scale(probe, t, &point.y, &point.z),
        };
    }
    if matches!(occasion, Occasion::Start { .. })
        && let Some(Original { mut probe, prolonged, .. }) = system.original()
    {
        let tangent =
            JetTangent::through(&mut probe, prolonged, (point.t, end), &point.y, &point.z)?;
        point.z.iter_mut().zip(tangent.rates()).for_each(|(z, rate)| *z = rate);
    }
    Ok(())
}

/// The consistent state and slope nearest to `(y, z)`, for a span from `t` to `end`.
pub fn consistent_point(
    probe: &mut Probe<'_>,
    span: (f64, f64),
    y: &[f64],
    z: &[f64],
    occasion: Occasion,
) -> Result<(Vec<f64>, Vec<f64>), Error> {
    solve(probe, span, y, z, occasion).map(|start| (start.y, start.z))
}

/// A consistent point.
struct Start {
    y: Vec<f64>,
    z: Vec<f64>,
    class: Class,
    /// As for [`System::indices`].
    indices: Vec<usize>,
    /// Newton went straight to it, so it is the one nearest to the guess.
    direct: bool,
    singular: Option<SingularStart>,
    /// As for [`System::leap`].
    leap: Option<f64>,
}

impl Start {
    fn of(y: Vec<f64>, z: Vec<f64>, class: Class) -> Self {
        Self { y, z, class, indices: Vec::new(), direct: true, singular: None, leap: None }
    }
}

/// Why one guess led to no start.
enum Setback {
    Rejected(Rejection),
    /// The point is consistent, but the equations do not determine the way on from it.
    Undetermined {
        y: Vec<f64>,
        z: Vec<f64>,
    },
}

fn solve(
    probe: &mut Probe<'_>,
    (t, end): (f64, f64),
    y: &[f64],
    z: &[f64],
    occasion: Occasion,
) -> Result<Start, Error> {
    if let Some((unknown, why)) =
        probe.structure.beyond_index_three.zip(probe.structure.irreducible)
    {
        return Err(index_too_high(probe.structure, unknown, why));
    }
    if matches!(occasion, Occasion::Start { .. }) && probe.structure.form != Form::Explicit {
        afford_factors(probe.structure, || probe.jacobians(t, y, z))?;
    }
    let stages = Stages::new(probe.structure, t, occasion == Occasion::Drift).until(end);
    let found = search::find(probe, &stages, y, z, occasion);
    let hidden = |start: &Start| matches!(start.class, Class::IndexOne { hidden: true, .. });
    if !matches!(&found, Ok(Ok(start)) if !hidden(start))
        && let Some(start) = singular::start(probe, (t, end), y, z, occasion)
    {
        return start;
    }
    match found? {
        Ok(start)
            if matches!(occasion, Occasion::Start { .. })
                && singular::has_slid_off_fold(probe, &stages, y, &start) =>
        {
            Err(undetermined(probe, &stages, y, &start.z))
        }
        Ok(start) => Ok(start),
        Err(Setback::Rejected(rejection)) => Err(rejection.into_error(probe.structure)),
        Err(Setback::Undetermined { y, z }) => singular::start_beside(probe, t, &y, &z)
            .ok_or_else(|| undetermined(probe, &stages, &y, &z)),
    }
}

/// Follows one guess to a consistent point, and finds out what the equations are there.
fn from_guess(
    probe: &mut Probe<'_>,
    stages: &Stages,
    y: &[f64],
    z: &[f64],
) -> Result<Start, Setback> {
    by_structure(probe, stages, y, z).or_else(|setback| {
        let misled = !stages.is_regular(probe, &search::nudged(y, 1e-3), z);
        match misled.then(|| index_two::solve(probe, stages, y, z)).flatten() {
            None => Err(setback),
            Some(Err(rejection)) => Err(Setback::Rejected(rejection)),
            Some(Ok(index_two::Solved { y, z, indices })) => {
                let class = Class::HiddenIndexTwo {
                    unknown: indices.iter().position(|&index| index == 2).unwrap_or(0),
                };
                Ok(Start { indices, ..Start::of(y, z, class) })
            }
        }
    })
}

fn by_structure(
    probe: &mut Probe<'_>,
    stages: &Stages,
    y: &[f64],
    z: &[f64],
) -> Result<Start, Setback> {
    let t = stages.t;
    let mut solved = stages.solve(probe, y, z);
    // On the steep side of a knee, a miss within the tolerances may lie far from any solution.
    let is_off = match &solved {
        Ok(solved) => solved.is_off,
        Err(rejection) => matches!(rejection.trouble, Trouble::Violated { .. }),
    };
    if is_off && let Some((y, z)) = index_one::move_onto_constraints(probe, stages, y, z) {
        solved = stages.solve(probe, &y, &z).or(solved);
    }
    let stages::Solved { y, mut z, regular, direct, jacobians, .. } =
        solved.map_err(Setback::Rejected)?;
    let class = match index_one::classify(probe, t, &y, &mut z, !regular, jacobians) {
        Some(class) => class,
        None if regular => Class::HigherIndex,
        None => return Err(Setback::Undetermined { y, z }),
    };
    let indices = if class == Class::HigherIndex {
        // No stage solves for these slopes, and a short step leaves them mostly noise.
        let offsets = probe.structure.variable_offsets.iter();
        z.iter_mut().zip(offsets).filter(|(_, offset)| **offset == 0).for_each(|(z, _)| *z = 0.0);
        probe.structure.variable_indices.to_vec()
    } else {
        Vec::new()
    };
    Ok(Start { indices, direct, ..Start::of(y, z, class) })
}

/// Tells a singular point from a system that is like that everywhere, by a look beside the point.
fn undetermined(probe: &mut Probe<'_>, stages: &Stages, y: &[f64], z: &[f64]) -> Error {
    let (equation, unknown) = weakest_equation(probe, stages.t, y, z);
    let (equation, name) =
        (probe.structure.equations.name(equation), probe.structure.variables.name(unknown));
    let (y, mut z) = (search::nudged(y, 1e-3), search::nudged(z, 1e-3));
    if stages.is_regular(probe, &y, &z)
        || index_one::classify(probe, stages.t, &y, &mut z, true, None).is_some()
    {
        Error::new(
            ErrorKind::SingularPoint,
            format!("singular point: {equation} does not determine how `{name}` goes on from here"),
            "start a little way from it, or give another guess with `slope`",
        )
    } else {
        Error::new(
            ErrorKind::IndexTooHigh,
            format!(
                "hidden constraint: {equation} depends on the others in a way that leaves `{name}` undetermined or of an index above 2"
            ),
            "drop it if it is redundant, or write the constraint as an equation of its own, free of derivatives",
        )
    }
}

fn index_too_high(structure: &Structure, unknown: usize, why: Irreducible) -> Error {
    let (name, index) = (structure.variables.name(unknown), structure.variable_indices[unknown]);
    let (cause, remedy) = why.describe(&|row| structure.equations.name(row));
    let cause = format!("index too high: `{name}` has index {index}, but {cause}");
    Error::new(ErrorKind::IndexTooHigh, cause, remedy)
}
