//! Integers that are known while compiling.
//!
//! Whatever would overflow or panic gives `None`, and is left for the compiler to run as written.

use crate::syntax::types::IntegerType;
use syn::BinOp;

#[derive(Clone, Copy)]
pub struct Integer {
    pub value: i128,
    /// `None` while it is still open to inference.
    pub ty: Option<IntegerType>,
}

impl Integer {
    pub fn index(value: usize) -> Self {
        Self { value: value as i128, ty: IntegerType::named("usize") }
    }

    fn checked(value: i128, ty: Option<IntegerType>) -> Option<Self> {
        let fits = match ty {
            Some(ty) => (ty.min()..=ty.max()).contains(&value),
            None => i64::try_from(value).is_ok(),
        };
        fits.then_some(Self { value, ty })
    }

    pub fn negated(self) -> Option<Self> {
        Self::checked(-self.value, self.ty)
    }

    pub fn arithmetic(self, op: &BinOp, other: Self) -> Option<Self> {
        let (a, b) = (self.value, other.value);
        let shift = u32::try_from(b).ok().filter(|shift| *shift < 64);
        let value = match op {
            BinOp::Add(_) => a + b,
            BinOp::Sub(_) => a - b,
            BinOp::Mul(_) => a.checked_mul(b)?,
            BinOp::Div(_) => a.checked_div(b)?,
            BinOp::Rem(_) => a.checked_rem(b)?,
            BinOp::BitAnd(_) => a & b,
            BinOp::BitOr(_) => a | b,
            BinOp::BitXor(_) => a ^ b,
            BinOp::Shl(_) => return Self::checked(a << shift?, self.ty),
            BinOp::Shr(_) => return Self::checked(a >> shift?, self.ty),
            _ => return None,
        };
        Self::checked(value, self.ty.or(other.ty))
    }

    pub fn compare(self, op: &BinOp, other: Self) -> Option<bool> {
        let order = self.value.cmp(&other.value);
        Some(match op {
            BinOp::Lt(_) => order.is_lt(),
            BinOp::Le(_) => order.is_le(),
            BinOp::Gt(_) => order.is_gt(),
            BinOp::Ge(_) => order.is_ge(),
            BinOp::Eq(_) => order.is_eq(),
            BinOp::Ne(_) => order.is_ne(),
            _ => return None,
        })
    }

    pub fn method(self, name: &str, arguments: &[Self]) -> Option<Self> {
        let a = self.value;
        let values: Vec<i128> = arguments.iter().map(|argument| argument.value).collect();
        let ty = self.ty.or(arguments.first().and_then(|first| first.ty));
        // These need the receiver's type, which in an equation is nearly always that of an index.
        let settled = ty.or(IntegerType::named("usize"))?;
        let value = match (name, &values[..]) {
            ("abs", []) => a.abs(),
            ("signum", []) => a.signum(),
            ("pow", &[n]) => return Self::checked(a.checked_pow(n.try_into().ok()?)?, self.ty),
            ("abs_diff", &[b]) => return Self::checked((a - b).abs(), None),
            ("min", &[b]) => a.min(b),
            ("max", &[b]) => a.max(b),
            ("clamp", &[low, high]) if low <= high => a.clamp(low, high),
            ("rem_euclid", &[b]) => a.checked_rem_euclid(b)?,
            ("div_euclid", &[b]) => a.checked_div_euclid(b)?,
            ("saturating_sub", &[b]) => (a - b).clamp(settled.min(), settled.max()),
            ("wrapping_sub", &[b]) => return Self::checked(settled.wrap(a - b), Some(settled)),
            _ => return None,
        };
        Self::checked(value, ty)
    }
}
