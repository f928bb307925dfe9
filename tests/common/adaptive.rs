//! Runs a problem in every way: with `.solve()`, a stepper and a sweep, and with each adaptive method.
//!
//! ```ignore
//! for answer in solutions(|| tight(DECAY, (0.0, 1.0), 1.0)) { .. }
//! for answer in every_way(ivp).refused_by(NEED_SLOPES).solutions() { .. }
//! for failure in three_ways(ivp).errors(ErrorKind::SingularPoint) { .. }
//! ```
//!
//! Each way compiles a solver for each equation. `IODE_WAYS=solve,sweep cargo test ..` builds and
//! runs those ways alone.

use super::answer::{Answer, Failure, Outcome, Problem};
use iode::{Equation, ErrorKind, Ivp, methods, solve_many};
use std::fmt::Debug;
use std::rc::Rc;

/// The tolerances of the cases.
pub fn tight<E: Equation>(equation: E, span: (f64, f64), state: E::State) -> Ivp<'static, E> {
    Ivp::new(equation, span, state).rtol(1e-10).atol(1e-12)
}

/// A way to solve a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Solve,
    Stepper,
    Sweep,
    Radau,
    Bdf,
    Dop853,
    Taylor,
    Adams,
    Rodas5P,
    Urabe,
}

/// The method that refuses an equation with the slope in it.
pub const NEED_EXPLICIT: &[Way] = &[Way::Dop853];
/// Those that refuse a singular start.
pub const NEED_A_REGULAR_START: &[Way] = &[Way::Dop853, Way::Taylor, Way::Rodas5P, Way::Urabe];
/// Those that refuse an algebraic equation.
pub const NEED_SLOPES: &[Way] = &[Way::Dop853, Way::Adams, Way::Urabe];
/// Those that refuse an index above 1.
pub const NEED_INDEX_ONE: &[Way] = &[Way::Bdf, Way::Dop853, Way::Adams, Way::Rodas5P, Way::Urabe];

/// Whether there is no `list`, or it has this name between its commas.
pub const fn is_listed(list: Option<&str>, name: &str) -> bool {
    let Some(list) = list else { return true };
    let (mut rest, mut length) = (list.as_bytes(), 0);
    loop {
        if length < rest.len() && rest[length] != b',' {
            length += 1;
        } else if rest.split_at(length).0.eq_ignore_ascii_case(name.as_bytes()) {
            return true;
        } else if length == rest.len() {
            return false;
        } else {
            (rest, length) = (rest.split_at(length + 1).1, 0);
        }
    }
}

/// A test program that is run by hand reads `IODE_WAYS` again, and so can run fewer than it has.
fn is_wanted(way: Way) -> bool {
    is_listed(std::env::var("IODE_WAYS").ok().as_deref(), &format!("{way:?}"))
}

/// What the ways need of an equation.
pub trait Case: Equation + Debug + Send + 'static {}

impl<E: Equation + Debug + Send + 'static> Case for E {}

type Solver<'a, S> = Box<dyn FnOnce() -> Outcome<'a, S> + 'a>;

/// A problem and the ways to solve it, none of which has run yet.
#[must_use]
pub struct Ways<'a, S> {
    solvers: Vec<(Way, Solver<'a, S>)>,
    may_refuse: Vec<Way>,
    quiet: bool,
}

/// Adds each way. A constant condition keeps the others from being compiled.
macro_rules! add {
    ($ways:ident, $ivp:ident: $($way:ident => $outcome:expr,)*) => {$(
        if const { is_listed(option_env!("IODE_WAYS"), stringify!($way)) } {
            let $ivp = $ivp.clone();
            $ways.solvers.push((Way::$way, Box::new(move || $outcome)));
        }
    )*};
}

impl<'a, S: iode::State> Ways<'a, S> {
    fn three<E: Case<State = S>>(ivp: &Problem<'a, E>) -> Self {
        let mut ways = Self { solvers: Vec::new(), may_refuse: Vec::new(), quiet: false };
        add! { ways, ivp:
            Solve => Answer::stored(Way::Solve, ivp().solve()),
            Stepper => Answer::stepped(ivp),
            Sweep => swept(&ivp),
        }
        ways
    }

    fn every<E: Case<State = S>>(ivp: &Problem<'a, E>) -> Self {
        let mut ways = Self::three(ivp);
        let adams = || methods::PredictorCorrector::adams(5);
        add! { ways, ivp:
            Radau => Answer::stored(Way::Radau, ivp().solve_with(methods::Radau::default())),
            Bdf => Answer::stored(Way::Bdf, ivp().solve_with(methods::Bdf::default())),
            Dop853 => Answer::stored(Way::Dop853, ivp().solve_with(methods::Dop853::default())),
            Adams => Answer::stored(Way::Adams, ivp().solve_with(adams())),
            Rodas5P => Answer::stored(Way::Rodas5P, ivp().solve_with(methods::Rodas5P::default())),
            Urabe => Answer::stored(Way::Urabe, ivp().solve_with(methods::Urabe::default())),
        }
        // It refuses any other equation before the start is looked at, which needs no solver built.
        if const { E::SERIES.is_ok() } {
            add! { ways, ivp:
                Taylor => Answer::stored(Way::Taylor, ivp().solve_with(methods::Taylor::default())),
            }
        }
        ways
    }

    /// These may refuse the problem before their first step. If one takes it, it is held to the
    /// case like the rest. A stepper refuses `save_at` and sensitivities.
    pub fn refused_by(mut self, ways: &[Way]) -> Self {
        self.may_refuse.extend(ways);
        self
    }

    /// Leaves out ways that take the problem but are not made for it. Say why at the call.
    pub fn without(mut self, ways: &[Way]) -> Self {
        self.solvers.retain(|(way, _)| !ways.contains(way));
        self
    }

    /// Prints no names.
    pub fn quietly(self) -> Self {
        Self { quiet: true, ..self }
    }

    /// The outcome of each way. Its name is printed first, so a failed test shows whose it was.
    #[track_caller]
    pub fn results(self) -> impl Iterator<Item = Outcome<'a, S>> + use<'a, S> {
        assert!(!self.solvers.is_empty() || option_env!("IODE_WAYS").is_some(), "no way is left");
        let (may_refuse, case) = (self.may_refuse, std::panic::Location::caller());
        self.solvers.into_iter().filter_map(move |(way, solver)| {
            if !is_wanted(way) {
                return None;
            }
            if !self.quiet {
                println!("{way:?} at {case}");
            }
            match solver() {
                Err(failure) if failure.is_refusal() => {
                    assert!(may_refuse.contains(&way), "{case} does not name {way:?}: {failure}");
                    None
                }
                outcome => Some(outcome),
            }
        })
    }

    /// The same, where each must succeed.
    #[track_caller]
    pub fn solutions(self) -> impl Iterator<Item = Answer<'a, S>> + use<'a, S> {
        self.results().map(Result::unwrap)
    }

    /// The same, where each must fail with this kind of error.
    #[track_caller]
    pub fn errors(self, kind: ErrorKind) -> impl Iterator<Item = Failure> + use<'a, S> {
        self.results().map(move |outcome| match outcome {
            Ok(answer) => panic!("no error, but {:?}", answer.final_state()),
            Err(failure) => {
                assert_eq!(failure.kind(), kind, "{failure}");
                failure
            }
        })
    }
}

/// `.solve()`, a stepper and a sweep, with the default method.
pub fn three_ways<'a, E: Case>(ivp: impl Fn() -> Ivp<'a, E> + 'a) -> Ways<'a, E::State> {
    Ways::three::<E>(&(Rc::new(ivp) as _))
}

/// Those three, and each adaptive method.
pub fn every_way<'a, E: Case>(ivp: impl Fn() -> Ivp<'a, E> + 'a) -> Ways<'a, E::State> {
    Ways::every::<E>(&(Rc::new(ivp) as _))
}

/// The solutions of a problem that no way refuses.
#[track_caller]
pub fn solutions<'a, E: Case>(
    ivp: impl Fn() -> Ivp<'a, E> + 'a,
) -> impl Iterator<Item = Answer<'a, E::State>> {
    every_way(ivp).solutions()
}

/// The errors of a problem that no way refuses.
#[track_caller]
pub fn errors<'a, E: Case>(
    kind: ErrorKind,
    ivp: impl Fn() -> Ivp<'a, E> + 'a,
) -> impl Iterator<Item = Failure> {
    every_way(ivp).errors(kind)
}

/// Solves the problem among members that take other steps, keep other output, and leave their lanes
/// early. On one thread they all share a chunk.
fn swept<'a, E: Case>(ivp: &Problem<'a, E>) -> Outcome<'a, E::State> {
    let members = [
        ivp().max_step(1e-9).max_steps(5),
        ivp().rtol(1e-2).atol(1e-2).save_final().max_steps(20),
        ivp(),
        ivp().rtol(f64::NAN),
        ivp().first_step(1e-5).save_final().max_steps(20),
    ];
    let pool = rayon_core::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    Answer::stored(Way::Sweep, pool.install(|| solve_many(members)).swap_remove(2))
}
