//! The user's events: finding them, acting on them, and noticing when resets pile up.

use super::Segment;
use super::pile_up::Gaps;
use crate::equation::Names;
use crate::error::{Error, ErrorKind, Rounded};
use crate::numeric::least_step;
use crate::numeric::roots::{Functions, Plateaus, Root, RootSearch, refine, side};

/// Which way a function must cross zero, in the direction of the solve, for its event to fire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Crossing {
    /// From below.
    Rising,
    /// From above.
    Falling,
    /// From either side.
    Either,
}

type Function<'a> = Box<dyn FnMut(f64, &[f64]) -> f64 + Send + 'a>;
pub type Reset<'a> = Box<dyn FnMut(f64, &mut [f64]) -> Result<(), Error> + Send + 'a>;

pub enum Action<'a> {
    Mark,
    Stop,
    Reset(Reset<'a>),
}

/// An event as declared.
pub struct Trigger<'a> {
    /// Its number among the events.
    pub number: usize,
    pub crossing: Crossing,
    pub function: Function<'a>,
    pub action: Action<'a>,
}

impl Trigger<'_> {
    fn fires(&self, root: &Root) -> bool {
        self.crossing != if root.rising { Crossing::Falling } else { Crossing::Rising }
    }

    fn ends_step(&self, root: &Root) -> bool {
        self.fires(root) && !matches!(self.action, Action::Mark)
    }
}

/// Roots this many floats apart are simultaneous: two spellings of one threshold round differently.
const SIMULTANEOUS: f64 = 8.0;
/// A function that is further from zero at its root than this share of its largest value has
/// jumped. A square root, the steepest in common use, gets within 1e-8.
const JUMPED: f64 = 1e-6;
/// A function that has jumped and jumps back within this many floats has only undone the overshoot
/// of its root, as the sign of a ball's height does. That allows a rebound a thousand times as slow.
const UNDONE_WITHIN: f64 = 1e3;

/// The history of one event's firings.
#[derive(Clone, Default)]
struct History {
    /// Subtracted from the function, so that the point where it last fired counts as its zero.
    offset: f64,
    /// The function's value at its last root, before any reset.
    at_root: f64,
    gaps: Gaps,
    /// The side that it last came from, until it has left its zero again.
    came_from: f64,
    rebounded: bool,
}

pub struct Events<'a> {
    triggers: Vec<Trigger<'a>>,
    histories: Vec<History>,
    search: RootSearch,
    y: Vec<f64>,
}

struct AlongStep<'s, 'a> {
    triggers: &'s mut [Trigger<'a>],
    histories: &'s [History],
    step: Segment<'s>,
    y: &'s mut [f64],
}

impl Functions for AlongStep<'_, '_> {
    fn evaluate(&mut self, t: f64, out: &mut [f64]) {
        self.step.state_at(t, self.y);
        for ((value, trigger), history) in
            out.iter_mut().zip(&mut *self.triggers).zip(self.histories)
        {
            *value = (trigger.function)(t, self.y) - history.offset;
        }
    }

    fn ends_step(&self, root: &Root) -> bool {
        self.triggers[root.index].ends_step(root) && !self.histories[root.index].is_undone_by(root)
    }
}

/// What the events that ended a step ask for.
#[derive(Default)]
pub struct Outcome {
    pub stop: bool,
    pub reset: bool,
}

impl<'a> Events<'a> {
    pub fn new(triggers: Vec<Trigger<'a>>, n: usize, span: f64) -> Self {
        let (histories, mut search) =
            (vec![History::default(); triggers.len()], RootSearch::new(triggers.len()));
        search.plateaus = Some(Plateaus::new(triggers.len(), span));
        Self { triggers, histories, search, y: vec![0.0; n] }
    }

    pub fn can_stop(&self) -> bool {
        self.triggers.iter().any(|trigger| matches!(trigger.action, Action::Stop))
    }

    /// Finds the events of a step, and the time of the first that ends
    /// it. Events after that time are dropped. If the step `ends_in_reset`, a function with the
    /// same threshold may round to just beyond it, and would never get there.
    pub fn find(&mut self, step: Segment<'_>, ends_in_reset: bool) -> Result<Option<f64>, Error> {
        let Self { triggers, histories, search, y } = self;
        let mut along = AlongStep { triggers, histories, step, y };
        let Segment { from, to, .. } = step;
        let direction = side(to.0 - from.0);
        let overlap = if ends_in_reset { UNDONE_WITHIN * least_step(to.0) } else { 0.0 };
        search.search(&mut along, from.0, to.0 + direction * overlap);
        let beyond = search.roots.iter_mut().filter(|it| (it.time - to.0) * direction > 0.0);
        beyond.for_each(|root| root.time = to.0);
        search
            .roots
            .retain(|it| triggers[it.index].fires(it) && !histories[it.index].is_undone_by(it));
        let ending = search.roots.iter().find(|root| triggers[root.index].ends_step(root));
        let first = ending.map(|root| root.time);
        if let Some((t, index)) = search.undefined
            && first.is_none_or(|first| (first - t) * direction > 0.0)
        {
            return Err(undefined(triggers[index].number, t));
        }
        if let Some(index) = search.unresolved {
            return Err(too_fast(triggers[index].number));
        }
        self.check_rebounds()?;
        let Some(first) = first else { return Ok(None) };

        let roots = &mut self.search.roots;
        let together = SIMULTANEOUS * least_step(first);
        roots.retain(|root| (root.time - first) * direction <= together);
        let last = roots.last().map_or(first, |root| root.time);
        let group = roots.partition_point(|root| (first - root.time) * direction > together);
        roots[group..].iter_mut().for_each(|root| root.time = last);
        roots[group..].sort_unstable_by_key(|root| root.index);
        Ok(Some(last))
    }

    /// Looks for events on the straight way from the state `from` to `to`, which takes no time.
    /// Moves `to` back to the first, and tells whether there is one.
    pub fn find_at_once(&mut self, t: f64, from: &[f64], to: &mut [f64]) -> bool {
        let Self { triggers, histories, search, y } = self;
        let mut value = |index: usize, share: f64, y: &mut [f64]| {
            (0..y.len()).for_each(|j| y[j] = from[j] + share * (to[j] - from[j]));
            ((triggers[index].function)(t, y) - histories[index].offset) * search.sides[index]
        };
        let mut roots = Vec::new();
        for index in (0..histories.len()).filter(|&index| search.sides[index] != 0.0) {
            let ends = [0.0, 1.0].map(|share| (share, value(index, share, y)));
            if ends[1].1 <= 0.0 {
                let share = refine(|it| value(index, it, y), ends[0], ends[1], f64::EPSILON);
                roots.push((share, Root { time: t, index, rising: search.sides[index] < 0.0 }));
            }
        }
        roots.retain(|(_, root)| triggers[root.index].fires(root));
        let Some(first) = roots.iter().map(|it| it.0).reduce(f64::min) else { return false };
        search.roots.clear();
        search.roots.extend(roots.iter().filter(|it| it.0 == first).map(|it| it.1));
        (0..to.len()).for_each(|j| to[j] = from[j] + first * (to[j] - from[j]));
        true
    }

    /// Whether one of the events just found stops or resets.
    pub fn acts(&self) -> bool {
        self.search.roots.iter().any(|root| self.triggers[root.index].ends_step(root))
    }

    /// The number of each.
    pub fn found(&self) -> impl Iterator<Item = usize> {
        self.search.roots.iter().map(|root| self.triggers[root.index].number)
    }

    /// Shows the time, the number and the state of each event just found.
    pub fn for_each_found(
        &mut self,
        step: Segment<'_>,
        show: &mut dyn FnMut(f64, usize, &mut [f64]),
    ) {
        for root in &self.search.roots {
            step.state_at(root.time, &mut self.y);
            show(root.time, self.triggers[root.index].number, &mut self.y);
        }
    }

    /// Carries out the events that ended the step at `t`, in order of declaration.
    pub fn act(&mut self, t: f64, y: &mut [f64], names: Names) -> Result<Outcome, Error> {
        let mut outcome = Outcome::default();
        for root in self.search.roots.iter().filter(|root| root.time == t) {
            self.histories[root.index].at_root = (self.triggers[root.index].function)(t, y);
        }
        for root in self.search.roots.iter().filter(|root| root.time == t) {
            let Trigger { number, action, .. } = &mut self.triggers[root.index];
            match action {
                Action::Mark => {}
                Action::Stop => outcome.stop = true,
                Action::Reset(reset) => {
                    self.histories[root.index].note_reset(root, *number)?;
                    reset(t, y)?;
                    outcome.reset = true;
                    if let Some(j) = crate::system::first_not_finite(y) {
                        return Err(bad_reset(*number, &names.name(j), y[j]));
                    }
                }
            }
        }
        Ok(outcome)
    }

    /// Takes up the watch at a state that was not reached by a step, so nothing has crossed.
    pub fn resume(&mut self, t: f64, y: &[f64]) {
        for (index, trigger) in self.triggers.iter_mut().enumerate() {
            let value = (trigger.function)(t, y);
            let history = &mut self.histories[index];
            let fired = self.search.roots.iter().any(|root| root.index == index && root.time == t);
            // A root lies just past the zero. If the reset left it there, that is no crossing to undo.
            let stayed = fired && value.abs() <= 4.0 * history.at_root.abs();
            let has_jumped = history.at_root.abs() > JUMPED * self.search.scales[index];
            history.offset = if stayed && !has_jumped { value } else { 0.0 };
            history.came_from = if stayed { history.came_from } else { 0.0 };
            self.search.sides[index] = side(value - history.offset);
            self.search.departures[index] = 0.0;
        }
        self.search.roots.clear();
    }

    fn check_rebounds(&mut self) -> Result<(), Error> {
        for (index, history) in self.histories.iter_mut().enumerate() {
            let departure = self.search.departures[index];
            if history.came_from == 0.0 || departure == 0.0 {
                continue;
            }
            let rebounded = departure == std::mem::take(&mut history.came_from);
            if history.rebounded && !rebounded && history.gaps.are_fading() {
                return Err(history.gaps.accumulation(self.triggers[index].number));
            }
            history.rebounded = rebounded;
        }
        Ok(())
    }
}

impl History {
    fn is_undone_by(&self, root: &Root) -> bool {
        let is_back = self.came_from == if root.rising { 1.0 } else { -1.0 };
        let is_soon = |last: f64| (root.time - last).abs() <= UNDONE_WITHIN * least_step(last);
        is_back && self.gaps.last_time.is_some_and(is_soon)
    }

    fn note_reset(&mut self, root: &Root, number: usize) -> Result<(), Error> {
        self.came_from = if root.rising { -1.0 } else { 1.0 };
        self.gaps.note(root.time, number)
    }
}

fn undefined(index: usize, t: f64) -> Error {
    Error::new(
        ErrorKind::NotFinite,
        format!(
            "not finite: the function of event {index} gives NaN from about t = {}",
            Rounded(t)
        ),
        "write it so that it is defined along the whole solution",
    )
}

fn too_fast(index: usize) -> Error {
    Error::new(
        ErrorKind::NoProgress,
        format!(
            "no progress: the function of event {index} swings about zero too often in one step"
        ),
        "give a `max_step` if it does oscillate so fast, or move its threshold out of the rounding noise",
    )
}

pub fn bad_reset(index: usize, name: &str, value: f64) -> Error {
    Error::new(
        ErrorKind::NotFinite,
        format!("not finite: the reset of event {index} set `{name}` to {value}"),
        "make it give a finite state",
    )
}
