//! Method calls, which go to the part of the library that knows the receiver.

use crate::syntax::Code;
use crate::syntax::layout::{Inside, Layout};
use crate::syntax::lower::data::{
    Cause, Flow, Home, Kind, Lowering, Reenter, Value, WAY_OUT, refuse,
};
use crate::syntax::lower::library::lazy::{OF_ITERATORS, is_among};
use crate::syntax::lower::values::matrix::is_complex;
use crate::syntax::types::{is_place, unwrapped};
use quote::{quote, quote_spanned};
use syn::{Expr, ExprMethodCall};

impl Lowering {
    pub fn method_call(&mut self, call: &ExprMethodCall, whole: &Expr) -> Flow<Value> {
        let name = call.method.to_string();
        // The methods below look at the receiver as it is written, and would take it for a list.
        let may_be_struct = !self.known.types.is_empty() && is_place(&call.receiver);
        let is_struct = may_be_struct
            && self.evaluate_plain(&call.receiver).is_ok_and(|it| it.struct_key().is_some());
        if is_struct {
            let operands = self.evaluate_all([&*call.receiver].into_iter().chain(&call.args))?;
            return self.method_on(&name, operands, call, whole);
        }
        if let Some(result) = self.long_mutation(&name, call)? {
            return Ok(result);
        }
        if let Some(result) = self.advanced(&name, call)? {
            return Ok(result);
        }
        if let Some(result) = self.mutating_method(&name, call)? {
            return Ok(result);
        }
        if let Some(result) = self.matrix_call(call)? {
            return Ok(result);
        }
        if let ("contains", Expr::Range(range), Some(item)) =
            (name.as_str(), unwrapped(&call.receiver), call.args.first())
        {
            let item = self.evaluate(item)?;
            return self.in_range(range, &item, whole).map(Value::Condition);
        }
        let operands = self.evaluate_all([&*call.receiver].into_iter().chain(&call.args))?;
        self.method_on(&name, operands, call, whole)
    }

    fn method_on(
        &mut self,
        name: &str,
        mut operands: Vec<Value>,
        call: &ExprMethodCall,
        whole: &Expr,
    ) -> Flow<Value> {
        if let Value::Slot(slot) = &operands[0] {
            operands[0] = self.fetch(slot);
        }
        // Other methods of a foreign matrix are better left as written.
        if matches!(self.hint(&operands[0]), Some(Layout::Struct(_) | Layout::Grid(..)))
            || is_among("transpose normalize cross cross_matrix component_mul scale", name)
            || operands.iter().any(|it| self.facts_of(it).flows)
        {
            operands[0] = self.revealed(operands[0].clone(), &call.receiver);
        }
        let marked = self.enum_of(&operands[0]).or(self.plain(operands[0].clone()).struct_key());
        if marked.is_none() && is_among("clone to_owned cloned to_vec concat", name) {
            self.check_clone(&operands[0], &call.method)?;
        }
        if let Some(key) = marked {
            return self.method_of_marked(key, operands, call, whole);
        }
        let is_dynamic = self.is_dynamic(&operands[0]) && !self.is_left_as_written(&operands);
        if (is_dynamic || is_complex(&self.plain(operands[0].clone())))
            && let Some(value) = self.member_call(call, &operands)?
        {
            return Ok(value);
        }
        if let Some(value) = self.long_method(name, &operands, call, whole)? {
            return Ok(value);
        }
        if let Some(value) = self.signal_method(call, &operands)? {
            return Ok(value);
        }
        let (receiver, arguments) = (&operands[0], &operands[1..]);
        let subject = self.plain(receiver.clone());
        // It is not known what a foreign receiver is, so its own method runs where it can.
        if let Value::Foreign(node) = subject {
            if name == "iter" && self.binding_of(&call.receiver).is_some() {
                return Ok(self.part_of(node, Code::Iter));
            }
            let is_zip = name == "zip"
                && arguments.iter().any(|it| matches!(self.plain(it.clone()), Value::List(..)));
            if !is_zip && let Some(passed) = self.pass_around(whole, &operands) {
                let is_power =
                    name == "powf" && arguments.iter().any(|it| self.is_parametric_number(it));
                if is_power || self.is_parametric_number(receiver) {
                    let number = self.real_method(name, receiver, arguments, whole);
                    self.note_number(&passed, number.ok().flatten());
                }
                return Ok(passed);
            }
        }
        if let Some(value) = self.option_method(call, &operands)? {
            return Ok(value);
        }
        let known = match (&subject, name, arguments) {
            (_, "clone" | "to_owned" | "into_owned" | "clone_owned", []) => Some(subject.clone()),
            (Value::Sequence(_), "into", []) => Some(subject.clone()),
            (Value::List(..) | Value::Real(_), "into", []) => {
                Some(self.converting(receiver.clone()))
            }
            (Value::List(Kind::Vector | Kind::Matrix(_), items), "as_slice", []) => {
                Some(Value::List(Kind::Array, items.clone()).shared())
            }
            (Value::Integer(integer), ..) => {
                let integers: Flow<Vec<_>> =
                    arguments.iter().map(|it| self.known_integer(it.clone(), whole)).collect();
                integers
                    .ok()
                    .and_then(|integers| integer.method(name, &integers))
                    .map(Value::Integer)
            }
            (Value::List(Kind::Iterator, _) | Value::Foreign(_), "zip", [other]) => {
                Some(self.zip(receiver, other, whole)?)
            }
            (Value::Real(_), ..) => self.real_method(name, receiver, arguments, whole)?,
            _ => match self.vector_method(name, &subject, arguments, whole)? {
                None if matches!(subject, Value::Foreign(_)) => {
                    self.real_method(name, receiver, arguments, whole)?
                }
                None => self.sequence_method(name, receiver, arguments, call)?,
                known => known,
            },
        };
        let known = match known {
            None if !self.is_left_as_written(&operands) => self.member_call(call, &operands)?,
            known => known,
        };
        if let Some(result) = known.or_else(|| self.pass_around(whole, &operands)) {
            return Ok(result);
        }
        if let Some(result) = self.search_method(&call.method, &operands)? {
            return Ok(result);
        } else if let Some(result) = self.spectral_method(&call.method, &operands)? {
            return Ok(result);
        }
        self.check_source(whole)?;
        self.library.wants_extensions.set(true);
        let advice = match subject {
            Value::Real(_) => "write it with the methods of `f64`, in a nested `fn` or a closure",
            _ if *self.inside(&subject) == Inside::Object => {
                "the macro cannot see which type is behind a `dyn`, so hold the parts in a marked enum"
            }
            Value::Foreign(_) if operands.iter().any(|it| matches!(it, Value::Callable(_))) => {
                "the state cannot go into a closure of outside code, so write a `for` loop that compares with `if`"
            }
            Value::Foreign(_) => {
                "mark its type and the `impl` block `#[iode::differentiable]` and bind it with its type"
            }
            Value::Optional(..) => "take it apart with `match` or `if let`",
            Value::List(Kind::Vector | Kind::Matrix(_), _) => "work on its entries",
            _ => "write a `for` loop over the components",
        };
        // A `dyn` trait has no generic methods.
        let way_out = if *self.inside(&subject) == Inside::Object {
            String::new()
        } else {
            format!(", or {WAY_OUT}")
        };
        let message =
            format!("cannot differentiate `{name}` on {}; {advice}{way_out}", subject.noun());
        if let (Value::Real(_), Home::Equation | Home::Marked(_)) = (&subject, self.scope.home()) {
            // A method that takes `&mut self` is the last to be looked for.
            let (method, others) = (&call.method, vec![quote!(loop {}); call.args.len()]);
            let inputs = others.iter().map(|_| quote!(_: ::core::primitive::f64));
            let witness = quote_spanned! {method.span()=> {
            #[doc(hidden)]
                trait __IodeLast { fn #method(&mut self, #(#inputs),*) -> ::iode::__private::Missing { ::iode::__private::Missing } }
            impl __IodeLast for ::core::primitive::f64 {}
            0f64.#method(#(#others),*)
            }};
            self.library.witnesses.borrow_mut().insert(message.clone(), witness);
        }
        // Loops need not know how long a table is.
        let is_walk =
            matches!(subject, Value::Foreign(_)) && (name == "map" || is_among(OF_ITERATORS, name));
        if is_walk { Cause::UnknownLength } else { Cause::Unreadable }.refuse(&call.method, message)
    }

    /// A method of the struct or the enum with this key.
    fn method_of_marked(
        &mut self,
        key: u64,
        mut operands: Vec<Value>,
        call: &ExprMethodCall,
        whole: &Expr,
    ) -> Flow<Value> {
        let name = call.method.to_string();
        if let Some(result) = self.member_call(call, &operands)? {
            return Ok(result);
        } else if matches!(&*name, "clone" | "to_owned")
            && self.plain(operands[0].clone()).struct_key().is_some()
        {
            let value = self.plain(operands.swap_remove(0));
            self.check_clone(&value, &call.method)?;
            return self.owned(value, true, whole);
        } else if name == "into"
            && (self.facts_of(&operands[0]).flows || self.facts_of(&operands[0]).parametric)
        {
            return Ok(self.converting(operands.swap_remove(0)));
        } else if let Some(target) = self.target_of(&operands[0], whole)?
            // A struct of named entries has no methods to offer.
            && target.struct_key().is_none_or(|key| !self.type_name(key).starts_with("Entries"))
        {
            let (receiver, is_mutating) = (
                &call.receiver,
                name.ends_with("_mut") || is_among("fill swap copy_from_slice", &name),
            );
            if is_mutating && self.has_member("deref_mut", &operands[0]) {
                let call = ExprMethodCall {
                    receiver: syn::parse_quote!(#receiver.deref_mut()),
                    ..call.clone()
                };
                return self.method_call(&call, whole);
            }
            operands[0] = target;
            return self.method_on(&name, operands, call, whole);
        } else if let Some(passed) = self.pass_around(whole, &operands) {
            return Ok(passed);
        }
        let owner = self.type_name(key);
        let advice = match self.type_of_key(key).items.home {
            Home::Prelude => {
                format!("work on its numbers, or {WAY_OUT}")
            }
            _ => "mark the `impl` block or the trait that has it `#[iode::differentiable]`"
                .to_owned(),
        };
        refuse(&call.method, format!("cannot differentiate `{name}` on a `{owner}`; {advice}"))
    }

    /// Whether a method that is not built in had better pass through, since nothing would come of
    /// looking into it.
    fn is_left_as_written(&self, operands: &[Value]) -> bool {
        let is_constant = |it: &Value| {
            let facts = self.facts_of(it);
            !facts.flows
                && !facts.parametric
                && !matches!(it, Value::Callable(_))
                && self.plain(it.clone()).struct_key().is_none()
        };
        matches!(self.plain(operands[0].clone()), Value::Foreign(_))
            && operands.iter().all(is_constant)
    }
}
