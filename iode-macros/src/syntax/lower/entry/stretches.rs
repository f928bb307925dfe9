//! Finds the stretches of a marked item's own outside code that lie between values of known types.

use crate::graph::{Graph, Id, Op, Sort};
use crate::syntax::lower::data::{Body, Declared, Lowering};
use crate::syntax::pieces::{Operand, Piece, Step};
use crate::syntax::text::renamed;
use crate::syntax::types::{Known, is_transparent, recognise};
use crate::syntax::{Access, Code, describe};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use syn::GenericParam;

/// A piece, and what its function is written from.
pub struct Found {
    pub piece: Piece,
    /// Has nothing but the inputs and the steps.
    pub graph: Graph,
    pub body: Rc<Body>,
    pub inputs: Vec<(Id, TokenStream)>,
    /// The last gives the result.
    pub steps: Vec<Id>,
    pub output: Output,
    pub generics: Vec<GenericParam>,
}

pub enum Output {
    Plain(TokenStream),
    /// The table of this type, or a clone of it.
    Table(TokenStream),
}

pub struct Stretches {
    key: u64,
    function: Declared,
    /// The type of each argument, by the fingerprint of its code.
    arguments: HashMap<u64, TokenStream>,
}

fn mentions(code: &TokenStream, name: &str) -> bool {
    code.clone().into_iter().any(|token| match token {
        TokenTree::Group(group) => mentions(&group.stream(), name),
        other => other.to_string() == name,
    })
}

fn index_type() -> TokenStream {
    quote!(::core::primitive::usize)
}

/// What one reading of the function has left.
struct Reading<'a> {
    of: &'a Stretches,
    this: &'a Lowering,
    /// The types that nodes must have for what is done with them.
    uses: BTreeMap<Id, Output>,
}

impl Stretches {
    pub fn new(key: u64, function: &Declared) -> Self {
        Self { key, function: function.clone(), arguments: HashMap::new() }
    }

    /// The type with that of the function's block, generic arguments and all, for `Self`.
    pub fn without_self(&self, ty: &syn::Type) -> TokenStream {
        let own = self.function.impl_block().map(|block| block.self_ty.to_token_stream());
        renamed(ty.to_token_stream(), &|name, _| own.clone().filter(|_| name == "Self"))
    }

    pub fn declare(&mut self, fingerprint: u64, ty: TokenStream) {
        self.arguments.insert(fingerprint, ty);
    }

    /// Adds the pieces that are new, and tells whether the item has any outside code.
    pub fn find(&self, mut this: Lowering, roots: &[Id], pieces: &mut Vec<Found>) -> bool {
        let blank = this.foreign.intern(Code::Same, Span::call_site);
        let rounds = this.foreign.codes.iter().flat_map(|it| match &it.code {
            Code::Iteration(iteration) => iteration.results(),
            _ => Vec::new(),
        });
        let live = this.graph.cone(&Vec::from_iter(rounds.chain(roots.iter().copied())));
        let mut reading = Reading { of: self, this: &this, uses: BTreeMap::new() };
        live.iter().for_each(|&id| reading.note_uses(id));
        let has_code = live.iter().any(
            |&id| matches!(reading.code(id), Some(Code::Written(it)) if it.home == Some(self.key)),
        );
        let found: Vec<_> = live.iter().filter_map(|&id| reading.stretch(id, blank)).collect();
        let body = Rc::new(Body { foreign: this.foreign.codes, ..Body::default() });
        for found in found {
            if !pieces.iter().any(|known| known.piece.steps == found.piece.steps) {
                pieces.push(Found { body: body.clone(), ..found });
            }
        }
        has_code
    }
}

impl Reading<'_> {
    fn code(&self, id: Id) -> Option<&Code> {
        let Op::Foreign { code, .. } = self.this.graph[id].op else { return None };
        Some(self.this.foreign.untyped(code))
    }

    fn note_uses(&mut self, id: Id) {
        let node = &self.this.graph[id];
        let (table, ty) = match (node.op, self.code(id)) {
            (Op::Position, _) => (0, quote!(::iode::Signal)),
            (_, Some(Code::Table(..))) => (1, quote!(::iode::Surface)),
            (_, code) => {
                let indices = match (node.op, code) {
                    (Op::Load { .. }, _) | (_, Some(Code::Required(..))) => 1..node.operands.len(),
                    (_, Some(Code::At | Code::Part | Code::Nth)) => 2..node.operands.len(),
                    _ => return,
                };
                let indices = node.operands[indices]
                    .iter()
                    .filter(|&&it| !matches!(self.code(it), Some(Code::Access(Access::Number))));
                let indices: Vec<_> =
                    indices.map(|&index| (index, Output::Plain(index_type()))).collect();
                return self.uses.extend(indices);
            }
        };
        if !matches!(self.code(node.operands[table]), Some(Code::Table(..))) {
            self.uses.insert(node.operands[table], Output::Table(ty));
        }
    }

    /// The node's type, if that can be written down.
    fn type_of(&self, id: Id) -> Option<TokenStream> {
        let node = &self.this.graph[id];
        let foreign = match (node.sort, node.op) {
            (Sort::Real, _) => return Some(quote!(__iode::Real)),
            (Sort::Condition, _) => return Some(quote!(::core::primitive::bool)),
            (_, Op::Foreign { code, .. }) => &self.this.foreign.codes[code],
            _ => return None,
        };
        let integer = |position: usize| {
            self.type_of(node.operands[position])
                .filter(|_| self.is_integer(node.operands[position]))
        };
        let is_whole = |ty: &syn::Type| {
            let tokens = ty.to_token_stream();
            is_transparent(ty) && !mentions(&tokens, "_") && !mentions(&tokens, "&")
        };
        match &foreign.code {
            _ if self.of.arguments.contains_key(&foreign.fingerprint) => {
                self.of.arguments.get(&foreign.fingerprint).cloned()
            }
            Code::Typed(_, ty) | Code::Cast(ty) if is_whole(ty) || describe(ty) == "f32" => {
                Some(ty.to_token_stream())
            }
            Code::Integer(_, suffix) if !suffix.is_empty() => {
                Some(format_ident!("{suffix}").into_token_stream())
            }
            Code::Index("advance") | Code::Checked(..) | Code::Binary(_) if self.is_integer(id) => {
                integer(1).or_else(|| integer(2))
            }
            Code::Index("advance" | "Measured") => None,
            Code::Index(_)
            | Code::Length
            | Code::Same
            | Code::Required(..)
            | Code::Access(Access::Length) => Some(index_type()),
            Code::Access(Access::Whole) => self.type_of(node.operands[1]),
            Code::Borrow => self.type_of(node.operands[1]).map(|ty| quote!(&#ty)),
            Code::Access(Access::As(_)) => {
                let ty = self.type_of(node.operands[1])?;
                Some(if ty.to_string().starts_with('&') { ty } else { quote!(&#ty) })
            }
            _ => match self.uses.get(&id)? {
                Output::Plain(ty) => Some(ty.clone()),
                Output::Table(_) => None,
            },
        }
    }

    fn is_integer(&self, id: Id) -> bool {
        let operands = &self.this.graph[id].operands;
        match self.code(id) {
            Some(Code::Integer(..)) => true,
            Some(Code::Binary(op))
                if crate::syntax::lower::values::dispatch::method_of(op).is_some() =>
            {
                operands[1..].iter().all(|&it| self.is_integer(it))
            }
            Some(Code::Cast(ty)) => matches!(recognise(ty), Known::Integer(_)),
            _ => self.this.memory.integers.contains(&id),
        }
    }

    /// The piece that ends in this node, if that has a type and takes in some of the item's code.
    fn stretch(&self, last: Id, blank: usize) -> Option<Found> {
        let output = match self.uses.get(&last) {
            Some(Output::Table(ty)) => Output::Table(ty.clone()),
            _ => Output::Plain(
                self.code(last).and_then(|_| self.type_of(last)).filter(|ty| !mentions(ty, "&"))?,
            ),
        };
        let piece =
            Piece { steps: Vec::new(), is_number: self.this.graph[last].sort == Sort::Real };
        let mut found = Found {
            piece,
            graph: Graph::default(),
            body: Rc::default(),
            inputs: Vec::new(),
            steps: Vec::new(),
            output,
            generics: Vec::new(),
        };
        let (mut copies, mut is_own) = (HashMap::new(), false);
        self.copy(last, last, (&mut found, &mut copies, &mut is_own), blank)?;

        let types: TokenStream = found.inputs.iter().map(|input| input.1.clone()).collect();
        for parameter in self.of.function.generics() {
            let name = match parameter {
                GenericParam::Lifetime(it) => &it.lifetime.ident,
                GenericParam::Const(it) => &it.ident,
                GenericParam::Type(it) => &it.ident,
            };
            match (mentions(&types, &name.to_string()), parameter) {
                (false, _) => {}
                (true, GenericParam::Type(_)) => return None,
                (true, _) => found.generics.push(parameter.clone()),
            }
        }
        (is_own && !mentions(&types, "impl") && !mentions(&types, "mut")).then_some(found)
    }

    /// Copies the node into the piece, as a step or as an input.
    fn copy(
        &self,
        id: Id,
        last: Id,
        (found, copies, is_own): (&mut Found, &mut HashMap<Id, (Operand, Id)>, &mut bool),
        blank: usize,
    ) -> Option<(Operand, Id)> {
        let (node, always) = (&self.this.graph[id], found.graph.truth(true));
        if let Some(&copy) = copies.get(&id) {
            return Some(copy);
        }
        let copy = match (node.op, self.type_of(id).filter(|_| id != last)) {
            (Op::Number(bits), _) => (Operand::Literal(bits), found.graph.intern(node.op, &[])),
            (_, Some(ty)) => {
                let mark = found.graph.number(found.inputs.len() as f64);
                let input = found
                    .graph
                    .intern(Op::Foreign { code: blank, sort: node.sort }, &[always, mark]);
                found.inputs.push((input, ty));
                (Operand::Input(found.inputs.len() - 1), input)
            }
            (Op::Foreign { code, .. }, _) => {
                let foreign = &self.this.foreign.codes[code];
                match self.code(id)? {
                    _ if self.of.arguments.contains_key(&foreign.fingerprint) => return None,
                    Code::Written(written)
                        if written.home.is_some_and(|home| home != self.of.key) =>
                    {
                        return None;
                    }
                    Code::Written(written) => *is_own |= written.home.is_some(),
                    Code::Access(Access::Whole)
                    | Code::Iteration(_)
                    | Code::StandIn
                    | Code::Run(_) => {
                        return None;
                    }
                    _ => {}
                }
                let guard = node.operands[0];
                let is_implied = guard == self.this.graph[last].operands[0]
                    || self.this.graph.as_truth(guard).is_some();
                let mut operands = Vec::new();
                for (position, &operand) in node.operands.iter().enumerate() {
                    operands.push(match position {
                        0 if is_implied => (Operand::Implied, always),
                        _ => self.copy(operand, last, (found, copies, is_own), blank)?,
                    });
                }
                let (operands, nodes): (_, Vec<_>) = operands.into_iter().unzip();
                found.piece.steps.push(Step { code: foreign.fingerprint, operands });
                found.steps.push(found.graph.intern(node.op, &nodes));
                (Operand::Step(found.steps.len() - 1), found.steps[found.steps.len() - 1])
            }
            _ => return None,
        };
        copies.insert(id, copy);
        Some(copy)
    }
}
