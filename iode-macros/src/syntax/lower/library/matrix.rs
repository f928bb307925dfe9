//! The constructors and methods of nalgebra's matrices.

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
        let matrix = self.entries(&by_rows, [columns, rows.len()], call)?.transposed();
        self.of_entries(matrix, call)
    }

    pub fn matrix_constructor(
        &mut self,
        name: &str,
        ty: &MatrixType<'_>,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let size @ [rows, columns] = self.matrix_size(ty, at)?;
        let (zero, one) = (self.number(0.0), self.number(1.0));
        let diagonal = |entries: &[Value]| {
            Matrix::from_fn(size, |i, j| if i == j { &entries[i] } else { &zero }.clone())
        };
        let matrix = match (name, arguments) {
            ("new", _) => {
                let by_rows = Value::list(Kind::Array, arguments.to_vec());
                self.entries(&by_rows, [columns, rows], at)?.transposed()
            }
            ("from_row_slice" | "from_row_iterator", [source]) => {
                self.entries(source, [columns, rows], at)?.transposed()
            }
            ("from_column_slice" | "from_iterator" | "from_vec", [source]) => {
                self.entries(source, size, at)?
            }
            ("from", [source]) if size_of(&self.plain(source.clone())).is_some() => {
                self.entries(source, size, at)?
            }
            ("from" | "from_columns" | "from_rows", [parts]) => {
                let [length, count] = if name == "from_rows" { [columns, rows] } else { size };
                let mut joined = Matrix { rows: length, entries: Vec::new() };
                for part in self.elements(parts.clone(), Kind::Array, count, at)? {
                    let size = if name == "from_rows" { [1, length] } else { [length, 1] };
                    joined.entries.extend(self.entries(&part, size, at)?.entries);
                }
                if name == "from_rows" { joined.transposed() } else { joined }
            }
            ("zeros", []) => diagonal(&vec![zero.clone(); rows]),
            ("identity", []) => diagonal(&vec![one; rows]),
            ("from_diagonal", [entries]) => {
                diagonal(&self.entries(entries, [rows, 1], at)?.entries)
            }
            ("from_diagonal_element", [entry]) => diagonal(&vec![entry.clone(); rows]),
            ("repeat" | "from_element", [entry]) => Matrix::from_fn(size, |_, _| entry.clone()),
            ("from_fn", [make]) => {
                let entry =
                    |k| self.invoke(make, [k % rows, k / rows].map(Value::index).into(), at);
                Matrix { rows, entries: (0..rows * columns).map(entry).collect::<Flow<_>>()? }
            }
            _ => return Ok(None),
        };
        self.of_entries(matrix, at).map(Some)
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
        let a = self.entries(receiver, size, at)?;
        let swizzle =
            name.bytes().map(|axis| b"xyz".iter().position(|&it| it == axis).filter(|&i| i < rows));
        let result = match (name, arguments, swizzle.collect::<Option<Vec<_>>>()) {
            ("nrows", [], _) => return Ok(Some(Value::index(rows))),
            ("ncols", [], _) => return Ok(Some(Value::index(columns))),
            ("transpose", [], _) => a.transposed(),
            ("diagonal", [], _) if rows == columns => Matrix::from_fn([rows, 1], |i, _| a.at(i, i)),
            (_, [], Some(axes)) if columns == 1 && (2..=3).contains(&axes.len()) => {
                Matrix::from_fn([axes.len(), 1], |i, _| a.at(axes[i], 0))
            }
            ("push", [last], _) if columns == 1 => Matrix {
                rows: rows + 1,
                entries: [&a.entries[..], std::slice::from_ref(last)].concat(),
            },
            ("zip_map", [other, combine], _) => {
                let pairs = a.entries.into_iter().zip(self.entries(other, size, at)?.entries);
                let entries = pairs.map(|(a, b)| self.invoke(combine, vec![a, b], at));
                Matrix { rows, entries: entries.collect::<Flow<_>>()? }
            }
            _ => return Ok(None),
        };
        self.of_entries(result, at).map(Some)
    }

    /// The methods that give a block or a mutable view of one, whose size may be in a turbofish.
    pub fn matrix_call(&mut self, call: &syn::ExprMethodCall) -> Flow<Option<Value>> {
        let method = call.method.to_string();
        let name = method.trim_start_matches("fixed_").trim_end_matches("_mut");
        if !["row", "column", "rows", "columns", "view"].contains(&name) {
            return Ok(None);
        }
        let mut receiver = self.evaluate_plain(&call.receiver)?;
        if !self.memory.is_on {
            receiver = self.revealed(receiver, call);
        }
        let Some(size @ [rows, columns]) = size_of(&receiver) else { return Ok(None) };
        let arguments = call.args.iter().flat_map(|argument| match argument {
            Expr::Tuple(pair) => pair.elems.iter().collect(),
            number => vec![number],
        });
        let mut numbers = arguments.map(|it| self.evaluate_count(it)).collect::<Flow<Vec<_>>>()?;
        numbers.extend(
            call.turbofish
                .iter()
                .flat_map(|list| &list.args)
                .filter_map(|it| self.generic_length(it)),
        );
        let (corner, block) = match (name, &numbers[..]) {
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
        if method.ends_with("_mut") {
            let positions = Matrix::from_fn(size, |i, j| j * rows + i).block(corner, block).entries;
            return Ok(Some(Value::Mutable(
                self.single_place(&call.receiver)?.view(Some(block[0]), positions),
            )));
        }
        let entries = self.entries(&receiver, size, call)?.block(corner, block);
        self.of_entries(entries, call).map(Some)
    }
}
