//! Finds the surfaces that a point lies on. Switches whose arguments have parallel gradients there
//! are one surface, however they are written.

use crate::equation::{Arguments, Reading};
use crate::system::Probe;
use crate::system::sliding::{Spelling, Surface, Threshold, Written, scattered};

/// Gradients that differ in direction by less than this do so by rounding, or by the point's.
pub const PARALLEL: f64 = 1e-7;

/// The derivatives of each argument in two directions scaled as the state is, and two that are not.
fn fingerprints(probe: &Probe<'_>, written: Written<'_>, at: Arguments<'_>) -> [Vec<f64>; 4] {
    let n = at.y.len();
    [0, 1, 2, 3].map(|which| {
        let weight = |position: usize| scattered(4 * position + which);
        let size = |j: usize| if which < 2 { at.y[j].abs() + probe.floor(j) } else { 1.0 };
        let [y, z] =
            [0, n].map(|first| Vec::from_iter((0..n).map(|j| weight(first + j) * size(j))));
        written.rates(at, if which < 2 { 0.0 } else { weight(2 * n) }, &y, &z)
    })
}

/// The surfaces of the switches that `are_met`, which have these `readings`.
pub fn find(
    probe: &Probe<'_>,
    written: Written<'_>,
    at: Arguments<'_>,
    readings: &[Reading],
    are_met: &dyn Fn(usize, f64) -> bool,
) -> Vec<Surface> {
    let (switches, prints) = (&probe.structure.switches, fingerprints(probe, written, at));
    let threshold = |k: usize| Threshold::nearest(switches[k].kind, readings[k].argument);
    let watched = (0..switches.len()).filter(|&k| switches[k].kind.jumps() && !switches[k].timed);
    let mut left = Vec::from_iter(watched.filter(|&k| prints[2][k].abs() > 0.0).map(|k| {
        let offset = (readings[k].argument - threshold(k).at).abs();
        (k, offset, are_met(k, offset))
    }));
    let mut surfaces = Vec::new();
    while let Some(&(seed, offset, _)) = left.iter().find(|it| it.2) {
        let ratio = |k: usize| prints[2][k] / prints[2][seed];
        let is_same = |&mut (k, other, is_met): &mut (usize, f64, bool)| {
            let agrees = |print: &Vec<f64>| {
                (print[k] - ratio(k) * print[seed]).abs() <= PARALLEL * print[k].abs()
            };
            k == seed
                || ((is_met || other <= 2.0 * ratio(k).abs() * offset) && prints.iter().all(agrees))
        };
        let same = Vec::from_iter(left.extract_if(.., is_same).map(|it| it.0));
        let spell = |&switch: &usize| {
            let scale = prints[2][switch] / prints[2][same[0]];
            Spelling { switch, threshold: threshold(switch), modes: [f64::NAN; 2], scale }
        };
        surfaces.push(Surface { spellings: same.iter().map(spell).collect() });
    }
    [0, 1].into_iter().for_each(|side| orient(&mut surfaces, side, written, at));
    surfaces
}

/// Sets the modes for one side. One spelling may feed the next, as in `v.abs() > 0.0`, so this goes
/// on until they agree.
fn orient(surfaces: &mut [Surface], side: usize, written: Written<'_>, at: Arguments<'_>) {
    let (mut modes, any) = (at.modes.to_vec(), Vec::from_iter((0..at.y.len()).map(scattered)));
    for _ in 0..surfaces.iter().map(|it| it.spellings.len()).max().unwrap_or(0) {
        let rates =
            written.rates(Arguments { modes: &modes, ..at }, scattered(any.len()), &any, &any);
        for surface in &mut *surfaces {
            let away = rates[surface.switch()] * if side == 1 { 1.0 } else { -1.0 };
            for Spelling { switch, threshold, modes, .. } in &mut surface.spellings {
                modes[side] = match rates[*switch] / away {
                    rise if rise > 0.0 => threshold.above,
                    rise if rise < 0.0 => threshold.below,
                    _ => f64::NAN,
                };
            }
            surface.hold(side, &mut modes);
        }
    }
}
