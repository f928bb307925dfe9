//! Calls: closures and nested functions are inlined, and known paths are evaluated.

use crate::syntax::lower::data::{
    Binding, Callable, Cause, Flow, Kind, Lowering, Reenter, Scope, Stop, Value, mismatch, refuse,
    unknown_length,
};
use crate::syntax::lower::operands::values::{last_name, owner};
use crate::syntax::mentions::Mentions;
use crate::syntax::types::{Known, generic_arguments, unwrapped};
use crate::syntax::{Code, counted, describe};
use quote::ToTokens;
use std::rc::Rc;
use syn::{Expr, ExprCall, ExprClosure, ExprPath, Pat, ReturnType};

/// How deep calls of closures and nested functions may nest.
const MAX_DEPTH: usize = 64;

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

    /// The nested function or `f64` method that a path names.
    pub fn named_callable(&self, path: &ExprPath) -> Option<Value> {
        let segments = &path.path.segments;
        let callable = match owner(path) {
            Known::Real if last_name(path).starts_with(char::is_lowercase) => {
                Callable::Method(path.clone())
            }
            _ if segments.len() == 1 => {
                let (items, position) = self.scope.item(&segments[0].ident)?;
                Some(Callable::Nested(path.clone(), items, position))
                    .filter(|it| it.nested().is_some())?
            }
            _ => return None,
        };
        Some(Value::Callable(Rc::new(callable)))
    }

    pub fn call(&mut self, call: &ExprCall, whole: &Expr) -> Flow<Value> {
        let callee = self.evaluate_plain(&call.func)?;
        let inputs = match &callee {
            Value::Callable(callable) => callable.inputs(),
            _ => Vec::new(),
        };
        let mut arguments = Vec::new();
        for (position, argument) in call.args.iter().enumerate() {
            let lengths = match inputs.get(position) {
                Some(Pat::Type(typed)) => self.lengths(&typed.ty),
                _ => Vec::new(),
            };
            arguments.push(self.expecting(lengths, |this| this.evaluate(argument))?);
        }
        if let Some(result) = self.shared_call(&callee, &arguments, whole)? {
            return Ok(result);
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
        match (known.or_else(|| self.pass_around(whole, &arguments)), &arguments[..]) {
            (Some(value), _) => Ok(value),
            (None, [content]) if describe(&call.func) == "Some" => {
                Ok(Value::Optional(self.graph.truth(true), Rc::new(content.clone())))
            }
            (None, _) => unknown_function(&call.func),
        }
    }

    /// A function of the standard library or of nalgebra, if it is one that the macro knows.
    fn library_call(
        &mut self,
        path: &ExprPath,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        if let Some(value) = self.long_call(path, arguments, at)? {
            return Ok(Some(value));
        }
        let name = last_name(path);
        let module = path.path.segments.iter().nth_back(1).map(|segment| segment.ident.to_string());
        match (owner(path), name.as_str(), arguments) {
            (Known::Real, "from", [value]) => match self.plain(value.clone()) {
                Value::Foreign(_) => Ok(None),
                value => self.widened(value, at).map(Some),
            },
            (Known::Real, _, [receiver, rest @ ..]) => self.real_method(&name, receiver, rest, at),
            (Known::Vector(vector), ..) if !vector.has_other_element => {
                let length = self.vector_length(&vector.length);
                self.vector_constructor(&name, length, arguments, at)
            }
            (Known::Matrix(matrix), ..) => self.matrix_constructor(&name, &matrix, arguments, at),
            (_, "from_fn", [make]) if module.as_ref().is_none_or(|module| module == "array") => {
                let given = path
                    .path
                    .segments
                    .last()
                    .and_then(|last| generic_arguments(last).get(1).copied());
                let length =
                    given.map_or(self.expected_length(), |given| self.generic_length(given));
                let length = length.map_or_else(|| unknown_length(at), Ok)?;
                let items = self.one_level_in(|this| {
                    (0..length)
                        .map(|i| this.invoke(make, vec![Value::index(i)], at))
                        .collect::<Flow<Vec<_>>>()
                })?;
                Ok(Some(Value::list(Kind::Array, items)))
            }
            (_, "zip", [a, b]) if module.as_ref().is_none_or(|module| module == "iter") => {
                self.zip(a, b, at).map(Some)
            }
            _ => Ok(None),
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
        let inputs = callable.inputs();
        if inputs.len() != arguments.len() {
            return refuse(at, format!("give this function {}", counted(inputs.len(), "argument")));
        }
        let (scope, output) = match (callable, callable.nested()) {
            (Callable::Closure(closure, scope), _) => (scope.clone(), &closure.output),
            (_, function) => {
                (callable.definition().0, function.map_or(&ReturnType::Default, |f| &f.sig.output))
            }
        };
        self.within(scope, |this| {
            inputs
                .iter()
                .zip(arguments)
                .try_for_each(|(input, argument)| this.bind(input, argument))?;
            let run = |this: &mut Self| match (callable, callable.nested()) {
                (Callable::Closure(closure, _), _) => this.evaluate(&closure.body),
                (_, function) => {
                    function.map_or(Ok(Value::Unset), |function| this.block(&function.block))
                }
            };
            let ReturnType::Type(_, ty) = output else { return this.function_body(at, run) };
            let lengths = this.lengths(ty);
            let result = this.expecting(lengths, |this| this.function_body(at, run))?;
            this.conform(result, ty, ty)
        })
    }

    /// Calls an outside function that was handed to `map` or the like.
    fn foreign_call(
        &mut self,
        callee: &Value,
        arguments: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        if let Some(result) = self.shared_call(callee, &arguments, at)? {
            return Ok(result);
        }
        let operands: Vec<_> = [callee.clone()].into_iter().chain(arguments).collect();
        self.apply(Code::Call, &operands, at).map_or_else(|| unknown_function(at), Ok)
    }
}

fn unknown_function<T>(function: &dyn ToTokens) -> Flow<T> {
    let name = describe(&function);
    if name.contains("DVector") || name.contains("DMatrix") {
        let message = format!(
            "cannot differentiate `{name}`; keep the state in slices and `Vec`s, and write a product with a matrix as a sum over `a[(i, j)] * y[j]`"
        );
        return refuse(function, message);
    }
    refuse(
        function,
        format!(
            "cannot differentiate `{name}`, whose body the macro cannot see; mark it `#[iode::differentiable]`, with `derivative = path` if need be"
        ),
    )
}
