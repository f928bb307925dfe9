//! The refusals that several methods share. `method` is the name that the user wrote.

use crate::equation::Structure;
use crate::error::Error;
use crate::system::{Class, Failure, SingularStart, Step};

/// The default `max_steps`.
const HOPELESS_STEPS: f64 = 1e7;

/// Refuses a method that has no error estimate, unless the step is fixed.
pub fn require_fixed_step(method: &str, fixed_step: Option<f64>) -> Result<f64, Error> {
    fixed_step.ok_or_else(|| {
        Error::unsuitable(
            format!("{method} has no error estimate to choose its steps by"),
            "give a `fixed_step`, or use `solve()`",
        )
    })
}

/// Refuses equations that do not determine every slope.
pub fn require_ordinary(method: &str, structure: &Structure, class: Class) -> Result<(), Error> {
    let obstacle = match class {
        Class::Ordinary => return Ok(()),
        Class::IndexOne { constraint, .. } => {
            format!("{} is a constraint", structure.equations.name(constraint))
        }
        Class::HigherIndex | Class::HiddenIndexTwo { .. } => highest_index(structure, class),
    };
    let detail = format!("{method} needs equations that determine every slope, but {obstacle}");
    Err(Error::unsuitable(detail, "use `solve()` or `Radau`"))
}

/// Refuses an index above 1.
pub fn require_index_one(method: &str, structure: &Structure, class: Class) -> Result<(), Error> {
    if !class.is_above_index_one() {
        return Ok(());
    }
    let detail =
        format!("{method} needs an index of at most 1, but {}", highest_index(structure, class));
    Err(Error::unsuitable(detail, "use `solve()` or `Radau`"))
}

/// Refuses a method that evaluates the equation at the start of a step, if that point is singular.
pub fn require_regular_start(
    method: &str,
    structure: &Structure,
    start: Option<&SingularStart>,
) -> Result<(), Error> {
    let Some(start) = start else { return Ok(()) };
    let equation = structure.equations.name(start.equation);
    Err(Error::unsuitable(
        format!("{method} cannot start where {equation} is singular"),
        "use `solve()`, `Radau` or a multistep method",
    ))
}

/// Ends a solve whose steps stiffness holds to the size of this one, if there would be no end of them.
pub fn require_an_end(method: &str, step: &Step) -> Result<(), Failure> {
    let remaining = (step.limit - step.first) / step.h;
    if remaining < HOPELESS_STEPS || remaining.is_infinite() {
        return Ok(());
    }
    let detail =
        format!("the problem is stiff, and {method} would need about {remaining:.0e} more steps");
    let error = Error::unsuitable(detail, "use `solve()` or `Radau`");
    Err(Failure::Explained { error, shrink: 0.0 })
}

/// The variable of the highest index, in words.
pub fn highest_index(structure: &Structure, class: Class) -> String {
    if let Class::HiddenIndexTwo { unknown } = class {
        return format!("`{}` has index 2", structure.variables.name(unknown));
    }
    let unknowns = structure.variable_indices.iter().enumerate().rev();
    let highest = unknowns.max_by_key(|unknown| unknown.1);
    highest.map_or_else(String::new, |(j, index)| {
        format!("`{}` has index {index}", structure.variables.name(j))
    })
}
