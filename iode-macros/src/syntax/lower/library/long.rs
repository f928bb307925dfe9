//! The methods and functions of the standard library on long arrays and iterators.

use super::lazy::{OF_ITERATORS, is_among};
use crate::graph::Op;
use crate::syntax::describe;
use crate::syntax::layout::Inside;
use crate::syntax::lower::data::{
    Cause, Flow, Indexed, Kind, Lowering, Reenter, Stop, Value, View, refuse,
};
use crate::syntax::lower::operands::values::last_name;
use crate::syntax::types::{generic_arguments, holds_numbers, is_real};
use quote::ToTokens;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{BinOp, Expr, ExprMethodCall, ExprPath, GenericArgument, Macro, Token, Type};

/// The methods of an outside value that show it to be a table.
const OF_TABLES: [&str; 8] =
    ["len", "iter", "into_iter", "windows", "chunks", "chunks_exact", "to_vec", "is_empty"];
/// The methods of an integer that give one.
const OF_INTEGERS: [&str; 10] = [
    "min",
    "max",
    "abs",
    "pow",
    "isqrt",
    "abs_diff",
    "saturating_sub",
    "rem_euclid",
    "div_euclid",
    "div_ceil",
];

fn named_type(call: &ExprMethodCall) -> Option<&Type> {
    match call.turbofish.as_ref()?.args.first()? {
        GenericArgument::Type(ty) => Some(ty),
        _ => None,
    }
}

impl Lowering {
    /// `vec![..]`.
    pub fn vec_macro(&mut self, call: &Macro) -> Flow<Value> {
        let repeat = |input: ParseStream| {
            Ok((input.parse::<Expr>()?, input.parse::<Token![;]>()?, input.parse::<Expr>()?))
        };
        if let Ok((item, _, count)) = call.parse_body_with(repeat) {
            let (item, count) = (self.evaluate(&item)?, self.evaluate(&count)?);
            self.check_clone(&item, call)?;
            if !self.memory.is_on {
                return Ok(Value::list(Kind::Array, vec![item; self.count(count, call)?]));
            }
            return self.long_repeat(item, count, false, call);
        }
        let items = call
            .parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)
            .map_err(|error| Stop::Refused(Cause::Mistake.of(error)))?;
        let items = Value::list(Kind::Array, self.evaluate_all(&items)?);
        if self.memory.is_on { self.collect(items, true, call).map(Value::from) } else { Ok(items) }
    }

    /// A function that makes or takes long sequences, if this is one.
    pub fn long_call(
        &mut self,
        path: &ExprPath,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let (name, segments) = (last_name(path), &path.path.segments);
        let owner = segments.iter().nth_back(1).map(|segment| segment.ident.to_string());
        let is_long = |value: &Value| !matches!(self.plain(value.clone()), Value::List(..));
        Ok(Some(match (owner.as_deref(), name.as_str(), arguments) {
            _ if path.qself.is_some() => return Ok(None),
            (Some("Vec"), "new", []) | (Some("Vec"), "with_capacity", [_])
                if self.memory.unrolls_vectors =>
            {
                Value::list(Kind::Array, [])
            }
            (Some("Vec"), "from" | "from_iter", [source]) if self.memory.unrolls_vectors => {
                Value::list(Kind::Array, self.items(source.clone(), at)?)
            }
            (Some("Vec"), ..) | (_, "from_fn", _) if !self.memory.is_on => return Ok(None),
            (Some("Vec"), "new", []) | (Some("Vec"), "with_capacity", [_]) => {
                self.empty_list(at).into()
            }
            (Some("Vec"), "from" | "from_iter", [source]) => {
                self.collect(source.clone(), false, at)?.into()
            }
            (Some("iter") | None, "zip", [a, b])
                if self.memory.is_on && (is_long(a) || is_long(b))
                    || a.is_in_memory()
                    || b.is_in_memory() =>
            {
                self.long_zip(a, b, at)?
            }
            (Some("iter") | None, "once" | "repeat", [item])
                if !self.memory.is_on && matches!(item, Value::Foreign(_)) =>
            {
                return Ok(None);
            }
            (Some("iter") | None, "once", [item]) => Value::list(Kind::Iterator, [item.clone()]),
            (Some("iter") | None, "repeat", [item]) => {
                let item = item.clone();
                Indexed::value(None, move |_, _| Ok(item.clone()))
            }
            (Some("mem"), "swap", [Value::Mutable(a), Value::Mutable(b)]) => {
                let values = (self.read(a), self.read(b));
                self.write(a, values.1);
                self.write(b, values.0);
                Value::unit()
            }
            (Some("array") | None, "from_fn", [make]) => {
                let given =
                    segments.last().and_then(|last| generic_arguments(last).get(1).copied());
                let length = match given
                    .and_then(|given| syn::parse2::<Expr>(given.to_token_stream()).ok())
                {
                    None | Some(Expr::Infer(_)) if self.expected_length().is_some() => {
                        return Ok(None);
                    }
                    None | Some(Expr::Infer(_)) => self.memory.expected.clone(),
                    Some(length) => Some(self.evaluate(&length)?),
                };
                if length.as_ref().is_some_and(|length| length.short().is_some()) {
                    return Ok(None);
                }
                let (make, tokens) = (make.clone(), at.to_token_stream());
                let items = Indexed::value(length, move |this, position| {
                    this.one_level_in(|this| this.invoke(&make, vec![position.clone()], &tokens))
                });
                View { is_copy: true, ..self.collect(items, true, at)? }.into()
            }
            _ => return Ok(None),
        }))
    }

    /// Whether the code for unrolled arrays, or the method as written, will not do.
    fn is_lazy(&self, name: &str, subject: &Value, arguments: &[Value]) -> bool {
        let is_long = |value: &Value| match self.plain(value.clone()) {
            integer @ Value::Integer(_) => integer.short().is_none(),
            other => matches!(other, Value::Sequence(_) | Value::Foreign(_)),
        };
        match subject {
            _ if subject.view().is_some() && is_among(OF_ITERATORS, name) => false,
            Value::Sequence(_) => true,
            Value::List(Kind::Iterator, _)
                if is_among("take_while skip_while map_while next last", name)
                    || arguments.iter().any(|it| self.has_effects(it))
                        && name != "fold"
                        && name != "for_each" =>
            {
                true
            }
            Value::List(Kind::Iterator, _) if !self.memory.is_on => {
                is_among("filter filter_map scan cycle reduce flatten", name)
                    || arguments
                        .iter()
                        .any(|it| matches!(self.plain(it.clone()), Value::Sequence(_)))
            }
            _ if !self.memory.is_on => false,
            Value::List(Kind::Array, _) if is_among(OF_ITERATORS, name) => false,
            Value::Foreign(_) => {
                OF_TABLES.contains(&name)
                    || (name == "zip" && arguments.iter().any(Value::is_in_memory))
            }
            Value::List(Kind::Array | Kind::Iterator, _) => {
                matches!(
                    name,
                    "collect"
                        | "to_vec"
                        | "concat"
                        | "flatten"
                        | "flat_map"
                        | "filter"
                        | "filter_map"
                        | "scan"
                        | "cycle"
                        | "reduce"
                        | "unzip"
                        | "get"
                        | "first"
                        | "last"
                        | "split_first"
                        | "split_last"
                        | "split_at"
                        | "chunks_exact"
                ) || (name != "fold" && name != "map" && arguments.iter().any(is_long))
            }
            _ => false,
        }
    }

    /// A method that does not change its receiver, which is the first of the `operands`.
    pub fn long_method(
        &mut self,
        name: &str,
        operands: &[Value],
        call: &ExprMethodCall,
        whole: &Expr,
    ) -> Flow<Option<Value>> {
        let (receiver, arguments) = (&operands[0], &operands[1..]);
        let subject = self.plain(receiver.clone());
        if self.memory.is_on
            && OF_INTEGERS.contains(&name)
            && matches!(subject, Value::Foreign(_))
            && self.is_integer(&subject)
        {
            return Ok(self.pass_around(whole, operands).map(|result| self.as_integer(result)));
        } else if name == "values"
            && self.memory.is_on
            && matches!(self.inside(&subject), Inside::Map(_))
        {
            let at = call.to_token_stream();
            let value = move |this: &mut Self, entry| {
                Ok(this.elements(entry, Kind::Tuple, 2, &at)?.swap_remove(1))
            };
            return Ok(Some(self.mapped(subject, call, value)));
        } else if !self.is_lazy(name, &subject, arguments) {
            return Ok(None);
        }
        let (view, at): (_, &dyn ToTokens) =
            (subject.view(), call.args.last().map_or(&call.method, |last| last));
        if view.is_none()
            && !matches!(subject, Value::List(Kind::Array, _))
            && let Some(result) = self.consumed(name, receiver, arguments, at)?
        {
            return Ok(Some(result));
        }
        Ok(Some(match (name, arguments, view) {
            ("iter", [], _) => self.indexed(subject.clone().shared(), at)?.into(),
            ("into_iter", [], None) if matches!(subject, Value::Sequence(_)) => subject,
            ("into_iter", [], _) => self.indexed(receiver.clone(), at)?.into(),
            ("as_slice" | "as_ref", [], Some(_)) => subject.shared(),
            ("clone", [], None) => subject,
            ("clone" | "to_owned", [], Some(view)) => self.copy_of(view, call)?.into(),
            ("to_vec" | "into", [], Some(view)) => {
                View { is_copy: false, ..self.copy_of(view, call)? }.into()
            }
            ("map", [_], Some(_)) => {
                let items = self.adapted(name, &subject, arguments, at)?.unwrap_or(Value::Unset);
                View { is_copy: true, ..self.collect(items, true, call)? }.into()
            }
            ("len" | "count", [], _) => match self.indexed(subject.clone(), at) {
                Ok(Indexed { length: Some(length), .. })
                    if name == "len" || !self.has_effects(&subject) =>
                {
                    length
                }
                _ => self.fold(subject, Value::index(0), at, &mut |this, count, _| {
                    Ok(this.plus(&count, &Value::index(1)))
                })?,
            },
            ("is_empty", [], _) => {
                let length = self.length(&subject, at)?;
                Value::Condition(self.below(&length, &Value::index(1)))
            }
            ("split_at", [middle], _) => {
                Value::list(Kind::Tuple, self.split(&subject, middle, call)?.map(Value::shared))
            }
            ("windows" | "chunks" | "chunks_exact", [size], _) => {
                self.pieces(name, subject, size, call)?
            }
            ("concat", [], _) => {
                let items = self.adapted(name, &subject, arguments, at)?.unwrap_or(Value::Unset);
                self.collect(items, true, call)?.into()
            }
            ("collect" | "to_vec" | "sum" | "product", [], _) => {
                return self.gathered(name, subject, call, whole).map(Some);
            }
            ("for_each", [action], _) => {
                self.for_each(subject, at, &mut |this, item| {
                    this.invoke(action, vec![item], at).map(drop)
                })?;
                Value::unit()
            }
            ("fold", [start, combine], _) => {
                self.fold(subject, start.clone(), at, &mut |this, total, item| {
                    this.invoke(combine, vec![total, item], at)
                })?
            }
            ("any" | "all", [test], _) => {
                let (op, start) =
                    (if name == "all" { Op::And } else { Op::Or }, self.graph.truth(name == "all"));
                self.fold(subject, Value::Condition(start), at, &mut |this, so_far, item| {
                    let holds = this.invoke(test, vec![item], at)?;
                    let both = [this.condition(so_far, at)?, this.condition(holds, at)?];
                    Ok(Value::Condition(this.graph.build(op, &both)))
                })?
            }
            _ => return self.adapted(name, &subject, arguments, call),
        }))
    }

    /// `collect`, `sum` and the like. Items of unknown type are left to the code as written, and
    /// are taken for numbers only if that cannot be run.
    fn gathered(
        &mut self,
        name: &str,
        source: Value,
        call: &ExprMethodCall,
        whole: &Expr,
    ) -> Flow<Value> {
        let gather = |this: &mut Self, trusting: bool| {
            if matches!(name, "collect" | "to_vec") && !this.memory.is_on {
                return this
                    .listed(source.clone(), call)
                    .map(|items| Value::list(Kind::Array, items));
            } else if matches!(name, "collect" | "to_vec") {
                return this.collect(source.clone(), trusting, call).map(Value::from);
            }
            let (op, start) = match name {
                "sum" => (BinOp::Add(Default::default()), this.number(-0.0)),
                _ => (BinOp::Mul(Default::default()), this.number(1.0)),
            };
            // Only an item tells what is added up, so a first try for numbers may have to be given up.
            let (before, mut sample) = ((this.cells.clone(), this.path), None);
            let total = this.fold(source.clone(), start.clone(), call, &mut |this, total, item| {
                sample = Some(this.settled(item.clone()));
                this.element_for(&item, trusting, call)?;
                let item = Value::Real(this.operand(item, call)?);
                this.binary(&op, total, item, call)
            });
            let (Err(Stop::Refused(_)), Some(sample @ Value::List(..))) = (&total, sample) else {
                return total;
            };
            (this.cells, this.path) = before;
            if let Some(key) = sample.struct_key()
                && let Some(total) = this.total_of_structs(key, source.clone(), call)?
            {
                return Ok(total);
            } else if name != "sum" {
                return total;
            }
            this.fold(source.clone(), filled(&sample, &start), call, &mut |this, total, item| {
                this.binary(&op, total, item, call)
            })
        };
        let ty = named_type(call).map(|ty| self.resolved(ty));
        let ty = ty.as_ref();
        // Where every item is known to be there, they may be of any type.
        let before = (self.cells.clone(), self.path);
        if !self.memory.is_on
            && name != "collect"
            && let Ok(items) = self.listed(source.clone(), call)
        {
            return self.total(name == "sum", &items, call);
        }
        (self.cells, self.path) = before;
        if ty.is_some_and(|ty| !holds_numbers(ty)) {
            return refuse(
                call,
                "the macro follows the state only through sums of `f64` and through `Vec`s; write a `for` loop",
            );
        }
        let is_stated = ty.is_some_and(|ty| is_real(ty) || describe(ty).contains("f64"));
        match gather(self, is_stated) {
            Err(Stop::Refused(_)) if !is_stated => {
                self.pass(whole).map_or_else(|| gather(self, true), Ok)
            }
            outcome => outcome,
        }
    }
}

/// A value of the same shape, with this in place of each number.
fn filled(model: &Value, number: &Value) -> Value {
    match model {
        Value::List(kind, parts) => {
            Value::list(*kind, parts.iter().map(|part| filled(part, number)))
        }
        _ => number.clone(),
    }
}
