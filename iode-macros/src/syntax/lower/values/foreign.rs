//! Nodes for code that the graph does not look into, which must not vary continuously with `t`, `y` or `z`.

use super::derived::no_conversion;
use super::types::{exported, spelt_struct};
use crate::graph::{Id, Op, Sort};
use crate::syntax::layout::Layout;
use crate::syntax::lower::data::{Callable, Flow, Home, Kind, Lowering, Value};
use crate::syntax::types::{Known, recognise};
use crate::syntax::{Code, Role, Written};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident};
use syn::Type;
use syn::spanned::Spanned;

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
        let layout = match code {
            Code::At | Code::Nth => self.hint(&operands[0]).and_then(Layout::item).cloned(),
            Code::Part => self
                .hint(&operands[0])
                .and_then(Layout::item)
                .map(|it| Layout::Table(it.clone().into())),
            Code::Choose => self.hint(&operands[1]).cloned(),
            _ => None,
        };
        let on_numbers = operands.iter().any(|operand| matches!(operand, Value::Real(_)));
        let span = || at.span();
        let result =
            Value::Foreign(if on_numbers || matches!(code, Code::Cast(_) | Code::Matches(_)) {
                self.harmless(code, &nodes, span)
            } else {
                let guard = self.guard();
                self.node(code, guard, &nodes, span)
            });
        Some(self.hinted(result, layout))
    }

    /// A part of a foreign value, which exists wherever that value does.
    pub fn part_of(&mut self, whole: Id, part: Code) -> Value {
        let (guard, span) =
            (self.graph[whole].operands[0], self.foreign.codes[self.code_of(whole)].span);
        let layout = self.foreign.hints.get(&whole).and_then(|whole| match part {
            Code::Field(i) => whole.field(&i.to_string()),
            Code::Element(_) => whole.item(),
            _ => Some(whole),
        });
        let layout = layout.cloned();
        let part = Value::Foreign(self.node(part, guard, &[whole], || span));
        self.hinted(part, layout)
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
            Value::List(Kind::Iterator | Kind::Converting, _)
            | Value::Mutable(_)
            | Value::Slot(_)
            | Value::Unset => {
                return None;
            }
        };
        Some(self.harmless(code, &operands, Span::call_site))
    }

    fn reify_callable(&mut self, callable: &Callable) -> Option<Id> {
        if let Callable::Choice(condition, [a, b]) = callable {
            let operands = [*condition, self.reify(a)?, self.reify(b)?];
            return Some(self.harmless(Code::Choose, &operands, Span::call_site));
        }
        let (scope, source) = callable.definition()?;
        let passed = self.within(scope, |this| Ok(this.pass(&source)));
        match passed {
            Ok(Some(Value::Foreign(node))) => Some(node),
            _ => None,
        }
    }

    /// `value`, which replaces `old` and so has its type.
    pub fn shaped_like(&mut self, old: &Value, value: Value, at: &dyn ToTokens) -> Flow<Value> {
        match (old, &value) {
            (&Value::List(Kind::Struct(key), _), Value::Real(_) | Value::List(..))
                if value.struct_key() != Some(key) =>
            {
                let source =
                    if let Value::List(Kind::Converting, it) = &value { &it[0] } else { &value };
                self.converted(source, &spelt_struct(key), at)?
                    .map_or_else(|| no_conversion(at), Ok)
            }
            (Value::Real(_), Value::List(Kind::Converting, _)) => {
                self.real(value, at).map(Value::Real)
            }
            // What `into` makes of an array.
            (Value::List(Kind::Vector, _), Value::List(Kind::Array, items)) => {
                Ok(Value::List(Kind::Vector, items.clone()))
            }
            (Value::Real(_), Value::Foreign(_))
                if self.hint(&value).is_some_and(|it| *it != Layout::Number) =>
            {
                Ok(self.revealed(value, at))
            }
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
