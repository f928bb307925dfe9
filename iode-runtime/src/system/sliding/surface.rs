//! A surface on which the equation jumps, with all the switches that lie on it.

use crate::equation::{Reading, SwitchKind};

/// A value of a switch's argument at which its mode changes.
#[derive(Clone, Copy)]
pub struct Threshold {
    pub at: f64,
    pub below: f64,
    pub above: f64,
}

impl Threshold {
    pub fn nearest(kind: SwitchKind, argument: f64) -> Self {
        let whole = argument.round();
        let (at, below) = match kind {
            SwitchKind::Floor => (whole, whole - 1.0),
            SwitchKind::Ceil => (whole, whole),
            SwitchKind::Trunc if argument > 0.0 => (whole.max(1.0), whole.max(1.0) - 1.0),
            SwitchKind::Trunc => (whole.min(-1.0), whole.min(-1.0)),
            SwitchKind::Round => (argument.floor() + 0.5, argument.floor()),
            _ => (0.0, 0.0),
        };
        Self { at, below, above: below + 1.0 }
    }
}

/// One of the ways in which a surface is written, as `v > 0.0` and `v.signum()` are two.
#[derive(Clone)]
pub struct Spelling {
    pub switch: usize,
    pub threshold: Threshold,
    /// Its mode on each side of the surface; NaN where its argument stays on the threshold.
    pub modes: [f64; 2],
    /// The rate of its argument over that of the surface's first.
    pub scale: f64,
}

impl Spelling {
    /// A reading that keeps the mode of side 0 for as long as `inside` is positive.
    pub fn reading(&self, inside: f64) -> Reading {
        let (Threshold { at, below, above }, mode) = (self.threshold, self.modes[0]);
        let (argument, other) =
            if mode == below { (at - inside, above) } else { (at + inside, below) };
        Reading { argument, value: if inside > 0.0 || mode.is_nan() { mode } else { other } }
    }
}

#[derive(Clone)]
pub struct Surface {
    /// In the order of the switches. Side 1 is where the first is above its threshold.
    pub spellings: Vec<Spelling>,
}

impl Surface {
    /// The switch whose argument stands for the surface.
    pub fn switch(&self) -> usize {
        self.spellings[0].switch
    }

    /// How far that argument is from its threshold.
    pub fn offset(&self, readings: &[Reading]) -> f64 {
        readings[self.switch()].argument - self.spellings[0].threshold.at
    }

    pub fn hold(&self, side: usize, modes: &mut [f64]) {
        self.spellings.iter().for_each(|it| modes[it.switch] = it.modes[side]);
    }
}
