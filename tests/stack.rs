//! No size of equation overflows a stack of 1 MiB, which is what Windows gives a main thread, even
//! without optimisation.

use iode::methods::{Bdf, Method, PredictorCorrector, Radau, Rodas5P, Urabe};
use iode::{Equation, Ivp, implicit_ode, solve_many};
use std::f64::consts::PI;

/// The largest size with a solver of its own. The lowest sine decays at the rate `4 k sin²(π / 66)`.
#[implicit_ode]
fn rod(_t: f64, u: [f64; 32], #[param] k: f64) -> [f64; 32] {
    std::array::from_fn(|i| {
        let left = if i == 0 { 0.0 } else { u[i - 1] };
        let right = if i == 31 { 0.0 } else { u[i + 1] };
        k * (left - 2.0 * u[i] + right)
    })
}

/// The largest whose matrices are on the stack, in the form that needs the most of them.
#[implicit_ode(residual)]
fn cubic(_t: f64, y: [f64; 10], z: [f64; 10]) -> [f64; 10] {
    std::array::from_fn(|i| z[i] + z[i].powi(3) + y[i] + y[i].powi(3))
}

/// On a thread that does a sweep's work too.
fn on_small_stack(work: impl FnOnce() + Send) {
    let pool = rayon_core::ThreadPoolBuilder::new().num_threads(1).stack_size(1 << 20);
    pool.build().unwrap().install(work);
}

fn by<E, const N: usize>(ivp: Ivp<'_, E>, method: impl Method) -> f64
where
    E: Equation<State = [f64; N]>,
{
    ivp.solve_with(method).unwrap().final_state()[N / 2]
}

/// Checks the middle component at t = 1.
fn check_every_way<E, const N: usize>(ivp: fn() -> Ivp<'static, E>, exact: f64)
where
    E: Equation<State = [f64; N]> + Send,
{
    let ways: [&(dyn Fn() -> f64 + Sync); 8] = [
        &|| ivp().solve().unwrap().final_state()[N / 2],
        &|| by(ivp().with_dy_dp(), Radau::default()),
        &|| by(ivp(), Bdf::default()),
        &|| by(ivp(), Rodas5P::default()),
        &|| by(ivp(), Urabe::default()),
        &|| by(ivp(), PredictorCorrector::adams(4)),
        &|| solve_many([ivp().rtol(1e-10)]).remove(0).unwrap().final_state()[N / 2],
        &|| {
            let mut stepper = ivp().stepper().unwrap();
            stepper.advance_to(1.0).unwrap();
            stepper.state()[N / 2]
        },
    ];
    for (k, way) in ways.into_iter().enumerate() {
        on_small_stack(|| assert!((way() - exact).abs() < 1e-4, "way {k}"));
    }
}

#[test]
fn the_largest_vectors_on_the_stack() {
    fn sine(i: usize) -> f64 {
        (PI * (i + 1) as f64 / 33.0).sin()
    }
    let fade = (-400.0 * (PI / 66.0).sin().powi(2)).exp();
    let ivp = || Ivp::new(Rod { k: 100.0 }, (0.0, 1.0), std::array::from_fn(sine));
    check_every_way(ivp, fade * sine(16));
}

#[test]
fn the_largest_matrices_on_the_stack() {
    check_every_way(|| Ivp::new(Cubic, (0.0, 1.0), [1.0; 10]).slope([-1.0; 10]), (-1f64).exp());
}
