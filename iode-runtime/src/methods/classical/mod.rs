//! The methods of the classical papers, which [`Automatic`](super::Automatic) never chooses.

mod coefficients;
mod iteration;
mod multistep;
mod rosenbrock;
mod runge_kutta;
mod second_order;
mod starter;
mod urabe;

pub use iteration::Iteration;
pub use multistep::{LinearMultistep, PredictorCorrector, SecondDerivative};
pub use rosenbrock::Rosenbrock;
pub use runge_kutta::RungeKutta;
pub use second_order::{InverseMultistep, StormerCowell};
pub use urabe::Urabe;
