//! Why the index of an equation cannot be reduced.

/// The highest derivative of a loop that converges, and of a function on dual numbers, whose cost
/// doubles with each.
pub const MAX_SUPPLIED_ORDER: usize = 3;

/// Why the time derivatives of an equation's constraints and of their Jacobians are not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Irreducible {
    /// Its loops stay loops, so the macro does not know which rows are constraints.
    Looped,
    /// They would take too long to compile.
    TooLarge,
    /// This row calls a function that has only the one `derivative` that was given for it.
    ByHand(usize),
    /// This row needs more than [`MAX_SUPPLIED_ORDER`] derivatives of a generic function or of a loop.
    Unread(usize),
}

impl Irreducible {
    /// The cause and the remedy, given the names of the equations.
    pub fn describe(self, equation: &dyn Fn(usize) -> String) -> (String, &'static str) {
        match self {
            Self::Looped => (
                "the constraints of an equation whose loops stay loops are not differentiated that far".to_owned(),
                "give the state a fixed size that can be unrolled, or replace the constraints with their time derivatives",
            ),
            Self::TooLarge => (
                "the derivatives of the constraints are too large to compile".to_owned(),
                "name parts of them as unknowns of their own, or replace them with their time derivatives",
            ),
            Self::ByHand(row) => (
                format!("{} calls a function with only one `derivative`", equation(row)),
                "write that function so that `#[iode::differentiable]` can read it",
            ),
            Self::Unread(row) => (
                format!(
                    "{} needs more than {MAX_SUPPLIED_ORDER} derivatives of a generic function or of a loop that converges",
                    equation(row)
                ),
                "write the function on `f64`, or make the loop's result an unknown with an equation of its own",
            ),
        }
    }
}
