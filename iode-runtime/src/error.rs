//! What went wrong, where, and what to try.

use std::any::Any;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// The kind of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting, the span or the initial state makes no sense.
    InvalidInput,
    /// The tolerance of a component is zero, or below what `f64` can resolve.
    ToleranceTooSmall,
    /// The method does not fit the problem.
    UnsuitableMethod,
    /// The equations' index is above 3 and cannot be reduced, or is hidden from the structural analysis.
    IndexTooHigh,
    /// No state and slope that satisfy the equations were found.
    Inconsistent,
    /// Several slopes satisfy the equations and no guess says which is meant.
    AmbiguousSlope,
    /// The equations stop determining the solution: a fold, an impasse or a pole.
    SingularPoint,
    /// An equation or an event function gave NaN or infinity.
    NotFinite,
    /// The step fell to the resolution of the time, as it does where a solution blows up.
    StepTooSmall,
    /// The implicit equations of a step of fixed size could not be solved, or Newton's method did
    /// not get from its guess to an orbit or to the solution of a boundary value problem.
    NoConvergence,
    /// Time has all but stopped advancing, as it does where a switch chatters.
    NoProgress,
    /// Resets follow each other ever faster.
    EventsAccumulate,
    /// The limit on the number of steps was reached.
    TooManySteps,
    /// The limit on stored output was reached.
    TooMuchOutput,
    /// A time lies outside the solved range.
    OutOfRange,
    /// The solution was asked for something that it was told not to keep.
    NotStored,
    /// The sensitivities that were asked for do not exist, or cannot be computed.
    NoSensitivities,
    /// A file or a stream could not be used.
    Io,
    /// There seems to be no steady state, no orbit, or no solution of a boundary value problem.
    NoSolution,
    /// A component that is declared `non_negative` is driven or set below zero.
    BelowZero,
}

/// A failure. It prints as one sentence with the cause, the time and what to try.
///
/// ```
/// # use iode::{Ivp, implicit_ode};
/// #[implicit_ode]
/// fn runaway(t: f64, y: f64) -> f64 {
///     y * y
/// }
///
/// // The solution, 1 / (1 - t), ends at t = 1.
/// let error = Ivp::new(Runaway, (0.0, 2.0), 1.0).solve().unwrap_err();
/// assert!((error.time().unwrap() - 1.0).abs() < 1e-4);
/// assert!((error.solution().unwrap().at(0.5)?[0] - 2.0).abs() < 1e-4);
/// # Ok::<(), iode::Error>(())
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    cause: String,
    remedy: String,
    time: Option<f64>,
    attachment: Option<Arc<dyn Attachment>>,
}

/// What an error carries for the modules above this one: the solution so far.
pub(crate) trait Attachment: Any + Send + Sync + RefUnwindSafe {}

impl Error {
    /// `cause` reads "label: detail"; the time goes after the label.
    #[cold]
    pub(crate) fn new(
        kind: ErrorKind,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        let (cause, remedy) = (cause.into(), remedy.into());
        Self(Box::new(Details { kind, cause, remedy, time: None, attachment: None }))
    }

    #[cold]
    pub(crate) fn invalid(detail: impl fmt::Display, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, format!("invalid input: {detail}"), remedy)
    }

    #[cold]
    pub(crate) fn unsuitable(detail: impl fmt::Display, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::UnsuitableMethod, format!("unsuitable method: {detail}"), remedy)
    }

    #[cold]
    pub(crate) fn no_sensitivities(detail: impl fmt::Display, remedy: &str) -> Self {
        Self::new(ErrorKind::NoSensitivities, format!("no sensitivities: {detail}"), remedy)
    }

    pub(crate) fn at(mut self, time: f64) -> Self {
        self.0.time = Some(time);
        self
    }

    pub(crate) fn with_remedy(mut self, remedy: String) -> Self {
        self.0.remedy = remedy;
        self
    }

    pub(crate) fn attach(mut self, attachment: impl Attachment) -> Self {
        self.0.attachment = Some(Arc::new(attachment));
        self
    }

    pub(crate) fn attachment<A: Attachment>(&self) -> Option<&A> {
        (self.0.attachment.as_deref()? as &dyn Any).downcast_ref()
    }

    /// What kind of failure this is.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The time that the solver had reached; none if it never looked at the equation.
    #[must_use]
    pub fn time(&self) -> Option<f64> {
        self.0.time
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { cause, remedy, time, .. } = &*self.0;
        match (time, cause.split_once(": ")) {
            (None, _) => write!(f, "{cause}")?,
            (Some(t), None) => write!(f, "{cause} at t = {}", Exact(*t))?,
            (Some(t), Some((label, detail))) => {
                write!(f, "{label} at t = {}: {detail}", Exact(*t))?;
            }
        }
        write!(f, "; {remedy}")
    }
}

/// `main` and `unwrap` print errors through `Debug`, so it gives the sentence and no trajectory.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} [{:?}]", self.kind())
    }
}

impl std::error::Error for Error {}

/// Lets one function use `?` both on a solve and on the files that it writes.
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let remedy = "check the path, its permissions and the space on the disk";
        Self::new(ErrorKind::Io, format!("input or output failed: {error}"), remedy)
    }
}

/// A number in a message, with every digit, and an exponent only where that is shorter.
pub(crate) struct Exact(pub f64);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-4..1e9).contains(&self.0.abs()) {
            write!(f, "{}", self.0)
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}

/// A computed number in a message, to six digits.
pub(crate) struct Rounded(pub f64);

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Exact(format!("{:.5e}", self.0).parse().unwrap_or(self.0) + 0.0).fmt(f)
    }
}
