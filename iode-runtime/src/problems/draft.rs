//! A problem without its equation, for the calls that pose it again and again with changes.
//!
//! Those calls see flat numbers and trait objects, so they are compiled once for all equations.
//! Each of their functions is generic or `#[inline]`, so that only a program that calls it compiles it.

use super::given::Given;
use super::{Absolute, Ivp};
use crate::discontinuities::{Action, Declared};
use crate::driver::Driver;
use crate::equation::{Equation, Structure};
use crate::error::Error;
use crate::linear::Storage;
use crate::methods::Automatic;
use crate::methods::admission::highest_index;
use crate::output::{Labels, Solution};
use crate::sensitivity::Wanted;
use crate::settings::Settings;
use crate::system::Class;

/// Numbers, and their lengths as `Flat::lengths` gives them.
type Numbers = (Vec<f64>, [usize; 2]);

/// Solves a draft of some equation, with these sensitivities.
pub type Solver<'a> = dyn Fn(&Draft, Option<Wanted>) -> Result<Solution<Vec<f64>>, Error> + 'a;

#[derive(Clone)]
pub struct Draft {
    pub state: Numbers,
    pub slope: Option<Numbers>,
    pub atol: Numbers,
    pub settings: Settings,
    non_negative: Vec<usize>,
}

impl<E: Equation> Ivp<'_, E> {
    /// All but the equation, the marks and the sensitivities. `call` names the caller in messages.
    pub(super) fn draft(&self, call: &str) -> Result<Draft, Error> {
        let Declared { triggers, timed_resets, non_negative } = &self.declared;
        if !timed_resets.is_empty() || triggers.iter().any(|it| !matches!(it.action, Action::Mark))
        {
            return Err(Error::invalid(
                format!(
                    "`{call}` cannot see into a closure that stops the solve or resets the state"
                ),
                "write the event in the equation, with `#[when]`",
            ));
        }
        let numbers = |given: &Given<E::Storage>| (given.values.to_vec(), given.lengths);
        Ok(Draft {
            state: numbers(&self.state),
            slope: self.slope.as_ref().map(numbers),
            atol: match &self.atol {
                Absolute::All(atol) => (vec![*atol; self.state.values.len()], self.state.lengths),
                Absolute::Each(atol) => numbers(atol),
            },
            settings: self.settings.clone(),
            non_negative: non_negative.clone(),
        })
    }

    /// Whether the time appears in an event of the equation.
    pub(super) fn has_timed_events(&self) -> bool {
        self.equation.whens().is_some_and(|whens| !whens.outline().autonomous)
    }

    /// The columns of `dy_dp`: those that have been asked for by name, or else all.
    pub(super) fn columns(&self) -> Wanted {
        let names = self.request.as_ref().and_then(|request| request.wanted.names.clone());
        Wanted { dy_dp: true, names, ..Wanted::default() }
    }
}

impl Draft {
    /// Starts from `y` at the time `t` instead.
    #[inline]
    pub fn move_to(&mut self, t: f64, y: &[f64]) {
        self.settings.start = t;
        self.state.0.iter_mut().zip(y).for_each(|(value, y)| *value = *y);
    }

    pub fn pose<'a, E: Equation>(&self, equation: E) -> Ivp<'a, E> {
        let given = |(numbers, lengths): &Numbers| {
            let mut values = E::Storage::array(numbers.len(), 0.0);
            values.copy_from_slice(numbers);
            Given { values, lengths: *lengths }
        };
        Ivp {
            equation,
            state: given(&self.state),
            slope: self.slope.as_ref().map(given),
            atol: Absolute::Each(given(&self.atol)),
            settings: self.settings.clone(),
            declared: Declared { non_negative: self.non_negative.clone(), ..Declared::default() },
            observer: (),
            request: None,
        }
    }

    /// A [`Solver`].
    pub fn solve<E: Equation>(
        &self,
        equation: E,
        wanted: Option<Wanted>,
    ) -> Result<Solution<Vec<f64>>, Error> {
        let mut ivp = self.pose(equation);
        if let Some(wanted) = wanted {
            *ivp.wanted() = wanted;
        }
        let mut driver = Box::new(Driver::new(ivp.checked(false)?.0, &Automatic::default())?);
        let result = driver.run_to(self.settings.end, None);
        driver.course.finish(result, Labels::Of(E::STRUCTURE))
    }
}

/// Refuses an index above 1.
#[inline]
pub fn check_index(call: &str, structure: &Structure, class: Class) -> Result<(), Error> {
    if !class.is_above_index_one() {
        return Ok(());
    }
    Err(Error::unsuitable(
        format!("`{call}` needs an index of at most 1, but {}", highest_index(structure, class)),
        "replace the constraints with their time derivatives until the index is 1",
    ))
}
