//! The text of `explain()`.

use super::formula::{Formulas, Vocabulary};
use crate::diagnosis::Names;
use crate::graph::{Id, SwitchKind};
use crate::structure::{Form, Switch, System};
use crate::syntax::{Body, Shape, Signature, counted};

/// Beyond this many operations nobody reads the formulas, and they would only slow the build.
pub const MAX_SHOWN: usize = 2000;

pub fn explain(signature: &Signature, body: &Body, names: &Names, system: &System) -> String {
    let mut lines = vec![heading(signature), String::new()];
    lines.extend(formulas(signature, body, names, system));
    lines.push(String::new());
    lines.extend(facts(system));
    lines.extend(index_analysis(names, system));
    lines.extend(switch_lines(&system.switches));
    lines.join("\n") + "\n"
}

pub fn switch_lines(switches: &[Switch]) -> impl Iterator<Item = String> {
    let noun = |switch: &Switch| match switch.kind {
        SwitchKind::Boundary => Some("edge of a domain"),
        SwitchKind::Corner => Some("corner"),
        SwitchKind::Pole => Some("pole"),
        SwitchKind::Root | SwitchKind::Centre | SwitchKind::Steep | SwitchKind::Forcing => None,
        _ => Some("switch"),
    };
    let named = switches.iter().filter_map(move |switch| Some((noun(switch)?, switch)));
    named.zip(1..).map(|((noun, switch), number)| {
        let cause = if switch.timed { "time" } else { "the state" };
        let cause =
            if switch.kind == SwitchKind::Pole { String::new() } else { format!(", on {cause}") };
        format!("{noun} {number}{cause}: {}", switch.text)
    })
}

pub fn heading(signature: &Signature) -> String {
    let (state, highest) = if signature.second_order { ("y, y'", "y''") } else { ("y", "y'") };
    let equation = match (signature.residual || signature.equalities, signature.takes_slope()) {
        (true, _) => format!("0 = f(t, {state}, z) with z = {highest}"),
        (_, true) => format!("z = f(t, {state}, z) with z = {highest}"),
        _ => format!("{highest} = f(t, {state})"),
    };
    match signature.shape.len() {
        0 => format!("{}: {equation}", signature.name),
        n => format!("{}: {equation}, in {}", signature.name, counted(n, "unknown")),
    }
}

fn formulas(signature: &Signature, body: &Body, names: &Names, system: &System) -> Vec<String> {
    let graph = &system.graph;
    let size = signature.shape.len();
    let first = system.rows.len() - size;
    let label = |name: &str, position: String| match signature.shape {
        Shape::Scalar => name.to_owned(),
        _ => format!("{name}[{position}]"),
    };
    let mut shown: Vec<(String, Id)> = Vec::new();
    for (name, values) in [("f", &system.rows), ("f_t", &system.f_t)] {
        shown.extend(
            values[first..]
                .iter()
                .enumerate()
                .map(|(i, value)| (label(name, i.to_string()), value.user)),
        );
    }
    let blocks =
        [("f_y", &system.f_y, 0), ("f_dy", &system.f_y, size), ("f_z", &system.f_z, first)];
    for (name, entries, start) in blocks {
        let inside = entries
            .iter()
            .filter(|it| it.row >= first && (start..start + size).contains(&it.column));
        shown.extend(inside.map(|it| {
            (label(name, format!("{}, {}", it.row - first, it.column - start)), it.value.user)
        }));
    }
    shown.retain(|(_, node)| !graph.is_zero(*node));
    let roots: Vec<Id> = shown.iter().map(|(_, node)| *node).collect();
    let operations = graph.cone(&roots).len();
    if operations > MAX_SHOWN {
        return vec![format!(
            "The formulas take {operations} operations, which is too many to show."
        )];
    }
    let formulas = Formulas::new(graph, vocabulary(signature, body, names, Vec::new()), &roots);
    let parts = formulas.parts.iter().zip(1..).map(|(text, number)| format!("w{number} = {text}"));
    let results = shown.iter().map(|(label, node)| format!("{label} = {}", formulas.text(*node)));
    parts.chain(results).chain(["All other derivatives are 0.".to_owned()]).collect()
}

pub fn vocabulary<'a>(
    signature: &Signature,
    body: &'a Body,
    names: &'a Names,
    arrays: Vec<String>,
) -> Vocabulary<'a> {
    let parameters = signature.parameters.iter().flat_map(|it| it.numbers()).map(|it| it.0);
    let time = match &*signature.arguments[0].pat {
        syn::Pat::Ident(binding) => binding.ident.to_string(),
        _ => "t".to_owned(),
    };
    Vocabulary { time, parameters: parameters.collect(), arrays, names, body }
}

fn facts(system: &System) -> [String; 2] {
    let constant_f_z = system.is_constant(&system.f_z);
    let facts = [
        (system.form == Form::Explicit, "explicit"),
        (system.form != Form::Explicit, "implicit"),
        (system.is_autonomous(), "autonomous"),
        (!system.is_autonomous(), "time-dependent"),
        (system.is_linear_in_z(), "linear in z"),
        (!system.is_linear_in_z(), "nonlinear in z"),
        (constant_f_z, "constant F_z"),
        (constant_f_z && system.is_constant(&system.f_y), "constant F_y"),
    ];
    let held: Vec<_> =
        facts.into_iter().filter(|(holds, _)| *holds).map(|(_, fact)| fact).collect();
    let (n, in_f_y, in_f_z) = (system.rows.len(), system.f_y.len(), system.f_z.len());
    [
        format!("The solver's F(t, y, z) = 0: {}", held.join(", ")),
        format!(
            "entries that may not be zero: {in_f_y} in F_y and {in_f_z} in F_z, of {} each",
            n * n
        ),
    ]
}

fn index_analysis(names: &Names, system: &System) -> Vec<String> {
    let offsets = &system.offsets;
    let deepest = offsets.equations.iter().copied().max().unwrap_or(0);
    let index = deepest + usize::from(offsets.variables.contains(&0));
    let mut lines = vec![format!(
        "structural index {index}, degrees of freedom {}",
        offsets.degrees_of_freedom
    )];
    if index == 0 {
        return lines;
    }
    for (name, &offset) in
        names.equations.iter().zip(&offsets.equations).filter(|(_, offset)| **offset > 0)
    {
        lines.push(format!("{name} is differentiated {}", counted(offset, "time")));
    }
    for (name, (index, &offset)) in
        names.variables.iter().zip(offsets.indices.iter().zip(&offsets.variables))
    {
        let role = if offset == 0 {
            "algebraic".to_owned()
        } else {
            format!("highest derivative {offset}")
        };
        lines.push(format!("`{name}`: index {index}, {role}"));
    }
    if let Some(unknown) = system.offsets.beyond_index_three {
        let outcome = match system.prolongation {
            Ok(_) => "reduces with dummy derivatives".to_owned(),
            Err(why) => format!("refuses: {}", why.describe(&|row| names.equations[row].clone()).0),
        };
        let name = &names.variables[unknown];
        lines.push(format!("`{name}` has an index above 3, which the solver {outcome}"));
    }
    lines
}
