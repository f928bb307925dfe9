//! How far the argument of each switch moves when the state moves by its tolerance.

use crate::equation::{Arguments, Reading, Structure};
use crate::output::Polynomial;
use crate::system::Probe;

/// The solver's error alone may move an argument by this many times its blur.
pub const MOST_BLURS: f64 = 4.0;
/// The slope of a polynomial is less accurate than its value over the step's size by this factor.
const SLOPE_LOSS: f64 = 10.0;

pub struct Blurs {
    /// For each switch, as last measured.
    pub sizes: Vec<f64>,
    /// The point that was last read, and its readings.
    pub readings: Vec<Reading>,
    y: Vec<f64>,
    z: Vec<f64>,
    shifted: Vec<Reading>,
}

impl Blurs {
    pub fn new(structure: &Structure) -> Self {
        let (switches, n) = (structure.switches.len(), structure.variables.len());
        let readings = vec![Reading::default(); switches];
        let (sizes, shifted) = (vec![0.0; switches], readings.clone());
        Self { sizes, readings, y: vec![0.0; n], z: vec![0.0; n], shifted }
    }

    pub fn read(&mut self, probe: &Probe<'_>, polynomial: Polynomial<'_>, t: f64) {
        polynomial.value_and_slope(t, &mut self.y, &mut self.z);
        probe.model.read_switches(probe.arguments(t, &self.y, &self.z), &mut self.readings);
    }

    /// Measures at `t` within a step of size `h`.
    pub fn measure(&mut self, probe: &Probe<'_>, polynomial: Polynomial<'_>, t: f64, h: f64) {
        self.measure_about(probe, t, h, &|y, z| polynomial.value_and_slope(t, y, z));
    }

    /// Measures at a point whose slope is exact.
    pub fn measure_at(&mut self, probe: &Probe<'_>, t: f64, state: &[f64], slope: &[f64]) {
        self.measure_about(probe, t, f64::INFINITY, &|y, z| {
            y.copy_from_slice(state);
            z.copy_from_slice(slope);
        });
    }

    fn measure_about(
        &mut self,
        probe: &Probe<'_>,
        t: f64,
        h: f64,
        point: &dyn Fn(&mut [f64], &mut [f64]),
    ) {
        let Self { sizes, readings, y, z, shifted } = self;
        point(y, z);
        probe.model.read_switches(probe.arguments(t, y, z), readings);
        sizes.fill(0.0);
        for bit in bits(y.len()) {
            point(y, z);
            shift(probe, bit, h, y, z);
            probe.model.read_switches(probe.arguments(t, y, z), shifted);
            for (size, (before, after)) in sizes.iter_mut().zip(readings.iter().zip(&*shifted)) {
                *size = size.max((after.argument - before.argument).abs());
            }
        }
    }
}

fn bits(n: usize) -> impl Iterator<Item = u32> {
    0..=n.next_power_of_two().ilog2()
}

/// Moves each unknown up or down by one bit of its position, so any two move apart once and together
/// once, and no difference or sum cancels.
fn shift(probe: &Probe<'_>, bit: u32, h: f64, y: &mut [f64], z: &mut [f64]) {
    for (j, (y, z)) in y.iter_mut().zip(z).enumerate() {
        let size = probe.tolerance(j, *y);
        let shift = if (j >> bit) & 1 == 0 { size } else { -size };
        (*y, *z) = (*y + shift, *z + SLOPE_LOSS * shift / h);
    }
}

/// Whether these `modes` change the equation at `t` by more than the blur of the state explains.
#[cold]
pub fn jumps(probe: &Probe<'_>, polynomial: Polynomial<'_>, t: f64, modes: &[f64]) -> bool {
    let change = |bit: Option<u32>| -> Vec<f64> {
        let [mut y, mut z, mut old, mut new] = [(); 4].map(|()| vec![0.0; probe.size()]);
        polynomial.value_and_slope(t, &mut y, &mut z);
        bit.into_iter().for_each(|bit| shift(probe, bit, f64::INFINITY, &mut y, &mut z));
        probe.model.residual(probe.arguments(t, &y, &z), &mut old);
        probe.model.residual(Arguments { t, y: &y, z: &z, modes }, &mut new);
        new.iter().zip(old).map(|(new, old)| new - old).collect()
    };
    let (here, nearby): (_, Vec<_>) =
        (change(None), bits(probe.size()).map(Some).map(change).collect());
    let is_explained = |(i, size): (usize, &f64)| {
        nearby.iter().any(|other| size.abs() <= MOST_BLURS * (other[i] - size).abs())
    };
    !here.iter().enumerate().all(is_explained)
}
