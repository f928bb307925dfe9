//! nalgebra's fixed-size matrices and their operators. One with a single column is a vector.

use crate::graph::{Graph, Id, Sort};
use crate::syntax::Code;
use crate::syntax::lower::data::{Flow, Kind, Lowering, Value, refuse};
use crate::syntax::prelude::key_of;
use quote::{ToTokens, quote_spanned};
use syn::spanned::Spanned;
use syn::{BinOp, Ident};

/// The most rows that an outside factor of unknown type is allowed for. Beyond that, a number would
/// cost too many entries in the Jacobian.
const MAX_UNTYPED_ROWS: usize = 12;

/// Rows and columns.
pub type Size = [usize; 2];

pub struct Matrix<T = Id> {
    pub rows: usize,
    /// Column by column.
    pub entries: Vec<T>,
}

impl<T: Clone> Matrix<T> {
    pub fn from_fn([rows, columns]: Size, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        Self { rows, entries: (0..rows * columns).map(|k| entry(k % rows, k / rows)).collect() }
    }

    pub fn columns(&self) -> usize {
        self.entries.len() / self.rows.max(1)
    }

    pub fn at(&self, row: usize, column: usize) -> T {
        self.entries[column * self.rows + row].clone()
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn([self.columns(), self.rows], |i, j| self.at(j, i))
    }

    pub fn block(&self, [top, left]: Size, size: Size) -> Self {
        Self::from_fn(size, |i, j| self.at(top + i, left + j))
    }
}

impl Matrix {
    pub fn map(&self, change: impl FnMut(Id) -> Id) -> Self {
        Self { rows: self.rows, entries: self.entries.iter().copied().map(change).collect() }
    }

    pub fn zip(&self, other: &Self, mut combine: impl FnMut(Id, Id) -> Id) -> Self {
        Self::from_fn([self.rows, self.columns()], |i, j| combine(self.at(i, j), other.at(i, j)))
    }

    pub fn value(self) -> Value {
        Value::list(kind_of([self.rows, self.columns()]), self.entries.into_iter().map(Value::Real))
    }
}

impl From<Matrix<Value>> for Value {
    fn from(matrix: Matrix<Value>) -> Self {
        Self::list(kind_of([matrix.rows, matrix.columns()]), matrix.entries)
    }
}

/// Whether it is a vector or a matrix with a complex entry. Its other entries may still be real.
pub fn is_complex(value: &Value) -> bool {
    matches!(value, Value::List(Kind::Vector | Kind::Matrix(_), entries) if entries.iter().any(|it| it.struct_key().is_some()))
}

pub fn kind_of([rows, columns]: Size) -> Kind {
    if columns == 1 { Kind::Vector } else { Kind::Matrix(rows) }
}

pub fn size_of(value: &Value) -> Option<Size> {
    match value {
        Value::List(Kind::Vector, items) => Some([items.len(), 1]),
        Value::List(Kind::Matrix(rows), items) => Some([*rows, items.len() / rows.max(&1)]),
        _ => None,
    }
}

pub fn dot(graph: &mut Graph, a: &[Id], b: &[Id]) -> Id {
    a.iter().zip(b).fold(graph.number(-0.0), |sum, (&a, &b)| {
        let term = graph.mul(a, b);
        graph.add(sum, term)
    })
}

/// The position of a field such as `m12`, or of a row vector's `x`.
pub fn named_entry(rows: usize, name: &Ident) -> Option<usize> {
    match *name.to_string().as_bytes() {
        [b'm', i @ b'1'..=b'6', j @ b'1'..=b'6'] if usize::from(i - b'1') < rows => {
            Some(usize::from(j - b'1') * rows + usize::from(i - b'1'))
        }
        [letter] if rows == 1 => b"xyzwab".iter().position(|&known| known == letter),
        _ => None,
    }
}

fn disagree<T>(at: &dyn ToTokens, [a, b]: Size, [c, d]: Size, remedy: &str) -> Flow<T> {
    refuse(at, format!("sizes disagree: {a}x{b} and {c}x{d}; {remedy}"))
}

impl Lowering {
    /// The entries of a value that must have this size.
    pub fn matrix(&mut self, value: &Value, size: Size, at: &dyn ToTokens) -> Flow<Matrix> {
        let items = self.entries(value, size, at)?.entries;
        let entries = items.into_iter().map(|item| self.real(item, at)).collect::<Flow<_>>()?;
        Ok(Matrix { rows: size[0], entries })
    }

    /// The same, be they real, complex or foreign.
    pub fn entries(&mut self, value: &Value, size: Size, at: &dyn ToTokens) -> Flow<Matrix<Value>> {
        if let Some(found) = size_of(&self.plain(value.clone())).filter(|&found| found != size) {
            return disagree(at, size, found, "give both the same size");
        }
        Ok(Matrix {
            rows: size[0],
            entries: self.elements(value.clone(), Kind::Vector, size[0] * size[1], at)?,
        })
    }

    /// The value as an entry, which is real unless it is known to be complex.
    pub fn entry(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Value> {
        let value = self.revealed(value, at);
        match self.settled(value) {
            complex if complex.struct_key() == Some(key_of("Complex")) => Ok(complex),
            value => self.real(value, at).map(Value::Real),
        }
    }

    /// The matrix of these values as entries.
    pub fn of_entries(&mut self, matrix: Matrix<Value>, at: &dyn ToTokens) -> Flow<Value> {
        let entries =
            matrix.entries.into_iter().map(|it| self.entry(it, at)).collect::<Flow<_>>()?;
        Ok(Matrix::<Value> { rows: matrix.rows, entries }.into())
    }

    /// An operator of which a side is complex, entry by entry.
    pub fn complex_operator(
        &mut self,
        op: &BinOp,
        sides: &[Value; 2],
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let mut operands = Vec::new();
        for side in sides {
            let size = size_of(side).or(size_of(&sides[0])
                .or(size_of(&sides[1]))
                .filter(|_| matches!(op, BinOp::Add(_) | BinOp::Sub(_))));
            operands.push(size.map(|size| self.entries(side, size, at)).transpose()?);
        }
        let (mut entries, add) = (Vec::new(), BinOp::Add(Default::default()));
        let rows = match (&operands[0], &operands[1]) {
            (Some(a), Some(b)) if matches!(op, BinOp::Mul(_)) => {
                for (i, j) in (0..b.columns()).flat_map(|j| (0..a.rows).map(move |i| (i, j))) {
                    let mut sum = self.number(-0.0);
                    for k in 0..b.rows.min(a.columns()) {
                        let term = self.binary(op, a.at(i, k), b.at(k, j), at)?;
                        sum = if k == 0 { term } else { self.binary(&add, sum, term, at)? };
                    }
                    entries.push(sum);
                }
                a.rows
            }
            (Some(shape), _) | (_, Some(shape)) => {
                for k in 0..shape.entries.len() {
                    let [a, b] = [0, 1].map(|i| {
                        operands[i]
                            .as_ref()
                            .and_then(|it| it.entries.get(k))
                            .unwrap_or(&sides[i])
                            .clone()
                    });
                    entries.push(self.binary(op, a, b, at)?);
                }
                shape.rows
            }
            _ => 1,
        };
        self.of_entries(Matrix { rows, entries }, at)
    }

    pub fn product(&mut self, a: &Matrix, b: &Matrix, at: &dyn ToTokens) -> Flow<Matrix> {
        if a.columns() != b.rows {
            let remedy = "a product needs as many columns on the left as rows on the right";
            return disagree(at, [a.rows, a.columns()], [b.rows, b.columns()], remedy);
        }
        let (rows, mut entries) = (a.transposed().entries, Vec::new());
        for column in b.entries.chunks(b.rows.max(1)) {
            for row in rows.chunks(b.rows) {
                self.step()?;
                entries.push(dot(&mut self.graph, row, column));
            }
        }
        Ok(Matrix { rows: a.rows, entries })
    }

    /// `factor * b`, where only the compiler knows whether `factor` is a number or a matrix.
    fn foreign_product(&mut self, factor: Id, b: &Matrix, at: &dyn ToTokens) -> Flow<Matrix> {
        let (n, span) = (b.rows, at.span());
        if !(1..=MAX_UNTYPED_ROWS).contains(&n) || self.is_evidently_a_number(factor) {
            let factor = self.dereferenced(factor);
            return Ok(b.map(|entry| self.graph.mul(factor, entry)));
        }
        let operand = quote::format_ident!("__iode_own_0");
        let function = quote::quote!(__iode::factor::<#n, _>);
        let code = Self::own_code(quote_spanned!(span=> #function((#operand))), 1);
        let both = Value::Foreign(self.harmless(code, &[factor], || span));
        let both = self.elements(both, Kind::Tuple, 2, at)?;
        let is_matrix = self.condition(both[0].clone(), at)?;
        let mut a = Matrix { rows: n, entries: Vec::new() };
        for column in self.elements(both[1].clone(), Kind::Array, n, at)? {
            a.entries.extend(self.matrix(&column, [n, 1], at)?.entries);
        }
        Ok(self.product(&a, b, at)?.zip(b, |full, entry| {
            let scaled = self.graph.mul(a.entries[0], entry);
            self.graph.select(is_matrix, full, scaled)
        }))
    }

    /// Whether the foreign value is a number, whatever the types of the outside values in it.
    fn is_evidently_a_number(&mut self, node: Id) -> bool {
        if self.graph[node].sort == Sort::Real {
            return true;
        }
        let operands = self.graph[node].operands.clone();
        match (&self.foreign.codes[self.code_of(node)].code, &operands[1..]) {
            (Code::Binary(BinOp::Add(_) | BinOp::Sub(_)), sides) => {
                sides.iter().any(|&side| self.is_evidently_a_number(side))
            }
            (Code::Binary(BinOp::Div(_)), &[numerator, _]) => self.is_evidently_a_number(numerator),
            (Code::Binary(_), sides) => sides.iter().all(|&side| self.is_evidently_a_number(side)),
            _ => false,
        }
    }

    /// A foreign side is taken to be like the other in a sum, and for a number in a product. On the
    /// left of a product it may also be a square matrix.
    pub fn vector_operator(
        &mut self,
        op: &BinOp,
        sides: &[Value; 2],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let Some(size) = sides.iter().find_map(size_of) else { return Ok(None) };
        let result = match (op, sides) {
            (BinOp::Add(_) | BinOp::Sub(_), [Value::Real(_), _] | [_, Value::Real(_)]) => {
                let message = "one side of this is taken for a number; if it has an outside vector, \
                               bind that first, as in `let g: Vector3<f64> = GRAVITY;`";
                return refuse(at, message);
            }
            (BinOp::Add(_) | BinOp::Sub(_), [a, b]) => {
                let combine = if matches!(op, BinOp::Add(_)) { Graph::add } else { Graph::sub };
                let (a, b) = (self.matrix(a, size, at)?, self.matrix(b, size, at)?);
                a.zip(&b, |a, b| combine(&mut self.graph, a, b))
            }
            (BinOp::Mul(_), [Value::Foreign(factor), b]) => {
                let b = self.matrix(b, size, at)?;
                self.foreign_product(*factor, &b, at)?
            }
            (
                BinOp::Mul(_),
                [k @ Value::Real(_), a] | [a, k @ (Value::Real(_) | Value::Foreign(_))],
            ) => {
                let (a, k) = (self.matrix(a, size, at)?, self.operand(k.clone(), at)?);
                a.map(|entry| self.graph.mul(entry, k))
            }
            (BinOp::Div(_), [a, k @ (Value::Real(_) | Value::Foreign(_))]) => {
                let (a, k) = (self.matrix(a, size, at)?, self.operand(k.clone(), at)?);
                a.map(|entry| self.graph.div(entry, k))
            }
            (BinOp::Mul(_), [a, b]) => {
                let Some((left, right)) = size_of(a).zip(size_of(b)) else { return Ok(None) };
                let (a, b) = (self.matrix(a, left, at)?, self.matrix(b, right, at)?);
                self.product(&a, &b, at)?
            }
            _ => return Ok(None),
        };
        Ok(Some(result.value()))
    }
}
