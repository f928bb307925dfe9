//! Runs an equation's recurrences, order by order.
//!
//! The interiors of four products are summed side by side. A short table is compiled into a loop of
//! its own, and any other is interpreted, with the same results.

use crate::equation::{Equation, Recurrences};
use crate::numeric::lanes::{Octet, Quad, Simd, unrolled, with_best_simd};
use iode_structure::series::HIGHEST_ORDER;
use iode_structure::series::register::{MINUS_ONE, NOTHING, ONE, PERIOD, RATE, TIME, VALUES};

/// The largest table that is compiled. Beyond it the sums outweigh the interpreter.
const MOST_UNKNOWNS: usize = 16;
const MOST_PRODUCTS: usize = 24;
const MOST_MULTIPLY_ADDS: usize = 96;
const MOST_REGISTERS: usize = 256;

/// The terms of four series, by order.
pub type Column = [[f64; 4]; HIGHEST_ORDER + 1];
/// Those of the left and the right sides of four products. Term 0 stays zero.
type Sides = [Octet; HIGHEST_ORDER + 1];

/// Each order as a number.
pub const COUNT: [f64; HIGHEST_ORDER + 1] = {
    let (mut count, mut k) = ([0.0; HIGHEST_ORDER + 1], 0);
    while k <= HIGHEST_ORDER {
        (count[k], k) = (k as f64, k + 1);
    }
    count
};

/// Fills in terms 1 to `order`, of series in the given unit of time.
pub type Kernel = fn(&mut Work, f64, usize);

pub struct Work {
    pub table: &'static Recurrences,
    /// With room to read the slopes in fours.
    pub registers: Vec<f64>,
    /// The unknowns, and from a new column on the watched arguments, which lack the last term.
    pub columns: Vec<Column>,
    sides: Vec<Sides>,
}

impl Work {
    pub fn new(table: &'static Recurrences) -> Self {
        let columns = table.slopes.len().div_ceil(4) + table.watched.len().div_ceil(4);
        Self {
            table,
            registers: vec![0.0; table.registers() + 3],
            columns: vec![[[0.0; 4]; HIGHEST_ORDER + 1]; columns],
            sides: vec![[Octet::ZERO; HIGHEST_ORDER + 1]; table.products.len().div_ceil(4)],
        }
    }

    /// The slopes at the point, and then the factors.
    #[inline(always)]
    pub fn values(&mut self) -> &mut [f64] {
        &mut self.registers[VALUES..self.table.first_unknown()]
    }
}

/// A table that is known while compiling.
pub trait Known {
    /// None if it is too long to compile.
    const SHORT: Option<&'static Recurrences>;
    const TABLE: &'static Recurrences = match Self::SHORT {
        Some(table) => table,
        None => &Recurrences {
            values: 0,
            multiply_adds: &[],
            products: &[],
            slopes: &[],
            watched: &[],
            evaluation_cost: 0,
        },
    };
}

impl<E: Equation> Known for E {
    const SHORT: Option<&'static Recurrences> = match E::SERIES {
        Ok(table)
            if table.slopes.len() <= MOST_UNKNOWNS
                && table.watched.len() <= MOST_UNKNOWNS
                && table.products.len() <= MOST_PRODUCTS
                && table.multiply_adds.len() <= MOST_MULTIPLY_ADDS
                && table.registers() <= MOST_REGISTERS =>
        {
            Some(table)
        }
        _ => None,
    };
}

/// A debug build compiles none for any equation.
#[inline(always)]
pub fn best<K: Known>() -> Kernel {
    if const { cfg!(debug_assertions) || K::SHORT.is_none() } {
        return interpret;
    }
    |work, unit, order| {
        with_best_simd!(simd, work = &mut *work, unit = unit => run_best::<K, _>(simd, work, unit, order));
    }
}

#[inline(always)]
fn run_best<K: Known, V: Simd>(simd: V, work: &mut Work, unit: f64, order: usize) {
    if const { V::UNROLLS } {
        run_compiled::<K, V>(simd, work, unit, order);
    } else {
        interpret(work, unit, order);
    }
}

fn interpret(work: &mut Work, unit: f64, order: usize) {
    with_best_simd!(simd, work = &mut *work, unit = unit => run_any(simd, work, unit, order));
}

/// Sets the registers for order `k`, and gives what integrates its terms.
///
/// These round differently in each step, unlike `1 / k`, whose error would make an energy drift.
#[inline(always)]
fn begin_order(registers: &mut [f64], unit: f64, k: usize, period: f64) -> f64 {
    (registers[NOTHING], registers[ONE], registers[MINUS_ONE]) = (-0.0, 1.0, -1.0);
    let time = if k == 1 { unit } else { 0.0 };
    (registers[TIME], registers[RATE], registers[PERIOD]) = (time, COUNT[k] * unit.recip(), period);
    unit / COUNT[k + 1]
}

/// The four entries of a list of registers from `first` on.
#[inline(always)]
fn four<T>(list: &[T], first: usize, read: impl Fn(&T) -> f64) -> [f64; 4] {
    let entry = |lane| if first + lane < list.len() { read(&list[first + lane]) } else { 0.0 };
    [entry(0), entry(1), entry(2), entry(3)]
}

/// Two sums for the interiors at order `k`, which begin with the term in the middle if there is one.
#[inline(always)]
fn middle<V: Simd>(simd: V, sides: &Sides, k: usize) -> [V::Quad; 2] {
    let [left, right] = simd.load(&sides[if k.is_multiple_of(2) { k / 2 } else { 0 }]);
    [left * right, simd.splat(-0.0)]
}

#[inline(always)]
fn add_pair<V: Simd>(simd: V, sums: &mut [V::Quad; 2], low: &Octet, high: &Octet) {
    let (low, high) = (simd.load(low), simd.load(high));
    *sums = [sums[0].plus_product(low[0], high[1]), sums[1].plus_product(high[0], low[1])];
}

#[inline(always)]
fn run_any<V: Simd>(simd: V, work: &mut Work, unit: f64, order: usize) {
    let Work { table, registers, columns, sides } = work;
    let (n, registers, mut integral) = (table.slopes.len(), &mut registers[..], unit);
    let (unknowns, watched) = columns.split_at_mut(n.div_ceil(4));
    for j in 0..n {
        unknowns[j / 4][1][j % 4] = registers[VALUES + j] * unit;
    }
    for k in 1..order.min(HIGHEST_ORDER) {
        integral = begin_order(registers, unit, k, integral);
        for j in 0..n {
            registers[table.first_unknown() + j] = unknowns[j / 4][k][j % 4];
        }
        let interiors = &mut registers[table.first_interior()..table.first_result()];
        for (sides, interiors) in sides.iter().zip(interiors.chunks_mut(4)) {
            let mut sums = middle(simd, sides, k);
            for high in k / 2 + 1..k - 1 {
                add_pair(simd, &mut sums, &sides[k - high], &sides[high]);
            }
            let (first, newest) = (simd.load(&sides[usize::from(k > 2)]), simd.load(&sides[k - 1]));
            let sum = (sums[0] + sums[1]).plus_product(newest[0], first[1]);
            let sum = sum.plus_product(first[0], newest[1]).to_array();
            match <&mut [f64; 4]>::try_from(&mut *interiors) {
                Ok(whole) => *whole = sum,
                Err(_) => put(interiors, 0, sum),
            }
        }
        for (&[a, b, c], result) in table.multiply_adds.iter().zip(table.first_result()..) {
            let read = |register: u16| registers[usize::from(register)];
            registers[result] = simd.mul_add(read(a), read(b), read(c));
        }
        let read = |register: &u16| registers[usize::from(*register)];
        for (i, [left, right]) in table.products.iter().enumerate() {
            let terms = &mut sides[i / 4][k];
            (terms[i % 4], terms[4 + i % 4]) = (read(left), read(right));
        }
        for (j, slope) in table.slopes.iter().enumerate() {
            unknowns[j / 4][k + 1][j % 4] = read(slope) * integral;
        }
        for (i, argument) in table.watched.iter().enumerate() {
            watched[i / 4][k][i % 4] = read(argument);
        }
    }
}

/// The rounds of a loop over a list in fours. `unrolled!` wants one at least.
const fn fours<T>(list: &[T]) -> usize {
    if list.is_empty() { 1 } else { list.len().div_ceil(4) }
}

/// The indices are constants, so the registers become the processor's own.
#[inline(always)]
fn run_compiled<K: Known, V: Simd>(simd: V, work: &mut Work, unit: f64, order: usize) {
    let table = K::TABLE;
    let (n, mut registers, mut integral) = (table.slopes.len(), [0.0; MOST_REGISTERS], unit);
    registers[..table.first_unknown()].copy_from_slice(&work.registers[..table.first_unknown()]);
    let (unknowns, watched) = work.columns.split_at_mut(n.div_ceil(4));
    let watched = &mut watched[..table.watched.len().div_ceil(4)];
    let sides = &mut work.sides[..table.products.len().div_ceil(4)];
    let mut state = [[0.0; 4]; MOST_UNKNOWNS / 4];
    unrolled!(V, q in fours(K::TABLE.slopes) => {
        state[q] = four(&registers[VALUES..VALUES + n], 4 * q, |slope| slope * unit);
        simd.quad(state[q]).store(&mut unknowns[q][1]);
    });
    // The newest terms of the products stay apart, so that no order waits for their packing.
    let mut newest = [[[0.0; 4]; 2]; MOST_PRODUCTS / 4];
    for k in 1..order.min(HIGHEST_ORDER) {
        integral = begin_order(&mut registers, unit, k, integral);
        unrolled!(V, q in fours(K::TABLE.slopes) => {
            put(&mut registers[table.first_unknown()..table.first_interior()], q, state[q]);
        });
        if const { !K::TABLE.products.is_empty() } {
            let mut sums = [[simd.splat(0.0); 2]; MOST_PRODUCTS / 4];
            unrolled!(V, q in fours(K::TABLE.products) => sums[q] = middle(simd, &sides[q], k));
            for high in k / 2 + 1..k - 1 {
                unrolled!(V, q in fours(K::TABLE.products) => {
                    add_pair(simd, &mut sums[q], &sides[q][k - high], &sides[q][high]);
                });
            }
            unrolled!(V, q in fours(K::TABLE.products) => {
                let interiors = with_newest(simd, sums[q], &newest[q], &sides[q][usize::from(k > 2)]);
                put(&mut registers[table.first_interior()..table.first_result()], q, interiors);
            });
        }
        unrolled!(V, q in fours(K::TABLE.multiply_adds) => {
            multiply_add(simd, table, &mut registers, 4 * q);
            multiply_add(simd, table, &mut registers, 4 * q + 1);
            multiply_add(simd, table, &mut registers, 4 * q + 2);
            multiply_add(simd, table, &mut registers, 4 * q + 3);
        });
        let read = |register: &u16| registers[usize::from(*register) % MOST_REGISTERS];
        if const { !K::TABLE.products.is_empty() } {
            unrolled!(V, q in fours(K::TABLE.products) => {
                newest[q][0] = four(table.products, 4 * q, |sides| read(&sides[0]));
                newest[q][1] = four(table.products, 4 * q, |sides| read(&sides[1]));
                let halves = sides[q][k].as_chunks_mut().0;
                simd.quad(newest[q][0]).store(&mut halves[0]);
                simd.quad(newest[q][1]).store(&mut halves[1]);
            });
        }
        unrolled!(V, q in fours(K::TABLE.slopes) => {
            state[q] = four(table.slopes, 4 * q, |slope| read(slope) * integral);
            simd.quad(state[q]).store(&mut unknowns[q][k + 1]);
        });
        if const { !K::TABLE.watched.is_empty() } {
            unrolled!(V, q in fours(K::TABLE.watched) => watched[q][k] = four(table.watched, 4 * q, read));
        }
    }
}

/// Writes as many of the `q`th four as there is room for.
#[inline(always)]
fn put(registers: &mut [f64], q: usize, values: [f64; 4]) {
    let mut put = |lane: usize| {
        if let Some(register) = registers.get_mut(4 * q + lane) {
            *register = values[lane];
        }
    };
    let _ = [put(0), put(1), put(2), put(3)];
}

#[inline(always)]
fn with_newest<V: Simd>(
    simd: V,
    sums: [V::Quad; 2],
    [left, right]: &[[f64; 4]; 2],
    first: &Octet,
) -> [f64; 4] {
    let older = (sums[0] + sums[1]).to_array();
    let whole = |lane: usize| {
        simd.mul_add(
            first[lane],
            right[lane],
            simd.mul_add(left[lane], first[4 + lane], older[lane]),
        )
    };
    [whole(0), whole(1), whole(2), whole(3)]
}

#[inline(always)]
fn multiply_add<V: Simd>(
    simd: V,
    table: &Recurrences,
    registers: &mut [f64; MOST_REGISTERS],
    i: usize,
) {
    if let Some(&[a, b, c]) = table.multiply_adds.get(i) {
        let read = |register: u16| registers[usize::from(register) % MOST_REGISTERS];
        registers[table.first_result() + i] = simd.mul_add(read(a), read(b), read(c));
    }
}
