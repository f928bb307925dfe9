//! Passes the user's expressions and statements through as written.

use crate::graph::Id;
use crate::syntax::generic::mentions;
use crate::syntax::lower::data::{Binding, Element, Flow, Generic, Home, Kind, Lowering, Value};
use crate::syntax::mentions::Mentions;
use crate::syntax::text::renamed;
use crate::syntax::types::unwrapped;
use crate::syntax::{Code, Role, Written};
use proc_macro2::TokenStream;
use proc_macro2::TokenTree;
use quote::{ToTokens, format_ident};
use syn::spanned::Spanned;
use syn::{Expr, Ident, Stmt};

/// How the names begin of methods that may mean something else on a reference.
const TAKE_SELF: [&str; 7] = ["into", "unwrap", "expect", "map", "min", "max", "clamp"];

impl Lowering {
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
        if self.names_type_parameter(expression) {
            return None;
        }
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

    /// Such a name means nothing where the code is copied to. In a trait `Self` is one.
    fn names_type_parameter(&self, code: &dyn ToTokens) -> bool {
        self.scope.home() != Home::Prelude
            && self.scope.blocks().any(|items| {
                let is_trait = items.own_type.as_ref().is_some_and(|it| it.to_string() == "_");
                let generics = items.generics.borrow();
                let mut types = generics.iter().filter(|it| matches!(it.1, Generic::Type(_)));
                types.any(|(name, _)| {
                    (is_trait || !name.starts_with("Self")) && mentions(code, name)
                })
            })
    }

    /// As written, `f(k[0])` would read all of `k`, and hide the derivative by every entry.
    fn is_parametric_real(&self, value: &Value) -> bool {
        matches!(value, Value::Real(node) if self.graph[*node].facts.parametric)
    }

    /// Likewise `f(p.name)` would read all of the struct `p`. And in a marked item the numbers that
    /// a caller holds constant must not make for other code than the definition has a piece for. A name that
    /// may be misspelt goes by itself, to have its stand-in.
    pub fn hides_too_much(&self, expression: &Expr) -> bool {
        pub fn holds_struct(value: &Value) -> bool {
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
            return Some(self.hinted_as_written(
                passed,
                expression,
                values.first().unwrap_or(&Value::Unset),
            ));
        }
        let (mut outline, mut values) = (expression.clone(), values.to_vec());
        // What borrows from a field must not be given a clone of it.
        if let (Expr::MethodCall(call), Some(&Value::Foreign(node))) = (expression, values.first())
            && !TAKE_SELF.iter().any(|start| call.method.to_string().starts_with(start))
            && matches!(self.foreign.untyped(self.code_of(node)), Code::Written(it) if it.role == Role::Place && it.source.to_string().ends_with("__iode_own_0"))
        {
            let (reference, layout) =
                (Value::Foreign(self.graph[node].operands[1]), self.hint(&values[0]).cloned());
            values[0] = self.hinted(reference, layout);
        }
        let passed = self.scoped(|this| {
            for (position, (operand, value)) in operands_of(&mut outline).zip(&values).enumerate() {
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
        Some(self.hinted_as_written(
            passed.ok()??,
            expression,
            values.first().unwrap_or(&Value::Unset),
        ))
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
