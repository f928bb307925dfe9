//! What the macro and the runtime of `iode` share. Depend on that crate instead.
//!
//! The macro analyses an equation whose size it can see, and the runtime any other.

mod irreducible;
mod matching;
mod pryce;
pub mod series;
mod signature;

pub use irreducible::{Irreducible, MAX_SUPPLIED_ORDER};
pub use pryce::{MAX_OFFSET, Offsets, Singular, analyse};
pub use signature::Signature;

/// How `F` relates to the function `f` that the user wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `F = f(t, y) - z`. An equation written in another form is passed on as this one when each
    /// row `i` just sets `z[i]` equal to something free of `z`.
    Explicit,
    /// `F = f(t, y, z) - z`.
    FixedPoint,
    /// `F = f(t, y, z)`, which is `lhs - rhs` for an equality.
    Residual,
}

/// How the value of a switch follows from its argument `a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SwitchKind {
    /// 1 for `a > 0` and 0 for `a < 0`; either at 0, as the user's comparison has it.
    Sign,
    /// `a.floor()`.
    Floor,
    /// `a.ceil()`.
    Ceil,
    /// `a.trunc()`.
    Trunc,
    /// The nearest integer, with either rule for ties.
    Round,
    /// The edge of a domain, which is `a >= 0`. While its mode is 1, `a` is clamped there. Like
    /// those below it never jumps: its value is NaN, and so is `a` while it is dead.
    Boundary,
    /// `a` is under a root. Within its mode of zero, the root is a straight line.
    Root,
    /// A corner at `a = 0`.
    Corner,
    /// `a` is a factor of a denominator. It counts as timed only if it is the time itself.
    Pole,
    /// A smooth term may bend or peak sharply at `a = 0`.
    Centre,
    /// `a` is the argument of an exponential or a sigmoid, which makes a pulse of a crest in it.
    Steep,
    /// `a` is a smooth term in time alone, which may have narrow features.
    Forcing,
}

impl SwitchKind {
    /// Whether the equation may jump there. Such switches are listed first.
    #[must_use]
    pub const fn jumps(self) -> bool {
        matches!(self, Self::Sign | Self::Floor | Self::Ceil | Self::Trunc | Self::Round)
    }

    /// Whether the equation reads its mode. The others are *landmarks*, which are listed last.
    #[must_use]
    pub const fn has_mode(self) -> bool {
        self.jumps() || matches!(self, Self::Boundary | Self::Root)
    }
}

/// What messages call the equation at `position` among those that the user wrote. `unknown` is the
/// name of what it gives the derivative of this `order` of, if it is written that way.
#[must_use]
pub fn equation_name(position: usize, unknown: Option<&str>, order: usize) -> String {
    let purpose = unknown.map(|name| format!(" (for `{name}{}`)", "'".repeat(order)));
    format!("equation {}{}", position + 1, purpose.unwrap_or_default())
}

/// What messages call the row that makes `rate` the derivative of a second-order unknown.
#[must_use]
pub fn definition_name(rate: &str) -> String {
    format!("the definition of `{rate}`")
}
