//! A few hundred generated models come out right in all three ways. `benches/generated` draws more.

mod common;
mod generated;

use generated::draw::Verdict;
use generated::models::models;

const DRAWS: u64 = 16;

fn check(family: &str) {
    let mut report = String::new();
    for model in models().iter().filter(|model| model.family == family) {
        for seed in 0..DRAWS {
            let (verdict, notes) = model.draw(seed, false);
            if verdict != Verdict::Right {
                report += &format!("{verdict:?}: replay {} {seed}\n{notes}\n", model.name);
            }
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
fn implicit_equations() {
    check("implicit");
}

#[test]
fn tanks_and_valves() {
    check("tanks");
}

#[test]
fn diode_circuits() {
    check("diodes");
}

#[test]
fn mechanisms_with_stops() {
    check("mechanisms");
}

#[test]
fn saturating_kinetics() {
    check("kinetics");
}
