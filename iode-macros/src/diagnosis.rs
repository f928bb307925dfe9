//! The user's names for unknowns and equations, and the errors that concern a whole equation.

use crate::structure::events::Event;
use crate::structure::{Defect, System};
use crate::syntax::{Body, Signature, too_large};
use iode_structure::{definition_name, equation_name};
use proc_macro2::Span;
use syn::{Error, Ident};

/// One name for each of the solver's unknowns and rows.
#[derive(Default)]
pub struct Names {
    pub variables: Vec<String>,
    pub slopes: Vec<String>,
    pub equations: Vec<String>,
    spans: Vec<Span>,
    /// How many rows only define `dy`.
    first: usize,
}

impl Names {
    pub fn new(signature: &Signature, body: &Body) -> Self {
        let (variables, spans): (Vec<_>, Vec<_>) = signature.unknowns().into_iter().unzip();
        let first = variables.len() - signature.shape.len();
        let mut slopes: Vec<_> = variables.iter().map(|name| format!("{name}'")).collect();
        if signature.takes_slope() {
            let given =
                signature.components(signature.order() + 1).into_iter().map(|(name, _)| name);
            slopes.splice(first.., given);
        }
        let definitions = (0..first).map(|i| definition_name(&variables[first + i]));
        let written = (0..signature.shape.len()).map(|i| match body.equalities.get(i) {
            Some(text) => format!("equation {} (`{text}`)", i + 1),
            None => {
                let is_solved = !signature.residual && !signature.equalities;
                equation_name(i, is_solved.then_some(&*variables[i]), signature.order())
            }
        });
        let equations = definitions.chain(written).collect();
        Self { variables, slopes, equations, spans, first }
    }

    /// Refuses an assignment to an algebraic variable, which the next restart would undo, and a
    /// condition that holds only for an instant.
    pub fn check_events(&self, system: &System, events: &[Event]) -> syn::Result<()> {
        for Event { site, .. } in events {
            if let Some(&j) = site.assigned.iter().find(|&&j| system.is_algebraic(j)) {
                let message = format!(
                    "cannot assign to `{}`, which is algebraic; assign to the variables that determine it",
                    self.variables[j]
                );
                return Err(Error::new(site.span, message));
            } else if let Some(&j) = site.equated.iter().find(|&&j| !system.is_mode(j)) {
                let (text, name) = (&site.text, &self.variables[j]);
                let message = format!(
                    "no step would meet `{text}`, since `{name}` moves; write `>=` or `<=`"
                );
                return Err(Error::new(site.span, message));
            }
        }
        Ok(())
    }

    pub fn error(&self, defect: &Defect, function: &Ident) -> Error {
        let singular = match defect {
            Defect::TooLarge => return too_large(function),
            Defect::SecondDerivative(row) => {
                let message = format!(
                    "{} must be differentiated twice, but calls a function with only one \
                     `derivative`; write that function so that `#[iode::differentiable]` can read it",
                    self.equations[*row]
                );
                return Error::new_spanned(function, message);
            }
            Defect::Singular(singular) => singular,
        };
        let (cause, remedy) = singular
            .describe(self.first, &|j| self.variables[j].clone(), &|i| self.equations[i].clone());
        let span = singular.unknown(self.first).map_or(function.span(), |j| self.spans[j]);
        Error::new(span, format!("{cause}; {remedy}"))
    }
}

pub fn too_long(function: &Ident) -> Error {
    let message = format!(
        "this equation has more than {} operations outside or inside its loops; \
         write what repeats as a loop, or give the state's size as a number",
        crate::structure::MAX_LOOPED_NODES
    );
    Error::new_spanned(function, message)
}
