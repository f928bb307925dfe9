//! Reads a Rust value field by field, and finds it again for code that passes through.

use super::matrix::kind_of;
use crate::graph::{Facts, Id, Sort, Storage};
use crate::syntax::layout::Layout;
use crate::syntax::lower::data::{Element, Home, Kind, Lowering, Outside, SHORT, Value, View};
use crate::syntax::{Access, Code, Role, Written};
use proc_macro2::Span;
use quote::ToTokens;
use quote::{format_ident, quote};
use std::rc::Rc;
use syn::GenericArgument;
use syn::spanned::Spanned;
use syn::{Expr, parse_quote};

/// What the numbers in a value become.
pub enum Numbers<'a> {
    /// What this gives, in turn.
    Given(&'a mut dyn FnMut(&mut Lowering) -> Id),
    /// Parameters that are told apart by their addresses, where loops stay loops.
    Addressed,
    /// Constants.
    Foreign,
}

impl Outside {
    pub fn whole(reference: Id, name: String) -> Self {
        Self { part: reference, root: reference, steps: Vec::new(), name, is_in_table: false }
    }

    fn within(&self, part: Id, step: Value, name: &str) -> Self {
        let name =
            if self.is_in_table { self.name.clone() } else { format!("{}{name}", self.name) };
        Self { part, steps: [&self.steps[..], &[step]].concat(), name, ..*self }
    }
}

impl Value {
    pub fn struct_key(&self) -> Option<u64> {
        if let Self::List(Kind::Struct(key), _) = self { Some(*key) } else { None }
    }
}

impl Lowering {
    pub fn access(&mut self, access: Access, operands: &[Id]) -> Id {
        self.harmless(Code::Access(access), operands, Span::call_site)
    }

    /// A reference to the foreign value, which the compiler checks to be of the type with this key.
    pub fn checked_reference(&mut self, node: Id, key: u64, span: Span) -> Id {
        let access = match self.type_of_key(key).items.home {
            Home::Prelude => Access::AsNalgebra(self.type_name(key)),
            _ => Access::As(key),
        };
        self.harmless(Code::Access(access), &[node], || span)
    }

    fn followed_steps(&mut self, access: Access, at: &Outside) -> Id {
        let steps = at.steps.iter().map(|step| self.index_node(step));
        let operands: Vec<_> = [at.root].into_iter().chain(steps).collect();
        self.access(access, &operands)
    }

    /// The array that stands for the parameter of this name.
    fn parameter_array(&mut self, name: &str) -> usize {
        let storage = Storage::Part(name.to_owned());
        let known = self.memory.arrays.iter().position(|it| it.array.storage == storage);
        known.unwrap_or_else(|| {
            self.allocate(storage, Facts { parametric: true, ..Facts::default() })
        })
    }

    fn outside_number(&mut self, at: &Outside, numbers: &mut Numbers<'_>) -> Value {
        if let Numbers::Given(next) = numbers {
            return Value::Real(next(self));
        }
        let address = self.followed_steps(Access::Number, at);
        if let Numbers::Addressed = numbers {
            let array = self.parameter_array(&at.name);
            return Value::Real(self.load(array, Some(&Value::Foreign(address))));
        }
        Value::Real(self.dereferenced(address))
    }

    /// An element of a table, at a position that is known to be inside.
    pub fn outside_item(
        &mut self,
        item: &Layout,
        table: &Outside,
        position: &Value,
        numbers: &mut Numbers<'_>,
    ) -> Value {
        let (index, name) = (self.index_node(position), position.known().map(|i| format!("[{i}]")));
        let guard =
            if table.is_in_table { self.guard() } else { self.graph[table.part].operands[0] };
        let part =
            self.node(Code::Access(Access::Item), guard, &[table.part, index], Span::call_site);
        self.outside(
            item,
            &table.within(part, position.clone(), &name.unwrap_or_default()),
            numbers,
        )
    }

    pub fn outside(&mut self, layout: &Layout, at: &Outside, numbers: &mut Numbers<'_>) -> Value {
        let is_addressed = matches!(numbers, Numbers::Addressed);
        let table = |this: &mut Self, item: &Layout, length: Value, is_copy: bool| {
            let element =
                Element::Part(Rc::new((item.clone(), Outside { is_in_table: true, ..at.clone() })));
            View {
                element: Some(element),
                is_copy,
                ..View::whole(this.parameter_array(&at.name), length)
            }
            .into()
        };
        match layout {
            Layout::Number => self.outside_number(at, numbers),
            Layout::Truth | Layout::Integer(_) => {
                let value = self.harmless(Code::Dereference, &[at.part], Span::call_site);
                let Layout::Integer(ty) = layout else {
                    return Value::Condition(self.resorted(value, Sort::Condition));
                };
                let name = format_ident!("{}", ty.name);
                self.typed(value, &parse_quote!(::core::primitive::#name))
            }
            Layout::Array(length, item) if is_addressed && *length > SHORT && item.has_parts() => {
                table(self, item, Value::index(*length), true)
            }
            Layout::Table(item)
                if item.has_parts()
                    && self.memory.is_on
                    && !matches!(numbers, Numbers::Foreign) =>
            {
                let length = self.followed_steps(Access::Length, at);
                if !self.graph.is_passive(length)
                    && self.graph.is_passive(at.root)
                    && item.len() > 0
                {
                    let count = Self::own_code(quote!(__iode::count_numbers(&*__iode_own_0)), 1);
                    let count = Value::Foreign(self.harmless(count, &[at.root], Span::call_site));
                    let count = self.as_integer(count);
                    self.memory.bounds.insert(length, count);
                }
                let length = self.as_integer(Value::Foreign(length));
                table(self, item, length, false)
            }
            Layout::Array(length, item) => {
                let items =
                    (0..*length).map(|i| self.outside_item(item, at, &Value::index(i), numbers));
                Value::list(Kind::Array, items)
            }
            &Layout::Grid(rows, columns, ref item) => {
                let items = (0..rows * columns)
                    .map(|i| self.outside_item(item, at, &Value::index(i), numbers));
                Value::list(kind_of([rows, columns]), items)
            }
            &Layout::Matrix(rows, columns) => {
                self.flat(layout, kind_of([rows, columns]), at, numbers)
            }
            Layout::Struct(record) => {
                let kind = Kind::Struct(record.key);
                let value = match record.is_flat {
                    true => self.flat(layout, kind, at, numbers),
                    false => {
                        let fields = record.fields.iter().enumerate().map(|(i, (name, field))| {
                            let part = self.access(Access::Field(name.clone()), &[at.part]);
                            self.outside(
                                field,
                                &at.within(part, Value::index(i), &format!(".{name}")),
                                numbers,
                            )
                        });
                        Value::list(kind, fields)
                    }
                };
                self.note_origin(&value, at.part);
                value
            }
            Layout::Table(_) | Layout::Other { is_large: true, .. } => {
                self.foreign.lent.insert(at.part);
                self.hinted(Value::Foreign(at.part), Some(layout.clone()))
            }
            Layout::Enum(_) | Layout::Other { .. } => {
                let value = Value::Foreign(self.pointee(at.part));
                self.hinted(value, Some(layout.clone()))
            }
        }
    }

    /// What the reference points to: a clone where that is cheap, and else the reference.
    pub fn pointee(&mut self, reference: Id) -> Id {
        let Code::Written(written) = Self::own_code(quote!(*__iode_own_0), 1) else {
            return reference;
        };
        self.harmless(
            Code::Written(Written { role: Role::Place, ..written }),
            &[reference],
            Span::call_site,
        )
    }

    /// One of nalgebra's values, whose numbers are reached by their positions.
    fn flat(
        &mut self,
        layout: &Layout,
        kind: Kind,
        at: &Outside,
        numbers: &mut Numbers<'_>,
    ) -> Value {
        let leaves = layout.leaves().into_iter().zip(0..);
        let leaves = leaves.map(|(leaf, k)| {
            self.outside_number(&at.within(at.part, Value::index(k), &leaf.name), numbers)
        });
        match layout {
            Layout::Matrix(..) => Value::list(kind, leaves),
            _ => assembled(layout, &mut leaves.collect::<Vec<_>>().into_iter()),
        }
    }

    fn note_origin(&mut self, value: &Value, reference: Id) {
        if let Value::List(_, fields) = value {
            self.known.origins.insert(Rc::as_ptr(fields), (value.clone(), reference));
        }
    }

    /// Notes that a struct that has been worked out is also what the expression gives as written.
    pub fn note_source(&mut self, value: &Value, expression: &Expr) {
        if let Value::List(Kind::Struct(_), fields) = value
            && self.scope.home() != Home::Prelude
            && !self.known.origins.contains_key(&Rc::as_ptr(fields))
            && !self.facts_of(value).flows
            && let Some(Value::Foreign(passed)) = self.pass(expression)
        {
            let reference = self.harmless(Code::Borrow, &[passed], Span::call_site);
            self.note_origin(value, reference);
        }
    }

    /// A reference to the struct, for code that passes through.
    pub fn origin(&mut self, value: &Value) -> Option<Id> {
        let Value::List(_, fields) = value else { return None };
        let reference = self.known.origins.get(&Rc::as_ptr(fields))?.1;
        self.whole(reference, value)
    }

    /// The reference, as a node that depends on every parameter in the value that it points to.
    pub fn whole(&mut self, reference: Id, value: &Value) -> Option<Id> {
        let (mut operands, mut pending) = (vec![reference], vec![value.clone()]);
        while let Some(value) = pending.pop() {
            match (&value, value.view()) {
                (Value::Real(node), _) if self.graph[*node].facts.parametric => {
                    operands.push(*node)
                }
                (Value::Optional(_, content), _) => pending.push((**content).clone()),
                (Value::List(_, parts), _) => pending.extend(parts.iter().cloned()),
                // An assignment to its elements leaves no trace in the value.
                (_, Some(view)) if self.is_writable(view.array) => return None,
                (_, Some(view)) => operands.push(self.load_opaque(view.array)),
                _ => {}
            }
        }
        (!self.facts_of(value).flows).then(|| self.access(Access::Whole, &operands))
    }

    /// Those of all the nodes in the value.
    pub fn facts_of(&self, value: &Value) -> Facts {
        match self.plain(value.clone()) {
            Value::Real(node) | Value::Condition(node) | Value::Foreign(node) => {
                self.graph[node].facts
            }
            Value::List(_, items) => {
                items.iter().fold(Facts::default(), |all, item| all.union(self.facts_of(item)))
            }
            Value::Optional(present, content) => {
                self.graph[present].facts.union(self.facts_of(&content))
            }
            long => self.facts_of_long(&long).unwrap_or_default(),
        }
    }

    /// The foreign value, which must be the struct with this key or a reference to it.
    pub fn outside_struct(
        &mut self,
        node: Id,
        key: u64,
        arguments: &[&GenericArgument],
        at: &dyn ToTokens,
    ) -> Value {
        let (layout, reference) = (
            self.layout_of_struct(key, arguments, 0),
            self.checked_reference(node, key, at.span()),
        );
        self.outside(&layout, &Outside::whole(reference, String::new()), &mut Numbers::Foreign)
    }
}

/// The value of a layout that has nothing but these numbers.
pub fn assembled(layout: &Layout, numbers: &mut dyn Iterator<Item = Value>) -> Value {
    match layout {
        Layout::Array(length, item) => {
            Value::list(Kind::Array, (0..*length).map(|_| assembled(item, numbers)))
        }
        &Layout::Matrix(rows, columns) => {
            Value::list(kind_of([rows, columns]), numbers.take(rows * columns))
        }
        &Layout::Grid(rows, columns, ref item) => Value::list(
            kind_of([rows, columns]),
            (0..rows * columns).map(|_| assembled(item, numbers)),
        ),
        Layout::Struct(record) => Value::list(
            Kind::Struct(record.key),
            record.fields.iter().map(|field| assembled(&field.1, numbers)),
        ),
        _ => numbers.next().unwrap_or(Value::Unset),
    }
}
