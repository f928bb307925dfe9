//! Reads a marked item at its definition, with unknown arguments. That finds its mistakes early,
//! and the outside code in it that its callers cannot compile for themselves.

use super::stretches::{Found, Stretches};
use crate::graph::{Facts, Id, Op, Statement, Storage, walk};
use crate::syntax::generic::mentions;
use crate::syntax::layout::Layout;
use crate::syntax::library::{BUILT_IN, Library};
use crate::syntax::lower::data::{
    Callable, Cause, Declared, Flow, Generic, Kind, Lowering, Outside, Overloads, Place, Reenter,
    Refusal, Value, View, unknown_length,
};
use crate::syntax::lower::values::dispatch::type_of_input;
use crate::syntax::lower::values::outside::Numbers;
use crate::syntax::lower::walk::supplied::made_of;
use crate::syntax::pieces::Piece;
use crate::syntax::types::{Known, generic_arguments, is_named, list_element, recognise};
use crate::syntax::{Code, describe};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use std::rc::Rc;
use syn::{Error, GenericArgument, GenericParam, Item, Type};

/// The sizes that are tried for slices and const generics, as an unrolled caller has them.
const SAMPLE_SIZES: [usize; 2] = [3, 12];

pub struct Definition {
    pub pieces: Vec<Found>,
    pub checks: TokenStream,
}

impl Definition {
    pub fn into_pieces(self) -> Vec<Piece> {
        self.pieces.into_iter().map(|found| found.piece).collect()
    }
}

/// One way in which a caller may meet a function.
#[derive(Clone, Copy)]
struct Trial {
    keeps_loops: bool,
    size: Option<usize>,
    /// Whether its structs and slices may hold the state, and not just parameters.
    varies: bool,
}

/// The type that an `impl` block is found by, and a text that tells it from that type's others.
pub fn owner_of(library: &Rc<Library>, key: u64) -> syn::Result<(u64, String)> {
    let mut this = Lowering::new(library, 1);
    let declared = this.marked(key).expect("the block has been parsed");
    let block = declared.impl_block().expect("it is an `impl` block");
    let of_trait =
        block.trait_.iter().flat_map(|it| it.1.segments.iter().flat_map(generic_arguments));
    let others =
        of_trait.filter_map(|it| if let GenericArgument::Type(ty) = it { Some(ty) } else { None });
    this.scope = declared.scope();
    let types: Vec<Type> =
        [&*block.self_ty].into_iter().chain(others).map(|ty| this.resolved(ty)).collect();
    let target = |ty| {
        if let Known::Reference(inner) = recognise(ty) { recognise(inner) } else { recognise(ty) }
    };
    let owner = types.iter().find_map(|ty| match target(ty) {
        Known::Struct(key, _) | Known::Enum(key) if library.items.contains_key(&key) => Some(key),
        _ => None,
    });
    if owner.is_none() && (block.trait_.is_none() || matches!(target(&types[0]), Known::Other)) {
        let name = describe(&block.self_ty);
        return Err(Error::new_spanned(
            &block.self_ty,
            format!("mark the definition of `{name}` `#[iode::differentiable]` too"),
        ));
    }
    if owner.is_none() && matches!(target(&types[0]), Known::Inferred) {
        let message = "the macro cannot tell which types have this block; let a marked trait provide these methods";
        return Err(Error::new_spanned(&block.self_ty, message));
    }
    let members = block.items.iter().filter_map(|member| match member {
        syn::ImplItem::Fn(it) => Some(&it.sig.ident),
        syn::ImplItem::Const(it) => Some(&it.ident),
        _ => None,
    });
    let (ty, of_trait) = (&block.self_ty, block.trait_.as_ref().map(|it| &it.1));
    Ok((owner.unwrap_or(BUILT_IN), quote!(#of_trait #ty #(#members)*).to_string()))
}

/// The layouts of a marked struct's fields, and the checks of the names in their types.
pub fn layouts_of_fields(library: &Rc<Library>, key: u64) -> (Vec<Layout>, TokenStream) {
    let mut this = Lowering::new(library, 1);
    let declared = this.type_of_key(key);
    this.scope = declared.scope();
    // A type parameter is taken for a number, and the implementations are bounded accordingly.
    for items in this.scope.items.iter() {
        for (_, generic) in items.generics.borrow_mut().iter_mut() {
            match generic {
                Generic::Type(ty) => **ty = syn::parse_quote!(f64),
                Generic::Const(size) => *size = Value::index(2),
            }
        }
    }
    let layouts = declared.fields().iter().map(|(_, ty)| this.layout(ty)).collect();
    (layouts, this.checks_of(Some(key)))
}

pub fn define(library: &Rc<Library>, key: u64) -> syn::Result<Definition> {
    let mut this = Lowering::new(library, 1);
    let (declared, mut pieces) = (this.marked(key).expect("the item has been parsed"), Vec::new());
    let members = match declared.item() {
        Item::Impl(block) => (0..block.items.len()).map(Some).collect(),
        Item::Fn(_) => vec![None],
        Item::Type(alias) => {
            this.scope = declared.scope();
            this.resolved(&alias.ty);
            Vec::new()
        }
        _ => Vec::new(),
    };
    for function in members.into_iter().map(|member| Declared { member, ..declared.clone() }) {
        if function.function().is_none() || function.run_on_duals().is_some() {
            continue;
        }
        let outcome = this.try_every_way(key, &function, &mut pieces);
        // A block has methods that no equation calls, and a generic function depends on its caller.
        let is_generic = function.generics().any(|it| matches!(it, GenericParam::Type(_)))
            || function.function().is_some_and(|it| {
                it.0.inputs.iter().any(|it| {
                    takes_function(type_of_input(it), &function)
                        || ["impl", "dyn"].iter().any(|word| mentions(it, word))
                })
            });
        match outcome {
            Err(refusal)
                if function.member.is_none()
                    && !is_generic
                    && refusal.cause == Cause::Unreadable =>
            {
                return Err(refusal.error);
            }
            _ => {}
        }
    }
    let checks = [this.checks_of(Some(key)), this.check_unhidden(&declared)];
    Ok(Definition { pieces, checks: checks.into_iter().collect() })
}

fn takes_function(ty: &Type, function: &Declared) -> bool {
    let is_callable = |code: &dyn ToTokens| {
        code.to_token_stream()
            .to_string()
            .split(|it: char| !it.is_alphanumeric())
            .any(|word| matches!(word, "fn" | "Fn" | "FnMut" | "FnOnce"))
    };
    let name = describe(ty);
    let is_parameter = function
        .generics()
        .any(|it| matches!(it, GenericParam::Type(it) if it.ident == name.trim_start_matches('&')));
    let generics =
        function.function().map(|(header, _)| (&header.generics, &header.generics.where_clause));
    is_callable(ty)
        || is_parameter && generics.is_some_and(|it| is_callable(it.0) || is_callable(it.1))
}

impl Lowering {
    pub fn checks_of(&self, home: Option<u64>) -> TokenStream {
        self.known
            .checks
            .iter()
            .filter(|(key, _)| key.0 == home)
            .map(|(_, check)| check.clone())
            .collect()
    }

    /// Fails, as the first trial did, if none succeeds.
    fn try_every_way(
        &mut self,
        key: u64,
        function: &Declared,
        pieces: &mut Vec<Found>,
    ) -> Result<(), Refusal> {
        let mut first = None;
        for varies in [true, false] {
            let (mut is_read, mut is_sized) = (false, false);
            let samples = SAMPLE_SIZES.map(|size| (false, Some(size)));
            for (keeps_loops, size) in [(false, None), (true, None)].into_iter().chain(samples) {
                if size.is_some() && is_sized {
                    break;
                }
                let mut trial = Lowering::new(&self.library, 1);
                (trial.known.marked, trial.known.prelude) =
                    (self.known.marked.clone(), self.known.prelude.clone());
                (trial.memory.is_on, trial.memory.unrolls_vectors) = (keeps_loops, size.is_some());
                (trial.known.is_definition, trial.expected) = (true, vec![None]);
                let mut stretches = Stretches::new(key, function);
                let outcome = trial.try_one_way(
                    function,
                    Trial { keeps_loops, size, varies },
                    &mut stretches,
                );
                (self.known.marked, self.known.prelude) =
                    (trial.known.marked.clone(), trial.known.prelude.clone());
                match outcome {
                    Ok(roots) => {
                        self.known.checks.append(&mut trial.known.checks);
                        (is_read, is_sized) = (true, is_sized || !keeps_loops);
                        if !stretches.find(trial, &roots, pieces) {
                            return Ok(());
                        }
                    }
                    Err(stop) => {
                        let refusal = stop
                            .into_refusal(&function.function().expect("it is a function").0.ident);
                        if first
                            .as_ref()
                            .is_none_or(|first: &Refusal| first.cause == Cause::UnknownLength)
                        {
                            first = Some(refusal);
                        }
                    }
                }
            }
            if is_read {
                return Ok(());
            }
        }
        first.map_or(Ok(()), Err)
    }

    /// Calls the function, and gives the nodes of all that comes of it.
    fn try_one_way(
        &mut self,
        function: &Declared,
        trial: Trial,
        stretches: &mut Stretches,
    ) -> Flow<Vec<Id>> {
        let Some((header, _)) = function.function() else { return Ok(Vec::new()) };
        self.scope = self.scope_of(function);
        let mut turbofish = Vec::new();
        for items in self.scope.items.clone().iter() {
            for (name, generic) in items.generics.borrow_mut().iter_mut() {
                if let Generic::Const(size) = generic {
                    *size = self.unknown_size(trial, stretches, header)?;
                }
                let is_own = header
                    .generics
                    .type_params()
                    .map(|it| &it.ident)
                    .chain(header.generics.const_params().map(|it| &it.ident))
                    .any(|it| it == name);
                turbofish.extend(is_own.then(|| generic.clone()));
            }
        }
        let mut arguments = Vec::new();
        for ty in header.inputs.iter().map(type_of_input) {
            if takes_function(ty, function) {
                arguments.push(Value::Callable(Rc::new(Callable::Unknown)));
                continue;
            }
            let node = self.unknown(stretches, ty);
            let resolved = self.resolved(ty);
            arguments.push(self.unknown_argument(node, &resolved, trial, stretches)?);
        }
        let owner = self.resolved(&syn::parse_quote!(Self));
        let overloads =
            Overloads { functions: vec![function.clone()], owner: Some(owner), turbofish };
        let result = self.call_function(&overloads, arguments, &header.ident)?;
        self.settle_doubts()?;

        let (mut roots, mut pending) = (Vec::new(), [vec![result], self.cells.clone()].concat());
        while let Some(value) = pending.pop() {
            match value {
                Value::Real(node) | Value::Condition(node) | Value::Foreign(node) => {
                    roots.push(node)
                }
                Value::Equality(it) => roots.extend([it.left, it.right]),
                Value::List(_, parts) => pending.extend(parts.iter().cloned()),
                Value::Shared(inner) => pending.push((*inner).clone()),
                Value::Optional(present, inner) => {
                    pending.extend([Value::Condition(present), (*inner).clone()])
                }
                _ => {}
            }
        }
        walk(&self.memory.block, &mut |statement, _| match statement {
            Statement::Store(store) => roots.extend(store.nodes()),
            Statement::Loop(inner) => roots.extend(inner.controls()),
            _ => {}
        });
        Ok(roots)
    }

    /// A node of this type, whose code is never written out.
    fn unknown(&mut self, stretches: &mut Stretches, ty: &Type) -> Id {
        let number = self.graph.len();
        let node = self.harmless(Self::own_code(quote!(argument #number), 0), &[], Span::call_site);
        stretches.declare(
            self.foreign.codes[self.code_of(node)].fingerprint,
            self.written(stretches.without_self(ty), Vec::new()).source,
        );
        node
    }

    fn unknown_size(
        &mut self,
        trial: Trial,
        stretches: &mut Stretches,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        match trial.size {
            Some(size) => Ok(Value::index(size)),
            None if !trial.keeps_loops => unknown_length(at),
            None => {
                let node = self.unknown(stretches, &syn::parse_quote!(usize));
                Ok(self.as_integer(Value::Foreign(node)))
            }
        }
    }

    /// A value of the resolved type, for the argument that `node` stands for.
    fn unknown_argument(
        &mut self,
        node: Id,
        ty: &Type,
        trial: Trial,
        stretches: &mut Stretches,
    ) -> Flow<Value> {
        let variable = |this: &mut Self| this.graph.variable(0, this.graph.len());
        let (target, is_reference) =
            if let Known::Reference(inner) = recognise(ty) { (inner, true) } else { (ty, false) };
        let is_mutable = matches!(ty, Type::Reference(it) if it.mutability.is_some());
        let is_vector = is_named(target, "DVector");
        let layout = if is_vector {
            Layout::Table(Layout::Number.into())
        } else {
            self.layout_of_resolved(target, 0)
        };
        let value = match (made_of(target, &mut || Value::Real(variable(self))), &layout) {
            (Some(numbers), _) => numbers,
            (_, Layout::Integer(_)) if !is_reference && trial.size.is_some() => Value::index(1),
            (_, Layout::Table(item))
                if **item == Layout::Number && (trial.varies || is_mutable) =>
            {
                let size = match recognise(target) {
                    Known::Array(_, length) => self.evaluate(length)?,
                    _ => self.unknown_size(trial, stretches, ty)?,
                };
                match trial.size.filter(|_| !is_vector) {
                    Some(size) => {
                        Value::list(Kind::Array, (0..size).map(|_| Value::Real(variable(self))))
                    }
                    None if !trial.keeps_loops => return unknown_length(ty),
                    None => {
                        let like = variable(self);
                        let facts: Facts = self.graph[like].facts;
                        let storage =
                            if is_mutable { Storage::Scratch } else { Storage::Argument(0) };
                        View {
                            is_copy: list_element(target).is_none() && !is_vector,
                            is_vector,
                            ..View::whole(self.allocate(storage, facts), size)
                        }
                        .into()
                    }
                }
            }
            (_, layout) if layout.any(&|part| matches!(part, Layout::Struct(_))) => {
                let reference = if is_reference {
                    node
                } else {
                    self.harmless(Code::Borrow, &[node], Span::call_site)
                };
                let layout = match (layout, trial.size) {
                    (Layout::Table(item), Some(size)) => &Layout::Array(size, item.clone()),
                    _ if layout.has_table() && !trial.keeps_loops => return unknown_length(ty),
                    _ => layout,
                };
                let mut number = |this: &mut Self| {
                    if trial.varies {
                        variable(this)
                    } else {
                        this.graph.intern(Op::Parameter(this.graph.len()), &[])
                    }
                };
                self.outside(
                    layout,
                    &Outside::whole(reference, node.0.to_string()),
                    &mut Numbers::Given(&mut number),
                )
            }
            _ => return Ok(Value::Foreign(node)),
        };
        if is_mutable {
            self.cells.push(value);
            return Ok(Value::Mutable(Place::whole(self.cells.len() - 1)));
        }
        Ok(if is_reference { value.shared() } else { value })
    }
}
