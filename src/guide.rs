//! The manual. Begin with the [`tutorial`].
//!
//! | to | read |
//! |---|---|
//! | write a model | [`equations`], [`shared_pieces`], [`numerics`], [`large_models`] |
//! | give it doses, impacts, friction or constraints | [`events`], [`sliding`], [`constraints`] |
//! | solve it and see the result | [`solving`], [`output`], [`methods`], [`errors`] |
//! | fit it, or ask more of it | [`sensitivities`], [`steady_states`], [`boundary_values`], [`sweeps`] |
//! | compare iode, or change it | [`migrating`], [`performance`], [`architecture`] |
//!
//! These modules hold no code, and exist only in the documentation.

macro_rules! pages {
    ($($name:ident: $file:tt,)*) => {$(
        #[doc = iode_macros::__manual_page!($file)]
        pub mod $name {
            // Tells Cargo to make the docs again when the page changes.
            const _: &str = include_str!(concat!("../docs/", $file));
        }
    )*};
}

pages! {
    tutorial: "tutorial.md",
    equations: "equations.md",
    shared_pieces: "shared-pieces.md",
    numerics: "numerics.md",
    solving: "solving.md",
    events: "events.md",
    sliding: "sliding.md",
    output: "output.md",
    constraints: "constraints.md",
    large_models: "large-models.md",
    sensitivities: "sensitivities.md",
    steady_states: "steady-states.md",
    boundary_values: "boundary-values.md",
    sweeps: "sweeps.md",
    methods: "methods.md",
    errors: "errors.md",
    migrating: "migrating.md",
    performance: "performance.md",
    architecture: "architecture.md",
}
