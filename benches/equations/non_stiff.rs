//! The race's equations that no test uses.

use iode::implicit_ode;

#[implicit_ode]
pub fn arenstorf(_t: f64, [x, y, u, v]: [f64; 4]) -> [f64; 4] {
    let (moon, earth) = (0.012277471, 1.0 - 0.012277471);
    let (x1, x2) = (x + moon, x - earth);
    let (s1, s2) = (x1 * x1 + y * y, x2 * x2 + y * y);
    let (g1, g2) = (earth / (s1 * s1.sqrt()), moon / (s2 * s2.sqrt()));
    [u, v, x + 2.0 * v - g1 * x1 - g2 * x2, y - 2.0 * u - g1 * y - g2 * y]
}

#[implicit_ode]
pub fn rigid(_t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
    [b * c, -a * c, -0.51 * a * b]
}
