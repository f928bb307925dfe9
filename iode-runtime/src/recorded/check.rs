//! The checks of a recording, which turn what would be a panic into an error.

use crate::error::Error;

/// The most numbers in one array, and the most rounds of a `while` loop.
const MAX_LENGTH: usize = 1 << 28;
const CHECK_SIZES: &str = "check the length of the state against the parameters";

/// A failed check.
#[derive(Debug)]
pub struct Fault(pub(super) Error);

#[doc(hidden)]
impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        fault.0
    }
}

#[cold]
pub(super) fn fault<T>(detail: String, remedy: &str) -> Result<T, Fault> {
    Err(Fault(Error::invalid(detail, remedy)))
}

/// What a position or a length must be, compared with a limit.
#[derive(Clone, Copy, Debug)]
pub enum Requirement {
    /// An index is below the length.
    Index,
    /// The end of a slice is at most the length.
    End,
    /// The start of a slice is at most its end.
    Start,
    /// Two lengths are the same.
    Length,
    /// The size of a window, a chunk or a step is not 0.
    Stride,
    /// An array is not absurdly long.
    Capacity,
}

impl Requirement {
    /// Gives `value` back. `text` is the user's code.
    ///
    /// # Errors
    /// If the requirement is not met.
    #[inline]
    pub fn check(self, value: usize, limit: usize, text: &str) -> Result<usize, Fault> {
        let holds = match self {
            Self::Index => value < limit,
            Self::End | Self::Start => value <= limit,
            Self::Length => value == limit,
            Self::Stride => value > 0,
            Self::Capacity => value <= MAX_LENGTH,
        };
        if holds { Ok(value) } else { self.refuse(value, limit, text) }
    }

    #[cold]
    fn refuse(self, value: usize, limit: usize, text: &str) -> Result<usize, Fault> {
        let problem = match self {
            Self::Index => format!("has the index {value}, but the length is {limit}"),
            Self::End => format!("reaches to {value}, but the length is {limit}"),
            Self::Start => format!("starts at {value}, after its end at {limit}"),
            Self::Length => format!("has the length {value} where {limit} is needed"),
            Self::Stride => "has a size of 0".to_owned(),
            Self::Capacity => format!("has the length {value}, above the limit of {MAX_LENGTH}"),
        };
        fault(format!("`{text}` {problem}"), CHECK_SIZES)
    }
}

/// A primitive integer, or a reference to one.
pub trait Integer {
    /// The type's name, and its least and greatest values.
    const TYPE: (&'static str, i128, i128);
    /// The value.
    fn wide(&self) -> i128;
}

impl<T: Integer> Integer for &T {
    const TYPE: (&'static str, i128, i128) = T::TYPE;

    fn wide(&self) -> i128 {
        T::wide(self)
    }
}

/// Checks `a op b`, whose source is `text`.
///
/// # Errors
/// If it overflows or divides by zero.
#[inline]
pub fn check_arithmetic<A: Integer>(
    a: &A,
    op: char,
    b: &impl Integer,
    text: &str,
) -> Result<(), Fault> {
    let (a, b, (name, least, greatest)) = (a.wide(), b.wide(), A::TYPE);
    let result = match op {
        '+' => a.checked_add(b),
        '-' => a.checked_sub(b),
        '*' => a.checked_mul(b),
        _ if b == 0 => return fault(format!("`{text}` divides by zero"), CHECK_SIZES),
        _ if b == -1 => a.checked_neg(),
        _ => Some(a),
    };
    if result.is_some_and(|result| (least..=greatest).contains(&result)) {
        return Ok(());
    }
    fault(format!("`{text}` is {a} {op} {b}, which does not fit `{name}`"), CHECK_SIZES)
}

/// Checks the count of a `while` loop's rounds.
///
/// # Errors
/// If the loop seems endless.
#[inline]
pub fn check_rounds(rounds: usize) -> Result<(), Fault> {
    if rounds <= MAX_LENGTH {
        return Ok(());
    }
    fault(
        format!("a loop of the equation has not ended after {MAX_LENGTH} rounds"),
        "check its condition",
    )
}
