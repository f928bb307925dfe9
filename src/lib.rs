//! Differential equations, implicit ones first, solved with derivatives made at compile time.
//!
//! Write the equation as a Rust function under [`#[implicit_ode]`](implicit_ode), state the problem
//! with [`Ivp`], and read the [`Solution`].
//!
//! ```
//! use iode::{Ivp, implicit_ode};
//!
//! /// A body falls against a drag that also resists its acceleration `z`.
//! #[implicit_ode]
//! fn fall(t: f64, speed: f64, z: f64, #[param] drag: f64) -> bool {
//!     z + 0.1 * z.tanh() == 9.81 - drag * speed * speed
//! }
//!
//! let solution = Ivp::new(Fall { drag: 0.25 }, (0.0, 20.0), 0.0).solve()?;
//! assert!((solution.final_state() - (9.81f64 / 0.25).sqrt()).abs() < 1e-5);
//! # Ok::<(), iode::Error>(())
//! ```
//!
//! [`Ivp::solve`] needs no choice of method; [`methods`] has the others. A failure is an [`Error`]
//! that says where, why and what to try, and keeps the solution so far. The manual is the [`guide`],
//! which begins with a [tutorial](guide::tutorial).
//!
//! | feature | adds |
//! |---|---|
//! | `plot` | `Solution::plot` and `Solution::figure`, which draw SVG pictures |
//! | `serde` | `Serialize` and `Deserialize` for [`Solution`], [`Event`] and [`Stats`] |
//!
//! [`Equation`], [`Boundary`], [`State`], [`Observer`] and [`Method`](methods::Method) are there to be named in
//! bounds, and not to be implemented. What these pages do not show, be it a supertrait or an item
//! that the macro emits, may change in any release.
#![cfg_attr(docsrs, feature(doc_cfg))]

// For what the macro emits in `special`.
extern crate self as iode;

pub mod special;

#[doc(hidden)]
pub use iode_macros::__resume;
pub use iode_macros::{boundary, differentiable, implicit_ode};
pub use iode_runtime::*;

#[cfg(any(doc, doctest))]
pub mod guide;

/// Runs the Rust in the README as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
