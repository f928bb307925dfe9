//! The form in which serde stores a solution. Files in it must open for ever: a change that an
//! older reader would misread takes a new version, and every old version stays readable.

mod outputs;
mod version;

use super::{Event, Labels, Solution, Stats};
use crate::equation::{State, flatten};
use crate::error::Exact;
use outputs::StoredOutput;
use serde::de::{self, Deserializer};
use serde::ser::{self, Serializer};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;
use version::{NEWEST, Version};

/// Its lists are borrowed for writing and owned for reading.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution", expecting = "a solution of iode")]
struct Stored<Times, States, Events> {
    /// First, so that a file need not be held in memory until it comes.
    #[serde(default)]
    version: Version,
    time_name: String,
    names: Vec<String>,
    start_time: f64,
    final_time: f64,
    final_state: Numbers,
    times: Times,
    states: States,
    events: Events,
    stats: Stats,
    /// None in version 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outputs: Option<Vec<StoredOutput>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    arrivals: Option<Vec<Arrival>>,
}

#[derive(Serialize, Deserialize)]
#[serde(expecting = "an arrival")]
struct Arrival {
    time: f64,
    state: Numbers,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Event", expecting = "an event")]
struct StoredEvent {
    time: f64,
    index: usize,
    state: Numbers,
}

type Read = Stored<Vec<f64>, Vec<Numbers>, Vec<StoredEvent>>;

/// A flat state. It is finite, since JSON would store anything else as `null`.
#[derive(Deserialize)]
#[serde(transparent)]
struct Numbers(Vec<f64>);

impl Serialize for Numbers {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        match self.0.iter().find(|value| !value.is_finite()) {
            Some(value) => {
                Err(ser::Error::custom(format!("a state with {value} cannot be stored")))
            }
            None => self.0.serialize(writer),
        }
    }
}

impl Numbers {
    fn to_state<S: State>(&self) -> Result<S, String> {
        let n = self.0.len();
        if !S::can_hold(n) {
            let name = std::any::type_name::<S>();
            Err(format!(
                "a stored state of length {n} does not fit `{name}`; read it with the type that it was solved with, or with `Vec<f64>`"
            ))
        } else if let Some(value) = self.0.iter().find(|value| !value.is_finite()) {
            Err(damaged(format!("a state holds {value}")))
        } else {
            Ok(S::from_flat(&self.0))
        }
    }
}

/// Flattens one state at a time.
struct Flattened<'a, S>(&'a [S]);

impl<S: State> Serialize for Flattened<'_, S> {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        writer.collect_seq(self.0.iter().map(|state| Numbers(flatten(state))))
    }
}

/// Stores the names, the saved points, the events, the outputs and the statistics, but neither the dense output
/// nor the sensitivities. Needs the feature `serde`.
impl<S: State> Serialize for Solution<S> {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        let outputs = self.outputs.as_deref().map_or(Vec::new(), outputs::store);
        let arrival =
            |(time, state): &(f64, S)| Arrival { time: *time, state: Numbers(flatten(state)) };
        let is_newest = !outputs.is_empty() || !self.arrivals.is_empty();
        let stored = Stored {
            version: Version(if is_newest { NEWEST } else { 1 }),
            time_name: self.labels.time().to_owned(),
            names: self.names().collect(),
            start_time: self.start_time,
            final_time: self.final_time,
            final_state: Numbers(flatten(&self.states[self.times.len()])),
            times: &self.times,
            states: Flattened(self.states()),
            events: &self.events,
            stats: self.stats,
            outputs: is_newest.then_some(outputs),
            arrivals: is_newest.then(|| self.arrivals.iter().map(arrival).collect()),
        };
        stored.serialize(writer)
    }
}

/// Refuses a newer format, states that do not fit `S`, and lists that disagree with each other.
impl<'de, S: State> Deserialize<'de> for Solution<S> {
    fn deserialize<R: Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
        version::read(reader)?.into_solution().map_err(de::Error::custom)
    }
}

impl Read {
    fn into_solution<S: State>(self) -> Result<Solution<S>, String> {
        self.check().map_err(damaged)?;
        let states = self.states.into_iter().chain([self.final_state]);
        let mut solution = Solution {
            start_time: self.start_time,
            final_time: self.final_time,
            times: self.times,
            states: states.map(|state| state.to_state()).collect::<Result<_, _>>()?,
            dense: None,
            events: self.events.iter().map(StoredEvent::to_event).collect::<Result<_, _>>()?,
            arrivals: (self.arrivals.iter().flatten())
                .map(|it| it.state.to_state().map(|state| (it.time, state)))
                .collect::<Result<_, _>>()?,
            stats: self.stats,
            labels: Labels::Read(Arc::new((self.time_name, self.names))),
            sensitivities: None,
            outputs: None,
        };
        solution.outputs =
            outputs::restore(&self.outputs.unwrap_or_default(), &solution).map_err(damaged)?;
        Ok(solution)
    }

    fn check(&self) -> Result<(), String> {
        let (n, times, states) = (self.names.len(), self.times.len(), self.states.len());
        if times != states {
            return Err(format!("`times` has length {times}, but `states` has {states}"));
        }
        let (outputs, arrivals) =
            (self.outputs.iter().flatten().count(), self.arrivals.as_deref().unwrap_or_default());
        if (outputs + arrivals.len() == 0) == (self.version.0 == NEWEST) {
            let (version, arrivals) = (self.version.0, arrivals.len());
            return Err(format!(
                "it has version {version} and {outputs} outputs and {arrivals} arrivals"
            ));
        }
        let check_size = |state: &Numbers, place: &dyn Fn() -> String| match state.0.len() {
            length if length == n => Ok(()),
            length => Err(format!("`{}` has length {length}, but `names` has {n}", place())),
        };
        check_size(&self.final_state, &|| "final_state".to_owned())?;
        for (k, state) in self.states.iter().enumerate() {
            check_size(state, &|| format!("states[{k}]"))?;
        }
        for (k, event) in self.events.iter().enumerate() {
            check_size(&event.state, &|| format!("events[{k}].state"))?;
        }
        for (k, arrival) in arrivals.iter().enumerate() {
            check_size(&arrival.state, &|| format!("arrivals[{k}].state"))?;
        }
        self.check_order("arrivals", arrivals.iter().map(|arrival| arrival.time))?;
        self.check_order("times", self.times.iter().copied())?;
        self.check_order("events", self.events.iter().map(|event| event.time))?;
        let Stats { steps, explicit_steps, bdf_steps, .. } = self.stats;
        if explicit_steps.saturating_add(bdf_steps) > steps {
            return Err(format!("`stats` has {steps} steps, but more of single methods"));
        }
        self.check_end()
    }

    /// Whether the final state is the last of the `states`, if that is at the final time. A solve
    /// that failed may have moved on from it by an event, or onto its constraints.
    fn check_end(&self) -> Result<(), String> {
        let is_saved = self.times.last() == Some(&self.final_time);
        let has_event = self.events.last().is_some_and(|event| event.time == self.final_time);
        // Constraints need Jacobians, and no explicit method takes them.
        let may_be_constrained = self.stats.jacobians > 0 && self.stats.explicit_steps == 0;
        let differs = self.states.last().is_some_and(|last| last.0 != self.final_state.0);
        if is_saved && differs && !has_event && !may_be_constrained {
            return Err(
                "`final_state` is not the last of `states`, which has the same time".to_owned()
            );
        }
        Ok(())
    }

    /// Whether the times run from the start to the end.
    fn check_order(&self, list: &str, times: impl Iterator<Item = f64>) -> Result<(), String> {
        let (mut passed, end) = (self.start_time, self.final_time);
        if !(passed.is_finite() && end.is_finite()) {
            return Err(format!("its range is from {} to {}", Exact(passed), Exact(end)));
        }
        for (k, t) in times.enumerate() {
            if !(passed.min(end)..=passed.max(end)).contains(&t) {
                let [t, passed, end] = [t, passed, end].map(Exact);
                return Err(format!(
                    "`{list}[{k}]` is at {t}, not between the time before it, {passed}, and the end, {end}"
                ));
            }
            passed = t;
        }
        Ok(())
    }
}

fn damaged(detail: impl std::fmt::Display) -> String {
    format!("this solution is damaged: {detail}; restore the file, or solve again")
}

impl StoredEvent {
    fn to_event<S: State>(&self) -> Result<Event<S>, String> {
        Ok(Event { time: self.time, index: self.index, state: self.state.to_state()? })
    }
}

impl<S: State> Serialize for Event<S> {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        let state = Numbers(flatten(&self.state));
        StoredEvent { time: self.time, index: self.index, state }.serialize(writer)
    }
}

impl<'de, S: State> Deserialize<'de> for Event<S> {
    fn deserialize<R: Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
        StoredEvent::deserialize(reader)?.to_event().map_err(de::Error::custom)
    }
}

/// Each counter with its stored name. The pattern has no `..`, so a new field cannot be forgotten.
macro_rules! counters {
    ($stats:expr) => { counters!($stats => steps rejected evaluations jacobians factorizations iterations explicit_steps taylor_steps bdf_steps method_changes sliding_steps) };
    ($stats:expr => $($name:ident)*) => {{
        let Stats { $($name),* } = $stats;
        [$((stringify!($name), $name)),*]
    }};
}

/// A map from each field's name, so that even formats without field names can take new counters.
impl Serialize for Stats {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        // Those that the first version lacks are left out while they are zero.
        let is_stored = |&(name, count): &(&str, &usize)| {
            *count > 0 || !["taylor_steps", "sliding_steps"].contains(&name)
        };
        writer.collect_map(Vec::from_iter(counters!(self).into_iter().filter(is_stored)))
    }
}

/// A counter that is missing is zero, and an unknown one is ignored.
impl<'de> Deserialize<'de> for Stats {
    fn deserialize<R: Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
        let (stored, mut stats) =
            (BTreeMap::<String, usize>::deserialize(reader)?, Self::default());
        for (name, counter) in counters!(&mut stats) {
            *counter = stored.get(name).copied().unwrap_or(0);
        }
        Ok(stats)
    }
}
