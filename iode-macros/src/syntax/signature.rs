//! The attribute's options and the function's arguments and result.

use super::Function;
use super::constants::Constants;
use super::layout::Layout;
use super::library::Library;
use super::lower::read_type;
use super::parameter::Parameter;
use super::paths::Paths;
use super::shape::{MAX_COMPONENTS, Shape, parameter_shape, shape_of};
use super::text::{counted, describe};
use super::types::{Known, is_named, is_real, list_element, literal_length, recognise};
use proc_macro2::TokenStream;
use quote::ToTokens;
use std::rc::Rc;
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Error, FnArg, Ident, Meta, Pat, PatType, ReturnType, Token, Type};

/// Beyond this many components loops are preferred, and Jacobians are handed out on the heap.
pub const MANY: usize = 128;

/// What the header says. After a mistake it is the best guess, for the stub.
pub struct Signature {
    /// The name of the struct.
    pub name: Ident,
    pub residual: bool,
    pub second_order: bool,
    /// It is that of boundary conditions, as `boundary` has rewritten them.
    pub is_boundary: bool,
    /// The result is `bool` or `[bool; N]`.
    pub equalities: bool,
    pub shape: Shape,
    /// The state's type, or a stand-in for one that cannot be a state.
    pub state: Type,
    /// Whether the arguments are references to it.
    pub is_borrowed: bool,
    /// That type with aliases and structs looked into, and what it is made of.
    pub resolved: Type,
    pub layout: Layout,
    /// The time, the state and its derivatives.
    pub arguments: Vec<PatType>,
    pub parameters: Vec<Parameter>,
    /// Whether it has a type that may turn out to be an alias or a marked struct.
    pub names_other_types: bool,
    library: Rc<Library>,
    pub constants: Constants,
}

impl Signature {
    /// The signature and the first mistake in it. Takes the `#[param]` marks off `function`.
    pub fn read(options: TokenStream, function: &mut Function) -> (Self, syn::Result<()>) {
        let paths = Paths::of_function(&function.header, None);
        let mut signature = Self {
            name: struct_name(&function.header.ident),
            residual: false,
            second_order: false,
            is_boundary: false,
            equalities: false,
            is_borrowed: false,
            shape: Shape::Scalar,
            state: syn::parse_quote!(::core::primitive::f64),
            arguments: Vec::new(),
            parameters: Vec::new(),
            resolved: syn::parse_quote!(f64),
            layout: Layout::Number,
            names_other_types: paths
                .found
                .values()
                .any(|path| matches!(recognise(&syn::parse_quote!(#path)), Known::Other)),
            library: function.library.clone(),
            constants: paths.guesses(),
        };
        let checks = [
            signature.read_options(options),
            check_generics(&function.header),
            signature.read_arguments(&mut function.header),
            signature.read_state(&function.header),
        ];
        let checked = checks.into_iter().collect::<syn::Result<()>>();
        let checked = checked.and_then(|()| signature.read_result(&function.header));
        signature.library = Rc::default();
        (signature, checked)
    }

    /// The order of the equation.
    pub fn order(&self) -> usize {
        1 + usize::from(self.second_order)
    }

    /// The type and the layout of each part, if the state is a slice of anything but numbers.
    pub fn parts(&self) -> Option<(&Type, &Layout)> {
        let item =
            self.layout.item().filter(|it| self.shape == Shape::Slice && **it != Layout::Number)?;
        Some((list_element(&self.arguments[1].ty)?, item))
    }

    /// Whether the state is nalgebra's `DVector`.
    pub fn is_dynamic(&self) -> bool {
        is_named(&self.resolved, "DVector")
    }

    /// Whether the highest derivative is an argument.
    pub fn takes_slope(&self) -> bool {
        self.arguments.len() > 1 + self.order()
    }

    /// Whether the state, or a parameter that the rows read, cannot be unrolled.
    pub fn needs_loops(&self, function: &Function) -> bool {
        let read = || self.parameters.iter().filter(|it| function.rows_read(&it.name));
        let mut shapes = read().map(|it| it.shape).chain([self.shape]);
        let has_table = |it: &Parameter| {
            matches!(it.shape, Shape::Parts(_))
                && (it.layout.has_table() || it.layout.len() > MAX_COMPONENTS)
        };
        shapes.any(|shape| matches!(shape, Shape::Long | Shape::Slice | Shape::Table))
            || read().any(has_table)
    }

    /// Whether the components are few enough for a list of their names.
    pub fn names_components(&self) -> bool {
        (1..=MANY).contains(&self.shape.len())
    }

    fn read_options(&mut self, options: TokenStream) -> syn::Result<()> {
        const UNKNOWN: &str = "unknown option; the options are `residual` and `order = 2`";
        let parser = Punctuated::<Meta, Token![,]>::parse_terminated;
        let list =
            parser.parse2(options.clone()).map_err(|_| Error::new_spanned(options, UNKNOWN))?;
        let mut seen = Vec::new();
        for option in list {
            match &option {
                Meta::Path(path) if path.is_ident("residual") => self.residual = true,
                Meta::Path(path) if path.is_ident("__iode_boundary") => self.is_boundary = true,
                Meta::NameValue(pair) if pair.path.is_ident("order") => {
                    let Some(order @ (1 | 2)) = literal_length(&pair.value) else {
                        let message = "the order is 1 or 2; write a higher one as a system";
                        return Err(Error::new_spanned(&pair.value, message));
                    };
                    self.second_order = order == 2;
                }
                _ => return Err(Error::new_spanned(option, UNKNOWN)),
            }
            let name = describe(option.path());
            if seen.contains(&name) {
                return Err(Error::new_spanned(
                    option,
                    format!("`{name}` is given twice; remove one"),
                ));
            }
            seen.push(name);
        }
        Ok(())
    }

    fn read_arguments(&mut self, header: &mut syn::Signature) -> syn::Result<()> {
        let mut checked = Ok(());
        for input in &mut header.inputs {
            let FnArg::Typed(argument) = input else {
                let message =
                    "an equation is a free function; write `#[param]` arguments in place of `self`";
                checked = checked.and(Err(Error::new_spanned(input, message)));
                continue;
            };
            let is_mark = |attribute: &mut syn::Attribute| attribute.path().is_ident("param");
            let marks: Vec<_> = argument.attrs.extract_if(.., is_mark).collect();
            if let Some(mark) = marks.iter().find(|mark| !matches!(mark.meta, Meta::Path(_))) {
                let message = "write a bare `#[param]`, and give the value in the struct's field";
                checked = checked.and(Err(Error::new_spanned(mark, message)));
            }
            if !marks.is_empty() {
                checked = checked.and(self.read_parameter(argument));
                continue;
            }
            if !self.parameters.is_empty() {
                let message =
                    "parameters come last; move this argument before them, or mark it `#[param]`";
                checked = checked.and(Err(Error::new_spanned(&argument.pat, message)));
            }
            self.arguments.push(argument.clone());
        }
        checked
    }

    fn read_parameter(&mut self, argument: &PatType) -> syn::Result<()> {
        let Some(name) = bound_name(&argument.pat).cloned() else {
            let message = "a parameter needs one name for its field; write `k: [f64; 2]` and take it apart in the body";
            return Err(Error::new_spanned(&argument.pat, message));
        };
        let (resolved, layout) = read_type(&self.library, &self.constants, &argument.ty);
        let is_mutable = matches!(&resolved, Type::Reference(it) if it.mutability.is_some());
        let parts = (layout.has_marked_struct() && !is_mutable).then(|| {
            Ok(Shape::Parts(if layout.has_table() || layout.len() > MAX_COMPONENTS {
                0
            } else {
                layout.len()
            }))
        });
        let shape = match parts
            .or_else(|| shape_of(&resolved))
            .or_else(|| parameter_shape(&resolved).map(Ok))
        {
            None => {
                let message = "write this parameter as `f64`, as a fixed-size vector or matrix of it, or as a slice; a `Signal` goes behind `&`, and nothing behind `&mut`";
                Err(Error::new_spanned(&argument.ty, message))
            }
            Some(shape) => shape,
        };
        let guess = shape.clone().unwrap_or(Shape::Scalar);
        self.parameters.push(Parameter {
            argument: argument.clone(),
            name,
            shape: guess,
            resolved,
            layout,
        });
        shape.map(drop)
    }

    fn read_state(&mut self, header: &syn::Signature) -> syn::Result<()> {
        let expected = if self.second_order {
            "a second-order equation takes `(t, y, dy)` or `(t, y, dy, ddy)`"
        } else {
            "an equation takes `(t, y)` or `(t, y, z)`"
        };
        let too_few =
            || Error::new(header.paren_token.span.join(), format!("too few arguments; {expected}"));
        let [time, state, derivatives @ ..] = &self.arguments[..] else { return Err(too_few()) };
        let ty = owned(&state.ty);
        self.is_borrowed = matches!(*state.ty, Type::Reference(_));
        (self.resolved, self.layout) = read_type(&self.library, &self.constants, ty);
        let shape = state_shape(&self.resolved, &self.layout, &state.ty);
        let may_be_alias = matches!(recognise(ty), Known::Other) && describe(ty) != "f32";
        if matches!(shape, Some(Ok(Shape::Slice))) && !self.is_dynamic() {
            self.shape = Shape::Slice;
            let real = syn::parse_quote!(::core::primitive::f64);
            let part = self.parts().map_or(&real, |it| it.0);
            self.state = syn::parse_quote!(::std::vec::Vec<#part>);
        } else if has_only_sizes(header) && (shape.is_some() || may_be_alias) {
            self.state = ty.clone();
        }
        self.shape = shape.unwrap_or_else(|| {
            let message = match may_be_alias {
true => format!("the macro cannot see into `{}`; mark its struct or its alias `#[iode::differentiable]`", type_text(ty)),
false => "write the state's type as `f64`, a marked struct, or a slice, an array, a vector or a matrix of those".to_owned(),
};
            Err(Error::new_spanned(&state.ty, message))
        })?;
        if !is_real(&read_type(&self.library, &self.constants, &time.ty).0) {
            return Err(Error::new_spanned(
                &time.ty,
                "the first argument is the time; write `f64`",
            ));
        }
        if let Some(extra) = derivatives.get(self.order()) {
            let message = format!("too many arguments; {expected}, and then any marked `#[param]`");
            return Err(Error::new_spanned(extra, message));
        }
        if derivatives.len() + 1 < self.order() {
            return Err(too_few());
        }
        match derivatives.iter().find(|derivative| {
            !self.is_state(owned(&derivative.ty))
                || self.shape != Shape::Slice
                    && self.is_borrowed != matches!(*derivative.ty, Type::Reference(_))
                || (self.shape == Shape::Long && describe(&derivative.ty) != describe(&state.ty))
        }) {
            Some(derivative) => {
                let message = format!(
                    "{} has the state's type; write `{}`, or mark this argument `#[param]`",
                    if self.is_boundary { "each end" } else { "a derivative" },
                    type_text(&state.ty)
                );
                Err(Error::new_spanned(&derivative.ty, message))
            }
            None => Ok(()),
        }
    }

    /// Boundary conditions may be any number of equalities.
    fn read_conditions(&mut self, header: &syn::Signature) -> syn::Result<()> {
        const ADVICE: &str = "return `bool`, `[bool; N]` or `Vec<bool>`, each entry `lhs == rhs`";
        let ReturnType::Type(_, result) = &header.output else {
            return Err(Error::new_spanned(&header.ident, ADVICE));
        };
        let resolved = &read_type(&self.library, &self.constants, result).0;
        let element = match recognise(resolved) {
            Known::Array(element, _) => element,
            _ => list_element(resolved).unwrap_or(resolved),
        };
        self.equalities = matches!(recognise(element), Known::Bool);
        if self.equalities { Ok(()) } else { Err(Error::new_spanned(result, ADVICE)) }
    }

    fn read_result(&mut self, header: &syn::Signature) -> syn::Result<()> {
        if self.is_boundary {
            return self.read_conditions(header);
        }
        let n = self.shape.len();
        let state = if self.shape == Shape::Slice && !self.is_dynamic() {
            format!("Vec<{}>", self.parts().map_or("f64".to_owned(), |it| type_text(it.0)))
        } else {
            type_text(&self.state)
        };
        let (size, truths) = match self.shape {
            Shape::Slice | Shape::Long => {
                ("is a list".to_owned(), state.replacen("f64", "bool", 1))
            }
            Shape::Scalar => ("has 1 component".to_owned(), "bool".to_owned()),
            _ => (format!("has {}", counted(n, "component")), format!("[bool; {n}]")),
        };
        let advice =
            format!("the state {size}, so return `{state}`, or `{truths}` with `lhs == rhs`");
        let ReturnType::Type(_, result) = &header.output else {
            return Err(Error::new_spanned(
                &header.ident,
                format!("the result is missing; {advice}"),
            ));
        };
        let resolved = &read_type(&self.library, &self.constants, result).0;
        self.equalities = match recognise(resolved) {
            Known::Bool => n == 1,
            Known::Array(element, length) => {
                matches!(recognise(element), Known::Bool)
                    && (self.shape == Shape::Long || literal_length(length) == Some(n))
            }
            _ => {
                self.shape == Shape::Slice
                    && list_element(resolved).is_some_and(|it| matches!(recognise(it), Known::Bool))
            }
        };
        if matches!(recognise(result), Known::Reference(_))
            || !(self.equalities || self.is_state(result))
        {
            return Err(Error::new_spanned(result, advice));
        }
        if self.equalities && self.residual {
            let message = format!("a residual is a number; remove `residual`, or return `{state}`");
            return Err(Error::new_spanned(result, message));
        }
        if (self.equalities || self.residual) && !self.takes_slope() {
            let name = if self.second_order { "ddy" } else { "z" };
            let message = format!(
                "this form needs the highest derivative as an argument; add `{name}: {}`",
                type_text(&self.arguments[1].ty)
            );
            return Err(Error::new(header.paren_token.span.join(), message));
        }
        Ok(())
    }

    fn is_state(&self, ty: &Type) -> bool {
        let (resolved, layout) = read_type(&self.library, &self.constants, ty);
        matches!(state_shape(&resolved, &layout, ty), Some(Ok(shape)) if shape == self.shape)
            && (!self.shape.is_composite() && self.parts().is_none() || layout == self.layout)
    }
}

/// `None` for a type that the macro cannot see into.
fn state_shape(resolved: &Type, layout: &Layout, written: &Type) -> Option<syn::Result<Shape>> {
    let has_parts = matches!(layout, Layout::Table(item) if item.misfit_for_state().is_none() && item.len() > 0);
    if is_named(resolved, "DVector") || has_parts && list_element(written).is_some() {
        return Some(Ok(Shape::Slice));
    } else if let Some(shape) = shape_of(resolved) {
        return Some(shape.map_err(|error| {
            if describe(resolved) == describe(written) {
                error
            } else {
                Error::new_spanned(written, error)
            }
        }));
    }
    let message = match layout.misfit_for_state() {
        _ if matches!(recognise(resolved), Known::Reference(_)) => return None,
        None if layout.len() > 0 => return Some(Ok(Shape::Composite(layout.len()))),
        Some(path) if !path.is_empty() => format!(
            "`{}` cannot be part of a state; its fields are `f64`, marked structs or aliases, or arrays, vectors and matrices of those, with sizes written as numbers",
            &path[1..]
        ),
        _ => return None,
    };
    Some(Err(Error::new_spanned(written, message)))
}

/// The type behind a shared reference, unless that is a slice.
fn owned(ty: &Type) -> &Type {
    match ty {
        Type::Reference(it) if it.mutability.is_none() && list_element(ty).is_none() => &it.elem,
        _ => ty,
    }
}

fn type_text(ty: &Type) -> String {
    describe(ty).replace(" < ", "<").replace(" > ", ">")
}

pub fn bound_name(pattern: &Pat) -> Option<&Ident> {
    match pattern {
        Pat::Ident(binding) => Some(&binding.ident),
        _ => None,
    }
}

/// `van_der_pol` gives `VanDerPol`.
fn struct_name(function: &Ident) -> Ident {
    let mut name = String::new();
    for word in function.unraw().to_string().split('_') {
        let mut letters = word.chars();
        name.extend(letters.next().into_iter().flat_map(char::to_uppercase).chain(letters));
    }
    if function == &name || syn::parse_str::<Ident>(&name).is_err() {
        name.insert_str(0, "Equation");
    }
    Ident::new(&name, function.span())
}

/// Whether any generic parameters are constants.
fn has_only_sizes(header: &syn::Signature) -> bool {
    header.generics.const_params().count() == header.generics.params.len()
}

fn check_generics(header: &syn::Signature) -> syn::Result<()> {
    if !has_only_sizes(header) {
        let message =
            "an equation can be generic only in sizes, such as `const N: usize`; write `f64`";
        return Err(Error::new_spanned(&header.generics, message));
    }
    check_qualifiers(header, "an equation")
}

pub fn check_qualifiers(header: &syn::Signature, subject: &str) -> syn::Result<()> {
    let qualifiers = [header.asyncness.to_token_stream(), header.unsafety.to_token_stream()];
    match qualifiers.into_iter().find(|qualifier| !qualifier.is_empty()) {
        Some(word) => Err(Error::new_spanned(
            &word,
            format!("{subject} is a plain function; remove `{word}`"),
        )),
        None => Ok(()),
    }
}
