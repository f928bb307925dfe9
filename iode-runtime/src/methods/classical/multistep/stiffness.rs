//! Notices that stability holds an adaptive method's steps so short that it will never finish.

use crate::error::{Error, Rounded};
use crate::linear::{Factors, Heap, Terms, dominant_mode};
use crate::methods::scheme::Step;
use crate::system::Probe;

/// Steps between two looks at the Jacobian, each of which takes a hundred solves.
const INTERVAL: usize = 1000;
/// So many looks in a row must find it stiff, so that one phase is not taken for the whole.
const LOOKS: usize = 10;
/// With fewer steps than the default `max_steps` still to go, the method may as well finish.
const HOPELESS: f64 = 1e7;
/// Accuracy keeps a step below this share of the shortest time scale that the solution shows.
const STIFF: f64 = 0.4;

#[derive(Default)]
pub struct StiffnessWatch {
    steps: usize,
    stiff_looks: usize,
}

impl StiffnessWatch {
    #[inline]
    pub fn is_due(&mut self) -> bool {
        self.steps += 1;
        self.steps.is_multiple_of(INTERVAL)
    }

    #[cold]
    pub fn look(
        &mut self,
        probe: &mut Probe<'_>,
        step: &Step,
        y: &[f64],
        z: &[f64],
    ) -> Result<(), Error> {
        let left = (step.limit - step.first) / step.h;
        let fastest =
            (left > HOPELESS && left.is_finite()).then(|| fastest_mode(probe, step.first, y, z));
        let Some((rate, unknown)) = fastest.flatten().filter(|mode| mode.0 * step.h.abs() > STIFF)
        else {
            self.stiff_looks = 0;
            return Ok(());
        };
        self.stiff_looks += 1;
        if self.stiff_looks < LOOKS {
            return Ok(());
        }
        let (name, scale) = (probe.structure.variables.name(unknown), Rounded(1.0 / rate));
        let detail = format!(
            "the problem is stiff, and the time scale {scale} of `{name}` would hold the Adams formulas to {left:.0e} more steps"
        );
        Err(Error::unsuitable(detail, "use `solve()` or `Radau`"))
    }
}

/// The spectral radius of `-F_z⁻¹ F_y` by the power method, and the unknown that it moves most.
fn fastest_mode(probe: &mut Probe<'_>, t: f64, y: &[f64], z: &[f64]) -> Option<(f64, usize)> {
    let (structure, jacobians) = (probe.structure, probe.jacobians(t, y, z));
    let mut mass = Factors::<Heap, f64>::of(structure, Terms::Slopes);
    probe.stats.factorizations += 1;
    mass.factor(structure, &jacobians, 0.0, 1.0).then_some(())?;
    let mut product = vec![0.0; y.len()];
    Some(dominant_mode(&mut product.clone(), &mut [], |x, _| {
        product.fill(0.0);
        jacobians.y_entries(structure).for_each(|(i, j, value)| product[i] += value * x[j]);
        mass.solve(&mut product);
        x.copy_from_slice(&product);
    }))
}
