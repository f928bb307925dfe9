//! Outside code that stays at the definition of a marked item, whose private names it may use.
//!
//! The item is read there with unknown arguments. Each stretch of outside code between values of
//! known types becomes a function, and a caller that meets the same stretch calls that.

use std::fmt;

/// The shape of one stretch: its steps, operands first.
#[derive(Clone, PartialEq, Eq)]
pub struct Piece {
    pub steps: Vec<Step>,
    /// Whether it gives an `f64`.
    pub is_number: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Step {
    /// The fingerprint of its code.
    pub code: u64,
    /// Its guard comes first.
    pub operands: Vec<Operand>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Step(usize),
    /// An argument of the piece's function.
    Input(usize),
    /// The number with these bits.
    Literal(u64),
    /// A guard that says no more than that of the whole.
    Implied,
}

impl Piece {
    pub fn parse(text: &str) -> Option<Self> {
        let operand = |word: &str| {
            let (kind, number) = word.split_at_checked(1)?;
            Some(match kind {
                "s" => Operand::Step(number.parse().ok()?),
                "i" => Operand::Input(number.parse().ok()?),
                "l" => Operand::Literal(number.parse().ok()?),
                _ => Operand::Implied,
            })
        };
        let mut parts = text.split(',');
        let is_number = parts.next()?.parse().ok()?;
        let steps = parts.map(|step| {
            let mut words = step.split(' ');
            let code = words.next()?.parse().ok()?;
            Some(Step { code, operands: words.map(operand).collect::<Option<_>>()? })
        });
        Some(Self { steps: steps.collect::<Option<_>>()?, is_number })
    }
}

impl fmt::Display for Piece {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.is_number)?;
        for step in &self.steps {
            write!(f, ",{}", step.code)?;
            step.operands.iter().try_for_each(|operand| match operand {
                Operand::Step(step) => write!(f, " s{step}"),
                Operand::Input(input) => write!(f, " i{input}"),
                Operand::Literal(bits) => write!(f, " l{bits}"),
                Operand::Implied => write!(f, " _"),
            })?;
        }
        Ok(())
    }
}
