//! Notes the values of the `let`s that are marked `#[output]`.

use crate::graph::StoredOutputs;
use crate::syntax::lower::data::{Flow, Kind, Lowering, Reenter, Stop, Value};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Error, Ident, Macro, parse_quote};

impl Lowering {
    /// An output is NaN where the function has returned before it.
    pub fn note_output(&mut self, note: &Macro) -> Flow<Value> {
        let name: Ident = note.parse_body().map_err(Stop::Abandoned)?;
        let value = self.evaluate(&parse_quote!(#name))?;
        let value = match self.settled(value) {
            value @ (Value::Real(_) | Value::Foreign(_)) if !self.is_integer(&value) => value,
            other => {
                let noun = if self.is_integer(&other) { "an integer" } else { other.noun() };
                let message = format!(
                    "`{name}` is {noun}, but an output is one `f64`; mark a `let` for each number"
                );
                return Err(Stop::Abandoned(Error::new_spanned(name, message)));
            }
        };
        let (number, absent) = (self.operand(value, &name)?, self.graph.number(f64::NAN));
        let number = self.graph.select(self.path, number, absent);
        self.outputs.push((name.unraw().to_string(), number));
        Ok(Value::unit())
    }

    /// Where loops stay loops, puts the outputs in an array.
    pub fn store_outputs(&mut self, at: &dyn ToTokens) -> Flow<Option<StoredOutputs>> {
        let (names, numbers): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.outputs).into_iter().unzip();
        if names.is_empty() {
            return Ok(None);
        }
        let list = Value::list(Kind::Array, numbers.into_iter().map(Value::Real));
        Ok(Some(StoredOutputs { array: self.collect(list, true, at)?.array, names }))
    }
}
