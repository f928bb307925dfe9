//! The recurrences of an explicit equation's Taylor series, which the macro writes as a table.
//!
//! Term `k` of any operation is linear in term `k` of its operands. All else in it is the *interior*
//! `Σ a[j] b[k - j]`, over `0 < j < k`, of a product of two series. So one run of multiply-adds
//! serves every order, given those sums and some *factors* that depend on the point alone.

/// The highest order of a series.
pub const HIGHEST_ORDER: usize = 32;

/// The registers that every equation has. Then come the values of `Model::series_factors`, term `k`
/// of each unknown, the interior of each product, and the result of each multiply-add.
pub mod register {
    /// `-0.0`, which changes nothing that it is added to.
    pub const NOTHING: usize = 0;
    /// `1.0`.
    pub const ONE: usize = 1;
    /// `-1.0`.
    pub const MINUS_ONE: usize = 2;
    /// Term `k` of the time.
    pub const TIME: usize = 3;
    /// `k` over the series' unit of time, which differentiates term `k`.
    pub const RATE: usize = 4;
    /// Its reciprocal.
    pub const PERIOD: usize = 5;
    /// The first of the values.
    pub const VALUES: usize = 6;
}

/// How term `k` of the slopes follows from term `k` of the unknowns. The lists hold registers.
#[derive(Clone, Copy, Debug)]
pub struct Recurrences {
    /// The number of values: the slopes at the point, and then the factors.
    pub values: usize,
    /// `[a, b, c]` stands for `a * b + c`.
    pub multiply_adds: &'static [[u16; 3]],
    /// Term `k` of the two sides of each product.
    pub products: &'static [[u16; 2]],
    /// Term `k` of each slope.
    pub slopes: &'static [u16],
    /// Term `k` of a multiple of each argument of a corner, a table, an exponential or a high power.
    /// Such a function can be flat where a step begins and ends, and not where its argument turns.
    pub watched: &'static [u16],
    /// What one evaluation of the equation costs, in multiplications.
    pub evaluation_cost: usize,
}

impl Recurrences {
    /// The register of the first unknown.
    #[must_use]
    pub const fn first_unknown(&self) -> usize {
        register::VALUES + self.values
    }

    /// That of the first product's interior.
    #[must_use]
    pub const fn first_interior(&self) -> usize {
        self.first_unknown() + self.slopes.len()
    }

    /// That of the first multiply-add.
    #[must_use]
    pub const fn first_result(&self) -> usize {
        self.first_interior() + self.products.len()
    }

    /// The number of registers.
    #[must_use]
    pub const fn registers(&self) -> usize {
        self.first_result() + self.multiply_adds.len()
    }
}
