//! Tests of the stages on their own. What they emit is tested from the `iode` package.

mod assignment;
#[allow(dead_code, reason = "the compiled corpus uses the rest")]
#[path = "../../../tests/macro/dual.rs"]
mod dual;
mod growth;
mod layers;
mod random_graphs;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
