//! Passes code through as written, where it does not vary continuously with `t`, `y` or `z`.

use super::types::exported;
use crate::graph::{Id, Op, Sort};
use crate::syntax::lower::data::{Binding, Callable, Element, Flow, Home, Kind, Lowering, Value};
use crate::syntax::mentions::Mentions;
use crate::syntax::paths::renamed;
use crate::syntax::types::{Known, recognise, unwrapped};
use crate::syntax::{Code, Role, Written};
use proc_macro2::TokenTree;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident};
use syn::spanned::Spanned;
use syn::{Expr, Ident, Stmt, Type};

impl Lowering {
    /// The condition under which the user's function runs the code being evaluated.
    pub fn guard(&mut self) -> Id {
        self.graph.and(self.entered, self.path)
    }

    pub fn node(
        &mut self,
        code: Code,
        guard: Id,
        operands: &[Id],
        span: impl FnOnce() -> Span,
    ) -> Id {
        let (code, guard) = (self.foreign.intern(code, span), self.widened_guard(guard, operands));
        let node = self
            .graph
            .intern(Op::Foreign { code, sort: Sort::Opaque }, &[&[guard], operands].concat());
        self.as_piece(node)
    }

    pub fn is_guarded(&self, node: Id) -> bool {
        matches!(self.graph[node].op, Op::Foreign { .. })
            && self.graph.as_truth(self.graph[node].operands[0]).is_none()
    }

    /// A node for code that cannot panic, which needs a guard only to reach guarded operands.
    pub fn harmless(&mut self, code: Code, operands: &[Id], span: impl FnOnce() -> Span) -> Id {
        let guarded = operands.iter().any(|&operand| self.is_guarded(operand));
        let guard = if guarded { self.guard() } else { self.graph.truth(true) };
        self.node(code, guard, operands, span)
    }

    /// `code` applied to `operands`, unless one of them varies continuously.
    pub fn apply(&mut self, code: Code, operands: &[Value], at: &dyn ToTokens) -> Option<Value> {
        let nodes = self.reify_all(operands, false)?;
        let on_numbers = operands.iter().any(|operand| matches!(operand, Value::Real(_)));
        let span = || at.span();
        Some(Value::Foreign(if on_numbers || matches!(code, Code::Cast(_) | Code::Matches(_)) {
            self.harmless(code, &nodes, span)
        } else {
            let guard = self.guard();
            self.node(code, guard, &nodes, span)
        }))
    }

    /// A part of a foreign value, which exists wherever that value does.
    pub fn part_of(&mut self, whole: Id, part: Code) -> Value {
        let (guard, span) =
            (self.graph[whole].operands[0], self.foreign.codes[self.code_of(whole)].span);
        Value::Foreign(self.node(part, guard, &[whole], || span))
    }

    pub fn code_of(&self, node: Id) -> usize {
        match self.graph[node].op {
            Op::Foreign { code, .. } => code,
            op => unreachable!("{op:?} is not foreign"),
        }
    }

    fn recoded(&mut self, node: Id, code: usize, sort: Sort) -> Id {
        let operands = self.graph[node].operands.clone();
        let recoded = self.graph.intern(Op::Foreign { code, sort }, &operands);
        if let Some(&replaced) = self.foreign.replaced.get(&node) {
            self.foreign.replaced.insert(recoded, replaced);
        }
        recoded
    }

    fn wrapped(&mut self, node: Id, sort: Sort, wrap: impl FnOnce(usize) -> Code) -> Id {
        let inner = self.code_of(node);
        let span = self.foreign.codes[inner].span;
        let code = self.foreign.intern(wrap(inner), || span);
        self.recoded(node, code, sort)
    }

    /// The foreign node, now known to be of this sort.
    pub fn resorted(&mut self, node: Id, sort: Sort) -> Id {
        self.recoded(node, self.code_of(node), sort)
    }

    /// The number that the foreign node is or points to.
    pub fn dereferenced(&mut self, node: Id) -> Id {
        self.wrapped(node, Sort::Real, Code::Number)
    }

    /// The foreign node with a type that has been resolved.
    pub fn typed(&mut self, node: Id, ty: &Type) -> Value {
        let is_as_written = self.scope.home() == Home::Equation
            && self.scope.blocks().all(|it| it.generics.borrow().is_empty())
            && !ty.to_token_stream().to_string().contains("__Iode");
        let ty = &if is_as_written { ty.clone() } else { exported(ty.clone(), false) };
        let typed = Value::Foreign(
            self.wrapped(node, Sort::Opaque, |inner| Code::Typed(inner, ty.clone())),
        );
        if let Known::Integer(_) = recognise(ty) { self.as_integer(typed) } else { typed }
    }

    /// The `i32` that `powi` takes, as a number.
    pub fn exponent(&mut self, node: Id) -> Id {
        let integer = syn::parse_quote!(::core::primitive::i32);
        let typed = self.wrapped(node, Sort::Opaque, |inner| Code::Typed(inner, integer));
        let cast = Code::Cast(syn::parse_quote!(::core::primitive::f64));
        let number = self.harmless(cast, &[typed], Span::call_site);
        self.resorted(number, Sort::Real)
    }

    fn reify_all(&mut self, values: &[Value], may_flow: bool) -> Option<Vec<Id>> {
        values.iter().map(|value| self.reify_as(value, may_flow)).collect()
    }

    /// The value as a node that foreign code can read.
    pub fn reify(&mut self, value: &Value) -> Option<Id> {
        self.reify_as(value, false)
    }

    pub fn reify_as(&mut self, value: &Value, may_flow: bool) -> Option<Id> {
        let (code, operands) = match value {
            Value::Real(node) => {
                return (may_flow || !self.graph[*node].facts.flows).then_some(*node);
            }
            Value::Condition(node) | Value::Foreign(node) => return Some(*node),
            Value::Equality(equality) => {
                return Some(self.graph.compare(Op::Equal, equality.left, equality.right));
            }
            Value::Integer(integer) => {
                (Code::Integer(integer.value, integer.ty.map_or("", |ty| ty.name)), Vec::new())
            }
            Value::List(Kind::Array, items) => (Code::Array, self.reify_all(items, may_flow)?),
            Value::List(Kind::Tuple, items) => (Code::Tuple, self.reify_all(items, may_flow)?),
            Value::List(Kind::Vector, items) => (Code::Vector, self.reify_all(items, may_flow)?),
            Value::List(Kind::Matrix(rows), items) => {
                (Code::Matrix(*rows), self.reify_all(items, may_flow)?)
            }
            Value::List(Kind::Struct(_), _) => {
                return self.origin(value).map(|it| self.pointee(it));
            }
            Value::Shared(inner) if inner.struct_key().is_some() => return self.origin(inner),
            Value::Shared(inner) if inner.is_slice() => return self.reify_long(inner),
            Value::Shared(inner) => (Code::Borrow, vec![self.reify_as(inner, may_flow)?]),
            Value::Optional(present, content) => {
                let content = self.on_path(*present, |this| this.reify_as(content, may_flow))?;
                (Code::Optional, vec![*present, content])
            }
            Value::Callable(callable) => return self.reify_callable(callable),
            Value::Sequence(_) => return self.reify_long(value),
            Value::List(Kind::Iterator, _) | Value::Mutable(_) | Value::Slot(_) | Value::Unset => {
                return None;
            }
        };
        Some(self.harmless(code, &operands, Span::call_site))
    }

    fn reify_callable(&mut self, callable: &Callable) -> Option<Id> {
        let (scope, source) = callable.definition()?;
        let passed = self.within(scope, |this| Ok(this.pass(&source)));
        match passed {
            Ok(Some(Value::Foreign(node))) => Some(node),
            _ => None,
        }
    }

    /// The local variables among `mentions` with their nodes, if foreign code can read them all.
    fn captures(&mut self, mentions: &Mentions) -> Option<(Vec<Ident>, Vec<Id>)> {
        let mut captures = (Vec::new(), Vec::new());
        for (text, name) in &mentions.names {
            if self.scope.generic(text).is_some() && text != "Self" {
                return None;
            }
            if let Some(binding) = self.scope.variable(text) {
                let value = self.value_of(binding);
                captures.0.push(name.clone());
                let measured =
                    if mentions.read.contains(text) { None } else { self.measured(&value) };
                captures.1.push(measured.or_else(|| self.reify(&value))?);
            }
        }
        (!mentions.escapes).then_some(captures)
    }

    pub fn written(&self, source: TokenStream, captures: Vec<Ident>) -> Written {
        let (items, home) = (self.scope.inner_items(), self.scope.marked_home());
        let Some(own_type) = self.scope.blocks().find_map(|items| items.own_type.as_ref()) else {
            return Written {
                source,
                items,
                captures,
                results: None,
                role: Role::Value,
                home,
                stand_in: None,
            };
        };
        let source = renamed(source, &|name, next| match next {
            _ if name == "Self" => Some(own_type.clone()),
            Some(TokenTree::Punct(next)) if next.as_char() == ':' => None,
            _ => (name == "self").then(|| variable(name).into_token_stream()),
        });
        let captures = captures.iter().map(variable).collect();
        Written { source, items, captures, results: None, role: Role::Value, home, stand_in: None }
    }

    /// The expression as written, if that is sound.
    pub fn pass(&mut self, expression: &Expr) -> Option<Value> {
        let mentions = Mentions::of(expression);
        let (captures, operands) =
            self.captures(&mentions).filter(|_| mentions.changed.is_empty())?;
        let (role, source) = match unwrapped(expression) {
            // It must outlive the block that names its captures.
            Expr::Closure(closure) => {
                let capture = Some(Default::default());
                (Role::Closure, syn::ExprClosure { capture, ..closure.clone() }.into_token_stream())
            }
            place @ (Expr::Field(_) | Expr::Index(_)) => (Role::Place, place.to_token_stream()),
            place @ Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), .. }) => {
                (Role::Place, place.to_token_stream())
            }
            bare => (Role::Value, bare.to_token_stream()),
        };
        let mut written = self.written(source, captures);
        // A misspelt variable is reported in the function itself, and need not be here.
        if let Expr::Path(path) = expression
            && let Some(name) = path
                .path
                .get_ident()
                .filter(|_| operands.is_empty() && self.scope.home() == Home::Equation)
            && self.scope.item(name).is_none()
        {
            written.stand_in = self.library.alias_of(name);
        }
        let (code, span) = (Code::Written(Written { role, ..written }), || expression.span());
        Some(Value::Foreign(if role == Role::Closure || is_inert(expression) {
            self.harmless(code, &operands, span)
        } else {
            let guard = self.guard();
            self.node(code, guard, &operands, span)
        }))
    }

    /// As written, `f(k[0])` would read all of `k`, and hide the derivative by every entry.
    fn is_parametric_real(&self, value: &Value) -> bool {
        matches!(value, Value::Real(node) if self.graph[*node].facts.parametric)
    }

    /// Likewise `f(p.name)` would read all of the struct `p`. And in a marked item the numbers that
    /// a caller holds constant must not make for other code than the definition has a piece for. A name that
    /// may be misspelt goes by itself, to have its stand-in.
    pub fn hides_too_much(&self, expression: &Expr) -> bool {
        fn holds_struct(value: &Value) -> bool {
            let is_part =
                value.view().is_some_and(|view| matches!(view.element, Some(Element::Part(_))));
            matches!(value, Value::List(kind, items) if matches!(kind, Kind::Struct(_)) || items.first().is_some_and(holds_struct))
                || is_part
        }
        let operand = if let Expr::Unary(unary) = expression { &unary.expr } else { expression };
        if let Expr::Path(it) = operand
            && self.binding_of(operand).is_none()
            && it.path.get_ident().is_some_and(|name| self.library.alias_of(name).is_some())
        {
            return true;
        }
        let is_away = self.scope.marked_home().is_some();
        if self.known.types.is_empty() && !is_away
            || matches!(unwrapped(expression), Expr::Closure(_))
        {
            return false;
        }
        let mentions = Mentions::of(expression);
        let variables = mentions.names.keys().filter_map(|name| self.scope.variable(name));
        variables.map(|binding| self.plain(self.value_of(binding))).any(|value| {
            holds_struct(&value)
                || is_away && matches!(value, Value::Real(_) | Value::List(..) | Value::Sequence(_))
        })
    }

    /// A call, index, field or unary operator as written, given the values of its operands.
    /// An operand that mentions `t`, `y` or `z` will do if its value is piecewise constant.
    pub fn pass_around(&mut self, expression: &Expr, values: &[Value]) -> Option<Value> {
        if !values.iter().any(|value| self.is_parametric_real(value))
            && !self.hides_too_much(expression)
            && let Some(passed) = self.pass(expression)
        {
            return Some(passed);
        }
        let mut outline = expression.clone();
        let passed = self.scoped(|this| {
            for (position, (operand, value)) in operands_of(&mut outline).zip(values).enumerate() {
                if this.is_parametric_real(value)
                    || this.hides_too_much(operand)
                    || this.pass(operand).is_none()
                {
                    let name = format_ident!("__iode_operand_{position}");
                    this.declare(&name, value.clone(), false);
                    *operand = syn::parse_quote!(#name);
                }
            }
            Ok(this.pass(&outline))
        });
        passed.ok().flatten()
    }

    /// Runs the statement as written if that is sound, and tells whether it did.
    pub fn pass_statement(&mut self, statement: &Stmt) -> Flow<bool> {
        let mentions = Mentions::of_statement(statement);
        let Some((captures, operands)) = self.captures(&mentions) else { return Ok(false) };
        let assignable = |name: &Ident| match self.scope.variable(&name.to_string()) {
            Some(Binding::Cell(cell)) if !mentions.declared.contains(name) => {
                Some((name.clone(), *cell))
            }
            _ => None,
        };
        let (mut results, cells): (Vec<_>, Vec<_>) = captures.iter().filter_map(assignable).unzip();
        // Loops and memory cannot hold whatever such a statement may leave in a variable.
        if cells.iter().any(|&cell| self.is_outside_loop(cell) || self.cells[cell].is_in_memory()) {
            return Ok(false);
        }
        results.extend(mentions.declared.iter().cloned());
        let written = self.written(statement.to_token_stream(), captures);
        let (code, guard) = (
            Code::Written(Written {
                results: Some(results.iter().map(variable).collect()),
                ..written
            }),
            self.guard(),
        );
        let outcome = self.node(code, guard, &operands, || statement.span());
        for (position, &cell) in cells.iter().enumerate() {
            let value = self.part_of(outcome, Code::Field(position));
            self.cells[cell] = self.shaped_like(&self.cells[cell].clone(), value, statement)?;
        }
        for (position, name) in mentions.declared.iter().enumerate() {
            let value = self.part_of(outcome, Code::Field(cells.len() + position));
            self.declare(name, value, true);
        }
        Ok(true)
    }

    /// `value`, which replaces `old` and so has its type.
    pub fn shaped_like(&mut self, old: &Value, value: Value, at: &dyn ToTokens) -> Flow<Value> {
        match (old, &value) {
            (Value::Real(_), Value::Foreign(_)) => self.real(value, at).map(Value::Real),
            (Value::List(kind, items), Value::Foreign(_)) => {
                Ok(Value::list(*kind, self.elements(value, *kind, items.len(), at)?))
            }
            _ => Ok(value),
        }
    }

    /// Code of the macro's own, which reads its operands as `__iode_own_0` and so on.
    pub fn own_code(source: TokenStream, operands: usize) -> Code {
        let captures = (0..operands).map(|i| format_ident!("__iode_own_{i}")).collect();
        Code::Written(Written {
            source,
            items: Vec::new(),
            captures,
            results: None,
            role: Role::Value,
            home: None,
            stand_in: None,
        })
    }
}

/// Whether evaluating the expression can neither panic nor take long.
fn is_inert(expression: &Expr) -> bool {
    match unwrapped(expression) {
        Expr::Path(_) | Expr::Lit(_) => true,
        Expr::Field(field) => is_inert(&field.base),
        Expr::Unary(unary) => is_inert(&unary.expr),
        _ => false,
    }
}

fn operands_of(expression: &mut Expr) -> impl Iterator<Item = &mut Expr> {
    let operands: Vec<&mut Expr> = match expression {
        Expr::Call(call) => call.args.iter_mut().collect(),
        Expr::MethodCall(call) => [&mut *call.receiver].into_iter().chain(&mut call.args).collect(),
        Expr::Index(index) => vec![&mut index.expr, &mut index.index],
        Expr::Field(field) => vec![&mut field.base],
        Expr::Unary(unary) => vec![&mut unary.expr],
        _ => Vec::new(),
    };
    operands.into_iter()
}

/// The name as that of a variable in code that passes through, which is in no method of the user's.
fn variable(name: &Ident) -> Ident {
    if name == "self" { Ident::new("__iode_this", name.span()) } else { name.clone() }
}
