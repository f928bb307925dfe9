//! Calls: closures and nested functions are inlined, and known paths are evaluated.

use crate::syntax::lower::data::{
    Binding, Callable, Cause, Declared, Flow, Home, Lowering, Overloads, Reenter, Scope, Stop,
    Value, WAY_OUT, mismatch, refuse,
};
use crate::syntax::lower::operands::values::last_name;
use crate::syntax::lower::values::dispatch::type_of_input;
use crate::syntax::mentions::Mentions;
use crate::syntax::types::{Known, is_real, recognise, unwrapped};
use crate::syntax::{Code, counted, describe};
use quote::ToTokens;
use std::rc::Rc;
use syn::{Expr, ExprCall, ExprClosure, Pat, ReturnType};

/// How deep calls of closures and nested functions may nest.
pub const MAX_DEPTH: usize = 64;

impl Lowering {
    pub fn closure(&mut self, closure: &ExprClosure, whole: &Expr) -> Value {
        let mut scope = Scope::with_items(self.scope.items.clone());
        for name in Mentions::of(whole).names.into_keys() {
            let binding = match self.scope.variable(&name) {
                Some(binding) if closure.capture.is_some() => {
                    Binding::Fixed(self.value_of(binding))
                }
                Some(binding) => binding.clone(),
                None => continue,
            };
            scope.declare(name, binding);
        }
        Value::Callable(Rc::new(Callable::Closure(closure.clone(), scope)))
    }

    pub fn call(&mut self, call: &ExprCall, whole: &Expr) -> Flow<Value> {
        // A `Result` that the state flows through is read as an `Option`.
        let is_result = |name: &str| {
            matches!(&*call.func, Expr::Path(it) if it.path.is_ident(name)) && call.args.len() == 1
        };
        if is_result("Err") && self.scope.marked_home().is_some() {
            return Ok(Value::Optional(self.graph.truth(false), Rc::new(Value::Unset)));
        } else if is_result("Ok") && self.scope.marked_home().is_some() {
            return Ok(Value::Optional(
                self.graph.truth(true),
                Rc::new(self.evaluate(&call.args[0])?),
            ));
        }
        let callee = self.evaluate_plain(&call.func)?;
        let mut arguments = Vec::new();
        for (position, argument) in call.args.iter().enumerate() {
            let lengths = self.lengths_of_input(&callee, position);
            arguments.push(self.expecting(lengths, |this| this.evaluate(argument))?);
        }
        if self.is_plain_number(&callee, &arguments, whole)
            && let Some(passed) = self.pass_around(whole, &arguments)
        {
            return self.real(passed, whole).map(Value::Real);
        }
        let known = match (&callee, unwrapped(&call.func)) {
            (Value::Callable(callable), _) if !matches!(**callable, Callable::Method(_)) => {
                return self.invoke(&callee, arguments, whole);
            }
            (_, Expr::Path(path)) if self.binding_of(&call.func).is_none() => {
                self.library_call(path, &arguments, whole)?
            }
            (Value::Callable(_), _) => return self.invoke(&callee, arguments, whole),
            _ => None,
        };
        // As written, `Some(k)` would hide what it holds. A literal may be of any type.
        let is_option = describe(&call.func) == "Some"
            && !call.args.iter().any(|it| {
                matches!(
                    it,
                    Expr::Lit(_) | Expr::Unary(syn::ExprUnary { op: syn::UnOp::Neg(_), .. })
                ) && !self.facts_of(&arguments[0]).parametric
            })
            && !matches!(arguments[..], [Value::Foreign(_) | Value::Integer(_)]);
        match (
            known.or_else(|| if is_option { None } else { self.pass_around(whole, &arguments) }),
            &arguments[..],
        ) {
            (Some(Value::Foreign(node)), &[Value::Real(content)])
                if describe(&call.func) == "Some" =>
            {
                self.foreign.contents.insert(node, content);
                Ok(Value::Foreign(node))
            }
            (Some(value), _) => self.typed_default(value, &call.func),
            (None, [content]) if describe(&call.func) == "Some" => {
                Ok(Value::Optional(self.graph.truth(true), Rc::new(content.clone())))
            }
            (None, _) => self
                .free_function(&call.func, &arguments, whole)?
                .map_or_else(|| self.unknown_function(&call.func), Ok),
        }
    }

    pub fn call_value(
        &mut self,
        callee: &Value,
        arguments: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        self.step()?;
        let callable = match self.plain(callee.clone()) {
            Value::Callable(callable) => callable,
            Value::Foreign(_) => return self.foreign_call(callee, arguments, at),
            other => return mismatch(at, "a closure", &other),
        };
        if let Callable::Method(path) = &*callable {
            return match self.library_call(path, &arguments, at)? {
                Some(value) => Ok(value),
                None => self.foreign_call(callee, arguments, path),
            };
        }
        if self.depth == MAX_DEPTH {
            let message = format!(
                "calls nest more than {MAX_DEPTH} deep here; write the recursion as a `for` loop"
            );
            return Err(Stop::Abandoned(syn::Error::new_spanned(at, message)));
        }
        self.depth += 1;
        let outcome = self.inline(&callable, arguments, at);
        self.depth -= 1;
        match outcome {
            Err(Stop::Abandoned(error)) if self.depth == 0 => {
                Err(Stop::Refused(Cause::Unreadable.of(error)))
            }
            outcome => outcome,
        }
    }

    fn inline(
        &mut self,
        callable: &Callable,
        arguments: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let (closure, scope) = match callable {
            Callable::Closure(closure, scope) => (closure, scope),
            Callable::Function(_, overloads, _) => {
                return self.call_function(overloads, arguments, at);
            }
            Callable::Constructor(_, key, _) => return self.constructed(*key, arguments, at),
            Callable::Variant(_, variant, _) => return self.variant_value(*variant, arguments, at),
            Callable::Choice(condition, both) => {
                return self.either(*condition, at, |this, holds| {
                    this.call_value(&both[usize::from(!holds)], arguments.clone(), at)
                });
            }
            _ => return Ok(Value::Real(self.graph.variable(0, self.graph.len()))),
        };
        if closure.inputs.len() != arguments.len() {
            return refuse(
                at,
                format!("give this function {}", counted(closure.inputs.len(), "argument")),
            );
        }
        self.within(scope.clone(), |this| {
            closure
                .inputs
                .iter()
                .zip(arguments)
                .try_for_each(|(input, argument)| this.bind(input, argument))?;
            let run = |this: &mut Self| this.function_body(at, |this| this.evaluate(&closure.body));
            let ReturnType::Type(_, ty) = &closure.output else { return run(this) };
            let lengths = this.declared_lengths(ty);
            let result = this.expecting(lengths, run)?;
            this.conform(result, ty, ty)
        })
    }

    /// The lengths that a function declares for its argument at this position.
    pub fn lengths_of_input(&mut self, callee: &Value, position: usize) -> Vec<Option<usize>> {
        let Value::Callable(callable) = callee else { return Vec::new() };
        let (scope, ty) = match &**callable {
            Callable::Closure(closure, scope) => match closure.inputs.get(position) {
                Some(Pat::Type(typed)) => (scope.clone(), Some(&*typed.ty)),
                _ => return Vec::new(),
            },
            Callable::Function(_, Overloads { functions, .. }, _) if functions.len() == 1 => {
                let input =
                    functions[0].function().and_then(|(header, _)| header.inputs.get(position));
                (self.scope_of(&functions[0]), input.map(type_of_input))
            }
            Callable::Constructor(_, key, _) => {
                let types = self.field_types(*key, &[]).unwrap_or_default();
                return types.get(position).map(|ty| self.lengths(ty)).unwrap_or_default();
            }
            _ => return Vec::new(),
        };
        self.within(scope, |this| Ok(ty.map(|ty| this.declared_lengths(ty))))
            .ok()
            .flatten()
            .unwrap_or_default()
    }

    /// Whether this is a call of a marked function that gives a number with no derivatives, so that
    /// nothing is gained by looking into it. In a marked item that must hold for any caller.
    fn is_plain_number(&self, callee: &Value, arguments: &[Value], whole: &Expr) -> bool {
        let Value::Callable(callable) = callee else { return false };
        let Callable::Function(_, Overloads { functions, .. }, _) = &**callable else {
            return false;
        };
        let gives_number = |it: &Declared| {
            let is_marked = matches!(it.items.home, Home::Marked(_))
                && it.items.outer.is_none()
                && it.member.is_none();
            is_marked
                && it.function().is_some_and(
                    |(header, _)| matches!(&header.output, ReturnType::Type(_, ty) if is_real(ty)),
                )
        };
        let is_constant = |it: &Value| {
            let facts = self.facts_of(it);
            !facts.flows
                && !facts.parametric
                && !matches!(it, Value::Mutable(_) | Value::Callable(_))
        };
        functions.iter().all(gives_number)
            && arguments.iter().all(is_constant)
            && (self.scope.home() == Home::Equation
                || Mentions::of(whole).names.keys().all(|name| self.scope.variable(name).is_none()))
    }

    /// `State::default()` is a `State`, whose fields may then be assigned to.
    fn typed_default(&mut self, value: Value, function: &Expr) -> Flow<Value> {
        let Expr::Path(path) = unwrapped(function) else { return Ok(value) };
        match self
            .owner_of_path(path)
            .filter(|it| last_name(path) == "default" && matches!(recognise(it), Known::Struct(..)))
        {
            Some(ty) => self.conform_resolved(value, &ty, function),
            None => Ok(value),
        }
    }

    fn unknown_function(&mut self, function: &Expr) -> Flow<Value> {
        let Expr::Path(path) = unwrapped(function) else {
            let message = "cannot differentiate a function that is chosen at run time; match on a marked enum, or take a `Signal`";
            return refuse(function, message);
        };
        let name = describe(path);
        let advice = match self.owner_of_path(path).as_ref().map(recognise) {
            Some(Known::Struct(key, _) | Known::Enum(key))
                if self.library.items.contains_key(&key) =>
            {
                format!(
                    "mark the `impl` block of `{}` that has it `#[iode::differentiable]`",
                    self.type_name(key)
                )
            }
            Some(Known::Struct(..) | Known::Vector(_) | Known::Matrix(_)) => {
                format!("build the value from its numbers, or {WAY_OUT}")
            }
            _ if name.contains("DVector") || name.contains("DMatrix") => return unmarked(function),
            _ => match path
                .path
                .segments
                .iter()
                .map(|it| it.ident.to_string())
                .find(|it| it.starts_with(char::is_uppercase))
            {
                Some(ty) if path.path.segments.len() == 1 => {
                    format!("mark the struct `{ty}` `#[iode::differentiable]`")
                }
                Some(ty) => format!(
                    "the state can go only into structs, so mark the struct `{ty}` and its `impl` block `#[iode::differentiable]`; if it is not yours, {WAY_OUT}"
                ),
                None => {
                    let refusal = unmarked(function);
                    let alias = path.path.get_ident().and_then(|name| self.library.alias_of(name));
                    if let (Err(Stop::Refused(it)), Some(alias), None) =
                        (&refusal, alias, self.binding_of(function))
                        && self.is_expanding()
                    {
                        self.library.witnesses.borrow_mut().insert(
                            it.error.to_string(),
                            quote::quote_spanned!(alias.span()=> &#alias),
                        );
                    }
                    return refusal;
                }
            },
        };
        refuse(function, format!("cannot differentiate `{name}`; {advice}"))
    }

    /// Calls an outside function that was handed to `map` or the like.
    fn foreign_call(
        &mut self,
        callee: &Value,
        arguments: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let operands: Vec<_> = [callee.clone()].into_iter().chain(arguments).collect();
        if let Some(result) = self.apply(Code::Call, &operands, at) {
            return Ok(result);
        }
        // A function of nalgebra's is told by its path.
        let Value::Foreign(node) = self.plain(callee.clone()) else { return unmarked(at) };
        let known = match self.foreign.untyped(self.code_of(node)) {
            Code::Written(it) if it.captures.is_empty() && it.home == self.scope.marked_home() => {
                syn::parse2(it.source.clone()).ok()
            }
            _ => None,
        };
        let result = known.map(|path| self.library_call(&path, &operands[1..], at)).transpose()?;
        result.flatten().map_or_else(|| unmarked(at), Ok)
    }
}

fn unmarked<T>(function: &dyn ToTokens) -> Flow<T> {
    let name = describe(&function);
    if name.contains("DVector") || name.contains("DMatrix") {
        let message = format!(
            "cannot differentiate `{name}`; make a `DVector` with `from_fn` or `from_vec`, and keep the state in matrices of fixed size, such as `SMatrix<f64, 8, 8>`"
        );
        return refuse(function, message);
    }
    refuse(
        function,
        format!(
            "cannot differentiate `{name}`, whose body the macro cannot see; mark it `#[iode::differentiable]`, with `derivative = path` if need be, and generic over `T: RealField` if the macro cannot read it"
        ),
    )
}
