//! The stored form of the outputs.

use super::super::{Event, Labels, Outputs, Solution};
use crate::equation::State;
use serde::{Deserialize, Serialize};

/// An output may be infinite or NaN, for which JSON has no number. Either is `None`.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Output", expecting = "an output")]
pub struct StoredOutput {
    name: String,
    final_value: Option<f64>,
    values: Vec<Option<f64>>,
    at_events: Vec<Option<f64>>,
    #[serde(default)]
    at_arrivals: Vec<Option<f64>>,
}

pub fn store(Outputs { values: all, .. }: &Outputs) -> Vec<StoredOutput> {
    let one = |(j, name)| {
        let value = |state: &Vec<f64>| Some(state[j]).filter(|value: &f64| value.is_finite());
        StoredOutput {
            name,
            final_value: value(&all.final_state()),
            values: all.states().iter().map(value).collect(),
            at_events: all.events.iter().map(|event| value(&event.state)).collect(),
            at_arrivals: all.arrivals.iter().map(|arrival| value(&arrival.1)).collect(),
        }
    };
    all.names().enumerate().map(one).collect()
}

pub fn restore<S: State>(
    stored: &[StoredOutput],
    solution: &Solution<S>,
) -> Result<Option<Box<Outputs>>, String> {
    let (points, events) = (solution.times.len(), &solution.events);
    for (j, output) in stored.iter().enumerate() {
        let lists = [
            ("values", &output.values, "times", points),
            ("at_events", &output.at_events, "events", events.len()),
            ("at_arrivals", &output.at_arrivals, "arrivals", solution.arrivals.len()),
        ];
        if let Some((list, values, other, length)) = lists.into_iter().find(|it| it.1.len() != it.3)
        {
            return Err(format!(
                "`outputs[{j}].{list}` has length {}, but `{other}` has {length}",
                values.len()
            ));
        }
    }
    if stored.is_empty() {
        return Ok(None);
    }
    let state = |value: &dyn Fn(&StoredOutput) -> Option<f64>| {
        Vec::from_iter(stored.iter().map(|output| value(output).unwrap_or(f64::NAN)))
    };
    let names = stored.iter().map(|output| output.name.clone()).collect();
    let mut values =
        solution.outline(Labels::Read((solution.labels.time().to_owned(), names).into()));
    values.states.extend((0..points).map(|k| state(&|output| output.values[k])));
    values.states.push(state(&|output| output.final_value));
    values.events.extend(events.iter().enumerate().map(|(k, event)| Event {
        time: event.time,
        index: event.index,
        state: state(&|output| output.at_events[k]),
    }));
    let arrivals = solution.arrivals.iter().enumerate();
    values.arrivals.extend(arrivals.map(|(k, it)| (it.0, state(&|output| output.at_arrivals[k]))));
    Ok(Some(Box::new(Outputs { values, lost: vec![None; stored.len()] })))
}
