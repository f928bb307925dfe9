//! What the derived traits of a struct or an enum do, and the conversions between types.

use super::types::exported;
use crate::graph::Id;
use crate::syntax::lower::data::{Element, Flow, Home, Kind, Lowering, Value, refuse};
use crate::syntax::types::{Known, recognise};
use quote::ToTokens;
use syn::{BinOp, Type};

impl Lowering {
    /// Refuses a value that a clone need not be equal to.
    pub fn check_clone(&mut self, value: &Value, at: &dyn ToTokens) -> Flow<()> {
        fn keys_in(element: &Element) -> Vec<u64> {
            let Element::List(kind, parts) = element else { return Vec::new() };
            let own = if let Kind::Struct(key) = kind { Some(*key) } else { None };
            own.into_iter().chain(parts.iter().flat_map(keys_in)).collect()
        }
        let value = self.settled(value.clone());
        let stored = value.view().map(|view| keys_in(&self.element_of(view)));
        for key in stored.into_iter().flatten().chain(value.struct_key()) {
            if !self.type_of_key(key).derives("Clone") {
                let name = self.type_name(key);
                let message = format!(
                    "the macro cannot see what a clone of this `{name}` is; derive `Clone` below its mark, \
                     or mark its `impl Clone` `#[iode::differentiable]` and clone each by itself"
                );
                return refuse(at, message);
            }
        }
        match &value {
            Value::List(_, parts) => parts.iter().try_for_each(|part| self.check_clone(part, at)),
            Value::Optional(_, content) => self.check_clone(content, at),
            _ => Ok(()),
        }
    }

    /// A comparison of two values of a type that derives it. An order needs a single field.
    pub fn derived_comparison(
        &mut self,
        op: &BinOp,
        [left, right]: &[Value; 2],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let (&Value::List(Kind::Struct(key), ref a), Value::List(_, b)) = (left, right) else {
            return Ok(None);
        };
        let ty = self.type_of_key(key);
        if right.struct_key() != Some(key) || ty.items.home == Home::Prelude {
            return Ok(None);
        }
        Ok(match (op, &a[..]) {
            (BinOp::Eq(_) | BinOp::Ne(_), _) if ty.derives("PartialEq") => {
                let same = self.all_equal(a, b, at)?;
                Some(Value::Condition(if let BinOp::Eq(_) = op {
                    same
                } else {
                    self.graph.not(same)
                }))
            }
            (BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_), [only])
                if ty.derives("PartialOrd") =>
            {
                Some(self.binary(op, only.clone(), b[0].clone(), at)?)
            }
            _ => None,
        })
    }

    fn all_equal(&mut self, a: &[Value], b: &[Value], at: &dyn ToTokens) -> Flow<Id> {
        let mut all = self.graph.truth(true);
        for pair in a.iter().zip(b) {
            let same = match pair {
                (Value::Unset, _) | (_, Value::Unset) => continue,
                (Value::Optional(p, a), Value::Optional(q, b)) => {
                    let contents = self.all_equal(&[(**a).clone()], &[(**b).clone()], at)?;
                    let (both, absent) = (self.graph.and(*q, contents), self.graph.not(*q));
                    self.graph.select_conditions(*p, both, absent)
                }
                (Value::List(kind, a), Value::List(_, b)) if !matches!(kind, Kind::Struct(_)) => {
                    self.all_equal(a, b, at)?
                }
                (a, b) => {
                    let same =
                        self.binary(&BinOp::Eq(Default::default()), a.clone(), b.clone(), at)?;
                    self.condition(same, at)?
                }
            };
            all = self.graph.and(all, same);
        }
        Ok(all)
    }

    /// `value.into()`. Only where it goes tells what it becomes, if any marked `From` takes it.
    pub fn converting(&mut self, value: Value) -> Value {
        let plain = self.plain(value.clone());
        if let Value::List(Kind::Converting, source) = &plain {
            return source[0].clone();
        }
        let mut conversions = self.members("from");
        conversions.retain(|it| it.items.home != Home::Prelude);
        let takes_it = |it| self.best(vec![it], std::slice::from_ref(&value)).is_some();
        let is_open = conversions.into_iter().any(takes_it) || plain.struct_key().is_some();
        if is_open { Value::list(Kind::Converting, [value]) } else { plain }
    }

    /// The value as one of the resolved type, if it is one or a known `From` makes it so.
    pub fn converted(
        &mut self,
        value: &Value,
        ty: &Type,
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let family = |ty: &Type| match recognise(ty) {
            Known::Struct(key, _) | Known::Enum(key) => key.to_string(),
            Known::Array(..) => "array".to_owned(),
            Known::Real => "f64".to_owned(),
            _ => exported(ty.clone(), true).to_token_stream().to_string(),
        };
        let source = self.plain(value.clone());
        if source.struct_key().is_some_and(|key| key.to_string() == family(ty)) {
            return Ok(Some(source));
        }
        self.load_prelude_for(value);
        if let Known::Struct(key, _) = recognise(ty) {
            let name = self.type_name(key);
            self.load_prelude(&name);
        }
        let mut conversions = self.members("from");
        conversions
            .retain(|it| self.owner_type(it).is_some_and(|owner| family(&owner) == family(ty)));
        match self.best(conversions, std::slice::from_ref(value)) {
            Some(from) => self.call_declared(from, Vec::new(), vec![value.clone()], at).map(Some),
            None => {
                let is_standard =
                    source.struct_key().is_none() && !matches!(recognise(ty), Known::Struct(..));
                Ok(is_standard.then_some(source))
            }
        }
    }

    /// The same for what `into` has given, which is refused if there is no such conversion.
    pub fn finish_conversion(&mut self, value: Value, ty: &Type, at: &dyn ToTokens) -> Flow<Value> {
        match &value {
            Value::List(Kind::Converting, source) if !matches!(recognise(ty), Known::Inferred) => {
                self.converted(&source[0], ty, at)?.map_or_else(|| no_conversion(at), Ok)
            }
            _ => Ok(value),
        }
    }
}

pub fn no_conversion<T>(at: &dyn ToTokens) -> Flow<T> {
    refuse(
        at,
        "cannot differentiate the conversion to this type; mark its `impl From` `#[iode::differentiable]`",
    )
}
