//! The events that an equation marks `#[when]`.
//!
//! A *site* is one of them in the source, and an *instance* is a site in one round of the loops
//! around it. Each instance can be run alone, so a long schedule costs no more for each dose.

use super::{Direction, Reading, Switch};
use crate::error::Error;
use crate::numeric::Interval;
use std::borrow::Cow;
use std::ops::{Index, IndexMut};

/// The layers that emitted code expects of each array: the values, and three derivatives.
const LAYERS: usize = 4;
/// A position that no parameter has.
pub const NO_PARAMETER: usize = usize::MAX / 2;

/// What is known of the events while compiling.
#[derive(Debug)]
pub struct EventOutline {
    /// In the order in which the function meets them. A short loop gives one for each round.
    pub sites: &'static [Site],
    /// The most arrays that any of them needs.
    pub arrays: usize,
    /// The parameters whose derivatives are not known.
    pub hidden: &'static [&'static str],
    /// `t` appears in none of them.
    pub autonomous: bool,
}

/// One event in the source.
#[derive(Debug)]
pub struct Site {
    /// Its position among the marks.
    pub number: usize,
    /// Its condition, for messages.
    pub text: &'static str,
    /// A key for each loop around it and then for itself, which rises through the function.
    pub places: &'static [usize],
    /// Those of its condition. An instance has a slot for each, and as many again for each further
    /// round of a loop within the condition.
    pub switches: Cow<'static, [Switch]>,
    /// If each timed switch compares `t` with a constant, the rates of the arguments: 1 or -1.
    pub rates: &'static [f64],
    /// Whether a new state may change the condition although every switch is held.
    pub jumps: bool,
    /// Whether it has switches on the state, and each is a comparison of sums of [`Term`]s, multiples
    /// of `t` and constants.
    pub is_affine: bool,
    /// Whether the condition reads `z`.
    pub reads_slope: bool,
}

impl Site {
    /// The switch that a slot is for.
    #[inline]
    pub(crate) fn switch(&self, slot: usize) -> &Switch {
        self.switches.get(slot).unwrap_or_else(|| &self.switches[slot % self.switches.len()])
    }
}

/// A multiple of one unknown, in the argument of a switch.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// The slot of the switch.
    pub slot: usize,
    /// The position of the unknown.
    pub unknown: usize,
    /// Its factor, up to the sign.
    pub weight: f64,
}

/// The modes of an instance's switches. Those beyond the end are free.
#[derive(Clone, Copy, Debug)]
pub struct Modes<'a>(&'a [f64]);

impl Index<usize> for Modes<'_> {
    type Output = f64;

    #[inline(always)]
    fn index(&self, slot: usize) -> &f64 {
        self.0.get(slot).unwrap_or(&f64::NAN)
    }
}

/// One value for each slot of an instance. Writing to a further slot adds it.
#[derive(Debug)]
pub struct Slots<T> {
    pub(crate) values: Vec<T>,
    blank: T,
}

impl<T: Copy> Slots<T> {
    pub(crate) fn new(blank: T) -> Self {
        Self { values: Vec::new(), blank }
    }

    #[inline]
    fn blank_out(&mut self, len: usize) {
        self.values.clear();
        self.values.resize(len, self.blank);
    }

    #[cold]
    fn reach(&mut self, slot: usize) {
        self.values.resize(slot + 1, self.blank);
    }
}

impl<T> Index<usize> for Slots<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, slot: usize) -> &T {
        &self.values[slot]
    }
}

impl<T: Copy> IndexMut<usize> for Slots<T> {
    #[inline(always)]
    fn index_mut(&mut self, slot: usize) -> &mut T {
        if slot >= self.values.len() {
            self.reach(slot);
        }
        &mut self.values[slot]
    }
}

/// What one run of an instance reads and writes.
#[derive(Debug)]
pub struct Scene<'a> {
    /// The position of its site.
    pub site: usize,
    /// The round of each loop around it, and then a zero.
    pub rounds: &'a [usize],
    /// The time.
    pub t: f64,
    /// The length of each of the function's arguments.
    pub size: usize,
    /// For the values and for a direction, the function's arguments after the time.
    pub inputs: [[&'a [f64]; 3]; 2],
    /// The modes of its switches.
    pub modes: Modes<'a>,
    /// The layers of each array. For assignments, the first is the state that they change.
    pub arrays: &'a mut [Vec<f64>],
}

/// The events, as the macro emits them.
///
/// # Errors
/// Each method fails where the user's code would panic.
#[allow(clippy::missing_errors_doc)]
pub trait Whens {
    /// What is known of them while compiling.
    fn outline(&self) -> &'static EventOutline {
        &EventOutline { sites: &[], arrays: 0, hidden: &[], autonomous: true }
    }
    /// Appends the `rounds` of each instance of the site.
    fn list(&self, _scene: Scene<'_>, _rounds: &mut Vec<usize>) -> Result<(), Error> {
        Ok(())
    }
    /// Reads the condition and its switches.
    fn read(&self, _: Scene<'_>, _holds: &mut bool, _: &mut Slots<Reading>) -> Result<(), Error> {
        Ok(())
    }
    /// As `Model::enclose_switches`, for a site without `rates`.
    fn enclose(&self, _: Scene<'_>, _t: Interval, _: &mut Slots<Interval>) -> Result<(), Error> {
        Ok(())
    }
    /// Appends the terms of a site that `is_affine`.
    fn terms(&self, _scene: Scene<'_>, _terms: &mut Vec<Term>) -> Result<(), Error> {
        Ok(())
    }
    /// Carries out the assignments.
    fn assign(&self, _scene: Scene<'_>) -> Result<(), Error> {
        Ok(())
    }
    /// Gives the rates of the switches' arguments, with the time at the rate `dt` and the `chosen`
    /// parameter at unit rate.
    fn read_tangent(
        &self,
        _scene: Scene<'_>,
        _dt: f64,
        _chosen: usize,
        _rates: &mut Slots<f64>,
    ) -> Result<(), Error> {
        Ok(())
    }
    /// Carries out the assignments, on the state and on its rate.
    fn assign_tangent(&self, _scene: Scene<'_>, _dt: f64, _chosen: usize) -> Result<(), Error> {
        Ok(())
    }
}

/// A site in one round of its loops, with its switches held.
#[derive(Clone, Copy)]
pub struct Instance<'a> {
    pub site: usize,
    pub rounds: &'a [usize],
    pub modes: &'a [f64],
}

/// An instance whose condition has turned true.
#[derive(Clone, Copy)]
pub struct Firing<'a> {
    pub instance: Instance<'a>,
    /// The slot of the switch that has reached its edge, unless a jump has turned it.
    pub cause: Option<usize>,
}

/// The time, the unknowns and their slopes.
pub type Moment<'a> = (f64, &'a [f64], &'a [f64]);

/// Runs instances, and owns the memory for that.
pub struct Runner {
    /// The length of each of the function's arguments, and of the state.
    size: usize,
    state_len: usize,
    arrays: Vec<Vec<f64>>,
    zeros: Vec<f64>,
    /// Those of the last `read`.
    pub readings: Slots<Reading>,
}

impl Runner {
    pub fn new(outline: &EventOutline, state_len: usize, second_order: bool) -> Self {
        Self {
            size: if second_order { state_len / 2 } else { state_len },
            state_len,
            arrays: vec![Vec::new(); LAYERS * outline.arrays],
            zeros: Vec::new(),
            readings: Slots::new(Reading { argument: f64::NAN, value: f64::NAN }),
        }
    }

    #[inline(always)]
    fn arguments<'a>(&self, y: &'a [f64], z: &'a [f64]) -> [&'a [f64]; 3] {
        let (size, len) = (self.size, self.state_len);
        if size == len {
            [&y[..len], &z[..len], &[]]
        } else {
            [&y[..size], &y[size..len], &z[size..len]]
        }
    }

    #[inline(always)]
    fn scene<'a>(
        &'a mut self,
        Instance { site, rounds, modes }: Instance<'a>,
        t: f64,
        inputs: [[&'a [f64]; 3]; 2],
    ) -> (Scene<'a>, &'a mut Slots<Reading>) {
        let (size, modes, arrays) = (self.size, Modes(modes), &mut self.arrays[..]);
        (Scene { site, rounds, t, size, inputs, modes, arrays }, &mut self.readings)
    }

    pub fn list(
        &mut self,
        whens: &dyn Whens,
        site: usize,
        out: &mut Vec<usize>,
    ) -> Result<(), Error> {
        let all = Instance { site, rounds: &[], modes: &[] };
        whens.list(self.scene(all, f64::NAN, Default::default()).0, out)
    }

    /// Whether the condition holds.
    #[inline(always)]
    pub fn read(
        &mut self,
        whens: &dyn Whens,
        instance: Instance<'_>,
        (t, y, z): Moment<'_>,
    ) -> Result<bool, Error> {
        let (mut holds, inputs) = (false, [self.arguments(y, z), Default::default()]);
        let (scene, readings) = self.scene(instance, t, inputs);
        readings.blank_out(instance.modes.len());
        whens.read(scene, &mut holds, readings).map(|()| holds)
    }

    /// Reads the timed switches, which need no state. The others then have no meaning.
    pub fn read_timed(&mut self, whens: &dyn Whens, instance: Instance<'_>, t: f64) {
        let mut zeros = std::mem::take(&mut self.zeros);
        zeros.resize(self.state_len, 0.0);
        _ = self.read(whens, instance, (t, &zeros, &zeros));
        self.zeros = zeros;
    }

    pub fn enclose(
        &mut self,
        whens: &dyn Whens,
        instance: Instance<'_>,
        t: Interval,
        out: &mut Slots<Interval>,
    ) -> Result<(), Error> {
        out.blank_out(instance.modes.len());
        whens.enclose(self.scene(instance, t.low, Default::default()).0, t, out)
    }

    pub fn terms(
        &mut self,
        whens: &dyn Whens,
        instance: Instance<'_>,
        (t, y, z): Moment<'_>,
        out: &mut Vec<Term>,
    ) -> Result<(), Error> {
        let inputs = [self.arguments(y, z), Default::default()];
        whens.terms(self.scene(instance, t, inputs).0, out)
    }

    fn fill(&mut self, layer: usize, values: &[f64]) {
        self.arrays[layer].clear();
        self.arrays[layer].extend_from_slice(&values[..self.state_len]);
    }

    /// The state after the assignments.
    #[inline]
    pub fn assign(
        &mut self,
        whens: &dyn Whens,
        instance: Instance<'_>,
        (t, y, z): Moment<'_>,
    ) -> Result<&[f64], Error> {
        self.fill(0, y);
        let inputs = [self.arguments(y, z), Default::default()];
        whens.assign(self.scene(instance, t, inputs).0)?;
        Ok(&self.arrays[0])
    }

    /// The rate of the argument of the switch in `slot`.
    pub fn switch_rate(
        &mut self,
        whens: &dyn Whens,
        (instance, slot): (Instance<'_>, usize),
        (t, y, z): Moment<'_>,
        along: Direction<'_>,
    ) -> Result<f64, Error> {
        let inputs = [self.arguments(y, z), self.arguments(along.y, along.z)];
        let (mut rates, chosen) = (Slots::new(0.0), along.parameter.unwrap_or(NO_PARAMETER));
        rates.blank_out(instance.modes.len());
        whens.read_tangent(self.scene(instance, t, inputs).0, along.t, chosen, &mut rates)?;
        Ok(rates[slot])
    }

    /// The rate of the state after the assignments.
    pub fn assigned_rate(
        &mut self,
        whens: &dyn Whens,
        instance: Instance<'_>,
        (t, y, z): Moment<'_>,
        along: Direction<'_>,
    ) -> Result<&[f64], Error> {
        self.fill(0, y);
        self.fill(1, along.y);
        let inputs = [self.arguments(y, z), self.arguments(along.y, along.z)];
        let chosen = along.parameter.unwrap_or(NO_PARAMETER);
        whens.assign_tangent(self.scene(instance, t, inputs).0, along.t, chosen)?;
        Ok(&self.arrays[1])
    }
}

/// Stands for a second value of the same type, in code that is compiled and never run.
pub fn another<T>(_: &T) -> T {
    unreachable!("the function leaves out its events")
}

/// The same for a value behind a reference.
pub fn unshared<'a, T: ?Sized>(_: &T) -> &'a mut T {
    unreachable!("the function leaves out its events")
}
