//! Binds an equation's arguments.

use crate::graph::{Facts, Op, Sort, Storage};
use crate::syntax::Parameter;
use crate::syntax::constants::Constants;
use crate::syntax::layout::Layout;
use crate::syntax::library::Library;
use crate::syntax::lower::data::{
    Element, Flow, Kind, Lowering, Outside, SHORT, Slot, Value, View,
};
use crate::syntax::lower::values::dynamic::as_dynamic;
use crate::syntax::lower::values::matrix::kind_of;
use crate::syntax::lower::values::outside::{Numbers, assembled};
use crate::syntax::types::{Known, recognise};
use crate::syntax::{Code, Role, Shape, Signature, Written};
use quote::{ToTokens, quote};
use std::rc::Rc;
use syn::Type;
use syn::ext::IdentExt;

impl Lowering {
    pub fn bind_arguments(&mut self, signature: &Signature) -> Flow<()> {
        let time = Value::Real(self.graph.intern(Op::Time, &[]));
        self.bind(&signature.arguments[0].pat, time)?;
        let n = signature.shape.len();
        for (derivative, argument) in signature.arguments[1..].iter().enumerate() {
            let order = usize::from(derivative == signature.order());
            let first = if signature.second_order && derivative > 0 { n } else { 0 };
            let value = match self.memory.is_on {
                false if signature.shape.is_composite() => {
                    let mut numbers = (first..).map(|index| {
                        Value::Real(self.graph.intern(Op::Variable { order, index }, &[]))
                    });
                    assembled(&signature.layout, &mut numbers)
                }
                true => self.long_argument(signature, derivative)?,
                false => self.inputs(signature.shape, |i| Op::Variable { order, index: first + i }),
            };
            self.check_type(&argument.ty, signature);
            let value = if signature.is_dynamic() { as_dynamic(value) } else { value };
            self.library.is_bold.set(self.library.is_bold.get() || signature.is_dynamic());
            let value = if signature.is_borrowed && !matches!(value, Value::Shared(_)) {
                value.shared()
            } else {
                value
            };
            self.bind(&argument.pat, value)?;
        }
        let mut first = 0;
        for parameter in &signature.parameters {
            let value = match parameter.shape {
                Shape::Parts(_) => self.parameter_of_parts(parameter, first),
                Shape::Signal | Shape::Table => self.borrowed_field(&parameter.name),
                Shape::Opaque => {
                    let value = self.opaque_field(&parameter.name, &parameter.argument.ty);
                    self.conform_resolved(value, &parameter.resolved, &parameter.name)?
                }
                Shape::Discrete => self.discrete_parameter(&parameter.name, &parameter.resolved),
                Shape::Long | Shape::Slice => {
                    self.long_parameter(&parameter.name, parameter.shape)?
                }
                Shape::Array(n) if self.memory.is_on && n > SHORT => {
                    self.long_parameter(&parameter.name, parameter.shape)?
                }
                shape => self.inputs(shape, |i| Op::Parameter(first + i)),
            };
            let value = self.hinted(value, Some(parameter.layout.clone()));
            self.check_type(&parameter.argument.ty, signature);
            let is_borrowed = matches!(recognise(&parameter.argument.ty), Known::Reference(_));
            let value = if is_borrowed
                && (parameter.shape == Shape::Discrete
                    || !matches!(value, Value::Shared(_) | Value::Foreign(_)))
            {
                value.shared()
            } else {
                value
            };
            self.bind(&parameter.argument.pat, value)?;
            first += parameter.shape.len();
        }
        Ok(())
    }

    fn inputs(&mut self, shape: Shape, input: impl Fn(usize) -> Op) -> Value {
        let mut component = |i| Value::Real(self.graph.intern(input(i), &[]));
        match shape {
            Shape::Scalar => component(0),
            Shape::Array(n) => Value::list(Kind::Array, (0..n).map(component)),
            Shape::Vector(n) => Value::list(Kind::Vector, (0..n).map(component)),
            Shape::Matrix(rows, _) => {
                Value::list(Kind::Matrix(rows), (0..shape.len()).map(component))
            }
            _ => Value::Unset,
        }
    }

    /// The argument at `position`, counted from the state.
    fn long_argument(&mut self, signature: &Signature, position: usize) -> Flow<Value> {
        let order = usize::from(position == signature.order());
        let like = self.graph.variable(order, 0);
        let array = self.allocate(Storage::Argument(position), self.graph[like].facts);
        if signature.shape.is_composite() {
            let element = element_of_layout(&signature.layout);
            return Ok(self.fetch(&Slot { array, offset: Value::index(0), element }));
        }
        let length = self.length_of(signature.shape, quote!(__iode_size));
        if let Some((_, part)) = signature.parts() {
            let length = self.index_call("over", &[&length, &Value::index(part.len())]);
            let element = Some(element_of_layout(part));
            return Ok(Value::from(View { element, ..View::whole(array, length) }).shared());
        }
        self.memory.expected = Some(length.clone());
        self.long_input(array, signature.shape, length, &signature.arguments[position + 1].ty)
    }

    fn long_parameter(&mut self, name: &syn::Ident, shape: Shape) -> Flow<Value> {
        let facts = Facts { parametric: true, ..Facts::default() };
        let array = self.allocate(Storage::Parameter(name.to_string()), facts);
        let length = self.length_of(shape, quote!(__iode_self.#name.len()));
        self.long_input(array, shape, length, name)
    }

    /// A parameter that is an integer or a `bool`.
    fn discrete_parameter(&mut self, name: &syn::Ident, ty: &syn::Type) -> Value {
        let value = self.own_integer(quote!(__iode_self.#name));
        let ty = if let Known::Reference(inner) = recognise(ty) { inner } else { ty };
        match (recognise(ty), value) {
            (Known::Bool, Value::Foreign(node)) => {
                Value::Condition(self.resorted(node, Sort::Condition))
            }
            (_, value) => value,
        }
    }

    fn length_of(&mut self, shape: Shape, code: proc_macro2::TokenStream) -> Value {
        match shape {
            Shape::Long | Shape::Slice => self.own_integer(code),
            _ => Value::index(shape.len()),
        }
    }

    fn long_input(
        &mut self,
        array: usize,
        shape: Shape,
        length: Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let view = View { is_copy: shape != Shape::Slice, ..View::whole(array, length) };
        Ok(match shape {
            Shape::Scalar => Value::Real(self.load(array, Some(&Value::index(0)))),
            Shape::Vector(n) => {
                Value::list(Kind::Vector, self.elements(view.into(), Kind::Array, n, at)?)
            }
            Shape::Slice => Value::from(view).shared(),
            _ => view.into(),
        })
    }

    /// A reference to the struct's field for a parameter that the macro does not look into.
    fn borrowed_field(&mut self, name: &syn::Ident) -> Value {
        Value::Foreign(self.harmless(Code::Parameter(name.clone()), &[], || name.span()))
    }

    /// A parameter of one of the user's own types.
    fn opaque_field(&mut self, name: &syn::Ident, ty: &syn::Type) -> Value {
        if let Known::Reference(_) = recognise(ty) {
            return self.borrowed_field(name);
        }
        let written = self.written(quote::quote!(__iode_self.#name), Vec::new());
        let code = Code::Written(Written { role: Role::Place, ..written });
        Value::Foreign(self.harmless(code, &[], || name.span()))
    }

    /// A parameter that has marked structs. Unrolled, its numbers count from `first`.
    fn parameter_of_parts(&mut self, parameter: &Parameter, first: usize) -> Value {
        let name = &parameter.name;
        let reference = self.harmless(Code::Parameter(name.clone()), &[], || name.span());
        let (whole, mut positions) = (Outside::whole(reference, name.unraw().to_string()), first..);
        let mut next =
            |this: &mut Self| this.graph.intern(Op::Parameter(positions.next().unwrap_or(0)), &[]);
        let mut numbers =
            if self.memory.is_on { Numbers::Addressed } else { Numbers::Given(&mut next) };
        self.outside(&parameter.layout, &whole, &mut numbers)
    }

    /// Has the compiler check what has been guessed of a type in the header.
    fn check_type(&mut self, ty: &Type, signature: &Signature) {
        let own = std::mem::replace(&mut self.known.constants, signature.constants.clone());
        self.resolved(ty);
        self.known.constants = own;
    }
}

/// How a state of this layout lies in memory.
pub fn element_of_layout(layout: &Layout) -> Element {
    match layout {
        Layout::Array(length, item) if *length > SHORT => {
            let row = View {
                element: Some(element_of_layout(item)),
                is_copy: true,
                ..View::whole(0, Value::index(*length))
            };
            Element::Row(Box::new(row))
        }
        Layout::Array(length, item) => {
            Element::List(Kind::Array, vec![element_of_layout(item); *length])
        }
        &Layout::Matrix(rows, columns) => {
            Element::List(kind_of([rows, columns]), vec![Element::Real; rows * columns])
        }
        &Layout::Grid(rows, columns, ref item) => {
            Element::List(kind_of([rows, columns]), vec![element_of_layout(item); rows * columns])
        }
        Layout::Struct(record) => Element::List(
            Kind::Struct(record.key),
            record.fields.iter().map(|field| element_of_layout(&field.1)).collect(),
        ),
        _ => Element::Real,
    }
}

/// A type of the equation's header, resolved, and the layout of what it is or points to.
pub fn read_type(library: &Rc<Library>, constants: &Constants, ty: &Type) -> (Type, Layout) {
    let mut this = Lowering::new(library, 0);
    let mut resolved = this.resolved(ty);
    // Loops need not know how long an array of numbers is, and tables of other things stay tables.
    let is_list = matches!(recognise(&resolved), Known::Array(element, _) if matches!(recognise(element), Known::Real | Known::Bool));
    if !is_list {
        this.known.constants = constants.clone();
        resolved = this.resolved(ty);
    }
    let target = if let Known::Reference(inner) = recognise(&resolved) { inner } else { &resolved };
    let layout = this.layout_of_resolved(target, 0);
    (resolved, layout)
}
