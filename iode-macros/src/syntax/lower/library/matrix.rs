//! The constructors and methods of nalgebra's matrices.

use crate::graph::Id;
use crate::syntax::lower::data::{Flow, Kind, Lowering, Reenter, Value, refuse, unknown_length};
use crate::syntax::lower::values::matrix::{Matrix, Size, size_of};
use crate::syntax::types::MatrixType;
use quote::ToTokens;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Expr, Macro, Token};

impl Lowering {
    /// `matrix![a, b; c, d]`.
    pub fn matrix_macro(&mut self, call: &Macro) -> Flow<Value> {
        let row = |input: ParseStream| {
            let mut entries = vec![input.parse::<Expr>()?];
            while input.parse::<Option<Token![,]>>()?.is_some()
                && !input.is_empty()
                && !input.peek(Token![;])
            {
                entries.push(input.parse()?);
            }
            Ok(entries)
        };
        let rows = call.parse_body_with(|input: ParseStream| {
            Punctuated::<_, Token![;]>::parse_terminated_with(input, row)
        });
        let rows = rows.unwrap_or_default();
        let Some(columns) =
            rows.first().map(Vec::len).filter(|&n| rows.iter().all(|row| row.len() == n))
        else {
            return refuse(call, "write rows of one length, as in `matrix![a, b; c, d]`");
        };
        let by_rows = Value::list(Kind::Array, self.evaluate_all(rows.iter().flatten())?);
        Ok(self.matrix(&by_rows, [columns, rows.len()], call)?.transposed().value())
    }

    pub fn matrix_constructor(
        &mut self,
        name: &str,
        ty: &MatrixType<'_>,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let size @ [rows, columns] = self.matrix_size(ty, at)?;
        let zero = self.graph.number(0.0);
        let diagonal =
            |entries: &[Id]| Matrix::from_fn(size, |i, j| if i == j { entries[i] } else { zero });
        let matrix = match (name, arguments) {
            ("new", _) => {
                let by_rows = Value::list(Kind::Array, arguments.to_vec());
                self.matrix(&by_rows, [columns, rows], at)?.transposed()
            }
            ("from_row_slice", [source]) => self.matrix(source, [columns, rows], at)?.transposed(),
            ("from_column_slice" | "from_iterator", [source]) => self.matrix(source, size, at)?,
            ("from" | "from_columns" | "from_rows", [parts]) => {
                let [length, count] = if name == "from_rows" { [columns, rows] } else { size };
                let mut joined = Matrix { rows: length, entries: Vec::new() };
                for part in self.elements(parts.clone(), Kind::Array, count, at)? {
                    let size = if name == "from_rows" { [1, length] } else { [length, 1] };
                    joined.entries.extend(self.matrix(&part, size, at)?.entries);
                }
                if name == "from_rows" { joined.transposed() } else { joined }
            }
            ("zeros", []) => diagonal(&vec![zero; rows]),
            ("identity", []) => diagonal(&vec![self.graph.number(1.0); rows]),
            ("from_diagonal", [entries]) => diagonal(&self.matrix(entries, [rows, 1], at)?.entries),
            ("from_diagonal_element", [entry]) => {
                diagonal(&vec![self.real(entry.clone(), at)?; rows])
            }
            ("repeat" | "from_element", [entry]) => {
                Matrix { rows, entries: vec![self.real(entry.clone(), at)?; rows * columns] }
            }
            ("from_fn", [make]) => {
                let entries = (0..rows * columns).map(|k| {
                    let entry =
                        self.invoke(make, [k % rows, k / rows].map(Value::index).into(), at)?;
                    self.real(entry, at)
                });
                Matrix { rows, entries: entries.collect::<Flow<_>>()? }
            }
            _ => return Ok(None),
        };
        Ok(Some(matrix.value()))
    }

    /// The methods that care for rows and columns.
    pub fn matrix_method(
        &mut self,
        name: &str,
        receiver: &Value,
        size @ [rows, columns]: Size,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let Ok(a) = self.matrix(receiver, size, at) else { return Ok(None) };
        let graph = &mut self.graph;
        let result = match (name, arguments) {
            ("nrows", []) => return Ok(Some(Value::index(rows))),
            ("ncols", []) => return Ok(Some(Value::index(columns))),
            ("transpose", []) => a.transposed(),
            ("tr_mul", [other]) => {
                let b = self.matrix(other, size_of(other).unwrap_or([rows, 1]), at)?;
                self.product(&a.transposed(), &b, at)?
            }
            ("diagonal", []) if rows == columns => Matrix::from_fn([rows, 1], |i, _| a.at(i, i)),
            ("trace", []) if rows == columns => {
                let trace =
                    (0..rows).map(|i| a.at(i, i)).reduce(|sum, entry| graph.add(sum, entry));
                return Ok(trace.map(Value::Real));
            }
            ("xy", []) if columns == 1 && rows >= 2 => a.block([0, 0], [2, 1]),
            ("xyz", []) if columns == 1 && rows >= 3 => a.block([0, 0], [3, 1]),
            ("push", [last]) if columns == 1 => {
                let last = self.real(last.clone(), at)?;
                Matrix { rows: rows + 1, entries: [&a.entries[..], &[last]].concat() }
            }
            ("cross_matrix", []) if size == [3, 1] => {
                Matrix::from_fn([3, 3], |i, j| match (3 + i - j) % 3 {
                    0 => graph.number(0.0),
                    1 => a.entries[3 - i - j],
                    _ => graph.neg(a.entries[3 - i - j]),
                })
            }
            _ => return Ok(None),
        };
        Ok(Some(result.value()))
    }

    /// The methods that give a block, whose size may be in a turbofish.
    pub fn matrix_call(&mut self, call: &syn::ExprMethodCall) -> Flow<Option<Value>> {
        let name = call.method.to_string();
        let is_block = ["row", "column", "rows", "columns", "view"]
            .contains(&name.trim_start_matches("fixed_"));
        if !is_block {
            return Ok(None);
        }
        let receiver = self.evaluate_plain(&call.receiver)?;
        let Some(size @ [rows, columns]) = size_of(&receiver) else { return Ok(None) };
        let a = self.matrix(&receiver, size, call)?;
        let mut numbers =
            call.args.iter().map(|it| self.evaluate_count(it)).collect::<Flow<Vec<_>>>()?;
        numbers.extend(
            call.turbofish
                .iter()
                .flat_map(|list| &list.args)
                .filter_map(|it| self.generic_length(it)),
        );
        let (corner, block) = match (name.trim_start_matches("fixed_"), &numbers[..]) {
            ("row", &[top]) => ([top, 0], [1, columns]),
            ("column", &[left]) => ([0, left], [rows, 1]),
            ("rows", &[top, height]) => ([top, 0], [height, columns]),
            ("columns", &[left, width]) => ([0, left], [rows, width]),
            ("view", &[top, left, height, width]) => ([top, left], [height, width]),
            _ => return unknown_length(call),
        };
        if corner[0] + block[0] > rows || corner[1] + block[1] > columns {
            return refuse(
                call,
                format!("this block does not fit in {rows}x{columns}; keep within that size"),
            );
        }
        Ok(Some(a.block(corner, block).value()))
    }
}
