//! Reads the switches, and their *noise*: how far each argument moves when the state moves by its
//! tolerance.

use super::Segment;
use crate::equation::{Arguments, Reading, Structure};
use crate::system::Probe;

/// The solver's error alone may move an argument by this many times its noise: the error is only
/// estimated, and bounded in the mean over the unknowns.
pub const MOST_NOISE: f64 = 4.0;
/// The slope of a polynomial of degree about 5 is less accurate than its value over the step's size
/// by this factor.
const SLOPE_LOSS: f64 = 10.0;

/// A time, a state and a slope.
pub type At<'a> = (f64, &'a [f64], &'a [f64]);

pub struct Noise {
    /// For each switch, as last measured.
    pub sizes: Vec<f64>,
    /// At the point that was last read, and room for those at another.
    pub readings: Vec<Reading>,
    pub other: Vec<Reading>,
    y: Vec<f64>,
    z: Vec<f64>,
}

impl Noise {
    pub fn new(structure: &Structure) -> Self {
        let (switches, n) = (structure.switches.len(), structure.variables.len());
        let readings = vec![Reading::default(); switches];
        let (sizes, other) = (vec![0.0; switches], readings.clone());
        Self { sizes, readings, other, y: vec![0.0; n], z: vec![0.0; n] }
    }

    pub fn read(&mut self, probe: &Probe<'_>, step: Segment<'_>, t: f64) {
        step.point_at(t, &mut self.y, &mut self.z);
        probe.model.read_switches(probe.arguments(t, &self.y, &self.z), &mut self.readings);
    }

    /// The same without regard to the ends, for readings that must share their rounding.
    pub fn read_polynomial(&mut self, probe: &Probe<'_>, step: Segment<'_>, t: f64) {
        self.read(probe, Segment { from: (f64::NAN, step.from.1), ..step }, t);
    }

    #[inline(always)]
    pub fn read_with(&mut self, probe: &Probe<'_>, (t, y, z): At<'_>, modes: &[f64]) {
        probe.model.read_switches(Arguments { t, y, z, modes }, &mut self.readings);
    }

    /// Reads at a point, and into `other` where its slope would take the state in this `time`.
    pub fn read_here_and_ahead(&mut self, probe: &Probe<'_>, at @ (t, y, z): At<'_>, time: f64) {
        self.y.iter_mut().enumerate().for_each(|(j, ahead)| *ahead = y[j] + time * z[j]);
        probe.model.read_switches(probe.arguments(t, &self.y, z), &mut self.other);
        self.read_with(probe, at, probe.modes);
    }

    /// Reads and measures at `t` within a step.
    pub fn measure(&mut self, probe: &Probe<'_>, step: Segment<'_>, t: f64) {
        self.measure_about(probe, t, step.to.0 - step.from.0, &|y, z| step.point_at(t, y, z));
    }

    /// Reads and measures at a point whose slope is exact.
    pub fn measure_at(&mut self, probe: &Probe<'_>, (t, state, slope): At<'_>) {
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
        let Self { sizes, readings, other, y, z } = self;
        point(y, z);
        probe.model.read_switches(probe.arguments(t, y, z), readings);
        sizes.fill(0.0);
        for bit in bits(y.len()) {
            point(y, z);
            shift(probe, bit, h, y, z);
            probe.model.read_switches(probe.arguments(t, y, z), other);
            for (size, (before, after)) in sizes.iter_mut().zip(readings.iter().zip(&*other)) {
                *size = size.max((after.argument - before.argument).abs());
            }
        }
    }

    /// Whether the argument of switch `k` reads unknown `j`, at the point that was last read.
    pub fn is_moved_by(&mut self, probe: &Probe<'_>, t: f64, k: usize, j: usize) -> bool {
        let Self { readings, other, y, z, .. } = self;
        let kept = y[j];
        y[j] += probe.tolerance(j, kept);
        probe.model.read_switches(probe.arguments(t, y, z), other);
        y[j] = kept;
        other[k].argument != readings[k].argument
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

/// Whether the equation differs between two sets of modes by more than noise explains.
#[cold]
pub fn changes_equation(probe: &Probe<'_>, (t, y, z): At<'_>, modes: [&[f64]; 2]) -> bool {
    let change = |bit: Option<u32>| -> Vec<f64> {
        let [mut y, mut z, mut old, mut new] = [y, z, y, y].map(<[f64]>::to_vec);
        bit.into_iter().for_each(|bit| shift(probe, bit, f64::INFINITY, &mut y, &mut z));
        probe.model.residual(Arguments { t, y: &y, z: &z, modes: modes[0] }, &mut old);
        probe.model.residual(Arguments { t, y: &y, z: &z, modes: modes[1] }, &mut new);
        new.iter().zip(old).map(|(new, old)| new - old).collect()
    };
    let (here, nearby): (_, Vec<_>) =
        (change(None), bits(probe.size()).map(Some).map(change).collect());
    // A branch that has no value beyond its edge, as a root has none, shows no jump.
    let is_explained = |(i, size): (usize, &f64)| {
        size.is_nan() || nearby.iter().any(|it| size.abs() <= MOST_NOISE * (it[i] - size).abs())
    };
    !here.iter().enumerate().all(is_explained)
}
