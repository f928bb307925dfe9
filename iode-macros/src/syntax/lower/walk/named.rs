//! What a path in an expression stands for: a variable, a constant or a function.

use crate::syntax::constants::Constant;
use crate::syntax::describe_path;
use crate::syntax::lower::data::{
    Callable, Declared, Flow, Generic, Home, Kind, Lowering, Overloads, Reenter, SHORT, Scope,
    Value, unknown_length,
};
use crate::syntax::lower::operands::values::{last_name, owner};
use crate::syntax::lower::values::types::exported;
use crate::syntax::types::{Known, is_named, is_transparent, recognise};
use quote::ToTokens;
use std::rc::Rc;
use syn::parse_quote;
use syn::{Expr, ExprPath, Ident, ImplItem, Item, Path, Type};

impl Lowering {
    pub fn name(&mut self, path: &ExprPath, whole: &Expr) -> Flow<Value> {
        let name = path.path.get_ident().filter(|_| path.qself.is_none());
        if let Some(text) = name.map(Ident::to_string) {
            if let Some(binding) = self.scope.variable(&text) {
                return Ok(self.value_of(binding));
            }
            match self.scope.generic(&text) {
                Some(Generic::Const(Value::Unset)) => return unknown_length(path),
                Some(Generic::Const(size)) => return Ok(size),
                _ => {}
            }
        }
        let known = match name.map_or(Ok(None), |name| self.constant(name))? {
            None => match self.guessed_integer(&path.path, false) {
                None => self.named_item(path)?,
                guess => guess,
            },
            constant => constant,
        };
        if let Some(known) = known {
            return Ok(known);
        }
        let ty = match self.guessed_constant(&path.path) {
            Some(Constant::Typed(ty)) => ty,
            _ => String::new(),
        };
        let layout = (!ty.is_empty()).then(|| syn::parse_str(ty.trim_start_matches("static")));
        let layout = layout.and_then(Result::ok).map(|ty| self.layout(&ty));
        // Nothing can be moved out of a `static`.
        let place = ty.starts_with("static").then(|| parse_quote!(*&#whole));
        let passed = match self.pass(place.as_ref().unwrap_or(whole)) {
            // A constant of a type that only a caller knows.
            None if self.known.is_definition => {
                Value::Real(self.graph.variable(0, self.graph.len()))
            }
            passed => passed.unwrap_or(Value::Unset),
        };
        Ok(self.hinted(passed, layout))
    }

    /// The resolved type that all but the last segment of the path names.
    pub fn owner_of_path(&mut self, path: &ExprPath) -> Option<Type> {
        if let Some(qself) = &path.qself {
            return Some(self.resolved(&qself.ty));
        }
        let segments = path.path.segments.iter().take(path.path.segments.len() - 1).cloned();
        let start = Path { leading_colon: path.path.leading_colon, segments: segments.collect() };
        if start.segments.is_empty() {
            return None;
        }
        self.named_type(&start).or_else(|| {
            Some(self.resolved(&Type::Path(syn::TypePath { qself: None, path: start })))
        })
    }

    /// The members of the `impl` blocks for this type that have the path's last name.
    pub fn associated(&mut self, owner: &Type, path: &ExprPath) -> Overloads {
        let family = |ty: &Type| match recognise(ty) {
            Known::Struct(key, _) | Known::Enum(key) => Some((key, "")),
            Known::Vector(_) | Known::Matrix(_) => Some((0, "SMatrix")),
            Known::Real => Some((0, "f64")),
            Known::Other if is_named(ty, "DVector") => Some((0, "DVector")),
            _ => None,
        };
        let Some(wanted @ (key, name)) = family(owner) else { return Overloads::default() };
        let name = if name.is_empty() { self.type_name(key) } else { name.to_owned() };
        self.load_prelude(if last_name(path).ends_with("_axis") && key == 0 {
            "axis"
        } else {
            &name
        });
        let mut functions = self.members(&last_name(path));
        let rows = |ty: &Type| match recognise(ty) {
            Known::Vector(it) => it.length.literal(),
            Known::Matrix(it) => it.0[0].literal(),
            _ => None,
        };
        functions.retain(|member| {
            self.owner_type(member).is_some_and(|own| {
                family(&own) == Some(wanted)
                    && rows(&own).zip(rows(owner)).is_none_or(|(a, b)| a == b)
            })
        });
        Overloads {
            functions,
            owner: Some(exported(owner.clone(), true)),
            turbofish: self.turbofish(path),
        }
    }

    fn turbofish(&mut self, path: &ExprPath) -> Vec<Generic> {
        let arguments = path.path.segments.last().map(|last| self.generic_arguments(last));
        arguments.iter().flatten().map(|argument| self.generic(argument)).collect()
    }

    fn named_item(&mut self, path: &ExprPath) -> Flow<Option<Value>> {
        let scope = Scope::with_items(self.scope.items.clone());
        let callable = |callable| Ok(Some(Value::Callable(Rc::new(callable))));
        let is_function = last_name(path).starts_with(|first: char| !first.is_uppercase());
        if matches!(owner(path), Known::Real) && is_function {
            return callable(Callable::Method(path.clone()));
        }
        let operator: Option<Expr> = match describe_path(&path.path).rsplit("ops::").next() {
            Some("Add::add") => Some(parse_quote!(|a, b| a + b)),
            Some("Mul::mul") => Some(parse_quote!(|a, b| a * b)),
            _ => None,
        };
        if let Some(closure) = operator {
            return self.evaluate(&closure).map(Some);
        }
        if path.qself.is_none() {
            if let Some((function, 0)) = self.declared(&path.path)
                && function.function().is_some()
            {
                let is_generic =
                    function.generics().any(|it| !matches!(it, syn::GenericParam::Lifetime(_)))
                        || function.function().is_some_and(|it| {
                            it.0.inputs.to_token_stream().to_string().contains("impl ")
                        });
                if let (Home::Marked(key), Some(name), None) =
                    (function.items.home, path.path.get_ident(), &function.items.outer)
                    && !is_generic
                    && self.scope.marked_home() != Some(key)
                {
                    self.check_marked_function(name, key);
                }
                let overloads = Overloads {
                    functions: vec![function],
                    owner: None,
                    turbofish: self.turbofish(path),
                };
                return callable(Callable::Function(path.clone(), overloads, scope));
            }
            if !is_function && let Some(variant @ (key, position)) = self.variant(&path.path) {
                return match self.type_of_key(key).variants()[position].fields.len() {
                    0 => self.unit_variant(path, variant),
                    _ => callable(Callable::Variant(path.clone(), variant, scope)),
                };
            }
            if !is_function
                && let Some(ty) = self.named_type(&path.path)
                && let Known::Struct(key, _) = recognise(&ty)
            {
                return match self.type_of_key(key).fields().len() {
                    0 => Ok(Some(Value::list(Kind::Struct(key), []))),
                    _ => callable(Callable::Constructor(path.clone(), key, scope)),
                };
            }
        }
        let owner = self
            .owner_of_path(path)
            .filter(|it| matches!(recognise(it), Known::Struct(..) | Known::Enum(_)));
        let overloads = owner.map(|owner| self.associated(&owner, path)).unwrap_or_default();
        match overloads.functions.first() {
            Some(member) if member.function().is_none() => self.associated_constant(member),
            Some(_) => callable(Callable::Function(path.clone(), overloads, scope)),
            None => Ok(None),
        }
    }

    fn associated_constant(&mut self, member: &Declared) -> Flow<Option<Value>> {
        let Some(ImplItem::Const(constant)) = member.member() else { return Ok(None) };
        if self.depth > 2 * super::call::MAX_DEPTH {
            return Ok(None);
        }
        let scope = self.scope_of(member);
        self.depth += 1;
        let value = self.constant_value(scope, &constant.ty, &constant.expr);
        self.depth -= 1;
        // What cannot be worked out here is still a constant as written.
        Ok(value.ok().flatten())
    }

    /// The value of a constant that is declared inside the function.
    fn constant(&mut self, name: &Ident) -> Flow<Option<Value>> {
        let Some((items, position)) = self.scope.item(name) else { return Ok(None) };
        let (ty, definition) = match &items.list[position] {
            Item::Const(constant) => (&constant.ty, &constant.expr),
            Item::Static(constant) => (&constant.ty, &constant.expr),
            _ => return Ok(None),
        };
        if let Some(known) = items.constants.borrow().get(&name.to_string()) {
            return Ok(known.clone());
        }
        // Entered first, so that a constant that is defined by itself is left to the compiler.
        items.constants.borrow_mut().insert(name.to_string(), None);
        let value = self.constant_value(Scope::with_items(Some(items.clone())), ty, definition)?;
        items.constants.borrow_mut().insert(name.to_string(), value.clone());
        Ok(value)
    }

    fn constant_value(
        &mut self,
        scope: Scope,
        ty: &Type,
        definition: &Expr,
    ) -> Flow<Option<Value>> {
        let (outer, always) = ((self.entered, self.path), self.graph.truth(true));
        (self.entered, self.path) = (always, always);
        // Its value is kept for later uses, which memory that is filled here would not reach.
        let keeps_loops = std::mem::take(&mut self.memory.is_on);
        let value = self.within(scope, |this| match this.resolved(ty) {
            resolved if is_transparent(&resolved) => this.evaluate_as(definition, ty).map(Some),
            ty if matches!(recognise(&ty), Known::Array(it, _) if matches!(recognise(it), Known::Enum(_))) => {
                this.evaluate(definition).map(Some)
            }
            _ => Ok(None),
        });
        self.memory.is_on = keeps_loops;
        (self.entered, self.path) = outer;
        let is_long = |it: &Value| matches!(it, Value::List(_, items) if items.len() > SHORT && it.struct_key().is_none());
        Ok(value?.filter(|it| !(keeps_loops && is_long(it))))
    }
}
