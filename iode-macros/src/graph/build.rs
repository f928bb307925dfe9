//! Constructors that simplify, by rules that hold for every value: NaN, infinities and both zeros.
//!
//! So `x * 0`, `x + 0` and `x - x` stay as they are.

use super::{Function, Graph, Id, Op};

impl Graph {
    /// The simplified node for any `op`.
    pub fn build(&mut self, op: Op, operands: &[Id]) -> Id {
        match (op, operands) {
            (Op::Add, &[a, b]) => self.add(a, b),
            (Op::Sub, &[a, b]) => self.sub(a, b),
            (Op::Mul, &[a, b]) => self.mul(a, b),
            (Op::Div, &[a, b]) => self.div(a, b),
            (Op::Chain, &[a, b]) => self.chain(a, b),
            (Op::Neg, &[a]) => self.neg(a),
            (Op::Call(function), _) => self.call(function, operands),
            (Op::Select, &[condition, a, b]) => self.select(condition, a, b),
            (Op::Less | Op::LessEqual | Op::Equal, &[a, b]) => self.compare(op, a, b),
            (Op::SignPositive, &[a]) => match self.as_number(a) {
                Some(x) => self.truth(x.is_sign_positive()),
                None => self.intern(op, operands),
            },
            (Op::Not, &[a]) => self.not(a),
            (Op::And, &[a, b]) => self.and(a, b),
            (Op::Or, &[a, b]) => self.or(a, b),
            _ => self.intern(op, operands),
        }
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.intern(Op::Number(value.to_bits()), &[])
    }

    pub fn truth(&mut self, value: bool) -> Id {
        self.intern(Op::Truth(value), &[])
    }

    pub fn variable(&mut self, order: usize, index: usize) -> Id {
        self.intern(Op::Variable { order, index }, &[])
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.as_number(id) == Some(0.0)
    }

    fn is_exactly(&self, id: Id, value: f64) -> bool {
        self[id].op == Op::Number(value.to_bits())
    }

    /// The operand of `id`, if `id` applies `op` to it.
    fn inside(&self, op: Op, id: Id) -> Option<Id> {
        (self[id].op == op).then(|| self[id].operands[0])
    }

    fn numbers(&self, a: Id, b: Id) -> Option<(f64, f64)> {
        self.as_number(a).zip(self.as_number(b))
    }

    /// One order for the operands of a commutative operation: constants first, then by age.
    fn ordered(&self, a: Id, b: Id) -> [Id; 2] {
        let rank = |id: Id| (self.as_number(id).is_none(), self[id].facts.reads.any(), id);
        if rank(a) <= rank(b) { [a, b] } else { [b, a] }
    }

    pub fn neg(&mut self, a: Id) -> Id {
        if let Some(x) = self.as_number(a) {
            return self.number(-x);
        }
        self.inside(Op::Neg, a).unwrap_or_else(|| self.intern(Op::Neg, &[a]))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        if let Some((x, y)) = self.numbers(a, b) {
            return self.number(x + y);
        }
        for (term, other) in [(b, a), (a, b)] {
            if self.is_exactly(term, -0.0) {
                return other;
            }
            if let Some(subtracted) = self.inside(Op::Neg, term) {
                return self.intern(Op::Sub, &[other, subtracted]);
            }
        }
        self.intern(Op::Add, &self.ordered(a, b))
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        if let Some((x, y)) = self.numbers(a, b) {
            return self.number(x - y);
        }
        if self.is_exactly(b, 0.0) {
            return a;
        }
        match self.inside(Op::Neg, b) {
            Some(added) => self.add(a, added),
            None => self.intern(Op::Sub, &[a, b]),
        }
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.product(Op::Mul, a, b)
    }

    /// The product in which zero absorbs infinity and NaN. It is a plain one where that is the same.
    pub fn chain(&mut self, a: Id, b: Id) -> Id {
        if self.is_zero(a) || self.is_zero(b) {
            return self.number(0.0);
        }
        let may_absorb = |zero: Id, other: Id| {
            self.as_number(zero).is_none() && self[other].facts.unbounded && zero != other
        };
        let op = if may_absorb(a, b) || may_absorb(b, a) { Op::Chain } else { Op::Mul };
        self.product(op, a, b)
    }

    fn product(&mut self, op: Op, a: Id, b: Id) -> Id {
        if let Some((x, y)) = self.numbers(a, b) {
            return self.number(x * y);
        }
        for (factor, other) in [(a, b), (b, a)] {
            if self.is_exactly(factor, 1.0) {
                return other;
            }
            if self.is_exactly(factor, -1.0) {
                return self.neg(other);
            }
            // Signs move outward, where a sum takes them for free.
            if let Some(positive) = self.inside(Op::Neg, factor) {
                let product = self.product(op, positive, other);
                return self.neg(product);
            }
        }
        self.intern(op, &self.ordered(a, b))
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        const FRACTION_BITS: u64 = (1 << 52) - 1;
        match (self.as_number(a), self.as_number(b)) {
            (Some(x), Some(y)) => self.number(x / y),
            // The reciprocal of a power of two is exact.
            (_, Some(y)) if y.is_normal() && y.to_bits() & FRACTION_BITS == 0 => {
                let reciprocal = self.number(1.0 / y);
                self.mul(reciprocal, a)
            }
            _ => self.intern(Op::Div, &[a, b]),
        }
    }

    /// `factor * a`.
    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.number(factor);
        self.mul(factor, a)
    }

    /// `a + term`.
    pub fn offset(&mut self, a: Id, term: f64) -> Id {
        let term = self.number(term);
        self.add(a, term)
    }

    /// `numerator / a`.
    pub fn over(&mut self, numerator: f64, a: Id) -> Id {
        let numerator = self.number(numerator);
        self.div(numerator, a)
    }

    pub fn call(&mut self, function: Function, operands: &[Id]) -> Id {
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        if let (Some(fold), Some((x, y))) = (function.row().fold, self.numbers(first, last)) {
            return self.number(fold(x, y));
        }
        if matches!(function, Function::Powi | Function::Powf) {
            match self.as_number(last) {
                Some(0.0) => return self.number(1.0),
                Some(1.0) => return first,
                Some(2.0) => return self.mul(first, first),
                _ => {}
            }
        }
        self.intern(Op::Call(function), operands)
    }

    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        if let Some(truth) = self.as_truth(condition) {
            return if truth { then } else { otherwise };
        }
        if let Some(opposite) = self.inside(Op::Not, condition) {
            return self.select(opposite, otherwise, then);
        }
        let decided = |arm: Id, side: usize| match self.inside(Op::Select, arm) {
            Some(inner) if inner == condition => self[arm].operands[side],
            _ => arm,
        };
        let (then, otherwise) = (decided(then, 1), decided(otherwise, 2));
        if then == otherwise {
            then
        } else {
            self.intern(Op::Select, &[condition, then, otherwise])
        }
    }

    /// A choice between two numbers.
    pub fn select_numbers(&mut self, condition: Id, then: f64, otherwise: f64) -> Id {
        let (then, otherwise) = (self.number(then), self.number(otherwise));
        self.select(condition, then, otherwise)
    }

    /// `op` is `Less`, `LessEqual` or `Equal`.
    pub fn compare(&mut self, op: Op, a: Id, b: Id) -> Id {
        match (op, self.numbers(a, b)) {
            (Op::Less, Some((x, y))) => self.truth(x < y),
            (Op::LessEqual, Some((x, y))) => self.truth(x <= y),
            (_, Some((x, y))) => self.truth(x == y),
            _ => self.intern(op, &[a, b]),
        }
    }

    pub fn not(&mut self, a: Id) -> Id {
        if let Some(truth) = self.as_truth(a) {
            return self.truth(!truth);
        }
        self.inside(Op::Not, a).unwrap_or_else(|| self.intern(Op::Not, &[a]))
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        self.connect(Op::And, false, a, b)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        self.connect(Op::Or, true, a, b)
    }

    /// `decisive` is the value of either operand that settles the result.
    fn connect(&mut self, op: Op, decisive: bool, a: Id, b: Id) -> Id {
        for (one, other) in [(a, b), (b, a)] {
            if let Some(truth) = self.as_truth(one) {
                return if truth == decisive { one } else { other };
            }
            if self.inside(Op::Not, one) == Some(other) {
                return self.truth(decisive);
            }
        }
        if a == b { a } else { self.intern(op, &[a, b]) }
    }

    /// A choice between two conditions.
    pub fn select_conditions(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        if then == otherwise {
            return then;
        }
        let opposite = self.not(condition);
        let (first, second) = (self.and(condition, then), self.and(opposite, otherwise));
        self.or(first, second)
    }
}
