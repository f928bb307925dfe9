//! The methods and functions of the standard library on long arrays and iterators.

use crate::graph::Op;
use crate::syntax::describe;
use crate::syntax::lower::data::{
    Cause, Flow, Indexed, Kind, Lowering, Reenter, Stop, Value, View, refuse,
};
use crate::syntax::lower::operands::values::last_name;
use crate::syntax::types::{generic_arguments, holds_numbers, is_real, unwrapped};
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
            return self.long_repeat(item, count, false, call);
        }
        let items = call
            .parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)
            .map_err(|error| Stop::Refused(Cause::Mistake.of(error)))?;
        let items = Value::list(Kind::Array, self.evaluate_all(&items)?);
        self.collect(items, true, call).map(Value::from)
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
            _ if !self.memory.is_on || path.qself.is_some() => return Ok(None),
            (Some("Vec"), "new", []) | (Some("Vec"), "with_capacity", [_]) => {
                self.empty_list(at).into()
            }
            (Some("Vec"), "from" | "from_iter", [source]) => {
                self.collect(source.clone(), false, at)?.into()
            }
            (Some("iter") | None, "zip", [a, b]) if is_long(a) || is_long(b) => {
                self.long_zip(a, b, at)?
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

    /// The methods that change a long array, and those that unwrap one of its elements.
    pub fn long_mutation(&mut self, name: &str, call: &ExprMethodCall) -> Flow<Option<Value>> {
        if !self.starts_in_memory(&call.receiver) {
            return Ok(None);
        }
        if matches!(name, "unwrap" | "expect" | "unwrap_or" | "map_or") {
            return self.optional_element(name, call);
        }
        if let ("push" | "extend" | "extend_from_slice", Some(added)) = (name, call.args.first()) {
            let added = self.evaluate(added)?;
            let added = if name == "push" { Value::list(Kind::Iterator, [added]) } else { added };
            let place = self.single_place(&call.receiver)?;
            return self.lengthen(&place, added, call).map(Some);
        }
        if matches!(name, "insert" | "resize" | "truncate" | "clear" | "pop" | "append") {
            return self.rebuild(name, call);
        }
        if !(name.ends_with("_mut")
            || name.starts_with("rotate_")
            || matches!(
                name,
                "fill"
                    | "swap"
                    | "reverse"
                    | "copy_from_slice"
                    | "clone_from_slice"
                    | "as_mut_slice"
            ))
        {
            return Ok(None);
        }
        let Some(table) = self.locate(&call.receiver)? else { return Ok(None) };
        let Some(view) = table.view() else { return Ok(None) };
        match (name, &self.evaluate_all(&call.args)?[..]) {
            ("get_mut", index @ [_]) | ("first_mut" | "last_mut", index @ []) => {
                return self.element_if_any(name, view, index.first(), call).map(Some);
            }
            ("as_mut_slice", []) => return Ok(Some(table.clone())),
            ("iter_mut", []) => return self.indexed(table.clone(), call).map(|it| Some(it.into())),
            ("chunks_mut" | "chunks_exact_mut", [size]) => {
                return self.pieces(name, table.clone(), size, call).map(Some);
            }
            ("split_at_mut", [middle]) => {
                return self
                    .split(&table, middle, call)
                    .map(|it| Some(Value::list(Kind::Tuple, it)));
            }
            ("reverse" | "rotate_left" | "rotate_right", count) => {
                self.permute(name, view, count.first(), call)?
            }
            ("fill", [item]) => self.fill(view, item, call)?,
            ("copy_from_slice" | "clone_from_slice", [source]) => {
                self.overwrite(view, source.clone(), call)?
            }
            ("swap", [i, j]) => {
                let [i, j] =
                    [self.passive_index(i, call)?, self.passive_index(j, call)?].map(|position| {
                        let position = self.required("Index", &position, &view.length, call);
                        self.slot_at(view, &position)
                    });
                let [first, second] = [&i, &j].map(|slot| self.fetch(slot));
                let first = first
                    .view()
                    .map_or(Ok(first.clone()), |row| self.copy_of(row, call).map(Value::from))?;
                self.put(&i, second, call)?;
                self.put(&j, first, call)?;
            }
            _ => return Ok(None),
        }
        Ok(Some(Value::unit()))
    }

    /// Whether the code for unrolled arrays, or the method as written, will not do.
    fn needs_loops(&self, name: &str, subject: &Value, arguments: &[Value]) -> bool {
        let is_long = |value: &Value| match self.plain(value.clone()) {
            integer @ Value::Integer(_) => integer.short().is_none(),
            other => matches!(other, Value::Sequence(_) | Value::Foreign(_)),
        };
        match subject {
            _ if !self.memory.is_on => false,
            Value::Sequence(_) => true,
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
        } else if !self.needs_loops(name, &subject, arguments) {
            return Ok(None);
        }
        let (view, at): (_, &dyn ToTokens) =
            (subject.view(), call.args.last().map_or(&call.method, |last| last));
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
                Ok(Indexed { length: Some(length), .. }) => length,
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
            if matches!(name, "collect" | "to_vec") {
                return this.collect(source.clone(), trusting, call).map(Value::from);
            }
            let (op, start) = match name {
                "sum" => (BinOp::Add(Default::default()), this.number(-0.0)),
                _ => (BinOp::Mul(Default::default()), this.number(1.0)),
            };
            this.fold(source.clone(), start, call, &mut |this, total, item| {
                this.element_for(&item, trusting, call)?;
                let item = Value::Real(this.operand(item, call)?);
                this.binary(&op, total, item, call)
            })
        };
        let ty = named_type(call);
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

    /// Where `get`, `first` or `last` looks. Only in a table may that vary with the time or the state.
    pub fn named_position(
        &mut self,
        name: &str,
        view: &View,
        index: Option<&Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        match index {
            Some(index) if self.flows(view.array) => self.passive_index(index, at),
            Some(index) => self.integer(index.clone(), at),
            None if name.starts_with("last") => Ok(self.minus(&view.length, &Value::index(1))),
            None => Ok(Value::index(0)),
        }
    }

    /// `unwrap` or the like on what `get`, `first`, `last` or their mutable forms give.
    fn optional_element(&mut self, name: &str, call: &ExprMethodCall) -> Flow<Option<Value>> {
        let Expr::MethodCall(inner) = unwrapped(&call.receiver) else { return Ok(None) };
        let (access, is_copied) = match unwrapped(&inner.receiver) {
            Expr::MethodCall(access) if inner.method == "copied" || inner.method == "cloned" => {
                (access, true)
            }
            _ => (inner, false),
        };
        let (method, table) = (access.method.to_string(), self.evaluate_plain(&access.receiver)?);
        let Some(view) = table.view() else { return Ok(None) };
        let position = match (method.trim_end_matches("_mut"), access.args.first()) {
            _ if matches!(&*method, "split_first" | "split_last") && !name.ends_with("_or") => {
                return self.end_and_rest(&method, view, access).map(Some);
            }
            // The length is checked where the array is taken apart or given its type.
            ("try_into", None) if !name.ends_with("_or") => {
                let array = self.copy_of(&View { is_copy: true, ..view.clone() }, access)?;
                return Ok(Some(array.into()));
            }
            ("first" | "last", None) | ("get", Some(_)) => {
                let index = access.args.first().map(|it| self.evaluate(it)).transpose()?;
                self.named_position(&method, view, index.as_ref(), access)?
            }
            _ => return Ok(None),
        };
        let (always, arguments) = (self.graph.truth(true), self.evaluate_all(&call.args)?);
        let exists =
            if name.ends_with("_or") { self.below(&position, &view.length) } else { always };
        let element = self.either(exists, call, |this, exists| {
            if !exists {
                return Ok(arguments.first().cloned().unwrap_or(Value::Unset));
            }
            let position = this.required("Index", &position, &view.length, access);
            let slot = this.slot_at(view, &position);
            let element = match method.ends_with("_mut") {
                true => this.reference(slot),
                false if is_copied => this.fetch(&slot),
                false => this.fetch(&slot).shared(),
            };
            arguments
                .get(1)
                .map_or(Ok(element.clone()), |change| this.invoke(change, vec![element], call))
        });
        element.map(Some)
    }
}
