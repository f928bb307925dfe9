//! What sensitivities need from an equation, beyond what a solve does.

use super::Arguments;
use super::parts::{Parts, Walk};
use crate::error::{Error, ErrorKind};
use crate::numeric::chain;
use std::borrow::Cow;
use std::fmt::{Display, Write};
use std::ops::Range;

/// The most names in a message, which a long table of parts would drown.
const MOST_LISTED: usize = 40;

/// The (row, column) of each entry of a matrix that may not be zero.
pub type Pattern = &'static [(usize, usize)];

/// An equation's real parameters, flattened in order of declaration.
#[derive(Debug, Default)]
pub struct Parameters {
    /// Each field's name, its positions, and whether it takes an index.
    fields: Vec<(Cow<'static, str>, Range<usize>, bool)>,
    pub(crate) values: Vec<f64>,
}

impl Parameters {
    /// Adds a field of one number.
    pub fn number(&mut self, name: &'static str, value: f64) {
        self.add(name.into(), &[value], false);
    }

    /// Adds a field that is an array, a slice, a vector or a matrix.
    pub fn numbers(&mut self, name: &'static str, values: &[f64]) {
        self.add(name.into(), values, true);
    }

    /// Adds each number in a field that has marked structs, under its path.
    pub fn parts(&mut self, name: &'static str, value: &impl Parts) {
        struct Listing<'l>(&'l mut Parameters, String);
        impl<'a> Walk<'a> for Listing<'_> {
            fn number(&mut self, number: &f64) {
                self.0.add(self.1.clone().into(), &[*number], false);
            }

            fn within(&mut self, label: &impl Display, part: &'a (impl Parts + ?Sized)) {
                let outer = self.1.len();
                write!(self.1, "{label}").expect("a string takes any text");
                part.walk(self);
                self.1.truncate(outer);
            }
        }
        value.walk(&mut Listing(self, name.to_owned()));
    }

    fn add(&mut self, name: Cow<'static, str>, values: &[f64], indexed: bool) {
        let first = self.values.len();
        self.values.extend_from_slice(values);
        self.fields.push((name, first..self.values.len(), indexed));
    }

    /// What messages call the parameter at this position.
    pub(crate) fn name(&self, position: usize) -> String {
        match self.fields.iter().find(|field| field.1.contains(&position)) {
            Some((name, positions, true)) => format!("{name}[{}]", position - positions.start),
            Some((name, ..)) => name.to_string(),
            None => String::new(),
        }
    }

    /// Names the first parameter that is NaN as the cause of an `error` that may come of one.
    pub(crate) fn blame(&self, error: Error) -> Error {
        let position = self.values.iter().position(|value| value.is_nan());
        match position.filter(|_| error.kind() == ErrorKind::NotFinite) {
            Some(k) => error.with_remedy(format!("the parameter `{}` is NaN", self.name(k))),
            None => error,
        }
    }

    /// The positions that `k`, `k[2]`, `drug` or `pipes[3].width` stands for.
    pub(crate) fn find(&self, text: &str) -> Option<Range<usize>> {
        let is_within = |name: &str| {
            name.strip_prefix(text)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        let within =
            self.fields.iter().filter(|field| is_within(&field.0)).map(|field| field.1.clone());
        if let Some(all) = within.reduce(|first, last| first.start..last.end) {
            return Some(all);
        }
        let (name, index) = text.split_once('[').map_or((text, None), |(a, b)| (a, Some(b)));
        let (_, positions, indexed) = self.fields.iter().find(|field| field.0 == name)?;
        let index = index?.strip_suffix(']').filter(|_| *indexed)?.parse().ok()?;
        positions.clone().nth(index).map(|position| position..position + 1)
    }

    /// All that can be asked for, in words.
    pub(crate) fn listing(&self) -> String {
        let fields = self.fields.iter().filter(|field| !field.1.is_empty());
        let describe =
            |(name, positions, indexed): &(Cow<'_, str>, Range<usize>, bool)| match indexed {
                true => format!("`{name}` (`{name}[0]` to `{name}[{}]`)", positions.len() - 1),
                false => format!("`{name}`"),
            };
        let mut names: Vec<_> = fields.map(describe).collect();
        if names.len() > MOST_LISTED {
            names.splice(MOST_LISTED - 2..names.len() - 1, ["...".to_owned()]);
        }
        names.join(", ")
    }
}

/// Why a derivative is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The parameter at this position passes through code that the macro does not look into.
    Hidden(usize),
    /// The derivatives would have taken too long to compile.
    TooLarge,
    /// `F_y` leaves out terms that would make it dense.
    Dense,
}

/// A direction in which the arguments of an equation change.
#[derive(Clone, Copy, Debug)]
pub struct Direction<'a> {
    pub t: f64,
    pub y: &'a [f64],
    pub z: &'a [f64],
    /// The position of a parameter that changes at unit rate.
    pub parameter: Option<usize>,
}

/// An equation's derivatives by its parameters. It is apart from `Model` so that no code is
/// generated for it unless sensitivities are asked for.
pub trait Parametric {
    fn parameters(&self) -> Parameters;

    /// What stands in the way of the derivatives by the parameters at these positions.
    fn obstacle(&self, chosen: &[usize]) -> Option<Obstacle>;

    /// Writes the columns of `F_p` at these positions, one after the other. `work` keeps its memory
    /// from call to call.
    fn f_p(&self, at: Arguments<'_>, chosen: &[usize], work: &mut Vec<f64>, out: &mut [f64]);

    /// Writes the derivative of each switch's argument, or of something that rises with it.
    fn switch_rates(&self, at: Arguments<'_>, direction: Direction<'_>, out: &mut [f64]);

    /// Writes the derivatives of all outputs in each direction, one after the other.
    fn output_rates(&self, at: Arguments<'_>, directions: &[Direction<'_>], out: &mut [f64]);
}

/// `Parametric` as the macro emits it for an equation of fixed size.
pub trait Tables {
    /// The entries of `F_p`, sorted by column.
    const F_P: Pattern = &[];
    /// The entries of the gradients of the switches' arguments by `t`, `y`, `z` and the parameters.
    const GRADIENTS: Pattern = &[];
    /// The same for the outputs.
    const OUTPUT_GRADIENTS: Pattern = &[];
    /// The positions of the parameters whose derivatives are not known.
    const HIDDEN: &'static [usize] = &[];
    /// Whether the derivatives by the parameters were left out for their size.
    const TOO_LARGE: bool = false;

    /// Lists the real parameters.
    fn parameters(&self, _list: &mut Parameters) {}
    /// The column that these tables have for a parameter. Those of long ones are left out.
    #[inline(always)]
    fn column_of(&self, position: usize) -> Option<usize> {
        Some(position)
    }
    /// The values of [`F_P`](Self::F_P).
    fn f_p(&self, _at: Arguments<'_>, _out: &mut [f64]) {}
    /// The values of [`GRADIENTS`](Self::GRADIENTS).
    fn gradients(&self, _at: Arguments<'_>, _out: &mut [f64]) {}
    /// The values of [`OUTPUT_GRADIENTS`](Self::OUTPUT_GRADIENTS).
    fn output_gradients(&self, _at: Arguments<'_>, _out: &mut [f64]) {}
}

impl<E: Tables> Parametric for E {
    fn parameters(&self) -> Parameters {
        let mut list = Parameters::default();
        Tables::parameters(self, &mut list);
        list
    }

    fn obstacle(&self, chosen: &[usize]) -> Option<Obstacle> {
        if E::TOO_LARGE && !chosen.is_empty() {
            return Some(Obstacle::TooLarge);
        }
        let is_hidden = |k: &usize| self.column_of(*k).is_some_and(|k| E::HIDDEN.contains(&k));
        chosen.iter().copied().find(is_hidden).map(Obstacle::Hidden)
    }

    #[inline]
    fn f_p(&self, at: Arguments<'_>, chosen: &[usize], work: &mut Vec<f64>, out: &mut [f64]) {
        work.resize(E::F_P.len(), 0.0);
        Tables::f_p(self, at, work);
        out.fill(0.0);
        let mut next = 0;
        for (column, &k) in out.chunks_exact_mut(at.y.len()).zip(chosen) {
            let Some(k) = self.column_of(k) else { continue };
            // Most often each column follows the one before.
            let follows = next == 0 || E::F_P[next - 1].1 < k;
            if !follows || E::F_P.get(next).is_some_and(|entry| entry.1 < k) {
                next = E::F_P.partition_point(|entry| entry.1 < k);
            }
            while let Some(&(row, _)) = E::F_P.get(next).filter(|entry| entry.1 == k) {
                column[row] = work[next];
                next += 1;
            }
        }
    }

    fn switch_rates(&self, at: Arguments<'_>, direction: Direction<'_>, out: &mut [f64]) {
        let mut values = vec![0.0; E::GRADIENTS.len()];
        self.gradients(at, &mut values);
        apply_gradients(self, E::GRADIENTS, &values, direction, out);
    }

    fn output_rates(&self, at: Arguments<'_>, directions: &[Direction<'_>], out: &mut [f64]) {
        let mut values = vec![0.0; E::OUTPUT_GRADIENTS.len()];
        self.output_gradients(at, &mut values);
        for (out, &direction) in out.chunks_exact_mut(out.len() / directions.len()).zip(directions)
        {
            apply_gradients(self, E::OUTPUT_GRADIENTS, &values, direction, out);
        }
    }
}

fn apply_gradients(
    tables: &impl Tables,
    pattern: Pattern,
    values: &[f64],
    direction: Direction<'_>,
    out: &mut [f64],
) {
    let Direction { t, y, z, parameter } = direction;
    let (rates, parameter) = ([&[t], y, z].concat(), parameter.and_then(|k| tables.column_of(k)));
    out.fill(0.0);
    for (&(switch, column), &value) in pattern.iter().zip(values) {
        let of_parameter = || f64::from(parameter == Some(column - rates.len()));
        let rate = rates.get(column).copied().unwrap_or_else(of_parameter);
        out[switch] += chain(value, rate);
    }
}
