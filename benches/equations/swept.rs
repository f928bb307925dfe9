//! Equations whose parameters are swept.

use iode::implicit_ode;

/// A member's parameters. Each lies within a factor 2 of its middle, and neighbours are far apart.
pub fn spread(middle: [f64; 3], member: usize) -> [f64; 3] {
    const STRIDES: [f64; 3] = [0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902];
    let share = |k: usize| (0.5 + member as f64 * STRIDES[k]).fract();
    std::array::from_fn(|k| middle[k] * (2.0 * share(k) - 1.0).exp2())
}

#[implicit_ode]
pub fn rober(_t: f64, [a, b, c]: [f64; 3], #[param] k: [f64; 3]) -> [f64; 3] {
    let (r1, r2, r3) = (k[0] * a, k[1] * b * c, k[2] * b * b);
    [r2 - r1, r1 - r2 - r3, r3]
}

#[implicit_ode]
pub fn vdpol(_t: f64, [x, v]: [f64; 2], #[param] mu: f64) -> [f64; 2] {
    [v, ((1.0 - x * x) * v - x) * mu]
}

/// Lotka and Volterra's prey and predators.
#[implicit_ode]
pub fn lotka(_t: f64, [x, y]: [f64; 2], #[param] k: [f64; 3]) -> [f64; 2] {
    [x * (k[0] - k[1] * y), y * (x - k[2])]
}
