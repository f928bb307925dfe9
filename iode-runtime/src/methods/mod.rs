//! The methods, as values for [`Ivp::solve_with`](crate::Ivp::solve_with).
//!
//! [`Ivp::solve`](crate::Ivp::solve) needs none of them. A method's settings are checked when
//! solving, and one that does not fit the problem is refused with the reason.
//!
//! | for | methods |
//! |---|---|
//! | any problem | [`Automatic`], [`Radau`] |
//! | stiff problems | [`Bdf`] if they are large, [`Rodas5P`] at loose tolerances |
//! | problems that are not stiff | [`Dop853`], [`Taylor`] if they are small and smooth, [`PredictorCorrector`] |
//! | smooth problems, with the second derivative | [`Urabe`] |
//! | a fixed step, and your own coefficients | [`RungeKutta`], [`Rosenbrock`], [`LinearMultistep`], [`SecondDerivative`] |
//! | second-order equations, with a fixed step | [`StormerCowell`], [`InverseMultistep`] |

pub(crate) mod admission;
pub(crate) mod automatic;
mod bdf;
mod classical;
pub(crate) mod dop853;
mod hermite;
pub(crate) mod knee;
pub(crate) mod radau;
mod rodas;
pub(crate) mod scheme;
mod taylor;

pub use automatic::Automatic;
pub use bdf::Bdf;
pub use classical::*;
pub use dop853::Dop853;
pub use radau::Radau;
pub use rodas::Rodas5P;
pub use taylor::Taylor;

/// A method of solution. Only the types of this module are methods.
pub trait Method: scheme::Build + Clone + std::fmt::Debug + Send + Sync + 'static {}

impl<M: scheme::Build + Clone + std::fmt::Debug + Send + Sync + 'static> Method for M {}
