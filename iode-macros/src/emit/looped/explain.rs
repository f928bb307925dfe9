//! The text of `explain()` for an equation with loops: each statement with its partial derivatives.

use super::super::explain::{MAX_SHOWN, heading, switch_lines, vocabulary};
use super::super::formula::Formulas;
use crate::diagnosis::Names;
use crate::graph::{Extent, Id, Statement, Storage, walk};
use crate::structure::Looped;
use crate::syntax::{Body, Signature};

pub fn explain(signature: &Signature, body: &Body, looped: &Looped) -> String {
    let mut lines = vec![heading(signature), String::new()];
    lines.extend(statements(signature, body, looped));
    let time = if looped.autonomous { "autonomous" } else { "time-dependent" };
    lines.push(format!("\nThe equation is {time}. Its loops stay loops, so its sparsity and indices are found when solving."));
    lines.extend(switch_lines(&looped.switches));
    lines.join("\n") + "\n"
}

fn statements(signature: &Signature, body: &Body, looped: &Looped) -> Vec<String> {
    let Looped { graph, program, .. } = looped;
    let edges = |value: Id| looped.edges.get(&value).map_or(&[][..], Vec::as_slice);
    let mut roots = Vec::new();
    walk(&program.statements, &mut |statement, _| match statement {
        Statement::Store(store) => {
            roots.extend(
                store.nodes().chain(edges(store.value).iter().flat_map(|it| [it.load, it.partial])),
            );
        }
        Statement::Loop(inner) => roots.extend(inner.controls().chain([inner.round])),
        _ => {}
    });
    let operations = graph.cone(&roots).len();
    if operations > MAX_SHOWN {
        return vec![format!(
            "The formulas take {operations} operations, which is too many to show."
        )];
    }
    let arrays = program.arrays.iter().enumerate().map(|(number, array)| match &array.storage {
        _ if number == program.result => "f".to_owned(),
        Storage::Argument(position) => signature.argument_name(position + 1),
        Storage::Parameter(name) | Storage::Part(name) => name.clone(),
        Storage::Round => format!("i{number}"),
        _ => format!("v{number}"),
    });
    let (arrays, names) = (arrays.collect::<Vec<_>>(), Names::default());
    let formulas =
        Formulas::new(graph, vocabulary(signature, body, &names, arrays.clone()), &roots);
    let mut lines = Vec::new();
    walk(&program.statements, &mut |statement, around| {
        let mut line = |text: String| lines.push("    ".repeat(around.len()) + &text);
        match statement {
            Statement::Store(store) => {
                let (name, value) = (&arrays[store.array], formulas.text(store.value));
                let is_certain = graph.as_truth(store.guard).is_some()
                    || around.iter().any(|it| it.entry == store.guard);
                let guard = if is_certain {
                    String::new()
                } else {
                    format!("if {}: ", formulas.text(store.guard))
                };
                match store.extent {
                    Extent::Variable => line(format!("{name} = {value}")),
                    Extent::Element(index) => {
                        line(format!("{guard}{name}[{}] = {value}", formulas.text(index)))
                    }
                    Extent::All(length) => {
                        line(format!("{guard}{name} = [{value}; {}]", formulas.text(length)))
                    }
                    Extent::Room(_) => {}
                }
                for edge in edges(store.value) {
                    line(format!(
                        "    by {}: {}",
                        formulas.text(edge.load),
                        formulas.text(edge.partial)
                    ));
                }
            }
            Statement::Loop(inner) => {
                let count = inner.count.map_or("", |count| formulas.text(count));
                line(format!("for {} in 0..{count}", formulas.text(inner.round)));
            }
            Statement::Break(condition) => line(format!("if {}: break", formulas.text(*condition))),
            Statement::Load(_) => {}
        }
    });
    lines.extend(
        formulas.parts.iter().zip(1..).map(|(text, number)| format!("where w{number} = {text}")),
    );
    lines
}
