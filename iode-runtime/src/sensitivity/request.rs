//! What the user asks for, and the requests that are refused.

use super::hook;
use crate::equation::{Equation, Obstacle, Parameters, Parametric, Sharing, Solved, Structure};
use crate::error::Error;
use crate::methods::admission::highest_index;
use crate::methods::radau::reduction;
use crate::settings::Settings;
use crate::system::{Class, Hook, System};

#[derive(Clone, Debug, Default)]
pub struct Wanted {
    pub dy_dp: bool,
    /// The parameters by name; none for all of them.
    pub names: Option<Vec<String>>,
    pub dy_dy0: bool,
    /// The first columns at the start, where the initial state depends on the parameters.
    pub start: Vec<f64>,
}

type Maker<E> = fn(&mut System<E>, &Wanted, &Settings) -> Result<Box<dyn Hook<E>>, Error>;

pub struct Request<E: Equation> {
    pub wanted: Wanted,
    pub make: Maker<Solved<E>>,
}

impl<E: Equation> Default for Request<E> {
    /// This is what has the code for sensitivities compiled for `E`.
    fn default() -> Self {
        let make: Maker<Solved<E>> = |system, wanted, settings| {
            E::Storage::expose_parameters::<E>(&mut system.equation);
            if const { E::STRUCTURE.is_reducible() } {
                system.reduction = Some(reduction::<E>());
            }
            hook(system, wanted, settings)
        };
        Self { wanted: Wanted::default(), make }
    }
}

impl Wanted {
    /// The positions of the parameters that get a column.
    pub fn choose(&self, equation: &dyn Parametric, all: &Parameters) -> Result<Vec<usize>, Error> {
        let mut chosen = Vec::new();
        if self.dy_dp && self.names.is_none() {
            chosen.extend(0..all.values.len());
        }
        for name in self.names.iter().flatten() {
            chosen.extend(all.find(name).ok_or_else(|| unknown(name, all))?);
        }
        match equation.obstacle(&chosen) {
            None => Ok(chosen),
            Some(Obstacle::Hidden(k)) => Err(hidden(&all.name(k))),
            Some(Obstacle::Dense) => Err(Error::no_sensitivities(
                "they need the whole Jacobian, which a sum over many unknowns makes dense",
                "make each such sum an unknown of its own, with an equation that defines it",
            )),
            Some(Obstacle::TooLarge) => Err(Error::no_sensitivities(
                "the equation's derivatives by its parameters are too large to compile",
                "write it on slices, or turn the parameters that are not fitted into constants",
            )),
        }
    }
}

pub fn hidden(name: &str) -> Error {
    Error::no_sensitivities(
        format!("`{name}` passes through code that the macro does not look into"),
        "mark the function that takes it `#[differentiable]`, or choose other parameters with `with_dy_dp_of`",
    )
}

fn unknown(name: &str, all: &Parameters) -> Error {
    let remedy = match all.listing() {
        listing if listing.is_empty() => "declare it with `#[param]`".to_owned(),
        listing => format!("choose among {listing}"),
    };
    Error::invalid(format!("the equation has no real parameter `{name}`"), remedy)
}

/// For an index that is not reduced.
pub fn above_index_one(structure: &Structure, class: Class) -> Error {
    let (cause, remedy) = match structure.irreducible.filter(|_| !class.is_hidden()) {
        Some(why) => why.describe(&|row| structure.equations.name(row)),
        None => (
            "the structure does not show its constraint".to_owned(),
            "write the constraint as an equation of its own, free of derivatives",
        ),
    };
    Error::no_sensitivities(format!("{}, but {cause}", highest_index(structure, class)), remedy)
}

pub fn across_reset() -> Error {
    Error::no_sensitivities(
        "the derivative of a closure that resets the state is not known",
        "write the change in the equation, with `#[when]`",
    )
}

pub fn across_leap() -> Error {
    Error::no_sensitivities(
        "a rate is infinite here, and the time is too coarse to follow its derivatives",
        "count the time from this point",
    )
}

pub fn by_hand() -> Error {
    Error::no_sensitivities("a stepper keeps none", "use `solve()` with `save_at`")
}

pub fn other_method() -> Error {
    Error::unsuitable("only Radau computes sensitivities", "use `solve()` or `Radau`")
}
