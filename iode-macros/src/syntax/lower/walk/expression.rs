//! Evaluates an expression, by kind.

use super::sugar::{has_let_to_spell_out, spelt_out};
use crate::syntax::describe;
use crate::syntax::lower::data::{
    Flow, Integer, Jump, Kind, Lowering, PANICKED, Reenter, Stop, Target, Value, refuse,
};
use crate::syntax::types::IntegerType;
use crate::syntax::whens;
use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::{Expr, ExprRepeat, Lifetime, Lit, Macro, Token};

impl Reenter for Lowering {
    fn evaluate(&mut self, expression: &Expr) -> Flow<Value> {
        let path = self.path;
        match self.evaluate_strictly(expression) {
            Err(refusal @ Stop::Refused(_)) => {
                self.path = path;
                self.pass(expression).ok_or(refusal)
            }
            Ok(value) => {
                self.note_source(&value, expression);
                Ok(self.piece_as_number(value))
            }
            outcome => outcome,
        }
    }

    fn invoke(&mut self, callee: &Value, arguments: Vec<Value>, at: &dyn ToTokens) -> Flow<Value> {
        self.call_value(callee, arguments, at)
    }
}

impl Lowering {
    pub fn evaluate_strictly(&mut self, whole: &Expr) -> Flow<Value> {
        self.step()?;
        match whole {
            Expr::Lit(literal) => self.literal(&literal.lit),
            Expr::Path(path) => self.name(path, whole),
            Expr::Paren(inner) => self.evaluate(&inner.expr),
            Expr::Group(inner) => self.evaluate(&inner.expr),
            Expr::Binary(_) => self.binary_chain(whole),
            Expr::Unary(unary) => self.unary(unary, whole),
            Expr::Cast(cast) => self.cast(cast, whole),
            Expr::Assign(assign) => self.assignment(assign),
            Expr::Reference(borrow) => self.borrow(borrow),
            Expr::Index(index) => self.index(index, whole),
            Expr::Field(field) => self.field(field, whole),
            Expr::Array(array) => self.list(Kind::Array, &array.elems),
            Expr::Tuple(tuple) => self.list(Kind::Tuple, &tuple.elems),
            Expr::Repeat(repeat) => self.repeated(repeat),
            Expr::Range(range) => self.range(range),
            Expr::Struct(literal) => self.struct_expression(literal),
            Expr::Call(call) => self.call(call, whole),
            Expr::MethodCall(call) => self.method_call(call, whole),
            Expr::Closure(closure) => Ok(self.closure(closure, whole)),
            Expr::Macro(call) => self.macro_call(&call.mac),
            _ => self.control(whole),
        }
    }

    fn control(&mut self, whole: &Expr) -> Flow<Value> {
        match whole {
            Expr::Block(inner) => match &inner.label {
                Some(label) => {
                    self.region(Jump::Break, Some(label), label, |this| this.block(&inner.block))
                }
                None => self.block(&inner.block),
            },
            Expr::If(event) if whens::is_marked(event) => self.when(event),
            Expr::If(_) | Expr::While(_) if has_let_to_spell_out(whole) => {
                self.evaluate_strictly(&spelt_out(whole))
            }
            Expr::If(branch) => self.branch(branch),
            Expr::Try(attempt) => self.question_mark(attempt, whole),
            Expr::Match(choice) => {
                let subject = self.evaluate(&choice.expr)?;
                self.match_arms(&subject, &choice.arms, &choice.match_token)
            }
            Expr::ForLoop(each) => self.for_loop(each),
            Expr::While(it) => {
                self.repeat(it.label.as_ref(), Some(&it.cond), &it.body, &it.while_token)
            }
            Expr::Loop(it) => self.repeat(it.label.as_ref(), None, &it.body, &it.loop_token),
            Expr::Return(it) => self.jump(Jump::Return, None, it.expr.as_deref(), whole),
            Expr::Break(it) => self.jump(Jump::Break, it.label.as_ref(), it.expr.as_deref(), whole),
            Expr::Continue(it) => self.jump(Jump::Continue, it.label.as_ref(), None, whole),
            // As written it would not be an expression.
            Expr::Let(binding) => {
                let message = "cannot differentiate `let` here; write it in the condition of an `if` or a `while`";
                Err(Stop::Abandoned(syn::Error::new_spanned(binding, message)))
            }
            _ => refuse(
                whole,
                "cannot differentiate this kind of expression; keep the state in numbers, arrays, tuples, vectors and marked structs, or use a function that is generic over `T: RealField`",
            ),
        }
    }

    fn literal(&mut self, literal: &Lit) -> Flow<Value> {
        let (digits, suffix) = match literal {
            Lit::Bool(truth) => return Ok(Value::Condition(self.graph.truth(truth.value))),
            Lit::Int(integer) => (integer.base10_digits(), integer.suffix()),
            Lit::Float(float) => (float.base10_digits(), float.suffix()),
            _ => ("", ""),
        };
        let ty = IntegerType::named(suffix);
        self.known.primitives.extend((!suffix.is_empty()).then(|| suffix.to_owned()));
        let is_integer = matches!(literal, Lit::Int(_)) && (ty.is_some() || suffix.is_empty());
        match (digits.parse(), digits.parse()) {
            (Ok(value), _) if is_integer => Ok(Value::Integer(Integer { value, ty })),
            (_, Ok(value)) if matches!(suffix, "" | "f64") => Ok(self.number(value)),
            _ => refuse(literal, "write an `f64` here"),
        }
    }

    pub fn list(&mut self, kind: Kind, items: &Punctuated<Expr, Token![,]>) -> Flow<Value> {
        let items = self.one_level_in(|this| this.evaluate_all(items))?;
        Ok(Value::list(kind, items))
    }

    fn repeated(&mut self, repeat: &ExprRepeat) -> Flow<Value> {
        let item = self.one_level_in(|this| this.evaluate(&repeat.expr))?;
        let count = self.evaluate(&repeat.len)?;
        if self.memory.is_on && (item.is_in_memory() || self.count(count.clone(), repeat).is_err())
        {
            return self.long_repeat(item, count, true, repeat);
        }
        let count = self.count(count, &repeat.len)?;
        Ok(Value::list(Kind::Array, vec![item; count]))
    }

    pub fn macro_call(&mut self, call: &Macro) -> Flow<Value> {
        const IGNORED: [&str; 10] = [
            "assert",
            "assert_eq",
            "assert_ne",
            "debug_assert",
            "debug_assert_eq",
            "debug_assert_ne",
            "print",
            "println",
            "eprint",
            "eprintln",
        ];
        let name = call.path.segments.last().map_or(String::new(), |last| last.ident.to_string());
        let arguments = || call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        match name.as_str() {
            name if IGNORED.contains(&name) => Ok(Value::unit()),
            "vector" if arguments().is_ok() => {
                self.check_macro_name(&call.path);
                self.list(Kind::Vector, &arguments().unwrap_or_default())
            }
            "dbg" if arguments().is_ok_and(|it| it.len() == 1) => {
                self.evaluate(&arguments().unwrap_or_default()[0])
            }
            "matches" => self.matches_macro(call),
            "vec" if self.memory.is_on || self.memory.unrolls_vectors => self.vec_macro(call),
            crate::syntax::outputs::OUTPUT => self.note_output(call),
            "matrix" => {
                self.check_macro_name(&call.path);
                self.matrix_macro(call)
            }
            // The solver sees NaN, and what follows on this path does not matter.
            "panic" | "unreachable" | "todo" | "unimplemented" => {
                self.cells[PANICKED] = Value::Condition(self.graph.truth(true));
                Ok(Value::Unset)
            }
            _ => {
                let name = describe(&call.path);
                refuse(
                    &call.path,
                    format!(
                        "cannot differentiate `{name}!`; write out its expansion, or use a closure"
                    ),
                )
            }
        }
    }

    pub fn jump(
        &mut self,
        jump: Jump,
        label: Option<&Lifetime>,
        value: Option<&Expr>,
        at: &Expr,
    ) -> Flow<Value> {
        let value = value.map_or(Ok(Value::unit()), |value| self.evaluate(value))?;
        let (arrival, label) = (self.arrival(value), label.map(Lifetime::to_string));
        let fits = |target: &&mut Target| {
            target.jump == jump && (label.is_none() || target.label == label)
        };
        match self.targets.iter_mut().rev().find(fits) {
            Some(target) => target.arrivals.push(arrival),
            None => return refuse(at, "there is no loop to leave here; write `return`"),
        }
        Err(Stop::Left)
    }
}
