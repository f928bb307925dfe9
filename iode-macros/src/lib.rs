//! The attribute macro of `iode`. Depend on that crate, which re-exports it.
//!
//! Data flows one way: `syntax` reads the function into a `graph`, `structure` analyses it
//! with the help of `derivative`, and `emit` writes the result as Rust.

mod boundary;
mod choice;
mod derivative;
mod diagnosis;
mod emit;
mod equation;
mod graph;
mod manual;
mod renamed;
mod shared;
mod structure;
mod syntax;
#[cfg(test)]
mod tests;

use shared::{Arrival, Expansion};

/// Turns a function into an equation that `iode` can solve, with exact derivatives.
///
/// Arguments take their roles by position. `S` is `f64`, an array, a fixed-size nalgebra vector or
/// matrix, or a [`macro@differentiable`] struct.
/// For a size that is known only at run time, the arguments are `&[f64]` and the result a `Vec`.
///
/// | written as | means |
/// |---|---|
/// | `fn(t, y) -> S` | `y' = f(t, y)` |
/// | `fn(t, y, z) -> S` | `y' = f(t, y, y')` |
/// | `fn(t, y, z) -> bool` or `[bool; N]`, each entry `lhs == rhs` | the equations as on paper |
/// | `#[implicit_ode(residual)] fn(t, y, z) -> S` | `0 = f(t, y, y')` |
/// | `#[implicit_ode(order = 2)]`, with `(t, y, dy)` for `(t, y)` and `y''` for `z` | second order |
///
/// Trailing `#[param] k: f64` or `#[param] k: [f64; M]` arguments are parameters.
///
/// The function stays callable. Beside it comes a struct with its name in CamelCase and one public
/// field for each parameter. That struct is the equation to solve, and has the methods `f`, `f_t`,
/// `f_y`, `f_z`, `f_p`, `g` and `explain`. The manual's page on equations lists what a body may contain.
///
/// ```
/// #[iode::implicit_ode]
/// fn logistic(t: f64, y: f64, #[param] rate: f64) -> f64 {
///     rate * y * (1.0 - y)
/// }
///
/// assert_eq!(Logistic { rate: 2.0 }.f_y(0.0, 0.25), 1.0);
/// ```
#[proc_macro_attribute]
pub fn implicit_ode(
    options: proc_macro::TokenStream,
    item: proc_macro::TokenStream,
) -> proc_macro::TokenStream {
    renamed::apply(equation::expand(Expansion::new(options.into(), item.into())))
}

/// Turns a function into the conditions of a boundary value problem.
///
/// It takes the state at the start of the span and the state at the end, and then any `#[param]`s.
/// It returns `bool`, `[bool; N]` or `Vec<bool>`, each entry `lhs == rhs`. The state of a second-order
/// equation is the pair `(y, dy)`. A body may contain what an equation's may.
///
/// The function stays callable. Beside it comes a struct with its name in CamelCase and one public
/// field for each parameter, which is what `Bvp::new` takes.
///
/// ```
/// #[iode::implicit_ode(order = 2)]
/// fn cable(x: f64, y: f64, dy: f64) -> f64 {
///     (1.0 + dy * dy).sqrt()
/// }
///
/// #[iode::boundary]
/// fn posts((left, _): (f64, f64), (right, _): (f64, f64), #[param] height: f64) -> [bool; 2] {
///     [left == height, right == height]
/// }
///
/// let problem = iode::Bvp::new(Cable, Posts { height: 1f64.cosh() }, (-1.0, 1.0), |_| (0.0, 0.0));
/// assert!((problem.solve()?.at(0.0)?.0 - 1.0).abs() < 1e-6);
/// # Ok::<(), iode::Error>(())
/// ```
#[proc_macro_attribute]
pub fn boundary(
    options: proc_macro::TokenStream,
    item: proc_macro::TokenStream,
) -> proc_macro::TokenStream {
    renamed::apply(boundary::expand(options.into(), item.into()))
}

/// Lets the state of an equation flow through a function, an `impl` block, a struct or a type alias.
///
/// The item stays an ordinary one, and can be imported and renamed, in any module or crate. A body
/// may contain what an equation's may. A struct can be a state or a parameter, whose numbers are
/// named by their paths. An `impl` block needs its struct or enum marked too.
///
/// With `#[differentiable(derivative = path)]` the body is not read. `path` takes the same
/// arguments and gives the derivative: an `f64` for `fn(f64) -> f64`, and in general the rows of the
/// Jacobian, as arrays, tuples or a matrix.
///
/// ```
/// #[iode::differentiable]
/// fn uptake(c: f64) -> f64 {
///     c / (1.0 + c)
/// }
///
/// #[iode::implicit_ode]
/// fn culture(t: f64, c: f64) -> f64 {
///     -uptake(c)
/// }
///
/// assert_eq!(Culture.f_y(0.0, 1.0), -0.25);
/// ```
#[proc_macro_attribute]
pub fn differentiable(
    options: proc_macro::TokenStream,
    item: proc_macro::TokenStream,
) -> proc_macro::TokenStream {
    renamed::apply(shared::mark(options.into(), item.into()))
}

/// Gives a page of `iode`'s manual as rustdoc.
#[doc(hidden)]
#[proc_macro]
pub fn __manual_page(file: proc_macro::TokenStream) -> proc_macro::TokenStream {
    manual::page(file.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Goes on with an expansion that has asked for the items that it uses.
#[doc(hidden)]
#[proc_macro]
pub fn __resume(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    renamed::apply(match Expansion::receive(input.into()) {
        Ok(Arrival::Gathered(definition)) => definition,
        Ok(Arrival::Expansion(expansion)) => match expansion.key {
            Some(key) => shared::resume(expansion, key),
            None => equation::expand(expansion),
        },
        Err(error) => error.into_compile_error(),
    })
}
