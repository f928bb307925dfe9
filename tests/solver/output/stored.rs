//! What serde writes reads back, and nothing else does.

use super::{AWKWARD, VERSION_1, bounces, springs_over, table};
use iode::nalgebra::Vector2;
use iode::{ErrorKind, Solution, State, Stats};
use serde_json::{Value, json};

const VERSION_2: &str = include_str!("version-2.json");

fn again<S: State>(solution: &Solution<S>) -> Solution<S> {
    serde_json::from_str(&serde_json::to_string(solution).unwrap()).unwrap()
}

#[test]
fn the_first_version_opens_and_is_written_where_there_are_no_outputs() {
    let ball: Solution<(f64, f64)> = serde_json::from_str(VERSION_1).unwrap();
    assert_eq!(ball.times(), [0.0, 0.5, 1.0, 1.0, 1.5]);
    assert_eq!((ball.at(1.0).unwrap(), ball.final_state()), ((0.0, 5.0), (1.25, 0.0)));
    assert_eq!((ball.events()[0].state, ball.events()[1].index), ((0.0, -10.0), 1));
    assert_eq!((ball.stats().evaluations, ball.stats().method_changes), (40, 1));
    assert_eq!(ball.at(0.25).unwrap_err().kind(), ErrorKind::NotStored);

    let mut written = serde_json::to_value(&ball).unwrap();
    let fixture: Value = serde_json::from_str(VERSION_1).unwrap();
    written["stats"].as_object_mut().unwrap().retain(|name, _| !fixture["stats"][name].is_null());
    assert_eq!(written, fixture);
}

#[test]
fn the_second_version_opens_with_its_outputs() {
    let fixture: Value = serde_json::from_str(VERSION_2).unwrap();
    let keys = "version time_name names start_time final_time final_state times states events stats outputs arrivals";
    let listed = Value::from_iter(keys.split(' ').map(|key| fixture[key].clone()));
    for text in [VERSION_2.to_owned(), fixture.to_string(), listed.to_string()] {
        let ball: Solution<(f64, f64)> = serde_json::from_str(&text).unwrap();
        let (energy, rate) = (ball.output("energy").unwrap(), ball.output("rate").unwrap());
        assert_eq!((energy.at(1.0).unwrap(), energy.events()[0].state), (12.5, 50.0));
        assert!(rate.states()[2].is_nan() && rate.names().eq(["rate"]));
        assert_eq!((ball.before(1.0).unwrap(), energy.before(0.5).unwrap()), ((0.0, -10.0), 49.0));
        let written = serde_json::to_value(&ball).unwrap();
        assert!(["version", "outputs", "arrivals"].iter().all(|key| written[key] == fixture[key]));
    }
    for (list, message) in [("values", "but `times` has 5"), ("at_events", "but `events` has 2")] {
        let mut damaged = fixture.clone();
        damaged["outputs"][1][list] = json!([1.0]);
        let error = serde_json::from_value::<Solution<Vec<f64>>>(damaged).unwrap_err().to_string();
        assert!(error.contains(&format!("`outputs[1].{list}` has length 1, {message}")), "{error}");
    }
}

#[test]
fn a_solution_reads_back_bit_for_bit() {
    let (ball, read) = (bounces(), again(&bounces()));
    assert_eq!((read.times(), read.states()), (ball.times(), ball.states()));
    assert_eq!((read.events(), read.stats()), (ball.events(), ball.stats()));

    let backward = springs_over((0.0, -3.0), 40);
    assert_eq!(again(&backward).states(), backward.states());
    assert!(again(&backward).names().eq(backward.names()));

    let read = again(&table("y", &[0.0; 8], &AWKWARD));
    assert!(read.states().iter().map(|y| y.to_bits()).eq(AWKWARD.map(f64::to_bits)));
}

#[test]
fn any_state_of_the_right_size_can_be_read() {
    fn last<S: State>() -> Result<S, String> {
        let read = serde_json::from_str::<Solution<S>>(VERSION_1);
        read.map(|solution| solution.final_state()).map_err(|error| error.to_string())
    }
    assert_eq!(last(), Ok(vec![1.25, 0.0]));
    assert_eq!(last(), Ok(Vector2::new(1.25, 0.0)));
    assert!(last::<f64>().unwrap_err().contains("length 2 does not fit `f64`"));
    assert!(last::<[f64; 3]>().unwrap_err().contains("does not fit `[f64; 3]`"));
    assert!(last::<([f64; 2], [f64; 2])>().unwrap_err().contains("does not fit"));
}

#[test]
fn counters_may_come_and_go() {
    let stats: Stats = serde_json::from_str(r#"{"steps": 7, "invented_later": 1}"#).unwrap();
    assert_eq!((stats.steps, stats.rejected), (7, 0));
}

#[test]
fn a_newer_or_damaged_file_is_refused() {
    for (place, value, message) in [
        ("/version", json!(3), "format version 3, and this iode reads up to 2; update iode"),
        ("/version", json!(2), "it has version 2 and 0 outputs"),
        ("/version", json!(0), "no format version 0"),
        ("/times", json!([0.0]), "`times` has length 1, but `states` has 5"),
        ("/names", json!([]), "`final_state` has length 2, but `names` has 0"),
        ("/states/2", json!([1.0]), "`states[2]` has length 1, but `names` has 2"),
        ("/events/1/state", json!([]), "`events[1].state` has length 0"),
        ("/times/1", json!(1.25), "`times[2]` is at 1, not between the time before it, 1.25,"),
        ("/final_time", json!(-1.5), "`times[1]` is at 0.5"),
        ("/events/1/time", json!(2.0), "`events[1]` is at 2"),
        ("/stats/steps", json!(0), "`stats` has 0 steps, but more of single methods"),
        ("/states/0/0", json!(null), "invalid type: null"),
    ] {
        let mut stored: Value = serde_json::from_str(VERSION_1).unwrap();
        *stored.pointer_mut(place).unwrap() = value;
        let error = serde_json::from_value::<Solution<Vec<f64>>>(stored).unwrap_err().to_string();
        assert!(error.contains(message), "{place}: {error}");
    }
    let mut stored = serde_json::to_value(springs_over((0.0, 1.0), 2)).unwrap();
    stored["final_state"][0] = json!(7.0);
    let error = serde_json::from_value::<Solution<Vec<f64>>>(stored).unwrap_err().to_string();
    assert!(error.contains("`final_state` is not the last of `states`"), "{error}");
}

#[test]
fn the_version_is_heeded_wherever_it_stands() {
    let error = |text: &str| serde_json::from_str::<Solution<f64>>(text).unwrap_err().to_string();
    for newer in [
        r#"{"version": 3, "times": "packed"}"#,
        r#"{"times": "packed", "version": 3}"#,
        r#"{"blocks": [{}], "events": [[null]], "version": 3, "states": 7}"#,
    ] {
        assert!(error(newer).contains("update iode"), "{newer}");
    }
    assert!(error("{}").contains("missing field `version`"));

    // A `Value` sorts its keys, and a format without names keeps the fields in order.
    let mut sorted: Value = serde_json::from_str(VERSION_1).unwrap();
    let keys =
        "version time_name names start_time final_time final_state times states events stats";
    let listed = Value::from_iter(keys.split(' ').map(|key| sorted[key].clone()));
    for text in [sorted.to_string(), listed.to_string()] {
        let ball: Solution<(f64, f64)> = serde_json::from_str(&text).unwrap();
        assert_eq!(
            (ball.states()[1], ball.events().len(), ball.stats().steps),
            ((3.75, -5.0), 2, 3)
        );
    }
    sorted.as_object_mut().unwrap().remove("version");
    assert!(error(&sorted.to_string()).contains("missing field `version`"));
}

#[test]
fn a_state_that_is_not_finite_is_not_written() {
    let mut event = bounces().events()[0].clone();
    event.state.1 = f64::NAN;
    let error = serde_json::to_string(&event).unwrap_err();
    assert_eq!(error.to_string(), "a state with NaN cannot be stored");
}
