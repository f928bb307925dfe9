//! What a way to solve gives, read alike whether it stored a solution or was advanced by hand.

use super::adaptive::{Case, Way};
use super::{assert_near, distance};
use iode::{Error, ErrorKind, Event, Ivp, Solution, State, Stats, Stepper};
use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

pub type Problem<'a, E> = Rc<dyn Fn() -> Ivp<'a, E> + 'a>;
pub type Outcome<'a, S> = Result<Answer<'a, S>, Failure>;

/// Where a stepper halts, as shares of the span. They are not round, so as to miss the cases' jumps.
const HALTS: [f64; 4] = [0.137_1, 0.137_1, 0.553_3, 0.911_9];

/// A success. It has the methods of a [`Solution`] that a stepper can answer too.
pub struct Answer<'a, S> {
    pub way: Way,
    source: Source<'a, S>,
}

enum Source<'a, S> {
    Stored(Solution<S>),
    Stepped(Stepped<'a, S>),
}

type Replay<'a, S> = Box<dyn FnMut(f64) -> Result<S, Error> + 'a>;

struct Stepped<'a, S> {
    /// The start and each halt.
    times: Vec<f64>,
    states: Vec<S>,
    events: Vec<Event<S>>,
    stats: Stats,
    /// Advances a second stepper to a time, from the start again if it is past it.
    replay: RefCell<Replay<'a, S>>,
}

impl<'a, S: State> Answer<'a, S> {
    pub fn stored(way: Way, result: Result<Solution<S>, Error>) -> Outcome<'a, S> {
        let source = Source::Stored(result.map_err(|error| Failure { way, error })?);
        Ok(Self { way, source })
    }

    pub fn stepped<E: Case<State = S>>(ivp: Problem<'a, E>) -> Outcome<'a, S> {
        let way = Way::Stepper;
        let source = Source::Stepped(Stepped::new(ivp).map_err(|error| Failure { way, error })?);
        Ok(Self { way, source })
    }

    /// The stored solution, which every way but the stepper has.
    pub fn trajectory(&self) -> Option<&Solution<S>> {
        if let Source::Stored(solution) = &self.source { Some(solution) } else { None }
    }
}

impl Answer<'_, f64> {
    /// Checks the slope, where there is a trajectory to read it from.
    #[track_caller]
    pub fn assert_slope(&self, t: f64, exact: f64, bound: f64) {
        if let Some(solution) = self.trajectory() {
            assert_near(solution.slope_at(t).unwrap(), exact, bound);
        }
    }
}

impl<const N: usize> Answer<'_, [f64; N]> {
    /// Checks the slopes, where there is a trajectory to read them from.
    #[track_caller]
    pub fn assert_slopes(&self, t: f64, exact: [f64; N], bound: f64) {
        if let Some(solution) = self.trajectory() {
            assert_near(distance(&solution.slope_at(t).unwrap(), &exact), 0.0, bound);
        }
    }
}

/// Writes the methods that read either source.
macro_rules! readers {
    ($($name:ident($($t:ident)?) -> $output:ty = |$it:ident| $stepped:expr;)*) => {
        impl<S: State> Answer<'_, S> {$(
            pub fn $name(&self $(, $t: f64)?) -> $output {
                match &self.source {
                    Source::Stored(solution) => solution.$name($($t)?),
                    Source::Stepped($it) => $stepped,
                }
            }
        )*}
    };
}

readers! {
    times() -> &[f64] = |it| &it.times;
    states() -> &[S] = |it| &it.states;
    final_time() -> f64 = |it| it.times[it.times.len() - 1];
    final_state() -> S = |it| it.states[it.states.len() - 1].clone();
    events() -> &[Event<S>] = |it| &it.events;
    stats() -> Stats = |it| it.stats;
    at(t) -> Result<S, Error> = |it| it.replay.borrow_mut()(t);
}

impl<'a, S: State> Stepped<'a, S> {
    fn new<E: Case<State = S>>(ivp: Problem<'a, E>) -> Result<Self, Error> {
        let (start, end) = span(&format!("{:?}", ivp()));
        let mut stepper = ivp().stepper()?;
        let (mut times, mut states) = (vec![start], vec![stepper.state()]);
        let end = end.clamp(f64::MIN, f64::MAX);
        let halts = HALTS.map(|share| (1.0 - share) * start + share * end);
        for goal in halts.into_iter().filter(|&t| is_between(start, t, end)).chain([end]) {
            stepper.advance_to(goal)?;
            assert!(stepper.stopped() || stepper.time() == goal);
            if times.last() != Some(&stepper.time()) {
                times.push(stepper.time());
                states.push(stepper.state());
            }
            if stepper.stopped() {
                break;
            }
        }
        let mut second: Option<Stepper<'a, E>> = None;
        let replay = move |t| {
            let kept = second.take().filter(|it| !is_between(start, t, it.time()) && t != start);
            let stepper = second.insert(kept.map_or_else(|| ivp().stepper(), Ok)?);
            stepper.advance_to(t).map(|()| stepper.state())
        };
        let (events, stats) = (stepper.events().to_vec(), stepper.stats());
        Ok(Self { times, states, events, stats, replay: RefCell::new(Box::new(replay)) })
    }
}

fn is_between(a: f64, t: f64, b: f64) -> bool {
    a.min(b) < t && t < a.max(b)
}

/// An `Ivp` tells its span only in print.
fn span(printed: &str) -> (f64, f64) {
    let pair = printed.rsplit_once("span: (").and_then(|(_, rest)| rest.split_once(')'));
    let (start, end) = pair.and_then(|(pair, _)| pair.split_once(", ")).unwrap();
    (start.parse().unwrap(), end.parse().unwrap())
}

/// An [`Error`], and the way that met it.
#[derive(Debug)]
pub struct Failure {
    pub way: Way,
    error: Error,
}

impl Failure {
    /// Whether the way turned the problem down before its first step.
    pub fn is_refusal(&self) -> bool {
        let by_stepper = self.way == Way::Stepper && self.to_string().contains("a stepper ");
        (self.kind() == ErrorKind::UnsuitableMethod || by_stepper) && self.solution().is_none()
    }

    /// The steps so far, which every way but the stepper must have kept.
    pub fn trajectory(&self) -> Option<&Solution<Vec<f64>>> {
        (self.way != Way::Stepper).then(|| self.solution().unwrap())
    }
}

impl std::ops::Deref for Failure {
    type Target = Error;

    fn deref(&self) -> &Error {
        &self.error
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<S: State> fmt::Debug for Answer<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} at {} by {:?}", self.final_state(), self.final_time(), self.way)
    }
}
