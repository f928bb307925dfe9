//! Reads an equation, unrolled or with its loops kept.

use super::arguments::element_of_layout;
use crate::graph::{Graph, Id, Program, Rows};
use crate::syntax::constants::Constant;
use crate::syntax::layout::Layout;
use crate::syntax::lower::data::{
    Body, Cause, Element, Flow, Kind, Lowering, Memory, PANICKED, Refusal, SHORT, Slot, Value,
    View, misfit, refuse,
};
use crate::syntax::lower::values::scope::{copyable, items_of};
use crate::syntax::types::unwrapped;
use crate::syntax::{Function, Shape, Signature, counted};
use quote::ToTokens;
use std::collections::HashMap;
use syn::{Block, Expr, Stmt};

/// A body whose loops stay loops.
pub struct WithLoops {
    pub graph: Graph,
    pub program: Program,
    pub texts: HashMap<Id, String>,
}

const NOT_AN_EQUATION: &str = "this is not an equation; write `lhs == rhs` between numbers";

pub fn lower(function: &Function, signature: &Signature) -> Result<(Rows, Body), Refusal> {
    let block = function.block().map_err(|error| Cause::Mistake.of(error))?;
    let attempt = |unrolls_vectors| {
        let mut lowering = Lowering::new(&function.library, signature.shape.len());
        lowering.memory.unrolls_vectors = unrolls_vectors;
        lowering.known.constants = function.constants().clone();
        let rows = lowering
            .rows(block, signature)
            .and_then(|rows| lowering.settle_doubts().map(|()| rows));
        rows.map(|rows| (lowering, rows)).map_err(|stop| stop.into_refusal(&function.header.ident))
    };
    let (lowering, (rows, equalities)) = attempt(false).or_else(|refusal| match refusal.cause {
        Cause::Mistake | Cause::TooLarge => Err(refusal),
        // A mistake with a `Vec` is for its loops to find.
        _ => attempt(true)
            .map_err(|second| if second.cause == Cause::Mistake { refusal } else { second }),
    })?;
    let hiding_index = lowering.known.hiding_index.clone();
    let checks = lowering.checks_of(None);
    let Lowering { graph, foreign, texts, outputs, .. } = lowering;
    let residual = signature.residual || signature.equalities;
    let items = copyable(&items_of(block));
    Ok((
        Rows { graph, rows, outputs, residual, second_order: signature.second_order, texts },
        Body { foreign: foreign.codes, items, checks, equalities, hiding_index },
    ))
}

pub fn lower_with_loops(
    function: &Function,
    signature: &Signature,
) -> syn::Result<(WithLoops, Body)> {
    let block = function.block()?;
    let mut this = Lowering::new(&function.library, 0);
    this.expected = vec![Some(signature.shape.len()).filter(|n| (1..=SHORT).contains(n))];
    this.memory.is_on = true;
    this.known.constants = function.constants().clone();
    // Loops need not know an integer's value.
    this.known.constants.retain(|_, constant| matches!(constant, Constant::Typed(_)));
    let result = this.result(block, signature).and_then(|result| {
        let at: &dyn ToTokens = tail_of(block).map_or(block, |tail| tail as &dyn ToTokens);
        let result = this.long_result(result, signature, at)?;
        this.settle_doubts()?;
        this.take_program(result, at)
    });
    let program = result.map_err(|stop| stop.into_refusal(&function.header.ident).error)?;
    let items = copyable(&items_of(block));
    let body = Body {
        checks: this.checks_of(None),
        foreign: this.foreign.codes,
        items,
        ..Body::default()
    };
    Ok((WithLoops { graph: this.graph, program, texts: this.texts }, body))
}

fn tail_of(block: &Block) -> Option<&Expr> {
    match block.stmts.last() {
        Some(Stmt::Expr(tail, _)) => Some(unwrapped(tail)),
        _ => None,
    }
}

impl Lowering {
    fn result(&mut self, block: &Block, signature: &Signature) -> Flow<Value> {
        self.bind_arguments(signature)?;
        let lengths = if signature.shape.is_composite() {
            self.lengths(&signature.resolved)
        } else {
            Vec::new()
        };
        let result =
            self.expecting(lengths, |this| this.function_body(block, |this| this.block(block)))?;
        let result = self.finish_conversion(result, &signature.resolved, block)?;
        if !signature.shape.is_composite() || signature.equalities {
            return Ok(result);
        }
        let result = self.conform_resolved(
            result,
            &signature.resolved,
            tail_of(block).map_or(block as &dyn ToTokens, |tail| tail),
        )?;
        let (mut rows, at) =
            (Vec::new(), tail_of(block).map_or(block as &dyn ToTokens, |tail| tail));
        if self.memory.is_on {
            let element = element_of_layout(&signature.layout);
            let whole = self.fresh(Some(Element::Real), Value::index(signature.shape.len()));
            self.clear(&whole, at);
            self.put(&Slot { array: whole.array, offset: Value::index(0), element }, result, at)?;
            return Ok(whole.into());
        }
        self.flatten(result, &signature.layout, &mut rows, at)?;
        Ok(Value::list(Kind::Array, rows))
    }

    fn rows(&mut self, block: &Block, signature: &Signature) -> Flow<(Vec<Id>, Vec<String>)> {
        let (result, tail) = (self.result(block, signature)?, tail_of(block));
        let whole: &dyn ToTokens = tail.map_or(block, |tail| tail as &dyn ToTokens);
        let n = signature.shape.len();
        let entries = match self.plain(result) {
            Value::List(Kind::Array | Kind::Vector, entries) => entries.to_vec(),
            result @ Value::Foreign(_) if signature.shape != Shape::Scalar => {
                self.elements(result, Kind::Array, n, whole)?
            }
            result => vec![result],
        };
        if entries.len() != n {
            let message = format!(
                "the state has {} but this gives {}; write one equation for each",
                counted(n, "component"),
                entries.len()
            );
            return misfit(whole, message);
        }
        let (mut rows, mut equalities) = (Vec::new(), Vec::new());
        for (i, entry) in entries.into_iter().enumerate() {
            let at = match tail {
                Some(Expr::Array(array)) if array.elems.len() == n => &array.elems[i],
                _ => whole,
            };
            match entry {
                Value::Equality(equality) if signature.equalities => {
                    rows.push(self.graph.sub(equality.left, equality.right));
                    equalities.push(equality.text.to_string());
                }
                _ if signature.equalities => {
                    return refuse(at, NOT_AN_EQUATION);
                }
                entry => rows.push(self.real(entry, at)?),
            }
        }
        let panicked = self.condition(self.cells[PANICKED].clone(), whole)?;
        if self.graph.as_truth(panicked) != Some(false) {
            let poison = self.graph.select_numbers(panicked, f64::NAN, 0.0);
            rows.iter_mut().for_each(|row| *row = self.graph.add(*row, poison));
        }
        Ok((rows, equalities))
    }

    /// The array that holds the function's `result`.
    fn long_result(
        &mut self,
        result: Value,
        signature: &Signature,
        at: &dyn ToTokens,
    ) -> Flow<usize> {
        let result = match self.plain(result) {
            single if signature.shape == Shape::Scalar => Value::list(Kind::Array, [single]),
            single @ Value::Equality(_) => Value::list(Kind::Array, [single]),
            result => result,
        };
        if let (Value::List(_, rows), true) = (&result, signature.equalities)
            && !rows.iter().all(|row| matches!(row, Value::Equality(_)))
        {
            return refuse(at, NOT_AN_EQUATION);
        }
        let view = match result.view() {
            Some(view) if self.is_all_of_its_array(view) => view.clone(),
            Some(view) => self.copy_of(view, at)?,
            None => self.collect(result, true, at)?,
        };
        let view = match signature.parts().filter(|_| !signature.equalities) {
            Some(_) => View { length: self.span(&view), element: Some(Element::Real), ..view },
            None => view,
        };
        self.passive_index(&view.length, at)?;
        let panicked = self.condition(self.cells[PANICKED].clone(), at)?;
        let (numbers, nan) =
            (View { element: Some(Element::Real), ..view.clone() }, self.number(f64::NAN));
        self.only_if(panicked, at, &mut |this| this.fill(&numbers, &nan, at))?;
        match (self.element_of(&view), signature.equalities) {
            (Element::Real, false) | (Element::Truth, true) => Ok(view.array),
            (_, true) => refuse(at, NOT_AN_EQUATION),
            (_, false) => {
                refuse(at, "this is not a list of numbers; give one `f64` for each component")
            }
        }
    }

    fn take_program(&mut self, result: usize, at: &dyn ToTokens) -> Flow<Program> {
        let outputs = self.store_outputs(at)?;
        let Memory { arrays, block, .. } = std::mem::take(&mut self.memory);
        let arrays = arrays.into_iter().map(|it| it.array).collect();
        Ok(Program { arrays, statements: block, result, outputs })
    }

    /// Adds the numbers in a value that must have this layout.
    fn flatten(
        &mut self,
        value: Value,
        layout: &Layout,
        numbers: &mut Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<()> {
        let (kind, parts) = match layout {
            Layout::Array(length, item) => (Kind::Array, vec![&**item; *length]),
            Layout::Matrix(rows, columns) => (Kind::Vector, vec![&Layout::Number; rows * columns]),
            Layout::Grid(rows, columns, item) => (Kind::Vector, vec![&**item; rows * columns]),
            Layout::Struct(record) => {
                (Kind::Struct(record.key), record.fields.iter().map(|field| &field.1).collect())
            }
            _ => {
                numbers.push(Value::Real(self.real(value, at)?));
                return Ok(());
            }
        };
        let values = self.elements(value, kind, parts.len(), at)?;
        values
            .into_iter()
            .zip(parts)
            .try_for_each(|(value, part)| self.flatten(value, part, numbers, at))
    }
}
