//! Chooses the member of an `impl` block that a method, a path or an operator stands for.

use super::matrix::{is_complex, size_of};
use super::types::exported;
use crate::syntax::describe_path;
use crate::syntax::layout::Inside;
use crate::syntax::library::{Category, Verdict};
use crate::syntax::lower::data::{
    Callable, Declared, Flow, Generic, Home, Items, Kind, Lowering, Overloads, Reenter, Scope,
    Value,
};
use crate::syntax::paths::importable;
use crate::syntax::prelude::FILES;
use crate::syntax::types::{Known, recognise};
use quote::ToTokens;
use std::rc::Rc;
use syn::{BinOp, FnArg, ImplItem, Item, Type, parse_quote};

/// How well a value fits a type.
const SURE: u32 = 8;
const LIKELY: u32 = 4;
const POSSIBLE: u32 = 2;

/// The method of an operator's trait.
pub fn method_of(op: &BinOp) -> Option<&'static str> {
    Some(match op {
        BinOp::Add(_) => "add",
        BinOp::Sub(_) => "sub",
        BinOp::Mul(_) => "mul",
        BinOp::Div(_) => "div",
        BinOp::Rem(_) => "rem",
        BinOp::BitAnd(_) => "bitand",
        BinOp::BitOr(_) => "bitor",
        BinOp::BitXor(_) => "bitxor",
        _ => return None,
    })
}

pub fn type_of_input(input: &FnArg) -> &Type {
    match input {
        FnArg::Receiver(receiver) => &receiver.ty,
        FnArg::Typed(typed) => &typed.ty,
    }
}

impl Lowering {
    /// What the prelude's `impl` blocks call the type of the value.
    pub fn family(&mut self, value: &Value) -> String {
        let name = match self.plain(value.clone()) {
            Value::List(Kind::Struct(key), _) => return self.type_name(key),
            Value::Real(_) => "f64",
            it if is_complex(&it) => "SMatrix<Complex>",
            Value::List(Kind::Vector | Kind::Matrix(_), _) => "SMatrix",
            it if self.is_dynamic(&it) => "DVector",
            it if *self.inside(&it) == Inside::Matrix => "DMatrix",
            Value::List(Kind::Array, _) => "[T]",
            Value::Optional(..) => "Option",
            it if matches!(self.inside(&it), Inside::Optional(_)) => "Option",
            long if long.view().is_some() => "[T]",
            Value::List(Kind::Iterator, _) | Value::Sequence(_) => "Iterator",
            _ => "",
        };
        name.to_owned()
    }

    /// Loads the files of the prelude that have something for the value.
    pub fn load_prelude_for(&mut self, value: &Value) {
        let family = self.family(value);
        self.load_prelude(&family);
    }

    pub fn load_prelude(&mut self, family: &str) {
        for (position, file) in FILES.iter().enumerate() {
            if file.structs.contains(&family) || file.extends.contains(&family) {
                self.prelude_file(position);
            }
        }
    }

    /// The members of this name, in all the `impl` blocks that are known.
    pub fn members(&mut self, name: &str) -> Vec<Declared> {
        let library = self.library.clone();
        let is_definition = self.known.is_definition;
        let marked = library.items.iter().filter(|(_, item)| {
            item.category == Category::Impl || is_definition && item.category == Category::Trait
        });
        let mut blocks: Vec<Rc<Items>> = marked
            .flat_map(|(&key, _)| [self.marked(key).map(|it| it.items), self.provided(key)])
            .flatten()
            .collect();
        let around_types = self.known.types.values().map(|it| &it.items);
        for items in self.scope.blocks().chain(around_types).chain(self.known.prelude.values()) {
            if !items.list.is_empty() && !blocks.iter().any(|known| Rc::ptr_eq(known, items)) {
                blocks.push(items.clone());
            }
        }
        let mut found = Vec::new();
        for items in blocks {
            for (position, item) in items.list.iter().enumerate() {
                let Item::Impl(block) = item else { continue };
                let member = block.items.iter().position(|member| match member {
                    ImplItem::Fn(method) => method.sig.ident == name,
                    ImplItem::Const(constant) => constant.ident == name,
                    _ => false,
                });
                found.extend(member.map(|_| Declared { items: items.clone(), position, member }));
            }
        }
        found
    }

    /// The members that a marked trait provides and the block with this key does not replace, as a
    /// block of their own.
    pub fn provided(&mut self, key: u64) -> Option<Rc<Items>> {
        if let Some(known) = self.known.provided.get(&key) {
            return known.clone();
        }
        self.known.provided.insert(key, None);
        let own = self.marked(key)?;
        let (block, scope) = (own.impl_block()?, self.scope_of(&own));
        let (path, _) = importable(&block.trait_.as_ref()?.1)?;
        let of_trait = self.marked(self.library.follow(Some(key), &describe_path(&path))?)?;
        let name = |member: &ImplItem| match member {
            ImplItem::Fn(it) => Some(it.sig.ident.clone()),
            ImplItem::Const(it) => Some(it.ident.clone()),
            _ => None,
        };
        let mut provided = of_trait.impl_block()?.clone();
        provided.items.retain(|member| block.items.iter().all(|own| name(own) != name(member)));
        (provided.self_ty, provided.trait_) = (block.self_ty.clone(), block.trait_.clone());
        // `Self` and its associated types mean what they do in the block.
        let generics =
            scope.items?.generics.take().into_iter().filter(|it| it.0.starts_with("Self"));
        let generics = generics.map(|(name, it)| match it {
            Generic::Type(ty) => (name, Generic::Type(Box::new(exported(*ty, true)))),
            size => (name, size),
        });
        let (home, list, generics) =
            (of_trait.items.home, vec![provided.into()], Vec::from_iter(generics).into());
        let items = Rc::new(Items { home, list, generics, ..Items::default() });
        self.known.provided.insert(key, Some(items.clone()));
        Some(items)
    }

    /// The scope inside a function or an associated constant, with `Self` and its associated types.
    pub fn scope_of(&mut self, declared: &Declared) -> Scope {
        let scope = declared.scope();
        let (Some(block), Some(items)) = (declared.impl_block(), scope.items.clone()) else {
            return scope;
        };
        if scope
            .blocks()
            .nth(1)
            .is_some_and(|outer| !outer.generics.borrow().is_empty() && outer.outer.is_none())
        {
            return scope;
        }
        let associated = block.items.iter().filter_map(|member| match member {
            ImplItem::Type(it) => Some((format!("Self::{}", it.ident), &it.ty)),
            _ => None,
        });
        let outer = std::mem::replace(&mut self.scope, scope);
        for (name, ty) in [("Self".to_owned(), &*block.self_ty)].into_iter().chain(associated) {
            let ty = Generic::Type(Box::new(self.resolved(ty)));
            items.generics.borrow_mut().push((name, ty));
        }
        std::mem::replace(&mut self.scope, outer)
    }

    /// The type that a member's block is for.
    pub fn owner_type(&mut self, member: &Declared) -> Option<Type> {
        match self.scope_of(member).generic("Self")? {
            Generic::Type(ty) => Some(*ty),
            Generic::Const(_) => None,
        }
    }

    /// A foreign value is more likely to be a number if it `scales`, and else to be a struct.
    fn fit(&mut self, ty: &Type, value: &Value, scales: bool) -> Option<u32> {
        let is_reference = matches!(value, Value::Shared(_) | Value::Mutable(_) | Value::Slot(_));
        let (ty, mut bonus) = (recognise(ty), u32::from(!is_reference));
        let ty = if let Known::Reference(inner) = ty {
            bonus = 1 - bonus;
            recognise(inner)
        } else {
            ty
        };
        let value = self.revealed(value.clone(), &"");
        let (value, sure) = (self.settled(value), |holds: bool| holds.then_some(SURE));
        let agrees = |length: &crate::syntax::types::Length<'_>, actual| {
            length.literal().is_none_or(|it| it == actual)
        };
        let fit = match (&ty, &value) {
            (Known::Inferred | Known::Other | Known::Tuple(_) | Known::Reference(_), _) => {
                Some(POSSIBLE)
            }
            (Known::Integer(_), _) if self.is_integer(&value) => Some(SURE),
            (_, Value::Foreign(_)) if self.is_integer(&value) => None,
            (_, Value::Foreign(_)) if self.enum_of(&value).is_some() => {
                sure(matches!(ty, Known::Enum(key) if self.enum_of(&value) == Some(key)))
            }
            (_, Value::Foreign(_)) if *self.inside(&value) == Inside::Object => None,
            (_, Value::List(Kind::Converting, _)) => Some(POSSIBLE),
            (_, Value::Foreign(_)) => {
                Some(if matches!(ty, Known::Real) == scales { LIKELY } else { POSSIBLE })
            }
            (Known::Real, _) => sure(matches!(value, Value::Real(_))),
            (Known::Bool, _) => sure(matches!(value, Value::Condition(_) | Value::Equality(_))),
            (Known::Struct(key, _) | Known::Enum(key), _) => sure(value.struct_key() == Some(*key)),
            (Known::Vector(it), _) => sure(
                size_of(&value)
                    .is_some_and(|[rows, columns]| columns == 1 && agrees(&it.length, rows)),
            ),
            (Known::Matrix(it) | Known::ComplexMatrix(it, _), _) => size_of(&value)
                .filter(|size| agrees(&it.0[0], size[0]) && agrees(&it.0[1], size[1]))
                // Most formulas for real entries hold for complex ones.
                .map(|_| {
                    if is_complex(&value) == matches!(ty, Known::ComplexMatrix(..)) {
                        SURE
                    } else {
                        LIKELY
                    }
                }),
            (Known::Array(..) | Known::Slice(_), _) => {
                sure(self.family(&value) == "[T]" || value.view().is_some())
            }
            _ => None,
        };
        fit.map(|fit| fit + bonus)
    }

    /// How well the arguments fit the function.
    fn suitability(&mut self, function: &Declared, arguments: &[Value]) -> Option<u32> {
        let (header, _) = function.function().filter(|it| it.0.inputs.len() == arguments.len())?;
        let (block, scope) = (function.impl_block(), self.scope_of(function));
        let scales = header.ident == "mul"
            || header.ident == "div"
            || header.ident == "mul_assign"
            || header.ident == "div_assign";
        let fits = self.within(scope, |this| {
            let fits = header.inputs.iter().zip(arguments).map(|(input, argument)| {
                let ty = this.resolved(type_of_input(input));
                let fit = this.fit(&ty, argument, scales)?;
                // A block for `Iterator` or `Option` is for just those.
                let owner = block
                    .filter(|_| matches!(input, FnArg::Receiver(_)))
                    .map(|_| this.resolved(&parse_quote!(Self)));
                match owner {
                    Some(Type::Path(owner))
                        if matches!(recognise(&Type::Path(owner.clone())), Known::Other) =>
                    {
                        (owner.path.segments.last()?.ident == this.family(argument)).then_some(SURE)
                    }
                    _ => Some(fit),
                }
            });
            Ok(fits.sum::<Option<u32>>())
        });
        // An inherent method comes before that of a trait.
        Some(2 * fits.ok()?? + u32::from(block.is_some_and(|it| it.trait_.is_none())))
    }

    /// The function that fits best, unless two do.
    pub fn best(&mut self, functions: Vec<Declared>, arguments: &[Value]) -> Option<Declared> {
        let rated =
            functions.into_iter().filter_map(|it| Some((self.suitability(&it, arguments)?, it)));
        let mut rated: Vec<_> = rated.collect();
        rated.sort_by_key(|it| it.0);
        let (rating, best) = rated.pop()?;
        rated.last().is_none_or(|second| second.0 < rating).then_some(best)
    }

    /// Whether a block for the value's struct has a member of this name.
    pub fn has_member(&mut self, name: &str, value: &Value) -> bool {
        self.load_prelude_for(value);
        let key = self.plain(value.clone()).struct_key();
        self.members(name).iter().any(|member| {
            self.owner_type(member).is_some_and(
                |ty| matches!(recognise(&ty), Known::Struct(own, _) if Some(own) == key),
            )
        })
    }

    /// A free function of the prelude, if it has one of this name.
    pub fn call_prelude(
        &mut self,
        name: &str,
        arguments: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        self.load_prelude("fn");
        let files = self.known.prelude.values();
        let function = files
            .filter_map(|items| {
                let position = items
                    .list
                    .iter()
                    .position(|it| matches!(it, Item::Fn(it) if it.sig.ident == name))?;
                Some(Declared { items: items.clone(), position, member: None })
            })
            .next();
        function.map(|it| self.call_declared(it, Vec::new(), arguments, at)).transpose()
    }

    /// The method of this name that takes the operands, the first of which is its receiver.
    pub fn method_for(&mut self, name: &str, operands: &[Value]) -> Option<Declared> {
        let mut methods = self.members(name);
        methods.retain(|it| it.function().is_some_and(|(header, _)| header.receiver().is_some()));
        self.best(methods, operands)
    }

    pub fn call_declared(
        &mut self,
        function: Declared,
        turbofish: Vec<Generic>,
        arguments: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let overloads = Overloads { functions: vec![function], owner: None, turbofish };
        let callee = Callable::Function(parse_quote!(self), overloads, Scope::default());
        self.invoke(&Value::Callable(Rc::new(callee)), arguments, at)
    }

    /// The operator of this name, if an operand is a struct that has it.
    pub fn overloaded(
        &mut self,
        name: &str,
        operands: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let structs: Vec<_> = operands
            .iter()
            .map(|it| self.plain(it.clone()))
            .filter(|it| it.struct_key().is_some())
            .collect();
        structs.iter().for_each(|operand| self.load_prelude_for(operand));
        let mut operators = if structs.is_empty() { Vec::new() } else { self.members(name) };
        operators.retain(|it| it.impl_block().is_some_and(|block| block.trait_.is_some()));
        let operator = self.best(operators, operands);
        operator.map(|it| self.call_declared(it, Vec::new(), operands.to_vec(), at)).transpose()
    }

    /// What a struct dereferences to, if it does.
    pub fn target_of(&mut self, value: &Value, at: &dyn ToTokens) -> Flow<Option<Value>> {
        let operands = [self.plain(value.clone()).shared()];
        if self.plain(value.clone()).struct_key().is_some() {
            self.load_prelude_for(value);
        }
        let method = self
            .plain(value.clone())
            .struct_key()
            .and_then(|_| self.method_for("deref", &operands));
        method.map(|it| self.call_declared(it, Vec::new(), operands.into(), at)).transpose()
    }

    /// Whether the item has an error, which has been reported where it is written.
    pub fn is_broken(&self, declared: &Declared) -> bool {
        let Home::Marked(key) = declared.items.home else { return false };
        matches!(self.library.items[&key].verdict, Some(Verdict::Broken))
    }
}
